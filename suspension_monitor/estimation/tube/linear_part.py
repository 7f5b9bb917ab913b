"""The linear system that the deviation d obeys on one step: d' = A d + B w, and the rows are C d + D w.

B and D have a column for each source. The rows begin with the states themselves.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arithmetic.arena import copy_into
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.packs import QUAD, fill_quad, if_less, load_quad, store
from ..arithmetic.records import Records, records_of
from ..arithmetic.rounding import COEFFICIENT_ERROR, TINY, UNIT, up
from ..flow.mesh import Models
from ..flow.system import FORCING, LinearSystem, Term, folded
from .chords import Part, magnitude_of, signal_chord
from .columns import IntervalMatrix, new_interval_matrix
from .sources import Description


class Entry:
    """A term of [A B] or [C D] whose signal is not 1."""

    is_slope: bool
    row: int
    column: int
    signal: int
    coefficient: float


class LinearPart(NamedTuple):
    """Each radius has `spare` times its entry's size beyond what it needs: see step.py."""

    slopes: IntervalMatrix  # [A B]
    rows: IntervalMatrix  # [C D]


class Template(NamedTuple):
    """What a `LinearPart` is made from, for each cell of the parameter ranges."""

    constant: LinearPart
    entries: Records
    share: float  # of a term's size; it pays for its coefficient, its sum with others, and the spare


def spare(size: int) -> float:
    return (2 * size + 16) * UNIT


def new_linear_part(system: LinearSystem, sources: int, *cells: int) -> LinearPart:
    columns = system.size + sources
    slopes = new_interval_matrix(*cells, columns, system.size)
    return LinearPart(slopes, new_interval_matrix(*cells, columns, system.height))


def template_of(
    system: LinearSystem, cells: Sequence[tuple[Sequence[Term], Sequence[Description]]]
) -> Template:
    """For each cell's own terms and sources."""
    lists = [_entries_of(system, terms, sources) for terms, sources in cells]
    places = [[(each["is_slope"], each["row"], each["column"]) for each in entries] for entries in lists]
    most_terms = max(np.unique(each, axis=0, return_counts=True)[1].max() for each in places)
    share = COEFFICIENT_ERROR + (most_terms + len(system.curves) + 6) * UNIT + spare(system.size)
    constant = new_linear_part(system, len(cells[0][1]), len(cells))
    for cell, entries in enumerate(lists):
        for entry in entries:
            if not entry["signal"]:
                matrix = constant.slopes if entry["is_slope"] else constant.rows
                place = cell, entry["column"], entry["row"]
                matrix.middle[place] += entry["coefficient"]
                matrix.radius[place] += up(share * abs(entry["coefficient"]))
    varying = [[entry for entry in entries if entry["signal"]] for entries in lists]
    most = max(map(len, varying))
    padded = [entry for entries in varying for entry in [*entries, *[{}] * (most - len(entries))]]
    return Template(constant, records_of(Entry, padded).reshape(len(cells), most), float(share))


def _entries_of(system: LinearSystem, terms: Sequence[Term], sources: Sequence[Description]) -> list[dict]:
    size = system.size
    placed = [(term.column, term) for term in terms if term.column != FORCING]
    placed += [(size + s, term) for s, source in enumerate(sources) for term in source.channel.direction]
    entries = [
        {
            "is_slope": term.row < size,
            "row": term.row,
            "column": column,
            "signal": system.signals[term.signal],
            "coefficient": float(term.coefficient),
        }
        for column, term in ((column, folded(term)) for column, term in placed)
        if term.coefficient
    ]
    readings = [(i, i, 1.0) for i in range(size)]
    readings += [
        (i, size + s, gain) for s, source in enumerate(sources) for i, gain in enumerate(source.shift)
    ]
    return entries + [
        {"is_slope": False, "row": row, "column": column, "signal": 0, "coefficient": gain}
        for row, column, gain in readings
        if gain
    ]


@inlined
def enclose(linear: LinearPart, template: Template, cell: int, models: Models, part: Part) -> None:
    """Without the curves."""
    constant = template.constant
    copy_into(linear.slopes.middle, constant.slopes.middle[cell])
    copy_into(linear.slopes.radius, constant.slopes.radius[cell])
    copy_into(linear.rows.middle, constant.rows.middle[cell])
    copy_into(linear.rows.radius, constant.rows.radius[cell])
    signal = 0
    middle = 0.0
    radius = 0.0
    for k in range(template.entries.shape[1]):
        entry = template.entries[cell, k]
        if not entry.signal:  # padding
            break
        if entry.signal != signal:
            signal = entry.signal
            chord = signal_chord(models, signal, part)
            middle = 0.5 * chord.start + 0.5 * chord.end
            radius = up(
                0.5 * abs(chord.end - chord.start) + chord.radius + template.share * magnitude_of(chord)
            )
        matrix = linear.slopes if entry.is_slope else linear.rows
        matrix.middle[entry.column, entry.row] += entry.coefficient * middle
        matrix.radius[entry.column, entry.row] += abs(entry.coefficient) * radius + TINY


@inlined
def feed_back(
    matrix: IntervalMatrix, column: int, source_column: int, factor: float, factor_radius: float
) -> None:
    """Add the source's column, times a factor within its radius, to another column."""
    zero = fill_quad(0.0)
    for at in range(0, matrix.middle.shape[1], QUAD):
        middle = load_quad(matrix.middle, (source_column, at))
        radius = load_quad(matrix.radius, (source_column, at))
        added = up(abs(middle) * factor_radius + radius * (abs(factor) + factor_radius))
        store(matrix.middle, (column, at), load_quad(matrix.middle, (column, at)) + factor * middle)
        store(
            matrix.radius,
            (column, at),
            load_quad(matrix.radius, (column, at)) + if_less(zero, radius, added, zero),
        )


@kernel
def close_loop(linear: LinearPart, source_column: int, argument: int, least: float, most: float) -> None:
    """Let a source's input also hold its argument's row, times any gain from `least` to `most`.

    No curve acts on an argument. The share in the argument's radius pays for the products.
    """
    gain = 0.5 * least + 0.5 * most
    gain_radius = up(0.5 * (most - least) + UNIT * abs(gain))
    for column in range(len(linear.rows.middle) if least != 0 or most != 0 else 0):
        entry = linear.rows.middle[column, argument]
        radius = linear.rows.radius[column, argument]
        if radius != 0:
            factor_radius = up(abs(gain) * radius + gain_radius * (abs(entry) + radius))
            feed_back(linear.slopes, column, source_column, gain * entry, factor_radius)
            feed_back(linear.rows, column, source_column, gain * entry, factor_radius)
