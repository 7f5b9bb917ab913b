"""What `Guard.filter` is worth.

python -m benchmarks.production [roads] [risk] [speed] [harm [COUNT [FIRST]]]
"""

from __future__ import annotations

import sys
import time
from collections import Counter

import numpy as np
from scipy.integrate import solve_ivp

import suspension_monitor as sm

from . import plant
from .common import RUNS, spread
from .plant import CYCLE, FINE, STEPS, Drive, guard_for, rough_road

SPEED = 20
SEEDS = range(1, 11)
SECONDS = 10.5
LAWS = {
    "skyhook": plant.skyhook,
    "groundhook": plant.groundhook,
    "ADD": plant.add,
    "skyhook-ADD": plant.skyhook_add,
}


def _totals(drives: list[Drive]) -> tuple[int, float]:
    return sum(each.crossings for each in drives), np.sqrt(np.mean([each.rms**2 for each in drives]))


def road_classes() -> None:
    """The best steady damper has the fewest crossings, and of those the best comfort."""
    print("| Car | Class | Best steady damper | Skyhook alone | With the guard | Changed | Proved | Faults |")
    for is_real in (False, True):
        for road_class in "ABCD":
            roads = [rough_road(road_class, SPEED, seed) for seed in SEEDS]
            guard = guard_for(road_class, is_real)
            steadies = {
                share: _totals([Drive(road, SPEED, plant.steady(share), SECONDS, is_real) for road in roads])
                for share in np.linspace(0, 1, 11)
            }
            best = min(steadies, key=steadies.__getitem__)
            alone = [Drive(road, SPEED, plant.skyhook, SECONDS, is_real) for road in roads]
            guarded = [Drive(road, SPEED, plant.skyhook, SECONDS, is_real, guard) for road in roads]
            totals = steadies[best], _totals(alone), _totals(guarded)
            cells = [f"{count}, {rms:.2f}" for count, rms in totals]
            cells[0] += f" at {plant.command_of(best, is_real):g}"
            cells += [
                f"{np.mean([getattr(each, key) for each in guarded]):.1%}"
                for key in ("changed", "proved", "faults")
            ]
            print("", "real" if is_real else "linear", road_class, *cells, "", sep=" | ", flush=True)


def risk() -> None:
    """The proved plans with the highest chance are driven on, over roads that go on differently."""
    print("| Car | Road | Plans | Their mean chance | Drives that cross: ISO band | White |")
    for is_real, road_class, speed in ((False, "C", 20), (True, "C", 10)):
        road = rough_road(road_class, speed, 1)
        calls = Drive(road, speed, plant.steady(0), 20, is_real, guard_for(road_class, is_real)).calls
        calls = sorted(
            (each for each in calls if each.decision.proved),
            key=lambda each: each.decision.applied.risk.chance,
        )[-100:]
        random = np.random.default_rng(2)
        intensity = 2 * np.pi**2 * 16e-8 * 4 ** "ABCDE".index(road_class) * speed
        white = np.cumsum(random.normal(0, np.sqrt(intensity * CYCLE / FINE), 2**22))
        shares = []
        for others in (rough_road(road_class, speed, 101, 2**22), white):
            crossed = []
            for cycle, state, decision, _ in calls:
                plan = decision.plans["setting" if is_real else "damping"]
                for start in random.integers(0, len(others) - STEPS * FINE - 1, 200):
                    onward = others[start : start + STEPS * FINE + 1] - others[start] + road[cycle * FINE]
                    crossed.append(plant.advance(state, onward, plan, is_real)[1] > 1)
            shares.append(f"{np.mean(crossed):.3%}")
        chance = np.mean([each.decision.applied.risk.chance for each in calls])
        about = "real" if is_real else "linear", f"{road_class} at {speed} m/s", len(calls), f"{chance:.2%}"
        print("", *about, *shares, "", sep=" | ", flush=True)


def near_limit(seed: int, law: plant.Law) -> tuple[np.ndarray, float, float]:
    """A bump or dip that takes the real car 90% to 110% of the way to a limit, the speed, and that share."""
    random = np.random.default_rng(seed)
    speed = random.uniform(8, 20)
    along = speed * (CYCLE / FINE * np.arange(2**13) - 0.75) / random.uniform(3, 8)
    shape = random.choice([-1, 1]) / 2 * (1 - np.cos(2 * np.pi * along)) * ((along > 0) & (along < 1))
    aim = random.uniform(0.9, 1.1)
    ground = rough_road("A", speed, seed, 2**13)
    low = 0.01
    high = 0.3
    for _ in range(9):
        height = (low + high) / 2
        peak = Drive(ground + height * shape, speed, law, 1.8, True).peak
        low, high = (height, high) if peak < aim else (low, height)
    return ground + height * shape, speed, peak


