"""The stages that find the nominal solution on one stretch, and the error of the numerical one."""

from __future__ import annotations

from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.arena import empty, full
from ..arithmetic.jit import chaining
from ..arithmetic.rounding import up
from ..error.curved_outputs import enclose_output_errors
from ..error.spline import Samples, spline_band
from ..flow.bands import Band, difference
from ..flow.exact_solution import follow, start_track
from ..flow.step_choice import next_stretch
from ..flow.system import Terms
from ..flow.transitions import Operator, flows_over
from ..path.follower import Follower, start_path, try_stretch
from .answer import CULPRIT, STOP, SUBSTEPS
from .catalog import (
    ERROR,
    EXACT,
    SPLINE,
    get_band,
    get_stretch,
    put_band,
    put_ends,
    put_flows,
    put_stretch,
)
from .task import Task


class Series(NamedTuple):
    """For a linear system on short sub-steps."""

    powers: Floats  # these three complete the task's terms to an `Operator`
    rate: float
    weights: Floats
    track: Floats


class AlongPath(NamedTuple):
    """For a system with curves, or a stiff one."""

    follower: Follower
    unforced: Terms  # its `error_terms`


@chaining
def by_series(series: Series, task: Task, figures: Floats, edges: Floats, is_new: bool) -> None:
    catalog = task.catalog
    settings = task.settings[0]
    cursor = task.cursor[0]
    operator = Operator(task.terms, series.weights, series.powers, series.rate)
    if is_new:
        start_track(series.track, task.x0)
    longest = settings.longest, settings.widest
    budget = int(min(settings.budget - cursor.done, settings.stretch))
    stretch = next_stretch(
        catalog.arena, task.tape, task.terms, series.weights, edges, cursor, task.scales, longest, budget
    )
    figures[STOP] = cursor.stuck
    figures[SUBSTEPS] = len(stretch.edges) - 1
    if figures[SUBSTEPS]:
        flows = flows_over(catalog.arena, operator, stretch)
        exact, ends = follow(catalog.arena, operator, stretch, flows, series.track)
        put_stretch(catalog, stretch, len(stretch.edges) - 1)
        put_flows(catalog, flows)
        put_band(catalog, EXACT, exact)
        put_ends(catalog, ends)


@chaining
def along_path(path: AlongPath, task: Task, figures: Floats, edges: Floats, is_new: bool) -> None:
    catalog = task.catalog
    settings = task.settings[0]
    cursor = task.cursor[0]
    if is_new:
        start_path(path.follower, task.x0)
    longest = settings.longest
    budget = int(min(settings.budget - cursor.done, settings.stretch))
    found = try_stretch(
        catalog.arena, path.follower, task.tape, task.terms, edges, cursor, task.scales, longest, budget
    )
    figures[STOP] = found.stop
    figures[CULPRIT] = found.curve
    figures[SUBSTEPS] = len(found.stretch.edges) - 1
    put_stretch(catalog, found.stretch, found.proved)
    put_band(catalog, EXACT, found.exact)
    put_ends(catalog, found.ends)


@chaining
def compare(task: Task, samples: Samples) -> None:
    """The numerical solution, and its error. Python puts an interpolant in its place."""
    catalog = task.catalog
    exact = get_band(task.catalog, EXACT)
    height, substeps = exact.radius.shape
    if len(samples.t) and not task.settings[0].has_interpolant:
        spline = spline_band(catalog.arena, task.tape, task.terms, samples, get_stretch(catalog)[0])
        error = difference(catalog.arena, exact, spline)
    else:
        spline = Band(exact.polynomial, full(catalog.arena, (height, substeps), 0.0))
        error = Band(
            full(catalog.arena, (height, 1, substeps), 0.0), empty(catalog.arena, (height, substeps))
        )
        for row in range(height):
            for substep in range(substeps):
                error.radius[row, substep] = up(exact.radius[row, substep])
    put_band(catalog, SPLINE, spline)
    put_band(catalog, ERROR, error)


@chaining
def compare_outputs(path: AlongPath, task: Task, samples: Samples) -> None:
    """With curves, the error of an output is not the difference that `compare` has left."""
    catalog = task.catalog
    if len(samples.t) and len(task.tape.curves):
        bands = get_band(catalog, EXACT), get_band(catalog, SPLINE), get_band(catalog, ERROR)
        enclose_output_errors(
            catalog.arena, task.tape, task.terms, path.unforced, len(task.x0), get_stretch(catalog)[0], bands
        )
