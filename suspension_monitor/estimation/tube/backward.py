"""The backward pass: how far the deviation reaches along one direction, with secants chosen for it alone.

On each past step, d' = M d + sum of b w, within a `slip` that holds the radii. A curve's input is
w = k e + rho for any k, with rho between the offsets of that gain, where e = c d + sum of D w. Let sigma run
back from the step's end, and let p(sigma) be the Taylor polynomial of the adjoint, p' = (M + sum of b k c)'
p, up to degree ORDER. With gamma = b . p for a curve, and (b + sum of b_curve k D) . p for a channel,

    p(0) . d(end) = p(1) . d(start) + the integral of [sum of gamma w + sum of gamma rho + residual . d].

The residual is the slope of the first power that is left out, and d is within the box that the step found.
Each product is at most a convex function of gamma, so its integral is within the bulge of that of its chord.
A parameter's known input keeps its sign, and is summed over all steps first.

Any k is sound. Each direction takes, by the sign of gamma, the k that leaves the least offset on the side
that then counts. A convex kink then costs nothing on one side. The pass ends at the start's set, or in the
box of the oldest step that is kept. It takes each slow error by its rate alone.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..arithmetic.arena import aligned_zeros
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.packs import PACK, QUAD, Pack, fill_half, greater, if_less, load_half, load_quad, store
from ..arithmetic.records import Records
from ..arithmetic.rounding import UNIT, up
from ..flow.system import LinearSystem
from .axes import ABOVE, BELOW, END, START
from .columns import new_columns, sizes_times, times
from .history import ORDER, History, new_history
from .row_lines import RowLines, add_up, narrow_to, new_row_lines
from .sources import Kind, Way
from .step import Step, add_bending

# Of each term, for a signed sum over as many as 2^16 steps.
_SUM_ROUNDING = 2.0**-35
MOST_STEPS = 2**16


class Adjoint(NamedTuple):
    """Scratch for one pack of directions, which is the last index."""

    power: Floats  # state: the current coefficient of p
    following: Floats
    value: Floats  # state: p(1) so far
    sizes: Floats  # state: the sum of |coefficient|
    gamma: Floats  # source: the current coefficient
    gamma_first: Floats  # at sigma = 0
    gamma_last: Floats  # at sigma = 1
    bulge: Floats  # at least the integral of its distance from that chord
    signed: Floats  # source: a parameter's sum
    gains: Floats  # source: each curve's k


class Backward(NamedTuple):
    history: History
    start: Floats  # generator, state
    adjoint: Adjoint
    directions: Floats  # state, direction: by side, end of the step and row
    supports: Floats  # by direction
    carried: Floats  # side, end, row: what the deviation at the step's start becomes
    boxes: Floats  # end, state
    own: RowLines  # it shares the inputs' lines, and carries nothing


def new_backward(system: LinearSystem, lines: RowLines, start: Floats, window: int) -> Backward:
    """It keeps a `window` of steps, and shares the inputs' part of the engine's `lines`."""
    size = system.size
    sources = len(lines.shares)
    directions = 4 * system.height + PACK
    return Backward(
        new_history(window, size, sources, len(system.curves)),
        start,
        Adjoint(*aligned_zeros((4, size, PACK)), *aligned_zeros((6, sources, PACK))),
        np.zeros((size, directions)),
        np.zeros(directions),
        new_columns(2, 2, system.height),
        new_columns(2, size),
        new_row_lines(sources, system.height)._replace(driven=lines.driven),
    )


@inlined
def _dot(vector: Floats, packs: Floats, size: int) -> Pack:
    total = fill_half(0.0)
    for i in range(size):
        if vector[i] != 0:
            total = total + vector[i] * load_half(packs, (i, 0))
    return total


@inlined
def _next_power(
    adjoint: Adjoint, history: History, slot: int, sources: Records, power: int, size: int
) -> None:
    """From one coefficient of p to those of gamma, and to the next of p."""
    slopes = history.slopes[slot]
    zero = fill_half(0.0)
    for i in range(size):
        store(adjoint.following, (i, 0), _dot(slopes[i], adjoint.power, size))
    for s in range(1, len(sources)):
        store(adjoint.gamma, (s, 0), _dot(slopes[size + s], adjoint.power, size))
    for s in range(len(sources) - history.secants.shape[1], len(sources)):
        secants = history.secants[slot, sources[s].curve]
        if secants.rising_gain == 0 and secants.falling_gain == 0:
            continue
        gamma = load_half(adjoint.gamma, (s, 0))
        if not power:
            gain = if_less(zero, gamma, fill_half(secants.rising_gain), fill_half(secants.falling_gain))
            store(adjoint.gains, (s, 0), gain)
        fed = load_half(adjoint.gains, (s, 0)) * gamma
        argument = history.arguments[slot, sources[s].curve]
        for column in range(size + len(sources) - history.secants.shape[1]):
            if argument[column] != 0 and column < size:
                store(
                    adjoint.following,
                    (column, 0),
                    load_half(adjoint.following, (column, 0)) + argument[column] * fed,
                )
            elif argument[column] != 0:
                place = column - size, 0
                store(adjoint.gamma, place, load_half(adjoint.gamma, place) + argument[column] * fed)
    for i in range(size):
        own = load_half(adjoint.power, (i, 0))
        store(adjoint.value, (i, 0), load_half(adjoint.value, (i, 0)) + own if power else own)
        store(adjoint.sizes, (i, 0), load_half(adjoint.sizes, (i, 0)) + abs(own) if power else abs(own))
        store(adjoint.power, (i, 0), load_half(adjoint.following, (i, 0)) * (1 / (power + 1)))
    for s in range(1, len(sources)):
        gamma = load_half(adjoint.gamma, (s, 0))
        if power:
            bulge = (0.5 - 1 / (power + 1)) * abs(gamma)
            store(adjoint.gamma_last, (s, 0), load_half(adjoint.gamma_last, (s, 0)) + gamma)
            store(adjoint.bulge, (s, 0), load_half(adjoint.bulge, (s, 0)) + bulge)
        else:
            store(adjoint.gamma_first, (s, 0), gamma)
            store(adjoint.gamma_last, (s, 0), gamma)
            store(adjoint.bulge, (s, 0), zero)


@inlined
def _inputs_cost(adjoint: Adjoint, history: History, slot: int, sources: Records) -> Pack:
    zero = fill_half(0.0)
    cost = zero
    for s in range(1, len(sources)):
        first = load_half(adjoint.gamma_first, (s, 0))
        last = load_half(adjoint.gamma_last, (s, 0))
        bulge = load_half(adjoint.bulge, (s, 0))
        past = history.inputs[slot, s]
        if sources[s].kind == Kind.CURVE:
            secants = history.secants[slot, sources[s].curve]
            above = if_less(zero, first, fill_half(secants.rising_above), fill_half(secants.falling_above))
            below = if_less(zero, first, fill_half(secants.rising_below), fill_half(secants.falling_below))
            ends = greater(first * above, -1.0 * first * below) + greater(last * above, -1.0 * last * below)
            cost = cost + 0.5 * ends + bulge * greater(above, below)
        elif sources[s].way != Way.BY_WIDTH:
            cost = cost + past.radius * (0.5 * (abs(first) + abs(last)) + bulge)
        if sources[s].kind == Kind.PARAMETER:
            known = abs(past.centre_start) + abs(past.centre_end)
            late = first * (past.centre_end * (1 / 3) + past.centre_start * (1 / 6))
            early = last * (past.centre_end * (1 / 6) + past.centre_start * (1 / 3))
            store(adjoint.signed, (s, 0), load_half(adjoint.signed, (s, 0)) + (late + early))
            cost = cost + known * (bulge + _SUM_ROUNDING * (abs(first) + abs(last)))
    return cost


@kernel
def _support(backward: Backward, step: Step, sources: Records, at: int) -> None:
    """Of the deviation after all steps of the history, along the pack of directions from `at`."""
    size = len(step.states)
    history = backward.history
    adjoint = backward.adjoint
    count = history.taken[0]
    kept = min(count, len(history.boxes))
    cost = fill_half(0.0)
    adjoint.signed.fill(0.0)
    for i in range(size):
        store(adjoint.value, (i, 0), load_half(backward.directions, (i, at)))
    slot = 0
    for age in range(kept):
        slot = (count - 1 - age) % len(history.boxes)
        for i in range(size):
            store(adjoint.power, (i, 0), load_half(adjoint.value, (i, 0)))
        for power in range(ORDER + 1):
            _next_power(adjoint, history, slot, sources, power, size)
        for i in range(size):
            cost = cost + abs(load_half(adjoint.power, (i, 0))) * history.boxes[slot, i]
            cost = cost + load_half(adjoint.sizes, (i, 0)) * history.slips[slot, i]
        cost = cost + _inputs_cost(adjoint, history, slot, sources)
    for s in range(len(sources)):
        cost = cost + abs(load_half(adjoint.signed, (s, 0)))
    for i in range(size if kept < count else 0):
        cost = cost + abs(load_half(adjoint.value, (i, 0))) * history.boxes[slot, i]
    for k in range(len(backward.start) if kept == count else 0):
        cost = cost + abs(_dot(backward.start[k], adjoint.value, size))
        for i in range(size):
            cost = cost + size * UNIT * abs(backward.start[k, i]) * abs(load_half(adjoint.value, (i, 0)))
    # Two up() pay for 2^23 roundings. The cost meets 2 n + 1 a step, and the plan's window keeps n small.
    store(backward.supports, (at,), up(up(cost)))


@kernel
def carry_backward(backward: Backward, step: Step, sources: Records) -> None:
    """Once the step's flow is known: each row's supports at both of its ends, and its margin between them."""
    size = len(step.states)
    height = step.height
    rows = step.linear.rows.middle
    carried = backward.carried
    for j in range(size):
        for row in range(height):
            late = 0.0
            for i in range(size):
                late += rows[i, row] * step.flow.middle[j, i]
            for side in range(2):
                backward.directions[j, (2 * side + START) * height + row] = (2 * side - 1) * rows[j, row]
                backward.directions[j, (2 * side + END) * height + row] = (2 * side - 1) * late
    for at in range(0, 4 * height, len(fill_half(0.0))):
        _support(backward, step, sources, at)
    for side in range(2):
        for end in range(2):
            for row in range(height):
                carried[side, end, row] = backward.supports[(2 * side + end) * height + row]

    # The true flow is within its radius of F, and a row's product with F rounds n times.
    start = backward.boxes[START]
    drift = backward.boxes[END]
    for at in range(0, size, QUAD):
        store(
            start,
            (at,),
            greater(load_quad(carried, (BELOW, START, at)), load_quad(carried, (ABOVE, START, at))),
        )
    for at in range(0, size, QUAD):
        rounding = size * UNIT * sizes_times(step.flow.middle, at, start, size)
        store(drift, (at,), up(times(step.flow.radius, at, start, size) + rounding))
    for side in range(2):
        for at in range(0, height, QUAD):
            store(
                carried,
                (side, END, at),
                load_quad(carried, (side, END, at)) + sizes_times(rows, at, drift, size),
            )
    end = backward.boxes[END]
    for at in range(0, size, QUAD):
        store(end, (at,), greater(load_quad(carried, (BELOW, END, at)), load_quad(carried, (ABOVE, END, at))))
    for side in range(2):
        add_bending(carried[side, START], carried[side, END], step, start, end)


@kernel
def apply_backward(bounds: Floats, backward: Backward, sources: Records) -> None:
    """Add the inputs' own lines to what is carried, and narrow the `bounds` to that.

    During the trials, rows that no source watches have stale lines. The last pass fills them all again.
    """
    own = backward.own
    for s in range(len(sources)):
        if sources[s].way == Way.BY_WIDTH:
            own.carried.radius[s].fill(math.inf)
    add_up(own, sources, 0)
    for side in range(2):
        for at in range(0, bounds.shape[2], QUAD):
            early = _sum_up(
                load_quad(backward.carried, (side, START, at)), load_quad(own.bounds, (side, START, at))
            )
            late = _sum_up(
                load_quad(backward.carried, (side, END, at)), load_quad(own.bounds, (side, END, at))
            )
            narrow_to(bounds, side, at, early, late)


@inlined
def _sum_up(carried: Pack, own: Pack) -> Pack:
    """The first is not negative, and not yet rounded up."""
    return up(carried + 2 * UNIT * abs(own)) + own
