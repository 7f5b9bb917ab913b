"""Each stage on deliberately poor input, where a remainder term is all that keeps its bound true."""

import math

import numpy as np
import pytest
from estimation.guarantee.balls import UNIT, column, decades, horner, matrix, pick, seeded, within
from estimation.guarantee.exact import GAINS, Modulated, linear
from estimation.guarantee.stages import ranges_of, track_from
from flint import arb, arb_mat

from suspension_monitor.estimation.arithmetic.packs import PACK
from suspension_monitor.estimation.flow.bands import Band, difference
from suspension_monitor.estimation.flow.ellipsoid import Ellipsoid, advance
from suspension_monitor.estimation.flow.exact_solution import follow
from suspension_monitor.estimation.flow.series import EXP, PHI, amplify
from suspension_monitor.estimation.flow.transitions import flows_over
from suspension_monitor.estimation.pipeline.enclosure import Problem, enclose
from suspension_monitor.estimation.ranges import band_ranges
from suspension_monitor.estimation.tube.cells import gap_between


def small_system(rng, forced):
    """Often scalar and growing, which is where Gronwall's inequality is sharp."""
    size, edges = pick(rng, 1, 1, 2), [0.5, 0.5 + rng.uniform(0.1, 0.6)]
    a, x0 = pick(rng, np.abs, np.positive)(rng.normal(size=(size, size))), rng.normal(size=size).tolist()
    if not forced:
        return Modulated(edges, a, x0, pick(rng, *GAINS[2:4]))
    forcing = rng.normal(size=(size, 4)) * pick(rng, 1, [0, 0, 0, 10]), 2.0, rng.normal(size=2).tolist()
    return linear(edges, a[None], x0, [rng.normal(size=size).tolist()], forcing)


def first_stretch(system, substeps):
    prepared = system.scenario()._prepared
    problem = Problem(prepared, np.array(system.x0), np.linspace(*system.edges, substeps + 1), None)
    return prepared.operator, next(enclose(problem)).stretch.trimmed()


def spoil_signals(rng, stretch):
    """Move each signal but the constant 1, and own up to it in its remainder."""
    coefficients, sizes, remainders, *_ = stretch.models
    shift = pick(rng, -1, 1) * decades(rng, -6, -2)
    coefficients[1:, 0] += shift
    sizes[:] = np.abs(coefficients).sum(1)
    remainders[1:] += abs(shift) * (1 + 1e-6)


@pytest.mark.parametrize("flaw", ["low order", "rough signals", "rough flows"])
@seeded(25)
def test_the_exact_solution_stays_in_its_band(flaw, rng):
    system = small_system(rng, rng.random() < 0.5)
    operator, stretch = first_stretch(system, rng.integers(1, 5))
    if flaw == "rough signals":
        spoil_signals(rng, stretch)
    if flaw != "rough signals":
        stretch = stretch._replace(order=int(rng.integers(2, 7)))
    flows = flows_over(None, operator, stretch)
    if flaw == "rough flows":
        off, weights = pick(rng, -1, 1) * decades(rng, -3, -0.5), operator.weights
        flows.matrices[:] += off * np.outer(weights, 1 / weights) / len(weights)
        flows.errors[:] += abs(off) * (1 + 1e-6)
    band, ends = follow(None, operator, stretch, flows, track_from(system.x0))
    size = len(system.x0)
    for substep, (a, b) in enumerate(
        zip(stretch.edges[:-1].tolist(), stretch.edges[1:].tolist(), strict=True)
    ):
        for tau in (0, 1):
            z = system.z(arb(b if tau else a))
            exact = [*z[:size], *(system.rows(arb(b if tau else a), 0) * column(z)).entries()[size:]]
            for i, value in enumerate(exact):
                assert within(value - horner(band.polynomial[i, :, substep], tau), 0, band.radius[i, substep])
        assert all(within(exact[i], ends.value[i, substep], ends.radius[i, substep]) for i in range(size))


