"""The report of a closed loop."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ...loop.drive import Drive
from ..common.closing import AT_A_RISK, MOTION_IS_ENCLOSED, proved_and_assumed, to_reproduce
from ..pages.document import Block, Bullets, Document, Paragraph, Picture, Section, Table, capped
from ..pages.plotting import pretty_unit
from ..run.by_corner import quantity_of
from .figures import corners_figure, cycle_time_figure, signals_figure, timeline_figure
from .summary import (
    LIMIT_HEADINGS,
    WORTH_HEADINGS,
    event_rows,
    facts,
    limit_rows,
    limits_caption,
    simulated,
    subtitle,
    worth_caption,
    worth_rows,
)

_MOST_ROWS, _SIGNALS_A_FIGURE = 40, 3


def build_document(drive: Drive, command: str = "", files: Sequence[Path] = ()) -> Document:
    scenario = drive.scenario
    lead: list[Block] = [
        Paragraph(f"That is the drive with the guard. Without it, {drive.unmonitored.summary}"),
        Paragraph(" ".join([*simulated(drive), *drive._doings])),
    ]
    limits, more = capped(limit_rows(drive), _MOST_ROWS)
    if limits:
        lead.append(Table(LIMIT_HEADINGS, limits, 2, limits_caption(drive) + more))
    worth = [(name, pretty_unit(figure)) for name, figure in worth_rows(drive)]
    lead.append(Table(WORTH_HEADINGS, worth, 2, worth_caption(drive)))
    verdicts = "Each verdict covers the horizon ahead, with any delay and lag, if its plan is followed."
    closing = proved_and_assumed(
        scenario,
        proved=[
            f"{verdicts} {AT_A_RISK}" if drive._is_filtered else verdicts,
            f"Each drive is audited with the commands that it was given. {MOTION_IS_ENCLOSED}",
        ],
        estimated=["False alarms, crossings avoided and caused, comfort, and the time that the checks took."],
        assumed=[
            "A verdict holds only while the sensors, the preview and the car are within the uncertainty.",
            "The commands are fixed in the audit: how the controller would have answered another motion "
            "within the uncertainty is not covered.",
        ],
    )
    sections = [
        _timeline(drive),
        _signals(drive),
        _cycle_times(drive),
        closing,
        to_reproduce(scenario, command, files),
    ]
    title = scenario._origin.name if scenario._origin else "Closed loop"
    about = f"Closed loop: {subtitle(drive)}"
    return Document(title, about, drive.status, drive.summary, lead, sections, drive._slips)


def _timeline(drive: Drive) -> Section:
    caption = (
        "The verdict is on the controller's plan for the horizon ahead, so it changes before the road does. "
        "The action is the supervisor's, which starts in fallback. The third strip shows whether the plan "
        "that was applied, the controller's or another, was proved safe."
    )
    if drive._is_filtered:
        caption = (
            "The verdict is on the controller's command with its backup, and is unknown where that was not "
            "put to the proof. The action is fallback where the command was changed or has no proof. The "
            "third strip shows whether the plan that was applied keeps the stated risk."
        )
    if any(cycle.faults for cycle in drive.cycles):
        caption += " The fourth marks the cycles with a fault."
    blocks: list[Block] = [Picture(timeline_figure(drive), caption)]
    events, more = capped(event_rows(drive), _MOST_ROWS)
    if events:
        blocks.append(
            Table(["t\N{NO-BREAK SPACE}(s)", "action", "why"], events, 3, "The supervisor's log." + more)
        )
    return Section("Verdicts and actions", blocks)


def _signals(drive: Drive) -> Section:
    model, limited = drive.scenario._model, [check.signal for check in drive.monitored.limits]
    extra = ["body_acceleration"] if model.corners else [] if limited else model.states[:_SIGNALS_A_FIGURE]
    quantities = dict.fromkeys(quantity_of(drive.monitored, name) for name in [*limited, *extra])
    names = [name for name in quantities if name in model.units]
    caption = "Each band encloses the motion at every instant, uncertainty included."
    pictures = [Picture(corners_figure(drive, each), caption) for each in quantities if each not in names]
    pictures += [
        Picture(signals_figure(drive, names[first : first + _SIGNALS_A_FIGURE]), caption)
        for first in range(0, len(names), _SIGNALS_A_FIGURE)
    ]
    return Section("With and without the guard", pictures)


def _cycle_times(drive: Drive) -> Section:
    caption = "Wall-clock time of each cycle's checks on this machine, those of fallback plans included."
    lines = [pretty_unit(line) for line in facts(drive)]
    return Section("Cycles", [Bullets(lines), Picture(cycle_time_figure(drive), caption)])
