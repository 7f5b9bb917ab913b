"""What commands share: prove, write the files asked for, print, and exit with the status."""

from __future__ import annotations

import shlex
import traceback
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NoReturn

import typer
from rich.console import Console

from .._errors import InputError
from ..estimation.error.spline import Samples
from ..files.storage.text import about
from ..monitor.limits import Thresholds
from ..monitor.result import evaluate
from ..monitor.slips.notes import slip_notes
from ..monitor.status import EXIT_CODES
from ..report.run.json import result_document, strict_json
from ..report.run.terminal import show_result
from ..report.run.trace_csv import trace_writer
from ..report.write import write_with_context
from ..simulation.scenario import Scenario
from .options import require_separate
from .progress import progress

_NO_REPORT = 2


def present(
    scenario: Scenario,
    solution: tuple[Path, Samples] | None,
    method: str,
    as_json: bool,
    trace: Path | None,
    report: Path | None,
    command: Sequence[str],
    witness_file: Path | None = None,
    remarks: Sequence[str] = (),
    mm: bool = False,
) -> None:
    """`command` is the command's name and arguments, for the report, without the options named here."""
    origin = scenario._origin
    assert origin is not None
    require_separate([trace, report, witness_file], [*origin.files, *(solution[:1] if solution else [])])
    writer = trace_writer(trace, list(Thresholds(scenario, over_span=True).units)) if trace else nullcontext()
    with about(origin.files[0]), writer as stream, progress() as show:
        result = evaluate(scenario, solution[1] if solution else None, method, show, stream)
    result._remarks += remarks
    witness = None
    if witness_file:
        from ..studies.witness.finding import find_witness

        with progress() as show:
            witness = find_witness(result, witness_file, show)
        result._afterword = witness.message
    if as_json:
        typer.echo(strict_json(result_document(result) | ({"witness": witness.document} if witness else {})))
    else:
        show_result(
            Console(), result, f"{origin.name}, {solution[0].name if solution else scenario.solver.method}"
        )
    line = shlex.join(["suspension-monitor", *command, *([] if method == "tight" else ["--method", method])])
    context = {"command": line, "solution": solution[0] if solution else None, "witness": witness}
    report_and_exit(result, report, EXIT_CODES[result.status], mm=mm, **context)


def echo_before_going_live(scenario: Scenario) -> None:
    """What was read, and the notes. A live monitor's verdicts have no room for either."""
    for reading in scenario._readings:
        typer.echo(reading.line, err=True)
    for note in slip_notes([scenario], over_span=False):
        typer.echo(f"Note: {note}", err=True)


def report_and_exit(result: object, report: Path | None, exit_code: int, **context: Any) -> NoReturn:
    """The end of a command, once its verdict is printed. `context` goes to the report's `build_document`.

    A report that fails never hides a verdict: it changes the exit code only if that was 0.
    """
    if report:
        try:
            write_with_context(result, report, **context)
        except InputError as error:
            typer.echo(f"error: {error}", err=True)
            exit_code = exit_code or _NO_REPORT
        except Exception:
            traceback.print_exc()
            typer.echo(
                f"error: {report}: an internal error stopped the report. The verdict stands.", err=True
            )
            exit_code = exit_code or _NO_REPORT
        else:
            typer.echo(f"Wrote {report}", err=True)
    raise typer.Exit(exit_code)
