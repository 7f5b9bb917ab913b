"""What one source's input w does on a step: to the rows within it, and to the state that it leaves behind.

The letters are those of step.py, and F is the middle of the flow. The input has the direction b = b0 + db.
It is a known line from u0 to u1, plus an unknown part within the line from U0 to U1. Let U bound that part,
and W the whole. With w2 = M0^2 b0, two vectors hold all that is of higher order:

    G = E |w2|,    T = E (V (|w2|/30 + N |b|/6 + |b|/2) + |db|).

**Behind the step.** The Lipschitz part of Phi(1, s) b0 has the second derivative Phi w2 + Phi dM M0 b0. It
departs from its chord by the integral of that against a kernel whose mass at s is s (1 - s)/2. There Phi w2
is (F w2 + w2)/2, plus (s - 1/2)(w2 - F w2), plus its own departure. So the integral of Phi(1, s) h b w is

    F b0 h (w0/3 + w1/6) + b0 h (w0/6 + w1/3) - sag (w0 + w1)/2,    sag = h (F w2 + w2)/24,

within the box spill W, where spill = h (|w2 - F w2|/64 + N^2 G/120 + T), plus the flow's radius on b and w2.
(Against that kernel, |s - 1/2| has the mass 1/192, which is below 1/64, and s (1 - s) has 1/60. That gives
the 1/120 and the 1/30, by the Q of step.py. N^2 G stands for exp(N) N^2 |w2|, as N commutes with its
exponential.) For the known part, w0 and w1 are u0 and u1. For the unknown part, each of the three terms is a
segment.

**Within the step.** Over a time s, Phi b0 is within s^2 E (|w2| + V N |b|)/2 + s E V |b| of b0 + s M0 b0. So
up to tau, a row gains the integral of (first + s slope) w(tau - s), within tau rest W, where

    first = h c0 b0,    slope = h c0 M0 b0,    rest = h (|c| (G/6 + T) + |dc| E |b|).

For the known part that is a cubic in tau, within |first (u1 - u0) + slope u0|/8 + |slope (u1 - u0)|/15 of its
chord, as tau - tau^3 is below 6/15. For the unknown part, |first + s slope| is convex, so it is below its own
chord, which has some mean m. That integrates to at most (tau m + max(|first| - m, 0)/4) U. The row also gains
D w at once.
"""

from __future__ import annotations

from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.jit import inlined
from ..arithmetic.packs import QUAD, fill_quad, greater, load_quad, store
from ..arithmetic.records import Record
from ..arithmetic.rounding import UNIT, larger, up
from .axes import END, START
from .columns import apply, apply_up, new_columns, sizes_times, times
from .step import Step
from .zonotope import Zonotope, add_box, add_pair, add_segment, add_to_centre


class InputResponses(NamedTuple):
    """For each source: three vectors of the states' size, and three with an entry for each row."""

    pushed: Floats  # F b0
    sag: Floats
    spill: Floats
    first: Floats
    slope: Floats
    rest: Floats


def new_input_responses(sources: int, size: int, height: int) -> InputResponses:
    return InputResponses(*new_columns(3, sources, size), *new_columns(3, sources, height))


@inlined
def reaches_a_state(step: Step, s: int) -> bool:
    size = len(step.states)
    reaches = False
    for i in range(size):
        reaches |= step.linear.slopes.radius[size + s, i] != 0
    return reaches


