"""Whether the readings are those of sound sensors on the stated car and road. These are statistical tests."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._format import with_unit
from ...monitor.events import Cause, Fault
from .observer import Surprise
from .sensors import Readings

#: Of a cycle's misses, squared and summed, beyond their count. By chance, about once in 10^9 cycles.
JUMP = 45.0
_LASTING = 3.0  # the mean square that misses may keep up
_FORGETTING = 0.03  # a cycle
_LARGEST_SQUARE = 12.0  # that one cycle adds to that mean, so that a single obstacle is soon forgotten
_FEWEST_REPEATS = 5  # a sensor may be slower than the loop
_FROZEN = math.log(1e9)  # odds against so many repeats
_COARSEST_STEP = math.sqrt(12)  # in deviations: that of a sensor whose noise is all rounding


class Health(NamedTuple):
    """The arrays are by sensor."""

    last: Floats
    steps: Floats  # the least by which it has been seen to change
    repeats: Floats
    odds: Floats  # the logarithm of those against its repeats
    mean_square: float = 1.0

    @classmethod
    def of(cls, noises: Floats) -> Health:
        count = len(noises)
        return cls(np.full(count, math.nan), _COARSEST_STEP * noises, np.zeros(count), np.zeros(count))

    def after_reading(self, values: Floats) -> Health:
        changes = np.abs(values - self.last)
        is_same = changes == 0
        steps = np.where(changes > 0, np.minimum(self.steps, changes), self.steps)
        return Health(values, steps, (self.repeats + 1) * is_same, self.odds * is_same, self.mean_square)

    @property
    def frozen(self) -> np.ndarray:
        return (self.repeats >= _FEWEST_REPEATS) & (self.odds > _FROZEN)

    def with_odds(self, used: np.ndarray, spreads: Floats) -> Health:
        """A reading whose deviation is s hits a given step q with a chance of at most q/(s sqrt(2 pi))."""
        odds = self.odds.copy()
        against = np.log(np.maximum(math.sqrt(2 * math.pi) * spreads / self.steps[used], 1.0))
        odds[used] += against * (self.repeats[used] > 0)
        return self._replace(odds=odds)

    def with_square(self, square: float) -> Health:
        return self._replace(
            mean_square=self.mean_square + _FORGETTING * (min(square, _LARGEST_SQUARE) - self.mean_square)
        )


def is_jump(surprise: Surprise) -> bool:
    return not (surprise.square - 1.5) * len(surprise.misses) <= JUMP


def sensor_faults(readings: Readings, frozen: np.ndarray, health: Health) -> list[Fault]:
    faults = []
    if missing := [
        name for name, value in zip(readings.names, readings.values, strict=True) if math.isnan(value)
    ]:
        words = f"missing sensor: no finite reading of {', '.join(missing)} was given."
        faults.append(Fault(Cause.SENSOR_MISSING, words))
    for k in np.flatnonzero(frozen)[:1]:
        words = (
            f"frozen sensor: {readings.names[k]} has read exactly {readings.values[k]:.6g} for "
            f"{health.repeats[k] + 1:.0f} cycles, which its noise and the road rule out. Check it."
        )
        faults.append(Fault(Cause.SENSOR_FROZEN, words))
    return faults


def mismatch(readings: Readings, surprise: Surprise, health: Health, units: Mapping[str, str]) -> str | None:
    """`readings` are those that were used."""
    k = surprise.worst
    name = readings.names[k]
    if is_jump(surprise):
        read, miss = (
            with_unit(f"{each:.3g}", units[name]) for each in (readings.values[k], abs(surprise.misses[k]))
        )
        return (
            f"{name} reads {read}, which is {miss} from what the model expects. "
            "A sensor has jumped, or the wheel has met an obstacle that was not seen."
        )
    if not health.mean_square <= _LASTING:
        return (
            f"the readings keep missing the model by {math.sqrt(health.mean_square):.2g} times their spread. "
            "Check the sensors, their stated noise, the roughness and the car."
        )
    return None
