"""The method `tight`: solve the problem again to high order, and bound only what is left over.

On each sub-step the exact solution x stays near a polynomial z. The remainder r = x - z at the start
of each sub-step lies in an ellipsoid. Over one sub-step with transition matrix Phi,

    r_next = Phi r + (local error of z) + (z at its end - the next z at its start).

series.py bounds the local error, and the last term is measured. So the starts may be any numbers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..arithmetic.arena import Arena, copy_into, empty, full, mark, release
from ..arithmetic.jit import chaining, inlined, kernel
from ..arithmetic.packs import PACK, fill, load, store
from ..arithmetic.rounding import up
from .bands import Band, add_tails, apply_rows
from .ellipsoid import RELATIVE_SCALE, WORK_MATRICES, Ellipsoid, add_drift, advance
from .mesh import Stretch, padded
from .series import EXP, PHI, amplify, defect, end_rounding, end_value, expand
from .system import Terms
from .transitions import Flows, Operator

# The rows of a track. It is one block, so that a tube can stack one for each of its cells.
_START = 0  # of the next sub-step
_DONE = 1  # its first number counts the sub-steps so far
_RADII = 2  # from here on, the remainder's `Ellipsoid`
_SCALES = 3
_SHAPE = 4  # and all further rows


class Ends(NamedTuple):
    """At each sub-step's end, the exact state is within `radius` of `value`: far closer than its band."""

    value: Floats  # state, sub-step
    radius: Floats


class _Work(NamedTuple):
    tails: Floats  # of z, on one pack of sub-steps
    recent: Floats  # for `amplify`
    local: Floats  # state, sub-step: the local error of z
    jump: Floats  # state, sub-step: z at its end - the next z at its start
    box: Floats  # what one sub-step adds to the remainder
    no_segment: Floats  # zeros


def new_tracks(shape: tuple[int, ...], size: int) -> Floats:
    """A track is what `follow` carries from stretch to stretch: the next start, and the remainder's set."""
    return np.zeros((*shape, _SHAPE + size, size))


@inlined
def start_track(track: Floats, x0: Floats) -> None:
    track.fill(0.0)
    copy_into(track[_START], x0)


@chaining
def follow(
    arena: Arena, operator: Operator, stretch: Stretch, flows: Flows, track: Floats
) -> tuple[Band, Ends]:
    """The exact solution and its outputs on the next stretch, and its states at each sub-step's end."""
    terms = operator.terms
    size = len(operator.weights)
    count = stretch.order + 1
    substeps = padded(stretch)
    height = len(terms.starts) - 1
    band = Band(empty(arena, (height, count, substeps)), empty(arena, (height, substeps)))
    ends = Ends(empty(arena, (size, substeps)), empty(arena, (size, substeps)))
    marked = mark(arena)
    shared = empty(arena, (terms.pairs_in_a, PACK))
    _solve(band.polynomial[:size], ends.value, track[_START], flows.matrices, terms, stretch, shared)
    remainder = Ellipsoid(
        track[_RADII], track[_SHAPE:], track[_SCALES], empty(arena, (WORK_MATRICES, size, size))
    )
    work = _Work(
        tails=empty(arena, (size, count, PACK)),
        recent=empty(arena, (size, 2 * PACK)),
        local=empty(arena, (size, substeps)),
        jump=empty(arena, (size, substeps)),
        box=empty(arena, (size,)),
        no_segment=full(arena, (size,), 0.0),
    )
    _bound(band, ends, remainder, track[_DONE, 0], operator, stretch, flows, work)
    track[_DONE, 0] += len(stretch.edges) - 1
    release(arena, marked)
    apply_rows(arena, band, size, terms, stretch.models, band, size, stretch.order)
    return band, ends


@kernel
def _solve(
    z: Floats, ends: Floats, start: Floats, flows: Floats, terms: Terms, stretch: Stretch, shared: Floats
) -> None:
    """Chain the sub-steps' affine maps from `start`, which moves to the end, and expand about each start."""
    size, substeps = ends.shape
    models = stretch.models
    used = len(stretch.edges) - 1
    for at in range(0, substeps, PACK):
        for i in range(size):
            store(z, (i, 0, at), fill(0.0))
        expand(z, at, terms, shared, models, at, True)
        for i in range(size):
            store(ends, (i, at), end_value(z, i, at))
        for substep in range(at, min(at + PACK, used)):
            for i in range(size):
                total = ends[i, substep]
                for j in range(size):
                    total += flows[substep, i, j] * start[j]
                ends[i, substep] = total
            for i in range(size):
                z[i, 0, substep] = start[i]
                start[i] = ends[i, substep]
        expand(z, at, terms, shared, models, at, True)


@kernel
def _bound(
    band: Band,
    ends: Ends,
    remainder: Ellipsoid,
    done: float,  # the sub-steps of earlier stretches
    operator: Operator,
    stretch: Stretch,
    flows: Flows,
    work: _Work,
) -> None:
    """radius = exp(N) |r| + local error bounds |x - z| on the whole of each sub-step."""
    terms = operator.terms
    weights = operator.weights
    models = stretch.models
    order = stretch.order
    z, radius = band
    size = len(weights)
    used = len(stretch.edges) - 1
    tails, recent, local, jump, box, no_segment = work
    for at in range(0, radius.shape[1], PACK):
        add_tails(tails, z, 1.0, True, at)
        for i in range(size):
            store(radius, (i, at), fill(0.0))
            store(local, (i, at), defect(terms, i, models, tails, True, at))
            store(
                jump, (i, at), abs(end_value(z, i, at) - load(ends.value, (i, at))) + end_rounding(tails, i)
            )
        # The local error is phi(N) sup |D|.
        amplify(local, PHI, terms, models, weights, order, recent, at)
        for substep in range(at, min(at + PACK, used)):
            for i in range(size):
                radius[i, substep] = remainder.radii[i]
                box[i] = local[i, substep] + jump[i, substep]
                remainder.scales[i] = max(remainder.scales[i], RELATIVE_SCALE * abs(z[i, 0, substep]))
            add_drift(box, remainder.radii, flows.errors[substep], weights)
            # A share of at least 1/k costs a factor sqrt(k) at most, whatever the heuristic makes of it.
            advance(remainder, flows.matrices[substep], box, no_segment, 1 / (done + substep + 1))
            for i in range(size):
                ends.radius[i, substep] = remainder.radii[i]
        # So far `radius` bounds |r| as each sub-step starts.
        amplify(radius, EXP, terms, models, weights, order, recent, at)
        for i in range(size):
            store(radius, (i, at), up(load(radius, (i, at)) + load(local, (i, at))))
