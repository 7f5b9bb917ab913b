"""Traced functions keep numpy's meaning, are checked over the real span, and switch off exactly."""

import math
from fractions import Fraction
from unittest.mock import Mock

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import suspension_monitor as sm
from suspension_monitor.estimation.flow.system import sample
from suspension_monitor.estimation.signals.recording import record
from suspension_monitor.tracing.trace import Call, trace_system
from suspension_monitor.tracing.user_signals import as_signal

pytestmark = pytest.mark.filterwarnings(
    "ignore:invalid value", "ignore:overflow", "ignore:the matrix subclass"
)

TIMES = np.arange(0.3, 20, 0.5)
INSTANTS = np.array([12, 14, 16])
KNOTS = np.linspace(0, 20, 2001)


def is_number(t):
    return getattr(t, "form", None) is None


def values(signal, times):
    found, doubts = sample(record([signal])[0], np.array(times, float))
    return found[:, 0], doubts[:, 0]


def decay(forcing, end=20):
    return sm.Scenario(t_span=(0, end), model=sm.LinearModel(A=[[-1]], q=[forcing]))


def scaled_in_place(t):
    road = np.where(t > 12, 1.0, 0.0)
    road *= 2
    road += t
    return road


def scalar_alias(t):
    front = rear = np.sin(t)
    rear *= 2
    return front + rear


def array_alias(t):
    front = rear = np.where(t > INSTANTS, 1.0, 0.0)
    rear[1:] *= 2
    return front.sum()


def changed_after_a_copy(t):
    road = np.where(t > 12, 1.0, 0.0)
    both = np.array([road, t])
    road *= 2
    return both.sum()


def stored_in_a_mask(t):
    passed = t > INSTANTS
    passed[0] = 0.5
    return passed @ [1.0, 2, 4]


@pytest.mark.parametrize(
    "function",
    [
        lambda t: np.diff(t >= INSTANTS) @ [1.0, 2],
        lambda t: np.diff(t >= INSTANTS, 2)[0],
        lambda t: ((t > INSTANTS) + (t > INSTANTS[::-1])) @ [1.0, 2, 4],
        lambda t: (t > INSTANTS) @ (t > INSTANTS),
        lambda t: np.sum(t > INSTANTS) + np.sum([t > 1, t > 2]) + sum([t > 3, t > 4]),
        lambda t: (t < 1) + (t > 2),
        lambda t: (t > 12) - (t > 15) - (t > 16) + -(t > 17),
        lambda t: np.full_like(t > INSTANTS, 2.5).sum(),
        lambda t: (t > 12).astype(float) + (t > 15).astype(float),
        lambda t: np.array([0.1, 0.2], np.float32) @ (t * np.ones(2)) + np.float32(0.1) * (t > 12),
        lambda t: (np.matrix([[1.0, 2], [3, 4]]) * t * np.array([[1.0], [5]]))[1, 0],
        lambda t: np.sin(np.array([np.where(t > 1, t, 0), t]))[0],
        scaled_in_place,
        scalar_alias,
        array_alias,
        stored_in_a_mask,
        changed_after_a_copy,
    ],
)
def test_an_operation_keeps_its_meaning(function):
    (signal,) = decay(function)._model.entries.values()
    try:
        expected = [float(function(t)) for t in TIMES]
    except TypeError:
        expected = [float(function(t)) for t in TIMES.tolist()]
    assert values(signal, TIMES)[0] == pytest.approx(expected, rel=1e-12)


def changed_alias(t):
    front = rear = np.where(t > 12, 1.0, 0.0)
    rear *= 2
    return front + rear


def truncated(t):
    counts = np.where(t > INSTANTS, 1, 0)
    counts[0] = t
    return counts.sum()


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda t: (t > 12) + (t > 15), "2 in Python and True in numpy"),
        (lambda t: 2.0 - (np.greater(t, 12) + np.greater(t, 15)), "2 in Python and True in numpy"),
        (lambda t: np.diff([t > 12, t > 15])[0], "differences of a list"),
        (lambda t: ~np.where(t > 12, 1, 0), "invert of integers"),
        (lambda t: np.where(t > 12, 2, 0) & 1, "bitwise_and of integers"),
        (lambda t: np.reciprocal(np.where(t > 12, 2, 1)), "reciprocal of integers"),
        (lambda t: (t > 12) * np.int8(100) * np.int8(2), "int8"),
        (lambda t: np.sin(t > 12), "float16"),
        (lambda t: (t > 12) * np.float32(1e8) + np.float32(1), "float32"),
        (changed_alias, "another name"),
        (truncated, r"at `counts\[0\] = t`.*int64"),
    ],
)
def test_the_trace_itself_refuses_what_it_cannot_follow(function, cause):
    with pytest.raises(sm.InputError, match=cause):
        as_signal(function)


def test_a_function_may_change_its_state_argument():
    def fun(t, x):
        position = x[:1]
        x *= 2
        return [x[1], -position[0]]

    assert trace_system(Call(fun, 2), np.ones(2), (0, 1)).rows == [[0, 2, 0], [-2, 0, 0]]


def two_faced(start, end):
    """Symbols see a table. Numbers see more, between two times."""
    return lambda t: np.interp(t, KNOTS, np.sin(KNOTS)) + (is_number(t) and start < t < end)


