"""A witness is judged from its file alone: its figures against the widths, and its own run."""

import json
import tomllib
from fractions import Fraction

import numpy as np
import pytest
from car_equations import BUMP, SEDAN
from real_car import DAMPER, MAP, STOPS

import suspension_monitor as sm
from suspension_monitor.files.storage.toml_text import toml_document
from suspension_monitor.studies.witness import finding, freedoms

CAR = {"kind": "quarter-car", **SEDAN, "damping": 1500}
DECAY = {"kind": "linear", "A": [[-1]], "B": [[1]], "inputs": ["u"]}


def car(uncertainty, parts=None, **inputs):
    return {
        "t_span": [0, 0.6],
        "model": CAR | (parts or {}),
        "inputs": {"road": BUMP} | inputs,
        "uncertainty": uncertainty,
    }


def saved(path, document, **limit):
    path.write_text(toml_document(document | ({"limits": [limit]} if limit else {})), encoding="utf-8")
    return path


def limit_inside_the_tube(tmp_path, document, signal, kind, share):
    """`share` of the way from the nominal motion's extreme to the tube's."""
    scenario, end = (
        sm.load_scenario(saved(tmp_path / "car.toml", document)),
        "lower" if kind == "min" else "upper",
    )
    nominal, tube = (
        getattr(sm.run(s).signals[signal], end) for s in (scenario.replace(uncertainty={}), scenario)
    )
    return saved(tmp_path / "car.toml", document, signal=signal, **{kind: nominal + share * (tube - nominal)})


def search(cli, path, target=None, *options):
    target = target or path.with_name("witness.toml")
    outcome = cli("run", path, "--witness", target, "--json", *options)
    verdict = json.loads(outcome.out)
    assert verdict["summary"].endswith(verdict["witness"]["message"])
    assert not list(target.parent.glob(".*"))
    return outcome.code, verdict, target


def found(cli, path, target=None):
    """The witness's document, once its own run has confirmed the crossing."""
    code, verdict, target = search(cli, path, target)
    witness = verdict["witness"]
    assert (code, witness["found"], witness["file"]) == (3, True, str(target)), witness["message"]
    again = sm.run(sm.load_scenario(target))
    assert any(
        c.confirmed and (c.signal, c.limit) == (witness["signal"], witness["limit"]) for c in again.limits
    )
    bounds = verdict["signals"][witness["signal"]]
    assert bounds["lower"] <= witness["reached"] <= bounds["upper"]
    document = tomllib.loads(target.read_text(encoding="utf-8"))
    assert "uncertainty" not in document
    return document


def assert_within(table, width, rate=None, start=None):
    t, value = ([Fraction(number) for number in table[key]] for key in ("t", "value"))
    assert 0 < max(map(abs, value)) <= Fraction(width)
    if rate is not None:
        assert table.get("interpolation", "linear") == "linear"
        assert abs(value[0]) <= Fraction(start or width)
        assert (np.abs(np.diff(value)) <= Fraction(rate) * np.diff(t)).all()


def test_it_reaches_the_known_worst_case(cli, tmp_path):
    worst = 0.1 * np.exp(-1) + 0.5 * (1 - np.exp(-1))
    document = {"t_span": [0, 1], "model": DECAY, "inputs": {"u": 0}, "uncertainty": {"x0": [0.1], "u": 0.5}}
    witness = found(cli, saved(tmp_path / "a.toml", document, signal="x1", max=0.9999 * worst))
    assert 0.0999 < witness["x0"][0] <= 0.1
    assert_within(witness["input_errors"]["u"], "0.5")


def test_it_reaches_the_known_worst_case_of_a_slow_error(cli, tmp_path):
    worst = 0.1 * (1 - np.exp(-1)) + 0.2 * np.exp(-1)  # u = 0.1 + 0.2 t
    slow = {"width": 0.5, "rate": 0.2, "start": 0.1}
    document = {"t_span": [0, 1], "model": DECAY, "inputs": {"u": 0}, "uncertainty": {"u": slow}}
    witness = found(cli, saved(tmp_path / "a.toml", document, signal="x1", min=-0.9999 * worst))
    assert_within(witness["input_errors"]["u"], "0.5", "0.2", "0.1")


