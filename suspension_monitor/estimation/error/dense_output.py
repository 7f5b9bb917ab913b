"""A solver's own interpolant as a band, to stand where the spline's would."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..arithmetic.rounding import TINY, UNIT, up
from ..flow.bands import Band, apply_rows
from ..flow.mesh import Stretch
from ..flow.system import Terms
from .spline import Samples


class Interpolant(NamedTuple):
    """Polynomial pieces, which need not join. Each is nested, with its numbers taken as exact:

        s = c_0 + w_0 (c_1 + w_1 (c_2 + ...)),   w_j = shift_j + (t - node_j)/scale_j.

    The first and the last piece go on past their ends.
    """

    joints: Floats  # the times between the pieces
    coefficients: Floats  # j, state, piece
    factors: Floats  # j, (shift, node, scale), piece
    side: Literal["left", "right"]  # the piece that a joint belongs to

    @property
    def degree(self) -> int:
        return len(self.factors)

    def within(self, start: float, end: float) -> Interpolant:
        """Without the pieces that only touch this span, or lie outside it."""
        first = int(self.joints.searchsorted(start, "right"))
        last = max(first, int(self.joints.searchsorted(end)))
        kept = np.s_[..., first : last + 1]
        return Interpolant(self.joints[first:last], self.coefficients[kept], self.factors[kept], self.side)

    @np.errstate(all="ignore")
    def value_and_slope(self, t: Floats) -> tuple[Floats, Floats]:
        """s and s' in floating point, with a row for each time."""
        pieces = self.joints.searchsorted(t, self.side)
        value = self.coefficients[-1][:, pieces]
        slope = np.zeros_like(value)
        for j in reversed(range(self.degree)):
            shift, node, scale = self.factors[j][:, pieces]
            factor = shift + (t - node) / scale
            slope = value / scale + factor * slope
            value = self.coefficients[j][:, pieces] + factor * value
        return np.ascontiguousarray(value.T), np.ascontiguousarray(slope.T)

    @np.errstate(all="ignore")
    def on(self, pieces: Integers, starts: Floats, ends: Floats) -> Band:
        """The states on sub-steps, each within its piece. Holds s, and also what scipy computes for it.

        On a sub-step w_j = offset + share tau, and W_j is at least the sum of the magnitudes of its parts.
        Every rounding is then a share UNIT of a term |c_j| W_0 ... W_(j-1). At degree d, a term takes

        - here: 3 for each offset, 3 for each product and its sums, and 2 for c_j itself, so 6 d + 2;
        - in scipy: 3 for each factor, 2 for each product and sum, and 9 for a power and c_j, so 5 d + 9.

        c_0 only takes part in sums: one here, and d + 1 at most in scipy. A power that underflows there
        is magnified by its coefficient, which the last term pays for.
        """
        degree = self.degree
        coefficients = self.coefficients[:, :, pieces]
        polynomial = np.zeros((coefficients.shape[1], degree + 1, len(pieces)))
        polynomial[:, 0] = coefficients[-1]
        sizes = np.abs(coefficients)
        moving = np.zeros_like(sizes[0])
        for j in reversed(range(degree)):
            shift, node, scale = self.factors[j][:, pieces]
            ratio = (starts - node) / scale
            share = (ends - starts) / scale
            raised = share * polynomial[:, :-1]
            polynomial *= shift + ratio
            polynomial[:, 1:] += raised
            polynomial[:, 0] += coefficients[j]
            moving = up(up(np.abs(shift) + np.abs(ratio) + np.abs(share)) * (sizes[j + 1] + moving))
        rounding = UNIT * ((degree + 2) * sizes[0] + 11 * (degree + 1) * moving)
        return Band(polynomial, up(rounding + TINY * sizes.sum(0)))


def interpolant_band(interpolant: Interpolant, terms: Terms, samples: Samples, stretch: Stretch) -> Band:
    """The interpolant and its outputs on a trimmed stretch. No joint or sample lies inside a sub-step."""
    edges = stretch.edges
    size = samples.x.shape[1]
    degree = interpolant.degree
    states = interpolant.on(interpolant.joints.searchsorted(edges[:-1], "right"), edges[:-1], edges[1:])
    _reach_samples(states, edges, samples)
    height = len(terms.starts) - 1
    substeps = len(stretch.widths)
    used = len(edges) - 1
    count = degree + 1 + int(stretch.models.degrees.max())
    band = Band(np.zeros((height, count, substeps)), np.zeros((height, substeps)))
    band.polynomial[:size, : degree + 1, :used], band.radius[:size, :used] = states
    apply_rows(None, band, size, terms, stretch.models, band, size, degree)
    return band


@np.errstate(all="ignore")
def _reach_samples(band: Band, edges: Floats, samples: Samples) -> None:
    """Widen each sub-step to hold the sample at its end, and the very first to hold that at its start.

    A solver's samples miss its interpolant by a few roundings, and `rows.bound_at_samples` counts on them
    being in the band.
    """
    polynomial, radius = band
    t, x = samples
    found = np.minimum(t.searchsorted(edges), len(t) - 1)
    substeps = np.flatnonzero(t[found[1:]] == edges[1:])
    ending = polynomial[:, :, substeps]
    gap = np.abs(x[found[substeps + 1]].T - ending.sum(1)) + ending.shape[1] * UNIT * np.abs(ending).sum(1)
    radius[:, substeps] = np.maximum(radius[:, substeps], up(gap))
    if t[0] == edges[0]:
        radius[:, 0] = np.maximum(radius[:, 0], up(np.abs(x[0] - polynomial[:, 0, 0])))
