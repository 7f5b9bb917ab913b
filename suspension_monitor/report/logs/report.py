"""The report of `fit` and of `replay`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ...monitor.status import Status
from ...studies.logs.fit import Fit
from ...studies.logs.replay import NO_PROMISE, Replay
from ..common.closing import proved_and_assumed, to_reproduce
from ..pages.document import Block, Document, Paragraph, Picture, Section, Table
from ..pages.plotting import (
    BLUE,
    GREY,
    INK,
    LIGHT_BLUE,
    STATUS_COLOURS,
    drawable,
    label,
    legend_above,
    new_figure,
    thin_line,
)
from .tables import fit_listings, guard_line, replay_listings

_MOST_SIGNALS = 4
_RED = STATUS_COLOURS[Status.CRITICAL]


def build_document(outcome: Fit | Replay, command: str = "", logs: Sequence[Path] = ()) -> Document:
    replay = outcome.whole if isinstance(outcome, Fit) else outcome
    listings = fit_listings(outcome) if isinstance(outcome, Fit) else replay_listings(outcome)
    lead: list[Block] = [
        Table([each[:1].upper() + each[1:] for each in headings], rows, text_columns, caption)
        for headings, rows, text_columns, caption in listings
    ]
    lead += map(Paragraph, guard_line(replay))
    pictures = [
        Picture(
            worst_figure(replay),
            "The horizons in which the measurement came nearest to the tube's edge, "
            "or went furthest past it.",
        ),
        Picture(
            usage_figure(replay),
            "Each horizon's worst distance from its tube's middle, in half-widths. Past 1 it is outside.",
        ),
    ]
    proved = [
        "Each tube holds every motion that the model and its widths admit, from the start that was estimated."
    ]
    estimated = ["Each horizon's start, which comes from the measured signals around it.", NO_PROMISE]
    if isinstance(outcome, Fit):
        estimated.insert(0, "The fitted figures, their standard errors, and the widths.")
    closing = [
        proved_and_assumed(replay.scenario, proved if replay.log.has_road else [], estimated),
        to_reproduce(replay.scenario, command, logs),
    ]
    names = ", ".join(path.name for path in logs) or "logs"
    title = f"Fit to {names}" if isinstance(outcome, Fit) else f"Replay of {names}"
    sections = [Section("The measurement in its tube", pictures), *closing]
    return Document(title, "", outcome.status, outcome.summary, lead, sections, outcome.notes)


def worst_figure(replay: Replay) -> Figure:
    log = replay.log
    used = np.max([horizon.usage.max(axis=1) for horizon in replay.worst], axis=0)
    shown = sorted(np.argsort(-used)[:_MOST_SIGNALS].tolist())
    figure = new_figure(0.7 + 1.6 * len(shown))
    grid = figure.subplots(len(shown), len(replay.worst), sharex="col", squeeze=False)
    for column, horizon in zip(grid.T, replay.worst, strict=True):
        t = log.t[horizon.start : horizon.start + log.steps + 1]
        for axes, k in zip(column, shown, strict=True):
            axes.fill_between(
                t,
                drawable(horizon.lower[k]),
                drawable(horizon.upper[k]),
                color=LIGHT_BLUE,
                linewidth=0,
                label="Tube",
            )
            axes.plot(t, drawable(horizon.predicted[k]), color=BLUE, linewidth=0.8, label="Model")
            axes.plot(t, horizon.measured[k], color=INK, linewidth=0.9, label="Measured")
            if (is_outside := horizon.usage[k] > 1).any():
                axes.plot(
                    t[is_outside],
                    horizon.measured[k, is_outside],
                    ".",
                    color=_RED,
                    markersize=4,
                    label="Outside",
                )
            axes.locator_params(axis="x", nbins=3)
        column[0].set_title(label(log.drive_at(horizon.start), longest=24))
        column[-1].set_xlabel("Time (s)")
    for axes, k in zip(grid[:, 0], shown, strict=True):
        name = replay.compared[k]
        axes.set_ylabel(label(name, replay.signals[name].unit, 26))
    legend_above(figure)
    return figure


def usage_figure(replay: Replay) -> Figure:
    """The drives stand one after the other."""
    log = replay.log
    places, usages = np.transpose(replay.usages)
    figure = new_figure(2.0)
    axes = figure.add_subplot()
    is_single = len(log.pieces) == 1
    times = log.t[places.astype(int)] if is_single else log.step * places
    axes.plot(*thin_line(times, np.minimum(usages, 10)), color=BLUE, linewidth=0.8)
    axes.axhline(1, color=_RED, linewidth=0.9)
    for piece in log.pieces[1:50]:
        axes.axvline(log.step * piece.start, color=GREY, linewidth=0.6, linestyle=(0, (4, 3)))
    axes.set(
        xlabel="Time (s)" if is_single else "Logged time, end to end (s)",
        ylabel="half-widths",
        ylim=(0, None),
    )
    return figure
