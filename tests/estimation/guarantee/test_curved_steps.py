"""The two inequalities of a step of the curved tube, against exact values."""

import numpy as np
import pytest
from estimation.guarantee.balls import column, decades, matrix, pick, plain, seeded
from estimation.guarantee.kinks import Kink
from flint import arb, arb_mat
from suspension_monitor.estimation.tube.curved_plan import knots_of
from suspension_monitor.estimation.tube.frozen_step import (
    BEHIND,
    EXTENT,
    INSIDE,
    LARGEST,
    LARGEST_NORM,
    bound_step,
    measure_norm,
    new_frozen,
)

from suspension_monitor.estimation.flow.system import Curve, LinearSystem, Term
from suspension_monitor.estimation.signals import formulas as f
from suspension_monitor.estimation.signals.tape import play
from suspension_monitor.estimation.signals.taylor import set_line
from suspension_monitor.estimation.tube.secants import MOST_NODES, Nodes, best_secant


def broken_line(rng):
    knots = np.sort(rng.normal(size=pick(rng, 2, 3, 6, 60)))
    values = np.cumsum(np.diff(knots, prepend=0) * rng.normal(size=len(knots)))
    line, gain = Kink([], knots.tolist(), values.tolist(), []), pick(rng, 1.0, -2.0)
    return f.pieces(knots, values, gain * f.ARGUMENT), lambda y, t: line.at(gain * y)


CURVES = {
    "pieces": broken_line,
    "cubic": lambda rng: (f.ARGUMENT**3, lambda y, t: y * y * y),
    "friction": lambda rng: (f.tanh(9 * f.ARGUMENT), lambda y, t: (9 * y).tanh()),
    "moving": lambda rng: (f.TIME * f.ramp(f.ARGUMENT - f.TIME + 1), lambda y, t: t * (y - t + 1).max(0)),
}


@pytest.mark.parametrize("kind", CURVES)
@seeded(40)
def test_a_secant_holds_every_change_and_the_band(kind, rng):
    formula, curve = CURVES[kind](rng)
    system = LinearSystem("x", 1, [Term(1, 0, 1.0)], curves=[Curve("part", 1, formula, {0: 1.0})])
    tape, work, end = system.tape, system.tape.workspace(), 1 + float(decades(rng, -6, -1))
    start, rise, noise = rng.normal() / 2, *(pick(rng, 0, 1) * float(decades(rng, -6, -1)) for _ in range(2))
    low, high = (sign * pick(rng, 0, 1, 1, 1) * float(decades(rng, -3, 0)) for sign in (-1, 1))
    band, nodes = pick(rng, 0, 1) * rng.random(2) * rng.integers(2, size=2), Nodes(*np.empty((3, MOST_NODES)))
    play(tape, 1.0, end, 1.0, work)
    set_line(work[tape.curves[0].argument_line], start, rise, noise)
    with np.errstate(invalid="ignore"):
        secant = plain(best_secant)(tape, 0, (low, high), band, knots_of(system, 1.0), nodes, work)

    (gain, centre, radius), misses, changes = map(float, secant[:3]), [], []
    for tau, side in [(0, -1), (0, 1), (1, -1), (1, 1), (rng.random(), 0)]:
        y, t = arb(start) + arb(rise) * tau + side * noise, 1 + (arb(end) - 1) * tau
        for e in np.clip([0, *np.linspace(low, high, 17)], low, high).tolist():
            doubt = band[0] * abs(y + e) + band[1] * abs(curve(y + e, t))
            changes.append(curve(y + e, t) - curve(y, t))
            misses.append(abs(changes[-1] - arb(gain) * e - centre) + doubt)
    assert all(miss <= radius or miss < 1e-70 for miss in misses)  # the latter is the balls' own width
    if kind == "pieces" and len(tape.tables[0]) <= 3 and rise == noise == 0:
        assert radius <= 1.2 * max(map(float, misses)) + 1e-7


def moved(a, push, start, tau):
    """d(tau), where d' = a d + push."""
    size = len(start)
    joined = arb_mat(
        [*([*row, b] for row, b in zip(a.tolist(), push.entries(), strict=True)), [0] * (size + 1)]
    )
    return ((joined * tau).exp() * column([*start, 1])).entries()[:size]


@seeded(150)
def test_a_frozen_step_holds_inputs_and_matrices_that_switch(rng):
    size, signs = (
        pick(rng, 1, 1, 2, 2, 3, 4, 5),
        pick(rng, np.abs, np.positive),
    )  # growth makes the bounds sharp
    step, weights = new_frozen(None, size, size, 1), decades(rng, 0, 0.5, size)
    middle, doubts = (rows[:, :size].T for rows in step.rows)
    extent, largest, inside, behind = (step.vectors[k, :size] for k in (EXTENT, LARGEST, INSIDE, BEHIND))
    middle[:], doubts[:] = signs(rng.normal(size=(2, size, size + 1)))
    doubts[:] = np.abs(doubts) * pick(rng, 0, 0, 0.01, 0.3) + 1e-15 * np.abs(middle)
    h = LARGEST_NORM * decades(rng, -1.5, -0.01) / plain(measure_norm)(step, weights, 1.0)
    start, width = pick(rng, (signs(rng.normal(size=size)), 0.0), (np.zeros(size), 1.0))
    extent[:], theta = np.abs(start), plain(measure_norm)(step, weights, h)
    plain(bound_step)(step, weights, h, theta, np.array([width]))

    # The input has one sign up to `switch` and another after it, and so has the doubt.
    switch, (early, late) = pick(rng, 0.5, rng.random()), pick(rng, (1, 1), (1, -1), (-1, 1))
    d, beta, flow = list(map(arb, start)), column(middle[:, size].tolist()) * h, matrix(step.flow)
    first, ahead, mean = column(d), flow * column(d), arb(0)
    for (a, b), sign in zip([(0, switch), (switch, 1)], (early, late), strict=True):
        true = (matrix(middle) + matrix(doubts) * pick(rng, 1, 1, -1)) * h
        rows, w = true.tolist(), sign * width
        d = moved(arb_mat([row[:size] for row in rows]), column([r[size] * w for r in rows]), d, arb(b) - a)
        mean += (arb(b) - a) * w
        off_chord = column(d) - (first * (1 - arb(b)) + ahead * b + beta * mean)
        assert all(abs(d[i]) <= largest[i] and abs(off_chord[i, 0]) <= inside[i] for i in range(size))
    newer = width * (early * arb(switch) ** 2 + late * (1 - arb(switch) ** 2)) / 2
    off_end = column(d) - (ahead + beta * newer + flow * beta * (mean - newer))
    assert all(abs(off_end[i, 0]) <= behind[i] for i in range(size))
    scale, doubt = (largest / weights).max(), h * (doubts[:, size] / weights).max() * width
    assert (behind / weights).max() <= scale * (theta**2 / 5 + 2 * h * doubts.sum() * 4) + 2 * doubt
