"""The matrices that zonotopes.py derives for a pack of sub-steps, indexed by row, column and lane."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..arithmetic.jit import chaining, inlined, kernel
from ..arithmetic.matrices import USUAL_SIZE
from ..arithmetic.packs import PACK, Pack, fill_slim, load_as, store
from ..arithmetic.room import LINE, Room, empty, view
from ..arithmetic.rounding import COEFFICIENT_ERROR, TINY, UNIT, up
from ..flow.mesh import GROWTH, NORM, REMAINDER, SIZE, WIDTH, Models
from ..flow.system import FORCING, LinearSystem
from ..flow.transitions import Flows
from ..signals.taylor import ORDER
from .channels import Channel

# The matrices of the workspace, each on one pack of lanes: how far [A B; C D] is from its middle, a bound on
# its magnitude, N, Q, E, a product on its way, and the flow's drift.
_WORK_MATRICES = 7
_DOUBT, _LARGEST, _N, _CURVING, _EXPONENTIAL, _INNER, _DRIFT = range(_WORK_MATRICES)
# Between two entries of a `Step`. One lane is read at a time, and whole packs would crowd a cache.
STRIDE = PACK + LINE


class Layout(NamedTuple):
    """The rows [A B; C D], with a column of B and D for each set, as a list of terms."""

    places: Integers  # per term: row, column, signal. The constant terms come first
    coefficients: Floats
    spread: Floats  # d_i/d_j: no entry of a matrix exceeds its weighted norm times this
    linked: Floats  # the same, but 0 where state j can never reach state i


class Step(NamedTuple):
    """All but `rows` are upper bounds. A state's own row c is one of the identity, with no feedthrough."""

    rows: Floats  # the middle of [A B; C D]
    sweep: Floats  # |c| E
    bend: Floats  # (|c0| Q/4 + |dc|) E + |c| drift
    drift: Floats  # |Phi - F|, and the rounding of a product with F
    local: Floats  # h |c| E |b|
    direct: Floats  # |d|
    spill: Floats  # the box that a unit of w leaves behind


def lay_out(weights: Floats, systems: Sequence[tuple[LinearSystem, Sequence[Channel]]]) -> Layout:
    """For each of several systems with their channels, stacked; terms of 0 pad the shorter lists.

    Set 0 is the start, with a column of zeros. Set j + 1 is channel j.
    """
    lists = [_terms_of(system, channels) for system, channels in systems]
    table = np.zeros((len(lists), max(map(len, lists)), 4))
    for rows, terms in zip(table, lists, strict=True):
        rows[: len(terms)] = terms
    reachable = np.eye(len(weights))
    for system, _ in systems:
        reachable[system.rows[system.in_a], system.terms.places[system.in_a, 0]] = 1
    for _ in range(len(weights).bit_length()):
        reachable = np.sign(reachable @ reachable)
    spread = np.outer(weights, 1 / weights)
    return Layout(
        np.array(table[..., :3], np.int64, order="C"), table[..., 3].copy(), spread, spread * reachable
    )


def _terms_of(system: LinearSystem, channels: Sequence[Channel]) -> Floats:
    terms = system.terms
    pushes = [
        [term.row, column, system.signals[term.signal], term.coefficient]
        for column, channel in enumerate(channels, system.size + 1)
        for term in channel.direction
    ]
    on_state = np.c_[system.rows, terms.places, terms.coefficients][terms.places[:, 0] != FORCING]
    table = np.vstack([on_state, np.array(pushes, float).reshape(-1, 4)])
    return table[np.argsort(table[:, 2] != 0, kind="stable")]


@chaining
def new_step(room: Room, size: int, height: int, sets: int) -> tuple[Step, Floats]:
    """With the workspace of `fill_step`."""
    return Step(
        rows=empty(room, (height, size + sets, STRIDE)),
        sweep=empty(room, (height, size, STRIDE)),
        bend=empty(room, (height, size, STRIDE)),
        drift=empty(room, (size, size, STRIDE)),
        local=empty(room, (height, sets, STRIDE)),
        direct=empty(room, (height, sets, STRIDE)),
        spill=empty(room, (size, sets, STRIDE)),
    ), empty(room, (_WORK_MATRICES, height, size + sets, STRIDE))


@inlined
def _load(array: Floats, index: tuple[int, ...]) -> Pack:
    return load_as(fill_slim(0.0), array, index)


