"""The equations of one corner under a body. Every car is assembled from these."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction

from ...estimation.flow.system import Term
from ...estimation.signals.formulas import ZERO, Signal, variables_in
from ..corner import Corner
from ..layout import GRAVITY, Coordinate, Gains, Layout, only, scaled
from ..parts.strut_part import StrutPart

# Helper rows: the net upward force on the body, and the same without the body's weight.
NET_FORCE = "net_force"
SUPPORT = "support"


def is_damper_curve(corner: Corner, signals: Mapping[str, Signal]) -> bool:
    """Whether its force is a curve of its velocity: a table's, or that under a law."""
    return not corner.is_damper_held and bool(corner.damper or variables_in(signals[corner.named("damping")]))


def helper_rows(corner: Corner, senses_velocity: bool) -> list[str]:
    """The rows that only a curve or a channel senses. Each costs time, so there are no more than needed."""
    needed = {
        "damper_velocity": senses_velocity and not corner.is_damper_held,
        "spring_deflection": corner.parts.spring_curve,
        "stop_travel": corner.sag.width and (corner.parts.bump_stop or corner.parts.rebound_stop),
        "tyre_push": corner.parts.lift_off,
        **{f"{part.name}_load": True for part in corner.strut_parts},
    }
    return [corner.named(row) for row, reason in needed.items() if reason]


def static_load(body: Sequence[Coordinate], corner: Corner) -> Fraction:
    mass = corner.share * Fraction(body[0].inertia) + Fraction(corner.parts.unsprung_mass)
    return mass * Fraction(GRAVITY)


def onto_body(coordinate: Coordinate) -> dict[str, Fraction]:
    """What a unit of force or moment along a coordinate adds to each row."""
    return scaled(coordinate.accelerated, 1 / coordinate.laden_inertia)


def onto_body_at(body: Sequence[Coordinate], arms: Sequence[Fraction]) -> dict[str, Fraction]:
    """The same for an upward newton, at the point that rises by `arms` per unit of each coordinate."""
    gains = only(NET_FORCE, SUPPORT)
    for coordinate, arm in zip(body, arms, strict=True):
        gains |= scaled(onto_body(coordinate), arm)
    return gains


def onto_wheel(corner: Corner) -> dict[str, Fraction]:
    return scaled(only(corner.named("wheel_velocity")), 1 / Fraction(corner.parts.unsprung_mass))


class CornerEquations:
    def __init__(self, layout: Layout, body: Sequence[Coordinate], corner: Corner) -> None:
        self.layout = layout
        self.corner = corner
        self.static_load = static_load(body, corner)
        self.ratio = Fraction(corner.parts.motion_ratio)  # of the spring's and the damper's motion to travel
        named = corner.named
        levers = list(zip(body, corner.arms, strict=True))
        self.wheel = only(named("wheel_position"))
        self.wheel_rate = only(named("wheel_velocity"))
        self.travel = {each.position: arm for each, arm in levers} | scaled(self.wheel, -1)
        self.travel_rate = {each.velocity: arm for each, arm in levers} | scaled(self.wheel_rate, -1)
        #: What one newton adds to each row: between body and wheel, pushing them apart ...
        self.strut = scaled(onto_wheel(corner), -1) | onto_body_at(body, corner.arms)
        #: ... in the damper, resisting extension ...
        self.damper = scaled(self.strut, -self.ratio) | self.row("damper_force")
        #: ... and from the road.
        self.on_tyre = onto_wheel(corner) | self.row("tyre_load")
        #: The same for a part of the linear tyre load that the road and the static load do not give.
        self.contact = self.on_tyre | self.row("tyre_push")

    def row(self, *quantities: str) -> dict[str, Fraction]:
        return only(*map(self.corner.named, quantities))

    def terms(self, signals: Mapping[str, Signal]) -> list[Term]:
        """All but the curves. `signals` holds each input and, for a damped tyre, `road_velocity`."""
        add = self.layout.terms
        named = self.corner.named
        parts = self.corner.parts
        is_linear = not (self.corner.is_damper_held or is_damper_curve(self.corner, signals))
        damping = signals[named("damping")] if is_linear else ZERO
        force = signals[named("force")]
        return [
            *add(self.wheel, self.wheel_rate),
            *add(self.row("travel", "stop_travel"), self.travel),
            *add(self.row("damper_velocity"), self.travel_rate, self.ratio),
            *add(self.row("spring_deflection"), self.travel, -self.ratio),
            *add(self.damper, self.travel_rate, self.ratio, damping),
            *add(self.row("tyre_deflection"), self.wheel),
            *add(self.row("tyre_deflection"), factor=-1, signal=signals[named("road")]),
            *add(self.strut, self.travel, -Fraction(parts.spring_stiffness or 0) * self.ratio**2),
            *add(self.strut, signal=ZERO if variables_in(force) else force),
            *add(self.row("tyre_load"), factor=self.static_load),
            *self._tyre(parts.tyre_stiffness, self.wheel, signals[named("road")]),
            *self._tyre(parts.tyre_damping, self.wheel_rate, signals.get(named("road_velocity"))),
            *(term for part in self.corner.strut_parts for term in self._strut_part(part)),
        ]

    def _strut_part(self, part: StrutPart) -> list[Term]:
        add = self.layout.terms
        state = self.row(part.state)
        onto = self.damper if part.holds_damper else scaled(self.strut, -self.ratio)
        pushes = add(onto | self.row(f"{part.name}_load"), state, part.force_gain)
        return pushes + add(state, self.travel_rate, self.ratio * part.velocity_gain)

    def _tyre(self, rate: float, wheel: Gains, road: Signal | None) -> list[Term]:
        if road is None:
            return []
        add = self.layout.terms
        return add(self.on_tyre, factor=rate, signal=road) + add(self.contact, wheel, -rate)
