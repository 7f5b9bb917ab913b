"""A proof's memory is sized beforehand, for the longest stretch at the highest order."""

import numpy as np
import pytest
from real_car import DAMPER, STOPS

import suspension_monitor as sm

SLOW = {"width": 0.005, "rate": 0.03, "start": 0.001}
FAST = "0.001*sin(900*t)"  # its series need every power
REAL = STOPS | {"lift_off": True, "damping": DAMPER}


def chain(size):
    a = np.eye(size, k=1) - np.eye(size, k=-1) - 0.1 * np.eye(size)
    outputs = {f"y{k}": np.ones(size) for k in range(30)}
    return sm.LinearModel(A=a, B=np.ones((size, 1)), inputs=["road"], outputs=outputs)


def full_car(**parts):
    car = sm.load_model("bmw-320i")
    return car.replace(front=car.front.replace(**parts), rear=car.rear.replace(**parts))


CASES = {
    "one state, many outputs": (lambda: chain(1), {"x0": [0.1], "road": SLOW}),
    "free responses": (lambda: chain(40), {"x0": [0.1] * 40, "road": [SLOW, SLOW, 0.001]}),
    "a band": (full_car, {"road": SLOW, "damping": "5%"}),
    "cells": (lambda: sm.load_model("sedan"), {"road": SLOW, "sprung_mass": "10%", "tyre_stiffness": "5%"}),
    "curves": (lambda: sm.load_model("sedan").replace(**REAL), {"road": SLOW, "damping": "5%"}),
    "curves on four corners": (lambda: full_car(**REAL), {"road": SLOW | {"rate": 0.001, "start": 1e-4}}),
}


@pytest.mark.parametrize("name", CASES)
def test_a_full_stretch_fits(name):
    model, doubts = CASES[name]
    model = model()
    signal = "x1" if isinstance(model, sm.LinearModel) else "body_position"
    solver, limits = sm.Solver(method="rk4", step=0.001), [sm.Limit(signal=signal, max=100)]
    result = sm.run(
        sm.Scenario(
            t_span=(0, 0.5),
            model=model,
            inputs={"road": FAST},
            uncertainty=doubts,
            solver=solver,
            limits=limits,
        )
    )
    assert result.status == "ok" and len(result.trace.t_end) > 448
