"""The band around the exact solution of a system with curves, or of a stiff one, a stretch at a time.

A stretch whose remainder swells is taken back and tried again: further from knots, with a norm, or finer.
Which of those is a heuristic. Only Python can look for a norm, so the kernel leaves a request for it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.arena import Arena, copy_into, empty
from ..arithmetic.jit import chaining, inlined, kernel
from ..arithmetic.records import Record, Records
from ..flow.bands import Band
from ..flow.ellipsoid import make_point
from ..flow.exact_solution import Ends
from ..flow.mesh import Stretch, padded, weighted_size
from ..flow.step_choice import new_stretch
from ..flow.stops import Stop
from ..flow.system import FORCING, Terms
from ..signals.pieces import last_not_after
from ..signals.tape import Tape
from .balls import KINDS
from .collocation import Equations
from .contraction import Norm
from .curves import argument_gain
from .march import Pace
from .polynomials import SubstepSystem
from .remainder import POOR_NORM, Remainder
from .stretch import Bounded, Marched, bound_stretch, copy_substeps, march_stretch
from .substep_fit import CLEARANCE

_MARGIN = 2  # how many remainders the sub-steps keep from a knot ...
_WIDEST_MARGIN = 1e-7  # ... up to this share of the state
_SMALL = 1e-7  # a remainder that may grow for a while, as a share of the largest state so far
_WORTH_KEEPING = 32  # sub-steps, of a stretch that swells later
_SHORT = 0.3  # h |A| of the sub-steps where nothing else keeps the remainder down


class Steering:
    least_long: float  # as in a `Pace`; Python sets it
    may_add: bool  # whether Python would look for one more norm
    wants_norm: bool  # Python clears it
    weighting: int  # the weights in use
    largest: float  # size of the state so far
    is_retry: bool  # the last trial was taken back
    # The rest of this trial's `Pace`.
    longest: float
    highest_rate: float
    may_ask: bool
    is_reweighed: bool


class Follower(NamedTuple):
    directions: Floats  # see `CurveBounds` for these two
    domains: Floats
    weightings: Floats
    norms: Norm
    state: Floats  # where the next sub-step starts
    remainder: Remainder
    margins: Floats  # how much further each curve's argument keeps from its knots
    asked_margins: Floats  # by the sub-step at which the last stretch broke off
    steering: Records  # one Steering
    wanted: Floats  # the box of signals for which a norm is wanted
    equations: Equations


class Followed(NamedTuple):
    """Without any sub-steps if the trial was taken back, or if it is stuck."""

    stretch: Stretch
    exact: Band
    ends: Ends
    proved: int  # sub-steps; the band is infinite on the rest
    stop: int  # why there, or GOING
    curve: int  # that is past its table


@inlined
def start_path(follower: Follower, x0: Floats) -> None:
    ellipsoid, balls, carried, recent = follower.remainder
    copy_into(follower.state, x0)
    make_point(ellipsoid)
    balls.radius.fill(math.inf)
    balls.held.fill(-1.0)
    carried.fill(0.0)
    recent.fill(0.0)
    follower.margins.fill(0.0)
    follower.asked_margins.fill(0.0)
    steering = follower.steering[0]
    steering.wants_norm = False
    steering.weighting = 0
    steering.largest = 0.0
    steering.is_retry = False


@chaining
def try_stretch(
    arena: Arena,
    follower: Follower,
    tape: Tape,
    terms: Terms,
    edges: Floats,
    cursor: Record,
    scales: Floats,
    longest: float,
    budget: int,
) -> Followed:
    """One trial of the next stretch. The cursor moves along if it is kept."""
    steering = follower.steering[0]
    state = follower.state
    ellipsoid, balls, carried, recent = follower.remainder
    weights = follower.weightings[steering.weighting]
    span = edges[len(edges) - 1] - edges[0]
    blank, work = new_stretch(arena, tape, len(state), budget)
    system = SubstepSystem(tape, terms, weights, state, work)
    if not steering.is_retry:
        _plan_first_trial(follower, system, longest, span)

    # All that the trial moves, in case it is taken back.
    old_cursor = cursor.at, cursor.following, cursor.stride, cursor.done, cursor.stuck
    progress = scales, state, balls.radius, balls.held, carried, recent, ellipsoid.radii, ellipsoid.scales
    before = empty(arena, (len(progress), len(scales) + len(state) + KINDS))
    old_shape = empty(arena, ellipsoid.shape.shape)
    for k in range(len(progress)):
        copy_into(before[k, : len(progress[k])], progress[k])
    copy_into(old_shape, ellipsoid.shape)
    start = empty(arena, state.shape)
    copy_into(start, state)

    may_ask = steering.may_ask != 0
    norms = follower.norms
    margins = follower.margins
    is_reweighed = steering.is_reweighed != 0
    pace = Pace(
        steering.longest,
        steering.least_long,
        steering.highest_rate,
        follower.weightings,
        may_ask,
        is_reweighed,
    )
    marched = march_stretch(
        arena, blank, system, cursor, scales, edges, pace, norms, follower.equations, margins, follower.wanted
    )
    bounded = bound_stretch(
        arena,
        marched,
        SubstepSystem(tape, terms, weights, start, work),
        follower.remainder,
        follower.directions,
        follower.domains,
        norms,
        1 / span,
        may_ask,
    )
    _steer(follower, system, marched.largest, marched.wants_norm, bounded.swelling)
    stretch = marched.path.stretch
    kept = _substeps_to_keep(steering, marched, bounded)
    steering.is_retry = kept < 0
    if kept < 0:
        cursor.at, cursor.following, cursor.stride, cursor.done, cursor.stuck = old_cursor
        for k in range(len(progress)):
            copy_into(progress[k], before[k, : len(progress[k])])
        copy_into(ellipsoid.shape, old_shape)
        nothing = Stretch(stretch.edges[:1], stretch.models, stretch.order)
        return Followed(nothing, bounded.exact, bounded.ends, 0, Stop.GOING.value, -1)
    steering.largest = max(steering.largest, marched.largest)
    if bounded.swelling:
        return _broken_off(arena, follower, cursor, edges, stretch, bounded)
    stop = Stop.GOING.value
    if not kept:
        stop = Stop.POLE.value if cursor.stuck == Stop.POLE.value else Stop.NO_FIT.value
    elif bounded.proved < kept:
        stop = Stop.PAST_TABLE.value if bounded.curve >= 0 else Stop.LOST.value
    return Followed(stretch, bounded.exact, bounded.ends, bounded.proved, stop, bounded.curve)


@inlined
def _widest_margin(system: SubstepSystem, curve: int, size: float) -> float:
    return _WIDEST_MARGIN * size * argument_gain(system.tape, system.terms, curve, system.weights)


@kernel
def _plan_first_trial(follower: Follower, system: SubstepSystem, longest: float, span: float) -> None:
    """Long sub-steps may lose a factor, to a growing norm or a change of norm, only on a small remainder."""
    steering = follower.steering[0]
    ellipsoid, _, _, recent = follower.remainder
    steering.longest = longest
    steering.highest_rate = 1e300
    steering.may_ask = True
    steering.is_reweighed = False
    if weighted_size(ellipsoid.radii, system.weights) > _SMALL * steering.largest + 1e-200:
        has_several = len(follower.norms.rate) > 1 and len(recent) > 0
        steering.highest_rate = -math.inf if has_several else 1 / span
    size = weighted_size(system.start, system.weights)
    for curve in range(len(recent)):
        # Long sub-steps rest on norms, which need no margin where they hold both slopes.
        usual = min(_MARGIN * recent[curve], _widest_margin(system, curve, size))
        follower.margins[curve] = max(
            usual if steering.least_long == math.inf else 0.0, follower.asked_margins[curve]
        )
        follower.asked_margins[curve] = 0.0


@inlined
def _widen_margins(follower: Follower, system: SubstepSystem, size: float) -> bool:
    """For the curves whose remainder has outgrown theirs. Returns whether any had room to widen."""
    recent = follower.remainder.recent
    margins = follower.margins
    is_wider = False
    for curve in range(len(recent)):
        widest = _widest_margin(system, curve, size)
        if max(margins[curve], CLEARANCE / 16 / _WIDEST_MARGIN * widest) < recent[curve] < widest:
            margins[curve] = 2 * _MARGIN * recent[curve]
            is_wider = True
    return is_wider


@inlined
def _ask_for_norm(follower: Follower, system: SubstepSystem) -> bool:
    """Returns whether it will be looked for."""
    terms = system.terms
    is_granted = follower.steering[0].may_add != 0
    for term in range(terms.starts[len(system.weights)]):
        if terms.places[term, 0] != FORCING:
            signal = terms.places[term, 1]
            low = follower.wanted[0, signal]
            high = follower.wanted[1, signal]
            is_granted = is_granted and math.isfinite(low) and math.isfinite(high)
    follower.steering[0].wants_norm = is_granted
    return is_granted


@kernel
def _steer(follower: Follower, system: SubstepSystem, size: float, wants_norm: bool, swelling: int) -> None:
    """Pick the next remedy. Margins come first, unless sub-steps may be long and have no norm yet."""
    steering = follower.steering[0]
    margins_first = swelling == POOR_NORM or steering.least_long == math.inf
    if not (swelling or wants_norm) or (
        swelling and margins_first and _widen_margins(follower, system, size)
    ):
        return
    steering.may_ask = swelling != POOR_NORM and _ask_for_norm(follower, system)
    if swelling and not steering.may_ask:
        if _widen_margins(follower, system, size):
            steering.may_ask = True
        else:
            steering.longest = min(steering.longest, _SHORT)


@inlined
def _substeps_to_keep(steering: Record, marched: Marched, bounded: Bounded) -> int:
    """-1 if the trial is to be taken back."""
    if bounded.swelling:
        return bounded.proved if steering.may_ask and bounded.proved >= _WORTH_KEEPING else -1
    if marched.weighting >= 0:
        steering.weighting = marched.weighting
        steering.is_reweighed = True
    count = len(marched.path.stretch.edges) - 1
    return count if count or not (marched.wants_norm or marched.weighting >= 0) else -1


@chaining
def _broken_off(
    arena: Arena, follower: Follower, cursor: Record, edges: Floats, whole: Stretch, bounded: Bounded
) -> Followed:
    """Keep the sub-steps with a proof, and step back to their end. The remainder has got no further."""
    used = bounded.proved
    polynomial, radius = bounded.exact
    size = len(follower.state)
    stretch = Stretch(whole.edges[: used + 1], whole.models, whole.order)
    cursor.at = whole.edges[used]
    cursor.done = int(follower.remainder.carried[0])
    cursor.stuck = Stop.GOING.value
    cursor.following = last_not_after(edges, cursor.at) + 1
    copy_into(follower.asked_margins, follower.margins)
    substeps = padded(stretch)
    height = len(radius)
    exact = Band(empty(arena, (height, polynomial.shape[1], substeps)), empty(arena, (height, substeps)))
    ends = Ends(empty(arena, (size, substeps)), empty(arena, (size, substeps)))
    copy_substeps(exact.polynomial, exact.radius, polynomial, radius, substeps)
    for i in range(size):
        copy_into(ends.value[i], bounded.ends.value[i, :substeps])
        copy_into(ends.radius[i], bounded.ends.radius[i, :substeps])
        follower.state[i] = ends.value[i, used - 1]
    return Followed(stretch, exact, ends, used, Stop.GOING.value, -1)
