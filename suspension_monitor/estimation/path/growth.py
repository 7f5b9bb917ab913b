"""Two bounds on r over one sub-step, for r' = M r + f with the signals of M in a box and |f| <= `forcing`."""

from __future__ import annotations

import math

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.rounding import TINY, UNIT, larger, up
from ..flow.ellipsoid import Ellipsoid
from ..flow.mesh import weighted_rate, weighted_size
from ..flow.system import FORCING, Terms

_LARGEST_NORM = 12.0
_MOST_TERMS = 60


@kernel
def by_gronwall(
    vector: Floats, terms: Terms, weights: Floats, h: float, sizes: Floats, scratch: Floats
) -> None:
    """Replace |r(0)| + forcing by at least exp(N) times that, where N is h |A| for signals of these sizes.

    After a term j >= 2 theta the series falls by half or more each time, so its rest is within that term.
    """
    theta = up(h * weighted_rate(terms, weights, sizes))
    term = scratch[0]
    following = scratch[1]
    for i in range(len(weights)):
        term[i] = vector[i] = vector[i] if theta <= _LARGEST_NORM else math.inf
    first = rest = weighted_size(term, weights)
    for j in range(1, _MOST_TERMS if first < math.inf else 0):
        for i in range(len(weights)):
            total = 0.0
            for k in range(terms.starts[i], terms.starts[i + 1]):
                if terms.places[k, 0] != FORCING:
                    total += abs(terms.coefficients[k]) * up(
                        sizes[terms.places[k, 1]] * term[terms.places[k, 0]]
                    )
            following[i] = up(total * (h / j))
        for i in range(len(weights)):
            term[i] = following[i]
            vector[i] += following[i]
        rest = weighted_size(term, weights)
        if j >= 2 * theta and rest <= 0.002 * first + 2.0**40 * TINY:
            break
    for i in range(len(weights)):
        vector[i] = up(vector[i] + rest * weights[i])


@inlined
def by_contraction(start: float, forcing: float, exponent: float) -> tuple[float, float]:
    """At least |r|_P on the whole sub-step, and at its end, from |r(0)|_P, |f|_P and h mu.

    The forcing is weighed by the mean of exp(mu h s) over s in [0, 1]. If mu < 0 that is at most 1, and at
    most 1/|mu h|. 4 UNIT pay for the rounding of h and of the product.
    """
    growth = up(math.exp(exponent + 4 * UNIT * abs(exponent))) if exponent < 690 else math.inf
    added = forcing * (growth if exponent > 0 else 1 / max(1.0, -exponent))
    return up(start * max(growth, 1.0) + added), up(start * growth + added)


@inlined
def by_damping(start: float, forcing: float, exponent: float) -> tuple[float, float]:
    """The same from |r(0)|_P, |f|_G/sqrt(h) and h nu, with f in units of the sub-step. The squares add up."""
    growth = up(math.exp(exponent + 4 * UNIT * abs(exponent))) if exponent < 690 else math.inf
    added = up(forcing * (growth if exponent > 0 else 1 / math.sqrt(max(1.0, -2 * exponent))))
    return _hypotenuse(up(start * max(growth, 1.0)), added), _hypotenuse(up(start * growth), added)


@inlined
def _hypotenuse(a: float, b: float) -> float:
    longer = larger(a, b)
    return up(longer * math.sqrt(1 + (min(a, b) / longer) ** 2)) if longer < math.inf else math.inf


@inlined
def box_in_norm(form: Floats, box: Floats) -> float:
    """At least |v|_P for any |v| <= box."""
    total = 0.0
    for i in range(len(box)):
        total += math.sqrt(form[i, i]) * box[i]
    return up(total)


@kernel
def ellipsoid_in_norm(form: Floats, ellipsoid: Ellipsoid) -> float:
    """|r|_P^2 is at most the trace of P Q. Its n^2 terms have 5 roundings each, and |P_ij|^2 <= P_ii P_jj."""
    radii = ellipsoid.radii
    largest = TINY
    trace = 0.0
    size = 0.0
    for radius in radii:
        largest = larger(largest, radius)
    for i in range(len(radii)):
        size += math.sqrt(form[i, i]) * (radii[i] / largest)
        for j in range(len(radii)):
            trace += form[i, j] * ellipsoid.shape[i, j] * (radii[i] / largest) * (radii[j] / largest)
    return up(largest * math.sqrt(up(abs(trace) + (len(radii) ** 2 + 5) * UNIT * size * size)))
