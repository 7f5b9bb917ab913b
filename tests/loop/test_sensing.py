"""The observer, its faults, and the road ahead of a rear wheel."""

import math
from functools import cache

import numpy as np
import pytest
from scipy.linalg import expm

import suspension_monitor as sm
from benchmarks import plant
from suspension_monitor.loop.commands import Commands
from suspension_monitor.loop.sensing.road_level import class_of
from suspension_monitor.loop.sensing.tracks import Sight, drive_on, look_ahead, new_ahead, new_tracks
from suspension_monitor.vehicle.roads.iso8608 import slope_intensity

guard_for = cache(plant.guard_for)


def sensed(guard, spoil=lambda t, readings: readings, road_class="B", seconds=2.0):
    """Each decision of a drive under a steady damper."""
    guard.reset()
    road = plant.rough_road(road_class, 20, 2)
    noise = np.random.default_rng(0)
    x = np.zeros(5)
    command = 1500.0
    for k in range(round(100 * seconds)):
        true = x[0] - x[2], plant.rates(x, road[k * plant.FINE], command, False)[1]
        readings = {
            name: each + noise.normal(0, size)
            for each, (name, size) in zip(true, plant.SENSORS.items(), strict=True)
        }
        decision = guard.filter(0.01 * k, speed=20, readings=spoil(0.01 * k, readings), damping=1500)
        yield decision
        command = decision.damping[0]
        x = plant.advance(x, road[k * plant.FINE :], np.array([command]), False)[0]


def from_one_second(change):
    held = {}

    def spoil(t, readings):
        return readings | change(readings, held.setdefault("readings", readings)) if t > 0.995 else readings

    return spoil


@pytest.mark.parametrize(
    ("change", "fault", "within"),
    [
        (lambda now, held: {"travel": now["travel"] + 0.01}, "model-mismatch", 0),
        (lambda now, held: {"body_acceleration": now["body_acceleration"] + 9.81}, "model-mismatch", 0),
        (lambda now, held: {"travel": -now["travel"]}, "model-mismatch", 10),
        (lambda now, held: {"travel": held["travel"]}, "sensor-frozen", 10),
        (lambda now, held: {"body_acceleration": held["body_acceleration"]}, "sensor-frozen", 10),
        (lambda now, held: held, "sensor-frozen", 10),
        (lambda now, held: {"travel": None}, "sensor-missing", 0),
        (lambda now, held: {"body_acceleration": math.nan}, "sensor-missing", 0),
        (lambda now, held: {"travel": 1e30}, "model-mismatch", 0),
    ],
)
def test_a_bad_sensor_is_a_fault_that_stays(change, fault, within):
    decisions = list(sensed(guard_for("B", False), from_one_second(change)))
    assert not any(each.faults for each in decisions[:100])
    first = next(k for k, each in enumerate(decisions) if fault in each.faults)
    assert first <= 100 + within
    assert (decisions[first].action, decisions[first].proved) == ("fallback", False)
    assert np.mean([each.proved for each in decisions[130:]]) < 0.1
    assert all(np.isfinite(each.damping).all() for each in decisions)


def test_it_recovers_from_a_gap_in_a_sensor():
    decisions = list(sensed(guard_for("B", False), lambda t, readings: {} if 1 < t < 1.5 else readings))
    assert [decisions[k].source for k in (105, 145, 199)] == ["last-proved", "fallback", "controller"]
    assert all(each.proved for each in decisions[155:])


def test_a_coarse_sensor_is_not_taken_for_frozen():
    def rounded(t, readings):
        return readings | {"travel": round(readings["travel"], 3)}

    assert not any("sensor-frozen" in each.faults for each in sensed(guard_for("A", False), rounded, "A", 5))


def test_a_rougher_road_than_stated_is_a_fault():
    *_, last = sensed(guard_for("A", False), road_class="C", seconds=3)
    assert last.faults == ("model-mismatch",)
    assert "more like class C than the stated A" in last.reason


@pytest.mark.parametrize("road_class", "ABCD")
def test_an_estimate_follows_the_class(road_class):
    guard = guard_for("estimate", False)
    *_, last = sensed(guard, road_class=road_class, seconds=6)
    assert class_of(guard._filter.cycle.belief.level[0].estimate) == road_class
    assert not last.faults
    assert not (last.applied.risk and last.applied.risk.is_proved)


