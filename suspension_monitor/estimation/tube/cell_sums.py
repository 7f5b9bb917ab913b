"""What goes into the sets of one cell of a linear tube, and how their lines add up.

`parts` is indexed by set, end of the lane, row and lane. `total` is the same without the set.
"""

from __future__ import annotations

import math

from ..._arrays import Floats, Integers
from ..arithmetic.jit import kernel
from ..arithmetic.packs import fill_half, greater, load_half, store
from ..arithmetic.rounding import larger, up
from ..flow.bands import Band
from ..flow.mesh import REMAINDER, SIZE, Models
from ..flow.stops import Stop
from .axes import ABOVE, BELOW, END, START
from .inputs import Drives
from .parameter_cell import chord
from .roles import IS_CONSTANT, SCALE, SENSED, SOURCE
from .spread import RUNAWAY


@kernel
def fill_drives(
    drives: Drives, own_sizes: Floats, widths: Floats, models: Models, centre: Band, first_order: Floats
) -> None:
    """A free channel senses the centre's row, of `own_sizes`, and its deviation; a parameter, the latter."""
    roles = drives.roles
    for s in range(len(roles)):
        row, scale = roles[s, SENSED], roles[s, SCALE]
        for at in range(0, own_sizes.shape[1], len(fill_half(0.0))):
            supremum = load_half(models.bounds, (SIZE, scale, at)) + load_half(
                models.bounds, (REMAINDER, scale, at)
            )
            store(drives.gains, (s, at), up(widths[s] * supremum))
            early, late = fill_half(0.0), fill_half(0.0)
            if row >= 0 and not roles[s, IS_CONSTANT]:
                start, end, bulge = chord(centre, centre, False, row, at)
                early, late = abs(start) + bulge, abs(end) + bulge
            store(own_sizes, (s, at), greater(early, late))
            store(
                drives.bases,
                (s, START, at),
                up(load_half(first_order, (START, row, at)) + early) if row >= 0 else fill_half(1.0),
            )
            store(
                drives.bases,
                (s, END, at),
                up(load_half(first_order, (END, row, at)) + late) if row >= 0 else fill_half(1.0),
            )


@kernel
def watch(
    total: Floats,
    parts: Floats,
    own_sizes: Floats,
    roles: Integers,
    limits: Floats,
    causes: Floats,
    used: int,
) -> tuple[int, int, int]:
    """The first lane on which a channel feeds on itself or passes its limit, why, and its set; or `used`.

    `causes` keeps the most that each has sensed of anything but the sensing channels.
    """
    for lane in range(used):
        for s in range(len(roles)):
            row, early, late = roles[s, SENSED], 0.0, 0.0
            if row < 0:
                continue
            for other in range(len(roles)):
                if roles[other, SENSED] >= 0:
                    early, late = early + parts[other, START, row, lane], late + parts[other, END, row, lane]
            sensed = larger(total[START, row, lane], total[END, row, lane]) + own_sizes[s, lane]
            causes[s] = max(causes[s], sensed - larger(early, late))
            if not larger(early, late) <= RUNAWAY * causes[s] + 1e-200 and causes[s] < math.inf:
                return lane, Stop.TUBE_DIVERGED.value, s
            if limits[s] < math.inf and not up(sensed) <= limits[s]:
                return lane, Stop.TUBE_PAST_TABLE.value, s
    return used, Stop.GOING.value, 0


@kernel
def take_cell(
    lines: Floats,
    largest_parts: Floats,
    total: Floats,
    parts: Floats,
    centre: Band,
    exact: Band,
    has_ranges: bool,
    is_first: bool,
) -> None:
    """Widen the lines around the `exact` nominal solution, to hold this cell around its `centre`."""
    for row in range(total.shape[1]):
        for at in range(0, total.shape[2], len(fill_half(0.0))):
            early, late, bulge = (
                chord(centre, exact, True, row, at)
                if has_ranges
                else (fill_half(0.0), fill_half(0.0), fill_half(0.0))
            )
            for end in range(2):
                margin, shift = load_half(total, (end, row, at)), late if end == END else early
                margin = up(margin + bulge) if has_ranges else margin
                for side in range(2):
                    line = margin + shift if side == ABOVE else margin - shift
                    store(
                        lines,
                        (side, end, row, at),
                        line if is_first else greater(load_half(lines, (side, end, row, at)), line),
                    )
            for s in range(len(parts)):
                part = greater(load_half(parts, (s, START, row, at)), load_half(parts, (s, END, row, at)))
                store(
                    largest_parts,
                    (s, row, at),
                    part if is_first else greater(load_half(largest_parts, (s, row, at)), part),
                )


@kernel
def assign_blame(blame: Floats, lines: Floats, parts: Floats, roles: Integers, has_ranges: bool) -> None:
    """Parameters come last, and take all that the other sources do not explain."""
    last = len(blame) - 1
    for row in range(lines.shape[2]):
        for at in range(0, lines.shape[3], len(fill_half(0.0))):
            explained = fill_half(0.0)
            for s in range(len(roles)):
                source = roles[s, SOURCE]
                if source >= 0 and not (has_ranges and source == last):
                    share = load_half(blame, (source, BELOW, row, at)) + load_half(parts, (s, row, at))
                    store(blame, (source, BELOW, row, at), share)
                    store(blame, (source, ABOVE, row, at), share)
                    explained += load_half(parts, (s, row, at))
            for side in range(2 if has_ranges else 0):
                width = greater(
                    load_half(lines, (side, START, row, at)), load_half(lines, (side, END, row, at))
                )
                store(blame, (last, side, row, at), greater(width - explained, fill_half(0.0)))
