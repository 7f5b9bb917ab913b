"""How stiff a system is or may get, and whether long sub-steps are worth trying. Heuristics."""

from __future__ import annotations

import numpy as np

from ..._arrays import Floats
from ..flow.system import LinearSystem
from ..flow.weights import typical_signals, weights_for, weights_in_motion
from .curves import slope_ranges
from .norm_search import MOST_STATES

_GAP = 30  # modes within this factor of the fastest must die ...
_LEAST_DAMPING = 0.003  # ... with at least this share of their rate
_MANY_SUBSTEPS = 1e5  # h |A| over the span; below it the series are quick enough
_LONG_PIECES = 200  # the same between two edges, on average


def fast_modes_die(system: LinearSystem, t: float) -> bool:
    if system.size > MOST_STATES:
        return False
    a = system.matrix(system.linearised(t, t, np.zeros(system.size)))[: system.size, : system.size]
    if not np.isfinite(a).all():
        return False
    rates = np.linalg.eigvals(a)
    fast = rates[np.abs(rates) * _GAP >= np.abs(rates).max()]
    return bool((fast.real < -_LEAST_DAMPING * np.abs(fast)).all())


@np.errstate(all="ignore")
def extreme_weights(system: LinearSystem, start: float, end: float) -> list[Floats]:
    """Weights for the curves at their flattest, and at their steepest. Those at rest suit no hard stop."""
    if not system.curves:
        return []
    flat, steep = np.tile(typical_signals(system, start, end), (2, 1))
    slopes = slope_ranges(system, start)
    for gain in system.tape.curves["gain"]:
        low, high = slopes[:, gain]
        flat[gain] = max(low, -high, 0.0)
        steep[gain] = min(max(high, -low), 1e30)
    extremes = [weights_for(system, typical, end - start) for typical in (flat, steep)]
    return [weights for weights, _ in (*extremes, *weights_in_motion(system, start, end))]


def is_worth_striding(rate: float, edges: Floats, budget: int) -> bool:
    work = rate * (edges[-1] - edges[0])
    return work > min(_MANY_SUBSTEPS, budget) and work > min(_LONG_PIECES * (len(edges) - 1), budget)
