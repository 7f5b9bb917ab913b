"""Whether the readings are those of sound sensors on the stated car and road. These are statistical tests."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..._format import with_unit
from ...monitor.events import Cause, Fault
from .observer import Surprise
from .sensors import Reading

# A cycle's misses, squared and summed, pass this plus 1.5 each by chance less than once in 10^9 cycles.
_JUMP = 45.0
_LASTING = 3.0  # the mean square that misses may keep up
_FORGETTING = 0.03  # a cycle
_LARGEST_SQUARE = 12.0  # that one cycle adds to that mean, so that a single obstacle is soon forgotten
_FEWEST_REPEATS = 5  # a sensor may be slower than the loop
_FROZEN = math.log(1e9)  # odds against so many repeats
_COARSEST_STEP = math.sqrt(12)  # in deviations: that of a sensor whose noise is all rounding


class Pulse(NamedTuple):
    """Whether one sensor is alive."""

    step: float  # the least by which it has been seen to change
    last: float = math.nan
    repeats: int = 0
    odds: float = 0.0  # the logarithm of those against its repeats

    @classmethod
    def of(cls, sensor: Reading) -> Pulse:
        return cls(_COARSEST_STEP * sensor.noise)

    @property
    def is_frozen(self) -> bool:
        return self.repeats >= _FEWEST_REPEATS and self.odds > _FROZEN

    def after(self, value: float) -> Pulse:
        if value == self.last:
            return self._replace(repeats=self.repeats + 1)
        change = abs(value - self.last)
        return Pulse(change if change < self.step else self.step, value)

    def weighed(self, spread: float) -> Pulse:
        """A reading whose deviation is s hits a given step q with a chance of at most q/(s sqrt(2 pi))."""
        if not self.repeats:
            return self
        return self._replace(odds=self.odds + math.log(max(math.sqrt(2 * math.pi) * spread / self.step, 1.0)))


def mean_square_after(mean_square: float, surprise: Surprise) -> float:
    return mean_square + _FORGETTING * (min(_LARGEST_SQUARE, surprise.square) - mean_square)


def is_jump(surprise: Surprise) -> bool:
    return not (surprise.square - 1.5) * len(surprise.misses) <= _JUMP


def sensor_faults(readings: Sequence[Reading], pulses: Mapping[str, Pulse]) -> list[Fault]:
    faults = []
    if missing := [each.name for each in readings if math.isnan(each.value)]:
        words = f"missing sensor: no finite reading of {', '.join(missing)} was given."
        faults.append(Fault(Cause.SENSOR_MISSING, words))
    if frozen := next((name for name, pulse in pulses.items() if pulse.is_frozen), None):
        words = (
            f"frozen sensor: {frozen} has read exactly {pulses[frozen].last:.6g} for "
            f"{pulses[frozen].repeats + 1} cycles, which its noise and the road rule out. Check it."
        )
        faults.append(Fault(Cause.SENSOR_FROZEN, words))
    return faults


def mismatch(
    readings: Sequence[Reading], surprise: Surprise, mean_square: float, units: Mapping[str, str]
) -> str | None:
    """`readings` are those that were used."""
    if is_jump(surprise):
        name, _, _, value = readings[surprise.worst]
        miss = with_unit(f"{abs(surprise.misses[surprise.worst]):.3g}", units[name])
        return (
            f"{name} reads {with_unit(f'{value:.3g}', units[name])}, which is {miss} from what the model "
            "expects. A sensor has jumped, or a wheel has met an obstacle that was not seen."
        )
    if mean_square > _LASTING:
        return (
            f"the readings keep missing the model by {math.sqrt(mean_square):.2g} times their spread. "
            "Check the sensors, their stated noise, the roughness and the car."
        )
    return None
