"""A system's rows applied to polynomials: the coefficients, and a bound on all that they leave out.

Polynomials are arrays indexed by signal, power of tau and lane.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .jit import kernel
from .mesh import REMAINDER, SIZE, Models, Stretch
from .rounding import COEFFICIENT_ERROR, TINY, UNIT, up
from .system import FORCING, LinearSystem, Terms

# Besides its additions, a summand rounds in its two products, and up to four times more when the
# series scales the sum by h/(j + 1).
_SUMMAND_ERROR = COEFFICIENT_ERROR + 6 * UNIT


class Band(NamedTuple):
    """Each signal stays within its radius of its polynomial on the whole of each lane."""

    polynomial: Floats  # signal, power of tau, lane
    radius: Floats  # signal, lane


@kernel
def product(
    out: Floats,
    slot: int,
    first_row: int,
    terms: Terms,
    models: Models,
    x: Floats,
    top: int,
    j: int,
    forced: bool,
) -> None:
    """Set out[i, slot] to coefficient j of row first_row + i, applied to x of degree `top`."""
    lanes, signals = out.shape[2], models.coefficients
    for i in range(len(out)):
        total = out[i, slot]
        for lane in range(lanes):
            total[lane] = 0.0
        for term in range(terms.starts[first_row + i], terms.starts[first_row + i + 1]):
            column, signal = terms.places[term, 0], terms.places[term, 1]
            coefficient, degree = terms.coefficients[term], models.degrees[signal]
            if column != FORCING:
                for power in range(max(0, j - top), min(j, degree) + 1):
                    factor, state = signals[signal, power], x[column, j - power]
                    for lane in range(lanes):
                        total[lane] += coefficient * (factor[lane] * state[lane])
            elif forced and j <= degree:
                factor = signals[signal, j]
                for lane in range(lanes):
                    total[lane] += coefficient * factor[lane]


@kernel
def add_tails(tails: Floats, x: Floats, weight: float, running: Floats) -> None:
    """Add `weight` times the sum of |x[i, m]| over m >= j to tails[i, j]."""
    for i in range(len(tails)):
        for lane in range(len(running)):
            running[lane] = 0.0
        for j in range(tails.shape[1] - 1, -1, -1):
            source, target = x[i, j], tails[i, j]
            for lane in range(len(running)):
                running[lane] += abs(source[lane])
                target[lane] += weight * running[lane]


@kernel
def leftover(
    out: Floats,
    first_row: int,
    terms: Terms,
    models: Models,
    tails: Floats,
    kept: int,
    weight: float,
    forced: bool,
) -> None:
    """Bound what the first `kept` coefficients from `product` miss, given the tails of x.

    A term is c (S + r) X with S and X polynomials and |r| within the signal's remainder. Missed are
    c r X, the rounding of the kept coefficients, and the powers of c S X from `kept` on. The last count
    with `weight`: 1 for a supremum, and 1/(kept + 1) for an integral over the lane.
    """
    lanes, top = out.shape[1], tails.shape[1] - 1
    for i in range(len(out)):
        first, last = terms.starts[first_row + i], terms.starts[first_row + i + 1]
        share, total = _SUMMAND_ERROR, out[i]
        for term in range(first, last):
            share += UNIT * (
                1 if terms.places[term, 0] == FORCING else models.degrees[terms.places[term, 1]] + 1
            )
        for lane in range(lanes):
            total[lane] = 0.0
        for term in range(first, last):
            column, signal = terms.places[term, 0], terms.places[term, 1]
            if column == FORCING and not forced:
                continue
            coefficient = abs(terms.coefficients[term])
            size, remainder = models.bounds[SIZE, signal], models.bounds[REMAINDER, signal]
            for lane in range(lanes):
                whole = 1.0 if column == FORCING else tails[column, 0, lane]
                total[lane] += coefficient * ((share * size[lane] + remainder[lane] + TINY) * whole + TINY)
            for power in range(max(0, kept - (0 if column == FORCING else top)), models.degrees[signal] + 1):
                factor = models.coefficients[signal, power]
                for lane in range(lanes):
                    rest = 1.0 if column == FORCING else tails[column, max(kept - power, 0), lane]
                    total[lane] += coefficient * (weight * (abs(factor[lane]) * rest))
        for lane in range(lanes):
            total[lane] = up(total[lane])


@kernel
def add_magnitudes(out: Floats, first_row: int, terms: Terms, models: Models, vector: Floats) -> None:
    """Add to `out` at least sup |rows| times the non-negative `vector`, up to the slack of one up()."""
    for i in range(len(out)):
        total = out[i]
        for term in range(terms.starts[first_row + i], terms.starts[first_row + i + 1]):
            column, signal = terms.places[term, 0], terms.places[term, 1]
            if column != FORCING:
                coefficient, state = abs(terms.coefficients[term]), vector[column]
                size, remainder = models.bounds[SIZE, signal], models.bounds[REMAINDER, signal]
                for lane in range(len(total)):
                    total[lane] += coefficient * ((size[lane] + remainder[lane]) * state[lane] + TINY)


@kernel
def apply_rows(out: Band, first_row: int, terms: Terms, models: Models, x: Band, tails: Floats) -> None:
    """Enclose rows from `first_row` on, for any states within the band x. `tails` starts as zeros."""
    top = tails.shape[1] - 1
    if not len(out.radius):
        return
    add_tails(tails, x.polynomial, 1.0, out.radius[0])
    kept = out.polynomial.shape[1]
    for j in range(kept):
        product(out.polynomial, j, first_row, terms, models, x.polynomial, top, j, True)
    leftover(out.radius, first_row, terms, models, tails, kept, 1.0, True)
    add_magnitudes(out.radius, first_row, terms, models, x.radius)
    for i in range(len(out.radius)):
        for lane in range(out.radius.shape[1]):
            out.radius[i, lane] = up(out.radius[i, lane])


def with_outputs(system: LinearSystem, stretch: Stretch, band: Band, degree: int) -> Band:
    """Fill in the outputs of a band whose states are polynomials of this degree."""
    size = system.size
    if system.height > size:
        tails = np.zeros((size, degree + 1, len(stretch.widths)))
        apply_rows(
            Band(band.polynomial[size:], band.radius[size:]), size, system.terms, stretch.models, band, tails
        )
    return band


def difference(a: Band, b: Band) -> Band:
    rows, lanes = a.radius.shape
    out = Band(
        np.empty((rows, max(a.polynomial.shape[1], b.polynomial.shape[1]), lanes)), np.empty((rows, lanes))
    )
    _subtract(out, a, b)
    return out


@kernel
def _subtract(out: Band, a: Band, b: Band) -> None:
    rows, count, lanes = out.polynomial.shape
    for i in range(rows):
        radius = out.radius[i]
        for lane in range(lanes):
            radius[lane] = a.radius[i, lane] + b.radius[i, lane]
        for j in range(count):
            in_a, in_b, target = j < a.polynomial.shape[1], j < b.polynomial.shape[1], out.polynomial[i, j]
            for lane in range(lanes):
                target[lane] = (a.polynomial[i, j, lane] if in_a else 0.0) - (
                    b.polynomial[i, j, lane] if in_b else 0.0
                )
                radius[lane] += UNIT * abs(target[lane])
        for lane in range(lanes):
            radius[lane] = up(radius[lane])
