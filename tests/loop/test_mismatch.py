"""Each state is held against the tube of the plan that was applied, delay and lag included."""

import itertools

import numpy as np
import pytest
from guarded_sedan import START, STEPS, moved, rates, scenario, steady

import suspension_monitor as sm

DOUBTS = {"x0": START, "road": 0.0005, "damping": "10%", "sprung_mass": "3%"}
ROAD_TIMES = np.linspace(0, 2, 41)
ROAD = sm.Table(ROAD_TIMES, 0.02 * np.sin(9 * ROAD_TIMES))


def drive(case, times, sensor=lambda t, x: x, *, strength=1.0, mass=300, bump=0.0, delay=0.0, lag=0.0):
    """Decisions on random plans, for a car that follows each one until the next call."""
    guard, random = sm.Guard(case), np.random.default_rng(1)
    x, acting = np.array([0, 0, 0, 0, 1500.0]), [(-1.0, 1500.0, 0.0)]
    for t, later in itertools.pairwise(times):
        plans = {"damping": random.uniform(500, 3000, STEPS), "force": random.uniform(-300, 300, STEPS)}
        decision = guard.step(t, sensor(t, x[:4]), **plans)
        yield t, decision
        acting = [piece for piece in acting if piece[0] < t + delay - 1e-12]
        acting += zip(t + delay + 0.01 * np.arange(STEPS), decision.damping, decision.force, strict=True)
        knots = [t, *(k for k in [*(piece[0] for piece in acting), *ROAD_TIMES] if t < k < later), later]
        for start, end in itertools.pairwise(sorted(knots)):
            _, damping, force = [piece for piece in acting if piece[0] <= (start + end) / 2][-1]

            def slope(t, x, damping=damping, force=force):
                road, rate = np.interp(t, ROAD.t, ROAD.value) + bump, x[4] if lag else damping
                return *rates(x, strength * rate, road, force, mass), (damping - x[4]) / (lag or 1)

            x = moved(slope, x, start, end) if end > start else x


def first_fault(*arguments, **car):
    return next(((t, each) for t, each in drive(*arguments, **car) if each.faults), (None, None))


def clock(jitter):
    return np.cumsum(np.r_[0, np.random.default_rng(2).choice(jitter, 40)])


def on_road(loop=None, **more):
    return scenario(loop, inputs={"road": ROAD}, **more)


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("gaps", [[0.01], [0.0007, 0.0093, 0.0137, 0.05]])
def test_data_at_the_very_edge_of_its_widths_raises_nothing(sign, gaps):
    random = np.random.default_rng(3)
    car = {"strength": 1 + 0.1 * sign, "mass": 300 + 9 * sign, "bump": 0.0005 * sign}
    noisy = first_fault(
        on_road(uncertainty=DOUBTS), clock(gaps), lambda t, x: x + START * random.choice([-1, 1], 4), **car
    )
    assert noisy == (None, None)


@pytest.mark.parametrize("delay", [0.004, 0.01, 0.025])
@pytest.mark.parametrize("gaps", [[0.01], [0.0007, 0.0093, 0.0137, 0.05]])
def test_the_proof_covers_the_delay_exactly(delay, gaps):
    """With widths this narrow, the least error in when a command acts would show."""
    narrow = {"x0": [1e-9] * 4}
    assert first_fault(on_road({"delay": delay}, uncertainty=narrow), clock(gaps), delay=delay)[0] is None
    assert first_fault(on_road({"delay": delay}, uncertainty=narrow), clock(gaps), delay=delay + 1e-4)[0]


def test_a_car_that_is_only_solved_roughly_raises_nothing_where_no_width_is_stated():
    assert first_fault(on_road(), clock([0.01]), lambda t, x: x * (1 + 1e-4))[0] is None


