"""The quarter car: a body on one corner."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from ..corner import Corner, CornerSettings
from ..layout import heave
from ..model import ModelSettings
from ..parts.sizes import Mass, Payload
from .car import Car


class _Body(ModelSettings):
    """A class of its own, so that these keys are listed before the corner's."""

    kind: Literal["quarter-car"] = "quarter-car"
    sprung_mass: Mass
    payload: Payload = 0.0


class _States:
    """The class has those of any quarter car. A car with a mount or friction has more."""

    def __get__(self, car: QuarterCar | None, owner: type) -> tuple[str, ...]:
        if car is None:
            return "body_position", "body_velocity", "wheel_position", "wheel_velocity"
        return car._assemble({"damping": 0}).states


class QuarterCar(CornerSettings, _Body):
    """One corner of a car, measured upward from its rest without the `payload`.

    Its inputs are `road` (height), `damping` (by default this model's own) and `force`, an actuator that
    pushes the body up and the wheel down. A damper's map adds `setting`.
    A figure may be text with its unit, such as "27 N/mm".

    Args:
        sprung_mass, unsprung_mass, payload: In kg.
        spring_stiffness, tyre_stiffness: In N/m. A `spring_curve` may take the place of the first.
        damping: A rate in N s/m, or a `Damper`; `setting` is where its map stands.
        tyre_damping: In N s/m.
        damper_lag: The time constant with which the damper follows its command, in s.
        motion_ratio: The strut's travel over the wheel's.
        bump_stop, rebound_stop: Each a `Stop`.
        lift_off: Whether the tyre may leave the road.
        mount_stiffness: Of a top mount behind the damper, in N/m.
        friction: A `Friction`.

    Example:
        >>> sm.QuarterCar(sprung_mass=300, unsprung_mass=40, spring_stiffness=2e4, tyre_stiffness=2e5).states
        ('body_position', 'body_velocity', 'wheel_position', 'wheel_velocity')
    """

    description: str = ""
    source: str = ""

    states: ClassVar[_States] = _States()
    inputs: ClassVar[tuple[str, ...]] = ("damping", "road", "force")

    @property
    def units(self) -> dict[str, str]:
        """The unit of each state, then of each output."""
        return self._assemble({"damping": 0}).units

    def _assemble(self, inputs: Mapping[str, Any]) -> Car:
        return Car("quarter car", (heave(self.sprung_mass, self.payload),), (Corner(self).fitted(inputs),))
