"""The kernel that carries the tube of a system with curves over a stretch, in steps shorter than its lanes.

A curve's secant, and a channel that senses a row, both depend on how far that row deviates during the step.
That is guessed, and the step stands only if the row stays within the guess. For then take the system whose
inputs are clipped to what the guesses allow. Its rows are within their guesses, so it never clips: it is the
true one. That needs no input to reach its own row without passing through a state.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.packs import QUAD, greater, if_less, load_quad, store
from ..arithmetic.rounding import UNIT, up
from ..flow.bands import Band
from ..flow.step_choice import even_end
from ..signals.tape import ARGUMENT_LINE, Tape, play
from ..signals.taylor import extremes, set_line
from .axes import ABOVE, BELOW
from .deviation import Deviation, Inputs, Reach, commit, forget_supports, predict
from .frozen_step import LARGEST_NORM, Frozen, Rows, close_loop, fix_constants, freeze, measure_norm
from .generators import swap_buffers
from .guesses import Guesses, Sources, channel_input, guess_next, guesses_hold
from .secants import Nodes, best_secant
from .spread import CLEAR_LEAD

# Why the tube ends, if not because the row of this set, counted from 0, left its domain.
DIVERGED, OVER_BUDGET, OUTDONE, _CROSSED = -1, -2, -3, -4
# What steers the steps: the last |A|, the h |A| to aim for next, the steps left, and the longest and shortest
# aim.
RATE, AIM, BUDGET, COARSE, FINE = range(5)
_TRIALS = 16


class Scratch(NamedTuple):
    step: Frozen
    reach: Reach
    inputs: Inputs
    nodes: Nodes
    work: Floats  # the tape's
    model: Floats
    chords: Floats  # per set: its `_chord_errors`
    widest: Floats  # on this lane so far: each side, then each set's part; row


@inlined
def _chord_errors(exact: Band, row: int, lane: int) -> tuple[float, float]:
    """For `_chord` on this lane: what does not shrink with the step, and a bound on the curvature."""
    size, speed, curvature, count = 0.0, 0.0, 0.0, exact.polynomial.shape[1]
    for j in range(count):
        term = abs(exact.polynomial[row, j, lane])
        size, speed, curvature = size + term, speed + j * term, curvature + j * (j - 1) * term
    return exact.radius[row, lane] + (2 * count + 2) * UNIT * size + 4 * UNIT * speed, curvature


@inlined
def _chord(model: Floats, polynomial: Floats, errors: Floats, early: float, late: float) -> None:
    """A row between two values of tau, each right to 3 roundings, as a line with a remainder."""
    start, end = 0.0, 0.0
    for j in range(len(polynomial) - 1, -1, -1):
        start, end = start * early + polynomial[j], end * late + polynomial[j]
    set_line(model, start, end - start, up(errors[0] + errors[1] * (late - early) ** 2 / 8))


@inlined
def _is_outdone(spread: Floats, rival: Floats, lane: int) -> bool:
    for row in range(spread.shape[1]):
        width = spread[BELOW, row, lane] + spread[ABOVE, row, lane]
        if not width >= CLEAR_LEAD * (rival[BELOW, row, lane] + rival[ABOVE, row, lane]):
            return False
    return True


@kernel
def carry_curved(
    spread: Floats,
    parts: Floats,
    rival: Floats,
    edges: Floats,
    exact: Band,
    tape: Tape,
    rows: Rows,
    sources: Sources,
    d: Deviation,
    guesses: Guesses,
    pace: Floats,
    scratch: Scratch,
) -> tuple[int, int]:
    """Fill `spread` (side, row, lane) with how far the rows deviate, and `parts` (set, row, lane) likewise.

    Returns the number of lanes with a tube, and why it ends if that is not all. It gives up once it is
    clearly wider in every row than a `rival` spread, if that is not empty.
    """
    count, reach, widest = len(sources.watched), scratch.reach, scratch.widest
    constants = fix_constants(scratch.step, rows)
    forget_supports(reach)
    for lane in range(len(edges) - 1):
        for s in range(count):
            if sources.watched[s] >= 0:
                scratch.chords[s, 0], scratch.chords[s, 1] = _chord_errors(exact, sources.watched[s], lane)
        widest.fill(0.0)
        why = _cross_lane(edges, lane, exact, tape, rows, constants, sources, d, guesses, pace, scratch)
        for row in range(reach.height):
            spread[BELOW, row, lane], spread[ABOVE, row, lane] = widest[BELOW, row], widest[ABOVE, row]
            for s in range(count):
                parts[s, row, lane] = widest[2 + s, row]
        if why != _CROSSED:
            return lane, why
        if len(rival) and _is_outdone(spread, rival, lane):
            return lane + 1, OUTDONE
    return len(edges) - 1, DIVERGED


@inlined
def _cross_lane(
    edges: Floats,
    lane: int,
    exact: Band,
    tape: Tape,
    rows: Rows,
    constants: int,
    sources: Sources,
    d: Deviation,
    guesses: Guesses,
    pace: Floats,
    scratch: Scratch,
) -> int:
    count, size, (step, reach, inputs, nodes, work, model, chords, widest) = (
        len(sources.watched),
        len(rows.weights),
        scratch,
    )
    a, b, t, trials = edges[lane], edges[lane + 1], edges[lane], 0
    while t < b:
        end, is_bent, trials = even_end(t, b, pace[AIM] / pace[RATE]), False, trials + 1
        pace[BUDGET] -= 1
        if trials > _TRIALS or not end > t or pace[BUDGET] < 0:
            return OVER_BUDGET if pace[BUDGET] < 0 else DIVERGED
        play(tape, t, end, t, work)
        freeze(step, rows, constants, tape, work)
        for s in range(count):
            curve, row = s - d.first_curve, sources.watched[s]
            if row >= 0:
                line = work[tape.curves[curve, ARGUMENT_LINE]] if curve >= 0 else model
                _chord(
                    line, exact.polynomial[row, :, lane], chords[s], (t - a) / (b - a), (end - a) / (b - a)
                )
                guesses.nominal[BELOW, s], guesses.nominal[ABOVE, s] = extremes(line)
            if curve < 0:
                channel_input(inputs, s, sources, guesses, work[tape.results[sources.scales[s]]])
            else:
                guess = guesses.deviation[BELOW, s], guesses.deviation[ABOVE, s]
                secant = best_secant(tape, curve, guess, sources.bands[s], sources.knots, nodes, work)
                inputs.centre[s], inputs.radius[s] = secant.centre, secant.radius
                is_bent = is_bent or secant.is_bent
                close_loop(step, rows.share, size + s, secant.gain, row)
            inputs.size[s] = up(abs(inputs.centre[s]) + inputs.radius[s])

        theta = measure_norm(step, rows.weights, end - t)
        pace[RATE], pace[AIM] = max(theta / (end - t), 1e-300), pace[FINE] if is_bent else pace[COARSE]
        if not theta <= min(LARGEST_NORM, 1.5 * pace[AIM]):
            pace[RATE] = pace[RATE] if theta < math.inf else 4 * pace[AIM] / (end - t)
            continue
        predict(reach, d, inputs, step, rows.weights, end - t, theta)
        if not guesses_hold(guesses, reach, sources, 0.01 * trials * trials):
            for s in range(count):
                swap_buffers(d.sets, s)
            pace[AIM] *= 0.25 if trials > 4 else 1.0
            continue
        outside = guess_next(guesses, reach, sources)
        if outside >= 0:
            return outside
        for at in range(0, reach.height, QUAD):
            store(
                widest,
                (BELOW, at),
                greater(load_quad(widest, (BELOW, at)), -1.0 * load_quad(reach.lowest, (at,))),
            )
            store(
                widest, (ABOVE, at), greater(load_quad(widest, (ABOVE, at)), load_quad(reach.highest, (at,)))
            )
            for s in range(count):
                old, part = load_quad(widest, (2 + s, at)), load_quad(reach.parts, (s, at))
                store(widest, (2 + s, at), if_less(old, part, part, old))
        commit(d, reach, inputs, step, rows.weights, end - t, theta)
        t, trials = end, 0
    return _CROSSED
