"""The inequalities of step.py and input_response.py on one long step, against exact values.

The matrices and the unknown input switch within the step.
"""

from typing import NamedTuple

import numpy as np
from estimation.guarantee.balls import column, decades, horner, matrix, pick, seeded, within
from flint import arb, arb_mat

from suspension_monitor.estimation.arithmetic.plain import run_plain
from suspension_monitor.estimation.arithmetic.records import records_of
from suspension_monitor.estimation.flow.bands import Band
from suspension_monitor.estimation.flow.system import LinearSystem, Term
from suspension_monitor.estimation.tube import step as steps
from suspension_monitor.estimation.tube.chords import Part, row_chord
from suspension_monitor.estimation.tube.columns import new_columns
from suspension_monitor.estimation.tube.input_response import (
    bound_response,
    fill_input_line,
    new_input_responses,
)
from suspension_monitor.estimation.tube.inputs import Input
from suspension_monitor.estimation.tube.linear_part import close_loop, spare


def call(kernel, *arguments):
    return run_plain(kernel, arguments, np.inf)


class Drawn(NamedTuple):
    """Each of A, b, c and d is its own times 1 + any number within its share."""

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    d: float
    shares: np.ndarray
    h: float
    theta: float
    step: steps.Step

    @property
    def flow(self):
        return matrix(self.step.flow.middle[:, : len(self.b)].T)

    def factors(self, rng):
        return [1 + arb(share) * pick(rng, -1, 1) for share in self.shares.tolist()]

    def rows(self, rng, x, w):
        *_, on_c, on_d = self.factors(rng)
        return [*x, (matrix(self.c[None]) * column(x))[0, 0] * on_c + on_d * self.d * w]

    def after(self, rng, x, length, w=0, rise=0):
        """Under an input that starts at w, and rises by this much a step."""
        size = len(x)
        on_a, on_b, *_ = self.factors(rng)
        joined = arb_mat(size + 2, size + 2)
        for i in range(size):
            joined[i, size] = on_b * self.h * float(self.b[i])
            for j in range(size):
                joined[i, j] = on_a * self.h * float(self.a[i, j])
        joined[size, size + 1] = 1
        return ((joined * length).exp() * column([*x, w, rise])).entries()[:size]


def draw(rng, longest=1.2):
    size, signs = pick(rng, 1, 1, 2, 2, 4), pick(rng, np.abs, np.positive)  # growth makes the bounds sharp
    a, (b, c), d = (
        signs(rng.normal(size=(size, size))),
        signs(rng.normal(size=(2, size))),
        pick(rng, 0.0, 0.7),
    )
    a += pick(rng, 0, 3) * (np.eye(size, k=1) - np.eye(size, k=-1))
    shares = np.array([pick(rng, 0, 0, 0.01, 0.2) for _ in "abcd"])
    terms = [Term(i, j, entry) for (i, j), entry in np.ndenumerate(np.vstack([a, c]))]
    step = steps.new_step(LinearSystem("x" * (size + 1), size, terms), decades(rng, 0, 0.3, size), 1)
    slopes, rows = step.linear
    slopes.middle[:, :size] = np.c_[a, b].T
    rows.middle[:, : size + 1] = np.block([[np.eye(size), np.zeros((size, 1))], [c, d]]).T
    slopes.radius[:] = np.abs(slopes.middle) * (spare(size) + np.r_[[shares[0]] * size, shares[1]])[:, None]
    rows.radius[:] = np.abs(rows.middle) * spare(size)
    rows.radius[:, size] += np.abs(rows.middle[:, size]) * np.r_[[shares[2]] * size, shares[3]]
    for radius in (slopes.radius, rows.radius):
        radius *= 1 + 1e-15
    h = float(longest * decades(rng, -1.2, -0.01) / call(steps.scale_by_length, step, 1.0))
    theta = call(steps.scale_by_length, step, h)
    call(steps.bound_bending, step, theta)
    drawn = Drawn(a, b, c, d, shares, h, theta, step)
    if theta <= steps.LARGEST_NORM:
        call(steps.compute_flow, step, theta)
    else:
        exact, size_of = (matrix(a) * h).exp(), matrix(np.abs(a) * h)
        step.flow.middle[:, :size] = np.array(exact.tolist(), float).T
        drift = (size_of * (1 + shares[0])).exp() - size_of.exp()
        step.flow.radius[:, :size] = np.array(drift.tolist(), float).T * 1.001 + 1e-14
    return drawn


@seeded(150)
def test_the_flow_is_within_its_radius(rng):
    drawn = draw(rng, steps.LARGEST_NORM)
    size = len(drawn.b)
    for j, x in enumerate(np.eye(size).tolist()):
        end = drawn.after(rng, drawn.after(rng, x, arb(0.5)), arb(0.5))
        assert all(map(within, end, drawn.step.flow.middle[j], drawn.step.flow.radius[j]))
    assert drawn.shares[0] or drawn.step.flow.radius.max() < 2e-7


