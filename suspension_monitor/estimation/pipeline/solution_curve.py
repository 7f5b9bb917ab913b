"""The paper's pieces: the interpolating solution, its residual and its forward error."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import Floats
from ..._errors import InputError
from ..arithmetic.rounding import UNIT, up
from ..error.dense_output import Interpolant
from ..error.spline import Samples
from ..flow.stops import NoProof
from .enclosure import Problem, enclose
from .prepared_system import PreparedSystem


class InterpolatingSolution:
    """The curve s: the solver's own interpolant, or else the cubic Hermite spline with slopes f(t_k, x_k).

    Every method takes one time or an array of times, and adds a last axis for the states.
    """

    def __init__(
        self,
        prepared: PreparedSystem,
        x0: Floats,
        span: tuple[float, ...],
        samples: Samples,
        interpolant: Interpolant | None = None,
    ) -> None:
        self._interpolant = interpolant
        self._prepared = prepared._replace(tube=None)
        self._x0 = x0
        self._span = span
        self._samples = samples

    def __call__(self, t: ArrayLike) -> Floats:
        """s(t), in floating point."""
        return self._shaped(t, self._value_and_slope(self._times(t))[0])

    def residual(self, t: ArrayLike) -> Floats:
        """s' - A s - q, in floating point: the forcing that would make s exact."""
        times = self._times(t)
        value, slope = self._value_and_slope(times)
        side = np.where(times < self._samples.t[-1], times, np.nextafter(times, -math.inf))
        return self._shaped(t, slope - self._slopes(times, side, value))

    def forward_error(self, t: ArrayLike) -> tuple[Floats, Floats]:
        """Proved lower and upper bounds on the exact solution minus s. Infinite where there is no proof."""
        times = self._times(t)
        size = len(self._x0)
        problem = Problem.over(
            self._prepared,
            self._x0,
            self._span[0],
            self._span[1],
            self._samples,
            interpolant=self._interpolant,
        )
        from_left = self._interpolant is not None and self._interpolant.side == "left"
        centre = np.zeros((len(times), size))
        radius = np.full((len(times), size), math.inf)
        try:
            for enclosure in enclose(problem._replace(edges=np.union1d(problem.edges, times))):
                edges = enclosure.stretch.edges
                error = enclosure.error
                begun = times > edges[0] if from_left and edges[0] > self._span[0] else times >= edges[0]
                here = np.flatnonzero(begun & (times <= edges[-1]))
                edge = edges.searchsorted(times[here])
                substep = np.clip(edge - from_left, 0, len(edges) - 2)
                polynomial = error.polynomial[:size, :, substep]
                with np.errstate(all="ignore"):
                    centre[here] = np.where(edge == substep, polynomial[:, 0], polynomial.sum(1)).T
                    rounding = (polynomial.shape[1] + 1) * UNIT * np.abs(polynomial).sum(1)
                    radius[here] = up(error.radius[:size, substep] + rounding).T
        except NoProof:
            pass
        centre = np.where(radius < math.inf, centre, 0.0)
        radius = np.where(radius < math.inf, radius, math.inf)
        return self._shaped(t, centre - radius), self._shaped(t, centre + radius)

    def _times(self, t: ArrayLike) -> Floats:
        times = np.array(t, np.float64).ravel()
        start, end = self._span
        if not ((times >= start) & (times <= end)).all():
            raise InputError(f"times must lie within the span, {start:g} to {end:g} s.", "t")
        return times

    def _shaped(self, t: ArrayLike, rows: Floats) -> Floats:
        return rows.reshape(*np.shape(t), len(self._x0))

    def _slopes(self, t: Floats, side: Floats, x: Floats) -> Floats:
        return self._prepared.system.rows_at(t, side, x)[:, : len(self._x0)]

    def _value_and_slope(self, times: Floats) -> tuple[Floats, Floats]:
        if self._interpolant:
            return self._interpolant.value_and_slope(times)
        t, x = self._samples
        step = np.clip(t.searchsorted(times, "right") - 1, 0, len(t) - 2)
        start = t[step]
        end = t[step + 1]
        length = (end - start)[:, None]
        rise = x[step + 1] - x[step]
        used, place = np.unique(step, return_inverse=True)
        left = length * self._slopes(t[used], t[used], x[used])[place]
        right = length * self._slopes(t[used + 1], np.nextafter(t[used + 1], -math.inf), x[used + 1])[place]
        square = 3 * rise - 2 * left - right
        cube = left + right - 2 * rise
        u = (times - start)[:, None] / length
        return x[step] + u * (left + u * (square + u * cube)), (
            left + u * (2 * square + 3 * u * cube)
        ) / length
