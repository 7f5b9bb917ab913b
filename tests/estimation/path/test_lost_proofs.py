"""Ordinary models whose proof was lost, or useless."""

import numpy as np
import pytest
from real_car import DAMPER
from scipy.integrate import solve_ivp

import suspension_monitor as sm

RAMP = {"kind": "ramp", "height": 0.05, "length": 1, "at": 1, "speed": 10}
FINE = sm.Solver(method="RK45", rtol=1e-6, atol=1e-9)
TOUCHING = {"bump_stop": sm.Stop(clearance=0, stiffness=3e5)}
KNEE = {
    "spring_stiffness": None,
    "spring_curve": sm.SpringCurve(deflection=[-0.15, 0, 0.15], force=[0, 3000, 9000]),
}


def assert_tight(scenario, signal, most):
    result = sm.run(scenario)
    assert result.status == "ok", result.summary
    assert result.signals[signal].max_error_bound < most


@pytest.mark.parametrize(
    "parts",
    [
        TOUCHING,
        TOUCHING | {"damping": "1500 + 500*sin(t)"},
        KNEE | {"damping": DAMPER},
        KNEE | TOUCHING | {"damping": DAMPER, "lift_off": True},
    ],
)
def test_a_parked_car_keeps_its_proof(parts):
    car = sm.load_model("sedan").replace(**parts)
    assert_tight(sm.Scenario(t_span=(0, 60), model=car, inputs={"road": RAMP}, solver=FINE), "travel", 1e-5)


@pytest.mark.parametrize(
    ("name", "signal"), [("half-car", "travel_front"), ("bmw-320i", "travel_front_left")]
)
def test_so_does_a_whole_car(name, signal):
    car = sm.load_model(name)
    parts = TOUCHING | {"damping": DAMPER}
    car = car.replace(front=car.front.replace(**parts), rear=car.rear.replace(**parts))
    assert_tight(sm.Scenario(t_span=(0, 60), model=car, inputs={"road": RAMP}, solver=FINE), signal, 1e-4)


def test_a_car_may_creep_off_the_kink_and_park_again():
    road = "0.05*(1 + tanh(20*(t - 1)))"
    car = sm.load_model("sedan").replace(**TOUCHING)
    assert_tight(sm.Scenario(t_span=(0, 40), model=car, inputs={"road": road}, solver=FINE), "travel", 1e-5)


def test_a_band_on_a_table_without_a_zero_row():
    velocity, force = [-4, -0.2, -0.02, 0.02, 0.2, 4], [-8000, -784, -228, 228, 1792, 11000]
    road = {"kind": "bump", "height": 0.02, "length": 2, "at": 2, "speed": 10}
    inputs = {"damping": sm.Damper(velocity=velocity, force=force), "road": road}
    model = sm.load_model("sedan")
    assert_tight(
        sm.Scenario(t_span=(0, 1), model=model, inputs=inputs, uncertainty={"damping": "1%"}), "travel", 1e-3
    )


def oscillator(formula, argument, gain, solver):
    curve = sm.Curve(argument=argument, direction=[0, gain], formula=formula, outputs={"force": 1})
    model = sm.LinearModel(A=[[0, 1], [-9, -0.1]], outputs={"force": [0, 0]}, curves=[curve])
    return sm.Scenario(t_span=(0, 3), x0=[-1, 0], model=model, solver=solver)


@pytest.mark.parametrize("sharpness", [30, 300, 3000])
def test_a_logistic_stop_does_not_stall(sharpness):
    formula = f"(y - 0.5)/(1 + exp(-{sharpness}*(y - 0.5)))"
    result = sm.run(oscillator(formula, [1, 0], -50, sm.Solver(method="RK45", rtol=1e-8, atol=1e-10)))
    assert result.status == "ok" and result.signals["x1"].max_error_bound < 1e-5
    assert len(result.trace.t_end) < 2000


@pytest.mark.parametrize(
    ("formula", "force", "most"),
    [
        ("sqrt(0.01 + y^2)", lambda y: np.sqrt(0.01 + y**2), 4),
        ("y/sqrt(0.0001 + y^2)", lambda y: y / np.sqrt(0.0001 + y**2), 8),
        ("tanh(50*y)", lambda y: np.tanh(50 * y), 2.1),
        ("exp(-(y/0.05)^2)", lambda y: np.exp(-((y / 0.05) ** 2)), 1.5),
        ("exp(-((y - 0.3)/0.001)^2)", lambda y: np.exp(-(((y - 0.3) / 0.001) ** 2)), 1.5),
    ],
)
def test_a_smooth_output_is_bounded_however_poor_the_solver(formula, force, most):
    result = sm.run(oscillator(formula, [0, 1], -0.1, sm.Solver(method="euler", step=0.05)))
    assert result.status == "ok" and result.signals["force"].max_error_bound < most

    def slope(t, x):
        return x[1], -9 * x[0] - 0.1 * x[1] - 0.1 * force(x[1])

    trace = result.trace
    exact = solve_ivp(slope, (0, 3), [-1, 0], t_eval=trace.t_end, rtol=1e-10, atol=1e-12, max_step=1e-3).y[1]
    error = np.abs(force(exact) - force(trace["x2"].value))
    assert (error <= trace["force"].error_bound + 1e-4).all()
