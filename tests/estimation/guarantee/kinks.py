"""Systems with curves of straight pieces, solved in balls. The solver shares no code with the product.

It takes Taylor steps, each on one piece of every curve. Bernstein coefficients show how far a step strays
from its pieces. That and the series' rest are a defect, which Gronwall's inequality turns into a radius.
"""

import bisect
import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, arb_poly

from .balls import column

_ORDER = 50
_BERNSTEIN = arb_mat(
    [[arb(math.comb(i, j)) / math.comb(_ORDER, j) for j in range(_ORDER + 1)] for i in range(_ORDER + 1)]
)
_AHEAD = 2.0**-36  # a step from a knot takes the piece that is reached this long after its start
_STRAY = 2.0**-230  # how far it may leave them
_MARGIN = 2.0**-60  # how far the true operands may be from those of the series


class Kink(NamedTuple):
    """Adds `direction` times the broken line through the knots, at `reading` z, to the rows."""

    reading: list
    knots: list
    values: list
    direction: list
    gains: tuple = (1.0, 1.0)  # a factor on each piece of the span

    def piece(self, y):
        return sum(y.mid() >= knot for knot in self.knots[1:-1])

    def entered(self, y, ahead):
        """The piece for a step from y. Only on a knot does it matter where y is heading.

        A step from just short of a knot must keep its own piece: it would stray from the next at once.
        """
        below, above = self.piece(y.mid() - _STRAY / 2), self.piece(y.mid() + _STRAY / 2)
        return min(max(self.piece(ahead), below), above)

    def slope(self, k):
        return (arb(self.values[k + 1]) - self.values[k]) / (arb(self.knots[k + 1]) - self.knots[k])

    def steepest(self, first, last):
        return functools.reduce(arb.max, (abs(self.slope(k)) for k in range(first, last + 1)))

    def operand(self, z):
        return sum((entry * share for entry, share in zip(z, self.reading, strict=True)), arb(0))

    def at(self, y):
        k, doubt = self.piece(y), y.rad() * self.steepest(0, len(self.knots) - 2)
        return self.values[k] + self.slope(k) * (y.mid() - self.knots[k]) + arb(0, doubt.upper())


class _Step(NamedTuple):
    start: arb
    series: list  # a polynomial in the time since then, for each state
    radii: list

    def at(self, t):
        return [x(t - self.start) + arb(0, r.upper()) for x, r in zip(self.series, self.radii, strict=True)]


def _magnitudes(rows):
    return arb_mat([[abs(entry) for entry in row] for row in rows.tolist()])


def _points(series, h):
    powers = itertools.accumulate([h] * _ORDER, arb.__mul__, initial=arb(1))
    return (_BERNSTEIN * column(list(map(arb.__mul__, series, powers)))).entries()


def _until(series, points, level, h):
    """When a nearly straight polynomial meets the level. Any other gets half its length."""
    rises = np.diff([float(point - level) for point in points])
    if not np.ptp(rises) < 0.25 * abs(rises.mean()):
        return h / 2
    gap, t = arb_poly(series) - level, h / 2
    for _ in range(10):
        t = (t - gap(t) / gap.derivative()(t)).mid()
    return t


