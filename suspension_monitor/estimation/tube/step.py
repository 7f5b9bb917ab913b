"""One step of the linear system of linear_part.py: its flow, and how far a free motion bends within it.

In tau, d' = M d with M = h A = M0 + dM, |M| <= N and |dM| <= V. Let E >= exp(N). The slope of the flow
Phi(tau, s) in either time is a Lipschitz part (with M0) plus a small part (with dM). So Phi departs from the
chord between its end values by at most s (1 - s) Q E in tau, or s (1 - s) E Q in s, where Q = N^2/2 + 2 V.
Signs cancel in M0^2, so the leading terms keep them, and Q bounds only what is left.

Take a row c = c0 + dc of a deviation that is within the box X at the step's start, and within X1 at its end.
Its Lipschitz part has the second derivative c0 (M0^2 + M0 dM) Phi, and Phi keeps the deviation within
max(X, X1) + Q E X/4. So the row is within this margin of the chord between its end values under c0:

    curl (max(X, X1) + Q E X/4) + |c| (N V/8 + V/2) E X + |dc| E X,    curl = |c0 M0^2|/8.

**Rounding.** A product that keeps its signs, here and in input_response.py, rounds at most 2 n + 16 times.
Beside each stands a term of the same shape with a radius in place of one factor, as |c| N V E X/8 does beside
the curl. Every radius has that many roundings of its entry to spare, which pays for it. Likewise |dc| E |b|
pays for `first`, |c| E V |b|/2 for `slope`, and E V N |b|/6 for w2. The roundings of an input's line are
shares of those, and vanish at tau = 0, so the rest at its end covers them.
"""

from __future__ import annotations

import math
from collections.abc import Sized
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.packs import QUAD, greater, load_quad, store
from ..arithmetic.rounding import UNIT, larger, up
from ..flow.system import LinearSystem
from ..flow.transitions import Flows
from .columns import IntervalMatrix, apply, apply_up, new_columns, new_interval_matrix, states_of, times
from .linear_part import LinearPart, new_linear_part

LARGEST_NORM = 0.6  # of a step whose flow is computed here
_ORDER = 8
_FIRST_LEFT_OUT = float(math.factorial(_ORDER + 1))


class Squares(NamedTuple):
    m: Floats  # M0
    n: Floats
    v: Floats
    m_squared: Floats
    n_squared: Floats
    growth: Floats  # E
    stray: Floats  # Q E/4
    wobble: Floats  # (N V/8 + V/2) E
    v_growth: Floats  # V E


class Step(NamedTuple):
    states: Sized
    height: int
    weights: Floats
    identity: Floats
    spread: Floats  # d_i/d_j: no entry of a matrix exceeds its weighted norm times this
    linked: Floats  # the same, but 0 where state j can never reach state i
    linear: LinearPart
    squares: Squares
    flow: IntervalMatrix  # holds Phi(1, 0)
    curl: Floats
    row_sizes: Floats  # at least |c|
    vectors: Floats  # scratch


def new_step(system: LinearSystem, weights: Floats, sources: int) -> Step:
    size = system.size
    reachable = np.eye(size)
    reachable[system.rows[system.in_a], system.terms.places[system.in_a, 0]] = 1
    for _ in range(size.bit_length()):
        reachable = np.sign(reachable @ reachable)
    identity, spread, linked = new_columns(3, size, size)
    identity[:, :size] = np.eye(size)
    spread[:, :size] = np.outer(1 / weights, weights)
    linked[:, :size] = spread[:, :size] * reachable.T
    return Step(
        states_of(size),
        system.height,
        weights,
        identity,
        spread,
        linked,
        new_linear_part(system, sources),
        Squares(*new_columns(len(Squares._fields), size, size)),
        new_interval_matrix(size, size),
        new_columns(size, system.height),
        new_columns(size, system.height),
        new_columns(8, size),
    )


@inlined
def scale_by_length(step: Step, h: float) -> float:
    """Fill M0, N and V. Returns theta, which is at least the weighted norm of N."""
    size = len(step.states)
    squares = step.squares
    for j in range(size):
        for at in range(0, size, QUAD):
            middle = h * load_quad(step.linear.slopes.middle, (j, at))
            radius = up(h * load_quad(step.linear.slopes.radius, (j, at)))
            store(squares.m, (j, at), middle)
            store(squares.v, (j, at), radius)
            store(squares.n, (j, at), up(abs(middle) + radius))
    sums = step.vectors[0]
    apply_up(sums, squares.n, step.weights, size)
    theta = 0.0
    for i in range(size):
        theta = larger(theta, sums[i] / step.weights[i])
    return up(theta)


