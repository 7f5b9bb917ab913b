"""What the report says, read from the document before it is rendered."""

import tomllib

import numpy as np
import pytest

import suspension_monitor as sm
from suspension_monitor.report.common.scenario_text import scenario_text
from suspension_monitor.report.pages.document import Bullets, Picture, Preformatted, Table
from suspension_monitor.report.pages.html import render_html
from suspension_monitor.report.pages.plotting import styled
from suspension_monitor.report.run.report import build_document

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
NAME = "<b>$x_1$&"


def report(result):
    with styled():
        return build_document(result)


def blocks(document, title, kind):
    return [b for s in document.sections if s.title == title for b in s.blocks if isinstance(b, kind)]


def opening_tables(document):
    return [block for block in document.lead if isinstance(block, Table)]


def claims(document):
    return {each.heading: " ".join(each.items) for each in blocks(document, "Proved and assumed", Bullets)}


def number(cell):
    return float(cell.removeprefix("at most ").split()[0])


def bump(**changes):
    return sm.load_scenario("speed-bump").replace(**changes)


def test_printed_bounds_are_still_bounds():
    result = sm.run(bump())
    document = report(result)
    for row, check in zip(opening_tables(document)[0].rows, result.limits, strict=True):
        sign = -1 if check.limit == "min" else 1
        assert 0 <= sign * (number(row[3]) - check.worst) <= 1e-3 * abs(check.worst)
        assert 0.999 * check.margin <= number(row[4]) <= check.margin
    for name, _, lower, upper, floor, tight, eigen in blocks(document, "All signals", Table)[0].rows:
        bounds = result.signals[name]
        assert number(lower) <= bounds.lower and bounds.upper <= number(upper)
        assert (
            number(floor) <= bounds.max_error_floor <= bounds.max_error_bound <= number(tight) < number(eigen)
        )
    travel, load = blocks(document, "Ride and the car", Table)[0].rows[:2]
    assert travel[1] == load[1] == "proved"
    assert number(travel[2]) >= result.signals["travel"].upper
    assert number(load[2]) >= 340 * 9.81 - result.signals["tyre_load"].lower


def test_the_crossed_limit_comes_first_with_its_time():
    scenario = sm.load_scenario("pothole")
    result = sm.run(scenario.replace(limits=scenario.limits[::-1]))
    signal, _, status, _, margin, crossing = opening_tables(report(result))[0].rows[0]
    assert (signal, status) == ("tyre_load", "critical")
    assert number(margin) < 0 and crossing.endswith("confirmed")
    assert 0 <= result.warnings[0].time - number(crossing) < 1e-4


def test_rms_values_match_the_steady_response():
    road = {"kind": "sine", "amplitude": 0.01, "wavelength": 4, "speed": 20}
    car, s = sm.load_model("sedan"), 2j * np.pi * 5
    strut, body, wheel = 1500 * s + 20000, 300 * s**2, 40 * s**2 + 200000
    x = np.linalg.solve([[body + strut, -strut], [-strut, wheel + strut]], [0, 200000 * 0.01])
    x0 = [x[0].imag, (s * x[0]).imag, x[1].imag, (s * x[1]).imag]
    result = sm.run(sm.Scenario(t_span=(0, 20), model=car, x0=x0, inputs={"road": road}))
    load, comfort = blocks(report(result), "Ride and the car", Table)[0].rows[3:]
    assert load[1] == comfort[1] == "estimated"
    assert number(load[2]) == pytest.approx(200000 * abs(x[1] - 0.01) / 2**0.5, rel=0.01)
    assert number(comfort[2]) == pytest.approx(1.039 * abs(s**2 * x[0]) / 2**0.5, rel=0.01)


def test_uncertainty_is_blamed_assumed_and_widens_the_dampers_range():
    document = report(sm.run(bump(t_span=(0, 1), uncertainty={"road": 0.002, "damping": "10%"})))
    (blame,) = blocks(document, "Where the margin went", Table)
    assert list(blame.headings[2:]) == ["road", "damper"] and "next to nothing" in blame.caption
    assert [row[0] for row in blocks(document, "Ride and the car", Table)[1].rows] == ["1350", "1500", "1650"]
    assert "(road, damping)" in claims(document)["Assumed"]


