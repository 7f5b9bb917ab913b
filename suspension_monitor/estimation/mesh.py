"""Sub-steps short enough for every signal and for A, a stretch of them at a time.

Only `norm` and the signals' remainders enter a proof. Where to split is a heuristic.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Integers
from .._errors import InputError
from .jit import kernel
from .rounding import UNIT, larger, up
from .signals import Op
from .system import FORCING, LinearSystem, Terms
from .tape import Tape, play
from .taylor import CUT, DEGREE, NOISE, ORDER, magnitude

MAX_SUB_STEPS = 50_000_000
# Kernels loop over the sub-steps of a stretch innermost, so that they run on vector instructions.
LANES = 112
MAX_ORDER = 20
LONGEST = 2.0  # h |A| of the longest sub-step
SIZE, REMAINDER = 0, 1

_REACH = 8.0  # series should still converge this many sub-steps away
_TOLERANCE = 8 * UNIT
_UNRESOLVED_PIECES = 8
_MOST_PIECES = 4096
_POLE = -1
_PATIENCE = 200_000


class NoProof(Exception):
    """The input is valid, but no bound was found from here on. The message says why."""


class Models(NamedTuple):
    """Taylor models of a system's signals, with the sub-step as the last index."""

    coefficients: Floats  # signal, power of tau, lane
    bounds: Floats  # SIZE (the sum of |coefficients|) or REMAINDER, signal, lane
    degrees: Integers


class Stretch(NamedTuple):
    edges: Floats
    widths: Floats  # each within UNIT of the exact difference of its edges
    models: Models
    norm: Floats  # at least h times the weighted maximum norm of the entrywise supremum of |A|
    order: int  # a degree at which solutions should have converged


