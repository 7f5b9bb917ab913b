"""Panels along a result's span, and the marks they share: limits, warnings and the part without a proof."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._arrays import Floats
from ..._format import instant, with_unit
from ...monitor.result import Result
from ...monitor.status import Status
from ..pages.plotting import STATUS_COLOURS, STATUS_TINTS, new_figure

_RED, _AMBER = STATUS_COLOURS[Status.CRITICAL], STATUS_COLOURS[Status.WARNING]


def panels(count: int, span: Sequence[float], height: float = 1.55) -> tuple[Figure, list[Axes]]:
    figure = new_figure(0.8 + count * height)
    column = list(figure.subplots(count, 1, sharex=True, squeeze=False)[:, 0])
    column[-1].set(xlabel="Time (s)", xlim=tuple(span))
    figure.align_ylabels()
    return figure, column


def levels_of(result: Result, name: str, kinds: Sequence[str]) -> list[tuple[int, float, float]]:
    """For each such limit on a signal: its place in `result.limits`, its threshold and its warning level."""
    proof = result._proof
    return [
        (k, limit.value, base + limit.warn_at * (limit.value - base))
        for k, (limit, base) in enumerate(zip(proof.thresholds.each, proof.bases, strict=True))
        if limit.signal == name and limit.limit in kinds
    ]


def mark_limits(axes: Axes, result: Result, name: str, kinds: Sequence[str]) -> list[str]:
    """Draws those in view, so set the axes' limits first. Returns remarks on the others."""
    (low, high), (start, end), remarks = axes.get_ylim(), axes.get_xlim(), []
    for k, threshold, early in levels_of(result, name, kinds):
        check = result.limits[k]
        if not low <= threshold <= high:
            remarks.append(f"{check.limit} = {with_unit(f'{threshold:.12g}', check.unit)} is off the scale")
            continue
        reach = np.interp(check.during, [start, end], [0, 1]) if check.during else (0, 1)
        axes.axhline(threshold, *reach, color=_RED, linewidth=1, label="Limit")
        if early != threshold and math.isfinite(early):
            axes.axhline(
                early, *reach, color=_AMBER, linewidth=0.8, linestyle=(0, (4, 3)), label="Warning level"
            )
        if check.status != Status.UNKNOWN and check.time is not None and start <= check.time <= end:
            crossed = check.status == Status.CRITICAL
            colour, level = (_RED, threshold) if crossed else (_AMBER, early)
            what = "First crossing" if crossed else "First warning"
            axes.plot(check.time, level, "o", color=colour, mec="white", ms=7, clip_on=False, label=what)
            late = check.time > start + 0.15 * (end - start)
            axes.annotate(
                f"{instant(check.time)} s",
                (check.time, level),
                (-7 if late else 7, -7 if (check.limit == "min") == crossed else 7),
                textcoords="offset points",
                ha="right" if late else "left",
                va="center",
                color=colour,
                size=8,
                weight="bold",
                bbox={"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1},
            ).set_in_layout(False)
    return remarks


def mark_unproved(axes: Axes, result: Result) -> None:
    end = axes.get_xlim()[1]
    if result.proved_until < end:
        axes.axvspan(
            result.proved_until,
            end,
            facecolor=STATUS_TINTS[Status.UNKNOWN],
            edgecolor="#cfcadb",
            hatch="//",
            linewidth=0,
            zorder=0,
            label="No proof",
        )


def remark(axes: Axes, remarks: Sequence[str]) -> None:
    axes.set_title("; ".join(remarks[:2]), loc="right", size=7.5, weight="normal", color="#59636d")


def clipped(values: Floats, low: float, high: float) -> Floats:
    """Viewers misdraw shapes that reach very far off the page. What is not finite stays so."""
    return np.where(np.isfinite(values), np.clip(values, low, high), values)


def finite_range(*parts: np.ndarray | Sequence[float]) -> tuple[float, float]:
    """The least and the greatest of the finite values; zeros if there are none."""
    values = np.concatenate(parts)
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
