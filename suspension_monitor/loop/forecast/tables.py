"""A model's curves as tables of numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.arithmetic.records import Records, records_of
from ...estimation.flow.system import Curve, LinearSystem, sample
from ...estimation.signals.formulas import ARGUMENT, TIME, Signal, lift, substitute
from ...estimation.signals.recording import record
from ...estimation.signals.tape import play, play_value
from ...estimation.tube.channels import Width
from ...estimation.tube.secants import knots_of
from .motion import ForceTable


class Tabled(NamedTuple):
    """A force with a row for each level. It adds itself, times its `direction`, to the model's rows."""

    argument: int
    direction: Floats
    knots: Floats
    levels: Floats
    forces: Floats
    level: str = ""  # the input, or a state
    band: Width = Width()
    level_width: float = 0.0


def bends(system: LinearSystem) -> list[Floats]:
    """For each curve, where its argument meets a knot, and one place past them on either side."""
    tape = system.tape
    work = tape.workspace()
    knots = knots_of(system, 0.0)
    play(tape, 0.0, 0.0, 0.0, work)
    found = []
    for index, (curve, lines) in enumerate(zip(system.curves, tape.curves, strict=True)):
        work[lines.argument_line, 0] = 0.0
        play_value(tape, index, work)
        own = knots[knots["curve"] == index]
        places = np.r_[0.0, (own["place"] - work[own["line"], 0]) / own["gain"]]
        low = curve.low if math.isfinite(curve.low) else places.min() - 1
        high = curve.high if math.isfinite(curve.high) else places.max() + 1
        found.append(np.unique(np.r_[low, places[(low < places) & (places < high)], high]))
    return found


def direction_of(curve: Curve, height: int) -> Floats:
    direction = np.zeros(height)
    direction[list(curve.direction)] = [float(gain) for gain in curve.direction.values()]
    return direction


def forces_of(curve: Curve, knots: Floats, marker: Signal, levels: Floats) -> Floats:
    """With each of the levels in the marker's place."""
    formula = substitute(curve.formula, ARGUMENT, TIME)
    rows = [substitute(formula, marker, lift(level)) for level in levels.tolist()]
    return sample(record(rows)[0], knots)[0].T


def packed(tables: Sequence[Tabled], columns: dict[str, int]) -> tuple[Records, Floats]:
    """Their records and their numbers. `columns` are those of the inputs and the states."""
    rows = []
    numbers: list[float] = []
    for table in tables:
        first = len(numbers)
        numbers += [*table.knots, *table.levels, *table.forces.ravel()]
        row = {
            "first_knot": first,
            "knots": len(table.knots),
            "first_level": first + len(table.knots),
            "levels": len(table.levels),
            "first_force": first + len(table.knots) + len(table.levels),
            "column": columns.get(table.level, -1),
            "band_absolute": table.band.absolute,
            "band_share": table.band.share,
            "level_width": table.level_width,
        }
        rows.append(row)
    return records_of(ForceTable, rows), np.array(numbers, float)
