"""The error in the outputs of a system with curves.

For states x and s, F(c x) - F(c s) = k c (x - s), where k is among the slopes of F between the two. So an
output's error is its row, without forcing, applied to x - s: each curve's gain is the middle K of those
slopes, and its offset is anything within sup |k - K| sup |c (x - s)|. Where the two are far apart, the range
of F itself may be the smaller bound. Then the gain is 0, and the offset within that range.

A function of several arguments has such a term for each, with k among its slopes on the box between x and s.
That box is dear to search, so the plain difference F(x) - F(s) is tried first, as the offset.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.arena import Arena, copy_into, empty, full, mark, release
from ..arithmetic.jit import chaining, inlined, kernel
from ..arithmetic.rounding import UNIT, up
from ..flow.bands import Band, apply_rows
from ..flow.mesh import Models, Stretch, new_models, store_signal
from ..flow.system import FORCING, LinearSystem, Terms, evaluate
from ..path.curves import load_argument, widen_argument
from ..signals.pieces import hull
from ..signals.tape import SPARE_ROWS, Tape, play, play_slope, play_value
from ..signals.taylor import CUT, NOISE, WIDTH, add, copy_model, magnitude, set_line, tidy
from .wide_curves import MOST_CELLS, Cells, most_arguments, needs_cells, slope_range, value_range

_SURE = 0.25  # slopes that are known to this share need no closer look


class _Scratch(NamedTuple):
    work: Floats
    model: Floats
    cells: Cells
    aparts: Floats  # by curve: at least |c (x - s)|
    peaks: Floats  # likewise: the largest change so far, which only steers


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
    _, curve, error = bands
    edges = stretch.edges
    marked = mark(arena)
    models = new_models(arena, len(tape.results), len(stretch.models.widths))
    copy_into(models.coefficients, stretch.models.coefficients)
    copy_into(models.sizes, stretch.models.sizes)
    copy_into(models.remainders, stretch.models.remainders)
    copy_into(models.degrees, stretch.models.degrees)
    work = full(arena, (len(tape.code) + SPARE_ROWS, WIDTH), 0.0)
    ends = empty(arena, (2, MOST_CELLS, most_arguments(tape)))
    cells = Cells(ends[0], ends[1], empty(arena, (MOST_CELLS,)), empty(arena, (MOST_CELLS,)))
    by_curve = empty(arena, (2, len(tape.curves)))
    scratch = _Scratch(work, empty(arena, (WIDTH,)), cells, by_curve[0], by_curve[1])
    _store_changes(models, edges, tape, terms, bands, scratch)
    apply_rows(arena, error, size, unforced, models, error, size, error.polynomial.shape[1] - 1)
    _store_end_values(
        curve, edges, tape, terms, work, empty(arena, (size,)), empty(arena, (2, len(error.radius)))
    )
    release(arena, marked)


@kernel
def _store_changes(
    models: Models, edges: Floats, tape: Tape, terms: Terms, bands: tuple[Band, Band, Band], scratch: _Scratch
) -> None:
    exact, spline, error = bands
    scratch.peaks.fill(0.0)
    for substep in range(len(edges) - 1):
        play(tape, edges[substep], edges[substep + 1], edges[substep], scratch.work)
        for curve in range(len(tape.curves)):
            if curve != tape.curves[curve].first:
                continue
            if curve < tape.curves[curve].last and _subtract_values(
                tape, terms, curve, exact, spline, substep, scratch
            ):
                _store_difference(models, tape, curve, substep, scratch.model)
            else:
                _store_secants(models, tape, terms, curve, exact, error, substep, scratch)


@inlined
def _subtract_values(
    tape: Tape, terms: Terms, first: int, exact: Band, spline: Band, substep: int, scratch: _Scratch
) -> bool:
    """Leave a group's F(x) - F(s) in the model. Returns whether that is sharp enough."""
    work = scratch.work
    model = scratch.model
    value = work[tape.curves[tape.curves[first].last].value_line]
    _play_along(tape, terms, first, exact, substep, work)
    copy_model(model, value)
    _play_along(tape, terms, first, spline, substep, work)
    add(model, model, value, -1.0)
    tidy(model)
    scratch.peaks[first] = max(scratch.peaks[first], abs(model[0]) - model[CUT] - model[NOISE])
    return model[CUT] <= _SURE * scratch.peaks[first] + 4 * model[NOISE]


