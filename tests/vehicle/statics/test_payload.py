"""A laden car: its rest, and the tube of a range of payloads, against Newton's law."""

import itertools
from fractions import Fraction

import laden_car
import numpy as np
import pytest
import real_car
import whole_car
from car_equations import BUMP, SEDAN, bump
from real_car import SPRING

import suspension_monitor as sm
from suspension_monitor.estimation.flow.system import LinearSystem

STOP = {"clearance": 0.04, "deflection": [0, 0.01, 0.5], "force": [0, 300, 30000]}
PARTS = {
    "linear": {},
    "curve": {"spring_stiffness": None, "spring_curve": SPRING, "motion_ratio": 0.8},
    "stops": {"bump_stop": STOP, "rebound_stop": {"clearance": 0.01, "stiffness": 2e4}, "lift_off": True},
}


def scenario(parts=None, road=BUMP, **settings):
    return real_car.scenario(parts, {"damping": 1500, "road": road}, **settings)


def test_the_rest_is_the_exact_one_rounded_once():
    weight = 120 * Fraction(9.81)
    on_stop = Fraction(0.05) + (weight - 20000 * Fraction(0.05)) / 320000
    for parts, sag in [({}, weight / 20000), ({"bump_stop": {"clearance": 0.05, "stiffness": 3e5}}, on_stop)]:
        result = sm.run(scenario(parts | {"payload": 120}, road=0))
        assert result.x[0].tolist() == [float(-sag - weight / 200000), 0, float(-weight / 200000), 0]
        for name, value in [("travel", -sag), ("tyre_load", 460 * 9.81), ("body_acceleration", 0)]:
            bounds = result.signals[name]
            assert [bounds.lower, bounds.upper] == pytest.approx([float(value)] * 2, rel=1e-9, abs=1e-8)


@pytest.mark.parametrize("parts", PARTS.values(), ids=PARTS)
def test_one_payload_is_the_nominal_model_and_x0_counts_from_its_rest(parts):
    x0 = [0.01, 0, 0, 0.1]
    result = sm.run(scenario(parts | {"payload": 110}, x0=x0))
    rows = laden_car.quarter(110, parts)
    start = laden_car.rest(rows, 4) + x0
    real_car.assert_holds(result.trace, lambda times: laden_car.motion(rows, start, times))


@pytest.mark.parametrize("parts", PARTS.values(), ids=PARTS)
def test_a_range_holds_every_payload_from_its_own_rest_and_little_more(parts):
    result = sm.run(scenario(parts, uncertainty={"payload": [0, 120]}))
    cars = [laden_car.quarter(payload, parts) for payload in (0, 21, 57, 81.5, 93, 120)]
    exact = np.vstack([laden_car.assert_encloses(result.trace, car, laden_car.rest(car, 4)) for car in cars])
    for (name, bounds), values in zip(result.signals.items(), exact.T, strict=True):
        assert bounds.upper - bounds.lower < (1.15 if parts else 1.03) * np.ptp(values), name


@pytest.mark.parametrize("parts", [PARTS["linear"], PARTS["stops"]], ids=["linear", "stops"])
@pytest.mark.parametrize("payloads", [[90, 90], [85, 100]], ids=["known", "range"])
def test_the_rest_moves_with_each_stiffness_but_not_with_the_sprung_mass(parts, payloads):
    ranges = {
        "payload": payloads,
        "sprung_mass": [295, 305],
        "spring_stiffness": [19500, 20500],
        "tyre_stiffness": [195000, 205000],
    }
    result = sm.run(scenario(parts | {"payload": 90}, uncertainty=ranges, t_span=(0, 0.5)))
    assert result.reason is None
    for payload, *values in list(itertools.product(*ranges.values()))[::3]:
        car = laden_car.quarter(payload, parts | dict(zip(list(ranges)[1:], values, strict=True)))
        laden_car.assert_encloses(result.trace, car, laden_car.rest(car, 4))


def test_a_parked_car_stays_parked_although_its_rest_may_be_on_the_knee_of_a_stop():
    parts = {"bump_stop": {"clearance": 0.055, "stiffness": 3e5}}
    limits = [sm.Limit(signal="travel", min=-0.08)]
    result = sm.run(scenario(parts, 0, t_span=(0, 3), uncertainty={"payload": [0, 120]}, limits=limits))
    assert result.status == "ok"
    assert result.signals["travel"].lower == pytest.approx(-0.055 - (1177.2 - 1100) / 320000)
    assert result.signals["body_acceleration"].upper < 1e-6


