"""Proved ranges of a band on each sub-step, and the first time at which it may pass a level."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.arena import Arena, empty
from ..arithmetic.jit import chaining, inlined, kernel
from ..arithmetic.packs import PACK, Pack, fill_slim, highest_of, if_less, load_as, store, total
from ..arithmetic.rounding import HUGE, UNIT, up
from ..flow.bands import Band
from ..tube.axes import ABOVE, BELOW, END, START


class Grid(NamedTuple):
    is_fine: bool  # picks the degree at which a polynomial is cut
    cells: int  # a power of two


class Bands(NamedTuple):
    """What limits are held against."""

    exact: Band
    error: Band
    lines: Floats  # of the tube around `exact`, as in a `Spread`; empty where there is none


class Ranges(NamedTuple):
    """Per signal and sub-step."""

    low: Floats  # the signal stays between these two
    high: Floats
    dip: Floats  # somewhere it is at most this ...
    peak: Floats  # ... and somewhere at least this


class BandRanges(NamedTuple):
    """Those of each of the `Bands`. The tube holds the exact solution, and shares its dip and peak."""

    exact: Ranges
    error: Ranges
    tube: Ranges


# A tube has short sub-steps, and is not tight enough to gain from the fine setting.
_FINE_DEGREE = 11
_COARSE_DEGREE = 7
FINE = Grid(True, 32)
COARSE = Grid(False, 8)
# The error of a solver's own interpolant swings more often within a step than the spline's does.
INTERPOLANT_CELLS = 256
_ROUGH = 2.0**-7
_FINEST = 2.0**-40
_MOST_TRIALS = 4000


@chaining
def new_ranges(arena: Arena, shape: tuple[int, int]) -> Ranges:
    return Ranges(empty(arena, shape), empty(arena, shape), empty(arena, shape), empty(arena, shape))


@kernel
def fill_ranges(
    out: Ranges, tube: Ranges, band: Band, lines: Floats, used: int, grid: Grid, centred: Floats
) -> None:
    """The ranges of the first signals on the `used` sub-steps, and on a coarse grid those of any tube.

    They are infinite where the band is not finite. `centred` is scratch: `arena_to_centre`.
    """
    for signal in range(len(out.low)):
        if band.polynomial.shape[1] <= 2:
            takes_all = True
        elif grid.is_fine:
            takes_all = _of_signal(
                out, tube, band, lines[:0], signal, used, _FINE_DEGREE, grid.cells, centred
            )
        else:
            takes_all = _of_signal(out, tube, band, lines, signal, used, _COARSE_DEGREE, grid.cells, centred)
        if takes_all:  # high powers that count also swing often, so the grid is finer
            degree = (band.polynomial.shape[1] - 1) | 1
            _of_signal(out, tube, band, lines, signal, used, degree, 4 * grid.cells, centred)


@inlined
def arena_to_centre(count: int) -> int:
    """For polynomials with this many coefficients."""
    return PACK * max(count + 1, _FINE_DEGREE + 1)


@inlined
def _of_signal(
    out: Ranges,
    tube: Ranges,
    band: Band,
    lines: Floats,
    signal: int,
    used: int,
    degree: int,
    cells: int,
    centred: Floats,
) -> bool:
    """Cut the polynomial at an odd `degree`, centre it, and evaluate it on a grid.

    Between two grid points, a function with |P''| <= K is within K w^2/8 of its chord, where w is the
    cell's width. So the grid's extremes plus that term bound it everywhere. If |P'| at the centre is
    at least K/2, P is monotone and its extremes are at the ends. A tube's side is P plus a straight line,
    and has the same K. Returns whether the powers that were cut off are too large to be a margin.
    """
    # Up to 2 roundings a degree to centre and 2 to evaluate, and 4 to add the margins. A line adds up to 8:
    # one in each of its ends, one each to form its middle and its slope, and the sums with P.
    rounding = (4 * degree + 4) * UNIT
    line_rounding = (4 * degree + 12) * UNIT
    zero = fill_slim(0.0)
    infinity = fill_slim(math.inf)
    huge = fill_slim(HUGE)
    step = len(zero)
    cell = 1 / cells
    has_tube = len(lines) > 0
    peaks = rests = zero
    for at in range(0, used, step):
        size, rest = _centre(centred, band.polynomial, degree, signal, at)
        curvature = zero  # K: at least |P''| within 1/2 of the centre
        distance = 1.0
        for j in range(2, degree + 1):
            curvature = curvature + j * (j - 1) * distance * abs(load_as(zero, centred, (j * step,)))
            distance *= 0.5
        middle = load_as(zero, centred, (0,))
        slope = load_as(zero, centred, (step,))
        bulge = _bulge(slope, curvature, cell)
        below, fall, below_size = _line(lines, BELOW, signal, at) if has_tube else (zero, zero, zero)
        above, rise, above_size = _line(lines, ABOVE, signal, at) if has_tube else (zero, zero, zero)
        low_bulge = _bulge(slope - fall, curvature, cell)
        high_bulge = _bulge(slope + rise, curvature, cell)

        # The grid is symmetric, so P(x) and P(-x) are the even part plus and minus the odd one.
        least = most = lowest = highest = middle
        is_monotone = total(bulge + low_bulge + high_bulge) == 0
        for point in range(cells // 2 if is_monotone else 1, cells // 2 + 1):
            x = point * cell
            even = load_as(zero, centred, ((degree - 1) * step,))
            odd = load_as(zero, centred, (degree * step,))
            for j in range(degree - 3, -1, -2):
                even = even * (x * x) + load_as(zero, centred, (j * step,))
                odd = odd * (x * x) + load_as(zero, centred, ((j + 1) * step,))
            low = even - abs(odd * x)
            high = even + abs(odd * x)
            least = if_less(low, least, low, least)
            most = if_less(most, high, high, most)
            if has_tube:
                low = even - abs((odd - fall) * x)
                high = even + abs((odd + rise) * x)
                lowest = if_less(low, lowest, low, lowest)
                highest = if_less(highest, high, high, highest)

        peak = if_less(most, -1.0 * least, -1.0 * least, most)
        peaks = if_less(peaks, peak, peak, peaks)
        rests = if_less(rests, rest, rest, rests)
        # Outer bounds take the margin and the bulge. Inner ones are grid values, and take only the margin.
        radius = load_as(zero, band.radius, (signal, at)) + rest
        margin = radius + rounding * size
        scale = size + margin
        store(out.low, (signal, at), if_less(scale, huge, least - up(margin + bulge), -1.0 * infinity))
        store(out.high, (signal, at), if_less(scale, huge, most + up(margin + bulge), infinity))
        store(out.dip, (signal, at), if_less(scale, huge, least + up(margin), infinity))
        store(out.peak, (signal, at), if_less(scale, huge, most - up(margin), -1.0 * infinity))
        if has_tube:
            lowest = lowest - below - up(radius + line_rounding * (size + below_size) + low_bulge)
            highest = highest + above + up(radius + line_rounding * (size + above_size) + high_bulge)
            store(tube.low, (signal, at), if_less(scale + below_size, huge, lowest, -1.0 * infinity))
            store(tube.high, (signal, at), if_less(scale + above_size, huge, highest, infinity))
    return highest_of(rests) > _ROUGH * highest_of(peaks)


@inlined
def _bulge(slope: Pack, curvature: Pack, cell: float) -> Pack:
    """Nothing where P is monotone. Without any curvature it is straight, but for an underflow."""
    zero = fill_slim(0.0)
    bulge = if_less(abs(slope), 0.5 * up(curvature), up(curvature) * (0.125 * cell * cell), zero)
    return if_less(zero, curvature, bulge, zero)


@inlined
def _line(lines: Floats, side: int, signal: int, at: int) -> tuple[Pack, Pack, Pack]:
    """Its middle, its slope, and the sizes of its ends."""
    like = fill_slim(0.0)
    start = load_as(like, lines, (side, START, signal, at))
    end = load_as(like, lines, (side, END, signal, at))
    return 0.5 * (start + end), end - start, abs(start) + abs(end)


@inlined
def _centre(centred: Floats, polynomial: Floats, degree: int, signal: int, at: int) -> tuple[Pack, Pack]:
    """Load the coefficients up to `degree`, centred on tau = 1/2. Returns their size, and the rest's."""
    zero = fill_slim(0.0)
    size = fill_slim(0.0)
    rest = fill_slim(0.0)
    count = polynomial.shape[1]
    step = len(zero)
    for j in range(degree + 1, count):
        rest += abs(load_as(zero, polynomial, (signal, j, at)))
    for j in range(degree + 1):
        coefficient = load_as(zero, polynomial, (signal, j, at)) if j < count else zero
        size += abs(coefficient)
        store(centred, (j * step,), coefficient)
    for first in range(degree if count > 1 else 0):
        carried = load_as(zero, centred, (degree * step,))
        for j in range(degree - 1, first - 1, -1):
            carried = load_as(zero, centred, (j * step,)) + 0.5 * carried
            store(centred, (j * step,), carried)
    return size, rest


