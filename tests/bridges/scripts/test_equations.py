"""The equations that are shown are those that were proved."""

import math

import control
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import interp1d

import suspension_monitor as sm

SPRING = interp1d([-1, 0.1, 1], [-10, 1, 19])
FUNCTIONS = {"step": lambda a: float(a >= 0), "max": max} | vars(math)


def equations_of(fun, span=(0, 1)):
    with sm.auditing() as found:
        solve_ivp(fun, span, [0.0, 0.0], max_step=0.05)
    return found.audits[0].equations


def test_a_kerb_is_written_as_two_steps():
    def car(t, x):
        return [x[1], 60 * ((0.05 if round(t, 1) == 0.3 else 0) - x[0]) - 5 * x[1]]

    assert equations_of(car) == ["x1' = x2", "x2' = -60*x1 - 5*x2 + 3*step(t - 0.25) - 3*step(t - 0.35)"]


def test_tables_and_curves_are_defined_below():
    def car(t, x):
        return [x[1] + math.floor(3 * t), np.interp(3 * t, [0, 1.5], [0, 2]) - SPRING(x[0] + x[1])]

    assert equations_of(car, (0, 0.7))[2:] == [
        "f1(y) = -10*max(y - 0.1, 0), for y >= -1 and y <= 1",
        "table1(t) = 0 at first, 1 at t = 0.333333333, 2 at t = 0.666666667, held",
        "table2(t) = 0 at t = 0, 2 at t = 0.5, joined linearly",
    ]


@pytest.mark.parametrize(
    "force",
    [
        lambda t, v: (2 + math.sin(3 * t)) * v / (1 + t) ** 2 - math.exp(-t) * (t > 0.5),
        lambda t, v: v * abs(v) + (v - math.cos(t)) ** 3 - np.tanh(v / 0.1),
        lambda t, v: np.clip(np.sin(2 * t + 1) * v + np.cos(5 * t) * v**2 + t, -1, 0.5) ** 2,
    ],
)
def test_the_text_computes_what_the_function_does(force):
    def car(t, x):
        return [x[1], -x[0] - force(t, x[1] - 2 * x[0])]

    _, equation, *definitions = (line.replace("^", "**") for line in equations_of(car))
    space = dict(FUNCTIONS)
    for line in definitions:
        exec("def {}: return {}".format(*line.split(" = ")), space)
    for t, x1, x2 in np.random.default_rng(0).uniform(0, 1, (20, 3)):
        space.update(t=t, x1=x1, x2=x2)
        assert eval(equation.removeprefix("x2' = "), space) == pytest.approx(car(t, [x1, x2])[1], abs=1e-4)


def test_a_library_system_shows_its_outputs_and_a_backward_solve_says_so():
    with sm.auditing() as found:
        control.step_response(control.ss(-2, 3, 4, 5))
    assert found.audits[0].equations == ["x[0]' = -2*x[0] + 3", "y[0] = 4*x[0] + 5"]
    assert "backwards" in equations_of(lambda t, x: [x[1], t], (1, 0))[-1]
