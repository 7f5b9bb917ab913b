"""What a cycle of the exported library costs, timed from C, back to back, on the cases of `monitor`.

python -m benchmarks.native [--cycles N]
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import suspension_monitor as sm
from suspension_monitor.bridges.native.export import export
from suspension_monitor.bridges.native.targets import chosen_targets
from suspension_monitor.bridges.native.toolchain import Toolchain

from . import plant
from .common import DIGRESSIVE, RUNS, spread
from .monitor import DOUBTS, RANGES, STEP, STEPS, random_cases, sedan_monitor

_FIELDS = ("state", "damping", "road", "prediction")  # as in native.c


def timed_scenarios() -> list[tuple[str, sm.Scenario, int]]:
    """Each is timed on one in so many of the cycles."""
    first = sedan_monitor(DOUBTS).scenario
    return [
        ("start, slow road, damper", first, 1),
        ("the same with a free road", first.replace(uncertainty=DOUBTS | {"road": 0.002}), 1),
        ("the first, and mass", first.replace(uncertainty=DOUBTS | {"sprung_mass": "10%"}), 4),
        ("the first, and three ranges", first.replace(uncertainty=DOUBTS | RANGES), 40),
        ("nothing", first.replace(uncertainty={}), 1),
        ("the first, with a damper's table", first.replace(inputs={"damping": DIGRESSIVE}, limits=[]), 1),
    ]


def time_from_c(scenario: sm.Scenario, cycles: np.ndarray) -> str:
    with tempfile.TemporaryDirectory() as name:
        folder, source = Path(name), str(Path(__file__).resolve().with_suffix(".c"))
        memory = export(scenario, folder, STEP, STEPS, "car").interface.memory_bytes
        Toolchain(chosen_targets(())[0], needs_archiver=False).compile(
            folder, "-I.", source, "libcar_monitor.a", "-lm", "-o", "timer"
        )
        printed = [subprocess.check_output([folder / "timer"], input=cycles.tobytes()) for _ in range(RUNS)]
    runs = np.array([text.split() for text in printed], float)
    columns = [spread(np.quantile(runs, share, axis=1)) for share in (0.5, 0.99, 1)]
    return "".join(f"{column:>16}" for column in [*columns, f"{memory / 1e3:.0f}"])


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cycles", type=int, default=1000, help="in each run")
    count = parser.parse_args(arguments).cycles
    cases = np.array([np.concatenate([case[name].ravel() for name in _FIELDS]) for case in random_cases()])
    print(f"The exported library on {STEPS} steps of {1000 * STEP:g} ms; ranges over {RUNS} runs")
    titles = ("median, ms", "p99, ms", "longest, ms", "memory, kB")
    print(f"{'uncertain':34}" + "".join(f"{title:>16}" for title in titles))
    for title, scenario, share in timed_scenarios():
        cycles = cases[np.arange(max(1, count // share)) % len(cases)]
        print(f"{title:34}{time_from_c(scenario, cycles)}", flush=True)
    print("\nMemory, kB")
    real = sm.load_scenario("two-sensors").replace(model=sm.load_model("sedan").replace(**plant.REAL_PARTS))
    for title, scenario, steps in [
        ("the first, on 5 steps", timed_scenarios()[0][1], 5),
        ("the guard of two-sensors", sm.load_scenario("two-sensors"), None),
        ("the same on the real sedan", real, None),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            print(
                f"{title:34}{export(scenario, Path(folder), steps=steps).interface.memory_bytes / 1e3:16.0f}"
            )


if __name__ == "__main__":
    main(sys.argv[1:])
