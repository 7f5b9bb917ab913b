"""What all figures share: the style, safe labels, and thinning that keeps peaks. Nothing here uses pyplot."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter

from ..._arrays import Floats, Integers
from ...monitor.status import Status

BLUE, LIGHT_BLUE, PURPLE, TEAL, GREY, INK = "#1f5fa8", "#a9c8ea", "#7b3fa0", "#0f8b8d", "#66707a", "#1c2329"
STATUS_COLOURS = {
    Status.OK: "#1b7a43",
    Status.WARNING: "#a86400",
    Status.CRITICAL: "#c0272d",
    Status.UNKNOWN: "#5c5470",
}
STATUS_TINTS = {
    Status.OK: "#e7f4ec",
    Status.WARNING: "#fdf3dc",
    Status.CRITICAL: "#fbe9e9",
    Status.UNKNOWN: "#eeecf3",
}
WIDTH = 7.0  # inches: the text on a printed page
SLIVERS = 700  # of a plot's width; thinning keeps the extremes of each

# Larger numbers overflow in the arithmetic of an axis.
_LARGEST = 1e150
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.color": INK,
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.limits": (-3, 5),
    "axes.prop_cycle": cycler(color=[BLUE, "#c8501e", TEAL, PURPLE, GREY]),
    "grid.color": "#e4e7ea",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.handlelength": 1.6,
    "legend.handletextpad": 0.6,
    "legend.columnspacing": 1.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "suspension-monitor",
}


@contextmanager
def styled() -> Iterator[None]:
    """Our style in place of the user's, as `with styled():` or `@styled()`. Reports are built inside it."""
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if not key.startswith("backend")}
    with mpl.rc_context(defaults | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        yield


def new_figure(height: float, width: float = WIDTH) -> Figure:
    """An empty figure, in inches. Keep it under 8.5 high, or a printed page has to shrink it."""
    return Figure(figsize=(width, height), layout="constrained")


def label(text: str, unit: str = "", longest: int = 60) -> str:
    """A user's text for any title, label or legend: never read as a formula, nor hidden from a legend."""
    text = "".join(c if c.isprintable() else " " for c in text)
    if len(text) > longest:
        text = f"{text[: longest - 10]}…{text[-9:]}"
    text = f"{text} ({pretty_unit(unit)})" if unit else text
    return ("\N{ZERO WIDTH SPACE}" if text.startswith("_") else "") + text.replace("$", r"\$")


def pretty_unit(unit: str) -> str:
    return unit.replace("^2", "²")


def powers_of_ten() -> FuncFormatter:
    """Labels for a log axis over several decades. matplotlib's own are formulas, which are slow to set."""
    return FuncFormatter(lambda value, _: "10" + str(round(math.log10(value))).translate(_RAISED))


def legend_above(figure: Figure) -> None:
    """One legend for all of a figure's axes, with each label once, in one row if that fits."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        inches = sum(0.45 + 0.06 * len(text) for text in entries)
        columns = math.ceil(len(entries) / math.ceil(inches / figure.get_figwidth()))
        figure.legend(entries.values(), list(entries), loc="outside upper left", ncols=columns)


def drawable(values: Floats) -> Floats:
    """NaN, which is drawn as a gap, in place of whatever an axis cannot hold."""
    return np.where(np.abs(values) < _LARGEST, values, np.nan)


def thin_line(t: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The ends, and the highest and lowest point in each sliver of an increasing `t`. Gaps stay gaps."""
    values = drawable(values)
    if len(t) <= 2 * SLIVERS:
        return t, values
    kept = [0, len(t) - 1]
    starts = _sliver_starts(t).tolist()
    for first, last in zip(starts, [*starts[1:], len(t)], strict=True):
        part = values[first:last]
        gaps = np.isnan(part)
        if not gaps.any():
            kept += [first + int(part.argmin()), first + int(part.argmax())]
            continue
        kept.append(first + int(gaps.argmax()))
        if not gaps.all():
            kept += [first + int(np.nanargmin(part)), first + int(np.nanargmax(part))]
    chosen = np.unique(kept)
    return t[chosen], values[chosen]


def thin_rows(edges: Floats, lower: Floats, upper: Floats) -> tuple[Floats, ...]:
    """Fewer rows that enclose the given ones: (edges, lower, upper), with one edge more than rows.

    Rows without finite bounds are never merged with rows that have them.
    """
    bounded = np.isfinite(drawable(lower) + drawable(upper))
    changes = np.flatnonzero(bounded[1:] != bounded[:-1]) + 1
    # A long row ends its sliver, or it would lend its width to the peak of a short one.
    long = np.flatnonzero(np.diff(edges) > (edges[-1] - edges[0]) / SLIVERS)
    starts = np.unique(np.concatenate([_sliver_starts(edges), changes, long]))
    starts = starts[starts < len(lower)]
    return (
        np.append(edges[starts], edges[-1]),
        np.minimum.reduceat(lower, starts),
        np.maximum.reduceat(upper, starts),
    )


def draw_band(axes: Axes, edges: Floats, lower: Floats, upper: Floats, **style: Any) -> None:
    """Rows with a lower and an upper bound each, thinned, as a filled band."""
    edges, lower, upper = thin_rows(edges, lower, upper)
    style.setdefault("color", LIGHT_BLUE)
    style.setdefault("linewidth", 0.5)
    axes.fill_between(edges.repeat(2)[1:-1], drawable(lower).repeat(2), drawable(upper).repeat(2), **style)


def draw_peaks(axes: Axes, edges: Floats, values: Floats, **style: Any) -> None:
    """Rows with one value each, thinned to their largest, as stairs."""
    edges, _, peaks = thin_rows(edges, values, values)
    axes.plot(edges.repeat(2)[1:-1], drawable(peaks).repeat(2), **style)


def _sliver_starts(t: Floats) -> Integers:
    return np.unique(t.searchsorted(np.linspace(t[0], t[-1], SLIVERS, endpoint=False)))
