"""How far a curve F is from a straight line over the tube, on one step.

The nominal argument y(t) is known, and the true one is y + e, with e in a range around 0. The change
F(y + e) - F(y) is the integral of F's slope from 0 to e. Cut the range into cells; summing each cell's least
and greatest slope gives an **envelope**: a lower and an upper bound that are straight in each cell. A band
adds absolute |y + e| + share |F(y + e)| to the one and takes it from the other, which keeps the upper bound
convex in each cell and the lower concave. So for any gain, the change less gain e has its extremes at the
cells' ends.

A function of several arguments changes by a sum of such changes: the arguments move one after the other. So
each curve of a group is enclosed with those before it anywhere in their ranges, and those after it on their
way.

The cells and the gain are heuristics. Cells end where a knot begins and ceases to be within reach.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.records import Record, Records, new_records, records_of
from ..arithmetic.rounding import TINY, UNIT, larger, up
from ..error.wide_curves import Cells, new_cells, slope_range, value_range
from ..flow.system import LinearSystem
from ..signals.formulas import Op
from ..signals.tape import Tape, columns_of_pieces, play, play_slope, play_value, slope_lines
from ..signals.taylor import NOISE, extremes, set_line
from .chords import Chord, range_of

_MOST_CELLS = 47
_STRAIGHT = 1e-9
_SMOOTH_CELLS = 4  # on each side of 0
# Of a group's steepest slope: by how much its range may be too wide, and the spread that is worth more cells.
_LOOSE = 0.02
_WORTH_CELLS = 0.1


class Knot:
    curve: int
    line: int  # of the operand that meets it
    gain: float  # that operand's slope along y
    place: float


class Cell:
    """Each bound is its value at the anchor, which is the end nearer to 0, plus its slope times the rest."""

    start: float
    end: float
    anchor: float
    lower: float
    upper: float
    lower_slope: float
    upper_slope: float


class Envelope:
    band_absolute: float
    band_share: float
    count: int  # of its cells
    start: float  # the range of e that they cover
    end: float
    least_slope: float
    most_slope: float
    is_bent: bool
    is_stale: bool  # an argument before its own has since been given a wider range
    y_start: float  # the chord of y
    y_end: float
    y_radius: float
    y_low: float
    y_high: float
    f_low: float  # F(y)
    f_high: float
    least_gain: float  # what the linear part holds of it, on this step
    most_gain: float


class Envelopes(NamedTuple):
    each: Records  # by curve
    cells: Records  # curve, cell
    knots: Records
    cuts: Floats  # scratch
    work: Floats  # the tape's
    boxes: Cells  # scratch


def new_envelopes(system: LinearSystem, knots: Records) -> Envelopes:
    bands = [{"band_absolute": curve.band[0], "band_share": curve.band[1]} for curve in system.curves]
    cells = new_records(Cell, (len(bands), _MOST_CELLS))
    return Envelopes(
        records_of(Envelope, bands),
        cells,
        knots,
        np.zeros(_MOST_CELLS + 1),
        system.tape.workspace(),
        new_cells(system.tape),
    )


def knots_of(system: LinearSystem, t: float) -> Records:
    """The knots that the curves' arguments meet. How fast an operand moves with y is found by trying two.

    In a group, an operand counts only if a third try, with the others elsewhere, finds it straight in y
    alone.
    """
    tape = system.tape
    work = tape.workspace()
    found = set()
    play(tape, t, t, t, work)
    for curve, lines in enumerate(tape.curves):
        values = []
        for y, others in ((0.0, 0.0), (1.0, 0.0), (2.5, 0.37)):
            work[tape.curves["argument_line"], 0] = others
            work[lines.argument_line, 0] = y
            play_value(tape, lines.first, work)
            values.append(work[:, 0].copy())
        for line in range(*slope_lines(tape, lines.first)):
            op, operand, _ = tape.code[line]
            if op == Op.PIECE_SLOPE and (gain := values[1][operand] - values[0][operand]):
                is_straight = np.isclose(values[2][operand] - values[0][operand], 2.5 * gain)
                places = tape.tables[0, slice(*columns_of_pieces(tape, line))][1:-1]
                found |= {
                    (curve, operand, gain, place)
                    for place in places
                    if is_straight or lines.first == lines.last
                }
    return records_of(Knot, [dict(zip(Knot.__annotations__, knot, strict=True)) for knot in sorted(found)])


@inlined
def place_curve(envelope: Record, y: Chord) -> None:
    """For each curve of a group, before any of them is enclosed."""
    envelope.y_start, envelope.y_end, envelope.y_radius = y
    envelope.y_low, envelope.y_high = range_of(y)


@inlined
def _set_arguments(envelopes: Envelopes, tape: Tape, curve: int, low: float, high: float) -> None:
    """Its own is y + e, for any e from `low` to `high`."""
    for member in range(tape.curves[curve].first, tape.curves[curve].last + 1):
        y = envelopes.each[member]
        least = y.start if member < curve else low if member == curve else 0.0
        most = y.end if member < curve else high if member == curve else 0.0
        argument = envelopes.work[tape.curves[member].argument_line]
        set_line(argument, y.y_start + (0.5 * least + 0.5 * most), y.y_end - y.y_start, 0.0)
        rounding = 3 * UNIT * (abs(y.y_start) + abs(y.y_end) + abs(least) + abs(most))
        argument[NOISE] = up(y.y_radius + 0.5 * (most - least) + rounding)


@inlined
def _is_alone(tape: Tape, curve: int) -> bool:
    return tape.curves[curve].first == tape.curves[curve].last


@kernel
def _slopes(envelopes: Envelopes, tape: Tape, curve: int, low: float, high: float) -> tuple[float, float]:
    _set_arguments(envelopes, tape, curve, low, high)
    if _is_alone(tape, curve):
        return extremes(envelopes.work[play_slope(tape, curve, True, envelopes.work)])
    found = slope_range(tape, curve, _LOOSE, envelopes.boxes, envelopes.work)
    return found.least, found.most


@inlined
def _values(envelopes: Envelopes, tape: Tape, curve: int) -> tuple[float, float]:
    """At e = 0. The tape is left with every line there."""
    lines = tape.curves[curve]
    work = envelopes.work
    low = -np.inf
    high = np.inf
    if not _is_alone(tape, curve) and envelopes.each[curve].band_share != 0:
        _set_arguments(envelopes, tape, curve, 0.0, 0.0)
        count = slope_range(tape, curve, 1.0, envelopes.boxes, work).cells
        low, high = value_range(tape, curve, envelopes.boxes, count, work)
    _set_arguments(envelopes, tape, curve, 0.0, 0.0)
    play_value(tape, lines.first, work)
    least, most = extremes(work[lines.value_line])
    return max(least, low), min(most, high)


@inlined
def _insert(cuts: Floats, count: int, cut: float) -> int:
    if not cuts[0] < cut < cuts[count - 1] or count == len(cuts):
        return count
    place = count
    while cuts[place - 1] > cut:
        cuts[place] = cuts[place - 1]
        place -= 1
    cuts[place] = cut
    return count + 1


@inlined
def _cut_at_knots(cuts: Floats, count: int, curve: int, knots: Records, work: Floats) -> int:
    """After `play_value` on y."""
    low = cuts[0]
    high = cuts[count - 1]
    given = count
    for k in range(len(knots)):
        knot = knots[k]
        if knot.curve == curve:
            least, most = extremes(work[knot.line])
            nudge = _STRAIGHT * (abs(least) + abs(most) + abs(knot.gain) * (high - low))
            count = _insert(cuts, count, (knot.place - least + nudge) / knot.gain)
            count = _insert(cuts, count, (knot.place - most - nudge) / knot.gain)
    for cell in range(1, _SMOOTH_CELLS if count == given else 0):
        count = _insert(cuts, count, low * cell / _SMOOTH_CELLS)
        count = _insert(cuts, count, high * cell / _SMOOTH_CELLS)
    return count


@kernel
def enclose_curve(envelopes: Envelopes, tape: Tape, curve: int, low: float, high: float) -> None:
    """After `play` on the step, and after those before it in its group: the envelope for low < 0 < high."""
    envelope = envelopes.each[curve]
    cuts = envelopes.cuts
    least, most = _slopes(envelopes, tape, curve, low, high)
    for later in range(curve + 1, tape.curves[curve].last + 1):
        envelopes.each[later].is_stale = True
    envelope.is_stale = False
    envelope.start = low
    envelope.end = high
    envelope.least_slope = least
    envelope.most_slope = most
    envelope.is_bent = not most - least <= _STRAIGHT * (abs(least) + abs(most)) + 8 * TINY
    envelope.f_low = envelope.f_high = 0.0
    cuts[0] = low
    cuts[1] = 0.0
    cuts[2] = high
    count = 3
    is_cut = envelope.is_bent and (
        _is_alone(tape, curve) or not most - least <= _WORTH_CELLS * max(-least, most)
    )
    if is_cut or envelope.band_share != 0:
        values = _values(envelopes, tape, curve)
        envelope.f_low, envelope.f_high = values if envelope.band_share != 0 else (0.0, 0.0)
    if is_cut:
        count = _cut_at_knots(cuts, count, curve, envelopes.knots, envelopes.work)
    envelope.count = count - 1

    zero = 1
    while cuts[zero] < 0:
        zero += 1
    for sign in (1, -1):
        lower = 0.0
        upper = 0.0
        for near in range(zero, count - 1 if sign > 0 else 0, sign):
            cell = envelopes.cells[curve, min(near, near + sign)]
            cell.start = min(cuts[near], cuts[near + sign])
            cell.end = max(cuts[near], cuts[near + sign])
            if is_cut:
                least, most = _slopes(envelopes, tape, curve, cell.start, cell.end)
            cell.anchor = cuts[near]
            cell.lower = lower
            cell.upper = upper
            cell.lower_slope = least if sign > 0 else most
            cell.upper_slope = most if sign > 0 else least
            lower += cell.lower_slope * (cuts[near + sign] - cuts[near])
            upper += cell.upper_slope * (cuts[near + sign] - cuts[near])


@inlined
def _change(cell: Record, e: float) -> tuple[float, float]:
    return cell.lower + cell.lower_slope * (e - cell.anchor), cell.upper + cell.upper_slope * (
        e - cell.anchor
    )


@kernel
def secant_gain(envelopes: Envelopes, curve: int, low: float, high: float) -> float:
    """A heuristic: the slope across the middle of the envelope, from `low` to `high`."""
    envelope = envelopes.each[curve]
    rise = 0.0
    for k in range(envelope.count):
        cell = envelopes.cells[curve, k]
        rise += (
            0.5 * (cell.lower_slope + cell.upper_slope) * max(min(cell.end, high) - max(cell.start, low), 0.0)
        )
    return rise / (high - low)


@kernel
def secant_slopes(envelopes: Envelopes, curve: int) -> tuple[float, float]:
    """The least and the most that the change can be, over e. In a cell, a line over e is monotone.

    Each bound has up to 3 roundings a cell, which are shares of |e| times the steepest slope.
    """
    envelope = envelopes.each[curve]
    if not envelope.is_bent:
        return envelope.least_slope, envelope.most_slope
    least = np.inf
    most = -np.inf
    steepest = 0.0
    for k in range(envelope.count):
        cell = envelopes.cells[curve, k]
        steepest = larger(steepest, abs(cell.lower_slope) + abs(cell.upper_slope))
        far = cell.end if cell.anchor == cell.start else cell.start
        for change in _change(cell, far):
            least = min(least, change / far) if far else least
            most = max(most, change / far) if far else most
    rounding = up((3 * _MOST_CELLS + 4) * UNIT * steepest)
    return least - rounding, most + rounding


@kernel
def offsets(envelopes: Envelopes, curve: int, gain: float, low: float, high: float) -> tuple[float, float]:
    """How far the change may be below and above gain e, for e from `low` to `high`, within the envelope.

    Each bound has up to 3 roundings a cell. The few that follow are shares of the same sizes.
    """
    envelope = envelopes.each[curve]
    below = 0.0
    above = 0.0
    size = 0.0
    for k in range(envelope.count):
        cell = envelopes.cells[curve, k]
        if cell.end < low or cell.start > high:
            continue
        for e in (max(cell.start, low), min(cell.end, high)):
            lower, upper = _change(cell, e)
            band = envelope.band_absolute * larger(abs(envelope.y_low + e), abs(envelope.y_high + e))
            band += envelope.band_share * larger(abs(envelope.f_low + lower), abs(envelope.f_high + upper))
            below = larger(below, gain * e - lower + up(band))
            above = larger(above, upper - gain * e + up(band))
            size += abs(lower) + abs(upper) + band
    rounding = 16 * UNIT * (1 + envelope.band_share) * (size + abs(gain) * (high - low))
    return up(below + rounding), up(above + rounding)
