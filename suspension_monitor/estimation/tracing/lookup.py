"""np.interp of a straight line in t, as a table."""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import Floats
from ..._errors import InputError
from ..rounding import UNIT, up
from ..signals import MAX_TIME, Op, Signal, Table, lift
from .forms import Form, constant, of_signal, total
from .functions import above, is_true, where
from .refusals import nonlinear, untraceable

_MOST_JUMPS = 1000


def interpolate(argument: Form, xp: ArrayLike, fp: ArrayLike, left: Form | None, right: Form | None) -> Form:
    if argument.has_state:
        raise nonlinear("it looks a state up in a table")
    if argument.shape is None or argument.shape.cuts or not argument.shape.lines[0][1]:
        raise untraceable("np.interp needs a straight line in t, as in np.interp(speed * t, xp, fp)")
    knots, values = np.asarray(xp, np.float64), np.asarray(fp, np.float64)
    if knots.ndim != 1 or knots.shape != values.shape or not np.isfinite([knots, values]).all():
        raise untraceable("np.interp needs xp and fp as lists of finite numbers, of the same length")
    # A repeated knot is a jump. The table between two jumps holds from its first knot to the next one's.
    jumps = np.flatnonzero(np.diff(knots) == 0) + 1
    if (np.diff(knots) < 0).any() or len(jumps) > _MOST_JUMPS:
        raise untraceable(f"np.interp needs xp in increasing order, with at most {_MOST_JUMPS} repeats")
    passed = [constant(1), *(above(argument, constant(knots[k])) for k in jumps), constant(0)]
    result = total(
        is_true(passed[k] - passed[k + 1]) * _table(*argument.shape.lines[0], *part)
        for k, part in enumerate(zip(np.split(knots, jumps), np.split(values, jumps), strict=True))
    )
    if left is not None:
        result = where(above(constant(knots[0]), argument), left, result)
    if right is not None:
        result = where(above(argument, constant(knots[-1])), right, result)
    return result


def _table(offset: Fraction, slope: Fraction, knots: Floats, values: Floats) -> Form:
    """The knots are reached at (knot - offset)/slope, which four roundings move by at most `shift`.

    The true function is then the table read at a time that is off by at most `shift`, so the two differ by
    at most `shift` times the table's steepest slope.
    """
    if not np.ptp(values):
        return constant(values[0])
    forwards = 1 if slope > 0 else -1
    times, values = ((knots - float(offset)) / float(slope))[::forwards], values[::forwards]
    try:
        # np.interp holds its end values for ever.
        table = Table(np.r_[-MAX_TIME, times, MAX_TIME], np.r_[values[0], values, values[-1]])
    except InputError:
        raise untraceable("the knots of np.interp are too close or too far out. Thin or trim xp") from None
    if (offset, slope) == (0, 1):
        return of_signal(lift(table))
    shift = up(4 * UNIT * (np.abs(knots).max() + abs(float(offset))) / abs(float(slope)))
    radius = up(shift * np.abs(np.diff(values) / np.diff(times)).max())
    return of_signal(lift(table) + Signal(Op.NUMBER, radius=float(radius)))
