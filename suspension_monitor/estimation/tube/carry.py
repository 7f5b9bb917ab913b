"""The kernels that move the zonotopes of zonotopes.py over each sub-step of a slim pack."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats, Integers
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.matrices import USUAL_SIZE, times
from ..arithmetic.packs import fill_slim, load_as, store
from ..arithmetic.room import view
from ..arithmetic.rounding import larger, up
from ..flow.ellipsoid import Ellipsoid, Ellipsoids, advance
from .axes import END, START
from .generators import Excess, Sets, inject
from .roles import MOVES, SENSED, SLOW, WAY
from .step_bounds import STRIDE, Step
from .supports import carry_over, fill_in_supports, map_by

_LEAST_SHARE = 1e-12
_ITERATIONS = 4
_HEADROOM = 1.001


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
    dropped: Floats  # per set: whether it is no longer followed. Its supports are then infinite


class Records(NamedTuple):
    """What `carry` finds on each lane of a pack, which is the last index."""

    supports: Floats  # set, end of the lane, row: of the generators, before any are added
    radii: Floats  # set, end of the lane, state: of the ellipsoid
    inputs: Floats  # set: U


class Scratch(NamedTuple):
    """For one lane."""

    readout: Floats  # see supports.py
    supports: Floats
    extents: Floats  # set, state: X
    vectors: Floats  # five of the states' size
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
    roles, found, inputs, vectors = drives.roles, scratch.supports, scratch.inputs, scratch.vectors
    direction, pushed, box, segment, guest = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    # The start's excess is only rounding. A set that always counts can take it, which saves an ellipsoid.
    host = 0
    for s in range(len(roles) - 1, 0, -1):
        host = s if roles[s, MOVES] and roles[s, SLOW] < 0 else host
    guest.fill(0.0)
    for lane in range(min(len(fill_slim(0.0)), len(lanes.widths) - at)):
        flow = view(lanes.flows, (at + lane) * size * size, (size, size))
        _read_rows(scratch, step, roles, lane, size)
        for s in range(len(roles)):
            if roles[s, MOVES] and not drives.dropped[s]:
                fill_in_supports(found[s, START], sets, s, scratch.readout)
                map_by(found[s, END], sets, s, flow, scratch.readout)
                for i in range(size):
                    scratch.extents[s, i] = found[s, START, i] + ellipsoids.radii[s, i]
                for row in range(found.shape[2]):
                    records.supports[s, START, row, lane] = found[s, START, row]
                    records.supports[s, END, row, lane] = found[s, END, row]
        _bound_inputs(scratch, ellipsoids.radii, drives, step, at, lane, size)

        for s in range(len(roles)):
            records.inputs[s, lane], radii, extent = inputs[s], ellipsoids.radii[s], scratch.extents[s]
            if not roles[s, MOVES] or drives.dropped[s]:
                continue
            for i in range(size):
                records.radii[s, START, i, lane], direction[i] = radii[i], step.rows[i, size + s, lane]
                ellipsoids.scales[s, i] = max(ellipsoids.scales[s, i], extent[i])
                box[i] = _dot(step.drift, i, lane, extent, size) + step.spill[i, s, lane] * inputs[s]
                box[i], segment[i] = box[i] + (guest[i] if s == host else 0.0), 0.0
            if s:
                weight = up(0.5 * lanes.widths[at + lane] * inputs[s])
                theta, excess = lanes.norm[at + lane], Excess(box, segment)
                inject(sets, s, direction, flow, weight, theta, lanes.longest, excess)
                times(pushed, flow, direction, size)
                carry_over(
                    found[s, START], found[s, END], sets, s, scratch.readout, direction, pushed, weight, size
                )
            else:
                for row in range(found.shape[2]):
                    found[s, START, row] = found[s, END, row]
            if not s and host:
                for i in range(size):
                    guest[i] = box[i]
                continue
            for i in range(size):
                box[i] = up(box[i])
            ellipsoid = Ellipsoid(radii, ellipsoids.shapes[s], ellipsoids.scales[s], ellipsoids.work)
            advance(ellipsoid, flow, box, segment, _LEAST_SHARE)
            for i in range(size):
                records.radii[s, END, i, lane] = radii[i]


@inlined
def _read_rows(scratch: Scratch, step: Step, roles: Integers, lane: int, size: int) -> None:
    """A row that has changed since the last lane loses its supports."""
    readout = scratch.readout
    for row in range(size, readout.shape[1]):
        is_same = True
        for j in range(size):
            is_same, readout[j, row] = (
                is_same & (readout[j, row] == step.rows[row, j, lane]),
                step.rows[row, j, lane],
            )
        for s in range(0 if is_same else len(roles)):
            if roles[s, MOVES]:
                scratch.supports[s, START, row] = math.nan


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
    (gains, bases, roles, _), inputs, known = drives, scratch.inputs, scratch.known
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
    """The lines of the slim pack from `at`: the supports, with the ellipsoid and what happens within a lane."""
    if records.radii.shape[2] == USUAL_SIZE:
        _complete(out, records, step, at, USUAL_SIZE)
    else:
        _complete(out, records, step, at, records.radii.shape[2])


@inlined
def _complete(out: Floats, records: Records, step: Step, at: int, size: int) -> None:
    zero, height = fill_slim(0.0), out.shape[2]
    bend, rows = (
        view(step.bend, 0, (height, size, STRIDE)),
        view(step.rows, 0, (height, step.rows.shape[1], STRIDE)),
    )
    for s in range(len(out)):
        supports, radii = (
            view(records.supports[s], 0, (2, height, STRIDE)),
            view(records.radii[s], 0, (2, size, STRIDE)),
        )
        inputs = load_as(zero, records.inputs, (s, 0))
        for row in range(height):
            both = load_as(zero, step.direct, (row, s, 0)) * inputs
            for j in range(size):
                extent = load_as(zero, supports, (START, j, 0)) + load_as(zero, radii, (START, j, 0))
                both += load_as(zero, bend, (row, j, 0)) * extent
            early = both + load_as(zero, supports, (START, row, 0))
            late = (
                both
                + load_as(zero, supports, (END, row, 0))
                + load_as(zero, step.local, (row, s, 0)) * inputs
            )
            if row < size:
                early, late = (
                    early + load_as(zero, radii, (START, row, 0)),
                    late + load_as(zero, radii, (END, row, 0)),
                )
            else:
                for j in range(size):
                    entry = abs(load_as(zero, rows, (row, j, 0)))
                    early += entry * load_as(zero, radii, (START, j, 0))
                    late += entry * load_as(zero, radii, (END, j, 0))
            store(out, (s, START, row, at), up(early))
            store(out, (s, END, row, at), up(late))
