"""Reading a scenario's [uncertainty] table."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from .._errors import InputError, suggest, under
from .._quantities import RoadSpeed
from .._spec import NonNegative, Spec, as_half_width, as_number
from ..estimation.arithmetic.rounding import sum_down, up
from ..estimation.tube.channels import Width
from ..vehicle.inputs import Input, addends, all_keys, most_specific
from ..vehicle.model import Model, corners_hint
from ..vehicle.roads.iso8608 import RoadClass, slope_intensity
from ..vehicle.uncertainty import Disturbance, Drift, Roughness, Uncertainty
from .laws import count_lags
from .loop_settings import DEFAULT_RISK, Chance
from .start_set import read_start

_MOST_ERRORS = 16  # of one input


class _SlowError(Spec):
    width: Any
    rate: NonNegative
    start: NonNegative | None = None


class _RoughRoad(Spec):
    road_class: RoadClass
    speed: RoadSpeed
    risk: Chance = DEFAULT_RISK


def require_roughness_fits(model: Model) -> None:
    if not model.corners:
        raise InputError(f"is for a car's road, and a {model.title} has none. Remove it.")
    if any(corner.parts.tyre_damping for corner in model.corners):
        raise InputError("a rough road has no bounded slope, which tyre_damping needs. Set tyre_damping = 0.")


def _roughness(value: Any, model: Model) -> Roughness:
    require_roughness_fits(model)
    if not isinstance(value, Mapping):
        raise InputError('expected a table such as { road_class = "C", speed = "80 km/h", risk = 0.01 }.')
    road = _RoughRoad(**value)
    return Roughness(up(slope_intensity(road.road_class) * road.speed), road.risk)


def read_uncertainty(given: Mapping[str, Any], model: Model, settings: Container[str]) -> Uncertainty:
    """`settings` are the keys of the [model] table."""
    found = Uncertainty(np.zeros((0, len(model.states))), {}, {})
    known = ["x0", *all_keys(model.inputs, model.parameters), *["roughness"] * bool(model.corners)]
    for key, value in given.items():
        value = value.tolist() if isinstance(value, np.ndarray) else value
        with under(key):
            _require_parts(key, given, model)
            if key not in known:
                raise InputError(
                    f"cannot be uncertain. {suggest('', known)}"
                    if key in settings
                    else f"unknown key. {suggest(key, known)}{corners_hint(model)}"
                )
            if key == "x0":
                found = found._replace(start=read_start(value, len(model.states), count_lags(model)))
                continue
            if key == "roughness" and model.corners:
                found = found._replace(roughness=_roughness(value, model))
                continue
            for name, each in model.inputs.items():
                if most_specific(each.keys, given) == key and (errors := _errors(value, each)):
                    found.inputs[name] = errors
            for name, (keys, nominal, may_be_zero) in model.parameters.items():
                if most_specific(keys, given) != key:
                    continue
                span = _range_from_zero(value, nominal) if may_be_zero else _range(value, nominal)
                if span != (nominal, nominal):
                    found.parameters[name] = span
    return found


def _require_parts(key: str, given: Container[str], model: Model) -> None:
    """A width must not pass over a corner that it names, as if that corner were covered."""
    for corner in model.corners:
        if corner.parts.spring_curve and most_specific(corner.keys("spring_stiffness"), given) == key:
            others = [each.name for each in model.corners if not each.parts.spring_curve]
            remedy = f"Write spring_stiffness_{others[0].partition('_')[0]}." if others else "Remove it."
            raise InputError(f"{corner.called('spring')} is a curve, which cannot be uncertain. {remedy}")
        if key in corner.keys("setting") and key not in all_keys(model.inputs):
            raise InputError("only a damper's map has a setting. Widen the damping instead.")


def _errors(value: Any, uncertain: Input) -> tuple[Disturbance, ...]:
    """One error, or a list of errors that add. Those without a width are left out."""
    if isinstance(value, list | tuple) and not 0 < len(value) <= _MOST_ERRORS:
        raise InputError(
            f"a list holds 1 to {_MOST_ERRORS} errors that add, but this has {len(value)}. "
            "Write it as in [{ width = 0.005, rate = 0.03 }, 0.0004]."
        )
    errors = []
    for place, entry in addends(value):
        with under(*place):
            if place and isinstance(entry, int | float) and entry < 0:
                raise InputError(
                    f"a half-width cannot be negative, got {entry:g}. An input's list holds errors that add, "
                    "and is no range: give one half-width around its value."
                )
            errors.append(_error(entry, uncertain))
    return tuple(error for error in errors if any(error.width))


def _error(value: Any, uncertain: Input) -> Disturbance:
    if isinstance(value, Mapping):
        slow = _SlowError(**value)
        with under("width"):
            width = _width(slow.width)
        start = min(math.inf if slow.start is None else slow.start, width.absolute or math.inf)
        error = Disturbance(width, Drift(slow.rate, start))
    else:
        error = Disturbance(_width(value))
    if uncertain.needs_slope and any(error.width) and not error.is_slow:
        raise InputError(
            "a road that is free to vary at every instant has no bounded slope, which tyre_damping needs. "
            "Give its rate and a width in metres, as in { width = 0.005, rate = 0.03 }, "
            "or set tyre_damping = 0."
        )
    return error


def _width(value: Any) -> Width:
    if isinstance(value, Mapping):
        raise InputError("only an input's error may be a table of width, rate and start. Give a half-width.")
    if not isinstance(value, str):
        return Width(absolute=as_half_width(value))
    try:
        percent = float(value.strip().removesuffix("%")) if value.strip().endswith("%") else None
    except ValueError:
        percent = None
    if percent is None:
        raise InputError(f'expected a number or a percentage such as "10%", got {value[:40]!r}.')
    return Width(share=up(percent / 100) if as_half_width(percent) else 0.0)


def _range_from_zero(value: Any, nominal: float) -> tuple[float, float]:
    """Of a payload. A model without one need not be in the range."""
    if isinstance(value, list | tuple) and len(value) == 2:
        low, high = map(as_number, value)
    else:
        remedy = "Give [lowest, highest], as in [0, 120]."
        if isinstance(value, list | tuple):
            raise InputError(f"a range has two ends. {remedy}")
        absolute, share = _width(value)
        if share and not nominal:
            raise InputError(f"is a share of the model's payload, which is 0. {remedy}")
        if absolute > nominal or share > up(1.0):
            raise InputError(f"as a half-width around the model's {nominal:g} kg, it goes below 0. {remedy}")
        width = up(absolute + share * nominal) if absolute or share else 0.0
        low = max(sum_down(nominal, -width), 0.0)
        high = -sum_down(-nominal, -width)
    if not 0 <= low <= high <= 1e30:
        raise InputError("a range is [lowest, highest], from 0 to 1e30 kg. Correct it.")
    if nominal and not low <= nominal <= high:
        raise InputError(f"the range must hold the model's own value, {nominal:g}. Change one of them.")
    return low, high


def _range(value: Any, nominal: float) -> tuple[float, float]:
    if isinstance(value, list | tuple):
        if len(value) != 2 or not as_number(value[0]) <= nominal <= as_number(value[1]):
            raise InputError(
                f"a range is [lowest, highest], and must hold the model's own value, {nominal:g}."
            )
        low, high = map(float, value)
    else:
        absolute, share = _width(value)
        if not absolute + share * nominal:
            return nominal, nominal
        width = up(absolute + share * nominal)
        low = math.nextafter(nominal - width, -math.inf)
        high = math.nextafter(nominal + width, math.inf)
    if not 1e-30 <= low <= high <= 1e30:
        raise InputError(f"the range reaches {'zero' if low < 1e-30 else 'past 1e30'}. Narrow it.")
    return low, high
