"""The figures of a result's inputs, and of its signals with their enclosures."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._arrays import Floats
from ...estimation.signals.formulas import constant_value
from ...monitor.result import Result
from ..pages.plotting import BLUE, draw_band, drawable, label, legend_above, pretty_unit, thin_line
from .by_corner import is_whole_car
from .curves import edges_of, has_proof, input_curve, numerical_curve
from .time_axes import clipped, finite_range, levels_of, mark_limits, mark_unproved, panels, remark

MOST_INPUTS = 5
_CAR_INPUTS = {
    "road": ("Road height", "m"),
    "damping": ("Damping", "N s/m"),
    "setting": ("Damper setting", ""),
    "force": ("Actuator force", "N"),
    "moment": ("Moment on the body", "N m"),
    "body_force": ("Force on the body", "N"),
    "wheel_force": ("Force on the wheel", "N"),
}
_COLOURS = {"front": BLUE, "front left": BLUE, "front right": "#56b4e9", "pitch": "#009e73"}
_COLOURS |= {
    "rear": "#d55e00",
    "rear left": "#d55e00",
    "rear right": "#e6b400",
    "roll": "#cc79a7",
    "centre": "#009e73",
}
_PHYSICAL = ("min", "max")
# A limit this many times the signal's own range away would flatten it to a line.
_FARTHEST = 12
_CROWDED = 20_000  # points; with more, a thinner line lets the enclosure show


def shown_inputs(result: Result) -> list[str]:
    """One for each panel: a general model's inputs, or the roles among a car's."""
    if not result.scenario._model.corners:
        return list(result.scenario._model.inputs)
    return [role for role in _CAR_INPUTS if _in_role(result, role)]


def _in_role(result: Result, role: str) -> list[str]:
    """Without a damper's table, and without forces and moments that are certainly zero."""
    scenario = result.scenario
    inputs = scenario._model.inputs
    names = [name for name, each in inputs.items() if each.role == role and (each.law or not each.stand_in)]
    if role in ("road", "damping", "setting"):
        return names
    return [
        n
        for n in names
        if inputs[n].law or constant_value(scenario._signals[n]) != 0 or n in scenario._doubts.inputs
    ]


def input_range(result: Result, name: str) -> tuple[Floats, Floats, Floats]:
    """Times, the input's values, and the half-width of its uncertainty."""
    t, values = input_curve(result, name)
    absolute, share = result.scenario._doubts.width_of(name)
    return t, values, absolute + share * np.abs(values)


def inputs_figure(result: Result) -> Figure:
    names, is_car = shown_inputs(result)[:MOST_INPUTS], bool(result.scenario._model.corners)
    figure, column = panels(len(names), result.scenario.t_span, 0.95)
    for axes, name in zip(column, names, strict=True):
        for each in _in_role(result, name) if is_car else [name]:
            _draw_input(axes, result, each)
        title, unit = _CAR_INPUTS[name] if is_car else (name, "")
        axes.set(title=label(title), ylabel=unit or "value")
    legend_above(figure)
    return figure


def _draw_input(axes: Axes, result: Result, name: str) -> None:
    t, values, width = input_range(result, name)
    if width.any():
        low, high = values - width, values + width
        low, high = np.minimum(low[1:], low[:-1]), np.maximum(high[1:], high[:-1])
        draw_band(axes, t, low, high, label="Range of its uncertainty")
    style: dict[str, Any] = {"color": BLUE}
    if is_whole_car(result):
        # The right side is dashed over the left, so that both show where they are the same.
        place = name.replace(result.scenario._model.inputs[name].role, "").replace("_", " ").strip()
        place = place or "centre"
        style = {"color": _COLOURS[place], "label": place}
        style["linestyle"] = (0, (3, 2)) if place.endswith("right") else "-"
    axes.plot(*thin_line(t, values), linewidth=0.9, **style)


def signals_figure(result: Result, names: Sequence[str], span: Sequence[float] | None = None) -> Figure:
    figure, column = panels(len(names), span or result.scenario.t_span)
    for axes, name in zip(column, names, strict=True):
        draw_signal(axes, result, name)
    legend_above(figure)
    return figure


def draw_signal(axes: Axes, result: Result, name: str, beside: Sequence[str] = ()) -> None:
    """Over the times that the axes are set to, and on a scale that also holds the signals `beside` it."""
    (start, end), edges = axes.get_xlim(), edges_of(result)
    first, last = max(0, int(edges.searchsorted(start, "right")) - 1), int(edges.searchsorted(end))
    views = []
    for each in [*(other for other in beside if other != name), name]:
        t, values = numerical_curve(result, each, start, end)
        lower, upper = result.trace[each].lower[first:last], result.trace[each].upper[first:last]
        views.append(_view(result, each, values, lower, upper))
    low, high, remarks = min(view[0] for view in views), max(view[1] for view in views), views[-1][2]
    _set_view(axes, low, high)
    far = 3 * np.ptp(axes.get_ylim())
    values, lower, upper = (clipped(each, low - far, high + far) for each in (values, lower, upper))
    if has_proof(result):
        draw_band(axes, edges[first : last + 1], lower, upper, label="Proved enclosure")
    width = 0.4 if len(t) > _CROWDED else 0.9
    axes.plot(*thin_line(t, values), color=BLUE, linewidth=width, label="Numerical solution")
    mark_unproved(axes, result)
    remark(axes, remarks + mark_limits(axes, result, name, _PHYSICAL))
    axes.set(title=label(name, longest=40), ylabel=pretty_unit(result.signals[name].unit) or "value")


def _view(
    result: Result, name: str, values: Floats, lower: Floats, upper: Floats
) -> tuple[float, float, list[str]]:
    """A vertical range for the solution and its enclosure, unless one runs away, and for limits nearby."""
    levels = levels_of(result, name, _PHYSICAL)
    crossed = drawable(np.array([value for k, value, _ in levels if result.limits[k].time is not None]))
    line = finite_range(drawable(values), crossed)
    band = finite_range(drawable(lower), drawable(upper), crossed) if has_proof(result) else line
    low, high, remarks = min(line[0], band[0]), max(line[1], band[1]), []
    # With a finished tight proof, a wide enclosure is the uncertainty, which is what one wants to see.
    band_may_run_away = result.method == "eigen" or result.reason is not None
    for (bottom, top), other, allowed in [(band, "solution", True), (line, "enclosure", band_may_run_away)]:
        if allowed and 0 < _FARTHEST * (top - bottom) < high - low:
            low, high = max(low, 2 * bottom - top), min(high, 2 * top - bottom)
            remarks = [f"the {other} leaves the scale"]
    if not remarks and (np.isfinite(values) & np.isnan(drawable(values))).any():
        remarks = ["the solution leaves the scale"]
    reach = _FARTHEST * (high - low) or math.inf
    near = [value for _, value, _ in levels if low - reach <= value <= high + reach]
    return *finite_range([low, high], drawable(np.array(near))), remarks


def _set_view(axes: Axes, low: float, high: float) -> None:
    margin = max(0.12 * (high - low), 1e-9 * abs(high))
    margin = margin if margin > 1e-150 else 1.0
    axes.set_ylim(low - margin, high + margin)