@pytest.mark.parametrize("doubts", [DOUBTS, {}])
@pytest.mark.parametrize("place, name", [(0, "body_position"), (2, "wheel_position")])
def test_a_jump_is_seen_at_once_and_named(doubts, place, name):
    jump = 0.04 * np.eye(4)[place]
    t, decision = first_fault(on_road(uncertainty=doubts), clock([0.01]), lambda t, x: x + jump * (t > 0.195))
    assert t == pytest.approx(0.2) and f"{name} reads" in decision.reason
    assert (decision.faults, decision.action, decision.proved) == (("model-mismatch",), "fallback", False)


def test_a_frozen_sensor_is_seen():
    held = {}
    t, _ = first_fault(
        on_road(uncertainty=DOUBTS), clock([0.01]), lambda t, x: held.setdefault(0, x) if t > 0.095 else x
    )
    assert 0.1 < t < 0.2


@pytest.mark.parametrize("gap, is_fault", [(0.2, False), (0.201, True), (60, True)])
def test_a_gap_may_be_as_long_as_the_proof(gap, is_fault):
    guard = sm.Guard(scenario())
    guard.step(0.1, np.zeros(4))
    decision = guard.step(0.1 + gap, np.zeros(4), damping=steady(900))
    assert decision.faults == ("model-mismatch",) * is_fault
    assert (guard.events[-1].cause == "model-mismatch") == is_fault


def test_the_tube_outlives_a_lost_reading():
    def sensor(t, x):
        return None if 0.095 < t < 0.125 else x + 0.04 * (t > 0.1) * np.eye(4)[0]

    assert first_fault(on_road(uncertainty=DOUBTS), clock([0.01]), sensor)[0] == pytest.approx(0.13)


@pytest.mark.parametrize("delay", [0, 0.014])
@pytest.mark.parametrize("gaps", [[0.01], [0.0007, 0.0093, 0.0137, 0.05]])
def test_the_proof_covers_the_lag_exactly(delay, gaps):
    model = sm.load_model("sedan").replace(damper_lag=0.015)
    case = on_road({"delay": delay, "fallback_damping": 3000}, model=model, uncertainty={"x0": [1e-9] * 4})
    decisions = [each for _, each in drive(case, clock(gaps), delay=delay, lag=0.015)]
    assert all(each.proved for each in decisions)
    assert first_fault(case, clock(gaps), delay=delay, lag=0.016)[0]


def test_a_measured_lag_takes_the_place_of_the_one_that_is_followed():
    case = scenario({"recovery": 1}, model=sm.load_model("sedan").replace(damper_lag=0.1))
    guard = sm.Guard(case)
    first = guard.step(0, [0, 1, 0, 0], damping=steady(500), lag_state={"damping": 3000})
    assert first.applied.signals["damper_force"].upper == pytest.approx(3000, rel=1e-3)
    second = guard.step(0.01, [0, 1, 0, 0], damping=steady(500)).verdict
    assert second.signals["damper_force"].upper == pytest.approx(500 + 2500 * np.exp(-0.1), rel=1e-3)


@pytest.mark.parametrize("wrong", [0.02, 0.005, float("nan")], ids=["stalled", "backwards", "unreadable"])
def test_after_a_bad_clock_nothing_is_proved_until_the_commands_on_their_way_are_known(wrong):
    guard = sm.Guard(scenario({"delay": 0.03}))
    times = [0, 0.01, 0.02, wrong, 0.04, 0.05, 0.06, 0.07, 0.08]
    decisions = [guard.step(t, np.zeros(4), damping=steady(900)) for t in times]
    assert [each.proved for each in decisions] == [True] * 3 + [False] * 4 + [True] * 2
    assert "not known which commands are on their way" in decisions[5].verdict.reason


def test_after_a_bad_clock_a_lag_may_stand_anywhere_between_its_commands():
    guard = sm.Guard(scenario({"recovery": 1}, model=sm.load_model("sedan").replace(damper_lag=0.02)))
    for t, rate in [(0, 500), (0, 3000), (0.02, 3000)]:
        guard.step(t, np.zeros(4), damping=steady(rate))
    lowest, highest = guard._memory.actuators.lagged["damping"]
    assert lowest <= 500 and highest >= 1500
