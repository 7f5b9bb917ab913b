"""Whether the stated sensors can observe the car. It is judged on small motions around rest."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from .._arrays import Floats
from .._errors import InputError
from ..vehicle.model import velocities_of
from .actuators import Actuators
from .commands import Commands
from .filter_cycle import new_filter_cycle
from .forecast.car import QuickCar
from .forecast.motion import fill_slopes
from .sensing.observer import Observer
from .sensing.sensors import stated_sensors

_TYPICAL_SPEED = 20.0  # m/s
_CYCLES = 300
_BLIND = 0.999  # of a signal's variance, that the sensors leave ...
_WEAK = 0.5


def observability_notes(commands: Commands, car: QuickCar, judge: Callable[..., bool]) -> list[str]:
    """On what the sensors barely show. It is an error if some motion does not show in them at all."""
    sensors = stated_sensors(commands)
    if not sensors:
        return []
    observer = _after_a_cycle_at_rest(commands, car, judge)
    flow = observer.work.flow
    added = observer.prediction.added
    corners = commands.model.corners
    watched = [*velocities_of(commands.model), *(corner.named("travel") for corner in corners)]
    wanted, slopes = (_slopes(observer, car, names) for names in (watched, list(sensors)))
    noises = np.array(list(sensors.values()))

    def variances(read: Floats, noise: Floats) -> Floats:
        covariance = 0 * flow
        for _ in range(_CYCLES):
            covariance = flow @ covariance @ flow.T + added
            shared = covariance @ read.T
            covariance -= shared @ np.linalg.solve(read @ shared + np.diag(np.square(noise)), shared.T)
            covariance = 0.5 * (covariance + covariance.T)
        return np.einsum("ij,jk,ik->i", wanted, covariance, wanted)

    shares = variances(slopes, noises) / variances(slopes[:0], noises[:0])
    blind, weak = (
        [name for name, share in zip(watched, shares, strict=True) if share > level]
        for level in (_BLIND, _WEAK)
    )
    remedy = "Add a sensor, such as travel" + " at each corner" * (len(corners) > 1)
    if blind:
        problem = (
            f"cannot observe this car: they show nothing of {', '.join(blind)}. {remedy}, or a better one."
        )
        raise InputError(problem, "loop", "sensors")
    if weak:
        return [
            f"loop.sensors barely observe {', '.join(weak)}: over half of that motion stays unknown, "
            f"and widens every proof. {remedy}, or a better one."
        ]
    return []


def _after_a_cycle_at_rest(commands: Commands, car: QuickCar, judge: Callable[..., bool]) -> Observer:
    """Under the usual commands, on a road that is not seen."""
    cycle = new_filter_cycle(commands, car)
    cycle.belief.progress["has_estimate"] = True
    cycle.belief.progress["speed"] = _TYPICAL_SPEED
    cycle.belief.estimate.mean[:] = car.rest[: car.size]
    line = Actuators.holding(commands, commands.scenario.t_span[0]).line
    usual = [commands.dials[name].preferred if name in commands.dials else 0.0 for name in commands.names]
    line.values[0] = line.actuators["lowest"] = line.actuators["highest"] = usual
    judge(cycle, line, line, 0.0, commands.loop.step, False)
    return cycle.perception.observer


def _slopes(observer: Observer, car: QuickCar, names: Sequence[str]) -> Floats:
    """Of these signals along each state, where the observer last linearised the car."""
    slopes = np.zeros((len(names), car.size))
    for row, name in zip(slopes, names, strict=True):
        fill_slopes(row, observer.car, observer.scratch, car.row_of(name))
    return slopes
