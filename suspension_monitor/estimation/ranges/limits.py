"""Limits as levels for the bounds to be held against, and the status that follows."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats, Integers
from ..arithmetic.jit import inlined, kernel
from ..tube.axes import END, START
from .row_bounds import ERROR_BOUND, ERROR_FLOOR, LOWER, REACHED_HIGH, REACHED_LOW

# Statuses, as the exported library numbers them. Zero is the safe side, so cleared memory grants nothing.
UNKNOWN = 0
CRITICAL = 1
WARNING = 2
OK = 3
# A threshold's figures are a row of doubles, as Python reads them for every result.
VALUE = 0
WARN_AT = 1  # the share of the way to the value at which the warning begins
BASE = 2  # where that way begins; NaN for the signal's value at the start


class Limits(NamedTuple):
    """Threshold k has level 2k, itself, and level 2k + 1, where its warning begins."""

    places: Integers  # per level: the column (ERROR_BOUND, LOWER or UPPER) and the signal it is held against
    figures: Floats  # per threshold
    signals: int  # how many rows are reported
    sources: int  # how many may be blamed


@inlined
def warning_level(limits: Limits, k: int, base: float) -> float:
    value = limits.figures[k, VALUE]
    warn_at = limits.figures[k, WARN_AT]
    early = base + warn_at * (value - base)
    if warn_at == 1 or not math.isfinite(early):
        return value
    return max(value, early) if limits.places[2 * k, 0] == LOWER else min(value, early)


@inlined
def is_confirmed(limits: Limits, k: int, extremes: Floats) -> bool:
    """Whether the nominal model is proved to cross the threshold."""
    column = limits.places[2 * k, 0]
    signal = limits.places[2 * k, 1]
    value = limits.figures[k, VALUE]
    if column == LOWER:
        return extremes[REACHED_LOW, signal] < value
    return extremes[ERROR_FLOOR if column == ERROR_BOUND else REACHED_HIGH, signal] > value


@inlined
def first_violation(crossings: Floats) -> float:
    first = math.inf
    for level in range(0, len(crossings), 2):
        first = min(first, crossings[level])
    return first


@inlined
def status_of(limits: Limits, crossings: Floats, extremes: Floats, is_whole: bool) -> int:
    """`is_whole` says that the proof reaches the end of the span."""
    status = OK if is_whole else UNKNOWN
    for k in range(len(limits.figures)):
        if crossings[2 * k] < math.inf if is_whole else is_confirmed(limits, k, extremes):
            return CRITICAL
        if is_whole and crossings[2 * k + 1] < math.inf:
            status = WARNING
    return status


@kernel
def note_blame(
    blame: Floats, limits: Limits, columns: Floats, good: int, lines: Floats, parts: Floats
) -> None:
    """An explanation, not part of any proof: what the margin to each physical limit went to.

    A threshold's row of `blame` has its worst bound so far, and there the error and each source's part.
    """
    for k in range(len(blame)):
        column = limits.places[2 * k, 0]
        signal = limits.places[2 * k, 1]
        worst = -1
        side = 0 if column == LOWER else 1
        for substep in range(good if column != ERROR_BOUND else 0):
            reach = (2 * side - 1) * columns[column, signal, substep]
            if reach > blame[k, 0]:
                blame[k, 0] = reach
                worst = substep
        if worst >= 0:
            blame[k, 1] = columns[ERROR_BOUND, signal, worst]
            width = max(lines[side, START, signal, worst], lines[side, END, signal, worst])
            _share_out(blame[k, 2:], parts[worst, :, signal], width)


@inlined
def _share_out(shares: Floats, parts: Floats, width: float) -> None:
    """The parts, shrunk if they exceed the tube's width, as under a cap. One that is NaN takes the rest."""
    explained = 0.0
    for part in parts:
        explained += 0.0 if math.isnan(part) else part
    factor = max(width, 0.0) / explained if explained > width else 1.0
    for source in range(len(parts)):
        shares[source] = max(width - explained, 0.0) if math.isnan(parts[source]) else factor * parts[source]
