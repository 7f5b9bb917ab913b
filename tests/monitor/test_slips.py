"""Notes on figures that can hardly be meant: each slip names its own key, and real cars get none."""

import io
import json
import sys

import numpy as np
import pytest
import scipy.integrate

import suspension_monitor as sm
from suspension_monitor.files.storage.bundled import bundled
from suspension_monitor.monitor.slips.notes import slip_notes
from suspension_monitor.report.pages.pdf import typeset
from suspension_monitor.report.run.report import build_document
from suspension_monitor.studies.keys import read_key, with_value

BUMP = {"kind": "bump", "height": 0.05, "length": 1.5, "at": 2.5, "speed": 5.5}
CORNER = {"unsprung_mass": 40, "spring_stiffness": 20000, "tyre_stiffness": 200000}
QUARTER = {
    "t_span": [0, 1.5],
    "x0": [0, 0, 0, 0],
    "model": {"kind": "quarter-car", "sprung_mass": 300, **CORNER},
    "inputs": {"damping": 1500, "road": BUMP},
    "limits": [{"signal": "travel", "min": -0.09}],
}
AXLE = CORNER | {"distance": 1.3, "track": 1.5, "anti_roll": 9000, "damping": 1500}
FULL = {
    "t_span": [0, 1.5],
    "model": {
        "kind": "full-car",
        "sprung_mass": 1200,
        "pitch_inertia": 2000,
        "roll_inertia": 450,
        "front": AXLE,
        "rear": AXLE,
    },
    "inputs": {"road": BUMP},
    "limits": [{"signal": "pitch", "max": 0.05}],
}
KEYS = "spring_stiffness tyre_stiffness unsprung_mass damping clearance min max road velocity force".split()  # noqa: SIM905


def changed(document, changes):
    for key, value in changes.items():
        document = with_value(document, read_key(key), value)
    return sm.Scenario(**document)


def damper(speed, force):
    return {"kind": "damper", "velocity": [-speed, 0, speed], "force": [-force / 2, 0, force]}


def stop(deflection, force):
    return {"clearance": 0.05, "deflection": [0, deflection / 2, deflection], "force": [0, force / 5, force]}