@kernel
def first_passage(band: Band, signal: int, substep: int, sign: float, level: float) -> float:
    """A tau before which sign * signal is proved to be at most `level`; inf if that holds throughout.

    March from 0. With P'' <= K, a step d from tau is safe if P + max(0, P' d + K d^2/2) is within the
    level. Steps are multiples of _FINEST, so tau is exact.
    """
    polynomial = band.polynomial[signal]
    top = len(polynomial) - 1
    size = 0.0
    speed = 0.0  # at least |P'|
    curvature = 0.0  # K
    for j in range(top + 1):
        term = abs(polynomial[j, substep])
        size += term
        speed += j * term
        curvature += j * (j - 1) * term
    # Horner's rule rounds twice a degree, in the value and in the slope; the sums below, four times.
    margin = band.radius[signal, substep] + (2 * top + 4) * UNIT * (size + speed + curvature)
    tau = 0.0
    stride = 1.0
    for _ in range(_MOST_TRIALS):
        value = 0.0
        slope = 0.0
        for j in range(top, -1, -1):
            slope = slope * tau + value
            value = value * tau + sign * polynomial[j, substep]
        stride = min(2 * stride, 1 - tau)
        while stride >= _FINEST:
            if value + up(margin + max(0.0, stride * (slope + 0.5 * curvature * stride))) <= level:
                break
            stride = math.floor(0.5 * stride / _FINEST) * _FINEST
        if stride < _FINEST:
            break
        tau += stride
        if tau == 1:
            return math.inf
    return tau
