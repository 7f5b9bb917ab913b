"""np.interp. Of a straight line in t it is a table."""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import Floats
from ..._errors import InputError
from ...estimation.arithmetic.rounding import UNIT, up
from ...estimation.signals.formulas import MAX_TIME, Op, Signal, Table, lift
from ..algebra.context import once
from ..algebra.forms import Form, constant, of_signal, total
from ..algebra.pieces import Pieces, joined
from ..algebra.steps import WITHIN_ONE
from ..refusals import untraceable
from . import splines
from .functions import above, is_true, where

_MOST_KEPT = 200
_MOST_JUMPS = 1000
_MOST_NUDGES = 16


def interpolate(argument: Form, xp: ArrayLike, fp: ArrayLike, left: Form | None, right: Form | None) -> Form:
    if np.iscomplexobj(fp):
        raise untraceable("np.interp has complex values. Keep to real numbers")
    knots, values = np.asarray(xp, np.float64), np.asarray(fp, np.float64)
    if knots.ndim != 1 or knots.shape != values.shape or not np.isfinite([knots, values]).all():
        raise untraceable("np.interp needs xp and fp as lists of finite numbers, of the same length")
    # A repeated knot is a jump. The table between two jumps holds from its first knot to the next one's.
    jumps = np.flatnonzero(np.diff(knots) == 0) + 1
    if (np.diff(knots) < 0).any() or len(jumps) > _MOST_JUMPS:
        raise untraceable(f"np.interp needs xp in increasing order, with at most {_MOST_JUMPS} repeats")
    if argument.shape is None or argument.shape.cuts or not argument.shape.lines[0][1]:
        first, last = (
            Fraction(values[k]) if end is None else end.value for k, end in ((0, left), (-1, right))
        )
        if first is None or last is None or len(knots) < 2:
            raise untraceable("np.interp needs two knots or more, and numbers for left and right")
        spline = splines.straight_between(knots.tolist(), values.tolist())
        return splines.evaluated(spline.with_ends([first], [last]), argument)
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
    meaning = ("table", offset, slope, knots.tobytes(), values.tobytes())
    return once(meaning, lambda: _new_table(offset, slope, knots, values))


def _shape(offset: Fraction, slope: Fraction, knots: Floats, values: Floats) -> Pieces | None:
    if len(knots) > _MOST_KEPT:
        return None
    times, heights = [(Fraction(knot) - offset) / slope for knot in knots], [*map(Fraction, values)]
    rates = [(heights[k + 1] - heights[k]) / (times[k + 1] - times[k]) for k in range(len(times) - 1)]
    lines = (
        (t, (h - rate * t, rate)) for t, h, rate in zip(times, heights, [*rates, Fraction(0)], strict=True)
    )
    return joined([(None, (heights[0], Fraction(0))), *lines], False)


def _new_table(offset: Fraction, slope: Fraction, knots: Floats, values: Floats) -> Form:
    """The knots are reached at (knot - offset)/slope, which four roundings move by at most `shifts`."""
    if not np.ptp(values):
        return constant(values[0])
    if slope < 0:
        knots, values = knots[::-1], values[::-1]
    computed = (knots - float(offset)) / float(slope)
    times = computed.copy()
    for _ in range(_MOST_NUDGES):  # knots that round to the same time move apart
        stalled = np.flatnonzero(np.diff(times) <= 0)
        times[stalled + 1] = np.nextafter(times[stalled], np.inf)
    try:
        table, shape = lift(_for_ever(times, values)), _shape(offset, slope, knots, values)
        if (offset, slope) == (0, 1):
            return of_signal(table, shape)
        shifts = up(4 * UNIT * (np.abs(knots) + abs(float(offset))) / abs(float(slope)) + (times - computed))
        return of_signal(table + _radius(times, values, shifts), shape)
    except InputError:
        raise untraceable("the knots of np.interp are too close or too far out. Thin or trim xp") from None


def _for_ever(times: Floats, values: Floats) -> Table:
    """np.interp holds its end values."""
    return Table(np.r_[-MAX_TIME, times, MAX_TIME], np.r_[values[0], values, values[-1]])


def _radius(times: Floats, values: Floats, shifts: Floats) -> Signal:
    """Encloses what moving each knot by up to its shift does to the table.

    The table is its first value plus one ramp for each piece. Moving a ramp's ends changes it by at most
    |rise| min(1, larger shift / least width), and only in its window, from the earliest place of its first
    knot to the latest of its second. Of the wide pieces, whose knots cannot meet, two change at once only
    between the two places of the knot that they share. There one's change falls linearly to zero as the
    other's grows from it, so the largest bound covers all the wide ones. The bounds of the narrow ones add
    up. Those, and wide ones that stand out, count in their windows only.
    """
    earliest = np.minimum.accumulate(np.nextafter(times - shifts, -np.inf)[::-1])[::-1]
    latest = np.maximum.accumulate(np.nextafter(times + shifts, np.inf))
    widths, rises = earliest[1:] - latest[:-1], np.abs(np.diff(values))
    moves = np.maximum(shifts[:-1], shifts[1:])
    shares = moves / np.maximum(widths, moves)
    changes = up(rises * shares)
    is_narrow = widths <= moves
    # Any choice of these is sound. Each costs two more breakpoints.
    stands_out = (shares > 1e-11) & (widths < 0.01 * max(times[-1] - times[0], 1.0) / len(widths))
    is_local = is_narrow | (stands_out & (changes > 100 * changes[~stands_out].max(initial=0.0)))
    everywhere = Signal(Op.NUMBER, radius=float(changes[~is_local].max(initial=0.0)))
    local = np.flatnonzero(is_local & (rises > 0))
    if not local.size:
        return everywhere
    opens, closes = earliest[local], latest[local + 1]
    firsts = np.flatnonzero(np.r_[True, opens[1:] > closes[:-1]])  # of each run of windows that overlap
    narrow, wide = (np.where(chosen, changes, 0.0)[local] for chosen in (is_narrow, ~is_narrow))
    sums = up(
        np.add.reduceat(narrow, firsts) * (1 + 2 * UNIT * len(local)) + np.maximum.reduceat(wide, firsts)
    )
    edges = np.column_stack([opens[firsts], np.maximum.reduceat(closes, firsts)]).ravel()
    heights = np.column_stack([sums, np.zeros(len(sums))]).ravel()
    windows = Table(np.r_[-MAX_TIME, edges, MAX_TIME], np.r_[0.0, heights, 0.0], "hold")
    return everywhere + WITHIN_ONE * lift(windows)
