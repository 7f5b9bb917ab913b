"""The table of a stop or a spring."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from ..._readings import record
from ..storage.text import about
from ..tables.adams import SPRING, STOP
from ..tables.axes import data_columns
from ..tables.columns import Table
from ..tables.curve_columns import deflection_columns
from ..tables.sign_statements import statements_in
from ..tables.stroke_words import Stroke, named_stroke
from .curve_rows import in_order, read_curves, require_two_points


def read_deflections(
    path: Path, column: str | int | None, spring_load: Callable[[], float | None] | None = None
) -> tuple[Floats, Floats]:
    """Deflections in rising order (m) and their forces (N). `column` picks one of several forces.

    For a spring, `spring_load` gives the force that it carries at rest.
    """
    table = read_curves(path)
    with about(path):
        if table.format == (STOP if spring_load else SPRING):
            key = "bump_stop or rebound_stop" if spring_load else "spring_curve"
            raise InputError(f"is an {table.format}. Give it as {key}, or name another file.")
        length, force = deflection_columns(table, column)
        if spring_load:
            _require_compression_positive(table, length)
        if len(data_columns(table)) > 2:
            table = table.without_blank_rows((length, force))
        x, f = in_order(table, table.in_si(length, "m"), table.in_si(force, "N"), "deflection")
        require_two_points(x)
        read = [table.describe(length, "deflection", x, "m"), table.describe(force, "force", f, "N")]
        note = ""
        if table.format == SPRING and spring_load and (load := spring_load()):
            rest = _deflection_under(load, x, f)
            x = x - rest
            note = (
                "Adams counts compression from the free length, "
                f"and the car rests at {rest:.6g} m, where the spring carries its {load:.6g} N"
            )
        record(path, len(table), read, note)
    return x, f


def _require_compression_positive(table: Table, length: int) -> None:
    """A spring's curve that counts the other way would be proved upside down."""
    texts = [heading.text for heading in table.headings] + [text for _, text in table.notes + table.comments]
    against = [
        text for text in texts if any(said.positive == Stroke.EXTENSION for said in statements_in(text))
    ]
    name = table.headings[length].text
    if named_stroke(name) == Stroke.EXTENSION and not statements_in(name):
        against.append(name)
    if against:
        raise InputError(
            f"{against[0][:60]!r} makes extension positive, but a spring's deflection and force are both "
            "positive in compression. Negate what counts the other way, and reword that text."
        )


def _deflection_under(load: float, deflection: Floats, force: Floats) -> float:
    if not force[0] < load < force[-1]:
        raise InputError(
            f"its force runs from {force[0]:g} to {force[-1]:g} N, but the spring carries {load:.6g} N "
            "at rest. Give a curve that reaches past that load, or check sprung_mass and motion_ratio."
        )
    below = np.flatnonzero(force < load)[-1]
    above = np.flatnonzero(force > load)[0]
    if not 0 < above - below <= 2:
        raise InputError(
            f"it carries the car's {load:.6g} N at more than one deflection, so the car has no one place of "
            "rest. Give the curve as CSV, with the deflection counted from where the car rests."
        )
    return float(np.interp(load, force[below : above + 1], deflection[below : above + 1]))
