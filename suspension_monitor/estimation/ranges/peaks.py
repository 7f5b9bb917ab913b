"""A closer look at the sub-steps whose range passes a level: the grid alone would miss a shallow crossing."""

from __future__ import annotations

import math

from ..arithmetic.jit import inlined, kernel
from ..arithmetic.rounding import UNIT, up
from ..flow.bands import Band
from .band_ranges import BandRanges, Bands
from .crossings import Levels
from .row_bounds import ERROR_BOUND, LOWER, UPPER

# A peak is found to this share of its distance from the level, or to its rounding.
_SHARE = 2.0**-10
# The narrowest cell, and that for the rest of a sub-step once a very flat peak has used up its trials.
_FINEST = 2.0**-30
_HASTY = 2.0**-10
_MOST_TRIALS = 4000


@kernel
def sharpen(levels: Levels, substeps: int, bands: Bands, ranges: BandRanges) -> None:
    """Narrow the exact and error ranges, wherever that could raise what is reached near or past a level."""
    for k in range(len(levels.values)):
        column = levels.places[k, 0]
        signal = levels.places[k, 1]
        found = ranges.error if column == ERROR_BOUND else ranges.exact
        band = bands.error if column == ERROR_BOUND else bands.exact
        level = -levels.values[k] if column == LOWER else levels.values[k]
        best = -math.inf
        for side in range(1 if column == UPPER else 0, 1 if column == LOWER else 2):
            sign = 2.0 * side - 1
            outer = found.high if side else found.low
            inner = found.peak if side else found.dip
            for substep in range(substeps):
                bound = sign * outer[signal, substep]
                reached = sign * inner[signal, substep]
                if not level < bound < math.inf:
                    continue
                best = max(best, reached)
                if bound - 2 * band.radius[signal, substep] > best + _SHARE * abs(best - level):
                    least, most = peak(band, signal, substep, sign, level)
                    outer[signal, substep] = sign * min(bound, most)
                    inner[signal, substep] = sign * max(reached, least)
                    best = max(best, least)


@inlined
def peak(band: Band, signal: int, substep: int, sign: float, level: float) -> tuple[float, float]:
    """Bounds from both sides on the largest value of sign * signal on a sub-step where the band is finite.

    Cells tile the sub-step. With |P''| <= K, P is at most its larger end value plus K w^2/8 on one of width
    w. K is |P''| at the cell's end plus w times a bound on the third derivative. A cell is halved while
    that gives well more than every value seen. Its ends are multiples of _FINEST, so they are exact.
    """
    polynomial = band.polynomial[signal]
    top = len(polynomial) - 1
    size = 0.0
    second = 0.0  # at least |P''| on the sub-step
    third = 0.0  # likewise for the third derivative
    for j in range(top + 1):
        term = abs(polynomial[j, substep])
        size += term
        second += j * (j - 1) * term
        third += j * (j - 1) * (j - 2) * term
    # Horner's rule rounds twice a degree, also for P''; adding the bulge and the margin, four times at most.
    share = (2 * top + 4) * UNIT
    rounding = share * size
    left = seen = most = sign * polynomial[0, substep]
    tau = 0.0
    width = 1.0
    trials = 0
    while tau < 1:
        end = min(tau + width, 1.0)
        # P, P' and P'' at the cell's end, each from the last value of the one before.
        right = 0.0
        slope = 0.0
        bend = 0.0
        for j in range(top, -1, -1):
            bend = bend * end + 2 * slope
            slope = slope * end + right
            right = right * end + sign * polynomial[j, substep]
        seen = max(seen, right)
        trials += 1
        curvature = min(second, abs(bend) + share * second + width * third)
        highest = max(left, right) + up(0.125 * curvature * width * width)
        narrowest = _FINEST if trials < _MOST_TRIALS else _HASTY
        if width > narrowest and highest > seen + max(rounding, _SHARE * abs(seen - level)):
            width *= 0.5
        else:
            tau = end
            left = right
            most = max(most, highest)
            width *= 2
    margin = up(band.radius[signal, substep] + rounding)
    return seen - margin, most + margin
