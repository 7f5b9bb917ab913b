"""The right-hand side as solvers see it."""

from __future__ import annotations

import math

import numpy as np

from .._arrays import Floats
from ..estimation.system import LinearSystem, evaluate


class Dynamics:
    """f(t, x) on one step or piece. At its end, a jump has not happened yet."""

    def __init__(self, system: LinearSystem) -> None:
        self._system, self._work, self._error = system, system.tape.workspace(), np.empty(system.size)
        self.end = math.inf

    def _side(self, t: float) -> float:
        return t if t < self.end else math.nextafter(self.end, -math.inf)

    def slope(self, t: float, x: Floats) -> Floats:
        system, out, t = self._system, np.empty(self._system.size), min(float(t), self.end)
        evaluate(
            out, self._error, system.tape, system.terms, t, self._side(t), np.array(x, np.float64), self._work
        )
        return out

    def affine(self, t: float) -> tuple[Floats, Floats]:
        """A(t) and q(t)."""
        system, t = self._system, min(float(t), self.end)
        rows = system.matrix(system.signals_at(np.array([t]), np.array([self._side(t)]))[0])[: system.size]
        return rows[:, :-1], rows[:, -1]
