"""Signals flattened into a list of instructions, and the kernel that encloses them on an interval."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.records import Records
from ..arithmetic.rounding import HUGE, UNIT, up
from .elementary import arc_tangent, exponential, hyperbolic_tangent, logarithm, power, sine_cosine
from .formulas import Op
from .overflow import rescue
from .phase import phase
from .pieces import follow_pieces, last_not_after
from .taylor import CUT, NOISE, WIDTH, add, multiply, set_line, set_unbounded, tidy

# The rows of a workspace that follow those of the instructions.
_SCRATCH = 0
_SECOND_SCRATCH = 1
_PLAYED = 2  # its first number says how many lines need not be played again
SPARE_ROWS = 3
_BREAKING = frozenset([Op.STEP, Op.HOLD, Op.LINEAR, Op.SLOPE])
_NO_TIME = 0.0, 0.0, 0.0
PHASE = -1  # an instruction that no formula holds: see phase.py


class CurveLines:
    """Where a curve stands on the tape: its argument, then the lines of its slope, then of its value.

    A function of several arguments is a **group** of curves, one for each, with the slope along that one. The
    first of them plays the lines of all, and the last has the value. That of the others is 0.
    """

    first: int  # of its group
    last: int
    argument_line: int
    start_line: int  # the first that it plays
    slope_stop: int  # the line after the last that the slope needs
    value_stop: int
    slope_line: int  # that gives the slope
    value_line: int
    # A system sets the rest. In its terms the curve is K y + O.
    argument_row: int  # y
    gain: int  # the signal K
    offset: int  # the signal O


class Tape(NamedTuple):
    code: Integers  # per instruction: op, then two operands or a table's first and last column
    numbers: Floats  # per instruction: number and radius, the numbers of a phase, or the columns of pieces
    tables: Floats  # times and values of all tables, side by side
    results: Integers  # the instruction that gives each signal
    constants: int  # how many instructions, at the start, do not depend on time
    timed: int  # how many depend on no curve's argument
    curves: Records  # of CurveLines

    def workspace(self) -> Floats:
        return np.zeros((len(self.code) + SPARE_ROWS, WIDTH))

    def breakpoints(self) -> Floats:
        """Every time at which some signal may jump or kink, sorted."""
        found = [self.numbers[self.code[:, 0] == Op.STEP, 0]]
        for op, first, last in self.code.tolist():
            if op in (Op.HOLD, Op.LINEAR, Op.SLOPE):
                times, values = self.tables[:, first : last + 1]
                found.append(times[1:][values[1:] != values[:-1]] if op == Op.HOLD else times)
        return np.unique(np.concatenate(found))

    def edges(self, start: float, end: float) -> Floats:
        """The span, cut at every breakpoint."""
        if _BREAKING.isdisjoint(self.code[:, 0].tolist()):
            return np.array([start, end], np.float64)
        times = self.breakpoints()
        return np.concatenate([[start], times[(times > start) & (times < end)], [end]])


@kernel
def _table_piece(
    out: Floats, op: int, times: Floats, values: Floats, a: float, b: float, side: float
) -> None:
    """The piece that holds `side`, on [a, b]. Outside the table its end values are held."""
    row = last_not_after(times, side)
    after = row + 1
    if op == Op.HOLD or side < times[0] or after == len(times) or values[after] == values[row]:
        set_line(out, 0.0 if op == Op.SLOPE else values[row], 0.0, 0.0)
        return
    rise = values[after] - values[row]
    length = times[after] - times[row]
    if op == Op.SLOPE:
        set_line(out, rise / length, 0.0, up(3 * UNIT * abs(rise / length)))
    else:
        # Five roundings in each product; the two shares of the piece add up to at most 1.
        start = values[row] + rise * ((a - times[row]) / length)
        set_line(out, start, rise * ((b - a) / length), up(UNIT * abs(start) + 5 * UNIT * abs(rise)))


@inlined
def _rescue_lines(tape: Tape, start: int, stop: int, work: Floats) -> None:
    for line in range(start, stop):
        op = tape.code[line, 0]
        first = tape.code[line, 1] if op >= Op.ADD else line
        second = tape.code[line, 2] if op >= Op.ADD else line
        rescue(work[line], op, tape.numbers[line, 0], work[first], work[second])


@inlined
def play(tape: Tape, a: float, b: float, side: float, work: Floats) -> None:
    """Enclose every function of time on t = a + (b - a) tau, as a Taylor model in its row of `work`.

    No breakpoint lies strictly between a and b. Jumps take the value they have from `side` on.
    """
    _play_lines(tape, int(work[len(tape.code) + _PLAYED, 0]), tape.timed, (a, b, side), True, work)
    work[len(tape.code) + _PLAYED, 0] = tape.constants


@inlined
def play_slope(tape: Tape, curve: int, centred: bool, work: Floats) -> int:
    """After `play`: enclose the curve's slope for the models in its group's arguments. Returns its line.

    A group's curves must take their turns in order.
    """
    lines = tape.curves[curve]
    _play_curve(tape, lines.start_line, lines.slope_stop, centred, work)
    return lines.slope_line


@inlined
def play_value(tape: Tape, curve: int, work: Floats) -> int:
    """The same for its value. The slope is played too, as that of the piece where the argument starts."""
    lines = tape.curves[curve]
    _play_curve(tape, lines.start_line, lines.value_stop, False, work)
    return lines.value_line


@inlined
def slope_lines(tape: Tape, curve: int) -> tuple[int, int]:
    return tape.curves[curve].start_line, tape.curves[curve].slope_stop


@inlined
def columns_of_pieces(tape: Tape, line: int) -> tuple[int, int]:
    return int(tape.numbers[line, 0]), int(tape.numbers[line, 1]) + 1


@inlined
def _play_pieces(tape: Tape, line: int, centred: bool, work: Floats) -> None:
    left, right = columns_of_pieces(tape, line)
    is_slope = tape.code[line, 0] == Op.PIECE_SLOPE
    knots = tape.tables[0, left:right]
    values = tape.tables[1, left:right]
    scratch = work[len(tape.code) + _SCRATCH]
    follow_pieces(work[line], work[tape.code[line, 1]], knots, values, is_slope, centred, scratch)


@kernel
def _play_curve(tape: Tape, start: int, stop: int, centred: bool, work: Floats) -> None:
    """A damper's table is played thousands of times a cycle, and the general loop is slow to enter."""
    for line in range(start, stop):
        first = tape.code[line, 1]
        is_plain = tape.code[line, 0] >= Op.PIECES and work[first, CUT] + work[first, NOISE] < HUGE
        if is_plain:
            _play_pieces(tape, line, centred, work)
            tidy(work[line])
        if not is_plain or work[line, CUT] == np.inf:
            _play_lines(tape, line, stop, _NO_TIME, centred, work)
            return


