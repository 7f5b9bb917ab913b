"""The store of generators, used apart from the tube."""

import numpy as np
import pytest

from suspension_monitor.estimation.arithmetic.packs import PACK
from suspension_monitor.estimation.tube.generators import (
    Excess,
    inject,
    map_by,
    new_sets,
    start_sets,
    supports,
)


@pytest.mark.parametrize("columns", [0, 1, 5, 7, PACK, PACK + 3])
@pytest.mark.parametrize("size", [3, 4])
@pytest.mark.parametrize("push", [0.0, 1.0])
def test_a_start_of_any_columns_is_kept_beside_what_is_injected(size, columns, push):
    rng = np.random.default_rng(columns)
    start, flow, rows = rng.normal(size=(size, columns)), rng.normal(size=(size, size)), np.eye(size)
    direction, found = push * rng.normal(size=size), np.empty(size)
    sets, excess = new_sets((1,), size, columns), Excess(np.zeros(size), np.zeros(size))
    start_sets(sets, start, np.zeros(columns, np.int64))
    map_by(sets, 0, flow)
    inject(sets, 0, direction, flow, 0.5, 0.1, 0.35, excess)
    supports(found, sets, 0, rows)
    exact = np.abs(flow @ start).sum(1) + 0.5 * (np.abs(flow @ direction) + np.abs(direction))
    # A weight is rounded up, and so is a support: each by a share of 2^-30.
    assert (exact <= found).all() and (found <= exact * (1 + 3 * 2.0**-30) + 1e-200).all()
    assert not excess.segment.any() and excess.box.max() < 1e-15
