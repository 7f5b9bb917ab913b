"""Elementary functions of a Taylor model g = G + r.

Each f(G) solves a differential equation in tau. The polynomial F comes from that equation's
recurrence, and is then judged by its defect D alone: the recurrence makes D vanish below ORDER except
for rounding, and above ORDER it is the tail of a product. Integrating |D| bounds |f(G) - F|, and a
Lipschitz constant carries r through. Where the plain range of f is narrower, that is used instead.

`rate` holds tau G', so coefficient j of each equation reads as j F_j = (rate * ...)_j.
"""

from __future__ import annotations

import math

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.rounding import LIBM, TINY, UNIT, up
from .taylor import (
    CUT,
    DEGREE,
    NOISE,
    ORDER,
    extremes,
    magnitude,
    multiply,
    product_tail,
    set_line,
    set_unbounded,
    variation,
)

# Rounding leaves a defect in each equation j F_j = ... of a recurrence. With m the degree of G, a summand
# rounds m times in `_convolved`: once in its product, and in up to m - 1 additions. Beyond those m:
#   exp        2: j G_j in `rate`, and the division by j.
#   sin, cos   3: j G_j, the reciprocal of j, and the product with it.
#   tanh       3: j G_j, the subtraction, and the division by j.
#   log        1: `out_rate` is one rounding from j F_j. The subtraction and the divisions by G_0 and by j
#                 count against the summand G_0 j F_j, which has those 3 and no others.
#   power      2: j G_j, and the product with the exponent. The other summands are as for log.
# So m + 3 would do, and one is spare. Over all j, the summands' magnitudes add up to at most the product
# of the two polynomials' magnitudes, which is what `share` multiplies in each function.
_EXTRA_ROUNDINGS = 4


@inlined
def _prepare(out: Floats, rate: Floats, g: Floats) -> tuple[float, float, float, float]:
    """Fill `rate`. Returns g's lowest and highest value, |rate|, and the recurrence's rounding share."""
    top = int(g[DEGREE])
    out[DEGREE] = ORDER if top else 0
    rate[0] = 0.0
    rate[DEGREE] = top
    for j in range(1, top + 1):
        rate[j] = j * g[j]
    low, high = extremes(g)
    return low, high, magnitude(rate), (top + _EXTRA_ROUNDINGS) * UNIT


@inlined
def _convolved(a: Floats, b: Floats, j: int) -> float:
    """Coefficient j of a * b, leaving out a_0."""
    total = 0.0
    for i in range(1, min(j, int(a[DEGREE])) + 1):
        total += a[i] * b[j - i]
    return total


@inlined
def _finish(out: Floats, g: Floats, cut: float, noise: float, lipschitz: float, a: float, b: float) -> None:
    """Set the remainder, or fall back on the range between a and b, which came from libm."""
    out[CUT] = up(cut + lipschitz * g[CUT])
    out[NOISE] = up(noise + lipschitz * g[NOISE])
    half_width = 0.5 * abs(b - a)
    rounding = up((LIBM + UNIT) * max(abs(a), abs(b)))
    if not out[CUT] + out[NOISE] <= half_width + rounding:
        set_line(out, 0.5 * a + 0.5 * b, 0.0, rounding)
        # The range of a shorter interval would be narrower, unless it is all rounding: g's, or libm's.
        is_rounding = (
            variation(g) + g[CUT] <= 4 * (g[NOISE] + 2 * UNIT * abs(g[0])) or half_width <= 16 * rounding
        )
        part = NOISE if is_rounding else CUT
        out[part] = up(out[part] + half_width)


@kernel
def exponential(out: Floats, g: Floats, rate: Floats) -> None:
    """F' = G' F. An error made at s grows by exp(G(tau) - G(s)) <= exp(high - low)."""
    low, high, speed, share = _prepare(out, rate, g)
    out[0] = math.exp(g[0])
    for j in range(1, int(out[DEGREE]) + 1):
        out[j] = _convolved(rate, out, j) / j
    growth = math.exp(up(high - low))
    largest = math.exp(high)
    cut = growth * up(product_tail(rate, out) / (ORDER + 1))
    noise = growth * up(LIBM * out[0] + share * (speed * magnitude(out)))
    _finish(out, g, cut, noise, up(largest), math.exp(low), largest)


