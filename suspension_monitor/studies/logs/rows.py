"""A model's own equations in numpy, for many states at once."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from ..._arrays import Floats
from ...estimation.flow.system import sample
from ...estimation.signals.formulas import (
    ARGUMENT,
    TIME,
    Op,
    Signal,
    Variable,
    constant_value,
    depending_on,
    in_order,
)
from ...estimation.signals.recording import record
from ...vehicle.model import Model

_Values = dict[Signal, Floats | float]
_UFUNCS: dict[Op, Callable[..., Floats]] = {
    Op.ADD: np.add,
    Op.SUBTRACT: np.subtract,
    Op.MULTIPLY: np.multiply,
    **{op: getattr(np, op.name.lower()) for op in (Op.EXP, Op.LOG, Op.SIN, Op.COS, Op.TANH, Op.ARCTAN)},
}
_FAR = 1e4  # of a table's span, to which its end pieces run on


class Rows:
    """The slopes of the states, and then the outputs. `free` are the inputs that each call is given."""

    def __init__(self, model: Model, signals: Mapping[str, Signal], free: list[str]) -> None:
        self.size = len(model.states)
        self._markers = {name: Signal(Op.SUPPLIED, number=1.0) for name in free}
        acting = {name: model.inputs[name].felt or signal for name, signal in signals.items()} | self._markers
        terms, curves, *_ = model.equations(acting)
        height = max([len(model.units), *(term.row + 1 for term in terms)])
        #: What is constant, by row and state. The last column is the forcing.
        self.fixed = np.zeros((height, self.size + 1))
        self._scaled: dict[Signal, Floats] = {}
        for row, column, coefficient, signal in terms:
            if (value := constant_value(signal)) is not None:
                self.fixed[row, column] += float(coefficient) * value
            else:
                self._scaled.setdefault(signal, 0 * self.fixed)[row, column] += float(coefficient)
        self._curves = []
        for curve in curves:
            direction = np.zeros((height, 1))
            direction[list(curve.direction), 0] = [float(gain) for gain in curve.direction.values()]
            self._curves.append((curve.argument, direction, self._program([curve.formula]), curve.formula))
        self._of_terms = self._program(list(self._scaled))
        touched = [*self._scaled.values(), *(direction for _, direction, _, _ in self._curves)]
        #: By row: whether `fixed` is all of it.
        self.is_straight = ~np.any([np.zeros(height), *(each.any(axis=1) for each in touched)], axis=0)

    def __call__(self, t: Floats, x: Floats, inputs: Mapping[str, Floats]) -> Floats:
        """`x` is by state and case, and so are the rows."""
        values: _Values = {marker: inputs[name] for name, marker in self._markers.items()}
        rows = self.fixed[:, :-1] @ x + self.fixed[:, -1:]
        _run(self._of_terms, values, t, x)
        for signal, matrix in self._scaled.items():
            rows += values[signal] * (matrix[:, :-1] @ x + matrix[:, -1:])
        for argument, direction, program, formula in self._curves:
            values[ARGUMENT] = rows[argument]
            _run(program, values, t, x)
            rows += direction * values[formula]
        return rows

    def _program(self, roots: list[Signal]) -> list[tuple[Signal, Callable[..., Floats | float]]]:
        nodes = in_order(roots)
        moving = depending_on([node for node in nodes if node.op == Op.SUPPLIED], roots)
        needed = {*roots, *(operand for node in moving for operand in node.operands)}
        given = {ARGUMENT, *self._markers.values()}
        return [(node, _step(node, node in moving)) for node in nodes if node in needed and node not in given]


def _run(
    program: list[tuple[Signal, Callable[..., Floats | float]]], values: _Values, t: Floats, x: Floats
) -> None:
    for node, step in program:
        values[node] = step(values, t, x)


def _step(node: Signal, is_moving: bool) -> Callable[..., Floats | float]:
    if not is_moving:
        if (constant := constant_value(node)) is not None:
            return lambda values, t, x: constant
        tape = record([node])[0]
        return lambda values, t, x: t if node is TIME else sample(tape, t)[0][:, 0]
    if isinstance(node, Variable):
        gains = [(state, float(gain)) for state, gain in node.gains]
        return lambda values, t, x: sum(gain * x[state] for state, gain in gains)
    if node.op == Op.POWER:
        return lambda values, t, x: np.power(values[node.operands[0]], node.number)
    if node.table is None:
        function = _UFUNCS[node.op]
        return lambda values, t, x: function(*(values[operand] for operand in node.operands))
    knots, levels = node.table.t, node.table.value
    reach = _FAR * np.ptp(knots)
    slopes = np.diff(levels) / np.diff(knots)
    knots = np.r_[knots[0] - reach, knots, knots[-1] + reach]
    levels = np.r_[levels[0] - reach * slopes[0], levels, levels[-1] + reach * slopes[-1]]
    return lambda values, t, x: np.interp(values[node.operands[0]], knots, levels)
