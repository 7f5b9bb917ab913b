"""A scenario's limits, one threshold at a time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from ..estimation.ranges.limits import VALUE, Limits
from ..estimation.ranges.row_bounds import ERROR_BOUND, ERROR_FLOOR, LOWER, REACHED_HIGH, REACHED_LOW, UPPER
from ..simulation.scenario import Scenario

_COLUMNS = {"max_error": ERROR_BOUND, "min": LOWER, "max": UPPER, "max_rms": UPPER}
# Among a proof's extremes: what the nominal model is proved to reach towards each kind of limit.
REACHED = {"max_error": ERROR_FLOOR, "min": REACHED_LOW, "max": REACHED_HIGH, "max_rms": REACHED_HIGH}


class Threshold(NamedTuple):
    """One of the up to four numbers in a limit."""

    signal: str
    limit: str  # "max_error", "min", "max" or "max_rms"
    value: float
    unit: str
    warn_at: float
    base: float | None  # where the way to the limit begins; None for the signal's value at the start
    during: tuple[float, ...] | None
    window: tuple[float, ...]  # that, or the whole span
    signal_row: int
    row: int  # among a proof's extremes: the signal's, or one of its own after all of those
    column: int


class Thresholds:
    """`each` of them, and the same as `limits`. Those that are `apart` are not for the kernel to hold."""

    def __init__(self, scenario: Scenario, over_span: bool = False) -> None:
        for place in () if over_span else scenario._span_limits:
            raise InputError(
                "is about a whole drive, and a monitor sees one horizon. Keep this limit for run, sweep, "
                "compare and search, and remove it here.",
                *place,
            )
        limits = scenario._limits
        known = scenario._model.units
        self.units = {**known, **{each.signal: "m/s^2" for each in limits if each.signal not in known}}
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
        self.apart: list[int] = []
        for limit in limits:
            rest = scenario._model.equilibrium(limit.signal)
            inside = (limit.min is None or limit.min < rest) and (limit.max is None or rest < limit.max)
            for kind, column in _COLUMNS.items():
                if (value := getattr(limit, kind)) is not None:
                    base = 0.0 if kind == "max_error" else rest if inside else None
                    row = signal_row = names.index(limit.signal)
                    if kind == "max_rms":
                        base = abs(rest) if abs(rest) < value else 0.0
                    if kind == "max_rms" or limit.during or limit.signal not in known:
                        row = self.height
                        self.apart.append(len(self.each))
                    figures = value, self.units[limit.signal], limit.warn_at, base
                    times = limit.during, limit.during or scenario.t_span
                    self.each.append(Threshold(limit.signal, kind, *figures, *times, signal_row, row, column))
        self.limits = Limits(
            np.array([(t.column, t.row) for t in self.each], np.int64).reshape(-1, 2).repeat(2, 0),
            np.array(
                [(t.value, t.warn_at, math.nan if t.base is None else t.base) for t in self.each], float
            ).reshape(-1, 3),
            len(names),
            0,
        )

    @property
    def height(self) -> int:
        """The rows of a proof's extremes."""
        return len(self.units) + len(self.apart)

    @property
    def in_kernel(self) -> Limits:
        """Those that are apart keep their places, but can never be crossed."""
        places = self.limits.places.copy()
        figures = self.limits.figures.copy()
        for k in self.apart:
            places[2 * k : 2 * k + 2, 1] = self.each[k].signal_row
            figures[k, VALUE] = -math.inf if self.each[k].column == LOWER else math.inf
        return self.limits._replace(places=places, figures=figures)
