"""A bound that diverges is `unknown`, and says so. A motion that goes far keeps its own reason."""

import numpy as np
import pytest
import real_car
from diverging import audited, bouncing, saddle

import suspension_monitor as sm

TABLE = sm.Curve(name="spring", argument=[1, 0], direction=[0, 1], y=[-3, 3], value=[0, 0])


def assert_diverged(findings, cause):
    assert findings.status == "unknown"
    assert "the bound diverges" in findings.reason and cause in findings.reason
    assert "Extend" not in findings.reason and "double precision" not in findings.reason
    assert {check.status for check in findings.limits} <= {"unknown"}


@pytest.mark.parametrize("limit", [{"min": -2}, {"max_error": 0.01}])
@pytest.mark.parametrize("end", [6, 90], ids=["finite", "overflowing"])
def test_a_nominal_bound_that_diverges_crosses_no_limit(limit, end):
    result = audited(saddle(end, **limit))
    assert_diverged(result, "from roundings")
    assert 1 < result.warnings[0].time <= result.proved_until
    assert "only as far as t = " in result.warnings[0].message
    assert (np.diff(result.trace.t_end) > 0).all() and result.trace.t_end[-1] == end


def test_a_nominal_bound_that_outruns_a_table_is_no_reason_to_extend_it():
    assert_diverged(audited(saddle(6, [TABLE])), "spring")


def test_a_bound_that_diverges_within_the_limits_still_proves_them():
    assert audited(saddle(4, min=-1e9)).status == "ok"


def test_a_confirmed_crossing_stays_critical_beside_one_that_is_not():
    result = audited(saddle(6, min=0.5, max=2))
    assert result.status == "critical" and "the bound diverges" in result.summary
    assert [check.status for check in result.limits] == ["critical", "unknown"]


@pytest.mark.parametrize(("end", "table_end"), [(0.3, 1e6), (1, 1e6), (1, 0.1), (1, 0.2)])
def test_a_tube_that_diverges_crosses_no_limit(end, table_end):
    scenario = bouncing(end, table_end, min=-0.08)
    assert_diverged(sm.run(scenario), "in the stop, from the uncertainty in start")
    verdict = sm.Monitor(scenario, end / 100, 100, max_sub_steps=10_000).check(0, scenario.x0)
    assert_diverged(verdict, "in the stop, from the uncertainty in start")
    assert verdict.trusted_horizon == verdict.time_to_violation == verdict.warnings[0].time


def test_the_time_of_an_unknown_limit_is_not_after_a_true_crossing():
    (check,) = sm.run(bouncing(5, min=-0.021)).warnings
    assert (check.status, check.time) == ("unknown", 0)


def test_a_tube_that_is_merely_wide_stays_critical():
    result = sm.run(bouncing(0.02, min=-0.021))
    assert (result.status, result.reason) == ("critical", None)


@pytest.mark.parametrize("uncertainty", [{}, {"x0": [0.001, 0.01, 0.001, 0.01], "damping": "10%"}])
def test_a_motion_that_leaves_its_table_is_still_told_to_extend_it(uncertainty):
    short = {"kind": "damper", "velocity": [-0.3, 0, 0.3], "force": [-450, 0, 450]}
    reason = sm.run(real_car.scenario(inputs={"damping": short}, uncertainty=uncertainty)).reason
    assert "Extend the table" in reason and "diverges" not in reason


def test_a_motion_that_overflows_is_still_said_to():
    scenario = sm.Scenario(t_span=(0, 80), model=sm.LinearModel(A=[[10]]), x0=[1])
    reason = sm.audit(scenario, [0, 80], [[1], [1]]).reason
    assert "double precision" in reason and "diverges" not in reason
