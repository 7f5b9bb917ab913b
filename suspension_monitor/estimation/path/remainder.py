"""The remainder r = x - z of a system with curves, lane by lane.

A curve adds b F(c x, t). The lane's linear system has b (K c x + O) in its place, for some polynomials K and
O. Let Y be a polynomial within `gap` of c z. By the mean value theorem F(c x) = F(Y) + k (c x - Y), where k
is among the slopes of F between the two. So what the linear system lacks is b w, with

    w = [F(Y) - K Y - O] + (k - K) (c x - Y),     |w| <= misfit + delta (gap + |c r|).

delta bounds |k - K| over a guessed reach of c x. The guess is right if the bound that follows from it is
smaller, as r is continuous and cannot get there first. There are two such bounds:

- Gronwall's, with the greatest slopes. With it, b w is one more local error for the ellipsoid.
- That of a norm from contraction.py, whose box holds the slopes k. Then k c r stays in the matrix, and only
  b (misfit + delta gap) drives r. This one does not suffer where the slopes differ for long, nor from a long
  lane.

Both sets are carried. The ball is replaced by the ellipsoid where that is smaller, and the ellipsoid by the
ball where that is far smaller.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.rounding import larger, up
from ..flow.bands import Band
from ..flow.ellipsoid import RELATIVE_SCALE, Ellipsoid, add_drift, advance
from ..flow.mesh import GROWTH, LONGEST, NORM, REMAINDER, WIDTH, Stretch, weighted_size
from ..flow.transitions import Flows
from ..signals.pieces import hull
from ..signals.tape import ARGUMENT_LINE, GAIN, OFFSET, play, play_value
from ..signals.taylor import NOISE
from .contraction import Norm
from .curves import argument_gain, distance, load_argument, recall_polynomial, slope_within, subtract_line
from .defects import LaneErrors
from .growth import box_in_norm, by_contraction, by_damping, by_gronwall, ellipsoid_in_norm
from .norm_cover import covering, enclose_gain, enclose_signals
from .polynomials import LaneSystem

RADIUS, HELD, CARRIED = range(3)
_GUESSES = 5
_WORTH_KEEPING = 100
# Why a stretch was broken off: the slopes' doubt would swell the remainder, with no norm or with a poor one.
NOT_SWOLLEN, NO_NORM, POOR_NORM = range(3)


class Remainder(NamedTuple):
    """What is carried from stretch to stretch."""

    ellipsoid: Ellipsoid
    ball: Floats  # |r|_P is within RADIUS for the norm HELD, or -1. CARRIED counts the lanes
    recent: Floats  # how far r has lately moved each curve's argument


class CurveBounds(NamedTuple):
    """For each curve. The first two are fixed, and the rest are scratch for one lane."""

    directions: Floats  # curve, state: at least |b|
    domains: Floats  # curve; lowest, highest
    gaps: Floats
    misfits: Floats
    deltas: Floats
    guesses: Floats  # of sup |c r|


class Lanes(NamedTuple):
    """A stretch as it was marched, and what is found about it."""

    stretch: Stretch
    flows: Flows
    z: Band  # with no radius
    ends: Floats  # state, lane: where the next lane is to start
    errors: LaneErrors
    start_radii: Floats  # state, lane: at least |r| as the lane starts
    end_radii: Floats  # at least the distance from x to `ends`


class Vectors(NamedTuple):
    """Scratch."""

    entry: Floats  # at least the distance from where the lane was to start to z(0)
    forcing: Floats  # at least the part of r' that does not depend on r
    bound: Floats  # at least |r| over the lane
    box: Floats
    zeros: Floats
    series: Floats  # two vectors
    signals: Floats  # lowest and highest, signal; they are left as they are when a norm is wanted
    sizes: Floats  # the largest magnitude of each signal
    model: Floats
    second_model: Floats


class Contracted(NamedTuple):
    """|r|_P on the lane and at its end, in one of the norms. Infinite if none holds."""

    norm: int
    within: float
    at_end: float


@inlined
def _measure_misfits(
    curves: CurveBounds, system: LaneSystem, lanes: Lanes, lane: int, scratch: Vectors
) -> None:
    tape, work, models = system.tape, system.work, lanes.stretch.models
    play(tape, lanes.stretch.edges[lane], lanes.stretch.edges[lane + 1], lanes.stretch.edges[lane], work)
    for curve in range(len(tape.curves)):
        lines = tape.curves[curve]
        gain, offset = work[tape.results[lines[GAIN]]], work[tape.results[lines[OFFSET]]]
        recall_polynomial(gain, models, lines[GAIN], lane)
        recall_polynomial(offset, models, lines[OFFSET], lane)
        curves.gaps[curve] = load_argument(tape, system.terms, curve, lanes.z, lane, work)
        value = work[play_value(tape, curve, work)]
        subtract_line(scratch.model, value, gain, work[lines[ARGUMENT_LINE]], scratch.second_model)
        curves.misfits[curve] = distance(scratch.model, offset, scratch.second_model)
    enclose_signals(scratch.signals, tape, work)


@inlined
def _measure_slopes(
    curves: CurveBounds, system: LaneSystem, lanes: Lanes, lane: int, scratch: Vectors
) -> float:
    """If the guesses hold: the deltas, the box and the forcing. Returns about the sum of h delta |b| |c|."""
    tape, work, h, feedback = system.tape, system.work, lanes.stretch.models.lanes[WIDTH, lane], 0.0
    for i in range(len(system.weights)):
        scratch.forcing[i] = lanes.errors.defect[i, lane]
    for curve in range(len(tape.curves)):
        slope = work[slope_within(tape, curve, up(curves.gaps[curve] + curves.guesses[curve]), True, work)]
        enclose_gain(scratch.signals, tape, curve, slope)
        delta = distance(slope, work[tape.results[tape.curves[curve, GAIN]]], scratch.model)
        force = up(h * up(curves.misfits[curve] + delta * curves.gaps[curve]))
        for i in range(len(system.weights)):
            scratch.forcing[i] = up(scratch.forcing[i] + force * curves.directions[curve, i])
        scale = argument_gain(tape, system.terms, curve, system.weights)
        curves.deltas[curve] = delta
        feedback += h * delta * scale * weighted_size(curves.directions[curve], system.weights)
    return feedback


@inlined
def _bound_lane(
    remainder: Remainder, system: LaneSystem, norms: Norm, slow: float, h: float, scratch: Vectors
) -> Contracted:
    """Fill `scratch.bound` with the lesser of the two bounds."""
    ellipsoid, ball, bound = remainder.ellipsoid, remainder.ball, scratch.bound
    for signal in range(len(scratch.sizes)):
        scratch.sizes[signal] = larger(-scratch.signals[0, signal], scratch.signals[1, signal])
    for i in range(len(bound)):
        bound[i] = ellipsoid.radii[i] + scratch.entry[i] + scratch.forcing[i]
    by_gronwall(bound, system.terms, system.weights, h, scratch.sizes, scratch.series)
    norm = covering(norms, scratch.signals, int(ball[HELD]), slow)
    if norm < 0 or not norms.rate[norm] < math.inf:
        return Contracted(norm, math.inf, math.inf)
    form = norms.form[norm]
    start = ellipsoid_in_norm(form, ellipsoid)
    if ball[HELD] == norm and not start <= ball[RADIUS]:
        start = ball[RADIUS]
    start += box_in_norm(form, scratch.entry)
    within, at_end = by_contraction(start, box_in_norm(form, scratch.forcing), h * norms.rate[norm])
    if norms.damped_rate[norm] < math.inf:
        forcing = box_in_norm(norms.damped_form[norm], scratch.forcing) / math.sqrt(h)
        damped = by_damping(start, forcing, h * norms.damped_rate[norm])
        within, at_end = min(within, damped[0]), min(at_end, damped[1])
    for i in range(len(bound)):
        if not bound[i] <= up(within * norms.radii[norm, i]) and within < math.inf:
            bound[i] = up(within * norms.radii[norm, i])
    return Contracted(norm, within, at_end)


@inlined
def _move_on(
    remainder: Remainder,
    lanes: Lanes,
    lane: int,
    is_short: bool,
    norms: Norm,
    found: Contracted,
    weights: Floats,
    scratch: Vectors,
) -> None:
    """Carry both sets to where the next lane is to start. The lane's local error includes b w by now."""
    (ellipsoid, ball, _), errors, norm, size = remainder, lanes.errors, found.norm, len(weights)
    for i in range(size):
        lanes.start_radii[i, lane] = ellipsoid.radii[i] if is_short else math.inf
        errors.cap[i, lane], scratch.box[i] = scratch.bound[i], errors.jump[i, lane]
        ellipsoid.scales[i] = max(ellipsoid.scales[i], RELATIVE_SCALE * abs(lanes.z.polynomial[i, 0, lane]))
    has_ball = found.at_end < math.inf
    ball[RADIUS] = up(found.at_end + box_in_norm(norms.form[norm], scratch.box)) if has_ball else math.inf
    ball[HELD], ball[CARRIED] = norm, ball[CARRIED] + 1
    if is_short:
        for i in range(size):
            scratch.box[i] += errors.local[i, lane]
        add_drift(scratch.box, ellipsoid.radii, lanes.flows.errors[lane], weights)
        advance(ellipsoid, lanes.flows.matrices[lane], scratch.box, scratch.zeros, 1 / ball[CARRIED])
    # A thin ellipsoid knows more than a ball that is a little smaller.
    if has_ball and not (
        is_short and ellipsoid_in_norm(norms.form[norm], ellipsoid) <= _WORTH_KEEPING * ball[RADIUS]
    ):
        for i in range(size):
            ellipsoid.radii[i] = ball[RADIUS] * norms.radii[norm, i]
            for j in range(size):
                ellipsoid.shape[i, j] = norms.shape[norm, i, j]
    for i in range(size):
        in_ball = up(ball[RADIUS] * norms.radii[norm, i]) if has_ball else math.inf
        lanes.end_radii[i, lane] = ellipsoid.radii[i] if ellipsoid.radii[i] < in_ball else in_ball


