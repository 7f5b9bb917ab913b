import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm, solve_discrete_are

import suspension_monitor as sm
from suspension_monitor.loop.controllers import lqr_gain
from suspension_monitor.loop.course import Course
from suspension_monitor.loop.predictor import CarMatrices, Predictor
from suspension_monitor.loop.quarter import Quarter
from suspension_monitor.loop.worth import rms_acceleration
from suspension_monitor.vehicle.model import model_of

BUMP = {"kind": "bump", "height": 0.05, "length": 1.5, "at": 0.5, "speed": 5}
TRAVEL = sm.Limit(signal="travel", min=-0.08, max=0.08)


def short(loop=None, inputs=None, **more):
    return sm.Scenario(
        **{"t_span": (0, 0.8), "model": sm.load_model("sedan"), "limits": [TRAVEL]} | more,
        inputs={"road": BUMP} | (inputs or {}),
        loop={"steps": 20, "recovery": 2} | (loop or {}),
    )


def commands(result, name="damping"):
    return result.scenario.inputs[name].value[:-1]


def sedan(x, damping, road, force=0.0):
    strut = force - 20000 * (x[0] - x[2]) - damping * (x[1] - x[3])
    return np.array([x[1], strut / 300, x[3], (200000 * (road - x[2]) - strut) / 40])


def test_the_fallback_keeps_a_soft_car_inside_its_travel():
    drive = sm.drive(sm.load_scenario("comfort-bump"))
    crossing = drive.unmonitored.warnings[0]
    assert (crossing.signal, crossing.status, crossing.confirmed) == ("travel", "critical", True)
    assert drive.status in ("ok", "warning")
    assert -0.08 < drive.monitored.signals["travel"].lower < drive.monitored.signals["travel"].upper < 0.08
    alarm = next(cycle for cycle in drive.cycles if cycle.status == "critical")
    acted = next(cycle for cycle in drive.cycles if cycle.action == "fallback" and cycle.t >= alarm.t)
    assert alarm.t < crossing.time - 0.45 and acted.t < crossing.time - 0.2
    assert all(cycle.proved for cycle in drive.cycles)
    assert commands(drive.monitored).tolist() == [3000 if c.overridden else 500 for c in drive.cycles]
    assert drive.cycles[-1].action == "nominal"


def test_the_error_bound_catches_an_unstable_predictor_and_is_silent_on_a_fine_one():
    scenario = sm.load_scenario("unstable-predictor")
    coarse = sm.drive(scenario)
    alarm = next(event for event in coarse.events if event.cause == "critical")
    assert "the error in travel crosses its max_error" in alarm.message
    assert coarse.status == "ok"
    euler = CarMatrices(scenario._model).step
    growth = {c: max(abs(np.linalg.eigvals(euler(c, "euler", 0.005)[:4, :4]))) for c in (1000, 1200)}
    assert growth[1000] > 1 > growth[1200]
    fine = sm.drive(scenario.replace(loop=scenario.loop.replace(predictor={"method": "euler", "step": 2e-4})))
    assert {cycle.status for cycle in fine.cycles} == {"ok"}
    assert commands(fine.monitored).min() == 300


def test_it_says_so_when_no_fallback_is_safe():
    drive = sm.drive(sm.load_scenario("pothole"))
    assert drive.status == "critical"
    assert not drive.cycles[0].proved
    assert "No fallback was proved safe" in drive.notes[1]


def test_the_fallback_is_checked_and_an_unsafe_one_is_passed_over():
    scenario = sm.load_scenario("comfort-bump").replace(
        uncertainty={}, loop={"fallback_damping": [100, 3000]}
    )
    drive = sm.drive(scenario)
    assert drive.status in ("ok", "warning") and all(cycle.proved for cycle in drive.cycles)
    assert 3000 in commands(drive.monitored)


def test_a_proved_plan_beats_an_unproved_fallback_while_trust_is_regained():
    drive = sm.drive(short({"fallback_damping": 1e12, "recovery": 10}))
    assert (drive.cycles[0].action, drive.cycles[0].overridden) == ("fallback", False)
    assert set(commands(drive.monitored)) == {1500}


