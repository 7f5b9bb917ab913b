"""A set carried through linear maps without wrapping.

The set is {diag(radii) R^(1/2) v : |v|_2 <= 1}, where R, the shape, is symmetric, positive
semidefinite and has a diagonal of at most 1. So `radii` bounds each entry, and no square of a very
large or very small number is ever formed.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..arithmetic.arena import view
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.matrices import USUAL_SIZE, multiply, multiply_small
from ..arithmetic.packs import PACK
from ..arithmetic.rounding import TINY, UNIT, up
from .mesh import weighted_size

_LARGEST_SHARE = 1e6
# A least scale, as a share of a state's size. Above any ordinary local error, it keeps a remainder's
# ellipsoid tight relative to each state.
RELATIVE_SCALE = 2.0**-36
# The square matrices of an ellipsoid's workspace: G, (G R)', G R G', and one whose first row is a vector.
WORK_MATRICES = 4
_SCALED, _HALF, _FULL, _VECTOR = range(WORK_MATRICES)


class Ellipsoid(NamedTuple):
    radii: Floats
    shape: Floats
    scales: Floats  # the largest addition so far to each entry; steers a heuristic only
    work: Floats  # WORK_MATRICES of the shape's size; several ellipsoids may share it

    @classmethod
    def point(cls, size: int) -> Ellipsoid:
        work = np.zeros((WORK_MATRICES, size, size))
        return cls(np.zeros(size), np.zeros((size, size)), np.full(size, TINY), work)


class Ellipsoids(NamedTuple):
    """The fields of several, stacked. They share the workspace."""

    radii: Floats
    shapes: Floats
    scales: Floats
    work: Floats

    @classmethod
    def new(cls, shape: tuple[int, ...], size: int) -> Ellipsoids:
        radii = np.zeros((*shape, size))
        scales = np.zeros((*shape, size))
        shapes = np.zeros((*shape, size, size))
        return cls(radii, shapes, scales, np.zeros((WORK_MATRICES, size, size)))


@inlined
def make_point(set_: Ellipsoid) -> None:
    set_.radii.fill(0.0)
    set_.shape.fill(0.0)
    set_.scales.fill(TINY)


@kernel
def advance(set_: Ellipsoid, flow: Floats, box: Floats, segment: Floats, least: float) -> None:
    """Enclose flow set + [-box, box] + [-1, 1] segment. `box` is overwritten."""
    if len(box) == USUAL_SIZE:
        transform(set_, view(flow, 0, (USUAL_SIZE, USUAL_SIZE)), USUAL_SIZE)
        enlarge(set_, box, segment, least, USUAL_SIZE)
    else:
        transform(set_, flow, len(box))
        enlarge(set_, box, segment, least, len(box))


@inlined
def _multiply(out: Floats, a: Floats, b: Floats) -> None:
    if len(out) < PACK:
        multiply_small(out, a, b)
    else:
        multiply(out, a, b)


@inlined
def transform(set_: Ellipsoid, flow: Floats, size: int) -> None:
    """Enclose flow set.

    The new radii are v = |flow| radii, so that G = diag(1/v) flow diag(radii) has row sums below 1 in
    magnitude. An entry of G R G' is a sum of products G_ik R_kl G_jl. No entry of R exceeds 1, so the
    magnitudes of those products add up to less than 1. Each meets these roundings:

        3 in each of its two factors from G: flow times radius, 1/v, and the product of the two;
        n in each of the two matrix products: one multiplication and n - 1 additions.

    So each entry is within (2n + 6) UNIT of exact. Only the lower triangle is read, so the error is a
    symmetric matrix, and its eigenvalues are at most n times its largest entry. Adding n (2n + 6) UNIT to
    the diagonal therefore covers it in every direction, and one more pays for that sum.
    """
    shape = view(set_.shape, 0, (size, size))
    work = view(set_.work, 0, (WORK_MATRICES, size, size))
    scaled = work[_SCALED]
    half = work[_HALF]
    full = work[_FULL]
    reach = work[_VECTOR, 0]
    for i in range(size):
        total = 0.0
        for j in range(size):
            total += abs(flow[i, j]) * set_.radii[j]
        reach[i] = up(total)
        inverse = 1 / reach[i]
        for j in range(size):
            scaled[i, j] = flow[i, j] * set_.radii[j] * inverse
    _multiply(full, scaled, shape)
    for i in range(size):
        for j in range(size):
            half[i, j] = full[j, i]
    _multiply(full, scaled, half)
    for i in range(size):
        set_.radii[i] = reach[i]
        shape[i, i] = full[i, i] + size * (2 * size + 7) * UNIT
        for j in range(i):
            shape[i, j] = shape[j, i] = full[i, j]


@inlined
def enlarge(set_: Ellipsoid, box: Floats, segment: Floats, least: float, size: int) -> None:
    """Enclose set + [-box, box] + [-1, 1] segment. `box` is overwritten.

    For any positive shares a, b and c with sum T, the sum of the ellipsoids of Q, W and S lies in that
    of T (Q/a + W/b + S/c). A box lies in the ellipsoid of n diag(box^2), and a segment g is that of
    g g'. Here a = 1, and b and c minimise a weighted trace but are at least `least`. Every rounding is
    relative to its own entry of a semidefinite matrix, so the slack of up() on the diagonal covers it.
    """
    shape = view(set_.shape, 0, (size, size))
    work = view(set_.work, 0, (WORK_MATRICES, size, size))
    carried = 0.0
    boxed = 0.0
    along = 0.0
    for i in range(size):
        set_.scales[i] = max(set_.scales[i], box[i])
        inverse = 1 / set_.scales[i]
        carried += abs(shape[i, i]) * _square(set_.radii[i] * inverse)
        boxed += size * _square(box[i] * inverse)
        along += _square(segment[i] * inverse)
    has_segment = False
    for i in range(size):
        has_segment |= segment[i] != 0
    box_share = _share(boxed, carried, least)
    segment_share = _share(along, carried, least) if has_segment else 0.0
    total = 1 + box_share + segment_share
    box_gain = size / box_share
    segment_gain = 1 / segment_share if has_segment else 0.0
    unit = work[_VECTOR, 0]  # the segment, over the new radii
    for i in range(size):
        reach = up(set_.radii[i] + box[i] + abs(segment[i]))
        inverse = 1 / reach
        kept = set_.radii[i] * inverse
        added = box_gain * _square(box[i] * inverse) + segment_gain * _square(segment[i] * inverse)
        diagonal = up(total * (shape[i, i] * _square(kept) + added))
        root = up(math.sqrt(diagonal))
        inverse_root = 1 / root
        set_.radii[i] = reach * root
        shape[i, i] = diagonal * inverse_root * inverse_root
        unit[i] = segment[i] * inverse * inverse_root
        box[i] = kept * inverse_root  # the old radius over the new
        for j in range(i):
            entry = shape[i, j] * box[i] * box[j] + segment_gain * unit[i] * unit[j]
            shape[i, j] = shape[j, i] = total * entry


@inlined
def _square(number: float) -> float:
    return number * number


@inlined
def _share(added: float, carried: float, least: float) -> float:
    share = math.sqrt(added / carried)
    return min(share, _LARGEST_SHARE) if share > least else least


@inlined
def add_drift(box: Floats, extent: Floats, flow_error: float, weights: Floats) -> None:
    """Add what a flow that is off by `flow_error` in the weighted norm does to anything within `extent`."""
    drift = up(flow_error * weighted_size(extent, weights))
    for i in range(len(box)):
        box[i] = up(box[i] + drift * weights[i])
