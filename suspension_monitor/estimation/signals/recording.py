"""Formulas written out as a tape."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arithmetic.records import new_records, records_of
from .derivative import curve_slope
from .formulas import ARGUMENT, ZERO, Op, Signal, Table, depending_on, in_order, substitute, variables_in
from .phase import phase_numbers
from .tape import PHASE, CurveLines, Tape

_NO_CURVES = new_records(CurveLines, 0)


class _Group(NamedTuple):
    """A curve's formulas, on arguments of its own."""

    arguments: list[Signal]
    slopes: list[Signal]
    value: Signal


def _groups(curves: Sequence[Signal]) -> Iterator[_Group]:
    places = itertools.count(1)
    for formula in curves:
        leaves = [*variables_in(formula), ARGUMENT]
        arguments = [Signal(Op.SUPPLIED, number=-float(next(places))) for _ in leaves]
        for leaf, own in zip(leaves, arguments, strict=True):
            formula = substitute(formula, leaf, own)
        yield _Group(arguments, [curve_slope(formula, own) for own in arguments], formula)


def record(signals: Sequence[Signal], curves: Sequence[Signal] = ()) -> tuple[Tape, dict[Table, slice]]:
    """A tape on which equal subexpressions stand once, and where each table of time went.

    Constants come first, then functions of time, then each curve: its arguments, its slopes, and its value.
    The arguments are its `variables_in`, and then ARGUMENT.
    """
    groups = list(_groups(curves))
    arguments = [argument for group in groups for argument in group.arguments]
    slopes = [slope for group in groups for slope in group.slopes]
    values = [group.value for group in groups] + [ZERO] * (len(arguments) > len(groups))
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
    sections: list[dict[str, int]] = []
    for group in groups:
        first = len(sections)
        last = first + len(group.arguments) - 1
        played = {"start_line": writer.write(group.arguments)}
        for key, formulas in (("slope_stop", group.slopes), ("value_stop", [group.value])):
            played[key] = writer.write(filter(moving.__contains__, in_order(formulas)))
        for curve, (argument, slope) in enumerate(zip(group.arguments, group.slopes, strict=True), first):
            lines = {
                "argument_line": argument,
                "slope_line": slope,
                "value_line": group.value if curve == last else ZERO,
            }
            section = {key: writer.line_of[node] for key, node in lines.items()} | {
                "first": first,
                "last": last,
            }
            sections.append(section | played if curve == first else section)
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
        records_of(CurveLines, sections) if sections else _NO_CURVES,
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
