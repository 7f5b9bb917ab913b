"""Taylor models: a polynomial in tau on [0, 1] and a proved remainder. Sums and products of them.

A model is one row of doubles: coefficients 0 to ORDER, then its degree, then the remainder in two
parts. Their sum bounds |signal - polynomial|. CUT shrinks when the interval does and NOISE, from
rounding, does not; the split only tells the mesh when to stop refining.
"""

from __future__ import annotations

import math

from ..._arrays import Floats
from ..arithmetic.jit import inlined
from ..arithmetic.rounding import HUGE, TINY, UNIT, up

ORDER = 14
# The places in a model's row that follow its coefficients.
DEGREE = ORDER + 1
CUT = ORDER + 2
NOISE = ORDER + 3
FLOOR = ORDER + 4  # set and read by overflow.py alone
WIDTH = ORDER + 5
# A CUT below this is what up() allows for underflow, which no shorter interval takes away.
_UNDERFLOW = 2.0**40 * TINY


@inlined
def set_line(out: Floats, start: float, rise: float, noise: float) -> None:
    out[0] = start
    out[1] = rise
    out[DEGREE] = 1.0 if rise else 0.0
    out[CUT] = 0.0
    out[NOISE] = noise


@inlined
def copy_model(out: Floats, model: Floats) -> None:
    for j in range(NOISE + 1):
        out[j] = model[j]


@inlined
def set_unbounded(out: Floats) -> None:
    set_line(out, 0.0, 0.0, 0.0)
    out[CUT] = math.inf


@inlined
def magnitude(model: Floats) -> float:
    """The sum of |coefficients|, which bounds the polynomial on [0, 1]."""
    total = 0.0
    for j in range(int(model[DEGREE]) + 1):
        total += abs(model[j])
    return total


@inlined
def variation(model: Floats) -> float:
    """The same without the constant, which bounds the distance that the polynomial travels."""
    total = 0.0
    for j in range(1, int(model[DEGREE]) + 1):
        total += abs(model[j])
    return total


@inlined
def extremes(model: Floats) -> tuple[float, float]:
    """A lowest and a highest value of the signal on [0, 1]."""
    fall = 0.0
    rise = 0.0
    for j in range(1, int(model[DEGREE]) + 1):
        fall += max(-model[j], 0.0)
        rise += max(model[j], 0.0)
    # 2 UNIT |g_0| and the slack in up() pay for the last subtraction and addition.
    margin = model[CUT] + model[NOISE] + 2 * UNIT * abs(model[0])
    return model[0] - up(fall + margin), model[0] + up(rise + margin)


@inlined
def is_zero(model: Floats) -> bool:
    return model[0] == 0 and model[DEGREE] == 0 and model[CUT] == 0 and model[NOISE] == 0


@inlined
def tidy(model: Floats) -> None:
    """Move negligible top coefficients into the remainder, and mark overflow and NaN as unbounded."""
    size = magnitude(model)
    if not size + model[CUT] + model[NOISE] < HUGE:
        set_unbounded(model)
        return
    top = int(model[DEGREE])
    dropped = 0.0
    while top > 1 and abs(model[top]) <= UNIT * size:
        dropped += abs(model[top])
        top -= 1
    if top < model[DEGREE]:
        model[DEGREE] = top
        model[NOISE] = up(model[NOISE] + dropped)
    if 0 < model[CUT] < _UNDERFLOW:
        model[NOISE] = up(model[NOISE] + model[CUT])
        model[CUT] = 0.0


@inlined
def add(out: Floats, a: Floats, b: Floats, sign: float) -> None:
    """a + sign b, which may be in a's place. Each coefficient rounds once. An exact zero, as in step - step,
    stays exact.
    """
    degree = max(a[DEGREE], b[DEGREE])
    for j in range(int(degree) + 1):
        out[j] = (a[j] if j <= a[DEGREE] else 0.0) + sign * (b[j] if j <= b[DEGREE] else 0.0)
    out[DEGREE] = degree
    out[CUT] = a[CUT] + b[CUT]
    out[NOISE] = a[NOISE] + b[NOISE]
    if not is_zero(out):
        out[CUT] = up(out[CUT])
        out[NOISE] = up(out[NOISE] + UNIT * magnitude(out))


@inlined
def product_tail(a: Floats, b: Floats) -> float:
    """The sum of |a_i b_j| over i + j > ORDER: what a product loses when it is cut at ORDER."""
    total = 0.0
    suffix = 0.0
    for i in range(ORDER + 1 - int(b[DEGREE]), int(a[DEGREE]) + 1):
        suffix += abs(b[ORDER + 1 - i])
        total += abs(a[i]) * suffix
    return up(total)


@inlined
def multiply(out: Floats, a: Floats, b: Floats) -> None:
    """(P + r)(Q + s) = PQ + P s + Q r + r s. Each coefficient of PQ sums min(degrees) + 1 products.

    An exact zero wins over anything, so step() switches off a factor even where that is undefined.
    """
    if is_zero(a) or is_zero(b):
        set_line(out, 0.0, 0.0, 0.0)
        return
    top_a = int(a[DEGREE])
    top_b = int(b[DEGREE])
    out[DEGREE] = min(top_a + top_b, ORDER)
    for j in range(int(out[DEGREE]) + 1):
        total = 0.0
        for i in range(max(0, j - top_b), min(j, top_a) + 1):
            total += a[i] * b[j - i]
        out[j] = total
    size_a = magnitude(a)
    size_b = magnitude(b)
    rounding = (min(top_a, top_b) + 1) * UNIT * (size_a * size_b)
    out[NOISE] = up(size_a * b[NOISE] + size_b * a[NOISE] + a[NOISE] * b[NOISE] + rounding)
    out[CUT] = up((size_a + a[NOISE] + a[CUT]) * b[CUT] + (size_b + b[NOISE]) * a[CUT] + product_tail(a, b))
