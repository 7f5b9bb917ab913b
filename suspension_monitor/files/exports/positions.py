"""A car's solution that holds its positions, but not their velocities."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from .solutions import no_column_for, read_solution

POSITIONS_ALONE = (
    "The solution has no velocities, so they are the slopes of a cubic spline through its positions. "
    "The error of "
    "a position is that of this spline, and at the samples the solver's own. "
    "The errors of the velocities, and of "
    "the forces and accelerations, are the spline's and not the solver's."
)


def read_car_solution(
    path: Path, units: Mapping[str, str], x0: Floats, columns: Mapping[str, str]
) -> tuple[Floats, Floats, list[str]]:
    """`units` are those of the states, in which each velocity follows its position. Remarks come last."""
    states = list(units)
    speeds = [k for k, name in enumerate(states) if units[name].endswith("/s")]
    try:
        return *read_solution(path, states, columns, units), []
    except InputError as error:
        lacks_one = error.problem.startswith(tuple(map(no_column_for, _at(states, speeds))))
        if not lacks_one or columns.keys() & _at(states, speeds):
            raise
    kept = [k for k in range(len(states)) if k not in speeds]
    t, given = read_solution(path, _at(states, kept), columns, units)
    x = np.zeros((len(t), len(states)))
    x[:, kept] = given
    x[:, speeds] = _slopes(t, x[:, np.subtract(speeds, 1)], x0[speeds], path)
    return t, x, [POSITIONS_ALONE]


def _at(names: Sequence[str], places: Sequence[int]) -> list[str]:
    return [names[k] for k in places]


def _slopes(t: Floats, positions: Floats, first: Floats, path: Path) -> Floats:
    from scipy.interpolate import CubicSpline

    times, rows = np.unique(t, return_index=True)
    if len(times) < 4:
        raise InputError(
            "has no velocities, and too few rows to find them from. Export them too.", file=str(path)
        )
    return CubicSpline(times, positions[rows], bc_type=((1, first), "not-a-knot"))(t, 1)
