"""The cap from a car's energy: its potentials in fractions, its balance of power, and its tightness."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from estimation.guarantee.balls import decades, pick, seeded
from estimation.guarantee.test_tube_step import call
from real_car import DAMPER, STOPS

import suspension_monitor as sm
from suspension_monitor.estimation.arithmetic.records import records_of
from suspension_monitor.estimation.tube.energy_model import Force
from suspension_monitor.estimation.tube.potentials import Piece, lowest_point, most_within, pieces_of, reach

SPRING = sm.SpringCurve(deflection=[-0.3, 0.01, 0.3], force=[0, 6000, 18000])


def potential(force, y):
    bottom = lowest_point(force)
    places = sorted({bottom, y, *(knot for knot in force.knots if min(bottom, y) < knot < max(bottom, y))})
    return abs(sum((b - a) * (force.at(a) + force.at(b)) / 2 for a, b in itertools.pairwise(places)))


@seeded(100)
def test_a_potential_and_its_reach_are_exact_to_rounding(rng):
    knots = [Fraction(each) / 3 for each in np.sort(rng.normal(size=rng.integers(2, 7))).tolist()]
    rises = (Fraction(float(decades(rng, -2, 3))) * (b - a) for a, b in itertools.pairwise(knots))
    force, sign = (
        Force(knots, list(itertools.accumulate(rises, initial=Fraction(-rng.random())))),
        pick(rng, -1, 1),
    )
    bottom = lowest_point(force)
    pieces = records_of(Piece, pieces_of(force, bottom, sign))
    y = pick(
        rng,
        float(sign * bottom) + float(decades(rng, -6, 1)),
        max(float(sign * each) for each in [bottom, *knots]),
    )
    exact, pull = potential(force, sign * Fraction(y)), abs(force.at(sign * Fraction(y)))
    energy, most = call(most_within, pieces, 0, y)
    assert exact <= energy <= exact * (1 + 1e-6) + 1e-9 and pull <= most <= pull * (1 + 1e-6) + 1e-9
    level = float(decades(rng, -4, 3))
    assert level < potential(force, sign * Fraction(call(reach, pieces, 0, level))) < 1.001 * level


def whole(name, **parts):
    car = sm.load_model(name)
    return car.replace(front=car.front.replace(**parts), rear=car.rear.replace(**parts))


REAL = STOPS | {"lift_off": True}
CURVED = REAL | {"spring_stiffness": None, "spring_curve": SPRING, "motion_ratio": 0.8, "damping": DAMPER}
CARS = {
    "quarter": lambda: sm.load_model("sedan").replace(**REAL),
    "laden, with curves": lambda: sm.load_model("sedan").replace(payload=80, **CURVED),
    "damped tyre": lambda: sm.load_model("sedan").replace(tyre_damping=400, **REAL),
    "half": lambda: whole("half-car", **REAL).replace(payload=50),
    "full": lambda: whole("bmw-320i", **CURVED).replace(payload=200),
}


@pytest.mark.parametrize("name", CARS)
def test_the_energy_grows_by_no_more_than_its_supplies(name):
    """With no power left out, that is attained but for what the dampers take."""
    inputs = {"road": "0.05*sin(7*t)", "force": "300*cos(t)", "body_force": 500, "wheel_force": "200*t"}
    scenario = sm.Scenario(t_span=(0, 1), model=CARS[name](), inputs=inputs, uncertainty={"force": 1})
    system, energy = scenario._prepared.system, scenario._prepared.tube._energy
    rng, h = np.random.default_rng(0), 1e-7

    def at(t, x):
        values = system.linearised(t, t, x)
        rows = system.matrix(values) @ [*x, 1]
        return rows[: system.size], np.r_[x, rows[system.size :]], values

    def held(store, rows):
        y = rows[store.row] - (0 if store.less is None else rows[store.less])
        return float(potential(store.strongest, Fraction(y)))

    def total(rows):
        return sum(held(store, rows) for store in energy.stores if store.is_counted)

    for t in rng.random(20):
        x = rng.normal(size=system.size) * np.resize([0.05, 1], system.size)
        slope, rows, values = at(t, x)
        power = (total(at(t + h, x + h * slope)[1]) - total(at(t - h, x - h * slope)[1])) / (2 * h)
        road_speed = 0.35 * np.cos(7 * t)
        bases = [store for store in energy.stores if store.base]
        fed = sum(-float(each.strongest.at(Fraction(rows[each.row]))) * road_speed for each in bases)
        fed += sum(each.base.damping * road_speed**2 / 4 for each in bases)
        taken = 0.0
        for corner in scenario._model.corners:
            rate = (at(t + h, x + h * slope)[1] - rows)[system.names.index(corner.named("travel"))] / h
            velocity = corner.parts.motion_ratio * rate
            taken += rows[system.names.index(corner.named("damper_force"))] * velocity
            fed += 300 * np.cos(t) * rate
        for supply in energy.supplies:
            store = energy.stores[supply.store]
            if store.is_counted:
                signal = supply.signal.literal
                signal = values[system.signals[supply.signal]] if signal is None else signal
                fed += float(supply.gain) * signal * rows[store.row]
            elif store.row is not None:
                assert held(store, rows) <= total(rows)
        assert taken >= 0 and power <= fed - taken + 0.5
        assert name == "damped tyre" or power >= fed - taken - 0.5


@pytest.mark.parametrize("more", [{}, {"sprung_mass": [290, 310], "tyre_stiffness": "3%"}])
def test_an_undamped_car_is_held_at_its_energy(more):
    """It rattles between its stops. The cap is what the start's energy could do, all in one spring."""
    car = sm.load_model("sedan").replace(damping=0, bump_stop=sm.Stop(clearance=0.01, stiffness=3e5))
    scenario = sm.Scenario(
        t_span=(0, 10), x0=[0, -0.5, 0, 0], model=car, uncertainty={"x0": [0, 0.05, 0, 0]} | more
    )
    verdict = sm.Monitor(scenario.replace(loop=sm.Loop(max_sub_steps=100_000)), 0.1, 30).check(
        0.0, scenario.x0
    )
    most = 0.55 * np.sqrt((310 if more else 300) / 20000)
    assert verdict.reason is None
    nominal_move = 0.02  # within a sub-step, whose row takes the widest deviation of its steps
    assert most <= verdict.signals["travel"].upper <= most + nominal_move
