"""The matrices that zonotopes.py derives, for a slim pack of sub-steps: by row, column and lane."""

from __future__ import annotations

from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.jit import chaining, inlined, kernel
from ..arithmetic.matrices import USUAL_SIZE
from ..arithmetic.packs import PACK, Pack, fill_slim, greater, load_as, slim_width, store
from ..arithmetic.room import Room, empty, full, view
from ..arithmetic.rounding import COEFFICIENT_ERROR, TINY, UNIT, up
from ..flow.mesh import GROWTH, NORM, REMAINDER, SIZE, WIDTH, Models
from ..flow.transitions import Flows
from ..signals.taylor import ORDER
from .layout import Layout

# Scratch. The squares: M0, N, V, F, M0^2, N^2, E, V E, Q E/4 + drift, and the states' own part of `bend`.
_SQUARES = 10
_M, _N, _V, _F, _M2, _N2, _E, _VE, _SLACK, _WOBBLE = range(_SQUARES)
# The vectors, as columns: M0 b0, w2, N |b| and E |b|; then sums, named for the matrix that acts on them.
_VECTORS = 9
_MB, _W, _NB, _EB, _FOR_N2, _FOR_V, _FOR_E, _FOR_DRIFT, _FOR_C = range(_VECTORS)


class Step(NamedTuple):
    """All but `rows` and `sag` are upper bounds. A state's own row c is one of the identity."""

    rows: Floats  # the middle of [A B; C D]
    sweep: Floats  # |c| E
    curl: Floats  # |c0 M0^2|/8
    bend: Floats
    drift: Floats  # |Phi - F|, and the rounding of a product with F
    local: Floats
    hump: Floats
    direct: Floats  # |d|
    sag: Floats  # the segment that a unit of U leaves behind ...
    spill: Floats  # ... and the box


class Workspace(NamedTuple):
    doubt: Floats  # how far [A B; C D] is from its middle
    largest: Floats  # a bound on its magnitude
    squares: Floats
    vectors: Floats


@chaining
def new_step(room: Room, size: int, height: int, sets: int) -> tuple[Step, Workspace]:
    whole, on_states = (
        empty(room, (3, height, size + sets, slim_width())),
        empty(room, (3, height, size, slim_width())),
    )
    on_sets, behind = (
        full(room, (3, height, sets, slim_width()), 0.0),
        full(room, (2, size, sets, slim_width()), 0.0),
    )
    squares = empty(room, (_SQUARES + 1, size, size, slim_width()))
    step = Step(
        whole[0],
        on_states[0],
        on_states[1],
        on_states[2],
        squares[_SQUARES],
        on_sets[0],
        on_sets[1],
        on_sets[2],
        behind[0],
        behind[1],
    )
    return step, Workspace(whole[1], whole[2], squares, empty(room, (size, _VECTORS, slim_width())))


def room_for_step(size: int, height: int, sets: int) -> int:
    return PACK * (height * (6 * size + 6 * sets) + size * (2 * sets + (_SQUARES + 1) * size + _VECTORS))


@inlined
def _load(array: Floats, index: tuple[int, ...]) -> Pack:
    return load_as(fill_slim(0.0), array, index)


@inlined
def _signed(a: Floats, i: int, b: Floats, j: int, size: int) -> Pack:
    """Entry (i, j) of a product, over the states."""
    entry = _load(a, (i, 0, 0)) * _load(b, (0, j, 0))
    for k in range(1, size):
        entry += _load(a, (i, k, 0)) * _load(b, (k, j, 0))
    return entry


@inlined
def _entry(a: Floats, i: int, b: Floats, j: int, size: int) -> Pack:
    """At least that, for non-negative matrices."""
    return up(_signed(a, i, b, j, size))


@inlined
def _absolute(a: Floats, i: int, j: int) -> Pack:
    return abs(_load(a, (i, j, 0)))


@kernel
def _enclose_rows(middle: Floats, doubt: Floats, layout: Layout, models: Models, at: int) -> None:
    """[A B; C D] stays within `doubt` of `middle`, since tau^j is within 1/2 of 1/2.

    The share covers the rounding of a middle, and of the supports that are taken with it. An entry has at
    most one term for each signal, and one more.
    """
    share = (ORDER + len(models.degrees) + 2 * len(layout.spread) + 12) * UNIT + COEFFICIENT_ERROR
    for i in range(doubt.shape[0]):
        for j in range(doubt.shape[1]):
            store(middle, (i, j, 0), fill_slim(0.0))
            store(doubt, (i, j, 0), fill_slim(TINY))
    for term in range(len(layout.places)):
        i, j, signal = layout.places[term, 0], layout.places[term, 1], layout.places[term, 2]
        rise, swing = fill_slim(0.0), fill_slim(0.0)
        for power in range(1, models.degrees[signal] + 1):
            rise += _load(models.coefficients, (signal, power, at))
            swing += abs(_load(models.coefficients, (signal, power, at)))
        value = _load(models.coefficients, (signal, 0, at)) + 0.5 * rise
        off = (
            0.5 * swing
            + _load(models.bounds, (REMAINDER, signal, at))
            + share * _load(models.bounds, (SIZE, signal, at))
        )
        store(middle, (i, j, 0), _load(middle, (i, j, 0)) + layout.coefficients[term] * value)
        store(doubt, (i, j, 0), _load(doubt, (i, j, 0)) + abs(layout.coefficients[term]) * up(off))


