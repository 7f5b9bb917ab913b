"""The tube's one kind of set, with the operations map, add, reduce and support.

    set = centre + sum of [-1, 1] generator + ellipsoid + [-box, box] + [-1, 1] segment

Each operation leaves a set that holds its exact result: what it rounds goes into the box. The generators
stand in a ring of fixed capacity. `reduce` moves the box and the segment into the ellipsoid, which flows
without wrapping. So a step has a bounded cost, however long the span.
"""

from __future__ import annotations

import math
from collections.abc import Sized
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..arithmetic.arena import aligned_zeros
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.matrices import USUAL_SIZE
from ..arithmetic.packs import (
    PACK,
    QUAD,
    Pack,
    fill_half,
    fill_quad,
    half_width,
    if_less,
    load_as,
    load_quad,
    root,
    store,
    total,
)
from ..arithmetic.records import Records, new_records
from ..arithmetic.rounding import TINY, UNIT, larger, up
from ..flow.ellipsoid import Ellipsoid, Ellipsoids, enlarge, make_point, transform
from .columns import IntervalMatrix, new_columns, sizes_times, states_of, times

CAPACITY = 33 * PACK
_LEAST_SHARE = 1e-12
# Of the largest state, in the weights. One that the generators miss, as heave in pure roll, holds only
# remainders. Kept tight relative to those, it would inflate the ellipsoid for all others.
_LEAST_SCALE = 0.03
_SPACING = 0.35  # h |A| between two generators that are kept
_PARALLEL = 1e-9  # the share by which two generators may differ and be merged
_NEGLIGIBLE = 1e-5  # a box of this share of the extent may wrap for a while
_MOST_GROWTH = 8  # of the anchor, at one sharing


class Ring:
    count: int
    last: int  # the newest generator. The one before it is the anchor
    is_point: bool  # the set is the origin alone
    has_centre: bool
    has_ellipsoid: bool
    # Heuristics: the weights with which those two were added, and h |A| between them.
    last_weight: float
    anchor_weight: float
    gap: float


class Scratch(NamedTuple):
    packs: Floats  # state, a half pack
    quads: Floats  # state, a quad
    vector: Floats
    second_vector: Floats
    third_vector: Floats


class Zonotope(NamedTuple):
    states: Sized
    weights: Floats  # of the states; they steer a heuristic only
    ring: Records  # one
    centre: Floats
    generators: Floats  # state, generator. Zeros fill the last pack in use
    extent: Floats  # at least the sum of |generator|
    ellipsoid: Ellipsoid
    box: Floats  # not yet rounded up
    segment: Floats
    scratch: Scratch


class Zonotopes(NamedTuple):
    """The fields of several, stacked."""

    states: Sized
    weights: Floats
    rings: Records
    centres: Floats
    generators: Floats
    extents: Floats
    ellipsoids: Ellipsoids
    boxes: Floats
    segments: Floats
    scratch: Scratch


class Readout(NamedTuple):
    """Rows, stored by column. The first are those of the identity."""

    rows: Floats
    height: int
    is_single: Floats  # for each row: 1 if it reads one state at most, so that the extent gives its support
    mixed: Integers  # how many others there are, and then each of them


def new_readout(rows: Floats, height: int) -> Readout:
    return Readout(rows, height, np.ones(rows.shape[1]), np.zeros(height + 1, np.int64))


def new_zonotopes(count: int, weights: Floats, start_columns: int, added: float = math.inf) -> Zonotopes:
    """Each has room for the generators of its start, and for as many as will be `added`, up to CAPACITY."""
    size = len(weights)
    capacity = PACK * math.ceil(max(min(CAPACITY, start_columns + added), start_columns) / PACK)
    return Zonotopes(
        states_of(size),
        weights,
        new_records(Ring, count),
        new_columns(count, size),
        aligned_zeros((count, size, capacity)),
        new_columns(count, size),
        Ellipsoids.new((count,), size)._replace(radii=new_columns(count, size)),
        new_columns(count, size),
        new_columns(count, size),
        Scratch(aligned_zeros((size, PACK)), new_columns(size, QUAD), *new_columns(3, size)),
    )


@inlined
def zonotope_at(sets: Zonotopes, k: int) -> Zonotope:
    radii, shapes, scales, work = sets.ellipsoids
    return Zonotope(
        sets.states,
        sets.weights,
        sets.rings[k : k + 1],
        sets.centres[k],
        sets.generators[k],
        sets.extents[k],
        Ellipsoid(radii[k], shapes[k], scales[k], work),
        sets.boxes[k],
        sets.segments[k],
        sets.scratch,
    )