def test_a_rate_that_the_tube_ignores_binds_the_witness(cli, tmp_path):
    slow = {"width": "10%", "rate": 0.3, "start": 0.01}
    document = {"t_span": [0, 1], "model": DECAY, "inputs": {"u": "2*sin(4*t)"}, "uncertainty": {"u": slow}}
    table = found(cli, limit_inside_the_tube(tmp_path, document, "x1", "max", 0.3))["input_errors"]["u"]
    assert_within(table, "0.2", "0.3", "0.01")
    t = np.linspace(0, 1, 100_001)
    assert (np.abs(np.interp(t, table["t"], table["value"])) <= 0.2 * np.abs(np.sin(4 * t))).all()


def test_every_kind_of_uncertainty_at_once(cli, tmp_path):
    widths = [0.001, 0.01, 0.001, 0.01]
    doubts = {
        "x0": widths,
        "road": 0.001,
        "force": 20,
        "damping": "10%",
        "sprung_mass": [290, 330],
        "tyre_stiffness": "5%",
    }
    witness = found(cli, limit_inside_the_tube(tmp_path, car(doubts), "travel", "min", 0.45))
    assert (np.abs(witness["x0"]) <= widths).all() and any(witness["x0"])
    assert 300 < witness["model"]["sprung_mass"] <= 330
    assert 0 < abs(witness["model"]["tyre_stiffness"] - 200_000) <= 10_000
    assert witness["inputs"] == {"road": BUMP}
    errors = witness["input_errors"]
    assert_within(errors["road"], "0.001")
    assert_within(errors["force"], "20")
    assert_within(errors["damping"]["share"], "0.1")


@pytest.mark.parametrize(
    ("signal", "kind"), [("tyre_load", "min"), ("body_acceleration", "max"), ("travel", "max")]
)
def test_it_comes_close_to_a_tight_tube(cli, tmp_path, signal, kind):
    found(cli, limit_inside_the_tube(tmp_path, car({"road": 0.002}), signal, kind, 0.85))


def test_a_slow_road_under_a_damped_tyre(cli, tmp_path):
    document = car({"road": {"width": 0.005, "rate": 0.03, "start": 0.001}}, {"tyre_damping": 300})
    witness = found(cli, limit_inside_the_tube(tmp_path, document, "tyre_load", "min", 0.5))
    assert_within(witness["input_errors"]["road"], "0.005", "0.03", "0.001")


def test_a_real_car(cli, tmp_path):
    doubts = {"x0": [1e-4, 1e-3, 1e-4, 1e-3], "road": 0.0002, "damping": "3%"}
    document = car(doubts, STOPS | {"lift_off": True}, damping=DAMPER) | {"t_span": [0, 0.35]}
    witness = found(cli, limit_inside_the_tube(tmp_path, document, "travel", "min", 0.4))
    assert witness["inputs"]["damping"] == DAMPER
    assert_within(witness["input_errors"]["damping"]["share"], "0.03")


def test_the_setting_of_a_lagged_map(cli, tmp_path):
    doubts = {"x0": [1e-5, 1e-4, 1e-5, 1e-4], "setting": 0.05}
    document = car(doubts, {"damper_lag": 0.02}, damping=MAP, setting="0.4 + step(t - 0.25)") | {
        "t_span": [0, 0.35]
    }
    witness = found(cli, limit_inside_the_tube(tmp_path, document, "travel", "min", 0.4))
    assert_within(witness["input_errors"]["setting"], "0.05")


def test_a_full_car_whose_wheels_share_their_axles_parts(cli, tmp_path):
    doubts = {"road_left": 0.001, "damping_rear": "5%", "spring_stiffness_rear": "2%", "roll_moment": 50}
    document = {"t_span": [0, 0.7], "model": "bmw-320i", "inputs": {"road": BUMP}, "uncertainty": doubts}
    witness = found(cli, limit_inside_the_tube(tmp_path, document, "travel_rear_left", "min", 0.5))
    assert 0 < abs(witness["model"]["rear"]["spring_stiffness"] / 19636 - 1) <= 0.02
    assert witness["model"]["front"]["spring_stiffness"] == 24453
    roads, dampers = ["road_front_left", "road_rear_left"], ["damping_rear_left", "damping_rear_right"]
    assert set(witness["input_errors"]) == {*roads, *dampers, "roll_moment"}


def test_a_constant_error_acts_from_the_start_of_a_long_span(cli, tmp_path):
    document = {"t_span": [5, 60], "model": DECAY, "inputs": {"u": "step(t - 50)"}}
    document["uncertainty"] = {"u": {"width": 0.1, "rate": 0}}
    witness = found(cli, saved(tmp_path / "a.toml", document, signal="x1", max=1.099))
    assert_within(witness["input_errors"]["u"], "0.1", "0")


