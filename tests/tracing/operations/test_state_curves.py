"""Curves of the state are traced where their pieces join, and refused where they jump."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline, PchipInterpolator, interp1d

import suspension_monitor as sm
from suspension_monitor.estimation.flow.system import sample
from suspension_monitor.estimation.signals.recording import record
from suspension_monitor.tracing.trace import Call, Visited, trace_system

from ..comparison import system_values

RANDOM = np.random.default_rng(5)
TIMES, STATES = RANDOM.uniform(0, 4, 300), RANDOM.uniform(-1, 1, (300, 8))
SPEEDS, FORCES = [-3, -0.3, 0, 0.1, 3], [-5000, -700, 0, 400, 9000]
TABLE, SPLINE, MONOTONE = (
    interp1d(SPEEDS, FORCES),
    CubicSpline(SPEEDS, FORCES),
    PchipInterpolator(SPEEDS, FORCES),
)


def traced(force, visited=None):
    return trace_system(Call(lambda t, x: [x[1], -force(t, x[0] - x[1]) / 7], 2), np.ones(2), (0, 4), visited)


def digressive(t, v):
    if v > 0.1:
        return 3333.3 * 0.1 + 700 * (v - 0.1)
    if v < -0.3:
        return -1111.1 * 0.3 + 500 * (v + 0.3)
    return 3333.3 * v if v >= 0 else 1111.1 * v


def saturated(t, v):
    force = (1000 + 500 * math.sin(t)) * v + 300 * v**3
    if force > 400:
        force = 400
    elif force < -300:
        force = -300
    return force


def sign(v):
    return 1 if v > 0 else -1 if v < 0 else 0


@pytest.mark.parametrize(
    "force",
    [
        digressive,
        saturated,
        lambda t, v: sign(v) * v**2 + math.copysign(v * v, v) + v * abs(v),
        lambda t, v: 5 * v if abs(v) < 0.2 else np.sign(v) * (1 + 2 * (abs(v) - 0.2)),
        lambda t, v: (v - math.sin(t)) ** 1.5 if v > math.sin(t) else 0,
        lambda t, v: (v > 0) * v * (3 if t > 2 else 5) + np.heaviside(-v, 0) * math.tanh(v),
        lambda t, v: np.clip(v + t % 1, -0.5, 0.5) ** 3 + math.exp(v) / (3 + v) + math.sin(v * t),
        lambda t, v: np.interp(v, SPEEDS, FORCES) + TABLE(v) + np.interp(v + np.cos(t), [0, 1], [1, 3]),
        lambda t, v: SPLINE(v) + MONOTONE(v),
    ],
)
def test_a_curve_is_what_the_code_computes(force):
    expected = [-float(force(t, x[0] - x[1])) / 7 for t, x in zip(TIMES, STATES, strict=True)]
    assert system_values(traced(force), TIMES, STATES[:, :2])[:, 1] == pytest.approx(expected, abs=1e-9)


def test_a_gap_that_rounding_leaves_is_enclosed():
    forcing = traced(lambda t, v: v if v < 1 else 1 + 2**-45).rows[1][-1]
    value, doubt = sample(record([forcing])[0], np.zeros(1))
    assert 2**-45 / 7 <= doubt.item() < 2**-44 / 7 and abs(value.item()) < 1e-14


def test_a_table_that_raises_past_its_ends_limits_its_argument():
    (curve,) = traced(lambda t, v: TABLE(2 * v)).curves
    assert -1.5 < curve.low < -1.499999 and 1.499999 < curve.high < 1.5


@pytest.mark.parametrize(
    ("fun", "cause"),
    [
        (lambda t, x: [x[1], -np.sign(x[1])], "jumps"),
        (lambda t, x: [x[1], 0 if x[1] == 0 else 1], "jumps"),
        (lambda t, x: [x[1], x[0] if x[0] < 1 else 1 + 1e-9], "jumps"),
        (lambda t, x: [x[1], -x[0] - x[1] if x[0] < 0 else 0], "jumps"),
        (lambda t, x: [x[1], -x[1] if x[0] * x[1] > 0 else 0], "jumps"),
        (lambda t, x: [x[1], x[0] if x[0] > 0 else 1e-20 * t], "jumps"),
        (lambda t, x: [x[1], np.interp(x[0], [0, 1, 1, 2], [0, 1, 2, 3])], "jumps"),
        (lambda t, x: [x[1], FORCES[int(x[0])]], "plain number|jumps"),
        (lambda t, x: [x[1], x[0] % 1], "jumps"),
    ],
)
def test_what_cannot_be_proved_is_refused_with_its_line(fun, cause):
    with pytest.raises(sm.InputError, match=rf"at `\(lambda t, x.*\(line \d+\), .*({cause})"):
        trace_system(Call(fun, 2), np.ones(2), (0, 4))


@pytest.mark.parametrize(
    ("force", "remedy"),
    [
        (lambda x: 300 * np.sign(x[1]), "dry friction"),
        (lambda x: 1000 if abs(x[0] - 0.5) < 0.01 else 0, "a step at y = a"),
        (lambda x: (3000 if x[1] * (x[1] - x[0]) > 0 else 300) * (x[1] - x[0]), "skyhook.*terminal event"),
        (lambda x: 3000 * x[1] if (x[1] > 0) == (x[1] > x[0]) else 0, "skyhook.*terminal event"),
        (lambda x: -1.8 * x[1] if x[0] < 0 else 0, "an impact.*terminal event"),
    ],
)
def test_the_remedy_for_a_jump_fits_its_kind(force, remedy):
    with pytest.raises(sm.InputError, match=remedy):
        trace_system(Call(lambda t, x: [x[1], -force(x)], 2), np.ones(2), (0, 4))


@pytest.mark.parametrize("options", [{}, {"bounds_error": False}])
@pytest.mark.parametrize(("start", "way"), [(0, 1), (0.1, 1), (0.1, -1)])
def test_a_table_may_start_where_its_state_does(start, way, options):
    spring = interp1d(start + way * np.array([0, 0.1, 1]), way * np.array([0, 1, 50]), **options)

    def fun(t, x):
        return [x[1], way - 30 * x[1] - spring(x[0])]

    def backwards(t, x):
        return [-x[1], fun(t, x)[1]]

    solved = solve_ivp(fun, (0, 1), [start, 0], max_step=0.01)
    result = sm.audit_ivp(fun, solved)
    assert result.status == "ok" and result.signals["x1"].max_error_bound < 1e-5
    leaving = sm.audit_ivp(backwards, solved)
    assert leaving.status == "unknown" and leaving.proved_until < 1e-4


def corner(t, gap, rate):
    force = digressive(t, rate) + 1e4 * gap
    if gap > 0.5:
        force += 1e5 * (gap - 0.5)
    elif gap < -0.4:
        force += 1e5 * (gap + 0.4)
    return force


def test_the_branches_of_four_corners_do_not_multiply():
    def fun(t, x):
        return [*x[4:], *(-corner(t, x[k] - x[(k + 1) % 4], x[4 + k]) for k in range(4))]

    found = system_values(trace_system(Call(fun, 8), np.ones(8), (0, 4)), TIMES, STATES)
    assert found == pytest.approx(np.array([*map(fun, TIMES, STATES)]), abs=1e-8)


def is_number(v):
    return getattr(v, "form", None) is None


def test_the_spot_check_enters_a_narrow_branch():
    def force(t, v):
        return v + is_number(v) if 0.7 < v < 0.7005 else v

    with pytest.raises(sm.InputError, match="but its formula gives"):
        traced(force)


def test_the_spot_check_goes_where_the_solve_went():
    def force(t, v):
        return v + (is_number(v) and abs(v - 0.25) < 1e-9)

    traced(force)
    with pytest.raises(sm.InputError, match="but its formula gives"):
        traced(force, Visited(np.arange(4.0), np.array([[0, 0], [0.5, 0.25], [1, 0], [0, 1]])))
