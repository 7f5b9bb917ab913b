import base64
import csv
import json
import re

import pytest

import suspension_monitor as sm

SHORT = """t_span = [0, 0.3]
model = "sedan"
inputs = { road = "0.01*sin(10*t)" }
limits = [{ signal = "travel", max = 0.08 }]
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "[b]car.toml").write_text(SHORT)
    return tmp_path / "[b]car.toml"


def test_it_needs_no_loop_table_and_prints_both_drives(cli, scenario):
    code, out, _ = cli("loop", scenario)
    assert code == 0
    assert out.startswith("[b]car: passive controller, 30 cycles of 10 ms")
    assert "Without the guard, ok" in out and "With the guard, ok" in out


def test_the_exit_code_is_that_of_the_monitored_drive(cli):
    code, out, _ = cli("loop", "comfort-bump", "--json")
    document = json.loads(out)
    assert (code, document["unmonitored"]["status"], document["cycles"]["unproved"]) == (0, "critical", 0)
    assert "fallback" in [event["action"] for event in document["events"]]
    code, out, _ = cli("loop", "pothole")
    assert code == 3 and "No fallback was proved safe" in out


def test_the_trace_tiles_the_monitored_drive(cli, scenario, tmp_path):
    assert cli("loop", scenario, "--controller", "skyhook", "--trace", tmp_path / "t.csv").code == 0
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert ["0.0", *(row["t_end"] for row in rows)] == [*(row["t_start"] for row in rows), "0.3"]


def test_the_predictors_step_can_be_changed(cli, scenario):
    table = 'loop = { controller = "preview", steps = 10 }'
    scenario.write_text(SHORT.replace("max = 0.08", "max_error = 2e-6") + table)
    for step, is_silent in [(0.01, False), (0.0005, True)]:
        document = json.loads(cli("loop", scenario, "--predictor-step", step, "--json").out)
        assert (document["cycles"]["verdicts"]["ok"] == 30) == is_silent


def test_an_own_controller_runs_only_when_the_command_names_it(cli, scenario, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    code = "open('ran', 'w').close()\ndef plan(t, state, road):\n    print('hello')\n    return 900\n"
    (tmp_path / "mine.py").write_text(code)
    (tmp_path / "sly.toml").write_text(SHORT + 'loop = { controller = "mine.py:plan" }')
    assert cli("loop", "sly.toml").code == 2
    assert not (tmp_path / "ran").exists()
    outcome = cli("loop", scenario, "--controller", "mine.py:plan", "--json")
    assert json.loads(outcome.out)["controller"] == "plan" and "hello" in outcome.err


@pytest.mark.parametrize(
    "options, words",
    [
        (["--controller", "skyhok"], "'skyhook'"),
        (["--controller", "mine.py"], "FILE.py:FUNCTION"),
        (["--controller", "gone.py:plan"], "does not exist"),
        (["--controller", "mine.py:plna"], "'plan'"),
        (["--controller", "broken.py:plan"], "SyntaxError"),
        (["--controller", "mine.py:plan", "--trace", "mine.py"], "overwritten"),
        (["--predictor-step", "0.001"], "--controller preview"),
        (["--controller", "preview", "--predictor-step", "0.003"], "must divide"),
    ],
)
def test_bad_options_get_one_message(cli, scenario, tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "mine.py").write_text("def plan(t, state, road): return 900")
    (tmp_path / "broken.py").write_text("def plan(")
    code, out, err = cli("loop", scenario, *options)
    assert (code, out, err.count("\n")) == (2, "", 1) and words in err


def test_a_general_model_is_driven_by_an_own_controller(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "mine.py").write_text("def push(t, state, ahead): return 1.5")
    (tmp_path / "tank.toml").write_text(
        't_span = [0, 3]\nmodel = { kind = "linear", A = [[-1]], B = [[1]], inputs = ["u"] }\n'
        'inputs = { u = 0 }\nlimits = [{ signal = "x1", max = 1 }]\n'
        "loop = { step = 0.1, steps = 5, recovery = 2 }"
    )
    code, out, _ = cli("loop", "tank.toml", "--controller", "mine.py:push", "--json", "--report", "r.html")
    document = json.loads(out)
    assert (code, document["unmonitored"]["status"]) == (0, "critical")
    assert (document["worth"]["crossings_avoided"], document["worth"]["comfort_cost"]) == (1, None)
    code, _, err = cli("loop", "tank.toml", "--controller", "skyhook")
    assert code == 2 and "skyhook is for a car" in err


def test_the_report_shows_the_timeline_and_the_cycle_times(cli, scenario, tmp_path):
    assert cli("loop", scenario, "--controller", "lqr", "--report", tmp_path / "r.html").code == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    figures = b"".join(map(base64.b64decode, re.findall(r"base64,([^\"]+)", page))).decode()
    for words in ["plan applied", "without the guard", "force (N)", "time taken (ms)"]:
        assert words in figures
    for words in ["Verdicts and actions", "Checks took", "--controller lqr"]:
        assert words in page


def test_a_drive_that_stopped_short_still_has_a_report(scenario, tmp_path):
    drive = sm.drive(sm.load_scenario(scenario), controller=lambda t, state, road: float("nan"))
    sm.write_report(drive, tmp_path / "r.pdf")
    assert (tmp_path / "r.pdf").read_bytes().startswith(b"%PDF")
