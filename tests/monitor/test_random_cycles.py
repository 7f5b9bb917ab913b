"""Random cycles against matrix exponentials, which share no code with the guard."""

from collections import Counter

import numpy as np
from scipy.linalg import expm

import suspension_monitor as sm

STEP, STEPS, PARTS = 0.01, 25, 40
RATES = np.geomspace(200, 5000, 12)
TIMES = STEP / PARTS * np.arange(STEPS * PARTS + 1)


def flows(matrix):
    return expm(matrix * TIMES[1 : PARTS + 1, None, None])


def sedan_flows(c):
    """On (body, its velocity, wheel, its velocity, road, its slope, force)."""
    strut = np.array([-20000, -c, 20000, c, 0, 0, 1])
    tyre = np.array([0, 0, -200000, 0, 200000, 0, 0])
    unit = np.eye(7)
    return flows(np.array([unit[1], strut / 300, unit[3], (tyre - strut) / 40, unit[5], *np.zeros((2, 7))]))


def follow(state, steps):
    path = []
    for flow, inputs in steps:
        start = np.r_[state, inputs]
        path += [flow @ start] if path else [start[None], flow @ start]
        state = path[-1][-1, : len(state)]
    return np.concatenate(path)


def judge(verdict, used):
    """`used` is the largest share of the way to any limit, at each of TIMES."""
    if used.max() > 1:
        assert verdict.status == "critical"
        assert verdict.trusted_horizon <= verdict.time_to_violation <= TIMES[np.argmax(used > 1)]
        return "crosses"
    if used.max() <= 0.95:
        assert verdict.status in ("ok", "warning")
        assert verdict.status == "warning" or used.max() <= 0.8
        return "clears"
    return "close"


def test_a_cars_crossings_are_never_missed_or_late_and_clear_cycles_are_not_critical():
    limits = [sm.Limit(signal="travel", min=-0.05, max=0.06), sm.Limit(signal="tyre_load", min=0)]
    monitor = sm.Monitor(sm.Scenario(t_span=(0, 1), model=sm.load_model("sedan"), limits=limits), STEP, STEPS)
    random, by_rate, seen = np.random.default_rng(1), [sedan_flows(c) for c in RATES], Counter()
    for cycle in range(3000):
        size = random.uniform(0.5, 2.5)
        state = size * random.normal(0, [0.02, 0.25, 0.002, 0.3])
        plan, force = random.integers(len(RATES), size=STEPS), size * random.normal(0, 300, STEPS)
        road = size * np.cumsum(random.normal(0, 0.003, STEPS + 1))
        inputs = np.column_stack([road[:-1], np.diff(road) / STEP, force])
        x = follow(state, zip([by_rate[k] for k in plan], inputs, strict=True))
        travel, lift = x[:, 0] - x[:, 2], 200000 * (x[:, 2] - x[:, 4]) / (340 * 9.81)
        verdict = monitor.check(cycle * STEP, state, damping=RATES[plan], road=road, force=force)
        seen[judge(verdict, np.max([travel / -0.05, travel / 0.06, lift], axis=0))] += 1
        bounds = verdict.signals["travel"]
        assert bounds.lower - 1e-13 <= travel.min() and travel.max() <= bounds.upper + 1e-13
    assert min(seen["crosses"], seen["clears"]) > 800


def test_the_same_holds_for_general_models():
    random, seen = np.random.default_rng(2), Counter()
    for size in [1, 2, 3, 4, 6] * 2:
        a, b, c = random.normal(0, 6, (size, size)), random.normal(0, 6, (size, 1)), random.normal(size=size)
        model = sm.LinearModel(A=a, B=b, inputs=["u"], outputs={"y": c})
        limits = [sm.Limit(signal="y", min=-1, max=1)]
        monitor = sm.Monitor(
            sm.Scenario(t_span=(0, 1), model=model, inputs={"u": 0}, limits=limits), STEP, STEPS
        )
        flow = flows(np.block([[a, b], [np.zeros((1, size + 1))]]))
        for cycle in range(100):
            state, u = random.normal(0, 0.5 / size, size), random.normal(size=STEPS)
            y = follow(state, [(flow, value) for value in u])[:, :size] @ c
            seen[judge(monitor.check(cycle * STEP, state, u=u), np.abs(y))] += 1
    assert min(seen["crosses"], seen["clears"]) > 200


def test_a_predictions_error_is_never_missed_or_late():
    limit = sm.Limit(signal="travel", max_error=1e-3)
    monitor = sm.Monitor(
        sm.Scenario(t_span=(0, 1), model=sm.load_model("sedan"), limits=[limit]), STEP, STEPS
    )
    random, flow, seen = np.random.default_rng(3), sedan_flows(1500), Counter()
    share = np.arange(PARTS) / PARTS
    hermite = np.array([(1 + 2 * share) * (1 - share) ** 2, share * (1 - share) ** 2])
    hermite = np.r_[hermite, [share**2 * (3 - 2 * share), share**2 * (share - 1)]]
    for cycle in range(500):
        state = random.normal(0, [0.02, 0.25, 0.002, 0.3])
        x = follow(state, [(flow, np.zeros(3))] * STEPS)[:, :4]
        guess = x[::PARTS] + random.uniform(0, 6e-4) * random.normal(size=(STEPS + 1, 4))
        value, slope = guess[:, 0] - guess[:, 2], STEP * (guess[:, 1] - guess[:, 3])
        spline = np.r_[(np.c_[value[:-1], slope[:-1], value[1:], slope[1:]] @ hermite).ravel(), value[-1]]
        verdict = monitor.check(cycle * STEP, state, prediction=guess)
        seen[judge(verdict, np.abs(x[:, 0] - x[:, 2] - spline) / 1e-3)] += 1
    assert min(seen["crosses"], seen["clears"]) > 100