def fails_late(t):
    if is_number(t) and t > 15:
        raise KeyError("past the data")
    return t


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (two_faced(17.31, 17.32), r"t = 17\.31.*arguments alone"),
        (lambda t: float(is_number(t) and t > 15), "arguments alone"),
        (fails_late, "at `raise KeyError.* at t = 1[5-9]"),
        (lambda t: t.sin(), "AttributeError"),
        (lambda t: np.sqrt(t - 2) * (t > 2), "returns nan.*np.where"),
        (lambda t: np.exp(1000 + t) * 0, "no finite value to check"),
    ],
)
def test_the_spot_check_covers_the_span_and_hides_nothing(function, cause):
    with pytest.raises(sm.InputError, match=rf"^model\.q\[1\]: .*{cause}"):
        decay(function)
    with pytest.raises(sm.InputError, match=cause):
        trace_system(Call(lambda t, x: function(t) - x, 1), np.ones(1), (0, 20))


def test_the_spot_check_keeps_to_the_span_and_allows_for_rounding():
    assert sm.run(decay(fails_late, 15)).status == "ok"
    as_signal(lambda t: np.sin(1e3 * t / 7)).check(1.7e9, 1.7e9 + 10)
    as_signal(lambda t: np.where(t - 0.1 > 0.2, 1, 0) - np.where(t > 0.3, 1, 0)).check(0, 1)
    as_signal(lambda t: np.exp(100 * t) * (t < 1)).check(0, 10)


def test_a_long_table_takes_few_calls():
    knots, called = np.linspace(0, 20, 30_001), Mock(return_value=0)
    decay(lambda t: called(np.size(t)) + np.interp(t, knots, np.sin(knots)))
    assert called.call_count < 200 and max(size for (size,), _ in called.call_args_list) >= 30_000


@pytest.mark.parametrize("function", [fails_late, lambda t: float(is_number(t) and t > 15)])
def test_a_monitor_checks_each_horizon(function):
    model = sm.LinearModel(A=[[-1]], B=[[1]], inputs=["u"])
    monitor = sm.Monitor(sm.Scenario(t_span=(0, 1), model=model, inputs={"u": function}), 0.1, 5)
    assert [monitor.check(t, [0]).status for t in (0.8, 14.3, 14.4)] == ["ok"] * 3
    verdict = monitor.check(14.8, [0])
    assert verdict.status == "unknown" and "inputs.u: the function cannot be traced" in verdict.reason
    assert monitor.check(14.9, [0], u=np.zeros(5)).status == "ok"


def test_a_sweep_checks_the_spans_that_it_varies():
    with pytest.raises(sm.InputError, match="KeyError"):
        sm.sweep(decay(fails_late, 1), {"t_span[2]": [2, 20]}, jobs=1)


@pytest.mark.parametrize(
    "forcing",
    [
        lambda t: np.where(abs(t - 3) < 0.1, np.sqrt(0.11**2 - (t - 3) ** 2), 0),
        lambda t: np.where(3 * t < 1, np.exp(5 * t), 0),
        lambda t: np.where(3 * t > 1, 0, np.exp(5 * t)),
        lambda t: (1 - (3 * t > 1)) * np.exp(5 * t),
        lambda t: (0.3 - 0.3 * np.heaviside(3 * t - 1, 1)) * np.exp(5 * t),
        lambda t: np.maximum(0, 1 - 3 * t) * np.exp(5 * t),
        lambda t: (1 - np.clip(3 * t, 0, 1)) * np.exp(5 * t),
        lambda t: np.interp(20 * t, [0, 50, 50 + 1e-12, 200], [0, 0, 1, 1]),
        lambda t: np.interp(20 * t, [50, math.nextafter(50, 51)], [0, 1]),
        lambda t: np.interp(20 * t, [0, 50, 51, 1e13], [0, 0, 1, 1]),
    ],
)
def test_a_fine_solve_has_a_small_bound(forcing):
    def fun(t, x):
        return -x + forcing(t)

    solved = solve_ivp(fun, (0, 10), [0], rtol=1e-9, atol=1e-12, max_step=0.02)
    assert sm.audit_ivp(fun, solved).signals["x1"].max_error_bound < 1e-6


@pytest.mark.parametrize("seed", range(20))
def test_a_table_at_shifted_times_encloses_its_exact_value(seed):
    rng = np.random.default_rng(seed)
    knots = np.unique(50 + np.cumsum(10.0 ** rng.choice([-14, -13, -12, -6, 0], 12)))
    heights, speed, offset = rng.uniform(-1, 1, len(knots)), rng.uniform(-30, 30), rng.uniform(0, 100)
    passed = (knots - offset) / speed
    times = (passed[:, None] + np.spacing(passed)[:, None] * np.r_[-40:41:3, -1, 1, 1e6]).ravel()
    found, doubts = values(as_signal(lambda t: np.interp(speed * t + offset, knots, heights)), times)
    xp, fp = [*map(Fraction, knots)], [*map(Fraction, heights)]
    for t, value, doubt in zip(times, found, doubts, strict=True):
        at = Fraction(speed) * Fraction(t) + Fraction(offset)
        ramps = (min(max((at - xp[k]) / (xp[k + 1] - xp[k]), 0), 1) for k in range(len(xp) - 1))
        exact = fp[0] + sum(ramp * (fp[k + 1] - fp[k]) for k, ramp in enumerate(ramps))
        assert abs(Fraction(value) - exact) <= doubt
