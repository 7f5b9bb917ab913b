"""Figures of a closed loop. Call them inside `plotting.styled()`."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..._arrays import Floats
from ...estimation.flow.system import sample
from ...estimation.signals.formulas import constant_value
from ...estimation.signals.recording import record
from ...loop.drive import Drive
from ...monitor.events import Action
from ...monitor.result import Result
from ...monitor.status import Status
from ...simulation.loop_settings import Loop
from ..pages.plotting import (
    BLUE,
    GREY,
    INK,
    SLIVERS,
    STATUS_COLOURS,
    draw_band,
    draw_peaks,
    label,
    legend_above,
    new_figure,
    thin_line,
)
from ..run.by_corner import at_each_corner
from ..run.corner_figures import as_the_car_is

_SEVERITY = list(Status)
_ACTION_LEVELS = {Action.NOMINAL: 0, Action.CAUTION: 1, Action.FALLBACK: 2}
_KEY = ("ok, nominal, proved", "warning, caution", "critical, fallback, not proved, fault", "unknown")
_ALONE = "#d98a4b"
_MOST_INPUTS = 4


def timeline_figure(drive: Drive) -> Figure:
    """The road, what the guard said and did, and the commands of both drives."""
    inputs = drive.scenario._model.inputs
    previews = _previewed(drive)[:_MOST_INPUTS]
    commands = [name for name in drive.commands if inputs[name].role != "force" or _pushes(drive, name)]
    if len(commands) > _MOST_INPUTS:  # then a force that pushes is what the controller moves
        commands.sort(key=lambda name: inputs[name].role != "force")
    commands, top = commands[:_MOST_INPUTS], [0.8] if previews else []
    figure = new_figure(2.0 + len(top) + 1.2 * len(commands))
    heights = [*top, 1.2, *[1] * len(commands)]
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    strips, *others = panels[len(top) :]
    if previews:
        _previews(panels[0], drive, previews)
    edges = _cycle_edges(drive)
    rows: dict[str, list[int]] = {
        "verdict": [_SEVERITY.index(cycle.status) for cycle in drive.cycles],
        "action": [_ACTION_LEVELS[cycle.action] for cycle in drive.cycles],
        "plan applied": [0 if cycle.proved else 2 for cycle in drive.cycles],
    }
    if any(cycle.faults for cycle in drive.cycles):
        rows["fault"] = [2 if cycle.faults else 0 for cycle in drive.cycles]
    for place, levels in enumerate(rows.values()):
        _strip(strips, place, edges, levels)
    strips.set_yticks(range(len(rows)), list(rows))
    strips.invert_yaxis()
    strips.grid(False)
    key = [Patch(color=STATUS_COLOURS[status], label=text) for status, text in zip(Status, _KEY, strict=True)]
    strips.legend(
        handles=key,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=4,
        borderaxespad=0.1,
        handlelength=1,
        columnspacing=1,
    )
    for axes, name in zip(others, commands, strict=True):
        for title, result, colour in _both(drive):
            table = result.scenario.inputs[name]
            stairs = thin_line(table.t.repeat(2)[1:-1], table.value[:-1].repeat(2))
            axes.plot(*stairs, color=colour, label=title)
        role, unit = inputs[name].role, inputs[name].unit
        corner = name.removeprefix(role).replace("_", " ").strip() if role else ""
        axes.set_ylabel(f"{corner}\n{label(role, unit)}" if corner else label(name, unit))
    return _finished(figure, drive)


def _previewed(drive: Drive) -> list[str]:
    """They share an axis, so of a car's they are the roads, or else the moments if only those change."""
    inputs, signals = drive.scenario._inputs_in_use, drive.scenario._signals
    names = [name for name in inputs if name not in drive.commands and not inputs[name].stand_in]
    changing = [name for name in names if constant_value(signals[name]) is None] or names
    return [name for name in names if inputs[name].role == inputs[changing[0]].role]


