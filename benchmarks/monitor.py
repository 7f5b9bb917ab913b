"""What a cycle of the live monitor costs, beside scipy's RK45, which proves nothing, on the same horizon.

python -m benchmarks.monitor [--cycles N] [--memory [N]]
"""

from __future__ import annotations

import argparse
import gc
import itertools
import platform
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import suspension_monitor as sm

from .common import COLUMNS, DIGRESSIVE, RUNS, SLOW_ROAD, START, alternate, comparison, peak_megabytes

STEP, STEPS = 0.01, 50
GRID = STEP * np.arange(STEPS + 1)
DOUBTS = {"x0": START, "road": SLOW_ROAD, "damping": "10%"}
RANGES = dict.fromkeys(["sprung_mass", "spring_stiffness", "tyre_stiffness"], "10%")
_CASES = 200  # distinct horizons, which the cycles take in turn

Case = dict[str, Any]


def sedan_monitor(uncertainty: dict[str, Any]) -> sm.Monitor:
    limit = sm.Limit(signal="travel", max_error=0.01, min=-0.2, max=0.2)
    scenario = sm.Scenario(
        t_span=(0, 10), model=sm.load_model("sedan"), limits=[limit], uncertainty=uncertainty
    )
    return sm.Monitor(scenario, STEP, STEPS)


def rk45(case: Case) -> np.ndarray:
    damping, road = case["damping"], case["road"]

    def slope(t: float, x: np.ndarray) -> tuple[float, ...]:
        strut = 20000 * (x[0] - x[2]) + damping[min(int(t / STEP), STEPS - 1)] * (x[1] - x[3])
        return x[1], -strut / 300, x[3], (strut - 200000 * (x[2] - np.interp(t, GRID, road))) / 40

    return np.ascontiguousarray(solve_ivp(slope, (0, GRID[-1]), case["state"], t_eval=GRID).y.T)


def random_cases() -> Iterator[Case]:
    random = np.random.default_rng(0)
    for _ in range(_CASES):
        case = {
            "state": random.normal(0, [0.01, 0.1, 0.002, 0.1]),
            "damping": random.uniform(500, 3000, STEPS),
            "road": np.cumsum(random.normal(0, 0.002, STEPS + 1)),
        }
        yield case | {"prediction": rk45(case)}


def time_cycles(
    title: str, monitor: sm.Monitor, cases: Sequence[Case], cycles: int, leave_out: str = ""
) -> None:
    def check(turn: int) -> None:
        given = {name: value for name, value in cases[turn % _CASES].items() if name != leave_out}
        verdict = monitor.check(0.0, **given)
        if verdict.status != "ok":
            raise SystemExit(f"{title}: cycle {turn} has no proof to time: {verdict.summary}")

    runs = [alternate(check, lambda turn: rk45(cases[turn % _CASES]), cycles) for _ in range(RUNS)]
    print(f"{title:34}{comparison(runs)}", flush=True)


def watch_memory(cases: Sequence[Case], cycles: int) -> None:
    monitor, supervisor, stride = sedan_monitor({}), sm.Supervisor(), max(1, cycles // 10)
    print(f"\n{'cycles':>10}{'peak resident MB':>18}{'Python blocks':>15}")
    for k, case in zip(range(1, cycles + 1), itertools.cycle(cases)):
        # Now and then a fault, so that the event log fills up too.
        supervisor.update(monitor.check(k * STEP, **case if k % 40 else {"state": [np.nan] * 4}))
        if k % stride == 0:
            gc.collect()
            print(f"{k:10,}{peak_megabytes():18.1f}{sys.getallocatedblocks():15,}", flush=True)


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cycles", type=int, default=200, help="in each run")
    parser.add_argument(
        "--memory", type=int, nargs="?", const=1_000_000, help="also follow memory, in cycles"
    )
    options, cases = parser.parse_args(arguments), list(random_cases())
    print(
        f"Monitor.check on {STEPS} steps of {1000 * STEP:g} ms, {platform.machine()}; ranges over {RUNS} runs"
    )
    print(f"{'uncertain':34}{COLUMNS}")
    for title, doubts, share in [
        ("start, slow road, damper", DOUBTS, 1),
        ("the same with a free road", DOUBTS | {"road": 0.002}, 1),
        ("the first, and mass", DOUBTS | {"sprung_mass": "10%"}, 4),
        ("the first, and three ranges", DOUBTS | RANGES, 40),
        ("nothing", {}, 1),
    ]:
        time_cycles(title, sedan_monitor(doubts), cases, max(1, options.cycles // share))
    real = sm.Monitor(
        sm.Scenario(
            t_span=(0, 10), model=sm.load_model("sedan"), inputs={"damping": DIGRESSIVE}, uncertainty=DOUBTS
        ),
        STEP,
        STEPS,
    )
    time_cycles("the first, with a damper's table", real, cases, options.cycles, leave_out="damping")
    if options.memory:
        watch_memory(cases, options.memory)


if __name__ == "__main__":
    main(sys.argv[1:])
