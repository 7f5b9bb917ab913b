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
from ..arithmetic.packs import PACK, Pack, fill_quad, if_less, load_as, root, single_lane, store, total
from ..arithmetic.rounding import TINY, UNIT, up
from .mesh import weighted_size

_LARGEST_SHARE = 1e6
# A least scale, as a share of a state's size. Above any ordinary local error, it keeps a remainder's
# ellipsoid tight relative to each state.
RELATIVE_SCALE = 2.0**-36
# The square matrices of an ellipsoid's workspace: G', R G', the flow by column, and one for a vector.
WORK_MATRICES = 4
_SCALED = 0
_HALF = 1
_COLUMNS = 2
_VECTOR = 3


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
    """Enclose flow set + [-box, box] + [-1, 1] segment."""
    if len(box) == USUAL_SIZE:
        _advance(set_, view(flow, 0, (USUAL_SIZE, USUAL_SIZE)), box, segment, least, USUAL_SIZE)
    else:
        _advance(set_, flow, box, segment, least, len(box))


@inlined
def _advance(set_: Ellipsoid, flow: Floats, box: Floats, segment: Floats, least: float, size: int) -> None:
    columns = view(set_.work, _COLUMNS * size * size, (size, size))
    for i in range(size):
        for j in range(size):
            columns[j, i] = flow[i, j]
    transform(set_, columns, size)
    enlarge(set_, box, segment, least, size)


@inlined
def transform(set_: Ellipsoid, columns: Floats, size: int) -> None:
    """Enclose flow set, for a flow that is stored by column.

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
    reach = work[_VECTOR, 0]
    if size == USUAL_SIZE:
        _scale_rows(fill_quad(0.0), scaled, reach, columns, set_.radii)
    else:
        _scale_rows(single_lane(size), scaled, reach, columns, set_.radii)
    _multiply(half, shape, scaled)
    _multiply(shape, scaled.T, half)
    for i in range(size):
        set_.radii[i] = reach[i]
        shape[i, i] += size * (2 * size + 7) * UNIT
    _mirror(shape)


@inlined
def _scale_rows(zero: Pack, scaled: Floats, reach: Floats, columns: Floats, radii: Floats) -> None:
    """Fill G', and v. `zero` has the width at which the states are taken."""
    for at in range(0, len(scaled), len(zero)):
        sums = zero
        for j in range(len(scaled)):
            sums = sums + abs(load_as(zero, columns, (j, at))) * radii[j]
        inverse = 1.0 / up(sums)
        store(reach, (at,), up(sums))
        for j in range(len(scaled)):
            store(scaled, (j, at), load_as(zero, columns, (j, at)) * radii[j] * inverse)


@inlined
def _multiply(out: Floats, a: Floats, b: Floats) -> None:
    if len(out) < PACK:
        multiply_small(out, a, b)
    else:
        multiply(out, a, b)


@inlined
def _mirror(shape: Floats) -> None:
    for i in range(len(shape)):
        for j in range(i):
            shape[j, i] = shape[i, j]


@inlined
def enlarge(set_: Ellipsoid, box: Floats, segment: Floats, least: float, size: int) -> None:
    """Enclose set + [-box, box] + [-1, 1] segment.

    For any positive shares a, b and c with sum T, the sum of the ellipsoids of Q, W and S lies in that
    of T (Q/a + W/b + S/c). A box lies in the ellipsoid of n diag(box^2), and a segment g is that of
    g g'. Here a = 1, and b and c minimise a weighted trace but are at least `least`. Every rounding is
    relative to its own entry of a semidefinite matrix, so the slack of up() on the diagonal covers it.
    """
    if size == USUAL_SIZE:
        _enlarge(fill_quad(0.0), set_, box, segment, least, USUAL_SIZE)
    else:
        _enlarge(single_lane(size), set_, box, segment, least, size)


@inlined
def _enlarge(zero: Pack, set_: Ellipsoid, box: Floats, segment: Floats, least: float, size: int) -> None:
    shape = view(set_.shape, 0, (size, size))
    work = view(set_.work, 0, (WORK_MATRICES, size, size))
    diagonal = work[_VECTOR, 0]
    ratios = work[_SCALED, 0]  # each old radius over the new
    unit = work[_HALF, 0]  # the segment, over the new radii
    has_segment = False
    for i in range(size):
        diagonal[i] = shape[i, i]
        has_segment |= segment[i] != 0
    carried = boxed = along = zero
    for at in range(0, size, len(zero)):
        sides = load_as(zero, box, (at,))
        scales = if_less(load_as(zero, set_.scales, (at,)), sides, sides, load_as(zero, set_.scales, (at,)))
        store(set_.scales, (at,), scales)
        inverse = 1.0 / scales
        relative = load_as(zero, set_.radii, (at,)) * inverse
        carried = carried + abs(load_as(zero, diagonal, (at,))) * _square(relative)
        boxed = boxed + _square(sides * inverse)
        along = along + _square(load_as(zero, segment, (at,)) * inverse)
    box_share = _share(size * total(boxed), total(carried), least)
    segment_share = _share(total(along), total(carried), least) if has_segment else 0.0
    shares = 1 + box_share + segment_share
    box_gain = size / box_share
    segment_gain = 1 / segment_share if has_segment else 0.0
    for at in range(0, size, len(zero)):
        radii = load_as(zero, set_.radii, (at,))
        sides = load_as(zero, box, (at,))
        direction = load_as(zero, segment, (at,))
        reach = up(radii + sides + abs(direction))
        inverse = 1.0 / reach
        kept = radii * inverse
        added = box_gain * _square(sides * inverse) + segment_gain * _square(direction * inverse)
        square = up(shares * (load_as(zero, diagonal, (at,)) * _square(kept) + added))
        length = up(root(square))
        inverse_length = 1.0 / length
        store(set_.radii, (at,), reach * length)
        store(diagonal, (at,), square * inverse_length * inverse_length)
        store(unit, (at,), direction * inverse * inverse_length)
        store(ratios, (at,), kept * inverse_length)
    for i in range(size):
        shape[i, i] = diagonal[i]
        for j in range(i):
            entry = shape[i, j] * ratios[i] * ratios[j] + segment_gain * unit[i] * unit[j]
            shape[i, j] = shape[j, i] = shares * entry


@inlined
def _square(pack: Pack) -> Pack:
    return pack * pack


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
