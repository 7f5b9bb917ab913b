"""The operations of the tube's set, against the same operations in fractions."""

from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
from estimation.guarantee.balls import decades, pick, seeded
from estimation.guarantee.test_tube_step import call

from suspension_monitor.estimation.arithmetic.packs import PACK
from suspension_monitor.estimation.tube import zonotope as sets
from suspension_monitor.estimation.tube.columns import new_columns, new_interval_matrix

exactly = np.vectorize(Fraction, otypes=[object])


class Both:
    """A set as the product keeps it, and the exact centre and generators that it must hold."""

    def __init__(self, size):
        with mock.patch.object(sets, "CAPACITY", PACK):
            self.set = sets.zonotope_at(sets.new_zonotopes(1, np.ones(size), 0), 0)
        call(sets.clear, self.set)
        self.size, self.centre, self.generators = size, exactly(np.zeros(size)), []

    def padded(self, vector):
        (column := new_columns(self.size))[: self.size] = vector
        return column

    def map(self, flow, radius=0.0):
        given = new_interval_matrix(self.size, self.size)
        given.middle[:, : self.size], given.radius[:, : self.size] = flow.T, radius
        call(sets.map_by, self.set, given)
        true = exactly(flow) + Fraction(radius)
        # Rounding the exact numbers, far below a double's last bit, keeps them short.
        self.centre, *self.generators = (
            np.array([Fraction(round(x * 2**200), 2**200) for x in true @ each])
            for each in (self.centre, *self.generators)
        )

    def add_pair(self, older, newer, weight, theta):
        call(sets.add_pair, self.set, self.padded(older), weight, self.padded(newer), weight, theta)
        self.generators += [exactly(older) * Fraction(weight), exactly(newer) * Fraction(weight)]

    def move(self, direction, weight):
        call(sets.add_to_centre, self.set, self.padded(direction), weight, abs(weight))
        self.centre = self.centre + exactly(direction) * Fraction(weight)

    def exact_radius(self, row, middle):
        row = exactly(row)
        return abs(row @ self.centre - middle) + sum(abs(row @ each) for each in self.generators)

    def supports(self, outputs):
        rows, (middle, radius) = new_columns(self.size, self.size + 2), new_columns(2, self.size + 2)
        rows[:, : self.size + 2] = np.vstack([np.eye(self.size), outputs]).T
        readout = sets.new_readout(rows, self.size + 2)
        call(sets.find_mixed_rows, readout, self.set.states)
        call(sets.support, middle, radius, self.set, readout)
        for k in range(self.size + 2):
            yield radius[k] * (1 + 2.0**-30), self.exact_radius(rows[:, k], Fraction(middle[k]))


@pytest.mark.parametrize("theta", [0.05, 0.5])
@seeded(6)
def test_a_driven_set_holds_the_exact_one(theta, rng):
    """Short steps share their generators out, and long ones overfill the ring."""
    size = pick(rng, 1, 2, 3, 4, 5)
    both, a, direction = Both(size), rng.normal(size=(size, size)), rng.normal(size=size)
    a = (a - a.T - 0.3 * np.eye(size)) * theta / np.abs(a).sum(1).max() / 2
    flow, radius = np.eye(size) + a + a @ a / 2, pick(rng, 0.0, 1e-4)
    for _ in range(45):
        both.map(flow, radius)
        both.add_pair(flow @ direction, direction, rng.uniform(0.5, 1), theta)
        both.move(direction, rng.normal())
        call(sets.reduce, both.set)
    ring = both.set.ring[0]
    assert ring.count == PACK if theta > 0.35 else ring.count < 12
    for found, exact in both.supports([rng.normal(size=size), 2.5 * np.eye(size)[0]]):
        assert exact <= found <= 1.6 * exact


@seeded(60)
def test_the_rounding_of_shared_generators_is_in_the_box(rng):
    """All generators are parallel but for their last bits, so only those reach across them."""
    both, direction = Both(2), rng.normal(size=2) * decades(rng, -3, 3)
    for _ in range(6):
        older, newer = direction * (1 + 2.0**-52 * rng.integers(-4, 5, size=(2, 2)))
        both.add_pair(older, newer, rng.uniform(0.5, 1), 0.01)
    count, across = both.set.ring[0].count, np.array([direction[1], -direction[0]])
    stored = sum(abs(exactly(across) @ exactly(each)) for each in both.set.generators[:, :count].T)
    boxed = exactly(np.abs(across)) @ exactly(both.set.box[:2])
    assert count == 2
    assert both.exact_radius(across, 0) <= stored + boxed <= 1e-12 * abs(direction.prod())


@seeded(60)
def test_the_rounding_of_a_map_is_in_the_box(rng):
    both, direction = Both(2), rng.normal(size=2)
    both.add_pair(direction, direction, 1.0, 1.0)
    flow = np.outer(rng.normal(size=2), [direction[1], -direction[0]])  # it takes the generators next to 0
    both.map(flow)
    assert all(exact <= found < 1e-13 for found, exact in both.supports(rng.normal(size=(2, 2))))


def test_a_set_that_only_turns_does_not_wrap():
    set_ = sets.zonotope_at(sets.new_zonotopes(1, np.ones(2), 0), 0)
    flow = new_interval_matrix(2, 2)
    flow.middle[:, :2] = [[0.6, 0.8], [-0.8, 0.6]]
    call(sets.clear, set_)
    sets.add_generator(set_, np.array([1.0, 0, 0, 0]), 1.0)
    for _ in range(300):
        call(sets.map_by, set_, flow)
        call(sets.reduce, set_)
        assert (set_.ellipsoid.radii[:2] + set_.box[:2]).max() < 1e-4
