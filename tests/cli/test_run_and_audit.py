"""`run` and `audit`: exit codes, the terminal, JSON and the trace file."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from true_error import column

import suspension_monitor as sm

GROWTH = """
t_span = [0, {end}]
x0 = [1]
model = {{ kind = "linear", A = [[100]] }}
solver = {{ method = "rk4", step = 0.01 }}
"""
STATUSES = {
    "ok": (0, GROWTH.format(end=0.02) + '[[limits]]\nsignal = "x1"\nmax = 10'),
    "warning": (0, GROWTH.format(end=0.02) + '[[limits]]\nsignal = "x1"\nmax = 8'),
    "critical": (3, GROWTH.format(end=0.02) + '[[limits]]\nsignal = "x1"\nmax = 7'),
    "unknown": (4, GROWTH.format(end=10) + '[[limits]]\nsignal = "x1"\nmin = -1e308'),
}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize("status", STATUSES)
def test_exit_code_sentence_json_and_trace(cli, status):
    code, text = STATUSES[status]
    Path("case.toml").write_text(text)
    plain, outcome = cli("run", "case.toml"), cli("run", "case.toml", "--json", "--trace", "trace.csv")
    document = strict(outcome.out)
    assert plain.code == outcome.code == code
    assert plain.out.splitlines()[-1] == document["summary"]
    assert (document["format_version"], document["status"]) == (1, status)
    for key in ("max_error_bound", "max_error_bound_at_samples", "lower", "upper"):
        assert (document["signals"]["x1"][key] is None) == (status == "unknown")
    assert len(document["warnings"]) == (status in ("warning", "critical"))
    for warning in document["warnings"]:
        assert (warning["signal"], warning["limit"], warning["status"]) == ("x1", "max", status)
        assert warning["confirmed"] is (status == "critical")
        assert 0.018 < warning["time"] < 0.02
        assert warning["message"] in plain.out
    rows = np.loadtxt("trace.csv", delimiter=",", skiprows=1)
    assert [rows[0, 0], rows[-1, 1]] == document["t_span"]
    assert (rows[1:, 0] == rows[:-1, 1]).all()


def test_the_trace_file_has_every_signal_at_full_precision(cli):
    assert cli("run", "speed-bump", "--trace", "trace.csv").code == 0
    trace, fields = sm.run(sm.load_scenario("speed-bump")).trace, ("value", "error_bound", "lower", "upper")
    header = Path("trace.csv").read_text().splitlines()[0].split(",")
    assert header == ["t_start", "t_end", *(f"{name}.{field}" for name in trace.names for field in fields)]
    rows = np.loadtxt("trace.csv", delimiter=",", skiprows=1)
    for k, field in enumerate(fields):
        assert (rows[:, 2 + k :: 4] == column(trace, field)).all()


def test_the_printed_bounds_are_rounded_outward(cli):
    lines = {
        line.split()[0]: line.split()[-4:] for line in cli("run", "paper-stable").out.splitlines() if line
    }
    for name, bounds in sm.run(sm.load_scenario("paper-stable")).signals.items():
        error, _, lower, upper = map(float, lines[name])
        assert bounds.max_error_bound <= error <= 1.01 * bounds.max_error_bound
        assert lower <= bounds.lower <= bounds.upper <= upper


def test_a_users_names_stay_text(cli):
    Path("case.toml").write_text(
        't_span = [0, 1]\n[model]\nkind = "linear"\nA = [[-1, 0], [0, -1]]\nstates = ["[/red]a", "=1,2"]'
    )
    assert "[/red]a" in cli("run", "case.toml", "--trace", "trace.csv").out
    header = next(csv.reader(Path("trace.csv").read_text().splitlines()))
    assert header[2::4] == ["[/red]a.value", "'=1,2.value"]


@pytest.mark.parametrize("method", ["tight", "eigen"])
def test_an_audit_of_runs_own_solution_agrees_with_it(cli, method):
    result = sm.run(sm.load_scenario("paper-stable"))
    rows = np.column_stack([result.x[:, 1], result.t, result.t * 0, result.x[:, 0]])
    np.savetxt("solved.csv", rows, "%.17g", ",", header="second,t,other,x1", comments="")
    audited = cli(
        "audit", "paper-stable", "solved.csv", "--column", "x2=second", "--json", "--method", method
    )
    found, own = strict(audited.out), strict(cli("run", "paper-stable", "--json", "--method", method).out)
    assert (len(found.pop("files")), own.pop("files")) == (1, [])
    assert found.pop("summary").startswith(f"{own.pop('summary')[:-1]}, so the error was not limited")
    assert found == own


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run"], "SCENARIO"),
        (["run", "speedbump"], "Did you mean 'speed-bump'?"),
        (["run", ""], "neither a file nor"),
        (["run", "absent.toml"], "absent.toml: no such file"),
        (["run", "."], "is a folder"),
        (["run", "speed-bump", "--method", "loose"], "--method"),
        (["run", "speed-bump", "--jsn"], "--json"),
        (["run", "speed-bump", "--trace", "absent/trace.csv"], "its folder does not exist"),
        (["run", "speed-bump", "--trace", "."], "is a folder"),
        (["audit", "paper-growth", "good.csv", "--trace", "good.csv"], "would be overwritten"),
        (
            ["audit", "paper-growth", "short.csv", "--trace", "trace.csv"],
            "short.csv: the solution covers t = 0 to 1 s",
        ),
        (["audit", "paper-growth", "good.csv", "--column", "x1"], "expected STATE=NAME"),
        (["audit", "paper-stable", "good.csv"], "x2"),
    ],
)
def test_a_bad_command_line_leaves_nothing_behind(cli, arguments, message):
    Path("good.csv").write_text("t,x1\n0,1\n2,7\n")
    Path("short.csv").write_text("t,x1\n0,1\n1,2\n")
    outcome = cli(*arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert sorted(path.name for path in Path().iterdir()) == ["good.csv", "short.csv"]


@pytest.mark.parametrize(
    ("failure", "message"), [(RuntimeError, "internal error"), (MemoryError, "out of memory")]
)
def test_a_crash_is_unknown(cli, monkeypatch, failure, message):
    def crash(*arguments):
        raise failure

    monkeypatch.setattr("suspension_monitor.monitor.solution_proof.prove", crash)
    outcome = cli("run", "speed-bump", "--json", "--trace", "trace.csv")
    assert (outcome.code, outcome.out, list(Path().iterdir())) == (4, "", [])
    assert message in outcome.err


def test_long_work_shows_progress_on_standard_error(cli, monkeypatch):
    assert "Proving" not in cli("run", "paper-growth").err
    monkeypatch.setattr("suspension_monitor.cli.progress._QUIET_SECONDS", 0)
    outcome = cli("run", "paper-growth", "--json")
    assert "Proving: " in outcome.err
    assert strict(outcome.out)["status"] == "ok"
