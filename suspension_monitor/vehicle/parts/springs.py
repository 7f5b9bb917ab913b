"""Stops and springs whose force is a table."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
from pydantic import model_validator

from ..._arrays import Floats
from ..._errors import InputError
from ..._quantities import column_in, measured_in
from ..._spec import Spec
from ...estimation.arithmetic.rounding import sum_down
from ...estimation.signals.formulas import ARGUMENT, ZERO, pieces, ramp
from .force_tables import Force, dip, forces_at, rising
from .sizes import SizeOrZero, Stiffness

_Deflections = Annotated[Any, column_in("m")]
_Forces = Annotated[Any, column_in("N")]


class Stop(Spec):
    """Resists once the travel has used up its clearance. All figures are sizes, for either stop.

    Args:
        clearance: In m.
        stiffness: In N/m.
        deflection, force: In its place, a table in N against m past the clearance.

    Example:
        >>> car = sm.load_model("sedan").replace(bump_stop=sm.Stop(clearance="60 mm", stiffness=3e5))
    """

    clearance: Annotated[SizeOrZero, measured_in("m")]
    stiffness: Stiffness | None = None
    deflection: _Deflections = None
    force: _Forces = None

    @model_validator(mode="after")
    def _check(self) -> Stop:
        if (self.stiffness is None) == (self.deflection is None and self.force is None):
            raise InputError("give either a stiffness, or deflection and force, or a file.")
        if self.stiffness is None:
            self._table()
        return self

    def _table(self) -> tuple[Floats, Floats]:
        deflection = rising(self.deflection, "deflection")
        force = forces_at(deflection, self.force, "deflection", "m")
        for key, column in (("deflection", deflection), ("force", force)):
            if column.min() < 0:
                raise InputError("cannot be negative. Give sizes, counted from the first touch.", key)
        if deflection[0] > 0:
            return np.r_[0.0, deflection], np.r_[0.0, force]
        if force[0]:
            raise InputError(
                f"jumps to {force[0]:g} N at the first touch, and there is no proof for a force that jumps "
                "with the state. Let it rise from 0 over a short deflection.",
                "force",
            )
        return deflection, force

    def _force(self, sign: int) -> Force:
        """Its size against the travel, which closes it by rising if `sign` is 1, and by falling if -1."""
        closed = (ARGUMENT if sign > 0 else -ARGUMENT) - self.clearance
        if self.stiffness is not None:
            return Force(self.stiffness * ramp(closed))
        deflection, force = self._table()
        formula = pieces(np.r_[-1.0, deflection], np.r_[0.0, force], closed)
        end = sum_down(self.clearance, float(deflection[-1]))
        return Force(formula, high=end) if sign > 0 else Force(formula, low=-end)

    def _dip(self) -> str | None:
        return None if self.stiffness is not None else dip(*self._table(), "m")


class SpringCurve(Spec):
    """A spring's force against its deflection, both positive in compression.

    Args:
        deflection: In m, from where the car rests.
        force: In N. That at rest carries the body, so it may be 0 or the preload.

    Example:
        >>> spring = sm.SpringCurve(deflection=[-0.2, 0, 0.05, 0.2], force=[-4000, 0, 1000, 7000])
        >>> car = sm.load_model("sedan").replace(spring_stiffness=None, spring_curve=spring)
    """

    deflection: _Deflections
    force: _Forces

    @model_validator(mode="after")
    def _check(self) -> SpringCurve:
        deflection, force = self._table()
        if not deflection[0] < 0 < deflection[-1]:
            problem = (
                "must reach both sides of 0. Count it from where the car rests, positive in compression."
            )
            raise InputError(problem, "deflection")
        if force[-1] < force[0]:
            raise InputError("must grow with the compression. Negate it.", "force")
        return self

    def _table(self) -> tuple[Floats, Floats]:
        deflection = rising(self.deflection, "deflection")
        return deflection, forces_at(deflection, self.force, "deflection", "m")

    def _force(self) -> Force:
        """What it adds to the force at rest, against its deflection."""
        deflection, force = self._table()
        at_rest = force[deflection == 0]
        preload = float(at_rest[0]) if len(at_rest) else pieces(deflection, force, ZERO)
        return Force(
            pieces(deflection, force, ARGUMENT) - preload, float(deflection[0]), float(deflection[-1])
        )

    def _rate_at_rest(self) -> float:
        """The mean of the slopes on either side."""
        deflection, force = self._table()
        slopes = np.diff(force) / np.diff(deflection)
        sides = [deflection.searchsorted(0, "left") - 1, deflection.searchsorted(0, "right") - 1]
        return max(float(slopes[sides].mean()), 0.0)

    def _dip(self) -> str | None:
        return dip(*self._table(), "m")
