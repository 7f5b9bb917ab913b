"""One short step of the deviation d from the nominal path, with its matrix frozen at its middle.

In tau, d' = M d + sum of beta_s w_s + nu, where M and beta are constant. If the true ones are within V and
V_B of them, then |nu| <= V sup |d| + V_B U, with |w| <= U. Let N >= |M| + V, with a weighted norm theta < 1.
Then R = I + N + N^2 + ... is at least exp(N), and with X >= |d(0)| and push = (|beta| + V_B) U:

- sup |d| <= R (X + push).
- exp(M tau) d(0) is within R N^2 X/8 of its chord, and exp(M tau) beta within tau R N |beta| of beta. So
  d(tau) is within `inside` = R (N^2 X/8 + N push/2 + nu) of the chord plus tau beta times the mean of w.
- exp(M tau) beta is within tau (1 - tau)/2 R N^2 |beta| of its chord. So d(1) is within
  `behind` = R (N^2 push/12 + nu) of exp(M) d(0), plus beta/2 and exp(M) beta/2, each times a value of w.

The computed F misses exp(M) by the series' rest. Horner's rule rounds n + 3 times a stage on matrices of norm
2 at most, and each stage halves what came before; a product with F rounds n + 4 times, on a set that may be
STORED times as large, and a sum over the sets once for each. Both vectors gain all that, times the weighted
norm of sup |d|.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats, Integers
from ..arithmetic.jit import chaining, inlined, kernel
from ..arithmetic.matrices import USUAL_SIZE
from ..arithmetic.packs import QUAD, fill_quad, if_less, in_quads, load_quad, store
from ..arithmetic.room import Room, copy_into, empty, full, view
from ..arithmetic.rounding import TINY, UNIT, larger, up
from ..flow.mesh import weighted_size
from ..signals.tape import Tape
from ..signals.taylor import extremes
from .generators import STORED
from .supports import read

LARGEST_NORM = 0.5
_ORDER = 7
_FIRST_LEFT_OUT = _ORDER + 1
_LAST_FACTORIAL = float(math.factorial(_FIRST_LEFT_OUT))
MIDDLE, DOUBT = range(2)
# The vectors of a step: X, push, sup |d|, `inside` and `behind`, then three for scratch.
VECTORS = 8
EXTENT, _PUSH, LARGEST, INSIDE, BEHIND, _TERM, _FOLLOWING, _ONCE = range(VECTORS)
# Its square matrices, transposed: M, N, F on its way, and the next stage of that.
_SQUARES = 4
_SCALED, _SIZES, _POWERS, _STAGE = range(_SQUARES)


class Rows(NamedTuple):
    """[A B; C D] as a list of terms, with a column of B and D for each set."""

    places: Integers  # per term: row, column, signal. The constant terms come first
    coefficients: Floats
    # Of a term's size; pays for its coefficient, its entry's sum, and a row's product with a vector
    share: float
    weights: Floats


class Frozen(NamedTuple):
    """Rows are worked on a quad at a time. So they are the last index, and their padding means nothing."""

    rows: Floats  # the middle of [A B; C D], or how far that may be from it; column, row
    fixed: Floats  # the same of the constant terms
    identity: Floats  # state, row
    flow: Floats  # F, which is neither padded nor transposed
    squares: Floats
    vectors: Floats


@chaining
def new_frozen(room: Room, size: int, height: int, sets: int) -> Frozen:
    shape, identity = (2, size + sets, in_quads(height)), full(room, (size, in_quads(height)), 0.0)
    for i in range(size):
        identity[i, i] = 1.0
    return Frozen(
        full(room, shape, 0.0),
        empty(room, shape),
        identity,
        empty(room, (size, size)),
        empty(room, (_SQUARES, size, in_quads(size))),
        full(room, (VECTORS, in_quads(size)), 0.0),
    )


@inlined
def _add_term(matrices: Floats, rows: Rows, term: int, low: float, high: float) -> None:
    """Its signal stays between these two."""
    i, j, coefficient = rows.places[term, 0], rows.places[term, 1], rows.coefficients[term]
    radius = up(0.5 * (high - low) + rows.share * max(abs(low), abs(high)))
    matrices[MIDDLE, j, i] += coefficient * (0.5 * low + 0.5 * high)
    matrices[DOUBT, j, i] += abs(coefficient) * radius + TINY


@kernel
def fix_constants(step: Frozen, rows: Rows) -> int:
    """Returns how many terms are constant."""
    step.fixed.fill(0.0)
    for term in range(len(rows.places)):
        if rows.places[term, 2]:
            return term
        _add_term(step.fixed, rows, term, 1.0, 1.0)
    return len(rows.places)


@kernel
def freeze(step: Frozen, rows: Rows, constants: int, tape: Tape, work: Floats) -> None:
    """After `fix_constants` and `play`: the rows without the curves."""
    copy_into(step.rows, step.fixed)
    for term in range(constants, len(rows.places)):
        low, high = extremes(work[tape.results[rows.places[term, 2]]])
        _add_term(step.rows, rows, term, low, high)


@kernel
def close_loop(step: Frozen, share: float, column: int, gain: float, argument: int) -> None:
    """Add the column, times the gain, times the argument's row. An entry without any doubt is exactly 0."""
    (middle, doubt), zero = (step.rows[MIDDLE], step.rows[DOUBT]), fill_quad(0.0)
    for j in range(len(middle)):
        entry, off = middle[j, argument], doubt[j, argument]
        for at in range(0, middle.shape[1] if off != 0 else 0, QUAD):
            factor, own = load_quad(middle, (column, at)) * gain, load_quad(doubt, (column, at))
            loose = up(own * abs(gain) + share * abs(factor))
            added = up((abs(factor) + loose) * off + loose * abs(entry))
            store(middle, (j, at), load_quad(middle, (j, at)) + factor * entry)
            store(doubt, (j, at), load_quad(doubt, (j, at)) + if_less(zero, own, added, own))