QUARTER_SLIPS = [
    ("model.spring_stiffness", 20, "", '"20 N/mm"'),
    ("model.spring_stiffness", 150, "", "lbf/in"),
    ("model.spring_stiffness", 900, "", '"900 lbf/in"'),
    ("model.spring_stiffness", 2e7, "", "zeros"),
    ("model.tyre_stiffness", 200, "", '"200 N/mm"'),
    ("model.tyre_stiffness", 1140, "", "lbf/in"),
    ("model.tyre_stiffness", 2e8, "", "zeros"),
    ("model.tyre_damping", 0.15, "", '"0.15 kN s/m"'),
    ("model.sprung_mass", 0.3, "", '"0.3 t"'),
    ("model.sprung_mass", 300000, "", '"300000 g"'),
    ("model.sprung_mass", 30000, "", "0.13 Hz"),
    ("model.unsprung_mass", 0.04, "", '"0.04 t"'),
    ("model.unsprung_mass", 40000, "", '"40000 g"'),
    ("model.payload", 0.12, "", '"0.12 t"'),
    ("model.payload", 120000, "", '"120000 g"'),
    ("uncertainty.payload", [0, 0.12], "[2]", '"0.12 t"'),
    ("uncertainty.payload", [0.05, 0.12], "[2]", '"0.12 t"'),
    ("model.damper_lag", 15, "", '"15 ms"'),
    ("model.motion_ratio", 70, "", "0.7"),
    ("model.bump_stop", {"clearance": 55, "stiffness": 3e5}, ".clearance", '"55 mm"'),
    ("model.rebound_stop", {"clearance": 2.5, "stiffness": 3e5}, ".clearance", "cm or inch"),
    ("model.bump_stop", {"clearance": 0.05, "stiffness": 300}, ".stiffness", '"300 N/mm"'),
    ("model.bump_stop", stop(40, 20000), ".deflection", '"40 mm"'),
    ("model.bump_stop", stop(0.04, 20), ".force", '"20 kN"'),
    ("inputs.damping", 1.5, "", '"1.5 kN s/m"'),
    ("inputs.damping", "1.5 + cos(t)", "", "kN s/m"),
    ("inputs.damping", 1.5e6, "", "zeros"),
    ("inputs.damping", damper(3000, 6000), ".velocity", '"3000 mm/s"'),
    ("inputs.damping", damper(80, 4000), ".velocity", "in/s"),
    ("inputs.damping", damper(3, 6), ".force", '"6 kN"'),
    ("inputs.road.at", 25, "", "never reached"),
    ("inputs.road.at", 2500, "", '"2500 mm"'),
    ("inputs.road.at", -9, "", "passed before the start"),
    ("inputs.road.height", 50, "", '"50 mm"'),
    ("inputs.road.length", 1500, "", '"1500 mm"'),
    ("inputs.road.speed", 80, "", '"80 km/h"'),
    ("inputs.road", {"kind": "sine", "amplitude": 10, "wavelength": 5, "speed": 9}, ".amplitude", '"10 mm"'),
    ("inputs.road", {"kind": "iso8608", "road_class": "B", "speed": 120}, ".speed", '"120 km/h"'),
    ("inputs.road", "20*sin(8*t)", "", "mm"),
    ("inputs.road", 50, "", '"50 mm"'),
    ("inputs.road", "0.05*step(t - 25)", "", "never reached"),
    ("inputs.road", {"t": [0, 500, 600, 1500], "value": [0, 0, 0.05, 0.05]}, "", "never reached"),
    ("limits[1].min", -90, "", '"-90 mm"'),
    ("limits[1].max_error", 1, "", '"1 mm"'),
    ("limits[1]", {"signal": "tyre_load", "max": 25}, ".max", '"25 kN"'),
    ("x0[1]", 20, "", '"20 mm"'),
    ("uncertainty.road", 2, "", '"2 mm"'),
    ("uncertainty.road", {"width": 5, "rate": 0.03}, ".width", '"5 mm"'),
    ("uncertainty.damping", 0.1, "", '"10%"'),
    ("uncertainty.x0", [1, 0, 0, 0], "[1]", '"1 mm"'),
    ("solver", {"method": "rk4", "step": 1}, ".step", '"1 ms"'),
    ("loop.deadline", 5, "", '"5 ms"'),
    ("loop.fallback_damping", 3, "", '"3 kN s/m"'),
]
FULL_SLIPS = [
    ("model.sprung_mass", 1.2, "", '"1.2 t"'),
    ("model.rear.spring_stiffness", 20, "", '"20 N/mm"'),
    ("model.front.tyre_stiffness", 200, "", '"200 N/mm"'),
    ("model.front.damping", 1.5, "", '"1.5 kN s/m"'),
    ("inputs.damping_rear_left", 1.5, "", '"1.5 kN s/m"'),
    ("model.front.anti_roll", 160, "", '"160 N m/deg"'),
    ("model.rear.track", 150, "", '"150 cm"'),
    ("model.front.distance", 980, "", '"980 mm"'),
    ("model.pitch_inertia", 2, "", '"2 t m^2"'),
    ("model.roll_inertia", 4.5e8, "", "kg mm^2"),
    ("limits[1].max", 3, "", '"3 deg"'),
    ("inputs.road.at", 25, "", "never reached"),
]


@pytest.mark.parametrize(
    ("document", "key", "value", "inner", "advice"),
    [(QUARTER, *slip) for slip in QUARTER_SLIPS] + [(FULL, *slip) for slip in FULL_SLIPS],
)
def test_a_slip_gets_one_note_that_names_only_its_key(document, key, value, inner, advice):
    (note,) = slip_notes([changed(document, {key: value})])
    assert note.startswith(f"{key}{inner} ") and advice in note
    assert [other for other in KEYS if other in note] == [other for other in KEYS if other in key + inner]


