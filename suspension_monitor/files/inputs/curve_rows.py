"""A table's rows as one curve: a single force for each velocity or deflection."""

from __future__ import annotations

from itertools import pairwise
from pathlib import Path

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from ...vehicle.parts.force_tables import is_sawtooth
from ..tables.body import MAX_WORDS
from ..tables.columns import Table
from ..tables.reader import read_table

_NARROWEST_LOOP = 0.002  # as a share of the range of force; less may be rounding
_SHORTEST_SWEEP = 4  # rows, on average; shuffled rows turn back sooner
_ONE_SIDED = 0.8  # the share of a loop's points at which the same branch lies above the other


def read_curves(path: Path) -> Table:
    table = read_table(path)
    if len(table) > MAX_WORDS:
        problem = f"has {len(table):,} rows; the limit for a damper, stop or spring is {MAX_WORDS:,}."
        raise InputError(f"{problem} Give its curve, not a dyno's loops.", file=str(path))
    return table


def in_order(table: Table, axis: Floats, force: Floats, what: str = "velocity") -> tuple[Floats, Floats]:
    """The rows by rising velocity, or by `what` stands in its place, each once."""
    rows = np.argsort(axis, kind="stable")
    _require_no_loop(axis, force, force[rows], what)
    repeats = axis[rows[1:]] == axis[rows[:-1]]
    conflicts = repeats & (force[rows[1:]] != force[rows[:-1]])
    if conflicts.any():
        first, second = rows[conflicts.argmax() :][:2]
        like = ", as a dyno's hysteresis loop or several curves would" if conflicts.sum() > 1 else ""
        raise InputError(
            f"{table.place(first)} and {table.place(second)} give different forces at the same {what}{like}. "
            f"Give one force for each {what}."
        )
    rows = np.delete(rows, np.flatnonzero(repeats) + 1)
    return axis[rows], force[rows]


def require_two_points(axis: Floats) -> None:
    if len(axis) < 2:
        raise InputError("the curve has only one point, or none. Give at least two.")


def is_monotone(values: Floats) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _require_no_loop(axis: Floats, force: Floats, sorted_force: Floats, what: str) -> None:
    if is_monotone(axis):
        return
    width = _loop_width(axis, force)
    if not width and not is_sawtooth(sorted_force):
        return
    found = (
        f"a dyno's hysteresis loop, up to {width:.3g} N wide" if width else "a dyno's loop, or several sweeps"
    )
    peaks = "the dyno's table of peak force against peak velocity, or " if what == "velocity" else ""
    raise InputError(
        f"holds {found}: the {what} goes back and forth, with other forces each way. That is not one curve. "
        f"Give {peaks}the mean of the branches, and cover their gap with `force` under [uncertainty]."
    )


def _loop_width(axis: Floats, force: Floats) -> float:
    """The largest gap between the longest rising and falling runs, if one lies above the other. Else 0."""
    moving = np.flatnonzero(np.diff(axis))
    is_rising = np.diff(axis)[moving] > 0
    turns = [0, *moving[1:][is_rising[1:] != is_rising[:-1]], len(axis) - 1]
    runs = [np.arange(start, end + 1) for start, end in pairwise(turns)]
    if len(axis) < _SHORTEST_SWEEP * len(runs):
        return 0.0
    up = max((run for run in runs if axis[run[-1]] > axis[run[0]]), key=len)
    down = max((run for run in runs if axis[run[-1]] < axis[run[0]]), key=len)[::-1]
    low = max(axis[up[0]], axis[down[0]])
    high = min(axis[up[-1]], axis[down[-1]])
    # A chord cuts a bend. So a gap counts only if each run's own points show it.
    shared = [axis[run][(low < axis[run]) & (axis[run] < high)] for run in (up, down)]
    if min(map(len, shared)) < 2:
        return 0.0
    gaps = [np.interp(at, axis[up], force[up]) - np.interp(at, axis[down], force[down]) for at in shared]
    least = _NARROWEST_LOOP * np.ptp(force)
    is_loop = any(all((side * gap > least).mean() >= _ONE_SIDED for gap in gaps) for side in (1, -1))
    return max(float(np.abs(gap).max()) for gap in gaps) if is_loop else 0.0
