from __future__ import annotations

import json
import os
import sys
from typing import Annotated

import typer

from .._errors import InputError
from .options import ScenarioArgument, StepOption, StepsOption, as_flags, read_figure


def watch(
    scenario: ScenarioArgument,
    step: StepOption = None,
    steps: StepsOption = None,
    guard: Annotated[
        bool, typer.Option("--guard", help="Also answer with the plan to apply, and notice a wrong model.")
    ] = False,
) -> None:
    """Answer each JSON request on standard input with a verdict, line by line.

    A request: {"t": 0, "state": [0, 0, 0, 0], "damping": [...], "road": [...]}. A bad line gets the
    verdict 'unknown' and the stream goes on. The exit code is 0 once the input ends.
    """
    from ..bridges.json_lines import GuardDesk, MonitorDesk, answers
    from ..files.scenarios import load_scenario
    from ..loop.guard import Guard
    from ..monitor.live import Monitor
    from ..monitor.supervisor import Supervisor
    from ..report.run.json import _finite
    from ..simulation.loop_settings import Loop
    from .present import echo_before_going_live

    loaded = load_scenario(scenario)
    settings = loaded.loop or Loop()
    seconds = settings.step if step is None else read_figure(step, "s", "--step")
    steps = settings.steps if steps is None else steps
    desk: GuardDesk | MonitorDesk
    with as_flags("step", "steps"):
        if guard:
            desk = GuardDesk(
                Guard(
                    loaded.model_copy(
                        update={"loop": settings.replace(step=seconds, steps=steps, predictor=None)}
                    )
                )
            )
        else:
            monitor = Monitor(loaded, seconds, steps, max_sub_steps=settings.max_sub_steps)
            desk = MonitorDesk(monitor, Supervisor(**settings._supervision()))
    if not guard and settings.delay:
        raise InputError("only the guard covers a delay. Add --guard.", "loop", "delay")
    if not guard and settings.roughness:
        raise InputError("only the guard covers it. Add --guard.", "loop", "roughness")
    echo_before_going_live(loaded)
    for note in desk.guard._sensor_notes if isinstance(desk, GuardDesk) else ():
        typer.echo(f"Note: {note}", err=True)
    typer.echo(f"Ready: {steps} steps of {seconds:g} s. Send one JSON request a line.", err=True)
    try:
        for answer in answers(sys.stdin.buffer, desk):
            print(json.dumps(_finite(answer), allow_nan=False), flush=True)
    except BrokenPipeError:
        # The client has left. Without this, Python's last flush would fail too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