def test_a_late_peak_of_a_long_drive(cli, tmp_path):
    document = car({"road": 0.001}, road=BUMP | {"at": 300}) | {"t_span": [0, 31]}
    table = found(cli, limit_inside_the_tube(tmp_path, document, "travel", "min", 0.85))["input_errors"][
        "road"
    ]
    assert table["value"][0] == 0 and table["t"][1] > 20


@pytest.mark.parametrize("through_a_link", [False, True])
def test_files_are_named_from_where_it_is_written(cli, tmp_path, through_a_link):
    (tmp_path / "road.csv").write_text("t,height\n0,0\n0.1,0\n0.2,0.03\n1,0.03\n")
    target = tmp_path / "far" / "away" / "witness.toml"
    target.parent.mkdir(parents=True)
    if through_a_link:
        target.symlink_to(tmp_path / "real.toml")
    path = limit_inside_the_tube(
        tmp_path, car({"road": 0.001}, road={"file": "road.csv"}), "travel", "min", 0.5
    )
    name = found(cli, path, target)["inputs"]["road"]["file"]
    assert name == ((tmp_path / "road.csv").resolve().as_posix() if through_a_link else "../../road.csv")


def test_a_nominal_crossing_is_its_own_witness(cli, tmp_path):
    witness = found(cli, saved(tmp_path / "a.toml", car({"road": 0.001}), signal="travel", min=-0.01))
    assert "input_errors" not in witness


def test_a_loose_tube_has_none_and_the_verdict_says_how_far_it_got(cli, tmp_path):
    path = limit_inside_the_tube(tmp_path, car({"damping": "30%"}), "travel", "max", 0.99)
    (tmp_path / "witness.toml").write_text("older")
    code, verdict, target = search(cli, path)
    witness, limit = verdict["witness"], verdict["limits"][0]["threshold"]
    assert (code, witness["found"], witness["file"], target.read_text()) == (3, False, None, "older")
    assert 0.5 * limit < witness["reached"] < limit
    assert f"took travel to about {witness['reached']:.4g} m" in witness["message"]
    assert "left as it was" in witness["message"]


def test_an_unknown_verdict_keeps_its_exit_code(cli, tmp_path):
    document = car({"damping": "90%"}) | {"t_span": [0, 10]}
    code, verdict, _ = search(cli, saved(tmp_path / "a.toml", document, signal="travel", max=0.06))
    assert verdict["reason"] and verdict["witness"]["found"] and code == 4


def test_a_solver_that_runs_away_does_not_mislead_the_search(cli, tmp_path):
    document = car({"road": 0.002}) | {"t_span": [0, 100], "solver": {"method": "euler", "step": 0.05}}
    code, verdict, _ = search(cli, saved(tmp_path / "a.toml", document, signal="travel", max=0.2))
    assert code == 4 and not verdict["witness"]["found"] and 0 < verdict["witness"]["reached"] < 0.1


def test_a_safe_car_has_none(cli, tmp_path):
    code, verdict, target = search(
        cli, saved(tmp_path / "a.toml", car({"road": 0.001}), signal="travel", min=-1)
    )
    assert code == 0 and "No witness exists" in verdict["summary"] and not target.exists()


@pytest.mark.parametrize(
    "doubts",
    [
        {"road": 0.001},
        {"road": {"width": 0.01, "rate": 0.01}},
        {"x0": [0.01] * 4},
        {"x0": {"generators": [[0.01, 0.1, 0, 0]]}},
        {"sprung_mass": 30},
    ],
)
def test_a_search_that_oversteps_is_not_believed(cli, tmp_path, monkeypatch, doubts):
    monkeypatch.setattr(freedoms, "_INSIDE", 1.001)
    monkeypatch.setattr(freedoms.Box, "written", lambda self, values: values.tolist())
    _, verdict, target = search(cli, limit_inside_the_tube(tmp_path, car(doubts), "travel", "min", 0.3))
    assert not verdict["witness"]["found"] and not target.exists()


