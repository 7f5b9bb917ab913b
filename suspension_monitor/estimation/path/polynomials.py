"""A polynomial z that nearly solves one lane's linear system. Its defect is measured later, so nothing here
is part of the proof.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..arithmetic.jit import chaining, inlined, kernel
from ..arithmetic.room import Room, empty
from ..flow.system import FORCING, Terms
from ..signals.tape import Tape
from ..signals.taylor import DEGREE

# One less than a multiple of four, so that no real or imaginary rate makes `collocate` singular.
TOP = 19
_NOTHING = 2.0**-58


class LaneSystem(NamedTuple):
    """z' = h (A z + q) from `start`, with the signals as they stand in `work`."""

    tape: Tape
    terms: Terms
    weights: Floats
    start: Floats
    work: Floats


class Gathered(NamedTuple):
    """Room for `taylor_series`."""

    fixed: Floats  # the part of h A that is constant on the lane
    moving: Integers  # for each other term: row, column, and its signal's line
    coefficients: Floats  # of those, times h
    series: Floats  # power of tau, state


@chaining
def new_gathered(room: Room, size: int, terms: int) -> Gathered:
    moving = empty(room, (terms, 3)).view(np.int64)
    return Gathered(empty(room, (size, size)), moving, empty(room, (terms,)), empty(room, (TOP + 2, size)))


@inlined
def coefficient_size(z: Floats, j: int, weights: Floats) -> float:
    size = 0.0
    for i in range(len(weights)):
        size += abs(z[i, j, 0]) / weights[i]
    return size


@kernel
def taylor_series(z: Floats, lane: LaneSystem, h: float, room: Gathered) -> tuple[int, float]:
    """Returns the degree, and the size of the first coefficient that is left out."""
    size = len(lane.weights)
    work = lane.work
    fixed, moving, coefficients, series = room
    count, degree = _gather(room, lane, h)
    for i in range(size):
        series[0, i] = lane.start[i]
    total = last = missed = _size(series[0], lane.weights)
    top = TOP
    for j in range(TOP + 1):
        now = series[j]
        following = series[j + 1]
        share = 1 / (j + 1)
        for i in range(size):
            slope = 0.0
            for k in range(size):
                slope += fixed[i, k] * now[k]
            following[i] = slope * share
        for term in range(count):
            row = moving[term, 0]
            column = moving[term, 1]
            line = moving[term, 2]
            part = 0.0
            if column != FORCING:
                for power in range(min(j, int(work[line, DEGREE])) + 1):
                    part += work[line, power] * series[j - power, column]
            elif j <= work[line, DEGREE]:
                part = work[line, j]
            following[row] += coefficients[term] * part * share
        missed = _size(following, lane.weights)
        if degree <= j < TOP and missed + last <= _NOTHING * total:
            top = j + 1
            missed = 0.0
            break
        total += missed
        last = missed
    for i in range(size):
        for j in range(TOP + 1):
            z[i, j, 0] = series[j, i] if j <= top else 0.0
    return top, missed


@inlined
def _size(vector: Floats, weights: Floats) -> float:
    size = 0.0
    for i in range(len(weights)):
        size += abs(vector[i]) / weights[i]
    return size


@inlined
def _gather(room: Gathered, lane: LaneSystem, h: float) -> tuple[int, int]:
    """Sort the terms. Returns how many are moving, and the highest degree of a signal, or 2."""
    terms = lane.terms
    count = 0
    degree = 2
    for line in lane.tape.results:
        degree = max(degree, int(lane.work[line, DEGREE]))
    for row in range(len(lane.weights)):
        for column in range(len(lane.weights)):
            room.fixed[row, column] = 0.0
        for term in range(terms.starts[row], terms.starts[row + 1]):
            column = terms.places[term, 0]
            line = lane.tape.results[terms.places[term, 1]]
            if column != FORCING and lane.work[line, DEGREE] == 0:
                room.fixed[row, column] += h * terms.coefficients[term] * lane.work[line, 0]
            else:
                room.moving[count, 0] = row
                room.moving[count, 1] = column
                room.moving[count, 2] = line
                room.coefficients[count] = h * terms.coefficients[term]
                count += 1
    return count, degree
