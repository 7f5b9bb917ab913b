"""How rough the road is: as stated, or as the observer's misses show. A level is a `slope_intensity`."""

from __future__ import annotations

import math

from ...estimation.arithmetic.jit import inlined
from ...estimation.arithmetic.records import Record, Records, records_of
from ...vehicle.roads.iso8608 import CLASS_LEVELS, slope_intensity

_FIRST_GUESS = slope_intensity("C")
_SMOOTHEST = slope_intensity("A") / 4
_ROUGHEST = slope_intensity("H")
_ESTIMATE_MARGIN = 1.3
# Times the stated level, which is the middle of its class. The class reaches to twice that.
_ROUGHER = 1.5  # from here on, the estimate takes its place
_TOO_ROUGH = 2.5  # and here it is a fault
_LEARNING = 0.02  # a cycle
_LARGEST_RATIO = 12.0  # that one cycle may bring in


class RoadLevel:
    stated: float  # or 0
    estimate: float
    cycles: int


def new_level(roughness: str | None) -> Records:
    stated = slope_intensity(roughness) if roughness in CLASS_LEVELS else 0.0
    return records_of(RoadLevel, [{"stated": stated, "estimate": stated or _FIRST_GUESS}])


@inlined
def is_too_rough(level: Record) -> bool:
    return level.stated > 0 and level.estimate > _TOO_ROUGH * level.stated


@inlined
def level_in_use(level: Record) -> float:
    if not level.stated:
        return _ESTIMATE_MARGIN * level.estimate
    return level.estimate if level.estimate > _ROUGHER * level.stated else level.stated


@inlined
def learn_level(level: Record, road_square: float) -> None:
    """That square goes as the true level over the one in use. A first guess is soon forgotten."""
    seen = level_in_use(level) * min(_LARGEST_RATIO, road_square)
    share = _LEARNING if level.stated else max(_LEARNING, 1 / (level.cycles + 10))
    level.estimate = min(max(level.estimate + share * (seen - level.estimate), _SMOOTHEST), _ROUGHEST)
    level.cycles += 1


def class_of(level: float) -> str:
    return min(CLASS_LEVELS, key=lambda letter: abs(math.log(level / slope_intensity(letter))))
