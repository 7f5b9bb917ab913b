"""The reach of a white noise, and the chance that it crosses a limit, against exact values."""

import math
from fractions import Fraction

import numpy as np
import pytest
from estimation.guarantee.balls import decades, pick, seeded
from flint import arb, fmpq, fmpq_mat
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.stats import norm

import suspension_monitor as sm
from suspension_monitor.estimation.flow.system import FORCING, Term
from suspension_monitor.estimation.noise.covariance import (
    DEGREE,
    Covariance,
    deviation,
    enclose_covariance,
    move_to_end,
    new_piece,
)
from suspension_monitor.estimation.pipeline.enclosure import Problem
from suspension_monitor.estimation.pipeline.prepared_system import assemble
from suspension_monitor.estimation.tube.channels import Noise, Variant
from suspension_monitor.monitor.limits import Thresholds
from suspension_monitor.monitor.span import prove_once
from suspension_monitor.vehicle.roads.iso8608 import slope_intensity


def exact(array):
    rows = np.atleast_2d(array).tolist()
    return fmpq_mat([[fmpq(*Fraction(entry).as_integer_ratio()) for entry in row] for row in rows])


def is_semidefinite(matrix):
    """The characteristic polynomial of a symmetric matrix alternates if no root is negative."""
    size = matrix.nrows()
    return all((-1) ** (size - k) * each >= 0 for k, each in enumerate(matrix.charpoly().coeffs()))


def random_piece(rng):
    size = pick(rng, 1, 2, 5, 9)
    weights = decades(rng, -2, 2, size)
    scale = np.outer(weights, 1 / weights)
    piece = new_piece(weights, pick(rng, 0, 1, 3))
    piece.middle[:] = scale * rng.normal(size=(size, size)) * pick(rng, 1e-9, 0.1, 0.6) / size
    piece.radius[:] = scale * rng.random((size, size)) * pick(rng, 0, 0, 0.02) / size
    piece.pushes[:] = weights * rng.normal(size=piece.pushes.shape)
    piece.senses[:] = rng.normal(size=piece.senses.shape) / weights / size
    piece.sectors["width"] = 0.05 * rng.random(len(piece.sectors))
    root = weights[:, None] * rng.normal(size=(size, pick(rng, 1, size)))
    shape = root @ root.T + np.diag(1e-9 * weights**2)
    drive = weights**2 * rng.random(size) * rng.integers(2, size=size)
    square = np.zeros((size, size))
    return piece, Covariance(
        (shape + shape.T) / 2, np.zeros((DEGREE + 1, size, size)), square, drive, np.zeros(size)
    )


def polynomial_at(series, tau):
    value = sum((exact(each) * tau**k for k, each in enumerate(series[1:], 1)), exact(series[0]))
    return value, sum(
        (exact(each) * k * tau ** (k - 1) for k, each in enumerate(series[2:], 2)), exact(series[1])
    )


@seeded(40)
def test_the_polynomial_keeps_its_inequality_for_any_gains(rng):
    piece, covariance = random_piece(rng)
    assert enclose_covariance(covariance, piece)
    for tau in (fmpq(0), fmpq(int(rng.integers(100)), 100), fmpq(1)):
        value, slope = polynomial_at(covariance.series, tau)
        rates = exact(piece.middle) + exact(piece.radius * rng.choice([-1, 1], piece.radius.shape))
        for width, push, sense in zip(piece.sectors["width"], piece.pushes, piece.senses, strict=True):
            rates += exact(push).transpose() * exact(pick(rng, -1, 1) * width) * exact(sense)
        left = slope - rates * value - value * rates.transpose() - exact(np.diag(covariance.drive))
        assert is_semidefinite(left)


@seeded(40)
def test_a_row_and_the_end_are_held(rng):
    piece, covariance = random_piece(rng)
    assert enclose_covariance(covariance, piece)
    row = rng.normal(size=len(piece.weights)) / piece.weights
    radius = np.abs(row) * pick(rng, 0, 0.1)
    bound = deviation(covariance, row, radius, DEGREE + 1)
    true = exact(row) + exact(radius * rng.choice([-1, 1], len(row)))
    variances = [
        (true * polynomial_at(covariance.series, fmpq(k, 4))[0] * true.transpose())[0, 0] for k in range(5)
    ]
    assert arb(bound) ** 2 >= max(variances)
    assert bound <= 4 * np.abs(row) @ np.sqrt(covariance.sizes.diagonal())
    end = polynomial_at(covariance.series, fmpq(1))[0]
    move_to_end(covariance, piece)
    assert is_semidefinite(exact(covariance.shape) - end)
    assert np.allclose(covariance.shape, covariance.series.sum(0), rtol=1e-12, atol=0)


def test_a_piece_that_is_not_finite_is_not_proved():
    piece, covariance = random_piece(np.random.default_rng(1))
    piece.radius[0, 0] = math.nan
    assert not enclose_covariance(covariance, piece)


