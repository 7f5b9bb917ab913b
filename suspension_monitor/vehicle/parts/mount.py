"""A top mount: a spring in series with the damper.

With the stretch m, both carry the force f = k m. The damper moves at the velocity at which it gives f, and
the mount takes the rest of the strut's: m' = v - F^-1(f).
"""

from __future__ import annotations

import itertools
from fractions import Fraction
from typing import ClassVar

import numpy as np

from ..._errors import InputError
from ...estimation.signals.formulas import ARGUMENT, Signal, constant_value, enclosed, pieces, ramp
from ...estimation.tube.channels import Width
from ..layout import outward
from .damper import DamperTable
from .force_tables import Force
from .strut_part import Site

_TOO_WIDE = "behind a mount, the damper must keep rising with its velocity. Narrow this width."


class Mount:
    """A `StrutPart`."""

    name: ClassVar[str] = "mount"
    state: ClassVar[str] = "mount_stretch"
    unit: ClassVar[str] = "m"
    holds_damper: ClassVar[bool] = True

    def __init__(self, stiffness: float) -> None:
        self.force_gain = Fraction(stiffness)
        self.velocity_gain = Fraction(1)

    def relaxation(self, site: Site) -> Force:
        if any(site.setting_width):
            problem = "cannot be uncertain behind a mount. Give the damping a width instead."
            raise InputError(problem, "uncertainty", "setting")
        if site.damper is None:
            return _of_rate(site.damping, site.damping_width)
        if (np.diff(site.damper.force) <= 0).any():
            problem = "behind a mount, its force must rise from each row to the next. Smooth the table."
            raise InputError(problem, "inputs", "damping")
        return _of_table(site.damper, site.setting, site.damping_width)


def _of_rate(rate: Signal, width: Width) -> Force:
    """A rate c that is off by the share p moves f/c by at most the share p/(1 - p)."""
    if constant_value(rate) == 0:
        raise InputError(
            "must be above 0 behind a mount. Raise it, or remove the mount.", "inputs", "damping"
        )
    share = Fraction(width.share)
    if width.absolute:
        if rate.literal is None:
            problem = 'behind a mount, a rate that varies takes only a percentage, such as "10%".'
            raise InputError(problem, "uncertainty", "damping")
        share += Fraction(width.absolute) / Fraction(rate.literal)
    if share >= 1:
        raise InputError(_TOO_WIDE, "uncertainty", "damping")
    return Force(ARGUMENT / rate, band=(0.0, _above(share / (1 - share))))


def _of_table(damper: DamperTable, setting: Signal | None, width: Width) -> Force:
    """Let the true damper give f = F(u) + d at the velocity u, with |d| <= w |u| + p |F(u)|.

    Let v = F^-1(f), and L the steepest slope of that inverse. Then |u - v| <= L |d|. As |F(u)| <= |f| + |d|,
    (1 - p) |d| <= w |v| + w |u - v| + p |f|. So |u - v| <= L (p |f| + w |v|) / (1 - p - L w).

    The range holds the forces at which u is within the table, for every row and every such d.
    """
    w, p = map(Fraction, width)
    velocity = [Fraction(each) for each in damper.velocity]
    rows = [[Fraction(each) for each in row] for row in damper.force]
    starts = range(len(velocity) - 1)
    steepest = max((velocity[k + 1] - velocity[k]) / (row[k + 1] - row[k]) for row in rows for k in starts)
    if (room := 1 - p - steepest * w) <= 0:
        raise InputError(_TOO_WIDE, "uncertainty", "damping")
    band = _above(steepest * p / room), _above(steepest * w / room)
    ends = []
    for sign, end in ((-1, Fraction(damper.low)), (1, Fraction(damper.high))):
        forces = [sign * _force_at(end, velocity, row) for row in rows]
        nearest = min(force - p * abs(force) for force in forces) - w * abs(end)
        ends.append(sign * outward((nearest, nearest))[0])
    return Force(_inverse(damper, setting), ends[0], ends[1], band)


def _inverse(damper: DamperTable, setting: Signal | None) -> Signal:
    """At any setting the force is straight between the velocities, so its inverse is a sum of ramps."""
    if setting is None:
        return pieces(damper.force[0], damper.velocity, ARGUMENT)
    knots = [damper.blend(column, setting) for column in damper.force.T]
    rises = [Fraction(high) - Fraction(low) for low, high in itertools.pairwise(damper.velocity)]
    slopes = [enclosed(rise) / (knots[k + 1] - knots[k]) for k, rise in enumerate(rises)]
    inverse = float(damper.velocity[0]) + slopes[0] * (ARGUMENT - knots[0])
    for k in range(1, len(slopes)):
        inverse += (slopes[k] - slopes[k - 1]) * ramp(ARGUMENT - knots[k])
    return inverse


def _force_at(place: Fraction, velocity: list[Fraction], row: list[Fraction]) -> Fraction:
    k = next(k for k in range(len(velocity) - 1) if place <= velocity[k + 1])
    return row[k] + (row[k + 1] - row[k]) * (place - velocity[k]) / (velocity[k + 1] - velocity[k])


def _above(exact: Fraction) -> float:
    return outward((exact, exact))[1]
