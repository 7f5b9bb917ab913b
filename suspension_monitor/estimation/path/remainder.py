"""The remainder r = x - z of a system with curves, sub-step by sub-step.

A curve adds b F(c x, t). The sub-step's linear system has b (K c x + O) in its place, for some polynomials K
and O. Let Y be a polynomial within `gap` of c z. By the mean value theorem F(c x) = F(Y) + k (c x - Y), where
k is among the slopes of F between the two. So what the linear system lacks is b w, with

    w = [F(Y) - K Y - O] + (k - K) (c x - Y),     |w| <= misfit + delta (gap + |c r|).

For a function of several arguments, the theorem gives one such term k (c x - Y) for each, with k among its
slopes on the box between them. Each is a curve of its own, and the last has the bracket, with every K Y taken
from F.

delta bounds |k - K| over a guessed reach of c x. The guess is right if the bound that follows from it is
smaller, as r is continuous and cannot get there first. There are two such bounds:

- Gronwall's, with the greatest slopes. With it, b w is one more local error for the ellipsoid.
- That of a norm from contraction.py, whose box holds the slopes k. Then k c r stays in the matrix, and only
  b (misfit + delta gap) drives r. This one does not suffer where the slopes differ for long, nor from a long
  sub-step. The relative energy of energy.py serves as such a norm too.

The ellipsoid and the balls of balls.py are all carried. A ball is replaced by the ellipsoid where that is
smaller, and the ellipsoid by a ball where that is far smaller.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.arena import copy_into
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.rounding import larger, up
from ..flow.bands import Band
from ..flow.ellipsoid import RELATIVE_SCALE, Ellipsoid, add_drift, advance
from ..flow.mesh import LONGEST, Stretch, weighted_size
from ..flow.transitions import Flows
from ..signals.pieces import hull
from ..signals.tape import play, play_slope, play_value
from ..signals.taylor import NOISE, copy_model, variation
from .balls import (
    ENERGY,
    KINDS,
    QUADRATIC,
    Balls,
    Contracted,
    Drive,
    contract,
    is_at_rest,
    move_ball,
    narrow_to,
    restart_from_ball,
)
from .contraction import Norm
from .curves import (
    CurveBounds,
    argument_gain,
    distance,
    load_argument,
    recall_polynomial,
    subtract_tangent,
    widen_argument,
)
from .defects import SubstepErrors
from .growth import by_gronwall
from .norm_cover import enclose_gain, enclose_signals
from .polynomials import SubstepSystem

_GUESSES = 5
_SWELLING = 0.02  # e-folds on one sub-step
# Why a stretch was broken off: the spread of the slopes would swell the remainder ...
NOT_SWOLLEN = 0
NO_NORM = 1  # ... and no norm holds there
POOR_NORM = 2  # ... and the norm that holds grows too fast


class Remainder(NamedTuple):
    """What is carried from stretch to stretch."""

    ellipsoid: Ellipsoid
    balls: Balls
    carried: Floats  # one number: the sub-steps so far
    recent: Floats  # how far r has lately moved each curve's argument


class Substeps(NamedTuple):
    """A stretch as it was marched, and what is found about it."""

    stretch: Stretch
    flows: Flows
    z: Band  # with no radius
    ends: Floats  # state, sub-step: where the next sub-step is to start
    errors: SubstepErrors
    start_radii: Floats  # state, sub-step: at least |r| as the sub-step starts
    end_radii: Floats  # at least the distance from x to `ends`


class Vectors(NamedTuple):
    """Scratch."""

    entry: Floats  # at least the distance from where the sub-step was to start to z(0)
    forcing: Floats  # at least the part of r' that does not depend on r
    bound: Floats  # at least |r| over the sub-step
    box: Floats
    zeros: Floats
    series: Floats  # two vectors
    signals: Floats  # lowest and highest, signal; they are left as they are when a norm is wanted
    sizes: Floats  # the largest magnitude of each signal
    model: Floats
    second_model: Floats


@inlined
def _measure_misfits(
    curves: CurveBounds, system: SubstepSystem, substeps: Substeps, substep: int, scratch: Vectors
) -> None:
    tape = system.tape
    work = system.work
    models = substeps.stretch.models
    play(
        tape,
        substeps.stretch.edges[substep],
        substeps.stretch.edges[substep + 1],
        substeps.stretch.edges[substep],
        work,
    )
    for curve in range(len(tape.curves)):
        lines = tape.curves[curve]
        recall_polynomial(work[tape.results[lines.gain]], models, lines.gain, substep)
        recall_polynomial(work[tape.results[lines.offset]], models, lines.offset, substep)
        curves.gaps[curve] = load_argument(tape, system.terms, curve, substeps.z, substep, work)
        curves.travels[curve] = up(variation(work[lines.argument_line]) + curves.gaps[curve])
    for curve in range(len(tape.curves)):
        lines = tape.curves[curve]
        copy_model(scratch.model, work[play_value(tape, curve, work)])
        if curve == lines.last:
            subtract_tangent(scratch.model, tape, curve, work, scratch.second_model)
        curves.misfits[curve] = distance(
            scratch.model, work[tape.results[lines.offset]], scratch.second_model
        )
    enclose_signals(scratch.signals, tape, work)


@inlined
def _measure_slopes(
    curves: CurveBounds, system: SubstepSystem, substeps: Substeps, substep: int, scratch: Vectors
) -> float:
    """If the guesses hold: the deltas, the box and the forcing. Returns about the sum of h delta |b| |c|."""
    tape = system.tape
    work = system.work
    h = substeps.stretch.models.widths[substep]
    feedback = 0.0
    for i in range(len(system.weights)):
        scratch.forcing[i] = substeps.errors.defect[i, substep]
    for curve in range(len(tape.curves)):
        widen_argument(tape, curve, up(curves.gaps[curve] + curves.guesses[curve]), work)
    for curve in range(len(tape.curves)):
        slope = work[play_slope(tape, curve, True, work)]
        enclose_gain(scratch.signals, tape, curve, slope)
        delta = distance(slope, work[tape.results[tape.curves[curve].gain]], scratch.model)
        force = up(h * up(curves.misfits[curve] + delta * curves.gaps[curve]))
        for i in range(len(system.weights)):
            scratch.forcing[i] = up(scratch.forcing[i] + force * curves.directions[curve, i])
        scale = argument_gain(tape, system.terms, curve, system.weights)
        curves.deltas[curve] = delta
        feedback += h * delta * scale * weighted_size(curves.directions[curve], system.weights)
    return feedback


@inlined
def _bound_substep(
    remainder: Remainder,
    system: SubstepSystem,
    curves: CurveBounds,
    norms: Norm,
    slow: float,
    h: float,
    scratch: Vectors,
) -> tuple[Contracted, Contracted]:
    """Fill `scratch.bound` with the least of the bounds. Returns what each kind of norm has found."""
    ellipsoid = remainder.ellipsoid
    bound = scratch.bound
    for signal in range(len(scratch.sizes)):
        scratch.sizes[signal] = larger(-scratch.signals[0, signal], scratch.signals[1, signal])
    for i in range(len(bound)):
        bound[i] = ellipsoid.radii[i] + scratch.entry[i] + scratch.forcing[i]
    by_gronwall(bound, system.terms, system.weights, h, scratch.sizes, scratch.series)
    if not len(norms.rate):
        return Contracted(-1, math.inf, math.inf), Contracted(-1, math.inf, math.inf)
    drive = Drive(h, scratch.entry, scratch.forcing, scratch.signals)
    quadratic = contract(remainder.balls, QUADRATIC, ellipsoid, norms, slow, system, curves, drive)
    energy = contract(remainder.balls, ENERGY, ellipsoid, norms, slow, system, curves, drive)
    narrow_to(bound, norms, quadratic.norm, quadratic.within)
    narrow_to(bound, norms, energy.norm, energy.within)
    return quadratic, energy


@inlined
def _add_linearisation_errors(
    recent: Floats,
    substeps: Substeps,
    substep: int,
    system: SubstepSystem,
    curves: CurveBounds,
    scratch: Vectors,
) -> int:
    """Once `scratch.bound` holds: bound each curve's w, and add b w to the sub-step's local error.

    Returns the first curve whose argument may leave its domain, or -1.
    """
    tape = system.tape
    weights = system.weights
    models = substeps.stretch.models
    h = models.widths[substep]
    impulse = scratch.box  # at least the sum of h |b| |w|
    for i in range(len(weights)):
        impulse[i] = 0.0
    for curve in range(len(tape.curves)):
        moved = argument_gain(tape, system.terms, curve, scratch.bound)
        recent[curve] = max(0.99 * recent[curve], moved)
        argument = system.work[tape.curves[curve].argument_line]
        # c x is within this of Y, so the hull holds the true argument.
        argument[NOISE] = up(curves.gaps[curve] + moved)
        low, high = hull(argument, scratch.model)
        if not (curves.domains[curve, 0] <= low and high <= curves.domains[curve, 1]):
            return curve
        # |w| <= misfit + delta (gap + |c r|)
        w_radius = up(curves.misfits[curve] + curves.deltas[curve] * argument[NOISE])
        models.remainders[tape.curves[curve].offset, substep] = w_radius
        for i in range(len(weights)):
            impulse[i] = up(impulse[i] + up(h * w_radius) * curves.directions[curve, i])
    # phi(N) is the identity, plus a matrix whose norm is below theta exp(theta).
    passed_on = up(weighted_size(impulse, weights) * up(models.norms[substep] * models.growths[substep]))
    for i in range(len(weights)):
        substeps.errors.local[i, substep] += impulse[i] + passed_on * weights[i]
    return -1


@inlined
def _move_on(
    remainder: Remainder,
    substeps: Substeps,
    substep: int,
    is_short: bool,
    norms: Norm,
    found: tuple[Contracted, Contracted],
    system: SubstepSystem,
    scratch: Vectors,
) -> None:
    """Carry all sets to where the next sub-step is to start. This one's local error includes b w by now."""
    ellipsoid = remainder.ellipsoid
    balls = remainder.balls
    size = len(system.weights)
    for i in range(size):
        substeps.start_radii[i, substep] = ellipsoid.radii[i] if is_short else math.inf
        substeps.errors.cap[i, substep] = scratch.bound[i]
        scratch.box[i] = substeps.errors.jump[i, substep]
        ellipsoid.scales[i] = max(
            ellipsoid.scales[i], RELATIVE_SCALE * abs(substeps.z.polynomial[i, 0, substep])
        )
    kinds = KINDS if len(norms.rate) else 0
    for kind in range(kinds):
        move_ball(balls, kind, found[kind], norms, system, scratch.box)
    remainder.carried[0] += 1
    if is_short:
        for i in range(size):
            scratch.box[i] += substeps.errors.local[i, substep]
        add_drift(scratch.box, ellipsoid.radii, substeps.flows.errors[substep], system.weights)
        advance(
            ellipsoid, substeps.flows.matrices[substep], scratch.box, scratch.zeros, 1 / remainder.carried[0]
        )
    is_valid = is_short
    for kind in range(kinds):
        is_valid = restart_from_ball(ellipsoid, is_valid, balls, kind, norms)
    copy_into(scratch.box, ellipsoid.radii)
    for kind in range(kinds):
        narrow_to(scratch.box, norms, found[kind].norm, balls.radius[kind])
    for i in range(size):
        substeps.end_radii[i, substep] = scratch.box[i]


