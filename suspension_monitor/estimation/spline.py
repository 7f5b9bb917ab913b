"""The interpolating solution: the cubic Hermite spline through the samples, with slopes f(t_k, x_k)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .jit import kernel
from .mesh import Stretch
from .products import Band, with_outputs
from .rounding import UNIT, up
from .system import LinearSystem, Terms, evaluate
from .tape import Tape

# A coefficient takes up to 6 roundings to form and 18 to move to the sub-step, counting those of the
# two ratios that place it.
_ROUNDING = 24 * UNIT


class Samples(NamedTuple):
    """A numerical solution: strictly increasing times, and one row of states for each."""

    t: Floats
    x: Floats


def spline_band(system: LinearSystem, samples: Samples, stretch: Stretch) -> Band:
    """The interpolating solution and its outputs. No sample time lies strictly inside a sub-step."""
    degree = 3 + max(stretch.models.degrees.tolist())
    lanes = len(stretch.widths)
    band = Band(np.zeros((system.height, degree + 1, lanes)), np.empty((system.height, lanes)))
    first = int(samples.t.searchsorted(stretch.edges[0], "right")) - 1
    slopes = np.empty((4, system.size))
    _fill(band, samples, first, stretch.edges, system.tape, system.terms, slopes, system.tape.workspace())
    return with_outputs(system, stretch, band, 3)


@kernel
def _fill(
    band: Band,
    samples: Samples,
    step: int,
    edges: Floats,
    tape: Tape,
    terms: Terms,
    slopes: Floats,
    work: Floats,
) -> None:
    """On a step of length H, with rise d and slopes m0 and m1 each from its own side,

        s = x_k + H m0 u + (3 d - 2 H m0 - H m1) u^2 + (H m0 + H m1 - 2 d) u^3,   u = (t - t_k)/H.

    A sub-step is u = offset + share tau with offset + share <= 1, so moving there cannot raise the
    sum of magnitudes. An error in a slope moves s by at most 4/27 H times itself.
    """
    t, x = samples
    for lane in range(len(edges) - 1):
        moved_on = edges[lane] >= t[step + 1]
        if moved_on:
            step += 1
        start, end = t[step], t[step + 1]
        if moved_on or lane == 0:
            evaluate(slopes[0], slopes[2], tape, terms, start, start, x[step], work)
            evaluate(
                slopes[1], slopes[3], tape, terms, end, math.nextafter(end, -math.inf), x[step + 1], work
            )
        length = end - start
        offset, share = (edges[lane] - start) / length, (edges[lane + 1] - edges[lane]) / length
        for i in range(slopes.shape[1]):
            rise, left, right = x[step + 1, i] - x[step, i], length * slopes[0, i], length * slopes[1, i]
            square, cube = 3 * rise - 2 * left - right, left + right - 2 * rise
            out = band.polynomial[i]
            out[0, lane] = x[step, i] + offset * (left + offset * (square + offset * cube))
            out[1, lane] = share * (left + offset * (2 * square + 3 * offset * cube))
            out[2, lane] = share * (share * (square + 3 * offset * cube))
            out[3, lane] = share * (share * (share * cube))
            size = 5 * abs(rise) + 4 * abs(left) + 2 * abs(right)
            slope_error = 4 / 27 * (length * (slopes[2, i] + slopes[3, i]))
            band.radius[i, lane] = up(UNIT * abs(x[step, i]) + _ROUNDING * size + slope_error)
