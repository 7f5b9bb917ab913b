"""Whole numbers that follow t: floors, places among knots, and what is read from an array by them."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

from ...estimation.signals.formulas import MAX_TIME
from ..algebra import pieces, steps
from ..algebra.context import TRACING, once
from ..algebra.forms import Form, constant, of_signal
from ..algebra.pieces import Pieces
from ..refusals import CURVED_SWITCH, STATE_STEPS, nonlinear, untraceable

_MOST_STEPS = 100_000
_STEPS_PAST_THE_SPAN = 1000
_MOST_KEPT = 5000
_NIL = Fraction(0)


def of_levels(shape: Pieces) -> Form:
    TRACING.get().switches.add(shape)
    return of_signal(steps.signal_of(shape), shape) if shape.cuts else constant(shape.lines[0][0])


def in_doubles(form: Form) -> Form:
    """The form with the levels that Python would compute. It differs from itself by a staircase."""
    if form.shape is None or form.in_doubles is None:
        return form
    if not any(slope for _, slope in form.in_doubles.lines):
        return of_levels(form.in_doubles)
    return form + of_levels(pieces.combined(form.in_doubles, form.shape, lambda p, q: (p[0] - q[0], _NIL)))


def looked_up(index: Pieces, value: Callable[[int], Fraction]) -> Form:
    """A long one forgets its pieces, which would make each later operation slow."""
    form = of_levels(pieces.mapped(index, lambda line: value(int(line[0]))))
    return form if len(index.cuts) <= _MOST_KEPT or form.value is not None else Form(form.terms)


def floor(argument: Form) -> Form:
    shape = shape_of(argument)
    return of_levels(once(("floor", shape), lambda: _counted(shape, None, "right")))


def place_among(argument: Form, knots: Sequence[float], side: str = "right") -> Pieces:
    """How many knots lie before the argument, as np.searchsorted counts them."""
    shape = shape_of(argument)
    return once(("place", shape, tuple(knots), side), lambda: _counted(shape, knots, side))


def lowest(shapes: Sequence[Pieces]) -> Pieces:
    """The place of the first shape that is lowest, found in rounds of pairs."""
    found = [(shape, pieces.straight(Fraction(k))) for k, shape in enumerate(shapes)]
    while len(found) > 1:
        winners = []
        for (a, first), (b, second) in zip(found[::2], found[1::2], strict=False):
            is_later = pieces.positive(pieces.combined(a, b, lambda p, q: (p[0] - q[0], p[1] - q[1])), False)
            winners.append((pieces.chosen(is_later, b, a), pieces.chosen(is_later, second, first)))
        found = winners + found[2 * len(winners) :]
    return found[0][1]._replace(is_pattern=True)


def shape_of(argument: Form) -> Pieces:
    if argument.has_state:
        raise nonlinear(STATE_STEPS)
    if argument.shape is None:
        raise untraceable(CURVED_SWITCH)
    return argument.in_doubles or argument.shape


def _counted(shape: Pieces, knots: Sequence[float] | None, side: str) -> Pieces:
    """Without knots, each whole number is one. Such a count has no end, so it stops soon after the span."""
    tracing = TRACING.get()
    (start, end), far = tracing.span, Fraction(2 * MAX_TIME)
    is_finite = knots is not None and not shape.is_pattern
    if (not shape.cuts and not shape.lines[0][1]) or (tracing.is_signal and is_finite):
        start, end = -far, far
    tracing.rests_on_span |= start > -far
    found: dict[Fraction, int] = {}
    spare, stop = _STEPS_PAST_THE_SPAN, far
    for instant, level in _crossings(shape, knots, side, start, far if tracing.is_signal else end):
        spare -= instant > end
        if spare < 0:
            stop = instant
            break
        if len(found) > _MOST_STEPS:
            raise untraceable(f"it takes over {_MOST_STEPS:,} steps in the span. Use np.interp for a table")
        found[instant] = level
    if tracing.is_signal and start > -far:
        cause = (
            f"its pattern is followed only from t = {float(start):.6g} to {float(stop):.6g} s. Give it as an "
            "input, with a t_span that covers the times that you need"
        )
        outside = pieces.masked(pieces.straight(Fraction(1)), pieces.between(start, stop), False)
        tracing.gaps.setdefault(outside, cause)
    lines = ((None if at == start else at, (Fraction(level), _NIL)) for at, level in found.items())
    return pieces.joined(lines, True)


def _crossings(
    shape: Pieces, knots: Sequence[float] | None, side: str, start: Fraction, end: Fraction
) -> Iterator[tuple[Fraction, int]]:
    """Each instant from which a level holds. Level k begins at knot k - 1, or at the number k."""

    def count(value: Fraction, with_equal: bool) -> int:
        if knots is None:
            return math.floor(value) if with_equal else math.ceil(value) - 1
        return (bisect_right if with_equal else bisect_left)(knots, value)

    for first, last, (offset, slope) in shape.each():
        first, last = start if first is None else max(first, start), end if last is None else min(last, end)
        if first >= last:
            continue
        level = count(offset + slope * first, slope > 0 if slope else side == "right")
        yield first, level
        if slope:
            way, final = 1 if slope > 0 else -1, count(offset + slope * last, slope < 0)
            for reached in range(level + way, final + way, way):
                edge = reached + (way < 0)
                yield ((edge if knots is None else Fraction(knots[edge - 1])) - offset) / slope, reached
