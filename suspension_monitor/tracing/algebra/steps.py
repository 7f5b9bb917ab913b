"""Pieces that are constant between their cuts, as signals."""

from __future__ import annotations

import math
from bisect import bisect_left
from fractions import Fraction

from ...estimation.signals.formulas import MAX_TIME, ONE, ZERO, Op, Signal, Table, lift
from .context import TRACING, once
from .pieces import Pieces

WITHIN_ONE = Signal(Op.NUMBER, radius=1.0)
_OFF_OR_ON = Signal(Op.NUMBER, number=0.5, radius=0.5)
_MOST_STEPS = 16
_FIRST, _LAST = Fraction(-MAX_TIME), Fraction(MAX_TIME)


def signal_of(pieces: Pieces) -> Signal:
    """Exactly zero where the pieces are, so that it switches off a factor even where that is undefined."""
    is_short_mask = len(pieces.cuts) <= _MOST_STEPS and all(level in (0, 1) for level, _ in pieces.lines)
    meaning = "steps", pieces._replace(is_pattern=False)
    return once(meaning, lambda: (_indicator if is_short_mask else _held)(pieces))


def _indicator(pieces: Pieces) -> Signal:
    surely, perhaps = ZERO, ZERO
    for start, end, (holds, _) in pieces.each():
        if holds:
            on, maybe_on = (ONE, ZERO) if start is None else _from(start)
            off, maybe_off = (ZERO, ZERO) if end is None else _from(end)
            # Only a difference of bare steps comes out as zero with no rounding term.
            surely += on - off
            perhaps += _OFF_OR_ON * maybe_on - _OFF_OR_ON * maybe_off
    return surely + perhaps


def _from(instant: Fraction) -> tuple[Signal, Signal]:
    """A step that is surely past the instant, and a pulse between the two doubles around it."""
    if abs(instant) > 2 * MAX_TIME:
        return ONE if instant < 0 else ZERO, ZERO
    early, late = _around(instant)
    after = Signal(Op.STEP, number=late)
    return after, ZERO if early == late else Signal(Op.STEP, number=early) - after


def _around(instant: Fraction) -> tuple[float, float]:
    return (float(instant),) * 2 if TRACING.get().is_signal else _enclosed(instant)


def _enclosed(value: Fraction) -> tuple[float, float]:
    """The doubles next below and next above, or twice the value if it is one."""
    top, bottom = value.as_integer_ratio()
    nearest = top / bottom
    near_top, near_bottom = nearest.as_integer_ratio()
    excess = near_top * bottom - top * near_bottom  # has the sign of nearest - value
    return (
        math.nextafter(nearest, -math.inf) if excess > 0 else nearest,
        math.nextafter(nearest, math.inf) if excess < 0 else nearest,
    )


def _held(pieces: Pieces) -> Signal:
    """A table of levels, and one of radii: between two doubles, every level that is taken there counts."""
    first, last = bisect_left(pieces.cuts, _FIRST), bisect_left(pieces.cuts, _LAST)
    levels = [_enclosed(level) for level, _ in pieces.lines[first : last + 1]]
    rows = {-MAX_TIME: levels[0]}
    for cut, before, level in zip(pieces.cuts[first:last], levels[:-1], levels[1:], strict=True):
        early, late = _around(cut)
        low, high = rows.get(early, before)
        rows[early] = min(low, level[0]), max(high, level[1])
        rows[late] = level
    rows.setdefault(MAX_TIME, next(reversed(rows.values())))
    middles, radii = zip(*(_ball(*row) for row in rows.values()), strict=True)
    signal = lift(Table(list(rows), middles, "hold"))
    return signal + WITHIN_ONE * lift(Table(list(rows), radii, "hold")) if any(radii) else signal


def _ball(low: float, high: float) -> tuple[float, float]:
    """Any middle will do. A difference is rounded to nearest, so the next double up is above it."""
    if low == high:
        return low, 0.0
    middle = 0.5 * low + 0.5 * high
    return middle, math.nextafter(max(high - middle, middle - low), math.inf)
