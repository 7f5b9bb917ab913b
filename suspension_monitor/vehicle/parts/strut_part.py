"""What a part with a state of its own must say. It acts along the strut, beside the spring.

Its state s obeys s' = velocity_gain v - relaxation, for the strut's velocity v. It resists extension with the
force force_gain s.
"""

from __future__ import annotations

from fractions import Fraction
from typing import ClassVar, NamedTuple, Protocol

from ...estimation.signals.formulas import Signal
from ...estimation.tube.channels import Width
from .damper import DamperTable
from .force_tables import Force


class Site(NamedTuple):
    """All that a part may depend on. The inputs are after their lag."""

    velocity: Signal
    damper: DamperTable | None
    damping: Signal  # where there is no table
    setting: Signal | None
    damping_width: Width
    setting_width: Width


class StrutPart(Protocol):
    name: ClassVar[str]
    state: ClassVar[str]
    unit: ClassVar[str]
    holds_damper: ClassVar[bool]  # the damper acts through it, so its force is the damper's

    @property
    def force_gain(self) -> Fraction: ...

    @property
    def velocity_gain(self) -> Fraction: ...

    def relaxation(self, site: Site) -> Force:
        """A formula whose ARGUMENT is the part's force."""