@pytest.mark.parametrize("size", [1, 2, 8])
@seeded(8)
def test_a_transition_matrix_is_within_its_error(size, rng):
    a = pick(rng, np.abs, np.positive)(rng.normal(size=(size, size))) / size
    system = linear([0.0, rng.uniform(0.01, 3)], a[None], [1.0] * size, [])
    operator, stretch = first_stretch(system, 1)
    order, weights = pick(rng, 2, 5, 24), operator.weights.tolist()
    flows = flows_over(None, operator, stretch._replace(order=order))
    off = (matrix(a) * stretch.edges[1]).exp() - matrix(flows.matrices[0])
    for i in range(size):
        assert sum(abs(off[i, j]) * weights[j] for j in range(size)) / weights[i] <= flows.errors[0]
    assert order < 24 or flows.errors[0] <= 2e-14 * math.exp(2 * stretch.models.norms[0])


@seeded(30)
def test_gronwalls_series_are_bounded_at_any_order(rng):
    size, order = rng.integers(1, 3), int(rng.integers(1, 6))
    a, vector = rng.uniform(0.1, 1, (size, size)), rng.random((size, 1))
    operator, stretch = first_stretch(linear([0.0, decades(rng, -2, 0)], a[None], [1.0] * size, []), 1)
    n = matrix(a) * stretch.edges[1]
    grown = n.exp() * matrix(vector)
    for function, exact in ((EXP, grown), (PHI, n.solve(grown - matrix(vector)))):
        bound, work = vector.repeat(PACK, 1), np.empty((size, 2 * PACK))
        amplify(bound, function, operator.terms, stretch.models, operator.weights, order, work, 0)
        assert all(exact[i, 0] <= bound[i, 0] <= 30 * sum(exact.entries()) for i in range(size))


def support(ellipsoid, direction):
    scaled = column([direction[i, 0] * radius for i, radius in enumerate(ellipsoid.radii.tolist())])
    return (scaled.transpose() * matrix(ellipsoid.shape) * scaled)[0, 0].nonnegative_part().sqrt()


@seeded(40)
def test_an_ellipsoid_holds_its_image_the_box_and_the_segment(rng):
    size = rng.integers(1, 4)
    ellipsoid = Ellipsoid.point(size)._replace(scales=np.ones(size))
    for step in range(3):
        flow, level = rng.normal(size=(size, size)), pick(rng, 1.0, 1e-20, 0.0) if step else 1.0
        box, segment = level * rng.random(size) * pick(rng, 0, 1), level * rng.normal(size=size)
        # The last is the direction in which a segment is flat, and only rounding has any width.
        directions = [*np.eye(size), rng.normal(size=size), np.linalg.svd(segment[None])[2][-1]]
        directions = [column(direction.tolist()) for direction in directions]
        needed = [
            support(ellipsoid, matrix(flow.T) * d)
            + sum(abs(d[i, 0]) * box[i] for i in range(size))
            + abs((arb_mat([segment.tolist()]) * d)[0, 0])
            for d in directions
        ]
        advance(ellipsoid, flow, box, segment, 1e-12)
        assert all(need <= support(ellipsoid, d) for need, d in zip(needed, directions, strict=True))
        assert all(needed[i] <= ellipsoid.radii[i] for i in range(size))
        assert ellipsoid.radii.max() <= 10 * sum(needed[:size]) + 1e-200


def random_band(rng):
    """One signal, the same on each sub-step of a pack."""
    count = pick(rng, 1, 2, 3, 4, 12, 20)
    coefficients = rng.normal(size=count) * pick(rng, 1.0, 0.5 ** np.arange(count))
    radius = pick(rng, 0.0, float(decades(rng, -6, -1)))
    band = Band(coefficients[None, :, None].repeat(PACK, 2), np.full((1, PACK), radius))
    return band, coefficients, radius


def turning_points(coefficients):
    roots = np.polynomial.Polynomial(coefficients).deriv().roots().real
    return [0.0, 1.0, *roots[(roots > 0) & (roots < 1)].tolist()]


