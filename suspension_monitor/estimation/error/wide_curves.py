"""A smooth curve's slopes and values over a wide range of its argument.

One enclosure over all of the range can be useless: the square of [-1, 1] comes out as [-1, 1], which makes
exp(-y^2/0.01) huge and sqrt(0.01 + y^2) undefined. So the range is cut into cells, each enclosed on its own.
Any cells that tile it will do. The one that may be steepest is halved, until a point is found nearly as
steep.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.rounding import UNIT, larger, up
from ..signals.formulas import Op
from ..signals.tape import Tape, play_slope, play_value, slope_lines
from ..signals.taylor import extremes, set_line

MOST_CELLS = 96
_CLOSE = 1.25


class Cells(NamedTuple):
    """Scratch, with MOST_CELLS entries each."""

    start: Floats
    end: Floats
    least_slope: Floats
    most_slope: Floats


class CurveRange(NamedTuple):
    least_slope: float
    most_slope: float
    rise: float  # at least the difference between any two values


@inlined
def is_smooth(tape: Tape, curve: int) -> bool:
    """Whether its slope holds an elementary function. Straight pieces are enclosed exactly at once."""
    first, stop = slope_lines(tape, curve)
    found = False
    for line in range(first, stop):
        found = found or Op.POWER <= tape.code[line, 0] <= Op.TANH
    return found


@inlined
def _set_argument(tape: Tape, curve: int, start: float, end: float, work: Floats) -> None:
    radius = up(0.5 * (end - start) + 2 * UNIT * max(abs(start), abs(end)))
    set_line(work[tape.curves[curve].argument_line], 0.5 * start + 0.5 * end, 0.0, radius)


@kernel
def _slopes(tape: Tape, curve: int, start: float, end: float, work: Floats) -> tuple[float, float]:
    _set_argument(tape, curve, start, end, work)
    return extremes(work[play_slope(tape, curve, True, work)])


@inlined
def _fill_cell(cells: Cells, k: int, tape: Tape, curve: int, start: float, end: float, work: Floats) -> None:
    cells.start[k] = start
    cells.end[k] = end
    cells.least_slope[k], cells.most_slope[k] = _slopes(tape, curve, start, end, work)


@inlined
def _steepness(cells: Cells, k: int) -> float:
    return max(-cells.least_slope[k], cells.most_slope[k])


@kernel
def curve_range(tape: Tape, curve: int, low: float, high: float, cells: Cells, work: Floats) -> CurveRange:
    """After `play`, for any argument from `low` to `high`. The argument's line is overwritten."""
    _fill_cell(cells, 0, tape, curve, low, high, work)
    count = 1
    attained = 0.0
    while count < MOST_CELLS:
        steepest = 0
        for k in range(1, count):
            if _steepness(cells, k) > _steepness(cells, steepest):
                steepest = k
        start = cells.start[steepest]
        end = cells.end[steepest]
        middle = 0.5 * start + 0.5 * end
        least, most = _slopes(tape, curve, middle, middle, work)
        if most - least < math.inf:
            attained = max(attained, -least, most)
        if _steepness(cells, steepest) <= _CLOSE * attained or not start < middle < end:
            break
        _fill_cell(cells, steepest, tape, curve, start, middle, work)
        _fill_cell(cells, count, tape, curve, middle, end, work)
        count += 1

    downward = upward = lowest = highest = -math.inf  # the first and the third are negated
    for k in range(count):
        _set_argument(tape, curve, cells.start[k], cells.end[k], work)
        least, most = extremes(work[play_value(tape, curve, work)])
        lowest = larger(lowest, -least)
        highest = larger(highest, most)
        downward = larger(downward, -cells.least_slope[k])
        upward = larger(upward, cells.most_slope[k])
    return CurveRange(-downward, upward, up(highest + lowest))
