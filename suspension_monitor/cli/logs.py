from __future__ import annotations

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from .._errors import InputError
from .options import (
    DbcOption,
    JsonOption,
    LogColumnOption,
    LogsArgument,
    ReportOption,
    ScenarioArgument,
    read_pairs,
    require_separate,
)

if TYPE_CHECKING:
    from ..studies.logs.fit import Fit
    from ..studies.logs.replay import Replay

_PAIRS = "SIGNAL=NAME, once for each signal"


def fit(
    scenario: ScenarioArgument,
    logs: LogsArgument,
    output: Annotated[
        Path, typer.Option(metavar="FILE.toml", help="Write the fitted scenario here.", show_default=False)
    ],
    free: Annotated[
        str,
        typer.Option(
            metavar="KEY,...",
            help="The figures to fit, such as spring_stiffness,damping. 'damper' makes a table.",
        ),
    ] = "",
    margin: Annotated[float, typer.Option(help="What the narrowest widths are multiplied by.")] = 1.25,
    column: LogColumnOption = None,
    dbc: DbcOption = None,
    as_json: JsonOption = False,
    report: ReportOption = None,
) -> None:
    """Fit a model's figures to logs, and find the widths whose tube holds them."""
    from ..files.scenarios import load_scenario
    from ..files.storage.atomic import require_writable, write_text
    from ..studies.logs.fit import fit as run_fit
    from ..studies.witness.writing import text_of
    from .progress import progress

    if not 1 <= margin <= 100:
        raise InputError(f"must be from 1 to 100, got {margin:g}.", "--margin")
    loaded = load_scenario(scenario)
    assert loaded._origin is not None
    require_separate([output, report], [*loaded._origin.files, *logs, *filter(None, [dbc])])
    require_writable(output)
    keys = [key.strip() for key in free.split(",") if key.strip()]
    with progress() as show:
        found = run_fit(loaded, logs, keys, read_pairs(column or [], "--column", _PAIRS), dbc, margin, show)
    write_text(output, text_of(found.document, loaded._origin, output))
    typer.echo(f"Wrote {output}", err=True)
    flags = [f"--free={free}", f"--margin={margin:g}", f"--output={output.name}"]
    _present(found, ["fit", Path(scenario).name, *flags], logs, column, dbc, as_json, report)


def replay(
    scenario: ScenarioArgument,
    logs: LogsArgument,
    column: LogColumnOption = None,
    dbc: DbcOption = None,
    as_json: JsonOption = False,
    report: ReportOption = None,
) -> None:
    """Hold logs against the scenario's tube, and tell when its guard would have acted."""
    from ..files.scenarios import load_scenario
    from ..studies.logs.replay import replay as run_replay
    from .progress import progress

    loaded = load_scenario(scenario)
    assert loaded._origin is not None
    require_separate([report], [*loaded._origin.files, *logs, *filter(None, [dbc])])
    with progress() as show:
        found = run_replay(loaded, logs, read_pairs(column or [], "--column", _PAIRS), dbc, show)
    _present(found, ["replay", Path(scenario).name], logs, column, dbc, as_json, report)


def _present(
    outcome: Fit | Replay,
    words: list[str],
    logs: list[Path],
    column: list[str] | None,
    dbc: Path | None,
    as_json: bool,
    report: Path | None,
) -> NoReturn:
    from rich.console import Console

    from ..monitor.status import EXIT_CODES
    from ..report.logs.terminal import outcome_document, show_outcome
    from ..report.run.json import strict_json
    from .present import report_and_exit

    if as_json:
        typer.echo(strict_json(outcome_document(outcome)))
    else:
        show_outcome(Console(), outcome)
    flags = [*(f"--column={pair}" for pair in column or []), *([f"--dbc={dbc.name}"] if dbc else [])]
    command = shlex.join(["suspension-monitor", *words, *(path.name for path in logs), *flags])
    report_and_exit(outcome, report, EXIT_CODES[outcome.status], command=command, logs=logs)
