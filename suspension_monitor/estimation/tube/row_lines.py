"""Each row over one step, between two straight lines: the sum of the sources' own lines.

A set's support is convex along the chord of its rows, so it stays below the chord of its own end values.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.jit import inlined
from ..arithmetic.packs import QUAD, Pack, fill_quad, greater, if_less, load_quad, store
from ..arithmetic.records import Records
from ..arithmetic.rounding import UNIT, up
from .axes import ABOVE, BELOW, END, START
from .columns import new_columns
from .sources import Kind, Way

# In a control cycle, the second way to bound a slow error is dropped once it is this much wider in every row.
_CLEAR_LEAD = 1.2


class Lines(NamedTuple):
    """By source, end of the step and row. The radii are not yet rounded up."""

    middle: Floats
    radius: Floats


class RowLines(NamedTuple):
    carried: Lines  # what the set at the step's start becomes
    driven: Lines  # what the input adds within the step
    bounds: Floats  # side, end, row: how far below and above the nominal solution the row may be
    shares: Floats  # source, row: what each adds to that. An explanation, not a bound
    peak_shares: Floats  # the same over the sub-step so far


def new_row_lines(sources: int, height: int) -> RowLines:
    return RowLines(
        Lines(*new_columns(2, sources, 2, height)),
        Lines(*new_columns(2, sources, 2, height)),
        new_columns(2, 2, height),
        new_columns(sources, height),
        new_columns(sources, height),
    )


@inlined
def set_line(lines: Lines, s: int, radius: float) -> None:
    """The same radius around 0, in every row."""
    for end in range(2):
        for at in range(0, lines.radius.shape[2], QUAD):
            store(lines.middle, (s, end, at), fill_quad(0.0))
            store(lines.radius, (s, end, at), fill_quad(radius))


@inlined
def _both(carried: Floats, driven: Floats, s: int, end: int, at: int) -> Pack:
    return load_quad(carried, (s, end, at)) + load_quad(driven, (s, end, at))


@inlined
def add_up(lines: RowLines, sources: Records, first_row: int) -> None:
    """Fill the bounds and the shares. In each row, a slow error counts by the narrower of its two ways."""
    carried = lines.carried
    driven = lines.driven
    zero = fill_quad(0.0)
    for at in range(first_row, lines.bounds.shape[2], QUAD):
        early = late = early_middle = late_middle = early_by_rate = late_by_rate = middle_sizes = zero
        for s in range(len(sources)):
            own_early = _both(carried.radius, driven.radius, s, START, at)
            own_late = _both(carried.radius, driven.radius, s, END, at)
            if sources[s].kind == Kind.PARAMETER:
                own_early = own_early + abs(_both(carried.middle, driven.middle, s, START, at))
                own_late = own_late + abs(_both(carried.middle, driven.middle, s, END, at))
            elif sources[s].kind == Kind.CURVE:
                first = _both(carried.middle, driven.middle, s, START, at)
                last = _both(carried.middle, driven.middle, s, END, at)
                early_middle = early_middle + first
                late_middle = late_middle + last
                middle_sizes = middle_sizes + abs(first) + abs(last)
            elif sources[s].way == Way.BY_RATE:
                early_by_rate = early_by_rate + own_early
                late_by_rate = late_by_rate + own_late
                own_early = own_late = zero
            elif sources[s].way == Way.BY_WIDTH:
                own_early, own_late = narrower(own_early, own_late, early_by_rate, late_by_rate)
                early_by_rate = late_by_rate = zero
            early = early + own_early
            late = late + own_late
            store(lines.shares, (s, at), greater(own_early, own_late))
        rounding = (len(sources) + 3) * UNIT * middle_sizes
        early = up(early + rounding)
        late = up(late + rounding)
        store(lines.bounds, (BELOW, START, at), early - early_middle)
        store(lines.bounds, (BELOW, END, at), late - late_middle)
        store(lines.bounds, (ABOVE, START, at), early + early_middle)
        store(lines.bounds, (ABOVE, END, at), late + late_middle)


@inlined
def narrower(early: Pack, late: Pack, other_early: Pack, other_late: Pack) -> tuple[Pack, Pack]:
    """Of two lines that both hold, the one with the lower mean. NaN counts as infinite."""
    infinity = fill_quad(math.inf)
    mean = early + late
    other_mean = other_early + other_late
    mean = if_less(mean, infinity, mean, infinity)
    return if_less(other_mean, mean, other_early, early), if_less(other_mean, mean, other_late, late)


@inlined
def narrow_to(bounds: Floats, side: int, at: int, early: Pack, late: Pack) -> None:
    """Take another line for these rows, where that is narrower."""
    early, late = narrower(
        load_quad(bounds, (side, START, at)), load_quad(bounds, (side, END, at)), early, late
    )
    store(bounds, (side, START, at), early)
    store(bounds, (side, END, at), late)


@inlined
def drop_outdone(lines: RowLines, sources: Records, inputs: Records, height: int) -> None:
    """A heuristic: give up an error's bound by its width, once that is clearly the wider in every row."""
    for s in range(len(sources)):
        is_outdone = sources[s].way == Way.BY_WIDTH and not inputs[s].is_dropped
        for row in range(height if is_outdone else 0):
            by_width = lines.carried.radius[s, END, row] + lines.driven.radius[s, END, row]
            is_outdone = _CLEAR_LEAD * lines.shares[s, row] <= by_width + 1e-100
            if not is_outdone:
                break
        if is_outdone:
            inputs[s].is_dropped = True


@inlined
def record_step(out: Floats, lines: RowLines, substep: int, is_first: bool, is_last: bool) -> None:
    """Into a `Spread`'s lines. A sub-step of several steps gets the widest of them at both ends."""
    bounds = lines.bounds
    for side in range(2):
        for row in range(out.shape[2]):
            early = bounds[side, START, row]
            late = bounds[side, END, row]
            if not (is_first and is_last):
                widest = early if is_first else out[side, START, row, substep]
                early = late = max(early, late, widest) if early + late + widest < math.inf else math.inf
            out[side, START, row, substep] = early
            out[side, END, row, substep] = late
    for s in range(len(lines.shares)):
        for at in range(0, bounds.shape[2], QUAD):
            share = load_quad(lines.shares, (s, at))
            store(
                lines.peak_shares,
                (s, at),
                share if is_first else greater(share, load_quad(lines.peak_shares, (s, at))),
            )


@inlined
def record_blame(blame: Floats, lines: RowLines, sources: Records) -> None:
    """Into one sub-step of a `Spread`'s blame."""
    for blamed in range(len(blame)):
        for at in range(0, blame.shape[1], QUAD):
            store(blame, (blamed, at), fill_quad(0.0))
    for s in range(len(sources)):
        blamed = sources[s].blamed
        for at in range(0, blame.shape[1] if blamed >= 0 else 0, QUAD):
            store(blame, (blamed, at), load_quad(blame, (blamed, at)) + load_quad(lines.peak_shares, (s, at)))
