"""The remainder r = x - z of a system with curves, lane by lane.

A curve adds b F(c x, t). The lane's linear system has b (K c x + O) in its place, for some polynomials K and
O. Let Y be a polynomial within `gap` of c z. By the mean value theorem F(c x) = F(Y) + k (c x - Y), where k
is among the slopes of F between the two. So what the linear system lacks is b w, with

    w = [F(Y) - K Y - O] + (k - K) (c x - Y),     |w| <= misfit + delta (gap + |c r|).

delta bounds |k - K| over a guessed reach of c x. The guess is right if the bound that follows from it is
smaller, as r is continuous and cannot get there first. There are two such bounds:

- Gronwall's, with the greatest slopes. With it, b w is one more local error for the ellipsoid.
- That of a norm from contraction.py, whose box holds the slopes k. Then k c r stays in the matrix, and only
  b (misfit + delta gap) drives r. This one does not suffer where the slopes differ for long, nor from a long
  lane. The relative energy of energy.py serves as such a norm too.

The ellipsoid and the balls of balls.py are all carried. A ball is replaced by the ellipsoid where that is
smaller, and the ellipsoid by a ball where that is far smaller.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.room import copy_into
from ..arithmetic.rounding import larger, up
from ..flow.bands import Band
from ..flow.ellipsoid import RELATIVE_SCALE, Ellipsoid, add_drift, advance
from ..flow.mesh import LONGEST, Stretch, weighted_size
from ..flow.transitions import Flows
from ..signals.pieces import hull
from ..signals.tape import play, play_value
from ..signals.taylor import NOISE, variation
from .balls import (
    ENERGY,
    KINDS,
    QUADRATIC,
    Balls,
    Contracted,
    Drive,
    contract,
    is_at_rest,
    move_ball,
    narrow_to,
    restart_from_ball,
)
from .contraction import Norm
from .curves import (
    CurveBounds,
    argument_gain,
    distance,
    load_argument,
    recall_polynomial,
    slope_within,
    subtract_line,
)
from .defects import LaneErrors
from .growth import by_gronwall
from .norm_cover import enclose_gain, enclose_signals
from .polynomials import LaneSystem

_GUESSES = 5
_SWELLING = 0.02  # e-folds on one lane
# Why a stretch was broken off: the spread of the slopes would swell the remainder ...
NOT_SWOLLEN = 0
NO_NORM = 1  # ... and no norm holds there
POOR_NORM = 2  # ... and the norm that holds grows too fast


class Remainder(NamedTuple):
    """What is carried from stretch to stretch."""

    ellipsoid: Ellipsoid
    balls: Balls
    carried: Floats  # one number: the lanes so far
    recent: Floats  # how far r has lately moved each curve's argument


class Lanes(NamedTuple):
    """A stretch as it was marched, and what is found about it."""

    stretch: Stretch
    flows: Flows
    z: Band  # with no radius
    ends: Floats  # state, lane: where the next lane is to start
    errors: LaneErrors
    start_radii: Floats  # state, lane: at least |r| as the lane starts
    end_radii: Floats  # at least the distance from x to `ends`


class Vectors(NamedTuple):
    """Scratch."""

    entry: Floats  # at least the distance from where the lane was to start to z(0)
    forcing: Floats  # at least the part of r' that does not depend on r
    bound: Floats  # at least |r| over the lane
    box: Floats
    zeros: Floats
    series: Floats  # two vectors
    signals: Floats  # lowest and highest, signal; they are left as they are when a norm is wanted
    sizes: Floats  # the largest magnitude of each signal
    model: Floats
    second_model: Floats


@inlined
def _measure_misfits(
    curves: CurveBounds, system: LaneSystem, lanes: Lanes, lane: int, scratch: Vectors
) -> None:
    tape = system.tape
    work = system.work
    models = lanes.stretch.models
    play(tape, lanes.stretch.edges[lane], lanes.stretch.edges[lane + 1], lanes.stretch.edges[lane], work)
    for curve in range(len(tape.curves)):
        lines = tape.curves[curve]
        gain = work[tape.results[lines.gain]]
        offset = work[tape.results[lines.offset]]
        recall_polynomial(gain, models, lines.gain, lane)
        recall_polynomial(offset, models, lines.offset, lane)
        curves.gaps[curve] = load_argument(tape, system.terms, curve, lanes.z, lane, work)
        curves.travels[curve] = up(variation(work[lines.argument_line]) + curves.gaps[curve])
        value = work[play_value(tape, curve, work)]
        subtract_line(scratch.model, value, gain, work[lines.argument_line], scratch.second_model)
        curves.misfits[curve] = distance(scratch.model, offset, scratch.second_model)
    enclose_signals(scratch.signals, tape, work)


@inlined
def _measure_slopes(
    curves: CurveBounds, system: LaneSystem, lanes: Lanes, lane: int, scratch: Vectors
) -> float:
    """If the guesses hold: the deltas, the box and the forcing. Returns about the sum of h delta |b| |c|."""
    tape = system.tape
    work = system.work
    h = lanes.stretch.models.widths[lane]
    feedback = 0.0
    for i in range(len(system.weights)):
        scratch.forcing[i] = lanes.errors.defect[i, lane]
    for curve in range(len(tape.curves)):
        slope = work[slope_within(tape, curve, up(curves.gaps[curve] + curves.guesses[curve]), True, work)]
        enclose_gain(scratch.signals, tape, curve, slope)
        delta = distance(slope, work[tape.results[tape.curves[curve].gain]], scratch.model)
        force = up(h * up(curves.misfits[curve] + delta * curves.gaps[curve]))
        for i in range(len(system.weights)):
            scratch.forcing[i] = up(scratch.forcing[i] + force * curves.directions[curve, i])
        scale = argument_gain(tape, system.terms, curve, system.weights)
        curves.deltas[curve] = delta
        feedback += h * delta * scale * weighted_size(curves.directions[curve], system.weights)
    return feedback


@inlined
def _bound_lane(
    remainder: Remainder,
    system: LaneSystem,
    curves: CurveBounds,
    norms: Norm,
    slow: float,
    h: float,
    scratch: Vectors,
) -> tuple[Contracted, Contracted]:
    """Fill `scratch.bound` with the least of the bounds. Returns what each kind of norm has found."""
    ellipsoid = remainder.ellipsoid
    bound = scratch.bound
    for signal in range(len(scratch.sizes)):
        scratch.sizes[signal] = larger(-scratch.signals[0, signal], scratch.signals[1, signal])
    for i in range(len(bound)):
        bound[i] = ellipsoid.radii[i] + scratch.entry[i] + scratch.forcing[i]
    by_gronwall(bound, system.terms, system.weights, h, scratch.sizes, scratch.series)
    if not len(norms.rate):
        return Contracted(-1, math.inf, math.inf), Contracted(-1, math.inf, math.inf)
    drive = Drive(h, scratch.entry, scratch.forcing, scratch.signals)
    quadratic = contract(remainder.balls, QUADRATIC, ellipsoid, norms, slow, system, curves, drive)
    energy = contract(remainder.balls, ENERGY, ellipsoid, norms, slow, system, curves, drive)
    narrow_to(bound, norms, quadratic.norm, quadratic.within)
    narrow_to(bound, norms, energy.norm, energy.within)
    return quadratic, energy


@inlined
def _add_linearisation_errors(
    recent: Floats, lanes: Lanes, lane: int, system: LaneSystem, curves: CurveBounds, scratch: Vectors
) -> int:
    """Once `scratch.bound` holds: bound each curve's w, and add b w to the lane's local error.

    Returns the first curve whose argument may leave its domain, or -1.
    """
    tape = system.tape
    weights = system.weights
    models = lanes.stretch.models
    h = models.widths[lane]
    impulse = scratch.box  # at least the sum of h |b| |w|
    for i in range(len(weights)):
        impulse[i] = 0.0
    for curve in range(len(tape.curves)):
        moved = argument_gain(tape, system.terms, curve, scratch.bound)
        recent[curve] = max(0.99 * recent[curve], moved)
        argument = system.work[tape.curves[curve].argument_line]
        # c x is within this of Y, so the hull holds the true argument.
        argument[NOISE] = up(curves.gaps[curve] + moved)
        low, high = hull(argument, scratch.model)
        if not (curves.domains[curve, 0] <= low and high <= curves.domains[curve, 1]):
            return curve
        # |w| <= misfit + delta (gap + |c r|)
        w_radius = up(curves.misfits[curve] + curves.deltas[curve] * argument[NOISE])
        models.remainders[tape.curves[curve].offset, lane] = w_radius
        for i in range(len(weights)):
            impulse[i] = up(impulse[i] + up(h * w_radius) * curves.directions[curve, i])
    # phi(N) is the identity, plus a matrix whose norm is below theta exp(theta).
    passed_on = up(weighted_size(impulse, weights) * up(models.norms[lane] * models.growths[lane]))
    for i in range(len(weights)):
        lanes.errors.local[i, lane] += impulse[i] + passed_on * weights[i]
    return -1


@inlined
def _move_on(
    remainder: Remainder,
    lanes: Lanes,
    lane: int,
    is_short: bool,
    norms: Norm,
    found: tuple[Contracted, Contracted],
    system: LaneSystem,
    scratch: Vectors,
) -> None:
    """Carry all sets to where the next lane is to start. The lane's local error includes b w by now."""
    ellipsoid = remainder.ellipsoid
    balls = remainder.balls
    size = len(system.weights)
    for i in range(size):
        lanes.start_radii[i, lane] = ellipsoid.radii[i] if is_short else math.inf
        lanes.errors.cap[i, lane] = scratch.bound[i]
        scratch.box[i] = lanes.errors.jump[i, lane]
        ellipsoid.scales[i] = max(ellipsoid.scales[i], RELATIVE_SCALE * abs(lanes.z.polynomial[i, 0, lane]))
    kinds = KINDS if len(norms.rate) else 0
    for kind in range(kinds):
        move_ball(balls, kind, found[kind], norms, system, scratch.box)
    remainder.carried[0] += 1
    if is_short:
        for i in range(size):
            scratch.box[i] += lanes.errors.local[i, lane]
        add_drift(scratch.box, ellipsoid.radii, lanes.flows.errors[lane], system.weights)
        advance(ellipsoid, lanes.flows.matrices[lane], scratch.box, scratch.zeros, 1 / remainder.carried[0])
    is_valid = is_short
    for kind in range(kinds):
        is_valid = restart_from_ball(ellipsoid, is_valid, balls, kind, norms)
    copy_into(scratch.box, ellipsoid.radii)
    for kind in range(kinds):
        narrow_to(scratch.box, norms, found[kind].norm, balls.radius[kind])
    for i in range(size):
        lanes.end_radii[i, lane] = scratch.box[i]


