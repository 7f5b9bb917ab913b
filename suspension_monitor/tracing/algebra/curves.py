"""The nonlinear terms of a trace, each as a formula in straight combinations of states and in t."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.flow.system import sample
from ...estimation.signals import formulas
from ...estimation.signals.formulas import (
    ARGUMENT,
    ZERO,
    Combination,
    Signal,
    normalised,
    substitute,
    variable,
    variables_in,
)
from ...estimation.signals.recording import record
from .forms import NO_STATE, Atom, Column, Form, rounded

_ROUNDED_START = 1e-12  # of the size of a curve's argument


class TracedCurve(NamedTuple):
    """Adds gain * formula to each row of `gains`. It holds while y stays between `low` and `high`.

    The formula is one of y, which is the `argument`, of t, and of further variables.
    """

    argument: Combination
    formula: Signal
    gains: dict[int, Fraction]
    low: float = -math.inf
    high: float = math.inf


def curves_of(rows: Sequence[Form], fences: Iterable[Form]) -> list[TracedCurve]:
    """Terms that act on the rows in one proportion make one curve, if one of them has all its arguments."""
    gains: dict[tuple[Atom, Signal], dict[int, Fraction]] = {}
    for row, form in enumerate(rows):
        for (column, signal), gain in form.terms.items():
            if isinstance(column, Atom):
                gains.setdefault((column, signal), {})[row] = gain
    done: dict[Atom, Signal] = {}
    terms = []
    for (atom, signal), by_row in gains.items():
        lead, shares = normalised(by_row)
        formula = rounded(lead) * (signal * _of_atom(atom, done))
        terms.append((frozenset(variables_in(formula)), shares, formula))
    sums: dict[tuple[frozenset[Signal], Combination], Signal] = {}
    for arguments, shares, formula in sorted(terms, key=lambda term: -len(term[0])):
        key = next((key for key in sums if key[1] == shares and arguments <= key[0]), (arguments, shares))
        sums[key] = sums.get(key, ZERO) + formula
    curves = []
    for (_, shares), formula in sums.items():
        for last in variables_in(formula)[-1:]:
            curves.append(TracedCurve(last.gains, substitute(formula, last, ARGUMENT), dict(shares)))
    for fence in fences:
        lead, argument = normalised({c: g for (c, _), g in fence.terms.items() if c != NO_STATE})  # type: ignore[misc]
        if all(curve.argument != argument for curve in curves):
            curves.append(TracedCurve(argument, ZERO, {}))
        end = math.nextafter(float(-fence.offset / lead), -math.inf if lead > 0 else math.inf)
        for k, curve in enumerate(curves):
            if curve.argument == argument:
                ends = {"high": min(curve.high, end)} if lead > 0 else {"low": max(curve.low, end)}
                curves[k] = curve._replace(**ends)  # type: ignore[arg-type]
    return curves


def with_room_at_start(curve: TracedCurve, start: Floats, sizes: Floats) -> TracedCurve:
    """No enclosure of a state that starts on a table's end stays within it. So the last piece runs on."""
    argument = sum(float(gain) * start[state] for state, gain in curve.argument)
    room = _ROUNDED_START * float(sum(abs(float(gain)) * sizes[state] for state, gain in curve.argument))
    return curve._replace(
        low=curve.low - room if abs(argument - curve.low) <= room else curve.low,
        high=curve.high + room if abs(argument - curve.high) <= room else curve.high,
    )


def combinations_in(form: Form) -> set[Combination]:
    """The straight combinations of states that it depends on."""
    found: set[Combination] = set()
    seen: set[Atom] = set()
    waiting = [form]
    while waiting:
        linear: dict[Signal, dict[int, Fraction]] = {}
        for (column, signal), gain in waiting.pop().terms.items():
            if isinstance(column, Atom):
                waiting += () if column in seen else column.operands
                seen.add(column)
            elif column != NO_STATE:
                linear.setdefault(signal, {})[column] = gain
        found |= {normalised(gains)[1] for gains in linear.values()}
    return found


def formula_of(form: Form, done: dict[Atom, Signal]) -> Signal:
    """With a variable for each straight combination. `done` keeps the atoms that are written already."""
    linear: dict[Signal, dict[int, Fraction]] = {}
    formula = Form({key: c for key, c in form.terms.items() if key[0] == NO_STATE}).signal()
    for (column, signal), gain in form.terms.items():
        if isinstance(column, Atom):
            formula += rounded(gain) * signal * _of_atom(column, done)
        elif column != NO_STATE:
            linear.setdefault(signal, {})[column] = gain
    for signal, by_state in linear.items():
        lead, combination = normalised(by_state)
        formula += rounded(lead) * signal * variable(combination)
    return formula


def _of_atom(atom: Atom, done: dict[Atom, Signal]) -> Signal:
    if atom not in done:
        operands = [formula_of(form, done) for form in atom.operands]
        if atom.kind == "product":
            done[atom] = operands[0] * operands[1]
        elif atom.kind == "power":
            done[atom] = operands[0] ** operands[1]
        else:
            done[atom] = getattr(formulas, atom.kind)(operands[0])
    return done[atom]


_IN_NUMBERS = {"product": np.multiply, "ramp": lambda a: np.maximum(a, 0)}


class Numbers:
    """Forms in floating point, at some times with a state for each."""

    def __init__(self, times: Floats, states: Floats) -> None:
        self._times = times
        self._columns: dict[Column, Floats] = {NO_STATE: np.ones(len(times)), **dict(enumerate(states.T))}

    def of_column(self, column: Column) -> Floats:
        if column not in self._columns:
            assert isinstance(column, Atom)
            function = _IN_NUMBERS.get(column.kind) or getattr(np, column.kind)
            self._columns[column] = function(*map(self.of_form, column.operands))  # type: ignore[operator]
        return self._columns[column]

    def of_form(self, form: Form) -> Floats:
        found = np.zeros(len(self._times))
        for column, entry in form.entries().items():
            gain = sample(record([entry])[0], self._times)[0][:, 0] if isinstance(entry, Signal) else entry
            found += np.where(gain, gain * self.of_column(column), 0.0)
        return found
