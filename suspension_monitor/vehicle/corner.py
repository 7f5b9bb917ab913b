"""A corner: a wheel on a tyre, and the parts between it and the body."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from .._errors import InputError, under
from .._quantities import measured_in, signal_in_si
from .._spec import Number, Spec
from .inputs import Input, Parameter, Place, given_for
from .parts.damper import RATE_UNIT, Damper, DamperTable
from .parts.friction import Dahl, Friction
from .parts.mount import Mount
from .parts.sizes import Mass, SizeOrZero, Stiffness
from .parts.springs import SpringCurve, Stop
from .parts.strut_part import StrutPart
from .roads.tracks import Wheel

PART_TABLES = ("spring_curve", "bump_stop", "rebound_stop")


class CornerSettings(Spec):
    """The keys that any corner may have."""

    unsprung_mass: Mass
    spring_stiffness: Annotated[SizeOrZero, measured_in("N/m")] | None = None
    tyre_stiffness: Stiffness
    tyre_damping: Annotated[SizeOrZero, measured_in(RATE_UNIT)] = 0.0
    damping: Annotated[Any, BeforeValidator(lambda given: signal_in_si(given, RATE_UNIT))] = None
    setting: Annotated[Any, BeforeValidator(lambda given: signal_in_si(given, ""))] = None
    damper_lag: Annotated[SizeOrZero, measured_in("s")] = 0.0
    motion_ratio: Annotated[Number, Field(ge=0.01, le=100)] = 1.0
    spring_curve: SpringCurve | None = None
    bump_stop: Stop | None = None
    rebound_stop: Stop | None = None
    lift_off: StrictBool = False
    mount_stiffness: Stiffness | None = None
    friction: Friction | None = None

    @model_validator(mode="after")
    def _require_one_spring(self) -> Self:
        if self.spring_stiffness is None and self.spring_curve is None:
            raise InputError("is missing. Add it.", "spring_stiffness")
        if self.spring_stiffness is not None and self.spring_curve is not None:
            raise InputError("takes the place of spring_stiffness. Give only one of them.", "spring_curve")
        return self


class Sag(NamedTuple):
    """Where a corner that counts from its own laden rest stands on its spring's curve and its stops."""

    travel: float = 0.0  # from the unladen rest ...
    width: float = 0.0  # ... give or take this
    slope: Fraction = Fraction(0)  # what those parts carry falls by this for each metre of it ...
    misfit: float = 0.0  # ... give or take this
    twist: float = 0.0  # the most by which its tyre's load at rest is off its share


