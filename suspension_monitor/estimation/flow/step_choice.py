"""Where to cut sub-steps, and at what order to stop a series. All heuristics: no bound depends on them."""

from __future__ import annotations

import math

import numpy as np

from ..._arrays import Floats
from ..arithmetic.arena import Arena, empty, full
from ..arithmetic.jit import chaining, inlined, kernel
from ..arithmetic.packs import PACK
from ..arithmetic.records import Record
from ..arithmetic.rounding import TINY, UNIT, larger
from ..signals.poles import shortest
from ..signals.tape import SPARE_ROWS, Tape, play
from ..signals.taylor import CUT, DEGREE, NOISE, ORDER, WIDTH
from .mesh import (
    MAX_ORDER,
    Stretch,
    fill_substep,
    measure_signals,
    new_models,
    pad,
    top_degree,
    weighted_rate,
)
from .stops import Stop
from .system import Terms

# Each sub-step of a stretch is one lane of a pack. An odd number of packs keeps rows apart in the cache.
_SUBSTEPS = 7 * PACK
_ENTRIES = 2**22  # of the transition matrices of one stretch
_REACH = 8.0  # series should still converge this many sub-steps away
_REACHES = _REACH ** np.arange(ORDER + 1) / np.arange(1, ORDER + 2)
TOLERANCE = 8 * UNIT
_PATIENCE = 200_000
_NEGLIGIBLE = 2.0**-150


class Cursor:
    """How far a proof has come. Beside it go the `scales`: the largest size that each signal has had."""

    at: float  # the time reached
    following: int  # the next edge
    stride: float  # the next sub-step's length
    done: int  # the sub-steps so far
    stuck: int  # the `Stop`, if it cannot go on


@inlined
def start_cursor(cursor: Record, scales: Floats, start: float) -> None:
    cursor.at = start
    cursor.following = 1
    cursor.stride = math.inf
    cursor.done = 0
    cursor.stuck = Stop.GOING.value
    scales.fill(0.0)


@inlined
def is_hopeless(cursor: Record, start: float, end: float, budget: float) -> bool:
    """Whether the budget is spent, or will be at the pace so far."""
    done = cursor.done
    return done >= budget or (
        done > _PATIENCE and done > 1.1 * budget * ((cursor.at - start) / (end - start))
    )


