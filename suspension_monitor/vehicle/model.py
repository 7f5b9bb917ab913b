"""What every model offers. Code above this package asks a `Model`, and never which class it is."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._arrays import Floats
from .._spec import Spec
from ..estimation.flow.system import Curve, Term
from ..estimation.signals.formulas import Signal
from ..estimation.tube.channels import Variant
from ..estimation.tube.energy_model import Energy
from .corner import Corner
from .inputs import Input, Law, Parameter, Place
from .iso2631 import WEIGHTED
from .layout import Range
from .uncertainty import Uncertainty

STIRRED = "stirred"  # a signal for a case's model: 0 while the car is sure to be at its rest, and else 1
CORNER_SIGNALS = (
    "travel",
    "tyre_load",
    "tyre_deflection",
    "damper_force",
    "wheel_position",
    "wheel_velocity",
)


class Equations(NamedTuple):
    """The rows are those of `Model.units`, then helpers that are never reported."""

    terms: Sequence[Term]
    curves: Sequence[Curve] = ()
    variants: Sequence[Variant] = ()  # together they cover every admissible system
    energy: Energy | None = None


class Case(NamedTuple):
    """The admissible models in a part of the parameters' ranges.

    Each of their motions is one that `model` has under `doubts`, with a constant added to each signal.
    """

    model: Model
    doubts: Uncertainty
    offsets: Mapping[str, Range]  # that hold those constants; 0 where there is none
    covered: Uncertainty  # the part of the stated uncertainty that it stands for


class Model(Protocol):
    @property
    def title(self) -> str:
        """Such as "quarter car"."""

    @property
    def states(self) -> tuple[str, ...]: ...

    @property
    def units(self) -> Mapping[str, str]:
        """The unit of each state, then of each output. Empty text where it is not known."""

    @property
    def inputs(self) -> Mapping[str, Input]: ...

    @property
    def parameters(self) -> Mapping[str, Parameter]: ...

    @property
    def corners(self) -> Sequence[Corner]:
        """A general model has none."""

    @property
    def entries(self) -> Mapping[Place, Signal]:
        """The signals in the model's own settings, by their place there."""

    @property
    def notes(self) -> Sequence[str]:
        """Sentences on what looks like a slip in its tables."""

    def readable(self, name: str) -> Mapping[str, Signal]:
        """What a law for this input may use, by name."""

    def with_laws(self, laws: Mapping[str, Law]) -> Model:
        """By input. The equations then take each one's `felt` as its signal."""

    def linearised(self) -> Model:
        """Without curves: a car for small motions around rest, under a damping rate. For estimates."""

    def equilibrium(self, name: str) -> float:
        """A state's or output's value at rest, with the payload."""

    def cases(self, doubts: Uncertainty) -> Sequence[Case]:
        """They cover every motion that starts from its own rest. None where one tube serves as well."""

    def halves(self, doubts: Uncertainty) -> Sequence[Case]:
        """Two cases that cover the ranges of these doubts, or none if they cannot be cut."""

    def middle(self, doubts: Uncertainty) -> Case:
        """The single model in the middle of their ranges, with the other doubts."""

    def equations(self, signals: Mapping[str, Signal], doubts: Uncertainty | None = None) -> Equations:
        """The model under a signal for each input, after its lag. Variants come where there are doubts."""

    def with_parameters(self, values: Mapping[str, float]) -> Model:
        """The same model with other values for some of its `parameters`."""


class ModelSettings(Spec):
    """A model as users state it."""

    def _assemble(self, inputs: Mapping[str, Any]) -> Model:
        raise NotImplementedError


def model_of(settings: ModelSettings, inputs: Mapping[str, Any] | None = None) -> Model:
    """`inputs` is a scenario's table of them, where a part such as a damper's table may stand."""
    return settings._assemble(inputs or {})


def rest_of(model: Model) -> Floats:
    return np.array([model.equilibrium(name) for name in model.states])


def velocities_of(car: Model) -> list[str]:
    return [name for name in car.states if car.units[name].endswith("/s")]


def covered_signals(model: Model, name: str) -> list[str]:
    """The state or output of this name, or else that quantity at each corner that the name covers."""
    if name in model.units:
        return [name]
    return [
        corner.named(quantity)
        for corner in model.corners
        for quantity in CORNER_SIGNALS
        if name in corner.keys(quantity)
    ]


def limited_by(model: Model, name: str) -> dict[str, str]:
    """The signals that a limit of this name covers, with their units."""
    if name == WEIGHTED and model.corners:
        return {name: "m/s^2"}
    return {each: model.units[each] for each in covered_signals(model, name)}


def corners_hint(model: Model) -> str:
    """A sentence to follow the remedy for an unknown name. Empty unless there are several corners."""
    names = [corner.name for corner in model.corners]
    return f" The corners of this {model.title} are {', '.join(names)}." if len(names) > 1 else ""
