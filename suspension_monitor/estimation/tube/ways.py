"""The two ways to bound a slow error in a linear tube: see slow_errors.py. `parts` is as in cell_sums.py."""

from __future__ import annotations

import math

from ..._arrays import Floats, Integers
from ..arithmetic.jit import kernel
from ..arithmetic.packs import fill_half, if_less, load_half, store
from ..arithmetic.rounding import up
from .axes import END, START
from .roles import BY_RATE, BY_WIDTH, SLOW, WAY
from .slow_errors import Shifts, shift_reach
from .spread import CLEAR_LEAD


@kernel
def add_shifts(parts: Floats, shifts: Shifts, edges: Floats, first: int, stop: int) -> None:
    """From the shifted states to the true ones, on these lanes."""
    for k in range(len(shifts.table)):
        for i in range(shifts.table.shape[1] - 3):
            for lane in range(first, stop):
                reach = shift_reach(shifts.table[k], i, edges[lane + 1] - shifts.start)
                parts[shifts.owners[k], START, i, lane] += reach
                parts[shifts.owners[k], END, i, lane] += reach


@kernel
def drop_outdone(dropped: Floats, parts: Floats, roles: Integers, lane: int) -> None:
    """A heuristic: give up each error's bound by its width, once that is clearly the wider in every row."""
    for s in range(len(roles)):
        is_outdone = roles[s, SLOW] >= 0 and roles[s, WAY] == BY_WIDTH and not dropped[s]
        for row in range(parts.shape[2] if is_outdone else 0):
            by_rate = 0.0
            for other in range(len(roles)):
                if roles[other, SLOW] == roles[s, SLOW] and roles[other, WAY] == BY_RATE:
                    by_rate += parts[other, END, row, lane]
            is_outdone = is_outdone and CLEAR_LEAD * by_rate <= parts[s, END, row, lane] + 1e-200
        dropped[s] = dropped[s] or is_outdone


@kernel
def keep_narrower(total: Floats, parts: Floats, roles: Integers, ways: Floats) -> None:
    """Clear the parts of each slow error's wider way, and add all that are left to `total`."""
    errors, infinity = 0, fill_half(math.inf)
    for s in range(len(roles)):
        errors = max(errors, roles[s, SLOW] + 1)
    for row in range(total.shape[1]):
        for at in range(0, total.shape[2], len(fill_half(0.0))):
            for error in range(errors):
                ways.fill(0.0)
                for s in range(len(roles)):
                    if roles[s, SLOW] == error:
                        both = load_half(parts, (s, START, row, at)) + load_half(parts, (s, END, row, at))
                        store(ways, (roles[s, WAY], 0), load_half(ways, (roles[s, WAY], 0)) + both)
                first = load_half(ways, (BY_RATE, 0))
                store(ways, (BY_RATE, 0), if_less(first, infinity, first, infinity))
                for s in range(len(roles)):
                    for end in range(2 if roles[s, SLOW] == error else 0):
                        part, none = load_half(parts, (s, end, row, at)), fill_half(0.0)
                        if_second, if_first = (part, none) if roles[s, WAY] == BY_WIDTH else (none, part)
                        kept = if_less(
                            load_half(ways, (BY_WIDTH, 0)), load_half(ways, (BY_RATE, 0)), if_second, if_first
                        )
                        store(parts, (s, end, row, at), kept)
            for end in range(2):
                line = load_half(total, (end, row, at))
                for s in range(len(roles)):
                    line += load_half(parts, (s, end, row, at))
                store(total, (end, row, at), up(line))
