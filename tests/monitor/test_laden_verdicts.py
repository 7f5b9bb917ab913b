"""What `run`, `audit`, the live monitor and the guard say of a car with a payload."""

import math
from fractions import Fraction

import laden_car
import numpy as np
import pytest
import real_car
from car_equations import BUMP

import suspension_monitor as sm
from suspension_monitor.estimation.ranges.row_bounds import LOWER, UPPER, Rows
from suspension_monitor.monitor.cases.envelope import Envelope

RANGE = {"payload": [0, 120]}
STOP = {"bump_stop": {"clearance": 0.04, "stiffness": 2e4}}
TIMES = np.linspace(0, 0.8, 1601)


def scenario(parts=None, least=-0.08, **settings):
    limits = [sm.Limit(signal="travel", min=least, max_error=1e-3)]
    return real_car.scenario(parts, {"damping": 1500, "road": BUMP}, limits=limits, **settings)


def from_rest(payload):
    rows = laden_car.quarter(payload)
    return laden_car.motion(rows, laden_car.rest(rows, 4), TIMES)


def test_the_laden_car_crosses_first_and_the_payload_is_blamed():
    travel = from_rest(120)[:, 4]
    crossing = TIMES[np.argmax(travel < -0.08)]
    for result in (
        sm.run(scenario(uncertainty=RANGE)),
        sm.audit(scenario(uncertainty=RANGE), TIMES, from_rest(0)[:, :4]),
    ):
        error, check = result.limits
        assert (result.status, error.status, check.confirmed) == ("critical", "ok", False)
        assert crossing - 0.003 < check.time <= crossing
        assert 1.002 * travel.min() < check.worst <= travel.min()
        assert check.blame["payload"] == pytest.approx(from_rest(0)[:, 4].min() - travel.min(), rel=0.01)


def test_a_limit_that_the_sag_alone_passes_is_crossed_at_the_start():
    assert sm.run(scenario(least=-0.05, uncertainty=RANGE)).warnings[0].time == 0


def test_the_way_to_a_limit_begins_at_the_laden_rest():
    parked = scenario({"payload": 140}).replace(inputs={"damping": 1500})
    assert sm.run(parked).status == "ok"


def test_the_proof_ends_where_that_of_any_payload_does():
    short = {"bump_stop": {"clearance": 0.06, "deflection": [0, 0.02], "force": [0, 100]}}
    result = sm.run(scenario(short, least=-0.2, uncertainty=RANGE))
    assert result.status == "unknown" and "Extend the table" in result.reason
    assert 0.2 < result.proved_until < 0.3
    assert result.trace["travel"].lower[-1] == -math.inf
    assert result.trace.t_end[-1] == 0.8


def test_notes_give_the_sag():
    (note,) = sm.run(scenario(uncertainty={"sprung_mass": [300, 420]})).notes
    assert "sprung_mass" in note and "sag the car by 58.9 mm" in note
    (note,) = sm.run(scenario(uncertainty=RANGE)).notes
    assert "sags the car by 0 to 58.9 mm" in note
    assert not sm.run(scenario()).notes


@pytest.mark.parametrize("parts", [{}, STOP], ids=["linear", "stop"])
@pytest.mark.parametrize("masses", [[300, 300], [290, 310]], ids=["alone", "with_mass"])
def test_a_monitor_covers_every_payload_from_the_measured_state(parts, masses):
    laden = scenario(parts | {"payload": 60}, uncertainty={"payload": [40, 80], "sprung_mass": masses})
    state = [-0.03, 0.1, -0.003, 0]
    verdict = sm.Monitor(laden, 0.01, 40).check(0, state)
    cars = [laden_car.quarter(p, parts | {"sprung_mass": m}) for p in (40, 80) for m in masses]
    exact = np.vstack([laden_car.assert_encloses(verdict.trace, car, state) for car in cars])
    travel = verdict.signals["travel"]
    assert travel.upper - travel.lower < 1.25 * np.ptp(exact[:, 4])


def test_a_monitor_takes_a_range_that_begins_at_no_payload():
    trace = sm.Monitor(scenario(uncertainty=RANGE), 0.01, 40).check(0, np.zeros(4)).trace
    exact = np.vstack(
        [laden_car.assert_encloses(trace, laden_car.quarter(p), np.zeros(4)) for p in (0, 50, 120)]
    )
    assert trace["travel"].lower.min() > 1.05 * exact[:, 4].min()


@pytest.mark.parametrize("controller", ["passive", "lqr", "preview"])
def test_a_controller_leaves_a_parked_laden_car_at_its_rest(controller):
    parked = scenario({"payload": 100}, t_span=(0, 0.2), loop={"steps": 10}).replace(inputs={"damping": 1500})
    drive = sm.drive(parked, controller=controller)
    travel = drive.monitored.signals["travel"]
    assert [travel.lower, travel.upper] == pytest.approx([-0.04905] * 2)
    assert {cycle.status for cycle in drive.cycles} == {"ok"}


def test_a_drawn_car_starts_at_its_own_rest_and_stays_in_the_guards_tube():
    loop = {"steps": 10, "simulate": {"drawn_car": True, "seed": 3}}
    drive = sm.drive(scenario(least=-0.2, uncertainty=RANGE, t_span=(0, 0.4), loop=loop))
    payload = drive.monitored.scenario.model.payload
    assert 0 < payload < 120
    assert drive.monitored.x[0] == pytest.approx(laden_car.rest(laden_car.quarter(payload), 4))
    assert drive.status == "ok" and not any(cycle.faults for cycle in drive.cycles)


def test_an_envelope_holds_each_row_that_it_overlaps_with_its_offset_rounded_outward():
    random = np.random.default_rng(5)
    grid = np.linspace(0, 1, 9)
    edges = np.union1d(random.random(12), [0, 0.25, 1])
    columns = random.normal(size=(UPPER + 1, 1, len(edges) - 1))
    own = Envelope(grid, 1)
    union = Envelope(grid, 1)
    own.add(Rows(edges[:6], columns[..., :5], None))
    own.add(Rows(edges[5:], columns[..., 5:], None))
    union.join(own, np.array([[0.1], [0.3]]))
    asked = np.array([0, 0.1, 0.125, 0.7, 1])
    for k, (lower, upper) in enumerate(zip(*(each[0] for each in union.between(asked)), strict=True)):
        start = math.floor(8 * asked[k]) / 8
        end = math.ceil(8 * asked[k + 1]) / 8
        met = (edges[:-1] < end) & (edges[1:] > start)
        assert lower <= Fraction(columns[LOWER, 0, met].min()) - Fraction(0.1) < math.nextafter(lower, 9)
        assert upper >= Fraction(columns[UPPER, 0, met].max()) + Fraction(0.3) > math.nextafter(upper, -9)
