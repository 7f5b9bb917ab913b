"""A system's rows applied to polynomials: the coefficients, and a bound on all that they leave out.

Polynomials are arrays indexed by signal, power of tau and sub-step. Helpers work on the pack of sub-steps
from `at`.
"""

from __future__ import annotations

from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.arena import Arena, empty, mark, release
from ..arithmetic.jit import chaining, inlined, kernel
from ..arithmetic.packs import PACK, Pack, fill, load, store
from ..arithmetic.rounding import COEFFICIENT_ERROR, TINY, UNIT, up
from .mesh import Models
from .system import FORCING, Terms

# A summand of `product` is c S_p X_q: a coefficient, one of a signal's and one of a state's. Besides the
# error in c and the additions, which `leftover` counts, it meets 6 roundings:
#   2 on the way there: S_p times X_q, and c times the sum of those;
#   4 when `series.expand` scales the row by h/(j + 1): h is a rounded difference of two times, 1/(j + 1)
#     is rounded, and so is the product with each. An output is not scaled, and has these 4 to spare.
_SUMMAND_ERROR = COEFFICIENT_ERROR + 6 * UNIT


class Band(NamedTuple):
    """Each signal stays within its radius of its polynomial on the whole of each sub-step."""

    polynomial: Floats  # signal, power of tau, sub-step
    radius: Floats  # signal, sub-step


@inlined
def multiply_pairs(
    shared: Floats, terms: Terms, models: Models, at: int, x: Floats, x_at: int, top: int, j: int
) -> None:
    """Coefficient j of S X for as many of the terms' pairs as `shared` has packs. x has degree `top`."""
    for pair in range(len(shared)):
        column = terms.pairs[pair, 0]
        signal = terms.pairs[pair, 1]
        part = fill(0.0)
        for power in range(max(0, j - top), min(j, models.degrees[signal]) + 1):
            part += load(models.coefficients, (signal, power, at)) * load(x, (column, j - power, x_at))
        store(shared, (pair, 0), part)


@inlined
def product(
    terms: Terms,
    row: int,
    shared: Floats,
    models: Models,
    at: int,
    x: Floats,
    x_at: int,
    top: int,
    j: int,
    forced: bool,
) -> Pack:
    """Coefficient j of the row applied to x, after `multiply_pairs`."""
    total = fill(0.0)
    for term in range(terms.starts[row], terms.starts[row + 1]):
        column = terms.places[term, 0]
        signal = terms.places[term, 1]
        if column == FORCING:
            if forced and j <= models.degrees[signal]:
                total += terms.coefficients[term] * load(models.coefficients, (signal, j, at))
        elif signal != 0:
            total += terms.coefficients[term] * load(shared, (terms.pair_of[term], 0))
        elif j <= top:
            total += terms.coefficients[term] * load(x, (column, j, x_at))
    return total


@kernel
def add_tails(tails: Floats, x: Floats, weight: float, is_first: bool, at: int) -> None:
    """Add `weight` times the sum of |x[i, m]| over m >= j to tails[i, j], which holds one pack."""
    for i in range(len(tails)):
        running = fill(0.0)
        for j in range(tails.shape[1] - 1, -1, -1):
            running += abs(load(x, (i, j, at)))
            store(
                tails, (i, j, 0), weight * running if is_first else load(tails, (i, j, 0)) + weight * running
            )


