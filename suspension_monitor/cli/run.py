from __future__ import annotations

from pathlib import Path

from .options import JsonOption, Method, MethodOption, ReportOption, ScenarioArgument, TraceOption


def run(
    scenario: ScenarioArgument,
    method: MethodOption = Method.TIGHT,
    as_json: JsonOption = False,
    trace: TraceOption = None,
    report: ReportOption = None,
) -> None:
    """Simulate a scenario, bound the error, and check the limits."""
    from ..files.scenarios import load_scenario
    from .present import present

    present(load_scenario(scenario), None, method.value, as_json, trace, report, ["run", Path(scenario).name])
