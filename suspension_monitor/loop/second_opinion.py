"""Whether a plan that has no proof should take the place of the controller's, for one cycle.

The controller answers again in the next cycle, so its plan says little of what it will really do. Each first
command is therefore judged with the best backup that can follow it.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._arrays import Floats
from .actuators import Actuators
from .backups import Backups
from .commands import Commands, Plans
from .forecast.car import QuickCar
from .forecast.outlook import Forecast, Start, Unseen
from .forecast.scores import PLAIN

_BETTER = 0.97  # what the replacement must leave of the score
_ROUNDS = 4
_SAFE = 1e-6  # a score that needs no help


class SecondOpinion:
    def __init__(self, commands: Commands, car: QuickCar, forecast: Forecast, backups: Backups) -> None:
        self._commands = commands
        self._car = car
        self._forecast = forecast
        self._backups = backups
        self._variances = car.drift_variances.copy()
        self._variances[: car.states] = np.square(commands.scenario._doubts.start_widths / 2)

    def prefers(
        self,
        other: Plans,
        asked: Plans,
        t: float,
        state: Floats,
        previews: Mapping[str, Floats],
        actuators: Actuators,
    ) -> bool:
        """`previews` has a plan for each input that is no command."""
        car = self._car
        mean = np.zeros(car.size)
        mean[: car.roads.stop] = [*state, *(previews[name][0] for name in car.road_names)]
        nothing = (0.0,) * len(car.road_names)
        self._forecast.look(
            Start(mean, np.diag(self._variances)), previews, actuators, Unseen(nothing, nothing)
        )
        plans = np.array([[each[name] for name in self._commands.names] for each in (asked, other)])
        seeds = [*self._backups.seeds(t, None), *plans]
        kept = self._backups.after(plans[0, :, 0], 1, seeds, PLAIN, _SAFE, _ROUNDS)
        if kept.scores[PLAIN] <= _SAFE:
            return False
        # Both go on from the same backup, so that the luck of the search does not decide.
        replaced = kept.plan.copy()
        replaced[:, 0] = plans[1, :, 0]
        return (
            not self._backups.scored(replaced[None], PLAIN)[0].scores[PLAIN] >= _BETTER * kept.scores[PLAIN]
        )
