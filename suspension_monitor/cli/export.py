from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

import typer

from .options import ScenarioArgument, StepOption, StepsOption, as_flags, read_figure


def export(
    scenario: ScenarioArgument,
    target: Annotated[
        Path,
        typer.Argument(
            metavar="FOLDER|FILE.fmu", help="A folder for the C library, or the FMU.", show_default=False
        ),
    ],
    step: StepOption = None,
    steps: StepsOption = None,
    prefix: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of every C name. Default: the scenario's name.")
    ] = None,
    plan: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="An input that you supply each cycle; repeat it for each. The rest are the scenario's own. "
            "Default: roads, damping rates or settings, and any other input that the scenario names.",
        ),
    ] = None,
) -> None:
    """Write the monitor as a C library or an FMU, which needs no Python.

    It is for one scenario and horizon, on Linux on x86-64. This command needs a C compiler: cc, or $CC.
    """
    from ..bridges.native.c_text import printable
    from ..bridges.native.export import export as write
    from ..bridges.native.header import STACK_BYTES
    from ..files.scenarios import load_scenario
    from .present import echo_before_going_live

    loaded = load_scenario(scenario)
    echo_before_going_live(loaded)
    with as_flags("step", "steps"):
        interface, paths, fmu = write(
            loaded, target, read_figure(step, "s", "--step"), steps, prefix, plan or ()
        )
    lines = [
        *interface.summary(),
        f"A monitor takes {interface.memory_bytes / 1e6:.2f} MB, {STACK_BYTES // 1024} KiB of stack, and at "
        f"most {interface.frozen.prover.budget:,} sub-steps a check.",
        f"It needs {interface.needs}.",
        "",
        "Wrote:",
        *(f"  {path}" for path in paths),
    ]
    if fmu:
        lines.append(
            f"Set its input t to the time of the state. More than {fmu.max_age:g} s from the simulation's "
            "time, it gives unknown."
        )
    else:
        _, static, _, example = map(str, paths)
        lines += ["Try it:", f"  {shlex.join(['cc', example, static, '-lm', '-o', 'example'])} && ./example"]
    typer.echo("\n".join(map(printable, lines)))
