"""What a verdict on a rough road is worth. It is never a worst case."""

from __future__ import annotations

import math
from typing import NamedTuple

from .._format import round_up
from ..estimation.pipeline.prepared_system import PreparedSystem
from ..estimation.ranges.row_bounds import ERROR_BOUND
from .limits import Thresholds


class Risk(NamedTuple):
    """Under roughness, `ok` and `warning` need a `chance` of at most `stated`."""

    stated: float
    chance: float  # of crossing any `min` or `max`; 1 without a proof of the whole span
    is_proved: bool  # if not, only the set of roads is proved, and the chance is calibrated by simulation

    @property
    def clause(self) -> str:
        """Follows a status, as in "ok at a risk of 1%"."""
        return f"at a {'' if self.is_proved else 'calibrated '}risk of {100 * self.stated:.6g}%"

    @property
    def sentence(self) -> str:
        if self.chance >= 1:
            return "The chance of a crossing has no bound below 100%."
        figure = f"{round_up(100 * max(self.chance, 1e-12), 2)}%"
        if self.is_proved:
            return f"The chance of a crossing is at most {figure}."
        return f"The chance of a crossing is estimated, not proved, to be at most {figure}."

    def with_chance(self, chance: float) -> Risk:
        return self._replace(chance=chance if chance < 1 else 1.0)


def risk_of(prepared: PreparedSystem, thresholds: Thresholds) -> Risk | None:
    """Before any proof. None without roughness."""
    if not (prepared.tube and prepared.noise):
        return None
    rows = [each.row for each in thresholds.each if each.column != ERROR_BOUND]
    return Risk(prepared.noise.noise.risk, math.nan, prepared.noise.is_gaussian(rows))
