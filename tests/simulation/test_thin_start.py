"""The tube starts from the zonotope itself, and not from the box around it."""

import math

import numpy as np
import pytest

import suspension_monitor as sm

DIAGONAL = {"generators": [[1, 1]], "box": [0.001, 0]}


@pytest.mark.parametrize("is_live", [False, True], ids=["run", "monitor"])
def test_a_thin_diagonal_stays_thin(is_live):
    """Both states decay alike, so their gap is at most 0.001 exp(-t). From the box it would be 2.001."""
    model = sm.LinearModel(A=[[-1, 0], [0, -1]], outputs={"gap": [1, -1]})
    scenario = sm.Scenario(t_span=(0, 1), model=model, uncertainty={"x0": DIAGONAL})
    found = sm.Monitor(scenario, 0.01, 100).check(0, np.zeros(2)) if is_live else sm.run(scenario)
    assert 0.001 <= found.signals["gap"].upper < 0.01
    assert 1.001 * math.exp(-1) <= found.trace["x1"].upper[-1] < 0.4


def test_a_height_that_body_and_wheel_share_is_no_travel_of_a_real_car():
    """Over 2 ms, the tyre moves the wheel by 0.1 mm. From the box, the travel would start 20 mm off."""
    model = sm.load_model("sedan").replace(bump_stop={"clearance": 0.05, "stiffness": 1e5})
    start = {"generators": [[0.01, 0, 0.01, 0]]}
    travel = sm.run(sm.Scenario(t_span=(0, 0.002), model=model, uncertainty={"x0": start})).signals["travel"]
    assert 9e-5 < travel.upper < 0.001
