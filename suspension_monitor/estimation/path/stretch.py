"""One stretch along the path: marched, measured and bounded."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.arena import Arena, copy_into, empty, full, mark, release
from ..arithmetic.jit import chaining, kernel
from ..arithmetic.packs import PACK
from ..arithmetic.records import Record
from ..flow.bands import Band, apply_rows
from ..flow.exact_solution import Ends
from ..flow.mesh import LONGEST, Stretch, padded, top_degree
from ..flow.step_choice import series_order
from ..flow.transitions import Operator, flows_over
from ..signals.taylor import WIDTH
from .collocation import Equations
from .contraction import Norm
from .curves import CurveBounds
from .defects import SubstepErrors, measure_defects, spread_radii
from .march import Pace, Path, march
from .polynomials import TOP, SubstepSystem, new_gathered
from .remainder import Remainder, Substeps, Vectors, carry_remainder
from .substep_fit import CurveFits, Scratch

_FLOW_ERROR = 1e-9  # the flows carry only the remainder


class Marched(NamedTuple):
    """Polynomials along the path. Nothing is proved about them yet."""

    path: Path
    degree: int
    largest: float  # size of the state
    wants_norm: bool
    weighting: int  # to go on with, or -1


class Bounded(NamedTuple):
    exact: Band
    ends: Ends
    proved: int  # sub-steps; the band is infinite on the rest
    curve: int  # that left its domain there, or -1
    swelling: int  # why it was broken off there


@chaining
def march_stretch(
    arena: Arena,
    blank: Stretch,
    system: SubstepSystem,
    cursor: Record,
    scales: Floats,
    edges: Floats,
    pace: Pace,
    norms: Norm,
    equations: Equations,
    margins: Floats,
    wanted: Floats,
) -> Marched:
    """Fill the blank stretch. If it ends for a norm, `wanted` is the box of signals that it should hold."""
    size = len(system.weights)
    most = len(blank.models.widths)
    sizes = empty(arena, (wanted.shape[1],))
    path = Path(blank, empty(arena, (size, TOP + 1, most)), full(arena, (size, most), 0.0), wanted, sizes)
    each = empty(arena, (6, len(margins)))
    scratch = Scratch(
        Band(empty(arena, (size, TOP + 1, 1)), full(arena, (size, 1), 0.0)),
        new_gathered(arena, size, len(system.terms.places)),
        equations,
        margins,
        CurveFits(each[0], each[1], each[2], each[3], each[4], each[5]),
        empty(arena, (WIDTH,)),
        empty(arena, (WIDTH,)),
    )
    count, degree, largest, wants_norm, weighting = march(
        path, cursor, scales, system, edges, pace, norms, scratch
    )
    fastest = 0.0
    for norm in blank.models.norms[:count]:
        fastest = max(fastest, norm) if norm <= 2 * LONGEST else fastest
    order = min(series_order(fastest, _FLOW_ERROR) + top_degree(blank.models) // 2, TOP)
    stretch = Stretch(blank.edges[: count + 1], blank.models, order)
    return Marched(Path(stretch, path.z, path.ends, wanted, sizes), degree, largest, wants_norm, weighting)


@kernel
def copy_substeps(z: Floats, ends: Floats, from_z: Floats, from_ends: Floats, count: int) -> None:
    for i in range(len(ends)):
        copy_into(ends[i, :count], from_ends[i, :count])
    for i in range(len(from_z)):
        for j in range(z.shape[1]):
            copy_into(z[i, j, :count], from_z[i, j, :count])


@chaining
def bound_stretch(
    arena: Arena,
    marched: Marched,
    system: SubstepSystem,
    remainder: Remainder,
    directions: Floats,
    domains: Floats,
    norms: Norm,
    slow: float,
    may_ask: bool,
) -> Bounded:
    """`system.start` is where the stretch was to start. Where it swells, the path's box asks for a norm."""
    path = marched.path
    stretch = marched.path.stretch
    terms = system.terms
    count = marched.degree + 1
    size = len(system.weights)
    height = len(terms.starts) - 1
    substeps = padded(stretch)
    operator = Operator(terms, system.weights, empty(arena, (0, 0)), 0.0)
    rows = (size, substeps)
    exact = Band(full(arena, (height, count, substeps), 0.0), full(arena, (height, substeps), math.inf))
    ends = Ends(full(arena, rows, 0.0), full(arena, rows, math.inf))
    copy_substeps(exact.polynomial, ends.value, path.z, path.ends, len(stretch.edges) - 1)

    marked = mark(arena)
    z = Band(exact.polynomial[:size], full(arena, rows, 0.0))
    radius = exact.radius[:size]
    errors = SubstepErrors(
        empty(arena, rows), empty(arena, rows), empty(arena, rows), full(arena, rows, math.inf)
    )
    tails = empty(arena, (size, count, PACK))
    last_terms = empty(arena, (size, 2 * PACK))
    shared = empty(arena, (terms.pairs_in_a, PACK))
    measure_defects(errors, z.polynomial, ends.value, operator, stretch, tails, last_terms, shared)
    each = empty(arena, (5, len(domains)))
    vectors = Vectors(
        entry=empty(arena, (size,)),
        forcing=empty(arena, (size,)),
        bound=empty(arena, (size,)),
        box=empty(arena, (size,)),
        zeros=full(arena, (size,), 0.0),
        series=empty(arena, (2, size)),
        signals=empty(arena, path.box.shape),
        sizes=path.sizes,
        model=empty(arena, (WIDTH,)),
        second_model=empty(arena, (WIDTH,)),
    )
    proved, curve, swelling = carry_remainder(
        remainder,
        Substeps(stretch, flows_over(arena, operator, stretch), z, ends.value, errors, radius, ends.radius),
        system,
        CurveBounds(directions, domains, each[0], each[1], each[2], each[3], each[4]),
        norms,
        slow,
        may_ask,
        vectors,
    )
    if swelling:
        copy_into(path.box, vectors.signals)
    spread_radii(radius, errors, operator, stretch, last_terms)
    release(arena, marked)
    apply_rows(arena, exact, size, terms, stretch.models, exact, size, marched.degree)
    return Bounded(exact, ends, proved, curve, swelling)
