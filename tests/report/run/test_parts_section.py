import numpy as np
import pytest
from car_equations import BUMP
from real_car import MAP, SPRING, STOPS, motion, scenario

import suspension_monitor as sm
from suspension_monitor.report.run.curves import sample_times
from suspension_monitor.report.run.part_use import uses
from suspension_monitor.report.run.parts_section import parts_sections, spells

FINE = sm.Solver(rtol=1e-7, atol=1e-9)


def used(result):
    t = sample_times(result)
    return t, {use.title: use for use in uses(result, t, 12)}


def test_ranges_and_spells_are_those_of_the_true_motion():
    parts = STOPS | {"lift_off": True, "motion_ratio": 0.8, "spring_stiffness": None, "spring_curve": SPRING}
    t, found = used(sm.run(scenario(parts, solver=FINE)))
    _, body, _, wheel, travel, _, _, force, load = motion(t, parts).T
    assert found["Damper"].x == pytest.approx(0.8 * (body - wheel), abs=1e-4)
    assert found["Damper"].force == pytest.approx(force, abs=0.5)
    assert found["Spring"].x == pytest.approx(-0.8 * travel, abs=1e-6)
    for title, inside in {
        "Bump stop": travel < -0.015,
        "Rebound stop": travel > 0.01,
        "Tyre": load == 0,
    }.items():
        duration = np.diff(spells(t, found[title].x)).sum()
        assert duration > 0.004 and duration == pytest.approx(np.diff(t) @ inside[1:], abs=5e-4)
    for use in found.values():
        (line,) = use.lines
        on_the_line = np.interp(use.x, *np.array(line[:2])[:, line.x.argsort()])
        assert use.force == pytest.approx(on_the_line, abs=0.01 * np.abs(use.force).max())


def test_spells_at_the_ends_of_the_span():
    assert spells(np.arange(5.0), np.array([1.0, -1, -1, 3, 1])).tolist() == [[0, 0.5], [2.25, 4]]


def test_a_map_and_a_stop_that_is_never_touched(tmp_path):
    parts = {"bump_stop": {"clearance": 0.2, "stiffness": 1e5}}
    result = sm.run(scenario(parts, {"damping": MAP, "setting": "0.8 + 0.7*sin(9*t)"}))
    assert [line.name for line in used(result)[1]["Damper"].lines] == ["0", "0.8", "1.6"]
    assert parts_sections(result)[0].blocks[-1].rows[0][:2] == ["On the bump stop", "never"]
    sm.write_report(result, tmp_path / "report.pdf")


def test_the_curves_of_a_general_model(tmp_path):
    on_x = {"argument": [1, 0], "direction": [0, -1]}
    curves = [
        sm.Curve(name="cubic", formula="y^3", **on_x),
        sm.Curve(name="pumped", formula="y*sin(t)", **on_x),
    ]
    model = sm.LinearModel(A=[[0, 1], [-1, -0.1]], curves=curves)
    result = sm.run(sm.Scenario(t_span=(0, 3), x0=(1, 0), model=model))
    t, found = used(result)
    assert found["cubic"].lines[0].force == pytest.approx(found["cubic"].lines[0].x ** 3)
    assert not found["pumped"].lines and found["pumped"].force == pytest.approx(found["pumped"].x * np.sin(t))
    sm.write_report(result, tmp_path / "report.html")
    assert "range of it that was used" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_linear_car_has_no_such_section():
    assert not parts_sections(sm.run(scenario(inputs={"damping": 1500, "road": BUMP})))
