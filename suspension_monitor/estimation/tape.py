"""Signals flattened into a list of instructions, and the kernel that encloses them on an interval."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Integers
from .elementary import exponential, hyperbolic_tangent, logarithm, power, sine_cosine
from .jit import kernel
from .rounding import HUGE, UNIT, up
from .signals import Op, Signal, Table, in_order
from .taylor import CUT, NOISE, WIDTH, add, multiply, set_line, set_unbounded, tidy

_SCRATCH_ROWS = 2


class Tape(NamedTuple):
    code: Integers  # per instruction: op, then two operands or a table's first and last column
    numbers: Floats  # per instruction: number, radius
    tables: Floats  # times and values of all tables, side by side
    results: Integers  # the instruction that gives each signal

    def workspace(self) -> Floats:
        return np.empty((len(self.code) + _SCRATCH_ROWS, WIDTH))

    def breakpoints(self) -> Floats:
        """Every time at which some signal may jump or kink, sorted."""
        found = [self.numbers[self.code[:, 0] == Op.STEP, 0]]
        for op, first, last in self.code[np.isin(self.code[:, 0], [Op.HOLD, Op.LINEAR, Op.SLOPE])]:
            times, values = self.tables[:, first : last + 1]
            found.append(times[1:][values[1:] != values[:-1]] if op == Op.HOLD else times)
        return np.unique(np.concatenate(found))

    def edges(self, start: float, end: float) -> Floats:
        """The span, cut at every breakpoint."""
        times = self.breakpoints()
        return np.concatenate([[start], times[(times > start) & (times < end)], [end]])


def record(signals: Sequence[Signal]) -> tuple[Tape, dict[Table, slice]]:
    """A tape on which equal subexpressions stand once, and where each table went."""
    lines: dict[tuple[float, ...], int] = {}
    line_of: dict[Signal, int] = {}
    places: dict[Table, slice] = {}
    columns = 0
    for node in in_order(signals):
        operands = [*(line_of[operand] for operand in node.operands), 0, 0][:2]
        if node.table is not None:
            if node.table not in places:
                places[node.table] = slice(columns, columns + len(node.table.t))
                columns += len(node.table.t)
            operands = [places[node.table].start, places[node.table].stop - 1]
        line_of[node] = lines.setdefault((node.op, *operands, node.number, node.radius), len(lines))
    tables = np.empty((2, columns))
    for table, place in places.items():
        tables[0, place], tables[1, place] = table.t, table.value
    code = np.array([line[:3] for line in lines], np.int64)
    numbers = np.array([line[3:] for line in lines], np.float64)
    return Tape(code, numbers, tables, np.array([line_of[signal] for signal in signals], np.int64)), places


@kernel
def _table_piece(
    out: Floats, op: int, times: Floats, values: Floats, a: float, b: float, side: float
) -> None:
    """The piece that holds `side`, on [a, b]. Outside the table its end values are held."""
    row, after = 0, len(times)
    while after - row > 1:
        middle = (row + after) // 2
        if times[middle] <= side:
            row = middle
        else:
            after = middle
    if op == Op.HOLD or side < times[0] or after == len(times) or values[after] == values[row]:
        set_line(out, 0.0 if op == Op.SLOPE else values[row], 0.0, 0.0)
        return
    rise, length = values[after] - values[row], times[after] - times[row]
    if op == Op.SLOPE:
        set_line(out, rise / length, 0.0, up(3 * UNIT * abs(rise / length)))
    else:
        # Five roundings in each product; the two shares of the piece add up to at most 1.
        start = values[row] + rise * ((a - times[row]) / length)
        set_line(out, start, rise * ((b - a) / length), up(UNIT * abs(start) + 5 * UNIT * abs(rise)))


@kernel
def play(tape: Tape, a: float, b: float, side: float, work: Floats) -> None:
    """Enclose every instruction on t = a + (b - a) tau, as a Taylor model in its row of `work`.

    No breakpoint lies strictly between a and b. Jumps take the value they have from `side` on.
    """
    scratch, second_scratch = work[-1], work[-2]
    for line in range(len(tape.code)):
        op, first, second = tape.code[line, 0], tape.code[line, 1], tape.code[line, 2]
        number, out = tape.numbers[line, 0], work[line]
        if op == Op.NUMBER:
            set_line(out, number, 0.0, tape.numbers[line, 1])
        elif op == Op.TIME:
            set_line(out, a, b - a, up(UNIT * (b - a)) if b > a else 0.0)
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
        elif op == Op.POWER:
            power(out, work[first], number, scratch, second_scratch)
        elif op == Op.EXP:
            exponential(out, work[first], scratch)
        elif op == Op.LOG:
            logarithm(out, work[first], scratch, second_scratch)
        elif op == Op.TANH:
            hyperbolic_tangent(out, work[first], scratch, second_scratch)
        else:
            sine, cosine = (out, second_scratch) if op == Op.SIN else (second_scratch, out)
            sine_cosine(sine, cosine, work[first], scratch)
        tidy(out)
