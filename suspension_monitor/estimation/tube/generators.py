"""A store of zonotopes: for each set, a ring of generators that flows map and inputs add to.

The ring has a fixed capacity. What it cannot keep is handed back as an `Excess`, which the caller must
enclose. The caller also pays for the rounding of the products in `inject` and in supports.py.

That rounding goes by the stored set. Sharing a generator out makes it reach further along a state than X,
the carried support plus the excess: by |alpha anchor| + |beta b0| at most. As beta b0 = g - alpha anchor - e,
and X holds each of anchor, g and e, the stored set stays within (2 alpha + 3) X. So those roundings count
STORED times.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.matrices import USUAL_SIZE
from ..arithmetic.packs import PACK, fill, store
from ..arithmetic.room import aligned_zeros
from ..arithmetic.rounding import TINY, UNIT, up

CAPACITY = 33 * PACK
_MOST_ALPHA = 8
STORED = 2 * _MOST_ALPHA + 4
_COUNT, _LAST, _BUFFER = range(3)
_LAST_WEIGHT, _ANCHOR_WEIGHT, _GAP = range(3)


class Sets(NamedTuple):
    """One zonotope for each source. The anchor is the generator before the last."""

    generators: Floats  # one of two buffers, set, state, generator; zeros fill the last pack in use
    cursors: Integers  # set; _COUNT, _LAST, _BUFFER
    newest: Floats  # set; _LAST_WEIGHT, _ANCHOR_WEIGHT, and the _GAP in h |A| between the two
    directions: Floats  # the last generator is its weight times this; NaN until something is injected


class Excess(NamedTuple):
    """[-box, box] + [-1, 1] segment, which `inject` adds to. The box is not yet rounded up."""

    box: Floats
    segment: Floats


def new_sets(shape: tuple[int, ...], size: int, columns: int) -> Sets:
    """The last of `shape` counts the sets of one store. They may start with this many `columns`."""
    *stores, count = shape
    generators = aligned_zeros((*stores, 2, count, size, PACK * math.ceil(max(CAPACITY, columns) / PACK)))
    cursors, newest = np.zeros((*shape, _BUFFER + 1), np.int64), np.zeros((*shape, _GAP + 1))
    return Sets(generators, cursors, newest, np.zeros((*shape, size)))


@inlined
def store_at(stores: Sets, k: int) -> Sets:
    return Sets(stores.generators[k], stores.cursors[k], stores.newest[k], stores.directions[k])


@kernel
def start_sets(sets: Sets, columns: Floats, owners: Integers) -> None:
    """Empty the store, and give each column to the set that owns it."""
    sets.cursors.fill(0)
    sets.newest.fill(0.0)
    sets.directions.fill(math.nan)
    for column in range(len(owners)):
        place = _next_place(sets, owners[column])
        for i in range(len(columns)):
            sets.generators[0, owners[column], i, place] = columns[i, column]


@inlined
def is_full(sets: Sets, s: int) -> bool:
    return sets.cursors[s, _COUNT] == sets.generators.shape[3]


@inlined
def generators_of(sets: Sets, s: int) -> tuple[Floats, Floats, int]:
    """Those of the set, the other buffer, and their count."""
    buffer = sets.cursors[s, _BUFFER]
    return sets.generators[buffer, s], sets.generators[1 - buffer, s], sets.cursors[s, _COUNT]


@inlined
def swap_buffers(sets: Sets, s: int) -> None:
    """A map ends with this. Once more takes it back, if nothing has been injected since."""
    sets.cursors[s, _BUFFER] = 1 - sets.cursors[s, _BUFFER]


@inlined
def interrupt(sets: Sets, s: int) -> None:
    """Say that the set was mapped without an `inject`, so that the next one starts afresh."""
    sets.directions[s, 0] = math.nan


@inlined
def _next_place(sets: Sets, s: int) -> int:
    """Make the place after the last generator the last. A new pack is cleared in both buffers."""
    cursors, capacity = sets.cursors[s], sets.generators.shape[3]
    place = cursors[_LAST] + 1 if cursors[_COUNT] and cursors[_LAST] + 1 < capacity else 0
    if cursors[_COUNT] == place and place % PACK == 0:
        for i in range(sets.generators.shape[2]):
            store(sets.generators, (0, s, i, place), fill(0.0))
            store(sets.generators, (1, s, i, place), fill(0.0))
    cursors[_LAST], cursors[_COUNT] = place, min(cursors[_COUNT] + 1, capacity)
    return place


@inlined
def _push(sets: Sets, s: int, excess: Excess) -> int:
    """Free the place after the last generator, and return it. What stood there becomes the segment."""
    generators, (box, segment) = sets.generators[sets.cursors[s, _BUFFER], s], excess
    was_full = is_full(sets, s)
    place = _next_place(sets, s)
    for i in range(len(box) if was_full else 0):
        box[i], segment[i] = box[i] + abs(segment[i]), generators[i, place]
    return place


@kernel
def inject(
    sets: Sets,
    s: int,
    direction: Floats,
    flow: Floats,
    weights: tuple[float, float],
    theta: float,
    longest: float,
    excess: Excess,
) -> None:
    """Add the generators F b0 and b0, each times its weight, for the flow F and the direction b0.

    `theta` is the sub-step's h |A|, and `longest` the most of that between two generators that are kept.

    The first joins the last generator if that had the same direction. Where sub-steps are short, that
    one is then shared out between its neighbours: g = alpha anchor + beta b0 + e for any alpha and beta,
    and e, which is of second order, goes into the box.
    """
    if len(direction) == USUAL_SIZE:
        _inject(sets, s, direction, flow, (weights[0], weights[1], theta, longest), excess, USUAL_SIZE)
    else:
        _inject(sets, s, direction, flow, (weights[0], weights[1], theta, longest), excess, len(direction))


@inlined
def _inject(
    sets: Sets,
    s: int,
    direction: Floats,
    flow: Floats,
    numbers: tuple[float, float, float, float],
    excess: Excess,
    size: int,
) -> None:
    early, late, theta, longest = numbers
    box, newest, previous = excess.box, sets.newest[s], sets.directions[s]
    generators, last = sets.generators[sets.cursors[s, _BUFFER], s], sets.cursors[s, _LAST]
    is_same = sets.cursors[s, _COUNT] > 0
    for i in range(size):
        is_same = is_same and previous[i] == direction[i]
        previous[i] = direction[i]
    if not is_same:
        last, newest[_LAST_WEIGHT], newest[_GAP] = _push(sets, s, excess), 0.0, math.inf
    middle = up(newest[_LAST_WEIGHT] + early)
    for i in range(size):
        moved = 0.0
        for j in range(size):
            moved += flow[i, j] * (direction[j] * middle)
        generators[i, last] = moved

    alpha, beta, anchor = 0.0, 0.0, (last if last else generators.shape[1]) - 1
    if newest[_GAP] + theta <= longest and middle < _MOST_ALPHA * newest[_ANCHOR_WEIGHT]:
        beta = middle * (newest[_GAP] / (newest[_GAP] + theta))
        alpha = max(middle - beta, 0.0) / newest[_ANCHOR_WEIGHT]
        for i in range(size):
            old, behind, ahead = generators[i, last], alpha * generators[i, anchor], beta * direction[i]
            rounding = 4 * UNIT * (abs(old) + abs(behind) + abs(ahead) + abs(generators[i, anchor]))
            box[i] += abs(old - behind - ahead) + rounding
            generators[i, anchor] += behind
        newest[_ANCHOR_WEIGHT], newest[_GAP] = newest[_ANCHOR_WEIGHT] * (1 + alpha), newest[_GAP] + theta
    else:
        last, newest[_ANCHOR_WEIGHT], newest[_GAP] = _push(sets, s, excess), middle, theta
    newest[_LAST_WEIGHT] = up(late + beta)
    for i in range(size):
        generators[i, last] = direction[i] * newest[_LAST_WEIGHT]
        box[i] += UNIT * abs(generators[i, last]) + TINY
