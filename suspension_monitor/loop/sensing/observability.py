"""Whether the stated sensors can observe the car. It is judged on small motions around rest."""

from __future__ import annotations

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from ...vehicle.model import velocities_of
from ..commands import Commands
from .perception import Perception

_TYPICAL_SPEED = 20.0  # m/s
_CYCLES = 300
_BLIND = 0.999  # of a signal's variance, that the sensors leave ...
_WEAK = 0.5


def observability_notes(commands: Commands, perception: Perception) -> list[str]:
    """On what the sensors barely show. It is an error if some motion does not show in them at all."""
    sensors = perception.sensors.stated
    if not sensors:
        return []
    observer = perception.observer
    flow, added = observer.one_cycle(perception.fresh.level.in_use * _TYPICAL_SPEED)
    corners = commands.model.corners
    watched = [*velocities_of(commands.model), *(corner.named("travel") for corner in corners)]
    wanted = observer.slopes(watched)
    slopes = observer.slopes(list(sensors))
    noises = np.array([each.noise for each in sensors.values()])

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
