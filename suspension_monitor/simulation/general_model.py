"""The equations of a general model, once its settings are read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from ..estimation.flow.system import FORCING, Curve, Term
from ..estimation.signals.formulas import ONE, Signal
from ..estimation.tube.channels import Variant
from ..vehicle.inputs import Input, Parameter, Place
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

    @property
    def title(self) -> str:
        return "nonlinear model" if self.curves else "linear model"

    @cached_property
    def inputs(self) -> dict[str, Input]:
        return {name: Input((name,)) for name in self.directions}

    def linearised(self) -> GeneralModel:
        return replace(self, curves=(), fixed=[term for term in self.fixed if term.row < len(self.units)])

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
        for name, direction in self.directions.items():
            terms += [
                Term(row, FORCING, coefficient, signals[name] if signal is ONE else signal * signals[name])
                for row, _, coefficient, signal in direction
            ]
        if not doubts:
            return Equations(terms, self.curves)
        channels = []
        for name in doubts.inputs:
            channels += input_error(name, self.directions[name], signals[name], doubts)
        return Equations(terms, self.curves, [Variant(terms, channels)])
