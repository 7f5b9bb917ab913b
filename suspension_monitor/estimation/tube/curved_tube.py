"""The tube of a system with curves, centred on itself. Each curve is its best secant plus a free force.

The secants depend on the whole tube, so each reading of the uncertainty has a tube of its own. On each lane,
and for each row and side, the narrowest of those that still hold is kept.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..arithmetic.jit import chaining, kernel
from ..arithmetic.packs import in_quads
from ..arithmetic.room import Room, copy_into, empty, full, mark, release
from ..arithmetic.rounding import TINY, up
from ..flow.bands import Band
from ..flow.ellipsoid import Ellipsoid, Ellipsoids
from ..flow.stops import Stop
from ..signals.tape import SPARE_ROWS, Tape
from ..signals.taylor import WIDTH
from .axes import END, START
from .curved_steps import (
    AIM,
    BUDGET,
    COARSE,
    DIVERGED,
    FINE,
    OUTDONE,
    OVER_BUDGET,
    RATE,
    Scratch,
    carry_curved,
)
from .deviation import Deviation, Inputs, new_reach
from .frozen_step import Rows, new_frozen
from .generators import Sets, start_sets, store_at
from .guesses import Guesses, Sources
from .secants import MOST_NODES, Nodes
from .slow_errors import shift_reach
from .spread import RUNAWAY, Spread

_COARSE, _FINE = 0.25, 0.1  # h |A| of a step, and of one on which a curve bends
_STEPS_A_LANE = 8  # that the budget allows
_IS_ALIVE = FINE + 1
PACES = _IS_ALIVE + 1


class CurvedTube(NamedTuple):
    """The terms, the widths, and all that changes have the reading as their first index."""

    rows: Rows
    sources: Sources
    start: Floats  # the start deviates by these columns, each times a number in [-1, 1]
    shifts: Floats  # see slow_errors.py
    blamed: Integers  # for each set, then each shift: its source, or -1
    source_count: int
    coarseness: float  # above 1, time counts: steps are longer, and a reading that is outdone is dropped
    sets: Sets
    ellipsoids: Ellipsoids
    steady: Floats
    guesses: Floats
    paces: Floats
    causes: Floats  # the most that each set has added to each row; last, see `_first_runaway`


@chaining
def start_curved_tube(room: Room, tube: CurvedTube, budget: float) -> None:
    for state in (tube.steady, tube.causes, tube.ellipsoids.shapes):
        state.fill(0.0)
    tube.guesses.fill(0.0)
    tube.ellipsoids.radii.fill(0.0)
    tube.ellipsoids.scales.fill(TINY)
    owners, coarse = (
        full(room, (tube.start.shape[2],), 0.0).view(np.int64),
        min(tube.coarseness * _COARSE, 0.4),
    )
    for reading in range(len(tube.paces)):
        start_sets(store_at(tube.sets, reading), tube.start[reading], owners)
        pace = tube.paces[reading]
        pace[RATE], pace[AIM], pace[BUDGET] = 1.0, coarse, _STEPS_A_LANE * budget
        pace[COARSE], pace[FINE], pace[_IS_ALIVE] = coarse, tube.coarseness * _FINE, 1.0


@chaining
def advance_curved_tube(
    room: Room, tube: CurvedTube, tape: Tape, edges: Floats, exact: Band, start: float
) -> Spread:
    """`edges` are those of the lanes on which the nominal solution has a proof."""
    (height, lanes), (_, count, size), used = exact.radius.shape, tube.steady.shape, len(edges) - 1
    lines = full(room, (2, 2, height, lanes), math.inf)
    blame = full(room, (tube.source_count, 2, height, lanes), 0.0)
    marked, first_curve = mark(room), count - len(tape.curves)
    spread, best = empty(room, (2, height, lanes)), full(room, (2, height, lanes), math.inf)
    parts, inputs, nodes = (
        empty(room, (count, height, lanes)),
        empty(room, (3, count)),
        empty(room, (3, MOST_NODES)),
    )
    scratch = Scratch(
        new_frozen(room, size, height, count),
        new_reach(room, size, height, count),
        Inputs(inputs[0], inputs[1], inputs[2]),
        Nodes(nodes[0], nodes[1], nodes[2]),
        full(room, (len(tape.code) + SPARE_ROWS, WIDTH), 0.0),
        empty(room, (WIDTH,)),
        empty(room, (count, 2)),
        empty(room, (2 + count, in_quads(height))),
    )
    furthest, stop, culprit = -1, Stop.GOING.value, 0
    for reading in range(len(tube.paces)):
        pace, guesses, (radii, shapes, scales, work) = (
            tube.paces[reading],
            tube.guesses[reading],
            tube.ellipsoids,
        )
        if not pace[_IS_ALIVE]:
            continue
        (places, coefficients, share, weights), all_sources = tube.rows, tube.sources
        watched, signals, is_constant, widths, bands, domains, knots = all_sources
        ellipsoid = Ellipsoid(radii[reading], shapes[reading], scales[reading], work)
        parts.fill(0.0)
        proved, why = carry_curved(
            spread,
            parts,
            best if tube.coarseness > 1 and furthest == used else best[:0],
            edges,
            exact,
            tape,
            Rows(places[reading], coefficients[reading], share, weights),
            Sources(watched, signals, is_constant, widths[reading], bands, domains, knots),
            Deviation(store_at(tube.sets, reading), ellipsoid, tube.steady[reading], first_curve),
            Guesses(guesses[0], guesses[1], guesses[2]),
            pace,
            scratch,
        )
        tame = _first_runaway(tube.causes[reading], parts, exact, watched, first_curve, proved)
        proved, why = (tame, DIVERGED) if tame < proved else (proved, why)
        pace[_IS_ALIVE] = proved == used and why != OUTDONE
        _keep_narrower(
            best, blame, spread, parts, tube.shifts[reading], tube.blamed, edges[: proved + 1], start
        )
        if proved > furthest:
            furthest, stop, culprit = proved, _stop_for(why), reading * count + max(why, 0)
    for side in range(2):
        copy_into(lines[side, START], best[side])
        copy_into(lines[side, END], best[side])
    release(room, marked)
    return Spread(lines, blame, Stop.GOING.value if furthest == used else stop, culprit)


@chaining
def _stop_for(why: int) -> int:
    if why == OVER_BUDGET:
        return Stop.TUBE_OVER_BUDGET.value
    return Stop.TUBE_PAST_TABLE.value if why >= 0 else Stop.TUBE_DIVERGED.value


@kernel
def _first_runaway(
    causes: Floats, parts: Floats, exact: Band, watched: Integers, first_curve: int, proved: int
) -> int:
    """The first lane on which the curves' doubt dwarfs all else that has been in one of their arguments."""
    count = len(parts)
    for lane in range(max(proved, 1)):
        is_tame = True
        for row in watched[first_curve:]:
            cause, own = exact.radius[row, lane], 0.0
            for s in range(first_curve):
                cause += parts[s, row, lane]
            for j in range(exact.polynomial.shape[1]):
                cause += abs(exact.polynomial[row, j, lane])
            for s in range(first_curve, count):
                own += parts[s, row, lane]
            causes[count, row] = max(causes[count, row], cause)
            is_tame = is_tame and own <= RUNAWAY * causes[count, row] + 1e-200
        for s in range(count if is_tame or not lane else 0):
            for row in range(parts.shape[1]):
                causes[s, row] = max(causes[s, row], parts[s, row, lane])
        if not is_tame:
            return lane
    return proved


@kernel
def _keep_narrower(
    best: Floats,
    blame: Floats,
    spread: Floats,
    parts: Floats,
    shifts: Floats,
    blamed: Integers,
    edges: Floats,
    start: float,
) -> None:
    """Where this reading is the narrower, take its width for the true states, and its blame."""
    for side in range(2):
        for row in range(spread.shape[1]):
            shifted = len(shifts) if row < shifts.shape[1] - 3 else 0
            for lane in range(len(edges) - 1):
                width, elapsed = spread[side, row, lane], edges[lane + 1] - start
                for k in range(shifted):
                    width = up(width + shift_reach(shifts[k], row, elapsed))
                if not width < best[side, row, lane]:
                    continue
                best[side, row, lane] = width
                for source in range(len(blame)):
                    blame[source, side, row, lane] = 0.0
                for s in range(len(parts)):
                    if blamed[s] >= 0:
                        blame[blamed[s], side, row, lane] += parts[s, row, lane]
                for k in range(shifted):
                    blame[blamed[len(parts) + k], side, row, lane] += shift_reach(shifts[k], row, elapsed)
