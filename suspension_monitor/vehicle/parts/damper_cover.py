"""A rate and a band that cover a damper's table, for where a plan of rates takes the table's place."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.arithmetic.rounding import UNIT, up
from ...estimation.tube.channels import Width

NO_RATE = (
    "is given by a damper's map, a table behind a mount, or one that no rate covers, so it takes no plan. "
    "Leave it out."
)


class Cover(NamedTuple):
    """Force over velocity stays within `band` of `damping` while |velocity| <= `max_velocity`."""

    damping: float
    band: float
    max_velocity: float

    def widened(self, width: Width) -> Width:
        """Around a planned rate c. A share p of any rate within the band is at most p |c| + p band."""
        return Width(up(width.absolute + self.band + width.share * self.band), width.share)


@np.errstate(all="ignore")
def cover_of(velocity: Floats, force: Floats, reach: float) -> Cover | None:
    """On a straight piece, force/velocity is monotone, so its extremes are at the table's rows.

    None unless the force is zero at rest and always resists.
    """
    if force[velocity == 0].any() or not _through_origin(velocity, force):
        return None
    inside = (np.abs(velocity) < reach) & (velocity != 0)
    ends = [_rate_at(reach, velocity, force), _rate_at(reach, -velocity[::-1], -force[::-1])]
    rates = np.r_[force[inside] / velocity[inside], ends]
    middle = 0.5 * (rates.min() + rates.max())
    band = up(np.abs(rates - middle).max() + UNIT * rates.max())  # each rate has rounded once
    return Cover(float(middle), float(band), reach) if rates.min() >= 0 and band < 1e30 else None


def _rate_at(speed: float, velocity: np.ndarray, force: np.ndarray) -> float:
    """Force over velocity at a positive speed. In fractions, as interpolating could cancel."""
    after = int(np.searchsorted(velocity, speed))
    if velocity[after - 1] <= 0:
        return float(force[after] / velocity[after])
    (v0, v1), (f0, f1) = (map(Fraction, column[after - 1 : after + 1]) for column in (velocity, force))
    rate = (f0 + (f1 - f0) * (Fraction(speed) - v0) / (v1 - v0)) / Fraction(speed)
    return float(rate) if abs(rate) < 1e300 else np.inf


def _through_origin(velocity: np.ndarray, force: np.ndarray) -> bool:
    after = np.searchsorted(velocity, 0)
    return velocity[after] == 0 or force[after] / velocity[after] == force[after - 1] / velocity[after - 1]
