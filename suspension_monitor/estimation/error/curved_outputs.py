"""The error in the outputs of a system with curves.

For states x and s, F(c x) - F(c s) = k c (x - s), where k is among the slopes of F between the two. So an
output's error is its row, without forcing, applied to x - s: each curve's gain is the middle K of those
slopes, and its offset is anything within sup |k - K| sup |c (x - s)|. Where the two are far apart, the range
of F itself may be the smaller bound. Then the gain is 0, and the offset within that range.
"""

from __future__ import annotations

import math

from ..._arrays import Floats
from ..arithmetic.arena import Arena, copy_into, empty, full, mark, release
from ..arithmetic.jit import chaining, inlined, kernel
from ..arithmetic.rounding import UNIT, up
from ..flow.bands import Band, apply_rows
from ..flow.mesh import Models, Stretch, new_models, store_signal
from ..flow.system import FORCING, LinearSystem, Terms, evaluate
from ..path.curves import load_argument, slope_within
from ..signals.pieces import hull
from ..signals.tape import SPARE_ROWS, Tape, play
from ..signals.taylor import CUT, NOISE, WIDTH, copy_model, extremes, magnitude, set_line
from .wide_curves import MOST_CELLS, Cells, CurveRange, curve_range, is_smooth

_SURE = 0.25  # slopes that are known to this share need no closer look


def error_terms(system: LinearSystem) -> Terms:
    unforced = [term for term in system.linear_terms if term.column != FORCING]
    return system.with_terms(unforced + system.curve_terms).terms


@chaining
def enclose_output_errors(
    arena: Arena,
    tape: Tape,
    terms: Terms,
    unforced: Terms,
    size: int,
    stretch: Stretch,
    bands: tuple[Band, Band, Band],
) -> None:
    """Rewrite the outputs of `error`, whose states are those of `exact` less those of `curve`.

    The outputs of `curve` become their values at each sub-step's end, which is all that is shown of them.
    `unforced` are the system's `error_terms`.
    """
    exact, curve, error = bands
    edges = stretch.edges
    marked = mark(arena)
    models = new_models(arena, len(tape.results), len(stretch.models.widths))
    copy_into(models.coefficients, stretch.models.coefficients)
    copy_into(models.sizes, stretch.models.sizes)
    copy_into(models.remainders, stretch.models.remainders)
    copy_into(models.degrees, stretch.models.degrees)
    work = full(arena, (len(tape.code) + SPARE_ROWS, WIDTH), 0.0)
    each = empty(arena, (4, MOST_CELLS))
    cells = Cells(each[0], each[1], each[2], each[3])
    _store_secants(models, edges, tape, terms, exact, error, work, empty(arena, (WIDTH,)), cells)
    apply_rows(arena, error, size, unforced, models, error, size, error.polynomial.shape[1] - 1)
    _store_end_values(
        curve, edges, tape, terms, work, empty(arena, (size,)), empty(arena, (2, len(error.radius)))
    )
    release(arena, marked)


@kernel
def _store_secants(
    models: Models,
    edges: Floats,
    tape: Tape,
    terms: Terms,
    exact: Band,
    error: Band,
    work: Floats,
    model: Floats,
    cells: Cells,
) -> None:
    for substep in range(len(edges) - 1):
        play(tape, edges[substep], edges[substep + 1], edges[substep], work)
        for curve in range(len(tape.curves)):
            lines = tape.curves[curve]
            gap = load_argument(tape, terms, curve, error, substep, work)
            low, high = hull(work[lines.argument_line], model)
            apart = up(max(-low, high) + gap)  # at least |c (x - s)|
            # Both c x and c s are within this of the polynomial of c x.
            reach = up(load_argument(tape, terms, curve, exact, substep, work) + apart)
            copy_model(model, work[slope_within(tape, curve, reach, True, work)])
            offset_radius = up((model[CUT] + model[NOISE]) * apart)
            model[CUT] = 0.0
            model[NOISE] = 0.0
            if not offset_radius <= _SURE * magnitude(model) * apart and is_smooth(tape, curve):
                low, high = extremes(work[lines.argument_line])
                offset_radius = _narrow(
                    model, offset_radius, apart, curve_range(tape, curve, low, high, cells, work)
                )
            store_signal(models, lines.gain, substep, model)
            set_line(model, 0.0, 0.0, offset_radius)
            store_signal(models, lines.offset, substep, model)


@inlined
def _narrow(gain: Floats, offset_radius: float, apart: float, found: CurveRange) -> float:
    """Replace the gain, and return its offset's bound, if what was found bounds the change more closely."""
    steepest = max(-found.least_slope, found.most_slope)
    if not min(steepest * apart, found.rise) < magnitude(gain) * apart + offset_radius:
        return offset_radius
    if not steepest * apart < found.rise:
        set_line(gain, 0.0, 0.0, 0.0)
        return found.rise
    set_line(gain, 0.5 * found.least_slope + 0.5 * found.most_slope, 0.0, 0.0)
    return up(up(0.5 * (found.most_slope - found.least_slope) + 2 * UNIT * steepest) * apart)


@kernel
def _store_end_values(
    band: Band, edges: Floats, tape: Tape, terms: Terms, work: Floats, x: Floats, rows: Floats
) -> None:
    count = band.polynomial.shape[1]
    values = rows[0]
    errors = rows[1]
    for substep in range(len(edges) - 1):
        for i in range(len(x)):
            x[i] = 0.0
            for j in range(count - 1, -1, -1):
                x[i] += band.polynomial[i, j, substep]
        evaluate(values, errors, tape, terms, edges[substep + 1], edges[substep], x, work)
        for row in range(len(x), len(values)):
            band.radius[row, substep] = math.inf
            for j in range(count):
                band.polynomial[row, j, substep] = 0.0 if j else values[row]
