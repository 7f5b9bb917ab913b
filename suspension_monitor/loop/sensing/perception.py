"""One cycle of sensing: the observer moves on, takes the readings, and follows the road's roughness."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...monitor.events import Cause, Fault
from ...vehicle.roads.iso8608 import CLASS_LEVELS, slope_intensity
from ..actuators import Actuators
from ..commands import SAME_TIME, Commands
from ..forecast.car import QuickCar
from ..forecast.outlook import Start
from .health import Health, is_jump, mismatch, sensor_faults
from .observer import Observer, Prediction, Surprise
from .sensors import Readings, Sensors
from .tracks import Ahead, Track, Wheels

_FIRST_GUESS = slope_intensity("C")
_SMOOTHEST = slope_intensity("A") / 4
_ROUGHEST = slope_intensity("H")
_ESTIMATE_MARGIN = 1.3
_TOO_ROUGH = 2.5  # times the stated level. A class reaches to twice its own
_LEARNING = 0.02  # a cycle
_LARGEST_RATIO = 12.0  # that one cycle may bring in
_SLOWEST = 10.0  # m/s; the prior is that of no lower speed
_JOLTS = (30.0, 1e3, 3e4)  # what the last cycle's noise is multiplied by, to take in a jump


class Belief(NamedTuple):
    """All that sensing carries from one cycle to the next."""

    level: float  # the road's slope intensity by distance, as estimated
    health: Health
    tracks: Mapping[int, Track]
    estimate: Start | None = None
    vector: Floats = np.zeros(0)  # for the inputs that are no commands
    speed: float = 0.0
    ahead: Ahead | None = None
    cycles: int = 0


class Perception:
    def __init__(self, commands: Commands, car: QuickCar) -> None:
        self._commands = commands
        self._car = car
        self.observer = Observer(commands, car)
        self.sensors = Sensors(commands, car)
        self.wheels = Wheels(commands)
        roughness = commands.loop.roughness
        self._stated = slope_intensity(roughness) if roughness in CLASS_LEVELS else None
        self.fresh = Belief(
            self._stated or _FIRST_GUESS, Health.of(self.sensors.stated.noises), self.wheels.fresh
        )

    def level(self, belief: Belief) -> float:
        """The one in use: as stated, unless the road is plainly rougher."""
        if self._stated is None:
            return _ESTIMATE_MARGIN * belief.level
        return belief.level if belief.level > _TOO_ROUGH * self._stated else self._stated

    def moved_on(
        self, belief: Belief, actuators: Actuators | None, seconds: float
    ) -> tuple[Belief, Prediction | None]:
        """Under the commands that have acted since the last cycle. After a longer gap, it starts again."""
        loop = self._commands.loop
        last = belief.estimate
        if not (last and actuators and belief.ahead and seconds <= loop.step * (loop.steps + SAME_TIME)):
            return self.fresh._replace(level=belief.level), None
        edges = self.observer.edges(actuators, seconds)
        rises = self.wheels.rises(belief.ahead, edges)
        inputs = self.observer.inputs(belief.vector, actuators, edges, rises)
        intensity = self.level(belief) * belief.speed
        prediction = self.observer.predicted(last, inputs, edges, intensity, belief.ahead.sights.tolist())
        estimate = Start(prediction.vector[: self._car.size], prediction.carried + prediction.added)
        if not (np.isfinite(prediction.vector).all() and np.isfinite(estimate.covariance).all()):
            return self.fresh._replace(level=belief.level), None
        tracks = self.wheels.passed(belief.tracks, belief.speed * seconds, rises[:, -1], belief.ahead)
        # Unless this cycle's data can be read, nothing more is seen of the road.
        blind = Ahead(0 * belief.ahead.heights, 0 * belief.ahead.sights)
        return belief._replace(estimate=estimate, tracks=tracks, ahead=blind), prediction

    def corrected(
        self,
        belief: Belief,
        prediction: Prediction | None,
        vector: Floats,
        readings: Readings,
        is_state: bool,
    ) -> tuple[Belief, list[Fault]]:
        """`vector` has the inputs as they are now. The belief has this cycle's speed."""
        size = self._car.size
        health = belief.health if is_state else belief.health.after_reading(readings.values)
        frozen = np.zeros(len(readings.rows), bool) if is_state else health.frozen
        faults = sensor_faults(readings, frozen, health)
        used = ~(frozen | np.isnan(readings.values))
        names = [name for name, is_used in zip(readings.names, used, strict=True) if is_used]
        readings = Readings(names, *(each[used] for each in readings[1:]))
        is_first = prediction is None
        if prediction is None:
            prior = self.observer.prior(
                self.level(belief) * max(belief.speed, _SLOWEST), readings.rows.tolist()
            )
            prediction = Prediction(self._car.rest, 0 * prior, prior)
        vector = np.concatenate([prediction.vector[:size], vector[size:]])
        belief = belief._replace(health=health, vector=vector)
        if not names:
            return belief._replace(
                estimate=Start(vector[:size], prediction.carried + prediction.added)
            ), faults
        estimate, surprise = self._estimate(vector, prediction, readings)
        if not is_state:
            health = health.with_odds(used, surprise.spreads)
        health = health.with_square(1.0 if is_first else surprise.square)
        belief = belief._replace(
            estimate=estimate, health=health, tracks=self._revised(belief, vector, estimate)
        )
        if not is_first:
            belief = self._learnt(belief, surprise)
        if words := self._mismatch(belief, readings, surprise, is_first):
            faults.append(Fault(Cause.MODEL_MISMATCH, f"model mismatch: {words}"))
        return belief, faults

    def _estimate(self, vector: Floats, prediction: Prediction, readings: Readings) -> tuple[Start, Surprise]:
        """A jump is taken for a jolt from the road, so that the estimate follows the car over an obstacle."""
        given = readings.rows.tolist(), readings.values, readings.noises
        estimate, surprise = self.observer.corrected(vector, prediction.carried + prediction.added, *given)
        latest = surprise
        for jolt in _JOLTS:
            if not is_jump(latest):
                break
            estimate, latest = self.observer.corrected(
                vector, prediction.carried + jolt * prediction.added, *given
            )
        return estimate, surprise

    def _revised(self, belief: Belief, predicted: Floats, estimate: Start) -> dict[int, Track]:
        """Where there was no preview, a track ends at the road's height as it is now estimated."""
        rises = (estimate.mean - predicted[: self._car.size])[self._car.roads]
        return {
            k: track
            if track.previewed
            else track._replace(heights=np.append(track.heights[:-1] - rises[k], 0.0))
            for k, track in belief.tracks.items()
        }

    def _learnt(self, belief: Belief, surprise: Surprise) -> Belief:
        """The misses grow with the true level over the one in use. The first cycles count for more."""
        if not belief.speed:
            return belief
        seen = self.level(belief) * min(surprise.road_square, _LARGEST_RATIO)
        share = _LEARNING if self._stated else max(_LEARNING, 1 / (belief.cycles + 10))
        level = belief.level + share * (seen - belief.level)
        return belief._replace(level=min(max(level, _SMOOTHEST), _ROUGHEST), cycles=belief.cycles + 1)

    def _mismatch(self, belief: Belief, readings: Readings, surprise: Surprise, is_first: bool) -> str | None:
        if not is_first and (
            words := mismatch(readings, surprise, belief.health, self._commands.model.units)
        ):
            return words
        if self._stated and belief.level > _TOO_ROUGH * self._stated:
            return (
                f"the road is rougher than the stated class {self._commands.loop.roughness}, and more like "
                f'{class_of(belief.level)}. State that, or roughness = "estimate".'
            )
        return None


def class_of(level: float) -> str:
    return min(CLASS_LEVELS, key=lambda letter: abs(math.log(level / slope_intensity(letter))))
