"""A cap on the rows from the model's energy E, which holds however wide the sets are.

No store holds more than E, and that bounds its row. In turn E is at most what the stores can hold within the
tube. So a bound on E is carried along, and lowered wherever the tube allows. Where the tube would feed on its
own width, the cap holds the curves' arguments, and the sets then see only bounded inputs.

**A base.** Let r be the chord of its signal on the step, plus its errors that have a rate. The store counts
its row from r, which is off the true base by a `slack`: the chord's radius, and the other errors. The force f
then feeds in -f r', and the slack times the steepest slope of f times the mass's speed. From one step to the
next r may jump. That is a path of r at a frozen state, under the same guess, and feeds in -f for each unit.
In all, E' = -f(y) r' + (f(y) - f(true y)) v, for the row y from r and the speed v.

**A step.** If E stays below a guess, these powers and the supplies are bounded. The guess holds if what they
can add leaves E strictly below it, as E cannot get there first. Nor can an argument be the first to leave its
table: until then the cap holds, and so do the bounds that `first_outside` finds within the table.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.packs import QUAD, load_quad
from ..arithmetic.records import Record, Records
from ..arithmetic.rounding import UNIT, larger, up
from ..flow.bands import Band
from ..flow.mesh import Models
from .axes import ABOVE, BELOW, END, START
from .chords import Part, magnitude_of, range_of, row_chord, signal_chord
from .potentials import most_within, reach
from .row_lines import narrow_to

_TRIALS = 24


class StoreState:
    row: int  # or -1
    less: int  # or -1
    is_counted: bool
    weakest_down: int  # the first piece of each force and side
    weakest_up: int
    strongest_down: int
    strongest_up: int
    signal: int  # of its base, or -1
    slope: int
    damping: float
    mass: int
    stiffness: float  # at least the slope of its force
    # On this step. Moves are those of the base, and the reaches those of the store's own value.
    base_end: float
    base_radius: float
    free_error: float  # the sum of the base's errors without a rate
    error: float  # the same of all, and of their rates
    error_rate: float
    damped_power: float
    rise: float
    fall: float
    reach_down: float
    reach_up: float
    nominal_end: float
    nominal_radius: float


class SupplyState:
    signal: int
    gain: float  # of the signal
    error_gain: float
    store: int
    exponent: int
    factor: float  # on this step: the power is at most this times |y|^exponent


class LinkState:
    row: int
    first: int
    second: int
    first_gain: float
    second_gain: float
    store: int
    constant: float
    by_value: float
    by_error: float
    by_rate: float


class Level:
    energy: float  # at least E as the step starts; infinite until the tube has shown one
    next_energy: float


class Errors(NamedTuple):
    """Which sources' widths add up to each of these, as 1 or 0 by source."""

    free: Floats  # for each store's base
    slow: Floats
    rates: Floats
    supplied: Floats  # for each supply


class EnergyCap(NamedTuple):
    """It has no stores if the model offers no energy."""

    stores: Records
    pieces: Records
    supplies: Records
    links: Records
    errors: Errors
    level: Records  # one
    bounds: Floats  # as those of `RowLines`


@inlined
def _total_width(counted: Floats, inputs: Records) -> float:
    width = 0.0
    for s in range(len(counted)):
        if counted[s]:
            width += inputs[s].width
    return up(width)


@inlined
def _slack(store: Record) -> float:
    return up(store.base_radius + store.free_error) if store.signal >= 0 else 0.0


@inlined
def _largest(store: Record) -> float:
    return larger(store.reach_down, store.reach_up)


@kernel
def _read_signals(cap: EnergyCap, inputs: Records, models: Models, part: Part, h: float) -> None:
    for k in range(len(cap.stores)):
        store = cap.stores[k]
        if store.signal >= 0:
            chord = signal_chord(models, store.signal, part)
            store.free_error = _total_width(cap.errors.free[k], inputs)
            store.error = store.free_error + _total_width(cap.errors.slow[k], inputs)
            store.error_rate = _total_width(cap.errors.rates[k], inputs)
            jump = chord.start - store.base_end
            rise = chord.end - chord.start
            store.rise = up(max(jump, 0.0) + max(rise, 0.0) + h * store.error_rate)
            store.fall = up(max(-jump, 0.0) + max(-rise, 0.0) + h * store.error_rate)
            store.damped_power = 0.0
            if store.damping:
                speed = up(magnitude_of(signal_chord(models, store.slope, part)) + store.error_rate)
                store.damped_power = up(0.25 * store.damping * speed * speed)
            store.base_end = chord.end
            store.base_radius = chord.radius
    for k in range(len(cap.supplies)):
        supply = cap.supplies[k]
        low, high = range_of(signal_chord(models, supply.signal, part))
        size = up(abs(supply.gain) * larger(-low, high))
        error = up(supply.error_gain * _total_width(cap.errors.supplied[k], inputs))
        supply.factor = up(size + error)
        if supply.exponent != 1:
            signed = larger(supply.gain * low, supply.gain * high) + error
            supply.factor = larger(signed + 4 * UNIT * supply.factor, 0.0)


