"""The floating-point model behind every bound; docs/guarantee.md lists it as an assumption.

One operation on doubles has relative error at most UNIT, or absolute error at most 2^-1075 if it
underflows. A sum of products that takes k roundings per summand is therefore off by at most
k UNIT (1 + k UNIT) times the sum of the products' magnitudes, in any order of summation.
"""

import math
from typing import Any

from .jit import inlined

UNIT = 2.0**-53
# exp, log, pow, sin, cos, tanh and atan are assumed right to 4 units in the last place.
LIBM = 8 * UNIT
# A term's coefficient, such as (spring + tyre)/mass, is within this share of the exact one.
COEFFICIENT_ERROR = 4 * UNIT
# Covers 2^22 roundings in a row of non-negative numbers, and with them each factor (1 + k UNIT),
# (1 + LIBM) and (1 + COEFFICIENT_ERROR) on a bound.
SLACK = 1 + 2.0**-30
# Covers 2^170 underflows, yet is far enough above them to keep arithmetic at full speed.
TINY = 2.0**-900
# Magnitudes from here on count as overflow, so that sums and small multiples of the rest cannot.
HUGE = 2.0**1000


@inlined
def up(bound: Any) -> Any:
    """At least the exact value of a non-negative sum of products that was computed as `bound`."""
    return bound * SLACK + TINY


@inlined
def larger(a: float, b: float) -> float:
    """The maximum, but NaN if either is NaN: the built-in would drop it."""
    return a if a > b or a != a else b


# What `is_as_assumed` computes with. They are read at run time, as a compiler would work out literals.
PROBES = UNIT / 2, 2.0**-1022


@inlined
def is_as_assumed(nudge: float, least: float) -> bool:
    """Whether this thread rounds to nearest and underflows gradually. Any library can change either."""
    return 1 + nudge == 1 < 1 + 3 * nudge and least / 2 * 2 == least


@inlined
def sum_down(a: float, b: float) -> float:
    """a + b, rounded down. Taking the larger from the sum is exact, and shows which way that rounded."""
    total = a + b
    large = a if abs(a) >= abs(b) else b
    small = b if abs(a) >= abs(b) else a
    return math.nextafter(total, -math.inf) if math.isfinite(total) and total - large > small else total
