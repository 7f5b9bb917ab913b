"""Where the arrays of the current stretch lie in the room, for the next stage and for Python."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..arithmetic.jit import inlined
from ..arithmetic.room import place_in, view
from ..flow.bands import Band
from ..flow.exact_solution import Ends
from ..flow.mesh import Models, Stretch
from ..flow.transitions import Flows

# A slot is a row of integers: an array's place in the room, and then its shape.
SLOT_SIZE = 5
# These take two slots each, for their two arrays.
EXACT = 0
SPLINE = 2
ERROR = 4
_FLOWS = 6
_ENDS = 8
_TUBE = 10
# The arrays of the stretch and of its `Models`.
_EDGES = 12
_COEFFICIENTS = 13
_SIZES = 14
_REMAINDERS = 15
_DEGREES = 16
_WIDTHS = 17
_NORMS = 18
_GROWTHS = 19
_COUNTS = 20  # no array, but the stretch's order and how many lanes have a proof
SLOTS = 21


class Shelf(NamedTuple):
    room: Floats
    slots: Integers


@inlined
def _put(shelf: Shelf, slot: int, array: Any) -> None:
    shelf.slots[slot, 0] = place_in(shelf.room, array)
    for axis in range(array.ndim):
        shelf.slots[slot, 1 + axis] = array.shape[axis]


@inlined
def put_band(shelf: Shelf, slot: int, band: Band) -> None:
    _put(shelf, slot, band.polynomial)
    _put(shelf, slot + 1, band.radius)


@inlined
def get_band(shelf: Shelf, slot: int) -> Band:
    room, slots = shelf
    polynomial = slots[slot]
    radius = slots[slot + 1]
    return Band(
        view(room, polynomial[0], (polynomial[1], polynomial[2], polynomial[3])),
        view(room, radius[0], (radius[1], radius[2])),
    )


@inlined
def put_stretch(shelf: Shelf, stretch: Stretch, proved: int) -> None:
    """The nominal solution has a proof on the first `proved` lanes."""
    models = stretch.models
    _put(shelf, _EDGES, stretch.edges)
    _put(shelf, _COEFFICIENTS, models.coefficients)
    _put(shelf, _SIZES, models.sizes)
    _put(shelf, _REMAINDERS, models.remainders)
    _put(shelf, _DEGREES, models.degrees)
    _put(shelf, _WIDTHS, models.widths)
    _put(shelf, _NORMS, models.norms)
    _put(shelf, _GROWTHS, models.growths)
    shelf.slots[_COUNTS, 0] = stretch.order
    shelf.slots[_COUNTS, 1] = proved


@inlined
def get_stretch(shelf: Shelf) -> tuple[Stretch, int]:
    room, slots = shelf
    signals = slots[_COEFFICIENTS, 1]
    powers = slots[_COEFFICIENTS, 2]
    lanes = slots[_COEFFICIENTS, 3]
    models = Models(
        coefficients=view(room, slots[_COEFFICIENTS, 0], (signals, powers, lanes)),
        sizes=view(room, slots[_SIZES, 0], (signals, lanes)),
        remainders=view(room, slots[_REMAINDERS, 0], (signals, lanes)),
        degrees=view(room, slots[_DEGREES, 0], (signals,)).view(np.int64),
        widths=view(room, slots[_WIDTHS, 0], (lanes,)),
        norms=view(room, slots[_NORMS, 0], (lanes,)),
        growths=view(room, slots[_GROWTHS, 0], (lanes,)),
    )
    edges = view(room, slots[_EDGES, 0], (slots[_EDGES, 1],))
    return Stretch(edges, models, int(slots[_COUNTS, 0])), slots[_COUNTS, 1]


@inlined
def put_flows(shelf: Shelf, flows: Flows) -> None:
    _put(shelf, _FLOWS, flows.matrices)
    _put(shelf, _FLOWS + 1, flows.errors)


@inlined
def get_flows(shelf: Shelf) -> Flows:
    room, slots = shelf
    lanes = slots[_FLOWS, 1]
    size = slots[_FLOWS, 2]
    return Flows(
        view(room, slots[_FLOWS, 0], (lanes, size, size)), view(room, slots[_FLOWS + 1, 0], (lanes,))
    )


@inlined
def put_ends(shelf: Shelf, ends: Ends) -> None:
    _put(shelf, _ENDS, ends.value)
    _put(shelf, _ENDS + 1, ends.radius)


@inlined
def get_ends(shelf: Shelf) -> Ends:
    room, slots = shelf
    shape = slots[_ENDS, 1], slots[_ENDS, 2]
    return Ends(view(room, slots[_ENDS, 0], shape), view(room, slots[_ENDS + 1, 0], shape))


@inlined
def put_tube(shelf: Shelf, lines: Floats, blame: Floats) -> None:
    _put(shelf, _TUBE, lines)
    _put(shelf, _TUBE + 1, blame)


@inlined
def get_tube(shelf: Shelf) -> tuple[Floats, Floats]:
    """The lines and the blame of a `Spread`. Both are empty for a proof without a tube."""
    lines = shelf.slots[_TUBE]
    blame = shelf.slots[_TUBE + 1]
    return (
        view(shelf.room, lines[0], (lines[1], lines[2], lines[3], lines[4])),
        view(shelf.room, blame[0], (blame[1], blame[2], blame[3])),
    )