@kernel
def clear(set_: Zonotope) -> None:
    """Make it the origin."""
    ring = set_.ring[0]
    ring.count = 0
    ring.is_point = True
    ring.has_centre = False
    ring.has_ellipsoid = False
    ring.last_weight = 0.0
    for vector in (set_.centre, set_.extent, set_.box, set_.segment):
        vector.fill(0.0)
    make_point(set_.ellipsoid)


@inlined
def _combination(zero: Pack, row: Floats, generators: Floats, at: int, size: int) -> Pack:
    """The row, applied to a pack of generators that is as wide as `zero`."""
    combined = row[0] * load_as(zero, generators, (0, at))
    for j in range(1, size):
        if size <= USUAL_SIZE or row[j] != 0:
            combined = combined + row[j] * load_as(zero, generators, (j, at))
    return combined


@inlined
def _reach(zero: Pack, row: Floats, set_: Zonotope) -> float:
    """The sum of |row . generator|."""
    sums = zero
    for at in range(0, set_.ring[0].count, len(zero)):
        sums = sums + abs(_combination(zero, row, set_.generators, at, len(set_.states)))
    return total(sums)


@inlined
def _map_generators(zero: Pack, set_: Zonotope, columns: Floats) -> None:
    """And find their extent."""
    size = len(set_.states)
    count = set_.ring[0].count
    packs = set_.scratch.packs
    for at in range(0, count, len(zero)):
        for i in range(size):
            store(packs, (i, 0), _combination(zero, columns[:, i], set_.generators, at, size))
        for i in range(size):
            store(set_.generators, (i, at), load_as(zero, packs, (i, 0)))
    for i in range(size):
        sums = zero
        for at in range(0, count, len(zero)):
            sums = sums + abs(load_as(zero, set_.generators, (i, at)))
        set_.extent[i] = up(total(sums))


@inlined
def map_by(set_: Zonotope, flow: IntervalMatrix) -> None:
    """The image under any matrix within `flow`. A product with its middle rounds n times."""
    size = len(set_.states)
    _, _, boxed, whole, centre = set_.scratch
    for at in range(0, size, QUAD):
        unmapped = load_quad(set_.box, (at,)) + abs(load_quad(set_.segment, (at,)))
        sizes = abs(load_quad(set_.centre, (at,))) + load_quad(set_.extent, (at,))
        sizes = up(sizes + load_quad(set_.ellipsoid.radii, (at,)) + unmapped)
        store(whole, (at,), sizes)
        store(boxed, (at,), up(unmapped + size * UNIT * sizes))
        store(centre, (at,), load_quad(set_.centre, (at,)))
        store(set_.segment, (at,), fill_quad(0.0))
    for at in range(0, size, QUAD):
        store(
            set_.box, (at,), sizes_times(flow.middle, at, boxed, size) + times(flow.radius, at, whole, size)
        )
        store(set_.centre, (at,), times(flow.middle, at, centre, size))
    if set_.ring[0].count <= QUAD:
        _map_generators(fill_quad(0.0), set_, flow.middle)
    else:
        _map_generators(fill_half(0.0), set_, flow.middle)
    if set_.ring[0].has_ellipsoid:
        transform(set_.ellipsoid, flow.middle, size)


@inlined
def add_box(set_: Zonotope, box: Floats, weight: float) -> None:
    set_.ring[0].is_point = False
    for at in range(0, len(set_.states), QUAD):
        store(set_.box, (at,), load_quad(set_.box, (at,)) + weight * load_quad(box, (at,)))


@inlined
def add_segment(set_: Zonotope, direction: Floats, weight: float) -> None:
    """One that is small, or old: it is not kept as a generator."""
    set_.ring[0].is_point = False
    for i in range(len(set_.states)):
        segment = weight * direction[i]
        set_.box[i] += abs(set_.segment[i]) + UNIT * abs(segment)
        set_.segment[i] = segment


@inlined
def add_to_centre(set_: Zonotope, direction: Floats, weight: float, weight_size: float) -> None:
    """The weight is right to 6 roundings of `weight_size`."""
    set_.ring[0].is_point = False
    set_.ring[0].has_centre = True
    for at in range(0, len(set_.states), QUAD):
        entries = load_quad(direction, (at,))
        centre = load_quad(set_.centre, (at,)) + weight * entries
        store(set_.centre, (at,), centre)
        store(
            set_.box,
            (at,),
            load_quad(set_.box, (at,)) + UNIT * (abs(centre) + 7 * weight_size * abs(entries)),
        )