class Solution:
    """z is x, then 1, sin(omega t) and cos(omega t). `rows[piece]` takes z to x' and the outputs."""

    def __init__(self, edges, x0, rows, omega, kinks):
        self._rows, self._omega, self._kinks, self._size = rows, omega, kinks, len(x0)
        self._flow, self._growth = functools.cache(self._flow), functools.cache(self._growth)
        self._steps, t, x = [], arb(edges[0]), list(map(arb, x0))
        for piece, edge in enumerate(edges[1:]):
            h = arb(edge) - t
            while t < edge:
                end = self._step(t, x, piece, (4 * h).min(arb(edge) - t), edge)
                h, t, x = (end - t).max(h / 4), end, self._steps[-1].at(end)
        self._starts = [step.start for step in self._steps]

    def _inputs(self, t):
        return [arb(1), *(self._omega * t).sin_cos()]

    def z(self, t):
        return [*self._steps[bisect.bisect_left(self._starts, t.mid(), 1) - 1].at(t), *self._inputs(t)]

    def derivatives(self, z, piece):
        rows = arb_mat(self._rows[piece]) * column(z)
        for kink in self._kinks:
            rows += column(kink.direction) * (kink.gains[piece] * kink.at(kink.operand(z)))
        return rows.entries()

    def _pushes(self, kink, piece):
        return column([*kink.direction[: self._size], 0, 0, 0]) * kink.gains[piece]

    def _linear_part(self, piece):
        turning = [0, 0, 0], [0, 0, self._omega], [0, -self._omega, 0]
        return arb_mat([*self._rows[piece][: self._size], *([0] * self._size + row for row in turning)])

    def _flow(self, piece, chosen):
        flow = self._linear_part(piece)
        for kink, k in zip(self._kinks, chosen, strict=True):
            line = arb_mat([kink.reading]) * kink.slope(k)
            line[0, self._size] += kink.values[k] - kink.slope(k) * kink.knots[k]
            flow += self._pushes(kink, piece) * line
        return flow

    def _growth(self, piece, touched):
        """A bound on the magnitudes of the Jacobian on these pieces, and about its largest rate."""
        sizes = _magnitudes(self._linear_part(piece))
        for kink, span in zip(self._kinks, touched, strict=True):
            sizes += _magnitudes(self._pushes(kink, piece) * arb_mat([kink.reading])) * kink.steepest(*span)
        return sizes, np.abs(np.linalg.eigvals(np.array(sizes.tolist(), float))).max() + 0.1

    def _series(self, z, piece, chosen, order):
        terms = [column(z)]
        for j in range(1, order + 1):
            terms.append(self._flow(piece, chosen) * terms[-1] / j)
        return arb_mat([term.entries() for term in terms]).transpose(), terms[-1]

    def _step(self, start, x, piece, h, edge):
        kinks, z = self._kinks, [*(entry.mid() for entry in x), *self._inputs(start)]
        first = self._series(z, piece, tuple(kink.piece(kink.operand(z)) for kink in kinks), 5)[0]
        ahead = [arb_poly(row)(_AHEAD) for row in first.tolist()]
        chosen = tuple(kink.entered(kink.operand(z), kink.operand(ahead)) for kink in kinks)
        series, last = self._series(z, piece, chosen, _ORDER)
        operands = [(arb_mat([kink.reading]) * series).entries() for kink in kinks]
        h = h.min(0.7 / self._growth(piece, tuple((k, k) for k in chosen))[1])
        for _ in range(200):
            end = (start + h).mid() if start + h < arb(edge) - _STRAY else arb(edge)
            h, touched, strays, shorter = end - start, [], [], []
            for kink, k, operand in zip(kinks, chosen, operands, strict=True):
                points, ends = _points(operand, h), [-1e300, *kink.knots[1:-1], 1e300]
                low, high = functools.reduce(arb.min, points), functools.reduce(arb.max, points)
                touched.append((kink.piece(low - 2 * _MARGIN), kink.piece(high + 2 * _MARGIN)))
                strays.append((ends[k] - low).max(high - ends[k + 1]).max(0))
                if not strays[-1] < _STRAY:
                    shorter.append(_until(operand, points, ends[k + (points[-1] > points[0])], h))
            sizes, rate = self._growth(piece, tuple(touched))
            if not shorter and h * rate < 3:
                break
            h = functools.reduce(arb.min, shorter or [h / 2])
        else:
            raise AssertionError("the exact solution found no step")

        defect = _magnitudes(self._flow(piece, chosen) * last) * h**_ORDER
        for kink, span, stray in zip(kinks, touched, strays, strict=True):
            defect += _magnitudes(self._pushes(kink, piece)) * (2 * kink.steepest(*span) * stray)
        radii = (
            (sizes * h).exp() * (column([*(entry.rad() for entry in x), 0, 0, 0]) + defect * h)
        ).entries()
        for kink in kinks:
            assert sum(abs(c) * r for c, r in zip(kink.reading, radii, strict=True)) < _MARGIN, "too rough"
        self._steps.append(_Step(start, list(map(arb_poly, series.tolist()[: len(x)])), radii[: len(x)]))
        return end
