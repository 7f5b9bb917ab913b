"""A curve F along a polynomial: its argument as a Taylor model, and how far F is from a straight line."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.rounding import COEFFICIENT_ERROR, UNIT, up
from ..flow.bands import Band
from ..flow.mesh import Models
from ..flow.system import LinearSystem, Terms
from ..signals.tape import Tape, play, play_slope
from ..signals.taylor import CUT, DEGREE, NOISE, ORDER, add, extremes, magnitude, multiply, tidy

_FAR = 1e3  # how far from 0 the slopes of a curve are looked at


class CurveBounds(NamedTuple):
    """For each curve. The first two are fixed, and the rest are scratch for one sub-step."""

    directions: Floats  # curve, state: at least |b|
    domains: Floats  # curve; lowest, highest
    gaps: Floats
    misfits: Floats
    deltas: Floats
    guesses: Floats  # of sup |c r|
    travels: Floats  # at least the distance that c z travels


@kernel
def load_row(model: Floats, terms: Terms, row: int, states: Band, substep: int) -> float:
    """Make the model a polynomial Y without remainder. Returns a bound on |row x - Y| for x in the band.

    The row has constant coefficients and no forcing.
    """
    first = terms.starts[row]
    last = terms.starts[row + 1]
    count = states.polynomial.shape[1]
    size = 0.0
    gap = 0.0
    for j in range(count):
        total = 0.0
        for term in range(first, last):
            part = terms.coefficients[term] * states.polynomial[terms.places[term, 0], j, substep]
            total += part
            size += abs(part)
        if j <= ORDER:
            model[j] = total
        else:
            gap += abs(total)
    for term in range(first, last):
        gap += abs(terms.coefficients[term]) * states.radius[terms.places[term, 0], substep]
    model[DEGREE] = min(count - 1, ORDER)
    model[CUT] = 0.0
    model[NOISE] = 0.0
    tidy(model)
    gap = up(gap + model[CUT] + model[NOISE] + ((last - first) * UNIT + COEFFICIENT_ERROR) * size)
    model[CUT] = 0.0
    model[NOISE] = 0.0
    return gap if gap < math.inf else math.inf


@inlined
def load_argument(tape: Tape, terms: Terms, curve: int, states: Band, substep: int, work: Floats) -> float:
    lines = tape.curves[curve]
    return load_row(work[lines.argument_line], terms, lines.argument_row, states, substep)


@inlined
def widen_argument(tape: Tape, curve: int, reach: float, work: Floats) -> None:
    """Let its model hold all within `reach` of its polynomial. `play_slope` then holds every slope there."""
    work[tape.curves[curve].argument_line, NOISE] = reach if reach < math.inf else math.inf


@np.errstate(all="ignore")
def slope_ranges(system: LinearSystem, t: float) -> Floats:
    """A box of signals with the curves' slopes at this time, far to both sides of 0. The rest is NaN."""
    tape = system.tape
    work = tape.workspace()
    box = np.full((2, len(system.signals)), math.nan)
    play(tape, t, t, t, work)
    for curve in range(len(tape.curves)):
        widen_argument(tape, curve, _FAR, work)
    for curve, lines in enumerate(tape.curves):
        box[:, lines.gain] = extremes(work[play_slope(tape, curve, True, work)])
    return box


@inlined
def argument_gain(tape: Tape, terms: Terms, curve: int, sizes: Floats) -> float:
    """At least the argument, if no state exceeds its size."""
    row = tape.curves[curve].argument_row
    total = 0.0
    for term in range(terms.starts[row], terms.starts[row + 1]):
        total += abs(terms.coefficients[term]) * sizes[terms.places[term, 0]]
    return up(total)


@kernel
def subtract_tangent(out: Floats, tape: Tape, curve: int, work: Floats, scratch: Floats) -> None:
    """After `play_value`, for the last curve of a group: F less the sum of each K Y."""
    lines = tape.curves[curve]
    for member in range(lines.first, curve + 1):
        own = tape.curves[member]
        multiply(scratch, work[tape.results[own.gain]], work[own.argument_line])
        if member == lines.first:
            add(out, work[lines.value_line], scratch, -1.0)
        else:
            add(out, out, scratch, -1.0)


@kernel
def distance(a: Floats, b: Floats, scratch: Floats) -> float:
    """At least sup |a - b|."""
    add(scratch, a, b, -1.0)
    bound = up(magnitude(scratch) + scratch[CUT] + scratch[NOISE])
    return bound if bound < math.inf else math.inf


@inlined
def recall_polynomial(model: Floats, models: Models, signal: int, substep: int) -> None:
    """A signal's polynomial on a sub-step, as a model without remainder."""
    model[DEGREE] = models.degrees[signal]
    model[CUT] = 0.0
    model[NOISE] = 0.0
    for j in range(models.degrees[signal] + 1):
        model[j] = models.coefficients[signal, j, substep]
