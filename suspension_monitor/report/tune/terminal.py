"""The outcome of `tune` as a table, for the terminal and the report, and as JSON."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from rich.console import Console
from rich.text import Text

from ..._format import with_unit
from ..._readings import readings_json
from ...monitor.status import Status
from ...studies.tune import Trial, TuneResult
from ..run.json import FORMAT_VERSION
from ..run.terminal import STYLES, plain_table, show_notes, show_readings
from ..sweep.text import percent

HEADINGS = ("solver", "coarsest setting", "of limit", "steps", "evaluations", "time (s)")
PASTE = "Put this in place of the scenario's [solver] table:"
_MOST_TARGETS = 5


def targets(result: TuneResult) -> str:
    units = result.scenario._model.units
    each = [
        f"{limit.signal} of at most {with_unit(f'{limit.max_error:.12g}', units[limit.signal])}"
        for limit in result.scenario._limits
        if limit.max_error
    ]
    more = f", and {len(each) - _MOST_TARGETS} more" if len(each) > _MOST_TARGETS else ""
    return ", in ".join(each[:_MOST_TARGETS]) + more


def solver_rows(result: TuneResult) -> list[list[str]]:
    """The cheapest first, then the solvers without a setting."""
    found = [search.found for search in result.solvers.values() if search.found]
    rows = [
        [
            t.solver.method,
            t._setting.replace(" =", ""),
            percent(t.usage),
            f"{t.steps:,}",
            f"{t.evaluations:,}",
            f"{t.seconds:.3f}",
        ]
        for t in sorted(found, key=lambda trial: (trial.evaluations, trial.usage))
    ]
    return rows + [[name, "none", "", "", "", ""] for name, s in result.solvers.items() if not s.found]


def remarks(result: TuneResult) -> list[str]:
    lines = []
    for name, search in result.solvers.items():
        if search.reason:
            closest = min(search.trials, key=lambda trial: trial.usage, default=None)
            near = ""
            if closest and percent(closest.usage) != "none":
                near = f" The closest was {closest._setting}, at {percent(closest.usage)} of the limit."
            lines.append(f"{name}: {search.reason}{near}")
    if result.best and result.best.status != Status.OK:
        lines.append(f"With the best setting, run gives {result.best.summary}")
    return lines


def show_tuning(console: Console, result: TuneResult, title: str) -> None:
    show_readings(console, result.scenario._readings)
    console.print(Text(f"{title}: searching for a proved error in {targets(result)}\n"), soft_wrap=True)
    console.print(plain_table(HEADINGS, solver_rows(result), 2))
    parts = ["\n".join(remarks(result)), f"{PASTE}\n\n{result.best.toml}" if result.best else ""]
    console.print(Text("".join(f"\n{part}\n" for part in parts if part)), soft_wrap=True)
    show_notes(console, result.notes)
    console.print(Text(result.summary, style=f"bold {STYLES[result.status]}"), soft_wrap=True)


def tuning_document(result: TuneResult) -> dict[str, Any]:
    solvers = {
        name: {
            "found": s.found and _trial(s.found),
            "reason": s.reason,
            "trials": list(map(_trial, s.trials)),
        }
        for name, s in result.solvers.items()
    }
    return {
        "format_version": FORMAT_VERSION,
        "status": result.status,
        "summary": result.summary,
        "best": result.best and _trial(result.best),
        "solvers": solvers,
        "notes": result.notes,
        "files": readings_json(result.scenario._readings),
    }


def _trial(trial: Trial) -> dict[str, Any]:
    solver = trial.solver.model_dump(exclude_none=True)
    return asdict(trial) | {"solver": solver, "meets": trial.meets, "usage": trial.usage, "toml": trial.toml}