@pytest.mark.parametrize("deflection, force, column", [(150, 3000, "deflection"), (0.15, 3, "force")])
def test_a_springs_curve_is_blamed_by_column(deflection, force, column):
    curve = {"deflection": [-deflection, 0, deflection], "force": [-force, 0, force]}
    (note,) = slip_notes([changed(QUARTER, {"model.spring_stiffness": None, "model.spring_curve": curve})])
    assert note.startswith(f"model.spring_curve.{column} ")


@pytest.mark.parametrize(
    "changes",
    [
        {"model.spring_stiffness": 20, "model.tyre_stiffness": 200},
        {"model.spring_stiffness": 20, "model.tyre_stiffness": 200, "inputs.damping": 1.5},
        {"model.sprung_mass": 0.3, "model.unsprung_mass": 0.04},
        {"inputs.road.height": 50, "inputs.road.length": 1500},
    ],
)
def test_a_habit_gets_a_note_for_each_of_its_keys(changes):
    assert [note.split()[0] for note in slip_notes([changed(QUARTER, changes)])] == list(changes)


@pytest.mark.parametrize(
    "figures",
    [
        (2.45, 1, 900, 1250, 7.5),  # a laboratory rig
        (0.4, 0.05, 400, 5000, 6),  # a model car
        (35, 4, 1e6, 9e4, 100),  # a kart, on its frame
        (15, 3, 2e5, 2e5, 50),
        (60, 10, 35000, 1e5, 1800),  # a student's racing car
        (160, 22, 4e5, 2.5e5, 12000),  # a single-seater
        (600, 60, 9000, 3.5e5, 900),  # a limousine on air
        (4500, 500, 3e5, 1.8e6, 20000),  # a bus
        (90000, 9000, 4e6, 1e7, 3e5),  # a mining truck
        (300, 40, 20000, 2e5, 0),
    ],
)
def test_real_cars_get_no_note(figures):
    keys = ("model.sprung_mass", *(f"model.{key}" for key in CORNER), "inputs.damping")
    assert slip_notes([changed(QUARTER, dict(zip(keys, figures, strict=True)))]) == []


@pytest.mark.parametrize(
    "changes",
    [
        {"inputs.damping": damper(100, 2e5)},
        {"model.bump_stop": stop(2, 1e6)},
        {"inputs.road": "0.08*20*t", "limits[1]": {"signal": "body_position", "max": 3}},
        {"inputs.road": {"kind": "ramp", "height": 2, "length": 40, "speed": 30}},
        {"inputs.road": {"kind": "step", "height": 0.05, "speed": 10}},
        {"inputs.road": {"t": [0, 2], "value": [0, 0]}},
        {"inputs.road": "2*t + 0.15*step(t - 1)"},
        {"inputs.road": {"kind": "iso8608", "road_class": "H", "speed": 40}},
        {"inputs.road": 100, "x0": [100, 0, 100, 0]},
        {"uncertainty": {"sprung_mass": [280, 400], "damping": "0.01%", "spring_stiffness": 500}},
    ],
)
def test_unusual_but_meant(changes):
    assert slip_notes([changed(QUARTER, changes)]) == []


def test_nothing_bundled_gets_a_note():
    scenarios = [sm.load_scenario(name) for name in bundled("scenarios")]
    cars = [sm.Scenario(t_span=(0, 1), model=sm.load_model(name)) for name in bundled("models")]
    assert len(cars) > 5 and slip_notes([*scenarios, *cars, sm.Scenario(**FULL)]) == []


def test_a_flood_of_notes_is_cut_short():
    notes = slip_notes([changed(QUARTER, {"limits": [{"signal": "travel", "max": 80}] * 50})])
    assert len(notes) == 13 and notes[-1].startswith("38 more")


