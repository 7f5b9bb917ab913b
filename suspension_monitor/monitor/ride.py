"""How a car rode. All of it is estimated from the numerical solution, and is no part of any proof."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from ..estimation.pipeline.solution_curve import InterpolatingSolution
from ..simulation.scenario import Scenario
from ..vehicle.corner import Corner
from ..vehicle.iso2631 import RATE, weighted_rms

_LONGEST_RECORD = 3600.0  # seconds
_SHORTEST_RECORD = 0.01
_PIECE = 100_000  # samples at a time
_NO_LOAD = 1e-9  # of the static one: in the air, a tyre's load is 0 but for rounding


@dataclass(frozen=True)
class Ride:
    """Estimates in SI, for the nominal car. In a half or full car, all but comfort are the worst corner's."""

    weighted_rms: float  # of the body's acceleration, through ISO 2631-1 Wk
    dynamic_tyre_load_rms: float  # of its change from the static load
    travel_used: float  # from the least travel to the greatest
    time_on_stop: float
    time_in_air: float  # for a car without `lift_off`, the time with no positive tyre load


class Spells(NamedTuple):
    first: float = math.nan
    seconds: float = 0.0  # in all

    def with_more(self, t: Floats, holds: np.ndarray) -> Spells:
        first = self.first if self.seconds or not holds.any() else float(t[holds.argmax()])
        return Spells(first, self.seconds + int(holds.sum()) / RATE)


class CornerRide:
    def __init__(self, corner: Corner, static_load: float) -> None:
        self.corner = corner
        self.travel = [math.inf, -math.inf]
        self.damper_velocity = [math.inf, -math.inf]
        self.on_stop = {key: Spells() for key in ("bump_stop", "rebound_stop") if getattr(corner.parts, key)}
        self.in_air = Spells()
        self._static_load = static_load
        self._squares = 0.0
        self._count = 0

    @property
    def load_rms(self) -> float:
        return math.sqrt(self._squares / self._count) if self._count else math.nan

    def add(self, t: Floats, travel: Floats, rate: Floats, load: Floats) -> None:
        parts = self.corner.parts
        for ends, values in ((self.travel, travel), (self.damper_velocity, parts.motion_ratio * rate)):
            ends[:] = float(values.min(initial=ends[0])), float(values.max(initial=ends[1]))
        for key, spells in self.on_stop.items():
            into = -travel if key == "bump_stop" else travel
            self.on_stop[key] = spells.with_more(t, into > getattr(parts, key).clearance)
        self.in_air = self.in_air.with_more(t, load < _NO_LOAD * self._static_load)
        self._squares += float(((load - self._static_load) ** 2).sum())
        self._count += len(t)


class RideRecord:
    """One pass along a car's solution, over its first hour at most."""

    @np.errstate(all="ignore")
    def __init__(self, scenario: Scenario, solution: InterpolatingSolution, solved_until: float) -> None:
        model = scenario._model
        start, end = scenario.t_span
        self.span = start, min(end, solved_until, start + _LONGEST_RECORD)
        self.corners: Sequence[CornerRide] = [
            CornerRide(each, model.equilibrium(each.named("tyre_load"))) for each in model.corners
        ]
        self.is_empty = self.span[1] - start < _SHORTEST_RECORD
        self.comfort = math.nan if self.is_empty else weighted_rms(self._accelerations(scenario, solution))

    @property
    def ride(self) -> Ride:
        figures = [
            [
                each.load_rms,
                each.travel[1] - each.travel[0],
                sum(on.seconds for on in each.on_stop.values()),
                each.in_air.seconds,
            ]
            for each in self.corners
        ]
        return Ride(self.comfort, *([math.nan] * 4 if self.is_empty else np.max(figures, axis=0).tolist()))

    def _accelerations(self, scenario: Scenario, solution: InterpolatingSolution) -> Iterator[Floats]:
        """On the way, each corner takes its own figures."""
        system = scenario._prepared.system
        start, end = self.span
        count = int((end - start) * RATE)
        for first in range(0, count, _PIECE):
            t = np.minimum(start + (np.arange(first, min(first + _PIECE, count)) + 0.5) / RATE, end)
            x = solution(t)
            rows = dict(zip(system.names, system.rows_at(t, t, x).T, strict=False))  # a state's is its slope
            for each in self.corners:
                named = each.corner.named
                arms = np.array(each.corner.arms, float)
                rate = x[:, 1 : 2 * len(arms) : 2] @ arms - rows[named("wheel_position")]
                each.add(t, rows[named("travel")], rate, rows[named("tyre_load")])
            yield rows["body_acceleration"]
