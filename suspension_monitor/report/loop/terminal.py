"""A closed loop for the terminal."""

from __future__ import annotations

from rich.console import Console
from rich.text import Text

from ...loop.drive import Drive
from ...monitor.status import Status
from ..run.by_corner import breakable
from ..run.terminal import STYLES, plain_table, show_notes, show_readings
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

_MOST_EVENTS = 12


def show_drive(console: Console, drive: Drive, name: str) -> None:
    def say(line: str, style: str = "") -> None:
        console.print(Text(line, style=style), soft_wrap=True)

    show_readings(console, drive.scenario._readings)
    say("\n".join([f"{name}: {subtitle(drive)}", *simulated(drive), ""]))
    if events := event_rows(drive):
        console.print(plain_table(["t (s)", "action", "why"], events[:_MOST_EVENTS], 3))
        if len(events) > _MOST_EVENTS:
            say(f"and {len(events) - _MOST_EVENTS:,} more events; --json gives them.")
        console.print()
    if limits := [(breakable(drive.monitored, signal), *rest) for signal, *rest in limit_rows(drive)]:
        rows = [[Text(c, style=STYLES[c]) if isinstance(c, Status) else c for c in row] for row in limits]
        headings = [heading.replace(" ", "\n") for heading in LIMIT_HEADINGS]
        console.print(plain_table(headings, rows, 2))
        console.print(Text(limits_caption(drive) + "\n", style="dim"))
    console.print(plain_table(WORTH_HEADINGS, worth_rows(drive), 2))
    console.print(Text(worth_caption(drive) + "\n", style="dim"))
    for line in [*facts(drive), *drive._doings]:
        say(line)
    console.print()
    show_notes(console, drive._slips)
    say(f"Without the guard, {drive.unmonitored.summary}", STYLES[drive.unmonitored.status])
    say(f"With the guard, {drive.summary}", f"bold {STYLES[drive.status]}")
