import json
import math

import pytest

EULER = """import numpy as np
def slope({parameters}):
    return np.array({slope})
times, states = np.linspace(0, 2, 201), np.zeros((201, 2))
states[0, 0] = 1
gain = 9
for k in range(200):
    {inside}
    states[k + 1] = states[k] + 0.01 * np.array([states[k, 1], -9 * states[k, 0]])
p, v, turned = list(states[:, 0]), states[:, 1], states.T
"""
ERROR = max(abs(((1 + 0.03j) ** k).real - math.cos(0.03 * k)) for k in range(201))


@pytest.fixture
def audited(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*flags, parameters="t, x", slope="[x[1], -gain * x[0]]", inside="pass"):
        (tmp_path / "euler.py").write_text(EULER.format(parameters=parameters, slope=slope, inside=inside))
        return cli("audit-script", "euler.py", *flags)

    return run


def bound_of(outcome):
    return json.loads(outcome.out)["audits"][0]["signals"]["x1"]["max_error_bound_at_samples"]


@pytest.mark.parametrize(
    ("samples", "script"),
    [
        ("times,states", {}),
        ("times,turned", {"parameters": "x, t"}),
        ("times,states", {"parameters": "T, t", "slope": "[T[1], -9 * T[0]]"}),
        ("times, p, v", {"parameters": "x"}),
        ("times,p,v", {"parameters": "t, a, b", "slope": "[b, -9 * a]"}),
    ],
)
def test_any_usual_layout_is_audited(audited, samples, script):
    outcome = audited("--samples", samples, "--function", "slope", "--json", **script)
    assert (outcome.code, bound_of(outcome)) == (0, pytest.approx(ERROR, rel=1e-3))


def test_a_scenario_may_stand_for_the_function(audited, tmp_path):
    (tmp_path / "model.toml").write_text(
        't_span = [0, 2]\nx0 = [1, 0]\n[model]\nkind = "linear"\nA = [[0, 1], [-9, 0]]'
    )
    outcome = audited(
        "--samples", "times,states", "--scenario", "model.toml", "--max-error", "0.01", "--json"
    )
    assert (outcome.code, bound_of(outcome)) == (3, pytest.approx(ERROR, rel=1e-3))


def test_the_flags_are_suggested_with_the_scripts_own_names(audited):
    outcome = audited()
    assert outcome.code == 4 and "--samples times,states --function slope" in outcome.out


def test_a_default_counts_only_if_the_script_leaves_it(audited):
    flags = "--samples", "times,states", "--function", "slope"
    timed = audited(*flags, "--equations", parameters="x, t=0", slope="[x[1], t]")
    assert "x2' = t" in timed.out
    passed = audited(*flags, parameters="t, x, gain=1", inside="slope(0, states[k], 9)")
    assert passed.code == 4 and "more than the time and the state" in passed.out


def test_a_command_that_an_outer_loop_holds_is_noticed(cli, tmp_path):
    script = (
        "t, x = [0], [1]\ndef f(t, x):\n return u - x\nfor _ in range(3):\n u = -x[-1]\n for _ in range(3):\n"
    )
    (tmp_path / "held.py").write_text(
        script + "  x.append(x[-1] + 0.1 * f(0, x[-1]))\n  t.append(t[-1] + 0.1)\n"
    )
    outcome = cli("audit-script", str(tmp_path / "held.py"), "--samples", "t,x", "--function", "f")
    assert outcome.code == 4 and "reads u" in outcome.out


def test_a_function_that_the_loop_changes_is_not_the_model(audited):
    outcome = audited("--samples", "times,states", "--function", "slope", inside="gain = 9 + k")
    assert outcome.code == 4 and "reads gain, which the loop changes" in outcome.out


@pytest.mark.parametrize(
    ("flags", "script", "words"),
    [
        ("--samples times,state --function slope", {}, "Did you mean 'states'"),
        ("--samples states,times --function slope", {}, "Name the times first"),
        ("--samples times,gain --function slope", {}, "no list or array"),
        ("--samples times,states --function gain", {}, "is no function"),
        ("--samples times,states", {}, "Give either"),
        ("--function slope", {}, "as in --samples t,x"),
        ("--samples times,states --function slope", {"parameters": "a, x"}, "call it t"),
        ("--samples times,states --function slope", {"parameters": "t, x, u"}, "Add a function of (t, x)"),
    ],
)
def test_wrong_flags_get_one_message(audited, flags, script, words):
    outcome = audited(*flags.split(), **script)
    assert outcome.code == 2 and words in " ".join(outcome.err.split())
