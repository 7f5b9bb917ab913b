"""The first-order part of every motion in one cell of the parameter ranges.

Around the solution z of the cell's centre, write x = z + sum of delta_p S_p + r. The sensitivity S_p
solves the same system, from rest, driven by what parameter p senses along z. So the first-order effect
of a constant parameter is exact, and r is driven only by the start, the free channels, and delta_p
times the deviation of what p senses. That last part is of second order and is treated as free.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats, Integers
from ..arithmetic.jit import chaining, inlined, kernel
from ..arithmetic.packs import Pack, fill_half, load_half, store
from ..arithmetic.room import Room, copy_into, empty, mark, release
from ..arithmetic.rounding import UNIT, up
from ..flow.bands import Band
from ..flow.exact_solution import follow
from ..flow.mesh import GROWTH, NORM, REMAINDER, SIZE, WIDTH, Models, Stretch, padded
from ..flow.step_choice import TOLERANCE, series_order
from ..flow.system import Terms
from ..flow.transitions import Flows, Operator
from .axes import END, START


class Cells(NamedTuple):
    """Each cell has the system of its centre, then that of each sensitivity. Empty without any ranges."""

    starts: Integers  # per system: the fields of its `Terms`, padded
    places: Integers
    pair_of: Integers
    coefficients: Floats  # cell, system, term
    powers: Floats  # per cell: the last two fields of its `Operator`
    rates: Floats
    inflations: Floats  # per cell: by how much its |A| can exceed the nominal one, term by term
    parameters: Integers  # per sensitivity: its set
    tolerance: float  # of their series
    tracks: Floats  # cell, system


@inlined
def chord(band: Band, other: Band, less_other: bool, row: int, at: int) -> tuple[Pack, Pack, Pack]:
    """Both end values of a signal, or of a difference, and how far it can be from the line between them.

    tau^j is within min(1, j (j - 1)/8) of tau. A coefficient rounds once in the difference.
    """
    own, others = band.polynomial.shape[1], other.polynomial.shape[1] if less_other else 0
    count, end, bulge = max(own, others), fill_half(0.0), fill_half(0.0)
    start = load_half(band.polynomial, (row, 0, at))
    for j in range(count):
        coefficient = load_half(band.polynomial, (row, j, at)) if j < own else fill_half(0.0)
        if j < others:
            coefficient -= load_half(other.polynomial, (row, j, at))
        end += coefficient
        bulge += (min(1.0, j * (j - 1) / 8) + (count + 4 + less_other) * UNIT) * abs(coefficient)
    if less_other:
        start, bulge = (
            start - load_half(other.polynomial, (row, 0, at)),
            bulge + load_half(other.radius, (row, at)),
        )
    return start, end, up(bulge + load_half(band.radius, (row, at)))


@inlined
def operator_in(cells: Cells, cell: int, system: int, nominal: Operator) -> Operator:
    terms = Terms(
        cells.starts[system],
        cells.places[system],
        cells.coefficients[cell, system],
        nominal.terms.pairs,
        cells.pair_of[system],
        nominal.terms.pairs_in_a,
    )
    return Operator(terms, nominal.weights, cells.powers[cell], cells.rates[cell])


@chaining
def with_spare_signal(room: Room, stretch: Stretch, tolerance: float) -> Stretch:
    """A copy for the cells: each sets the lanes' norms, and each sensitivity the last signal, DRIVE."""
    (coefficients, bounds, degrees, _), lanes = stretch.models, padded(stretch)
    fastest = 0.0
    for lane in range(lanes):
        fastest = max(fastest, stretch.models.lanes[NORM, lane])
    saved = series_order(fastest, TOLERANCE) - series_order(fastest, max(tolerance, TOLERANCE))
    order = max(stretch.order - saved, 3)
    signals, count = len(degrees), max(coefficients.shape[1], order + 1)
    models = Models(
        empty(room, (signals + 1, count, lanes)),
        empty(room, (2, signals + 1, lanes)),
        empty(room, (signals + 1,)).view(degrees.dtype),
        empty(room, (3, lanes)),
    )
    models.degrees[signals] = order
    for signal in range(signals):
        models.degrees[signal] = degrees[signal]
        for j in range(degrees[signal] + 1):
            copy_into(models.coefficients[signal, j], coefficients[signal, j, :lanes])
        for kind in range(2):
            copy_into(models.bounds[kind, signal], bounds[kind, signal, :lanes])
    return Stretch(stretch.edges, models, order)


@kernel
def inflate(lanes: Floats, nominal: Floats, inflation: float) -> None:
    for lane in range(lanes.shape[1]):
        norm = up(nominal[NORM, lane] * inflation)
        lanes[WIDTH, lane], lanes[NORM, lane] = nominal[WIDTH, lane], norm
        lanes[GROWTH, lane] = up(math.exp(norm)) if norm < 700 else math.inf


@chaining
def add_sensitivity(
    room: Room,
    first_order: Floats,
    width: float,
    operator: Operator,
    stretch: Stretch,
    flows: Flows,
    centre: Band,
    sensed: int,
    track: Floats,
) -> None:
    """Add the line of |delta S| to `first_order`: end of the lane, row, lane."""
    marked = mark(room)
    _drive_by(stretch.models, centre, sensed)
    _add_line(first_order, width, follow(room, operator, stretch, flows, track)[0])
    release(room, marked)


@kernel
def _drive_by(models: Models, centre: Band, row: int) -> None:
    drive = len(models.degrees) - 1
    for at in range(0, centre.radius.shape[1], len(fill_half(0.0))):
        size = fill_half(0.0)
        for j in range(centre.polynomial.shape[1]):
            store(models.coefficients, (drive, j, at), load_half(centre.polynomial, (row, j, at)))
            size += abs(load_half(centre.polynomial, (row, j, at)))
        store(models.bounds, (SIZE, drive, at), size)
        store(models.bounds, (REMAINDER, drive, at), load_half(centre.radius, (row, at)))


@kernel
def _add_line(first_order: Floats, width: float, band: Band) -> None:
    for row in range(len(band.radius)):
        for at in range(0, band.radius.shape[1], len(fill_half(0.0))):
            start, end, bulge = chord(band, band, False, row, at)
            store(
                first_order,
                (START, row, at),
                load_half(first_order, (START, row, at)) + width * (abs(start) + bulge),
            )
            store(
                first_order,
                (END, row, at),
                load_half(first_order, (END, row, at)) + width * (abs(end) + bulge),
            )
