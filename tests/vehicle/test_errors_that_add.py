"""Several errors on one input, from the file to the tube, the monitor and the simulated drive."""

import json
from fractions import Fraction

import numpy as np
import pytest
import real_car
import whole_car
from car_equations import SEDAN, bump

import suspension_monitor as sm
from suspension_monitor.loop.course import Course
from suspension_monitor.loop.real_car import real_car as drawn_car
from suspension_monitor.report.run.motion_figures import input_range

SLOW = {"width": 0.005, "rate": 0.03, "start": 0.001}
BOTH = [SLOW, 0.0004]
FILE = """
t_span = [0, 0.3]
model = "sedan"
limits = [{ signal = "tyre_load", min = 0 }]

[uncertainty]
road = [{ width = "5 mm", rate = "30 mm/s", start = "1 mm" }, "0.4 mm"]
"""


def sedan(uncertainty, **settings):
    return sm.Scenario(t_span=(0, 0.5), model=sm.load_model("sedan"), uncertainty=uncertainty, **settings)


def swing(findings, signal="tyre_load"):
    return findings.signals[signal].upper - findings.signals[signal].lower


def test_the_tube_of_an_integrator_is_the_exact_sum():
    """x' = 2 + e. In 1 s the errors add 0.1 + 0.4 / 2, 0.03, and 5% of 2."""
    errors = [{"width": 1, "rate": 0.4, "start": 0.1}, 0.03, "5%"]
    model = sm.LinearModel(A=[[0]], B=[[1]], inputs=["u"])
    scenario = sm.Scenario(t_span=(0, 1), model=model, inputs={"u": 2}, uncertainty={"u": errors})
    alone = [sm.run(scenario.replace(uncertainty={"u": each})).signals["x1"].upper - 2 for each in errors]
    assert 0.43 <= sm.run(scenario).signals["x1"].upper - 2 <= 1.001 * sum(alone)


@pytest.mark.parametrize(
    "prove",
    [sm.run, lambda scenario: sm.Monitor(scenario, 0.01, 50).check(0, np.zeros(4))],
    ids=["run", "monitor"],
)
def test_a_slow_and_a_fast_error_cost_what_they_cost_apart(prove):
    both, slow, fast, as_one = (swing(prove(sedan({"road": road}))) for road in (BOTH, *BOTH, 0.0054))
    assert both == pytest.approx(slow + fast, rel=0.03)
    assert both < as_one / 3


def test_two_slow_errors_reach_as_far_as_one_of_twice_the_size():
    double = {key: 2 * value for key, value in SLOW.items()}
    two, one = (swing(sm.run(sedan({"road": road}))) for road in ([SLOW, SLOW], double))
    assert two == pytest.approx(one, rel=0.01)


@pytest.mark.parametrize("tyre_damping", [0, 400])
def test_a_real_car_on_a_road_with_both_errors_stays_in_the_tube(tyre_damping):
    parts = real_car.STOPS | {"tyre_damping": tyre_damping}
    errors = [SLOW, {"width": 0.0002, "rate": 0.02}]
    result = sm.run(real_car.scenario(parts, uncertainty={"road": errors}, t_span=(0, 0.3)))
    assert result.status == "ok"
    for sign in (-1, 1):

        def road(t, sign=sign):
            return bump(t) + sign * (0.001 + 0.004 * np.tanh(7.5 * t) + 0.0002 * np.cos(75 * t))

        real_car.assert_holds(result.trace, lambda t: real_car.motion(t, parts, road=road), nominal=False)


@pytest.mark.parametrize("damper", [1500, real_car.DAMPER], ids=["rate", "table"])
def test_the_widths_of_a_damper_add(damper):
    apart, summed = (
        sm.run(real_car.scenario({}, {"damping": damper}, uncertainty={"damping": errors}, t_span=(0, 0.4)))
        for errors in (["2%", 20, "3%", "0.03 kN s/m"], ["5%", 50])
    )
    share_alone = sm.run(apart.scenario.replace(uncertainty={"damping": "5%"}))
    assert swing(apart, "travel") == pytest.approx(swing(summed, "travel"), rel=1e-6)
    assert swing(apart, "travel") > 1.005 * swing(share_alone, "travel")


def test_a_sum_of_widths_is_rounded_up():
    assert Fraction(0.1 + 0.7) < Fraction(0.1) + Fraction(0.7)
    width = sedan({"force": [0.1, 0.7]})._doubts.width_of("force").absolute
    assert Fraction(0.1) + Fraction(0.7) <= width <= 0.8


