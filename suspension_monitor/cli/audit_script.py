from __future__ import annotations

import math
import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from .._errors import InputError
from .options import JsonOption, ReportOption, read_figure, read_pairs, require_separate

if TYPE_CHECKING:
    from ..bridges.scripts.own_loop import OwnLoop

_FORM = "a number above 0, or SIGNAL=NUMBER, once for each signal"


def audit_script(
    script: Annotated[Path, typer.Argument(metavar="FILE.py", help="The script to run.", show_default=False)],
    arguments: Annotated[
        list[str] | None, typer.Argument(metavar="[-- ARGUMENTS]", help="The script's own arguments.")
    ] = None,
    max_error: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[SIGNAL=]NUMBER",
            help="Limit the error of every state and output, or of one: 1e-4, or 0.1mm for a script in SI.",
        ),
    ] = None,
    samples: Annotated[
        str | None,
        typer.Option(
            metavar="TIMES,STATES[,...]", help="Audit the script's own loop, from these of its variables."
        ),
    ] = None,
    function: Annotated[
        str | None, typer.Option(metavar="NAME", help="The function that gives that loop's slope.")
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="FILE", help="That loop's model, in place of --function.")
    ] = None,
    equations: Annotated[
        bool, typer.Option("--equations", help="Show the equations that each proof is about.")
    ] = False,
    as_json: JsonOption = False,
    report: ReportOption = None,
) -> None:
    """Run a Python script unchanged, and bound the error of each solve in it.

    This runs the script's code with your rights, as python would. Give it only scripts that you trust.
    """
    from rich.console import Console

    from ..bridges.scripts.own_loop import audit_own_loop, suggested_flags
    from ..bridges.scripts.running import compile_script, run_script
    from ..bridges.scripts.watching import auditing
    from ..monitor.status import EXIT_CODES
    from ..report.run.json import strict_json
    from ..report.script.json import script_document
    from ..report.script.terminal import show_audits
    from .present import report_and_exit

    limits, code, arguments = _read_limits(max_error or []), compile_script(script), arguments or []
    require_separate([report], [script])
    own_loop = _read_own_loop(samples, function, scenario)
    with _scripts_output(as_json):
        with auditing(max_error=limits) as audits:
            audits._stopped, variables = run_script(code, [str(script), *arguments])
        if own_loop and not audits._stopped:
            audit_own_loop(audits, own_loop, code.co_filename, variables)
    if not audits.audits:
        flags = suggested_flags(variables) or "--samples TIMES,STATES --function NAME"
        audits._for_own_loop = f"for a loop of the script's own, try {flags}"
    if as_json:
        typer.echo(strict_json(script_document(audits, equations)))
    else:
        show_audits(Console(), audits, equations)
    named = {"samples": samples, "function": function, "scenario": scenario and Path(scenario).name}
    words = [
        "suspension-monitor",
        "audit-script",
        script.name,
        *(f"--max-error={m}" for m in max_error or []),
        *(f"--{flag}={given}" for flag, given in named.items() if given),
    ]
    command = shlex.join([*words, *(["--", *arguments] if arguments else [])])
    report_and_exit(audits, report, EXIT_CODES[audits.status], command=command, script=script)


def _read_own_loop(samples: str | None, function: str | None, scenario: str | None) -> OwnLoop | None:
    from ..bridges.scripts.own_loop import OwnLoop
    from ..files.scenarios import load_scenario

    if samples is None and function is None and scenario is None:
        return None
    names = [name.strip() for name in (samples or "").split(",")]
    if len(names) < 2 or not all(names):
        raise InputError(
            "expected the variables of the times and the states, as in --samples t,x.", "--samples"
        )
    if (function is None) == (scenario is None):
        raise InputError(
            "needs the loop's model. Give either --function NAME or --scenario FILE.", "--samples"
        )
    return OwnLoop(names, function, load_scenario(scenario) if scenario else None)


def _read_limits(given: list[str]) -> dict[str, float]:
    from ..bridges.scripts.audits import EVERY_SIGNAL

    pairs, limits = [text if "=" in text else f"{EVERY_SIGNAL}={text}" for text in given], {}
    for name, text in read_pairs(pairs, "--max-error", _FORM).items():
        limits[name] = read_figure(text, None, "--max-error")
        if not 0 < limits[name] < math.inf:
            raise InputError(f"expected {_FORM}, got {text[:80]!r}.", "--max-error")
    return limits


@contextmanager
def _scripts_output(to_stderr: bool) -> Iterator[None]:
    """Diverts what compiled code and child processes write, too. The script may replace either stream."""
    out, err = sys.stdout, sys.stderr
    out.flush()
    kept = os.dup(1)
    if to_stderr:
        os.dup2(2, 1)
        sys.stdout = err
    try:
        yield
    finally:
        for stream in (sys.stdout, out):
            with suppress(AttributeError, ValueError, OSError):
                stream.flush()
        os.dup2(kept, 1)
        os.close(kept)
        sys.stdout, sys.stderr = _usable(out, 1), _usable(err, 2)


def _usable(stream: TextIO, descriptor: int) -> TextIO:
    """A script that wraps `sys.stdout.buffer` anew, to choose an encoding, leaves the old stream closed."""
    with suppress(ValueError):
        if not stream.closed:
            return stream
    return open(descriptor, "w", buffering=1, errors="backslashreplace", closefd=False)
