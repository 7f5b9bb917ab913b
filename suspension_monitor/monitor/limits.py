"""A scenario's limits, one threshold at a time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..estimation.ranges.limits import Limits
from ..estimation.ranges.row_bounds import ERROR_BOUND, ERROR_FLOOR, LOWER, REACHED_HIGH, REACHED_LOW, UPPER
from ..simulation.scenario import Scenario

_COLUMNS = {"max_error": ERROR_BOUND, "min": LOWER, "max": UPPER}
# Among a proof's extremes: what the nominal model is proved to reach towards each kind of limit.
REACHED = {"max_error": ERROR_FLOOR, "min": REACHED_LOW, "max": REACHED_HIGH}


class Threshold(NamedTuple):
    """One of the up to three numbers in a limit."""

    signal: str
    limit: str  # "max_error", "min" or "max"
    value: float
    unit: str
    warn_at: float
    base: float | None  # where the way to the limit begins; None for the signal's value at the start
    row: int
    column: int


class Thresholds:
    """`each` of them, and the same as `limits` for the kernel."""

    def __init__(self, scenario: Scenario) -> None:
        self.units = scenario._model.units
        names, doubts, inputs = list(self.units), scenario._doubts, scenario._model.inputs
        #: The inputs whose error may flip at any speed, although it could be given a rate.
        self.free = {
            name
            for name, errors in doubts.inputs.items()
            if inputs[name].role not in ("damping", "setting")
            and not any(error.drift or error.width.share for error in errors)
        }
        self.dampers = {corner.named("damper") for corner in scenario._model.corners}  # as blame names them
        self.each: list[Threshold] = []
        for limit in scenario._limits:
            rest = scenario._model.equilibrium(limit.signal)
            inside = (limit.min is None or limit.min < rest) and (limit.max is None or rest < limit.max)
            for kind, column in _COLUMNS.items():
                if (value := getattr(limit, kind)) is not None:
                    base = 0.0 if kind == "max_error" else rest if inside else None
                    unit, row = self.units[limit.signal], names.index(limit.signal)
                    self.each.append(
                        Threshold(limit.signal, kind, value, unit, limit.warn_at, base, row, column)
                    )
        self.limits = Limits(
            np.array([(t.column, t.row) for t in self.each], np.int64).reshape(-1, 2).repeat(2, 0),
            np.array(
                [(t.value, t.warn_at, math.nan if t.base is None else t.base) for t in self.each], float
            ).reshape(-1, 3),
            len(names),
            0,
        )
