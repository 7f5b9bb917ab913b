"""What every model offers. Code above this package asks a `Model`, and never which class it is."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol

import numpy as np

from .._arrays import Floats
from .._spec import Spec
from ..estimation.flow.system import Curve, Term
from ..estimation.signals.formulas import Signal
from ..estimation.tube.channels import Channel, Variant, Width, channels_for
from ..estimation.tube.energy_model import Energy
from .layout import Range
from .tracks import Wheel

if TYPE_CHECKING:
    from .corner import Corner

Place = tuple[str | int, ...]

STIRRED = "stirred"  # a signal for a case's model: 0 while the car is sure to be at its rest, and else 1
CORNER_SIGNALS = (
    "travel",
    "tyre_load",
    "tyre_deflection",
    "damper_force",
    "wheel_position",
    "wheel_velocity",
)


class Input(NamedTuple):
    keys: tuple[str, ...]  # the names under which users may give it, the most specific first
    role: str = ""  # in a car: "damping", "setting", "road", "force", "moment", "body_force" or "wheel_force"
    unit: str = ""
    plan: Literal["held", "joined", "either", "none"] = "either"  # a value for each step, or for each edge
    default: Any = None  # as a user would give it
    default_place: Place = ()  # where that stands in the model's settings
    needs_slope: bool = False  # so it must not jump
    within: tuple[float, float] | None = None  # a range that it must not leave
    lag: float = 0.0  # s; the model feels it through a first-order lag
    # Where a damper's table is given in its place: this constant, a typical rate, stands for the table.
    # Any other signal takes the table's place, with a band as wide as the table's rates are apart.
    stand_in: Signal | None = None
    wheels: Mapping[str, Wheel] = {}  # by key: where a car's wheel runs on the road given under it
    is_optional: bool = False  # few scenarios have it, so it is listed and prepared for only where named

    def plan_lengths(self, steps: int) -> tuple[int, ...]:
        held, joined = (steps,), (steps + 1,)
        return {"held": held, "joined": joined, "either": held + joined, "none": ()}[self.plan]


class Parameter(NamedTuple):
    """A constant that may be uncertain."""

    keys: tuple[str, ...]
    value: float
    may_be_zero: bool = False


class Drift(NamedTuple):
    """An input's error changes by at most `rate` a second, and is within `start` at first."""

    rate: float
    start: float


class Uncertainty(NamedTuple):
    """By the model's own names for its inputs and parameters."""

    start: Floats  # half-widths
    inputs: dict[str, Width]
    parameters: dict[str, tuple[float, float]]
    drifts: dict[str, Drift]  # of those among `inputs` that change slowly

    def __bool__(self) -> bool:
        return bool(self.start.any() or self.inputs or self.parameters)


class Equations(NamedTuple):
    """The rows are those of `Model.units`, then helpers that are never reported."""

    terms: Sequence[Term]
    curves: Sequence[Curve] = ()
    variants: Sequence[Variant] = ()  # together they cover every admissible system
    energy: Energy | None = None


class Case(NamedTuple):
    """Some of the admissible models, where they do not all rest at one place.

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

    def linearised(self) -> Model:
        """Without curves: a car for small motions around rest, under a damping rate. For estimates."""

    def equilibrium(self, name: str) -> float:
        """A state's or output's value at rest, with the payload."""

    def cases(self, doubts: Uncertainty) -> Sequence[Case]:
        """They cover every motion that starts from its own rest. None if the doubts do not move the rest."""

    def halves(self, case: Case) -> Sequence[Case]:
        """Two narrower ones that cover it, or none."""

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


def most_specific(keys: Sequence[str], given: Container[str]) -> str | None:
    return next((key for key in keys if key in given), None)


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


def corners_hint(model: Model) -> str:
    """A sentence to follow the remedy for an unknown name. Empty unless there are several corners."""
    names = [corner.name for corner in model.corners]
    return f" The corners of this {model.title} are {', '.join(names)}." if len(names) > 1 else ""


def given_for(wanted: Input, inputs: Mapping[str, Any]) -> tuple[Any, Place]:
    """What a scenario says of an input, or else its default, and the place of that in the scenario."""
    key = most_specific(wanted.keys, inputs)
    return (
        (wanted.default, ("model", *wanted.default_place)) if key is None else (inputs[key], ("inputs", key))
    )


def input_error(
    name: str, direction: Sequence[Term], nominal: Signal, doubts: Uncertainty, by_slope: Sequence[Term] = ()
) -> list[Channel]:
    """The channels of an uncertain input. `by_slope` is what the error's own slope adds to the rows."""
    channels = channels_for(name, direction, doubts.inputs[name], nominal)
    if (drift := doubts.drifts.get(name)) is None:
        return channels
    return [each._replace(rate=drift.rate, start=drift.start, slope_direction=by_slope) for each in channels]


def all_keys(*groups: Mapping[str, Input] | Mapping[str, Parameter]) -> list[str]:
    """Every name under which one of these may be given."""
    return list(dict.fromkeys(key for group in groups for each in group.values() for key in each.keys[::-1]))
