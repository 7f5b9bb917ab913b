"""A bound on the chance that a Gaussian row ever reaches a barrier, in continuous time.

The row y has mean 0, and dy = v dt plus a multiple of the noise. On each piece of time, let the barrier be at
least beta s away, where s and s_v are at least the standard deviations of y and of v. With theta = beta/s and
g = exp(-beta^2/2), take

    Z = g L,    L = exp(theta y - theta^2 var(y)/2).

Z is at least 1 at the barrier, and L has mean 1. So Z is a martingale plus a rest, and by Doob's inequality
the chance is at most the mean of Z at the start plus the mean of all that the rest ever rises:

  - Within a piece, L drifts by L theta (v - m), where m is the mean of v under the density L. Under it, v is
    still Gaussian with the same variance. So Z rises by at most g theta s_v/sqrt(2 pi) a second.
  - Between two pieces, g may rise. And L changes from one Gaussian density to another, whose distance is at
    most the standard deviation of the change in theta y, over sqrt(2 pi).

Where several noises add, each takes the share of the barrier that it has of s. Their chances then add,
however they depend on each other.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.rounding import UNIT, up
from .covariance import DEGREE, Covariance, Piece, deviation

_NORMAL_PEAK = 0.39895  # 1/sqrt(2 pi), rounded up
_FARTHEST = 30.0  # a barrier further than this many deviations is taken to be here


class Barrier:
    threshold: int
    row: int
    side: int
    value: float  # counted outward


class Row(NamedTuple):
    """The coefficients of y, each within its radius."""

    middle: Floats
    radius: Floats


@inlined
def reliability(margin: float, spread: float) -> float:
    """beta, rounded down. It is 0 for a margin that is used up."""
    return min(margin / up(spread), _FARTHEST) if margin > 0 else 0.0


@kernel
def added_chance(
    last: Floats, covariance: Covariance, piece: Piece, row: Row, beta: float, spread: float
) -> float:
    """Of one piece. `last` holds the coefficients of the last piece's theta y, their radii, and its g."""
    size = len(row.middle)
    theta = beta / spread
    height = up(math.exp(-0.5 * beta * beta))
    change = piece.vectors[0]
    change_radius = piece.vectors[1]
    for i in range(size):
        coefficient = theta * row.middle[i]
        radius = up(theta * row.radius[i] + 3 * UNIT * abs(coefficient)) if row.radius[i] else 0.0
        change[i] = coefficient - last[i]
        change_radius[i] = radius + last[size + i]
        last[i] = coefficient
        last[size + i] = radius
    distance = min(_NORMAL_PEAK * deviation(covariance, change, change_radius, 1), 1.0)
    before = last[2 * size]
    last[2 * size] = height
    jump = max(height - before, 0.0) + min(height, before) * distance
    return up(jump + height * theta * _NORMAL_PEAK * _drift(covariance, piece, row))


@inlined
def _drift(covariance: Covariance, piece: Piece, row: Row) -> float:
    """s_v, times the piece's length. The sectors are left out: with any, the row is not Gaussian."""
    size = len(row.middle)
    slope = piece.vectors[0]
    radius = piece.vectors[1]
    slope.fill(0.0)
    radius.fill(0.0)
    for i in range(size):
        loose = row.radius[i] + (size + 1) * UNIT * abs(row.middle[i])
        for j in range(size if row.radius[i] else 0):
            slope[j] += row.middle[i] * piece.middle[i, j]
            radius[j] += loose * abs(piece.middle[i, j]) + (abs(row.middle[i]) + loose) * piece.radius[i, j]
    return deviation(covariance, slope, radius, DEGREE + 1)
