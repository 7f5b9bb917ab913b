"""A sweep of ten-second drives on class C roads: cases a second, the gain from a second core, and memory."""

from __future__ import annotations

import argparse
import tempfile
import time
from typing import NamedTuple

import psutil

import suspension_monitor as sm
from suspension_monitor.simulation.settings import ADAPTIVE_METHODS, FIXED_STEP_METHODS
from suspension_monitor.studies.pool import cores

VARY = {"inputs.road.seed": "1:100000", "inputs.road.speed": "10..30", "model.sprung_mass": "270..400"}
STEP = 0.001
SHARES = (0.1, 0.5, 1.0)  # of the cases, after which memory is read


class Measured(NamedTuple):
    seconds: float
    megabytes: list[float]
    cases: list[object]


def drive(solver: str) -> sm.Scenario:
    return sm.Scenario(
        t_span=(0, 10),
        model=sm.load_model("sedan"),
        inputs={"road": {"kind": "iso8608", "road_class": "C", "speed": 20}},
        solver=sm.Solver(method=solver, step=STEP if solver in FIXED_STEP_METHODS else None),
        limits=[sm.Limit(signal="travel", max_error=1e-4, min=-0.08, max=0.08)],
    )


def measure(scenario: sm.Scenario, count: int, jobs: int) -> Measured:
    """The whole call is timed, with the start of the workers and the saving of each case."""
    me, megabytes = psutil.Process(), []

    def watch(_: str, done: float) -> None:
        while len(megabytes) < len(SHARES) and done >= SHARES[len(megabytes)]:
            megabytes.append(sum(process.memory_info().rss for process in [me, *me.children()]) / 1e6)

    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        result = sm.sweep(scenario, VARY, samples=count, folder=folder, jobs=jobs, progress=watch)
        seconds = time.perf_counter() - began
    if result.counts[sm.Status.UNKNOWN]:
        raise SystemExit(f"Some cases have no proof, so the timing would mislead. {result.summary}")
    return Measured(seconds, megabytes, list(result.cases))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--solver", choices=[*FIXED_STEP_METHODS, *ADAPTIVE_METHODS], default="rk4")
    options = parser.parse_args(arguments)
    scenario = drive(options.solver)
    sm.run(scenario)  # compiling is not timed
    setting = f"step {STEP} s" if scenario.solver.step else "default tolerances"
    print(f"{options.cases:,} ten-second cases on class C roads, solved by {options.solver} with {setting}")
    print(f"{cores()} cores available. Memory is resident, summed over the sweep and its workers.")
    runs = []
    for jobs in (1, 2):
        runs.append(run := measure(scenario, options.cases, jobs))
        memory = ", ".join(f"{mb:.0f} MB at {at:.0%}" for mb, at in zip(run.megabytes, SHARES, strict=True))
        print(
            f"jobs={jobs}: {run.seconds:.1f} s, {options.cases / run.seconds:.1f} cases/s; {memory}",
            flush=True,
        )
    if runs[0].cases != runs[1].cases:
        raise SystemExit("The results depend on the number of jobs.")
    print(f"Gain from the second core: {runs[0].seconds / runs[1].seconds:.2f}, with identical results")


if __name__ == "__main__":
    main()