@dataclass(frozen=True)
class Corner:
    parts: CornerSettings
    arms: tuple[Fraction, ...] = (Fraction(1),)  # how far the body rises here, per unit of each coordinate
    share: Fraction = Fraction(1)  # of the body's weight
    name: str = ""  # such as "front_left"; a quarter car's has none
    groups: tuple[str, ...] = ()  # that it belongs to, such as "front", the most specific first
    place: Place = ()  # where `parts` stands in the model's settings
    damper: DamperTable | None = None  # see `fitted`
    max_velocity: float = math.inf  # of the damper, where a rate and a band cover its table
    wheel: Wheel = Wheel()  # noqa: RUF009 (immutable)
    side: str = ""  # "left" or "right", in a full car
    sag: Sag = Sag()  # noqa: RUF009 (immutable)

    def named(self, quantity: str) -> str:
        """This corner's signal, input or parameter, such as "travel_front_left" for "travel"."""
        return f"{quantity}_{self.name}" if self.name else quantity

    def keys(self, quantity: str) -> tuple[str, ...]:
        """Every name that covers it, the most specific first."""
        groups = (self.name, *self.groups, self.side if quantity == "road" else "")
        return (*(f"{quantity}_{group}" for group in groups if group), quantity)

    def at_side(self, side: str, left: Fraction) -> Corner:
        """One of the two corners into which an axle splits. Roll lifts the left side."""
        return replace(
            self,
            arms=(*self.arms, left),
            share=self.share / 2,
            name=f"{self.name}_{side}",
            groups=(self.name,),
            wheel=self.wheel._replace(left=float(left)),
            side=side,
        )

    def called(self, noun: str) -> str:
        """In a sentence, such as "the front left damper"."""
        return " ".join(f"the {self.name} {noun}".replace("_", " ").split())

    def fitted(self, inputs: Mapping[str, Any]) -> Corner:
        """With the damper's table, if a scenario's `inputs` or the corner's own `damping` give one."""
        given, place = given_for(self.inputs[self.named("damping")], inputs)
        with under(*place):
            if isinstance(given, Mapping) and given.get("kind") == "damper":
                given = Damper(**given)
            return replace(self, damper=DamperTable(given)) if isinstance(given, Damper) else self

    def linearised(self, laden_rate: float | None = None) -> Corner:
        """For small motions around rest, under a damping rate."""
        rate = self._spring_rate if laden_rate is None else laden_rate
        plain = dict.fromkeys([*PART_TABLES, "mount_stiffness", "friction"]) | {
            "lift_off": False,
            "spring_stiffness": rate,
        }
        return replace(self, parts=self.parts.model_copy(update=plain), damper=None)

    @property
    def _spring_rate(self) -> float:
        curve = self.parts.spring_curve
        return curve._rate_at_rest() if curve else self.parts.spring_stiffness or 0.0

    @property
    def wheel_rate(self) -> float:
        """The spring's stiffness at rest, as the wheel feels it. For estimates."""
        return self._spring_rate * self.parts.motion_ratio**2

    @property
    def real_parts(self) -> tuple[str, ...]:
        """Those that make it nonlinear."""
        own = (key for key in (*PART_TABLES, "lift_off") if getattr(self.parts, key))
        return (*["damper"] * bool(self.damper), *own, *(part.name for part in self.strut_parts))

    @cached_property
    def strut_parts(self) -> tuple[StrutPart, ...]:
        """Those with a state, in the order of their states."""
        given = self.parts
        mount = given.mount_stiffness and Mount(given.mount_stiffness)
        friction = given.friction and Dahl(given.friction)
        return tuple(part for part in (mount, friction) if part)

    @property
    def is_damper_held(self) -> bool:
        return any(part.holds_damper for part in self.strut_parts)

    @property
    def inputs(self) -> dict[str, Input]:
        parts = self.parts
        damper = self.damper
        lag = self.parts.damper_lag
        damping, setting = (
            Input(self.keys(key), key, unit, "held", getattr(parts, key), (*self.place, key), lag=lag)
            for key, unit in (("damping", RATE_UNIT), ("setting", ""))
        )
        takes_rate = damper and damper.cover and not self.is_damper_held
        found = [
            damping._replace(stand_in=damper.stand_in, plan="held" if takes_rate else "none")
            if damper
            else damping,
            self._road,
            Input(self.keys("force"), "force", "N", "held", 0.0),
        ]
        if damper and damper.settings is not None:
            found.insert(1, setting._replace(within=(float(damper.settings[0]), float(damper.settings[-1]))))
        return {each.keys[0]: each for each in found}

    @property
    def _road(self) -> Input:
        """A road that is given for one axle starts under that axle. Any other starts under the front."""
        keys = self.keys("road")
        wheels = {
            key: self.wheel._replace(
                behind=self.wheel.behind if key in ("road", f"road_{self.side}") else 0.0,
                has_own_track=key.endswith(f"_{self.side}"),
            )
            for key in keys
        }
        return Input(
            keys, "road", "m", "joined", 0.0, needs_slope=bool(self.parts.tyre_damping), wheels=wheels
        )

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {
            self.named(key): Parameter(self.keys(key), value)
            for key in ("spring_stiffness", "tyre_stiffness")
            if (value := getattr(self.parts, key)) is not None
        }

    def notes(self) -> Iterator[str]:
        for remark in self.damper.remarks() if self.damper else ():
            yield f"The table of {self.called('damper')} {remark}"
        if self.damper and self.damper.settings is None and self.parts.damper_lag:
            yield f"damper_lag has no effect on {self.called('damper')}: a table has no setting to follow."
        if self.parts.setting is not None and self.named("setting") not in self.inputs:
            yield f"The model's setting has no effect on {self.called('damper')}: only a map has one."
        for key in PART_TABLES:
            if (part := getattr(self.parts, key)) and (remark := part._dip()):
                yield f"The table of {self.called(key.removesuffix('_curve'))} {remark}"
