"""Dahl's friction: f' = s (v - |v| f / F)."""

from __future__ import annotations

from fractions import Fraction
from typing import Annotated, ClassVar

from ..._quantities import measured_in
from ..._spec import Spec
from ...estimation.signals.formulas import ARGUMENT, absolute, enclosed
from .force_tables import Force
from .sizes import Size, Stiffness
from .strut_part import Site


class Friction(Spec):
    """Dry friction along the strut, after Dahl.

    Args:
        force: That it tends to, in N.
        stiffness: With which it builds up, in N/m.

    Example:
        >>> car = sm.load_model("sedan").replace(friction=sm.Friction(force=80, stiffness="100 N/mm"))
    """

    force: Annotated[Size, measured_in("N")]
    stiffness: Stiffness


class Dahl:
    """A `StrutPart`."""

    name: ClassVar[str] = "friction"
    state: ClassVar[str] = "friction_force"
    unit: ClassVar[str] = "N"
    holds_damper: ClassVar[bool] = False

    def __init__(self, given: Friction) -> None:
        self.force_gain = Fraction(1)
        self.velocity_gain = Fraction(given.stiffness)
        self._per_metre = self.velocity_gain / Fraction(given.force)

    def relaxation(self, site: Site) -> Force:
        return Force(enclosed(self._per_metre) * absolute(site.velocity) * ARGUMENT)
