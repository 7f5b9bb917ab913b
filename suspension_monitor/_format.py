"""Numbers for people. A bound is rounded outward, so that the printed figure is still a bound."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context


def round_up(value: float, digits: int = 4) -> str:
    return _rounded(value, digits, ROUND_CEILING)


def round_down(value: float, digits: int = 4) -> str:
    return _rounded(value, digits, ROUND_FLOOR)


def instant(time: float) -> str:
    """A first crossing, to a tenth of a millisecond or four digits, and never later than it was."""
    whole_digits = len(f"{abs(time):.0f}") if 1 <= abs(time) < math.inf else 0
    return round_down(time, whole_digits + 4)


def with_unit(text: str, unit: str) -> str:
    return f"{text} {unit}" if unit else text


def _rounded(value: float, digits: int, direction: str) -> str:
    if not math.isfinite(value):
        return str(float(value))
    # From the shortest text that means this double, so that 0.08 does not become 0.08001.
    rounded = Context(prec=digits, rounding=direction).create_decimal(repr(float(value) + 0.0))
    if digits > 15 or not 1e-300 < abs(value) < 1e300:
        return f"{rounded.normalize():g}"
    return f"{float(rounded):.{max(digits, 6)}g}"
