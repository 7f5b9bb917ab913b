"""A quarter car, its roads and its feedback laws, written apart from the package, to try the guard on."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

import suspension_monitor as sm

CYCLE = 0.01
FINE = 20  # steps of the plant in a cycle
STEPS = 30
STATIC_LOAD = 340 * 9.81
SENSORS = {"travel": 0.0003, "body_acceleration": 0.05}
LIMITS = [sm.Limit(signal="travel", min=-0.08, max=0.08), sm.Limit(signal="tyre_load", min=100)]
_SPEEDS = np.array([-8, -1, -0.15, 0, 0.15, 1, 8])
_MAP = np.array([[-3300, -500, -110, 0, 180, 800, 5700], [-10700, -1950, -480, 0, 850, 3300, 20800]], float)
_BUMP = np.array([[0, 0.015, 0.03, 0.06], [0, 1200, 5000, 25000]])
REAL_PARTS = {
    "damping": {"kind": "damper", "velocity": _SPEEDS.tolist(), "setting": [0, 1.6], "force": _MAP.tolist()},
    "setting": 0.8,
    "bump_stop": {"clearance": 0.06, "deflection": _BUMP[0].tolist(), "force": _BUMP[1].tolist()},
    "rebound_stop": {"clearance": 0.07, "stiffness": 2e5},
    "damper_lag": 0.012,
    "lift_off": True,
}
_WARM_UP = 50  # cycles that are not counted

# Given the state and the body's acceleration: the share of the way from the softest damper to the firmest.
Law = Callable[[np.ndarray, float], float]


@numba.njit
def rates(x: np.ndarray, road: float, command: float, is_real: bool) -> np.ndarray:
    """The fifth state is the setting that a real damper feels."""
    travel = x[0] - x[2]
    rate = x[1] - x[3]
    tyre = 2e5 * (road - x[2])
    strut = 2e4 * travel + command * rate
    if is_real:
        soft = np.interp(rate, _SPEEDS, _MAP[0])
        firm = np.interp(rate, _SPEEDS, _MAP[1])
        stops = 2e5 * max(travel - 0.07, 0) - np.interp(-travel - 0.06, _BUMP[0], _BUMP[1])
        strut = 2e4 * travel + soft + (firm - soft) * x[4] / 1.6 + stops
        tyre = max(tyre, -STATIC_LOAD)
    lag = (command - x[4]) / 0.012 if is_real else 0.0
    return np.array([x[1], -strut / 300, x[3], (strut + tyre) / 40, lag])


@numba.njit
def advance(
    x: np.ndarray, road: np.ndarray, commands: np.ndarray, is_real: bool
) -> tuple[np.ndarray, float, float]:
    """The state after these cycles, the most of the way to a limit, and the mean square acceleration."""
    h = CYCLE / FINE
    used = 0.0
    square = 0.0
    for k in range(len(commands) * FINE):
        command = commands[k // FINE]
        middle = (road[k] + road[k + 1]) / 2
        a = rates(x, road[k], command, is_real)
        b = rates(x + h / 2 * a, middle, command, is_real)
        c = rates(x + h / 2 * b, middle, command, is_real)
        x = x + h / 6 * (a + 2 * b + 2 * c + rates(x + h * c, road[k + 1], command, is_real))
        used = max(used, abs(x[0] - x[2]) / 0.08, 2e5 * (x[2] - road[k + 1]) / (STATIC_LOAD - 100))
        square += a[1] ** 2
    return x, used, square / (len(commands) * FINE)


def rough_road(road_class: str, speed: float, seed: int, count: int = 2**16) -> np.ndarray:
    """ISO 8608 from 0.011 to 2.83 cycles a metre, at every fine step."""
    waves = np.fft.rfftfreq(count, speed * CYCLE / FINE)
    density = 16e-8 * 4 ** "ABCDE".index(road_class) / np.maximum(waves, 1e-9) ** 2
    density *= (waves >= 0.011) & (waves <= 2.83)
    draws = np.random.default_rng(seed).normal(size=(len(waves), 2)) @ [1, 1j]
    heights = np.fft.irfft(np.sqrt(density * waves[1]) * draws) * count / 2
    return heights - heights[0]


def skyhook(x: np.ndarray, acceleration: float) -> float:
    rate = x[1] - x[3]
    return min(max((2500 * x[1] * rate / (rate**2 + 1e-4) - 500) / 2500, 0.0), 1.0)


def groundhook(x: np.ndarray, acceleration: float) -> float:
    return float(x[3] * (x[1] - x[3]) < 0)


def add(x: np.ndarray, acceleration: float) -> float:
    return float(acceleration * (x[1] - x[3]) > 0)


def skyhook_add(x: np.ndarray, acceleration: float) -> float:
    followed = x[1] if abs(acceleration) < 11.5 * abs(x[1]) else acceleration
    return float(followed * (x[1] - x[3]) > 0)


def steady(share: float) -> Law:
    return lambda x, acceleration: share


def command_of(share: float, is_real: bool) -> float:
    return 1.6 * share if is_real else 500 + 2500 * share


def guard_for(roughness: str, is_real: bool, has_sensors: bool = True, **loop: Any) -> sm.Guard:
    doubts: dict[str, Any] = {"damping": "10%"} if is_real else {}
    doubts |= {} if has_sensors else {"x0": [0.001, 0.01, 0.001, 0.01]}
    settings = sm.Loop(
        step=CYCLE, steps=STEPS, roughness=roughness, sensors=SENSORS if has_sensors else {}, **loop
    )
    car = sm.load_model("sedan").replace(**REAL_PARTS if is_real else {})
    return sm.Guard(sm.Scenario(t_span=(0, 30), model=car, limits=LIMITS, uncertainty=doubts, loop=settings))


class Call(NamedTuple):
    cycle: int
    state: np.ndarray
    decision: Any
    seconds: float


class Drive:
    """A guard with sensors gets their readings and no preview. One without gets the state and the road."""

    def __init__(
        self,
        road: np.ndarray,
        speed: float,
        law: Law,
        seconds: float,
        is_real: bool,
        guard: sm.Guard | None = None,
    ) -> None:
        x = np.array([0, 0, 0, 0, 0.8])
        noise = np.random.default_rng(0)
        name = "setting" if is_real else "damping"
        command = 0.8 if is_real else 1500.0
        rows = []
        self.calls: list[Call] = []
        if guard:
            guard.reset()
        for k in range(round(seconds / CYCLE)):
            ahead = road[k * FINE : (k + STEPS) * FINE + 1]
            acceleration = rates(x, ahead[0], command, is_real)[1]
            command = wanted = command_of(law(x, acceleration), is_real)
            if guard:
                given: dict[str, Any] = {"state": x[:4], "road": ahead[::FINE]}
                if guard.scenario.loop.sensors:
                    true = zip(SENSORS, (x[0] - x[2], acceleration), strict=True)
                    given = {"readings": {key: value + noise.normal(0, SENSORS[key]) for key, value in true}}
                began = time.perf_counter()
                decision = guard.filter(k * CYCLE, speed=speed, **given, **{name: wanted})
                self.calls.append(Call(k, x, decision, time.perf_counter() - began))
                command = decision.plans[name][0]
            x, used, square = advance(x, ahead, np.array([command]), is_real)
            rows.append((used, square, command != wanted))
        used, squares, changed = np.array(rows)[_WARM_UP:].T
        self.calls = self.calls[_WARM_UP:]
        self.peak = used.max()
        self.crossings = int((np.diff((used > 1) * 1, prepend=0) > 0).sum())
        self.rms = np.sqrt(squares.mean())
        self.changed = changed.mean()
        self.proved = np.mean([call.decision.proved for call in self.calls] or [0])
        self.faults = np.mean([bool(call.decision.faults) for call in self.calls] or [0])
