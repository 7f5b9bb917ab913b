"""Each inequality that the path rests on, against exact values."""

import math
from fractions import Fraction

import numpy as np
import pytest
from estimation.guarantee.balls import UNIT, column, decades, horner, matrix, pick, plain, seeded, within
from estimation.guarantee.kinks import Kink
from estimation.guarantee.operations import model_of
from flint import arb, fmpq, fmpq_mat

from suspension_monitor.estimation.flow.ellipsoid import Ellipsoid
from suspension_monitor.estimation.flow.system import LinearSystem, Term
from suspension_monitor.estimation.path.contraction import (
    Family,
    ball_of,
    damped_form_of,
    family_of,
    has_rate,
    is_semidefinite,
    powers_of,
)
from suspension_monitor.estimation.path.growth import (
    by_contraction,
    by_damping,
    by_gronwall,
    ellipsoid_in_norm,
)
from suspension_monitor.estimation.signals.formulas import TIME, sin
from suspension_monitor.estimation.signals.pieces import follow_pieces, hull
from suspension_monitor.estimation.signals.taylor import CUT, DEGREE, NOISE, WIDTH


def rational(entries):
    return fmpq_mat([[fmpq(*Fraction(entry).as_integer_ratio()) for entry in row] for row in entries])


def is_exactly_semidefinite(symmetric):
    """No eigenvalue is negative just if det(s I + the matrix) has no negative coefficient."""
    return all(coefficient >= 0 for coefficient in (-symmetric).charpoly().coeffs())


def form_of(rng, size, decades_apart):
    """A positive definite matrix with a diagonal of at most 1."""
    turn = np.linalg.qr(rng.normal(size=(size, size)))[0] * decades(rng, -2, 0, (size, 1))
    form = turn * decades(rng, -decades_apart, 0, size) @ turn.T
    return (form + form.T) / (2 * np.diagonal(form).max())


def rough_polynomial(rng):
    """Its coefficients, its model, and the model's two remainders together."""
    coefficients = rng.normal(size=rng.integers(1, 16)) * decades(rng, -12, 0)
    coefficients[0] = pick(rng, coefficients[0], rng.normal())
    cut, noise = (pick(rng, 0, 0, 1) * decades(rng, -16, -1) for _ in range(2))
    return coefficients, model_of(coefficients, cut, noise), arb(cut) + noise


@seeded(200)
def test_the_hull_holds_a_model_and_is_attained_if_that_is_monotone(rng):
    coefficients, model, remainder = rough_polynomial(rng)
    if is_monotone := rng.random() < 0.5:
        model[1 : len(coefficients)] = coefficients[1:] = np.abs(coefficients[1:])
    low, high = map(float, plain(hull)(model, np.empty(WIDTH)))
    values = [horner(coefficients, tau) for tau in (0, *rng.random(5).tolist(), 1)]
    assert all(low <= value - remainder and value + remainder <= high for value in values)
    allowed = 2.001 * remainder + 64 * UNIT * np.abs(coefficients).sum()
    assert not is_monotone or arb(high) - low <= values[-1] - values[0] + allowed


@pytest.mark.parametrize("wanted", ["value", "slope", "centred slope"])
@seeded(150)
def test_pieces_hold_their_values_and_slopes_across_knots(wanted, rng):
    coefficients, g, remainder = rough_polynomial(rng)
    reach = np.abs(coefficients[1:]).sum() + float(remainder) + 1e-9
    knots = np.sort(coefficients[0] + reach * pick(rng, 0.3, 1, 1e3) * rng.normal(size=rng.integers(2, 7)))
    values, out = rng.normal(size=len(knots)) + pick(rng, 0, 1e3), np.empty(WIDTH)
    plain(follow_pieces)(out, g, knots, values, wanted != "value", "centred" in wanted, np.empty(WIDTH))
    line, radius = Kink([], knots.tolist(), values.tolist(), []), arb(out[CUT]) + out[NOISE]
    for tau in (0, *rng.random(4).tolist(), 1):
        for y in (horner(coefficients, tau) + side * remainder for side in (-1, 0, 1)):
            exact = line.at(y) if wanted == "value" else line.slope(line.piece(y))
            assert abs(exact - horner(out[: int(out[DEGREE]) + 1], tau)) <= radius
    steepest, distance = line.steepest(0, len(knots) - 2), np.abs(knots - coefficients[0])
    scale = reach if wanted == "value" else 1
    allowed = 3 * scale if distance.min() <= 1.01 * reach else 1.001 * remainder * (wanted == "value")
    rounding = 16 * UNIT * (steepest * (distance.max() + reach + (wanted != "value")) + np.abs(values).max())
    assert radius <= steepest * allowed + rounding


