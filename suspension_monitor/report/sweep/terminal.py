"""A sweep for the terminal, and as JSON."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence

from rich.console import Console
from rich.text import Text

from ..._readings import readings_json
from ...monitor.status import Status
from ...studies.cases import as_line, as_record
from ...studies.sweep import SweepResult
from ..run.json import FORMAT_VERSION
from ..run.terminal import STYLES, plain_table, show_notes, show_readings
from .text import tally, varied, what_ran, without_proof, worst_cases, worst_sentence

_MOST_CASES, _MOST_REASONS = 10, 3


def coloured(rows: Iterable[Sequence[str]]) -> list[list[str | Text]]:
    return [[Text(c, style=STYLES[c]) if isinstance(c, Status) else c for c in row] for row in rows]


def show_sweep(console: Console, result: SweepResult, title: str) -> None:
    show_readings(console, result._readings)
    saved = f", {result.resumed:,} of them saved earlier" if result.resumed else ""
    lines = [f"{title}: {what_ran(result)}{saved}", *(f"  {line}" for line in varied(result)), ""]
    console.print(Text("\n".join(lines)), soft_wrap=True)
    headings, rows = worst_cases(result, _MOST_CASES)
    console.print(plain_table(headings, coloured(rows), len(headings) - 2))
    shown = f"These are the worst {len(rows)}. " if len(rows) < len(result.cases) else ""
    lines = ["", f"{shown}In all: {tally(result)}.", *without_proof(result, _MOST_REASONS)]
    console.print(Text("\n".join([*lines, worst_sentence(result)])), soft_wrap=True)
    show_notes(console, result.notes)
    console.print(Text(result.summary, style=f"bold {STYLES[result.status]}"), soft_wrap=True)


def json_lines(result: SweepResult) -> Iterator[str]:
    """One strict JSON object, with a line for each case, so that it is never in memory as a whole."""
    head = {
        "format_version": FORMAT_VERSION,
        "status": result.status,
        "summary": result.summary,
        "method": result.method,
        "counts": result.counts,
        "resumed": result.resumed,
        "files": readings_json(result._readings),
        "releases": result.releases,
        "notes": result.notes,
        "worst": as_record(result.worst),
    }
    yield json.dumps(head, indent=2, allow_nan=False).removesuffix("\n}") + ',\n  "cases": ['
    for case in result.cases:
        yield f"    {as_line(case).decode().rstrip()}{',' if case.number < len(result.cases) else ''}"
    yield "  ]\n}"
