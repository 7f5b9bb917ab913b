"""The one compiled function behind every command, the live monitor and the exported library.

A stage that a system does not need is given as None, and is then not compiled.
"""

from __future__ import annotations

import math
from typing import Any

from ..._arrays import Floats
from ..arithmetic.arena import LINE, copy_into, empty, full, place_in, release, view
from ..arithmetic.jit import chaining, inlined, kernel
from ..arithmetic.rounding import is_as_assumed
from ..error.spline import Samples
from ..flow.step_choice import is_hopeless, start_cursor
from ..flow.stops import Stop
from ..flow.system import evaluate
from ..flow.transitions import Operator
from ..noise.driver import add_noise, report_chances, start_noise
from ..ranges.band_ranges import FINE, INTERPOLANT_CELLS, Bands
from ..ranges.crossings import Levels
from ..ranges.limits import BASE, VALUE, Limits, note_blame, warning_level
from ..ranges.reduction import reduce_to_rows
from ..signals.tape import SPARE_ROWS
from ..signals.taylor import WIDTH
from ..tube.cells import Tube, advance_curved_tube, advance_linear_tube, ended, start_tube
from ..tube.driver import Nominal
from ..tube.spread import Spread
from .answer import (
    CULPRIT,
    GOOD,
    ORIGIN,
    REPORT_AT,
    REPORT_END,
    STOP,
    SUBSTEPS,
    UNTIL,
    Answer,
    answer_in,
    clear_answer,
    conclude,
    rows_in,
    rows_size,
)
from .catalog import (
    ERROR,
    EXACT,
    SPLINE,
    Catalog,
    get_band,
    get_ends,
    get_flows,
    get_stretch,
    get_tube,
    put_tube,
)
from .cycle import Cycle, load_cycle
from .nominal import Series, along_path, by_series, compare, compare_outputs
from .task import Task

# What a call does, as flags.
BEGIN = 1  # a proof
SOLVE = 2  # the nominal problem, on one stretch
WIDEN = 4  # that by the tube
REDUCE = 8  # it to rows
ONWARD = 16  # to the end, or until a norm is wanted
STRETCH = SOLVE | WIDEN | REDUCE


@kernel
def advance_proof(
    work: int,
    task: Task,
    limits: Limits,
    cycle: Cycle,
    series: Any,
    path: Any,
    tube: Any,
    curves: Any,
    backward: Any,
    noise: Any,
) -> int:
    """Do the `work`, and return the answer's STOP. Either `series` or `path` is given.

    The next three are the fields of a `TubeMemory`, if there is a tube. A `NoiseMemory` widens that tube.
    """
    answer = answer_in(task.answer, limits)
    arena = task.catalog.arena
    figures = answer.figures
    settings = task.settings[0]
    cursor = task.cursor[0]
    is_new = work & BEGIN != 0
    if is_new:
        clear_answer(answer)
    if not is_as_assumed(settings.nudge, settings.least):
        figures[STOP] = Stop.ROUNDING_MODE.value
        figures[SUBSTEPS] = 0.0
        figures[GOOD] = 0.0
        return Stop.ROUNDING_MODE.value
    if is_new and len(cycle.grid):
        figures[STOP], figures[CULPRIT], figures[ORIGIN] = load_cycle(task, cycle)
        if figures[STOP]:
            return int(figures[STOP])
    edges = task.edges[: settings.edges]
    used = int(settings.samples)
    samples = Samples(task.samples.t[:used], task.samples.x[:used])
    span = (edges[0], edges[len(edges) - 1])
    if is_new:
        release(arena, LINE)
        _begin(task, limits, answer, span)

    may_go_on = True
    while may_go_on:
        if work & SOLVE:
            release(arena, LINE)
            figures[SUBSTEPS] = 0.0
            figures[GOOD] = 0.0
            if not figures[STOP] and is_hopeless(cursor, span[0], span[1], settings.budget):
                figures[STOP] = Stop.OVER_BUDGET.value
            if figures[STOP]:
                break
            if series is not None:
                by_series(series, task, figures, edges, is_new)
            if path is not None:
                along_path(path, task, figures, edges, is_new)
            if tube is not None and is_new:
                start_tube(tube, curves, backward, task.x0, span[1] - span[0], settings.budget)
            if noise is not None and is_new:
                start_noise(noise, span[1] - span[0], settings.budget)
            if figures[SUBSTEPS]:
                compare(task, samples)
        if work & WIDEN and figures[SUBSTEPS]:
            if path is not None:
                compare_outputs(path, task, samples)
            if curves is not None:
                nominal = _nominal(task.catalog, span[0])
                _keep(task.catalog, figures, advance_curved_tube(arena, tube, curves, backward, nominal))
            if tube is not None and series is not None:
                _around_line(tube, series, task, figures, span)
            if noise is not None:
                _widen(noise, curves, task.catalog, figures, span[0])
        if work & REDUCE and figures[SUBSTEPS]:
            _reduce(task, limits, answer, samples)
            if noise is not None:
                report_chances(noise, answer.chances, answer.crossings, figures[UNTIL])
        if work & WIDEN and not figures[STOP] and cursor.at >= span[1]:
            figures[STOP] = Stop.FINISHED.value
        may_go_on = work & ONWARD != 0 and not figures[STOP]
        is_new = False
        if path is not None:
            may_go_on = may_go_on and not path.follower.steering[0].wants_norm
    conclude(answer, limits, span[0])
    if work & REDUCE and figures[GOOD]:
        copy_into(view(arena, int(figures[REPORT_AT]), task.answer.shape), task.answer)
    return int(figures[STOP])


