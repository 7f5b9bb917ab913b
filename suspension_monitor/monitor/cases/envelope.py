"""The union of several tubes whose rows differ, on a grid of its own."""

from __future__ import annotations

import math

import numpy as np

from ..._arrays import Floats
from ...estimation.ranges.row_bounds import LOWER, UPPER, Rows


class Envelope:
    """It keeps minus each signal's lower bound, and its upper bound, for each cell of the grid."""

    def __init__(self, grid: Floats, signals: int) -> None:
        self._grid = grid
        self._reaches = np.full((2, signals, len(grid) - 1), -math.inf)

    def add(self, rows: Rows) -> None:
        first, last = _overlap(self._grid, rows.edges)
        pieces = self._grid[first : last + 1].clip(rows.edges[0], rows.edges[-1])
        reaches = largest_over(rows.edges, np.array([-rows.columns[LOWER], rows.columns[UPPER]]), pieces)
        self._reaches[..., first:last] = np.maximum(self._reaches[..., first:last], reaches)

    def join(self, other: Envelope, offsets: Floats) -> None:
        """Take in one on the same grid, with each signal moved by up to `offsets`: downward, then upward."""
        moved = _sum_up(other._reaches, offsets[..., None])
        np.maximum(self._reaches, moved, out=self._reaches)

    def between(self, edges: Floats) -> tuple[Floats, Floats]:
        """The lower and the upper bounds from each edge to the next."""
        below, above = largest_over(self._grid, self._reaches, edges)
        return -below, above


def _overlap(edges: Floats, within: Floats) -> tuple[int, int]:
    """The first and the last edge of the pieces that cover the span of `within`."""
    return int(edges.searchsorted(within[0], "right")) - 1, int(edges.searchsorted(within[-1]))


def largest_over(edges: Floats, values: Floats, new_edges: Floats) -> Floats:
    """For each new piece, the largest value of the old pieces that it overlaps."""
    firsts = edges.searchsorted(new_edges[:-1], "right") - 1
    lasts = edges.searchsorted(new_edges[1:]) - 1
    before_the_next = np.maximum.reduceat(values[..., : lasts[-1] + 1], firsts, axis=-1)
    return np.maximum(before_the_next, values[..., lasts])


@np.errstate(invalid="ignore")
def _sum_up(a: Floats, b: Floats) -> Floats:
    """a + b, rounded up. Knuth's two-sum gives what the rounding dropped."""
    total = a + b
    taken = total - a
    dropped = (a - (total - taken)) + (b - taken)
    return np.where(dropped > 0, np.nextafter(total, math.inf), total)
