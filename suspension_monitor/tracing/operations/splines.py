"""Piecewise polynomials with exact coefficients, as functions of a form."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from itertools import zip_longest
from typing import NamedTuple

from ..algebra import pieces
from ..algebra.context import TRACING
from ..algebra.forms import Form, constant, total
from ..algebra.paths import PATH
from ..refusals import NotANumber
from .functions import above, ramp
from .staircases import looked_up, place_among

Polynomial = Sequence[Fraction]  # from the constant up
_NIL = Fraction(0)
_OUTSIDE = "a table is read past its end"


class Spline(NamedTuple):
    """Piece k holds where k knots lie before u. It is a polynomial in u - origin(k), or has no value."""

    knots: Sequence[float]
    piece: Callable[[int], Polynomial | None]
    side: str = "right"
    raises: bool = False  # where it has no value; otherwise it gives NaN there

    def origin(self, k: int) -> Fraction:
        return Fraction(self.knots[max(k - 1, 0)])

    def derivative(self, order: int) -> Spline:
        def piece(k: int) -> Polynomial | None:
            found = self.piece(k)
            return None if found is None else [j * c for j, c in enumerate(found)][1:] or [_NIL]

        return self._replace(piece=piece).derivative(order - 1) if order else self

    def with_ends(self, before: Polynomial | None, after: Polynomial | None) -> Spline:
        ends = {0: before, len(self.knots): after}
        return self._replace(piece=lambda k: ends[k] if k in ends else self.piece(k))

    def end_values(self) -> tuple[Polynomial, Polynomial]:
        first, last = self.piece(0), self.piece(len(self.knots))
        assert first and last
        return first[:1], last[:1]


def extended(knots: Sequence[float], inner: Callable[[int], Polynomial]) -> Spline:
    """From the pieces after each knot but the last. The outer ones run on."""
    last = len(knots) - 2

    @cache
    def piece(k: int) -> Polynomial:
        if k <= last + 1:
            return inner(max(k - 1, 0))
        return _recentred(inner(last), Fraction(knots[-1]) - Fraction(knots[last]))

    return Spline(knots, piece)


def _recentred(polynomial: Polynomial, shift: Fraction) -> Polynomial:
    result: Polynomial = []
    for coefficient in reversed(polynomial):
        result = _sum(_times_line(result, shift, Fraction(1)), [coefficient])
    return result


def _times_line(polynomial: Polynomial, offset: Fraction, slope: Fraction) -> Polynomial:
    return _sum([offset * c for c in polynomial], [_NIL, *(slope * c for c in polynomial)])


def _sum(a: Polynomial, b: Polynomial) -> Polynomial:
    return [p + q for p, q in zip_longest(a, b, fillvalue=_NIL)]


def straight_between(knots: Sequence[float], values: Sequence[float]) -> Spline:
    def inner(k: int) -> Polynomial:
        low, high, first, second = map(Fraction, (*knots[k : k + 2], *values[k : k + 2]))
        return [first, (second - first) / (high - low)] if low < high else [second]

    return extended(knots, inner)


def of_basis(t: Sequence[float], c: Sequence[float], degree: int) -> Spline:
    """A B-spline, by de Boor's recurrence on polynomials."""
    knots = sorted(set(t[degree : len(t) - degree]))

    def inner(k: int) -> Polynomial:
        first = bisect_right(t, knots[k]) - 1 - degree
        near = [Fraction(knot) - Fraction(knots[k]) for knot in t[first : first + 2 * degree + 1]]
        blend: list[Polynomial] = [[Fraction(weight)] for weight in c[first : first + degree + 1]]
        for level in range(1, degree + 1):
            for j in range(degree, level - 1, -1):
                width = near[j + 1 + degree - level] - near[j]
                rise = _sum(blend[j], [-weight for weight in blend[j - 1]])
                blend[j] = _sum(blend[j - 1], _times_line(rise, -near[j] / width, 1 / width))
        return blend[degree]

    return extended(knots, inner)


def evaluated(spline: Spline, argument: Form) -> Form:
    if argument.shape is None:
        return _by_branches(spline, argument, 0, len(spline.knots))
    index, count = place_among(argument, spline.knots, spline.side), len(spline.knots)
    found = {k: spline.piece(k) for k in {int(level) for level, _ in index.lines}}
    if None in found.values():
        outside = pieces.mapped(index, lambda line: Fraction(found[int(line[0])] is None))
        if PATH.get().holds(outside):
            raise _no_value(spline)
        # A span may pass the table's end by a rounding. There the nearest piece runs on.
        least, most = int(not spline.piece(0)), count - int(not spline.piece(count))
        index = pieces.mapped(index, lambda line: Fraction(min(max(int(line[0]), least), most)))
        found = {k: spline.piece(k) for k in {int(level) for level, _ in index.lines}}
    offset, result = argument - looked_up(index, spline.origin), constant(0)
    for power in reversed(range(max(len(piece or ()) for piece in found.values()))):
        column = {k: piece[power] if piece and power < len(piece) else _NIL for k, piece in found.items()}
        result = result * offset + looked_up(index, column.__getitem__)
    return result


def stays_inside(spline: Spline, argument: Form) -> bool:
    """Whether a straight line in t keeps between the end knots for all of a right-hand side's span."""
    tracing = TRACING.get()
    if tracing.is_signal or argument.shape is None or argument.shape.cuts:
        return False
    tracing.rests_on_span = True
    offset, slope = argument.shape.lines[0]
    return bool(slope) and all(
        spline.knots[0] <= offset + slope * t <= spline.knots[-1] for t in tracing.span
    )


def _by_branches(spline: Spline, argument: Form, first: int, last: int) -> Form:
    """Halves the pieces until they are one, or straight lines that join."""
    if first < last and not _are_joined_lines(spline, first, last):
        ends = [
            k
            for k, end in ((1, 0), (last, len(spline.knots)))
            if end in (first, last) and not spline.piece(end)
        ]
        middle = ends[0] if ends else (first + last + 1) // 2
        is_past = above(argument, constant(spline.knots[middle - 1]), spline.side == "right").value
        return _by_branches(spline, argument, *((middle, last) if is_past else (first, middle - 1)))
    own = spline.piece(first)
    if own is None:
        raise _no_value(spline)
    offset, result = argument - constant(spline.origin(first)), constant(0)
    for coefficient in reversed(own):
        result = result * offset + constant(coefficient)
    bends = ((k, _slope(spline.piece(k)) - _slope(spline.piece(k - 1))) for k in range(first + 1, last + 1))
    return total([result, *(ramp(argument - constant(spline.origin(k))).scaled(bend) for k, bend in bends)])


def _no_value(spline: Spline) -> BaseException:
    return (ValueError if spline.raises else NotANumber)(_OUTSIDE)


def _slope(piece: Polynomial | None) -> Fraction:
    return piece[1] if piece and len(piece) > 1 else _NIL


def _are_joined_lines(spline: Spline, first: int, last: int) -> bool:
    for k in range(first, last):
        a, b = spline.piece(k), spline.piece(k + 1)
        if a is None or b is None or any(a[2:]) or any(b[2:]):
            return False
        if a[0] + _slope(a) * (spline.origin(k + 1) - spline.origin(k)) != b[0]:
            return False
    return True