@kernel
def carry_remainder(
    remainder: Remainder,
    lanes: Lanes,
    system: LaneSystem,
    curves: CurveBounds,
    norms: Norm,
    slow: float,
    may_ask: bool,
    scratch: Vectors,
) -> tuple[int, int, int]:
    """Bound r on each lane, and make each offset's remainder a bound on its w. `system.start` moves along.

    Returns the number of lanes with a proof, the curve that left its domain there or -1, and why it
    broke off, which it does only if it `may_ask`.
    """
    tape, weights, models = system.tape, system.weights, lanes.stretch.models
    recent = remainder.recent
    for lane in range(len(lanes.stretch.edges) - 1):
        h, is_short = models.lanes[WIDTH, lane], models.lanes[NORM, lane] <= 2 * LONGEST
        for i in range(len(weights)):
            scratch.entry[i] = abs(lanes.z.polynomial[i, 0, lane] - system.start[i])
            system.start[i], is_short = lanes.ends[i, lane], is_short and scratch.entry[i] == 0
        _measure_misfits(curves, system, lanes, lane, scratch)
        for curve in range(len(tape.curves)):
            curves.guesses[curve] = 1.5 * recent[curve]

        found, holds, feedback = Contracted(-1, math.inf, math.inf), False, 0.0
        for _ in range(_GUESSES):
            feedback = _measure_slopes(curves, system, lanes, lane, scratch)
            found = _bound_lane(remainder, system, norms, slow, h, scratch)
            holds = weighted_size(scratch.bound, weights) < math.inf and (is_short or found.at_end < math.inf)
            if not holds:
                break
            for curve in range(len(tape.curves)):
                reach = argument_gain(tape, system.terms, curve, scratch.bound)
                if not reach < curves.guesses[curve]:
                    holds, curves.guesses[curve] = False, 2 * reach
            if holds:
                break
        if may_ask and (feedback > 0.02 or not holds):
            if found.norm < 0:
                return lane, -1, NO_NORM
            if not h * norms.rate[found.norm] < 0.02:
                return lane, -1, POOR_NORM
        if not holds:
            return lane, -1, NOT_SWOLLEN

        kick = scratch.box  # at least the sum of h |b| |w|
        for i in range(len(weights)):
            kick[i] = 0.0
        for curve in range(len(tape.curves)):
            moved = argument_gain(tape, system.terms, curve, scratch.bound)
            recent[curve] = max(0.99 * recent[curve], moved)
            argument = system.work[tape.curves[curve, ARGUMENT_LINE]]
            argument[NOISE] = up(curves.gaps[curve] + moved)
            low, high = hull(argument, scratch.model)
            if not (curves.domains[curve, 0] <= low and high <= curves.domains[curve, 1]):
                return lane, curve, NOT_SWOLLEN
            lack = up(curves.misfits[curve] + curves.deltas[curve] * argument[NOISE])
            models.bounds[REMAINDER, tape.curves[curve, OFFSET], lane] = lack
            for i in range(len(weights)):
                kick[i] = up(kick[i] + up(h * lack) * curves.directions[curve, i])
        # phi(N) is the identity, plus a matrix whose norm is below theta exp(theta).
        passed_on = up(
            weighted_size(kick, weights) * up(models.lanes[NORM, lane] * models.lanes[GROWTH, lane])
        )
        for i in range(len(weights)):
            lanes.errors.local[i, lane] += kick[i] + passed_on * weights[i]
        _move_on(remainder, lanes, lane, is_short, norms, found, weights, scratch)
    return len(lanes.stretch.edges) - 1, -1, NOT_SWOLLEN
