"""The guard's quick simulation, against the equations that are proved."""

import numpy as np
import pytest

import suspension_monitor as sm
from benchmarks import plant
from suspension_monitor.loop.actuators import Actuators
from suspension_monitor.loop.commands import Commands
from suspension_monitor.loop.forecast.car import QuickCar
from suspension_monitor.loop.forecast.motion import linearise, new_scratch
from suspension_monitor.loop.forecast.outlook import Start, look, new_forecast
from suspension_monitor.loop.forecast.scores import PLAIN, score_plans

SPRING = {"deflection": [-0.3, 0, 0.05, 0.3], "force": [-5000, 0, 1000, 9000]}
SEDAN = sm.load_model("sedan")
FULL = sm.load_model("bmw-320i")
CARS = {
    "linear": SEDAN.replace(tyre_damping=80, motion_ratio=0.7),
    "real": SEDAN.replace(**plant.REAL_PARTS, payload=40, spring_curve=SPRING, spring_stiffness=None),
    "table": sm.load_model("sedan-real"),
    "full": FULL.replace(front=FULL.front.replace(**plant.REAL_PARTS)),
}


@pytest.mark.parametrize("kind", CARS)
def test_its_rows_are_those_of_the_model(kind):
    random = np.random.default_rng(0)
    commands = Commands(sm.Scenario(t_span=(0, 1), model=CARS[kind]))
    car = QuickCar(commands)
    scratch = new_scratch(car.tabled, car.size)
    model = commands.model
    for _ in range(10):
        vector = car.rest.copy()
        vector[: car.size] += random.normal(0, 0.015, car.size)
        vector[1 : car.states : 2] *= 30
        vector[car.slopes] = random.normal(size=len(car.road_names))
        inputs = {}
        for name, column in car.columns.items():
            inputs[name] = vector[column] = random.uniform(*model.inputs[name].within or (0, 2000))
        for name, height, slope in zip(car.road_names, vector[car.roads], vector[car.slopes], strict=True):
            inputs[name] = f"{height} + {slope} * t"
        system = commands.scenario.replace(inputs=inputs)._prepared.system
        true = system.rows_at(np.zeros(1), np.zeros(1), vector[None, : car.states])[0]
        linearise(scratch, car.tabled, vector, np.zeros((car.size, car.size)))
        rows = [*range(car.states), *map(car.row_of, list(model.units)[car.states :])]
        assert scratch.rows[rows] == pytest.approx(true, rel=1e-9, abs=1e-7)


def looking_at_a_dip(**loop):
    settings = sm.Loop(steps=30, **loop)
    commands = Commands(
        sm.Scenario(
            t_span=(0, 1), model=SEDAN.replace(**plant.REAL_PARTS), limits=plant.LIMITS, loop=settings
        )
    )
    car = QuickCar(commands)
    forecast = new_forecast(commands, car)
    forecast.unseen.between[0] = 4e-3
    forecast.outlook.pace["widening"] = 1.0
    roads = -0.045 * np.sin(np.linspace(0, np.pi, 31))[None] ** 2
    start = Start(np.zeros(car.size), np.zeros((car.size, car.size)))
    look(forecast, start, np.zeros((0, 30)), roads, Actuators.holding(commands, 0.0).line)
    return forecast


def scored(forecast, plans):
    scores = np.empty((len(plans), 2))
    slopes = np.empty(plans.shape)
    score_plans(scores, slopes, plans, forecast.car, forecast.outlook, forecast.scratch, forecast.trail)
    return scores, slopes


@pytest.mark.parametrize("delay", [0, 0.02])
def test_the_slopes_point_the_way_that_the_score_goes(delay):
    forecast = looking_at_a_dip(delay=delay)
    plan = np.zeros((1, 2, 30))
    plan[0, 0] = 0.8
    nudged = plan.repeat(30, axis=0)
    nudged[range(30), 0, range(30)] += 0.01
    scores, slopes = scored(forecast, plan)
    changes = (scored(forecast, nudged)[0] - scores)[:, PLAIN] / 0.01
    assert np.corrcoef(changes, slopes[0, 0])[0, 1] > 0.8
