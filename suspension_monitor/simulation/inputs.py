"""Reading a scenario's [inputs] table."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import InputError, suggest, under
from .._spec import of_kind
from ..estimation.flow.system import sample
from ..estimation.signals.formulas import Op, Signal, constant_value, log
from ..estimation.signals.poles import require_finite
from ..estimation.signals.recording import record
from ..tracing.user_signals import as_signal, require_defined
from ..vehicle.corner import CornerSettings
from ..vehicle.inputs import Input, all_keys, given_for
from ..vehicle.model import Model, corners_hint
from ..vehicle.parts.damper import NEEDS_KIND, Damper
from ..vehicle.roads.continuity import require_slope
from ..vehicle.roads.named import ROADS, Road
from ..vehicle.roads.tracks import DrivenTable, Wheel

# A setting may pass its map's end by this share of the map: a rounding, not a step outside.
_ROUNDING = 1e-9


def require_known_inputs(model: Model, given: Mapping[str, Any]) -> None:
    known = all_keys(model.inputs)
    for name in given:
        if name not in known:
            raise unknown_input(model, name).under("inputs")


def unknown_input(model: Model, name: str) -> InputError:
    if any(name in corner.keys("setting") for corner in model.corners):
        return InputError("only a damper's map has a setting. Give one as the damping, or remove this.", name)
    if model.corners and name in CornerSettings.model_fields:
        return InputError("is a part of the car, not an input. Put it among the model's keys.", name)
    remedy = suggest(name, all_keys(model.inputs)) + corners_hint(model)
    return InputError(f"the model has no such input. {remedy}", name)


def read_inputs(model: Model, inputs: Mapping[str, Any], span: tuple[float, ...]) -> dict[str, Signal]:
    """A signal for each of the model's inputs, before any lag."""
    signals = {}
    for name, wanted in model.inputs.items():
        given, place = given_for(wanted, inputs)
        if given is None and place[0] != "inputs":
            # Where no corner has it, the one key that covers them all is what is missing.
            key = name if any(other.startswith(wanted.keys[-1]) for other in inputs) else wanted.keys[-1]
            raise InputError("is missing. Give it as a number, an expression or a table.", "inputs", key)
        wheel = wanted.wheels.get(str(place[-1]), Wheel())
        with under(*place):
            signals[name] = wanted.stand_in or _read(wanted, given, wheel, *span)
    return signals


def named_road(given: Any) -> Road | None:
    """The road that a checked input names, if it names one."""
    if isinstance(given, Mapping) and "kind" in given:
        given = of_kind(given, ROADS)
    return given if isinstance(given, Road) else None


def _read(wanted: Input, given: Any, wheel: Wheel, start: float, end: float) -> Signal:
    is_damping = wanted.role == "damping"
    kind = given.get("kind") if isinstance(given, Mapping) else getattr(given, "kind", None)
    if kind == "damper":
        raise InputError("a damper's table can only be the damping of a car. Move it there.")
    if is_damping and kind is None and isinstance(given, Mapping) and "velocity" in given:
        raise InputError(f"is missing. {NEEDS_KIND}", "kind")
    if isinstance(given, Mapping) and "kind" in given:
        given = of_kind(given, {"damper": Damper} if is_damping else ROADS)
    if isinstance(given, DrivenTable):
        given = given.under(wheel)
    signal = given._signal(end, wheel) if isinstance(given, Road) else as_signal(given, (start, end))
    require_defined(signal, start, end)
    if is_damping and (constant_value(signal) or 0) < 0:
        raise InputError("cannot be negative. For an active element, use the force input.")
    require_admissible(wanted, signal, start, end)
    return signal


def require_admissible(wanted: Input, signal: Signal, start: float, end: float) -> None:
    """Refuse a signal that the model cannot take on this span."""
    if wanted.needs_slope:
        require_slope(signal, start, end)
    if wanted.within is None:
        return
    tape, _ = record([signal])
    edges = tape.edges(start, end)
    sides = np.r_[edges[:-1], np.nextafter(edges[1:], -np.inf)]
    require_within(wanted, sample(tape, np.r_[edges[:-1], edges[1:]], sides)[0])
    if signal.op not in (Op.NUMBER, Op.HOLD, Op.LINEAR):
        low, high = allowed_range(wanted)
        try:
            require_finite(record([log(signal - low), log(high - signal)])[0], edges)
        except InputError:
            raise _outside(wanted.within, "leaves") from None


def require_within(wanted: Input, values: np.ndarray) -> None:
    if wanted.within is not None:
        low, high = allowed_range(wanted)
        for value in values[(values < low) | (values > high)][:1]:
            raise _outside(wanted.within, f"reaches {value:g}, outside")


def allowed_range(wanted: Input) -> tuple[float, float]:
    low, high = wanted.within or (-math.inf, math.inf)
    return low - _ROUNDING * (high - low), high + _ROUNDING * (high - low)


def _outside(within: tuple[float, float], how: str) -> InputError:
    return InputError(
        f"{how} the damper's map, which covers {within[0]:g} to {within[1]:g}. "
        "Keep it inside, or extend the map."
    )