@seeded(150)
def test_only_what_is_semidefinite_is_said_to_be(rng):
    size, scale = rng.integers(1, 6), decades(rng, -100, 100)
    form, doubt = form_of(rng, size, 2), pick(rng, 0, decades(rng, -16, -3)) * np.ones((size, size))
    (least, *_), vectors = np.linalg.eigh(form)
    worst = doubt * np.outer(*[np.sign(vectors[:, 0])] * 2)
    spare = pick(rng, -1, 1) * decades(rng, -18, -13) + rng.random() * worst.trace()
    border = scale * (form + (spare - least) * np.eye(size))
    if is_semidefinite(border, scale * doubt):
        assert is_exactly_semidefinite(rational(border) - rational(scale * worst))
    clear = form + (1e-12 + 400 * size * doubt.max() - least) * np.eye(size)
    assert doubt.max() > 1e-9 or is_semidefinite(scale * clear, scale * doubt / 100)


@pytest.mark.parametrize("flaw", [math.nan, math.inf])
@pytest.mark.parametrize("place", [0, 1])
@np.errstate(invalid="ignore")
def test_nothing_is_proved_of_what_is_not_finite(flaw, place):
    given = [np.eye(2), np.zeros((2, 2))]
    given[place][0, 1] = given[place][1, 0] = flaw
    assert not is_semidefinite(*given)
    assert not has_rate(np.eye(2), powers_of(np.eye(2), Family(-given[0], [], given[1])), 0.0)


@pytest.mark.parametrize("count", [0, 1, 3, 9])
@seeded(20)
def test_a_rate_holds_for_every_matrix_of_a_box(count, rng):
    """Past eight signals, the rest count as doubt."""
    size = rng.integers(1, 4)
    parts, signals = rng.normal(size=(count + 1, size, size)), [sin((k + 2.0) * TIME) for k in range(count)]
    terms = [
        Term(i, j, Fraction(entry) / 3, *signals[k - 1 : k] if k else ())
        for (k, i, j), entry in np.ndenumerate(parts)
    ]
    box = np.c_[[1, 1], np.sort(rng.normal(size=(2, count)), 0)]
    family, form = family_of(LinearSystem("abc"[:size], size, terms), box), form_of(rng, size, 1)
    corners = [np.choose([0, *sides], box) for sides in np.ndindex((2,) * count)]
    moved = [form @ np.tensordot(corner, parts, 1) / 3 for corner in corners]
    rates = [np.linalg.eigvals(np.linalg.solve(2 * form, each + each.T)).real.max() for each in moved]
    worst, least = corners[np.argmax(rates)], max(rates)
    rate = least + pick(rng, -1, 1) * decades(rng, -17, -2) * (1 + abs(least))
    if has_rate(form, powers_of(form, family), rate):
        a = sum(np.vectorize(Fraction)(part) * Fraction(s) / 3 for part, s in zip(parts, worst, strict=True))
        p, exact = rational(form), rational(form) * rational(a)
        assert is_exactly_semidefinite(p * fmpq(*(2 * rate).as_integer_ratio()) - exact - exact.transpose())
    assert count > 8 or has_rate(form, powers_of(form, family), least + 1e-6 * (1 + np.abs(rates).max()))


@seeded(80)
def test_a_ball_lies_in_its_ellipsoid_and_measures_no_less_than_itself(rng):
    size = int(rng.integers(1, 6))
    form = form_of(rng, size, pick(rng, 1, 4, 8))
    radii, shape = ball_of(form)
    scaling, inverse = rational(np.diag(radii)), rational(form).inv()
    assert is_exactly_semidefinite(scaling * rational(shape) * scaling - inverse)
    assert (np.diagonal(shape) <= 1).all()
    assert all(radii[i] ** 2 <= 1.25 * float(inverse[i, i]) for i in range(size))

    level = decades(rng, -200, 200)
    measured = plain(ellipsoid_in_norm)(form, Ellipsoid(level * radii, shape, None, None))
    scaling = matrix(np.diag(level * radii))
    trace = (matrix(form) * scaling * matrix(shape) * scaling).trace()
    assert trace.sqrt() <= float(measured) <= 1.1 * trace.sqrt()


