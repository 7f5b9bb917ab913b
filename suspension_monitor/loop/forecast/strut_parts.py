"""The parts with a state, as tables. Each settles faster than a forecast steps, so that pace is capped."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.flow.system import Curve, LinearSystem
from ...estimation.signals.formulas import Signal, lift
from ...vehicle.corner import Corner
from ..commands import Commands
from .tables import Tabled, direction_of, forces_of

_FASTEST_FRICTION = 400.0  # 1/s
_FASTEST_MOUNT = 3000.0
_RATES = 40
_SETTINGS = 4  # for each row of a map


class Settling(NamedTuple):
    table: Tabled
    pace: float  # 1/s, at most


def settling_parts(
    commands: Commands, system: LinearSystem, markers: dict[str, Signal]
) -> Iterator[Settling]:
    for corner in commands.model.corners:
        for part in corner.strut_parts:
            curves = [curve for curve in system.curves if curve.name == corner.named(part.name)]
            direction = direction_of(curves[0], system.height)
            if part.holds_damper:
                yield _mount(commands, corner, curves[0], direction, markers)
            else:
                yield _friction(corner, curves[0].argument, direction)


def _mount(
    commands: Commands, corner: Corner, curve: Curve, direction: Floats, markers: dict[str, Signal]
) -> Settling:
    """The damper's velocity against its force."""
    stiffness = corner.parts.mount_stiffness or 0.0
    damper = corner.damper
    level = corner.named("setting" if damper else "damping")
    if damper is None:
        knots = np.array([0.0, 1.0])
        softest = max(commands.dials[level].softest, stiffness / _FASTEST_MOUNT)
        levels = np.geomspace(softest, 4 * max(softest, commands.dials[level].firmest), _RATES)
    elif damper.settings is None:
        knots = damper.force[0]
        levels = np.zeros(1)
    else:
        knots = np.unique(damper.force)
        rows = np.arange(len(damper.settings))
        levels = np.interp(np.linspace(0, rows[-1], _SETTINGS * rows[-1] + 1), rows, damper.settings)
    velocities = forces_of(curve, knots, markers.get(level) or lift(0.0), levels)
    share = commands.scenario._doubts.width_of(corner.named("damping"))._replace(absolute=0.0)
    table = Tabled(
        curve.argument, direction, knots, levels, velocities, level if len(levels) > 1 else "", share
    )
    return Settling(table, stiffness * float((np.diff(velocities) / np.diff(knots)).max()))


def _friction(corner: Corner, travel_rate: int, direction: Floats) -> Settling:
    """Its level is its own force. Past the speed at which the pace is capped, the table cancels the rest."""
    given = corner.parts.friction
    assert given is not None
    capped = _FASTEST_FRICTION * given.force / given.stiffness
    velocity = capped * np.arange(-2.0, 3.0)
    within = velocity.clip(-capped, capped)
    levels = np.array([-given.force, given.force])
    relaxations = given.stiffness * (np.outer(levels / given.force, np.abs(within)) + velocity - within)
    knots = velocity / corner.parts.motion_ratio
    table = Tabled(travel_rate, direction, knots, levels, relaxations, corner.named("friction_force"))
    return Settling(table, _FASTEST_FRICTION)
