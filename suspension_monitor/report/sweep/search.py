"""The outcome of `search` for the terminal, and as JSON."""

from __future__ import annotations

from typing import Any

from rich.console import Console
from rich.text import Text

from ...monitor.ride_wording import LIFTS_OFF
from ...monitor.status import Status
from ...simulation.scenario import Scenario
from ...studies.cases import Case, as_record
from ...studies.search import Search
from ..run.json import FORMAT_VERSION
from ..run.terminal import STYLES, plain_table, show_notes, show_readings
from .text import percent


def show_search(console: Console, found: Search, scenario: Scenario) -> None:
    show_readings(console, scenario._readings)
    rows: list[list[str | Text]] = [
        [f"{value:.7g}", Text(case.status, style=STYLES[case.status]), *_tightest(case)]
        for value, case in found.cases.items()
    ]
    heading = f"{found.key} ({found.unit})" if found.unit else found.key
    console.print(plain_table([heading, "status", "tightest limit", "used"], rows, 3))
    console.print()
    for stretch in found.stretches:
        value, case = stretch[0]
        if case.status in (Status.CRITICAL, Status.UNKNOWN):
            console.print(Text(f"At {value:.7g} {found.unit}".rstrip() + f", {case.summary}"), soft_wrap=True)
    show_notes(console, found.notes)
    console.print(Text(found.summary, style=f"bold {STYLES[found.status]}"), soft_wrap=True)


def _tightest(case: Case) -> tuple[str, str]:
    limit = next((each for each in case.limits if each.usage == case.usage), None)
    if limit is None or case.status == Status.UNKNOWN:
        return "", ""
    is_possible = limit.status == Status.CRITICAL and not limit.confirmed and LIFTS_OFF not in case.summary
    return f"{limit.signal} {limit.limit}" + ", not confirmed" * is_possible, percent(case.usage)


def search_document(found: Search) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "status": found.status,
        "summary": found.summary,
        "key": found.key,
        "unit": found.unit,
        "safe": found.safe,
        "cases": [
            as_record(case) | {"number": k, "value": value}
            for k, (value, case) in enumerate(found.cases.items(), 1)
        ],
        "notes": found.notes,
    }
