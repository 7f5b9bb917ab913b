"""Enclosures reduced to a few numbers for each signal on each sub-step, and to their extremes so far."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.rounding import UNIT, up
from ..error.spline import Samples
from ..flow.bands import Band
from ..flow.exact_solution import Ends
from ..signals.pieces import last_not_after
from .band_ranges import DIP, HIGH, LOW, PEAK, Ranges

# The columns of a row. The largest error in the row lies between ERROR_FLOOR and ERROR_BOUND.
VALUE, ERROR_BOUND, ERROR_FLOOR, LOWER, UPPER = range(5)
# Extremes over all rows: of the last four columns, then of the error at the samples, and what the
# nominal solution is proved to reach.
SAMPLE_BOUND, SAMPLE_FLOOR, SAMPLE_GAP, REACHED_LOW, REACHED_HIGH = range(5, 10)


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


@kernel
def fill_rows(columns: Floats, extremes: Floats, spline: Floats, ranges: Ranges) -> int:
    """Fill the columns from the ranges, up to the first row that is not finite. Returns its index."""
    exact, error, tube = ranges
    signals, good = columns.shape[1], columns.shape[2]
    for signal in range(signals):
        for lane in range(good):
            if not tube[HIGH, signal, lane] - tube[LOW, signal, lane] + error[HIGH, signal, lane] < math.inf:
                good = lane
                break
    for signal in range(signals):
        lowest, highest = extremes[REACHED_LOW, signal], extremes[REACHED_HIGH, signal]
        for lane in range(good):
            columns[VALUE, signal, lane] = 0.0
            columns[ERROR_BOUND, signal, lane] = max(error[HIGH, signal, lane], -error[LOW, signal, lane])
            columns[ERROR_FLOOR, signal, lane] = max(
                error[PEAK, signal, lane], -error[DIP, signal, lane], 0.0
            )
            columns[LOWER, signal, lane] = tube[LOW, signal, lane]
            columns[UPPER, signal, lane] = tube[HIGH, signal, lane]
            lowest, highest = min(lowest, exact[DIP, signal, lane]), max(highest, exact[PEAK, signal, lane])
        extremes[REACHED_LOW, signal], extremes[REACHED_HIGH, signal] = lowest, highest
        for j in range(spline.shape[1] - 1, -1, -1):
            for lane in range(good):
                columns[VALUE, signal, lane] += spline[signal, j, lane]
    return good


@kernel
def bound_at_samples(
    rows: Rows, good: int, extremes: Floats, error: Band, ends: Ends, samples: Samples
) -> None:
    """Bound the error at each edge that is a sample. There the spline's states are known exactly.

    An output may jump there, so its error is also taken from the start of the lane that follows.
    """
    edges, columns, at_sample = rows
    count, sample = error.polynomial.shape[1], last_not_after(samples.t, edges[0])
    if len(samples.t) and samples.t[sample] < edges[0]:
        sample += 1
    for lane in range(len(at_sample)):
        at_sample[lane] = False
    for edge in range(good + 1 if good else 0):
        if sample == len(samples.t) or samples.t[sample] != edges[edge]:
            continue
        lane = max(edge - 1, 0)
        for signal in range(columns.shape[1]):
            if edge and signal < len(ends.value):
                value = ends.value[signal, lane] - samples.x[sample, signal]
                margin = up(ends.radius[signal, lane] + 2 * UNIT * abs(value))
            else:
                value, size = 0.0, 0.0
                for j in range(count if edge else 1):
                    value, size = (
                        value + error.polynomial[signal, j, lane],
                        size + abs(error.polynomial[signal, j, lane]),
                    )
                margin = up(error.radius[signal, lane] + (count + 1) * UNIT * size)
            bound, floor = columns[ERROR_BOUND, signal, lane], 0.0
            if margin < math.inf:
                bound, floor = min(abs(value) + margin, bound), max(abs(value) - margin, 0.0)
            extremes[SAMPLE_BOUND, signal] = max(extremes[SAMPLE_BOUND, signal], bound)
            extremes[SAMPLE_FLOOR, signal] = max(extremes[SAMPLE_FLOOR, signal], floor)
            extremes[SAMPLE_GAP, signal] = max(extremes[SAMPLE_GAP, signal], bound - floor)
            columns[ERROR_FLOOR, signal, lane] = max(columns[ERROR_FLOOR, signal, lane], floor)
            if edge and signal < samples.x.shape[1]:
                columns[VALUE, signal, lane] = samples.x[sample, signal]
        for signal in range(samples.x.shape[1], columns.shape[1] if 0 < edge < good else 0):
            value = abs(error.polynomial[signal, 0, edge])
            bound = value + up(error.radius[signal, edge] + UNIT * value)
            extremes[SAMPLE_BOUND, signal] = max(
                extremes[SAMPLE_BOUND, signal], min(bound, columns[ERROR_BOUND, signal, edge])
            )
        if edge:
            at_sample[lane] = True
        sample += 1


@kernel
def accumulate(extremes: Floats, columns: Floats, good: int) -> None:
    """Take the first `good` rows into the extremes."""
    for column in range(ERROR_BOUND, UPPER + 1):
        sign = -1.0 if column == LOWER else 1.0
        for signal in range(columns.shape[1]):
            extreme = sign * extremes[column, signal]
            for lane in range(good):
                extreme = max(extreme, sign * columns[column, signal, lane])
            extremes[column, signal] = sign * extreme