@kernel
def measure_norm(step: Frozen, weights: Floats, h: float) -> float:
    """Fill M and N, and return theta."""
    theta, sums = 0.0, step.vectors[_TERM]
    for at in range(0, len(sums), QUAD):
        total = fill_quad(0.0)
        for j in range(len(weights)):
            middle = load_quad(step.rows, (MIDDLE, j, at))
            size = h * (abs(middle) + load_quad(step.rows, (DOUBT, j, at))) * (1 + 2.0**-30)
            store(step.squares, (_SCALED, j, at), h * middle)
            store(step.squares, (_SIZES, j, at), size)
            total += size * weights[j]
        store(sums, (at,), total)
    for i in range(len(weights)):
        theta = larger(theta, up(sums[i] / weights[i]))
    return theta


@inlined
def _grow(vectors: Floats, out: int, sizes: Floats, vector: int, size: int) -> None:
    """At least N times the vector."""
    for at in range(0, size, QUAD):
        store(vectors, (out, at), up(read(sizes, at, vectors[vector], size)))


@inlined
def _resolve(vectors: Floats, v: int, sizes: Floats, weights: Floats, theta: float, extra: float) -> None:
    """Replace v by at least R v + extra weights."""
    size, term = len(weights), _TERM
    _grow(vectors, term, sizes, v, size)
    for _ in range(3):
        for at in range(0, size, QUAD):
            store(vectors, (v, at), load_quad(vectors, (v, at)) + load_quad(vectors, (term, at)))
        _grow(vectors, _TERM + _FOLLOWING - term, sizes, term, size)
        term = _TERM + _FOLLOWING - term
    rest = up(weighted_size(vectors[term], weights) / (1 - theta) + extra)
    for i in range(size):
        vectors[v, i] = up(vectors[v, i] + rest * weights[i])


@kernel
def bound_step(step: Frozen, weights: Floats, h: float, theta: float, inputs: Floats) -> None:
    """Fill F and the vectors, from the extent and the bounds U. theta is at most LARGEST_NORM."""
    if len(weights) == USUAL_SIZE:
        _bound_step(step, view(weights, 0, (USUAL_SIZE,)), h, theta, inputs)
    else:
        _bound_step(step, weights, h, theta, inputs)


@inlined
def _bound_step(step: Frozen, weights: Floats, h: float, theta: float, inputs: Floats) -> None:
    size, rows = len(weights), step.rows
    squares = view(step.squares, 0, (_SQUARES, size, in_quads(size)))
    vectors, sizes, old = view(step.vectors, 0, (VECTORS, in_quads(size))), squares[_SIZES], _POWERS
    for stage in range(_ORDER, 0, -1):
        for j in range(size):
            for at in range(0, size, QUAD):
                product = load_quad(squares, (_SCALED, j, at))
                if stage < _ORDER:
                    product = read(squares[_SCALED], at, squares[old, j], size)
                store(
                    squares,
                    (_POWERS + _STAGE - old, j, at),
                    load_quad(step.identity, (j, at)) + product * (1 / stage),
                )
        old = _POWERS + _STAGE - old
    for i in range(size):
        for j in range(size):
            step.flow[i, j] = squares[old, j, i]

    for at in range(0, size, QUAD):
        total = fill_quad(0.0)
        for s in range(len(inputs)):
            total += (
                abs(load_quad(rows, (MIDDLE, size + s, at))) + load_quad(rows, (DOUBT, size + s, at))
            ) * inputs[s]
        store(vectors, (_PUSH, at), up(h * up(total)))
        store(vectors, (LARGEST, at), load_quad(vectors, (EXTENT, at)) + load_quad(vectors, (_PUSH, at)))
    _resolve(vectors, LARGEST, sizes, weights, theta, 0.0)
    roundings = 6 * (size + 4) + 2 * STORED * (size + 4) + 2 * len(inputs)
    error = 2 * theta**_FIRST_LEFT_OUT / _LAST_FACTORIAL + roundings * UNIT
    extra = up(error * weighted_size(vectors[LARGEST], weights))

    for at in range(0, size, QUAD):
        once = up(read(sizes, at, vectors[EXTENT], size))
        store(vectors, (_ONCE, at), once * 0.125 + load_quad(vectors, (_PUSH, at)) * 0.5)
    _grow(vectors, _TERM, sizes, _PUSH, size)
    for at in range(0, size, QUAD):
        nu = read(rows[DOUBT], at, vectors[LARGEST], size)
        for s in range(len(inputs)):
            nu += load_quad(rows, (DOUBT, size + s, at)) * inputs[s]
        store(vectors, (INSIDE, at), up(read(sizes, at, vectors[_ONCE], size)) + h * up(nu))
        store(vectors, (BEHIND, at), up(read(sizes, at, vectors[_TERM], size)) / 12.0 + h * up(nu))
    _resolve(vectors, INSIDE, sizes, weights, theta, extra)
    _resolve(vectors, BEHIND, sizes, weights, theta, extra)
