"""How large each channel's input is on one sub-step of a linear tube. Some depend on the tube itself."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats, Integers
from ..arithmetic.jit import inlined
from ..arithmetic.rounding import larger, up
from .axes import END, START
from .roles import BY_RATE, BY_WIDTH, SENSED, SLOW, WAY
from .step_memory import Step

_ITERATIONS = 4
_HEADROOM = 1.001
# The rows of the scratch, each with an entry for each set. The first two are the ways.
FEEDBACK = 5
_KNOWN, _SUPREMUM, _DEVIATION = range(2, FEEDBACK)


class Drives(NamedTuple):
    """Set s has |w| <= gains[s] (the line between its bases + the deviation of any row that it senses)."""

    gains: Floats  # set, lane
    bases: Floats  # set, end of the lane, lane
    roles: Integers  # set, role
    dropped: Floats  # per set: whether it is no longer followed. Its supports are then infinite


@inlined
def dot(matrices: Floats, row: int, lane: int, vector: Floats, size: int) -> float:
    result = 0.0
    for j in range(size):
        result += matrices[row, j, lane] * vector[j]
    return result


@inlined
def _own_lane(step: Step, row: int, s: int, lane: int) -> float:
    """The most that a unit of U adds to the row during its own lane."""
    return step.local[row, s, lane] + step.hump[row, s, lane] + step.direct[row, s, lane]


@inlined
def bound_inputs(
    out: Floats,
    work: Floats,
    supports: Floats,
    extents: Floats,
    radii: Floats,
    drives: Drives,
    step: Step,
    at: int,
    lane: int,
    size: int,
) -> None:
    """Fill `out` (set, end of the lane, lane of the pack) with a straight line above each |w|.

    The true suprema obey U <= g + K U with g > 0 and K >= 0, since a channel moves what channels sense.
    Any U with U >= g + K U shows that K contracts, and so is at least the true one. Iterate with a little
    headroom, then check. If the check fails, all are infinite. If it holds, it bounds each sensed deviation.
    """
    (gains, bases, roles, _), inputs = drives, work[_SUPREMUM]
    for s in range(len(roles)):
        inputs[s] = up(gains[s, at + lane] * up(bases[s, START, at + lane])) if roles[s, SENSED] < 0 else 0.0
        work[_DEVIATION, s] = 0.0
    for s in range(len(roles)):
        if roles[s, SENSED] >= 0:
            work[_KNOWN, s] = _known(
                work, supports, extents, radii, roles, step, roles[s, SENSED], lane, size
            )
    holds = False
    for sweep in range(_ITERATIONS + 1):
        holds = True
        for s in range(len(roles)):
            row, cause = roles[s, SENSED], work[_KNOWN, s]
            if row < 0:
                continue
            for other in range(len(roles)):
                if roles[other, SENSED] >= 0:
                    cause += _own_lane(step, row, other, lane) * inputs[other]
            work[_DEVIATION, s] = cause
            cause += larger(bases[s, START, at + lane], bases[s, END, at + lane])
            needed = up(gains[s, at + lane] * up(cause))
            if not needed <= inputs[s]:
                inputs[s], holds = needed * (_HEADROOM + 0.01 * sweep * sweep), False
        if holds:
            break
    for s in range(len(roles)):
        for end in range(2):
            cause = bases[s, end, at + lane] + work[_DEVIATION, s]
            out[s, end, lane] = up(gains[s, at + lane] * up(cause)) if holds else math.inf


@inlined
def _known(
    work: Floats,
    supports: Floats,
    extents: Floats,
    radii: Floats,
    roles: Integers,
    step: Step,
    row: int,
    lane: int,
    size: int,
) -> float:
    """How far the row deviates on this lane, but for what the sensing channels add during it."""
    known = 0.0
    for s in range(len(roles)):
        work[BY_RATE, s], work[BY_WIDTH, s] = 0.0, 0.0
    for s in range(len(roles)):
        near = larger(supports[s, START, row], supports[s, END, row])
        near += dot(step.bend, row, lane, extents[s], size) + dot(step.sweep, row, lane, radii[s], size)
        for j in range(size):
            near += step.curl[row, j, lane] * larger(supports[s, START, j], supports[s, END, j])
        if roles[s, SENSED] < 0:
            near += _own_lane(step, row, s, lane) * work[_SUPREMUM, s]
        if roles[s, SLOW] < 0:
            known += near
        else:
            work[roles[s, WAY], roles[s, SLOW]] += near
    for error in range(len(roles)):
        by_rate, by_width = work[BY_RATE, error], work[BY_WIDTH, error]
        known += by_rate if by_rate < by_width or math.isnan(by_width) else by_width
    return known
