"""A comparison as one table, and as JSON."""

from __future__ import annotations

import math
from typing import Any

from rich.console import Console
from rich.text import Text

from ..._format import round_down, round_up, with_unit
from ...monitor.findings import LimitCheck
from ...monitor.result import Result
from ...studies.compare import Comparison
from ..run.by_corner import quantity_of
from ..run.json import FORMAT_VERSION, result_document
from ..run.terminal import STYLES, plain_table, show_notes, show_readings

RIDE_TITLES = {
    "weighted_rms": ("weighted RMS acceleration", "m/s²"),
    "dynamic_tyre_load_rms": ("RMS dynamic tyre load", "N"),
    "travel_used": ("travel used", "m"),
    "time_on_stop": ("time on a stop", "s"),
    "time_in_air": ("time in the air", "s"),
}
KINDS = (
    "Each limit has its worst proved bound. "
    "A figure with ~ is an estimate for the nominal car; less is better."
)


def rows_of(found: Comparison) -> list[list[str]]:
    """A column for each scenario."""
    rows = [["status", *(each.status for each in found.results)]]
    limits = [_worst_corners(each) for each in found.results]
    for title in dict.fromkeys(title for each in limits for title in each):
        rows.append([title, *(_bound(each[title]) if title in each else "" for each in limits)])
    rides = [each.ride for each in found.results]
    for key, (title, unit) in RIDE_TITLES.items() if any(rides) else ():
        figures = [getattr(ride, key, math.nan) for ride in rides]
        rows.append(
            [title, *(f"~{float(f'{each:.3g}'):g} {unit}" if math.isfinite(each) else "" for each in figures)]
        )
    return rows


def _worst_corners(result: Result) -> dict[str, LimitCheck]:
    found: dict[str, LimitCheck] = {}
    for check in result.limits:
        title = (
            f"{quantity_of(result, check.signal)} {check.limit} "
            f"{with_unit(f'{check.threshold:.12g}', check.unit)}"
        )
        title += f", {check.during[0]:g} to {check.during[1]:g} s" if check.during else ""
        found[title] = min(found.get(title, check), check, key=lambda each: each.margin)
    return found


def _bound(check: LimitCheck) -> str:
    if not math.isfinite(check.worst):
        return check.status
    worst = (round_down if check.limit == "min" else round_up)(check.worst)
    return f"{with_unit(worst, check.unit)}, {check.status}"


def show_comparison(console: Console, found: Comparison) -> None:
    show_readings(console, found._readings)
    console.print(plain_table(["", *found.names], rows_of(found)))
    console.print(Text(f"\n{KINDS}"), soft_wrap=True)
    show_notes(console, found.notes)
    for name, result in zip(found.names, found.results, strict=True):
        console.print(Text(f"{name}, {result.summary}", style=STYLES[result.status]), soft_wrap=True)


def comparison_document(found: Comparison) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "status": found.status,
        "summary": found.summary,
        "names": found.names,
        "results": [result_document(each) for each in found.results],
        "notes": found.notes,
    }
