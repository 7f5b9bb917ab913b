"""The inequalities of zonotopes.py on one long sub-step, against exact values. Inputs and matrices switch."""

from typing import NamedTuple

import numpy as np
from estimation.guarantee.balls import column, decades, matrix, pick, seeded
from estimation.guarantee.test_curved_steps import moved
from flint import arb
from suspension_monitor.estimation.tube.layout import Layout, lay_out
from suspension_monitor.estimation.tube.step_bounds import fill_step
from suspension_monitor.estimation.tube.step_memory import Step, new_step

from suspension_monitor.estimation.arithmetic.packs import PACK
from suspension_monitor.estimation.arithmetic.plain import run_plain
from suspension_monitor.estimation.arithmetic.rounding import up
from suspension_monitor.estimation.flow.mesh import Stretch, new_models, weighted_rate
from suspension_monitor.estimation.flow.system import FORCING, LinearSystem, Term
from suspension_monitor.estimation.flow.transitions import flows_over, operator_of
from suspension_monitor.estimation.signals.formulas import TIME
from suspension_monitor.estimation.tube.channels import Channel


class Lane(NamedTuple):
    """Each of A, b and c is its own times 1 + any number within its doubt."""

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    doubts: np.ndarray
    h: float
    flow: np.ndarray
    step: Step

    def factors(self, rng):
        return [1 + arb(doubt) * pick(rng, -1, 1) for doubt in self.doubts.tolist()]

    def rows(self, rng, x):
        """The states, and c x."""
        return [*x, (matrix(self.c[None]) * column(x))[0, 0] * self.factors(rng)[2]]

    def after(self, rng, x, w, length):
        on_a, on_b, _ = self.factors(rng)
        return moved(
            matrix(self.a) * (on_a * self.h), column(self.b.tolist()) * (on_b * self.h * w), x, length
        )


def random_lane(rng):
    size, signs = pick(rng, 1, 1, 2, 2, 4), pick(rng, np.abs, np.positive)  # growth makes the bounds sharp
    a, (b, c) = signs(rng.normal(size=(size, size))), signs(rng.normal(size=(2, size)))
    a += pick(rng, 0, 3) * (np.eye(size, k=1) - np.eye(size, k=-1))
    doubts, (on_a, on_b, on_c) = (
        np.array([pick(rng, 0, 0, 0.01, 0.2) for _ in "abc"]),
        (TIME + k for k in (1, 2, 3)),
    )
    terms = [Term(i, j, a[i, j], on_a) for i, j in np.ndindex(a.shape)]
    terms += [Term(size, j, c[j], on_c) for j in range(size)]
    system, weights = LinearSystem("x" * (size + 1), size, terms, [on_b]), decades(rng, 0, 0.3, size)
    models = new_models(None, 4, PACK)
    models.coefficients[:], models.sizes[:], models.remainders[0] = 1.0, 1.0, 0.0
    models.remainders[[system.signals[each] for each in (on_a, on_b, on_c)]] = doubts[:, None]
    rate = weighted_rate(system.terms, weights, (models.sizes + models.remainders)[:, 0])
    h = float(decades(rng, -1.2, 0.1) / rate)
    models.widths[:], models.norms[:], models.growths[:] = h, up(h * rate), up(np.exp(up(h * rate)))
    flows = flows_over(None, operator_of(system, weights), Stretch(np.array([0, h]), models, 24))
    push = Channel("w", [Term(i, FORCING, b[i], on_b) for i in range(size)], 1.0)
    places, coefficients, spread, linked = lay_out(weights, [(system, [push])])
    step, work = new_step(None, size, size + 1, 2)
    layout = Layout(places[0], coefficients[0], spread, linked)
    run_plain(fill_step, (step, layout, np.ones(2), models, flows, 0, work), np.inf)
    return Lane(a, b, c, doubts, h, flows.matrices[0], Step(*(each[..., 0] for each in step)))


@seeded(200)
def test_an_input_stays_within_its_line_and_ends_in_its_set(rng):
    lane = random_lane(rng)
    size, step, d = len(lane.b), lane.step, [arb(0)] * len(lane.b)
    knots = [0, *sorted(pick(rng, [0.2, 0.8], [0.5], rng.random(2).tolist())), 1]
    early = late = sag = arb(0)
    for start, end in zip(map(arb, knots[:-1]), map(arb, knots[1:]), strict=True):
        w = pick(rng, 1, 1, -1)
        d = lane.after(rng, d, w, end - start)
        for row, value in enumerate(lane.rows(rng, d)):
            assert abs(value) <= end * step.local[row, 1] + step.hump[row, 1]
        first, second, third = (w * (end**k - start**k) / k for k in (1, 2, 3))
        early, late, sag = early + first - second, late + second, sag - 6 * (second - third)
    b = column(lane.b.tolist()) * lane.h
    off = column(d) - matrix(lane.flow) * b * early - b * late - column(step.sag[:, 1].tolist()) * sag
    assert all(abs(off[i, 0]) <= step.spill[i, 1] for i in range(size))
    if not lane.doubts.any():
        theta = lane.h * np.abs(lane.a).sum(1).max()
        assert step.spill[:, 1].max() <= lane.h * np.abs(lane.b).max() * (theta**3 / 5 + 1e-12) * np.exp(
            theta
        )


@seeded(200)
def test_a_row_stays_near_its_chord(rng):
    lane = random_lane(rng)
    x, step = pick(rng, np.abs, np.positive)(rng.normal(size=len(lane.b))), lane.step
    first, last = column(x.tolist()), matrix(lane.flow) * column(x.tolist())
    either = [abs(a).max(abs(b)) for a, b in zip(first.entries(), last.entries(), strict=True)]
    allowed = matrix(step.curl) * column(either) + matrix(step.bend) * column(np.abs(x).tolist())
    d, readout, tau = first.entries(), matrix(np.vstack([np.eye(len(x)), lane.c])), arb(0)
    for length in pick(rng, [0.5, 0.5], [0.25, 0.25, 0.25]):
        d, tau = lane.after(rng, d, 0, arb(length)), tau + length
        chord = readout * (first * (1 - tau) + last * tau)
        assert all(
            abs(value - chord[row, 0]) <= allowed[row, 0] for row, value in enumerate(lane.rows(rng, d))
        )
    if not lane.doubts.any():
        theta = lane.h * np.abs(lane.a).sum(1).max()
        assert step.bend[:-1].max() <= (theta**4 / 10 + 1e-13) * np.exp(2 * theta)
