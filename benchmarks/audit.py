"""What a proof costs beside solvers that prove nothing: python -m benchmarks.audit"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy.integrate import solve_ivp

import suspension_monitor as sm
from suspension_monitor.estimation.ranges.row_bounds import SAMPLE_GAP

from .common import COLUMNS, DIGRESSIVE, RUNS, alternate, comparison, median_seconds, swept_sedan


def slope(t: float, x: np.ndarray) -> tuple[float, ...]:
    strut = 20000 * (x[0] - x[2]) + (1500 + 1000 * math.cos(2 * math.pi * t)) * (x[1] - x[3])
    return x[1], -strut / 300, x[3], (strut - 200000 * (x[2] - 0.02 * math.sin(6 * math.pi * t))) / 40


def heyoka_solver(end: float) -> Callable[[], object]:
    """Compiled once, at its default tolerance; it gives the final state only."""
    import heyoka

    x = heyoka.make_vars("body", "body_speed", "wheel", "wheel_speed")
    strut = 20000 * (x[0] - x[2]) + (1500 + 1000 * heyoka.cos(2 * math.pi * heyoka.time)) * (x[1] - x[3])
    tyre = 200000 * (x[2] - 0.02 * heyoka.sin(6 * math.pi * heyoka.time))
    slopes = x[1], -strut / 300, x[3], (strut - tyre) / 40
    solver = heyoka.taylor_adaptive(list(zip(x, slopes, strict=True)), [0.0] * 4)

    def solve() -> object:
        solver.time, solver.state[:] = 0.0, 0.0
        return solver.propagate_until(float(end))

    return solve


def real_slope(t: float, x: np.ndarray) -> tuple[float, ...]:
    strut = 20000 * (x[0] - x[2]) + np.interp(x[1] - x[3], DIGRESSIVE["velocity"], DIGRESSIVE["force"])
    return x[1], -strut / 300, x[3], (strut - 200000 * (x[2] - 0.02 * math.sin(6 * math.pi * t))) / 40


def skyhook_slope(t: float, x: np.ndarray) -> tuple[float, ...]:
    rate = x[1] - x[3]
    strut = 20000 * (x[0] - x[2]) + np.clip(3000 * x[1] * rate / (rate**2 + 0.02**2), 500, 3000) * rate
    return x[1], -strut / 300, x[3], (strut - 200000 * (x[2] - 0.02 * math.sin(6 * math.pi * t))) / 40


def time_audit(title: str, scenario: sm.Scenario, fun: Callable[..., object], count: int) -> None:
    rk45 = partial(solve_ivp, fun, scenario.t_span, np.zeros(4))
    solved = rk45()
    audit = partial(sm.audit, scenario, solved.t, solved.y.T)
    runs = [alternate(lambda turn: audit(), lambda turn: rk45(), count) for _ in range(RUNS)]
    print(f"{title:22}{comparison(runs)}{audit()._proof.extremes[SAMPLE_GAP, :4].max():16.1e}", flush=True)


def main() -> None:
    print(f"audit; ranges over {RUNS} runs\n{'':22}{COLUMNS}{'gap at samples':>16}")
    swept = swept_sedan(10)
    time_audit("swept damper, 10 s", swept, slope, 10)
    time_audit("swept damper, 100 s", swept_sedan(100), slope, 3)
    time_audit(
        "damper's table, 10 s", swept.replace(inputs=swept.inputs | {"damping": DIGRESSIVE}), real_slope, 10
    )
    law = {"damping": {"kind": "skyhook", "softest": 500, "firmest": 3000}}
    time_audit("skyhook law, 10 s", swept.replace(inputs=swept.inputs | law), skyhook_slope, 5)
    careful = partial(solve_ivp, slope, (0, 10), np.zeros(4), method="DOP853", rtol=1e-12, atol=1e-14)
    print(f"The first by DOP853 at 1e-12: {1000 * median_seconds(careful, 3):.0f} ms")
    if find_spec("heyoka"):
        print(f"The first by heyoka: {1000 * median_seconds(heyoka_solver(10), 30):.2f} ms")


if __name__ == "__main__":
    main()
