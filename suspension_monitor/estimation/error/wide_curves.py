"""A curve's slopes and values over a wide box of its arguments.

One enclosure over all of the box can be useless: the square of [-1, 1] comes out as [-1, 1], which makes
exp(-y^2/0.01) huge and sqrt(0.01 + y^2) undefined. So the box is cut into cells, each enclosed on its own.
Any cells that tile it will do. The one that goes furthest past the slopes found at points is halved, until
none goes far.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.rounding import UNIT, larger, up
from ..signals.formulas import Op
from ..signals.tape import Tape, play_slope, play_value, slope_lines
from ..signals.taylor import extremes, set_line

MOST_CELLS = 96
_SPREAD_SHARE = 0.15  # of the spread of the slopes at points, by which a cell may go past them


class Cells(NamedTuple):
    """Scratch, with MOST_CELLS rows each."""

    start: Floats  # then argument, and so is the end
    end: Floats
    least_slope: Floats
    most_slope: Floats


class SlopeRange(NamedTuple):
    least: float
    most: float
    cells: int  # that were needed


def new_cells(tape: Tape) -> Cells:
    start, end = np.zeros((2, MOST_CELLS, most_arguments(tape)))
    return Cells(start, end, np.zeros(MOST_CELLS), np.zeros(MOST_CELLS))


@inlined
def most_arguments(tape: Tape) -> int:
    most = 1
    for curve in range(len(tape.curves)):
        most = max(most, curve + 1 - tape.curves[curve].first)
    return most


@inlined
def needs_cells(tape: Tape, curve: int) -> bool:
    """Whether it has several arguments, or an elementary function. Straight pieces are enclosed exactly."""
    first, stop = slope_lines(tape, tape.curves[curve].first)
    found = tape.curves[curve].first < tape.curves[curve].last
    for line in range(first, stop):
        found = found or Op.POWER <= tape.code[line, 0] < Op.PIECES
    return found


@inlined
def _argument_line(tape: Tape, curve: int, k: int) -> int:
    return tape.curves[tape.curves[curve].first + k].argument_line


@inlined
def _count_arguments(tape: Tape, curve: int) -> int:
    return tape.curves[curve].last + 1 - tape.curves[curve].first


@inlined
def _set_arguments(tape: Tape, curve: int, cells: Cells, cell: int, work: Floats) -> None:
    for k in range(_count_arguments(tape, curve)):
        start = cells.start[cell, k]
        end = cells.end[cell, k]
        radius = up(0.5 * (end - start) + 2 * UNIT * max(abs(start), abs(end)))
        set_line(work[_argument_line(tape, curve, k)], 0.5 * start + 0.5 * end, 0.0, radius)


@kernel
def _slopes(tape: Tape, curve: int, work: Floats) -> tuple[float, float]:
    play_slope(tape, tape.curves[curve].first, True, work)
    return extremes(work[tape.curves[curve].slope_line])


@kernel
def _fill_cell(cells: Cells, cell: int, tape: Tape, curve: int, work: Floats) -> None:
    _set_arguments(tape, curve, cells, cell, work)
    cells.least_slope[cell], cells.most_slope[cell] = _slopes(tape, curve, work)


@kernel
def _at_point(
    cells: Cells, cell: int, share: float, tape: Tape, curve: int, work: Floats, found: tuple[float, float]
) -> tuple[float, float]:
    """The slopes that were `found`, with that at this share of the cell's diagonal."""
    for k in range(_count_arguments(tape, curve)):
        place = (1 - share) * cells.start[cell, k] + share * cells.end[cell, k]
        set_line(work[_argument_line(tape, curve, k)], place, 0.0, 0.0)
    least, most = _slopes(tape, curve, work)
    return (min(found[0], least), max(found[1], most)) if most - least < math.inf else found


@kernel
def _worst_side(cells: Cells, cell: int, turn: int, tape: Tape, curve: int, work: Floats) -> int:
    """The argument without whose width the slopes are narrowest. Among equals, each has its turn."""
    count = _count_arguments(tape, curve)
    side = turn % count
    narrowest = math.inf
    for k in range(count if count > 1 else 0):
        _set_arguments(tape, curve, cells, cell, work)
        argument = work[_argument_line(tape, curve, k)]
        set_line(argument, argument[0], 0.0, 0.0)
        least, most = _slopes(tape, curve, work)
        if most - least < narrowest:
            side = k
            narrowest = most - least
    return side


@kernel
def slope_range(tape: Tape, curve: int, share: float, cells: Cells, work: Floats) -> SlopeRange:
    """After `play`, along this argument, for any values of the models in all its curve's arguments.

    It may also go past the slopes at points by this `share` of the steepest. The arguments are overwritten.
    """
    for k in range(_count_arguments(tape, curve)):
        cells.start[0, k], cells.end[0, k] = extremes(work[_argument_line(tape, curve, k)])
    _fill_cell(cells, 0, tape, curve, work)
    count = 1
    found = (math.inf, -math.inf)
    is_narrow = cells.most_slope[0] - cells.least_slope[0] <= share * abs(cells.least_slope[0]) + 1e-200
    if is_narrow and cells.most_slope[0] < math.inf:
        return SlopeRange(cells.least_slope[0], cells.most_slope[0], 1)
    for end in range(2):
        found = _at_point(cells, 0, float(end), tape, curve, work, found)
    while count < MOST_CELLS:
        worst = 0
        for cell in range(1, count):
            worst = cell if _excess(cells, cell, found) > _excess(cells, worst, found) else worst
        found = _at_point(cells, worst, 0.5, tape, curve, work, found)
        allowed = _SPREAD_SHARE * (found[1] - found[0]) + share * max(-found[0], found[1])
        if _largest_excess(cells, count, found) <= allowed:
            break
        side = _worst_side(cells, worst, count, tape, curve, work)
        middle = 0.5 * cells.start[worst, side] + 0.5 * cells.end[worst, side]
        if not cells.start[worst, side] < middle < cells.end[worst, side]:
            break
        for k in range(_count_arguments(tape, curve)):
            cells.start[count, k] = cells.start[worst, k]
            cells.end[count, k] = cells.end[worst, k]
        cells.end[worst, side] = cells.start[count, side] = middle
        _fill_cell(cells, worst, tape, curve, work)
        _fill_cell(cells, count, tape, curve, work)
        count += 1
    downward = upward = -math.inf
    for cell in range(count):
        downward = larger(downward, -cells.least_slope[cell])
        upward = larger(upward, cells.most_slope[cell])
    return SlopeRange(-downward, upward, count)


@inlined
def _excess(cells: Cells, cell: int, found: tuple[float, float]) -> float:
    return max(found[0] - cells.least_slope[cell], cells.most_slope[cell] - found[1])


@inlined
def _largest_excess(cells: Cells, count: int, found: tuple[float, float]) -> float:
    largest = -math.inf
    for cell in range(count):
        largest = larger(largest, _excess(cells, cell, found))
    return largest


@kernel
def value_range(tape: Tape, curve: int, cells: Cells, count: int, work: Floats) -> tuple[float, float]:
    """After `slope_range`: the curve's lowest and highest value, on the cells that it needed."""
    lines = tape.curves[curve]
    lowest = highest = -math.inf  # the first is negated
    for cell in range(count):
        _set_arguments(tape, curve, cells, cell, work)
        play_value(tape, lines.first, work)
        least, most = extremes(work[tape.curves[lines.last].value_line])
        lowest = larger(lowest, -least)
        highest = larger(highest, most)
    return -lowest, highest
