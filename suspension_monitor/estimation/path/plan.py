"""What a system's path needs that does not change from one proof to the next."""

from __future__ import annotations

import math

import numpy as np

from ..._arrays import Floats
from ..arithmetic.records import new_records
from ..arithmetic.rounding import COEFFICIENT_ERROR
from ..flow.ellipsoid import Ellipsoid
from ..flow.system import LinearSystem
from .balls import KINDS, Balls
from .collocation import new_equations
from .follower import Follower, Steering
from .mechanics import curve_vectors
from .norm_search import MOST_STATES, NormLibrary
from .remainder import Remainder
from .stiffness import extreme_weights

_LEAST_GAIN = 40  # h |A| from which a collocation is cheaper than series, for a few states
_STEERING = new_records(Steering, 0).dtype


class PathPlan:
    def __init__(self, system: LinearSystem, weights: Floats, start: float, end: float) -> None:
        self.system = system
        self.norms = NormLibrary(system, weights)
        self._weightings = np.array([weights, *extreme_weights(system, start, end)])
        self._directions = np.ascontiguousarray(np.abs(curve_vectors(system)[1]) * (1 + COEFFICIENT_ERROR))
        self._domains = np.array([[curve.low, curve.high] for curve in system.curves], float).reshape(-1, 2)

    def follower(self, may_stride: bool) -> Follower:
        """Memory for one proof at a time. Long sub-steps are tried only if it `may_stride`."""
        size = self.system.size
        curves = len(self._domains)
        steering = np.zeros(1, _STEERING)
        strides = may_stride and size <= MOST_STATES
        steering["least_long"] = max(_LEAST_GAIN, size**3 / 20) if strides else math.inf
        steering["may_add"] = not self.norms.is_full
        return Follower(
            self._directions,
            self._domains,
            self._weightings,
            self.norms.stacked,
            np.zeros(size),
            Remainder(
                Ellipsoid.point(size), Balls(np.zeros(KINDS), np.zeros(KINDS)), np.zeros(1), np.zeros(curves)
            ),
            np.zeros(curves),
            np.zeros(curves),
            steering,
            np.zeros((2, len(self.system.signals))),
            new_equations(size if strides else 0),
        )

    def served(self, follower: Follower, start: float, end: float) -> Follower:
        """With the norm that it wants."""
        if not self.norms.is_full:
            self.norms.add(follower.wanted, start, end)
        follower.steering["wants_norm"] = False
        follower.steering["may_add"] = not self.norms.is_full
        return follower._replace(norms=self.norms.stacked)


def beyond_table(system: LinearSystem, curve: int) -> str:
    name, low, high, subject = (
        getattr(system.curves[curve], key) for key in ("name", "low", "high", "subject")
    )
    ends = " to ".join(f"{end:.6g}" for end in (low, high) if math.isfinite(end))
    where = f"leave the range {ends}" if math.isfinite(high - low) else f"pass {ends}"
    return f"{subject or f'the argument of {name}'} may {where}, where its table ends. Extend the table"
