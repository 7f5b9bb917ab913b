"""A staircase is compared as the doubles that Python computes."""

import math
import operator

import numpy as np
import pytest
from scipy.interpolate import interp1d

import suspension_monitor as sm

from ..comparison import assert_kerb, system_of, traced_values

HELD = interp1d([0, 0.3, 0.4, 61], [0, 0.05, 0, 0], "previous")
STAIRCASES = [
    lambda t: round(t, 1),
    lambda t: np.round(t, 1) - 0.1 + 0.1,
    lambda t: math.floor(10 * t) / 10,
    lambda t: int(t / 0.1) * 0.1,
    lambda t: t // 0.1 * 0.1,
    lambda t: t - t % 0.1,
    lambda t: round(t, 1) % 0.7,
    lambda t: round(t, 1) // 0.1 / 10,
    lambda t: int(round(t, 2) * 100) / 100,
    lambda t: abs(0.3 - math.ceil(t * 10) * 0.1),
    lambda t: max(min(round(t, 1) * 3, 3.3), 0.6),
    lambda t: np.where(t > 1, round(t, 1), 0.1 * int(10 * t)),
    lambda t: np.sum(np.array([0.1, 0.2, 0.3]) * (t > np.array([0.5, 1, 1.5]))),
    lambda t: min(t, 0.1) * 3,
]


@pytest.mark.parametrize("staircase", STAIRCASES)
@pytest.mark.parametrize("compare", [operator.eq, operator.ge, operator.gt])
def test_a_level_is_held_against_a_decimal_as_python_does(staircase, compare):
    def fun(t, x):
        level = staircase(t)
        return [sum(2.0**k * compare(level, decimal) for k, decimal in enumerate((0.1, 0.3, 0.6, 0.7, 1.2)))]

    times = np.arange(0.0013, 2, 0.01)
    found = traced_values(fun, times, np.zeros((len(times), 1)), (0, 2))
    assert found == pytest.approx(np.array([fun(t, None) for t in times]), abs=1e-9)


@pytest.mark.parametrize(
    ("road", "start", "end"),
    [
        (lambda t: 0.05 if round(t, 1) == 20.1 else 0.0, 20.05, 20.15),
        (lambda t: 0.05 if round(t, 1) in (20.1, 20.2) else 0.0, 20.05, 20.25),
        (lambda t: 0.0 if round(t, 1) - 20.1 else 0.05, 20.05, 20.15),
        (lambda t: np.where(round(t, 1) - 20.1, 0.0, 0.05), 20.05, 20.15),
        (lambda t: 0.05 * (min(t, 0.7) * 3 == 0.7 * 3 and t < 5), 0.7, 5),
        (lambda t: HELD(round(t, 1)), 0.25, 0.35),
    ],
)
def test_a_kerb_on_one_level_is_seen(road, start, end):
    assert_kerb(road, start, end)


def test_a_level_whose_doubles_were_not_followed_is_refused():
    with pytest.raises(sm.InputError, match="but its formula gives"):
        system_of(lambda t: 0.05 * (np.dot([round(t, 1)], [3.0]) == 0.1 * 3))
