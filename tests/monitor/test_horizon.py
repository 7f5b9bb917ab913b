"""How a check joins its plans with the scenario's own inputs."""

import math

import numpy as np
import pytest

import suspension_monitor as sm
from suspension_monitor.monitor import live

REST = np.zeros(4)


def test_a_jump_of_the_scenarios_own_input_inside_a_step_is_seen():
    model = sm.LinearModel(A=[[0]], q=["step(t - 0.123) - step(t - 0.124)"])
    verdict = sm.Monitor(sm.Scenario(t_span=(0, 1), model=model), 0.1, 3).check(0.0, [0.0])
    assert 0.124 - 0.123 <= verdict.signals["x1"].upper <= 0.00101


@pytest.mark.parametrize(("t", "status"), [(-1.05, "unknown"), (0.5, "ok"), (1.5, "ok"), (1.95, "unknown")])
def test_a_damped_tyre_is_checked_for_kerbs_outside_the_scenarios_span(t, status):
    model, road = sm.load_model("sedan").replace(tyre_damping=100), "0.01*(step(t + 1) + step(t - 2))"
    monitor = sm.Monitor(sm.Scenario(t_span=(0, 1), model=model, inputs={"road": road}), 0.01, 10)
    assert monitor.check(t, REST).status == status
    assert monitor.check(t, REST, road=np.zeros(11), damping=np.full(10, 1500)).status == "ok"


def test_no_cycle_builds_a_system_or_looks_for_kerbs_inside_the_span(monkeypatch):
    model = sm.load_model("sedan").replace(tyre_damping=100)
    monitor = sm.Monitor(sm.Scenario(t_span=(0, 1), model=model, inputs={"road": "0.01*t"}), 0.01, 10)
    monkeypatch.setattr(live, "Horizon", None)
    monkeypatch.setattr("suspension_monitor.monitor.checker.require_admissible", None)
    assert monitor.check(0.5, REST, damping=np.full(10, 1500)).status == "ok"


def test_a_column_is_taken_as_a_list_and_a_masked_value_as_missing():
    monitor = sm.Monitor(sm.Scenario(t_span=(0, 1), model=sm.load_model("sedan")), 0.01, 10)
    assert monitor.check(0.0, REST[:, None], road=np.zeros((11, 1))).status == "ok"
    verdict = monitor.check(0.0, np.ma.masked_invalid([0, 0, math.nan, 0]))
    assert verdict.status == "unknown" and "none missing" in verdict.reason