@pytest.fixture
def slipped(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = "kind = 'quarter-car', sprung_mass = 300, unsprung_mass = 40, damping = 1500"
    (tmp_path / "car.toml").write_text(
        f"t_span = [0, 0.1]\nmodel = {{ {model}, spring_stiffness = 20, tyre_stiffness = 2e5 }}\n"
        "limits = [{ signal = 'travel', max = 0.08, max_error = 1e-3 }]\nloop = { steps = 5 }\n"
    )
    return "car.toml"


@pytest.mark.parametrize(
    "command",
    [["run"], ["loop"], ["tune", "--solver=rk4"], ["sweep", "--vary=model.sprung_mass=290,310", "--jobs=1"]],
    ids=lambda command: command[0],
)
def test_the_note_stands_beside_each_verdict(cli, slipped, command, tmp_path):
    outcome = cli(*command, slipped, "--report", "report.html")
    assert outcome.code == 0
    assert any(
        line.startswith("Note: model.spring_stiffness is 20") for line in outcome.out.splitlines()[-3:]
    )
    top = (tmp_path / "report.html").read_text().partition("<table")[0]
    assert "Then write &quot;20 N/mm&quot;" in top.partition('class="verdict')[2]
    notes = json.loads(cli(*command, slipped, "--json").out)["notes"]
    assert sum("spring_stiffness" in note for note in notes) == 1


def test_the_note_is_on_the_first_page_of_a_pdf(slipped):
    first = typeset(build_document(sm.run(sm.load_scenario(slipped)))).figures[0]
    assert any("model.spring_stiffness is 20" in text.get_text() for text in first.texts)


def test_a_live_monitor_has_notes_but_none_on_the_span(cli, slipped, monkeypatch):
    scenario = changed(QUARTER, {"model.spring_stiffness": 20, "inputs.road.at": 25, "loop.steps": 5})
    for live in (sm.Monitor(scenario, 0.01, 5), sm.Guard(scenario)):
        assert [note.split()[0] for note in live.notes] == ["model.spring_stiffness"]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO()))
    assert "Note: model.spring_stiffness" in cli("watch", slipped).err


def test_a_sweep_notes_the_values_that_run_and_not_those_they_replace(slipped):
    scenario = sm.load_scenario(slipped)
    assert sm.sweep(scenario, {"model.spring_stiffness": "20,30 N/mm"}, jobs=1).notes == []
    (note,) = sm.sweep(scenario, {"model.spring_stiffness": [2e4, 25, 3e4]}, jobs=1).notes
    assert note.startswith("model.spring_stiffness is 25 N/m")


def test_an_audit_without_max_error_says_how_large_the_error_is():
    scenario = changed(QUARTER, {"solver": {"method": "rk4", "step": 0.001}})
    solved = sm.run(scenario)
    swapped = sm.audit(scenario, solved.t, solved.x[:, [2, 1, 0, 3]])
    figure, unit, _, name = swapped.summary.partition("it is up to ")[2].partition(",")[0].split()
    true_error = np.abs(solved.x[:, 0] - solved.x[:, 2]).max()
    assert swapped.status == "ok" and "the error was not limited" in swapped.summary
    assert (unit, name[-8:]) == ("m", "position") and true_error <= float(figure) < 1.1 * true_error
    limited = scenario.replace(limits=[sm.Limit(signal="travel", max_error=1e-3)])
    assert "not limited" not in solved.summary + sm.audit(limited, solved.t, solved.x).summary


def test_an_audit_of_a_car_at_rest_has_a_finite_sentence():
    result = sm.audit(changed(QUARTER, {"inputs.road": 0}), [0, 1.5], np.zeros((2, 4)))
    assert "not limited" in result.summary and "nan" not in result.summary and "inf" not in result.summary


def test_a_scripts_verdict_says_how_large_an_unlimited_error_is():
    with sm.auditing() as audits:
        scipy.integrate.solve_ivp(lambda t, x: -x, (0, 1), [1.0])
    bound = audits.audits[0].signals["x1"].max_error_bound
    assert bound <= float(audits.summary.partition("It is up to ")[2].partition(",")[0]) < 1.01 * bound
