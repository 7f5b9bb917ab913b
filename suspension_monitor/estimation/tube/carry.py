"""The kernels that move the zonotopes of zonotopes.py over each sub-step of a slim pack."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats, Integers
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.matrices import USUAL_SIZE, times
from ..arithmetic.packs import QUAD, fill_slim, greater, load_as, load_quad, slim_width, store
from ..arithmetic.room import view
from ..arithmetic.rounding import larger, up
from ..flow.ellipsoid import Ellipsoid, Ellipsoids, advance
from .axes import END, START
from .generators import Excess, Sets, inject
from .inputs import Drives, bound_inputs, dot
from .roles import MOVES, SLOW
from .step_memory import Step
from .supports import carry_over, fill_in_supports, map_by

_LEAST_SHARE = 1e-12
VECTORS = 5
_DIRECTION, _PUSHED, _BOX, _SEGMENT, _GUEST = range(VECTORS)


class Lanes(NamedTuple):
    flows: Floats
    widths: Floats  # h, of the lanes in use only
    norm: Floats  # h |A|
    spacing: float  # the `longest` of `inject`


class Records(NamedTuple):
    """What `carry` finds on each lane of a pack, which is the last index."""

    supports: Floats  # set, end of the lane, row: of the generators, before any are added
    radii: Floats  # set, end of the lane, state: of the ellipsoid
    inputs: Floats  # set, end of the lane: U
    extents: Floats  # scratch: X, and the larger of that and X1; state


class Scratch(NamedTuple):
    """For one lane."""

    readout: Floats  # see supports.py
    supports: Floats
    extents: Floats  # set, state: X
    vectors: Floats  # VECTORS of the states' size
    feedback: Floats  # for `bound_inputs`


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
    roles, found, height = drives.roles, scratch.supports, records.supports.shape[2]
    # The start's excess is only rounding. A set that always counts can take it, which saves an ellipsoid.
    host = 0
    for s in range(len(roles) - 1, 0, -1):
        host = s if roles[s, MOVES] and roles[s, SLOW] < 0 else host
    guest, box, segment = scratch.vectors[_GUEST], scratch.vectors[_BOX], scratch.vectors[_SEGMENT]
    guest.fill(0.0)
    for lane in range(min(slim_width(), len(lanes.widths) - at)):
        flow = view(lanes.flows, (at + lane) * size * size, (size, size))
        _read_rows(scratch, step, roles, lane, size)
        for s in range(len(roles)):
            if roles[s, MOVES] and not drives.dropped[s]:
                fill_in_supports(found[s, START], height, sets, s, scratch.readout)
                map_by(found[s, END, :height], sets, s, flow, scratch.readout)
                for i in range(size):
                    scratch.extents[s, i] = found[s, START, i] + ellipsoids.radii[s, i]
                for row in range(height):
                    records.supports[s, START, row, lane] = found[s, START, row]
                    records.supports[s, END, row, lane] = found[s, END, row]
        bound_inputs(
            records.inputs,
            scratch.feedback,
            found,
            scratch.extents,
            ellipsoids.radii,
            drives,
            step,
            at,
            lane,
            size,
        )

        for s in range(len(roles)):
            if not roles[s, MOVES] or drives.dropped[s]:
                continue
            early, late = records.inputs[s, START, lane], records.inputs[s, END, lane]
            radii, extent, largest = ellipsoids.radii[s], scratch.extents[s], larger(early, late)
            for i in range(size):
                records.radii[s, START, i, lane] = radii[i]
                ellipsoids.scales[s, i] = max(ellipsoids.scales[s, i], extent[i])
                box[i] = dot(step.drift, i, lane, extent, size) + step.spill[i, s, lane] * largest
                box[i], segment[i] = box[i] + (guest[i] if s == host else 0.0), step.sag[i, s, lane] * largest
            if s:
                h, theta = lanes.widths[at + lane], lanes.norm[at + lane]
                weights = up(h * (2 * early + late) * (1 / 6)), up(h * (early + 2 * late) * (1 / 6))
                _add_input(sets, s, step, lane, flow, weights, (theta, lanes.spacing), scratch, size)
            else:
                for row in range(0, height, QUAD):
                    store(found, (s, START, row), load_quad(found, (s, END, row)))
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
def _add_input(
    sets: Sets,
    s: int,
    step: Step,
    lane: int,
    flow: Floats,
    weights: tuple[float, float],
    lengths: tuple[float, float],
    scratch: Scratch,
    size: int,
) -> None:
    vectors, found = scratch.vectors, scratch.supports[s]
    direction, pushed = vectors[_DIRECTION], vectors[_PUSHED]
    for i in range(size):
        direction[i] = step.rows[i, size + s, lane]
    inject(
        sets, s, direction, flow, weights, lengths[0], lengths[1], Excess(vectors[_BOX], vectors[_SEGMENT])
    )
    times(pushed, flow, direction, size)
    carry_over(found[START], found[END], sets, s, scratch.readout, direction, pushed, weights, size)


@inlined
def _read_rows(scratch: Scratch, step: Step, roles: Integers, lane: int, size: int) -> None:
    """A row that has changed since the last lane loses its supports."""
    readout = scratch.readout
    for row in range(size, len(step.rows)):
        is_same = True
        for j in range(size):
            is_same, readout[j, row] = (
                is_same & (readout[j, row] == step.rows[row, j, lane]),
                step.rows[row, j, lane],
            )
        for s in range(0 if is_same else len(roles)):
            if roles[s, MOVES]:
                scratch.supports[s, START, row] = math.nan


@kernel
def complete(out: Floats, records: Records, step: Step, at: int) -> None:
    """The lines of the slim pack from `at`: the supports, the ellipsoid, and what happens within a lane."""
    if records.radii.shape[2] == USUAL_SIZE:
        _complete(out, records, step, at, USUAL_SIZE)
    else:
        _complete(out, records, step, at, records.radii.shape[2])


@inlined
def _complete(out: Floats, records: Records, step: Step, at: int, size: int) -> None:
    zero, height = fill_slim(0.0), out.shape[2]
    curl, extents = (
        view(step.curl, 0, (height, size, slim_width())),
        view(records.extents, 0, (2, size, slim_width())),
    )
    bend, rows = (
        view(step.bend, 0, (height, size, slim_width())),
        view(step.rows, 0, (height, step.rows.shape[1], slim_width())),
    )
    for s in range(len(out)):
        supports, radii = (
            view(records.supports[s], 0, (2, height, slim_width())),
            view(records.radii[s], 0, (2, size, slim_width())),
        )
        first, last = load_as(zero, records.inputs, (s, START, 0)), load_as(zero, records.inputs, (s, END, 0))
        for j in range(size):
            before = load_as(zero, supports, (START, j, 0)) + load_as(zero, radii, (START, j, 0))
            after = load_as(zero, supports, (END, j, 0)) + load_as(zero, radii, (END, j, 0))
            store(extents, (0, j, 0), before)
            store(extents, (1, j, 0), greater(before, after))
        for row in range(height):
            both = load_as(zero, step.hump, (row, s, 0)) * greater(first, last)
            direct = load_as(zero, step.direct, (row, s, 0))
            for j in range(size):
                both += load_as(zero, bend, (row, j, 0)) * load_as(zero, extents, (0, j, 0))
                both += load_as(zero, curl, (row, j, 0)) * load_as(zero, extents, (1, j, 0))
            early = both + load_as(zero, supports, (START, row, 0)) + direct * first
            late = both + load_as(zero, supports, (END, row, 0)) + direct * last
            late += load_as(zero, step.local, (row, s, 0)) * greater(first, last)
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
