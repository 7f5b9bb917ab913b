"""One road surface under several wheels."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...estimation.signals.formulas import Table


class Wheel(NamedTuple):
    """Where a wheel runs on a road that has a speed, in metres."""

    behind: float = 0.0  # the point that is at distance `speed * t`
    left: float = 0.0  # of the car's centre line
    has_own_track: bool = False  # the road was given for this side alone


class DrivenTable(Table):
    """A measured road, driven at `speed` from t = 0. A surface also has tracks `beside` this one."""

    speed: float | None = None
    beside: Callable[[Wheel], Table] | None = None

    def under(self, wheel: Wheel) -> Table:
        table = self.beside(wheel) if self.beside and wheel.left else self
        return met_later(table.t, table.value, wheel.behind / (self.speed or np.inf), table.interpolation)


def met_later(t: ArrayLike, height: ArrayLike, delay: float, interpolation: str = "linear") -> Table:
    """A road that starts at t = 0, for a wheel that stands on level ground until it gets there."""
    table = Table(t, height, interpolation)
    if not delay:
        return table
    return Table(np.r_[0.0, table.t + delay], np.r_[table.value[0], table.value], interpolation)
