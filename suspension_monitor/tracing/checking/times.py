"""The times at which a function is checked."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Iterable

import numpy as np

from ..._arrays import Floats
from ...estimation.signals.formulas import MAX_TIME
from ..algebra.pieces import Pieces

_GOLDEN = 0.6180339887498949
# The function may read the clock wrongly by so many doubles.
_CLOCK_DOUBLES = 256
FEWEST_TIMES = 100
_MOST_TIMES = 10_000
_TIMES_A_SECOND = 200


def shares(count: int) -> Floats:
    """Uneven shares of a span, so that no period of the function can hide from them all."""
    return np.arange(1, count + 1, dtype=np.float64) * _GOLDEN % 1


def count_for(duration: float) -> int:
    return round(min(max(_TIMES_A_SECOND * duration, FEWEST_TIMES), _MOST_TIMES))


def in_long_steps(samples: Floats, count: int) -> Floats:
    """A solver misses what lies inside a step. So a step that is twice as long gets four times the times."""
    steps = np.diff(samples)
    if not steps.any():
        return np.empty(0)
    weights = np.r_[0, np.cumsum((steps / steps.max()) ** 2)]
    return np.interp(shares(count) * weights[-1], weights, samples)


def cuts_of(shapes: Iterable[Pieces]) -> Floats:
    within = (shape.cuts[bisect(shape.cuts, -MAX_TIME) : bisect(shape.cuts, MAX_TIME)] for shape in shapes)
    return np.unique([float(cut) for cuts in within for cut in cuts])


def blur(times: Floats) -> Floats:
    return _CLOCK_DOUBLES * np.spacing(np.maximum(np.abs(times), 1.0))


def inside(breakpoints: Floats, start: float, end: float) -> Floats:
    """A time inside each piece of the span, but for those so short that rounding could step over them."""
    between = breakpoints[breakpoints.searchsorted(start, "right") : breakpoints.searchsorted(end)]
    edges = np.concatenate([[start], between, [end]])
    widths = np.diff(edges)
    times = edges[:-1] + _GOLDEN * widths
    return times[widths > 3 * blur(times)]
