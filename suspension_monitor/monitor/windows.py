"""Thresholds that count only within a window of time, or on a root mean square.

The kernel holds a level against a whole span. These are held here, against each stretch that it has proved.
A bound takes in each sub-step that overlaps its window, and a floor only those that lie inside.
"""

from __future__ import annotations

import math

import numpy as np

from .._arrays import Floats
from ..estimation.arithmetic.rounding import UNIT, sum_down, up
from ..estimation.pipeline.enclosure import Enclosure, Problem, side_of_tube
from ..estimation.ranges.band_ranges import first_passage
from ..estimation.ranges.limits import BASE, VALUE, warning_level
from ..estimation.ranges.row_bounds import (
    ERROR_BOUND,
    ERROR_FLOOR,
    LOWER,
    REACHED_HIGH,
    REACHED_LOW,
    UPPER,
    Rows,
    no_extremes,
)
from ..estimation.tube.axes import ABOVE, BELOW
from .limits import Thresholds
from .mean_square import down, integrals
from .proof import Proof

_CELLS = 32  # of a sub-step; a power of two


class Windows:
    """`offsets` hold a constant that is added to each signal: how far it may reach downward, then upward."""

    def __init__(self, thresholds: Thresholds, offsets: Floats | None = None) -> None:
        self._thresholds = thresholds
        self._offsets = np.zeros((2, thresholds.height)) if offsets is None else offsets
        self._own = {k: thresholds.each[k] for k in thresholds.apart}
        self._extremes = no_extremes(thresholds.height)
        self._crossings = np.full(2 * len(thresholds.each), math.inf)
        self._integrals = np.zeros((len(thresholds.each), 2))  # so far: at least, and at most

    def cut(self, problem: Problem) -> Problem:
        """At the windows' ends. Not for 'eigen', whose bound swells on a sliver beside a sample."""
        if problem.method == "eigen":
            return problem
        ends = [end for each in self._own.values() for end in each.window if end < problem.edges[-1]]
        return problem._replace(edges=np.union1d(problem.edges, ends))

    @np.errstate(all="ignore")
    def look(self, rows: Rows, enclosure: Enclosure, bases: Floats) -> None:
        for k, threshold in self._own.items():
            start, end = threshold.window
            overlapping = np.flatnonzero((rows.edges[1:] > start) & (rows.edges[:-1] < end))
            if not len(overlapping):
                continue
            base = float(bases[k])
            if math.isnan(self._thresholds.limits.figures[k, BASE]):
                base += self._offsets[ABOVE, threshold.signal_row]
            limits = self._thresholds.limits
            levels = float(limits.figures[k, VALUE]), warning_level(limits, k, base)
            here = slice(int(overlapping[0]), int(overlapping[-1]) + 1)
            is_inside = ((rows.edges[:-1] >= start) & (rows.edges[1:] <= end))[here]
            own = self._extremes[:, threshold.row]
            errors = rows.columns[:, threshold.signal_row, here]
            own[ERROR_BOUND] = errors[ERROR_BOUND].max(initial=own[ERROR_BOUND])
            own[ERROR_FLOOR] = errors[ERROR_FLOOR, is_inside].max(initial=own[ERROR_FLOOR])
            hold = self._hold_rms if threshold.limit == "max_rms" else self._hold_level
            hold(k, levels, rows, enclosure, here, is_inside)

    def into(self, proof: Proof) -> Proof:
        """With what the kernel has found for the other thresholds."""
        self._extremes[:, : proof.extremes.shape[1]] = proof.extremes
        return proof._replace(
            extremes=self._extremes,
            crossings=np.minimum(proof.crossings, self._crossings),
            blame=[{} if k in self._own else each for k, each in enumerate(proof.blame)],
        )

    def _hold_level(
        self,
        k: int,
        levels: tuple[float, float],
        rows: Rows,
        enclosure: Enclosure,
        here: slice,
        is_inside: np.ndarray,
    ) -> None:
        threshold = self._own[k]
        row = threshold.signal_row
        own = self._extremes[:, threshold.row]
        below, above = self._offsets[:, row]
        values, margin = _on_grid(enclosure.exact.polynomial[row, :, here], enclosure.exact.radius[row, here])
        own[LOWER] = min(own[LOWER], sum_down(rows.columns[LOWER, row, here].min(), -below))
        own[UPPER] = max(own[UPPER], -sum_down(-rows.columns[UPPER, row, here].max(), -above))
        own[REACHED_LOW] = min(
            own[REACHED_LOW], -sum_down(-(values + margin)[:, is_inside].min(initial=math.inf), -above)
        )
        own[REACHED_HIGH] = max(
            own[REACHED_HIGH], sum_down((values - margin)[:, is_inside].max(initial=-math.inf), -below)
        )
        sign = -1.0 if threshold.column == LOWER else 1.0
        offset = {LOWER: below, UPPER: above}.get(threshold.column, 0.0)
        for place, level in enumerate(levels, 2 * k):
            outward = sum_down(sign * level, -offset)
            past = np.flatnonzero(sign * rows.columns[threshold.column, row, here] > outward)
            if not len(past) or self._crossings[place] < math.inf:
                continue
            substep = here.start + int(past[0])
            if threshold.column == ERROR_BOUND:
                sides = [(enclosure.error, 1.0), (enclosure.error, -1.0)]
            else:
                sides = [(side_of_tube(enclosure.exact, enclosure.lines, ABOVE if sign > 0 else BELOW), sign)]
            share = min(1.0, *(first_passage(band, row, substep, each, outward) for band, each in sides))
            start, end = rows.edges[substep : substep + 2]
            self._crossings[place] = sum_down(start, float(down(share * (end - start))))

    def _hold_rms(
        self,
        k: int,
        levels: tuple[float, float],
        rows: Rows,
        enclosure: Enclosure,
        here: slice,
        is_inside: np.ndarray,
    ) -> None:
        """Its crossing is the start of the sub-step by whose end the integral may have passed its level."""
        threshold = self._own[k]
        row = threshold.signal_row
        edges = rows.edges[here.start : here.stop + 1]
        exact = enclosure.exact.polynomial[row, :, here], enclosure.exact.radius[row, here]
        offsets = np.zeros((2, 2, len(edges) - 1)) + self._offsets[:, row, None, None]
        least, most = integrals(edges, *exact, *offsets)
        if len(enclosure.lines):
            lines = enclosure.lines[:, :, row, here]
            # A line that rounded once may cancel against its offset.
            radius = up(exact[1] + UNIT * np.abs(lines).sum((0, 1)))
            most = integrals(edges, exact[0], radius, *(offsets + lines))[1]
        additions = 2 * (len(most) + 1) * UNIT
        so_far = self._integrals[k]
        running = up((so_far[1] + most.cumsum()) * (1 + additions))
        so_far[:] = down((so_far[0] + least[is_inside].sum()) * (1 - additions)), running[-1]
        length = threshold.window[1] - threshold.window[0]
        roots = up(np.sqrt(up(running / length)))
        own = self._extremes[:, threshold.row]
        own[[LOWER, UPPER, REACHED_HIGH]] = 0.0, roots[-1], down(np.sqrt(down(so_far[0] / length)))
        for place, level in enumerate(levels, 2 * k):
            if roots[-1] > level:
                self._crossings[place] = min(self._crossings[place], edges[(roots > level).argmax()])


def _on_grid(polynomial: Floats, radius: Floats) -> tuple[Floats, Floats]:
    """A band's values at the ends of its cells, and how far the signal may be from them.

    A summand rounds in its power, its product and each addition, and once more when the margin is applied.
    """
    count = len(polynomial)
    powers = np.vander(np.arange(_CELLS + 1) / _CELLS, count, increasing=True)
    return powers @ polynomial, up(radius + (2 * count + 4) * UNIT * np.abs(polynomial).sum(0))
