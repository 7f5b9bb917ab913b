"""The kernels that move the zonotopes of zonotopes.py over each sub-step of a pack."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.matrices import USUAL_SIZE
from ..arithmetic.packs import PACK, fill, load, store
from ..arithmetic.rounding import larger, up
from ..flow.ellipsoid import WORK_MATRICES, Ellipsoid, advance
from .axes import END, START
from .generators import Excess, Sets, inject, map_by, supports
from .step_bounds import Step

_LEAST_SHARE = 1e-12
_ITERATIONS = 4
_HEADROOM = 1.001

# What a set is. SENSED: the row that its channel senses, or -1. SCALE: the signal that its width is
# multiplied by. MOVES: whether it ever reaches a state. SOURCE: who is blamed for it. A slow error can be
# bounded in two ways, each by sets of its own: for those, SLOW counts the errors from 0, and WAY is 0 or 1.
# For any other set SLOW is -1.
ROLES = 7
SENSED, IS_CONSTANT, SCALE, MOVES, SOURCE, SLOW, WAY = range(ROLES)


class Ellipsoids(NamedTuple):
    """For each set, the fields of the `Ellipsoid` that takes its excess. They share the workspace."""

    radii: Floats
    shapes: Floats
    scales: Floats
    work: Floats

    @classmethod
    def new(cls, shape: tuple[int, ...], size: int) -> Ellipsoids:
        radii, scales, shapes = (
            np.zeros((*shape, size)),
            np.zeros((*shape, size)),
            np.zeros((*shape, size, size)),
        )
        return cls(radii, shapes, scales, np.zeros((WORK_MATRICES, size, size)))


class Lanes(NamedTuple):
    flows: Floats
    widths: Floats  # h, of the lanes in use only
    norm: Floats  # h |A|
    longest: float  # see `inject`


class Drives(NamedTuple):
    """The input of set s obeys |w| <= gains[s] (bases[s] + the deviation of any row that it senses)."""

    gains: Floats  # set, lane
    bases: Floats
    roles: Integers  # set, role


class Records(NamedTuple):
    """What `carry` finds on each lane of a pack, which is the last index."""

    supports: Floats  # set, end of the lane, row: of the generators, before any are added
    radii: Floats  # set, end of the lane, state: of the ellipsoid
    inputs: Floats  # set: U


class Scratch(NamedTuple):
    """For one lane."""

    rows: Floats
    supports: Floats
    extents: Floats  # set, state: X
    vectors: Floats  # three of the states' size
    known: Floats
    inputs: Floats
    ways: Floats  # slow error, way


@inlined
def _dot(matrices: Floats, row: int, lane: int, vector: Floats, size: int) -> float:
    result = 0.0
    for j in range(size):
        result += matrices[row, j, lane] * vector[j]
    return result


@kernel
def carry(
    records: Records,
    sets: Sets,
    ellipsoids: Ellipsoids,
    step: Step,
    lanes: Lanes,
    drives: Drives,
    at: int,
    scratch: Scratch,
) -> None:
    if lanes.flows.shape[1] == USUAL_SIZE:
        _carry(records, sets, ellipsoids, step, lanes, drives, at, scratch, USUAL_SIZE)
    else:
        _carry(records, sets, ellipsoids, step, lanes, drives, at, scratch, lanes.flows.shape[1])


@inlined
def _carry(
    records: Records,
    sets: Sets,
    ellipsoids: Ellipsoids,
    step: Step,
    lanes: Lanes,
    drives: Drives,
    at: int,
    scratch: Scratch,
    size: int,
) -> None:
    roles, rows, found, inputs = drives.roles, scratch.rows, scratch.supports, scratch.inputs
    direction, box, segment = scratch.vectors[0], scratch.vectors[1], scratch.vectors[2]
    for lane in range(min(PACK, len(lanes.widths) - at)):
        flow = lanes.flows[at + lane]
        for row in range(size, len(rows)):
            for j in range(size):
                rows[row, j] = step.rows[row, j, lane]
        for s in range(len(roles)):
            if roles[s, MOVES]:
                supports(found[s, START], sets, s, rows)
                map_by(sets, s, flow)
                supports(found[s, END], sets, s, rows)
                for i in range(size):
                    scratch.extents[s, i] = found[s, START, i] + ellipsoids.radii[s, i]
                for row in range(len(rows)):
                    records.supports[s, START, row, lane] = found[s, START, row]
                    records.supports[s, END, row, lane] = found[s, END, row]
        _bound_inputs(scratch, ellipsoids.radii, drives, step, at, lane, size)

        for s in range(len(roles)):
            records.inputs[s, lane], radii, extent = inputs[s], ellipsoids.radii[s], scratch.extents[s]
            if not roles[s, MOVES]:
                continue
            for i in range(size):
                records.radii[s, START, i, lane], direction[i] = radii[i], step.rows[i, size + s, lane]
                ellipsoids.scales[s, i] = max(ellipsoids.scales[s, i], extent[i])
                box[i] = _dot(step.drift, i, lane, extent, size) + step.spill[i, s, lane] * inputs[s]
                segment[i] = 0.0
            if s:
                weight = up(0.5 * lanes.widths[at + lane] * inputs[s])
                theta, excess = lanes.norm[at + lane], Excess(box, segment)
                inject(sets, s, direction, flow, weight, theta, lanes.longest, excess)
            for i in range(size):
                box[i] = up(box[i])
            ellipsoid = Ellipsoid(radii, ellipsoids.shapes[s], ellipsoids.scales[s], ellipsoids.work)
            advance(ellipsoid, flow, box, segment, _LEAST_SHARE)
            for i in range(size):
                records.radii[s, END, i, lane] = radii[i]


@inlined
def _known_deviation(
    scratch: Scratch, radii: Floats, roles: Integers, step: Step, row: int, lane: int, size: int
) -> float:
    """How far the row deviates on this lane, but for what the sensing channels add during it."""
    ways, known = scratch.ways, 0.0
    for s in range(len(roles)):
        ways[s, 0], ways[s, 1] = 0.0, 0.0
    for s in range(len(roles)):
        near = larger(scratch.supports[s, START, row], scratch.supports[s, END, row])
        near += _dot(step.bend, row, lane, scratch.extents[s], size) + _dot(
            step.sweep, row, lane, radii[s], size
        )
        if roles[s, SENSED] < 0:
            near += (step.local[row, s, lane] + step.direct[row, s, lane]) * scratch.inputs[s]
        if roles[s, SLOW] < 0:
            known += near
        else:
            ways[roles[s, SLOW], roles[s, WAY]] += near
    for s in range(len(roles)):
        known += ways[s, 0] if ways[s, 0] < ways[s, 1] or ways[s, 1] != ways[s, 1] else ways[s, 1]
    return known


@inlined
def _bound_inputs(
    scratch: Scratch, radii: Floats, drives: Drives, step: Step, at: int, lane: int, size: int
) -> None:
    """Bounds U on each |w| over the lane.

    The true suprema obey U <= g + K U with g > 0 and K >= 0, since a channel moves what channels sense.
    Any U with U >= g + K U shows that K contracts, and so is at least the true one. Iterate with a little
    headroom, then check. If the check fails, all are infinite.
    """
    (gains, bases, roles), inputs, known = drives, scratch.inputs, scratch.known
    for s in range(len(roles)):
        inputs[s] = up(gains[s, at + lane] * up(bases[s, at + lane])) if roles[s, SENSED] < 0 else 0.0
    for s in range(len(roles)):
        if roles[s, SENSED] >= 0:
            near = _known_deviation(scratch, radii, roles, step, roles[s, SENSED], lane, size)
            known[s] = bases[s, at + lane] + near
    for sweep in range(_ITERATIONS + 1):
        holds = True
        for s in range(len(roles)):
            row, cause = roles[s, SENSED], known[s]
            if row < 0:
                continue
            for other in range(len(roles)):
                if roles[other, SENSED] >= 0:
                    cause += (step.local[row, other, lane] + step.direct[row, other, lane]) * inputs[other]
            needed = up(gains[s, at + lane] * up(cause))
            if not needed <= inputs[s]:
                inputs[s], holds = needed * (_HEADROOM + 0.01 * sweep * sweep), False
        if holds:
            return
    inputs.fill(math.inf)


@kernel
def complete(out: Floats, records: Records, step: Step, at: int) -> None:
    """The lines of the pack from `at`: the supports, with the ellipsoid and what happens within a lane."""
    size = records.radii.shape[2]
    for s in range(len(out)):
        for row in range(out.shape[2]):
            both = load(step.direct, (row, s, 0)) * load(records.inputs, (s, 0))
            for j in range(size):
                extent = load(records.supports, (s, START, j, 0)) + load(records.radii, (s, START, j, 0))
                both += load(step.bend, (row, j, 0)) * extent
            store(out, (s, START, row, at), both)
            store(out, (s, END, row, at), both + load(step.local, (row, s, 0)) * load(records.inputs, (s, 0)))
            for end in range(2):
                near = load(records.radii, (s, end, row, 0)) if row < size else fill(0.0)
                for j in range(0 if row < size else size):
                    near += abs(load(step.rows, (row, j, 0))) * load(records.radii, (s, end, j, 0))
                near += load(records.supports, (s, end, row, 0))
                store(out, (s, end, row, at), up(load(out, (s, end, row, at)) + near))
