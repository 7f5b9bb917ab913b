"""The transition matrix of each sub-step."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..arithmetic.jit import chaining, kernel
from ..arithmetic.matrices import multiply
from ..arithmetic.packs import PACK
from ..arithmetic.room import Room, empty, mark, release, view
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
    """The transition matrix of each lane, and its error in the weighted maximum norm."""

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
def flows_over(room: Room, operator: Operator, stretch: Stretch) -> Flows:
    terms = operator.terms
    size = len(operator.weights)
    lanes = padded(stretch)
    count = stretch.order + 1
    flows = Flows(empty(room, (lanes, size, size)), empty(room, (lanes,)))
    marked = mark(room)
    if len(operator.powers):
        entries = view(flows.matrices, 0, (lanes, size * size))
        factors = empty(room, (lanes, MAX_ORDER + 1))
        _from_powers(entries, flows.errors, operator, stretch.models, factors)
    else:
        series = empty(room, (size, count, PACK))
        tails = empty(room, (size, count, PACK))
        shared = empty(room, (terms.pairs_in_a, PACK))
        transitions(
            flows.matrices, flows.errors, terms, stretch.models, operator.weights, series, tails, shared
        )
    release(room, marked)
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
    for lane in range(len(errors)):
        theta = models.norms[lane]
        factors[lane, 0] = 1.0
        for j in range(MAX_ORDER):
            factors[lane, j + 1] = factors[lane, j] * (models.widths[lane] * operator.rate)
        rest = theta ** (MAX_ORDER + 1) / _LAST_FACTORIAL
        rounding = ((len(operator.weights) + 10) * theta + MAX_ORDER + 2) * UNIT
        errors[lane] = up(models.growths[lane] * (rest + rounding))
    multiply(entries, factors, operator.powers)