@kernel
def carry_remainder(
    remainder: Remainder,
    substeps: Substeps,
    system: SubstepSystem,
    curves: CurveBounds,
    norms: Norm,
    slow: float,
    may_ask: bool,
    scratch: Vectors,
) -> tuple[int, int, int]:
    """Bound r on each sub-step, and make each offset's remainder a bound on its w. `system.start` follows.

    Returns the number of sub-steps with a proof, the curve that left its domain there or -1, and why it
    broke off, which it does only if it `may_ask`.
    """
    tape = system.tape
    weights = system.weights
    models = substeps.stretch.models
    recent = remainder.recent
    for substep in range(len(substeps.stretch.edges) - 1):
        h = models.widths[substep]
        is_short = models.norms[substep] <= 2 * LONGEST
        for i in range(len(weights)):
            scratch.entry[i] = abs(substeps.z.polynomial[i, 0, substep] - system.start[i])
            system.start[i] = substeps.ends[i, substep]
            is_short = is_short and scratch.entry[i] == 0
        _measure_misfits(curves, system, substeps, substep, scratch)
        for curve in range(len(tape.curves)):
            curves.guesses[curve] = 1.5 * recent[curve]

        quadratic = energy = Contracted(-1, math.inf, math.inf)
        holds = False
        feedback = 0.0
        # The guesses hold once the bound on |c r| that follows from them is below them.
        for _ in range(_GUESSES):
            feedback = _measure_slopes(curves, system, substeps, substep, scratch)
            quadratic, energy = _bound_substep(remainder, system, curves, norms, slow, h, scratch)
            has_end = is_short or quadratic.at_end < math.inf or energy.at_end < math.inf
            holds = weighted_size(scratch.bound, weights) < math.inf and has_end
            if not holds:
                break
            for curve in range(len(tape.curves)):
                reach = argument_gain(tape, system.terms, curve, scratch.bound)
                if not reach < curves.guesses[curve]:
                    holds = False
                    curves.guesses[curve] = 2 * reach
            if holds:
                break
        if may_ask and (feedback > _SWELLING or not holds):
            rests = energy.norm >= 0 and is_at_rest(norms, energy.norm, tape, curves, scratch.signals)
            if quadratic.norm < 0 and not rests:
                return substep, -1, NO_NORM
            if not (rests or h * norms.rate[quadratic.norm] < _SWELLING):
                return substep, -1, POOR_NORM
        if not holds:
            return substep, -1, NOT_SWOLLEN

        outside = _add_linearisation_errors(recent, substeps, substep, system, curves, scratch)
        if outside >= 0:
            return substep, outside, NOT_SWOLLEN
        _move_on(remainder, substeps, substep, is_short, norms, (quadratic, energy), system, scratch)
    return len(substeps.stretch.edges) - 1, -1, NOT_SWOLLEN
