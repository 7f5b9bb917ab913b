"""Half and full cars: a body that also pitches, or pitches and rolls, on the corners of two axles."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ..._errors import InputError
from ..._quantities import Length, measured_in
from ..corner import Corner, CornerSettings
from ..layout import heave, rotation
from ..model import ModelSettings
from ..parts.sizes import Mass, Payload, Size, SizeOrZero
from ..roads.tracks import Wheel
from .car import Bar, Car

AXLES = {"front": 1, "rear": -1}  # ahead of the centre of mass, or behind it
SIDES = {"left": 1, "right": -1}
_NO_ROLL = 'a half car does not roll. Remove it, or use kind = "full-car".'

_Length = Annotated[Length, Field(ge=1e-3, le=1e3)]
_Inertia = Annotated[Size, measured_in("kg m^2")]


class Axle(CornerSettings):
    """An axle of a `HalfCar` or a `FullCar`. It takes the keys of a `QuarterCar`'s corner, for each wheel.

    Args:
        distance: From the centre of mass, in m.
        track: In a full car: between its wheels, in m.
        anti_roll: In a full car: its bar's stiffness, in N m/rad.

    Example:
        >>> sm.Axle(distance=1.2, unsprung_mass=40, spring_stiffness=2e4, tyre_stiffness=2e5).distance
        1.2
    """

    distance: _Length
    track: _Length | None = None
    anti_roll: Annotated[SizeOrZero, measured_in("N m/rad")] | None = None


class _OnTwoAxles(ModelSettings):
    kind: str
    sprung_mass: Mass
    payload: Payload = 0.0
    pitch_inertia: _Inertia
    front: Axle
    rear: Axle
    description: str = ""
    source: str = ""

    def __init__(self, /, **fields: Any) -> None:
        for key in (key for key in fields if key not in type(self).model_fields):
            if key == "roll_inertia":
                raise InputError(_NO_ROLL, key)
            if key in Axle.model_fields:
                raise InputError("belongs to an axle. Put it under [model.front] and [model.rear].", key)
            if key in (f"{axle}_{side}" for axle in AXLES for side in SIDES):
                raise InputError(
                    "an axle's wheels share their parts. Use [model.front] and [model.rear].", key
                )
        for axle in AXLES:
            if axle not in fields and fields.keys() <= type(self).model_fields.keys():
                raise InputError(f"is missing. A car has two axles: add the table [model.{axle}].", axle)
        super().__init__(**fields)

    @property
    def states(self) -> tuple[str, ...]:
        return self._assemble({"damping": 0}).states

    @property
    def units(self) -> dict[str, str]:
        """The unit of each state, then of each output."""
        return self._assemble({"damping": 0}).units

    def _assemble(self, inputs: Mapping[str, Any]) -> Car:
        raise NotImplementedError

    def _axles(self) -> Iterator[Corner]:
        """Each as one corner. Pitch lowers the nose, and the nearer axle carries more of the weight."""
        wheelbase = Fraction(self.front.distance) + Fraction(self.rear.distance)
        for name, sign in AXLES.items():
            axle: Axle = getattr(self, name)
            distance = Fraction(axle.distance)
            wheel = Wheel(behind=float(wheelbase) if sign < 0 else 0.0)
            arms = (Fraction(1), -sign * distance)
            yield Corner(axle, arms, 1 - distance / wheelbase, name, place=(name,), wheel=wheel)


class HalfCar(_OnTwoAxles):
    """One side of a car, with the corners `front` and `rear`.

    Each corner has the inputs of a quarter car, and the body takes a `pitch_moment`.

    Args:
        sprung_mass, payload: What those two corners carry, in kg.
        pitch_inertia: In kg m^2.
        front, rear: Each an `Axle`.

    Example:
        >>> axle = sm.Axle(distance=1.3, unsprung_mass=40, spring_stiffness=2e4, tyre_stiffness=2e5)
        >>> len(sm.HalfCar(sprung_mass=600, pitch_inertia=1000, front=axle, rear=axle).states)
        8
    """

    kind: Literal["half-car"] = "half-car"

    @model_validator(mode="after")
    def _refuse_roll(self) -> Self:
        for axle in AXLES:
            for key in ("anti_roll", "track"):
                if getattr(getattr(self, axle), key) is not None:
                    raise InputError(_NO_ROLL, axle, key)
        return self

    def _assemble(self, inputs: Mapping[str, Any]) -> Car:
        body = heave(self.sprung_mass, self.payload), rotation("pitch", self.pitch_inertia)
        return Car("half car", body, tuple(corner.fitted(inputs) for corner in self._axles()))


class FullCar(_OnTwoAxles):
    """A car with the corners `front_left`, `front_right`, `rear_left` and `rear_right`.

    Each corner has the inputs of a quarter car, and the body takes a `pitch_moment` and a `roll_moment`.

    Args:
        sprung_mass, payload: In kg.
        pitch_inertia, roll_inertia: In kg m^2.
        front, rear: Each an `Axle` with a `track`.

    Example:
        >>> axle = sm.load_model("bmw-320i").front
        >>> car = sm.FullCar(sprung_mass=1200, pitch_inertia=2e3, roll_inertia=400, front=axle, rear=axle)
        >>> len(car.states)
        14
    """

    kind: Literal["full-car"] = "full-car"
    roll_inertia: _Inertia

    @model_validator(mode="after")
    def _require_tracks(self) -> Self:
        for axle in AXLES:
            if getattr(self, axle).track is None:
                raise InputError("is missing. Give the distance between the axle's wheels.", axle, "track")
        return self

    def _assemble(self, inputs: Mapping[str, Any]) -> Car:
        body = heave(self.sprung_mass, self.payload), rotation("pitch", self.pitch_inertia)
        corners: list[Corner] = []
        bars = []
        for axle in self._axles():
            settings = getattr(self, axle.name)
            track = Fraction(settings.track)
            if settings.anti_roll:
                bars.append(Bar(len(corners), len(corners) + 1, Fraction(settings.anti_roll) / track**2))
            corners += [axle.at_side(side, sign * track / 2).fitted(inputs) for side, sign in SIDES.items()]
        return Car("full car", (*body, rotation("roll", self.roll_inertia)), tuple(corners), tuple(bars))
