"""Writes drive.csv: a made-up sedan on a shaker, stiffer and firmer than the bundled one."""

from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

random = np.random.default_rng(0)
frequencies = np.geomspace(0.5, 14, 30) * random.uniform(0.95, 1.05, 30)
phases = random.uniform(0, 2 * np.pi, 30)


def road(t: float | np.ndarray) -> np.ndarray:
    return np.sin(2 * np.pi * np.multiply.outer(t, frequencies) + phases) @ (0.002 / frequencies)


def car(t: float, x: np.ndarray) -> list[float]:
    rate = x[1] - x[3]
    strut = 24000 * (x[0] - x[2]) + 1800 * rate + 15 * np.tanh(rate / 0.01)  # with a little friction
    return [x[1], -strut / 300, x[3], (strut + 200000 * (road(t) - x[2])) / 40]


t = np.arange(0, 12, 0.005)
x = solve_ivp(car, (-3, 12), np.zeros(4), t_eval=t, rtol=1e-8, atol=1e-10).y
heights = 1000 * np.column_stack([road(t), x[0], x[2]]) + random.normal(0, 0.01, (len(t), 3))
header = "time (s),road (mm),body_position (mm),wheel_position (mm)"
np.savetxt(
    Path(__file__).with_name("drive.csv"),
    np.column_stack([t, heights]),
    "%.3f",
    ",",
    header=header,
    comments="",
)
