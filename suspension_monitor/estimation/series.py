"""Taylor series of solutions on each sub-step, and how far the exact solutions can be from them.

In tau, a solution obeys x' = M x + f with M = h A and f = h q. Any polynomial z has a defect
D = z' - M z - f, and x - z obeys (x - z)' = M (x - z) - D. With N >= |M| entrywise, Gronwall's
inequality gives, for every tau in [0, 1],

    |x - z|  <=  exp(N) (|x - z|(0) + integral of |D|).

The recurrence makes D small; nothing else about it is relied on.
"""

from __future__ import annotations

import math

from .._arrays import Floats
from .jit import kernel
from .mesh import Models
from .products import add_magnitudes, add_tails, leftover, product
from .rounding import UNIT, larger, up
from .system import Terms


@kernel
def expand(x: Floats, terms: Terms, models: Models, widths: Floats, forced: bool) -> None:
    """Fill in x[:, 1:] from x[:, 0] by (j + 1) x_(j+1) = (M x + f)_j."""
    for j in range(x.shape[1] - 1):
        product(x, j + 1, 0, terms, models, x, j, j, forced)
        share = 1 / (j + 1)
        for i in range(len(x)):
            coefficient = x[i, j + 1]
            for lane in range(len(widths)):
                coefficient[lane] = coefficient[lane] * widths[lane] * share


@kernel
def defect(out: Floats, terms: Terms, models: Models, tails: Floats, widths: Floats, forced: bool) -> None:
    """The integral of |D| over each lane, for a series from `expand` with these tails."""
    order = tails.shape[1] - 1
    leftover(out, 0, terms, models, tails, order, 1 / (order + 1), forced)
    for i in range(len(out)):
        for lane in range(len(widths)):
            out[i, lane] = up(widths[lane] * out[i, lane])


@kernel
def end_values(out: Floats, x: Floats) -> None:
    """The polynomials at tau = 1. The small coefficients are added first."""
    for i in range(len(out)):
        total = out[i]
        for lane in range(len(total)):
            total[lane] = 0.0
        for j in range(x.shape[1] - 1, -1, -1):
            coefficient = x[i, j]
            for lane in range(len(total)):
                total[lane] += coefficient[lane]


@kernel
def end_rounding(tails: Floats, i: int, lane: int) -> float:
    """What `end_values` may be off by. Coefficient j goes through j + 1 additions."""
    total = 0.0
    for j in range(tails.shape[1]):
        total += tails[i, j, lane]
    return up(UNIT * total)


@kernel
def amplify(
    vector: Floats,
    terms: Terms,
    models: Models,
    widths: Floats,
    norm: Floats,
    weights: Floats,
    order: int,
    work: Floats,
) -> None:
    """Replace a non-negative vector v by a bound on exp(N) v.

    The series is summed entry by entry, so that a large state cannot swamp a small one. Its rest is at
    most (exp(norm) - 1) times the weighted norm of the last term.
    """
    size, lanes = vector.shape
    term, following = work[0], work[1]
    for i in range(size):
        for lane in range(lanes):
            term[i, lane], following[i, lane] = vector[i, lane], 0.0
    for j in range(1, order + 1):
        add_magnitudes(following, 0, terms, models, term)
        share = 1 / j
        for i in range(size):
            for lane in range(lanes):
                term[i, lane] = up(up(following[i, lane]) * widths[lane] * share)
                vector[i, lane] += term[i, lane]
                following[i, lane] = 0.0
    for lane in range(lanes):
        last = 0.0
        for i in range(size):
            last = larger(last, term[i, lane] / weights[i])
        rest = up(up(last) * math.expm1(norm[lane]))
        for i in range(size):
            vector[i, lane] = up(vector[i, lane] + rest * weights[i])


@kernel
def transitions(
    flows: Floats,
    flow_errors: Floats,
    terms: Terms,
    models: Models,
    widths: Floats,
    norm: Floats,
    weights: Floats,
    x: Floats,
    tails: Floats,
    work: Floats,
) -> None:
    """The transition matrix of each lane, within `flow_errors` in the weighted maximum norm.

    Column c is the unforced series from unit vector c. The bound on a defect is linear in the tails,
    so the columns' weighted tails are added up, which gives the weighted row sums at once. `tails`
    starts as zeros.
    """
    size, lanes = len(weights), len(widths)
    for column in range(size):
        for i in range(size):
            for lane in range(lanes):
                x[i, 0, lane] = 1.0 if i == column else 0.0
        expand(x, terms, models, widths, False)
        add_tails(tails, x, weights[column], work[0])
        end_values(work, x)
        for lane in range(lanes):
            for i in range(size):
                flows[lane, i, column] = work[i, lane]
    defect(work, terms, models, tails, widths, False)
    for lane in range(lanes):
        truncation, rounding = 0.0, 0.0
        for i in range(size):
            truncation = larger(truncation, work[i, lane] / weights[i])
            rounding = larger(rounding, end_rounding(tails, i, lane) / weights[i])
        flow_errors[lane] = up(math.exp(norm[lane]) * up(truncation) + rounding)
