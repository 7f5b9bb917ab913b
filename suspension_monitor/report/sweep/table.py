"""A sweep as CSV, with one row for each case, at full precision."""

from __future__ import annotations

import csv
from collections import Counter
from dataclasses import fields
from pathlib import Path

from ...files.storage.atomic import replacing
from ...monitor.ride import Ride
from ...studies.cases import Case, CaseLimit
from ...studies.sweep import SweepResult
from ..run.trace_csv import as_text

_FIELDS = ("worst", "margin", "time")


def named_limits(case: Case) -> dict[str, CaseLimit]:
    """By names such as travel.max. A second limit of the same kind is travel.max#2."""
    named, seen = {}, Counter[str]()
    for limit in case.limits:
        name = f"{limit.signal}.{limit.limit}"
        seen[name] += 1
        named[name if seen[name] == 1 else f"{name}#{seen[name]}"] = limit
    return named


def write_table(path: Path, result: SweepResult) -> None:
    names = dict.fromkeys(name for case in result.cases for name in named_limits(case))
    columns = [(name, field) for name in names for field in _FIELDS]
    ride = [each.name for each in fields(Ride)] if result.scenario._model.corners else []
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        header = ["case", *result._plan.axes, "status", "usage", *map(".".join, columns), "summary"]
        writer.writerow(map(as_text, [*header, "release", *(f"ride.{name}" for name in ride)]))
        for case in result.cases:
            limits = named_limits(case)
            cells = [getattr(limits[name], field) if name in limits else None for name, field in columns]
            row = [case.number, *case.values.values(), case.status, case.usage, *cells, case.summary]
            row += [case.release, *(getattr(case.ride, name, None) for name in ride)]
            writer.writerow(as_text(cell) if isinstance(cell, str) else cell for cell in row)
