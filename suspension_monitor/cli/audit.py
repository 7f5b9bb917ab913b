from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from .options import (
    JsonOption,
    Method,
    MethodOption,
    MillimetresOption,
    ReportOption,
    ScenarioArgument,
    TraceOption,
    read_pairs,
)


def audit(
    scenario: ScenarioArgument,
    solution: Annotated[
        Path,
        typer.Argument(metavar="SOLUTION", help="Times and states: CSV, TSV, .xlsx, .mat, .npz or MDF4."),
    ],
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="STATE=NAME", help="Take a state, or t, from a column of another name."),
    ] = None,
    method: MethodOption = Method.TIGHT,
    as_json: JsonOption = False,
    trace: TraceOption = None,
    report: ReportOption = None,
    mm: MillimetresOption = False,
) -> None:
    """Bound the error of another tool's solution, and check the limits."""
    from .._readings import recording
    from ..files.exports.positions import read_car_solution
    from ..files.exports.solutions import read_solution
    from ..files.scenarios import load_scenario
    from ..files.storage.text import about
    from ..simulation.samples import checked_samples
    from .present import present

    loaded = load_scenario(scenario)
    columns = read_pairs(column or [], "--column", "STATE=NAME, once for each state")
    model = loaded._model
    with about(solution), recording() as readings:
        remarks: list[str] = []
        if model.corners:
            of_states = {name: model.units[name] for name in model.states}
            t, x, remarks = read_car_solution(solution, of_states, loaded._start, columns)
        else:
            t, x = read_solution(solution, model.states, columns)
        samples = checked_samples(loaded, t, x)
    loaded._readings += tuple(readings)
    command = ["audit", Path(scenario).name, solution.name, *(f"--column={pair}" for pair in column or [])]
    present(
        loaded, (solution, samples), method.value, as_json, trace, report, command, remarks=remarks, mm=mm
    )
