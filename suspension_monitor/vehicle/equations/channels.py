"""How what is uncertain about a car enters its equations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..._errors import InputError
from ...estimation.arithmetic.rounding import UNIT, up
from ...estimation.signals.formulas import ONE, Signal
from ...estimation.tube.channels import Channel, Noise, channels_for
from ..corner import Corner
from ..layout import GRAVITY, Coordinate, Gains, Layout, Range, scaled
from ..model import STIRRED
from ..parts.damper_cover import NO_RATE
from ..uncertainty import Disturbance, Roughness, Uncertainty, input_error
from .linear_terms import NET_FORCE, SUPPORT, CornerEquations, is_damper_curve


def input_channels(
    equations: CornerEquations, name: str, signals: Mapping[str, Signal], doubts: Uncertainty
) -> list[Channel]:
    layout = equations.layout
    corner = equations.corner
    role = corner.inputs[name].role
    parts = corner.parts
    if role == "force":
        return input_error(name, layout.terms(equations.strut), signals[name], doubts)
    if role == "road":
        by_slope = layout.terms(equations.contact, factor=parts.tyre_damping) if parts.tyre_damping else []
        return input_error(name, layout.terms(_onto_tyre(equations)), signals[name], doubts, by_slope)
    if corner.is_damper_held or is_damper_curve(corner, signals):
        return []  # its curve has the band
    direction = layout.terms(equations.damper)
    sensed = layout.rows[corner.named("damper_velocity")]
    what = f"{corner.called('damper')}'s velocity"
    return [
        each._replace(sensed=sensed, sensed_limit=corner.max_velocity, sensed_name=what)
        for each in channels_for(corner.named("damper"), direction, doubts.width_of(name), signals[name])
    ]


def _onto_tyre(equations: CornerEquations) -> Gains:
    """What a metre of road adds to each row."""
    stiffness = equations.corner.parts.tyre_stiffness
    return scaled(equations.contact, stiffness) | scaled(equations.row("tyre_deflection"), -1)


def road_noise(corners: Sequence[CornerEquations], roughness: Roughness) -> Noise:
    """One for each wheel, then the steady errors."""
    shares = [*np.eye(len(corners)).tolist(), *roughness.steady]
    directions = [
        [
            term
            for each, share in zip(corners, by_wheel, strict=True)
            for term in each.layout.terms(_onto_tyre(each), factor=share)
        ]
        for by_wheel in shares
    ]
    intensities = [roughness.intensity] * len(corners) + [0.0] * len(roughness.steady)
    return Noise("roughness", directions, intensities, roughness.risk, roughness.is_joint)


def under_a_rate(corner: Corner, doubts: Uncertainty | None) -> tuple[Corner, Uncertainty | None]:
    """The corner with a damping rate in place of its damper's table, whose spread becomes a band."""
    name = corner.named("damping")
    cover = corner.damper.cover if corner.damper else None
    if cover is None or corner.is_damper_held:
        raise InputError(NO_RATE, name)
    if doubts is not None:
        band = Disturbance(cover.widened(doubts.width_of(name)))
        doubts = doubts._replace(inputs=doubts.inputs | {name: (band,)})
    return replace(corner, damper=None, max_velocity=cover.max_velocity), doubts


def stiffness_channels(equations: CornerEquations, name: str, span: Range) -> list[Channel]:
    """A stiffness off by delta adds delta times its deflection as a force."""
    layout = equations.layout
    corner = equations.corner
    onto = scaled(equations.strut, equations.ratio**2)
    sensed = "travel"
    if name == corner.named("tyre_stiffness"):
        onto = equations.contact
        sensed = "tyre_deflection"
    width = _reach(corner.parameters[name].value, span)
    row = layout.rows[corner.named(sensed)]
    return [Channel("parameters", layout.terms(onto, factor=-1), width, sensed=row, constant=True)]


def mass_channels(
    corners: Sequence[CornerEquations], heave: Coordinate, ranges: Mapping[str, Range]
) -> list[Channel]:
    """A sprung mass that is off by d, and adds its weight to the tyres at rest. See `_inertia_channel`."""
    layout = corners[0].layout
    width = _reach(heave.inertia, ranges["sprung_mass"])
    weight = {row: each.corner.share for each in corners for row in each.row("tyre_load", "tyre_push")}
    return [
        Channel("parameters", layout.terms(weight, factor=GRAVITY), width),
        _inertia_channel(layout, heave, ranges, width, NET_FORCE),
    ]


def payload_channel(layout: Layout, heave: Coordinate, ranges: Mapping[str, Range]) -> Channel:
    """A payload that is off by e, from a known state. Its weight is no free force: see `_inertia_channel`."""
    return _inertia_channel(layout, heave, ranges, _reach(heave.payload, ranges["payload"]), SUPPORT)


def _inertia_channel(
    layout: Layout, heave: Coordinate, ranges: Mapping[str, Range], width: float, sensed: str
) -> Channel:
    """Let this car's body have the mass M and the net force N, and the true one the mass M' = M + d + e.

    Its acceleration is (N - e g) / M' = N / M - d N / (M M') - e (N + M g) / (M M'). So each error is a
    constant times a row: the net force for d, and the support N + M g for e.
    """
    least = ranges.get("sprung_mass", [heave.inertia])[0] + ranges.get("payload", [heave.payload])[0]
    inverse = up(width / (least * float(heave.laden_inertia)))
    onto = layout.terms(heave.accelerated)
    return Channel("parameters", onto, inverse, sensed=layout.rows[sensed], constant=True)


def sag_channels(equations: CornerEquations, signals: Mapping[str, Signal]) -> list[Channel]:
    """For a corner that counts from its own rest, which is a constant w off the travel that its curves take.

    Each curve then has the argument y + w, and what they carry at rest comes off their force. While
    y is 0 the two cancel, so both are left out until the car is stirred: a tube on a kink feeds on any width.
    """
    layout = equations.layout
    sag = equations.corner.sag
    moved = equations.row("stop_travel") | scaled(equations.row("spring_deflection"), -equations.ratio)
    moved |= scaled(equations.strut, sag.slope)
    found = [
        Channel("parameters", layout.terms(moved), sag.width, sensed=layout.rows.get(STIRRED), constant=True),
        Channel("parameters", layout.terms(equations.strut), sag.misfit, signals.get(STIRRED, ONE)),
        Channel("parameters", layout.terms(equations.row("tyre_load", "tyre_push")), sag.twist),
    ]
    return [channel for channel in found if channel.width]


def _reach(centre: float, span: Range) -> float:
    low, high = span
    return up(max(high - centre, centre - low) + 2 * UNIT * high)
