"""Roads that are too high, too fast, or never met."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._arrays import Floats
from ...estimation.signals.formulas import Signal
from ...estimation.signals.recording import record
from ...simulation.inputs import named_road
from ...simulation.scenario import Scenario
from ...vehicle.corner import Corner
from ...vehicle.inputs import Place, given_for
from .corners import LONGEST_TRAVEL, TYPICAL_TRAVEL
from .figure import Figure, Slip
from .sampling import values_over

_STEEPEST = 0.1  # of a hill; a steeper rise is an obstacle
_HIGHEST_HILL = 10.0  # m, for one wave or hump
_TYPICAL_LENGTH = 2.0  # m
_LONG = 50.0
_FASTEST = 110.0  # m/s
_FASTEST_OVER_AN_OBSTACLE = 60.0
_FASTEST_RISE = 15.0  # m/s, which is a grade of 15% at 100 m/s
_MOMENT = 0.05  # s over which a rise is averaged, so that a kerb on a hill is none


def road_slips(scenario: Scenario, corner: Corner, over_span: bool) -> Iterator[Slip]:
    name = corner.named("road")
    given, place = given_for(corner.inputs[name], scenario.inputs)
    road = named_road(given)
    # Whatever has these keys: a named road, or a file that is driven at a speed.
    figures: dict[str, Any] = {key: value for key, value in road or () if isinstance(value, float)}
    if speed := figures.get("speed") or getattr(given, "speed", None):
        yield from _speed(Figure((*place, "speed"), speed, "m/s"), "at" in figures)
    if heights := [key for key in ("height", "depth", "amplitude") if key in figures]:
        yield from _height(Figure((*place, heights[0]), figures[heights[0]], "m"), figures)
        if over_span and speed:
            behind = max(each.wheel.behind for each in scenario._model.corners)
            yield from _reach(place, figures, scenario.t_span, behind)
    elif (signal := scenario._signals[name]).literal != 0 and not hasattr(road, "road_class"):
        wheel = scenario.x0[scenario._model.states.index(corner.named("wheel_position"))]
        times, values = values_over(signal, *scenario.t_span)
        yield from _rise(place, times, values, wheel)
        if over_span and not np.ptp(values) and not corner.wheel.behind:
            yield from _starts_later(place, signal, scenario.t_span[1], values[0])


def _speed(figure: Figure, meets_obstacle: bool) -> Iterator[Slip]:
    if figure.value > (_FASTEST_OVER_AN_OBSTACLE if meets_obstacle else _FASTEST):
        remedy = figure.unit_remedy(["km/h", "mph"] if figure.value < 400 else ["mm/s"])
        yield figure.with_remedy(f"that is {3.6 * figure.value:.4g} km/h", remedy)


def _height(figure: Figure, figures: dict[str, float]) -> Iterator[Slip]:
    size = abs(figure.value)
    length = figures.get("length", figures.get("wavelength", 0.0))
    if size > LONGEST_TRAVEL and (size > _STEEPEST * length or size > _HIGHEST_HILL):
        yield figure.doubted("no wheel could follow it", TYPICAL_TRAVEL)


def _reach(place: Place, figures: dict[str, float], span: tuple[float, ...], behind: float) -> Iterator[Slip]:
    """`behind` is how far the last wheel trails the first."""
    speed = figures["speed"]
    first, last = (speed * time for time in span)
    at = figures.get("at", first)
    covered = f"At {speed:.4g} m/s, the car covers only {first:.4g} to {last:.4g} m in t_span."
    if at >= last:
        remedy = "Move it nearer, or run for longer."
        if at >= 100 * last and first <= at / 1000 < last:
            remedy = f'Is it in mm? Then write "{at:g} mm".'
        yield Slip((*place, "at"), f"is {at:g} m, so the obstacle is never reached. {covered} {remedy}")
    elif "at" in figures and at + figures.get("length", 0.0) + behind < first:
        remark = (
            f"is {at:g} m, so the obstacle is passed before the start. {covered} Move it into that stretch."
        )
        yield Slip((*place, "at"), remark)
    for key in ("length", "wavelength"):
        if figures.get(key, 0.0) > max(_LONG, 4 * (last - at)) and at < last:
            effect = f"the car covers only {last - at:.3g} m of it"
            yield Figure((*place, key), figures[key], "m").doubted(effect, _TYPICAL_LENGTH)
            return
    if figures.keys() >= {"at", "length"} and at < last < at + figures["length"]:
        yield Slip(
            (*place, "at"), f"is {at:g} m, so the span ends on the obstacle. {covered} Run for longer."
        )


def _rise(place: Place, times: Floats, heights: Floats, wheel: float) -> Iterator[Slip]:
    """A survey may climb far, but only slowly."""
    figure = Figure(place, float(heights[np.abs(heights).argmax()]), "m", bool(np.ptp(heights)))
    rise = float(np.abs(np.interp(times + _MOMENT, times, heights) - heights).max()) / _MOMENT
    if np.ptp(heights) > LONGEST_TRAVEL and rise > _FASTEST_RISE:
        yield figure.doubted(f"it would move the wheel at {rise:.3g} m/s or more", TYPICAL_TRAVEL)
    elif abs(heights[0] - wheel) > LONGEST_TRAVEL >= abs(wheel):
        yield figure.doubted(f"it starts {abs(heights[0] - wheel):.3g} m from the wheel", TYPICAL_TRAVEL)


def _starts_later(place: Place, signal: Signal, end: float, level: float) -> Iterator[Slip]:
    last = record([signal])[0].edges(end, np.inf)[-2]
    times, heights = values_over(signal, end, last + 1)
    for moved in np.flatnonzero(heights != level)[:1]:
        remark = (
            f"is level until about t = {times[max(moved - 1, 0)]:.4g} s, so what follows is never reached."
        )
        yield Slip(place, f"{remark} t_span ends at {end:g} s. Run for longer, or check its units.")
