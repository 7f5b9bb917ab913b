"""One step of the car's mean motion, and of the covariance around it.

A `vector` holds the states, then the inputs, then 1. The rows are each state's rate, then each table's
argument, then each signal. A row is linear in the vector, plus the tables' forces along their directions.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ...estimation.arithmetic.arena import copy_into
from ...estimation.arithmetic.jit import inlined, kernel
from ...estimation.arithmetic.matrices import multiply
from ...estimation.arithmetic.records import Record, Records

# An error that stays within a width acts like white noise of this many seconds times its square.
PERSISTENCE = 0.02
_SECANT_SPREAD = 1.5  # a table's slope is taken across this many deviations on either side


class ForceTable:
    """A force against its argument and a level, joined by straight lines that go on past the ends."""

    first_knot: int  # among the car's numbers
    knots: int
    first_level: int
    levels: int
    first_force: int  # a row for each level
    column: int  # of its level in the vector: an input, or a state
    band_absolute: float
    band_share: float
    level_width: float


class Lever:
    """A command."""

    column: int  # in the vector
    lag: float  # s, or 0
    level: float  # where that stands at first
    felt: float  # and now
    decay: float  # what is left of its gap after a step ...
    average: float  # ... and on average within it


class TabledCar(NamedTuple):
    linear: Floats  # row, column
    starts: Integers  # the same, sparse
    columns: Integers
    gains: Floats
    tables: Records
    numbers: Floats
    directions: Floats  # table, row
    inexact: Floats  # row: the share by which it may be off, for a mass or a stiffness that is


class Scratch(NamedTuple):
    rows: Floats
    stages: Floats
    moved: Floats  # a vector
    slopes: Floats  # of each table, along its argument ...
    level_slopes: Floats  # ... and along its level
    errors: Floats  # how far each table's force may be off
    jacobian: Floats
    noise: Floats  # half of what a step adds to the covariance
    squares: Floats


def new_scratch(car: TabledCar, size: int) -> Scratch:
    height, width = car.linear.shape
    return Scratch(
        rows=np.zeros(height),
        stages=np.zeros((4, size)),
        moved=np.zeros(width),
        slopes=np.zeros(len(car.tables)),
        level_slopes=np.zeros(len(car.tables)),
        errors=np.zeros(len(car.tables)),
        jacobian=np.zeros((size, size)),
        noise=np.zeros((size, size)),
        squares=np.zeros((2, size, size)),
    )


@inlined
def set_pace(lever: Record, h: float) -> None:
    lever.decay = math.exp(-h / lever.lag) if lever.lag else 0.0
    lever.average = -math.expm1(-h / lever.lag) * lever.lag / h if lever.lag else 0.0


@inlined
def follow(vector: Floats, lever: Record, command: float) -> None:
    """For one step."""
    vector[lever.column] = command + (lever.felt - command) * lever.average
    lever.felt = command + (lever.felt - command) * lever.decay


@inlined
def _piece(numbers: Floats, first: int, count: int, value: float) -> tuple[int, float]:
    """The piece that holds the value, or the nearest, and the share of the way along it."""
    low = 0
    high = count - 1
    while high - low > 1:
        middle = (low + high) // 2
        if numbers[first + middle] <= value:
            low = middle
        else:
            high = middle
    start = numbers[first + low]
    return low, (value - start) / (numbers[first + high] - start)


@inlined
def _force(numbers: Floats, table: Record, y: float, level: float) -> tuple[float, float]:
    """With its slope along the level."""
    knot, along = _piece(numbers, table.first_knot, table.knots, y)
    at = table.first_force + knot
    if table.levels == 1:
        return numbers[at] + along * (numbers[at + 1] - numbers[at]), 0.0
    row, across = _piece(numbers, table.first_level, table.levels, level)
    at += row * table.knots
    lower = numbers[at] + along * (numbers[at + 1] - numbers[at])
    at += table.knots
    rise = numbers[at] + along * (numbers[at + 1] - numbers[at]) - lower
    return lower + across * rise, rise / (
        numbers[table.first_level + row + 1] - numbers[table.first_level + row]
    )


@inlined
def _linear_rows(rows: Floats, car: TabledCar, vector: Floats, count: int) -> None:
    for row in range(count):
        total = 0.0
        for k in range(car.starts[row], car.starts[row + 1]):
            total += car.gains[k] * vector[car.columns[k]]
        rows[row] = total


@kernel
def move(vector: Floats, car: TabledCar, scratch: Scratch, h: float) -> None:
    """By the classical Runge-Kutta method, with the inputs held."""
    stages = scratch.stages
    size = stages.shape[1]
    rows = scratch.rows
    moved = scratch.moved
    copy_into(moved, vector)
    for stage in range(4):
        _linear_rows(rows, car, moved, size + len(car.tables))
        for t in range(len(car.tables)):
            table = car.tables[t]
            force = _force(car.numbers, table, rows[size + t], moved[table.column])[0]
            for i in range(size if force else 0):
                rows[i] += force * car.directions[t, i]
        reach = h if stage == 2 else 0.5 * h
        for i in range(size):
            stages[stage, i] = rows[i]
            moved[i] = vector[i] + reach * rows[i]
    for i in range(size):
        vector[i] += h / 6 * (stages[0, i] + 2 * (stages[1, i] + stages[2, i]) + stages[3, i])


@inlined
def variance_of(row: Floats, covariance: Floats) -> float:
    total = 0.0
    for i in range(len(covariance)):
        for j in range(len(covariance) if row[i] else 0):
            total += row[i] * covariance[i, j] * row[j]
    return max(total, 0.0)


@kernel
def linearise(scratch: Scratch, car: TabledCar, vector: Floats, covariance: Floats) -> None:
    """Fill every row, and each table's slopes and error."""
    size = len(covariance)
    rows = scratch.rows
    _linear_rows(rows, car, vector, len(rows))
    for t in range(len(car.tables)):
        table = car.tables[t]
        y = rows[size + t]
        level = vector[table.column]
        force, level_slope = _force(car.numbers, table, y, level)
        spread = _SECANT_SPREAD * math.sqrt(variance_of(car.linear[size + t], covariance)) + 1e-7 * (
            1 + abs(y)
        )
        above, slope_above = _force(car.numbers, table, y + spread, level)
        below, slope_below = _force(car.numbers, table, y - spread, level)
        scratch.slopes[t] = (above - below) / (2 * spread)
        if 0 <= table.column < size:
            # Friction relaxes with the speed's size, which the spread gives even where its mean is 0.
            level_slope = 0.5 * level_slope + 0.25 * (slope_above + slope_below)
        scratch.level_slopes[t] = level_slope
        band = table.band_absolute * abs(y) + table.band_share * abs(force)
        scratch.errors[t] = band + table.level_width * abs(level_slope)
        for row in range(len(rows) if force else 0):
            rows[row] += force * car.directions[t, row]


