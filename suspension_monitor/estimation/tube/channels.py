"""How a model describes what is only roughly known."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..._arrays import Floats
from ..flow.system import LinearSystem, Term
from ..signals.formulas import ONE, Signal


class Channel(NamedTuple):
    """An unknown scalar w that adds w times `direction` to the rows of a system.

    Free channels obey |w| <= width |scale(t)| |sensed row| at every instant; without a sensed row that
    factor is 1. A `constant` channel is w = delta (sensed row), for one fixed |delta| <= width.
    A sensed row is no state. It takes its true value, so it includes what other channels add to it.

    A channel without a scale or a sensed row may change slowly: |w'| <= rate, and |w| <= start at first.
    """

    source: str  # who is blamed for it
    direction: Sequence[Term]  # columns are ignored
    width: float
    scale: Signal = ONE
    sensed: int | None = None
    constant: bool = False
    sensed_limit: float = math.inf  # the width holds only while |sensed row| stays within this
    sensed_name: str = ""
    rate: float = math.inf
    start: float = math.inf
    slope_direction: Sequence[Term] = ()  # what w' adds to the rows

    @property
    def past_its_limit(self) -> str:
        return (
            f"{self.sensed_name} may exceed {self.sensed_limit:.6g}, up to which its table is covered. "
            "Extend the table, or raise max_velocity"
        )


class Noise(NamedTuple):
    """Errors that start at 0, and whose slopes are white noises. Each adds its direction to the rows."""

    source: str  # who is blamed for them
    directions: Sequence[Sequence[Term]]  # their signals are all 1
    intensities: Sequence[float]  # of their slopes
    risk: float  # the chance of crossing a limit that is allowed
    is_joint: bool = False  # they are independent, so that one ellipsoid holds them all


class Variant(NamedTuple):
    """The system at the centre of one cell of the parameter ranges, and all that is unknown around it."""

    terms: Sequence[Term]
    channels: Sequence[Channel]
    noise: Noise | None = None


class Width(NamedTuple):
    """A half-width: `absolute` plus `share` of the nominal value."""

    absolute: float = 0.0
    share: float = 0.0


def channels_for(source: str, direction: Sequence[Term], width: Width, nominal: Signal) -> list[Channel]:
    """The free channels by which an input may stray from `nominal`."""
    parts = [(width.absolute, ONE), (width.share, nominal)]
    return [Channel(source, direction, size, scale) for size, scale in parts if size]


def sources_of(start: Floats, variant: Variant, system: LinearSystem) -> list[str]:
    """All who may be blamed. The noise comes first."""
    channels = variant.channels
    assert all(
        channel.sensed is None or system.size <= channel.sensed < system.height for channel in channels
    )
    blamed = [*(channel.source for channel in channels), *(curve.name for curve in system.curves)]
    first = [variant.noise.source] if variant.noise else []
    return list(dict.fromkeys([*first, *["start"] * bool(start.any()), *blamed]))
