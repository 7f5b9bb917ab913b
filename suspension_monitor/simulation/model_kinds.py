"""The kinds of model that a scenario may name."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._errors import InputError
from .._spec import Spec, of_kind
from ..vehicle.cars.quarter_car import QuarterCar
from ..vehicle.cars.whole_cars import FullCar, HalfCar
from .linear_model import LinearModel
from .ode_model import OdeModel

AnyModel = QuarterCar | HalfCar | FullCar | LinearModel | OdeModel
_KINDS: dict[str, type[Spec]] = {
    "quarter-car": QuarterCar,
    "half-car": HalfCar,
    "full-car": FullCar,
    "linear": LinearModel,
    "ode": OdeModel,
}


def as_model(given: Any) -> Any:
    if isinstance(given, Mapping):
        return of_kind(given, _KINDS)
    if not isinstance(given, AnyModel):
        kinds = ", ".join(f"a {kind.__name__}" for kind in _KINDS.values())
        raise InputError(f"expected {kinds} or load_model(name), got {repr(given)[:60]}.")
    return given
