"""`Guard.filter` on a car, roads and laws that share no code with it."""

import copy
from functools import cache

import numpy as np
import pytest

import suspension_monitor as sm
from benchmarks import plant
from benchmarks.plant import Drive, rough_road
from benchmarks.production import near_limit

guard_for = cache(plant.guard_for)
QUIET = {"travel": 0.001, "body_acceleration": -0.06}


@pytest.mark.parametrize("is_real", [False, True])
@pytest.mark.parametrize("has_sensors", [True, False])
def test_it_is_quiet_on_its_own_class(is_real, has_sensors):
    drive = Drive(
        rough_road("B", 20, 3), 20, plant.skyhook, 2.5, is_real, guard_for("B", is_real, has_sensors)
    )
    assert (drive.changed, drive.faults) == (0, 0)
    assert drive.proved > 0.97
    last = drive.calls[-1].decision
    assert last.applied.risk.is_proved == (not is_real)
    assert last.lasts == (not is_real)
    assert ("Nothing is proved after the horizon" in last.afterwards) == is_real


def test_it_keeps_a_soft_damper_inside_with_the_comfort_of_a_steady_one():
    road = rough_road("C", 20, 1)
    steady, alone = (Drive(road, 20, plant.steady(share), 8, False) for share in (0.4, 0))
    guarded = Drive(road, 20, plant.steady(0), 8, False, guard_for("C", False))
    assert alone.crossings >= 4
    assert guarded.crossings == 0
    assert guarded.rms < steady.rms
    changed = [call.decision for call in guarded.calls if call.decision.source == "filter"]
    assert all(each.action == "fallback" and each.verdict.status == "unknown" for each in changed)
    assert np.median([each.damping[0] for each in changed]) < 1600


def test_a_proved_plan_keeps_its_risk_on_white_roads():
    road = rough_road("C", 20, 1)
    calls = Drive(road, 20, plant.steady(0), 4, False, guard_for("C", False)).calls
    proved = [call for call in calls if call.decision.proved][:100]
    random = np.random.default_rng(0)
    crossed = []
    for cycle, state, decision, _ in proved * 20:
        onward = road[cycle * plant.FINE] + np.cumsum(np.r_[0, random.normal(0, 7.1e-4, 600)])
        crossed.append(plant.advance(state, onward, decision.damping, False)[1] > 1)
    assert len(proved) == 100
    assert np.mean(crossed) < np.mean([call.decision.applied.risk.chance for call in proved]) <= 0.01


def test_a_preview_saves_a_real_car_and_harms_none():
    outcomes = []
    for seed in range(6):
        road, speed, alone = near_limit(seed, plant.skyhook)
        guarded = Drive(road, speed, plant.skyhook, 1.8, True, guard_for("A", True, False)).peak
        outcomes.append((alone > 1, guarded > 1))
    assert (False, True) not in outcomes
    assert (True, False) in outcomes


def test_the_datum_may_change_with_each_call():
    guard = guard_for("B", False, False)
    chances = []
    for datum in (0.0, 350.0):
        guard.reset()
        for k in range(3):
            height = datum * k
            state = [height + 0.01, 0, height, 0]
            decision = guard.filter(0.01 * k, speed=20, state=state, road=np.full(31, height), damping=900)
        chances.append(decision.applied.risk.chance)
    assert chances[1] == pytest.approx(chances[0], rel=1e-3)


def test_it_does_not_trust_its_first_readings():
    """A car that falls as one reads 0 on both sensors."""
    guard = guard_for("B", False)
    guard.reset()
    assert not guard.filter(0.0, speed=20, readings=dict.fromkeys(QUIET, 0.0), damping=1500).proved


def test_the_risk_is_a_calibration_until_the_observer_has_settled():
    calls = Drive(rough_road("B", 20, 3), 20, plant.skyhook, 1.5, False, guard_for("B", False)).calls
    assert [call.decision.applied.risk.is_proved for call in (calls[0], calls[-1])] == [False, True]


def test_a_plan_that_lasts_ends_calm_enough():
    """On class C a proved plan may end too near the limit, and the decision says so."""
    calls = Drive(rough_road("C", 20, 1), 20, plant.steady(0), 3, False, guard_for("C", False)).calls
    proved = [call.decision for call in calls[60:] if call.decision.proved]
    assert any(not each.lasts and "too near a limit" in each.afterwards for each in proved)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"damping": [900, 900]}, "damping: expected one number. To check a whole plan, use step"),
        ({"damping": np.nan}, "damping: holds NaN"),
        ({"dampng": 900}, "Did you mean 'damping'"),
        ({"speed": None}, "speed: is missing"),
        ({"speed": -3}, "forwards"),
        ({"readings": QUIET | {"travl": 0}}, "Did you mean 'travel'"),
        ({"readings": QUIET | {"travel": "1"}}, "readings.travel: expected one number"),
        ({"readings": [0, 0]}, "by name"),
        ({"state": np.zeros(4)}, "Give only one of the two"),
        ({"road": np.zeros(30)}, "expected 31 values"),
        ({"inputs": {"damping": 700}}, "is given twice"),
        ({"lag_state": 3}, "lag_state: expected a dict"),
    ],
)
def test_a_bad_argument_costs_one_cycle(arguments, words):
    guard = guard_for("B", False)
    guard.reset()
    usual = {"speed": 20, "readings": QUIET, "damping": 900}
    decision = guard.filter(0.0, **usual | arguments)
    assert (decision.action, decision.source, decision.proved) == ("fallback", "fallback", False)
    assert words in decision.verdict.reason
    assert decision.damping[0] == 1500
    assert guard.filter(0.01, **usual).source == "controller"


