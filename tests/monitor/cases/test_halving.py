"""Ranges of parameters, cut into cases and halved, against single cars that are solved apart."""

import csv
import itertools
import json

import numpy as np
import pytest
import real_car
import whole_car
from car_equations import BUMP, SEDAN

import suspension_monitor as sm
from suspension_monitor.files.storage.toml_text import toml_document
from suspension_monitor.monitor.cases import halving, union

PARTS = real_car.STOPS | {"lift_off": True}
MASSES = {"sprung_mass": [260, 360]}
THREE = {"sprung_mass": [280, 310], "spring_stiffness": [19000, 22000], "tyre_stiffness": [195000, 205000]}
SPAN = (0, 0.45)


@pytest.fixture
def proved(monkeypatch):
    """The ranges of each case that is proved, apart from backward passes."""
    found = []
    prove_case = union.prove_case

    def counted(*arguments, **options):
        if not options:
            found.append(arguments[-1].covered.parameters)
        return prove_case(*arguments, **options)

    monkeypatch.setattr(union, "prove_case", counted)
    return found


def real(uncertainty, **settings):
    return real_car.scenario(PARTS, uncertainty=uncertainty, t_span=SPAN, **settings)


def linear(uncertainty):
    return real_car.scenario({}, {"damping": 1500}, uncertainty=uncertainty, t_span=SPAN)


def single_cars(ranges, count=2):
    values = itertools.product(*(np.linspace(*span, count) for span in ranges.values()))
    return [dict(zip(ranges, each, strict=True)) for each in values]


def least_travel(scenario, count=2):
    cars = (scenario.model.replace(**each) for each in single_cars(scenario.uncertainty, count))
    return min(sm.run(scenario.replace(model=car, uncertainty={})).signals["travel"].lower for car in cars)


def with_min(scenario, least):
    return scenario.replace(limits=[sm.Limit(signal="travel", min=least, warn_at=1)])


def budget_notes(result):
    return [note for note in result.notes if "budget" in note]


@pytest.mark.parametrize(
    ("ranges", "count"),
    [
        (MASSES, 6),
        ({"spring_stiffness": [15000, 26000]}, 3),
        ({"tyre_stiffness": [1.6e5, 2.4e5]}, 3),
        (THREE, 2),
    ],
    ids=["mass", "spring", "tyre", "three"],
)
def test_every_single_car_stays_in_a_tube_that_is_hardly_wider(ranges, count):
    result = sm.run(real(ranges))
    motions = [
        real_car.assert_holds(result.trace, lambda t, car=car: real_car.motion(t, PARTS | car), nominal=False)
        for car in single_cars(ranges, count)
    ]
    for name, column in (("travel", 4), ("body_acceleration", 6)):
        signal = result.signals[name]
        assert signal.upper - signal.lower < 1.06 * np.ptp(np.vstack(motions)[:, column])


def test_cases_cover_the_start_and_the_damper_too():
    start = [0.001, 0.01, 0.001, 0.01]
    result = sm.run(real(MASSES | {"x0": start, "damping": "3%"}, x0=[0.002, 0, 0, 0]))
    assert result.status == "ok"
    force = real_car.table(real_car.DAMPER)
    for mass, sign in itertools.product(MASSES["sprung_mass"], (-1, 1)):
        car = {
            "parts": PARTS | {"sprung_mass": mass},
            "damper": lambda t, v, sign=sign: (1 + 0.03 * sign) * force(t, v),
            "x0": np.add([0.002, 0, 0, 0], np.multiply(sign, start)),
        }
        real_car.assert_holds(result.trace, lambda t, car=car: real_car.motion(t, **car), nominal=False)


def test_the_cases_tile_the_ranges_however_they_are_halved():
    scenario = real(THREE | {"payload": [0, 10]})
    cases = list(scenario._cases)
    random = np.random.default_rng(1)
    for _ in range(30):
        cases += scenario._model.halves(cases.pop(random.integers(len(cases))).covered)
    whole = scenario._doubts.parameters
    boxes = np.array([[case.covered.parameters[name] for name in whole] for case in cases])
    for point in random.uniform(*np.array(list(whole.values())).T, (300, len(whole))):
        assert ((boxes[..., 0] <= point) & (point <= boxes[..., 1])).all(1).sum() == 1