@pytest.mark.parametrize("controller", ["passive", "skyhook", "lqr", "preview"])
def test_the_audit_encloses_an_independent_replay(controller):
    result = sm.drive(short(inputs={"road": "0.02*sin(12*t)"}), controller=controller).monitored
    x, travel = np.zeros(4), []
    for k, (damping, force) in enumerate(zip(commands(result), commands(result, "force"), strict=True)):
        times = 0.01 * (k + np.linspace(0, 1, 11))
        path = solve_ivp(
            lambda t, x, c, f: sedan(x, c, 0.02 * math.sin(12 * t), f),
            *(times[[0, -1]], x, "DOP853", times),
            args=(damping, force),
            rtol=1e-11,
            atol=1e-13,
        ).y
        x, travel = path[:, -1], [*travel, *(path[0] - path[2])]
    assert result.x[-1] == pytest.approx(x, abs=1e-4)
    assert 0 <= result.signals["travel"].upper - max(travel) < 1e-4


def test_skyhook_follows_its_law_within_the_dampers_range():
    result = sm.drive(
        short({"controller": "skyhook", "damping_range": [400, 2500], "sky_damping": 2000})
    ).unmonitored
    x = result.x[result.t.searchsorted(result.scenario.inputs["damping"].t[:-1])]
    wanted = [2000 * body / (body - wheel) if body != wheel else 0 for body, wheel in x[:, 1::2]]
    assert commands(result) == pytest.approx(np.clip(wanted, 400, 2500))
    assert {400, 2500} < set(commands(result))


def test_the_lqr_gain_solves_the_riccati_equation():
    weights = {
        "body_acceleration": 0,
        "tyre_deflection": 0,
        "travel": 1e4,
        "body_velocity": 10,
        "force": 1e-6,
    }
    flow = np.zeros((5, 5))
    flow[:4] = np.array([sedan(unit[:4], 1500, 0, unit[4]) for unit in np.eye(5)]).T
    a, b = np.hsplit(expm(0.01 * flow)[:4], [4])
    p = solve_discrete_are(a, b, 1e4 * np.outer([1, 0, -1, 0], [1, 0, -1, 0]) + np.diag([0, 10, 0, 0]), 1e-6)
    expected = np.linalg.solve(1e-6 + b.T @ p @ b, b.T @ p @ a)[0]
    course = Course(short({"weights": weights}))
    assert lqr_gain(course, Quarter(course, course.model.corners[0])) == pytest.approx(expected, rel=1e-6)


def test_lqr_smooths_the_ride_within_its_force():
    active = sm.drive(short({"controller": "lqr", "max_force": 400})).unmonitored
    assert np.abs(commands(active, "force")).max() == 400
    assert rms_acceleration(active) < 0.9 * rms_acceleration(sm.drive(short()).unmonitored)