def stretches(
    system: LinearSystem,
    weights: Floats,
    edges: Floats,
    longest: float = LONGEST,
    budget: int = MAX_SUB_STEPS,
) -> Iterator[Stretch]:
    """Refine `edges`, which include every breakpoint, from left to right."""
    signals, work = len(system.tape.results), system.tape.workspace()
    start, span, done = edges[0], edges[-1] - edges[0], 0
    scales, reaches = np.zeros(signals), np.empty(signals)
    most_lanes = max(8, min(LANES, 2**22 // system.size**2))
    pending = [edges]
    while pending:
        times = pending.pop()
        if len(times) > most_lanes + 1:
            pending.append(times[most_lanes:])
            times = times[: most_lanes + 1]
        lanes = len(times) - 1
        models = Models(
            np.empty((signals, ORDER + 1, lanes)), np.empty((2, signals, lanes)), np.zeros(signals, np.int64)
        )
        pieces, norm, new_scales = np.empty(lanes, np.int64), np.empty(lanes), scales.copy()
        total, order = _examine(
            models,
            norm,
            pieces,
            new_scales,
            reaches,
            system.tape,
            system.terms,
            weights,
            times,
            longest,
            span,
            work,
        )
        if total == _POLE:
            raise _pole(times[np.argmax(pieces == _POLE)])
        if done + total > budget or (done > _PATIENCE and done > 4 * budget * ((times[0] - start) / span)):
            raise NoProof(
                f"the proof needs more than {budget:,} sub-steps, as the model or a signal is very fast "
                "for this span. Shorten the span, or drop the fastest mode"
            )
        if total > lanes:
            finer = np.empty(total + 1)
            _split(finer, times, pieces)
            pending.append(finer)
            continue
        scales, done = new_scales, done + lanes
        yield Stretch(times, times[1:] - times[:-1], models, norm, order)


def compile_splitting() -> None:
    """Compile the one kernel that a proof may or may not need."""
    _split(np.empty(2), np.arange(2.0), np.ones(1, np.int64))


def require_finite(tape: Tape, edges: Floats) -> None:
    """Refuse signals with a pole, or with no real value, anywhere between the edges."""
    if not np.isin(tape.code[:, 0], [Op.POWER, Op.LOG, Op.EXP]).any():
        return
    where = _find_pole(tape, edges, tape.workspace())
    if not math.isnan(where):
        raise _pole(where)


def _pole(time: float) -> InputError:
    return InputError(
        f"has no finite value near t = {round(time, 12):.9g} s: a division by zero, an overflow, or a log or "
        "root of a negative number. Change the expression, or end the time span before that."
    )


@kernel
def _room(a: float, b: float, span: float) -> float:
    """The most pieces that [a, b] can be cut into, keeping their edges distinct doubles."""
    return (b - a) / max(16 * UNIT * max(abs(a), abs(b)), 2.0**-70 * span, 1e-300)


@kernel
def _find_pole(tape: Tape, edges: Floats, work: Floats) -> float:
    """March on, halving the step wherever the enclosure is unbounded. NaN if that never gets stuck."""
    halvings = 0
    for piece in range(len(edges) - 1):
        a, width = edges[piece], edges[piece + 1] - edges[piece]
        while a < edges[piece + 1] and halvings < _PATIENCE:
            b = min(a + width, edges[piece + 1])
            play(tape, a, b, a, work)
            bounded = b > a
            for line in tape.results:
                bounded = bounded and work[line, CUT] < math.inf
            if bounded:
                a, width = b, 2 * width
            elif _room(a, b, edges[-1] - edges[0]) < 2:
                return a
            else:
                width, halvings = 0.5 * (b - a), halvings + 1
    return math.nan


@kernel
def _store(models: Models, signal: int, lane: int, model: Floats) -> float:
    """Copy one model into its lane. Returns how large it gets, on average, out to _REACH."""
    top = int(model[DEGREE])
    reach, distance = 0.0, 1.0
    for j in range(ORDER + 1):
        models.coefficients[signal, j, lane] = model[j] if j <= top else 0.0
    for j in range(top + 1):
        reach, distance = reach + abs(model[j]) * distance / (j + 1), distance * _REACH
    models.degrees[signal] = max(models.degrees[signal], top)
    models.bounds[SIZE, signal, lane] = magnitude(model)
    models.bounds[REMAINDER, signal, lane] = model[CUT] + model[NOISE]
    return reach


@kernel
def _examine(
    models: Models,
    norm: Floats,
    pieces: Integers,
    scales: Floats,
    reaches: Floats,
    tape: Tape,
    terms: Terms,
    weights: Floats,
    times: Floats,
    longest: float,
    span: float,
    work: Floats,
) -> tuple[int, int]:
    """Enclose the signals on each lane and count the pieces it needs. Returns their sum, and the order."""
    total, fastest = 0, 0.0
    for lane in range(len(pieces)):
        a, b = times[lane], times[lane + 1]
        play(tape, a, b, a, work)
        excess, vague = 0.0, False
        for signal in range(len(scales)):
            model = work[tape.results[signal]]
            scales[signal] = max(scales[signal], abs(model[0]) - model[CUT])
            if model[CUT] > 0:
                excess = max(excess, model[CUT] / (4 * model[NOISE] + _TOLERANCE * scales[signal]))
                vague = vague or model[CUT] > 0.1 * scales[signal] + 4 * model[NOISE]
            reaches[signal] = _store(models, signal, lane, model)
        rate, far_rate = 0.0, 0.0
        for row in range(len(weights)):
            near, far = 0.0, 0.0
            for term in range(terms.starts[row], terms.starts[row + 1]):
                column, signal = terms.places[term, 0], terms.places[term, 1]
                if column != FORCING:
                    supremum = models.bounds[SIZE, signal, lane] + models.bounds[REMAINDER, signal, lane]
                    near += abs(terms.coefficients[term]) * (supremum * weights[column])
                    far += abs(terms.coefficients[term]) * (reaches[signal] * weights[column])
            rate, far_rate = larger(rate, up(near / weights[row])), max(far_rate, far / weights[row])
        norm[lane], fastest = up((b - a) * rate), max(fastest, (b - a) * far_rate)

        wanted = 2.0 if (b - a) * far_rate > 1.25 * longest else 1.0
        if excess > 1:
            wanted = max(wanted, min(1.1 * excess ** (1 / (ORDER + 1)), _UNRESOLVED_PIECES))
        if not vague:
            wanted = max(wanted, norm[lane] / longest)
        wanted = np.ceil(wanted) if wanted <= _MOST_PIECES else 64.0
        pieces[lane] = max(1, int(min(wanted, _room(a, b, span))))
        if pieces[lane] == 1 and excess == math.inf:
            pieces[lane] = _POLE
            return _POLE, 0
        total += pieces[lane]
    order, last_term = 3, fastest**3 / 6
    while last_term > _TOLERANCE and order < MAX_ORDER:
        order += 1
        last_term *= fastest / order
    degree = 0
    for signal in range(len(scales)):
        degree = max(degree, models.degrees[signal])
    return total, min(order + degree, MAX_ORDER)


@kernel
def _split(finer: Floats, times: Floats, pieces: Integers) -> None:
    at = 0
    for lane in range(len(pieces)):
        for piece in range(pieces[lane]):
            finer[at] = times[lane] + (times[lane + 1] - times[lane]) * (piece / pieces[lane])
            at += 1
    finer[at] = times[-1]
