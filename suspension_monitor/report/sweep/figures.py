"""Maps of a sweep. Cases are gathered into a bounded number of cells, and each cell shows its worst."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from ...monitor.status import Status
from ...simulation.settings import THRESHOLDS
from ...studies.sweep import SweepResult
from ...studies.values import Interval, Value, Values, number_and_unit
from ...vehicle.model import limited_by
from ..pages.plotting import BLUE, INK, LIGHT_BLUE, STATUS_COLOURS, label, legend_above, new_figure
from .text import percent

HIGHEST_USAGE = 1e4  # an unstable case would flatten all the others
_MOST_CELLS, _MOST_TICKS, _MOST_MAPPED, _MOST_PROFILES = 40, 12, 3, 6
# Safe cells are light and the others dark, so that the map reads without colour too.
_FILLS = STATUS_COLOURS | {Status.OK: "#bfe3cc", Status.WARNING: "#f6d27a"}
_CAR_UNITS = {
    "kg": "sprung_mass unsprung_mass payload",
    "N/m": "spring_stiffness tyre_stiffness stiffness",
    "N s/m": "damping tyre_damping",
    "m": "road height depth length at amplitude wavelength spacing clearance distance track offset",
    "kg m^2": "pitch_inertia roll_inertia",
    "N m": "pitch_moment roll_moment",
    "N m/rad": "anti_roll",
    "N": "force body_force wheel_force",
    "s": "damper_lag",
}
_Severity = tuple[int, float]


class Scale:
    """The cells along one key: one for each value, or for each run of values if there are many."""

    def __init__(self, result: SweepResult, key: str, most: int) -> None:
        axis: Values = result._plan.axes[key]
        self.key, self._axis = key, axis
        if isinstance(axis, Interval):
            self.count, unit = most, axis.unit
        else:
            values = list(dict.fromkeys(axis))
            numbers = {value: found for value in values if (found := number_and_unit(value))}
            units = {unit for _, unit in numbers.values()}
            numeric = len(numbers) == len(values) and len(units) == 1
            values, unit = (sorted(values, key=numbers.__getitem__), units.pop()) if numeric else (values, "")
            self.count = min(
                len(values), _MOST_CELLS if result._plan.seed is None else max(most, _MOST_TICKS)
            )
            self._cells = {value: k * self.count // len(values) for k, value in enumerate(values)}
            self._names = [f"{numbers[v][0]:.10g}" if numeric else label(str(v), longest=22) for v in values]
        self.title = label(key, unit or _si_unit(result, key))

    def cell(self, value: Value) -> int:
        if not isinstance(self._axis, Interval):
            return self._cells[value]
        number, _ = number_and_unit(value) or (self._axis.low, "")
        share = (number - self._axis.low) / (self._axis.high - self._axis.low)
        return min(int(share * self.count), self.count - 1)

    def ticks(self, most: int) -> tuple[list[float], list[str]]:
        """Cell k spans k to k + 1."""
        if isinstance(self._axis, Interval):
            from matplotlib.ticker import MaxNLocator

            low, high, _ = self._axis
            marks = [mark for mark in MaxNLocator(most - 2).tick_values(low, high) if low <= mark <= high]
            return [(m - low) / (high - low) * self.count for m in marks], [f"{m:.10g}" for m in marks]
        shown = range(0, len(self._names), math.ceil(len(self._names) / most))
        return [(k + 0.5) * self.count / len(self._names) for k in shown], [self._names[k] for k in shown]

    def set_x(self, axes: Axes, most: int) -> None:
        places, names = self.ticks(most)
        crowded = sum(map(len, names)) > 6 * most
        axes.set_xticks(places, names, rotation=30 * crowded, ha="right" if crowded else "center")
        axes.set(xlabel=self.title, xlim=(0, self.count))


def _si_unit(result: SweepResult, key: str) -> str:
    name = key.rpartition(".")[2]
    if key.startswith("t_span") or key in ("solver.step", "solver.max_step") or name == "duration":
        return "s"
    if key.startswith("limits[") and name in THRESHOLDS:
        index, limits = int(key[7 : key.index("]")]) - 1, result.scenario.limits
        model = result.scenario._model
        return next(iter(limited_by(model, limits[index].signal).values()))
    if name == "speed" or name.endswith("_frequency"):
        return "m/s" if name == "speed" else "Hz"
    is_car, name = bool(result.scenario._model.corners), re.sub("_(front|rear|left|right)", "", name)
    return next((unit for unit, names in _CAR_UNITS.items() if is_car and name in names.split()), "")


def ordered_keys(result: SweepResult) -> list[str]:
    """The keys that take several values. A seed has no safe region, so it comes last."""
    axes = result._plan.axes
    keys = [key for key, axis in axes.items() if len(set(axis)) > 1] or list(axes)[:1]
    return sorted(keys, key=lambda key: key.endswith("seed"))


def mapped_keys(result: SweepResult) -> list[Sequence[str]]:
    keys = ordered_keys(result)
    physical = [key for key in keys if not key.endswith("seed")]
    return list(combinations(physical[:_MOST_MAPPED], 2)) or [keys[:2]]


def map_figure(result: SweepResult, keys: Sequence[str]) -> Figure:
    """The worst status in each cell, over one key or two."""
    most = round((len(result.cases) / 3) ** (1 / len(keys)))
    scales = [Scale(result, key, min(max(most, 4), _MOST_CELLS)) for key in keys]
    width, height = scales[0].count, scales[1].count if len(keys) > 1 else 1

    def place(values: dict[str, Value]) -> tuple[int, int]:
        return scales[0].cell(values[keys[0]]), scales[1].cell(values[keys[1]]) if len(keys) > 1 else 0

    cells: dict[tuple[int, int], tuple[_Severity, Status, float | None]] = {}
    for case in result.cases:
        at = place(case.values)
        if at not in cells or case._severity > cells[at][0]:
            cells[at] = case._severity, case.status, case.usage
    figure = new_figure(min(1.0 + 0.34 * height, 4.2))
    axes, colours = figure.subplots(), np.ones((height, width, 3))
    for (x, y), (_, status, usage) in cells.items():
        colours[y, x] = to_rgb(_FILLS[status])
        if width <= 14 and height <= 16:
            text = "?" if status == Status.UNKNOWN else "" if usage is None else percent(usage)
            ink = INK if status in (Status.OK, Status.WARNING) else "white"
            axes.text(x + 0.5, y + 0.5, text, ha="center", va="center", color=ink, size=7.5)
    axes.pcolormesh(colours, edgecolors="white", linewidth=0.6)
    ring = Rectangle(place(result.worst.values), 1, 1, fill=False, ec=INK, lw=2, clip_on=False, zorder=3)
    axes.add_patch(ring)
    scales[0].set_x(axes, _MOST_TICKS + 2)
    if len(keys) > 1:
        axes.set_yticks(*scales[1].ticks(_MOST_TICKS))
        axes.set_ylabel(scales[1].title, wrap=True)
        figure.set_figheight(max(figure.get_figheight(), 2.3))
    else:
        axes.set_yticks([])
    axes.grid(False)
    axes.spines[:].set_visible(False)
    handles = [Patch(color=_FILLS[status], label=status) for status in Status]
    handles.append(Patch(fill=False, edgecolor=INK, linewidth=2, label="worst case"))
    figure.legend(handles=handles, loc="outside upper left", ncols=5)
    return figure


def usage_figure(result: SweepResult) -> Figure:
    """Against each key, how much of the tightest limit is used: at most and at least, over the other keys."""
    most = min(max(len(result.cases) // 8, 4), _MOST_CELLS // 2)
    scales = [Scale(result, key, most) for key in ordered_keys(result)[:_MOST_PROFILES]]
    spreads = [np.full((2, scale.count), np.nan) for scale in scales]
    for case in result.cases:
        if case.usage is not None and case.status != Status.UNKNOWN:
            used = 100 * min(case.usage, HIGHEST_USAGE)
            for scale, spread in zip(scales, spreads, strict=True):
                k = scale.cell(case.values[scale.key])
                spread[:, k] = np.fmin(spread[0, k], used), np.fmax(spread[1, k], used)
    columns = len(scales) if len(scales) < 4 else 3
    rows = math.ceil(len(scales) / columns)
    figure = new_figure(0.4 + 2.1 * rows)
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axes, scale, (least, worst) in zip(panels, scales, spreads, strict=False):
        centres = np.arange(scale.count) + 0.5
        if (least < worst).any():
            axes.vlines(centres, least, worst, color=LIGHT_BLUE, linewidth=3, label="all cases")
        axes.plot(centres, worst, "o", color=BLUE, markersize=3.5, label="worst case")
        axes.axhline(100, color=STATUS_COLOURS[Status.CRITICAL], label="limit")
        scale.set_x(axes, _MOST_TICKS // columns + 2)
    for axes in panels[len(scales) :]:
        axes.remove()
    for axes in panels[::columns]:
        axes.set_ylabel("tightest limit used (%)")
    if np.nanmax(spreads[0], initial=0) > 1000 and np.nanmin(spreads[0]) > 0:
        panels[0].set(yscale="log", ylim=(min(np.nanmin(spreads[0]), 100) / 2, 2 * np.nanmax(spreads[0])))
    else:
        panels[0].set_ylim(bottom=0)
    legend_above(figure)
    return figure