def test_an_indefinite_form_has_no_ball():
    assert ball_of(np.array([[0.5, 1.0], [1.0, 0.5]])) is None


def gronwall(a, signal, h, start, weights):
    terms = [Term(i, j, entry, TIME) for (i, j), entry in np.ndenumerate(a)]
    system, bound = LinearSystem("abcd"[: len(a)], len(a), terms), start.copy()
    plain(by_gronwall)(bound, system.terms, weights, h, np.array([1, signal]), np.empty((2, len(a))))
    return bound


@seeded(100)
def test_gronwall_bounds_the_exponential(rng):
    size, signal = rng.integers(1, 5), rng.uniform(0.1, 10)
    a, weights = rng.normal(size=(size, size)), decades(rng, 0, 1, size)
    h = decades(rng, -4, 1.07) / (signal * (np.abs(a) @ weights / weights).max())
    start = decades(rng, -200, 200) * rng.random(size)
    exact = ((matrix(np.abs(a)) * signal * h).exp() * column(start.tolist())).entries()
    allowed = 0.005 * (start / weights).max() * weights
    for bound, value, more in zip(gronwall(a, signal, h, start, weights), exact, allowed, strict=True):
        assert value <= float(bound) <= value * (1 + 1e-6) + more


@pytest.mark.parametrize(("signal", "start"), [(13.0, 1.0), (math.nan, 1.0), (1.0, math.nan)])
def test_gronwall_gives_no_bound_out_of_its_reach(signal, start):
    assert not gronwall(np.ones((1, 1)), signal, 1.0, np.array([start]), np.ones(1))[0] < math.inf


@seeded(200)
def test_contraction_bounds_the_scalar_equation(rng):
    """r' = mu r + f, from r(0) = start."""
    h, rate = rng.uniform(0.5, 2), pick(rng, -1, -1, 1) * float(decades(rng, -18, 2.4))
    rate *= pick(rng, 1, 1e9) if rate < 0 else 1
    start, forcing = (float(pick(rng, 1e-250, 1, 1) * decades(rng, -9, 0)) for _ in range(2))
    whole, at_end = by_contraction(start, forcing, h * rate)
    exponent = arb(h) * rate
    exact = start * exponent.exp() + forcing * exponent.expm1() / exponent
    assert exact <= at_end <= whole
    assert start <= whole
    assert within(exact / at_end, 1, 1 - 0.6 / max(1, h * rate))


@seeded(100)
def test_damping_bounds_the_scalar_equation_of_squares(rng):
    """(r^2)' = 2 nu r^2 + f^2, from r(0) = start."""
    h, rate = rng.uniform(0.5, 2), pick(rng, -1, -1, 1) * float(decades(rng, -18, 2))
    start, forcing = (float(pick(rng, 1e-200, 1, 1) * decades(rng, -9, 0)) for _ in range(2))
    whole, at_end = by_damping(start, forcing, h * rate)
    twice = 2 * arb(h) * rate
    exact = (arb(start) ** 2 * twice.exp() + arb(forcing) ** 2 * twice.expm1() / twice).sqrt()
    assert exact <= at_end <= whole
    assert start <= whole
    assert within(exact / at_end, 1, 1 - 0.6 / max(1, h * rate))


@seeded(30)
def test_a_damped_form_holds_at_each_corner_and_is_small_for_a_fast_mode(rng):
    fast, swing = decades(rng, 2, 7), 0.1 * rng.uniform(-1, 1, (2, 2))
    family = Family(np.diag([-1, -fast]) + 0.1 * rng.uniform(-1, 1, (2, 2)), [swing], np.zeros((2, 2)))
    damped = damped_form_of(np.eye(2), family, -0.25)
    for sign in (-1, 1):
        a, one = np.array((rational(family.middle) + rational(sign * swing)).tolist()), np.eye(2, dtype=int)
        block = np.block([[one * fmpq(-1, 2) - a - a.T, one], [one, np.array(rational(damped).tolist())]])
        assert is_exactly_semidefinite(fmpq_mat(block.tolist()))
    assert damped[1, 1] <= 3 / fast
    assert damped_form_of(np.eye(2), family, -1.5) is None
