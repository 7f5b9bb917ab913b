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
from ..arithmetic.matrices import USUAL_SIZE, times
from ..arithmetic.packs import QUAD, Pack, fill_quad, greater, if_less, in_quads, load_quad, root, store
from ..arithmetic.room import Room, empty, full, view
from ..arithmetic.rounding import TINY, UNIT, up
from ..flow.ellipsoid import Ellipsoid, advance
from ..flow.mesh import weighted_size
from .axes import END, START
from .frozen_step import BEHIND, DOUBT, EXTENT, INSIDE, LARGEST, MIDDLE, Frozen, bound_step
from .generators import Excess, Sets, inject, interrupt
from .supports import carry_over, fill_in_supports, map_by, read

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
    """For each row, on one step, in whole quads. The states come first, in place of their slopes."""

    lowest: Floats
    highest: Floats
    parts: Floats  # set, row: what each adds; an explanation
    supports: Floats  # end of the step, set, row
    readout: Floats  # state, row
    is_output: Floats  # per row: 1 or 0
    steady: Floats  # set, state: at the end of the step
    quads: Floats  # scratch: two quads for each state
    vectors: Floats  # scratch: two of the states' size
    segments: Floats  # scratch: set, state
    identity: Floats
    height: int


@chaining
def new_reach(room: Room, size: int, height: int, sets: int) -> Reach:
    rows = in_quads(height)
    identity, is_output = full(room, (size, size), 0.0), full(room, (rows,), 1.0)
    for i in range(size):
        identity[i, i], is_output[i] = 1.0, 0.0
    return Reach(
        lowest=empty(room, (rows,)),
        highest=empty(room, (rows,)),
        parts=empty(room, (sets, rows)),
        supports=full(room, (2, sets, rows), 0.0),
        readout=full(room, (size, rows), 0.0),
        is_output=is_output,
        steady=empty(room, (sets, size)),
        quads=empty(room, (2, size, QUAD)),
        vectors=empty(room, (2, size)),
        segments=empty(room, (sets, size)),
        identity=identity,
        height=height,
    )


@inlined
def forget_supports(reach: Reach) -> None:
    reach.supports[START, :, : reach.height] = math.nan


@inlined
def _of_outputs(reach: Reach, step: Frozen, kind: int, column: int, at: int) -> Pack:
    """The MIDDLE or the DOUBT of a column of [C D]. A state's own row has none."""
    zero = fill_quad(0.0)
    return if_less(zero, load_quad(reach.is_output, (at,)), load_quad(step.rows, (kind, column, at)), zero)


@inlined
def _ellipsoid_support(ellipsoid: Ellipsoid, rows: Floats, at: int, scaled: Floats, size: int) -> Pack:
    """sqrt(c Q c'). Scaled so that the terms' sizes add up to 1 at most; each has 2 n + 6 roundings."""
    largest, square = fill_quad(0.0), fill_quad(0.0)
    for j in range(size):
        largest += abs(load_quad(rows, (j, at))) * ellipsoid.radii[j]
    largest = up(largest)
    for j in range(size):
        store(scaled, (j, 0), load_quad(rows, (j, at)) * ellipsoid.radii[j] / largest)
    for j in range(size):
        square += load_quad(scaled, (j, 0)) * read(scaled, 0, ellipsoid.shape[j], size)
    return up(largest * root(abs(square) + (2 * size + 6) * UNIT))


@kernel
def predict(
    reach: Reach, d: Deviation, inputs: Inputs, step: Frozen, weights: Floats, h: float, theta: float
) -> None:
    """The range of each row over the step. The zonotopes are left mapped by F: `commit`, or swap them back.

    A row's support is convex along the chord, so it is largest at an end. The rows' doubt pays for the
    rounding of their products, and `inside` for that of the states.
    """
    if len(weights) == USUAL_SIZE:
        _map_sets(reach, d, inputs, step, weights, h, theta, USUAL_SIZE)
        _reach_rows(reach, d, inputs, step, h, USUAL_SIZE)
    else:
        _map_sets(reach, d, inputs, step, weights, h, theta, len(weights))
        _reach_rows(reach, d, inputs, step, h, len(weights))


@inlined
def _map_sets(
    reach: Reach,
    d: Deviation,
    inputs: Inputs,
    step: Frozen,
    weights: Floats,
    h: float,
    theta: float,
    size: int,
) -> None:
    count, height, readout, extent = len(inputs.size), reach.height, reach.readout, step.vectors[EXTENT]
    for row in range(size, height):
        is_same = True
        for j in range(size):
            is_same &= readout[j, row] == step.rows[MIDDLE, j, row]
        for s in range(0 if is_same else count):
            reach.supports[START, s, row] = math.nan
    for j in range(size):
        extent[j] = d.ellipsoid.radii[j]
        for at in range(0, height, QUAD):
            store(
                readout, (j, at), load_quad(step.identity, (j, at)) + _of_outputs(reach, step, MIDDLE, j, at)
            )
    for s in range(count):
        fill_in_supports(reach.supports[START, s], height, d.sets, s, readout)
        for i in range(size):
            extent[i] += reach.supports[START, s, i] + abs(d.steady[s, i])
    bound_step(step, weights, h, theta, inputs.size)
    for s in range(count):
        map_by(reach.supports[END, s, :height], d.sets, s, step.flow, readout)
        times(reach.steady[s], step.flow, d.steady[s], size)