@inlined
def bound_response(responses: InputResponses, s: int, step: Step, h: float) -> None:
    size = len(step.states)
    squares = step.squares
    flow = step.flow
    direction = step.linear.slopes.middle[size + s]
    direction_radius = step.linear.slopes.radius[size + s]
    largest = step.vectors[0]  # |b|
    turned = step.vectors[1]  # M0 b0
    curved = step.vectors[2]  # w2
    curved_size = step.vectors[3]
    inner = step.vectors[4]
    outer = step.vectors[5]
    grown_curve = step.vectors[6]  # G
    both_sizes = step.vectors[7]
    for at in range(0, size, QUAD):
        store(largest, (at,), abs(load_quad(direction, (at,))) + load_quad(direction_radius, (at,)))
        store(curved, (at,), times(squares.m_squared, at, direction, size))
        store(curved_size, (at,), abs(load_quad(curved, (at,))))
        store(both_sizes, (at,), load_quad(curved_size, (at,)) + load_quad(largest, (at,)))
    apply(turned, squares.m, direction, size)
    apply(responses.pushed[s], flow.middle, direction, size)
    apply_up(grown_curve, squares.growth, curved_size, size)
    for at in range(0, size, QUAD):
        sizes = load_quad(curved_size, (at,)) * (1 / 30) + 0.5 * load_quad(largest, (at,))
        store(inner, (at,), up(sizes + times(squares.n, at, largest, size) * (1 / 6)))
    for at in range(0, size, QUAD):
        store(outer, (at,), up(times(squares.v, at, inner, size) + load_quad(direction_radius, (at,))))
    for at in range(0, size, QUAD):
        higher = times(squares.growth, at, outer, size)  # T
        own = load_quad(curved, (at,))
        moved = times(flow.middle, at, curved, size)
        drift = times(flow.radius, at, both_sizes, size)
        rounding = (size + 4) * UNIT * (sizes_times(flow.middle, at, both_sizes, size) + abs(own))
        spill = abs(own - moved) * (1 / 64) + times(squares.n_squared, at, grown_curve, size) * (1 / 120)
        store(responses.sag, (s, at), (own + moved) * (h / 24))
        store(responses.spill, (s, at), up(h * up(spill + higher + drift + rounding)))
        store(inner, (at,), up(higher + load_quad(grown_curve, (at,)) * (1 / 6)))
    apply_up(outer, squares.growth, largest, size)
    rows = step.linear.rows
    for at in range(0, step.height, QUAD):
        rest = times(step.row_sizes, at, inner, size) + times(rows.radius, at, outer, size)
        store(responses.first, (s, at), h * times(rows.middle, at, direction, size))
        store(responses.slope, (s, at), h * times(rows.middle, at, turned, size))
        store(responses.rest, (s, at), up(h * up(rest)))


@inlined
def fill_input_line(
    middle: Floats,
    radius: Floats,
    responses: InputResponses,
    s: int,
    step: Step,
    input_: Record,
    first_row: int,
) -> None:
    """What the input adds to each row within the step, as a line with a radius: end of the step, row."""
    column = len(step.states) + s
    rows = step.linear.rows
    unknown = larger(input_.radius_start, input_.radius_end)
    known = larger(abs(input_.centre_start), abs(input_.centre_end))
    rise = input_.centre_end - input_.centre_start
    zero = fill_quad(0.0)
    radius_start = input_.radius_start
    radius_end = input_.radius_end
    moves = input_.moves
    has_centre = input_.has_centre
    for at in range(first_row, step.height, QUAD):
        direct = load_quad(rows.middle, (column, at))
        direct_radius = load_quad(rows.radius, (column, at))
        first = load_quad(responses.first, (s, at)) if moves else zero
        slope = load_quad(responses.slope, (s, at)) if moves else zero
        rest = load_quad(responses.rest, (s, at)) if moves else zero
        mean = 0.5 * (abs(first) + abs(first + slope))
        both = 0.25 * unknown * greater(abs(first) - mean, zero)
        if has_centre:
            both += known * direct_radius
            both += 0.125 * abs(first * rise + slope * input_.centre_start) + abs(slope * rise) * (1 / 15)
            gained = first * (input_.centre_start + 0.5 * rise)
            gained += slope * (0.5 * input_.centre_start + rise * (1 / 6))
            store(middle, (START, at), direct * input_.centre_start)
            store(middle, (END, at), direct * input_.centre_end + gained)
        direct_size = abs(direct) + direct_radius
        late = direct_size * radius_end + mean * unknown + rest * (unknown + known)
        store(radius, (START, at), both + direct_size * radius_start)
        store(radius, (END, at), both + late)


@inlined
def add_input(
    set_: Zonotope, responses: InputResponses, s: int, step: Step, input_: Record, h: float, theta: float
) -> None:
    """Add what the input leaves behind."""
    direction = step.linear.slopes.middle[len(step.states) + s]
    pushed = responses.pushed[s]
    sixth = h / 6
    unknown = larger(input_.radius_start, input_.radius_end)
    known = larger(abs(input_.centre_start), abs(input_.centre_end))
    older_weight = up(sixth * (2 * input_.radius_start + input_.radius_end))
    newer_weight = up(sixth * (input_.radius_start + 2 * input_.radius_end))
    add_box(set_, responses.spill[s], up(unknown + known))
    add_segment(set_, responses.sag[s], unknown)
    add_pair(set_, pushed, older_weight, direction, newer_weight, theta)
    if known != 0:
        add_to_centre(set_, pushed, sixth * (2 * input_.centre_start + input_.centre_end), h * known)
        add_to_centre(set_, direction, sixth * (input_.centre_start + 2 * input_.centre_end), h * known)
        add_to_centre(set_, responses.sag[s], -0.5 * (input_.centre_start + input_.centre_end), known)