@inlined
def fill_slopes(out: Floats, car: TabledCar, scratch: Scratch, row: int) -> None:
    """After `linearise`: a row's slope along each state."""
    size = len(out)
    for j in range(size):
        out[j] = car.linear[row, j]
    for t in range(len(car.tables)):
        gain = car.directions[t, row] * scratch.slopes[t]
        for j in range(size if gain else 0):
            out[j] += gain * car.linear[size + t, j]
        if 0 <= car.tables[t].column < size:
            out[car.tables[t].column] += car.directions[t, row] * scratch.level_slopes[t]


@kernel
def fill_step(flow: Floats, scratch: Scratch, car: TabledCar, drive: Floats, h: float) -> None:
    """After `linearise`: the flow, to fourth order, and the noise, with the model's errors beside `drive`."""
    size = len(flow)
    product = scratch.squares[0]
    noise = scratch.noise
    for i in range(size):
        fill_slopes(scratch.jacobian[i], car, scratch, i)
    copy_into(product, scratch.jacobian)
    for stage in range(4, 0, -1):
        for i in range(size):
            for j in range(size):
                flow[i, j] = h / stage * product[i, j]
            flow[i, i] += 1.0
        if stage > 1:
            multiply(product, scratch.jacobian, flow)
    for i in range(size):
        for j in range(size):
            noise[i, j] = 0.5 * h * drive[i, j]
        noise[i, i] += 0.5 * h * PERSISTENCE * (car.inexact[i] * scratch.rows[i]) ** 2
    for t in range(len(car.tables)):
        intensity = 0.5 * h * PERSISTENCE * scratch.errors[t] ** 2
        for i in range(size if intensity else 0):
            for j in range(size if car.directions[t, i] else 0):
                noise[i, j] += intensity * car.directions[t, i] * car.directions[t, j]


@kernel
def spread_on(covariance: Floats, flow: Floats, scratch: Scratch) -> None:
    """After `fill_step`. The noise enters by the trapezoid rule."""
    size = len(flow)
    half = scratch.squares[0]
    turned = scratch.squares[1]
    for i in range(size):
        for j in range(size):
            covariance[i, j] += scratch.noise[i, j]
    multiply(half, flow, covariance)
    for i in range(size):
        for j in range(size):
            turned[i, j] = half[j, i]
    multiply(covariance, flow, turned)
    for i in range(size):
        for j in range(size):
            covariance[i, j] += scratch.noise[i, j]
