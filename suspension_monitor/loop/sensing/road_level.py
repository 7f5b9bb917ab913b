"""How rough the road is: as stated, or as the observer's misses show. A level is a `slope_intensity`."""

from __future__ import annotations

import math
from typing import NamedTuple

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


class RoadLevel(NamedTuple):
    stated: float | None
    estimate: float
    cycles: int = 0

    @classmethod
    def of(cls, roughness: str | None) -> RoadLevel:
        stated = slope_intensity(roughness) if roughness in CLASS_LEVELS else None
        return cls(stated, stated or _FIRST_GUESS)

    @property
    def is_too_rough(self) -> bool:
        return self.stated is not None and self.estimate > _TOO_ROUGH * self.stated

    @property
    def in_use(self) -> float:
        if self.stated is None:
            return _ESTIMATE_MARGIN * self.estimate
        return self.estimate if self.estimate > _ROUGHER * self.stated else self.stated

    def after(self, road_square: float) -> RoadLevel:
        """That square goes as the true level over the one in use. A first guess is soon forgotten."""
        seen = self.in_use * min(_LARGEST_RATIO, road_square)
        share = _LEARNING if self.stated else max(_LEARNING, 1 / (self.cycles + 10))
        estimate = self.estimate + share * (seen - self.estimate)
        return RoadLevel(self.stated, min(max(estimate, _SMOOTHEST), _ROUGHEST), self.cycles + 1)


def class_of(level: float) -> str:
    return min(CLASS_LEVELS, key=lambda letter: abs(math.log(level / slope_intensity(letter))))