@kernel
def fill_step(
    step: Step, layout: Layout, followed: Floats, models: Models, flows: Flows, at: int, work: Workspace
) -> None:
    """For the slim pack from `at`. An input that is not `followed` reaches no state, or no longer counts."""
    _enclose_rows(step.rows, work.doubt, layout, models, at)
    for i in range(len(step.rows)):
        for j in range(step.rows.shape[1]):
            store(work.largest, (i, j, 0), _absolute(step.rows, i, j) + _load(work.doubt, (i, j, 0)))
    if len(layout.spread) == USUAL_SIZE:
        _fill(step, layout, followed, models, flows, at, work, USUAL_SIZE)
    else:
        _fill(step, layout, followed, models, flows, at, work, len(layout.spread))


@inlined
def _fill(
    step: Step,
    layout: Layout,
    followed: Floats,
    models: Models,
    flows: Flows,
    at: int,
    given: Workspace,
    size: int,
) -> None:
    squares, vectors = (
        view(given.squares, 0, (_SQUARES, size, size, slim_width())),
        view(given.vectors, 0, (size, _VECTORS, slim_width())),
    )
    work, h = Workspace(given.doubt, given.largest, squares, vectors), _load(models.lanes, (WIDTH, at))
    _fill_squares(step, layout, models, flows, at, work, size)
    _fill_rows(step, work, size)
    for s in range(1, len(followed)):
        for row in range(size, len(step.rows)):
            store(step.direct, (row, s, 0), _load(work.largest, (row, size + s, 0)))
        if followed[s]:
            _fill_behind(step, work, h, s, size)
            _fill_local(step, work, h, s, size)


@inlined
def _square_rounding(size: int) -> float:
    """The share of N^2 that two signed products in a row may be off by."""
    return (2 * size + 6) * UNIT


@inlined
def _fill_squares(
    step: Step, layout: Layout, models: Models, flows: Flows, at: int, work: Workspace, size: int
) -> None:
    """E is the series of exp(N) up to N^3, and the rest in the weighted norm."""
    squares, h, theta = work.squares, _load(models.lanes, (WIDTH, at)), _load(models.lanes, (NORM, at))
    m, n, v, n2, growth, ve = squares[_M], squares[_N], squares[_V], squares[_N2], squares[_E], squares[_VE]
    rest = (theta * theta * theta * theta * (1 / 24) + TINY) * _load(models.lanes, (GROWTH, at))
    for i in range(size):
        for j in range(size):
            store(m, (i, j, 0), h * _load(step.rows, (i, j, 0)))
            store(n, (i, j, 0), up(h * _load(work.largest, (i, j, 0))))
            store(v, (i, j, 0), up(h * _load(work.doubt, (i, j, 0))))
            for lane in range(len(h)):
                squares[_F, i, j, lane] = flows.matrices[at + lane, i, j]
    for i in range(size):
        for j in range(size):
            store(squares[_M2], (i, j, 0), _signed(m, i, m, j, size))
            store(n2, (i, j, 0), _entry(n, i, n, j, size))
    for i in range(size):
        for j in range(size):
            series = _load(n, (i, j, 0)) + 0.5 * _load(n2, (i, j, 0)) + _entry(n, i, n2, j, size) * (1 / 6)
            store(growth, (i, j, 0), (1.0 if i == j else 0.0) + series + rest * layout.linked[i, j])
            rounding = (size + 4) * UNIT * _absolute(squares[_F], i, j)
            store(step.drift, (i, j, 0), up(_load(flows.errors, (at,)) * layout.spread[i, j] + rounding))
    for i in range(size):
        for j in range(size):
            store(ve, (i, j, 0), _entry(v, i, growth, j, size))
    for i in range(size):
        for j in range(size):
            curving, both = (
                _entry(n2, i, growth, j, size),
                0.5 * _load(ve, (i, j, 0)) + _load(step.drift, (i, j, 0)),
            )
            store(squares[_SLACK], (i, j, 0), 0.125 * curving + both)
            wobble = 0.125 * (_entry(n, i, ve, j, size) + _square_rounding(size) * curving)
            store(squares[_WOBBLE], (i, j, 0), wobble + both)


