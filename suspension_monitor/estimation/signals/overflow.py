"""Values too large to enclose, such as exp(1000), whose reciprocals are harmless all the same.

Once a Taylor model has come out unbounded, each line of the tape is given a floor: a number f such that the
value exists, has the sign of f, and is at least |f| in size. A floor of 0 says nothing. Floors pass through
sums, products and powers, and 1/x, exp(-x) and tanh(x) turn them into bounds again. So 1/(1 + exp(1000 t))
and 1/cosh(50 t)^2 have a proof.
"""

from __future__ import annotations

import math

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.rounding import HUGE, LIBM, SLACK, TINY, up
from .formulas import Op
from .taylor import CUT, FLOOR, extremes, set_line, tidy

_LARGEST_EXPONENT = 690.0


@inlined
def _range(model: Floats) -> tuple[float, float]:
    low, high = extremes(model)
    floor = model[FLOOR]
    return max(low, floor) if floor > 0 else low, min(high, floor) if floor < 0 else high


@inlined
def _floor(low: float, high: float) -> float:
    return low if low > 0 else high if high < 0 else 0.0


@kernel
def rescue(out: Floats, op: int, exponent: float, a: Floats, b: Floats) -> None:
    """Set the floor of `op` on a and b, which have theirs. Bound an unbounded `out` where that follows.

    A floor takes one rounding or one call of libm, for which dividing by SLACK pays; a power's takes more,
    and is divided by e as well. One that overflowed is past HUGE. One that may have underflowed is dropped.
    """
    out[FLOOR] = 0.0
    if op < Op.ADD:
        return
    low, high = _range(a)
    other_low, other_high = _range(b)
    floor = 0.0
    given = _floor(low, high)
    if op == Op.ADD:
        floor = _floor(low + other_low, high + other_high)
    elif op == Op.SUBTRACT:
        floor = _floor(low - other_high, high - other_low)
    elif op == Op.MULTIPLY:
        floor = given * _floor(other_low, other_high)
    elif op == Op.EXP:
        floor = math.exp(min(low, _LARGEST_EXPONENT))
    elif op == Op.POWER and exponent > 0 and given > 0:
        floor = math.exp(min(exponent * math.log(given), _LARGEST_EXPONENT) - 1)
    if abs(floor) > TINY:
        out[FLOOR] = math.copysign(min(abs(floor), HUGE) / SLACK, floor)

    if out[CUT] < math.inf:
        return
    if op == Op.EXP and high < 0:
        out[CUT] = up(math.exp(high))
    elif op == Op.TANH and abs(given) > 20:  # 1 - tanh 20 is below 1e-17
        set_line(out, math.copysign(1.0, given), 0.0, LIBM)
    elif op == Op.POWER and abs(given) > 1 and (exponent == -1 or (exponent < 0 and given > 0)):
        out[CUT] = up(math.pow(abs(given), exponent))
    tidy(out)
