"""The store of generators, used apart from the tube."""

import numpy as np
import pytest
from suspension_monitor.estimation.tube.generators import Excess, inject, new_sets, start_sets
from suspension_monitor.estimation.tube.supports import carry_over, fill_in_supports, map_by

from suspension_monitor.estimation.arithmetic.packs import PACK


@pytest.mark.parametrize("columns", [0, 1, 5, 7, PACK, PACK + 3])
@pytest.mark.parametrize("size", [3, 4])
@pytest.mark.parametrize("push", [0.0, 1.0])
def test_a_start_of_any_columns_is_kept_beside_what_is_injected(size, columns, push):
    rng = np.random.default_rng(columns)
    start, flow, rows = rng.normal(size=(size, columns)), rng.normal(size=(size, size)), np.eye(size, 4)
    direction, found = push * rng.normal(size=size), np.full(4, np.nan)
    sets, excess = new_sets((1,), size, columns), Excess(np.zeros(size), np.zeros(size))
    start_sets(sets, start, np.zeros(columns, np.int64))
    map_by((mapped := np.zeros(4))[:size], sets, 0, flow, rows)
    inject(sets, 0, direction, flow, (0.5, 0.5), 0.1, 0.35, excess)
    fill_in_supports(found, size, sets, 0, rows)
    carry_over(carried := np.empty(4), mapped, sets, 0, rows, direction, flow @ direction, (0.5, 0.5), size)
    exact = np.abs(flow @ start).sum(1) + 0.5 * (np.abs(flow @ direction) + np.abs(direction))
    # A weight is rounded up, and so is a support: each by a share of 2^-30.
    for each in (found[:size], carried[:size]):
        assert (exact <= each).all() and (each <= exact * (1 + 3 * 2.0**-30) + 1e-200).all()
    assert not excess.segment.any() and excess.box.max() < 1e-15
