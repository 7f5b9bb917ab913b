"""The last steps of a tube, as backward.py reads them. They stand in a ring, so the oldest make way."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.records import Record, Records, new_records
from ..arithmetic.rounding import UNIT, larger, up
from .curves import Curves, gain_of
from .inputs import deviation_range, is_zero
from .secants import Envelopes, offsets
from .sources import Way
from .step import Step

ORDER = 3  # of the adjoint's polynomial on a step
_NARROWINGS = 24


class PastInput:
    centre_start: float
    centre_end: float
    radius: float
    largest: float  # at least |w|


class PastSecants:
    """For a direction that gains as the curve's force rises, and for one that gains as it falls.

    Each has its k, on top of the step's own gain, and how far rho may then be below and above 0.
    """

    rising_gain: float
    rising_below: float
    rising_above: float
    falling_gain: float
    falling_below: float
    falling_above: float


class History(NamedTuple):
    taken: Integers  # one: the steps so far
    slopes: Floats  # step, column, state: the middle of h [A B]
    arguments: Floats  # step, curve, column: the middle of its row of [C D]
    boxes: Floats  # step, state: at least |d| on the step, with each slow error's shift taken out
    slips: Floats  # step, state
    inputs: Records  # step, source
    secants: Records  # step, curve


def new_history(steps: int, size: int, sources: int, curves: int) -> History:
    return History(
        np.zeros(1, np.int64),
        np.zeros((steps, size + sources, size)),
        np.zeros((steps, curves, size + sources)),
        np.zeros((steps, size)),
        np.zeros((steps, size)),
        new_records(PastInput, (steps, sources)),
        new_records(PastSecants, (steps, curves)),
    )


@kernel
def _best_gain(envelopes: Envelopes, curve: int, side: int, low: float, high: float) -> float:
    """A heuristic: the gain with the least offset below (0) or above (1). Among equals, the step's own."""
    envelope = envelopes.each[curve]
    own = gain_of(envelope)
    band = envelope.band_absolute + envelope.band_share * max(-envelope.least_slope, envelope.most_slope)
    least = envelope.least_slope - band
    most = envelope.most_slope + band
    for _ in range(_NARROWINGS):
        left = least + 0.4 * (most - least)
        right = least + 0.6 * (most - least)
        preference = 1e-4 * (high - low) * (abs(left - own) - abs(right - own))
        at_left = offsets(envelopes, curve, left, low, high)[side]
        if at_left + preference < offsets(envelopes, curve, right, low, high)[side]:
            most = right
        else:
            least = left
    return 0.5 * least + 0.5 * most


@inlined
def _secant(envelopes: Envelopes, curve: int, side: int, input_: Record) -> tuple[float, float, float]:
    """`offsets` has a rounding of the gain to spare, which pays for the difference."""
    if is_zero(input_):
        return 0.0, 0.0, 0.0
    gain = _best_gain(envelopes, curve, side, input_.low, input_.high)
    below, above = offsets(envelopes, curve, gain, input_.low, input_.high)
    extra = gain - gain_of(envelopes.each[curve])
    rounding = UNIT * abs(extra) * (input_.high - input_.low)
    return extra, up(below + rounding), up(above + rounding)


@kernel
def remember(
    history: History, step: Step, curves: Curves, sources: Records, inputs: Records, bounds: Floats, h: float
) -> None:
    """A step that stands, after `first_outside`.

    The slip holds the radii of [A B], and those of each argument times its k. It also pays for the adjoint's
    roundings, each a share of a term of d' times a coefficient of p; their sums round as often as d itself.
    A term meets n roundings in a product with p, one for each source that it is added to, 3 on its way
    through a gain, and 2 for each power; `share` has about twice as many.
    """
    size = len(step.states)
    slot = history.taken[0] % len(history.boxes)
    history.taken[0] += 1
    slopes = step.linear.slopes
    rows = step.linear.rows
    share = (2 * size + 2 * len(sources) + 4 * ORDER + 16) * UNIT
    box = history.boxes[slot]
    slip = history.slips[slot]
    for i in range(size):
        low, high = deviation_range(bounds, i)
        box[i] = larger(-low, high)
    for s in range(len(sources)):
        past = history.inputs[slot, s]
        past.centre_start = inputs[s].centre_start
        past.centre_end = inputs[s].centre_end
        past.radius = larger(inputs[s].radius_start, inputs[s].radius_end)
        past.largest = up(past.radius + larger(abs(past.centre_start), abs(past.centre_end)))
        for i in range(size):
            box[i] = up(box[i] + abs(rows.middle[size + s, i]) * past.largest)
    for i in range(size):
        slip[i] = share * box[i]
    for column in range(size + len(sources)):
        for i in range(size):
            history.slopes[slot, column, i] = h * slopes.middle[column, i]
            radius = slopes.radius[column, i] + share * abs(slopes.middle[column, i])
            slip[i] += h * up(radius * _size_of(history, slot, sources, column))

    for s in range(len(sources) - history.secants.shape[1], len(sources)):
        curve = sources[s].curve
        secants = history.secants[slot, curve]
        secants.falling_gain, secants.falling_below, secants.falling_above = _secant(
            curves.envelopes, curve, 0, inputs[s]
        )
        secants.rising_gain, secants.rising_below, secants.rising_above = _secant(
            curves.envelopes, curve, 1, inputs[s]
        )
        missed = 0.0
        for column in range(size + len(sources)):
            entry = rows.middle[column, sources[s].row]
            history.arguments[slot, curve, column] = entry
            radius = rows.radius[column, sources[s].row] + share * abs(entry)
            missed += radius * _size_of(history, slot, sources, column)
        missed = up(missed) * larger(abs(secants.falling_gain), abs(secants.rising_gain))
        missed += share * (
            secants.falling_below + secants.falling_above + secants.rising_below + secants.rising_above
        )
        for i in range(size):
            slip[i] += h * up(abs(slopes.middle[size + s, i]) * up(missed))
    for i in range(size):
        slip[i] = up(slip[i])


@inlined
def _size_of(history: History, slot: int, sources: Records, column: int) -> float:
    """Of the state or the input that a column takes."""
    size = history.boxes.shape[1]
    if column < size:
        return history.boxes[slot, column]
    return history.inputs[slot, column - size].largest if sources[column - size].way != Way.BY_WIDTH else 0.0