def test_a_clock_that_stalls_is_a_fault():
    guard = guard_for("B", False)
    guard.reset()
    faults = [guard.filter(1.0, speed=20, readings=QUIET, damping=900).faults for _ in range(2)]
    assert faults == [(), ("stalled-clock",)]


def test_a_standing_car_is_proved():
    guard = guard_for("B", False)
    guard.reset()
    noise = np.random.default_rng(0)
    for k in range(150):
        readings = {name: noise.normal(0, size) for name, size in plant.SENSORS.items()}
        decision = guard.filter(0.01 * k, speed=0, readings=readings, damping=900)
        assert not decision.faults
    assert decision.proved


def test_a_copy_goes_on_alike():
    guard = guard_for("B", False)
    Drive(rough_road("B", 20, 3), 20, plant.skyhook, 0.6, False, guard)
    chances = [
        each.filter(0.6, speed=20, readings=QUIET, damping=900).applied.risk
        for each in (copy.deepcopy(guard), guard)
    ]
    assert chances[0] == chances[1]


def test_step_still_works_beside_it():
    guard = guard_for("B", False, False)
    guard.reset()
    guard.filter(0.0, speed=20, state=[5, 0, 5, 0], road=np.full(31, 5), damping=900)
    decision = guard.step(0.01, np.zeros(4), damping=np.full(30, 900), road=np.zeros(31))
    assert (decision.proved, decision.applied.risk, decision.lasts) == (True, None, False)


def built(**changes):
    return sm.Guard(guard_for("B", False).scenario.replace(**changes))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"loop": {"sensors": {"travel": 1e-3}}}, "loop.roughness: is missing, and sensors needs it"),
        ({"loop": {"roughness": "b"}}, "'b' is not known"),
        ({"loop": {"roughness": "B", "sensors": {"trvel": 1e-3}}}, "Did you mean 'travel'"),
        ({"loop": {"roughness": "B", "sensors": {"travel": 0}}}, "standard deviation"),
        ({"loop": {"roughness": "B", "sensors": {"travel": "3 kg"}}}, "loop.sensors.travel"),
        ({"loop": {"roughness": "B", "sensors": {"travel": 3}}}, "cannot observe this car"),
        ({"limits": [sm.Limit(signal="body_position", max=0.05)]}, "counts from a datum"),
        ({"uncertainty": {"roughness": {"road_class": "F", "speed": 9}}}, "the guard has its own"),
        ({"model": sm.LinearModel(A=[[-1]]), "limits": []}, "is for a car's road"),
    ],
)
def test_bad_settings_are_refused(changes, words):
    with pytest.raises(sm.InputError, match=words):
        built(**changes)


def test_it_needs_a_roughness():
    with pytest.raises(sm.InputError, match=r"loop\.roughness: is missing, and filter needs it"):
        built(loop=None).filter(0.0, speed=20, state=np.zeros(4))


@pytest.mark.parametrize(("asked", "applied"), [(-500, 500), (9000, 3000)])
def test_a_command_that_the_damper_cannot_follow_is_not_the_one_that_is_proved(asked, applied):
    scenario = guard_for("B", False).scenario
    guard = sm.Guard(scenario.replace(loop=scenario.loop.replace(damping_range=(500, 3000))))
    decision = guard.filter(0.0, speed=5, state=np.zeros(4), road=np.zeros(31), damping=asked)
    assert (decision.damping[0], decision.source, decision.proved) == (applied, "filter", True)
    assert "outside damping_range" in decision.verdict.reason


@pytest.mark.parametrize("spoilt", [{"readings": {}}, {"t": 1.19}, {"speed": -1}])
def test_the_risk_is_only_calibrated_for_a_while_after_a_fault(spoilt):
    guard = guard_for("B", False)
    guard.reset()
    noise = np.random.default_rng(0)
    decisions = []
    for k in range(125):
        readings = {name: noise.normal(0, size) for name, size in plant.SENSORS.items()}
        given = {"t": k / 100, "speed": 5, "readings": readings} | (spoilt if k == 120 else {})
        decisions.append(guard.filter(**given, damping=1500))
    assert decisions[119].applied.risk.is_proved
    assert decisions[124].proved and not decisions[124].applied.risk.is_proved
