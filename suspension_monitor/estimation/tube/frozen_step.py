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
2 at most, and each stage halves what came before; a product with F rounds n + 4 times, and a sum over the
sets once for each. Both vectors gain all that, times the weighted norm of sup |d|.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats, Integers
from ..arithmetic.jit import chaining, inlined, kernel
from ..arithmetic.matrices import multiply
from ..arithmetic.room import Room, empty
from ..arithmetic.rounding import TINY, UNIT, larger, up
from ..flow.mesh import weighted_size
from ..signals.tape import Tape
from ..signals.taylor import extremes

LARGEST_NORM = 0.5
_ORDER = 7
_LAST_FACTORIAL = float(math.factorial(_ORDER + 1))


class Rows(NamedTuple):
    """[A B; C D] as a list of terms, with a column of B and D for each set."""

    places: Integers  # per term: row, column, signal
    coefficients: Floats
    # Of a term's size; pays for its coefficient, its entry's sum, and a row's product with a vector
    share: float
    weights: Floats


class Frozen(NamedTuple):
    middle: Floats  # [A B; C D] stays within `doubt` of this
    doubt: Floats
    flow: Floats  # F
    sizes: Floats  # N
    extent: Floats  # X
    push: Floats
    largest: Floats  # sup |d|
    inside: Floats
    behind: Floats
    signals: Floats  # scratch: the middle and the radius of each
    scaled: Floats  # scratch: M
    product: Floats  # scratch of the same shape
    terms: Floats  # scratch: three vectors


@chaining
def new_frozen(room: Room, size: int, height: int, sets: int, signals: int) -> Frozen:
    rows, squares, vectors = (
        empty(room, (2, height, size + sets)),
        empty(room, (4, size, size)),
        empty(room, (8, size)),
    )
    return Frozen(
        middle=rows[0],
        doubt=rows[1],
        flow=squares[0],
        sizes=squares[1],
        extent=vectors[0],
        push=vectors[1],
        largest=vectors[2],
        inside=vectors[3],
        behind=vectors[4],
        signals=empty(room, (2, signals)),
        scaled=squares[2],
        product=squares[3],
        terms=vectors[5:],
    )


@kernel
def freeze(step: Frozen, rows: Rows, tape: Tape, work: Floats) -> None:
    """After `play`: the rows without the curves."""
    for signal in range(len(tape.results)):
        low, high = extremes(work[tape.results[signal]])
        step.signals[0, signal] = 0.5 * low + 0.5 * high
        step.signals[1, signal] = up(0.5 * (high - low) + rows.share * max(abs(low), abs(high)))
    for i in range(step.middle.shape[0]):
        for j in range(step.middle.shape[1]):
            step.middle[i, j], step.doubt[i, j] = 0.0, 0.0
    for term in range(len(rows.places)):
        i, j, signal = rows.places[term, 0], rows.places[term, 1], rows.places[term, 2]
        step.middle[i, j] += rows.coefficients[term] * step.signals[0, signal]
        step.doubt[i, j] += abs(rows.coefficients[term]) * step.signals[1, signal] + TINY


@kernel
def close_loop(step: Frozen, rows: Rows, column: int, gain: float, argument: int) -> None:
    """Add the column, times the gain, times the argument's row."""
    middle, doubt = step.middle, step.doubt
    for i in range(len(middle)):
        if middle[i, column] == 0 and doubt[i, column] == 0:
            continue
        factor = middle[i, column] * gain
        loose = up(doubt[i, column] * abs(gain) + rows.share * abs(factor))
        for j in range(middle.shape[1]):
            if doubt[argument, j] != 0:
                middle[i, j] += factor * middle[argument, j]
                doubt[i, j] += up(
                    (abs(factor) + loose) * doubt[argument, j] + loose * abs(middle[argument, j])
                )


@kernel
def measure_norm(step: Frozen, weights: Floats, h: float) -> float:
    """Fill N, and return theta."""
    theta = 0.0
    for i in range(len(weights)):
        total = 0.0
        for j in range(len(weights)):
            step.scaled[i, j] = h * step.middle[i, j]
            step.sizes[i, j] = h * (abs(step.middle[i, j]) + step.doubt[i, j]) * (1 + 2.0**-30)
            total += step.sizes[i, j] * weights[j]
        theta = larger(theta, up(total / weights[i]))
    return theta


@inlined
def _times(out: Floats, matrix: Floats, vector: Floats) -> None:
    for i in range(len(out)):
        total = 0.0
        for j in range(len(out)):
            total += matrix[i, j] * vector[j]
        out[i] = up(total)


@kernel
def _resolve(vector: Floats, step: Frozen, weights: Floats, theta: float, extra: float) -> None:
    """Replace v by at least R v + extra weights."""
    term, following = step.terms[0], step.terms[1]
    _times(term, step.sizes, vector)
    for _ in range(3):
        _times(following, step.sizes, term)
        for i in range(len(vector)):
            vector[i], term[i] = vector[i] + term[i], following[i]
    rest = up(weighted_size(term, weights) / (1 - theta) + extra)
    for i in range(len(vector)):
        vector[i] = up(vector[i] + rest * weights[i])


@kernel
def bound_step(step: Frozen, weights: Floats, h: float, theta: float, inputs: Floats) -> None:
    """Fill F and the vectors, from the extent and the bounds U. theta is at most LARGEST_NORM."""
    size, flow = len(weights), step.flow
    for i in range(size):
        for j in range(size):
            flow[i, j] = 1.0 if i == j else 0.0
    for stage in range(_ORDER, 0, -1):
        multiply(step.product, step.scaled, flow)
        for i in range(size):
            for j in range(size):
                flow[i, j] = (1.0 if i == j else 0.0) + step.product[i, j] * (1 / stage)

    for i in range(size):
        total = 0.0
        for s in range(len(inputs)):
            total += (abs(step.middle[i, size + s]) + step.doubt[i, size + s]) * inputs[s]
        step.push[i] = up(h * up(total))
        step.largest[i] = step.extent[i] + step.push[i]
    _resolve(step.largest, step, weights, theta, 0.0)
    error = 2 * theta ** (_ORDER + 1) / _LAST_FACTORIAL + (8 * size + 2 * len(inputs) + 32) * UNIT
    extra, once = up(error * weighted_size(step.largest, weights)), step.terms[2]

    _times(once, step.sizes, step.extent)
    for i in range(size):
        once[i] = once[i] / 8 + step.push[i] / 2
    _times(step.inside, step.sizes, once)
    _times(once, step.sizes, step.push)
    _times(step.behind, step.sizes, once)
    for i in range(size):
        nu = 0.0
        for j in range(size + len(inputs)):
            nu += step.doubt[i, j] * (step.largest[j] if j < size else inputs[j - size])
        step.inside[i], step.behind[i] = step.inside[i] + h * up(nu), step.behind[i] / 12 + h * up(nu)
    _resolve(step.inside, step, weights, theta, extra)
    _resolve(step.behind, step, weights, theta, extra)