@kernel
def _play_along(tape: Tape, terms: Terms, first: int, band: Band, substep: int, work: Floats) -> None:
    for member in range(first, tape.curves[first].last + 1):
        widen_argument(tape, member, load_argument(tape, terms, member, band, substep, work), work)
    play_value(tape, first, work)


@inlined
def _store_difference(models: Models, tape: Tape, first: int, substep: int, model: Floats) -> None:
    """As one offset. The group's other signals are 0."""
    store_signal(models, tape.curves[first].offset, substep, model)
    set_line(model, 0.0, 0.0, 0.0)
    for member in range(first, tape.curves[first].last + 1):
        store_signal(models, tape.curves[member].gain, substep, model)
        if member > first:
            store_signal(models, tape.curves[member].offset, substep, model)


@inlined
def _store_secants(
    models: Models,
    tape: Tape,
    terms: Terms,
    first: int,
    exact: Band,
    error: Band,
    substep: int,
    scratch: _Scratch,
) -> None:
    work = scratch.work
    model = scratch.model
    for curve in range(first, tape.curves[first].last + 1):
        gap = load_argument(tape, terms, curve, error, substep, work)
        low, high = hull(work[tape.curves[curve].argument_line], model)
        scratch.aparts[curve] = up(max(-low, high) + gap)
    is_loaded = False
    for curve in range(first, tape.curves[first].last + 1):
        lines = tape.curves[curve]
        if not is_loaded:
            _play_between(tape, terms, curve, exact, substep, scratch)
        apart = scratch.aparts[curve]
        copy_model(model, work[lines.slope_line])
        offset_radius = up((model[CUT] + model[NOISE]) * apart)
        model[CUT] = 0.0
        model[NOISE] = 0.0
        is_sure = offset_radius <= _SURE * magnitude(model) * apart + 1e-200
        is_loaded = is_sure or not needs_cells(tape, curve)
        if not is_loaded:
            offset_radius = _narrow(model, offset_radius, tape, curve, scratch)
        store_signal(models, lines.gain, substep, model)
        set_line(model, 0.0, 0.0, offset_radius)
        store_signal(models, lines.offset, substep, model)


@inlined
def _play_between(tape: Tape, terms: Terms, curve: int, exact: Band, substep: int, scratch: _Scratch) -> None:
    """The slopes of its group. Both c x and c s are within each argument's reach of the polynomial of c x."""
    lines = tape.curves[curve]
    for member in range(lines.first, lines.last + 1):
        gap = load_argument(tape, terms, member, exact, substep, scratch.work)
        widen_argument(tape, member, up(gap + scratch.aparts[member]), scratch.work)
    play_slope(tape, lines.first, True, scratch.work)


@inlined
def _narrow(gain: Floats, offset_radius: float, tape: Tape, curve: int, scratch: _Scratch) -> float:
    """Replace the gain, and return its offset's bound, if cells bound the change more closely."""
    apart = scratch.aparts[curve]
    least, most, count = slope_range(tape, curve, _SURE, scratch.cells, scratch.work)
    steepest = max(-least, most)
    rise = math.inf
    if tape.curves[curve].first == tape.curves[curve].last:
        lowest, highest = value_range(tape, curve, scratch.cells, count, scratch.work)
        rise = up(highest - lowest)
    if not min(steepest * apart, rise) < magnitude(gain) * apart + offset_radius:
        return offset_radius
    if not steepest * apart < rise:
        set_line(gain, 0.0, 0.0, 0.0)
        return rise
    set_line(gain, 0.5 * least + 0.5 * most, 0.0, 0.0)
    return up(up(0.5 * (most - least) + 2 * UNIT * steepest) * apart)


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
