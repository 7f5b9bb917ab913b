"""The transition matrix of each sub-step."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..arithmetic.arena import Arena, empty, mark, release, view
from ..arithmetic.jit import chaining, kernel
from ..arithmetic.matrices import multiply
from ..arithmetic.packs import PACK
from ..arithmetic.rounding import TINY, UNIT, up
from .mesh import MAX_ORDER, Models, Stretch, padded
from .series import transitions
from .system import LinearSystem, Terms

_POWERS_FROM_SIZE = 8
_LAST_FACTORIAL = float(math.factorial(MAX_ORDER + 1))


class Operator(NamedTuple):
    """A system as the kernels take it."""

    terms: Terms
    weights: Floats
    powers: Floats  # for a large constant A: j, entry of (A/rate)^j / j!. Otherwise empty
    rate: float  # a power of two near |A|


class Flows(NamedTuple):
    """The transition matrix of each sub-step, and its error in the weighted maximum norm."""

    matrices: Floats
    errors: Floats


def operator_of(system: LinearSystem, weights: Floats) -> Operator:
    size = system.size
    if size < _POWERS_FROM_SIZE or not system.has_constant_a:
        return Operator(system.terms, weights, np.empty((0, 0)), 0.0)
    a = system.matrix(np.ones(len(system.signals) + 1))[:size, :size]
    powers = [np.eye(size)]
    with np.errstate(all="ignore"):
        rate = math.ldexp(0.5, math.frexp((np.abs(a) @ weights / weights).max() + TINY)[1])
        for j in range(1, MAX_ORDER + 1):
            powers.append(a / rate @ powers[-1] / j)
    return Operator(system.terms, weights, np.reshape(powers, (MAX_ORDER + 1, -1)), rate)


@chaining
def flows_over(arena: Arena, operator: Operator, stretch: Stretch) -> Flows:
    terms = operator.terms
    size = len(operator.weights)
    substeps = padded(stretch)
    count = stretch.order + 1
    flows = Flows(empty(arena, (substeps, size, size)), empty(arena, (substeps,)))
    marked = mark(arena)
    if len(operator.powers):
        entries = view(flows.matrices, 0, (substeps, size * size))
        factors = empty(arena, (substeps, MAX_ORDER + 1))
        _from_powers(entries, flows.errors, operator, stretch.models, factors)
    else:
        series = empty(arena, (size, count, PACK))
        tails = empty(arena, (size, count, PACK))
        shared = empty(arena, (terms.pairs_in_a, PACK))
        transitions(
            flows.matrices, flows.errors, terms, stretch.models, operator.weights, series, tails, shared
        )
    release(arena, marked)
    return flows


@kernel
def _from_powers(
    entries: Floats, errors: Floats, operator: Operator, models: Models, factors: Floats
) -> None:
    """For a constant A, one set of powers serves every sub-step: exp(h A) is the sum of (h rate)^j T_j.

    Let theta >= h |A| in the weighted norm, and p the order. The series' rest is at most
    theta^(p+1)/(p+1)! e^theta. Each factor of term j brings up to n + 10 roundings (the product with
    A, A's own entries, the division by j, h and its power), and the final sum p + 1 more. Since the
    terms are at most theta^j/j!, rounding adds at most ((n + 10) theta + p + 1) UNIT e^theta.
    One more UNIT covers underflow, as the weights are within a factor of 1e100 of each other.
    """
    for substep in range(len(errors)):
        theta = models.norms[substep]
        factors[substep, 0] = 1.0
        for j in range(MAX_ORDER):
            factors[substep, j + 1] = factors[substep, j] * (models.widths[substep] * operator.rate)
        rest = theta ** (MAX_ORDER + 1) / _LAST_FACTORIAL
        rounding = ((len(operator.weights) + 10) * theta + MAX_ORDER + 2) * UNIT
        errors[substep] = up(models.growths[substep] * (rest + rounding))
    multiply(entries, factors, operator.powers)