@kernel
def carry_remainder(
    remainder: Remainder,
    lanes: Lanes,
    system: LaneSystem,
    curves: CurveBounds,
    norms: Norm,
    slow: float,
    may_ask: bool,
    scratch: Vectors,
) -> tuple[int, int, int]:
    """Bound r on each lane, and make each offset's remainder a bound on its w. `system.start` moves along.

    Returns the number of lanes with a proof, the curve that left its domain there or -1, and why it
    broke off, which it does only if it `may_ask`.
    """
    tape = system.tape
    weights = system.weights
    models = lanes.stretch.models
    recent = remainder.recent
    for lane in range(len(lanes.stretch.edges) - 1):
        h = models.widths[lane]
        is_short = models.norms[lane] <= 2 * LONGEST
        for i in range(len(weights)):
            scratch.entry[i] = abs(lanes.z.polynomial[i, 0, lane] - system.start[i])
            system.start[i] = lanes.ends[i, lane]
            is_short = is_short and scratch.entry[i] == 0
        _measure_misfits(curves, system, lanes, lane, scratch)
        for curve in range(len(tape.curves)):
            curves.guesses[curve] = 1.5 * recent[curve]

        quadratic = energy = Contracted(-1, math.inf, math.inf)
        holds = False
        feedback = 0.0
        # The guesses hold once the bound on |c r| that follows from them is below them.
        for _ in range(_GUESSES):
            feedback = _measure_slopes(curves, system, lanes, lane, scratch)
            quadratic, energy = _bound_lane(remainder, system, curves, norms, slow, h, scratch)
            has_end = is_short or quadratic.at_end < math.inf or energy.at_end < math.inf
            holds = weighted_size(scratch.bound, weights) < math.inf and has_end
            if not holds:
                break
            for curve in range(len(tape.curves)):
                reach = argument_gain(tape, system.terms, curve, scratch.bound)
                if not reach < curves.guesses[curve]:
                    holds = False
                    curves.guesses[curve] = 2 * reach
            if holds:
                break
        if may_ask and (feedback > _SWELLING or not holds):
            rests = energy.norm >= 0 and is_at_rest(norms, energy.norm, tape, curves, scratch.signals)
            if quadratic.norm < 0 and not rests:
                return lane, -1, NO_NORM
            if not (rests or h * norms.rate[quadratic.norm] < _SWELLING):
                return lane, -1, POOR_NORM
        if not holds:
            return lane, -1, NOT_SWOLLEN

        outside = _add_linearisation_errors(recent, lanes, lane, system, curves, scratch)
        if outside >= 0:
            return lane, outside, NOT_SWOLLEN
        _move_on(remainder, lanes, lane, is_short, norms, (quadratic, energy), system, scratch)
    return len(lanes.stretch.edges) - 1, -1, NOT_SWOLLEN
