"""The tube of a system with constant matrices, from its free responses. Nothing is ever folded away.

This is the one path beside the engine of driver.py, whose step costs the cube of the number of states. It is
kept for large models: `python -m benchmarks.large` times both.

Let G(t) = exp(A (t - t0)) [the start's columns | b times width, for each input]. A row c deviates by at most

    the sum of |c G| over the start's columns + the integral since t0 of |c G| for each input + |d| width,

and that worst case is attained. On a sub-step each P = c G is within tau (1 - tau)/2 sup |P''| of its
chord, and sup |P''| is at most its larger end value plus sup |P''''|/8. In tau, P'' = h^2 c A^2 G and
P'''' = h^4 c A^4 G.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats, Integers
from ..arithmetic.arena import LINE, Arena, copy_into, empty, full
from ..arithmetic.jit import chaining, kernel
from ..arithmetic.matrices import multiply
from ..arithmetic.packs import PACK, fill, greater, load, store
from ..arithmetic.rounding import COEFFICIENT_ERROR, TINY, UNIT, up
from ..flow.ellipsoid import Ellipsoid, add_drift, advance, make_point
from ..flow.mesh import Models, Stretch
from ..flow.series import EXP, amplify
from ..flow.transitions import Flows, Operator
from .axes import END, START
from .driver import Engine, Nominal
from .inputs import width_at
from .row_lines import add_up, record_blame, record_step

_LEAST_SHARE = 1e-9
_EXP_TERMS = 8


class Responses(NamedTuple):
    """Columns are read in groups: first one for each set that has a start, then one for each input.

    The errors of the computed columns, summed with any signs, lie in one ellipsoid. The inputs' columns are
    scaled by the span, so that both kinds of column weigh alike in it.
    """

    readout: Floats  # [I; C] above [I; C] A^2
    fourth: Floats  # |[I; C] A^4|
    readings: Floats  # row: the sum of |term| times its state's weight, as terms may cancel in C
    pushes: Floats  # channel, state: its direction times its width
    direct: Floats  # source, row: at least |d|
    groups: Integers  # per column
    owners: Integers  # per group: its set
    columns: Floats  # G
    integrals: Floats  # channel, row
    errors: Ellipsoid


class _Edges(NamedTuple):
    """What is recorded at each edge of a stretch, which is the last index."""

    sums: Floats  # group, row of the readout: the sum of |readout columns| over the group
    errors: Floats  # state: the bound on the columns' summed errors


@kernel
def start_responses(responses: Responses, start: Floats, span: float) -> None:
    """`start` has the generators of the start's set."""
    columns = responses.columns
    errors = responses.errors
    starts = len(start)
    responses.integrals.fill(0.0)
    make_point(errors)
    for i in range(len(columns)):
        sizes = 0.0
        for k in range(columns.shape[1]):
            columns[i, k] = start[k, i] if k < starts else span * responses.pushes[k - starts, i]
            sizes += abs(columns[i, k])
        rounding = (COEFFICIENT_ERROR + 3 * UNIT) * sizes + TINY * (1 + span)
        errors.radii[i] = up(math.sqrt(len(columns)) * rounding)
        errors.shape[i, i] = 1.0


@chaining
def advance_responses(
    arena: Arena,
    lines: Floats,
    blame: Floats,
    responses: Responses,
    engine: Engine,
    operator: Operator,
    stretch: Stretch,
    nominal: Nominal,
    span: float,
) -> None:
    """Fill the lines and the blame of a `Spread`."""
    height, substeps = nominal.band.radius.shape
    weights = operator.weights
    size = len(weights)
    groups = len(responses.owners)
    models = stretch.models
    edges = _Edges(
        full(arena, (groups, 2 * height, substeps + LINE), 0.0), empty(arena, (size, substeps + LINE))
    )
    products = empty(arena, (2 * height, responses.columns.shape[1]))
    _chain(edges, responses, nominal.flows, weights, products, full(arena, (3, size), 0.0))
    margins = empty(arena, (height, substeps))
    _fill_margins(margins, edges, responses.readings, weights, models)
    within = empty(arena, (size, substeps))
    fourths = empty(arena, (height, substeps))
    recent = empty(arena, (size, 2 * PACK))
    areas = empty(arena, (2, substeps))
    parts = full(arena, (engine.sources.shape[1], 2, height, substeps), 0.0)
    for group in range(groups):
        for i in range(size):
            copy_into(within[i], edges.sums[group, i, :substeps])
        for at in range(0, substeps, PACK):
            amplify(within, EXP, operator.terms, models, weights, _EXP_TERMS, recent, at)
        multiply(fourths, responses.fourth, within)
        _add_group(parts, responses, group, edges.sums[group], fourths, margins, models, span, areas)
    _add_sources(lines, blame, parts, responses.direct, engine, nominal)


