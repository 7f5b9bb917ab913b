"""What zonotopes.py derives for one channel's input: what it leaves behind, and adds within a sub-step."""

from __future__ import annotations

from ..arithmetic.jit import inlined
from ..arithmetic.packs import Pack, fill_slim, greater, store
from ..arithmetic.rounding import UNIT, up
from .step_memory import (
    COLUMNS,
    M0,
    N_SQUARED,
    E,
    F,
    N,
    Step,
    V,
    Workspace,
    absolute,
    entry_of,
    signed,
    slim,
    square_rounding,
)

# The vectors, as columns: M0 b0, w2, N |b| and E |b|; then sums, named for the matrix that acts on them.
_MB, _W, _NB, _EB, _FOR_N2, _FOR_V, _FOR_E, _FOR_DRIFT, _FOR_C = range(COLUMNS)


@inlined
def fill_behind(step: Step, work: Workspace, h: Pack, s: int, size: int) -> None:
    """`drift` pays for Phi in place of F, on b and on w2. With UNIT |w2| it also pays for forming the sag."""
    (doubt, largest, squares, vectors), b = work, size + s
    for i in range(size):
        store(vectors, (i, _MB, 0), signed(squares[M0], i, step.rows, b, size))
        store(vectors, (i, _NB, 0), entry_of(squares[N], i, largest, b, size))
    for i in range(size):
        w, pushed = signed(squares[M0], i, vectors, _MB, size), slim(largest, (i, b, 0))
        store(vectors, (i, _W, 0), w)
        store(vectors, (i, _FOR_N2, 0), abs(w) * (1 / 120) + square_rounding(size) / 12 * pushed)
        store(
            vectors,
            (i, _FOR_V, 0),
            abs(w) * (1 / 30) + slim(vectors, (i, _NB, 0)) * (1 / 12) + pushed * (1 / 3),
        )
        store(vectors, (i, _FOR_DRIFT, 0), abs(w) + pushed)
    for i in range(size):
        inner = entry_of(squares[N_SQUARED], i, vectors, _FOR_N2, size) + entry_of(
            squares[V], i, vectors, _FOR_V, size
        )
        store(vectors, (i, _FOR_E, 0), inner + slim(doubt, (i, b, 0)))
    for i in range(size):
        w, moved = slim(vectors, (i, _W, 0)), signed(squares[F], i, vectors, _W, size)
        store(step.sag, (i, s, 0), h * (w + moved) * (1 / 24))
        spill = abs(w - moved) * (1 / 64) + UNIT * abs(w) + entry_of(squares[E], i, vectors, _FOR_E, size)
        store(step.spill, (i, s, 0), up(h * (spill + entry_of(step.drift, i, vectors, _FOR_DRIFT, size))))


@inlined
def fill_local(step: Step, work: Workspace, h: Pack, s: int, size: int) -> None:
    """After `fill_behind`. The share in V and in dc pays for the rounding of the signed products."""
    (doubt, largest, squares, vectors), b = work, size + s
    for i in range(size):
        store(vectors, (i, _EB, 0), entry_of(squares[E], i, largest, b, size))
        store(vectors, (i, _FOR_V, 0), slim(vectors, (i, _NB, 0)) * (1 / 6) + 0.5 * slim(largest, (i, b, 0)))
    for i in range(size):
        curving = absolute(vectors, i, _W) + square_rounding(size) * entry_of(
            squares[N], i, vectors, _NB, size
        )
        inner = curving * (1 / 6) + entry_of(squares[V], i, vectors, _FOR_V, size)
        store(vectors, (i, _FOR_E, 0), inner + slim(doubt, (i, b, 0)))
    for i in range(size):
        store(vectors, (i, _FOR_C, 0), entry_of(squares[E], i, vectors, _FOR_E, size))
    for i in range(len(step.rows)):
        if i < size:
            first, slope = slim(step.rows, (i, b, 0)), slim(vectors, (i, _MB, 0))
            rest = slim(vectors, (i, _FOR_C, 0))
        else:
            first = signed(step.rows, i, step.rows, b, size)
            slope = signed(step.rows, i, vectors, _MB, size)
            rest = entry_of(largest, i, vectors, _FOR_C, size) + entry_of(doubt, i, vectors, _EB, size)
        mean = 0.5 * (abs(first) + abs(first + slope))
        store(step.local, (i, s, 0), up(h * (mean + rest)))
        store(step.hump, (i, s, 0), up(0.25 * h * greater(abs(first) - mean, fill_slim(0.0))))
