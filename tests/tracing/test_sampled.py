import io
import json
import math

import numpy as np
import pytest
from rich.console import Console
from scipy.integrate import solve_ivp

import suspension_monitor as sm
from suspension_monitor.report.run.json import result_document, strict_json
from suspension_monitor.report.run.terminal import show_result


def scenario(road, limit=1.0):
    limits = [sm.Limit(signal="travel", max=limit)]
    return sm.Scenario(t_span=(0, 1), model=sm.load_model("sedan"), inputs={"road": road}, limits=limits)


@pytest.fixture(scope="module")
def road():
    return sm.sampled(lambda t: 0.02 * math.sin(8 * t) if t > 0.3003 else 0.0, (0, 1), points=101)


def assert_unproved(found):
    assert found.status == "unknown" and "unproved" in found.summary and "sampled" in found.reason
    assert not found.warnings and "None" not in found.reason
    for check in found.limits:
        assert (check.status, check.confirmed, check.time, check.worst) == ("unknown", False, None, math.inf)
        assert "unproved estimate" in check.message
    for bounds in found.signals.values():
        assert bounds.max_error_bound == bounds.max_error_bound_at_samples == math.inf
        assert (bounds.lower, bounds.upper, bounds.max_error_floor) == (-math.inf, math.inf, 0)


@pytest.mark.parametrize("limit", [1.0, 1e-6])
def test_nothing_is_proved_whether_the_estimate_is_within_the_limit_or_not(road, limit):
    result = sm.run(scenario(road, limit))
    assert_unproved(result)
    assert ("past the limit" in result.limits[0].message) == (limit < 1)
    assert result.proved_until == 0
    assert np.isinf(result.trace["travel"].error_bound).all() and np.isinf(result.trace["travel"].upper).all()
    assert np.isinf(result.solution.forward_error([0.2, 0.9])).all()


def test_the_estimates_are_near_the_bounds_of_the_traced_function(road):
    proved = sm.run(scenario(lambda t: np.where(t > 0.3003, 0.02 * np.sin(8 * t), 0)))
    estimate = sm.audit(scenario(road), proved.t, proved.x).estimates["body_position"]
    assert estimate.estimated_error == pytest.approx(
        proved.signals["body_position"].max_error_bound, rel=0.05
    )
    assert estimate.estimated_max == pytest.approx(proved.signals["body_position"].upper, rel=1e-3)
    assert proved.estimates == {}


def test_json_and_terminal_say_unproved(road):
    result, screen = sm.run(scenario(road)), io.StringIO()
    document = json.loads(strict_json(result_document(result)))
    assert document["status"] == "unknown" and document["signals"]["travel"]["max_error_bound"] is None
    assert document["unproved_estimates"]["travel"]["estimated_max"] > 0
    show_result(Console(file=screen, width=100), result, "car")
    assert "unproved error" in screen.getvalue() and "error bound" not in screen.getvalue()


def test_the_live_monitor_trusts_nothing_until_the_signal_is_replaced(road):
    monitor = sm.Monitor(scenario(road), step=0.01, steps=10)
    verdict = monitor.check(0.25, np.zeros(4))
    assert_unproved(verdict)
    assert (verdict.trusted_horizon, verdict.time_to_violation, verdict.trace) == (0, None, None)
    assert verdict.estimates["travel"].estimated_min < 0
    assert monitor.check(0.26, np.zeros(4), road=np.zeros(11)).status == "ok"


def test_a_constant_function_is_no_more_proved():
    assert_unproved(sm.run(scenario(sm.sampled(lambda t: 0, (0, 1), points=2))))


@pytest.mark.parametrize("varying", [0, 1])
def test_an_untraceable_right_hand_side(varying):
    def fun(t, x, sin=lambda t: math.sin(math.ldexp(t, 0))):
        return [x[1], -(4 + varying * sin(t)) * x[0] + varying * sin(3 * t)]

    solved = solve_ivp(fun, (0, 3), [1, 0])
    result = sm.audit_ivp(fun, solved, sampled=True, limits=[sm.Limit(signal="x1", max_error=1)])
    assert_unproved(result)
    proved = sm.audit_ivp(fun, solved, args=(np.sin,), sampled=True)
    assert proved.status == "ok"
    assert result.estimates["x1"].estimated_error == pytest.approx(
        proved.signals["x1"].max_error_bound, rel=0.02
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((3, (0, 1)), "function of t"),
        ((math.sin, (1, 0)), "forwards"),
        ((math.sin, 5), "t_span"),
        ((math.log, (0, 1)), "ValueError at t = 0"),
        ((lambda t: math.nan, (0, 1)), "finite real"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(sm.InputError, match=message):
        sm.sampled(*arguments)
