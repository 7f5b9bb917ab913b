"""The matrices that zonotopes.py derives, for a slim pack of sub-steps: by row, column and lane."""

from __future__ import annotations

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.matrices import USUAL_SIZE
from ..arithmetic.packs import fill_slim, slim_width, store
from ..arithmetic.room import view
from ..arithmetic.rounding import COEFFICIENT_ERROR, TINY, UNIT, up
from ..flow.mesh import GROWTH, NORM, REMAINDER, SIZE, WIDTH, Models
from ..flow.transitions import Flows
from ..signals.taylor import ORDER
from .generators import STORED
from .layout import Layout
from .step_inputs import fill_behind, fill_local
from .step_memory import (
    COLUMNS,
    LOOSE,
    M0,
    M0_SQUARED,
    N_SQUARED,
    SQUARES,
    V_E,
    WOBBLE,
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


@kernel
def _enclose_rows(middle: Floats, doubt: Floats, layout: Layout, models: Models, at: int) -> None:
    """[A B; C D] stays within `doubt` of `middle`, since tau^j is within 1/2 of 1/2.

    The share covers the rounding of a middle, and of the supports that are taken with it. An entry has at
    most one term for each signal, and one more.
    """
    share = (ORDER + len(models.degrees) + 2 * STORED * len(layout.spread) + 12) * UNIT + COEFFICIENT_ERROR
    for i in range(doubt.shape[0]):
        for j in range(doubt.shape[1]):
            store(middle, (i, j, 0), fill_slim(0.0))
            store(doubt, (i, j, 0), fill_slim(TINY))
    for term in range(len(layout.places)):
        i, j, signal = layout.places[term, 0], layout.places[term, 1], layout.places[term, 2]
        rise, swing = fill_slim(0.0), fill_slim(0.0)
        for power in range(1, models.degrees[signal] + 1):
            rise += slim(models.coefficients, (signal, power, at))
            swing += abs(slim(models.coefficients, (signal, power, at)))
        value = slim(models.coefficients, (signal, 0, at)) + 0.5 * rise
        off = (
            0.5 * swing
            + slim(models.bounds, (REMAINDER, signal, at))
            + share * slim(models.bounds, (SIZE, signal, at))
        )
        store(middle, (i, j, 0), slim(middle, (i, j, 0)) + layout.coefficients[term] * value)
        store(doubt, (i, j, 0), slim(doubt, (i, j, 0)) + abs(layout.coefficients[term]) * up(off))


@kernel
def fill_step(
    step: Step, layout: Layout, followed: Floats, models: Models, flows: Flows, at: int, work: Workspace
) -> None:
    """For the slim pack from `at`. An input that is not `followed` reaches no state, or no longer counts."""
    _enclose_rows(step.rows, work.doubt, layout, models, at)
    for i in range(len(step.rows)):
        for j in range(step.rows.shape[1]):
            store(work.largest, (i, j, 0), absolute(step.rows, i, j) + slim(work.doubt, (i, j, 0)))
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
        view(given.squares, 0, (SQUARES, size, size, slim_width())),
        view(given.vectors, 0, (size, COLUMNS, slim_width())),
    )
    work, h = Workspace(given.doubt, given.largest, squares, vectors), slim(models.lanes, (WIDTH, at))
    _fill_squares(step, layout, models, flows, at, work, size)
    _fill_rows(step, work, size)
    for s in range(1, len(followed)):
        for row in range(size, len(step.rows)):
            store(step.direct, (row, s, 0), slim(work.largest, (row, size + s, 0)))
        if followed[s]:
            fill_behind(step, work, h, s, size)
            fill_local(step, work, h, s, size)


@inlined
def _fill_squares(
    step: Step, layout: Layout, models: Models, flows: Flows, at: int, work: Workspace, size: int
) -> None:
    """E is the series of exp(N) up to N^3, and the rest in the weighted norm."""
    squares, h, theta = work.squares, slim(models.lanes, (WIDTH, at)), slim(models.lanes, (NORM, at))
    m, n, v, n2, growth, ve = (
        squares[M0],
        squares[N],
        squares[V],
        squares[N_SQUARED],
        squares[E],
        squares[V_E],
    )
    rest = (theta * theta * theta * theta * (1 / 24) + TINY) * slim(models.lanes, (GROWTH, at))
    for i in range(size):
        for j in range(size):
            store(m, (i, j, 0), h * slim(step.rows, (i, j, 0)))
            store(n, (i, j, 0), up(h * slim(work.largest, (i, j, 0))))
            store(v, (i, j, 0), up(h * slim(work.doubt, (i, j, 0))))
            for lane in range(len(h)):
                squares[F, i, j, lane] = flows.matrices[at + lane, i, j]
    for i in range(size):
        for j in range(size):
            store(squares[M0_SQUARED], (i, j, 0), signed(m, i, m, j, size))
            store(n2, (i, j, 0), entry_of(n, i, n, j, size))
    for i in range(size):
        for j in range(size):
            series = slim(n, (i, j, 0)) + 0.5 * slim(n2, (i, j, 0)) + entry_of(n, i, n2, j, size) * (1 / 6)
            store(growth, (i, j, 0), (1.0 if i == j else 0.0) + series + rest * layout.linked[i, j])
            rounding = STORED * (size + 4) * UNIT * absolute(squares[F], i, j)
            store(step.drift, (i, j, 0), up(slim(flows.errors, (at,)) * layout.spread[i, j] + rounding))
    for i in range(size):
        for j in range(size):
            store(ve, (i, j, 0), entry_of(v, i, growth, j, size))
    for i in range(size):
        for j in range(size):
            curving, both = (
                entry_of(n2, i, growth, j, size),
                0.5 * slim(ve, (i, j, 0)) + slim(step.drift, (i, j, 0)),
            )
            store(squares[LOOSE], (i, j, 0), 0.125 * curving + both)
            wobble = 0.125 * (entry_of(n, i, ve, j, size) + square_rounding(size) * curving)
            store(squares[WOBBLE], (i, j, 0), wobble + both)


@inlined
def _fill_rows(step: Step, work: Workspace, size: int) -> None:
    squares, curl = work.squares, step.curl
    for i in range(len(step.rows)):
        for j in range(size):
            square = (
                slim(squares[M0_SQUARED], (i, j, 0))
                if i < size
                else signed(step.rows, i, squares[M0_SQUARED], j, size)
            )
            store(curl, (i, j, 0), up(0.125 * abs(square)))
        for j in range(size):
            if i < size:
                sweep, bend = slim(squares[E], (i, j, 0)), slim(squares[WOBBLE], (i, j, 0))
            else:
                sweep = entry_of(work.largest, i, squares[E], j, size)
                bend = entry_of(work.largest, i, squares[WOBBLE], j, size) + entry_of(
                    work.doubt, i, squares[E], j, size
                )
            store(step.sweep, (i, j, 0), sweep + entry_of(curl, i, squares[E], j, size))
            store(step.bend, (i, j, 0), bend + entry_of(curl, i, squares[LOOSE], j, size))