@seeded(200)
def test_a_row_stays_near_its_chord(rng):
    drawn = draw(rng)
    size = len(drawn.b)
    motion = [list(map(arb, pick(rng, np.abs, np.positive)(rng.normal(size=size)).tolist()))]
    for _ in range(4):
        motion.append(drawn.after(rng, motion[-1], arb(0.25)))
    boxes, margins = new_columns(2, size), new_columns(2, size + 1)
    boxes[:, :size] = [[float(abs(x).upper()) * (1 + 1e-15) for x in end] for end in motion[::4]]
    call(steps.add_bending, *margins, drawn.step, *boxes)
    readout = matrix(np.vstack([np.eye(size), drawn.c]))
    for k, x in enumerate(motion):
        chord = readout * (column(motion[0]) * (1 - k / 4) + column(motion[-1]) * (k / 4))
        assert all(
            within(value - chord[row, 0], 0, margins[0, row])
            for row, value in enumerate(drawn.rows(rng, x, 0))
        )
    if not drawn.shares.any():
        assert margins[0, :size].max() <= boxes.max() * (drawn.theta**2 / 2 + 1e-13) * np.exp(2 * drawn.theta)


@seeded(300)
def test_an_input_stays_within_its_line_and_ends_in_its_set(rng):
    drawn = draw(rng)
    size, step = len(drawn.b), drawn.step
    unknown, (first, last) = pick(
        rng, (1.0, (0.0, 0.0)), (0.0, rng.normal(size=2).tolist()), (0.3, (1.0, 1.0))
    )
    line = {"centre_start": first, "centre_end": last, "radius_start": unknown, "radius_end": unknown}
    input_ = records_of(Input, [line | {"moves": True, "has_centre": True}])[0]
    responses = new_input_responses(1, size, size + 1)
    middle, radius = new_columns(2, 2, size + 1)
    call(bound_response, responses, 0, step, drawn.h)
    call(fill_input_line, middle, radius, responses, 0, step, input_, 0)

    knots = [0, *sorted(pick(rng, [0.2, 0.8], [0.5], rng.random(2).tolist())), 1]
    rise, x = arb(last) - first, [arb(0)] * size
    older, newer, sag = (
        first / arb(3) + last / arb(6),
        first / arb(6) + last / arb(3),
        -(arb(first) + last) / 2,
    )
    for start, end in zip(map(arb, knots[:-1]), map(arb, knots[1:]), strict=True):
        w = unknown * pick(rng, 1, 1, -1)
        x = drawn.after(rng, x, end - start, first + rise * start + w, rise)
        for row, value in enumerate(drawn.rows(rng, x, first + rise * end + w)):
            centre, allowed = ((1 - end) * each[0, row] + end * each[1, row] for each in (middle, radius))
            assert abs(value - centre) <= allowed * (1 + 2.0**-30)
        area, moment, second = (w * (end**k - start**k) / k for k in (1, 2, 3))
        older, newer, sag = older + area - moment, newer + moment, sag - 6 * (moment - second)
    pushed, direction, sags = (
        column(each[:size].tolist()) for each in (responses.pushed[0], drawn.b, responses.sag[0])
    )
    off = column(x) - (pushed * older + direction * newer) * drawn.h - sags * sag
    whole = unknown + max(abs(first), abs(last))
    assert all(abs(off[i, 0]) <= responses.spill[0, i] * whole for i in range(size))
    if not drawn.shares.any():
        most = drawn.h * np.abs(drawn.b).max() * (drawn.theta**3 / 2 + 1e-6) * np.exp(drawn.theta)
        assert responses.spill[0, :size].max() <= most


@seeded(60)
def test_a_closed_loop_holds_every_gain(rng):
    drawn = draw(rng)
    size, (slopes, _) = len(drawn.b), drawn.step.linear
    drawn.step.linear.rows.middle[size] = drawn.step.linear.rows.radius[size] = 0
    gains = np.sort(rng.normal() + pick(rng, 0, 1) * rng.normal(size=2)).tolist()
    call(close_loop, drawn.step.linear, size, size, *gains)
    on_a, on_b, on_c, _ = drawn.factors(rng)
    exact = matrix(drawn.a) * on_a + column(drawn.b.tolist()) * matrix(drawn.c[None]) * (
        on_b * on_c * pick(rng, *gains)
    )
    assert all(
        within(exact[i, j], slopes.middle[j, i], slopes.radius[j, i]) for i, j in np.ndindex(size, size)
    )


@seeded(100)
def test_a_chord_holds_its_part_of_a_band(rng):
    coefficients = rng.normal(size=rng.integers(1, 20))
    radius = pick(rng, 0.0, 0.01)
    early, late = pick(rng, (0.0, 1.0), np.sort(rng.random(2)).tolist())
    start, end, margin = call(
        row_chord, Band(coefficients[None, :, None], np.array([[radius]])), 0, Part(0, early, late)
    )
    for share in map(arb, (0, 0.3, 0.5, 0.8, 1)):
        value = horner(coefficients, early + (arb(late) - early) * share)
        assert abs(value - start - (arb(end) - start) * share) + radius <= margin
    assert margin <= 1.001 * radius + 0.501 * np.abs(coefficients[2:]).sum() + 1e-12
