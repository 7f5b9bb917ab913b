"""A sign that is written as a guarded quotient."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import suspension_monitor as sm
from suspension_monitor.tracing.trace import Call, trace_system

from ..comparison import system_values

RANDOM = np.random.default_rng(7)
TIMES = RANDOM.uniform(0, 4, 100)
STATES = RANDOM.uniform(-1, 1, (100, 2))


def table(speed):
    return np.interp(speed, [0, 0.1, 2], [0, 300, 1500])


def car(force):
    return lambda t, x: [x[1], (-20000 * x[0] - force(x[1] - 0.5 * x[0])) / 300]


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize(
    "force",
    [
        lambda v: 0 if v == 0 else v / abs(v) * table(abs(v)),
        lambda v: table(abs(v)) * v / abs(v) if v else 0.0,
        lambda v: abs(v) / v * 900 * v**2 if v != 0 else 0.0,
        lambda v: 900 * v**3 / math.fabs(3 * v) if abs(v) > 0 else 0.0,
        lambda v: np.where(v != 0, -v / np.abs(v), 0) * -table(abs(v)),
        lambda v: v / abs(v) * table(abs(v)) if abs(v) > 1e-9 else 0.0,
        lambda v: 0.0 if abs(v) < 1e-12 else v / abs(v) * 900 * v * v,
    ],
)
def test_it_is_proved_as_the_curve_that_it_is(force):
    fun = car(force)
    found = system_values(trace_system(Call(fun, 2), np.ones(2), (0, 4)), TIMES, STATES)
    assert found == pytest.approx(np.array([*map(fun, TIMES, STATES)]), abs=1e-7)
    result = sm.audit_ivp(fun, solve_ivp(fun, (0, 1), [0.05, 0], max_step=0.01))
    assert result.status == "ok" and result.signals["x1"].max_error_bound < 1e-4


@pytest.mark.parametrize(
    "force",
    [
        lambda v: 300 * v / abs(v) if v else 0.0,
        lambda v: 300 * v / abs(v) if abs(v) > 1e-9 else 0.0,
        lambda v: v / abs(v) * table(abs(v)) if abs(v) > 1e-3 else 0.0,
    ],
)
def test_one_that_really_jumps_is_refused(force):
    with pytest.raises(sm.InputError, match="jumps"):
        trace_system(Call(car(force), 2), np.ones(2), (0, 4))
