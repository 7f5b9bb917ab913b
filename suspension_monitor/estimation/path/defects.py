"""How far polynomials z miss the linear system of each sub-step, however they were found."""

from __future__ import annotations

from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.jit import kernel
from ..arithmetic.packs import PACK, fill, if_less, load, store
from ..arithmetic.rounding import UNIT, up
from ..flow.bands import add_tails, leftover, multiply_pairs, product
from ..flow.mesh import Stretch
from ..flow.series import EXP, PHI, amplify, end_rounding, end_value
from ..flow.transitions import Operator


class SubstepErrors(NamedTuple):
    """Each is indexed by state and sub-step."""

    defect: Floats  # at least sup |D|, with D = z' - h (A z + q)
    local: Floats  # at least phi(N) times that: the error that the sub-step adds
    jump: Floats  # at least the distance from z(1) to where the next sub-step is to start
    cap: Floats  # a second bound on |x - z| over the sub-step, inf where there is none


@kernel
def measure_defects(
    errors: SubstepErrors,
    z: Floats,
    ends: Floats,
    operator: Operator,
    stretch: Stretch,
    tails: Floats,
    work: Floats,
    shared: Floats,
) -> None:
    """`leftover` pays for the rounding of h (A z + q), and for its powers past those of z. The slope of z
    rounds once, and the difference is off by a share of itself.
    """
    terms = operator.terms
    models = stretch.models
    count = z.shape[1]
    for at in range(0, z.shape[2], PACK):
        add_tails(tails, z, 1.0, True, at)
        width = load(models.widths, (at,))
        for i in range(len(z)):
            store(errors.defect, (i, at), width * leftover(terms, i, models, tails, count, True, at))
        for j in range(count):
            multiply_pairs(shared, terms, models, at, z, at, count - 1, j)
            for i in range(len(z)):
                slope = (j + 1.0) * load(z, (i, j + 1, at)) if j + 1 < count else fill(0.0)
                missed = slope - width * product(terms, i, shared, models, at, z, at, count - 1, j, True)
                store(errors.defect, (i, at), load(errors.defect, (i, at)) + abs(missed) + UNIT * abs(slope))
        for i in range(len(z)):
            store(errors.local, (i, at), up(load(errors.defect, (i, at))))
            store(errors.defect, (i, at), load(errors.local, (i, at)))
            store(
                errors.jump,
                (i, at),
                up(abs(end_value(z, i, at) - load(ends, (i, at))) + end_rounding(tails, i)),
            )
        amplify(errors.local, PHI, terms, models, operator.weights, stretch.order, work, at)


@kernel
def spread_radii(
    radius: Floats, errors: SubstepErrors, operator: Operator, stretch: Stretch, work: Floats
) -> None:
    """From bounds on |x - z| at each sub-step's start to bounds on all of it: exp(N) |r| + local, or the
    cap.
    """
    for at in range(0, radius.shape[1], PACK):
        amplify(radius, EXP, operator.terms, stretch.models, operator.weights, stretch.order, work, at)
        for i in range(len(operator.weights)):
            grown = up(load(radius, (i, at)) + load(errors.local, (i, at)))
            cap = load(errors.cap, (i, at))
            store(radius, (i, at), if_less(grown, cap, grown, cap))