def test_a_car_that_is_pushed_later_or_by_its_damper_is_not_taken_as_parked():
    table = {"kind": "damper", "velocity": [-5, 0, 5], "force": [-7400, 100, 7600]}
    for inputs, given in [
        ({"damping": table, "road": 0}, {"road": lambda t: 0, "damper": real_car.table(table)}),
        ({"damping": 1500, "road": BUMP}, {"road": bump}),
    ]:
        laden = real_car.scenario(PARTS["stops"], inputs, uncertainty={"payload": [70, 80]})
        trace = sm.run(laden).trace
        for payload in (70, 80):
            start = laden_car.rest(laden_car.quarter(payload, PARTS["stops"]), 4)
            laden_car.assert_encloses(trace, laden_car.quarter(payload, PARTS["stops"], **given), start)


def test_a_case_covers_the_force_of_each_rest_with_little_to_spare():
    """At any travel, the channels must make up the difference between the case's curve and the true one."""
    laden = scenario({"bump_stop": STOP}, uncertainty={"payload": [75, 95]})
    (case,) = laden._cases
    sag = case.model.corners[0].sag
    misses = []
    for payload in np.linspace(75, 95, 81):
        rest = laden_car.rest(laden_car.quarter(payload, {"bump_stop": STOP}), 4)
        travel = rest[0] - rest[2]
        carried = np.interp([-travel - 0.04, -sag.travel - 0.04], STOP["deflection"], STOP["force"])
        misses.append([travel - sag.travel, carried[0] - carried[1] + sag.slope * (travel - sag.travel)])
    assert np.abs(misses).max(0) == pytest.approx([sag.width, sag.misfit], rel=0.03)
    assert (np.abs(misses).max(0) <= np.array([sag.width, sag.misfit]) * (1 + 1e-9)).all()


def test_a_case_has_the_equations_of_the_laden_car_counted_from_its_rest():
    parts = PARTS["curve"] | PARTS["stops"]
    laden = scenario(parts | {"payload": 150}, uncertainty={"tyre_stiffness": 1e-6})
    terms, curves, *_ = laden._cases[0].model.equations(laden._signals)
    system = LinearSystem(laden.model.units, 4, terms, curves=curves)
    rows = laden_car.quarter(150, parts)
    moved = np.random.default_rng(1).normal(0, [0.04, 1, 0.02, 1], (50, 4))
    exact = np.array([rows(0, laden_car.rest(rows, 4) + x) for x in moved])
    found = system.rows_at(np.zeros(50), np.zeros(50), moved)
    assert found[:, [0, 1, 2, 3, 8]] == pytest.approx(exact[:, [0, 1, 2, 3, 8]], rel=1e-8, abs=1e-8)


def test_a_full_car_shares_its_payload_and_pitches():
    result = sm.run(whole_car.scenario(uncertainty={"payload": [0, 150]}, t_span=(0, 0.5)))
    cars = [laden_car.full(payload) for payload in (0, 70, 150)]
    exact = np.vstack([laden_car.assert_encloses(result.trace, car, laden_car.rest(car, 14)) for car in cars])
    for (name, bounds), values in zip(result.signals.items(), exact.T, strict=True):
        assert bounds.upper - bounds.lower < 1.1 * np.ptp(values), name


def test_a_half_car_rests_by_the_lever_rule():
    car = sm.load_model("half-car").replace(payload=100)
    result = sm.run(sm.Scenario(t_span=(0, 1), model=car))
    for name, own, other in [("front", car.front, car.rear), ("rear", car.rear, car.front)]:
        load = 981 * other.distance / (own.distance + other.distance)
        bounds = result.signals[f"travel_{name}"]
        assert [bounds.lower, bounds.upper] == pytest.approx([-load / own.spring_stiffness] * 2)


