"""The nonlinear terms of a trace, each as a formula in one straight combination of states and in t."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.flow.system import sample
from ...estimation.signals import formulas
from ...estimation.signals.formulas import ZERO, Signal
from ...estimation.signals.recording import record
from ..refusals import SEVERAL_STATES, Nonlinear
from .forms import NO_STATE, Atom, Column, Form, rounded

Combination = tuple[tuple[int, Fraction], ...]  # the gain of each state; the first is 1
_ROUNDED_START = 1e-12  # of the size of a curve's argument


class TracedCurve(NamedTuple):
    """Adds gain * formula(y, t) to each row of `gains`. It holds while y stays between `low` and `high`."""

    argument: Combination
    formula: Signal
    gains: dict[int, Fraction]
    low: float = -math.inf
    high: float = math.inf


def curves_of(rows: Sequence[Form], fences: Iterable[Form]) -> list[TracedCurve]:
    """Terms with one argument that act on the rows in one proportion make one curve."""
    gains: dict[tuple[Atom, Signal], dict[int, Fraction]] = {}
    for row, form in enumerate(rows):
        for (column, signal), gain in form.terms.items():
            if isinstance(column, Atom):
                gains.setdefault((column, signal), {})[row] = gain
    done: dict[Atom, tuple[Combination, Signal]] = {}
    sums: dict[tuple[Combination, Combination], Signal] = {}
    for (atom, signal), by_row in gains.items():
        (argument, formula), (lead, shares) = _formula(atom, done), _combination(by_row)
        sums[argument, shares] = sums.get((argument, shares), ZERO) + rounded(lead) * (signal * formula)
    curves = [TracedCurve(argument, formula, dict(shares)) for (argument, shares), formula in sums.items()]
    for fence in fences:
        lead, argument = _combination({c: g for (c, _), g in fence.terms.items() if c != NO_STATE})  # type: ignore[misc]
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
        found |= {_combination(gains)[1] for gains in linear.values()}
    return found


def _combination(gains: dict[int, Fraction]) -> tuple[Fraction, Combination]:
    lead = gains[min(gains)]
    return lead, tuple((key, gains[key] / lead) for key in sorted(gains))


def _formula(atom: Atom, done: dict[Atom, tuple[Combination, Signal]]) -> tuple[Combination, Signal]:
    if atom in done:
        return done[atom]
    arguments: set[Combination] = set()
    operands = []
    for form in atom.operands:
        linear: dict[Signal, dict[int, Fraction]] = {}
        formula = Form({key: c for key, c in form.terms.items() if key[0] == NO_STATE}).signal()
        for (column, signal), gain in form.terms.items():
            if isinstance(column, Atom):
                argument, inner = _formula(column, done)
                arguments.add(argument)
                formula += rounded(gain) * signal * inner
            elif column != NO_STATE:
                linear.setdefault(signal, {})[column] = gain
        for signal, by_state in linear.items():
            lead, argument = _combination(by_state)
            arguments.add(argument)
            formula += rounded(lead) * signal * formulas.ARGUMENT
        operands.append(formula)
    if len(arguments) != 1:
        raise Nonlinear(atom.place + SEVERAL_STATES)
    if atom.kind == "product":
        formula = operands[0] * operands[1]
    elif atom.kind == "power":
        formula = operands[0] ** operands[1]
    else:
        formula = getattr(formulas, atom.kind)(operands[0])
    return done.setdefault(atom, (arguments.pop(), formula))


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
