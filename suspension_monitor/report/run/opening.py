"""What a reader wants to know first: the car, the road, the uncertainty, and what happened."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ...files.storage.toml_text import toml_value
from ...monitor.result import Result
from ...monitor.ride_wording import happenings
from ...simulation.scenario import Scenario
from ...vehicle.corner import Corner
from ...vehicle.inputs import given_for

_LONGEST = 90  # characters of one value
_UNITS = dict.fromkeys(
    ["height", "depth", "length", "at", "amplitude", "wavelength", "spacing", "offset"], "m"
) | {"speed": "m/s"}


def opening(result: Result) -> list[str]:
    scenario = result.scenario
    start, end = scenario.t_span
    lines = [f"{_subject(scenario)}, from t = {start:.12g} to {end:.12g} s."]
    axles = {corner.place: corner for corner in scenario._model.corners}
    lines += [_suspension(scenario, corner) for corner in axles.values()]
    written = scenario._origin.document if scenario._origin else {"inputs": scenario.inputs}
    lines += _roads(written.get("inputs", {})) if axles else []
    widths = [
        f"{key} {_short(value)}".rstrip()
        for key, value in written.get("uncertainty", scenario.uncertainty).items()
    ]
    lines.append(f"Uncertain: {'; '.join(widths)}." if widths else "Nothing is uncertain.")
    if axles and not result._record.is_empty:
        lines += list(happenings(result._record)) or [
            "In the numerical solution, no stop is hit and no wheel lifts."
        ]
    return lines


def _subject(scenario: Scenario) -> str:
    model = scenario._model
    if not model.corners:
        return f"A {model.title} with {len(model.states):,} state{'s' * (len(model.states) > 1)}"
    wheels = " and ".join(dict.fromkeys(f"{corner.parts.unsprung_mass:g}" for corner in model.corners))
    payload = model.parameters["payload"].value
    laden = f"payload {payload:g} kg, " if payload else ""
    body = model.parameters["sprung_mass"].value
    return f"A {model.title} (body {body:g} kg, {laden}wheel{'s' * (len(model.corners) > 1)} {wheels} kg)"


def _suspension(scenario: Scenario, corner: Corner) -> str:
    name = corner.named("damping")
    wanted = scenario._model.inputs[name]
    rate = scenario._signals[name].literal
    if corner.damper:
        damper = "a damper's table" if corner.damper.settings is None else "a damper's map"
    elif wanted.law:
        damper = f"the damping law {_short(given_for(wanted, scenario.inputs)[0])}"
    else:
        damper = "a damping that varies in time" if rate is None else f"a damper of {rate:.6g} N s/m"
    others = [key.replace("_", " ") for key in corner.real_parts if key != "damper"]
    parts = [
        f"a wheel rate of {corner.wheel_rate:.6g} N/m",
        f"a tyre of {corner.parts.tyre_stiffness:.6g} N/m",
        damper,
    ]
    title = " ".join(map(str, corner.place)).capitalize() or "Suspension"
    return f"{title}: {', '.join(parts)}." + (f" Further parts: {', '.join(others)}." if others else "")


def _roads(inputs: Mapping[str, Any]) -> Iterator[str]:
    roads = {key: given for key, given in inputs.items() if key.startswith("road")}
    for key, given in roads.items() or [("road", "level")]:
        if isinstance(given, Mapping):
            figures = [_figure(name, value) for name, value in given.items() if _short(value)]
            text = ", ".join(figures) or "a table"
        else:
            text = _short(given) or "as given in Python"
        yield f"{key.replace('_', ' ').capitalize()}: {text}."


def _figure(key: str, value: Any) -> str:
    if key == "kind":
        return _short(value)
    if key not in _UNITS or not isinstance(value, int | float):
        return f"{key} {_short(value)}"
    space = (
        "\N{NO-BREAK SPACE}" if key in ("length", "at", "wavelength") else " "
    )  # these stay in m with --mm
    return f"{key} {value:g}{space}{_UNITS[key]}" + (f" ({3.6 * value:.4g} km/h)" if key == "speed" else "")


def _short(value: Any) -> str:
    """Empty for what is too long, or has no text."""
    try:
        text = value if isinstance(value, str) else toml_value(value)
    except TypeError:
        return ""
    return text if len(text) <= _LONGEST else ""
