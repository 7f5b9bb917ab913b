"""The right-hand side as solvers see it."""

from __future__ import annotations

import math

import numpy as np

from .._arrays import Floats
from ..estimation.flow.system import LinearSystem, evaluate


class Dynamics:
    """f(t, x) on one step or piece. At its end, a jump has not happened yet."""

    def __init__(self, system: LinearSystem) -> None:
        self._system = system
        self._work = system.tape.workspace()
        self._error = np.empty(system.size)
        self.is_linear = not system.curves
        self.end = math.inf
        self.evaluations = 0

    def _side(self, t: float) -> float:
        return t if t < self.end else math.nextafter(self.end, -math.inf)

    def slope(self, t: float, x: Floats) -> Floats:
        system = self._system
        out = np.empty(self._system.size)
        t = min(float(t), self.end)
        evaluate(
            out, self._error, system.tape, system.terms, t, self._side(t), np.array(x, np.float64), self._work
        )
        self.evaluations += 1
        return out

    def affine(self, t: float, x: Floats | None = None) -> tuple[Floats, Floats]:
        """A(t) and q(t), with each curve's tangent at x, or at rest."""
        system = self._system
        t = min(float(t), self.end)
        x = np.zeros(system.size) if x is None else x
        rows = system.matrix(system.linearised(t, self._side(t), x))[: system.size]
        self.evaluations += 1
        return rows[:, :-1], rows[:, -1]

    def generators(self, t: Floats, ends: Floats) -> Floats:
        """M = [[A, q], [0, 0]] at many times, each on a step with its own end. z = (x, 1) obeys z' = M z.

        Only for a linear system.
        """
        system = self._system
        t = np.minimum(t, ends)
        values = system.signals_at(t, np.where(t < ends, t, np.nextafter(ends, -math.inf)))
        count = system.terms.starts[system.size]
        matrices = np.zeros((system.size + 1, system.size + 1, len(t)))
        for row, (column, signal), coefficient in zip(
            system.rows[:count], system.terms.places, system.terms.coefficients, strict=False
        ):
            matrices[row, column] += coefficient * values[:, signal]
        self.evaluations += len(t)
        return np.ascontiguousarray(matrices.transpose(2, 0, 1))
