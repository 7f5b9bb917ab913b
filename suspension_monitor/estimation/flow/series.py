"""Taylor series of solutions on each sub-step, and how far the exact solutions can be from them.

In tau, a solution obeys x' = M x + f with M = h A and f = h q. Any polynomial z has a defect
D = z' - M z - f, and x - z obeys (x - z)' = M (x - z) - D. With N >= |M| entrywise, Gronwall's
inequality gives, for every tau in [0, 1],

    |x - z|  <=  exp(N) |x - z|(0) + phi(N) sup |D|,    phi(N) = I + N/2! + N^2/3! + ...

The recurrence makes D small; nothing else about it is relied on.
"""

from __future__ import annotations

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.packs import PACK, Pack, fill, greater, if_less, load, store, total
from ..arithmetic.rounding import TINY, UNIT, up
from .bands import add_tails, leftover, magnitude_product, multiply_pairs, product
from .mesh import Models
from .system import Terms

# The functions that `amplify` sums. Term j of each is N^j/(j + this)!.
EXP = 0
PHI = 1
_REST_SHARE = 2.0**-8
_UNDERFLOW = 2.0**10 * TINY


@kernel
def expand(x: Floats, x_at: int, terms: Terms, shared: Floats, models: Models, at: int, forced: bool) -> None:
    """Fill in x[:, 1:] from x[:, 0] by (j + 1) x_(j+1) = (M x + f)_j. `shared` is for the pairs of A."""
    for j in range(x.shape[1] - 1):
        share = 1 / (j + 1)
        multiply_pairs(shared, terms, models, at, x, x_at, j, j)
        for i in range(len(x)):
            slope = product(terms, i, shared, models, at, x, x_at, j, j, forced)
            store(x, (i, j + 1, x_at), slope * load(models.widths, (at,)) * share)


@inlined
def defect(terms: Terms, row: int, models: Models, tails: Floats, forced: bool, at: int) -> Pack:
    """At least sup |D| in this row, for a series from `expand` with these tails."""
    return up(
        load(models.widths, (at,)) * leftover(terms, row, models, tails, tails.shape[1] - 1, forced, at)
    )


@inlined
def end_value(x: Floats, i: int, at: int) -> Pack:
    """The polynomial at tau = 1. The small coefficients are added first."""
    value = fill(0.0)
    for j in range(x.shape[1] - 1, -1, -1):
        value += load(x, (i, j, at))
    return value


@inlined
def end_rounding(tails: Floats, i: int) -> Pack:
    """What `end_value` may be off by: each addition rounds a partial sum, which a tail bounds."""
    return up(UNIT * end_value(tails, i, 0))


@kernel
def amplify(
    vector: Floats,
    function: int,
    terms: Terms,
    models: Models,
    weights: Floats,
    order: int,
    recent: Floats,
    at: int,
) -> None:
    """Replace a non-negative vector v by a bound on exp(N) v or phi(N) v.

    The series is summed entry by entry, so that a large state cannot swamp a small one. Its rest after term
    j is at most norm exp(norm)/(j + 1) times the weighted norm of that term. It stops once that hardly
    counts, or at `order`. `recent` has two packs for each state, which take turns to hold the last term.
    """
    old = 0
    for i in range(len(weights)):
        store(recent, (i, old), load(vector, (i, at)))
    for j in range(1, order + 1):
        share = 1 / (j + function)
        for i in range(len(weights)):
            term = up(
                magnitude_product(terms, i, models, at, recent, old) * load(models.widths, (at,)) * share
            )
            store(recent, (i, PACK - old), term)
            store(vector, (i, at), load(vector, (i, at)) + term)
        old = PACK - old
        if j < order and (j < 4 or j % 2):
            continue
        last = fill(0.0)
        unconverged = fill(0.0)  # states for which the rest still counts
        for i in range(len(weights)):
            last = greater(last, load(recent, (i, old)) * (1 / weights[i]))
        rest = up(up(last) * load(models.growths, (at,)) * load(models.norms, (at,)) * (1 / (j + 1)))
        for i in range(len(weights)):
            allowed = load(vector, (i, at)) * (_REST_SHARE / weights[i]) + _UNDERFLOW
            unconverged += if_less(allowed, rest, fill(1.0), fill(0.0))
        if j == order or total(unconverged) == 0:
            for i in range(len(weights)):
                store(vector, (i, at), up(load(vector, (i, at)) + rest * weights[i]))
            return


@kernel
def transitions(
    flows: Floats,
    flow_errors: Floats,
    terms: Terms,
    models: Models,
    weights: Floats,
    x: Floats,
    tails: Floats,
    shared: Floats,
) -> None:
    """The transition matrix of each sub-step, within `flow_errors` in the weighted maximum norm.

    Column c is the unforced series from unit vector c. The bound on a defect is linear in the tails,
    so the columns' weighted tails are added up, which gives the weighted row sums at once.
    """
    size = len(weights)
    for at in range(0, len(flow_errors), PACK):
        for column in range(size):
            for i in range(size):
                store(x, (i, 0, 0), fill(1.0 if i == column else 0.0))
            expand(x, 0, terms, shared, models, at, False)
            add_tails(tails, x, weights[column], column == 0, 0)
            for i in range(size):
                store(x, (i, 0, 0), end_value(x, i, 0))
                for substep in range(PACK):
                    flows[at + substep, i, column] = x[i, 0, substep]
        truncation = fill(0.0)
        rounding = fill(0.0)
        for i in range(size):
            truncation = greater(truncation, defect(terms, i, models, tails, False, at) * (1 / weights[i]))
            rounding = greater(rounding, end_rounding(tails, i) * (1 / weights[i]))
        store(flow_errors, (at,), up(load(models.growths, (at,)) * up(truncation) + rounding))
