import csv
import json

import numpy as np
import pytest

import suspension_monitor as sm
from suspension_monitor.report.pages.document import Document, Table
from suspension_monitor.report.pages.millimetres import in_millimetres

SEDAN = """t_span = [0, 2]
model = "sedan"
[inputs]
damping = {}
road = {{ kind = "bump", height = 0.05, length = 2, at = 1, speed = 10 }}
[[limits]]
signal = "travel"
min = -0.035
[[limits]]
signal = "weighted_acceleration"
max_rms = 2
during = [0, 1.5]
""".format
# x = u t, which is safe for |u| <= 0.5 and nowhere else.
RAMP = """t_span = [0, 1]
x0 = [0]
[model]
kind = "linear"
A = [[0]]
B = [[1]]
inputs = ["u"]
[inputs]
u = 0
[[limits]]
signal = "x1"
min = -0.5
max = 0.5
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"soft": SEDAN(700), "firm": SEDAN(3000), "ramp": RAMP}.items():
        (tmp_path / f"{name}.toml").write_text(text)


def test_compare_gives_each_run_and_the_worst_status(cli, tmp_path):
    outcome = cli("compare", "soft.toml", "firm.toml", "--json", "--report", "both.html", "--mm")
    found = json.loads(outcome.out)
    assert outcome.code == 3 and found["results"][0] == json.loads(cli("run", "soft.toml", "--json").out)
    assert found["results"][0]["ride"]["travel_used"] > found["results"][1]["ride"]["travel_used"]
    page = (tmp_path / "both.html").read_text()
    assert all(
        words in page for words in ("Transmissibility", "road holding", "travel min -35 mm", "36 km/h")
    )
    assert "weighted RMS acceleration" in cli("compare", "soft.toml", "ramp.toml").out
    assert "differ in their road" in cli("compare", "soft.toml", "speed-bump").out
    assert cli("compare", "soft.toml").code == 2


def test_search_finds_both_ends_and_claims_nothing_between(cli):
    outcome = cli("search", "ramp.toml", "--vary", "inputs.u=-2..1.1", "--json")
    found = json.loads(outcome.out)
    ((low, high),) = found["safe"]
    assert outcome.code == 0 and -0.5 <= low < -0.4969 and 0.4969 < high <= 0.5
    assert "nothing is proved between them" in found["summary"]
    assert all((each["status"] == "critical") == (abs(each["value"]) > 0.5) for each in found["cases"])
    assert cli("search", "ramp.toml", "--vary", "inputs.u=1..2", "--points", "3").code == 3


def test_search_says_when_the_span_ends_on_the_obstacle(cli):
    outcome = cli("search", "soft.toml", "--vary", "inputs.road.speed=1..2", "--points", "2")
    assert "at 1, inputs.road.at" in outcome.out and "the span ends on the obstacle" in outcome.out


def test_search_keeps_the_unit_of_its_interval(cli):
    outcome = cli("search", "soft.toml", "--vary", "inputs.road.height=1..20mm", "--points", "2")
    assert outcome.code == 0 and "from 1 to 20 mm" in outcome.out


@pytest.mark.parametrize(
    ("vary", "words"),
    [("inputs.u=1,2", "expected an interval"), ("inputs.v=1..2", "inputs.v"), ("u", "KEY=LOW..HIGH")],
)
def test_a_bad_search_is_refused(cli, vary, words):
    outcome = cli("search", "ramp.toml", "--vary", vary)
    assert outcome.code == 2 and words in outcome.err


def test_a_sweep_keeps_each_ride(cli, tmp_path):
    from suspension_monitor.report.sweep.table import write_table

    scenario = sm.load_scenario("soft.toml")
    for _ in range(2):  # the second time from its folder
        result = sm.sweep(scenario, {"inputs.damping": [700, 3000]}, jobs=1, folder="saved")
        assert result.cases[0].ride == sm.run(scenario).ride
    write_table(tmp_path / "cases.csv", result)
    first = next(csv.DictReader((tmp_path / "cases.csv").read_text().splitlines()))
    assert float(first["ride.weighted_rms"]) == result.cases[0].ride.weighted_rms
    sm.write_report(result, "sweep.html")
    assert "Comfort and road holding" in (tmp_path / "sweep.html").read_text()


def test_a_report_opens_with_the_drive(cli, tmp_path):
    cli("run", "soft.toml", "--report", "r.html", "--trace", "t.csv")
    page = (tmp_path / "r.html").read_text()
    places = [
        page.index(words) for words in ("a damper of 700 N s/m", "36 km/h", "no wheel lifts", "Hermite")
    ]
    assert places == sorted(places) and "weighted_acceleration" in (tmp_path / "t.csv").read_text()


def test_millimetres_move_only_the_point_of_lengths():
    rows = [["x", "m", "-0.08001", "1.2e-09"], ["at most 0.1 m", "2 m/s", "0.01 to 0.2 m", "5 N m"]]
    moved = in_millimetres(Document("", "", sm.Status.OK, "0.5 m.", [Table([], rows)], []))
    assert moved.lead[0].rows == [
        ["x", "mm", "-80.01", "1.2e-6"],
        ["at most 100 mm", "2 m/s", "10 to 200 mm", "5 N m"],
    ]
    assert moved.verdict == "500 mm."


def test_a_table_is_linearised_about_rest():
    sedan = sm.load_model("sedan")
    table = sm.Damper(velocity=[-1, -0.1, 0, 0.2, 1], force=[-500, -100, 0, 600, 900])
    system = sm.state_space(sedan.replace(damping=table))
    assert pytest.approx(sm.state_space(sedan, 2000).A) == system.A and "2000 N s/m" in system.name
    both = sm.Damper(velocity=[0, 1], setting=[0, 2], force=[[0, 1000], [0, 3000]])
    assert pytest.approx(system.A) == sm.state_space(sedan.replace(damping=both, setting=1)).A
    with pytest.raises(sm.InputError, match="no constant setting"):
        sm.state_space(sedan.replace(damping=both))


def test_an_own_controller_may_ask_for_named_signals():
    seen = []

    def controller(t, state, road, signals):
        seen.append((state, signals))
        return 1500

    scenario = sm.load_scenario("braking-dive").replace(t_span=(0, 0.02), x0=np.arange(14) / 1000, limits=())
    sm.drive(scenario.replace(loop=sm.Loop(steps=3)), controller=controller)
    state, signals = seen[0]
    rear = scenario.model.rear
    speed = state[1] + rear.distance * state[3] + rear.track / 2 * state[5]
    assert signals["body_velocity_rear_left"] == pytest.approx(speed)
    assert signals["travel_rate_rear_left"] == pytest.approx(speed - state[11])
