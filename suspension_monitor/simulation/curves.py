"""A scalar curve of the state in a general model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pydantic import model_validator

from .._errors import InputError, suggest, under
from .._spec import Number, Numbers, Spec
from ..estimation.flow import system
from ..estimation.signals.expressions import parse
from ..estimation.signals.formulas import ARGUMENT, pieces
from ..vehicle.parts.force_tables import Force, rising, table_column

MAX_CURVES = 100


class Curve(Spec):
    """A nonlinear term of a `LinearModel`: it adds `direction` times f(y, t) to x'.

    Args:
        argument: The row that gives y from the state.
        direction: One factor for each state.
        formula: f as an expression in y and t.
        y, value: In its place, points of f that are joined by straight lines.
        outputs: By name, the factor with which f adds to an output.
        name: For messages.

    Example:
        >>> cubic = sm.Curve(argument=[1, 0], direction=[0, -1], formula="y^3")
        >>> duffing = sm.LinearModel(A=[[0, 1], [-1, -0.1]], curves=[cubic])
    """

    name: str = ""
    argument: Numbers
    direction: Numbers
    formula: str | None = None
    y: Any = None
    value: Any = None
    outputs: dict[str, Number] = {}  # noqa: RUF012 (pydantic copies it)

    @model_validator(mode="after")
    def _check(self) -> Curve:
        if (self.formula is None) == (self.y is None and self.value is None):
            raise InputError("give either a formula, or y and value.")
        self._function()
        return self

    def _function(self) -> Force:
        if self.formula is not None:
            with under("formula"):
                return Force(parse(self.formula, {"y": ARGUMENT}))
        knots = rising(self.y, "y")
        values = table_column(self.value, "value")
        if len(values) != len(knots):
            raise InputError(
                f"has {len(values)} entries, but y has {len(knots)}. Give one for each.", "value"
            )
        return Force(pieces(knots, values, ARGUMENT), float(knots[0]), float(knots[-1]))

    def _placed(
        self, name: str, row: int, size: int, outputs: Mapping[str, int]
    ) -> tuple[list[system.Term], system.Curve]:
        """The terms of its argument in the helper `row`, and itself, among `size` states."""
        for key in ("argument", "direction"):
            if (count := len(getattr(self, key))) != size:
                raise InputError(f"needs one entry for each state: {size}, not {count}.", key)
        if not any(self.argument):
            raise InputError("is all zeros, so y never moves. Put a function of t alone into q.", "argument")
        gains = {state: gain for state, gain in enumerate(self.direction) if gain}
        for output, gain in self.outputs.items():
            if output not in outputs:
                raise InputError(
                    f"the model has no such output. {suggest(output, outputs)}", "outputs", output
                )
            gains[outputs[output]] = gain
        formula, low, high, _ = self._function()
        terms = [system.Term(row, state, gain) for state, gain in enumerate(self.argument) if gain]
        return terms, system.Curve(name, row, formula, gains, low, high, f"the argument of {name}")
