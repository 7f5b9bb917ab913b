"""Staircases as Python computes them.

While a value moves, a rounding shifts a switch by an instant. While it rests on a level, a rounding decides
a comparison for the whole step: 201/10 is not the double 20.1, yet round(t, 1) == 20.1 holds for 0.1 s.
So each level is also worked out in doubles, and those are what comparisons and floors go by.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ..algebra import pieces
from ..algebra.forms import Form
from ..algebra.pieces import Line
from .staircases import in_doubles, shape_of

_NIL = Fraction(0)
_CONTINUOUS = {
    "add",
    "subtract",
    "multiply",
    "divide",
    "negative",
    "positive",
    "conjugate",
    "square",
    "power",
}
_CONTINUOUS |= {"float_power", "reciprocal", "absolute", "fabs", "maximum", "minimum", "fmax", "fmin"}
_JUMPING = {"greater", "greater_equal", "less", "less_equal", "equal", "not_equal", "sign", "heaviside"}
_JUMPING |= {"floor", "ceil", "trunc", "rint", "floor_divide", "remainder", "fmod", "copysign"}


def as_python_computes(name: str, exact: Callable[..., Form]) -> Callable[..., Form]:
    """`exact` is numpy's function of this name, in real numbers."""
    if name not in _CONTINUOUS | _JUMPING:
        return exact

    def apply(*operands: Form) -> Form:
        result = exact(*operands)
        if result.shape is None or any(operand.shape is None for operand in operands):
            return result
        if all(slope for _, slope in result.shape.lines):
            return result
        computed = result.computed_as(_levels(getattr(np, name), result.shape, operands, name in _JUMPING))
        return in_doubles(computed) if name in _JUMPING else computed

    return apply


def _levels(
    ufunc: np.ufunc, exact: pieces.Pieces, operands: tuple[Form, ...], jumps: bool
) -> pieces.Pieces | None:
    """The shape of the result in doubles, or None if that is the exact one."""
    shapes = [*map(shape_of, operands)]
    if jumps and any(all(slope for _, slope in shape.lines) for shape in shapes):
        return None
    starts, lines = zip(*pieces.aligned(exact, *shapes), strict=True)
    given = np.array([[_double(line) for line in row[1:]] for row in lines])
    is_level = ~np.isnan(given).any(1)
    found = np.where(is_level, ufunc(*given.T), [_double(row[0]) for row in lines]).tolist()
    changed = {
        k: (Fraction(level), _NIL)
        for k, (level, row) in enumerate(zip(found, lines, strict=True))
        if math.isfinite(level) and level.as_integer_ratio() != row[0][0].as_integer_ratio()
    }
    if not changed:
        return None
    rows = ((start, changed.get(k, lines[k][0])) for k, start in enumerate(starts))
    return pieces.joined(rows, exact.is_pattern or any(shape.is_pattern for shape in shapes))


def _double(line: Line) -> float:
    """NaN for a line that is not level."""
    level, slope = line
    try:
        return math.nan if slope else level.numerator / level.denominator
    except OverflowError:
        return math.inf if level > 0 else -math.inf
