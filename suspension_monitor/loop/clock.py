"""The time of a cycle, from a clock that may fail."""

from __future__ import annotations

import math

from ..estimation.arithmetic.jit import inlined


@inlined
def tick(reading: float, last: float, step: float, start: float) -> tuple[float, float, bool]:
    """The time now, how long ago the `last` cycle was, and whether the clock says so. If not, it is a guess.

    A `reading` that cannot be used is NaN. Before the first cycle, `last` is -inf and the time is `start`.
    """
    has_begun = last > -math.inf
    due = last + step if has_begun else start
    gap = reading - last if has_begun and reading >= last else step
    return due if math.isnan(reading) else reading, gap, reading > last
