"""What a step of the guard costs when it must try every fallback: python -m benchmarks.guard_step"""

from __future__ import annotations

import time
from collections.abc import Iterator

import numpy as np

import suspension_monitor as sm

from .common import RUNS, real_sedan, spread
from .monitor import DOUBTS, STEP, STEPS

_CYCLES = 300
_UNREACHABLE = [sm.Limit(signal="travel", min=-0.001, max=0.001)]  # no plan keeps to it
_MAP = {
    "kind": "damper",
    "velocity": [-6, -1, -0.15, 0, 0.15, 1, 6],
    "setting": [0, 0.8, 1.6],
    "force": [[k * force for force in (-5500, -1100, -270, 0, 500, 2000, 10000)] for k in (0.6, 1, 1.5)],
}


def guarded_cars() -> Iterator[tuple[str, sm.Scenario, dict[str, tuple[float, float]]]]:
    """Each with the range of its command."""
    real = real_sedan(t_span=(0, 100), limits=_UNREACHABLE, uncertainty=DOUBTS)
    rate, setting = {"damping": (500.0, 3000.0)}, {"setting": (0.0, 1.6)}
    rated = real.replace(inputs={"damping": 1500}, loop=sm.Loop(damping_range=rate["damping"]))
    mapped = real.replace(inputs={"damping": _MAP, "setting": 0.8})
    yield "linear; rate", rated.replace(model=sm.load_model("sedan")), rate
    yield "stops; table, no command", real, {}
    yield "stops; rate", rated, rate
    yield "stops; map", mapped, setting
    yield "stops; map with a lag", mapped.replace(model=real.model.replace(damper_lag=0.015)), setting


def time_steps(guard: sm.Guard, commands: dict[str, tuple[float, float]], seed: int) -> tuple[float, ...]:
    """The median and p99 in milliseconds, and the percentage of the controller's plans without a bound."""
    random, times, unknown = np.random.default_rng(seed), [], 0
    guard.reset()
    for cycle in range(_CYCLES):
        state = random.normal(0, [0.01, 0.1, 0.001, 0.1])
        plans = {name: random.uniform(*ends, STEPS) for name, ends in commands.items()}
        road = np.cumsum(random.normal(0, 0.001, STEPS + 1))
        began = time.perf_counter()
        decision = guard.step(cycle * STEP, state, road=road, **plans)
        times.append(1000 * (time.perf_counter() - began))
        if decision.proved:
            raise SystemExit(f"cycle {cycle} found a safe plan, so it did not try them all")
        unknown += not np.isfinite(decision.verdict.signals["travel"].upper)
    return float(np.median(times)), float(np.quantile(times, 0.99)), 100 * unknown / _CYCLES


def main() -> None:
    print(f"Guard.step on {STEPS} steps of {1000 * STEP:g} ms, with no safe plan; ranges over {RUNS} runs")
    print(
        f"{'car; damper':28}" + "".join(f"{title:>16}" for title in ("median, ms", "p99, ms", "no bound, %"))
    )
    for title, scenario, commands in guarded_cars():
        guard = sm.Guard(scenario)
        runs = [time_steps(guard, commands, seed) for seed in range(RUNS)]
        print(
            f"{title:28}" + "".join(f"{spread(column):>16}" for column in zip(*runs, strict=True)), flush=True
        )


if __name__ == "__main__":
    main()