@pytest.mark.parametrize("grid", [band_ranges.FINE, band_ranges.COARSE])
@seeded(60)
def test_a_range_encloses_a_band_and_its_inner_values_are_reached(grid, rng):
    band, coefficients, radius = random_band(rng)
    low, high, dip, peak = ranges_of(band, grid)[0].tolist()
    values = [horner(coefficients, arb(tau)) for tau in turning_points(coefficients)]
    assert all(low <= value - radius and value + radius <= high for value in values)
    assert any(value + radius <= dip for value in values) and any(value - radius >= peak for value in values)
    if len(coefficients) <= 4:
        assert max(high - peak, dip - low) <= 2.001 * radius + np.abs(coefficients).sum() / grid[1] ** 2


@seeded(100)
def test_a_tubes_range_encloses_the_band_with_its_lines(rng):
    """A line may undo the slope of a monotone band, or be far larger than it."""
    (band, coefficients, radius), grid = random_band(rng), band_ranges.COARSE
    padded, lines = np.append(coefficients, 0.0), rng.normal(size=(2, 2)) * pick(rng, 1.0, 1e-3, 1e9)
    if rng.random() < 0.3:
        lines[:, 1] = lines[:, 0] + np.array([1, -1]) * padded[1:].sum()
    for sign, (start, end), bound in zip(
        (-1, 1), lines.tolist(), ranges_of(band, grid, lines)[1], strict=True
    ):
        turns = turning_points(padded + sign * (end - start) * (np.arange(len(padded)) == 1))
        reach = [sign * horner(padded, arb(tau)) + start + (arb(end) - start) * tau + radius for tau in turns]
        assert all(value <= sign * bound for value in reach)
        if len(coefficients) <= 4:
            loose = 1e-8 * radius + np.abs(coefficients).sum() / grid.cells**2 + 1e-13 * np.abs(lines).sum()
            assert sign * bound <= max(map(float, reach)) + loose


@seeded(60)
def test_a_first_passage_is_never_late_and_barely_early(rng):
    band, coefficients, radius = random_band(rng)
    sign, aim = pick(rng, -1.0, 1.0), pick(rng, rng.random(), *turning_points(coefficients))
    level = float(sign * horner(coefficients, arb(aim)) + radius) - pick(rng, 0, 1e-6, -1e-6)
    passage = band_ranges.first_passage(band, 0, 0, sign, level)

    def excess(tau):
        return sign * horner(coefficients, arb(tau)) + radius - level

    passed = [tau for tau in [*turning_points(coefficients), min(passage, 1)] if 0 < passage >= tau]
    assert all(excess(tau) <= 0 for tau in passed)
    assert passage == math.inf or excess(passage) > -1e-5


@seeded(40)
def test_the_gap_between_two_bands_is_within_its_margin_of_the_chord(rng):
    (a, own, own_radius), (b, other, other_radius) = random_band(rng), random_band(rng)
    first, last, margin = (float(pack[0]) for pack in gap_between(a, b, 0, 0))
    for tau in map(arb, (0, 0.5, 0.8, 1)):
        gap = horner(own, tau) - horner(other, tau)
        assert abs(gap - first - (arb(last) - first) * tau) + own_radius + other_radius <= margin
    assert margin <= 1.001 * (own_radius + other_radius + np.abs([*own[2:], *other[2:]]).sum()) + 1e-13


@seeded(40)
def test_a_difference_of_bands(rng):
    (a, first, first_radius), (b, second, second_radius) = random_band(rng), random_band(rng)
    polynomial, radius = difference(None, a, b)
    off = horner(first, arb(1)) - horner(second, arb(1)) - horner(polynomial[0, :, 0], arb(1))
    assert abs(off) + first_radius + second_radius <= radius[0, 0]
    assert radius[0, 0] <= 1.001 * (first_radius + second_radius) + 100 * UNIT