@kernel
def sine_cosine(sine: Floats, cosine: Floats, g: Floats, rate: Floats) -> None:
    """(C + iS)' = i G' (C + iS) is a rotation, so errors add up without growing."""
    _, _, speed, share = _prepare(sine, rate, g)
    sine[0] = math.sin(g[0])
    cosine[0] = math.cos(g[0])
    cosine[DEGREE] = sine[DEGREE]
    for j in range(1, int(sine[DEGREE]) + 1):
        sine[j] = _convolved(rate, cosine, j) * (1 / j)
        cosine[j] = _convolved(rate, sine, j) * (-1 / j)
    cut = (product_tail(rate, sine) + product_tail(rate, cosine)) / (ORDER + 1)
    noise = LIBM + share * (speed * (magnitude(sine) + magnitude(cosine)))
    _finish(sine, g, cut, noise, 1.0, -1.0, 1.0)
    _finish(cosine, g, cut, noise, 1.0, -1.0, 1.0)


@kernel
def hyperbolic_tangent(out: Floats, g: Floats, rate: Floats, square: Floats) -> None:
    """F' = G' (1 - F^2). The error e obeys e' = -G' (F + tanh G) e - D, so it grows by at most
    exp(|rate| (1 + |F|)). `square` holds F^2, whose own remainder is part of D.

    F^2 is computed twice: once within the recurrence, and again by `multiply`, which says what it may be
    off by. Either way a coefficient sums at most ORDER + 1 products, so the NOISE of the second bounds the
    rounding of both. D has five parts:

        the recurrence's rounding: share |rate| (1 + |F|^2), from its summands rate and rate F^2;
        the first square's rounding, in the powers up to ORDER: |rate| NOISE;
        the second square's rounding, in the powers past ORDER: |rate| NOISE again;
        those powers of rate times the second square: `product_tail`;
        the powers that the square itself has lost: |rate| CUT.

    The UNIT that is added to `share` is spare.
    """
    low, high, speed, share = _prepare(out, rate, g)
    out[0] = math.tanh(g[0])
    for j in range(1, int(out[DEGREE]) + 1):
        square[j - 1] = out[0] * out[j - 1] + _convolved(out, out, j - 1)
        out[j] = ((rate[j] if j <= rate[DEGREE] else 0.0) - _convolved(rate, square, j)) / j
    size = magnitude(out)
    out[CUT] = 0.0
    out[NOISE] = TINY
    multiply(square, out, out)
    growth = math.exp(up(speed * (1 + size)))
    cut = growth * up(product_tail(rate, square) / (ORDER + 1) + speed * square[CUT])
    rounding = speed * (2 * square[NOISE] + (share + UNIT) * (1 + size * size))
    noise = growth * up(LIBM * abs(out[0]) + rounding)
    # tanh' = 4/(e^g + e^-g)^2 is at most 1, and at most 4 exp(-2 |g|).
    steepest = min(1.0, up(4 * math.exp(-2 * max(low, -high, 0.0))))
    _finish(out, g, cut, noise, steepest, math.tanh(low), math.tanh(high))


@kernel
def arc_tangent(out: Floats, g: Floats, rate: Floats, divisor: Floats) -> None:
    """(1 + G^2) F' = G'. With D = (1 + G^2) F' - G', the error's slope is D/(1 + G^2).

    `out` first holds tau F'. The `divisor` encloses G^2 and then gains 1, which rounds once. D has the
    recurrence's rounding, the powers past ORDER, and that remainder times tau F'. Each vanishes with tau.
    """
    low, high, speed, _ = _prepare(out, rate, g)
    multiply(divisor, g, g)
    divisor[0] += 1.0
    out[0] = 0.0
    for j in range(1, int(out[DEGREE]) + 1):
        out[j] = ((rate[j] if j <= rate[DEGREE] else 0.0) - _convolved(divisor, out, j)) / divisor[0]
    size = magnitude(out)
    nearest = max(low, -high, 0.0)
    steepest = up(1 / (1 + nearest * nearest))
    cut = steepest * up(product_tail(divisor, out) / (ORDER + 1) + size * divisor[CUT])
    share = (ORDER + _EXTRA_ROUNDINGS + 2) * UNIT
    rounding = up(share * (speed + magnitude(divisor) * size) + size * divisor[NOISE] + TINY * divisor[0])
    for j in range(1, int(out[DEGREE]) + 1):
        out[j] /= j
    out[0] = math.atan(g[0])
    _finish(out, g, cut, LIBM * abs(out[0]) + steepest * rounding, steepest, math.atan(low), math.atan(high))


