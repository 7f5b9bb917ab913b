"""A start that is a zonotope: how it is read, and that each of its corners is covered."""

import itertools
import json
from fractions import Fraction

import numpy as np
import pytest
import real_car
from scipy.io import savemat

import suspension_monitor as sm
from suspension_monitor.loop.course import Course

GENERATORS = [[0.002, 0, 0.002, 0], [0, 0.02, -0.0005, -0.03]]
BOX = [0.0002, 0.001, 0, 0.001]
HEAD = 't_span = [0, 0.2]\nmodel = "sedan"\nlimits = [{ signal = "tyre_load", min = 0 }]\n[uncertainty]\n'


def sedan(start, **settings):
    model = sm.load_model("sedan")
    return sm.Scenario(t_span=(0, 0.3), model=model, uncertainty={"x0": start}, **settings)


def loaded(tmp_path, start):
    path = tmp_path / "car.toml"
    path.write_text(f"{HEAD}x0 = {start}\n")
    return sm.load_scenario(path)


@pytest.mark.parametrize("parts", [{}, real_car.STOPS], ids=["linear", "stops"])
@pytest.mark.parametrize("is_live", [False, True], ids=["run", "monitor"])
def test_every_corner_stays_in_the_tube(parts, is_live):
    uncertainty = {"x0": {"generators": GENERATORS, "box": BOX}}
    scenario = real_car.scenario(parts, {"damping": 1500}, uncertainty=uncertainty, t_span=(0, 0.3))
    trace = (sm.Monitor(scenario, 0.01, 30).check(0, np.zeros(4)) if is_live else sm.run(scenario)).trace
    assert np.isfinite(trace["travel"].upper).all()
    for weights in itertools.product((-1, 1), repeat=3):
        car = {"parts": parts, "damper": lambda t, v: 1500 * v, "x0": np.dot(weights, [*GENERATORS, BOX])}
        real_car.assert_holds(trace, lambda t, car=car: real_car.motion(t, **car), nominal=False)


def test_a_box_is_the_same_in_every_form():
    plain = sm.run(sedan(BOX)).signals
    for start in ({"box": BOX}, {"generators": np.diag(BOX)}, {"generators": [], "box": np.array(BOX)}):
        assert sm.run(sedan(start)).signals == plain


def test_the_box_around_the_set_is_rounded_up():
    widths = sedan({"generators": [[0.1, 0.3, 0, 0], [-0.7, 0, 0, 0]]})._doubts.start_widths
    assert 0.1 + 0.7 < Fraction(0.1) + Fraction(0.7) <= widths[0] <= 0.8
    assert widths[1:].tolist() == [0.3, 0, 0]


def test_generators_of_zeros_are_no_uncertainty():
    assert not sedan({"generators": [[0, 0, 0, 0]]})._doubts


def test_each_entry_may_have_the_unit_of_its_state(tmp_path):
    scenario = loaded(tmp_path, '{ generators = [["2 mm", 0, "-2 mm", "3 cm/s"]], box = ["1 mm", 0, 0, 0] }')
    assert scenario.uncertainty["x0"] == {"generators": [[0.002, 0, -0.002, 0.03]], "box": [0.001, 0, 0, 0]}


def test_one_generator_and_a_box_may_come_from_a_file(tmp_path):
    savemat(tmp_path / "start.mat", {"G": GENERATORS[:1], "b": BOX})
    files = (
        'generators = { file = "start.mat", variable = "G" }, box = { file = "start.mat", variable = "b" }'
    )
    scenario = loaded(tmp_path, f"{{ {files} }}")
    assert scenario._doubts.start.tolist() == [*np.diag(BOX).tolist(), GENERATORS[0]]
    assert not sm.run(scenario).notes


def test_it_is_reported_and_swept(cli, tmp_path):
    loaded(tmp_path, f"{{ generators = {GENERATORS} }}")
    path = tmp_path / "car.toml"
    assert cli("run", path, "--report", tmp_path / "car.html").code == 0
    page = (tmp_path / "car.html").read_text()
    assert f"generators = {GENERATORS}" in page and "uncertain (the start)" in page
    vary = "uncertainty.x0.generators[1][3]=0.002,0.05"
    swept = cli("sweep", path, "--vary", vary, "--folder", tmp_path / "sweep", "--json")
    assert [case["status"] for case in json.loads(swept.out)["cases"]] == ["ok", "critical"]


def test_sensor_noise_is_drawn_from_the_set_and_is_no_mismatch():
    scenario = sedan({"generators": GENERATORS}, loop={"steps": 10, "simulate": {"sensor_noise": True}})
    course = Course(scenario)
    noise = np.array([course.measured(t, np.zeros(4)) for t in course.times[:-1]])
    weights = np.linalg.lstsq(np.transpose(GENERATORS), noise.T, rcond=None)[0].T
    assert weights @ GENERATORS == pytest.approx(noise)
    assert 0.8 < np.abs(weights).max(0).min() <= np.abs(weights).max() <= 1
    assert not any(cycle.faults for cycle in sm.drive(scenario).cycles)


@pytest.mark.parametrize(("reach", "faults"), [(1, ()), (4, ("model-mismatch",))])
def test_the_guard_allows_a_parked_car_to_read_as_opposite_corners(reach, faults):
    guard = sm.Guard(sedan({"generators": GENERATORS}, loop={"steps": 10}))
    corner = np.sum(GENERATORS, axis=0)
    guard.step(0, corner)
    assert guard.step(0.01, -reach * corner).faults == faults


def test_a_slip_in_a_generator_is_named_by_its_place():
    notes = sm.run(sedan({"generators": [GENERATORS[0], [0, 0, -2, 0]]})).notes
    assert notes[0].startswith("uncertainty.x0.generators[2][3] is -2 m")


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({}, "x0: is empty"),
        ({"generator": GENERATORS}, "Did you mean 'generators'"),
        ({"generators": GENERATORS, "center": [0] * 4}, "x0.center: the set lies around"),
        ({"generators": GENERATORS[0]}, "generators: expected a list for each generator"),
        ({"generators": 0.1}, "generators: expected a list for each generator"),
        ({"generators": np.transpose(GENERATORS)}, r"generators\[1\]: expected a list of 4 numbers"),
        ({"generators": [[0, "1 kg", 0, 0]]}, r"generators\[1\]\[2\]: "),
        ({"generators": [[0, 0, np.nan, 0]]}, r"generators\[1\]\[3\]: expected a finite number"),
        ({"generators": [[1e308] * 4] * 2}, "past 1e30"),
        ({"generators": np.zeros((1001, 4))}, "the limit is 1,000"),
        ({"box": [0, -1, 0, 0]}, r"box\[2\]: a half-width cannot be negative"),
    ],
)
def test_a_bad_start_gets_one_message(start, message):
    with pytest.raises(sm.InputError, match=message):
        sedan(start)
