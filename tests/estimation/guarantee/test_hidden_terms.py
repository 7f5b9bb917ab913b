"""Terms that larger ones hide on random input. Each meets a case where it alone keeps the bound true."""

import math

import numba
import numpy as np
import pytest
from estimation.guarantee.balls import UNIT, decades, horner, pick, seeded, within
from estimation.guarantee.containment import Truth
from estimation.guarantee.exact import GAINS, Modulated
from estimation.guarantee.test_signals import assert_follows, assert_holds, played, remainder
from estimation.guarantee.test_stages import first_stretch, spoil_signals
from flint import arb, arb_poly, fmpz_poly

import suspension_monitor as sm
from suspension_monitor.estimation.error.eigen import residual_band
from suspension_monitor.estimation.error.spline import Samples, spline_band
from suspension_monitor.estimation.flow.bands import Band
from suspension_monitor.tracing.user_signals import as_signal


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="too many sub-steps for plain Python")
def test_a_stiff_system_at_rest_pays_for_the_rounding_of_its_slopes():
    """The slope at the samples computes to 0. The true one is not, and bends the spline over a long step."""
    scenario = sm.Scenario(t_span=(0, 1), x0=[0.7], model=sm.LinearModel(A=[[-1e6]], q=[7e5]))
    bound = sm.audit(scenario, [0.0, 1.0], [[0.7], [0.7]]).signals["x1"].max_error_bound
    rest, slope = arb(7) / 10, 7e5 - arb(0.7) * 1e6
    for t in map(arb, (0.2113, 0.7887)):
        exact, spline = rest + (0.7 - rest) * (-1e6 * t).exp(), 0.7 + slope * t * (1 - t) * (1 - 2 * t)
        assert 4e-12 < abs(exact - spline) <= bound <= 1e-9


@seeded(30)
def test_a_spline_is_within_its_band_when_a_slope_is_in_doubt(rng):
    """With x = 0 at one end only one slope is in doubt, and 4/27 is reached at a third of the step."""
    edges = [0.5, 0.5 + rng.uniform(0.01, 0.5)]
    system = Modulated(edges, rng.normal(size=(1, 1)), [1.0], pick(rng, *GAINS[2:4]))
    operator, stretch = first_stretch(system, rng.integers(1, 4))
    spoil_signals(rng, stretch)
    t, x = np.array(edges), rng.normal() * pick(rng, *np.eye(2))[:, None]
    tape, truth, used = system.scenario()._prepared.system.tape, Truth(system, t, x), []
    band = spline_band(None, tape, operator.terms, Samples(t, x), stretch)
    for third in (1, 2):
        time = edges[0] + (arb(edges[1]) - edges[0]) * third / 3
        substep = sum(time > edge for edge in stretch.edges[1:-1].tolist())
        a, b = stretch.edges[substep : substep + 2].tolist()
        off = truth.spline(time, False)[0] - horner(band.polynomial[0, :, substep], (time - a) / (arb(b) - a))
        assert within(off, 0, band.radius[0, substep])
        used.append(float(abs(off)) / band.radius[0, substep])
    assert max(used) > 0.99


@pytest.mark.parametrize("degree", [3, 4, 7, 12])
@seeded(10)
def test_a_residual_holds_for_the_steepest_polynomial_within_the_radius(degree, rng):
    """That is Chebyshev's, whose slope at the ends is Markov's 2 degree^2 times its size."""
    a, force, length = rng.normal(), rng.normal(), float(decades(rng, -5, -2))
    system = Modulated([0.0, length], np.array([[a]]), [1.0], ("1", None, None))
    system.spec = {"model": sm.LinearModel(A=[[a]], q=[force])}
    _, stretch = first_stretch(system, 1)
    substeps, centre, radius = len(stretch.widths), rng.normal(size=degree + 1), float(decades(rng, -9, -2))
    spline = Band(centre[None, :, None].repeat(substeps, 2), np.full((1, substeps), radius))
    band = residual_band(system.scenario()._prepared.system, stretch, spline, degree)
    steepest = arb_poly(fmpz_poly.chebyshev_t(degree)(fmpz_poly([-1, 2]))) * radius
    for exact in (arb_poly(centre.tolist()) + steepest, arb_poly(centre.tolist()) - steepest):
        for tau in map(arb, (0, 1, rng.random())):
            residual = exact.derivative()(tau) - (exact(tau) * a + force) * length
            assert within(residual - horner(band.polynomial[0, :, 0], tau), 0, band.radius[0, 0])
    assert band.radius[0, 0] <= 2.01 * degree**2 * radius + 1000 * UNIT


@seeded(60)
def test_a_traced_table_pays_for_the_rounding_of_its_times(rng):
    """Far down the road, a knot's time is off by many roundings of a short piece's length."""
    speed, offset = pick(rng, -1, 1) * rng.uniform(1, 40), pick(rng, 0.0, float(decades(rng, 0, 6)))
    knots = float(decades(rng, 2, 6)) + np.cumsum(rng.uniform(0.05, 0.2, 4))
    heights = rng.normal(size=4)
    signal = as_signal(lambda t: np.interp(speed * t + offset, knots, heights))
    (s0, s1), (v0, v1) = knots[1:3].tolist(), heights[1:3].tolist()
    a, b = np.sort((s0 + (s1 - s0) * rng.uniform(0.01, 0.99, 2) - offset) / speed).tolist()
    # A knot moves by 4 roundings, and a piece that stands out counts on top of the rest.
    cap = UNIT * (9 * (knots[-1] + offset) * np.abs(np.diff(heights) / np.diff(knots)).max() + 100)
    slope = (arb(v1) - v0) / (arb(s1) - s0)
    assert_follows(rng, signal, a, b, lambda t: v0 + slope * (speed * t + offset - s0), cap)


@seeded(60)
def test_a_traced_table_holds_at_a_sheer_edge(rng):
    """Down to knots that are neighbouring doubles. Away from the edge, the table is narrow again."""
    speed, edge, height = pick(rng, -1, 1) * rng.uniform(1, 40), float(decades(rng, 0, 4)), rng.normal()
    top = edge + math.ulp(edge) * round(decades(rng, 0, 6))
    signal = as_signal(lambda t: np.interp(speed * t, [edge - 1, edge, top, top + 1], [0, 0, height, height]))
    times = np.array([edge, rng.uniform(edge, top), top]) / speed
    for t in (times[:, None] + np.spacing(times)[:, None] * np.arange(-2, 3)).ravel().tolist():
        share = ((arb(t) * speed - edge) / (arb(top) - edge)).max(arb(0)).min(arb(1))
        assert_holds(played(signal, t, t), arb(0), share * height)
    assert remainder(played(signal, *[(top + 0.5) / speed] * 2)) <= 10 * UNIT * abs(height)