@pytest.mark.parametrize("scenario", [real(MASSES), linear(THREE)], ids=["real", "linear"])
def test_a_limit_just_past_the_worst_car_is_proved_and_one_just_short_of_it_is_not(scenario):
    least = least_travel(scenario)
    kept = sm.run(with_min(scenario, 1.0003 * least))
    assert kept.status == "ok"
    assert 1.0003 * least <= kept.signals["travel"].lower <= least
    crossed = sm.run(with_min(scenario, 0.995 * least))
    assert (crossed.status, crossed.limits[0].confirmed) == ("critical", False)
    assert crossed.limits[0].blame["parameters"] > 0
    assert not budget_notes(kept) + budget_notes(crossed)


def test_a_linear_car_is_split_only_where_a_limit_is_undecided(proved):
    scenario = linear(THREE)
    whole = sm.run(scenario).signals["travel"].lower
    nominal = sm.run(linear({})).signals["travel"].lower
    assert sm.run(with_min(scenario, 1.001 * whole)).status == "ok"
    assert sm.run(with_min(scenario, 0.99 * nominal)).limits[0].confirmed
    assert sm.run(with_min(linear(THREE | {"road": 0.01}), whole)).status == "critical"
    assert not proved
    assert sm.run(with_min(scenario, 0.9999 * whole)).status == "ok"
    assert proved


def test_an_audit_is_split_too_and_keeps_the_error_of_the_nominal_car():
    nominal = sm.run(real({}))
    result = sm.audit(real(MASSES), nominal.t, nominal.x)
    assert result.signals["travel"].lower == pytest.approx(least_travel(real(MASSES)), rel=0.04)
    error = nominal.signals["travel"]
    assert error.max_error_floor <= result.signals["travel"].max_error_bound < 1.01 * error.max_error_bound


def test_a_trace_is_that_of_the_verdict(cli, tmp_path):
    whole = sm.run(linear(THREE)).signals["travel"].lower
    for share in (0.9999, 2):
        document = {
            "t_span": list(SPAN),
            "model": {"kind": "quarter-car", "damping": 1500, **SEDAN},
            "inputs": {"road": BUMP},
            "uncertainty": THREE,
            "limits": [{"signal": "travel", "min": share * whole}],
        }
        (tmp_path / "car.toml").write_text(toml_document(document))
        outcome = cli("run", tmp_path / "car.toml", "--json", "--trace", tmp_path / "trace.csv")
        rows = list(csv.DictReader((tmp_path / "trace.csv").read_text().splitlines()))
        edges = [0.0, *(float(row["t_end"]) for row in rows)]
        assert [float(row["t_start"]) for row in rows] == edges[:-1]
        lowest = min(float(row["travel.lower"]) for row in rows)
        assert share * whole < lowest == json.loads(outcome.out)["signals"]["travel"]["lower"]


def test_a_note_says_when_the_budget_is_spent(monkeypatch):
    scenario = real(MASSES)
    monkeypatch.setattr(halving, "MOST_HALVINGS", 1)
    result = sm.run(with_min(scenario, 1.00001 * least_travel(scenario)))
    (note,) = budget_notes(result)
    assert result.status == "critical"
    assert "range of sprung_mass" in note and "the min of travel" in note


def test_no_budget_goes_to_a_tube_that_a_single_car_loses_too(proved):
    scenario = real(MASSES | {"road": 0.02, "damping": "50%"})
    result = sm.run(scenario)
    assert result.status == "unknown"
    assert len(proved) <= len(scenario._cases) + 4
    assert not budget_notes(result)


def test_a_parked_car_is_not_halved(proved):
    scenario = real(MASSES).replace(inputs={"damping": 1500})
    load = sm.run(scenario).signals["tyre_load"]
    assert [load.lower, load.upper] == pytest.approx([300 * 9.81, 400 * 9.81])
    assert len(proved) <= len(scenario._cases) + 2


def test_the_two_sides_of_a_full_car_may_differ():
    front = whole_car.BMW.front.replace(bump_stop={"clearance": 0.01, "stiffness": 5e4})
    nominal = whole_car.scenario(whole_car.BMW.replace(front=front), t_span=(0, 0.35))
    result = sm.run(nominal.replace(uncertainty={"spring_stiffness_front": "8%"}))
    assert result.status == "ok"
    for left, right in itertools.product((0.92, 1.08), repeat=2):
        single = nominal.model_copy()
        single._model = nominal._model.with_parameters(
            {
                "spring_stiffness_front_left": left * front.spring_stiffness,
                "spring_stiffness_front_right": right * front.spring_stiffness,
            }
        )
        single._prepared = single._prepare(single._signals)
        for name, own in sm.run(single).signals.items():
            slack = 1e-3 * (own.upper - own.lower)
            assert (
                result.signals[name].lower - slack
                <= own.lower
                < own.upper
                <= result.signals[name].upper + slack
            )