@pytest.mark.parametrize(("gap", "has_preview"), [(0.01, False), (0.013, False), (0.01, True), (0.005, True)])
def test_the_covariance_is_that_of_the_error(gap, has_preview):
    """On an exact linear car and a white road, in travel, tyre deflection and both velocities."""
    guard = guard_for("B", False)
    guard.reset()
    strut = np.array([2e4, 1500, -2e4, -1500, 0])
    rates = np.zeros((6, 6))
    rates[0, 1] = rates[2, 3] = 1
    rates[1, :5] = -strut / 300
    rates[3, :5] = (strut + np.array([0, 0, -2e5, 0, 2e5])) / 40
    rates[4, 5] = 1
    flow = expm(rates * 1e-3)[:5]
    random = np.random.default_rng(0)
    road = np.cumsum(np.r_[0, random.normal(0, math.sqrt(20 * slope_intensity("B") * 1e-3), 9000)])
    rows = np.array([[1, 0, -1, 0, 0], [0, 1, 0, 0, 0], [0, 0, 1, 0, -1], [0, 0, 0, 1, 0]])
    x = np.zeros(5)
    squares = []
    parts = round(gap * 1000)
    for k in range(0, 600 * parts, parts):
        readings = {
            "travel": x[0] - x[2] + random.normal(0, 3e-4),
            "body_acceleration": rates[1, :5] @ x + random.normal(0, 0.05),
        }
        preview = road[k : k + 301 : 10] if has_preview else None
        assert (
            guard.filter(k / 1000, speed=20, readings=readings, road=preview, damping=1500).damping[0] == 1500
        )
        mean, covariance = guard._filter.cycle.belief.estimate
        squares.append(np.square(rows @ (mean - x)) / (rows @ covariance @ rows.T).diagonal())
        for rise in np.diff(road[k : k + parts + 1]):
            x = flow @ np.r_[x, rise / 1e-3]
    assert np.max(np.mean(squares[50:], axis=0)) < 1.6
    assert np.mean(squares[50:]) > 0.4


def half_car(**loop):
    return sm.Scenario(
        t_span=(0, 1),
        model=sm.load_model("half-car"),
        limits=plant.LIMITS,
        loop=sm.Loop(steps=30, roughness="A", **loop),
    )


def test_a_rear_wheel_meets_what_the_front_has_met():
    commands = Commands(half_car())
    tracks = new_tracks(commands)
    ahead = new_ahead(commands)
    wheelbase = commands.model.corners[1].wheel.behind
    distance = 0.0
    for k in range(40):
        speed = 10 + 0.1 * k
        places = distance + speed * 0.01 * np.arange(31)
        look_ahead(
            ahead, tracks, 0.01 * speed, np.tile(k + 0.02 * np.sin(places), (2, 1)), np.array([1.0, 0])
        )
        assert list(ahead.sights) == [Sight.PREVIEW, Sight.PASSED_ON if distance >= wheelbase else Sight.NONE]
        drive_on(tracks, ahead, 0.01 * speed, 1.0)
        distance += speed * 0.01
    assert ahead.heights[1] == pytest.approx(k + 0.02 * np.sin(places - wheelbase), abs=1e-4)
    assert tracks.wheels[0].count < 30


def test_a_track_stays_short_at_a_crawl():
    commands = Commands(half_car())
    tracks = new_tracks(commands)
    ahead = new_ahead(commands)
    for _ in range(40_000):
        drive_on(tracks, ahead, 1e-4, 1.0)
    assert tracks.wheels[0].count < tracks.distances.shape[1]
    assert tracks.distances[0, 0] <= -tracks.wheels[1].behind


def test_without_a_preview_the_front_wheel_warns_the_rear():
    bump = {"kind": "bump", "height": 0.02, "length": 1.5, "at": 3, "speed": 10}
    scenario = half_car(sensors=plant.SENSORS).replace(t_span=(0, 0.5), inputs={"road": bump})
    seen = []
    filter_ = sm.Guard.filter

    def watched(guard, t, **given):
        decision = filter_(guard, t, **given)
        seen.append(guard._filter.cycle.belief.ahead.heights[1].copy())
        return decision

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sm.Guard, "filter", watched)
        sm.drive(scenario)
    wheelbase = scenario._model.corners[1].wheel.behind
    assert seen[-1].max() == pytest.approx(0.02, rel=0.3)
    assert 0.49 + 0.01 * seen[-1].argmax() == pytest.approx((3.75 + wheelbase) / 10, abs=0.025)


def test_sensors_that_miss_a_motion_are_named():
    assert "barely observe pitch_rate" in sm.Guard(half_car(sensors={"body_acceleration": 0.05})).notes[-1]
    full = half_car(sensors={"body_acceleration": 0.05}).replace(model=sm.load_model("bmw-320i"))
    with pytest.raises(
        sm.InputError, match=r"loop\.sensors: cannot observe this car: they show nothing of roll_rate"
    ):
        sm.Guard(full)