@kernel
def _add_sources(
    out: Floats, blame: Floats, parts: Floats, direct: Floats, engine: Engine, nominal: Nominal
) -> None:
    """`parts` has each source's line: source, end, row, sub-step. Its feedthrough joins it here."""
    sources = engine.sources[0]
    lines = engine.lines
    for substep in range(len(nominal.edges) - 1):
        for s in range(len(sources)):
            width = width_at(sources[s], nominal.edges[substep + 1] - nominal.origin)
            for end in range(2):
                for row in range(parts.shape[2]):
                    lines.carried.radius[s, end, row] = parts[s, end, row, substep] + direct[s, row] * width
        add_up(lines, sources, 0)
        record_step(out, lines, substep, True, True)
        record_blame(blame[substep], lines, sources)


@kernel
def _chain(
    edges: _Edges, responses: Responses, flows: Flows, weights: Floats, products: Floats, work: Floats
) -> None:
    """Map the columns over each sub-step, and fill in the edges."""
    sums, errors = edges
    columns = responses.columns
    ellipsoid = responses.errors
    size = len(weights)
    extent = work[0]
    box = work[1]
    no_segment = work[2]
    for substep in range(len(flows.errors) + 1):
        multiply(products, responses.readout, columns)
        for row in range(len(products)):
            for column in range(products.shape[1]):
                sums[responses.groups[column], row, substep] += abs(products[row, column])
        for i in range(size):
            errors[i, substep] = extent[i] = ellipsoid.radii[i]
            for group in range(len(sums)):
                extent[i] += sums[group, i, substep]
        if substep == len(flows.errors):
            break
        flow = flows.matrices[substep]
        multiply(products[:size], flow, columns)
        copy_into(columns, products[:size])
        for i in range(size):
            reach = 0.0
            for j in range(size):
                reach += abs(flow[i, j]) * extent[j]
            box[i] = size * UNIT * reach
        add_drift(box, extent, flows.errors[substep], weights)
        advance(ellipsoid, flow, box, no_segment, _LEAST_SHARE)


@kernel
def _fill_margins(margins: Floats, edges: _Edges, readings: Floats, weights: Floats, models: Models) -> None:
    """How far each row's chord may be off, for any group.

    The chord is that of the exact flow from the computed columns. Their error at the start grows by
    e^theta. That flow ends within the next error of the next columns, which moves P by as much and
    P''/8 by theta^2/8 times as much: at most e^theta together. Both are bounded in the weighted norm,
    as is the rounding of five products in a row. An underflow in c A^k is a row of 2^-1065 at most,
    which up to four factors h or h A then act on; each reading is raised so that its rounding covers that.
    """
    size = len(weights)
    all_weights = 0.0
    for i in range(size):
        all_weights += weights[i]
    for at in range(0, margins.shape[1], PACK):
        error = fill(0.0)
        extent = fill(0.0)
        for edge in range(at, at + 2):
            largest_error = fill(0.0)
            largest = fill(0.0)
            for i in range(size):
                state = fill(0.0)
                for group in range(len(edges.sums)):
                    state += load(edges.sums, (group, i, edge))
                largest_error = greater(largest_error, load(edges.errors, (i, edge)) / weights[i])
                largest = greater(largest, state / weights[i])
            error = error + largest_error
            extent = extent + largest
        growth = load(models.growths, (at,))
        longer = 1.0 + load(models.widths, (at,))
        rounding = 6 * ((size + 2) * UNIT + COEFFICIENT_ERROR) * (growth * growth * growth) * extent
        margin = up(growth * error + rounding)
        underflow = TINY * all_weights * (longer * longer) * (longer * longer)
        for row in range(len(margins)):
            store(margins, (row, at), margin * (readings[row] + underflow))


@kernel
def _add_group(
    out: Floats,
    responses: Responses,
    group: int,
    sums: Floats,
    fourths: Floats,
    margins: Floats,
    models: Models,
    span: float,
    areas: Floats,
) -> None:
    """Add the group's line to that of its set. An input's line is the integral so far, and its rise."""
    height, substeps = margins.shape
    lines = out[responses.owners[group]]
    channel = group - (len(responses.owners) - len(responses.pushes))
    for row in range(height):
        for at in range(0, substeps, PACK):
            h = load(models.widths, (at,))
            margin = load(margins, (row, at))
            second = greater(load(sums, (height + row, at)), load(sums, (height + row, at + 1)))
            curvature = h * (h * (second + h * (h * up(load(fourths, (row, at)))) / 8.0))
            left = load(sums, (row, at)) + margin
            right = load(sums, (row, at + 1)) + margin
            if channel < 0:
                store(lines, (START, row, at), up(left + curvature / 8.0))
                store(lines, (END, row, at), up(right + curvature / 8.0))
            else:
                share = up(h / span)
                store(areas, (0, at), share * (0.5 * (left + right) + curvature / 12.0))
                store(areas, (1, at), share * (greater(left, right) + curvature / 8.0))
        if channel >= 0:
            integral = responses.integrals[channel, row]
            for substep in range(substeps):
                lines[START, row, substep] = up(lines[START, row, substep] + integral)
                lines[END, row, substep] = up(lines[END, row, substep] + integral + areas[1, substep])
                integral += areas[0, substep]
            responses.integrals[channel, row] = up(integral)
