"""A polynomial z that nearly solves one sub-step's linear system. Its defect is measured later, so nothing
here is part of the proof.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..arithmetic.arena import Arena, empty
from ..arithmetic.jit import chaining, inlined, kernel
from ..flow.system import FORCING, Terms
from ..signals.tape import Tape
from ..signals.taylor import DEGREE

# One less than a multiple of four, so that no real or imaginary rate makes `collocate` singular.
TOP = 19
_NOTHING = 2.0**-58


class SubstepSystem(NamedTuple):
    """z' = h (A z + q) from `start`, with the signals as they stand in `work`."""

    tape: Tape
    terms: Terms
    weights: Floats
    start: Floats
    work: Floats


class Gathered(NamedTuple):
    """Memory for `taylor_series`."""

    fixed: Floats  # the part of h A that is constant on the sub-step
    moving: Integers  # for each other term: row, column, and its signal's line
    coefficients: Floats  # of those, times h
    series: Floats  # power of tau, state


@chaining
def new_gathered(arena: Arena, size: int, terms: int) -> Gathered:
    moving = empty(arena, (terms, 3)).view(np.int64)
    return Gathered(empty(arena, (size, size)), moving, empty(arena, (terms,)), empty(arena, (TOP + 2, size)))


@inlined
def coefficient_size(z: Floats, j: int, weights: Floats) -> float:
    size = 0.0
    for i in range(len(weights)):
        size += abs(z[i, j, 0]) / weights[i]
    return size


@kernel
def taylor_series(z: Floats, substep: SubstepSystem, h: float, arena: Gathered) -> tuple[int, float]:
    """Returns the degree, and the size of the first coefficient that is left out."""
    size = len(substep.weights)
    work = substep.work
    fixed, moving, coefficients, series = arena
    count, degree = _gather(arena, substep, h)
    for i in range(size):
        series[0, i] = substep.start[i]
    total = last = missed = _size(series[0], substep.weights)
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
        missed = _size(following, substep.weights)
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
def _gather(arena: Gathered, substep: SubstepSystem, h: float) -> tuple[int, int]:
    """Sort the terms. Returns how many are moving, and the highest degree of a signal, or 2."""
    terms = substep.terms
    count = 0
    degree = 2
    for line in substep.tape.results:
        degree = max(degree, int(substep.work[line, DEGREE]))
    for row in range(len(substep.weights)):
        for column in range(len(substep.weights)):
            arena.fixed[row, column] = 0.0
        for term in range(terms.starts[row], terms.starts[row + 1]):
            column = terms.places[term, 0]
            line = substep.tape.results[terms.places[term, 1]]
            if column != FORCING and substep.work[line, DEGREE] == 0:
                arena.fixed[row, column] += h * terms.coefficients[term] * substep.work[line, 0]
            else:
                arena.moving[count, 0] = row
                arena.moving[count, 1] = column
                arena.moving[count, 2] = line
                arena.coefficients[count] = h * terms.coefficients[term]
                count += 1
    return count, degree
