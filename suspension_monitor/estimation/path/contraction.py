"""Quadratic norms in which the remainder grows at a known rate, however long the step.

Let |r|_P^2 = r' P r. If P A + A' P <= 2 mu P, then r' = A r + f gives d|r|_P/dt <= mu |r|_P + |f|_P. A is
affine in its signals, so what holds at every corner of a box of signals holds for any course within it. That
covers a curve's slope that flips between its extremes at a kink, and it does not ask how fast A is.

That bound lets a forcing of the fast modes linger as long as the slow ones do. A second one does not: if
[[2 nu P - P A - A' P, P], [P, G]] is semidefinite, then d|r|_P^2/dt <= 2 nu |r|_P^2 + f' G f, as its form at
(r, -f) shows. nu is a little above mu, and G is small where A is fast.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..arithmetic.rounding import COEFFICIENT_ERROR, TINY, UNIT, up
from ..flow.system import LinearSystem

_MOST_VARYING = 8  # signals whose corners are tried; the others go into the radius
_NARROW = 1e-12
# The ball as an ellipsoid keeps this much of its diagonal to spare, for the rounding of its radii.
_SPARE = 1e-12


class Norm(NamedTuple):
    """The kernels take many of these, stacked."""

    box: Floats  # lowest and highest, signal
    rate: Floats  # mu, as one number. Infinite if no norm was found
    form: Floats  # P, with a diagonal of at most 1
    radii: Floats  # with `shape`, an ellipsoid as in flow/ellipsoid.py that holds |r|_P <= 1
    shape: Floats
    damped_rate: Floats  # nu, likewise
    damped_form: Floats  # G
    is_energy: Floats  # 1 for a relative energy of energy.py, or else 0
    weights: Floats  # of each curve's potential in that energy
    kin: Floats  # the place of the first norm that is this very one, on another box. -1 until it has a place


class Power(NamedTuple):
    """Half the slope of r' P r is r' X r, for a matrix X within `radius` of this one."""

    matrix: Floats
    radius: Floats


class Family(NamedTuple):
    """Each A of a box is within `radius` of `middle` plus the `swings`, each times a number in [-1, 1]."""

    middle: Floats
    swings: Sequence[Floats]
    radius: Floats

    def corners(self) -> list[Floats]:
        signs = itertools.product((-1, 1), repeat=len(self.swings))
        return [self.middle + sum(map(np.multiply, corner, self.swings)) for corner in signs]


def is_narrow(box: Floats) -> np.ndarray:
    """For each signal, whether its range is mere rounding."""
    return ~(box[1] - box[0] > 2 * _NARROW * np.abs(box).max(axis=0) + 1e-200)


def family_of(system: LinearSystem, box: Floats) -> Family:
    size = system.size
    columns, signals = system.terms.places[system.in_a].T
    rows = system.rows[system.in_a]
    coefficients = system.terms.coefficients[system.in_a]

    def matrix(values: Floats, entries: Floats = coefficients) -> Floats:
        dense = np.zeros((size, size))
        np.add.at(dense, (rows, columns), entries * values[signals])
        return dense

    low, high = np.where(np.isin(np.arange(box.shape[1]), signals), box, 0.0)
    middle = 0.5 * low + 0.5 * high
    half = up(np.maximum(high - middle, middle - low))
    is_varying = ~is_narrow(np.array([low, high]))
    varying = [signal for signal in np.argsort(-half) if is_varying[signal]]
    chosen = np.eye(len(half))[varying[:_MOST_VARYING]]
    # An entry of a corner sums its terms, and then the swings.
    most_terms = np.bincount(rows * size + columns, minlength=1).max()
    share = COEFFICIENT_ERROR + (most_terms + _MOST_VARYING + 1) * UNIT
    radius = share * (np.abs(middle) + half) + half * (1 - chosen.sum(0))
    return Family(
        matrix(middle), [matrix(half * one) for one in chosen], up(matrix(radius, np.abs(coefficients)))
    )


def is_semidefinite(matrix: Floats, radius: Floats) -> bool:
    """Whether every symmetric matrix within `radius` of this one is positive semidefinite.

    It is, if it is L L' plus a matrix whose diagonal dominates. L may be anything, and is a Cholesky factor
    of a little less. Scaling by powers of two is exact.
    """
    size = len(matrix)
    diagonal = np.diagonal(matrix)
    if not (np.isfinite(matrix).all() and (diagonal > 1e-200).all() and (diagonal < 1e200).all()):
        return False
    scales = np.ldexp(1.0, -(np.frexp(diagonal)[1] // 2))
    matrix, radius = (entries * np.outer(scales, scales) for entries in (matrix, radius))
    try:
        shift = 2 * radius.sum(1) + 16 * size * (size + 2) * UNIT
        factor = np.linalg.cholesky(matrix - np.diag(shift))
    except np.linalg.LinAlgError:
        return False
    rest = matrix - factor @ factor.T
    radius = radius + (size + 2) * UNIT * (np.abs(factor) @ np.abs(factor.T) + np.abs(matrix)) + TINY
    others = np.abs(rest - np.diag(np.diagonal(rest))).sum(1)
    return bool((np.diagonal(rest) >= up(others + radius.sum(1))).all())


def powers_of(form: Floats, family: Family) -> Iterator[Power]:
    """P A at each corner. The radius has two roundings to spare, for `_dissipations`."""
    for corner in family.corners():
        yield Power(form @ corner, np.abs(form) @ (family.radius + (len(form) + 2) * UNIT * np.abs(corner)))


def _dissipations(form: Floats, powers: Iterable[Power], rate: float) -> Iterator[tuple[Floats, Floats]]:
    """2 mu P - X - X' for each power, and its radius. P is symmetric."""
    for moved, radius in powers:
        yield 2 * rate * form - (moved + moved.T), up(radius + radius.T + 4 * UNIT * abs(rate) * np.abs(form))


