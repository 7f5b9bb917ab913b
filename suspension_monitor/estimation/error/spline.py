"""The interpolating solution: the cubic Hermite spline through the samples, with slopes f(t_k, x_k)."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.arena import Arena, empty, full
from ..arithmetic.jit import chaining, inlined, kernel
from ..arithmetic.rounding import UNIT, up
from ..flow.bands import Band, apply_rows
from ..flow.mesh import Models, Stretch, padded, top_degree
from ..flow.system import Terms, combine, supply_values
from ..signals.pieces import last_not_after
from ..signals.tape import SPARE_ROWS, Tape, play
from ..signals.taylor import CUT, NOISE, WIDTH

# Multiplied out, each coefficient in `_fill` is a sum of products. The longest way goes through `cube`:
#   4 to form it: the step's length, its product with a slope, and two additions. `square` takes 4 too;
#   9 in its three factors `offset` or `share`, each a quotient of two differences, and so 3 apiece;
#   6 to put them together: three products and three additions in the constant coefficient, four and two
#     in the linear one, and fewer in the others.
# That makes 19, so 5 are spare. The sample x_k meets only the last addition, and is paid for apart.
_ROUNDING = 24 * UNIT
# The ends of a step, as an axis: the sample at that end is the step's own plus this.
_LEFT = 0
_RIGHT = 1


class Samples(NamedTuple):
    """A numerical solution: strictly increasing times, and one row of states for each."""

    t: Floats
    x: Floats


class _Slopes(NamedTuple):
    """f(t_k, x_k) at both ends of a step, each within its error: end, state."""

    values: Floats
    errors: Floats


@chaining
def spline_band(arena: Arena, tape: Tape, terms: Terms, samples: Samples, stretch: Stretch) -> Band:
    """The interpolating solution and its outputs. No sample time lies strictly inside a sub-step."""
    size = samples.x.shape[1]
    height = len(terms.starts) - 1
    substeps = padded(stretch)
    count = 4 + top_degree(stretch.models)
    band = Band(full(arena, (height, count, substeps), 0.0), full(arena, (height, substeps), 0.0))
    slopes = _Slopes(empty(arena, (2, size)), empty(arena, (2, size)))
    _fill(band, samples, stretch, tape, terms, slopes, full(arena, (len(tape.code) + SPARE_ROWS, WIDTH), 0.0))
    apply_rows(arena, band, size, terms, stretch.models, band, size, 3)
    return band


@inlined
def _recall(work: Floats, tape: Tape, models: Models, substep: int, at_end: bool) -> None:
    """Put the signals' values at one end of a sub-step where `play` would have put them."""
    for signal in range(len(tape.results)):
        line = tape.results[signal]
        top = models.degrees[signal] if at_end else 0
        value = 0.0
        for j in range(top + 1):
            value += models.coefficients[signal, j, substep]
        work[line, 0] = value
        work[line, CUT] = models.remainders[signal, substep]
        work[line, NOISE] = top * UNIT * models.sizes[signal, substep]


@kernel
def _fill(
    band: Band, samples: Samples, stretch: Stretch, tape: Tape, terms: Terms, slopes: _Slopes, work: Floats
) -> None:
    """On a step of length H, with rise d and slopes m0 and m1 each from its own side,

        s = x_k + H m0 u + (3 d - 2 H m0 - H m1) u^2 + (H m0 + H m1 - 2 d) u^3,   u = (t - t_k)/H.

    A sub-step is u = offset + share tau with offset + share <= 1, so moving there cannot raise the
    sum of magnitudes. Without x_k, the formula shows that sum to be at most 5 |d| + 4 |H m0| + 2 |H m1|.

    The slopes enter s as H m0 u (1 - u)^2 and -H m1 u^2 (1 - u). Both shapes peak at 4/27, so an error in
    a slope moves s by at most 4/27 H times itself.
    """
    t, x = samples
    edges = stretch.edges
    models = stretch.models
    step = last_not_after(t, edges[0])
    for substep in range(len(edges) - 1):
        moved_on = edges[substep] >= t[step + 1]
        if moved_on:
            step += 1
        start = t[step]
        end = t[step + 1]
        if moved_on or substep == 0:
            last = substep
            while last + 2 < len(edges) and edges[last + 1] < end:
                last += 1
            for side in range(2):
                time = t[step + side]
                if time == (edges[last + 1] if side else edges[substep]) and not len(tape.curves):
                    _recall(work, tape, models, last if side else substep, side == _RIGHT)
                else:
                    play(tape, time, time, math.nextafter(time, -math.inf) if side else time, work)
                    supply_values(tape, terms, x[step + side], work)
                combine(slopes.values[side], slopes.errors[side], tape, terms, x[step + side], work)
        length = end - start
        offset = (edges[substep] - start) / length
        share = (edges[substep + 1] - edges[substep]) / length
        for i in range(x.shape[1]):
            rise = x[step + 1, i] - x[step, i]
            left = length * slopes.values[_LEFT, i]
            right = length * slopes.values[_RIGHT, i]
            square = 3 * rise - 2 * left - right
            cube = left + right - 2 * rise
            out = band.polynomial[i]
            out[0, substep] = x[step, i] + offset * (left + offset * (square + offset * cube))
            out[1, substep] = share * (left + offset * (2 * square + 3 * offset * cube))
            out[2, substep] = share * (share * (square + 3 * offset * cube))
            out[3, substep] = share * (share * (share * cube))
            size = 5 * abs(rise) + 4 * abs(left) + 2 * abs(right)
            slope_error = 4 / 27 * (length * (slopes.errors[_LEFT, i] + slopes.errors[_RIGHT, i]))
            band.radius[i, substep] = up(UNIT * abs(x[step, i]) + _ROUNDING * size + slope_error)
