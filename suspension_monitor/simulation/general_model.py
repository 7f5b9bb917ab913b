"""The equations of a general model, once its settings are read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

from ..estimation.flow.arguments import with_arguments
from ..estimation.flow.system import FORCING, Curve, Term
from ..estimation.signals.formulas import ONE, Signal, of_states
from ..estimation.tube.channels import Variant
from ..vehicle.equations.laws import law_curves
from ..vehicle.inputs import Input, Law, Parameter, Place
from ..vehicle.model import Case, Equations
from ..vehicle.uncertainty import Uncertainty, input_error


@dataclass(frozen=True)
class GeneralModel:
    """A `Model` that knows nothing of cars."""

    states: tuple[str, ...]
    units: Mapping[str, str]
    fixed: Sequence[Term]  # all that no input drives
    directions: Mapping[str, Sequence[Term]]  # each input's column of B
    entries: Mapping[Place, Signal]
    curves: Sequence[Curve] = ()
    notes: tuple[()] = ()
    corners: tuple[()] = ()
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    laws: Mapping[str, Law] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return "nonlinear model" if self.curves or self.laws else "linear model"

    @cached_property
    def inputs(self) -> dict[str, Input]:
        return {name: Input((name,)).under(self.laws.get(name)) for name in self.directions}

    def readable(self, name: str) -> dict[str, Signal]:
        return {state: of_states({k: Fraction(1)}) for k, state in enumerate(self.states)}

    def with_laws(self, laws: Mapping[str, Law]) -> GeneralModel:
        return replace(self, laws=laws)

    def linearised(self) -> GeneralModel:
        fixed = [term for term in self.fixed if term.row < len(self.units)]
        return replace(self, curves=(), fixed=fixed, laws={})

    def equilibrium(self, name: str) -> float:
        return 0.0

    def cases(self, doubts: Uncertainty) -> tuple[()]:
        return ()

    def halves(self, doubts: Uncertainty) -> tuple[()]:
        return ()

    def middle(self, doubts: Uncertainty) -> Case:
        return Case(self, doubts, {}, doubts)

    def with_parameters(self, values: Mapping[str, float]) -> GeneralModel:
        return self

    def equations(self, signals: Mapping[str, Signal], doubts: Uncertainty | None = None) -> Equations:
        terms = list(self.fixed)
        curves = list(self.curves)
        for name, direction in self.directions.items():
            if name in self.laws:
                curves += law_curves(name, direction, signals[name], doubts)
                continue
            terms += [
                Term(row, FORCING, coefficient, signals[name] if signal is ONE else signal * signals[name])
                for row, _, coefficient, signal in direction
            ]
        height = max([len(self.units), *(curve.argument + 1 for curve in curves)])
        terms, curves = with_arguments(terms, curves, height)
        if not doubts:
            return Equations(terms, curves)
        channels = []
        for name in doubts.inputs:
            channels += input_error(name, self.directions[name], signals[name], doubts)
        return Equations(terms, curves, [Variant(terms, channels)])
