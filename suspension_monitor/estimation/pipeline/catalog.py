"""Where the arrays of the current stretch lie in the arena, for the next stage and for Python."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..arithmetic.arena import place_in, view
from ..arithmetic.jit import inlined
from ..flow.bands import Band
from ..flow.exact_solution import Ends
from ..flow.mesh import Models, Stretch
from ..flow.transitions import Flows

# A slot is a row of integers: an array's place in the arena, and then its shape.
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
_COUNTS = 20  # no array, but the stretch's order and how many sub-steps have a proof
SLOTS = 21


class Catalog(NamedTuple):
    arena: Floats
    slots: Integers


@inlined
def _put(catalog: Catalog, slot: int, array: Any) -> None:
    catalog.slots[slot, 0] = place_in(catalog.arena, array)
    for axis in range(array.ndim):
        catalog.slots[slot, 1 + axis] = array.shape[axis]


@inlined
def put_band(catalog: Catalog, slot: int, band: Band) -> None:
    _put(catalog, slot, band.polynomial)
    _put(catalog, slot + 1, band.radius)


@inlined
def get_band(catalog: Catalog, slot: int) -> Band:
    arena, slots = catalog
    polynomial = slots[slot]
    radius = slots[slot + 1]
    return Band(
        view(arena, polynomial[0], (polynomial[1], polynomial[2], polynomial[3])),
        view(arena, radius[0], (radius[1], radius[2])),
    )


@inlined
def put_stretch(catalog: Catalog, stretch: Stretch, proved: int) -> None:
    """The nominal solution has a proof on the first `proved` sub-steps."""
    models = stretch.models
    _put(catalog, _EDGES, stretch.edges)
    _put(catalog, _COEFFICIENTS, models.coefficients)
    _put(catalog, _SIZES, models.sizes)
    _put(catalog, _REMAINDERS, models.remainders)
    _put(catalog, _DEGREES, models.degrees)
    _put(catalog, _WIDTHS, models.widths)
    _put(catalog, _NORMS, models.norms)
    _put(catalog, _GROWTHS, models.growths)
    catalog.slots[_COUNTS, 0] = stretch.order
    catalog.slots[_COUNTS, 1] = proved


@inlined
def get_stretch(catalog: Catalog) -> tuple[Stretch, int]:
    arena, slots = catalog
    signals = slots[_COEFFICIENTS, 1]
    powers = slots[_COEFFICIENTS, 2]
    substeps = slots[_COEFFICIENTS, 3]
    models = Models(
        coefficients=view(arena, slots[_COEFFICIENTS, 0], (signals, powers, substeps)),
        sizes=view(arena, slots[_SIZES, 0], (signals, substeps)),
        remainders=view(arena, slots[_REMAINDERS, 0], (signals, substeps)),
        degrees=view(arena, slots[_DEGREES, 0], (signals,)).view(np.int64),
        widths=view(arena, slots[_WIDTHS, 0], (substeps,)),
        norms=view(arena, slots[_NORMS, 0], (substeps,)),
        growths=view(arena, slots[_GROWTHS, 0], (substeps,)),
    )
    edges = view(arena, slots[_EDGES, 0], (slots[_EDGES, 1],))
    return Stretch(edges, models, int(slots[_COUNTS, 0])), slots[_COUNTS, 1]


@inlined
def put_flows(catalog: Catalog, flows: Flows) -> None:
    _put(catalog, _FLOWS, flows.matrices)
    _put(catalog, _FLOWS + 1, flows.errors)


@inlined
def get_flows(catalog: Catalog) -> Flows:
    arena, slots = catalog
    substeps = slots[_FLOWS, 1]
    size = slots[_FLOWS, 2]
    return Flows(
        view(arena, slots[_FLOWS, 0], (substeps, size, size)), view(arena, slots[_FLOWS + 1, 0], (substeps,))
    )


@inlined
def put_ends(catalog: Catalog, ends: Ends) -> None:
    _put(catalog, _ENDS, ends.value)
    _put(catalog, _ENDS + 1, ends.radius)


@inlined
def get_ends(catalog: Catalog) -> Ends:
    arena, slots = catalog
    shape = slots[_ENDS, 1], slots[_ENDS, 2]
    return Ends(view(arena, slots[_ENDS, 0], shape), view(arena, slots[_ENDS + 1, 0], shape))


@inlined
def put_tube(catalog: Catalog, lines: Floats, blame: Floats) -> None:
    _put(catalog, _TUBE, lines)
    _put(catalog, _TUBE + 1, blame)


@inlined
def get_tube(catalog: Catalog) -> tuple[Floats, Floats]:
    """The lines and the blame of a `Spread`. Both are empty for a proof without a tube."""
    lines = catalog.slots[_TUBE]
    blame = catalog.slots[_TUBE + 1]
    return (
        view(catalog.arena, lines[0], (lines[1], lines[2], lines[3], lines[4])),
        view(catalog.arena, blame[0], (blame[1], blame[2], blame[3])),
    )
