"""A set carried through linear maps without wrapping.

The set is {diag(radii) R^(1/2) v : |v|_2 <= 1}, where R, the shape, is symmetric, positive
semidefinite and has a diagonal of at most 1. So `radii` bounds each entry, and no square of a very
large or very small number is ever formed.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .jit import kernel
from .rounding import TINY, UNIT, larger, up

_BLAS_FROM = 12
_LARGEST_SHARE = 1e6


class Ellipsoid(NamedTuple):
    radii: Floats
    shape: Floats
    scales: Floats  # the largest addition so far to each entry; steers a heuristic only
    work: Floats

    @classmethod
    def point(cls, size: int) -> Ellipsoid:
        return cls(np.zeros(size), np.zeros((size, size)), np.full(size, TINY), np.empty((3, size, size)))


@partial(kernel, counted=True)
def _by_blas(out: Floats, a: Floats, b: Floats) -> None:
    np.dot(a, b.T, out)


@kernel
def multiply_transposed(out: Floats, a: Floats, b: Floats) -> None:
    """out = a b', in any order of summation."""
    if a.shape[1] >= _BLAS_FROM:
        _by_blas(out, a, b)
        return
    for i in range(len(a)):
        for j in range(len(b)):
            total = 0.0
            for k in range(a.shape[1]):
                total += a[i, k] * b[j, k]
            out[i, j] = total


@kernel
def advance(set_: Ellipsoid, flow: Floats, flow_error: float, weights: Floats, box: Floats, least: float) -> None:
    """Enclose Phi set + [-box, box], where Phi is within `flow_error` of `flow` in the weighted norm.

    (Phi - flow) set joins the box. For any b > 0, the sum of the ellipsoids of Q and W lies in that of
    (1 + b) Q + (1 + 1/b) W, and a box lies in the ellipsoid of n diag(box^2). The b chosen minimises a
    weighted trace, but is at least `least`.

    Rows are first scaled by v = |flow| radii + box, so that G = diag(1/v) flow diag(radii) has row sums
    of at most 1. Each entry of the computed G R G' is then within (2n + 6) UNIT of exact, and adding n
    times that to the diagonal dominates the error. Every later rounding is relative to its own entry of
    a semidefinite matrix, and is dominated likewise by the slack of up() on the diagonal.
    """
    size, radii, shape = len(box), set_.radii, set_.shape
    scaled, half, full = set_.work[0], set_.work[1], set_.work[2]
    extent = 0.0
    for i in range(size):
        extent = larger(extent, radii[i] / weights[i])
    drift = up(flow_error * up(extent))
    for i in range(size):
        box[i] = up(box[i] + drift * weights[i])
        reach = box[i]
        for j in range(size):
            reach += abs(flow[i, j]) * radii[j]
        half[0, i] = up(reach)
        inverse = 1 / half[0, i]
        for j in range(size):
            scaled[i, j] = flow[i, j] * radii[j] * inverse
    for i in range(size):
        radii[i] = half[0, i]
    multiply_transposed(half, scaled, shape)
    multiply_transposed(full, half, scaled)

    carried, fresh = 0.0, 0.0
    for i in range(size):
        set_.scales[i] = max(set_.scales[i], box[i])
        inverse = 1 / set_.scales[i]
        carried += abs(full[i, i]) * (radii[i] * inverse) ** 2
        fresh += size * (box[i] * inverse) ** 2
    share = math.sqrt(fresh / carried)
    share = min(share, _LARGEST_SHARE) if share > least else least
    for i in range(size):
        kept = (1 + share) * (full[i, i] + size * (2 * size + 6) * UNIT)
        diagonal = up(kept + (1 + 1 / share) * size * (box[i] / radii[i]) ** 2)
        root = up(math.sqrt(diagonal))
        radii[i], box[i] = radii[i] * root, 1 / root
        shape[i, i] = diagonal * box[i] * box[i]
        for j in range(i):
            shape[i, j] = shape[j, i] = (1 + share) * full[i, j] * box[i] * box[j]
