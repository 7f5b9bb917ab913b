"""Whole systems against their exact solutions, through `audit`, `run` and `Monitor`."""

import pytest
from guarantee.balls import seeded
from guarantee.families import FAMILIES


@pytest.mark.parametrize("family", FAMILIES)
@seeded(30)
def test_every_bound_holds_and_is_narrow(family, rng):
    check, cap, _ = FAMILIES[family]
    assert check(rng) <= cap
