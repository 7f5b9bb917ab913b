"""Enclosures reduced to a few numbers for each signal on each sub-step, and to their extremes so far."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..arithmetic.arena import copy_into
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.packs import QUAD, fill_half, fill_quad, highest_of, if_less, load_as, store
from ..arithmetic.rounding import UNIT, up
from ..error.spline import Samples
from ..flow.bands import Band
from ..flow.exact_solution import Ends
from ..signals.pieces import last_not_after
from .band_ranges import BandRanges

# The columns of a row, which are an axis: a level names the one that it is held against.
VALUE = 0  # of the numerical solution, at the row's end
ERROR_BOUND = 1  # the largest error in the row lies between these two
ERROR_FLOOR = 2
LOWER = 3
UPPER = 4
# The extremes over all rows have the last four of those columns, and then these.
SAMPLE_BOUND = 5  # the largest error at a sample lies between these two
SAMPLE_FLOOR = 6
SAMPLE_GAP = 7  # the widest gap between bound and floor at one sample
REACHED_LOW = 8  # what the nominal solution is proved to reach
REACHED_HIGH = 9


class Rows(NamedTuple):
    edges: Floats
    columns: Floats  # column, signal, row
    at_sample: np.ndarray  # whether each row ends at a sample; within a kernel, as 1 or 0


@inlined
def clear_extremes(extremes: Floats) -> None:
    extremes.fill(0.0)
    for column in (LOWER, REACHED_LOW):
        extremes[column].fill(math.inf)
    for column in (UPPER, REACHED_HIGH):
        extremes[column].fill(-math.inf)


def no_extremes(signals: int) -> Floats:
    clear_extremes(extremes := np.empty((REACHED_HIGH + 1, signals)))
    return extremes


@inlined
def _extreme(so_far: float, values: Floats, sign: float) -> float:
    """The largest, or with a sign of -1 the least. No value is NaN."""
    like = fill_quad(0.0)
    whole = len(values) // QUAD * QUAD
    largest = fill_quad(sign * so_far)
    for at in range(0, whole, QUAD):
        value = sign * load_as(like, values, (at,))
        largest = if_less(largest, value, value, largest)
    extreme = highest_of(largest)
    for k in range(whole, len(values)):
        extreme = max(extreme, sign * values[k])
    return sign * extreme


@kernel
def sum_powers(sums: Floats, sizes: Floats, polynomial: Floats, first: int) -> None:
    """For the signals from `first` on: their values at each sub-step's end, and their sums of |terms|."""
    for signal in range(first, len(sums)):
        for at in range(0, sums.shape[1], len(fill_half(0.0))):
            value = fill_half(0.0)
            size = fill_half(0.0)
            for j in range(polynomial.shape[1] - 1, -1, -1):
                term = load_as(value, polynomial, (signal, j, at))
                value = value + term
                size = size + abs(term)
            store(sums, (signal, at), value)
            store(sizes, (signal, at), size)


@kernel
def fill_rows(columns: Floats, extremes: Floats, values: Floats, ranges: BandRanges) -> int:
    """Fill the columns from the ranges, up to the first row that is not finite. Returns its index."""
    exact, error, tube = ranges
    signals = columns.shape[1]
    good = columns.shape[2]
    for signal in range(signals):
        lost = 0
        for substep in range(good):
            lost += (
                not tube.high[signal, substep] - tube.low[signal, substep] + error.high[signal, substep]
                < math.inf
            )
        for substep in range(good if lost else 0):
            if (
                not tube.high[signal, substep] - tube.low[signal, substep] + error.high[signal, substep]
                < math.inf
            ):
                good = substep
                break
    for signal in range(signals):
        copy_into(columns[VALUE, signal, :good], values[signal, :good])
        copy_into(columns[LOWER, signal, :good], tube.low[signal, :good])
        copy_into(columns[UPPER, signal, :good], tube.high[signal, :good])
        for substep in range(good):
            columns[ERROR_BOUND, signal, substep] = max(
                error.high[signal, substep], -error.low[signal, substep]
            )
        for substep in range(good):
            columns[ERROR_FLOOR, signal, substep] = max(
                error.peak[signal, substep], -error.dip[signal, substep], 0.0
            )
        extremes[REACHED_LOW, signal] = _extreme(
            extremes[REACHED_LOW, signal], exact.dip[signal, :good], -1.0
        )
        extremes[REACHED_HIGH, signal] = _extreme(
            extremes[REACHED_HIGH, signal], exact.peak[signal, :good], 1.0
        )
    return good


@kernel
def bound_at_samples(
    rows: Rows, good: int, extremes: Floats, error: Band, ends: Ends, samples: Samples, sums: Floats
) -> None:
    """Bound the error at each edge that is a sample. There the spline's states are known exactly.

    An output may jump there, so its error is also taken from the start of the sub-step that follows.
    """
    edges, columns, at_sample = rows
    if len(samples.t):
        sum_powers(sums[0], sums[1], error.polynomial, len(ends.value))
    count = error.polynomial.shape[1]
    sample = last_not_after(samples.t, edges[0])
    if len(samples.t) and samples.t[sample] < edges[0]:
        sample += 1
    for substep in range(len(at_sample)):
        at_sample[substep] = False
    for edge in range(good + 1 if good and len(samples.t) else 0):
        if sample == len(samples.t) or samples.t[sample] != edges[edge]:
            continue
        substep = max(edge - 1, 0)
        for signal in range(columns.shape[1]):
            if edge and signal < len(ends.value):
                value = ends.value[signal, substep] - samples.x[sample, signal]
                margin = up(ends.radius[signal, substep] + 2 * UNIT * abs(value))
            else:
                # The polynomial at an end of its sub-step is a sum of up to `count` coefficients.
                value = sums[0, signal, substep] if edge else error.polynomial[signal, 0, 0]
                size = sums[1, signal, substep] if edge else abs(value)
                margin = up(error.radius[signal, substep] + (count + 1) * UNIT * size)
            bound = columns[ERROR_BOUND, signal, substep]
            floor = 0.0
            if margin < math.inf:
                bound = min(abs(value) + margin, bound)
                floor = max(abs(value) - margin, 0.0)
            extremes[SAMPLE_BOUND, signal] = max(extremes[SAMPLE_BOUND, signal], bound)
            extremes[SAMPLE_FLOOR, signal] = max(extremes[SAMPLE_FLOOR, signal], floor)
            extremes[SAMPLE_GAP, signal] = max(extremes[SAMPLE_GAP, signal], bound - floor)
            columns[ERROR_FLOOR, signal, substep] = max(columns[ERROR_FLOOR, signal, substep], floor)
            if edge and signal < samples.x.shape[1]:
                columns[VALUE, signal, substep] = samples.x[sample, signal]
        for signal in range(samples.x.shape[1], columns.shape[1] if 0 < edge < good else 0):
            value = abs(error.polynomial[signal, 0, edge])
            bound = value + up(error.radius[signal, edge] + UNIT * value)
            extremes[SAMPLE_BOUND, signal] = max(
                extremes[SAMPLE_BOUND, signal], min(bound, columns[ERROR_BOUND, signal, edge])
            )
        if edge:
            at_sample[substep] = True
        sample += 1


@kernel
def accumulate(extremes: Floats, columns: Floats, good: int) -> None:
    """Take the first `good` rows into the extremes."""
    for column in range(ERROR_BOUND, UPPER + 1):
        sign = -1.0 if column == LOWER else 1.0
        for signal in range(columns.shape[1]):
            extremes[column, signal] = _extreme(
                extremes[column, signal], columns[column, signal, :good], sign
            )
