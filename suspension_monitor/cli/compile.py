from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ..simulation.scenario import Scenario


def compile_ahead(
    scenarios: Annotated[
        list[str] | None, typer.Argument(metavar="[SCENARIO]...", help="Compile only what these need.")
    ] = None,
) -> None:
    """Compile the numerical kernels now, so that no later run or loop has to."""
    from .._errors import InputError
    from ..estimation.arithmetic.cache import FOLDER
    from ..estimation.arithmetic.choice import compiled
    from ..files.scenarios import load_scenario
    from ..loop.guard import Guard
    from ..monitor.live import Monitor
    from ..monitor.rehearsal import rehearse_run
    from ..simulation.loop_settings import Loop

    if not FOLDER:
        raise InputError("no cache folder is writable. Set NUMBA_CACHE_DIR to one that is.")
    chosen = [load_scenario(name) for name in scenarios or []]
    with compiled():
        for scenario in chosen or _one_of_each_kind():
            rehearse_run(scenario, "eigen")  # a report compares the methods
            rehearse_run(scenario).solution.residual(scenario.t_span[0])
            loop = scenario.loop or Loop()
            Monitor(scenario, loop.step, loop.steps)
            if scenario._model.corners:
                Guard(scenario)
    typer.echo(f"The compiled kernels are in {FOLDER}")


def _one_of_each_kind() -> list[Scenario]:
    from ..files.scenarios import load_scenario
    from ..simulation.linear_model import LinearModel
    from ..simulation.loop_settings import Loop
    from ..simulation.scenario import Scenario

    linear, curved = load_scenario("speed-bump"), load_scenario("pothole-real")
    constant = LinearModel(A=[[-1]])
    return [
        linear.replace(inputs={"road": "0.01*exp(-t)"}),
        linear.replace(uncertainty={"road": 0.001}),
        linear.replace(uncertainty={"damping": "10%", "sprung_mass": "10%"}),
        Scenario(t_span=(0, 1), x0=(1,), model=constant, uncertainty={"x0": [0.1]}),
        curved,
        curved.replace(uncertainty={"road": 0.001}),
        curved.replace(uncertainty={"road": 0.001}, limits=()),  # takes the backward pass
        *(each.replace(loop=Loop(roughness="B")) for each in (linear, curved)),
    ]
