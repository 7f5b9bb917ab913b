"""Bad input gets one short message that names the file, the place, the cause and a remedy."""

import subprocess
import sys
from pathlib import Path

import pytest

SEDAN = 't_span = [0, 1]\nmodel = "sedan"\n'
INPUTS, SOLVER, LIMIT = SEDAN + "[inputs]\n", SEDAN + "[solver]\n", SEDAN + '[[limits]]\nsignal = "travel"\n'
LINEAR = 't_span = [0, 1]\n[model]\nkind = "linear"\n'
ONE_STATE = LINEAR + "A = [[-1]]\n"
MODEL = """kind = "quarter-car"
sprung_mass = 300
unsprung_mass = 40
spring_stiffness = 2e4
tyre_stiffness = 2e5
"""
CAR = "t_span = [0, 1]\n[model]\n" + MODEL

REFUSALS = [
    ("", ": t_span: is missing"),
    ("t_span = [1, 0]\nmodel = 'sedan'", "line 1: t_span: time must run forwards"),
    ("t_span = [0, inf]\nmodel = 'sedan'", "line 1: t_span[2]: expected a finite number"),
    ("t_span = [0, 1e16]\nmodel = 'sedan'", "line 1: t_span: must lie within 1e+15 s"),
    ("t_span = 10\nmodel = 'sedan'", "line 1: t_span: expected a list"),
    ("model = 'sedan'\n[inputs]\nt_span = [0, 1]", "line 3: inputs.t_span: unknown key here. Move it above"),
    (LIMIT + "max = 1\nx0 = [0]", "line 6: limits[1].x0: unknown key here. Move it above"),
    (SEDAN + "road = 0", "line 3: road: unknown key here. Put it under [inputs]"),
    (SEDAN + "tspan = 1", "line 3: tspan: unknown key. Did you mean 't_span'?"),
    (SEDAN + '"\\u001b[31m\\n" = 1', "\\x1b[31m\\n: unknown key"),
    (SEDAN + "z" * 100_000 + " = 1", "zzz: unknown key"),
    (
        SEDAN + "format_version = 2\nnovelty = 1",
        "line 3: format_version: this release reads version 1, not 2. Upgrade",
    ),
    (SEDAN + "format_version = true", "line 3: format_version: this release reads version 1"),
    (SEDAN + "description = 1", "line 3: description: expected text in quotes"),
    (SEDAN + "x0 = [0, 0]", "line 3: x0: has 2 values, but the model has 4 states"),
    (SEDAN + "x0 = [0, nan, 0, 0]", "line 3: x0[2]: expected a finite number"),
    (SEDAN + "x0 = [0, true, 0, 0]", "line 3: x0[2]: expected a number"),
    (SEDAN + "model = 'bus'", "Give each key once"),
    (SEDAN + "x0 = " + "[" * 5000, "nested more than 20 levels"),
    (SEDAN + "[[a]]\n" * 50_000, "more than 50,000 keys and tables"),
    (SEDAN + "a." * 30 + "a = 1", "nested more than 20 levels"),
    (CAR + "damping = 0x" + "f" * 5000, "line 8: a number has more than 1000 digits"),
    (CAR + "damping = 2*pi", "Put expressions and units in quotes"),
    (
        "t_span = [0, 1]\nmodel = 'sedna'",
        "line 2: model: 'sedna' is neither a file nor one of the bundled models. Did",
    ),
    ("t_span = [0, 1]\nmodel = 'car.toml'", "line 2: model: no such file: car.toml"),
    ("t_span = [0, 1]\nmodel = 'case.toml'", "is a scenario, not a model"),
    ("t_span = [0, 1]\nmodel = { file = 'car.toml' }", "line 2: model: expected a [model] table, or a name"),
    (CAR.replace("kind", "knd"), "line 3: model.knd: unknown key. Did you mean 'kind'?"),
    (
        CAR.replace("quarter-car", "quarter_car"),
        "line 3: model.kind: 'quarter_car' is not known. Did you mean",
    ),
    (CAR.replace("300", "-300"), "line 4: model.sprung_mass: must be greater than 0, got -300"),
    (CAR.replace("300", "'300 N'"), "line 4: model.sprung_mass: '300 N' is a force"),
    (CAR.replace("300", "1e-300"), "line 4: model.sprung_mass: 1e-300 is outside the range"),
    (
        CAR.replace("tyre", "tire"),
        "line 7: model.tire_stiffness: unknown key. Did you mean 'tyre_stiffness'?",
    ),
    (CAR, "inputs.damping: is missing"),
    (CAR + "damping = -1", "line 8: model.damping: cannot be negative"),
    (INPUTS + "raod = 0", "line 4: inputs.raod: the model has no such input. Did you mean 'road'?"),
    (INPUTS + "road = 'sine(t)'", "line 4: inputs.road: unknown function 'sine'"),
    (INPUTS + "road = '1/(t - 1/3)'", "line 4: inputs.road: has no finite value near t = 0.333333333 s"),
    (INPUTS + "road = 'log(0.5 - t)'", "line 4: inputs.road: has no finite value near t = 0.5 s"),
    (INPUTS + "road = 1979-05-27", "line 4: inputs.road: expected a number, an expression"),
    (
        INPUTS + "road = { t = [0, 0.5], value = [0, 1] }",
        "line 4: inputs.road: the table covers t = 0 to 0.5 s",
    ),
    (INPUTS + "road = { t = [1, 0], value = [0, 1] }", "line 4: inputs.road.t[2]: times must increase"),
    (
        INPUTS + "road = { t = [0, 1], values = [0, 1] }",
        "inputs.road.values: unknown key. Did you mean 'value'?",
    ),
    (INPUTS + "road = { kind = 'sine', amplitud = 1 }", "inputs.road.amplitud: unknown key. Did you mean"),
    (INPUTS + "road = { kind = 'damper' }", "line 4: inputs.road: a damper's table can only be the damping"),
    (INPUTS + "road = { file = 'absent.csv' }", "line 4: inputs.road.file: no such file: absent.csv"),
    (INPUTS + "road = { kind = 'iso8608', road_class = 'C', speed = 1e9 }", "more than 20,000,000 points"),
    (SOLVER + "method = 'rk45'", "line 4: solver.method: 'rk45' is not known. Did you mean 'RK45'?"),
    (SOLVER + "rtoll = 1e-6", "line 4: solver.rtoll: unknown key. Did you mean 'rtol'?"),
    (SOLVER + "rtol = 0", "line 4: solver.rtol: must be at least 2.3e-14"),
    (SOLVER + "atol = 0", "line 4: solver.atol: must be greater than 0"),
    (SOLVER + "step = 0.1", "line 4: solver.step: RK45 chooses its own steps"),
    (SOLVER + "method = 'euler'", "line 3: solver.step: is missing"),
    (SOLVER + "method = 'euler'\nstep = 0.1\nrtol = 1", "line 6: solver.rtol: euler takes a fixed step"),
    (SOLVER + "method = 'euler'\nstep = 1e-9", "line 5: solver.step: is too small"),
    (SEDAN + "[limits]\nsignal = 'travel'", "line 3: limits: needs double brackets"),
    (LIMIT, "line 3: limits[1]: sets no limit"),
    (LIMIT + "min = 1\nmax = 0", "line 5: limits[1].min: must be below max"),
    (LIMIT + "max = 1\nwarn_at = 80", "line 6: limits[1].warn_at: must be at most 1"),
    (
        LIMIT + "max = 1\n[[limits]]\nsignal = 'travle'\nmax = 1",
        "line 7: limits[2].signal: the model has no signal",
    ),
    (
        LIMIT + "max = 1\n[[limits]]\nsignal = 'travel'\nmx = 1",
        "line 8: limits[2].mx: unknown key. Did you mean 'max'?",
    ),
    (SEDAN + "[[limits]]\nsignal = 'travel'\nmax = 1\n" * 5001, "limits: the limit is 5,000"),
    (SEDAN + "[uncertainty]\nroad = -1", "line 4: uncertainty.road: a half-width cannot be negative"),
    (LINEAR + "A = [[1, 2], [3]]", "line 4: model.A[2]: needs one entry for each state: 2, not 1"),
    (LINEAR + "A = [1]", "line 4: model.A[1]: expected a list"),
    (LINEAR + "A = [[nan]]", "line 4: model.A[1][1]: expected a finite number"),
    (LINEAR + "A = [['log(t)']]", "line 4: model.A[1][1]: has no finite value near t = 0 s"),
    (LINEAR + "A = [[{ kind = 'step' }]]", "line 4: model.A[1][1]: a named road cannot stand in a matrix"),
    (LINEAR + "A = [" + "[1]," * 1001 + "]", "line 4: model.A: the limits are 1000 states"),
    (ONE_STATE + "q = [1, 2]", "line 5: model.q: needs one entry for each state"),
    (ONE_STATE + "B = [[1]]", "line 5: model.B: B and inputs go together"),
    (ONE_STATE + "B = [[1]]\ninputs = ['u']\n[inputs]\nu = 'x'", "line 8: inputs.u: unknown name 'x'"),
    (ONE_STATE + "states = ['a', 'b']", "line 5: model.states: names 2 states"),
    (ONE_STATE + 'states = ["a\\nb"]', "line 5: model.states: 'a\\nb' is not a usable name"),
    (ONE_STATE + "outputs = { x1 = [1] }", "line 5: model.outputs: 'x1' is used twice"),
]


