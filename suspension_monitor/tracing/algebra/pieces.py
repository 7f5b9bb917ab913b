"""Piecewise straight functions in exact arithmetic. They tell where a comparison switches."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import repeat
from typing import Any, NamedTuple

Line = tuple[Fraction, Fraction]  # offset, slope

_MOST_PIECES = 200
_HASHED = 64
_NIL, _UNITY = Fraction(0), Fraction(1)


class Pieces(NamedTuple):
    """Line k holds between cuts k - 1 and k. The value at a cut itself changes no solution.

    A sum of many pulses gives up its pieces, as keeping them takes quadratic time. A pattern, which has many
    from the start, does not.
    """

    cuts: tuple[Fraction, ...]
    lines: tuple[Line, ...]
    is_pattern: bool = False

    def each(self) -> Iterator[tuple[Fraction | None, Fraction | None, Line]]:
        return zip((None, *self.cuts), (*self.cuts, None), self.lines, strict=True)

    def __hash__(self) -> int:
        """Of a few pieces only, as a fraction is slow to hash."""
        stride = len(self.cuts) // _HASHED + 1
        return hash((len(self.cuts), self.cuts[::stride], self.lines[::stride]))


def straight(offset: Fraction, slope: Fraction = _NIL) -> Pieces:
    return Pieces((), ((offset, slope),))


def between(start: Fraction, end: Fraction) -> Pieces:
    return Pieces((start, end), ((_NIL, _NIL), (_UNITY, _NIL), (_NIL, _NIL)))


def add(a: Pieces | None, b: Pieces | None) -> Pieces | None:
    if a is None or b is None or _too_many(a, b):
        return None
    return summed(a, b)


def summed(a: Pieces, b: Pieces) -> Pieces:
    if is_zero(a) or is_zero(b):
        return (b if is_zero(a) else a)._replace(is_pattern=a.is_pattern or b.is_pattern)
    return combined(a, b, _sum)


def _sum(p: Line, q: Line) -> Line:
    return p[0] + q[0] if q[0] else p[0], p[1] + q[1] if q[1] else p[1]


def multiply(a: Pieces | None, b: Pieces | None) -> Pieces | None:
    if a is None or b is None or _too_many(a, b):
        return None
    a, b = (b, a) if len(a.cuts) < len(b.cuts) else (a, b)
    if any(slope for _, slope in b.lines) and any(p[1] and q[1] for _, p, q in _side_by_side(a, b)):
        return None
    return combined(a, b, _product)


def _product(p: Line, q: Line) -> Line:
    """One of the two is level. Most often that is q, and it is a mask."""
    if q[1]:
        return p[0] * q[0], p[0] * q[1]
    if q[0] == 1:
        return p
    return (p[0] * q[0], p[1] and p[1] * q[0]) if q[0] else q


def _too_many(a: Pieces, b: Pieces) -> bool:
    return len(a.cuts) + len(b.cuts) > _MOST_PIECES and not (a.is_pattern or b.is_pattern)


def masked(pieces: Pieces, mask: Pieces, keep: bool = True) -> Pieces:
    """Zero, but for where the mask's truth is `keep`."""
    return combined(pieces, mask, lambda line, holds: line if bool(holds[0]) == keep else (_NIL, _NIL))


def chosen(mask: Pieces, yes: Pieces, no: Pieces) -> Pieces:
    return summed(masked(yes, mask), masked(no, mask, False))


def line_at(pieces: Pieces, instant: Fraction) -> Line:
    return pieces.lines[bisect_left(pieces.cuts, instant)]


def is_zero(pieces: Pieces) -> bool:
    return not pieces.cuts and not any(pieces.lines[0])


def positive(pieces: Pieces, or_zero: bool) -> Pieces:
    """1 where the function is above zero, and 0 elsewhere."""
    found: list[tuple[Fraction | None, bool]] = []
    for start, end, (offset, slope) in pieces.each():
        if not slope:
            found.append((start, offset.numerator > 0 or (or_zero and not offset)))
            continue
        root = -offset / slope
        if start is None or start < root:
            found.append((start, slope < 0))
        if end is None or root < end:
            found.append((root if start is None else max(start, root), slope > 0))
    return joined(((start, (_UNITY if holds else _NIL, _NIL)) for start, holds in found), pieces.is_pattern)


def mapped(pieces: Pieces, level: Callable[[Line], Fraction]) -> Pieces:
    """A level in place of each line."""
    return joined(((start, (level(line), _NIL)) for start, _, line in pieces.each()), pieces.is_pattern)


def support(pieces: Pieces) -> Pieces:
    """0 on the pieces where the function is zero, and 1 on the others."""
    return mapped(pieces, lambda line: _UNITY if any(line) else _NIL)


def combined(a: Pieces, b: Pieces, function: Callable[[Line, Line], Line]) -> Pieces:
    lines = ((start, function(p, q)) for start, p, q in _side_by_side(a, b))
    return joined(lines, a.is_pattern or b.is_pattern)


def aligned(first: Pieces, *others: Pieces) -> list[tuple[Fraction | None, tuple[Line, ...]]]:
    """The start of each piece that they have in common, and the line of each there."""
    found: list[Any] = [(start, (line,)) for start, _, line in first.each()]
    for other in others:
        starts, rows = zip(*found, strict=True)
        found = [(start, (*row, line)) for start, row, line in _side_by_side(Pieces(starts[1:], rows), other)]
    return found


def _side_by_side(a: Pieces, b: Pieces) -> Iterator[tuple[Fraction | None, Line, Line]]:
    """The cuts of the one that has fewer are looked up among the other's, which spares most comparisons."""
    if len(a.cuts) < len(b.cuts):
        yield from ((cut, p, q) for cut, q, p in _side_by_side(b, a))
        return
    yield None, a.lines[0], b.lines[0]
    passed = 0
    for cut, before, after in zip(b.cuts, b.lines, b.lines[1:], strict=False):
        reached = _place(cut, a.cuts, passed)
        yield from zip(a.cuts[passed:reached], a.lines[passed + 1 : reached + 1], repeat(before))
        passed = reached + (a.cuts[reached : reached + 1] == (cut,))
        yield cut, a.lines[passed], after
    yield from zip(a.cuts[passed:], a.lines[passed + 1 :], repeat(b.lines[-1]))


def _place(cut: Fraction, cuts: tuple[Fraction, ...], low: int) -> int:
    """How many cuts lie before this one, given that `low` do. A near place is found soonest."""
    high, stride = low, 1
    while high < len(cuts) and cuts[high] < cut:
        low, high, stride = high + 1, high + stride, 2 * stride
    return bisect_left(cuts, cut, low, min(high, len(cuts)))


def joined(starts_and_lines: Iterable[tuple[Fraction | None, Line]], is_pattern: bool) -> Pieces:
    cuts: list[Fraction] = []
    lines: list[Line] = []
    last = None
    for start, line in starts_and_lines:
        ratios = line[0].as_integer_ratio(), line[1].as_integer_ratio()  # these compare faster
        if ratios != last:
            if start is not None:
                cuts.append(start)
            lines.append(line)
            last = ratios
    return Pieces(tuple(cuts), tuple(lines), is_pattern)
