"""Transition matrices of a large constant A: one set of powers serves every sub-step."""

from __future__ import annotations

import math

import numpy as np

from .._arrays import Floats
from .mesh import MAX_ORDER, Stretch
from .rounding import SLACK, TINY, UNIT
from .system import LinearSystem

_FROM_SIZE = 8


class ConstantFlow:
    """exp(h A) as the sum of (h w)^j T_j, with T_j = (A/w)^j / j! and w a power of two near |A|.

    Let theta >= h |A| in the weighted norm, and p the order. The series' rest is at most
    theta^(p+1)/(p+1)! e^theta. Each factor of term j brings up to n + 10 roundings (the product with
    A, A's own entries, the division by j, h and its power), and the final sum p + 1 more. Since the
    terms are at most theta^j/j!, rounding adds at most ((n + 10) theta + p + 2) UNIT e^theta.
    Underflow adds far less than TINY times the spread of the weights, which is below UNIT.
    """

    @staticmethod
    def suits(system: LinearSystem) -> bool:
        return system.has_constant_a and system.size >= _FROM_SIZE

    def __init__(self, system: LinearSystem, weights: Floats) -> None:
        self._size = size = system.size
        a = system.matrix(np.ones(len(system.tape.results)))[:size, :size]
        self._rate = math.ldexp(0.5, math.frexp((np.abs(a) @ weights / weights).max() + TINY)[1])
        powers = [np.eye(size)]
        for j in range(1, MAX_ORDER + 1):
            powers.append(a / self._rate @ powers[-1] / j)
        self._powers = np.reshape(powers, (MAX_ORDER + 1, -1))

    def over(self, stretch: Stretch) -> tuple[Floats, Floats]:
        order, theta = stretch.order, stretch.norm
        with np.errstate(all="ignore"):
            factors = np.vander(stretch.widths * self._rate, order + 1, increasing=True)
            matrices = (factors @ self._powers[: order + 1]).reshape(-1, self._size, self._size)
            rest = theta ** (order + 1) / math.factorial(order + 1)
            return matrices, SLACK * np.exp(theta) * (rest + ((self._size + 10) * theta + order + 3) * UNIT)