def _previews(axes: Axes, drive: Drive, names: Sequence[str]) -> None:
    scenario, is_one = drive.monitored.scenario, len(names) == 1
    tape, (start, end) = record([scenario._signals[name] for name in names])[0], scenario.t_span
    t = np.unique(np.r_[np.linspace(start, end, 4000), drive.monitored.t, tape.edges(start, end)])
    for name, values in zip(names, sample(tape, t)[0].T, strict=True):
        axes.plot(*thin_line(t, values), color=INK if is_one else None, label=None if is_one else name)
    first = scenario._model.inputs[names[0]]
    axes.set_ylabel(label(names[0] if is_one else first.role or "inputs", first.unit))


def _cycle_edges(drive: Drive) -> Floats:
    end = min(drive.cycles[-1].t + (drive.scenario.loop or Loop()).step, drive.scenario.t_span[1])
    return np.array([*(cycle.t for cycle in drive.cycles), end])


def signals_figure(drive: Drive, names: Sequence[str]) -> Figure:
    """Each signal's enclosure in both drives, with its physical limits."""
    figure = new_figure(0.7 + 1.7 * len(names))
    for axes, name in zip(figure.subplots(len(names), sharex=True, squeeze=False)[:, 0], names, strict=True):
        _draw_signal(axes, drive, name)
        axes.set_ylabel(label(name, drive.monitored.signals[name].unit))
    return _finished(figure, drive)


def corners_figure(drive: Drive, quantity: str) -> Figure:
    def draw(axes: Axes, name: str) -> None:
        _draw_signal(axes, drive, name)
        axes.set(title=name, ylabel=drive.monitored.signals[name].unit)

    return as_the_car_is(drive.monitored, at_each_corner(drive.monitored, quantity), draw)


def _draw_signal(axes: Axes, drive: Drive, name: str) -> None:
    for title, result, colour in _both(drive):
        edges, bounds = np.append(result.trace.t_start[0], result.trace.t_end), result.trace[name]
        draw_band(axes, edges, bounds.lower, bounds.upper, color=colour, alpha=0.7, label=title)
    for check in drive.monitored.limits:
        if check.signal == name and check.limit != "max_error":
            axes.axhline(check.threshold, color=STATUS_COLOURS[Status.CRITICAL], ls="--", label="limit")


def cycle_time_figure(drive: Drive) -> Figure:
    figure, loop = new_figure(2.2), drive.scenario.loop or Loop()
    axes = figure.subplots()
    edges = _cycle_edges(drive)
    draw_peaks(axes, edges, 1000 * np.array([c.seconds for c in drive.cycles]), color=BLUE, label="checks")
    axes.axhline(1000 * loop.step, color=GREY, ls="--", label="the cycle")
    if loop.deadline:
        axes.axhline(1000 * loop.deadline, color=STATUS_COLOURS[Status.CRITICAL], ls=":", label="deadline")
    axes.set(yscale="log", ylabel="time taken (ms)")
    return _finished(figure, drive)


def _strip(axes: Axes, place: int, edges: Floats, levels: Sequence[int]) -> None:
    """Where cycles share a sliver, the most severe one shows."""
    starts = np.arange(0, len(levels), -(-len(levels) // SLIVERS))
    worst, bounds = np.maximum.reduceat(levels, starts), np.append(edges[starts], edges[-1])
    changes = [0, *(np.flatnonzero(np.diff(worst)) + 1), len(worst)]
    bars = [(bounds[first], bounds[last] - bounds[first]) for first, last in itertools.pairwise(changes)]
    colours = [STATUS_COLOURS[_SEVERITY[worst[first]]] for first in changes[:-1]]
    axes.broken_barh(bars, (place - 0.35, 0.7), facecolors=colours, linewidth=0)


def _both(drive: Drive) -> list[tuple[str, Result, str]]:
    return [("without the guard", drive.unmonitored, _ALONE), ("with the guard", drive.monitored, BLUE)]


def _pushes(drive: Drive, name: str) -> bool:
    return any(result.scenario.inputs[name].value.any() for _, result, _ in _both(drive))


def _finished(figure: Figure, drive: Drive) -> Figure:
    figure.axes[-1].set(xlabel="time (s)", xlim=drive.scenario.t_span)
    figure.align_ylabels()
    legend_above(figure)
    return figure