def test_a_search_that_boasts_is_not_believed(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(finding, "_NEARLY", -1)
    _, verdict, target = search(
        cli, limit_inside_the_tube(tmp_path, car({"damping": "30%"}), "travel", "max", 0.99)
    )
    assert "the proof confirms no crossing" in verdict["summary"] and not target.exists()


@pytest.mark.parametrize(
    ("name", "cause"), [("a.toml", "already used"), ("w.csv", ".toml"), ("no/w.toml", "folder")]
)
def test_a_bad_place_is_refused_first(cli, tmp_path, name, cause):
    outcome = cli("run", saved(tmp_path / "a.toml", car({})), "--witness", tmp_path / name)
    assert (outcome.code, outcome.out) == (2, "") and cause in outcome.err


def test_the_terminal_and_the_report_say_so(cli, tmp_path):
    path = limit_inside_the_tube(tmp_path, car({"road": 0.001, "sprung_mass": 10}), "travel", "min", 0.5)
    outcome = cli("run", path, "--witness", tmp_path / "w.toml", "--report", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "A witness is in" in outcome.out.splitlines()[-1]
    assert all(
        text in page
        for text in (
            "A witness is in",
            "errors of the inputs in the witness",
            "--witness w.toml",
            ">sprung_mass<",
        )
    )


def test_an_outside_force_has_a_witness(cli, tmp_path):
    path = limit_inside_the_tube(tmp_path, car({"body_force": 150}), "travel", "min", 0.8)
    assert list(found(cli, path)["input_errors"]) == ["body_force"]


@pytest.mark.parametrize("parts", [{}, {"bump_stop": {"clearance": 0.04, "stiffness": 2e4}}])
def test_a_witness_carries_the_payload_and_starts_at_its_rest(cli, tmp_path, parts):
    path = limit_inside_the_tube(tmp_path, car({"payload": [0, 120]}, parts), "travel", "min", 0.9)
    witness = found(cli, path)
    assert 110 < witness["model"]["payload"] <= 120 and "x0" not in witness


def test_a_nominal_witness_keeps_a_payload_that_only_the_range_gave(cli, tmp_path):
    path = saved(tmp_path / "car.toml", car({"payload": [100, 120]}), signal="travel", min=-0.06)
    assert found(cli, path)["model"]["payload"] == 110


def test_the_closest_approach_is_no_further_off_than_the_nominal_one_if_the_tube_diverges(cli, tmp_path):
    uncertainty = {"road": 0.006, "damping": "10%"}
    document = car(uncertainty, {"lift_off": True}, damping=DAMPER) | {"t_span": [0, 3]}
    path = saved(tmp_path / "car.toml", document, signal="travel", min=-0.2)
    nominal = sm.run(sm.load_scenario(path).replace(uncertainty={})).signals["travel"].lower
    code, verdict, _ = search(cli, path)
    assert (code, verdict["witness"]["found"]) == (4, False)
    assert -0.2 < verdict["witness"]["reached"] < nominal


def test_errors_that_add_are_written_apart_and_all_are_needed(cli, tmp_path):
    slow = {"width": 0.005, "rate": 0.03, "start": 0.001}
    document = car({"road": [slow, 0.0004, "2%"]})
    path = limit_inside_the_tube(tmp_path, document, "travel", "min", 0.9)
    first, second, third = found(cli, path)["input_errors"]["road"]
    assert_within(first, **slow)
    assert_within(second, 0.0004)
    assert_within(third["share"], 0.02)


@pytest.mark.parametrize("box", [0, 0.01])
def test_a_start_keeps_to_its_zonotope(cli, tmp_path, box):
    generator = [0.003, 0, -0.001, 0]
    document = car({"x0": {"generators": [generator], "box": [0, box, 0, 0]}}, road=0)
    document["x0"] = [0.001, 0, 0, 0]
    start = found(cli, limit_inside_the_tube(tmp_path, document, "travel", "max", 0.9))["x0"]
    weight = start[2] / generator[2]
    assert 0.9 < weight <= 1
    assert start[0] == pytest.approx(0.001 + weight * generator[0], rel=1e-15, abs=0)
    assert abs(start[1]) <= box and start[3] == 0


def test_no_witness_starts_from_a_corner_of_the_box_around_a_zonotope(cli, tmp_path):
    document = car({"x0": {"generators": [[0.01, 0, 0.01, 0]]}}, road=0)
    path = saved(tmp_path / "car.toml", document, signal="travel", max=0.018)
    assert not search(cli, path)[1]["witness"]["found"]
    document["uncertainty"]["x0"] = [0.01, 0, 0.01, 0]
    assert found(cli, saved(path, document, signal="travel", max=0.018))