def harm(count: int, first: int) -> None:
    """Seeds take turns over the laws, then over a guard with a preview and one with two sensors."""
    guards = {"the state and a preview": guard_for("A", True, False), "two sensors": guard_for("A", True)}
    found = Counter[tuple[str, str, bool, bool]]()
    for seed in range(first, first + count):
        name = list(LAWS)[seed % 4]
        told = list(guards)[seed // 4 % 2]
        road, speed, alone = near_limit(seed, LAWS[name])
        guarded = Drive(road, speed, LAWS[name], 1.8, True, guards[told]).peak
        found[told, name, alone > 1, guarded > 1] += 1
        print(
            f"seed {seed}, {name}, {told}: {alone:.2%} alone, {guarded:.2%} guarded",
            file=sys.stderr,
            flush=True,
        )
    print("| The guard has | Law | Inside without it | Harmed | Outside without it | Saved |")
    for told in guards:
        for name in LAWS:
            inside, outside = (
                found[told, name, past, False] + found[told, name, past, True] for past in (False, True)
            )
            print(
                "",
                told,
                name,
                inside,
                found[told, name, False, True],
                outside,
                found[told, name, True, False],
                "",
                sep=" | ",
            )


def _rk45(road: np.ndarray, is_real: bool) -> float:
    """The median seconds for one nominal horizon of 0.5 s."""
    times = []
    grid = CYCLE * np.arange(51)
    command = 0.8 if is_real else 1500.0
    for k in range(20):
        heights = road[k * 500 :][: 50 * FINE + 1 : FINE] - road[k * 500]
        began = time.perf_counter()
        solve_ivp(
            lambda t, x, h=heights: plant.rates.py_func(x, np.interp(t, grid, h), command, is_real),
            (0, 0.5),
            [0, 0, 0, 0, 0.8],
        )
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def _full_car(is_real: bool) -> sm.Scenario:
    car = sm.load_model("bmw-320i")
    if is_real:
        car = car.replace(
            front=car.front.replace(**plant.REAL_PARTS), rear=car.rear.replace(**plant.REAL_PARTS)
        )
    return sm.Scenario(
        t_span=(0, 1),
        model=car,
        inputs={"road": {"kind": "iso8608", "road_class": "A", "speed": SPEED, "coherence": 0.5}},
        limits=plant.LIMITS,
        uncertainty={"damping": "10%"} if is_real else {},
        solver=sm.Solver(method="rk4", step=0.0025),
        loop=sm.Loop(steps=STEPS, controller="skyhook", sensors=plant.SENSORS, roughness="A"),
    )


def speed() -> None:
    print("| Car | The guard has | Class | Median, ms | p99, ms | p99 over RK45's time |")
    for is_real, has_sensors, road_class in (
        (False, True, "B"),
        (True, True, "B"),
        (True, False, "B"),
        (True, True, "D"),
    ):
        guard = guard_for(road_class, is_real, has_sensors)
        road = rough_road(road_class, SPEED, 1)
        figures = []
        for _ in range(RUNS):
            times = [call.seconds for call in Drive(road, SPEED, plant.skyhook, 4, is_real, guard).calls]
            median, slowest = np.quantile(times, [0.5, 0.99])
            figures.append((1000 * median, 1000 * slowest, slowest / _rk45(road, is_real)))
        about = (
            f"{'real' if is_real else 'linear'} quarter",
            "two sensors" if has_sensors else "the state and a preview",
        )
        print("", *about, road_class, *map(spread, zip(*figures, strict=True)), "", sep=" | ", flush=True)
    for is_real in (False, True):
        cycles = sm.drive(_full_car(is_real)).cycles[20:]
        median, slowest = np.quantile([1000 * each.seconds for each in cycles], [0.5, 0.99])
        proved = f"{np.mean([each.proved for each in cycles]):.0%} proved"
        print(
            "",
            f"{'real' if is_real else 'linear'} full",
            "five sensors",
            "A",
            f"{median:.3g}",
            f"{slowest:.3g}",
            proved,
            "",
            sep=" | ",
        )


if __name__ == "__main__":
    words = sys.argv[1:] or ["roads", "risk", "speed", "harm"]
    for word, section in (("roads", road_classes), ("risk", risk), ("speed", speed)):
        if word in words:
            section()
    if "harm" in words:
        count, first, *_ = [*(int(word) for word in words if word.isdigit()), None, None]
        harm(count or 1000, first or 0)
