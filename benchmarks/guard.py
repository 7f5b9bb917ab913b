"""What the guard is worth: python -m benchmarks.guard [roads] [harm [COUNT]]"""

from __future__ import annotations

import sys
from collections import Counter
from typing import Any

import numpy as np

import suspension_monitor as sm
from suspension_monitor.loop.controllers import BUILT_IN
from suspension_monitor.loop.course import Course
from suspension_monitor.loop.drive import _drive
from suspension_monitor.loop.plant import DrivenCar
from suspension_monitor.loop.worth import usage

LIMITS = [sm.Limit(signal="travel", min=-0.08, max=0.08), sm.Limit(signal="tyre_load", min=0)]
SLOW, FREE = {"width": 0.005, "rate": 0.03, "start": 0.001}, 0.002
CONTROLLERS = ("passive", "skyhook", "lqr", "preview")
_PROBE = 0.03


def sedan(road: dict[str, Any], end: float, controller: str, error: Any = SLOW) -> sm.Scenario:
    return sm.Scenario(
        t_span=(0, end),
        model=sm.load_model("sedan"),
        inputs={"road": road},
        limits=LIMITS,
        uncertainty={"x0": [0.001, 0.01, 0.001, 0.01], "road": error, "damping": "10%"},
        solver=sm.Solver(method="rk4", step=0.0025),
        loop=sm.Loop(controller=controller),
    )


def road_classes() -> None:
    print(
        "| Class | Controller | In fallback | False alarms | Crossings avoided | Caused | Cost in comfort |"
    )
    for road_class in "ABCD":
        for controller in CONTROLLERS:
            road = {"kind": "iso8608", "road_class": road_class, "speed": 20, "seed": 1}
            worth = sm.drive(sedan(road, 3, controller)).worth
            shares = (f"{count / worth.cycles:.0%}" for count in (worth.in_fallback, worth.false_alarms))
            counts = worth.crossings_avoided, worth.crossings_caused
            print(
                "",
                road_class,
                controller,
                *shares,
                *counts,
                f"{worth.comfort_cost:+.0%} |",
                sep=" | ",
                flush=True,
            )


def near_limit(seed: int) -> sm.Scenario:
    """An obstacle that is meant to take the unguarded car 90% to 110% of the way to a limit.

    Seeds take turns over the controllers, then over a slow and a free error in the road.
    """
    random, controller = np.random.default_rng(seed), CONTROLLERS[seed % 4]
    kind, size = [("bump", "height"), ("pothole", "depth"), ("ramp", "height")][random.integers(3)]
    speed, seconds = random.uniform(5, 25), np.exp(random.uniform(np.log(0.04), np.log(0.6)))
    road = {"kind": kind, "length": speed * seconds, "at": 0.55 * speed, "speed": speed}
    target, height, end = random.uniform(0.9, 1.1), _PROBE, 1.0 + round(seconds, 2)
    for _ in range(1 + (controller in ("lqr", "preview"))):  # these two do not scale with the road
        course = Course(sedan(road | {size: height}, end, controller, FREE).replace(uncertainty={}))
        car = DrivenCar(course)
        _drive(course, car, BUILT_IN[controller](course), None, None)
        height *= target / usage(car.audit(None, None)).max()
    return sedan(road | {size: height}, end, controller, FREE if seed // 4 % 2 else SLOW)


def harm(count: int) -> None:
    found = Counter[tuple[str, bool, bool]]()
    for seed in range(count):
        drive = sm.drive(near_limit(seed))
        alone, watched = (usage(result).max() for result in (drive.unmonitored, drive.monitored))
        found[drive.controller, alone >= 1, watched >= 1] += 1
        used = f"{alone:.2%} of the way to a limit without the guard, {watched:.2%} with it"
        print(f"seed {seed}, {drive.controller}: {used}", file=sys.stderr, flush=True)
    print("| Controller | Inside without the guard | Harmed | Outside without the guard | Saved |")
    for name in CONTROLLERS:
        inside, outside = (found[name, past, False] + found[name, past, True] for past in (False, True))
        print("", name, inside, found[name, False, True], outside, f"{found[name, True, False]} |", sep=" | ")


if __name__ == "__main__":
    words = sys.argv[1:] or ["roads", "harm"]
    if "roads" in words:
        road_classes()
    if "harm" in words:
        harm(int(words[-1]) if words[-1].isdigit() else 200)
