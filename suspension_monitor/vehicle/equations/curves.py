"""The real parts of a corner, as curves that add to its linear equations."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

from ...estimation.arithmetic.rounding import up
from ...estimation.flow.system import Curve
from ...estimation.signals.formulas import ARGUMENT, ZERO, Signal, enclosed, ramp, substitute
from ...estimation.tube.channels import Width
from ..layout import Gains, outward, scaled
from ..parts.force_tables import Force
from ..parts.strut_part import Site
from .linear_terms import CornerEquations, is_damper_curve

_SLIVER = 2.0**-40


def corner_curves(
    equations: CornerEquations, signals: Mapping[str, Signal], widths: Mapping[str, Width]
) -> Iterator[Curve]:
    corner = equations.corner
    parts = equations.corner.parts
    sag = Fraction(corner.sag.travel)
    origin = ", counted from a laden rest," if sag else ""
    if is_damper_curve(corner, signals):
        yield from _damper(equations, signals, widths)
    if parts.spring_curve:
        subject = f"{corner.called('spring')}'s deflection"
        onto = scaled(equations.strut, parts.motion_ratio)
        force = _around(parts.spring_curve._force(), -equations.ratio * sag)
        yield _curve(equations, "spring", "spring_deflection", force, onto, subject + origin)
    for name, stop, sign in (("bump_stop", parts.bump_stop, -1), ("rebound_stop", parts.rebound_stop, 1)):
        if stop:
            subject = f"the travel into {corner.called(name)}"
            argument = "stop_travel" if corner.sag.width else "travel"
            force = _around(stop._force(sign), sag)
            yield _curve(equations, name, argument, force, scaled(equations.strut, -sign), subject + origin)
    if parts.lift_off:
        yield _curve(equations, "lift_off", "tyre_push", _lift_off(equations, signals), equations.on_tyre)
    yield from _strut_parts(equations, signals, widths)


def _strut_parts(
    equations: CornerEquations, signals: Mapping[str, Signal], widths: Mapping[str, Width]
) -> Iterator[Curve]:
    corner = equations.corner
    site = Site(
        equations.layout.signal(scaled(equations.travel_rate, equations.ratio)),
        corner.damper,
        signals[corner.named("damping")],
        signals.get(corner.named("setting")),
        widths.get(corner.named("damping"), Width()),
        widths.get(corner.named("setting"), Width()),
    )
    for part in corner.strut_parts:
        onto = scaled(equations.row(part.state), -1)
        subject = f"the force in {corner.called('damper' if part.holds_damper else part.name)}"
        yield _curve(equations, part.name, f"{part.name}_load", part.relaxation(site), onto, subject)


def _curve(
    equations: CornerEquations, name: str, argument: str, force: Force, onto: Gains, subject: str = ""
) -> Curve:
    layout = equations.layout
    named = equations.corner.named
    row = layout.rows[named(argument)]
    return Curve(
        named(name), row, force.formula, layout.direction(onto), force.low, force.high, subject, force.band
    )


def _around(force: Force, rest: Fraction) -> Force:
    """F(rest + y) - F(rest). Its range is rounded inward."""
    if not rest:
        return force
    place = enclosed(rest)
    moved = substitute(force.formula, ARGUMENT, ARGUMENT + place) - substitute(force.formula, ARGUMENT, place)
    low, high = (
        outward((Fraction(end) - rest,) * 2)[side] if math.isfinite(end) else end
        for end, side in ((force.low, 1), (force.high, 0))
    )
    return Force(moved, low, high)


def _lift_off(equations: CornerEquations, signals: Mapping[str, Signal]) -> Force:
    """What cancels the linear tyre load wherever that is negative."""
    named = equations.corner.named
    parts = equations.corner.parts
    road = parts.tyre_stiffness * signals[named("road")]
    road += parts.tyre_damping * signals.get(named("road_velocity"), ZERO)
    return Force(ramp(-(ARGUMENT + (road + enclosed(equations.static_load)))))


def _damper(
    equations: CornerEquations, signals: Mapping[str, Signal], widths: Mapping[str, Width]
) -> Iterator[Curve]:
    """A setting off by w moves the force F by at most |w G|, where G is the map's sensitivity.

    A band is a share of a curve's own formula. So a sliver S = 2^-40 w G of the force becomes a curve of
    its own, with a band of 2^40 times itself. A share p of the true force is then at most p |F - S|,
    which is the first curve's band, plus p |S| + p |w G|.
    """
    corner = equations.corner
    damper = equations.corner.damper
    setting = signals.get(corner.named("setting"))
    band = widths.get(corner.named("damping"), Width())
    if damper is None:
        force = Force(signals[corner.named("damping")] * ARGUMENT, band=band)
        yield _curve(equations, "damper", "damper_velocity", force, equations.damper)
        return
    shares = [("damper", damper.formula(setting), (band.absolute, band.share))]
    if setting is not None and (width := widths.get(corner.named("setting"))):
        reach = width.absolute + width.share * (ramp(setting) + ramp(-setting))
        sliver = (_SLIVER * reach) * damper.sensitivity()
        shares = [
            ("damper", shares[0][1] - sliver, shares[0][2]),
            ("setting", sliver, (0.0, up((1 + band.share) / _SLIVER + band.share))),
        ]
    for name, formula, own_band in shares:
        force = Force(formula, damper.low, damper.high, own_band)
        subject = f"{corner.called('damper')}'s velocity"
        yield _curve(equations, name, "damper_velocity", force, equations.damper, subject)
