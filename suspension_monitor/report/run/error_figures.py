"""The figures of a result's error bound, and of the residual that causes the error."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._format import instant, round_up
from ...monitor.result import Result
from ..pages.plotting import (
    GREY,
    PURPLE,
    TEAL,
    draw_band,
    draw_peaks,
    drawable,
    label,
    legend_above,
    powers_of_ten,
)
from .curves import edges_of, residual_peaks
from .time_axes import clipped, finite_range, levels_of, mark_limits, mark_unproved, panels, remark

METHOD_COLOURS = {"tight": TEAL, "eigen": PURPLE}
_FLOOR = "#b9e0dd"
# In factors of the largest error: how far down a plot goes, and how far up for a limit or a loose bound.
_BELOW, _ABOVE = 1e-4, 1e6
_RUNAWAY = 1e15  # past this, a plot shows how the error grew, and not only its peak
_PER_SECOND = {"m": "m/s", "m/s": "m/s²", "rad": "rad/s", "rad/s": "rad/s²", "": "per second"}
_RESIDUAL_OF = {
    "m": "Residual of the positions",
    "m/s": "Residual of the velocities",
    "N": "Residual of the friction",
    "N s/m": "Residual of the lagged damping",
    "rad": "Residual of the angles",
    "rad/s": "Residual of the angular rates",
    "": "Residual",
}


def errors_figure(result: Result, names: Sequence[str], other: Result | None) -> Figure:
    figure, column = panels(len(names), result.scenario.t_span)
    for axes, name in zip(column, names, strict=True):
        draw_error(axes, result, name, other)
    legend_above(figure)
    return figure


def draw_error(axes: Axes, result: Result, name: str, other: Result | None) -> None:
    """`other` is the same solution, bounded by the other method."""
    both = [result, *([other] if other else [])]
    tight = next((each for each in both if each.method == "tight"), result)
    furthest = max(both, key=lambda each: each.proved_until)
    peaks = {each.method: finite_range(drawable(each.trace[name].error_bound))[1] for each in both}
    thresholds = [threshold for _, threshold, _ in levels_of(result, name, ["max_error"])]
    peak = peaks[tight.method] or finite_range(thresholds)[1]
    low, high = _set_view(axes, peak, [*peaks.values(), *thresholds], thresholds)
    floor = clipped(tight.trace[name].error_floor, low / 10, high * 10)
    draw_band(axes, edges_of(tight), np.full_like(floor, low / 10), floor, color=_FLOOR, label="Lower bound")
    remarks = []
    for each in both:
        bound, method = each.trace[name].error_bound, each.method
        shown = clipped(bound, low / 10, high * 10)
        draw_peaks(
            axes, edges_of(each), shown, color=METHOD_COLOURS[method], lw=0.9, label=f"Bound, {method}"
        )
        if each.proved_until < furthest.proved_until:
            remarks.append(f"{method} has no bound from {instant(each.proved_until)} s on")
        elif (largest := finite_range(bound)[1]) > high:
            remarks.append(f"{method} reaches {round_up(largest, 2)}")
    mark_unproved(axes, furthest)
    remark(axes, remarks + mark_limits(axes, result, name, ["max_error"]))
    axes.set(title=label(f"Error in {name}", longest=40), ylabel=label("Error", result.signals[name].unit))


def _set_view(
    axes: Axes, peak: float, others: Sequence[float], thresholds: Sequence[float] = ()
) -> tuple[float, float]:
    """A log scale round `peak`, that reaches up to those `others` which are near, and down to thresholds."""
    peak = float(np.clip(peak, 1e-100, 1e150)) if peak else 1.0
    high = 4 * max([10 * peak if others else peak, *(value for value in others if value <= _ABOVE * peak)])
    bottom = _BELOW * (peak if peak < _RUNAWAY else 1.0)
    low = max(min([bottom, *(value / 4 for value in thresholds)]), 1e-150)
    axes.set(yscale="log", ylim=(low, high))
    axes.minorticks_off()
    axes.yaxis.set_major_formatter(powers_of_ten())
    return low, high


def residual_figure(result: Result) -> Figure:
    edges, peaks = residual_peaks(result)
    figure, column = panels(len(peaks), result.scenario.t_span, 1.1)
    for axes, (unit, values) in zip(column, peaks.items(), strict=True):
        axes.set(title=_RESIDUAL_OF[unit], ylabel=_PER_SECOND.get(unit, f"{unit} per second"))
        low, _ = _set_view(axes, finite_range(drawable(values))[1], [])
        if len(values):
            draw_peaks(axes, edges, np.maximum(values, low / 10), color=GREY, linewidth=0.9)
    return figure
