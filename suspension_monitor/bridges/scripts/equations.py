"""The equations that a proof was about, written for an engineer to check against the code."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from ...estimation.flow.system import FORCING, Curve
from ...estimation.signals.formulas import (
    ARGUMENT,
    MAX_TIME,
    Op,
    Signal,
    Table,
    Variable,
    depending_on,
    in_order,
    ramp,
    variables_in,
)
from ...monitor.result import Result
from ...simulation.input_errors import equations_with

Sum = dict[tuple[str, ...], float]  # the coefficient of each product of factors

_LONGEST_REPEATED = 40  # characters; a longer part that is used twice gets a name
_MOST_LISTED_ROWS = 8
_BACKWARDS = "The solve runs backwards: here t stands for the script's -t."


def written_equations(result: Result) -> list[str]:
    """One for each state and output, then the curves, tables and parts that they name.

    They are read from the model that the proof was given. Terms that only enclose a rounding are left out.
    """
    model = result.scenario._model
    felt = {name: result.scenario._felt(name, each) for name, each in result.scenario._signals.items()}
    terms, curves, *_ = equations_with(result.scenario._errors, model, felt)
    writer = _Writer([*(term.signal for term in terms), *(curve.formula for curve in curves)], model.states)
    rows: dict[int, Sum] = {}
    for row, column, coefficient, signal in terms:
        state = () if column == FORCING else (model.states[column],)
        _add(rows.setdefault(row, {}), _product(writer.sums[signal], {state: float(coefficient)}))
    definitions = []
    for number, curve in enumerate(curves, 1):
        others = "x, " * bool(variables_in(curve.formula))
        call = f"f{number}({others}{_text(rows[curve.argument])})"
        for row, gain in curve.direction.items():
            _add(rows.setdefault(row, {}), {(call,): float(gain)})
        definitions.append(f"f{number}({others}y) = {_text(writer.sums[curve.formula])}{_domain(curve)}")
    sides = [f"{name}'" if name in model.states else name for name in model.units]
    equations = [f"{side} = {_text(rows.get(row, {}))}" for row, side in enumerate(sides)]
    return [*equations, *definitions, *writer.definitions, *([_BACKWARDS] if result._clock < 0 else [])]


class _Writer:
    """Writes every node of some formulas as a sum."""

    def __init__(self, roots: list[Signal], states: Sequence[str]) -> None:
        self._states = states
        self.sums: dict[Signal, Sum] = {}
        self.definitions: list[str] = []
        nodes = in_order(roots)
        uses = Counter(roots)
        for node in reversed(nodes):
            if uses[node] and not _is_rounding(node):
                uses.update(set(node.operands))
        in_curve = depending_on([ARGUMENT], roots)
        of_states = depending_on([node for node in nodes if isinstance(node, Variable)], roots)
        for node in nodes:
            found = self._sum(node) if uses[node] else {}
            if uses[node] > 1 and len(text := _text(found)) > _LONGEST_REPEATED:
                arguments = ["x"] * (node in of_states) + ["y"] * (node in in_curve)
                found = self._named("g", ", ".join(arguments) or "t", text)
            self.sums[node] = found

    def _named(self, letter: str, argument: str, meaning: str) -> Sum:
        name = f"{letter}{len(self.definitions) + 1}({argument})"
        self.definitions.append(f"{name} = {meaning}")
        return {(name,): 1.0}

    def _sum(self, node: Signal) -> Sum:
        operands = [self.sums[operand] for operand in node.operands]
        if isinstance(node, Variable):
            return {(self._states[state],): float(gain) for state, gain in node.gains}
        match node.op:
            case Op.NUMBER:
                return {(): node.number} if node.number else {}
            case Op.TIME | Op.SUPPLIED:
                return {("t" if node.op == Op.TIME else "y",): 1.0}
            case Op.STEP:
                # At this many digits, the two doubles around one instant give one step.
                return {(f"step(t {'-' if node.number >= 0 else '+'} {abs(node.number):.14g})",): 1.0}
            case Op.ADD | Op.SUBTRACT:
                return _add(dict(operands[0]), operands[1], 1 if node.op == Op.ADD else -1)
            case Op.MULTIPLY:
                return _product(*operands)
            case Op.POWER:
                return {(f"{_factor(operands[0])}^{node.number:.6g}",): 1.0}
            case Op.PIECES if node.table is ramp(ARGUMENT).table:
                return {(f"max({_text(operands[0])}, 0)",): 1.0}
            case Op.PIECES if node.table:
                points = ", ".join(
                    f"({x:.6g}, {y:.6g})" for x, y in zip(node.table.t, node.table.value, strict=True)
                )
                name = f"line{len(self.definitions) + 1}"
                self.definitions.append(f"{name} runs straight through {points}, and on past the ends")
                return {(f"{name}({_text(operands[0])})",): 1.0}
        if node.table:
            return self._named("table", "t", _described(node.table))
        return {(f"{node.op.name.lower()}({_text(operands[0])})",): 1.0}


def _is_rounding(node: Signal) -> bool:
    """A radius around zero, times its size."""
    return node.op == Op.MULTIPLY and any(part.op == Op.NUMBER and not part.number for part in node.operands)


def _add(total: Sum, more: Sum, sign: int = 1) -> Sum:
    for factors, coefficient in more.items():
        total[factors] = total.get(factors, 0.0) + sign * coefficient
        if not total[factors]:
            del total[factors]
    return total


def _product(first: Sum, second: Sum) -> Sum:
    """A number is multiplied out. Beside anything else, a sum keeps its brackets."""
    if set(first) - {()} and set(second) - {()}:
        first = first if len(first) == 1 else {(_factor(first),): 1.0}
        second = second if len(second) == 1 else {(_factor(second),): 1.0}
    return {left + right: a * b for left, a in first.items() for right, b in second.items()}


def _factor(parts: Sum) -> str:
    text = _text(parts)
    is_single = list(parts.values()) == [1] and len(next(iter(parts))) == 1 and "^" not in text
    return text if is_single else f"({text})"


def _text(parts: Sum) -> str:
    constant_last = sorted(parts.items(), key=lambda part: not part[0])
    signed = (f"{'-' if gain < 0 else '+'} {_term(abs(gain), factors)}" for factors, gain in constant_last)
    text = " ".join(signed) or "0"
    return f"-{text[2:]}" if text.startswith("- ") else text.removeprefix("+ ")


def _term(size: float, factors: Iterable[str]) -> str:
    powers = []
    for factor, same in groupby(factors):
        count = len(list(same))
        base = f"({factor})" if "^" in factor else factor
        powers.append(factor if count == 1 else f"{base}^{count}")
    number = f"{size:.6g}"
    return "*".join(powers if number == "1" and powers else [number, *powers])


def _domain(curve: Curve) -> str:
    limits = [
        f"y {sign} {end:.6g}" for sign, end in ((">=", curve.low), ("<=", curve.high)) if math.isfinite(end)
    ]
    return f", for {' and '.join(limits)}" if limits else ""


def _described(table: Table) -> str:
    is_own = np.abs(table.t) < MAX_TIME  # a trace adds rows that hold its ends for ever
    is_own[:-1] &= np.nextafter(table.t[:-1], np.inf) < table.t[1:]  # and for a switch between two doubles
    times = table.t[is_own]
    values = table.value[is_own]
    joining = "held" if table.interpolation == "hold" else "joined linearly"
    if len(times) > _MOST_LISTED_ROWS:
        return (
            f"{len(times):,} values from t = {times[0]:.9g} to {times[-1]:.9g}, between "
            f"{table.value.min():.6g} and {table.value.max():.6g}, {joining}"
        )
    rows = [f"{value:.6g} at t = {time:.9g}" for time, value in zip(times, values, strict=True)]
    is_lead_in = not len(values) or table.value[0] != values[0]
    return ", ".join([*([f"{table.value[0]:.6g} at first"] if is_lead_in else []), *rows, joining])
