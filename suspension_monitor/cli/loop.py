from __future__ import annotations

import shlex
import sys
from contextlib import nullcontext, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._errors import InputError, suggest
from .options import JsonOption, ReportOption, ScenarioArgument, TraceOption, read_figure, require_separate

if TYPE_CHECKING:
    from ..simulation.scenario import Scenario


def loop(
    scenario: ScenarioArgument,
    controller: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE.py:FUNCTION",
            help="passive, skyhook, groundhook, add, skyhook-add, lqr, preview, "
            "or your own function, whose file is then run.",
        ),
    ] = None,
    predictor_step: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The step of the preview controller's predictor: 0.001 or 1ms."),
    ] = None,
    as_json: JsonOption = False,
    trace: TraceOption = None,
    report: ReportOption = None,
) -> None:
    """Drive a closed loop with and without the monitor, and audit both."""
    from rich.console import Console

    from ..files.scenarios import load_scenario
    from ..files.storage.text import about
    from ..loop.drive import close_loop
    from ..monitor.status import EXIT_CODES
    from ..report.loop.summary import drive_document
    from ..report.loop.terminal import show_drive
    from ..report.run.json import strict_json
    from ..report.run.trace_csv import trace_writer
    from .present import report_and_exit
    from .progress import progress

    loaded = load_scenario(scenario)
    origin = loaded._origin
    assert origin is not None
    code = [Path(controller.rpartition(":")[0])] if controller and ":" in controller else []
    require_separate([trace, report], [*origin.files, *code])
    if predictor_step is not None:
        loaded = _with_predictor_step(
            loaded, controller, read_figure(predictor_step, "s", "--predictor-step")
        )
    writer = trace_writer(trace, list(loaded._model.units)) if trace else nullcontext()
    # What a user's controller prints must not end up in the JSON.
    with redirect_stdout(sys.stderr):
        chosen = _chosen(controller)
        with about(origin.files[0]), writer as stream, progress() as show:
            drive = close_loop(loaded, chosen, show, stream)
    if as_json:
        typer.echo(strict_json(drive_document(drive)))
    else:
        show_drive(Console(), drive, origin.name)
    words = ["suspension-monitor", "loop", Path(scenario).name]
    words += ["--controller", Path(controller).name] if controller else []
    words += ["--predictor-step", predictor_step] if predictor_step else []
    report_and_exit(drive, report, EXIT_CODES[drive.status], command=shlex.join(words), files=code)


def _chosen(controller: str | None) -> Any:
    from ..loop.controllers import BUILT_IN
    from ..loop.own_controller import load_controller

    if controller is None or controller in BUILT_IN:
        return controller
    if ":" in controller or controller.endswith(".py"):
        return load_controller(controller)
    remedy = suggest(controller, [*BUILT_IN, "FILE.py:FUNCTION"])
    raise InputError(f"{controller[:80]!r} is not known. {remedy}", "--controller")


def _with_predictor_step(scenario: Scenario, controller: str | None, step: float) -> Scenario:
    from ..simulation.loop_settings import Loop

    settings = scenario.loop or Loop()
    if (controller or settings.controller) != "preview":
        raise InputError("only the preview controller has one. Add --controller preview.", "--predictor-step")
    try:
        changed = settings.replace(predictor={"method": settings._predictor()[0], "step": step})
    except InputError as error:
        raise InputError(error.problem, "--predictor-step") from None
    return scenario.model_copy(update={"loop": changed})
