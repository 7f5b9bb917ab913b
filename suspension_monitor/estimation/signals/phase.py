"""The argument of a sine or cosine that is a straight line in t, taken modulo a full turn.

Formed as a product, omega t would carry an error of omega t UNIT, which soon outweighs all other
rounding. Here the line is worked out in exact fractions, and whole turns are removed exactly.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..arithmetic.jit import inlined
from ..arithmetic.rounding import UNIT, up
from .formulas import PI, Op, Signal, in_order
from .taylor import set_line

_TURN = Fraction("6.2831853071795864769252867665590057683943387987502")
_TURN_ERROR = 1e-48
_MOST_NODES = 40
_MOST_BITS = 4000
_SPLITTER = 2.0**27 + 1


class _Ball(NamedTuple):
    centre: Fraction
    radius: Fraction = Fraction(0)


_ZERO = _Ball(Fraction(0))


def _sum(a: _Ball, b: _Ball, sign: int = 1) -> _Ball:
    return _Ball(a.centre + sign * b.centre, a.radius + b.radius)


def _product(a: _Ball, b: _Ball) -> _Ball:
    return _Ball(a.centre * b.centre, abs(a.centre) * b.radius + (abs(b.centre) + b.radius) * a.radius)


def _exact_line(signal: Signal) -> tuple[_Ball, _Ball] | None:
    """Offset and slope, if the signal is a straight line made of sums, products and quotients."""
    nodes = in_order([signal])
    lines = dict[Signal, tuple[_Ball, _Ball]]()
    if len(nodes) > _MOST_NODES:
        return None
    for node in nodes:
        (a, da), (b, db) = ([lines[operand] for operand in node.operands] + [(_ZERO, _ZERO)] * 2)[:2]
        if node.op == Op.NUMBER and (abs(node.number), node.radius) == (PI.number, PI.radius):
            # Only the real pi and its double are meant, which halves the radius.
            gap = (_TURN / 2 - Fraction(math.pi)) * (1 if node.number > 0 else -1)
            lines[node] = _Ball(Fraction(node.number) + gap / 2, abs(gap) / 2 + Fraction(_TURN_ERROR)), _ZERO
        elif node.op == Op.NUMBER and math.isfinite(node.number + node.radius):
            lines[node] = _Ball(Fraction(node.number), Fraction(node.radius)), _ZERO
        elif node.op == Op.TIME:
            lines[node] = _ZERO, _Ball(Fraction(1))
        elif node.op in (Op.ADD, Op.SUBTRACT):
            sign = 1 if node.op == Op.ADD else -1
            lines[node] = _sum(a, b, sign), _sum(da, db, sign)
        elif node.op == Op.MULTIPLY and _ZERO in (da, db):
            lines[node] = _product(a, b), _sum(_product(a, db), _product(da, b))
        elif node.op == Op.POWER and node.number == -1 and da == _ZERO and abs(a.centre) > a.radius:
            lines[node] = _Ball(1 / a.centre, a.radius / (abs(a.centre) * (abs(a.centre) - a.radius))), _ZERO
        else:
            return None
        if any(
            part.numerator.bit_length() + part.denominator.bit_length() > _MOST_BITS
            for ball in lines[node]
            for part in ball
        ):
            return None
    return lines[signal]


def phase_numbers(argument: Signal) -> tuple[float, ...] | None:
    """In turns: the slope's nearest double, its rest and its error; the offset and its error."""
    line = _exact_line(argument)
    if (
        line is None
        or not 1e-3 < abs(line[1].centre) < 1e100
        or max(abs(line[0].centre), *(b.radius for b in line)) > 1e100
    ):
        return None
    offset, slope = (ball.centre / _TURN for ball in line)
    offset_error, slope_error = (
        float(ball.radius / _TURN) + _TURN_ERROR * abs(float(ball.centre)) for ball in line
    )
    leading = float(slope)
    rest = float(slope - Fraction(leading))
    return (
        leading,
        rest,
        up(slope_error + UNIT * abs(rest)),
        float(offset - round(offset)),
        up(offset_error + UNIT),
    )


@inlined
def _halves(x: float) -> tuple[float, float]:
    """Veltkamp's split: two numbers of 26 bits each, whose sum is x."""
    scaled = _SPLITTER * x
    high = scaled - (scaled - x)
    return high, x - high


@inlined
def _exact_product(x: float, y: float) -> tuple[float, float]:
    """Dekker's product: x y as rounded, and exactly what that lost. Overflow gives no finite number."""
    x_high, x_low = _halves(x)
    y_high, y_low = _halves(y)
    product = x * y
    return product, (((x_high * y_high - product) + x_high * y_low) + x_low * y_high) + x_low * y_low


@inlined
def phase(out: Floats, numbers: Floats, a: float, b: float) -> None:
    """The model on [a, b], less some whole turns.

    The product of a with the slope's leading part is exact as two doubles, but for underflow, which up()
    covers. So is the removal of the nearest integer from each. The small product and the three sums round,
    then the product with 2 pi, whose double is off too. Those come to less than 5 UNIT (1 + |small|)
    turns, and the rise has five roundings of its own. As |small| is at most UNIT times the number of
    turns, nothing is lost before about 1/UNIT of them.
    """
    leading = numbers[0]
    rest = numbers[1]
    slope_error = numbers[2]
    offset = numbers[3]
    offset_error = numbers[4]
    first, second = _exact_product(leading, a)
    small = rest * a
    turns = (first - np.rint(first)) + (second - np.rint(second)) + offset + small
    rise = (leading + rest) * (b - a)
    turns_error = 5 * UNIT * (1 + abs(small) + abs(rise)) + slope_error * max(abs(a), abs(b)) + offset_error
    set_line(out, 2 * math.pi * (turns - np.rint(turns)), 2 * math.pi * rise, up(2 * math.pi * turns_error))