@pytest.mark.parametrize(
    "keys", [["spring_stiffness"], ["tyre_stiffness"], ["spring_stiffness", "tyre_stiffness"]]
)
@pytest.mark.parametrize("anti_roll", [0, 7000, 1e6])
def test_unlike_sides_twist_the_load_no_further_than_is_covered(keys, anti_roll):
    car = whole_car.with_parts(whole_car.BMW, anti_roll=anti_roll).replace(payload=300)
    laden = whole_car.scenario(car)
    stated = {f"{key}_{corner}" for key in keys for corner in whole_car.CORNERS}
    ranges = {
        name: (0.9 * p.value, 1.1 * p.value) for name, p in laden._model.parameters.items() if name in stated
    }
    (case,) = laden._model.cases(laden._doubts._replace(parameters=ranges))
    names = list(laden.model.units)
    for ends in np.random.default_rng(0).integers(2, size=(40, len(ranges))):
        model = laden._model.with_parameters({n: ranges[n][end] for n, end in zip(ranges, ends, strict=True)})
        system = LinearSystem(names, 14, model.equations(laden._signals).terms)
        matrix = system.matrix(system.signals_at(np.zeros(1))[0])
        x = np.linalg.solve(matrix[:14, :-1], -matrix[:14, -1])
        rest = dict(zip(names, np.r_[x, matrix[14:] @ np.r_[x, 1]], strict=True))
        for name, (low, high) in case.offsets.items():
            assert low - 1e-12 <= rest[name] <= high + 1e-12, name
        for corner in case.model.corners:
            load = corner.named("tyre_load")
            assert abs(rest[load] - laden._model.equilibrium(load)) <= corner.sag.twist


def test_a_full_car_with_a_soft_corner_on_its_stop_stays_in_the_tube():
    car = whole_car.with_parts(whole_car.BMW, bump_stop={"clearance": 0.02, "stiffness": 2e4}, lift_off=True)
    uncertainty = {"spring_stiffness_front_left": "5%"}
    result = sm.run(whole_car.scenario(car.replace(payload=300), uncertainty=uncertainty, t_span=(0, 0.3)))

    def strut(travel):
        softer = 0.05 * car.front.spring_stiffness * travel * [1, 0, 0, 0]
        return softer + 2e4 * np.maximum(-travel - 0.02, 0)

    rows = laden_car.full(300, car, strut=strut)
    assert result.reason is None
    laden_car.assert_encloses(result.trace, rows, laden_car.rest(rows, 14))


def test_a_state_space_is_that_of_small_motions_around_the_laden_rest():
    laden = sm.QuarterCar(**SEDAN, payload=120, bump_stop={"clearance": 0.05, "stiffness": 3e5})
    same = sm.QuarterCar(**SEDAN | {"sprung_mass": 420, "spring_stiffness": 320000})
    found, wanted = (sm.state_space(car, 1500) for car in (laden, same))
    assert pytest.approx(wanted.A) == found.A
    assert found.output_labels == wanted.output_labels


@pytest.mark.parametrize(
    ("parts", "stated", "message"),
    [
        ({"payload": -5}, None, "payload: must be at least 0"),
        ({}, [-5, 10], "uncertainty.payload: a range is [lowest, highest], from 0"),
        ({}, [50, 10], "uncertainty.payload: a range is [lowest, highest], from 0"),
        ({}, [1, 2, 3], "uncertainty.payload: a range has two ends"),
        ({}, 120, "goes below 0. Give [lowest, highest]"),
        ({}, "10%", "is a share of the model's payload, which is 0"),
        ({"payload": 150}, [0, 120], "must hold the model's own value, 150"),
        (
            PARTS["curve"] | {"payload": 2000},
            None,
            "model.payload: presses the spring past the end of its table",
        ),
        (PARTS["curve"], [0, 2000], "uncertainty.payload: presses the spring past the end of its table"),
        ({"spring_stiffness": 0, "payload": 1}, None, "model.payload: has nothing to rest on"),
    ],
)
def test_a_payload_that_cannot_be_is_refused(parts, stated, message):
    with pytest.raises(sm.InputError) as refusal:
        scenario(parts, uncertainty={} if stated is None else {"payload": stated})
    assert message in str(refusal.value)


def test_a_range_may_be_a_width_and_may_leave_out_the_unladen_car():
    for width in (60, "100%"):
        laden = scenario({"payload": 60}, uncertainty={"payload": width})
        assert laden._doubts.parameters["payload"] == pytest.approx((0, 120))
    assert scenario(uncertainty={"payload": [40, 100]}).model.payload == 70
