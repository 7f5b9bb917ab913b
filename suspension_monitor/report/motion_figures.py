"""The figures of a result's inputs, and of its signals with their enclosures."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._arrays import Floats
from ..estimation.signals import constant_value
from ..monitor.result import Result
from ..vehicle.quarter_car import QuarterCar
from .curves import edges_of, input_curve, is_estimate, numerical_curves
from .plotting import BLUE, draw_band, drawable, label, legend_above, pretty_unit, thin_line
from .time_axes import finite_range, levels_of, mark_limits, mark_unproved, panels, remark

MOST_INPUTS = 5
_CAR_INPUTS = {
    "road": ("Road height", "m"),
    "damping": ("Damping", "N s/m"),
    "force": ("Actuator force", "N"),
}
_PHYSICAL = ("min", "max")
# A limit this many times the signal's own range away would flatten it to a line.
_FARTHEST = 12


def shown_inputs(result: Result) -> list[str]:
    scenario = result.scenario
    if not isinstance(scenario.model, QuarterCar):
        return list(scenario.model.inputs)
    idle = constant_value(scenario._signals["force"]) == 0 and "force" not in scenario._doubts.inputs
    return list(_CAR_INPUTS)[: 2 if idle else 3]


def input_range(result: Result, name: str) -> tuple[Floats, Floats, Floats]:
    """Times, the input's values, and the half-width of its uncertainty."""
    t, values = input_curve(result, name)
    absolute, share = result.scenario._doubts.inputs.get(name, (0.0, 0.0))
    return t, values, absolute + share * np.abs(values)


def inputs_figure(result: Result) -> Figure:
    names, is_car = shown_inputs(result)[:MOST_INPUTS], isinstance(result.scenario.model, QuarterCar)
    figure, column = panels(len(names), result.scenario.t_span, 0.95)
    for axes, name in zip(column, names, strict=True):
        t, values, width = input_range(result, name)
        if width.any():
            low, high = values - width, values + width
            low, high = np.minimum(low[1:], low[:-1]), np.maximum(high[1:], high[:-1])
            draw_band(axes, t, low, high, label="Range of its uncertainty")
        axes.plot(*thin_line(t, values), color=BLUE, linewidth=0.9)
        title, unit = _CAR_INPUTS[name] if is_car else (name, "")
        axes.set(title=label(title), ylabel=unit or "value")
    legend_above(figure)
    return figure


def signals_figure(result: Result, names: Sequence[str], span: Sequence[float] | None = None) -> Figure:
    span = span or result.scenario.t_span
    figure, column = panels(len(names), span)
    t, curves = numerical_curves(result, names, span)
    edges = edges_of(result)
    first, last = max(0, int(edges.searchsorted(span[0], "right")) - 1), int(edges.searchsorted(span[1]))
    band = "Estimated range" if is_estimate(result) else "Proved enclosure"
    for axes, name, values in zip(column, names, curves, strict=True):
        lower, upper = (side[first:last] for side in (result.trace[name].lower, result.trace[name].upper))
        low, high, remarks = _view(result, name, drawable(values), lower, upper)
        _set_view(axes, low, high)
        # Viewers misdraw shapes that reach very far off the page.
        far = 3 * np.ptp(axes.get_ylim())
        lower, upper = (
            np.where(np.isfinite(v), np.clip(v, low - far, high + far), v) for v in (lower, upper)
        )
        draw_band(axes, edges[first : last + 1], lower, upper, label=band)
        crowded = len(t) > 20_000
        line = thin_line(t, np.clip(values, low - far, high + far))
        axes.plot(*line, color=BLUE, linewidth=0.4 if crowded else 0.9, label="Numerical solution")
        mark_unproved(axes, result)
        remark(axes, remarks + mark_limits(axes, result, name, _PHYSICAL))
        axes.set(title=label(name, longest=40), ylabel=pretty_unit(result.signals[name].unit) or "value")
    legend_above(figure)
    return figure


def _view(
    result: Result, name: str, values: Floats, lower: Floats, upper: Floats
) -> tuple[float, float, list[str]]:
    """A vertical range that holds the signal, its enclosure unless that runs away, and the limits nearby."""
    levels = levels_of(result, name, _PHYSICAL)
    crossed = [threshold for k, threshold, _ in levels if result.limits[k].time is not None]
    low, high = finite_range(values, drawable(np.array(crossed)))
    band_low, band_high = finite_range(drawable(lower), drawable(upper), [low, high])
    reach, remarks = _FARTHEST * (high - low), []
    may_run_away = result.method == "eigen" or result.reason is not None
    if may_run_away and 0 < reach < band_high - band_low:
        band_low, band_high = max(band_low, low - reach / 8), min(band_high, high + reach / 8)
        remarks.append("the enclosure leaves the scale")
    reach = _FARTHEST * (band_high - band_low) or math.inf
    near = [threshold for _, threshold, _ in levels if band_low - reach <= threshold <= band_high + reach]
    return *finite_range([band_low, band_high], drawable(np.array(near))), remarks


def _set_view(axes: Axes, low: float, high: float) -> None:
    margin = max(0.12 * (high - low), 1e-9 * abs(high))
    margin = margin if margin > 1e-150 else 1.0
    axes.set_ylim(low - margin, high + margin)