@inlined
def most_substeps(size: int) -> int:
    return max(PACK, min(_SUBSTEPS, _ENTRIES // (size * size) // PACK * PACK))


@chaining
def new_stretch(arena: Arena, tape: Tape, size: int, budget: int) -> tuple[Stretch, Floats]:
    """Memory for a stretch of at most `budget` sub-steps, and a workspace for the tape."""
    most = min(most_substeps(size), -(-budget // PACK) * PACK)
    stretch = Stretch(empty(arena, (min(most, budget) + 1,)), new_models(arena, len(tape.results), most), 0)
    return stretch, full(arena, (len(tape.code) + SPARE_ROWS, WIDTH), 0.0)


@chaining
def next_stretch(
    arena: Arena,
    tape: Tape,
    terms: Terms,
    weights: Floats,
    edges: Floats,
    cursor: Record,
    scales: Floats,
    longest: tuple[float, float],
    budget: int,
) -> Stretch:
    """Refine `edges`, which include every breakpoint, from the cursor on. At a pole, cursor.stuck is set.

    `longest` limits h |A|, and h itself.
    """
    stretch, work = new_stretch(arena, tape, len(weights), budget)
    sizes = empty(arena, (len(tape.results),))
    count, order = _march(stretch, cursor, scales, tape, terms, weights, edges, longest, sizes, work)
    return Stretch(stretch.edges[: count + 1], stretch.models, order)


@inlined
def negligible_remainder(tape: Tape) -> float:
    """A remainder that is nothing beside the formulas' numbers. The tail of a pulse needs no finer one."""
    least = 1.0
    for line in range(tape.constants):
        if tape.numbers[line, 0] != 0:
            least = min(least, abs(tape.numbers[line, 0]))
    return _NEGLIGIBLE * least + TINY


@inlined
def even_end(a: float, edge: float, stride: float) -> float:
    """The end of the first of the fewest equal sub-steps, none longer than `stride`, that reach the edge."""
    pieces = np.ceil((edge - a) / stride)
    return min(a + (edge - a) / pieces, edge) if pieces > 1 else edge


@inlined
def signals_excess(tape: Tape, scales: Floats, negligible: float, work: Floats) -> float:
    """How many times too long the sub-step is for its signals' remainders to be lost in rounding."""
    excess = 0.0
    for signal in range(len(scales)):
        model = work[tape.results[signal]]
        scale = max(scales[signal], abs(model[0]) - model[CUT])
        excess = max(excess, model[CUT] / (4 * model[NOISE] + TOLERANCE * scale + negligible))
    return excess ** (1 / (ORDER + 1)) if excess > 1e-4 else 0.0


@inlined
def note_scales(scales: Floats, tape: Tape, work: Floats) -> None:
    for signal in range(len(scales)):
        model = work[tape.results[signal]]
        scales[signal] = max(scales[signal], abs(model[0]) - model[CUT])


@inlined
def series_order(norm: float, tolerance: float) -> int:
    order = 3
    last_term = norm**3 / 6
    while last_term > tolerance and order < MAX_ORDER:
        order += 1
        last_term *= norm / order
    return order


@inlined
def _measure_far(sizes: Floats, tape: Tape, work: Floats) -> None:
    """How large each signal's polynomial gets, on average, out to _REACH."""
    for signal in range(len(sizes)):
        model = work[tape.results[signal]]
        sizes[signal] = 0.0
        for j in range(int(model[DEGREE]) + 1):
            sizes[signal] += abs(model[j]) * _REACHES[j]


@kernel
def _march(
    stretch: Stretch,
    cursor: Record,
    scales: Floats,
    tape: Tape,
    terms: Terms,
    weights: Floats,
    edges: Floats,
    limits: tuple[float, float],
    sizes: Floats,
    work: Floats,
) -> tuple[int, int]:
    """Fill sub-steps, each as long as the one before suggests, or shorter. Returns their count and order."""
    times = stretch.edges
    models = stretch.models
    span = edges[len(edges) - 1] - edges[0]
    times[0] = cursor.at
    following = cursor.following
    stride = cursor.stride
    substep = 0
    fastest = 0.0
    negligible = negligible_remainder(tape)
    longest, widest = limits
    while substep < len(times) - 1 and following < len(edges):
        a = times[substep]
        edge = edges[following]
        stride = max(min(stride, widest), shortest(a, span))
        b = even_end(a, edge, stride)
        play(tape, a, b, a, work)
        measure_signals(sizes, tape, work)
        rate = weighted_rate(terms, weights, sizes)
        _measure_far(sizes, tape, work)
        far_rate = weighted_rate(terms, weights, sizes)

        # How many times too long the sub-step is: for A, and for the signals' remainders.
        for_a = (b - a) * max(rate, 0.8 * far_rate) / longest
        for_signals = signals_excess(tape, scales, negligible, work)
        if not max(for_a, for_signals) <= 1 and min(stride, b - a) > shortest(a, span):
            stride = (b - a) * max(0.125, 0.9 / larger(for_a, for_signals))
            continue
        if for_signals == math.inf:
            cursor.at = a
            cursor.stuck = Stop.POLE.value
            return 0, 1
        fill_substep(models, substep, b - a, rate, tape, work)
        note_scales(scales, tape, work)
        stride = min(2 * max(stride, b - a), 0.97 * (b - a) / max(for_a, 1.05 * for_signals, TINY))
        fastest = max(fastest, (b - a) * far_rate)
        substep += 1
        following += b == edge
        times[substep] = b

    pad(models, substep)
    cursor.at = times[substep]
    cursor.following = following
    cursor.stride = stride
    cursor.done += substep
    return substep, min(series_order(fastest, TOLERANCE) + top_degree(models), MAX_ORDER)
