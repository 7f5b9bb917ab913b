"""The relative energy, against its definition in fractions."""

from fractions import Fraction

import numpy as np
from estimation.guarantee.balls import decades, pick, plain, seeded
from estimation.guarantee.test_path_bounds import is_exactly_semidefinite, rational

from suspension_monitor.estimation.flow.ellipsoid import Ellipsoid
from suspension_monitor.estimation.flow.system import Curve, LinearSystem, Term
from suspension_monitor.estimation.path.balls import ENERGY, Balls, Drive, contract
from suspension_monitor.estimation.path.contraction import Norm, family_of
from suspension_monitor.estimation.path.curves import CurveBounds
from suspension_monitor.estimation.path.energy import checked_energy, energy_norm
from suspension_monitor.estimation.path.mechanics import find_mechanics
from suspension_monitor.estimation.path.polynomials import SubstepSystem
from suspension_monitor.estimation.signals.formulas import ARGUMENT, ramp
from suspension_monitor.estimation.signals.tape import play
from suspension_monitor.estimation.signals.taylor import set_line

exactly = np.vectorize(Fraction, otypes=[object])
TRAVEL, RATE = np.array([1, 0, -1, 0]), np.array([0, 1, 0, -1])


class Car:
    """Two masses with a stop that touches at rest, on either side, and a damper of uncertain slope."""

    def __init__(self, rng):
        body, wheel, spring, tyre = exactly(decades(rng, -0.5, 0.5, 4) * [300, 40, 2e4, 2e5])
        self.side, self.stop = pick(rng, -1, 1), float(decades(rng, 4, 7))
        self.strut = np.array([0, 1 / body, 0, -1 / wheel])
        self.a = np.outer(-spring * self.strut, TRAVEL)
        self.a[0, 1], self.a[2, 3], self.a[3, 2] = 1, 1, self.a[3, 2] - tyre / wheel
        terms = [Term(i, j, entry) for (i, j), entry in np.ndenumerate([*self.a, TRAVEL, RATE])]
        curves = [
            Curve(
                "stop", 4, self.stop * ramp(self.side * ARGUMENT), dict(enumerate(-self.side * self.strut))
            ),
            Curve("damper", 5, ARGUMENT, dict(enumerate(-self.strut))),
        ]
        self.system = LinearSystem("abcd", 4, terms, curves=curves)
        self.gains = self.system.tape.curves["gain"]
        self.box = np.zeros((2, len(self.system.signals)))
        self.box[:, 0] = 1
        self.box[:, self.gains[0]] = sorted([0, self.side * self.stop])
        self.box[:, self.gains[1]] = np.sort(rng.uniform(0, 5000, 2))
        self.soft = self.box[[0, 0]].copy()
        self.soft[:, self.gains[0]] = 0

    def matrix(self, stiffness, damping):
        return self.a - np.outer(self.strut, Fraction(stiffness) * TRAVEL + Fraction(damping) * RATE)

    def spoilt_energy(self, rng):
        """A form that is not quite the energy, so that its rate is no mere rounding; and its norm."""
        corner = family_of(self.system, self.soft)
        mechanics, flaw = find_mechanics(self.system, corner.middle), pick(rng, 0, 1) * decades(rng, -12, -2)
        noise, weights = 1 + flaw * rng.normal(size=(4, 4)), np.zeros(len(self.system.signals))
        form = mechanics.energy(corner.middle) * (noise + noise.T) / 2
        weights[self.gains] = mechanics.weights * (1 + flaw * rng.normal())
        norm = checked_energy(self.system, self.box, corner, form, weights)
        return exactly(form * (norm.weights[0] / weights[self.gains[0]])), norm


@seeded(20)
def test_a_cars_energy_is_found_and_does_not_grow(rng):
    car = Car(rng)
    assert energy_norm(car.system, car.box).rate < 1e-5


@seeded(30)
def test_the_rate_and_the_outer_form_hold_exactly(rng):
    car = Car(rng)
    form, norm = car.spoilt_energy(rng)
    weight, rate = abs(Fraction(norm.weights[0])), Fraction(float(norm.rate))
    for stiffness in (0, car.stop):
        whole = form + weight * Fraction(stiffness) * np.outer(TRAVEL, TRAVEL)
        assert is_exactly_semidefinite(rational(exactly(norm.form) - whole))
        for damping in car.box[:, car.gains[1]]:
            power = whole @ car.matrix(stiffness, damping)
            assert is_exactly_semidefinite(rational(2 * rate * form - power - power.T))


def relative_energy(car, form, norm, y, r):
    def potential(travel):
        return Fraction(car.stop) * max(car.side * travel, 0) ** 2

    e = r @ TRAVEL
    slope = 2 * Fraction(car.stop) * car.side * max(car.side * y, 0)
    return r @ form @ r + abs(Fraction(norm.weights[0])) * (potential(y + e) - potential(y) - slope * e)


@seeded(150)
def test_a_move_of_the_path_is_paid_for(rng):
    """The remainder is the softest way to move the travel, for which the bounds are nearly attained."""
    car = Car(rng)
    form, norm = car.spoilt_energy(rng)
    r = np.linalg.solve(form.astype(float), TRAVEL)
    r = exactly(r / (r @ TRAVEL) * pick(rng, -1, 1))
    y, move = rng.normal(size=2) * decades(rng, -3, 0, 2)
    before, after = (
        relative_energy(car, form, norm, at, r) for at in (Fraction(y), Fraction(y) + Fraction(move))
    )

    tape, work, zeros = car.system.tape, car.system.tape.workspace(), np.zeros(4)
    play(tape, 0.0, 1.0, 0.0, work)
    is_jump = rng.random() < 0.3
    set_line(work[tape.curves[0].argument_line], y, 0.0 if is_jump else move, 0.0)
    travels = np.array([0.0 if is_jump else abs(move), 0.0])
    curves = CurveBounds(*[None] * 2, np.zeros(2), *[None] * 3, travels)
    wide = Ellipsoid(np.full(4, 1e100), np.eye(4), None, None)
    balls = Balls(np.array([np.inf, float(before) ** 0.5 * (1 + 1e-12)]), np.array([-1.0, 0.0]))
    norms = Norm(*(field[None].copy() for field in norm._replace(rate=np.zeros(()))))
    norms.box[:, :, car.gains[0]] += [-1e-6 * car.stop, 1e-6 * car.stop]
    drive = Drive(1.0, np.array([abs(move), 0, 0, 0]) * is_jump, zeros, car.box)
    substep = SubstepSystem(tape, car.system.terms, np.ones(4), zeros, work)
    found = plain(contract)(balls, ENERGY, wide, norms, 1.0, substep, curves, drive)
    assert after <= Fraction(found.at_end) ** 2 < 1e100
