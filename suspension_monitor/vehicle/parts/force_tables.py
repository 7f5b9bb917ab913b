"""Reading a table of force, as a damper, a stop, a spring or a general model's curve has."""

from __future__ import annotations

import math
from collections.abc import Sized
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from ...estimation.signals.formulas import MAX_TIME, Signal, Table


class Force(NamedTuple):
    """A formula of ARGUMENT, and the range in which it is known."""

    formula: Signal
    low: float = -math.inf
    high: float = math.inf
    band: tuple[float, float] = (0.0, 0.0)  # as a `Curve` has it


def table_column(given: Any, *place: str | int) -> Floats:
    if given is None:
        raise InputError("is missing. Give a list of numbers.", *place)
    try:
        return Table(
            np.arange(len(given) if isinstance(given, Sized) and np.iterable(given) else 2), given
        ).value
    except InputError as error:
        raise InputError(error.problem, *place, *error.keys[1:]) from None


def rising(given: Any, key: str) -> Floats:
    knots = table_column(given, key)
    for row in np.flatnonzero(np.diff(knots) <= 0)[:1]:
        problem = f"must rise, but {knots[row + 1]:g} follows {knots[row]:g}. Sort the rows."
        if knots[row] == knots[row + 1]:
            problem = (
                f"repeats {knots[row]:g}, and there is no proof for a force that jumps with the state. "
                "Use a steep piece instead."
            )
        raise InputError(problem, key, int(row) + 1)
    if np.abs(knots).max() > MAX_TIME:
        raise InputError(f"must lie within {MAX_TIME:g} of zero. Give it in SI units.", key)
    return knots


@np.errstate(all="ignore")
def forces_at(knots: Floats, given: Any, quantity: str, unit: str, *place: int) -> Floats:
    force = table_column(given, "force", *place)
    if len(force) != len(knots):
        problem = f"has {len(force)} values, but {quantity} has {len(knots)}. Give one force for each."
        raise InputError(problem, "force", *place)
    if not max(np.abs(np.diff(force) / np.diff(knots)).max(), np.abs(force).max()) < 1e30:
        raise InputError(f"it or its slope is past 1e30. Give N against {unit}.", "force", *place)
    return force


def dip(knots: Floats, force: Floats, unit: str) -> str | None:
    """The end of a note on a table that is not monotone."""
    for row in np.flatnonzero(np.diff(force) < 0)[:1]:
        return (
            f"is not monotone: its force falls from {force[row]:g} to {force[row + 1]:g} N between "
            f"{knots[row]:g} and {knots[row + 1]:g} {unit}. It is used as given; check those rows."
        )
    return None


def is_sawtooth(force: Floats) -> bool:
    """Whether it turns back again and again, by a tenth of its range in all. A slip or two does not."""
    steps = np.diff(force) * (1 if force[-1] >= force[0] else -1)
    teeth = np.count_nonzero((steps[1:] < 0) & (steps[:-1] >= 0))
    return bool(teeth >= 4 and -steps[steps < 0].sum() > 0.1 * np.ptp(force))