def test_a_list_of_one_is_that_error():
    assert sm.run(sedan({"road": [SLOW, 0]})).signals == sm.run(sedan({"road": SLOW})).signals


def test_the_most_specific_list_wins_at_each_corner():
    doubts = whole_car.scenario(uncertainty={"road": BOTH, "road_rear": 0.001})._doubts
    assert [len(errors) for errors in doubts.inputs.values()] == [2, 2, 1, 1]


def test_a_file_with_units_is_run_reported_and_swept(cli, tmp_path):
    path = tmp_path / "car.toml"
    path.write_text(FILE)
    scenario = sm.load_scenario(path)
    assert scenario.uncertainty == {"road": BOTH}
    assert input_range(sm.run(scenario), "road")[2] == pytest.approx(0.0054)
    assert cli("run", path, "--report", tmp_path / "car.html").code == 0
    assert "0.4 mm" in (tmp_path / "car.html").read_text()
    vary = "uncertainty.road[2]=0.0004,0.008"
    swept = cli("sweep", path, "--vary", vary, "--folder", tmp_path / "sweep", "--json")
    assert [case["status"] for case in json.loads(swept.out)["cases"]] == ["ok", "critical"]


def test_a_drive_draws_each_error_within_its_own_width_and_rate():
    loop = {"steps": 20, "simulate": {"preview_error": True}}
    course = Course(sedan({"road": BOTH}, loop=loop))
    errors = np.array([course.preview_errors(t)["road"] for t in course.times[:-1]])
    assert 0.001 < np.abs(errors[:, 0]).max() <= 0.0014
    assert 0.0008 < np.abs(np.diff(errors)).max() <= 0.0008 + 0.03 * 0.01
    assert 0.005 < np.abs(errors).max() <= 0.0054


def test_a_drawn_car_has_the_sum_of_its_errors():
    def response(seed):
        loop = {"simulate": {"drawn_car": True, "seed": seed}}
        return drawn_car(Course(sedan({"damping": ["5%", 100, "5%"]}, loop=loop)))[1]["damping"]

    gains, offsets = np.array([response(seed) for seed in range(20)]).T
    assert 0.05 < np.abs(gains - 1).max() <= 0.1
    assert 50 < np.abs(offsets).max() <= 100


def test_the_guard_finds_no_fault_in_a_drive_with_both_errors():
    loop = {"steps": 10, "simulate": {"preview_error": True, "drawn_car": True}}
    limits = [sm.Limit(signal="tyre_load", min=0)]
    drive = sm.drive(sedan({"road": BOTH, "damping": ["5%", 50]}, loop=loop, limits=limits))
    assert {(cycle.status, cycle.faults) for cycle in drive.cycles} == {("ok", ())}


def test_known_errors_add():
    listed, summed = (
        sm.run(sedan({}, inputs={"force": 100}, input_errors={"force": errors})).x[-1]
        for errors in (["0.02 kN", {"share": 0.1}, "30*t", {"share": 0.2}], "50 + 30*t")
    )
    assert listed == pytest.approx(summed)


def test_a_list_that_reads_as_a_range_gets_a_note():
    notes = sm.run(sedan({"damping": [1400, 1600]}).replace(t_span=(0, 0.01))).notes
    assert "uncertainty.damping is a list of errors that add, to 3000 N s/m" in notes[0]


def test_a_slip_in_a_list_is_named_by_its_place():
    (note,) = sm.run(sedan({"road": [0.001, SLOW | {"width": 5}]})).notes
    assert note.startswith("uncertainty.road[2].width is 5 m")


@pytest.mark.parametrize(
    ("doubts", "message"),
    [
        ({"road": []}, "road: a list holds 1 to 16 errors"),
        ({"road": [SLOW] * 17}, "but this has 17"),
        ({"force": [-5, 5]}, r"force\[1\]: a half-width cannot be negative.*is no range"),
        ({"force": [1, [2, 3]]}, r"force\[2\]: expected a number"),
        ({"force": [1, "2 kg"]}, r"force\[2\]: "),
        ({"road": [SLOW, {"width": 1}]}, r"road\[2\].rate: is missing"),
        ({"road": BOTH}, r"road\[2\]: a road that is free"),
        ({"sprung_mass": ["5%", 310]}, "sprung_mass.*expected a number"),
    ],
)
def test_a_bad_list_gets_one_message(doubts, message):
    model = sm.QuarterCar(**SEDAN, damping=1500, tyre_damping=400)
    with pytest.raises(sm.InputError, match=message):
        sedan(doubts).replace(model=model)
