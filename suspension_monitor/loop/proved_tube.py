"""Holding a new state against the tube that was proved for the plan that was applied.

The true state was within its widths of the last reading, so it has stayed in that tube if the model, the
preview and the actuators are as stated. It is also within its widths of the new reading. So the two sets
meet, state by state; if they do not, one of those statements is false. Any leeway only hides faults.
For a zonotope, the widths are those of the box around it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._format import round_down, round_up, with_unit
from ..estimation.flow.bands import Band
from ..estimation.pipeline.catalog import EXACT, Catalog, get_band, get_stretch, get_tube
from ..estimation.pipeline.enclosure import side_of_tube
from ..estimation.ranges.row_bounds import LOWER, UPPER
from ..estimation.tube.axes import ABOVE, BELOW
from ..monitor.proof import Proof
from .commands import SAME_TIME

# Of a state's size over the horizon. It covers the roundings here, and a reading in single precision.
_ROUNDING = 1e-6
# Of a state's range over the horizon, where no width is stated: no simulated car is solved exactly either.
_UNSTATED = 0.01
# A proof that ended early is `unknown` already. A gap up to this many steps after it is no further fault.
_ON_TIME = 1.5


class StateBands(NamedTuple):
    """The states' part of one stretch of a proof."""

    edges: Floats
    exact: Band
    lines: Floats

    @classmethod
    def copied(cls, catalog: Catalog, size: int) -> StateBands:
        (polynomial, radius), lines = get_band(catalog, EXACT), get_tube(catalog)[0]
        exact = Band(polynomial[:size].copy(), radius[:size].copy())
        return cls(get_stretch(catalog)[0].edges.copy(), exact, lines[:, :, :size].copy())


class ProvedTube:
    """The states' tube for `length` seconds from `t`. The proof's own times count from `origin`."""

    def __init__(self, t: float, origin: float, proof: Proof, bands: Sequence[StateBands], size: int) -> None:
        self.t, self.is_whole = t, proof.reason is None
        self._origin, self._until, self._extremes = origin, proof.until, proof.extremes[:, :size]
        self.length = proof.until - (t - origin) if bands else 0.0
        self._bands = bands

    def reaches(self, t: float, step: float) -> bool:
        return self.length > 0 and t - self.t <= self.length + SAME_TIME * step + 4 * math.ulp(t)

    def outlived_by(self, t: float, step: float) -> str | None:
        """In words, if a call this late is a fault."""
        gap = t - self.t
        if self.reaches(t, step) or (not self.is_whole and gap <= _ON_TIME * step):
            return None
        return (
            f"the last usable state is {gap:.6g} s old, but the proof from it "
            f"covered only {self.length:.6g} s. Call the guard once a cycle."
        )

    def at(self, t: float) -> tuple[Floats, Floats]:
        """Each state's lower and upper bound at one instant, which is far tighter than a row of the trace."""
        instant = min(t - self._origin, self._until)
        edges, (polynomial, radius), lines = next(each for each in self._bands if instant <= each.edges[-1])
        substep = max(int(edges.searchsorted(instant)) - 1, 0)
        tau, exact = (
            (instant - edges[substep]) / (edges[substep + 1] - edges[substep]),
            Band(polynomial[..., substep], radius[:, substep]),
        )
        below, above = (
            side_of_tube(exact, lines[..., substep] if len(lines) else lines, side) for side in (BELOW, ABOVE)
        )
        powers = tau ** np.arange(polynomial.shape[1])
        return below.polynomial @ powers - below.radius, above.polynomial @ powers + above.radius

    def missed_by(
        self, t: float, state: Floats, widths: Floats, units: Mapping[str, str], more: Floats | float = 0.0
    ) -> str | None:
        """How the state, give or take its widths and `more`, misses the tube; None if it meets it."""
        (lower, upper), (lowest, highest) = self.at(t), self._extremes[[LOWER, UPPER]]
        leeway = np.where(widths > 0, widths, _UNSTATED * (highest - lowest))
        leeway += more + _ROUNDING * np.maximum(-lowest, highest)
        with np.errstate(all="ignore"):
            beyond = np.maximum(lower - state, state - upper) - leeway
            order = np.argsort(-beyond / (upper - lower + leeway))
        missed, names = [k for k in order.tolist() if beyond[k] > 0], list(units)
        if not missed:
            return None
        k, others = missed[0], ", ".join(names[other] for other in missed[1:4])
        unit = units[names[k]]
        return (
            f"{names[k]} reads {with_unit(f'{state[k]:.4g}', unit)}, but was proved to lie between "
            f"{round_down(lower[k])} and {with_unit(round_up(upper[k]), unit)}"
            f"{f' (also off: {others})' if others else ''}. Check the sensors, the preview and the car."
        )
