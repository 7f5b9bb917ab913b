"""Every operation on signals holds its exact value, and is narrow where its argument is gentle."""

import math

import numpy as np
import pytest
from estimation.guarantee.balls import UNIT, decades, horner, pick, seeded
from estimation.guarantee.operations import OPERATIONS, model_of
from flint import arb

from suspension_monitor import Table
from suspension_monitor.estimation.signals import taylor
from suspension_monitor.estimation.signals.derivative import derivative
from suspension_monitor.estimation.signals.expressions import parse
from suspension_monitor.estimation.signals.formulas import lift
from suspension_monitor.estimation.signals.recording import record
from suspension_monitor.estimation.signals.tape import play
from suspension_monitor.estimation.signals.taylor import CUT, DEGREE, NOISE, ORDER

each_operation = pytest.mark.parametrize("name", OPERATIONS)


def remainder(model):
    return arb(model[CUT]) + model[NOISE]


def polynomial(model, tau):
    return horner(model[: int(model[DEGREE]) + 1], tau)


def assert_holds(model, tau, exact):
    assert model[CUT] == math.inf or abs(exact - polynomial(model, tau)) <= remainder(model), (tau, model)


def rough_model(rng):
    """Any degree and size. Coefficients of one sign, and a large remainder, leave a bound no slack."""
    level, swing = decades(rng, *pick(rng, (-1, 0.5), (-1, 0.5), (-320, 150))), decades(rng, -3, 0.3)
    degree = pick(rng, 0, 1, 1, 2, 8, ORDER)
    signs = pick(rng, 1, -1, rng.choice([-1, 1], degree))
    rest = signs * swing * rng.random(degree) * pick(rng, 1.0, 0.5 ** np.arange(degree)) / max(degree, 1)
    cut, noise = level * decades(rng, -12, -0.3, 2) * (rng.random(2) < 0.3)
    return model_of(level * np.array([pick(rng, 1, 1, -1), *rest]), cut, noise)


@each_operation
@seeded(150)
def test_an_operation_holds_for_any_value_within_its_arguments(name, rng):
    apply, exact = OPERATIONS[name]
    a, b = rough_model(rng), rough_model(rng)
    out = apply(a, b)
    for tau in map(arb, (0, 1, rng.random())):
        for first, second in ((1, 1), (-1, -1), (1, -1)):
            value = exact(
                polynomial(a, tau) + first * remainder(a), polynomial(b, tau) + second * remainder(b)
            )
            if value.is_finite() and value.rel_accuracy_bits() > 100:
                assert_holds(out, tau, value)


@each_operation
@seeded(20)
def test_an_operation_is_right_to_rounding_on_a_gentle_argument(name, rng):
    a, b = (model_of([rng.uniform(0.5, 2), *rng.uniform(-1, 1, 2) * [0.02, 1e-4]]) for _ in range(2))
    out = OPERATIONS[name][0](a, b)
    assert remainder(out) <= 40 * UNIT * max(1, taylor.magnitude(out))


@seeded(50)
def test_tidying_keeps_what_it_drops(rng):
    before = model_of([1, 1, *UNIT * rng.random(5)], 0, pick(rng, 0, UNIT))
    after = before.copy()
    taylor.tidy(after)
    assert after[DEGREE] == 1 and remainder(after) <= 7 * UNIT
    assert_holds(after, arb(1), polynomial(before, arb(1)) + remainder(before))


def played(signal, a, b):
    tape = record([signal])[0]
    work = tape.workspace()
    play(tape, a, b, a, work)
    return work[tape.results[0]]


def assert_follows(rng, signal, a, b, exact, cap):
    model = played(signal, a, b)
    assert remainder(model) <= cap
    for tau in map(arb, (0, 1, rng.random())):
        assert_holds(model, tau, exact(a + (arb(b) - a) * tau))


FORMULAS = {
    "t": lambda t: t,
    "pi": lambda t: arb.pi(),
    "e": lambda t: arb(1).exp(),
    "t**5 - 3*t": lambda t: t**5 - 3 * t,
    "1/(t + 2)**2": lambda t: 1 / (t + 2) ** 2,
    "2**t": lambda t: arb(2) ** t,
    "t**t": lambda t: t**t,
    "sqrt(1 + t)*log(t)": lambda t: (1 + t).sqrt() * t.log(),
    "sin(t**2) + cos(exp(t))": lambda t: (t * t).sin() + t.exp().cos(),
    "1/(1 + exp(-5*(t - 1)))": lambda t: 1 / (1 + (-5 * (t - 1)).exp()),
    "step(t - 0.25)*tanh(t) + step(0.25 - t)": lambda t: t.tanh(),
}


@pytest.mark.parametrize("text", FORMULAS)
@seeded(20)
def test_a_formula(text, rng):
    a = rng.uniform(0.5, 1.5)
    assert_follows(rng, parse(text), a, a + float(decades(rng, -9, -2)), FORMULAS[text], 400 * UNIT)


@seeded(50)
def test_time_across_zero(rng):
    a, b = -float(decades(rng, -5, 5)), rng.random()
    assert_follows(rng, parse("t"), a, b, lambda t: t, 1.01 * UNIT * (b - a))


@seeded(150)
def test_a_sine_loses_nothing_far_from_zero(rng):
    omega, offset, name = (
        float(decades(rng, -2, 3)),
        pick(rng, 0.0, 100 * rng.normal()),
        pick(rng, "sin", "cos"),
    )
    a = pick(rng, -1, 1) * float(decades(rng, -2, 12))
    b, signal = a + 0.2 * rng.random() / omega, parse(f"{name}({omega!r}*t/3 + ({offset!r}))")
    assert_follows(rng, signal, a, b, lambda t: getattr(omega * t / 3 + offset, name)(), 200 * UNIT)


@seeded(150)
def test_a_sine_holds_after_more_turns_than_a_double_can_count(rng):
    omega, a = float(decades(rng, -2, 3)), pick(rng, -1, 1) * float(decades(rng, 12, 26))
    cap = (200 + 4 * UNIT * abs(omega * a)) * UNIT
    assert_follows(rng, parse(f"sin({omega!r}*t/3)"), a, a, lambda t: (omega * t / 3).sin(), cap)


@seeded(50)
def test_pi_in_a_phase_covers_the_number_and_its_double(rng):
    a = float(decades(rng, 0, 9))
    for pi in (arb.pi(), arb(math.pi)):
        cap = (100 + 4 * a) * UNIT
        assert_follows(rng, parse("sin(6*pi*t)"), a, a + 0.01, lambda t, pi=pi: (6 * pi * t).sin(), cap)


@seeded(150)
def test_a_table_and_its_slope(rng):
    times = pick(rng, 0, decades(rng, 0, 9)) + np.cumsum(rng.uniform(0.1, 1, 3)) - 1
    values = pick(rng, 0, 100) + rng.normal(size=3)
    (t0, t1), (v0, v1) = times[1:].tolist(), values[1:].tolist()
    a, b = sorted(
        np.clip(t0 + (t1 - t0) * rng.uniform(-0.2, 1.2, 2), t0, [np.nextafter(t1, -1), t1]).tolist()
    )
    slope, joined = (arb(v1) - v0) / (arb(t1) - t0), lift(Table(times, values))
    assert_follows(rng, joined, a, b, lambda t: v0 + slope * (t - t0), 12 * UNIT * np.abs(values).max())
    assert_follows(rng, derivative(joined), a, b, lambda t: slope, 4 * UNIT * abs(slope))
    assert_follows(rng, lift(Table(times, values, "hold")), a, b, lambda t: arb(v0), 0)
