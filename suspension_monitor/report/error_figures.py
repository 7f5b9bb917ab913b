"""The figures of a result's error bound, and of the residual that causes the error."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._format import instant, round_up
from ..monitor.result import Result
from .curves import edges_of, is_estimate, residual_peaks
from .plotting import (
    BLUE,
    GREY,
    LIGHT_BLUE,
    PURPLE,
    draw_band,
    draw_peaks,
    drawable,
    label,
    legend_above,
)
from .time_axes import finite_range, levels_of, mark_limits, mark_unproved, panels, remark

METHOD_COLOURS = {"tight": BLUE, "eigen": PURPLE}
# In factors of the largest error: how far down a plot goes, and how far up for a limit or a loose bound.
_BELOW, _ABOVE = 1e-4, 1e6
_PER_SECOND = {"m": "m/s", "m/s": "m/s²", "": "per second"}
_RESIDUAL_OF = {"m": "Residual of the positions", "m/s": "Residual of the velocities", "": "Residual"}


def errors_figure(result: Result, names: Sequence[str], other: Result | None) -> Figure:
    """`other` is the same solution, bounded by the other method."""
    figure, column = panels(len(names), result.scenario.t_span)
    both = [result, *([other] if other else [])]
    tight = next((each for each in both if each.method == "tight"), result)
    word = "Estimate" if is_estimate(result) else "Bound"
    for axes, name in zip(column, names, strict=True):
        bounds = [drawable(each.trace[name].error_bound) for each in both]
        thresholds = [threshold for _, threshold, _ in levels_of(result, name, ["max_error"])]
        peak = finite_range(drawable(tight.trace[name].error_bound))[1] or finite_range(thresholds)[1]
        low, high = _set_view(
            axes, peak, [*(finite_range(bound)[1] for bound in bounds), *thresholds], thresholds
        )
        floor = np.clip(tight.trace[name].error_floor, low / 10, high * 10)
        draw_band(
            axes, edges_of(tight), np.full_like(floor, low / 10), floor, color=LIGHT_BLUE, label="Lower bound"
        )
        remarks = []
        for each in both:
            bound = each.trace[name].error_bound
            draw_peaks(
                axes,
                edges_of(each),
                np.where(np.isfinite(bound), np.clip(bound, low / 10, high * 10), bound),
                color=METHOD_COLOURS[each.method],
                linewidth=0.9,
                label=f"{word}, {each.method}",
            )
            if each.proved_until < tight.proved_until:
                remarks.append(f"{each.method} has no bound from {instant(each.proved_until)} s on")
            elif (largest := finite_range(bound)[1]) > high:
                remarks.append(f"{each.method} reaches {round_up(largest, 2)}")
        mark_unproved(axes, result)
        remark(axes, remarks + mark_limits(axes, result, name, ["max_error"]))
        axes.set(
            title=f"Error in {label(name, longest=32)}", ylabel=label("Error", result.signals[name].unit)
        )
    legend_above(figure)
    return figure


def _set_view(
    axes: Axes, peak: float, others: Sequence[float], thresholds: Sequence[float] = ()
) -> tuple[float, float]:
    """A log scale round `peak`, that reaches up to those `others` which are near, and down to thresholds."""
    peak = float(np.clip(peak, 1e-100, 1e150)) if peak else 1.0
    high = 4 * max([10 * peak if others else peak, *(value for value in others if value <= _ABOVE * peak)])
    low = max(min([_BELOW * peak, *(value / 4 for value in thresholds)]), 1e-150)
    axes.set(yscale="log", ylim=(low, high))
    axes.minorticks_off()
    return low, high


def residual_figure(result: Result) -> Figure:
    edges, peaks = residual_peaks(result)
    figure, column = panels(len(peaks), result.scenario.t_span, 1.1)
    for axes, (unit, values) in zip(column, peaks.items(), strict=True):
        axes.set(title=_RESIDUAL_OF[unit], ylabel=_PER_SECOND[unit])
        low, _ = _set_view(axes, finite_range(drawable(values))[1], [])
        if len(values):
            draw_peaks(axes, edges, np.maximum(values, low / 10), color=GREY, linewidth=0.9)
    return figure
