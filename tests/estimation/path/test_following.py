"""Where sub-steps meet knots: the proof must neither stall nor lose its digits there."""

import numpy as np
import pytest
from real_car import DAMPER, MAP, STOPS, assert_holds, motion, scenario, table

import suspension_monitor as sm


def test_a_band_alone_is_proved_from_rest_on_the_dampers_kink():
    result = sm.run(scenario(uncertainty={"damping": "10%"}, t_span=(0, 0.5)))
    assert result.status == "ok"
    for share in (0.9, 1.1):
        damper = table(DAMPER | {"force": share * np.array(DAMPER["force"])})
        assert_holds(result.trace, lambda times, damper=damper: motion(times, damper=damper), nominal=False)


def test_a_setting_that_rests_on_a_row_at_zero_does_not_stall():
    setting = sm.Table([0, 0.3, 0.8], [0, 0.8, 0.8], "hold")
    result = sm.run(scenario(inputs={"damping": MAP, "setting": setting}))
    assert result.status == "ok" and len(result.trace.t_end) < 500


@pytest.mark.parametrize("stiffness", [1e5, 1e8])
def test_a_thousand_kinks_cost_no_digits(stiffness):
    parts = STOPS | {"rebound_stop": {"clearance": 0.01, "stiffness": stiffness}, "lift_off": True}
    solver = sm.Solver(method="rk4", step=0.0005)
    result = sm.run(
        scenario(parts, {"road": "0.02*sin(9*t) + 0.004*sin(61*t)"}, t_span=(0, 20), solver=solver)
    )
    travel = result.signals["travel"]
    assert result.status == "ok" and travel.upper > 0.01 and travel.lower < -0.015
    assert travel.max_error_bound < 1.05 * travel.max_error_floor + 1e-8