@inlined
def _put(set_: Zonotope, place: int, direction: Floats, weight: float) -> None:
    """Write a generator. The caller keeps the extent."""
    for i in range(len(set_.states)):
        set_.generators[i, place] = weight * direction[i]
        set_.box[i] += UNIT * abs(set_.generators[i, place])


@kernel
def _retire(set_: Zonotope, place: int) -> None:
    """A generator becomes the segment, after `reduce` has taken the last one."""
    reduce(set_)
    add_segment(set_, set_.generators[:, place], 1.0)


@inlined
def add_generator(set_: Zonotope, direction: Floats, weight: float) -> None:
    """In a full ring, the oldest makes way."""
    ring = set_.ring[0]
    size = len(set_.states)
    capacity = set_.generators.shape[1]
    place = ring.last + 1 if ring.count and ring.last + 1 < capacity else 0
    if ring.count == capacity:
        _retire(set_, place)
    elif place % half_width() == 0:
        for i in range(size):
            store(set_.generators, (i, place), fill_half(0.0))
    ring.is_point = False
    ring.last = place
    ring.count = min(ring.count + 1, capacity)
    ring.anchor_weight = ring.last_weight
    ring.last_weight = weight
    ring.gap = math.inf
    _put(set_, place, direction, weight)
    for i in range(size):
        set_.extent[i] = up(set_.extent[i] + abs(set_.generators[i, place]))


@inlined
def _merge_into_last(set_: Zonotope, direction: Floats, weight: float) -> bool:
    """Add a generator to the last one, if that is w times the same direction, plus a residual for the box."""
    ring = set_.ring[0]
    size = len(set_.states)
    residual = set_.scratch.vector
    is_parallel = ring.count > 0
    for i in range(size if is_parallel else 0):
        part = ring.last_weight * direction[i]
        residual[i] = abs(set_.generators[i, ring.last] - part) + UNIT * abs(part)
        is_parallel &= residual[i] <= _PARALLEL * set_.extent[i]
    if is_parallel:
        ring.last_weight = up(ring.last_weight + weight)
        _put(set_, ring.last, direction, ring.last_weight)
        for i in range(size):
            set_.box[i] += residual[i]
            set_.extent[i] = up(up(set_.extent[i] + weight * abs(direction[i]) + residual[i]))
    return is_parallel


@inlined
def _share_out_last(set_: Zonotope, direction: Floats, weight: float, theta: float) -> bool:
    """Add a generator in place of the last one, g, if that lies closely between the anchor and the new one.

    For any alpha and beta, g = alpha anchor + beta direction + e. The residual e goes into the box.
    """
    ring = set_.ring[0]
    if not (ring.gap + theta <= _SPACING and ring.last_weight < _MOST_GROWTH * ring.anchor_weight):
        return False
    anchor = (ring.last if ring.last else set_.generators.shape[1]) - 1
    beta = ring.last_weight * (ring.gap / (ring.gap + theta))
    alpha = max(ring.last_weight - beta, 0.0) / ring.anchor_weight
    ring.anchor_weight *= 1 + alpha
    ring.last_weight = up(weight + beta)
    ring.gap += theta
    for i in range(len(set_.states)):
        old = set_.generators[i, ring.last]
        behind = alpha * set_.generators[i, anchor]
        ahead = beta * direction[i]
        set_.generators[i, anchor] += behind
        rounding = 4 * UNIT * (abs(old) + abs(behind) + abs(ahead) + abs(set_.generators[i, anchor]))
        set_.box[i] += abs(old - behind - ahead) + rounding
        kept = up(set_.extent[i]) - abs(old)
        set_.extent[i] = up(kept + abs(behind) + ring.last_weight * abs(direction[i]))
    _put(set_, ring.last, direction, ring.last_weight)
    return True


@inlined
def add_pair(
    set_: Zonotope, older: Floats, older_weight: float, newer: Floats, newer_weight: float, theta: float
) -> None:
    """Add the two generators that an input leaves behind on a step, whose h |A| is theta.

    From step to step they fan out slowly, so most can join their neighbours.
    """
    if not _merge_into_last(set_, older, older_weight):
        add_generator(set_, older, older_weight)
    if not _share_out_last(set_, newer, newer_weight, theta):
        add_generator(set_, newer, newer_weight)
        set_.ring[0].gap = theta


