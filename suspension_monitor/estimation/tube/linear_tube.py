"""The tube of a linear system: the widest of those of the cells that tile its parameter ranges.

Within a cell, the deviation is the sum of what each source does, and each has sets of its own. So a slow
error counts, on each row and lane, by the narrower of the two ways in slow_errors.py.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats, Integers
from ..arithmetic.jit import chaining, kernel
from ..arithmetic.packs import PACK
from ..arithmetic.room import Room, empty, full, mark, release
from ..arithmetic.rounding import TINY
from ..flow.bands import Band
from ..flow.ellipsoid import Ellipsoids
from ..flow.exact_solution import follow, start_track
from ..flow.mesh import Stretch
from ..flow.stops import Stop
from ..flow.transitions import Flows, Operator, flows_over
from .cell_sums import assign_blame, fill_drives, take_cell, watch
from .generators import Sets, start_sets, store_at
from .inputs import Drives
from .layout import Layout
from .parameter_cell import Cells, add_sensitivity, inflate, operator_in, with_spare_signal
from .responses import Responses, advance_responses, start_responses
from .roles import SENSED
from .slow_errors import Shifts
from .spread import Spread
from .ways import add_shifts, keep_narrower
from .zonotopes import advance_zonotopes


class LinearTube(NamedTuple):
    """Set 0 is the start, and set j + 1 is channel j. There are responses, or zonotopes for each cell."""

    roles: Integers  # see carry.py
    widths: Floats  # cell, set
    limits: Floats  # per set: its width holds while what it senses stays within this
    start: Floats  # the start deviates by these columns, each times a number in [-1, 1] ...
    owners: Integers  # ... and each belongs to this set
    shifts: Floats  # see slow_errors.py; they belong to the sets of the last columns
    sources: int
    cells: Cells
    responses: Responses
    layouts: Layout
    sets: Sets
    ellipsoids: Ellipsoids
    causes: Floats  # cell, set: see `watch`
    may_drop: bool  # a way to bound a slow error, once it is outdone
    dropped: Floats  # cell, set


@kernel
def start_linear_tube(tube: LinearTube, x0: Floats, span: float) -> None:
    tracks, ellipsoids = tube.cells.tracks, tube.ellipsoids
    tube.causes.fill(0.0)
    tube.dropped.fill(0.0)
    tracks.fill(0.0)
    for cell in range(len(tracks)):
        start_track(tracks[cell, 0], x0)
    if len(tube.responses.readout):
        start_responses(tube.responses, tube.start, span)
    for cell in range(len(tube.sets.cursors)):
        start_sets(store_at(tube.sets, cell), tube.start, tube.owners)
    ellipsoids.radii.fill(0.0)
    ellipsoids.shapes.fill(0.0)
    ellipsoids.scales.fill(TINY)


@chaining
def advance_linear_tube(
    room: Room,
    tube: LinearTube,
    nominal: Operator,
    given: Stretch,
    given_flows: Flows,
    exact: Band,
    span: tuple[float, float],
) -> Spread:
    (height, lanes), count, cells = exact.radius.shape, len(tube.roles), tube.cells
    lines, blame = empty(room, (2, 2, height, lanes)), full(room, (tube.sources, 2, height, lanes), 0.0)
    marked, used, has_ranges = mark(room), len(given.edges) - 1, len(cells.rates) > 0
    stretch = with_spare_signal(room, given, cells.tolerance) if has_ranges else given
    parts, largest_parts = empty(room, (count, 2, height, lanes)), empty(room, (count, height, lanes))
    gains, bases = empty(room, (count, lanes)), empty(room, (count, 2, lanes))
    shifts = Shifts(tube.shifts, tube.owners[len(tube.owners) - len(tube.shifts) :], span[0])
    own_sizes, ways = empty(room, (count, lanes)), empty(room, (2, PACK))
    end, stop, culprit = used, Stop.GOING.value, 0
    for cell in range(len(tube.widths)):
        in_cell = mark(room)
        flows, centre, total = given_flows, exact, full(room, (2, height, lanes), 0.0)
        if has_ranges:
            inflate(stretch.models.lanes, given.models.lanes, cells.inflations[cell])
            operator = operator_in(cells, cell, 0, nominal)
            flows = flows_over(room, operator, stretch)
            centre = follow(room, operator, stretch, flows, cells.tracks[cell, 0])[0]
            for k in range(len(cells.parameters)):
                s, driven = cells.parameters[k], operator_in(cells, cell, k + 1, nominal)
                width, sensed, track = tube.widths[cell, s], tube.roles[s, SENSED], cells.tracks[cell, k + 1]
                add_sensitivity(room, total, width, driven, stretch, flows, centre, sensed, track)

        drives = Drives(gains, bases, tube.roles, tube.dropped[cell])
        fill_drives(drives, own_sizes, tube.widths[cell], given.models, centre, total)
        if len(tube.responses.readout):
            advance_responses(room, parts, tube.responses, nominal, stretch, flows, span[1] - span[0])
            add_shifts(parts, shifts, given.edges, 0, used)
        else:
            (places, coefficients, spread, linked), (radii, shapes, scales, work) = (
                tube.layouts,
                tube.ellipsoids,
            )
            layout = Layout(places[cell], coefficients[cell], spread, linked)
            ellipsoids = Ellipsoids(radii[cell], shapes[cell], scales[cell], work)
            advance_zonotopes(
                room,
                parts,
                layout,
                store_at(tube.sets, cell),
                ellipsoids,
                stretch,
                flows,
                drives,
                shifts,
                tube.may_drop,
            )
        keep_narrower(total, parts, tube.roles, ways)
        found = watch(total, parts, own_sizes, tube.roles, tube.limits, tube.causes[cell], end)
        if found[0] < end:
            end, stop, culprit = found
        take_cell(lines, largest_parts, total, parts, centre, exact, has_ranges, cell == 0)
        release(room, in_cell)

    for lane in range(end if end < used else lanes, lanes):
        lines[:, :, :, lane] = math.inf
    assign_blame(blame, lines, largest_parts, tube.roles, has_ranges)
    release(room, marked)
    return Spread(lines, blame, stop, culprit)
