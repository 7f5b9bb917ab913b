"""The two steps of a Kalman filter on the car of motion.py."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.arithmetic.arena import copy_into
from ...estimation.arithmetic.jit import inlined, kernel
from ...estimation.arithmetic.matrices import multiply, times
from ...estimation.arithmetic.records import Records
from .motion import (
    Scratch,
    TabledCar,
    fill_slopes,
    fill_step,
    follow,
    linearise,
    move,
    set_pace,
    spread_on,
    variance_of,
)


class Reading:
    sensor: int
    row: int  # of the car
    value: float
    noise: float  # its standard deviation
    # These are filled.
    miss: float  # of the prediction
    spread: float  # the standard deviation of that
    variance: float  # of the noise, and of what the model may have wrong


class Work(NamedTuple):
    levers: Records
    drive: Floats
    explained: Floats  # state: how much of its noise a preview has shown
    flow: Floats  # over the whole time ...
    step: Floats  # ... and over one step
    inputs: Floats  # these two are vectors
    around: Floats
    slopes: Floats  # reading, state
    shared: Floats


def new_work(levers: Records, size: int, width: int, readings: int) -> Work:
    drive, flow, step = np.zeros((3, size, size))
    explained, shared = np.zeros((2, size))
    inputs, around = np.zeros((2, width))
    return Work(levers, drive, explained, flow, step, inputs, around, np.zeros((readings, size)), shared)


@inlined
def start_prediction(added: Floats, work: Work) -> None:
    """Each lever's `felt` says where its lag stands."""
    work.flow.fill(0.0)
    added.fill(0.0)
    for i in range(len(added)):
        work.flow[i, i] = 1.0


@kernel
def predict(
    vector: Floats,
    covariance: Floats,
    added: Floats,
    seconds: float,
    parts: int,
    car: TabledCar,
    scratch: Scratch,
    work: Work,
) -> None:
    """Move the vector on under the work's inputs, in this many steps. What the noise adds is given apart."""
    size = len(covariance)
    h = seconds / parts
    copy_into(vector[size:], work.inputs[size:])
    for _ in range(parts):
        for c in range(len(work.levers)):
            lever = work.levers[c]
            set_pace(lever, h)
            follow(vector, lever, work.inputs[lever.column])
        move(vector, car, scratch, h)
        linearise(scratch, car, vector, covariance)
        fill_step(work.step, scratch, car, work.drive, h)
        spread_on(added, work.step, scratch)
        multiply(scratch.squares[0], work.step, work.flow)
        copy_into(work.flow, scratch.squares[0])


@inlined
def end_prediction(covariance: Floats, added: Floats, scratch: Scratch, work: Work) -> None:
    """Only now does the covariance move on."""
    scratch.noise.fill(0.0)
    spread_on(covariance, work.flow, scratch)
    for i in range(len(added)):
        if work.explained[i] and added[i, i] > 0:
            copy_into(work.shared, added[i])
            _take_away(added, work.shared, work.explained[i] / added[i, i])


@inlined
def _take_away(covariance: Floats, shared: Floats, factor: float) -> None:
    """That much of the outer product. The result is exactly symmetric."""
    for i in range(len(shared)):
        for j in range(i + 1):
            entry = 0.5 * (covariance[i, j] + covariance[j, i]) - factor * shared[i] * shared[j]
            covariance[i, j] = covariance[j, i] = entry


@kernel
def correct(
    mean: Floats,
    covariance: Floats,
    vector: Floats,
    prior: Floats,
    readings: Records,
    revisions: int,
    car: TabledCar,
    scratch: Scratch,
    work: Work,
) -> float:
    """Fill the mean and the covariance, a reading at a time. Each revision takes its secants around the last.

    Returns the misses' sum of squares under their covariance.
    """
    size = len(mean)
    copy_into(work.around, vector)
    copy_into(covariance, prior)
    square = 0.0
    for _ in range(revisions):
        _compare(readings, car, scratch, work, vector, covariance)
        copy_into(covariance, prior)
        mean.fill(0.0)  # for now, its change
        square = 0.0
        for k in range(len(readings)):
            slopes = work.slopes[k]
            times(work.shared, covariance, slopes, size)
            variance = readings[k].variance + max(_dot(slopes, work.shared), 0.0)
            miss = readings[k].miss - _dot(slopes, mean)
            square += miss * miss / variance
            for i in range(size):
                mean[i] += work.shared[i] * miss / variance
            _take_away(covariance, work.shared, 1 / variance)
        for i in range(size):
            work.around[i] = vector[i] + mean[i]
    for k in range(len(readings)):
        readings[k].spread = math.sqrt(readings[k].variance + variance_of(work.slopes[k], prior))
    copy_into(mean, work.around[:size])
    return square


@inlined
def _compare(
    readings: Records, car: TabledCar, scratch: Scratch, work: Work, vector: Floats, covariance: Floats
) -> None:
    """Each reading with the line through the work's vector, at the predicted one."""
    linearise(scratch, car, work.around, covariance)
    for k in range(len(readings)):
        reading = readings[k]
        row = reading.row
        fill_slopes(work.slopes[k], car, scratch, row)
        reading.miss = reading.value - scratch.rows[row]
        for i in range(len(covariance)):
            reading.miss -= work.slopes[k, i] * (vector[i] - work.around[i])
        error = car.inexact[row] * abs(scratch.rows[row] - car.linear[row, len(vector) - 1])
        for t in range(len(car.tables)):
            error += abs(car.directions[t, row]) * scratch.errors[t]
        reading.variance = reading.noise**2 + (0.5 * error) ** 2


@inlined
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total
