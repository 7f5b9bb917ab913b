"""Tubes of real cars that hold through a stop, and while the car stands on one."""

import numpy as np
import pytest
from real_car import DAMPER

import suspension_monitor as sm
from suspension_monitor.monitor.result import evaluate

START = [0.001, 0.01, 0.001, 0.01]
DOUBTS = {"x0": START, "road": {"width": 0.005, "rate": 0.03, "start": 0.001}, "damping": "10%"}
DEEP = "0.06*(1 - cos(2*pi*(t - 0.2)/0.25))*(step(t - 0.2) - step(t - 0.45))"
POTHOLE = "-0.04*(1 - cos(2*pi*(t - 0.2)/0.1))*(step(t - 0.2) - step(t - 0.3))"
STOPS = {
    "bump_stop": {"clearance": 0.06, "deflection": [0, 0.02, 0.5], "force": [0, 2000, 194000]},
    "rebound_stop": {"clearance": 0.07, "stiffness": 2e5},
}
CAR = sm.load_model("sedan").replace(**STOPS, lift_off=True, damping=DAMPER)


def drive(road, *limits):
    return sm.Scenario(t_span=(0, 1.2), model=CAR, inputs={"road": road}, uncertainty=DOUBTS, limits=limits)


def assert_holds_other_cars(given, trace):
    """Each starts at a corner, with a softer or firmer damper, on a road that drifts off."""
    rng = np.random.default_rng(0)
    for share, side in [(0.9, -1), (0.9, 1), (1.1, -1), (1.1, 1)]:
        error = {"t": [0, 0.3, 0.4, 1.2], "value": side * np.array([-0.001, 0.002, 0.005, -0.005])}
        x0 = rng.choice([-1, 1], 4) * START
        errors = {"road": error, "damping": {"share": share - 1}}
        solver = sm.Solver(rtol=1e-7, atol=1e-9)
        other = sm.run(
            given.replace(x0=x0, uncertainty={}, input_errors=errors, limits=[], solver=solver)
        ).trace
        rows = np.minimum(trace.t_end.searchsorted(other.t_end), len(trace.t_end) - 1)
        for name in ("travel", "wheel_velocity", "tyre_load", "body_position"):
            slack = other[name].error_bound
            assert (trace[name].lower[rows] <= other[name].value + slack).all()
            assert (other[name].value - slack <= trace[name].upper[rows]).all()


def test_a_tube_is_finite_deep_in_a_stop():
    result = sm.run(drive(DEEP))
    assert result.status == "ok" and result.signals["travel"].lower > -0.15
    assert_holds_other_cars(result.scenario, result.trace)


def test_so_is_that_of_a_cycle():
    given = drive(DEEP)
    verdict = sm.Monitor(given, 0.01, 120).check(0.0, np.zeros(4))
    assert verdict.status == "ok" and verdict.signals["travel"].lower > -0.16
    assert_holds_other_cars(given, verdict.trace)


def test_the_backward_pass_decides_a_limit_that_the_forward_one_leaves_open():
    forward = sm.run(drive(POTHOLE, sm.Limit(signal="travel", min=-1))).signals["travel"].lower
    given = drive(POTHOLE, sm.Limit(signal="travel", min=0.9 * forward, warn_at=1))
    stages = set()
    result = evaluate(given, None, "tight", progress=lambda stage, _: stages.add(stage))
    assert result.status == "ok" and "Proving with a backward pass" in stages
    assert_holds_other_cars(given, result.trace)


@pytest.mark.parametrize("doubts", [{"damping": "5%"}, {"x0": [1e-4, 0, 1e-4, 0]}, {"payload": [0, 20]}])
def test_an_uncertain_car_may_park_on_a_touching_stop(doubts):
    car = sm.load_model("sedan").replace(bump_stop=sm.Stop(clearance=0, stiffness=2e5))
    road = {"kind": "ramp", "height": 0.02, "length": 1, "at": 1, "speed": 10}
    limits = [sm.Limit(signal="travel", min=-0.1, max=0.1)]
    result = sm.run(
        sm.Scenario(t_span=(0, 20), model=car, inputs={"road": road}, uncertainty=doubts, limits=limits)
    )
    assert result.status == "ok", result.summary
