"""A polynomial z for a sub-step far longer than the fastest modes. Its defect is measured later."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..arithmetic.jit import inlined, kernel
from ..flow.system import FORCING
from ..signals.taylor import DEGREE
from .polynomials import TOP, SubstepSystem


class Equations(NamedTuple):
    """Memory for `collocate`. Unknown j n + i is coefficient j of state i, over its weight."""

    matrix: Floats
    right: Floats
    pivots: Integers


def new_equations(size: int) -> Equations:
    count = size * (TOP + 1)
    return Equations(np.zeros((count, count)), np.zeros(count), np.zeros(count, np.int64))


@inlined
def _slope(substep: SubstepSystem, z: Floats, row: int, j: int) -> float:
    """Coefficient j of A z + q."""
    terms = substep.terms
    total = 0.0
    for term in range(terms.starts[row], terms.starts[row + 1]):
        column = terms.places[term, 0]
        line = substep.tape.results[terms.places[term, 1]]
        top = int(substep.work[line, DEGREE])
        part = 0.0
        if column != FORCING:
            for power in range(min(j, top) + 1):
                part += substep.work[line, power] * z[column, j - power, 0]
        elif j <= top:
            part = substep.work[line, j]
        total += terms.coefficients[term] * part
    return total


@kernel
def _left_out(z: Floats, substep: SubstepSystem, h: float) -> float:
    total = 0.0
    for i in range(len(substep.weights)):
        total += abs(h * _slope(substep, z, i, TOP)) / substep.weights[i]
    return total


@kernel
def collocate(z: Floats, substep: SubstepSystem, h: float, equations: Equations) -> tuple[int, float]:
    """Returns the degree, and the size of the defect. The fast modes must have died away.

    The recurrence holds as in the series, but z(0) plus the top coefficient of the defect is the start. For a
    slow mode that defect is nothing, and z is its series. A fast one takes the course without a defect, and
    misses the start by what is left of its transient. A second pass mends the rounding of the first.
    """
    size = len(substep.weights)
    right = equations.right
    _assemble(equations.matrix, substep, h)
    _factorise(equations)
    for i in range(size):
        for j in range(TOP + 1):
            z[i, j, 0] = 0.0
    for _ in range(2):
        for j in range(TOP + 1):
            for i in range(size):
                wanted = (j + 1) * z[i, j + 1, 0] if j < TOP else substep.start[i] - z[i, 0, 0]
                right[j * size + i] = (wanted - h * _slope(substep, z, i, j)) / substep.weights[i]
        _substitute(equations)
        for j in range(TOP + 1):
            for i in range(size):
                z[i, j, 0] += right[j * size + i] * substep.weights[i]
    return TOP, _left_out(z, substep, h)


@inlined
def _assemble(matrix: Floats, substep: SubstepSystem, h: float) -> None:
    terms = substep.terms
    size = len(substep.weights)
    for row in range(len(matrix)):
        for column in range(len(matrix)):
            matrix[row, column] = 0.0
        j = row // size
        i = row % size
        matrix[row, (row + size) % len(matrix)] = -(j + 1.0) if j < TOP else 1.0
        for term in range(terms.starts[i], terms.starts[i + 1]):
            column = terms.places[term, 0]
            line = substep.tape.results[terms.places[term, 1]]
            for power in range(min(j, int(substep.work[line, DEGREE])) + 1 if column != FORCING else 0):
                scaled = h * terms.coefficients[term] * substep.weights[column] / substep.weights[i]
                matrix[row, (j - power) * size + column] += scaled * substep.work[line, power]


@inlined
def _factorise(equations: Equations) -> None:
    """Gauss with pivots, in place. Skipping zeros makes it nearly a banded solve."""
    matrix = equations.matrix
    count = len(equations.right)
    for k in range(count):
        pivot = k
        for row in range(k + 1, count):
            if abs(matrix[row, k]) > abs(matrix[pivot, k]):
                pivot = row
        equations.pivots[k] = pivot
        for column in range(k, count if pivot != k else 0):
            matrix[k, column], matrix[pivot, column] = matrix[pivot, column], matrix[k, column]
        above = matrix[k, k + 1 :]
        for row in range(k + 1, count):
            if matrix[row, k] != 0:
                factor = matrix[row, k] / matrix[k, k]
                below = matrix[row, k + 1 :]
                matrix[row, k] = factor
                for column in range(len(below)):
                    below[column] -= factor * above[column]


@inlined
def _substitute(equations: Equations) -> None:
    matrix, right, pivots = equations
    for k in range(len(right)):
        right[k], right[pivots[k]] = right[pivots[k]], right[k]
        for row in range(k + 1, len(right)):
            right[row] -= matrix[row, k] * right[k]
    for k in range(len(right) - 1, -1, -1):
        total = right[k]
        for column in range(k + 1, len(right)):
            total -= matrix[k, column] * right[column]
        right[k] = total / matrix[k, k]
