"""A result as tables and a sentence for the terminal."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import astuple

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..._format import instant, round_down, round_up
from ..._readings import Reading
from ...monitor.findings import LimitCheck
from ...monitor.result import Result
from ...monitor.ride_wording import ride_line
from ...monitor.status import Status
from ...monitor.wording import sentence_of
from ...vehicle.model import CORNER_SIGNALS
from .by_corner import (
    CLOSEST_CORNERS,
    at_each_corner,
    body_signals,
    breakable,
    corner_names,
    is_whole_car,
    shared_limit,
    telling_limits,
)

STYLES = {Status.OK: "green", Status.WARNING: "yellow", Status.CRITICAL: "red", Status.UNKNOWN: "magenta"}
_MOST_SIGNALS = 20


def plain_table(
    headings: Sequence[str], rows: Iterable[Sequence[str | Text]], text_columns: int = 1
) -> Table:
    """Text columns, then right-aligned numbers. No cell is read as markup, and none is cut short."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        table.add_column(Text(heading), justify="left" if index < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(cell) if isinstance(cell, str) else cell for cell in row))
    return table


def show_readings(console: Console, readings: Iterable[Reading]) -> None:
    for reading in readings:
        console.print(Text(reading.line), soft_wrap=True)


def show_notes(console: Console, notes: Iterable[str]) -> None:
    for note in notes:
        console.print(Text(f"Note: {note}", style=STYLES[Status.WARNING]), soft_wrap=True)


def show_result(console: Console, result: Result, title: str) -> None:
    show_readings(console, result.scenario._readings)
    (start, end), steps = result.scenario.t_span, len(result.t) - 1
    kind = "unproved estimate" if result.estimates else f"{result.method} bound"
    console.print(
        Text(f"{title}: t = {start:.12g} to {end:.12g} s, {steps:,} steps, {kind}\n"),
        soft_wrap=True,
    )
    by_corner = is_whole_car(result) and not result.estimates
    shown = set(body_signals(result)) if by_corner else _worth_showing(result)
    console.print((_estimates_table if result.estimates else _bounds_table)(result, shown))
    if by_corner:
        console.print()
        console.print(_corners_table(result))
    elif len(shown) < len(result.signals):
        console.print(
            f"and {len(result.signals) - len(shown)} more signals; --json gives all.", highlight=False
        )
    if result.limits:
        console.print()
        headings = ["signal", "limit", "threshold", "worst bound", "first at (s)", "status"]
        checks = telling_limits(result, result.limits)
        console.print(plain_table(headings, (_limit_row(result, check) for check in checks), 2))
        if len(checks) < len(result.limits):
            console.print(Text(CLOSEST_CORNERS), soft_wrap=True)
    console.print()
    if result.ride and math.isfinite(result.ride.weighted_rms):
        console.print(Text(ride_line(result._record)), soft_wrap=True)
    show_notes(console, result.notes)
    for line in _beside_the_verdict(result):
        console.print(Text(line), soft_wrap=True)
    console.print(Text(result.summary, style=f"bold {STYLES[result.status]}"), soft_wrap=True)


def _beside_the_verdict(result: Result) -> list[str]:
    """The messages that the verdict leaves out, and last the shares of blame for the one that it gives."""
    others, own_shares, told = [], [], set()
    for check in [*result.warnings, *(result.limits if result.estimates else ())]:
        sentence, kind = sentence_of(check.message), (*shared_limit(result, check), check.confirmed)
        if sentence.removesuffix(".") in result.summary:
            own_shares = check.message.removeprefix(sentence).splitlines()[1:]
        elif kind not in told or not is_whole_car(result):  # the table has the limit's other corners
            others.append(f"Also, {check.message}")
        told.add(kind)
    return others + own_shares


def _bounds_table(result: Result, shown: set[str]) -> Table:
    rows = [
        (
            name,
            b.unit,
            _bound(round_up(b.max_error_bound, 3)),
            _bound(round_up(b.max_error_bound_at_samples, 3)),
            _bound(round_down(b.lower)),
            _bound(round_up(b.upper)),
        )
        for name, b in result.signals.items()
        if name in shown
    ]
    return plain_table(["signal", "unit", "error bound", "at samples", "lower", "upper"], rows, 2)


def _corners_table(result: Result) -> Table:
    rows = []
    for quantity in CORNER_SIGNALS:
        bounds = [result.signals[name] for name in at_each_corner(result, quantity)]
        rows += [
            (quantity, bounds[0].unit, "error", *(_bound(round_up(b.max_error_bound, 3)) for b in bounds)),
            ("", "", "lower", *(_bound(round_down(b.lower)) for b in bounds)),
            ("", "", "upper", *(_bound(round_up(b.upper)) for b in bounds)),
        ]
    return plain_table(["signal", "unit", "bound", *corner_names(result)], rows, 3)


def _estimates_table(result: Result, shown: set[str]) -> Table:
    rows = [
        (name, estimate.unit, *(f"~{figure:.3g}" for figure in astuple(estimate)[1:]))
        for name, estimate in result.estimates.items()
        if name in shown
    ]
    return plain_table(["signal", "unit", "unproved error", "at samples", "min", "max"], rows, 2)


def _worth_showing(result: Result) -> set[str]:
    """Every limited signal, then those with the largest errors."""
    limited = {check.signal for check in result.limits}
    rest = sorted(
        set(result.signals) - limited, key=lambda name: (-result.signals[name].max_error_bound, name)
    )
    return limited | set(rest[: max(0, _MOST_SIGNALS - len(limited))])


def _bound(text: str) -> str:
    return text if math.isfinite(float(text)) else "none"


def _limit_row(result: Result, check: LimitCheck) -> tuple[str | Text, ...]:
    worst = (round_down if check.limit == "min" else round_up)(check.worst)
    time = "" if check.time is None else instant(check.time)
    status = Text(check.status, style=STYLES[check.status])
    return (
        breakable(result, check.signal),
        check.limit + (f", {check.during[0]:g} to {check.during[1]:g} s" if check.during else ""),
        f"{check.threshold:.12g}",
        _bound(worst),
        time,
        status,
    )