def brownian(barrier, count):
    """The proof for x1 = the sum of `count` Brownian motions over a second, whose intensities add to 1."""
    model = sm.LinearModel(A=[[0, 0], [0, 0]], outputs={"y": [1, 0]})
    scenario = sm.Scenario(t_span=(0, 1), model=model, limits=[sm.Limit(signal="y", max=barrier, warn_at=1)])
    terms = scenario._model.equations({}).terms
    noise = Noise("noise", [[Term(2, FORCING, 1)]] * count, [1 / count**2] * count, 0.4)
    prepared = assemble(("x1", "x2", "y"), terms, [Variant(terms, [], noise)], np.zeros((0, 2)), 0.0, 1.0)
    return prove_once(
        Problem.over(prepared, np.zeros(2), 0.0, 1.0, None), Thresholds(scenario), lambda rows: None
    )


@pytest.mark.parametrize("barrier", [2.0, 3.0, 5.0])
def test_the_chance_is_above_that_of_brownian_motion(barrier):
    """By reflection, the exact one is twice that of ending past the barrier."""
    chance = brownian(barrier, 1).risk.chance
    assert 2 * norm.sf(barrier) <= chance <= 40 * norm.sf(barrier)


def test_noises_that_are_one_and_the_same_are_covered():
    assert brownian(3.0, 4).risk.chance >= 2 * norm.sf(3.0)


def rough(model, end, road_class="B", limits=(), **uncertainty):
    roughness = {"road_class": road_class, "speed": 20}
    return sm.Scenario(
        t_span=(0, end), model=model, limits=limits, uncertainty={"roughness": roughness} | uncertainty
    )


def index_over(seconds):
    return math.sqrt(2 * math.log((1 + 12 * seconds) / 0.01))


def sedan_rates(damping):
    """Of travel, the body's velocity, tyre deflection and the wheel's velocity."""
    strut = np.array([2e4, damping, 0, -damping])
    return np.array([[0, 1, 0, -1], -strut / 300, [0, 0, 0, 1], (strut - [0, 0, 2e5, 0]) / 40])


def sedan_step(damping, road_class, seconds):
    """The flow, and the covariance that the road adds, by Van Loan's method."""
    rates = sedan_rates(damping)
    drive = np.diag([0, 0, 20 * slope_intensity(road_class), 0])
    both = expm(np.block([[-rates, drive], [0 * rates, rates.T]]) * seconds)
    return both[4:, 4:].T, both[4:, 4:].T @ both[:4, 4:]


def test_a_linear_car_reaches_its_index_times_its_deviation():
    result = sm.run(rough(sm.load_model("sedan"), 0.2))
    covariance = sedan_step(1500, "B", 0.2)[1]
    for row, name in ((0, "travel"), (2, "tyre_deflection")):
        reach = index_over(0.2) * math.sqrt(covariance[row, row])
        assert reach <= result.signals[name].upper <= 1.005 * reach


def test_the_chance_of_a_linear_car_is_above_that_of_random_drives_and_near_it():
    limits = [sm.Limit(signal="tyre_deflection", max=0.012)]
    chance = sm.run(rough(sm.load_model("sedan"), 0.3, "C", limits)).risk.chance
    flow, added = sedan_step(1500, "C", 2e-4)
    root = np.linalg.cholesky(added + 1e-12 * np.diag(added.diagonal()))
    random = np.random.default_rng(0)
    x = np.zeros((4, 4000))
    highest = x[2]
    for _ in range(1500):
        x = flow @ x + root @ random.standard_normal(x.shape)
        highest = np.maximum(highest, x[2])
    share = (highest > 0.012).mean()
    assert 0.05 < share < chance < 3 * share


VELOCITY = [-8, -1, -0.15, 0, 0.15, 1, 8]
FORCE = [-7000, -1225, -295, 0, 515, 2050, 13250]


@pytest.mark.parametrize(("frequency", "length"), [(1.2, 0.5), (11, 0.5), (12, 0.15), (60, 0.02)])
@pytest.mark.parametrize("sign", [-1, 1])
def test_a_real_car_stays_in_its_tube_on_roads_of_the_full_energy(frequency, length, sign):
    """Each road ends the span with a burst at one frequency, and the damper errs as its band allows."""
    car = sm.load_model("sedan").replace(damping={"kind": "damper", "velocity": VELOCITY, "force": FORCE})
    signals = sm.run(rough(car, 0.5, damping="10%")).signals
    energy = index_over(0.5) ** 2 * 20 * slope_intensity("B")
    t = np.linspace(0, length, 10001)
    shape = np.cos(2 * np.pi * frequency * (t - length)) * np.exp(3 * t / length)
    slopes = sign * shape * math.sqrt(energy / np.trapezoid(shape**2, t))

    def rates(time, x):
        strut = 2e4 * x[0] + 0.9 * np.interp(x[1] - x[3], VELOCITY, FORCE)
        return x[1] - x[3], -strut / 300, x[3] - np.interp(time, t, slopes), (strut - 2e5 * x[2]) / 40

    motion = solve_ivp(rates, (0, length), np.zeros(4), max_step=1e-3).y
    for row, name in ((0, "travel"), (1, "body_velocity"), (2, "tyre_deflection"), (3, "wheel_velocity")):
        assert signals[name].lower < motion[row].min()
        assert motion[row].max() < signals[name].upper
    if frequency == 12:
        assert np.abs(motion[2]).max() > 0.4 * signals["tyre_deflection"].upper