@pytest.fixture
def refusal(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text):
        Path("case.toml").write_text(text)
        outcome = cli("run", "case.toml", "--json")
        assert (outcome.code, outcome.out) == (2, "")
        (line,) = [line for line in outcome.err.splitlines() if "ompil" not in line]
        assert len(line) < 400
        assert line.isprintable()
        return line

    return run


@pytest.mark.parametrize(("text", "message"), REFUSALS, ids=[message for _, message in REFUSALS])
def test_a_bad_scenario(refusal, text, message):
    line = refusal(text)
    assert line.startswith("error: case.toml")
    assert message in line


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MODEL.replace("300", "-300"), ", line 2: sprung_mass: must be greater than 0"),
        ("[model]\n" + MODEL + "dampng = 1", ", line 7: dampng: unknown key. Did you mean 'damping'?"),
        (MODEL + "damping = '1/t'", ", line 6: damping: has no finite value"),
        (MODEL + "damping = { file = 'absent.csv' }", ", line 6: damping.file: no such file"),
        ("format_version = 2\n" + MODEL, ": format_version: this release reads version 1"),
        ("", ": kind: is missing"),
        ("kind =", ": is not valid TOML"),
        ("\0\1\2", ": is not a text file"),
    ],
)
def test_a_bad_model_file_is_named_itself(refusal, text, message):
    Path("car.toml").write_text(text)
    assert refusal("t_span = [0, 1]\nmodel = 'car.toml'").startswith(f"error: car.toml{message}")


def test_the_root_of_a_negative_number_is_never_ok(cli, tmp_path):
    (tmp_path / "case.toml").write_text(INPUTS + "road = 'sqrt(0.5 - t)'")
    assert cli("run", tmp_path / "case.toml").code in (2, 4)


def test_a_file_past_the_size_limit(refusal):
    assert "the limit is 16 MB" in refusal(SEDAN + "#" * 16_000_000)


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_files_that_would_exhaust_the_parser_are_refused_under_a_memory_cap(tmp_path):
    for k, text in enumerate(
        ["a." * 200_000 + "a = 1", "'a' . " * 200_000 + "a = 1", "a = 0." + "1" * 15_000_000]
    ):
        (tmp_path / f"{k}.toml").write_text(text)
    script = """
import os, pathlib, resource
from suspension_monitor import InputError, load_scenario
used = int(pathlib.Path("/proc/self/statm").read_text().split()[0]) * os.sysconf("SC_PAGESIZE")
resource.setrlimit(resource.RLIMIT_AS, (used + 200_000_000,) * 2)
for k in range(3):
    try:
        load_scenario(f"{k}.toml")
    except InputError as error:
        print(error)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert (done.stdout.count("levels deep"), done.stdout.count("digits")) == (2, 1)
