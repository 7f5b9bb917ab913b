"""How what is uncertain about a car enters its equations."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from .._errors import InputError
from ..estimation.arithmetic.rounding import UNIT, up
from ..estimation.signals.formulas import Signal
from ..estimation.tube.channels import Channel, Width, channels_for
from .corner import Corner
from .corner_equations import NET_FORCE, CornerEquations
from .damper_cover import NO_RATE
from .layout import GRAVITY, Coordinate, only, scaled
from .model import Uncertainty, input_error

Range = tuple[float, float]

# Ranges are cut into cells this wide, either way, as what is left over grows with the square of it.
_CELL = 0.04
_MOST_CELLS = 64


def input_channels(
    equations: CornerEquations, name: str, signals: Mapping[str, Signal], doubts: Uncertainty
) -> list[Channel]:
    layout, corner = equations.layout, equations.corner
    role, parts = corner.inputs[name].role, corner.parts
    if role == "force":
        return input_error(name, layout.terms(equations.strut), signals[name], doubts)
    if role == "road":
        onto = scaled(equations.contact, parts.tyre_stiffness) | scaled(equations.row("tyre_deflection"), -1)
        by_slope = layout.terms(equations.contact, factor=parts.tyre_damping) if parts.tyre_damping else []
        return input_error(name, layout.terms(onto), signals[name], doubts, by_slope)
    if corner.damper:
        return []  # its curve has the band
    direction, sensed = layout.terms(equations.damper), layout.rows[corner.named("damper_velocity")]
    what = f"{corner.called('damper')}'s velocity"
    return [
        each._replace(sensed=sensed, sensed_limit=corner.max_velocity, sensed_name=what)
        for each in channels_for(corner.named("damper"), direction, doubts.inputs[name], signals[name])
    ]


def under_a_rate(corner: Corner, doubts: Uncertainty | None) -> tuple[Corner, Uncertainty | None]:
    """The corner with a damping rate in place of its damper's table, whose spread becomes a band."""
    name, cover = corner.named("damping"), corner.damper.cover if corner.damper else None
    if cover is None:
        raise InputError(NO_RATE, name)
    if doubts is not None:
        doubts = doubts._replace(
            inputs=doubts.inputs | {name: cover.widened(doubts.inputs.get(name, Width()))}
        )
    return replace(corner, damper=None, max_velocity=cover.max_velocity), doubts


def stiffness_channels(equations: CornerEquations, name: str, span: Range) -> list[Channel]:
    """A stiffness off by delta adds delta times its deflection as a force."""
    layout, corner = equations.layout, equations.corner
    onto, sensed = scaled(equations.strut, equations.ratio**2), "travel"
    if name == corner.named("tyre_stiffness"):
        onto, sensed = equations.contact, "tyre_deflection"
    width, row = _reach(corner.parameters[name].value, span), layout.rows[corner.named(sensed)]
    return [Channel("parameters", layout.terms(onto, factor=-1), width, sensed=row, constant=True)]


def mass_channels(corners: Sequence[CornerEquations], heave: Coordinate, span: Range) -> list[Channel]:
    """A mass m in place of this car's adds (1/m - 1/mass) times the force on the body to its acceleration,
    and its weight to the tyres.
    """
    layout, width = corners[0].layout, _reach(heave.inertia, span)
    weight = {row: each.corner.share for each in corners for row in each.row("tyre_load", "tyre_push")}
    onto, inverse = only(heave.velocity, heave.acceleration), up(width / (span[0] * heave.inertia))
    return [
        Channel("parameters", layout.terms(weight, factor=GRAVITY), width),
        Channel("parameters", layout.terms(onto), inverse, sensed=layout.rows[NET_FORCE], constant=True),
    ]


def _reach(centre: float, span: Range) -> float:
    low, high = span
    return up(max(high - centre, centre - low) + 2 * UNIT * high)


def cells(ranges: Mapping[str, Range]) -> list[dict[str, Range]]:
    """Boxes that tile the ranges. One empty box if there are none."""
    counts = {
        name: math.ceil(math.log(high / low) / (2 * _CELL)) or 1 for name, (low, high) in ranges.items()
    }
    while math.prod(counts.values()) > _MOST_CELLS:
        counts[max(counts, key=counts.__getitem__)] -= 1
    cuts = [
        itertools.pairwise(np.geomspace(*ranges[name], count + 1).tolist()) for name, count in counts.items()
    ]
    return [dict(zip(ranges, cell, strict=True)) for cell in itertools.product(*cuts)]
