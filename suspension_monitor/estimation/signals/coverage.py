"""Whether a table covers a span of time."""

from __future__ import annotations

import math

from ..arithmetic.jit import inlined

# A table may stop short of the span by this share of the times involved: a rounding, not a gap.
_SHORTFALL = 1e-13


@inlined
def covers(first: float, last: float, start: float, end: float) -> bool:
    last_place = math.nextafter(abs(end), math.inf) - abs(end)
    allowed = min(_SHORTFALL * max(abs(start), abs(end)), 1e-9 * (end - start) + 4 * last_place)
    return first <= start + allowed and last >= end - allowed
