"""Whether a plan that has no proof should take the place of the controller's, for one cycle.

The controller answers again in the next cycle, so its plan says little of what it will really do. Each first
command is therefore judged with the best backup that can follow it.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._arrays import Floats
from ..estimation.arithmetic.arena import copy_into
from ..estimation.arithmetic.compiling import bound
from ..estimation.arithmetic.jit import kernel
from .actuators import Actuators
from .backups import Backups, Slot, add_seed, find_backup, new_backups, score, seed_with_all
from .commands import Commands, Plans
from .delay_line import DelayLine
from .forecast.car import QuickCar
from .forecast.outlook import Forecast, Start, look, new_forecast
from .forecast.scores import PLAIN

_BETTER = 0.97  # what the replacement must leave of the score
_ROUNDS = 4
_SAFE = 1e-6  # a score that needs no help


class SecondOpinion:
    """Use one per thread."""

    def __init__(self, commands: Commands) -> None:
        self._commands = commands
        self._car = car = QuickCar(commands)
        self._forecast = new_forecast(commands, car)
        self._backups = new_backups(commands)
        variances = car.drift_variances.copy()
        variances[: car.states] = np.square(commands.scenario._doubts.start_widths / 2)
        self._start = Start(np.zeros(car.size), np.diag(variances))
        line = Actuators.holding(commands, commands.scenario.t_span[0]).line
        plans = self._backups.change
        self._is_better = bound(
            is_better, self._backups, self._forecast, self._start, line, plans, plans, plans, plans, car.rest
        )

    def __reduce__(self) -> tuple[type, tuple[Commands]]:
        """A copy builds memory of its own."""
        return SecondOpinion, (self._commands,)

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
        commands = self._commands
        car = self._car
        roads = np.array([previews[name] for name in car.road_names])
        self._start.mean[: car.roads.stop] = [*state, *roads[:, 0]]
        self._backups.fallbacks[:] = commands.fallback_plans(t)
        wanted = commands.stacked(asked)
        plans = commands.stacked(previews, car.other_names), roads, commands.stacked(other), wanted
        return self._is_better(
            self._backups, self._forecast, self._start, actuators.line, *plans, wanted[:, 0].copy()
        )


@kernel
def is_better(
    backups: Backups,
    forecast: Forecast,
    start: Start,
    line: DelayLine,
    previews: Floats,
    roads: Floats,
    other: Floats,
    asked: Floats,
    first: Floats,
) -> bool:
    """Whether the `other` plan's first commands are better than the `first` of the one that is `asked`."""
    kept = Slot.KEPT.value
    replaced = Slot.TRIAL.value
    look(forecast, start, previews, roads, line)
    forecast.outlook.pace[0].aim = PLAIN
    forecast.outlook.pace[0].widening = 1.0
    seed_with_all(backups)
    add_seed(backups, asked)
    add_seed(backups, other)
    find_backup(backups, forecast, first, 1, _SAFE, _ROUNDS)
    if backups.scores[kept, PLAIN] <= _SAFE:
        return False
    # Both go on from the same backup, so that the luck of the search does not decide.
    copy_into(backups.plans[replaced], backups.plans[kept])
    for c in range(len(other)):
        backups.plans[replaced, c, 0] = other[c, 0]
    score(backups, forecast, replaced)
    return not backups.scores[replaced, PLAIN] >= _BETTER * backups.scores[kept, PLAIN]