def test_the_predictor_is_plain_euler():
    random = np.random.default_rng(0)
    x, road, force = random.normal(0, 0.01, 4), random.normal(0, 0.01, 13), random.normal(0, 100, 4)
    predicted = Predictor(
        CarMatrices(model_of(sm.load_model("sedan"))), [300, 900], "euler", 0.006, 3
    ).predict(x, road, force)
    for k in range(12):
        x = x + 0.002 * sedan(x, 900, road[k], force[k // 3])
    assert predicted[1, -1, :5] == pytest.approx([*x, x[0] - x[2]])


def test_uncertainty_reaches_the_cycles_and_the_audit():
    exact, rough = sm.drive(short()), sm.drive(short(uncertainty={"road": 0.03}))
    assert exact.status == "ok" and {cycle.status for cycle in exact.cycles} == {"ok"}
    assert rough.status == "critical" and "critical" in {cycle.status for cycle in rough.cycles}


def test_a_rate_in_place_of_a_dampers_table_has_its_band_in_the_audit():
    scenario = short(
        {"damping_range": [500, 3000]},
        inputs={"damping": sm.Damper(velocity=[0, 1, 5], force=[0, 1600, 7000])},
    )
    alone = sm.drive(scenario).unmonitored
    assert 1 < alone.signals["travel"].upper / sm.run(scenario).signals["travel"].upper < 1.1
    assert alone.limits[0].blame["damper"] > 1e-4


def test_a_bump_between_two_preview_points_is_seen():
    spike = sm.Table([0, 0.302, 0.305, 0.308, 0.8], [0, 0, -0.05, 0, 0])
    drive = sm.drive(short(inputs={"road": spike}, limits=[sm.Limit(signal="tyre_load", min=0)]))
    assert drive.cycles[12].status == "critical"
    assert "unknown" not in {cycle.status for cycle in drive.cycles}  # although the table ends with the span


def test_nothing_is_proved_on_a_sampled_road():
    drive = sm.drive(short(t_span=(0, 0.1), inputs={"road": sm.sampled(lambda t: 0.01 * t, (0, 0.1))}))
    assert {drive.status, *(cycle.status for cycle in drive.cycles)} == {"unknown"}


def test_a_missed_deadline_forces_the_fallback():
    drive = sm.drive(short({"deadline": 1e-12, "fallback_damping": 2000}))
    assert set(commands(drive.monitored)) == {2000}
    assert [event.cause for event in drive.events] == ["missed-deadline"]


def test_an_own_controller_is_reset_and_sees_the_road():
    class Counting:
        def reset(self):
            self.calls = 0

        def __call__(self, t, state, road):
            self.calls += 1
            state[:] = math.nan  # its own copy
            return {"damping": 1000 + self.calls, "force": 100 * road[:-1]}

    drive = sm.drive(short({"recovery": 1}), controller=Counting())
    assert (drive.controller, drive.status) == ("Counting", "ok")
    for result in (drive.monitored, drive.unmonitored):
        assert commands(result).tolist() == list(range(1001, 1081))
        assert commands(result, "force").max() == pytest.approx(5)


@pytest.mark.parametrize("start", [0.0, 0.3])
def test_the_monitor_survives_a_controller_that_gives_nan(start):
    drive = sm.drive(short(), controller=lambda t, state, road: math.nan if t >= start else 1500)
    assert (drive.status, drive.unmonitored.status) == ("ok", "unknown")
    assert "not finite" in drive.unmonitored.reason
    assert drive.cycles[-1].status == "unknown" and drive.cycles[-1].overridden


def test_a_drive_that_diverges_is_not_ok():
    scenario = short(limits=[], solver={"method": "euler", "step": 0.01}, inputs={"damping": 1e6})
    assert "without bound" in sm.drive(scenario).summary


@pytest.mark.parametrize(
    "controller, words",
    [
        (lambda t, state, road: 1 / 0, "ZeroDivisionError.*test_drive.py, line"),
        (lambda t, state, road: None, "expected a number or 20"),
        (lambda t, state, road: [1, 2], r"shape \(2,\)"),
        (lambda t, state, road: -1, "negative"),
        (lambda t, state, road: {"forse": 1}, "Did you mean 'force'"),
        (lambda t, state, road: {"prediction": np.zeros((4, 21))}, "21 x 4"),
        ("skyhok", "Did you mean 'skyhook'"),
    ],
)
def test_a_mistake_in_a_controller_is_named(controller, words):
    with pytest.raises(sm.InputError, match=words):
        sm.drive(short(), controller=controller)


@pytest.mark.parametrize(
    "loop, words",
    [
        ({"stpe": 1}, "loop.stpe.*'step'"),
        ({"step": 1e-8}, "loop.step.*cycles"),
        ({"controller": "mine.py:plan"}, "loop.controller"),
        ({"damping_range": [3000, 500]}, "softest, firmest"),
        ({"damping_range": [500, 3000], "fallback_damping": 4000}, "outside damping_range"),
        ({"fallback_damping": []}, "fallback_damping"),
        ({"predictor": {"method": "RK45"}}, "fixed step"),
        ({"predictor": {"method": "euler", "step": 0.003}}, "Try 0.0025"),
        ({"predictor": {"method": "euler", "step": 1e-300}}, "too small"),
        ({"controller": "lqr", "weights": {"travle": 1}}, "'travel'"),
    ],
)
def test_bad_settings_are_refused_by_name(loop, words):
    with pytest.raises(sm.InputError, match=words):
        sm.drive(short(loop))
