from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from .._errors import InputError
from ..files.storage.atomic import require_writable
from .options import (
    JsonOption,
    Method,
    MethodOption,
    MillimetresOption,
    ReportOption,
    ScenarioArgument,
    TraceOption,
)


def _checked_witness(path: Path | None) -> Path | None:
    if path:
        if path.suffix.lower() != ".toml":
            raise InputError("is not a name for a scenario. End it in .toml.", file=str(path))
        require_writable(path)
    return path


_WitnessOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE.toml",
        callback=_checked_witness,
        help="Search the uncertainty for a case that really crosses a limit, and write it as a scenario.",
    ),
]


def run(
    scenario: ScenarioArgument,
    method: MethodOption = Method.TIGHT,
    as_json: JsonOption = False,
    trace: TraceOption = None,
    report: ReportOption = None,
    witness: _WitnessOption = None,
    mm: MillimetresOption = False,
) -> None:
    """Simulate a scenario, bound the error, and check the limits."""
    from ..files.scenarios import load_scenario
    from .present import present

    command = ["run", Path(scenario).name, *(["--witness", witness.name] if witness else [])]
    present(load_scenario(scenario), None, method.value, as_json, trace, report, command, witness, mm=mm)
