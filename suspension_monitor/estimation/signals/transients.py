"""The transient of a first-order lag, T y' = g - y, under a command g of straight pieces.

From the knot t_k on, y = g - T g' + D_k exp(-(t - t_k)/T). Each D_k is given as a size and a radius.
"""

from __future__ import annotations

import math

from ..arithmetic.jit import inlined
from ..arithmetic.rounding import LIBM, TINY, UNIT, up

# exp(-x) for x = h/T with two roundings: x exp(-x) < 1/2, so these cost UNIT, beside exp's own error.
_DECAY_ERROR = UNIT + LIBM


@inlined
def unsettled(lowest: float, highest: float, level: float) -> tuple[float, float]:
    """D_0, if y starts anywhere between these two, under a held command."""
    low = lowest - level
    high = highest - level
    return 0.5 * (low + high), up(0.5 * (high - low) + 4 * UNIT * (abs(low) + abs(high)))


@inlined
def next_transient(
    last: tuple[float, float], lags: float, jump: float, pulls: tuple[float, float]
) -> tuple[float, float]:
    """D after a piece that is `lags` times T long. `pulls` are T g' before and after its end.

    As y is continuous, D_k+1 = D_k exp(-(t_k+1 - t_k)/T) - (the jump in g) + T (the jump in g').
    A slope has 3 roundings, its product with T one, and at most 3 sums follow, so 8 UNIT of each
    summand covers them. The product with the decay has 2 roundings and the decay's own error.
    """
    size, radius = last
    before, after = pulls
    decay = math.exp(-lags)
    rounding = 8 * UNIT * (abs(jump) + abs(after) + abs(before))
    spread = radius * (decay + _DECAY_ERROR) + (_DECAY_ERROR + 2 * UNIT) * abs(size) + rounding
    return size * decay + (after - before - jump), spread * (1 + 8 * UNIT) + TINY