@inlined
def _fill_rows(step: Step, work: Workspace, size: int) -> None:
    squares, curl = work.squares, step.curl
    for i in range(len(step.rows)):
        for j in range(size):
            square = (
                _load(squares[_M2], (i, j, 0)) if i < size else _signed(step.rows, i, squares[_M2], j, size)
            )
            store(curl, (i, j, 0), up(0.125 * abs(square)))
        for j in range(size):
            if i < size:
                sweep, bend = _load(squares[_E], (i, j, 0)), _load(squares[_WOBBLE], (i, j, 0))
            else:
                sweep = _entry(work.largest, i, squares[_E], j, size)
                bend = _entry(work.largest, i, squares[_WOBBLE], j, size) + _entry(
                    work.doubt, i, squares[_E], j, size
                )
            store(step.sweep, (i, j, 0), sweep)
            store(step.bend, (i, j, 0), bend + _entry(curl, i, squares[_SLACK], j, size))


@inlined
def _fill_behind(step: Step, work: Workspace, h: Pack, s: int, size: int) -> None:
    """`drift` pays for Phi in place of F, on b and on w2. With UNIT |w2| it also pays for forming the sag."""
    (doubt, largest, squares, vectors), b = work, size + s
    for i in range(size):
        store(vectors, (i, _MB, 0), _signed(squares[_M], i, step.rows, b, size))
        store(vectors, (i, _NB, 0), _entry(squares[_N], i, largest, b, size))
    for i in range(size):
        w, pushed = _signed(squares[_M], i, vectors, _MB, size), _load(largest, (i, b, 0))
        store(vectors, (i, _W, 0), w)
        store(vectors, (i, _FOR_N2, 0), abs(w) * (1 / 120) + _square_rounding(size) / 12 * pushed)
        store(
            vectors,
            (i, _FOR_V, 0),
            abs(w) * (1 / 30) + _load(vectors, (i, _NB, 0)) * (1 / 12) + pushed * (1 / 3),
        )
        store(vectors, (i, _FOR_DRIFT, 0), abs(w) + pushed)
    for i in range(size):
        inner = _entry(squares[_N2], i, vectors, _FOR_N2, size) + _entry(
            squares[_V], i, vectors, _FOR_V, size
        )
        store(vectors, (i, _FOR_E, 0), inner + _load(doubt, (i, b, 0)))
    for i in range(size):
        w, moved = _load(vectors, (i, _W, 0)), _signed(squares[_F], i, vectors, _W, size)
        store(step.sag, (i, s, 0), h * (w + moved) * (1 / 24))
        spill = abs(w - moved) * (1 / 64) + UNIT * abs(w) + _entry(squares[_E], i, vectors, _FOR_E, size)
        store(step.spill, (i, s, 0), up(h * (spill + _entry(step.drift, i, vectors, _FOR_DRIFT, size))))


@inlined
def _fill_local(step: Step, work: Workspace, h: Pack, s: int, size: int) -> None:
    """After `_fill_behind`. The share in V and in dc pays for the rounding of the signed products."""
    (doubt, largest, squares, vectors), b = work, size + s
    for i in range(size):
        store(vectors, (i, _EB, 0), _entry(squares[_E], i, largest, b, size))
        store(
            vectors, (i, _FOR_V, 0), _load(vectors, (i, _NB, 0)) * (1 / 6) + 0.5 * _load(largest, (i, b, 0))
        )
    for i in range(size):
        curving = _absolute(vectors, i, _W) + _square_rounding(size) * _entry(
            squares[_N], i, vectors, _NB, size
        )
        inner = curving * (1 / 6) + _entry(squares[_V], i, vectors, _FOR_V, size)
        store(vectors, (i, _FOR_E, 0), inner + _load(doubt, (i, b, 0)))
    for i in range(size):
        store(vectors, (i, _FOR_C, 0), _entry(squares[_E], i, vectors, _FOR_E, size))
    for i in range(len(step.rows)):
        if i < size:
            first, slope = _load(step.rows, (i, b, 0)), _load(vectors, (i, _MB, 0))
            rest = _load(vectors, (i, _FOR_C, 0))
        else:
            first = _signed(step.rows, i, step.rows, b, size)
            slope = _signed(step.rows, i, vectors, _MB, size)
            rest = _entry(largest, i, vectors, _FOR_C, size) + _entry(doubt, i, vectors, _EB, size)
        mean = 0.5 * (abs(first) + abs(first + slope))
        store(step.local, (i, s, 0), up(h * (mean + rest)))
        store(step.hump, (i, s, 0), up(0.25 * h * greater(abs(first) - mean, fill_slim(0.0))))
