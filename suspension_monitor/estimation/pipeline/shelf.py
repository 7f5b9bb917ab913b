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

# A slot is a place in the room and a shape. Each of these is the first of two, but for the stretch's six.
_STRETCH = 0
_FLOWS = 6
EXACT = 8
SPLINE = 10
ERROR = 12
_ENDS = 14
_TUBE = 16
SLOTS = 18
SLOT_SIZE = 5


class Shelf(NamedTuple):
    room: Floats
    slots: Integers


@inlined
def _put(shelf: Shelf, slot: int, array: Any) -> None:
    shelf.slots[slot, 0] = place_in(shelf.room, array)
    for axis in range(array.ndim):
        shelf.slots[slot, 1 + axis] = array.shape[axis]


@inlined
def _two(shelf: Shelf, slot: int) -> tuple[Floats, Floats]:
    """Of three axes and of two."""
    first = shelf.slots[slot]
    second = shelf.slots[slot + 1]
    return (
        view(shelf.room, first[0], (first[1], first[2], first[3])),
        view(shelf.room, second[0], (second[1], second[2])),
    )


@inlined
def put_band(shelf: Shelf, slot: int, band: Band) -> None:
    _put(shelf, slot, band.polynomial)
    _put(shelf, slot + 1, band.radius)


@inlined
def get_band(shelf: Shelf, slot: int) -> Band:
    polynomial, radius = _two(shelf, slot)
    return Band(polynomial, radius)


@inlined
def put_stretch(shelf: Shelf, stretch: Stretch, proved: int) -> None:
    """The nominal solution has a proof on the first `proved` lanes."""
    _put(shelf, _STRETCH, stretch.edges)
    _put(shelf, _STRETCH + 1, stretch.models.coefficients)
    _put(shelf, _STRETCH + 2, stretch.models.lanes)
    _put(shelf, _STRETCH + 3, stretch.models.bounds)
    _put(shelf, _STRETCH + 4, stretch.models.degrees)
    shelf.slots[_STRETCH + 5, 0] = stretch.order
    shelf.slots[_STRETCH + 5, 1] = proved


@inlined
def get_stretch(shelf: Shelf) -> tuple[Stretch, int]:
    room, slots = shelf
    coefficients, lanes = _two(shelf, _STRETCH + 1)
    signals, _, most = coefficients.shape
    bounds = view(room, slots[_STRETCH + 3, 0], (2, signals, most))
    degrees = view(room, slots[_STRETCH + 4, 0], (signals,)).view(np.int64)
    edges = view(room, slots[_STRETCH, 0], (slots[_STRETCH, 1],))
    stretch = Stretch(edges, Models(coefficients, bounds, degrees, lanes), int(slots[_STRETCH + 5, 0]))
    return stretch, slots[_STRETCH + 5, 1]


@inlined
def put_flows(shelf: Shelf, flows: Flows) -> None:
    _put(shelf, _FLOWS, flows.matrices)
    _put(shelf, _FLOWS + 1, flows.errors)


@inlined
def get_flows(shelf: Shelf) -> Flows:
    place = shelf.slots[_FLOWS, 0]
    lanes = shelf.slots[_FLOWS, 1]
    size = shelf.slots[_FLOWS, 2]
    return Flows(
        view(shelf.room, place, (lanes, size, size)), view(shelf.room, shelf.slots[_FLOWS + 1, 0], (lanes,))
    )


@inlined
def put_ends(shelf: Shelf, ends: Ends) -> None:
    _put(shelf, _ENDS, ends.value)
    _put(shelf, _ENDS + 1, ends.radius)


@inlined
def get_ends(shelf: Shelf) -> Ends:
    room, slots = shelf
    shape = (shelf.slots[_ENDS, 1], shelf.slots[_ENDS, 2])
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
