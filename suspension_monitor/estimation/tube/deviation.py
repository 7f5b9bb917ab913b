"""The set of deviations from the nominal path: how far its rows reach on one frozen step, and where it goes.

It is the sum of an ellipsoid and, for each source s, a zonotope and one `steady` vector. The source's input
is w = centre + anything within `radius`. The radius adds generators. The centre adds to the steady vector,
which counts as it is for a curve, and times one unknown number in [-1, 1] for a constant parameter.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.jit import chaining, inlined, kernel
from ..arithmetic.room import Room, empty, full
from ..arithmetic.rounding import TINY, UNIT, larger, up
from ..flow.ellipsoid import Ellipsoid, advance
from ..flow.mesh import weighted_size
from .axes import END, START
from .frozen_step import Frozen, bound_step
from .generators import Excess, Sets, inject, interrupt, map_by, supports

_LEAST_SHARE = 1e-12
_SPACING = 0.35  # h |A| between two generators that are kept
_NEGLIGIBLE = 2.0**-40


class Deviation(NamedTuple):
    sets: Sets
    ellipsoid: Ellipsoid
    steady: Floats  # set, state
    first_curve: int  # the sets from here on are those of the curves


class Inputs(NamedTuple):
    """For each set, on one step."""

    centre: Floats
    radius: Floats
    size: Floats  # at least |w|


class Reach(NamedTuple):
    """For each row, on one step. The states come first, in place of their slopes."""

    lowest: Floats
    highest: Floats
    parts: Floats  # set, row: what each adds; an explanation
    supports: Floats  # end of the step, set, row
    steady: Floats  # set, state: at the end of the step
    vectors: Floats  # scratch: three of the states' size
    segments: Floats  # scratch: set, state
    identity: Floats


@chaining
def new_reach(room: Room, size: int, height: int, sets: int) -> Reach:
    identity = full(room, (size, size), 0.0)
    for i in range(size):
        identity[i, i] = 1.0
    return Reach(
        lowest=empty(room, (height,)),
        highest=empty(room, (height,)),
        parts=empty(room, (sets, height)),
        supports=empty(room, (2, sets, height)),
        steady=empty(room, (sets, size)),
        vectors=empty(room, (3, size)),
        segments=empty(room, (sets, size)),
        identity=identity,
    )


@inlined
def _dot(row: Floats, vector: Floats, count: int) -> float:
    total = 0.0
    for j in range(count):
        total += row[j] * vector[j]
    return total


@kernel
def _ellipsoid_support(ellipsoid: Ellipsoid, row: Floats, scaled: Floats) -> float:
    """sqrt(c Q c'). Scaled so that the terms' sizes add up to 1 at most; each has 2 n + 6 roundings."""
    size, largest, square = len(scaled), 0.0, 0.0
    for j in range(size):
        largest += abs(row[j]) * ellipsoid.radii[j]
    largest = up(largest)
    for j in range(size):
        scaled[j] = row[j] * ellipsoid.radii[j] / largest
    for j in range(size):
        if scaled[j] != 0:
            square += scaled[j] * _dot(ellipsoid.shape[j], scaled, size)
    return up(largest * math.sqrt(abs(square) + (2 * size + 6) * UNIT))


@kernel
def predict(
    reach: Reach, d: Deviation, inputs: Inputs, step: Frozen, weights: Floats, h: float, theta: float
) -> None:
    """The range of each row over the step. The zonotopes are left mapped by F: `commit`, or `unmap` them.

    A row's support is convex along the chord, so it is largest at an end. The rows' doubt pays for the
    rounding of their products, and `inside` for that of the states.
    """
    size, count, middle = len(weights), len(inputs.size), step.middle
    row_now, row_later, scaled = reach.vectors[0], reach.vectors[1], reach.vectors[2]
    for i in range(size):
        step.extent[i] = d.ellipsoid.radii[i]
    for s in range(count):
        supports(reach.supports[START, s], d.sets, s, middle)
        for i in range(size):
            step.extent[i] += reach.supports[START, s, i] + abs(d.steady[s, i])
    bound_step(step, weights, h, theta, inputs.size)
    for s in range(count):
        map_by(d.sets, s, step.flow)
        supports(reach.supports[END, s], d.sets, s, middle)
        for i in range(size):
            reach.steady[s, i] = _dot(step.flow[i], d.steady[s], size)

    for row in range(len(middle)):
        margin = 0.0
        for j in range(size):
            row_now[j], row_later[j] = middle[row, j] if row >= size else 1.0 if row == j else 0.0, 0.0
            margin += abs(row_now[j]) * step.inside[j] + (
                step.doubt[row, j] * step.largest[j] if row >= size else 0.0
            )
        for k in range(size):
            for j in range(size if row_now[k] != 0 else 0):
                row_later[j] += row_now[k] * step.flow[k, j]
        early, late = (
            _ellipsoid_support(d.ellipsoid, row_now, scaled),
            _ellipsoid_support(d.ellipsoid, row_later, scaled),
        )
        early_centre, late_centre, sizes = 0.0, 0.0, 0.0
        for s in range(count):
            push, direct = 0.0, middle[row, size + s] if row >= size else 0.0
            for j in range(size):
                push += row_now[j] * (h * middle[j, size + s])
            margin += step.doubt[row, size + s] * inputs.size[s] if row >= size else 0.0
            now = _dot(row_now, d.steady[s], size) + direct * inputs.centre[s]
            later = _dot(row_now, reach.steady[s], size) + (direct + push) * inputs.centre[s]
            own_early = reach.supports[START, s, row] + abs(direct) * inputs.radius[s]
            own_late = reach.supports[END, s, row] + (abs(direct) + abs(push)) * inputs.radius[s]
            if s >= d.first_curve:
                early_centre, late_centre, sizes = (
                    early_centre + now,
                    late_centre + later,
                    sizes + abs(now) + abs(later),
                )
            else:
                own_early, own_late = own_early + abs(now), own_late + abs(later)
            early, late, reach.parts[s, row] = early + own_early, late + own_late, max(own_early, own_late)
        margin += (count + 2) * UNIT * sizes
        early, late = up(early + margin), up(late + margin)
        reach.highest[row] = larger(early + early_centre, late + late_centre)
        reach.lowest[row] = -larger(early - early_centre, late - late_centre)


@kernel
def commit(
    d: Deviation, reach: Reach, inputs: Inputs, step: Frozen, weights: Floats, h: float, theta: float
) -> None:
    """After `predict`: make the set that of the step's end."""
    size, box, direction, ellipsoid = len(weights), step.behind, reach.vectors[0], d.ellipsoid
    negligible = _NEGLIGIBLE * weighted_size(step.largest, weights) + 2.0**60 * TINY
    for s in range(len(inputs.size)):
        for i in range(size):
            direction[i], reach.segments[s, i] = step.middle[i, size + s], 0.0
        for i in range(size):
            pushed = direction[i] + _dot(step.flow[i], direction, size)
            d.steady[s, i] = reach.steady[s, i] + pushed * (0.5 * h * inputs.centre[s])
        weight = up(0.5 * h * inputs.radius[s])
        added = up(weight * weighted_size(direction, weights))
        if added > negligible:
            inject(d.sets, s, direction, step.flow, weight, theta, _SPACING, Excess(box, reach.segments[s]))
        else:  # the norm of F is below 2
            interrupt(d.sets, s)
            for i in range(size):
                box[i] += 3 * added * weights[i]
    for i in range(size):
        box[i], ellipsoid.scales[i] = up(box[i]), max(ellipsoid.scales[i], step.extent[i])
    advance(ellipsoid, step.flow, box, reach.segments[0], _LEAST_SHARE)
    for s in range(1, len(inputs.size)):
        if weighted_size(reach.segments[s], weights) != up(0.0):
            for i in range(size):
                box[i] = 0.0
            advance(ellipsoid, reach.identity, box, reach.segments[s], _LEAST_SHARE)
