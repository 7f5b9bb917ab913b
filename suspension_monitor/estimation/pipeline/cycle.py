"""One cycle of a control loop: its data are checked, and its plans written into the tape's tables."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.room import copy_into, view
from ..flow.stops import Stop
from ..signals.coverage import covers
from ..signals.formulas import MAX_TIME
from ..signals.pieces import last_not_after
from ..signals.transients import next_transient, unsettled
from .task import EDGES, SAMPLES, Task

# A plan's LENGTH values begin at FIRST among the given ones. Its table has COLUMNS from COLUMN on, or none if
# nothing uses it. If it IS_TIMED, it is held between the cycle's knots, and not those of the grid.
PLAN_FIELDS = 5
FIRST, LENGTH, COLUMN, COLUMNS, IS_TIMED = range(PLAN_FIELDS)
# A lag follows a PLAN, and has three tables: the knots, and each transient's size and radius.
PLAN = 0
LAG_TABLES = 1
# It stands between LOWEST and HIGHEST as the cycle begins, if that IS_GIVEN. Otherwise it has settled.
TIME_CONSTANT, IS_GIVEN, LOWEST, HIGHEST = range(4)
# Spans of time: that which all of the scenario's own tables cover, and that on which its signals are vetted.
COVERED, VETTED = range(2)
# Who is at fault, besides plan k, which is k, and its lag's state, which is k plus the number of plans.
BAD_CLOCK = -1
BAD_STATE = -2
BAD_PREDICTION = -3


class Cycle(NamedTuple):
    """The state and the prediction are the task's own x0 and samples."""

    given: Floats  # the clock, then the plans' values
    plans: Integers
    ranges: Floats  # per plan: its lowest and highest value
    lags: Integers
    lag_states: Floats
    grid: Floats  # the steps' edges, in seconds from the clock
    knots: Floats  # likewise; they reach the horizon's end or beyond
    breakpoints: Floats  # of the scenario's own signals
    spans: Floats
    needs_clock: bool  # if not, time counts from the cycle, so that a large clock value costs no precision


def no_cycle() -> Cycle:
    vector = np.zeros(0)
    matrix = np.zeros((0, 0))
    table = np.zeros((0, 0), np.int64)
    return Cycle(vector, table, matrix, table, matrix, vector, vector, vector, matrix, False)


@inlined
def _is_finite(values: Floats) -> bool:
    count = 0
    for k in range(len(values)):
        count += abs(values[k]) < math.inf
    return count == len(values)


@inlined
def _fault_in(values: Floats, allowed: Floats) -> int:
    if not _is_finite(values):
        return Stop.NOT_FINITE.value
    for k in range(len(values) if allowed[1] < math.inf else 0):
        if not allowed[0] <= values[k] <= allowed[1]:
            return Stop.OUTSIDE_MAP.value
    return Stop.GOING.value


@kernel
def _check_data(cycle: Cycle, x0: Floats, prediction: Floats) -> tuple[int, int]:
    if not abs(cycle.given[0]) <= MAX_TIME:
        return Stop.NOT_FINITE.value, BAD_CLOCK
    if not _is_finite(x0):
        return Stop.NOT_FINITE.value, BAD_STATE
    if not _is_finite(view(prediction, 0, (prediction.size,))):
        return Stop.NOT_FINITE.value, BAD_PREDICTION
    for k in range(len(cycle.plans)):
        first = cycle.plans[k, FIRST]
        stop = _fault_in(cycle.given[first : first + cycle.plans[k, LENGTH]], cycle.ranges[k])
        if stop:
            return stop, k
    for lag in range(len(cycle.lags)):
        state = cycle.lag_states[lag]
        k = cycle.lags[lag, PLAN]
        stop = _fault_in(state[LOWEST:], cycle.ranges[k])
        if state[IS_GIVEN] and stop:
            return stop, len(cycle.plans) + k
    return Stop.GOING.value, 0


@kernel
def _check_clock(cycle: Cycle, grid: Floats) -> int:
    start = grid[0]
    end = grid[len(grid) - 1]
    spans = cycle.spans
    for k in range(1, len(grid)):
        if not grid[k] > grid[k - 1]:
            return Stop.CLOCK_TOO_LARGE.value
    if not covers(spans[COVERED, 0], spans[COVERED, 1], start, end):
        return Stop.NOT_COVERED.value
    return (
        Stop.GOING.value if spans[VETTED, 0] <= start and end <= spans[VETTED, 1] else Stop.NOT_VETTED.value
    )


@kernel
def _write_plans(tables: Floats, cycle: Cycle, grid: Floats) -> None:
    for plan in cycle.plans:
        first = plan[FIRST]
        length = plan[LENGTH]
        column = plan[COLUMN]
        for k in range(plan[COLUMNS]):
            tables[0, column + k] = grid[0] + cycle.knots[k] if plan[IS_TIMED] else grid[k]
            tables[1, column + k] = cycle.given[first + min(k, length - 1)]
    for lag in range(len(cycle.lags)):
        plan = cycle.plans[cycle.lags[lag, PLAN]]
        state = cycle.lag_states[lag]
        times = tables[0, plan[COLUMN] :]
        levels = tables[1, plan[COLUMN] :]
        low = min(state[LOWEST], state[HIGHEST])
        high = max(state[LOWEST], state[HIGHEST])
        transient = unsettled(low, high, levels[0]) if state[IS_GIVEN] and plan[COLUMNS] else (0.0, 0.0)
        for k in range(plan[COLUMNS]):
            knot = max(times[k], grid[0])
            if k:
                lags = (knot - max(times[k - 1], grid[0])) / state[TIME_CONSTANT]
                transient = next_transient(transient, lags, levels[k] - levels[k - 1], (0.0, 0.0))
            for table, value in enumerate((knot, transient[0], transient[1])):
                column = cycle.lags[lag, LAG_TABLES + table] + k
                tables[0, column] = times[k]
                tables[1, column] = value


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
    stop, culprit = _check_data(cycle, task.x0, task.samples.x[: int(task.settings[SAMPLES])])
    copy_into(grid, cycle.grid)
    if cycle.needs_clock and not stop:
        for k in range(len(grid)):
            grid[k] += clock
        stop = _check_clock(cycle, grid)
    if not stop:
        _write_plans(task.tape.tables, cycle, grid)
        task.settings[EDGES] = _merge_edges(task.edges, cycle, grid)
        stop = Stop.GOING.value if task.settings[EDGES] else Stop.OVER_BUDGET.value
    return stop, culprit, 0.0 if cycle.needs_clock else clock
