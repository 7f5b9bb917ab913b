"""Formulas written out as a tape."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ..arithmetic.records import new_records
from .derivative import curve_slope
from .formulas import ARGUMENT, Op, Signal, Table, depending_on, in_order, substitute
from .phase import phase_numbers
from .tape import PHASE, CurveLines, Tape

_CURVE_LINES = new_records(CurveLines, 0).dtype


def record(signals: Sequence[Signal], curves: Sequence[Signal] = ()) -> tuple[Tape, dict[Table, slice]]:
    """A tape on which equal subexpressions stand once, and where each table of time went.

    Constants come first, then functions of time, then each curve: its argument, its slope, and its value.
    """
    arguments = [Signal(Op.SUPPLIED, number=-1.0 - k) for k in range(len(curves))]
    slopes = [
        substitute(curve_slope(curve), ARGUMENT, own) for curve, own in zip(curves, arguments, strict=True)
    ]
    values = [substitute(curve, ARGUMENT, own) for curve, own in zip(curves, arguments, strict=True)]
    roots = [*signals, *slopes, *values]
    nodes = in_order(roots)
    constant = set[Signal]()
    moving = depending_on(arguments, slopes + values)
    for node in nodes:
        if node.op == Op.NUMBER or (node.operands and constant.issuperset(node.operands)):
            constant.add(node)
    needed = set(roots)
    writer = _Writer()
    for node in reversed(nodes):
        if node in needed and node.op in (Op.SIN, Op.COS) and (numbers := phase_numbers(node.operands[0])):
            writer.phases[node] = numbers
        elif node in needed:
            needed.update(node.operands)

    constants = writer.write(node for node in nodes if node in needed and node in constant)
    timed = writer.write(node for node in nodes if node in needed and node not in moving)
    sections = []
    for argument, slope, value in zip(arguments, slopes, values, strict=True):
        first = writer.write([argument]) - 1
        stops = [writer.write(filter(moving.__contains__, in_order([root]))) for root in (slope, value)]
        sections.append((first, *stops, writer.line_of[slope], writer.line_of[value], 0, 0, 0))
    tables = np.empty((2, writer.columns))
    for table, place in (*writer.of_time.items(), *writer.of_operands.items()):
        tables[0, place] = table.t
        tables[1, place] = table.value
    return Tape(
        np.array([line[:3] for line in writer.lines], np.int64),
        np.array([line[3:] for line in writer.lines], np.float64),
        tables,
        np.array([writer.line_of[signal] for signal in signals], np.int64),
        constants,
        timed,
        np.array(sections, _CURVE_LINES),
    ), writer.of_time


class _Writer:
    def __init__(self) -> None:
        self.lines: dict[tuple[float, ...], int] = {}
        self.line_of: dict[Signal, int] = {}
        self.phases: dict[Signal, tuple[float, ...]] = {}
        self.of_time: dict[Table, slice] = {}
        self.of_operands: dict[Table, slice] = {}
        self.columns = 0

    def write(self, nodes: Iterable[Signal]) -> int:
        """Append the nodes that have no line yet. Returns the number of lines."""
        for node in nodes:
            if node not in self.line_of:
                self.line_of[node] = self._line(node.op, *self._fields(node), 0, 0, 0)
        return len(self.lines)

    def _line(self, *fields: float) -> int:
        return self.lines.setdefault(fields, len(self.lines))

    def _fields(self, node: Signal) -> tuple[float, ...]:
        if node in self.phases:
            return self._line(PHASE, 0, 0, *self.phases[node]), 0, 0, 0
        first, second = [*(self.line_of[operand] for operand in node.operands), 0, 0][:2]
        if node.table is None:
            return first, second, node.number, node.radius
        places = self.of_operands if node.operands else self.of_time
        if node.table not in places:
            places[node.table] = slice(self.columns, self.columns + len(node.table.t))
            self.columns += len(node.table.t)
        ends = places[node.table].start, places[node.table].stop - 1
        return (first, 0, *ends) if node.operands else (*ends, 0, 0)
