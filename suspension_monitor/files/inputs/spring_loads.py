"""The force in a spring when its car is at rest, from a model whose files are still to be read."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..._errors import InputError
from ...simulation.model_kinds import as_model
from ...vehicle.cars.whole_cars import AXLES
from ...vehicle.corner import PART_TABLES
from ...vehicle.layout import GRAVITY

_MAY_BE_FILES = (*PART_TABLES, "damping", "setting")


def spring_load(model: Mapping[str, Any], place: tuple[str | int, ...]) -> float | None:
    """For the spring at `place`. None if the model is faulty, which is reported when it is built."""
    axles = {name: _plain(model[name]) for name in AXLES if isinstance(model.get(name), Mapping)}
    try:
        car = as_model({**model, **axles} if axles else _plain(model))._assemble({"damping": 0})
    except InputError:
        return None
    axle = tuple(key for key in place if key in AXLES)
    for corner in car.corners:
        if corner.place == axle:
            return float(corner.share * car.body[0].inertia * GRAVITY / corner.parts.motion_ratio)
    return None


def _plain(corner: Mapping[str, Any]) -> dict[str, Any]:
    """The load does not depend on the parts."""
    kept = {key: value for key, value in corner.items() if key not in _MAY_BE_FILES}
    return kept | {"spring_stiffness": 1.0}
