from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

import typer

from .options import ScenarioArgument, StepOption, StepsOption, as_flags, read_figure


def export(
    scenario: ScenarioArgument,
    destination: Annotated[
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
    target: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="The machine that it is to run on: x86_64-linux, aarch64-linux or x86_64-windows. Repeat it "
            "for several, which then share one FMU. Default: this machine.",
        ),
    ] = None,
) -> None:
    """Write the guard or the monitor as a C library or an FMU, which needs no Python.

    It is the guard if the scenario's loop has a roughness, and otherwise the worst-case monitor.
    This command needs the extra 'export', or for this Linux machine alone a C compiler.
    """
    from ..bridges.native.c_text import printable
    from ..bridges.native.export import export as write
    from ..bridges.native.interface import STACK_BYTES
    from ..bridges.native.targets import this_machine
    from ..files.scenarios import load_scenario
    from .present import echo_before_going_live

    loaded = load_scenario(scenario)
    echo_before_going_live(loaded)
    with as_flags("step", "steps"):
        interface, paths, fmu = write(
            loaded, destination, read_figure(step, "s", "--step"), steps, prefix, plan or (), target or ()
        )
    lines = [
        *interface.summary(),
        f"A {interface.kind} takes {interface.memory_bytes / 1e3:,.0f} kB, "
        f"{STACK_BYTES // 1024} KiB of stack, and at "
        f"most {interface.frozen.prover.budget:,} sub-steps a proof.",
        f"It needs {interface.needs}.",
        *["This is the worst-case monitor. For the guard, give [loop] a roughness."]
        * (interface.kind == "monitor" and bool(loaded._model.corners)),
        "",
        "Wrote:",
        *(f"  {path}" for path in paths),
    ]
    if fmu:
        lines.append(f"Set its input t to the time of the data. {fmu.timing}")
    elif interface.targets[0] == this_machine():
        _, example, static, *_ = map(str, paths)
        lines += ["Try it:", f"  {shlex.join(['cc', example, static, '-lm', '-o', 'example'])} && ./example"]
    typer.echo("\n".join(map(printable, lines)))