@kernel
def logarithm(out: Floats, g: Floats, rate: Floats, out_rate: Floats) -> None:
    """G F' = G'. With D = G F' - G', the error's slope is D/G, at most |D|/low."""
    low, high, speed, share = _prepare(out, rate, g)
    if not low > 0:
        set_unbounded(out)
        return
    out[0] = math.log(g[0])
    out_rate[0] = 0.0
    out_rate[DEGREE] = out[DEGREE]
    for j in range(1, int(out[DEGREE]) + 1):
        out_rate[j] = ((rate[j] if j <= rate[DEGREE] else 0.0) - _convolved(g, out_rate, j)) / g[0]
        out[j] = out_rate[j] / j
    cut = up(product_tail(g, out_rate) / (ORDER + 1)) / low
    defect = up(share * (speed + magnitude(g) * magnitude(out_rate)) + TINY * magnitude(g))
    _finish(out, g, cut, LIBM * abs(out[0]) + defect / low, up(1 / low), math.log(low), math.log(high))


@kernel
def power(out: Floats, g: Floats, exponent: float, rate: Floats, out_rate: Floats) -> None:
    """G F' = a G' F. With D = G F' - a G' F, (F/G^a)' = D/G^(a+1), so

        |F - G^a| <= most (|F_0 - G_0^a| + integral of |D|/low) / least,

    where least <= |G|^a <= most and low <= |G|. Only the reciprocal takes a negative base. A root of a
    base that may touch zero is enclosed wherever it exists.
    """
    low, high, speed, share = _prepare(out, rate, g)
    sign = 1.0
    if exponent == -1 and high < 0:
        sign = -1.0
        low, high = -high, -low
    if not (low > 0 or (exponent > 0 and high >= 0 and exponent % 1 != 0)):
        set_unbounded(out)
        return
    at_low = math.pow(max(low, 0.0), exponent)
    at_high = math.pow(high, exponent)
    least = min(at_low, at_high)
    most = up(max(at_low, at_high))
    if not (low > 0 and least > TINY):
        _finish(out, g, math.inf, 0.0, 0.0, sign * at_low, sign * at_high)
        return
    out[0] = sign * math.pow(abs(g[0]), exponent)
    out_rate[0] = 0.0
    out_rate[DEGREE] = out[DEGREE]
    for j in range(1, int(out[DEGREE]) + 1):
        out_rate[j] = (exponent * _convolved(rate, out, j) - _convolved(g, out_rate, j)) / g[0]
        out[j] = out_rate[j] / j
    size = magnitude(g)
    tail = product_tail(g, out_rate) + abs(exponent) * product_tail(rate, out)
    products = abs(exponent) * up(speed * magnitude(out)) + size * magnitude(out_rate)
    defect = up(share * products + TINY * (size + abs(exponent)))
    spread = most / least
    cut = spread * up(up(tail / (ORDER + 1)) / low)
    noise = spread * up(LIBM * abs(out[0]) + defect / low)
    # The Lipschitz constant |a| most/low may underflow, as for 1/exp(400), so the remainder is divided first.
    steepness = up(abs(exponent) * most)
    cut += steepness * up(g[CUT] / low) if g[CUT] else 0.0
    noise += steepness * up(g[NOISE] / low)
    _finish(out, g, cut, noise, 0.0, sign * at_low, sign * at_high)
