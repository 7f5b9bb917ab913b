"""The report of `tune`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...monitor.status import Status
from ...simulation.settings import ADAPTIVE_METHODS, FIXED_STEP_METHODS
from ...studies.tune import TuneResult
from ..common.closing import ERROR_IS_BOUNDED, proved_and_assumed, to_reproduce
from ..pages.document import Block, Bullets, Document, Paragraph, Picture, Preformatted, Section, Table
from ..pages.plotting import BLUE, GREY, INK, PURPLE, STATUS_COLOURS, STATUS_TINTS, TEAL, drawable, new_figure
from .terminal import HEADINGS, PASTE, remarks, solver_rows, targets

_FAMILIES = {"Fixed step": FIXED_STEP_METHODS, "Adaptive": ADAPTIVE_METHODS}
_LINES = tuple(zip((BLUE, "#c8501e", TEAL, PURPLE, GREY, "#b08a00"), "os^vDP", strict=True))
_HEADROOM = 1e4  # unstable steps give errors far above it, which would flatten the rest


def build_document(result: TuneResult, command: str = "") -> Document:
    scenario, origin = result.scenario, result.scenario._origin
    lead: list[Block] = [Paragraph(f"Wanted: a proved error in {targets(result)}.")]
    if result.best:
        lead += [Paragraph(PASTE), Preformatted(result.best.toml)]
    caption = "Of limit: the largest proved error as a share of its limit. Evaluations are of the model."
    lead.append(Table(HEADINGS, solver_rows(result), 2, caption))
    if lines := remarks(result):
        lead.append(Bullets(lines))
    sections = []
    if result.status != Status.UNKNOWN:
        caption = (
            "Each point is a setting that was simulated and proved, and a ring marks each one found. "
            "Lines only guide the eye: between points, the error can be larger. "
            "Very large errors are off the chart."
        )
        sections.append(Section("Cost against proved error", [Picture(cost_figure(result), caption)]))
    proved = ["Each setting shown was itself simulated and proved, for this scenario.", ERROR_IS_BOUNDED]
    estimated = [
        "Any other setting, even a finer one: the error does not always fall with the step.",
        "Times, which are of one simulation in Python on the machine that wrote this report.",
    ]
    sections += [proved_and_assumed(scenario, proved, estimated), to_reproduce(scenario, command)]
    title = f"Solver settings for {origin.name if origin else 'a scenario made in Python'}"
    return Document(title, scenario.description, result.status, result.summary, lead, sections, result.notes)


def cost_figure(result: TuneResult) -> Figure:
    families = {title: names for title, names in _FAMILIES.items() if set(names) & set(result.solvers)}
    figure = new_figure(3.9)
    panels = figure.subplots(1, len(families), sharey=True, squeeze=False)[0]
    searches = result.solvers.values()
    closest = [min(trial.usage for trial in search.trials) for search in searches if search.trials]
    shown = [usage for usage in closest if 0 < usage < 1e100] or [1.0]
    bottom, top = min(*shown, 1.0) / 10, max(_HEADROOM, 100 * min(shown))
    for axes, (title, names) in zip(panels, families.items(), strict=True):
        axes.set(
            xscale="log", yscale="log", ylim=(bottom, top), title=title, xlabel="evaluations of the model"
        )
        axes.axhspan(bottom, 1, color=STATUS_TINTS[Status.OK], zorder=0)
        axes.axhline(1, color=STATUS_COLOURS[Status.CRITICAL], label="limit")
        _draw_family(axes, result, names, bottom, top)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=3, columnspacing=1)
    panels[0].set_ylabel("proved error / limit")
    return figure


def _draw_family(axes: Axes, result: TuneResult, names: Sequence[str], bottom: float, top: float) -> None:
    visible = []
    for name, (colour, marker) in zip(names, _LINES, strict=True):
        if search := result.solvers.get(name):
            cost = np.array([trial.evaluations for trial in search.trials])
            usage = drawable(np.array([max(trial.usage, bottom) for trial in search.trials]))
            axes.plot(cost, usage, color=colour, marker=marker, markersize=3, linewidth=0.7, label=name)
            visible += cost[usage <= top].tolist()
            if search.found:
                axes.plot(cost[-1], usage[-1], "o", color=INK, fillstyle="none", markersize=8)
    if visible:
        axes.set_xlim(max(min(visible), 1) / 3.2, max(*visible, 1) * 3.2)
