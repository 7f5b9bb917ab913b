from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

import typer

from .._errors import InputError
from .options import JsonOption, MillimetresOption, ReportOption, require_separate


def compare(
    scenarios: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO...", help="Two or more files, or names from 'list'.", show_default=False
        ),
    ],
    as_json: JsonOption = False,
    report: ReportOption = None,
    mm: MillimetresOption = False,
) -> None:
    """Run several tunes, and put their limits, comfort and road holding side by side."""
    from rich.console import Console

    from ..files.scenarios import load_scenario
    from ..files.storage.text import about
    from ..monitor.result import evaluate
    from ..monitor.status import EXIT_CODES
    from ..report.compare.terminal import comparison_document, show_comparison
    from ..report.run.json import strict_json
    from ..studies.compare import MOST_COMPARED, Comparison, told_apart
    from .present import report_and_exit
    from .progress import progress

    if not 2 <= len(scenarios) <= MOST_COMPARED:
        raise InputError(
            f"compare takes 2 to {MOST_COMPARED} scenarios. For one use run, and for more a sweep."
        )
    loaded = [load_scenario(each) for each in scenarios]
    origins = [each._origin for each in loaded if each._origin]
    require_separate([report], [file for origin in origins for file in origin.files])
    results = []
    for scenario, origin in zip(loaded, origins, strict=True):
        with about(origin.files[0]), progress() as show:
            results.append(evaluate(scenario, None, progress=show))
    found = Comparison(told_apart([origin.name for origin in origins]), results)
    if as_json:
        typer.echo(strict_json(comparison_document(found)))
    else:
        show_comparison(Console(), found)
    command = shlex.join(["suspension-monitor", "compare", *(Path(each).name for each in scenarios)])
    report_and_exit(found, report, EXIT_CODES[found.status], command=command, mm=mm)
