"""An estimate as the start of a proof, with heights that count from the road under the wheels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..commands import Commands
from ..forecast.car import QuickCar
from ..forecast.outlook import Start
from .tracks import Ahead, Sight

# On a covariance that was found in plain floating point, with the noise summed by the trapezoid rule.
_COVARIANCE_MARGIN = 1.05


class Placed(NamedTuple):
    start: Start
    roads: Floats  # each wheel's, in the start's datum


class Datum:
    """Four wheels stand on a twisted road, which no datum makes level. `twists` has a row for that."""

    def __init__(self, commands: Commands, car: QuickCar) -> None:
        self._car = car
        arms = car.rigid[car.roads]
        self.twists = np.linalg.svd(arms)[0][:, arms.shape[1] :].T
        identity = np.eye(car.size)
        self._levelled = identity - car.rigid @ np.linalg.pinv(arms) @ identity[car.roads]
        states = identity[: car.states]
        roads = identity[car.roads]
        self._with_twists = np.vstack([states, 0 * roads, self.twists @ roads])
        self._roads_alone = np.vstack([0 * states, roads, 0 * self.twists @ roads])
        corners = commands.model.corners
        self._wheels = [commands.model.states.index(corner.named("wheel_position")) for corner in corners]
        self._deflections = identity[self._wheels] - identity[car.roads]
        self._state_covariance = np.diag(np.square(commands.scenario._doubts.start_widths / 2))
        self._step = commands.loop.step

    def of_estimate(self, estimate: Start, ahead: Ahead) -> Placed:
        mean = self._levelled @ estimate.mean
        covariance = self._levelled @ estimate.covariance @ self._levelled.T
        return Placed(
            Start(mean, covariance), ahead.heights + (mean[self._car.roads] - ahead.heights[:, 0])[:, None]
        )

    def of_state(self, state: Floats, estimate: Start, ahead: Ahead, intensity: float) -> Placed:
        """The state keeps its own datum. Where no preview gives the road in it, the estimate does."""
        car = self._car
        sights = np.array(ahead.sights)
        is_blind = sights == Sight.NONE
        estimated = state[self._wheels] - self._deflections @ estimate.mean
        roads = ahead.heights + (is_blind * estimated)[:, None]
        unknown = self._deflections * is_blind[:, None]
        between = (sights == Sight.PASSED_ON) * intensity * self._step / 4
        covariance = estimate.covariance.copy()
        covariance[: car.roads.stop] = covariance[:, : car.roads.stop] = 0.0
        covariance[: car.states, : car.states] = self._state_covariance
        covariance[car.roads, car.roads] = unknown @ estimate.covariance @ unknown.T + np.diag(between)
        mean = np.concatenate([state, roads[:, 0], estimate.mean[car.roads.stop :]])
        return Placed(Start(mean, covariance), roads)

    def for_proof(self, placed: Placed, is_state: bool) -> Floats:
        """The covariance of a `RoughStart`. A state's own widths are in the worst-case tube.

        It is exactly symmetric, and has room for the roundings of a matrix that is nearly singular.
        """
        rows = self._roads_alone if is_state else self._with_twists
        covariance = rows @ placed.start.covariance @ rows.T
        return 0.5 * _COVARIANCE_MARGIN * (covariance + covariance.T) + np.diag(
            1e-6 * np.abs(covariance.diagonal())
        )
