"""Proved ranges of a band on each lane, and the first time at which it may pass a level."""

from __future__ import annotations

import math

import numpy as np

from .._arrays import Floats
from .jit import kernel
from .mesh import LANES
from .products import Band
from .rounding import HUGE, UNIT, up

# Per signal and lane: the signal stays within [LOW, HIGH], and somewhere it is at most DIP and at least PEAK.
LOW, HIGH, DIP, PEAK = range(4)

_DEGREE = 11
_CELLS = 32
# Rows of the workspace after the coefficients. Its fixed row length lets the compiler vectorise.
_REST, _SIZE, _LEAST, _MOST = range(_DEGREE + 1, _DEGREE + 5)
# Up to 2 roundings a degree to centre and 2 to evaluate, and 4 to add the margins.
_ROUNDING = (4 * _DEGREE + 4) * UNIT
_FINEST = 2.0**-40
_MOST_TRIALS = 4000


def ranges(band: Band, signals: int) -> Floats:
    """LOW, HIGH, DIP and PEAK for the first `signals` signals. Infinite where the band is not finite."""
    out = np.empty((4, signals, band.radius.shape[1]))
    _ranges(out, band, np.empty((_MOST + 1) * LANES))
    return out


@kernel
def _ranges(out: Floats, band: Band, work: Floats) -> None:
    """Cut the polynomial at _DEGREE, centre it, and evaluate it on a grid of _CELLS cells.

    Between two grid points, a function with |P''| <= K is within K w^2/8 of its chord, where w is the
    cell's width. So the grid's extremes plus that term bound it everywhere. If |P'| at the centre is
    at least K/2, P is monotone and its extremes are grid points.
    """
    lanes = out.shape[2]
    for signal in range(out.shape[1]):
        _centre(work, band.polynomial[signal])
        for point in range(_CELLS // 2 + 1):
            x = point / _CELLS
            square = x * x
            for lane in range(lanes):
                even, odd = work[(_DEGREE - 1) * LANES + lane], work[_DEGREE * LANES + lane]
                for half in range(1, (_DEGREE + 1) // 2):
                    even = even * square + work[(_DEGREE - 1 - 2 * half) * LANES + lane]
                    odd = odd * square + work[(_DEGREE - 2 * half) * LANES + lane]
                swing = abs(odd * x)
                least, most = work[_LEAST * LANES + lane], work[_MOST * LANES + lane]
                work[_LEAST * LANES + lane] = even - swing if even - swing < least else least
                work[_MOST * LANES + lane] = even + swing if even + swing > most else most
        for lane in range(lanes):
            curvature, distance = 0.0, 1.0
            for j in range(2, _DEGREE + 1):
                curvature += j * (j - 1) * distance * abs(work[j * LANES + lane])
                distance *= 0.5
            curvature = up(curvature)
            bulge = 0.0 if abs(work[LANES + lane]) >= 0.5 * curvature else curvature * (0.125 / _CELLS**2)
            size = work[_SIZE * LANES + lane]
            margin = band.radius[signal, lane] + work[_REST * LANES + lane] + _ROUNDING * size
            least, most = work[_LEAST * LANES + lane], work[_MOST * LANES + lane]
            if not size + margin < HUGE:
                least, most, margin, bulge = 0.0, 0.0, math.inf, 0.0
            out[LOW, signal, lane], out[HIGH, signal, lane] = (
                least - up(margin + bulge),
                most + up(margin + bulge),
            )
            out[DIP, signal, lane], out[PEAK, signal, lane] = least + up(margin), most - up(margin)


@kernel
def _centre(work: Floats, polynomial: Floats) -> None:
    """Load the coefficients up to _DEGREE, rewritten about tau = 1/2, and the magnitudes of the rest."""
    count, lanes = polynomial.shape
    for lane in range(lanes):
        work[_REST * LANES + lane], work[_SIZE * LANES + lane] = 0.0, 0.0
        work[_LEAST * LANES + lane], work[_MOST * LANES + lane] = math.inf, -math.inf
    for j in range(max(count, _DEGREE + 1)):
        target, total = work[min(j, _DEGREE) * LANES :], work[(_SIZE if j <= _DEGREE else _REST) * LANES :]
        if j < count:
            for lane in range(lanes):
                total[lane] += abs(polynomial[j, lane])
        if j <= _DEGREE:
            for lane in range(lanes):
                target[lane] = polynomial[j, lane] if j < count else 0.0
    for first in range(_DEGREE):
        for j in range(_DEGREE - 1, first - 1, -1):
            pair = work[j * LANES :]
            for lane in range(lanes):
                pair[lane] += 0.5 * pair[LANES + lane]


@kernel
def first_passage(band: Band, signal: int, lane: int, sign: float, level: float) -> float:
    """A tau before which sign * signal is proved to be at most `level`; inf if that holds on the whole lane.

    March from 0. With P'' <= K, a step d from tau is safe if P + max(0, P' d + K d^2/2) is within the
    level. Steps are multiples of _FINEST, so tau is exact.
    """
    polynomial = band.polynomial[signal]
    top = len(polynomial) - 1
    size, speed, curvature = 0.0, 0.0, 0.0
    for j in range(top + 1):
        term = abs(polynomial[j, lane])
        size, speed, curvature = size + term, speed + j * term, curvature + j * (j - 1) * term
    # Horner's rule rounds twice a degree, in the value and in the slope; the sums below, four times.
    margin = band.radius[signal, lane] + (2 * top + 4) * UNIT * (size + speed + curvature)
    tau, stride = 0.0, 1.0
    for _ in range(_MOST_TRIALS):
        value, slope = 0.0, 0.0
        for j in range(top, -1, -1):
            slope = slope * tau + value
            value = value * tau + sign * polynomial[j, lane]
        if not value + up(margin) <= level:
            break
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
