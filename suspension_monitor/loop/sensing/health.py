"""Whether the readings are those of sound sensors on the stated car and road. These are statistical tests."""

from __future__ import annotations

import math
from collections.abc import Iterable

from ...estimation.arithmetic.jit import inlined
from ...estimation.arithmetic.records import Record, Records, records_of

# A cycle's misses, squared and summed, pass this plus 1.5 each by chance less than once in 10^9 cycles.
_JUMP = 45.0
LASTING = 3.0  # the mean square that misses may keep up
_FORGETTING = 0.03  # a cycle
_LARGEST_SQUARE = 12.0  # that one cycle adds to that mean, so that a single obstacle is soon forgotten
_FEWEST_REPEATS = 5  # a sensor may be slower than the loop
_FROZEN = math.log(1e9)  # odds against so many repeats
_COARSEST_STEP = math.sqrt(12)  # in deviations: that of a sensor whose noise is all rounding


class Pulse:
    """Whether one sensor is alive."""

    step: float  # the least by which it has been seen to change
    last: float
    repeats: int
    odds: float  # the logarithm of those against its repeats


class Health:
    """What one cycle's readings have shown."""

    is_missing: bool
    frozen: int  # the first sensor that is, or -1
    jumped: int  # the sensor that is furthest off in a jump, or -1 ...
    jump: float  # ... and by how much
    keeps_missing: bool
    is_too_rough: bool


def new_pulses(noises: Iterable[float]) -> Records:
    return records_of(Pulse, [{"step": _COARSEST_STEP * noise, "last": math.nan} for noise in noises])


@inlined
def clear_health(health: Record) -> None:
    health.is_missing = False
    health.frozen = -1
    health.jumped = -1
    health.keeps_missing = False
    health.is_too_rough = False


@inlined
def lacks_a_sensor(health: Record) -> bool:
    return health.is_missing != 0 or health.frozen >= 0


@inlined
def is_mismatch(health: Record) -> bool:
    return health.jumped >= 0 or health.keeps_missing != 0 or health.is_too_rough != 0


@inlined
def is_frozen(pulse: Record) -> bool:
    return pulse.repeats >= _FEWEST_REPEATS and pulse.odds > _FROZEN


@inlined
def note_reading(pulse: Record, value: float) -> None:
    if value == pulse.last:
        pulse.repeats += 1
        return
    change = abs(value - pulse.last)
    pulse.step = change if change < pulse.step else pulse.step
    pulse.last = value
    pulse.repeats = 0
    pulse.odds = 0.0


@inlined
def weigh_repeat(pulse: Record, spread: float) -> None:
    """A reading whose deviation is s hits a given step q with a chance of at most q/(s sqrt(2 pi))."""
    if pulse.repeats:
        pulse.odds += math.log(max(math.sqrt(2 * math.pi) * spread / pulse.step, 1.0))


@inlined
def mean_square_after(mean_square: float, square: float) -> float:
    """`square` is that of the misses, for each reading. If the model is right, it is 1 on average."""
    return mean_square + _FORGETTING * (min(_LARGEST_SQUARE, square) - mean_square)


@inlined
def is_jump(square: float, readings: int) -> bool:
    return not (square - 1.5) * readings <= _JUMP


@inlined
def worst_of(readings: Records) -> int:
    worst = 0
    for k in range(1, len(readings)):
        if abs(readings[k].miss) / readings[k].spread > abs(readings[worst].miss) / readings[worst].spread:
            worst = k
    return worst


@inlined
def road_square_of(readings: Records) -> float:
    """The misses' square in the readings that show the motion best, and so the road."""
    total = 0.0
    weights = 0.0
    for k in range(len(readings)):
        reading = readings[k]
        weight = max(reading.spread**2 / reading.variance - 1, 1e-9)
        total += weight * (reading.miss / reading.spread) ** 2
        weights += weight
    return total / weights