@inlined
def _entry(a: Floats, i: int, b: Floats, j: int, size: int) -> Pack:
    """At least entry (i, j) of a product of non-negative matrices, over the states."""
    entry = _load(a, (i, 0, 0)) * _load(b, (0, j, 0))
    for k in range(1, size):
        entry += _load(a, (i, k, 0)) * _load(b, (k, j, 0))
    return up(entry)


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
def fill_step(step: Step, layout: Layout, models: Models, flows: Flows, at: int, work: Floats) -> None:
    """For the slim pack from `at`. E is the series of exp(N) up to N^3, and the rest in the weighted norm."""
    _enclose_rows(step.rows, work[_DOUBT], layout, models, at)
    if len(layout.spread) == USUAL_SIZE:
        _fill(step, layout, models, flows, at, work, USUAL_SIZE)
    else:
        _fill(step, layout, models, flows, at, work, len(layout.spread))


@inlined
def _fill(
    step: Step, layout: Layout, models: Models, flows: Flows, at: int, block: Floats, size: int
) -> None:
    height, columns, _ = step.rows.shape
    work = view(block, 0, (_WORK_MATRICES, height, columns, STRIDE))
    doubt, largest, n, curving = work[_DOUBT], work[_LARGEST], work[_N], work[_CURVING]
    growth, inner, drift = work[_EXPONENTIAL], work[_INNER], work[_DRIFT]
    h, theta = _load(models.lanes, (WIDTH, at)), _load(models.lanes, (NORM, at))
    rest = (theta * theta * theta * theta * (1 / 24) + TINY) * _load(models.lanes, (GROWTH, at))
    for i in range(height):
        for j in range(columns):
            store(largest, (i, j, 0), abs(_load(step.rows, (i, j, 0))) + _load(doubt, (i, j, 0)))
    for i in range(size):
        for j in range(size):
            store(n, (i, j, 0), up(h * _load(largest, (i, j, 0))))
    for i in range(size):
        for j in range(size):
            store(inner, (i, j, 0), 0.5 * _entry(n, i, n, j, size))
    for i in range(size):
        for j in range(size):
            series = _load(n, (i, j, 0)) + _load(inner, (i, j, 0)) + _entry(n, i, inner, j, size) * (1 / 3)
            store(growth, (i, j, 0), (1.0 if i == j else 0.0) + series + rest * layout.linked[i, j])
            store(curving, (i, j, 0), _load(inner, (i, j, 0)) + 2.0 * h * _load(doubt, (i, j, 0)) + TINY)
            for lane in range(len(h)):
                drift[i, j, lane] = flows.matrices[at + lane, i, j]
    for i in range(size):
        for j in range(size):
            rounding = (size + 4) * UNIT * abs(_load(drift, (i, j, 0)))
            store(drift, (i, j, 0), up(_load(flows.errors, (at,)) * layout.spread[i, j] + rounding))
            store(step.drift, (i, j, 0), _load(drift, (i, j, 0)))

    # What the states' rows need: Q E/4 + drift for the state, and Q |b|/6 + |db| for each channel.
    for i in range(size):
        for j in range(size):
            store(inner, (i, j, 0), 0.25 * _entry(curving, i, growth, j, size) + _load(drift, (i, j, 0)))
        for j in range(size, columns):
            store(inner, (i, j, 0), _entry(curving, i, largest, j, size) * (1 / 6) + _load(doubt, (i, j, 0)))
    for i in range(height):
        for j in range(size):
            if i < size:
                sweep, bend = _load(growth, (i, j, 0)), _load(inner, (i, j, 0))
            else:
                sweep = _entry(largest, i, growth, j, size)
                bend = _entry(largest, i, inner, j, size) + _entry(doubt, i, growth, j, size)
            store(n, (i, j, 0), sweep)
            store(step.sweep, (i, j, 0), sweep)
            store(step.bend, (i, j, 0), bend)
        for j in range(size, columns):
            store(step.local, (i, j - size, 0), up(h * _entry(n, i, largest, j, size)))
            store(step.direct, (i, j - size, 0), fill_slim(0.0) if i < size else _load(largest, (i, j, 0)))
            if i < size:
                spill = _entry(growth, i, inner, j, size) + _entry(drift, i, largest, j, size)
                store(step.spill, (i, j - size, 0), up(h * spill))
