import json
import os
import subprocess
import sys

import pytest

SOLVE = "from scipy.integrate import solve_ivp as solve\nsolve(lambda t, x: -x, (0, 1), [1.0])\n"
JUMPS = "import numpy as np\nsolve(lambda t, x: 2 - np.sign(x), (0, 1), [1.0])\n"


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text, name="car.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return name

    return write


def in_own_process(*arguments):
    command = [sys.executable, "-P", "-c", "from suspension_monitor.cli import main; main()", "audit-script"]
    return subprocess.run([*command, *arguments], capture_output=True, text=True, timeout=300)


def test_a_line_for_each_call(cli, script):
    outcome = cli("audit-script", script(SOLVE + JUMPS + "print('done')"))
    own, first, second, verdict = outcome.out.splitlines()
    assert (outcome.code, own, verdict) == (4, "done", "unknown: 2 solves: 1 unknown, 1 ok.")
    assert first.startswith("ok       car.py:2 scipy.integrate.solve_ivp: error at most")
    assert second.startswith("unknown  car.py:4 ") and "np.sign(x)" in second


def test_json_has_the_same_keys_with_and_without_a_proof(cli, script):
    outcome = cli("audit-script", script(SOLVE + JUMPS + "print('done')"), "--json")
    document = json.loads(outcome.out)
    proved, refused = document["audits"]
    assert (document["format_version"], document["status"], outcome.err) == (1, "unknown", "done\n")
    assert set(proved) == set(refused) and (proved["line"], refused["line"]) == (2, 4)
    assert 0 < proved["signals"]["x1"]["max_error_bound_at_samples"] < 1e-3


@pytest.mark.parametrize(
    ("limits", "code"),
    [
        (["1"], 0),
        (["1e-9"], 3),
        (["1e-9", "x1=1"], 0),
        (["x9=1"], 4),
        (["0"], 2),
        (["x1=a"], 2),
        (["1", "2"], 2),
    ],
)
def test_limits(cli, script, limits, code):
    assert cli("audit-script", script(SOLVE), *(f"--max-error={limit}" for limit in limits)).code == code


@pytest.mark.parametrize(
    ("ending", "code", "said"),
    [
        ("raise SystemExit", 0, "ok:"),
        ("raise SystemExit(0)", 0, "ok:"),
        ("raise SystemExit(3)", 4, "exit code 3"),
        ("raise SystemExit('no road')", 4, "no road"),
        ("raise KeyboardInterrupt", 4, "KeyboardInterrupt at car.py:3"),
        ("solve(lambda t, x: 1 / 0, (0, 1), [1.0])", 4, "ZeroDivisionError at car.py:3"),
    ],
)
def test_endings(cli, script, ending, code, said):
    outcome = cli("audit-script", script(SOLVE + ending))
    assert outcome.code == code and said in outcome.out + outcome.err
    assert "ok       car.py:2" in outcome.out and "bridges" not in outcome.err


def test_a_script_without_a_solve_is_unknown(cli, script):
    assert cli("audit-script", script("pass")).code == 4


def test_what_cannot_be_run_is_bad_input(cli, script):
    for name, cause in ("gone.py", "cannot be read"), (script("\nx = ("), "line 2"), (".", "cannot be read"):
        outcome = cli("audit-script", name)
        assert outcome.code == 2 and cause in outcome.err and "Traceback" not in outcome.err


def test_the_script_sees_what_python_would_show_it(cli, script):
    script("RATE = 2", "model/parts_of_the_car.py")
    name = script(
        f"{SOLVE}import atexit, os, sys, threading, parts_of_the_car, __main__\n"
        "print(__name__, __file__, sys.argv, sys.path[0], __main__.solve is solve)\n"
        "atexit.register(print, 'last')\n"
        "threading.Timer(0.05, print, ['late']).start()\n"
        "os.chdir('model')\n",
        "model/car.py",
    )
    before = list(sys.argv), list(sys.path), sys.modules["__main__"], os.getcwd()
    outcome = cli("audit-script", name, "--", "--json", "a b")
    plain = subprocess.run(
        [sys.executable, name, "--json", "a b"], capture_output=True, text=True, check=True
    )
    assert outcome.code == 0 and outcome.out.startswith(plain.stdout)
    assert (sys.argv, sys.path, sys.modules["__main__"], os.getcwd()) == before


def test_libraries_are_met_when_imported_and_no_window_opens(script):
    script("GAIN = 1", "control.py")
    name = script(
        "import io, os, sys\n"
        "assert not {'scipy.integrate', 'scipy.signal', 'control', 'matplotlib'} & set(sys.modules)\n"
        "sys.stdout = io.TextIOWrapper(sys.stdout.buffer, encoding='utf-8')\n"
        f"import control\n{SOLVE}"
        "assert not {'scipy.signal', 'matplotlib'} & set(sys.modules)\n"
        "os.write(1, b'from below Python')\n"
        "import matplotlib\nmatplotlib.use('TkAgg')\nimport matplotlib.pyplot as plt\n"
        "plt.plot([1, 2])\nplt.savefig('own.png')\nplt.pause(1000)\nplt.show(block=True)\n"
    )
    done = in_own_process(name, "--json")
    assert done.returncode == 0, done.stderr
    assert len(json.loads(done.stdout)["audits"]) == 1
    assert "from below Python" in done.stderr and os.path.exists("own.png")


@pytest.mark.parametrize("text", [SOLVE + JUMPS, "pass"])
def test_report(cli, script, tmp_path, text):
    assert cli("audit-script", script(text, "a<b>.py"), "--report", "audit.html").code == 4
    page = (tmp_path / "audit.html").read_text(encoding="utf-8")
    assert "a&lt;b&gt;.py" in page and "a<b>" not in page and str(tmp_path) not in page
    assert ("np.sign(x)" if "sign" in text else "no solve was made") in page


def test_a_backward_solve_is_told_in_the_scripts_own_time(cli, script):
    name = script(SOLVE.replace("(0, 1)", "(5, 2)"))
    (audit,) = json.loads(cli("audit-script", name, "--max-error", "1e-3", "--json").out)["audits"]
    assert (audit["t_span"], audit["proved_until"]) == ([5, 2], 2)
    crossed = audit["limits"][0]["time"]
    assert 2 < crossed < 5 and audit["warnings"][0]["time"] == crossed
    line = cli("audit-script", name, "--max-error", "1e-3").out
    assert crossed <= float(line.split("at t = ")[1].split()[0]) <= crossed + 1e-4


def test_an_animation_that_is_shown_gives_no_warning(script):
    shown = (
        "import matplotlib.pyplot as plt\nfrom matplotlib.animation import FuncAnimation\n"
        "film = FuncAnimation(plt.figure(), print, frames=2)\nplt.show()\ndel film\nplt.close()\n"
        "import gc\ngc.collect()\n"
    )
    assert "Animation" not in in_own_process(script(shown)).stderr
    assert "Animation" in in_own_process(script(shown.replace("plt.show()", ""))).stderr


def test_equations_stand_under_each_solve_that_has_a_model(cli, script):
    name = script(SOLVE + JUMPS)
    _, equation, refused, _ = cli("audit-script", name, "--equations").out.splitlines()
    assert equation == "         x1' = -x1" and refused.startswith("unknown")
    audits = json.loads(cli("audit-script", name, "--equations", "--json").out)["audits"]
    assert [audit["equations"] for audit in audits] == [["x1' = -x1"], []]