@chaining
def _begin(task: Task, limits: Limits, answer: Answer, span: tuple[float, float]) -> None:
    arena = task.catalog.arena
    size = len(task.x0)
    start = span[0]
    start_cursor(task.cursor[0], task.scales, start)
    task.catalog.slots.fill(0)
    answer.figures[UNTIL] = start
    answer.figures[STOP] = Stop.GOING.value if span[1] > start else Stop.FINISHED.value
    rows = empty(arena, (2, limits.signals))
    is_known = False
    for k in range(len(limits.figures)):
        base = limits.figures[k, BASE]
        signal = limits.places[2 * k, 1]
        if math.isnan(base) and not is_known:
            work = full(arena, (len(task.tape.code) + SPARE_ROWS, WIDTH), 0.0)
            is_known = True
            evaluate(rows[0], rows[1], task.tape, task.terms, start, start, task.x0, work)
        if math.isnan(base):
            base = task.x0[signal] if signal < size else rows[0, signal]
        answer.bases[k] = base
        answer.levels[2 * k] = limits.figures[k, VALUE]
        answer.levels[2 * k + 1] = warning_level(limits, k, base)


@chaining
def _around_line(tube: Tube, series: Series, task: Task, figures: Floats, span: tuple[float, float]) -> None:
    catalog = task.catalog
    operator = Operator(task.terms, series.weights, series.powers, series.rate)
    stretch = get_stretch(catalog)[0]
    _keep(
        catalog,
        figures,
        advance_linear_tube(
            catalog.arena, tube, operator, stretch, _nominal(catalog, span[0]), span[1] - span[0]
        ),
    )


@chaining
def _widen(noise: Any, curves: Any, catalog: Catalog, figures: Floats, origin: float) -> None:
    lines, blame = get_tube(catalog)
    ending = add_noise(noise, curves, lines, blame, _nominal(catalog, origin))
    _keep(catalog, figures, ended(lines, blame, ending))


@inlined
def _nominal(catalog: Catalog, origin: float) -> Nominal:
    """On the sub-steps that have a proof. A path leaves no flows."""
    stretch, proved = get_stretch(catalog)
    return Nominal(
        origin, stretch.edges[: proved + 1], stretch.models, get_flows(catalog), get_band(catalog, EXACT)
    )


@inlined
def _keep(catalog: Catalog, figures: Floats, spread: Spread) -> None:
    put_tube(catalog, spread.lines, spread.blame)
    if spread.stop:
        figures[STOP] = spread.stop
        figures[CULPRIT] = spread.culprit


@chaining
def _reduce(task: Task, limits: Limits, answer: Answer, samples: Samples) -> None:
    catalog = task.catalog
    figures = answer.figures
    edges = get_stretch(task.catalog)[0].edges
    lines, blame = get_tube(catalog)
    substeps = len(edges) - 1
    block = empty(catalog.arena, (len(task.answer) + rows_size(limits.signals, substeps),))
    rows = rows_in(block[len(task.answer) :], limits.signals, substeps)
    copy_into(rows.edges, edges)
    good = reduce_to_rows(
        catalog.arena,
        rows,
        Bands(get_band(catalog, EXACT), get_band(catalog, ERROR), lines),
        get_band(catalog, SPLINE),
        get_ends(catalog),
        samples,
        INTERPOLANT_CELLS if task.settings[0].has_interpolant else FINE.cells,
        Levels(limits.places, answer.levels),
        answer.crossings,
        answer.extremes,
    )
    if limits.sources:
        note_blame(answer.blame, limits, rows.columns, good, lines, blame)
    figures[GOOD] = good
    figures[UNTIL] = edges[good]
    figures[REPORT_AT] = place_in(catalog.arena, block)
    figures[REPORT_END] = figures[REPORT_AT] + len(block)
    if good < substeps and not figures[STOP]:
        figures[STOP] = Stop.OVERFLOW.value
