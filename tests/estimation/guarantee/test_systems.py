"""Whole systems against their exact solutions, through `audit`, `run` and `Monitor`."""

import math
from unittest import mock

import numpy as np
import pytest
from estimation.guarantee.balls import seeded
from estimation.guarantee.families import FAMILIES


@pytest.mark.parametrize("family", FAMILIES)
@seeded(30)
def test_every_bound_holds_and_is_narrow(family, rng):
    check, cap, _ = FAMILIES[family]
    assert check(rng) <= cap


@pytest.mark.parametrize(
    ("family", "seed"),
    [
        ("defective", 17221),  # its condition number is over 2,000
        ("far from zero", 87772),  # a sine after 7e11 turns, which drives an unstable mode
        ("far from zero", 97473),
        ("graze", 3521),  # a step of the oracle starts just short of a knot
        ("graze", 3768),
        ("several arguments", 79979),  # two weightings each prefer the other
        ("very stiff", 5928),  # only a ringing's first peak, 10 ns wide, is past a limit
    ],
)
def test_rare_systems_from_long_runs(family, seed):
    check, cap, _ = FAMILIES[family]
    assert check(np.random.default_rng(seed)) <= cap


@seeded(30)
def test_eigen_relies_on_no_computed_eigenvector_or_inverse(rng):
    seed = rng.integers(2**32)

    def spoilt(numbers):
        """The same way each time, as a drive is proved twice."""
        noise = np.random.default_rng([seed, *numbers.tobytes()]).uniform(-1, 1, numbers.shape)
        return numbers * (1 + 0.02 * noise)

    eig, inv = np.linalg.eig, np.linalg.inv
    with mock.patch.multiple(np.linalg, eig=lambda a: map(spoilt, eig(a)), inv=lambda a: spoilt(inv(a))):
        assert FAMILIES["eigen"][0](rng) < math.inf
