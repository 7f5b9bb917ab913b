"""The tube of one stretch: the union of the tubes of the cells that tile a linear system's parameter ranges.

Each cell has the system of its centre, whose solution is found on the nominal one's sub-steps. The engine
then carries a tube around that. Without any ranges there is one cell, and its centre is the nominal solution.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ..._arrays import Floats
from ..arithmetic.arena import Arena, empty, full, mark, release
from ..arithmetic.jit import chaining, inlined, kernel
from ..arithmetic.packs import Pack, fill_half, greater, in_quads, load_half, store
from ..arithmetic.rounding import UNIT, up
from ..flow.bands import Band
from ..flow.exact_solution import follow, start_track
from ..flow.mesh import Models, Stretch, padded
from ..flow.step_choice import TOLERANCE, series_order
from ..flow.stops import Stop
from ..flow.system import Terms
from ..flow.transitions import Operator, flows_over
from .axes import ABOVE, END
from .driver import Ending, Engine, Nominal, carry_tube, start_sets
from .responses import Responses, advance_responses, start_responses
from .spread import Spread


class Centres(NamedTuple):
    """For each cell; empty without any ranges. A centre differs from the nominal system in numbers only."""

    coefficients: Floats  # of its terms
    powers: Floats  # these two are the last fields of its `Operator`
    rates: Floats
    inflations: Floats  # by how much its |A| can exceed the nominal one, term by term
    tracks: Floats
    tolerance: float  # of their series


class Tube(NamedTuple):
    engine: Engine
    responses: Responses  # if it has a readout, it takes the engine's place
    centres: Centres
    blamed: int  # how many may be


@kernel
def start_tube(tube: Tube, curves: Any, backward: Any, x0: Floats, span: float, budget: float) -> None:
    for cell in range(len(tube.centres.tracks)):
        start_track(tube.centres.tracks[cell], x0)
    start_sets(tube.engine, curves, backward, budget)
    if curves is None:  # noqa: SIM102 (numba drops a branch on None only if that is its whole test)
        if len(tube.responses.readout):
            start_responses(tube.responses, tube.engine.start, span)


@chaining
def advance_linear_tube(
    arena: Arena, tube: Tube, operator: Operator, stretch: Stretch, nominal: Nominal, span: float
) -> Spread:
    lines, blame = _new_spread(arena, tube, nominal.band)
    marked = mark(arena)
    ending = Ending(len(stretch.edges) - 1, Stop.GOING.value, 0)
    if len(tube.responses.readout):
        advance_responses(arena, lines, blame, tube.responses, tube.engine, operator, stretch, nominal, span)
    elif len(tube.centres.rates):
        ending = _over_cells(arena, lines, blame, tube, operator, stretch, nominal)
    else:
        ending = carry_tube(lines, blame, tube.engine, None, None, 0, nominal)
    release(arena, marked)
    return ended(lines, blame, ending)


@chaining
def advance_curved_tube(arena: Arena, tube: Tube, curves: Any, backward: Any, nominal: Nominal) -> Spread:
    lines, blame = _new_spread(arena, tube, nominal.band)
    return ended(lines, blame, carry_tube(lines, blame, tube.engine, curves, backward, 0, nominal))


@chaining
def _new_spread(arena: Arena, tube: Tube, band: Band) -> tuple[Floats, Floats]:
    height, substeps = band.radius.shape
    return empty(arena, (2, 2, height, substeps)), empty(arena, (substeps, tube.blamed, in_quads(height)))


@chaining
def ended(lines: Floats, blame: Floats, ending: Ending) -> Spread:
    for side in range(2):
        for end in range(2):
            for row in range(lines.shape[2]):
                lines[side, end, row, ending.substeps :].fill(math.inf)
    return Spread(lines, blame, ending.stop, ending.culprit)


@chaining
def _over_cells(
    arena: Arena,
    lines: Floats,
    blame: Floats,
    tube: Tube,
    operator: Operator,
    given: Stretch,
    nominal: Nominal,
) -> Ending:
    centres = tube.centres
    terms = operator.terms
    stretch = _for_centres(arena, given, centres.tolerance)
    own_lines = full(arena, lines.shape, 0.0)
    own_blame = empty(arena, blame.shape)
    ending = Ending(len(given.edges) - 1, Stop.GOING.value, 0)
    for cell in range(len(centres.rates)):
        marked = mark(arena)
        _inflate(stretch.models, given.models, centres.inflations[cell])
        own_terms = Terms(
            terms.starts,
            terms.places,
            centres.coefficients[cell],
            terms.pairs,
            terms.pair_of,
            terms.pairs_in_a,
        )
        own = Operator(own_terms, operator.weights, centres.powers[cell], centres.rates[cell])
        flows = flows_over(arena, own, stretch)
        centre = follow(arena, own, stretch, flows, centres.tracks[cell])[0]
        around = Nominal(nominal.origin, nominal.edges[: ending.substeps + 1], nominal.models, flows, centre)
        found = carry_tube(own_lines, own_blame, tube.engine, None, None, cell, around)
        ending = found if found.stop else ending
        _take_lines(lines, own_lines, centre, nominal.band, cell == 0)
        _take_blame(blame, own_blame, ending.substeps, cell == 0)
        release(arena, marked)
    for substep in range(ending.substeps):
        blame[substep, tube.blamed - 1].fill(math.nan)  # the parameters
    return ending


@chaining
def _for_centres(arena: Arena, stretch: Stretch, tolerance: float) -> Stretch:
    """A copy in which each cell sets the sub-steps' norms. Its series stop sooner."""
    given = stretch.models
    fastest = 0.0
    for substep in range(padded(stretch)):
        fastest = max(fastest, given.norms[substep])
    saved = series_order(fastest, TOLERANCE) - series_order(fastest, max(tolerance, TOLERANCE))
    norms = empty(arena, (padded(stretch),))
    growths = empty(arena, (padded(stretch),))
    models = Models(
        given.coefficients, given.sizes, given.remainders, given.degrees, given.widths, norms, growths
    )
    return Stretch(stretch.edges, models, max(stretch.order - saved, 3))


