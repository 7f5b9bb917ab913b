"""Bounds on the integral of a signal's square, from its enclosure on each sub-step.

Write |f| for the root of the mean of f^2 over a sub-step, on which tau runs from 0 to 1. It is a norm. For a
polynomial with the coefficients c, |p|^2 = c' H c, where H[i, j] = 1 / (i + j + 1).

A signal y that keeps within r of the band from m - w to m + w has abs(y) <= abs(m) + abs(w) + r at each
instant, and so |y| <= |m| + |w| + r. Likewise |y| >= |m| - |w| - r.
"""

from __future__ import annotations

import numpy as np

from .._arrays import Floats
from ..estimation.arithmetic.rounding import TINY, UNIT, up


def down(value: Floats | float) -> Floats:
    """At most the exact value, and at least 0, for one that has been through a few roundings."""
    return np.fmax(value * (1 - 16 * UNIT) - TINY, 0.0)


def _norms(polynomial: Floats) -> tuple[Floats, Floats]:
    """Below and above. Each of the n^2 summands rounds three times, and once more in each addition."""
    powers = np.arange(len(polynomial))
    square = ((1 / (powers[:, None] + powers + 1) @ polynomial) * polynomial).sum(0)
    rounding = up((len(powers) ** 2 + 4) * (UNIT * np.abs(polynomial).sum(0) ** 2 + TINY))
    return down(np.sqrt(down(square - rounding))), up(np.sqrt(up(square + rounding)))


@np.errstate(all="ignore")
def integrals(
    edges: Floats, polynomial: Floats, radius: Floats, below: Floats, above: Floats
) -> tuple[Floats, Floats]:
    """Below and above the integral of y^2 over each sub-step.

    y is within the `radius` of the band that reaches from the `polynomial` by a straight line `below` and one
    `above`. Those are given by their ends, each of which may have rounded twice.
    """
    middle = np.vstack([polynomial, np.zeros((1, len(radius)))])
    shift = 0.5 * (above - below)
    width = 0.5 * (above + below)
    middle[0] += shift[0]
    middle[1] += shift[1] - shift[0]
    # An end reaches a coefficient of m or w through at most five roundings, and is in at most four of them.
    sizes = np.abs(below).sum(0) + np.abs(above).sum(0) + np.abs(middle[:2]).sum(0)
    slack = up(_norms(np.array([width[0], width[1] - width[0]]))[1] + radius + 20 * UNIT * sizes)
    least, most = _norms(middle)
    lengths = np.diff(edges)
    highest = up(lengths * up(up(most + slack) ** 2))
    return down(lengths * down(down(least - slack) ** 2)), np.where(highest < np.inf, highest, np.inf)
