"""The general model x' = f(x, t), with each component written as an expression."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, Literal

from pydantic import PrivateAttr, model_validator

from .._errors import InputError, under
from ..estimation.flow.system import FORCING, MAX_STATES, NO_ARGUMENT, Curve, Term
from ..estimation.signals.expressions import RESERVED, parse
from ..estimation.signals.formulas import (
    ARGUMENT,
    ZERO,
    Signal,
    of_states,
    parts_of_time,
    substitute,
    variable,
    variables_in,
)
from ..tracing.user_signals import as_signal
from ..vehicle.inputs import Place
from ..vehicle.model import ModelSettings
from .curves import MAX_CURVES
from .general_model import GeneralModel


class OdeModel(ModelSettings):
    """x' = f(x, u, t), in units of your own.

    Args:
        states: Their names.
        f: An expression for each: its slope, in the states, the inputs and t.
        inputs: Their names.
        outputs: Further signals by name, each such an expression.

    Example:
        >>> pendulum = sm.OdeModel(states=["angle", "rate"], f=["rate", "-9.81*sin(angle) - 0.1*rate"])
        >>> print(sm.run(sm.Scenario(t_span=(0, 2), x0=[1, 0], model=pendulum)).status)
        ok
    """

    kind: Literal["ode"] = "ode"
    states: tuple[str, ...]
    f: tuple[Any, ...]
    inputs: tuple[str, ...] = ()
    outputs: dict[str, Any] = {}  # noqa: RUF012 (pydantic copies it)
    description: str = ""
    source: str = ""

    _general: GeneralModel = PrivateAttr()

    @model_validator(mode="after")
    def _read(self) -> OdeModel:
        self._check_names()
        names = [*self.states, *self.inputs]
        symbols = {name: of_states({k: Fraction(1)}) for k, name in enumerate(names)}
        given: dict[Place, Any] = {("f", row): entry for row, entry in enumerate(self.f)}
        given |= {("outputs", name): entry for name, entry in self.outputs.items()}
        formulas = {}
        for place, entry in given.items():
            with under(*place):
                formulas[place] = parse(entry, symbols) if isinstance(entry, str) else as_signal(entry)
        try:
            self._general = self._split(formulas)
        except RecursionError:
            raise InputError(
                "an expression is nested too deeply. Write a long product as a power.", "f"
            ) from None
        return self

    def _check_names(self) -> None:
        if not 0 < len(self.states) <= MAX_STATES - len(self.inputs) - len(self.outputs):
            raise InputError(f"needs 1 to {MAX_STATES} names, with the inputs and outputs.", "states")
        if len(self.f) != len(self.states):
            raise InputError(
                f"needs one expression for each state: {len(self.states)}, not {len(self.f)}.", "f"
            )
        seen = set()
        for key in ("states", "inputs", "outputs"):
            for name in getattr(self, key):
                if not name.isidentifier() or len(name) > 100:
                    raise InputError(
                        f"{name[:40]!r} cannot stand in an expression. Use letters, digits and _.", key
                    )
                if name in RESERVED:
                    raise InputError(f"'{name}' has a meaning in expressions already. Use another name.", key)
                if name in seen:
                    raise InputError(f"'{name}' is used twice. Give each its own name.", key)
                seen.add(name)

    def _split(self, formulas: Mapping[Place, Signal]) -> GeneralModel:
        """What is straight in the states becomes terms, and the rest curves."""
        from ..tracing.algebra.curves import curves_of  # the tracer stays off the start-up path
        from ..tracing.operations.parsed import forms_of

        size = len(self.states)
        forms = forms_of(list(formulas.values()))
        fixed = []
        directions: dict[str, list[Term]] = {name: [] for name in self.inputs}
        for row, form in enumerate(forms):
            for (column, signal), gain in form.terms.items():
                if isinstance(column, int) and column < size:
                    fixed.append(Term(row, column, _usable(gain), signal))
                elif isinstance(column, int):
                    directions[self.inputs[column - size]].append(Term(row, FORCING, _usable(gain), signal))
        curves = []
        places = list(formulas)
        for found in curves_of(forms, []):
            formula = substitute(found.formula, ARGUMENT, variable(found.argument))
            row = min(found.gains)
            with under(*places[row]):
                self._require_no_input(variables_in(formula))
            name = f"{self.states[row]}'" if row < size else str(places[row][1])
            curves.append(Curve(f"terms of {name}", NO_ARGUMENT, formula, found.gains))
        if len(curves) > MAX_CURVES:
            raise InputError(f"the limit is {MAX_CURVES} nonlinear terms. Reduce the model.", "f")
        entries = {place: sum(parts_of_time(formula), ZERO) for place, formula in formulas.items()}
        return GeneralModel(self.states, self.units, fixed, directions, entries, curves)

    def _require_no_input(self, arguments: Sequence[Any]) -> None:
        for column in (
            column for each in arguments for column, _ in each.gains if column >= len(self.states)
        ):
            name = self.inputs[column - len(self.states)]
            raise InputError(
                f"the input {name} may only be added, times a function of t. Write its expression here."
            )

    @property
    def units(self) -> dict[str, str]:
        """The unit of each state, then of each output. A general model does not know them."""
        return dict.fromkeys([*self.states, *self.outputs], "")

    def _assemble(self, inputs: Mapping[str, Any]) -> GeneralModel:
        return self._general


def _usable(gain: Fraction) -> Fraction:
    if not 1e-300 < abs(gain) < 1e300:
        raise InputError("a constant is too small or too large for doubles. Rescale it.", "f")
    return gain