@kernel
def _most_gain(cap: EnergyCap, guess: float, h: float) -> float:
    """What E can gain on the step while it is below the guess. Fills the stores' reaches."""
    for k in range(len(cap.stores)):
        store = cap.stores[k]
        store.reach_down = reach(cap.pieces, store.weakest_down, guess)
        store.reach_up = reach(cap.pieces, store.weakest_up, guess)
    gain = 0.0
    for k in range(len(cap.stores)):
        store = cap.stores[k]
        if store.signal >= 0:
            gain += store.rise * most_within(cap.pieces, store.strongest_down, store.reach_down)[1]
            gain += store.fall * most_within(cap.pieces, store.strongest_up, store.reach_up)[1]
            gain += h * (
                up(store.stiffness * _slack(store)) * _largest(cap.stores[store.mass]) + store.damped_power
            )
    for k in range(len(cap.supplies)):
        supply = cap.supplies[k]
        power = supply.factor
        for _ in range(supply.exponent):
            power = up(power * _largest(cap.stores[supply.store]))
        gain += h * power
    return up(gain)


@kernel
def bound_energy(
    cap: EnergyCap, inputs: Records, models: Models, nominal: Band, part: Part, h: float
) -> None:
    """After `begin_inputs`, once for each step that stands: fill the cap's bounds."""
    level = cap.level[0]
    _read_signals(cap, inputs, models, part, h)
    guess = 1.02 * level.energy + (
        level.next_energy - level.energy if level.next_energy > level.energy else 0.0
    )
    level.next_energy = math.inf
    for _ in range(_TRIALS if level.energy < math.inf else 0):
        gain = _most_gain(cap, guess, h)
        if up(level.energy + gain) < guess:
            level.next_energy = up(level.energy + gain)
            break
        guess = 1.02 * level.energy + 2 * gain
    bounds = cap.bounds
    bounds.fill(math.inf)
    for k in range(len(cap.stores)):
        store = cap.stores[k]
        if store.row < 0:
            continue
        start, end, radius = row_chord(nominal, store.row, part)
        store.nominal_end = end
        store.nominal_radius = radius
        if store.less >= 0:
            other = row_chord(nominal, store.less, part)
            store.nominal_end = end - other.end
            store.nominal_radius = up(radius + other.radius + UNIT * abs(store.nominal_end))
        elif level.next_energy < math.inf:
            sizes = abs(start) + abs(end) + abs(store.reach_down) + abs(store.reach_up)
            margin = up(radius + _slack(store) + 3 * UNIT * sizes)
            bounds[BELOW, START, store.row] = store.reach_down + start + margin
            bounds[BELOW, END, store.row] = store.reach_down + end + margin
            bounds[ABOVE, START, store.row] = store.reach_up - start + margin
            bounds[ABOVE, END, store.row] = store.reach_up - end + margin
    for k in range(len(cap.links) if level.next_energy < math.inf else 0):
        _follow_link(bounds, cap.links[k], cap.stores[cap.links[k].store])


@inlined
def _scaled(bounds: Floats, side: int, end: int, row: int, gain: float) -> float:
    """At least the gain times the row's deviation, to this side."""
    return abs(gain) * larger(bounds[side if gain > 0 else 1 - side, end, row], 0.0) if gain else 0.0


@inlined
def _follow_link(bounds: Floats, link: Record, store: Record) -> None:
    radius = link.constant + link.by_error * store.error + link.by_rate * store.error_rate
    if link.by_value:
        radius += link.by_value * (_largest(store) + _slack(store))
    for side in range(2):
        for end in range(2):
            first = _scaled(bounds, side, end, link.first, link.first_gain)
            second = _scaled(bounds, side, end, link.second, link.second_gain)
            bounds[side, end, link.row] = up(first + second + radius)


@kernel
def apply_cap(bounds: Floats, cap: EnergyCap) -> None:
    for side in range(2):
        for at in range(0, bounds.shape[2], QUAD):
            early = load_quad(cap.bounds, (side, START, at))
            narrow_to(bounds, side, at, early, load_quad(cap.bounds, (side, END, at)))


@kernel
def lower_energy(cap: EnergyCap, bounds: Floats) -> None:
    """Move on to the step's end, where E is also at most what the stores hold within the tube's `bounds`."""
    held = 0.0
    for k in range(len(cap.stores)):
        store = cap.stores[k]
        if not store.is_counted:
            continue
        below = abs(bounds[BELOW, END, store.row])
        above = abs(bounds[ABOVE, END, store.row])
        if store.less >= 0:
            below += abs(bounds[ABOVE, END, store.less])
            above += abs(bounds[BELOW, END, store.less])
        margin = store.nominal_radius + _slack(store) + 2 * UNIT * abs(store.nominal_end)
        lowest = most_within(cap.pieces, store.strongest_down, up(below + margin) - store.nominal_end)[0]
        highest = most_within(cap.pieces, store.strongest_up, up(above + margin) + store.nominal_end)[0]
        held += larger(lowest, highest)
    level = cap.level[0]
    gain = level.next_energy - level.energy
    level.energy = up(held) if up(held) < level.next_energy else level.next_energy
    level.next_energy = level.energy + (1.5 * gain if gain < math.inf else 0.0)  # a guess, until it is found
