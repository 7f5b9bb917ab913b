"""Limits, starts, widths and time steps that are far outside a car's scale."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...simulation.scenario import Scenario
from ...simulation.settings import THRESHOLDS
from ...simulation.written_units import unit_of_parameter
from ...vehicle.inputs import Place, addends, most_specific
from ...vehicle.model import limited_by
from .corners import LONGEST_TRAVEL, TYPICAL_TRAVEL
from .figure import Figure, Slip
from .sampling import values_over


class _Scale(NamedTuple):
    typical: float
    largest: float


_MOTIONS = {
    "m": _Scale(TYPICAL_TRAVEL, LONGEST_TRAVEL),
    "m/s": _Scale(0.5, 30.0),
    "m/s^2": _Scale(5.0, 500.0),
    "rad": _Scale(0.05, 0.5),
    "rad/s": _Scale(0.3, 8.0),
}
_ERRORS = {"m": _Scale(0.002, 0.4), "m/s": _Scale(0.02, 4.0), "rad": _Scale(0.01, 0.2)}
_NARROWEST_WIDTH = 1e-3  # as a share of the figure that it is about
_TYPICAL_STEP = 0.005  # s
_LONGEST_STEP = 1.0


def limit_slips(scenario: Scenario) -> Iterator[Slip]:
    model = scenario._model
    for index, limit in enumerate(scenario.limits):
        signal, unit = next(iter(limited_by(model, limit.signal).items()))
        for key in THRESHOLDS:
            if (value := getattr(limit, key)) is None:
                continue
            figure = Figure(("limits", index, key), value, unit)
            if key == "max_error":
                yield from _too_large(figure, _ERRORS, f"it would pass any error in {limit.signal}")
            elif not ("_position" in signal and _climbs(scenario, abs(value))):
                yield from _too_large(figure, _MOTIONS, f"no car's {limit.signal} comes near it")
            if key == "max" and 0 < value < (load := model.equilibrium(signal)) / 20:
                yield figure.doubted(f"{limit.signal} is {load:.4g} N at rest", 2 * load)


def start_slips(scenario: Scenario) -> Iterator[Slip]:
    model = scenario._model
    for index, name in enumerate(model.states):
        start = Figure(("x0", index), scenario.x0[index], model.units[name])
        if not ("_position" in name and _climbs(scenario, abs(start.value))):
            yield from _too_large(start, _MOTIONS, f"no car's {name} comes near it")
        for place, entries in _start_lists(scenario):
            if index >= len(entries):  # the state of a law's lag may be left out
                continue
            width = Figure(("uncertainty", "x0", *place, index), float(entries[index]), start.unit)
            yield from _too_large(width, _ERRORS, f"nothing would be known of {name}")


def width_slips(scenario: Scenario) -> Iterator[Slip]:
    model = scenario._model
    for name, wanted in model.inputs.items():
        widths = list(_widths(scenario, wanted.keys, wanted.unit))
        if wanted.role == "road":
            for width in widths:
                yield from _too_large(width, _ERRORS, "nothing would be known of its height")
        elif wanted.role in ("damping", "setting") and widths and not wanted.law:
            values = values_over(scenario._signals[name], *scenario.t_span)[1]
            yield from _like_a_range(widths, float(values.max()))
            for width in widths if wanted.role == "damping" else ():
                yield from _too_narrow(width, float(values.max()))
    for parameter in model.parameters.values():
        widths = list(_widths(scenario, parameter.keys, unit_of_parameter(parameter)))
        if len(widths) == 1:  # two are the ends of a range
            yield from _too_narrow(widths[0], parameter.value)


def step_slips(scenario: Scenario) -> Iterator[Slip]:
    for table, key in (("solver", "step"), ("loop", "step"), ("loop", "deadline"), ("loop", "max_age")):
        seconds = getattr(getattr(scenario, table), key, None)
        if seconds and seconds >= _LONGEST_STEP:
            effect = "a wheel hops about ten times a second"
            yield Figure((table, key), seconds, "s").doubted(effect, _TYPICAL_STEP)


def _too_large(figure: Figure, scales: Mapping[str, _Scale], effect: str) -> Iterator[Slip]:
    if (scale := scales.get(figure.unit)) and abs(figure.value) > scale.largest:
        yield figure.doubted(effect, scale.typical)


def _too_narrow(width: Figure, nominal: float) -> Iterator[Slip]:
    if 0 < width.value < _NARROWEST_WIDTH * nominal:
        percent = 100 * width.value if width.value < 1 else width.value
        effect = f"that is {100 * width.value / nominal:.2g}% of {nominal:.6g} {width.unit}"
        yield width.with_remedy(effect, f'For a share, write "{percent:g}%". Otherwise write its unit.')


def _start_lists(scenario: Scenario) -> Iterator[tuple[Place, Sequence[float]]]:
    """The start's box and each of its generators, with their places under its key."""
    given = scenario.uncertainty.get("x0")
    if isinstance(given, Mapping):
        if given.get("box") is not None:
            yield ("box",), given["box"]
        if given.get("generators") is not None:
            yield from ((("generators", k), row) for k, row in enumerate(given["generators"]))
    elif given is not None:
        yield (), given


def _like_a_range(widths: Sequence[Figure], nominal: float) -> Iterator[Slip]:
    if len(widths) == 2 and widths[0].value <= nominal <= widths[1].value:
        low, high = (width.value for width in widths)
        total = f"{low + high:.6g} {widths[0].unit}".rstrip()
        yield Slip(
            widths[0].place[:2],
            f"is a list of errors that add, to {total} either way. For a range from {low:.6g} to {high:.6g}, "
            "give one half-width around its value.",
        )


def _widths(scenario: Scenario, keys: tuple[str, ...], unit: str) -> Iterator[Figure]:
    """The half-widths that are given as numbers."""
    if (key := most_specific(keys, scenario.uncertainty)) is None:
        return
    for entry, given in addends(scenario.uncertainty[key]):
        place: Place = ("uncertainty", key, *entry)
        if isinstance(given, Mapping):
            place = (*place, "width")
            given = given["width"]
        if isinstance(given, int | float):
            yield Figure(place, float(given), unit)


def _climbs(scenario: Scenario, height: float) -> bool:
    """Whether a height of metres is explained by the road. If that is a slip, it has its own note."""
    if height <= LONGEST_TRAVEL:
        return False
    roads = (scenario._signals[corner.named("road")] for corner in scenario._model.corners)
    return any(np.abs(values_over(road, *scenario.t_span)[1]).max() > height / 10 for road in roads)