@inlined
def bound_bending(step: Step, theta: float) -> None:
    """Fill the other squares, and the rows' matrices. E is its series up to N^3, and the rest by its norm."""
    size = len(step.states)
    squares = step.squares
    rest = up(theta * theta * theta * theta / (24 - 4.801 * theta)) if theta < 4 else math.inf
    for j in range(size):
        apply(squares.m_squared[j], squares.m, squares.m[j], size)
        apply_up(squares.n_squared[j], squares.n, squares.n[j], size)
    for j in range(size):
        for at in range(0, size, QUAD):
            series = load_quad(step.identity, (j, at)) + load_quad(squares.n, (j, at))
            series += 0.5 * load_quad(squares.n_squared, (j, at))
            series += times(squares.n, at, squares.n_squared[j], size) * (1 / 6)
            store(squares.growth, (j, at), up(series + rest * load_quad(step.linked, (j, at))))
    for j in range(size):
        apply_up(squares.v_growth[j], squares.v, squares.growth[j], size)
    for j in range(size):
        for at in range(0, size, QUAD):
            half = 0.5 * load_quad(squares.v_growth, (j, at))
            curving = times(squares.n_squared, at, squares.growth[j], size)
            store(squares.stray, (j, at), up(0.125 * curving + half))
            store(squares.wobble, (j, at), up(0.125 * times(squares.n, at, squares.v_growth[j], size) + half))
    rows = step.linear.rows
    for j in range(size):
        for at in range(0, step.height, QUAD):
            store(step.curl, (j, at), up(0.125 * abs(times(rows.middle, at, squares.m_squared[j], size))))
            store(
                step.row_sizes,
                (j, at),
                abs(load_quad(rows.middle, (j, at))) + load_quad(rows.radius, (j, at)),
            )


@inlined
def take_flow(step: Step, flows: Flows, substep: int) -> None:
    """For a step that is a whole sub-step of a system without curves, the nominal solution has found it."""
    size = len(step.states)
    for j in range(size):
        for i in range(size):
            step.flow.middle[j, i] = flows.matrices[substep, i, j]
        for at in range(0, size, QUAD):
            store(step.flow.radius, (j, at), up(flows.errors[substep] * load_quad(step.spread, (j, at))))


@kernel
def compute_flow(step: Step, theta: float) -> None:
    """After `bound_bending`, for theta <= LARGEST_NORM. Phi is within E V E of exp(M0).

    Horner's rule for that rounds n + 3 times a stage, on matrices of norm 2 at most, and each stage shrinks
    what came before to 0.6 of it or less.
    """
    size = len(step.states)
    squares = step.squares
    column = step.vectors[0]
    error = 2 * theta ** (_ORDER + 1) / _FIRST_LEFT_OUT + 6 * (size + 4) * UNIT
    for j in range(size):
        for at in range(0, size, QUAD):
            drift = times(squares.growth, at, squares.v_growth[j], size)
            store(step.flow.radius, (j, at), up(drift + error * load_quad(step.spread, (j, at))))
            store(step.flow.middle, (j, at), load_quad(step.identity, (j, at)))
    for stage in range(_ORDER, 0, -1):
        for j in range(size):
            apply(column, squares.m, step.flow.middle[j], size)
            for at in range(0, size, QUAD):
                term = load_quad(column, (at,)) * (1 / stage)
                store(step.flow.middle, (j, at), load_quad(step.identity, (j, at)) + term)


@inlined
def add_bending(early: Floats, late: Floats, step: Step, start: Floats, end: Floats) -> None:
    """Add each row's margin to both ends of its line, for the boxes X at the `start` and X1 at the `end`."""
    size = len(step.states)
    squares = step.squares
    largest = step.vectors[0]
    wobbled = step.vectors[1]
    grown = step.vectors[2]
    for at in range(0, size, QUAD):
        ends = greater(load_quad(start, (at,)), load_quad(end, (at,)))
        store(largest, (at,), up(ends + times(squares.stray, at, start, size)))
    apply_up(wobbled, squares.wobble, start, size)
    apply_up(grown, squares.growth, start, size)
    for at in range(0, step.height, QUAD):
        margin = times(step.curl, at, largest, size) + times(step.row_sizes, at, wobbled, size)
        margin += times(step.linear.rows.radius, at, grown, size)
        store(early, (at,), load_quad(early, (at,)) + margin)
        store(late, (at,), load_quad(late, (at,)) + margin)