@inlined
def reduce(set_: Zonotope) -> None:
    """Move the box and the segment into the ellipsoid.

    They may stay while they are tiny and there is none yet. Its radii wrap until `enlarge` tightens them.
    """
    size = len(set_.states)
    is_negligible = not set_.ring[0].has_ellipsoid
    for i in range(size):
        is_negligible &= set_.box[i] + abs(set_.segment[i]) <= _NEGLIGIBLE * set_.extent[i] + 2.0**60 * TINY
    if is_negligible:
        return
    set_.ring[0].has_ellipsoid = True
    scales = set_.ellipsoid.scales
    largest = 0.0
    for i in range(size):
        set_.box[i] = up(set_.box[i])
        scales[i] = max(scales[i], set_.extent[i] + abs(set_.centre[i]))
        largest = max(largest, scales[i] / set_.weights[i])
    for i in range(size):
        scales[i] = max(scales[i], _LEAST_SCALE * largest * set_.weights[i])
    enlarge(set_.ellipsoid, set_.box, set_.segment, _LEAST_SHARE, size)
    for i in range(size):
        set_.box[i] = 0.0
        set_.segment[i] = 0.0


@kernel
def _add_ellipsoid_support(radius: Floats, set_: Zonotope, readout: Readout) -> None:
    """sqrt(c Q c'), in units of the largest radius. Each of its terms rounds 2 n + 8 times."""
    size = len(set_.states)
    radii, shape, _, _ = set_.ellipsoid
    scaled = set_.scratch.quads
    largest = TINY
    for i in range(size):
        largest = larger(largest, radii[i])
    for at in range(0, readout.height, QUAD):
        for j in range(size):
            store(scaled, (j, 0), load_quad(readout.rows, (j, at)) * (radii[j] * (1 / largest)))
        sizes = fill_quad(0.0)
        square = fill_quad(0.0)
        for j in range(size):
            sizes += abs(load_quad(scaled, (j, 0)))
            square += load_quad(scaled, (j, 0)) * times(scaled, 0, shape[j], size)
        reach = largest * root(up(abs(square) + (2 * size + 8) * UNIT * sizes * sizes))
        store(radius, (at,), load_quad(radius, (at,)) + reach)


@inlined
def find_mixed_rows(readout: Readout, states: Sized) -> None:
    """After its rows have changed."""
    readout.mixed[0] = 0
    for row in range(len(states), readout.height):
        entries = 0
        for j in range(len(states)):
            entries += readout.rows[j, row] != 0
        readout.is_single[row] = entries <= 1
        if entries > 1:
            readout.mixed[0] += 1
            readout.mixed[readout.mixed[0]] = row


@inlined
def support(middle: Floats, radius: Floats, set_: Zonotope, readout: Readout) -> None:
    """Each row, applied to any point of the set, is within `radius` of `middle`.

    The radius is not yet rounded up. A row's product with a vector rounds n times. Until the ring is full,
    the ellipsoid holds only remainders, and its bounding box will do.
    """
    size = len(set_.states)
    rows = readout.rows
    count = set_.ring[0].count
    is_full = count == set_.generators.shape[1]
    boxed = set_.scratch.vector
    for at in range(0, size, QUAD):
        rounding = size * UNIT * (load_quad(set_.extent, (at,)) + abs(load_quad(set_.centre, (at,))))
        own = load_quad(set_.box, (at,)) + abs(load_quad(set_.segment, (at,))) + rounding
        store(boxed, (at,), up(own if is_full else own + load_quad(set_.ellipsoid.radii, (at,))))
    zero = fill_quad(0.0)
    identity = size // QUAD * QUAD
    for at in range(0, identity, QUAD):
        store(radius, (at,), load_quad(set_.extent, (at,)) + load_quad(boxed, (at,)))
        store(middle, (at,), load_quad(set_.centre, (at,)))
    for at in range(identity, readout.height, QUAD):
        is_single = load_quad(readout.is_single, (at,))
        single = if_less(zero, is_single, sizes_times(rows, at, set_.extent, size), zero)
        store(radius, (at,), single + sizes_times(rows, at, boxed, size))
        store(middle, (at,), times(rows, at, set_.centre, size) if set_.ring[0].has_centre else zero)
    for k in range(1, readout.mixed[0] + 1):
        row = readout.mixed[k]
        if count <= QUAD:
            radius[row] += _reach(zero, rows[:, row], set_)
        else:
            radius[row] += _reach(fill_half(0.0), rows[:, row], set_)
    if is_full:
        _add_ellipsoid_support(radius, set_, readout)
