from __future__ import annotations

from typing import Annotated

import typer

from .options import JsonOption, ScenarioArgument, read_pairs


def search(
    scenario: ScenarioArgument,
    vary: Annotated[
        str,
        typer.Option(
            metavar="KEY=LOW..HIGH", help="Such as inputs.road.speed=10..120km/h.", show_default=False
        ),
    ],
    points: Annotated[
        int, typer.Option(metavar="N", min=2, max=10_000, help="Values to scan before bisecting.")
    ] = 21,
    as_json: JsonOption = False,
) -> None:
    """Find the values of one key, such as the speed, that are proved within the limits."""
    from rich.console import Console

    from ..files.scenarios import load_scenario
    from ..monitor.status import EXIT_CODES
    from ..report.run.json import strict_json
    from ..report.sweep.search import search_document, show_search
    from ..studies.search import search as run_search
    from .progress import progress

    ((key, interval),) = read_pairs([vary], "--vary", "KEY=LOW..HIGH").items()
    loaded = load_scenario(scenario)
    with progress() as show:
        found = run_search(loaded, key, interval, points, show)
    if as_json:
        typer.echo(strict_json(search_document(found)))
    else:
        show_search(Console(), found, loaded)
    raise typer.Exit(EXIT_CODES[found.status])
