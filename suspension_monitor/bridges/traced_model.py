"""A traced right-hand side as a general model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..estimation.flow import system
from ..estimation.signals.formulas import Combination, variables_in
from ..simulation.curves import Curve
from ..simulation.linear_model import LinearModel
from ..tracing.algebra.curves import TracedCurve
from ..tracing.trace import TracedSystem
from ..vehicle.parts.force_tables import Force


class _ExactCurve(Curve):
    """`argument` and `direction` are for show. The proof takes the fractions that they were rounded from."""

    traced: Any

    def _function(self) -> Force:
        return Force(self.traced.formula, self.traced.low, self.traced.high)

    def _placed(
        self, name: str, row: int, size: int, outputs: Mapping[str, int]
    ) -> tuple[list[system.Term], system.Curve]:
        _, placed = super()._placed(name, row, size, outputs)
        terms = [system.Term(row, state, gain) for state, gain in self.traced.argument]
        return terms, placed._replace(direction=self.traced.gains)


def model_of_trace(traced: TracedSystem, **settings: Any) -> LinearModel:
    rows, curves = traced
    return LinearModel(
        A=[row[:-1] for row in rows],
        q=[row[-1] for row in rows],
        curves=tuple(_curve(number, curve, len(rows)) for number, curve in enumerate(curves, 1)),
        **settings,
    )


def _curve(number: int, traced: TracedCurve, size: int) -> Curve:
    arguments = [*(each.gains for each in variables_in(traced.formula)), traced.argument]
    return _ExactCurve(
        name=f"curve {number} in {', '.join(map(_written, arguments))}"[:100].strip(),
        argument=tuple(float(dict(traced.argument).get(k, 0)) for k in range(size)),
        direction=tuple(float(traced.gains.get(k, 0)) for k in range(size)),
        formula="traced from the right-hand side",
        traced=traced,
    )


def _written(argument: Combination) -> str:
    terms = (
        f"{'-' if gain < 0 else '+'} {'' if abs(gain) == 1 else f'{abs(float(gain)):.4g}*'}x[{state}]"
        for state, gain in argument
    )
    return " ".join(terms).removeprefix("+ ")