@kernel
def _play_lines(
    tape: Tape, start: int, stop: int, times: tuple[float, float, float], centred: bool, work: Floats
) -> None:
    a, b, side = times
    scratch = work[len(tape.code) + _SCRATCH]
    second_scratch = work[len(tape.code) + _SECOND_SCRATCH]
    with_floor = 0
    for line in range(start, stop):
        op = tape.code[line, 0]
        first = tape.code[line, 1]
        second = tape.code[line, 2]
        number = tape.numbers[line, 0]
        out = work[line]
        if op == Op.SUPPLIED:
            continue
        if op == Op.NUMBER:
            set_line(out, number, 0.0, tape.numbers[line, 1])
        elif op == Op.TIME:
            set_line(out, a, b - a, up(UNIT * (b - a)) if b > a else 0.0)
        elif op == PHASE:
            phase(out, tape.numbers[line], a, b)
        elif op == Op.STEP:
            set_line(out, 1.0 if side >= number else 0.0, 0.0, 0.0)
        elif op == Op.HOLD or op == Op.LINEAR or op == Op.SLOPE:
            _table_piece(
                out, op, tape.tables[0, first : second + 1], tape.tables[1, first : second + 1], a, b, side
            )
        elif op == Op.ADD or op == Op.SUBTRACT:
            add(out, work[first], work[second], 1.0 if op == Op.ADD else -1.0)
        elif op == Op.MULTIPLY:
            multiply(out, work[first], work[second])
        elif not work[first, CUT] + work[first, NOISE] < HUGE:
            set_unbounded(out)
        elif op >= Op.PIECES:
            _play_pieces(tape, line, centred, work)
        elif op == Op.POWER:
            power(out, work[first], number, scratch, second_scratch)
        elif op == Op.EXP:
            exponential(out, work[first], scratch)
        elif op == Op.LOG:
            logarithm(out, work[first], scratch, second_scratch)
        elif op == Op.ARCTAN:
            arc_tangent(out, work[first], scratch, second_scratch)
        elif op == Op.TANH:
            hyperbolic_tangent(out, work[first], scratch, second_scratch)
        else:
            sine = out if op == Op.SIN else second_scratch
            cosine = second_scratch if op == Op.SIN else out
            sine_cosine(sine, cosine, work[first], scratch)
        tidy(out)
        if out[CUT] == np.inf:
            _rescue_lines(tape, with_floor, line + 1, work)
            with_floor = line + 1