def has_rate(form: Floats, powers: Iterable[Power], rate: float) -> bool:
    return all(is_semidefinite(*corner) for corner in _dissipations(form, powers, rate))


def least_rate(form: Floats, powers: Sequence[Power]) -> float:
    """A mu that is proved, just above an estimate of the least one. Infinite if none is."""
    from scipy.linalg import eigvalsh

    try:
        estimate = max(eigvalsh(moved + moved.T, 2 * form).max() for moved, _ in powers)
    except ValueError:
        return math.inf
    rounding = max(
        (radius / np.sqrt(np.outer(np.diagonal(form), np.diagonal(form)))).max() for _, radius in powers
    )
    for margin in (1e-3 * abs(estimate) + rounding + 1e-100) * 8.0 ** np.arange(10):
        if has_rate(form, powers, estimate + margin):
            return estimate + margin
    return math.inf


def damped_form_of(form: Floats, family: Family, rate: float) -> Floats | None:
    """A matrix G for this nu. The sum over the corners of P W^-1 P is tried, and checked."""
    corners = list(_dissipations(form, powers_of(form, family), rate))
    nothing = np.zeros_like(form)
    total = np.sum([form @ np.linalg.solve(matrix, form) for matrix, _ in corners], axis=0)
    total = total + total.T + 1e-9 * np.diag(np.diagonal(total))
    holds = all(
        is_semidefinite(
            np.block([[matrix, form], [form, total]]), np.block([[radius, nothing], [nothing, nothing]])
        )
        for matrix, radius in corners
    )
    return total if holds else None


def ball_of(form: Floats) -> tuple[Floats, Floats] | None:
    """Radii and a shape that hold |r|_P <= 1, which also shows that P is positive definite.

    If [[P, I], [I, S]] is semidefinite, then S >= P^-1, so the ellipsoid of S holds that of P^-1.
    """
    size = len(form)
    inverse = np.linalg.inv(form)
    for growth in (1e-9, 1e-6, 1e-3, 0.1):
        radii = np.sqrt(np.abs(np.diagonal(inverse))) * (1 + growth)
        shape = 0.5 * (inverse + inverse.T) / np.outer(radii, radii) * (1 + growth) + 2 * _SPARE * np.eye(
            size
        )
        square = (shape - _SPARE * np.eye(size)) * np.outer(radii, radii)
        block = np.block([[form, np.eye(size)], [np.eye(size), square]])
        rounding = np.zeros((2 * size, 2 * size))
        rounding[size:, size:] = 4 * UNIT * np.abs(square)
        if (np.diagonal(shape) <= 1).all() and is_semidefinite(block, rounding):
            return radii, shape
    return None


def no_norm(system: LinearSystem, box: Floats) -> Norm:
    none = np.array(math.inf)
    identity = np.eye(system.size)
    return Norm(
        box,
        none,
        identity,
        np.ones(system.size),
        identity,
        none,
        identity,
        np.zeros(()),
        np.zeros(len(system.curves)),
        np.array(-1.0),
    )
