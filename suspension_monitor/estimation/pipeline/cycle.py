"""One cycle of a control loop: its data are checked, and its plans written into the tape's tables."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..arithmetic.arena import copy_into, view
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.records import Record, Records, new_records
from ..flow.stops import Stop
from ..signals.coverage import covers
from ..signals.formulas import MAX_TIME
from ..signals.pieces import last_not_after
from ..signals.transients import next_transient, unsettled
from .task import Task

# A lag's state is a row of doubles, which Python and the exported C write each cycle.
TIME_CONSTANT = 0
IS_GIVEN = 1  # if not, the lag has settled
LOWEST = 2  # it stands between these two as the cycle begins
HIGHEST = 3
# Who is at fault, besides plan k, which is k, and its lag's state, which is k plus the number of plans.
BAD_CLOCK = -1
BAD_STATE = -2
BAD_PREDICTION = -3


class Plan:
    first: int  # of its values among the given ones
    length: int
    column: int  # the first of its table on the tape
    columns: int  # 0 if nothing uses it
    is_timed: bool  # it is held between the cycle's knots, and not those of the grid
    lowest: float  # that a value may be
    highest: float


class Lag:
    plan: int  # that it follows
    # The first columns of its three tables: each transient's knot, size and radius.
    knots: int
    sizes: int
    radii: int


class Cycle(NamedTuple):
    """The state and the prediction are the task's own x0 and samples."""

    given: Floats  # the clock, then the plans' values
    plans: Records  # of Plan
    lags: Records  # of Lag
    lag_states: Floats
    grid: Floats  # the steps' edges, in seconds from the clock
    knots: Floats  # likewise; they reach the horizon's end or beyond
    breakpoints: Floats  # of the scenario's own signals
    covered: Floats  # the span of time that all of the scenario's own tables cover
    vetted: Floats  # that on which its signals are vetted
    needs_clock: bool  # if not, time counts from the cycle, so that a large clock value costs no precision


def no_cycle() -> Cycle:
    vector = np.zeros(0)
    plans = new_records(Plan, 0)
    lags = new_records(Lag, 0)
    return Cycle(vector, plans, lags, np.zeros((0, 0)), vector, vector, vector, vector, vector, False)


@inlined
def all_finite(values: Floats) -> bool:
    count = 0
    for k in range(len(values)):
        count += abs(values[k]) < math.inf
    return count == len(values)


@inlined
def _fault_in(values: Floats, plan: Record) -> int:
    if not all_finite(values):
        return Stop.NOT_FINITE.value
    for k in range(len(values) if plan.highest < math.inf else 0):
        if not plan.lowest <= values[k] <= plan.highest:
            return Stop.OUTSIDE_MAP.value
    return Stop.GOING.value


@kernel
def _check_data(cycle: Cycle, x0: Floats, prediction: Floats) -> tuple[int, int]:
    if not abs(cycle.given[0]) <= MAX_TIME:
        return Stop.NOT_FINITE.value, BAD_CLOCK
    if not all_finite(x0):
        return Stop.NOT_FINITE.value, BAD_STATE
    if not all_finite(view(prediction, 0, (prediction.size,))):
        return Stop.NOT_FINITE.value, BAD_PREDICTION
    for k in range(len(cycle.plans)):
        plan = cycle.plans[k]
        stop = _fault_in(cycle.given[plan.first : plan.first + plan.length], plan)
        if stop:
            return stop, k
    for lag in range(len(cycle.lags)):
        state = cycle.lag_states[lag]
        k = cycle.lags[lag].plan
        stop = _fault_in(state[LOWEST:], cycle.plans[k])
        if state[IS_GIVEN] and stop:
            return stop, len(cycle.plans) + k
    return Stop.GOING.value, 0


@kernel
def _check_clock(cycle: Cycle, grid: Floats) -> int:
    start = grid[0]
    end = grid[len(grid) - 1]
    for k in range(1, len(grid)):
        if not grid[k] > grid[k - 1]:
            return Stop.CLOCK_TOO_LARGE.value
    if not covers(cycle.covered[0], cycle.covered[1], start, end):
        return Stop.NOT_COVERED.value
    return Stop.GOING.value if cycle.vetted[0] <= start and end <= cycle.vetted[1] else Stop.NOT_VETTED.value


@kernel
def _write_plans(tables: Floats, cycle: Cycle, grid: Floats) -> None:
    for plan in cycle.plans:
        first = plan.first
        last = first + plan.length - 1
        column = plan.column
        is_timed = plan.is_timed
        for k in range(plan.columns):
            tables[0, column + k] = grid[0] + cycle.knots[k] if is_timed else grid[k]
            tables[1, column + k] = cycle.given[min(first + k, last)]
    for k in range(len(cycle.lags)):
        lag = cycle.lags[k]
        _write_transients(tables, lag, cycle.plans[lag.plan], cycle.lag_states[k], grid[0])


@inlined
def _write_transients(tables: Floats, lag: Record, plan: Record, state: Floats, start: float) -> None:
    """Those of signals/transients.py, under a held plan that is in its table already."""
    times = tables[0, plan.column :]
    levels = tables[1, plan.column :]
    low = min(state[LOWEST], state[HIGHEST])
    high = max(state[LOWEST], state[HIGHEST])
    transient = unsettled(low, high, levels[0]) if state[IS_GIVEN] and plan.columns else (0.0, 0.0)
    for k in range(plan.columns):
        knot = max(times[k], start)
        if k:
            lags = (knot - max(times[k - 1], start)) / state[TIME_CONSTANT]
            transient = next_transient(transient, lags, levels[k] - levels[k - 1], (0.0, 0.0))
        size, radius = transient
        for column, value in ((lag.knots, knot), (lag.sizes, size), (lag.radii, radius)):
            tables[0, column + k] = times[k]
            tables[1, column + k] = value


@kernel
def _merge_edges(edges: Floats, cycle: Cycle, grid: Floats) -> int:
    """The grid, with every knot and breakpoint inside it. Returns their count, or 0 if they do not fit."""
    knots = cycle.knots
    breakpoints = cycle.breakpoints
    count = 1
    edges[0] = grid[0]
    step = 1
    knot = 0
    point = last_not_after(breakpoints, grid[0])
    while step < len(grid):
        last = edges[count - 1]
        while knot < len(knots) and not grid[0] + knots[knot] > last:
            knot += 1
        while point < len(breakpoints) and not breakpoints[point] > last:
            point += 1
        edge = min(grid[step], grid[0] + knots[knot]) if knot < len(knots) else grid[step]
        edge = min(edge, breakpoints[point]) if point < len(breakpoints) else edge
        if count == len(edges):
            return 0
        edges[count] = edge
        count += 1
        step += edge == grid[step]
    return count


@inlined
def load_cycle(task: Task, cycle: Cycle) -> tuple[int, int, float]:
    """Returns GOING or a fault, who is at fault, and the origin of the proof's times."""
    grid = task.samples.t
    clock = cycle.given[0]
    settings = task.settings[0]
    stop, culprit = _check_data(cycle, task.x0, task.samples.x[: int(settings.samples)])
    copy_into(grid, cycle.grid)
    if cycle.needs_clock and not stop:
        for k in range(len(grid)):
            grid[k] += clock
        stop = _check_clock(cycle, grid)
    if not stop:
        _write_plans(task.tape.tables, cycle, grid)
        settings.edges = _merge_edges(task.edges, cycle, grid)
        stop = Stop.GOING.value if settings.edges else Stop.OVER_BUDGET.value
    return stop, culprit, 0.0 if cycle.needs_clock else clock
