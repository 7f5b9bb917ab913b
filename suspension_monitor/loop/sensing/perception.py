"""One cycle of sensing: the observer moves on, takes the readings, and says what is wrong with them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...monitor.events import Cause, Fault
from ..actuators import Actuators
from ..commands import SAME_TIME, Commands
from ..forecast.car import QuickCar
from ..forecast.outlook import Start
from .health import Pulse, is_jump, mean_square_after, mismatch, sensor_faults
from .observer import Observer, Prediction, Surprise
from .road_level import RoadLevel, class_of
from .sensors import Reading, Sensors
from .tracks import Ahead, Track, Wheels

_JOLTS = (30.0, 1e3, 3e4)  # what the last cycle's noise is multiplied by, to take in a jump


class Belief(NamedTuple):
    """All that sensing carries from one cycle to the next."""

    level: RoadLevel
    pulses: Mapping[str, Pulse]
    tracks: Mapping[int, Track]
    ahead: Ahead
    vector: Floats  # for the inputs that are no commands
    estimate: Start | None = None
    speed: float = 0.0
    mean_square: float = 1.0  # of the latest misses
    steady_for: float = 0.0  # s in which the observer has met nothing that its model leaves out

    @property
    def intensity(self) -> float:
        """Of the road's vertical speed."""
        return self.level.in_use * self.speed


class Perception:
    def __init__(self, commands: Commands, car: QuickCar) -> None:
        self._commands = commands
        self._car = car
        self.observer = Observer(commands, car)
        self.sensors = Sensors(commands, car)
        self.wheels = Wheels(commands)
        pulses = {name: Pulse.of(sensor) for name, sensor in self.sensors.stated.items()}
        self.fresh = Belief(
            RoadLevel.of(commands.loop.roughness), pulses, self.wheels.fresh, self.wheels.blind, car.rest
        )

    def moved_on(
        self, belief: Belief, actuators: Actuators | None, seconds: float
    ) -> tuple[Belief, Prediction | None]:
        """Under the commands that have acted since the last cycle. After a horizon's gap, it starts again."""
        loop = self._commands.loop
        if belief.estimate and actuators and seconds <= loop.step * (loop.steps + SAME_TIME):
            known = belief.estimate, belief.vector, actuators, belief.ahead
            prediction = self.observer.predicted(*known, seconds, belief.intensity)
            estimate = Start(prediction.vector[: self._car.size], prediction.carried + prediction.added)
            if math.isfinite(prediction.vector.sum() + estimate.covariance.sum()):
                tracks = self.wheels.passed(belief.tracks, belief.ahead, belief.speed, seconds)
                # Unless this cycle's data can be read, nothing more is seen of the road.
                moved = belief._replace(estimate=estimate, tracks=tracks, ahead=self.wheels.blind)
                # The bridges of two previews overlap, unless the later one begins on a point of the earlier.
                is_off_grid = any(belief.ahead.sights) and abs(math.remainder(seconds / loop.step, 1)) > 1e-6
                return moved._replace(
                    steady_for=0.0 if is_off_grid else belief.steady_for + seconds
                ), prediction
        return self.fresh._replace(level=belief.level, pulses=belief.pulses), None

    def corrected(
        self, belief: Belief, prediction: Prediction | None, readings: Sequence[Reading], are_sensors: bool
    ) -> tuple[Belief, list[Fault]]:
        """The belief has this cycle's speed and inputs. Readings that come from a state cannot freeze."""
        pulses = {each.name: belief.pulses[each.name].after(each.value) for each in readings if are_sensors}
        faults = sensor_faults(readings, pulses)
        frozen = [name for name, pulse in pulses.items() if pulse.is_frozen]
        used = [each for each in readings if not (math.isnan(each.value) or each.name in frozen)]
        if not used:
            return belief._replace(pulses=pulses), faults
        is_first = prediction is None
        if prediction is None:
            prior = self.observer.prior(readings)
            prediction = Prediction(self._car.rest, 0 * prior, prior)
        vector = np.concatenate([prediction.vector[: self._car.size], belief.vector[self._car.size :]])
        estimate, surprise = self._estimate(prediction._replace(vector=vector), used)
        for each, spread in zip(used, surprise.spreads, strict=True) if are_sensors else ():
            pulses[each.name] = pulses[each.name].weighed(spread)
        belief = belief._replace(estimate=estimate, pulses=pulses or belief.pulses)
        if is_first:
            return belief, faults
        belief = belief._replace(
            level=belief.level.after(surprise.road_square) if belief.speed else belief.level,
            tracks=self.wheels.revised(
                belief.tracks, self._road_rises(estimate.mean - vector[: self._car.size])
            ),
            mean_square=mean_square_after(belief.mean_square, surprise),
        )
        if words := self._mismatch(belief, used, surprise):
            faults.append(Fault(Cause.MODEL_MISMATCH, f"model mismatch: {words}"))
        is_steady = are_sensors and not faults and belief.level.in_use == belief.level.stated
        return belief if is_steady else belief._replace(steady_for=0.0), faults

    def _estimate(self, prediction: Prediction, readings: Sequence[Reading]) -> tuple[Start, Surprise]:
        """A jump is taken for a jolt from the road, so that the estimate follows the car over an obstacle."""
        vector, carried, added = prediction
        estimate, surprise = self.observer.corrected(vector, carried + added, readings)
        latest = surprise
        for jolt in _JOLTS:
            if not is_jump(latest):
                break
            estimate, latest = self.observer.corrected(vector, carried + jolt * added, readings)
        return estimate, surprise

    def _road_rises(self, correction: Floats) -> Floats:
        """Against the body, as the filter would rather move that than believe in a bump."""
        rigid = self._car.rigid
        return (correction - rigid @ correction[: 2 * rigid.shape[1] : 2])[self._car.roads]

    def _mismatch(self, belief: Belief, readings: Sequence[Reading], surprise: Surprise) -> str | None:
        words = mismatch(readings, surprise, belief.mean_square, self._commands.model.units)
        if words or not belief.level.is_too_rough:
            return words
        return (
            f"the road seems more like class {class_of(belief.level.estimate)} than the stated "
            f"{self._commands.loop.roughness}. If the sensors are sound, state that class, "
            'or roughness = "estimate".'
        )
