"""The first time at which a bound may pass each of a list of levels."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats, Integers
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.rounding import UNIT, up
from ..flow.bands import Band
from ..tube.axes import ABOVE, BELOW, END, START
from ..tube.spread import widened
from .band_ranges import Bands, first_passage
from .row_bounds import ERROR_BOUND, LOWER, Rows


class Levels(NamedTuple):
    places: Integers  # per level: the column (ERROR_BOUND, LOWER or UPPER) and the signal it is held against
    values: Floats


@inlined
def _side_of_tube(out: Band, bands: Bands, side: int, signal: int, substep: int) -> None:
    """As the one signal and sub-step of `out`."""
    polynomial, radius = bands.exact
    lines = bands.lines
    kept = out.polynomial[0]
    for j in range(len(kept)):
        kept[j, 0] = polynomial[signal, j, substep]
    ends = lines[side, START, signal, substep], lines[side, END, signal, substep]
    kept[0, 0], kept[1, 0], out.radius[0, 0] = widened(
        kept[0, 0], kept[1, 0], radius[signal, substep], side, ends
    )


@kernel
def find_crossings(times: Floats, levels: Levels, rows: Rows, good: int, bands: Bands, scratch: Band) -> None:
    """Set each time that is still infinite to the level's first crossing in the first `good` rows.

    A row past a level is looked at closely. If it is then proved within the level after all, the row
    is tightened to it, so that the reported bounds and the crossings always agree.
    """
    edges = rows.edges
    columns = rows.columns
    for k in range(len(times)):
        column = levels.places[k, 0]
        signal = levels.places[k, 1]
        sign = -1.0 if column == LOWER else 1.0
        level = sign * levels.values[k]
        for substep in range(good if times[k] == math.inf else 0):
            if sign * columns[column, signal, substep] <= level:
                continue
            if column == ERROR_BOUND:
                tau = first_passage(bands.error, signal, substep, 1.0, level)
                tau = min(tau, first_passage(bands.error, signal, substep, -1.0, level))
            elif len(bands.lines):
                _side_of_tube(scratch, bands, BELOW if column == LOWER else ABOVE, signal, substep)
                tau = first_passage(scratch, 0, 0, sign, level)
            else:
                tau = first_passage(bands.exact, signal, substep, sign, level)
            if tau == math.inf:
                columns[column, signal, substep] = levels.values[k]
                continue
            a = edges[substep]
            width = edges[substep + 1] - edges[substep]
            times[k] = max(a, a + width * tau - up(4 * UNIT * (abs(a) + width)))
            break
