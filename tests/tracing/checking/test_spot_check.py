"""The spot check finds what the trace could not know of."""

import numpy as np
import pytest

import suspension_monitor as sm
from suspension_monitor.tracing.trace import Visited

from ..comparison import KERB, system_of


def is_number(t):
    return getattr(t, "form", None) is None


def hidden_kerb(start, length):
    return lambda t: 0.05 * (is_number(t) and start < t < start + length)


@pytest.mark.parametrize("start", np.random.default_rng(0).uniform(0, 59, 5))
def test_it_is_dense_in_time(start):
    with pytest.raises(sm.InputError, match="but its formula gives"):
        system_of(hidden_kerb(start, 0.02))


@pytest.mark.parametrize("start", np.random.default_rng(1).uniform(30, 31, 3))
def test_it_looks_hardest_inside_a_long_step(start):
    t = np.r_[np.linspace(0, 30, 3000), np.linspace(31, 60, 3000)]
    with pytest.raises(sm.InputError, match="but its formula gives"):
        system_of(hidden_kerb(start, 0.0005), Visited(t, np.zeros((len(t), 1))))


def test_it_looks_at_a_comparison_that_left_no_mark_on_the_formula():
    with pytest.raises(sm.InputError, match=r"at t = 20\.1"):
        system_of(lambda t: 0.05 * ((t > KERB[0]) & (t < KERB[1])) * is_number(t))