@inlined
def _reach_rows(reach: Reach, d: Deviation, inputs: Inputs, step: Frozen, h: float, size: int) -> None:
    count, readout, quads = len(inputs.size), reach.readout, view(reach.quads, 0, (2, size, QUAD))
    readout_later, scaled = quads[0], quads[1]
    for at in range(0, reach.height, QUAD):
        margin = fill_quad(0.0)
        for j in range(size):
            margin += abs(load_quad(readout, (j, at))) * step.vectors[INSIDE, j]
            margin += _of_outputs(reach, step, DOUBT, j, at) * step.vectors[LARGEST, j]
            store(readout_later, (j, 0), read(readout, at, step.flow[:, j], size))
        early = _ellipsoid_support(d.ellipsoid, readout, at, scaled, size)
        late = _ellipsoid_support(d.ellipsoid, readout_later, 0, scaled, size)
        early_centre, late_centre, sizes = fill_quad(0.0), fill_quad(0.0), fill_quad(0.0)
        for s in range(count):
            push = h * read(readout, at, step.rows[MIDDLE, size + s], size)
            direct = _of_outputs(reach, step, MIDDLE, size + s, at)
            margin += _of_outputs(reach, step, DOUBT, size + s, at) * inputs.size[s]
            now = read(readout, at, d.steady[s], size) + direct * inputs.centre[s]
            later = read(readout, at, reach.steady[s], size) + (direct + push) * inputs.centre[s]
            own_early = load_quad(reach.supports, (START, s, at)) + abs(direct) * inputs.radius[s]
            own_late = load_quad(reach.supports, (END, s, at)) + (abs(direct) + abs(push)) * inputs.radius[s]
            if s >= d.first_curve:
                early_centre, late_centre = early_centre + now, late_centre + later
                sizes += abs(now) + abs(later)
            else:
                own_early, own_late = own_early + abs(now), own_late + abs(later)
            early, late = early + own_early, late + own_late
            store(reach.parts, (s, at), if_less(own_early, own_late, own_late, own_early))
        margin += (count + 2) * UNIT * sizes
        early, late = up(early + margin), up(late + margin)
        store(reach.highest, (at,), greater(early + early_centre, late + late_centre))
        store(reach.lowest, (at,), -1.0 * greater(early - early_centre, late - late_centre))


@kernel
def commit(
    d: Deviation, reach: Reach, inputs: Inputs, step: Frozen, weights: Floats, h: float, theta: float
) -> None:
    """After `predict`: make the set that of the step's end."""
    if len(weights) == USUAL_SIZE:
        _commit(d, reach, inputs, step, view(weights, 0, (USUAL_SIZE,)), h, theta)
    else:
        _commit(d, reach, inputs, step, weights, h, theta)


@inlined
def _commit(
    d: Deviation, reach: Reach, inputs: Inputs, step: Frozen, weights: Floats, h: float, theta: float
) -> None:
    size, ellipsoid, direction, pushed = len(weights), d.ellipsoid, reach.vectors[0], reach.vectors[1]
    box, flow = view(step.vectors[BEHIND], 0, (size,)), view(step.flow, 0, (size, size))
    negligible = _NEGLIGIBLE * weighted_size(step.vectors[LARGEST], weights) + 2.0**60 * TINY
    for s in range(len(inputs.size)):
        for i in range(size):
            direction[i], reach.segments[s, i] = step.rows[MIDDLE, size + s, i], 0.0
        times(pushed, flow, direction, size)
        for i in range(size):
            d.steady[s, i] = reach.steady[s, i] + (direction[i] + pushed[i]) * (0.5 * h * inputs.centre[s])
        weight, supports = up(0.5 * h * inputs.radius[s]), reach.supports[START, s]
        added = up(weight * weighted_size(direction, weights))
        if added > negligible:
            inject(
                d.sets, s, direction, flow, (weight, weight), theta, _SPACING, Excess(box, reach.segments[s])
            )
            carry_over(
                supports,
                reach.supports[END, s],
                d.sets,
                s,
                reach.readout,
                direction,
                pushed,
                (weight, weight),
                size,
            )
        else:  # the norm of F is below 2
            interrupt(d.sets, s)
            for i in range(size):
                box[i] += 3 * added * weights[i]
            for at in range(0, reach.height, QUAD):
                store(reach.supports, (START, s, at), load_quad(reach.supports, (END, s, at)))
    for i in range(size):
        box[i], ellipsoid.scales[i] = up(box[i]), max(ellipsoid.scales[i], step.vectors[EXTENT, i])
    advance(ellipsoid, flow, box, reach.segments[0], _LEAST_SHARE)
    for s in range(1, len(inputs.size)):
        has_segment = False
        for i in range(size):
            has_segment |= reach.segments[s, i] != 0
        if has_segment:
            box.fill(0.0)
            advance(ellipsoid, reach.identity, box, reach.segments[s], _LEAST_SHARE)
