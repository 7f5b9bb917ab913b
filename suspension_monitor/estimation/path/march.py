"""Sub-steps along the path of a system, a stretch at a time.

The proof in remainder.py relies on two things here: no sub-step passes an edge, and `fill_substep` is handed
the signals of that very sub-step, with the rate of its final gains. The lengths, z and the tangents are
heuristics.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.records import Record
from ..arithmetic.rounding import TINY, UNIT, larger
from ..flow.mesh import Stretch, fill_substep, measure_signals, pad, weighted_rate
from ..flow.step_choice import even_end, negligible_remainder, note_scales, signals_excess
from ..flow.stops import Stop
from ..signals.formulas import Op
from ..signals.poles import shortest
from ..signals.tape import play, play_slope
from .contraction import Norm
from .curves import argument_gain, widen_argument
from .knots import first_knot
from .norm_cover import covering, enclose_gain, enclose_signals
from .polynomials import TOP, SubstepSystem, coefficient_size
from .substep_fit import CLEARANCE, Fit, Scratch, Trial, fit_substep, shorten_tangents, start_tangents

_BETTER = 6  # how many times smaller other weights must make |A|
_PAUSE = 8  # short sub-steps after a long one that failed
_CROSSING = 1e-5  # of the stride
_MOST_GROWTH = 3.0  # e-folds that long sub-steps may cost before the remainder is looked at again


class Pace(NamedTuple):
    longest: float  # h |A| of the longest sub-step for a series
    least_long: float  # the same of the shortest that is worth a collocation; inf for none
    highest_rate: float  # of a norm that a long sub-step may rest on
    weightings: Floats  # other weights that a stretch may end for
    may_ask: bool  # whether to stop where a long sub-step has no norm
    is_reweighed: bool  # if so, the first sub-step keeps its weights, as two may each prefer the other


class Path(NamedTuple):
    stretch: Stretch
    z: Floats  # state, power of tau, sub-step
    ends: Floats  # state, sub-step: where the next sub-step is to start
    box: Floats  # the signals of the sub-step that asks for a norm
    sizes: Floats  # scratch, for each signal


@inlined
def _norm_rate(
    path: Path, substep: SubstepSystem, norms: Norm, margins: Floats, clearance: float, span: float
) -> float:
    """The rate of the best norm on the sub-step that was just fitted; NaN if none has been looked for."""
    tape = substep.tape
    enclose_signals(path.box, tape, substep.work)
    for curve in range(len(tape.curves)):
        cleared = argument_gain(tape, substep.terms, curve, substep.weights) * clearance
        widen_argument(tape, curve, margins[curve] + cleared + 64 * TINY, substep.work)
    for curve in range(len(tape.curves)):
        enclose_gain(path.box, tape, curve, substep.work[play_slope(tape, curve, True, substep.work)])
    norm = covering(norms, False, path.box, len(norms.rate), 1 / span)
    return norms.rate[norm] if norm >= 0 else math.nan


@inlined
def _keep(path: Path, count: int, substep: SubstepSystem, z: Floats) -> None:
    for i in range(len(z)):
        end = 0.0
        for j in range(TOP, -1, -1):
            path.z[i, j, count] = z[i, j, 0]
            end += z[i, j, 0]
        path.ends[i, count] = substep.start[i] = end


@inlined
def _is_calm(z: Floats, weights: Floats, size: float) -> bool:
    """The eighth coefficient shows whether the fast modes have died."""
    return coefficient_size(z, 8, weights) <= 1024 * UNIT * size


@kernel
def march(
    path: Path,
    cursor: Record,
    scales: Floats,
    substep: SubstepSystem,
    edges: Floats,
    pace: Pace,
    norms: Norm,
    scratch: Scratch,
) -> tuple[int, int, float, bool, int]:
    """Fill sub-steps from the cursor on, and move `substep.start` along.

    Returns their count, their highest degree, the largest size of the state, whether a norm is wanted, and
    the weighting to go on with, or -1.
    """
    tape = substep.tape
    work = substep.work
    times = path.stretch.edges
    times[0] = cursor.at
    following = cursor.following
    stride = cursor.stride
    span = edges[len(edges) - 1] - edges[0]
    negligible = negligible_remainder(tape)
    count = 0
    degree = 3
    largest = 0.0
    asks = False
    better = -1
    pause = 0  # short sub-steps to go before a long one is tried again
    knot = math.inf  # the time at which the last trial met one
    clearance = 0.0  # how far the state keeps from a knot
    growth = 0.0  # e-folds that the long sub-steps have cost
    refined = 0.0  # the length of the last trial of this sub-step, if its tangents are worth keeping
    while count < len(times) - 1 and following < len(edges) and growth < _MOST_GROWTH:
        a = times[count]
        edge = edges[following]
        least = shortest(times[count], span)
        stride = max(stride, least)
        b = min(even_end(a, edge, stride), knot)
        h = b - a
        is_shortest = min(stride, b - a) <= 1.5 * least
        play(tape, a, b, a, work)
        if h <= refined:
            shorten_tangents(tape, h / refined, work)
            refined = h
        else:
            start_tangents(substep, scratch)
            refined = 0.0
        measure_signals(path.sizes, tape, work)
        rate = weighted_rate(substep.terms, substep.weights, path.sizes)
        tick = 4 * least / h
        may_reweigh = h * rate > 0.3 * pace.longest and (count > 0 or not pace.is_reweighed)
        for other in range(len(pace.weightings) if may_reweigh else 0):
            if _BETTER * weighted_rate(substep.terms, pace.weightings[other], path.sizes) < rate:
                better = other
        if better >= 0:
            break
        fit = Fit(signals_excess(tape, scales, negligible, work), 1.0, 0, 0.0, False)
        is_long = h * rate > pace.longest and not is_shortest
        if is_long and (pause or not h * rate >= pace.least_long):
            stride = max(0.97 * pace.longest / rate, 0.01 * h)
            continue
        share = first_knot(tape, (tape.constants, tape.timed), Op.PIECES.value, tick, work, scratch.model)
        if fit.excess == math.inf and is_shortest:
            cursor.stuck = Stop.POLE.value
            break
        if (fit.excess <= 1 and share == 1) or is_shortest:
            found = fit_substep(substep, Trial(h, tick, clearance, is_long), scratch)
            fit = Fit(larger(fit.excess, found.excess), 1.0, found.degree, found.size, False)
            refined = h if found.is_refined and not is_long else 0.0
            share = found.share
            if fit.excess <= 1:
                clearance = max(clearance, CLEARANCE * fit.size)
        if share < 1 and not is_shortest:
            knot = max(min(a + h * share, b - least), a + least)
            continue
        if is_long and fit.excess <= 1:
            norm_rate = _norm_rate(path, substep, norms, scratch.margins, clearance, span)
            if norm_rate != norm_rate and pace.may_ask:
                asks = True
                break
            if not norm_rate <= pace.highest_rate:
                pause = 4 * _PAUSE
                continue
            fit = Fit(max(fit.excess, h * norm_rate), 1.0, fit.degree, fit.size, False)
            growth += max(h * norm_rate, 0.0) if fit.excess <= 1 else 0.0
        # The defect of a crossing counts only for an instant, and a shorter stride would take long to grow
        # back.
        is_crossing = b == knot and h < _CROSSING * stride and fit.excess < 2
        if not (fit.excess <= 1 or is_shortest or is_crossing):
            stride = h * max(0.125, 0.9 / fit.excess)
            knot = math.inf
            pause = _PAUSE if is_long and stride * rate < pace.least_long else pause
            continue
        if not fit.size < math.inf:
            cursor.stuck = Stop.NO_FIT.value
            break

        measure_signals(path.sizes, tape, work)
        fill_substep(
            path.stretch.models,
            count,
            h,
            weighted_rate(substep.terms, substep.weights, path.sizes),
            tape,
            work,
        )
        note_scales(scales, tape, work)
        _keep(path, count, substep, scratch.z.polynomial)
        if h > 0.45 * stride:
            stride = min(2 * stride, 0.95 * h / max(fit.excess, TINY))
        if not is_long:
            stride = min(stride, 0.97 * pace.longest / rate)
            is_worth_it = h * rate > 0.4 * pace.longest and (edge - b) * rate > pace.least_long
            if is_worth_it and not pause and _is_calm(scratch.z.polynomial, substep.weights, fit.size):
                stride = 2.1 * pace.least_long / rate
        clearance = max(CLEARANCE * fit.size, clearance * (1 - min(0.5, 0.2 * h * rate)))
        degree = max(degree, fit.degree)
        largest = max(largest, fit.size)
        pause = max(pause - 1, 0)
        knot = math.inf
        refined = 0.0
        count += 1
        following += b == edge
        times[count] = b

    pad(path.stretch.models, count)
    cursor.at = times[count]
    cursor.following = following
    cursor.stride = stride
    cursor.done += count
    return count, degree, largest, asks, better
