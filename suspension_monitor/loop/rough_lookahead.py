"""The proof of one plan on a rough road, from an estimated state."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Integers
from ..estimation.arithmetic.arena import copy_into
from ..estimation.arithmetic.jit import inlined
from ..estimation.arithmetic.records import Records
from ..estimation.arithmetic.rounding import up
from ..monitor.checker import Checker
from ..vehicle.uncertainty import Roughness
from .commands import Commands
from .lookahead import Lookahead

# Between two points of a preview, H apart, the unseen road e starts and ends at 0, and its slope has an
# energy of at most S beta^2. Then e' + a e has the energy of e' plus a^2 that of e, which by Wirtinger's
# inequality is at most 1 + (a H/pi)^2 times that of e'. So e is among the errors with a pull of a, and that
# much more intensity. As Gaussians, those are e plus an independent error that is positive half of the time,
# so e crosses with at most twice their chance. This a H makes them about as narrow as they can be.
_PULL = 4.0
_BRIDGE = up(1 + (_PULL / math.pi) ** 2)
_BRIDGE_ODDS = 2.0
# By `Sight`: how many such bridges are unseen. A preview that is passed on is also read between its points.
BRIDGES = (0.0, 2.0, 1.0)


class RoughStart(NamedTuple):
    """Of the car's states, then of each wheel's road, then of each steady error."""

    covariance: Floats
    intensity: float
    sights: Integers  # by wheel
    is_exact: bool  # given all that is known, the start and the roads are Gaussian, as these say


class NoiseInputs(NamedTuple):
    """What a cycle may change of a `NoiseMemory`."""

    start: Floats
    roads: Records
    odds: Records


@inlined
def set_noise(
    noise: NoiseInputs, covariance: Floats, intensity: float, sights: Integers, step: float
) -> None:
    copy_into(noise.start, covariance)
    factor = 1.0
    for k in range(len(sights)):
        road = noise.roads[k]
        road.intensity = up(intensity * (_BRIDGE * BRIDGES[sights[k]] if sights[k] else 1.0))
        road.pull = _PULL / step if sights[k] else 0.0
        factor = _BRIDGE_ODDS if sights[k] else factor
    noise.odds[0].factor = factor


class RoughLookahead(Lookahead):
    """Set `rough` before each check. Every road needs a plan."""

    def __init__(self, commands: Commands, steady: Floats, is_compact: bool) -> None:
        """`steady` has a row for each error of the roads' heights that no datum takes up."""
        scenario = commands.scenario.model_copy()
        roughness = Roughness(0.0, commands.loop.risk, True, steady.tolist())
        scenario._doubts = scenario._doubts._replace(roughness=roughness)
        self._roads = [corner.named("road") for corner in commands.model.corners]
        size = len(scenario.x0) + len(self._roads) + len(steady)
        self.rough = RoughStart(np.zeros((size, size)), 0.0, np.zeros(len(self._roads), np.int64), False)
        self._is_compact = is_compact
        super().__init__(Commands(scenario, commands.by_rate))

    def _checker(self, lengths: Mapping[str, int]) -> Checker:
        checker = super()._checker(lengths)
        noise = checker.horizon.prover.noise
        assert noise is not None
        covariance, intensity, sights, _ = self.rough
        set_noise(NoiseInputs(noise.start, noise.roads, noise.odds), covariance, intensity, sights, self.step)
        checker.doubt_risk(not self.rough.is_exact)
        self._noise = noise
        return checker

    def noise_at_end(self) -> tuple[Floats, Floats]:
        """Of the last check, if it had one cell: the covariance, and how far that widens each state."""
        return self._noise.shapes[0, 0].copy(), self._noise.widest[: self._size].copy()

    def _rehearse(self) -> None:
        roads = {name: np.zeros(self.steps + 1) for name in self._roads}
        self.reset()
        self.check(self.scenario.t_span[0], np.zeros(self._size), inputs=roads)
