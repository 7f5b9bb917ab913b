"""Each curve with the range that was used, and the time on a stop or in the air. All of it is estimated."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..._arrays import Floats
from ..._format import with_unit
from ...monitor.result import Result
from ..pages.document import Block, Paragraph, Picture, Section, Table
from ..pages.plotting import (
    BLUE,
    GREY,
    INK,
    LIGHT_BLUE,
    PURPLE,
    SLIVERS,
    TEAL,
    drawable,
    label,
    legend_above,
    new_figure,
)
from .curves import sample_times
from .part_use import Use, own_curves, uses, view_of
from .time_axes import finite_range, mark_unproved, panels

_MOST_CURVES = 12  # of a general model
_COLUMNS, _PANELS = 3, 6
_MOST_DOTS, _MOST_NAMES = 1500, 5
_COLOURS = {"On the bump stop": "#c8501e", "On the rebound stop": TEAL, "In the air": PURPLE}
_ESTIMATED = "Estimated from the numerical solution, so it shares that error and ignores uncertainty."


@np.errstate(all="ignore")
def parts_sections(result: Result) -> list[Section]:
    model, curves = result.scenario._model, own_curves(result.scenario._prepared.system)
    if not curves or not result.t[-1] > result.scenario.t_span[0]:
        return []
    t = sample_times(result)
    found = list(uses(result, t, _MOST_CURVES))
    if not found:
        return []
    caption = f"Each curve, and the range of it that was used. {_ESTIMATED}"
    blocks: list[Block] = [Picture(curves_figure(group), caption) for group in _in_figures(found)]
    if not model.corners and len(curves) > len(found):
        blocks.append(Paragraph(f"The first {len(found)} of {len(curves)} curves are shown.", True))
    blocks.append(_ranges_table(found))
    if contacts := [(use, spells(t, use.x)) for use in found if use.contact]:
        if any(len(times) for _, times in contacts):
            caption = f"When each part is on its stop or in the air. {_ESTIMATED}"
            blocks.append(Picture(_contacts_figure(result, contacts), caption))
        blocks.append(_contacts_table(contacts, t[-1] - t[0]))
    return [Section("Real parts" if model.corners else "Curves", blocks)]


def _in_figures(found: Sequence[Use]) -> list[Sequence[Use]]:
    """A half or full car gets a figure for each kind of part, which is then laid out as the car is."""
    if not any(use.corner for use in found):
        return [found[first : first + _PANELS] for first in range(0, len(found), _PANELS)]
    kinds: dict[str, list[Use]] = {}
    for use in found:
        kinds.setdefault(use.title[len(use.corner) :], []).append(use)
    return list(kinds.values())


def spells(t: Floats, depth: Floats) -> Floats:
    """A row with the beginning and the end of each spell in which `depth` is positive."""
    inside = depth > 0
    k = np.flatnonzero(inside[1:] != inside[:-1])
    changes = t[k] + (t[k + 1] - t[k]) * np.nan_to_num(depth[k] / (depth[k] - depth[k + 1]))
    return np.r_[t[:1][inside[:1]], changes, t[-1:][inside[-1:]]].reshape(-1, 2)


def curves_figure(found: Sequence[Use]) -> Figure:
    columns = 2 if len(found) in (1, 2, 4) else _COLUMNS
    rows = math.ceil(len(found) / columns)
    figure = new_figure(0.35 + 2.0 * rows)
    for place, use in enumerate(found, 1):
        _draw_use(figure.add_subplot(rows, columns, place), use)
    legend_above(figure)
    return figure


def _draw_use(axes: Axes, use: Use) -> None:
    (low, high), (left, right) = finite_range(drawable(use.x)), view_of(use.x, bool(use.contact))
    if "stop" in use.contact and high > 0:
        left = max(left, -right / 2)  # the clearance would crowd out the stop
    axes.axvspan(low, high, color=LIGHT_BLUE, alpha=0.45, linewidth=0.8, label="Range used")
    for line in use.lines:
        order = line.x.argsort()
        x = np.unique(np.clip(line.x, left, right))
        force = drawable(np.interp(x, line.x[order], line.force[order]))
        axes.plot(x, force, color=INK, linewidth=0.9, label="Curve", zorder=3)
        if line.name and (len(use.lines) <= _MOST_NAMES or line is use.lines[0] or line is use.lines[-1]):
            axes.annotate(
                line.name, (x[-1], force[-1]), (2, 0), textcoords="offset points", size=7, va="center"
            )
    every = math.ceil(len(use.x) / _MOST_DOTS)
    dots = drawable(use.x[::every]), drawable(use.force[::every])
    axes.plot(*dots, ".", color=BLUE, markersize=3, markeredgewidth=0, label="Numerical solution")
    for end in use.ends:
        if left <= end <= right:
            axes.axvline(end, color=GREY, linestyle=(0, (4, 3)), linewidth=1, label="End of the table")
    names = [label(name, unit) for name, unit in zip(use.axes, use.units, strict=True)]
    axes.set(title=label(use.title, longest=26), xlabel=names[0], ylabel=names[1], xlim=(left, right))
    axes.xaxis.set_major_locator(MaxNLocator(4))


def _ranges_table(found: Sequence[Use]) -> Table:
    rows = [
        (
            use.title,
            use.axes[0],
            _span(*finite_range(use.x), use.units[0]),
            _span(*use.ends, use.units[0]),
            _span(*finite_range(use.force), use.units[1]),
        )
        for use in found
    ]
    caption = "Estimated. Nothing is proved past the end of a table."
    if any(use.contact for use in found):
        caption += " A negative travel into a stop is clearance that is left; a negative lift is compression."
    return Table(["Curve", "Against", "Used", "Its table covers", "Gave"], rows, 2, caption)


def _span(low: float, high: float, unit: str) -> str:
    if math.isinf(high):
        return "no end"
    return with_unit(f"{'up' if math.isinf(low) else format(low + 0.0, '.4g')} to {high + 0.0:.4g}", unit)


def _name(use: Use) -> str:
    return ", ".join(filter(None, [use.contact, use.corner]))


def _contacts_figure(result: Result, contacts: Sequence[tuple[Use, Floats]]) -> Figure:
    start, end = result.scenario.t_span
    figure, (axes,) = panels(1, (start, end), 0.2 * len(contacts))
    least = (end - start) / SLIVERS  # so that a short touch still shows
    for place, (use, times) in enumerate(contacts):
        ends = np.maximum(times[:, 1], times[:, 0] + least)
        apart = np.flatnonzero(times[1:, 0] > ends[:-1])
        joined = zip(np.r_[times[:1, 0], times[apart + 1, 0]], np.r_[ends[apart], ends[-1:]], strict=True)
        bars = [(begin, stop - begin) for begin, stop in joined]
        axes.broken_barh(bars, (place - 0.35, 0.7), color=_COLOURS[use.contact], linewidth=0)
    axes.set_yticks(range(len(contacts)), [_name(use) for use, _ in contacts])
    axes.set_ylim(len(contacts) - 0.5, -0.5)
    mark_unproved(axes, result)
    legend_above(figure)
    return figure


def _contacts_table(contacts: Sequence[tuple[Use, Floats]], span: float) -> Table:
    rows = []
    for use, times in contacts:
        lengths = times[:, 1] - times[:, 0]
        if len(times):
            figures = [f"{times[0, 0]:.4f}", f"{lengths.max():.3g}", f"{lengths.sum():.3g}"]
            rows.append([_name(use), f"{len(times):,}", *figures, f"{100 * lengths.sum() / span:.3g}%"])
        else:
            rows.append([_name(use), "never", "", "", "", ""])
    headings = ["State", "Times", "First at (s)", "Longest (s)", "In all (s)", "Of the time"]
    return Table(
        headings, rows, caption="Estimated. To prove that it never happens, limit travel or tyre_load."
    )