@kernel
def leftover(terms: Terms, row: int, models: Models, tails: Floats, kept: int, forced: bool, at: int) -> Pack:
    """A bound on what the first `kept` coefficients from `product` miss, given the tails of x.

    A term is c (S + r) X with S and X polynomials and |r| within the signal's remainder. Missed are
    c r X, the rounding of the kept coefficients, and the powers of c S X from `kept` on.

    A summand passes through at most (degree of S) additions within its term, and then through one for each
    term of the row. Over all powers, a term's summands add up to at most |c| |S| |X| in magnitude.
    """
    first = terms.starts[row]
    last = terms.starts[row + 1]
    top = tails.shape[1] - 1
    total = fill(0.0)
    for term in range(first, last):
        column = terms.places[term, 0]
        signal = terms.places[term, 1]
        if column == FORCING and not forced:
            continue
        degree = models.degrees[signal]
        rounding = (_SUMMAND_ERROR + (degree + last - first) * UNIT) * load(models.sizes, (signal, at))
        missed = rounding + load(models.remainders, (signal, at)) + TINY
        if column == FORCING:
            for power in range(kept, degree + 1):
                missed += abs(load(models.coefficients, (signal, power, at)))
        else:
            missed *= load(tails, (column, 0, 0))
            for power in range(max(0, kept - top), degree + 1):
                missed += abs(load(models.coefficients, (signal, power, at))) * load(
                    tails, (column, max(kept - power, 0), 0)
                )
        total += abs(terms.coefficients[term]) * (missed + TINY)
    return up(total)


@inlined
def magnitude_product(
    terms: Terms, row: int, models: Models, at: int, vector: Floats, vector_at: int
) -> Pack:
    """At least sup |row| times a non-negative vector."""
    total = fill(0.0)
    for term in range(terms.starts[row], terms.starts[row + 1]):
        column = terms.places[term, 0]
        signal = terms.places[term, 1]
        if column != FORCING and signal == 0:
            total += abs(terms.coefficients[term]) * load(vector, (column, vector_at))
        elif column != FORCING:
            supremum = load(models.sizes, (signal, at)) + load(models.remainders, (signal, at))
            total += abs(terms.coefficients[term]) * (supremum * load(vector, (column, vector_at)) + TINY)
    return up(total)


@chaining
def apply_rows(
    arena: Arena, out: Band, skipped: int, terms: Terms, models: Models, x: Band, size: int, degree: int
) -> None:
    """Enclose each row of `out` after the `skipped` ones, for any `size` states within the band x."""
    if len(out.radius) > skipped:
        marked = mark(arena)
        tails = empty(arena, (size, degree + 1, PACK))
        shared = empty(arena, (len(terms.pairs), PACK))
        _apply_rows(out, skipped, terms, models, x, tails, shared)
        release(arena, marked)


@kernel
def _apply_rows(
    out: Band, skipped: int, terms: Terms, models: Models, x: Band, tails: Floats, shared: Floats
) -> None:
    top = tails.shape[1] - 1
    kept = out.polynomial.shape[1]
    for at in range(0, out.radius.shape[1], PACK):
        add_tails(tails, x.polynomial, 1.0, True, at)
        for j in range(kept):
            multiply_pairs(shared, terms, models, at, x.polynomial, at, top, j)
            for row in range(skipped, len(out.radius)):
                value = product(terms, row, shared, models, at, x.polynomial, at, top, j, True)
                store(out.polynomial, (row, j, at), value)
        for row in range(skipped, len(out.radius)):
            carried = magnitude_product(terms, row, models, at, x.radius, at)
            store(out.radius, (row, at), up(leftover(terms, row, models, tails, kept, True, at) + carried))


@chaining
def difference(arena: Arena, a: Band, b: Band) -> Band:
    rows, substeps = a.radius.shape
    count = max(a.polynomial.shape[1], b.polynomial.shape[1])
    out = Band(empty(arena, (rows, count, substeps)), empty(arena, (rows, substeps)))
    _subtract(out, a, b)
    return out


@kernel
def _subtract(out: Band, a: Band, b: Band) -> None:
    rows, count, substeps = out.polynomial.shape
    for i in range(rows):
        for at in range(0, substeps, PACK):
            size = fill(0.0)
            for j in range(count):
                value = load(a.polynomial, (i, j, at)) if j < a.polynomial.shape[1] else fill(0.0)
                if j < b.polynomial.shape[1]:
                    value -= load(b.polynomial, (i, j, at))
                    size += abs(value)
                store(out.polynomial, (i, j, at), value)
            store(out.radius, (i, at), up(load(a.radius, (i, at)) + load(b.radius, (i, at)) + UNIT * size))
