"""The remainder's size in the norms whose boxes hold a sub-step: a quadratic one, and a relative energy.

A quadratic norm may grow for as long as the path is near a kink, but does not mind how the path moves. An
energy does not grow at rest, but gains with every move near a kink. So one ball of each kind is carried.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.rounding import up
from ..flow.ellipsoid import Ellipsoid
from ..signals.tape import Tape, play_slope
from ..signals.taylor import extremes
from .contraction import Norm
from .curves import CurveBounds, argument_gain, widen_argument
from .growth import box_in_norm, by_contraction, by_damping, ellipsoid_in_norm
from .norm_cover import covering
from .polynomials import SubstepSystem

KINDS = 2
QUADRATIC = 0
ENERGY = 1
_WORTH_KEEPING = 100
_AT_REST = (
    8  # remainders that a curve's argument may travel on a sub-step, and still count as resting on a kink
)


class Balls(NamedTuple):
    """For each kind: the remainder's size is within `radius` in the norm `held`, or that is -1."""

    radius: Floats
    held: Floats


class Contracted(NamedTuple):
    """The size on a sub-step and at its end, in one norm. Infinite if none holds."""

    norm: int
    within: float
    at_end: float


class Drive(NamedTuple):
    """What moves the remainder on one sub-step."""

    h: float
    entry: Floats  # at least the distance from where the sub-step was to start to z(0)
    forcing: Floats  # at least the part of r' that does not depend on r
    signals: Floats  # lowest and highest, signal


@kernel
def contract(
    balls: Balls,
    kind: int,
    ellipsoid: Ellipsoid,
    norms: Norm,
    slow: float,
    system: SubstepSystem,
    curves: CurveBounds,
    drive: Drive,
) -> Contracted:
    """From the smaller of the ball and the ellipsoid, as the sub-step starts."""
    norm = covering(norms, kind == ENERGY, drive.signals, int(balls.held[kind]), slow)
    if norm < 0 or not norms.rate[norm] < math.inf:
        return Contracted(norm, math.inf, math.inf)
    form = norms.form[norm]
    start = ellipsoid_in_norm(form, ellipsoid)
    held = int(balls.held[kind])
    if held >= 0 and norms.kin[held] == norms.kin[norm] and not start <= balls.radius[kind]:
        start = balls.radius[kind]
    start += _jump_cost(norms, norm, system, drive.entry)
    start += _travel_cost(norms, norm, system, curves, drive.signals)
    within, at_end = by_contraction(start, box_in_norm(form, drive.forcing), drive.h * norms.rate[norm])
    if norms.damped_rate[norm] < math.inf:
        forcing = box_in_norm(norms.damped_form[norm], drive.forcing) / math.sqrt(drive.h)
        damped_within, damped_at_end = by_damping(start, forcing, drive.h * norms.damped_rate[norm])
        within = min(within, damped_within)
        at_end = min(at_end, damped_at_end)
    return Contracted(norm, within, at_end)


@inlined
def narrow_to(bound: Floats, norms: Norm, norm: int, size: float) -> None:
    """Lower a bound on each state to what this size in the norm allows."""
    for i in range(len(bound) if size < math.inf else 0):
        if not bound[i] <= up(size * norms.radii[norm, i]):
            bound[i] = up(size * norms.radii[norm, i])


@kernel
def move_ball(
    balls: Balls, kind: int, found: Contracted, norms: Norm, system: SubstepSystem, jump: Floats
) -> None:
    """To where the next sub-step is to start, which is within `jump` of the end of z."""
    balls.held[kind] = found.norm
    balls.radius[kind] = math.inf
    if found.at_end < math.inf:
        balls.radius[kind] = up(found.at_end + _jump_cost(norms, found.norm, system, jump))


@kernel
def restart_from_ball(ellipsoid: Ellipsoid, is_valid: bool, balls: Balls, kind: int, norms: Norm) -> bool:
    """Make the ellipsoid the ball, if it is not valid or far larger. Returns whether it is valid now.

    A thin ellipsoid knows more than a ball that is a little smaller.
    """
    norm = int(balls.held[kind])
    radius = balls.radius[kind]
    if not radius < math.inf:
        return is_valid
    if is_valid and ellipsoid_in_norm(norms.form[norm], ellipsoid) <= _WORTH_KEEPING * radius:
        return True
    for i in range(len(ellipsoid.radii)):
        ellipsoid.radii[i] = radius * norms.radii[norm, i]
        for j in range(len(ellipsoid.radii)):
            ellipsoid.shape[i, j] = norms.shape[norm, i, j]
    return True


@inlined
def is_at_rest(norms: Norm, norm: int, tape: Tape, curves: CurveBounds, signals: Floats) -> bool:
    """A heuristic: whether no curve's argument runs far from a kink that it touches."""
    moved = 0.0
    allowed = 0.0
    for curve in range(len(tape.curves)):
        weight = abs(norms.weights[norm, curve]) * _spread(signals, tape, curve)
        moved += weight * curves.travels[curve]
        allowed += weight * _AT_REST * curves.guesses[curve]
    return moved <= allowed


@inlined
def _spread(box: Floats, tape: Tape, curve: int) -> float:
    return up(box[1, tape.curves[curve].gain] - box[0, tape.curves[curve].gain])


@inlined
def _stiffening(norms: Norm, norm: int, system: SubstepSystem, curve: int) -> float:
    """|weight| max |c r|/|r|_P, as in energy.py."""
    reach = argument_gain(system.tape, system.terms, curve, norms.radii[norm])
    return up(abs(norms.weights[norm, curve]) * reach)


@inlined
def _jump_cost(norms: Norm, norm: int, system: SubstepSystem, jump: Floats) -> float:
    """If z jumps within this box, r moves, and so does the point that an energy refers to."""
    cost = box_in_norm(norms.form[norm], jump)
    for curve in range(len(system.tape.curves)):
        if norms.weights[norm, curve] != 0:
            gain = up(_stiffening(norms, norm, system, curve) * _spread(norms.box[norm], system.tape, curve))
            cost += gain * argument_gain(system.tape, system.terms, curve, jump)
    return up(cost)


@inlined
def _travel_cost(
    norms: Norm, norm: int, system: SubstepSystem, curves: CurveBounds, signals: Floats
) -> float:
    """What an energy gains as z moves along the sub-step: the lesser of the two bounds in energy.py."""
    tape = system.tape
    cost = 0.0
    for curve in range(len(tape.curves)):
        weight = norms.weights[norm, curve]
        if weight == 0:
            continue
        gain = tape.curves[curve].gain
        widen_argument(tape, curve, curves.gaps[curve], system.work)  # one with a weight has no others
        low, high = extremes(system.work[play_slope(tape, curve, True, system.work)])
        on_path = up(high - norms.box[norm, 0, gain] if weight > 0 else norms.box[norm, 1, gain] - low)
        stiffening = _stiffening(norms, norm, system, curve)
        by_spread = stiffening * _spread(signals, tape, curve)
        by_parts = max(
            stiffening * on_path, math.sqrt(up(abs(weight) * _spread(norms.box[norm], tape, curve)))
        )
        cost += up(min(by_spread, by_parts)) * curves.travels[curve]
    return up(cost)