def test_a_partial_proof_claims_nothing_for_the_whole_span():
    result = sm.run(bump(t_span=(0, 100), solver=sm.Solver(method="euler", step=0.1)))
    document = report(result)
    assert 0 < result.proved_until < 100
    assert claims(document)["Proved"].startswith("Nothing is proved from")
    assert {row[1] for row in blocks(document, "Ride and the car", Table)[0].rows} == {"estimated"}
    assert {cell for row in blocks(document, "All signals", Table)[0].rows for cell in row[5:]} == {"none"}
    assert [row[5] for row in opening_tables(document)[0].rows[1:]] == ["not known"] * 3
    with styled():
        assert b"<img" in render_html(document)


def test_a_solver_that_takes_no_step_gives_no_bound_by_either_method():
    solver = sm.Solver(method="euler", step=0.1)
    result = sm.run(sm.Scenario(t_span=(0, 1), x0=[1e299], model=sm.LinearModel(A=[[1e5]]), solver=solver))
    table = blocks(report(result), "All signals", Table)[0]
    assert table.rows[0][-1] == "none" and "eigen" not in " ".join(table.headings)


def test_a_sampled_function_gives_only_estimates():
    road = sm.sampled(lambda t: 0.01 * t, (0, 1), points=3)
    document = report(sm.run(bump(t_span=(0, 1), inputs={"road": road})))
    assert document.status == "unknown"
    assert "not bounds" in opening_tables(document)[1].caption
    assert "enclosure" not in claims(document)["Proved"]
    assert not blocks(document, "All signals", Table)
    assert "# road:" in blocks(document, "To reproduce", Preformatted)[0].text


def test_a_general_model_keeps_its_names_and_needs_no_limits():
    model = sm.LinearModel(A=[[-1, 1], [0, -1]], B=[[0], [1]], states=[NAME, "_x"], inputs=["$u"])
    document = report(sm.run(sm.Scenario(t_span=(0, 1), model=model, inputs={"$u": "step(t - 0.5)"})))
    assert [row[0] for row in blocks(document, "All signals", Table)[0].rows] == [NAME, "_x"]
    with styled():
        assert b"<b>" not in render_html(document)


def test_hundreds_of_states_and_limits_are_cut_to_the_most_urgent():
    limits = [sm.Limit(signal=f"x{k + 1}", max=0.5 if k == 150 else 9) for k in range(200)]
    model = sm.LinearModel(A=-np.eye(200))
    document = report(sm.run(sm.Scenario(t_span=(0, 1), x0=np.ones(200), model=model, limits=limits)))
    assert (len(opening_tables(document)[0].rows), opening_tables(document)[0].rows[0][0]) == (10, "x151")
    assert len(blocks(document, "All limits", Table)[0].rows) == 200
    assert sum(len(each.figure.axes) for each in blocks(document, "Signals and limits", Picture)) == 12


def test_the_size_of_a_report_does_not_grow_with_the_steps(tmp_path):
    road = {"kind": "iso8608", "road_class": "C", "speed": 22}
    sizes = []
    for end in (5, 15):
        scenario = bump(t_span=(0, end), inputs={"road": road}, solver=sm.Solver(method="rk4", step=0.005))
        sm.write_report(sm.run(scenario), tmp_path / "drive.html")
        sizes.append((tmp_path / "drive.html").stat().st_size)
    assert sizes[1] < 1.3 * sizes[0] < 2_500_000


@pytest.mark.parametrize(
    "make",
    [
        lambda: sm.load_scenario("speed-bump"),
        lambda: sm.load_scenario("paper-stable"),
        lambda: bump(inputs={"road": sm.roads.Step(height=0.01, speed=5, at=1)}, uncertainty={"road": 1e-3}),
        lambda: bump(inputs={"damping": sm.Table([0, 1, 3], [900, 2000, 1000], "hold")}, description='"\\\n'),
        lambda: sm.Scenario(t_span=(0, 1), x0=[1], model=sm.LinearModel(A=-np.eye(1), outputs={NAME: [2]})),
    ],
)
def test_the_printed_scenario_reproduces_the_result(make, tmp_path):
    text, complete = scenario_text(make())
    (tmp_path / "again.toml").write_text(text, encoding="utf-8")
    assert complete
    assert sm.run(sm.load_scenario(tmp_path / "again.toml")).signals == sm.run(make()).signals


def test_a_long_value_gives_way_to_its_hash():
    t = np.linspace(0, 3, 1000)
    texts = [scenario_text(bump(inputs={"road": sm.Table(t, height * t)})) for height in (0.01, 0.02)]
    assert texts[0] != texts[1]
    assert not texts[0][1] and tomllib.loads(texts[0][0])["inputs"] == {}