@kernel
def _inflate(models: Models, nominal: Models, inflation: float) -> None:
    for substep in range(len(models.norms)):
        norm = up(nominal.norms[substep] * inflation)
        models.norms[substep] = norm
        models.growths[substep] = up(math.exp(norm)) if norm < 700 else math.inf


@inlined
def gap_between(band: Band, other: Band, row: int, at: int) -> tuple[Pack, Pack, Pack]:
    """Both end values of the one less the other, and how far that can be from the line between them.

    tau^j is within min(1, j (j - 1)/8) of tau. A coefficient rounds once in the difference.
    """
    own = band.polynomial.shape[1]
    others = other.polynomial.shape[1]
    count = max(own, others)
    start = load_half(band.polynomial, (row, 0, at)) - load_half(other.polynomial, (row, 0, at))
    end = fill_half(0.0)
    bulge = load_half(band.radius, (row, at)) + load_half(other.radius, (row, at))
    for j in range(count):
        coefficient = load_half(band.polynomial, (row, j, at)) if j < own else fill_half(0.0)
        if j < others:
            coefficient -= load_half(other.polynomial, (row, j, at))
        end += coefficient
        bulge += (min(1.0, j * (j - 1) / 8) + (count + 5) * UNIT) * abs(coefficient)
    return start, end, up(bulge)


@kernel
def _take_lines(lines: Floats, own: Floats, centre: Band, exact: Band, is_first: bool) -> None:
    """Widen the lines around the `exact` nominal solution, to hold this cell's own around its `centre`.

    The line through the cells' largest end values lies above each cell's line.
    """
    for row in range(lines.shape[2]):
        for at in range(0, lines.shape[3], len(fill_half(0.0))):
            early, late, bulge = gap_between(centre, exact, row, at)
            for side in range(2):
                for end in range(2):
                    place = side, end, row, at
                    shift = late if end == END else early
                    margin = up(load_half(own, place) + bulge)
                    line = margin + shift if side == ABOVE else margin - shift
                    store(lines, place, line if is_first else greater(load_half(lines, place), line))


@kernel
def _take_blame(blame: Floats, own: Floats, substeps: int, is_first: bool) -> None:
    for substep in range(substeps):
        for blamed in range(blame.shape[1]):
            for row in range(blame.shape[2]):
                share = own[substep, blamed, row]
                blame[substep, blamed, row] = share if is_first else max(share, blame[substep, blamed, row])
