import subprocess

import fmpy
import numpy as np
import pytest
import real_car
from fmpy.validation import validate_fmu

import suspension_monitor as sm
from suspension_monitor.bridges.native.c_text import default_prefix, identifiers
from suspension_monitor.bridges.native.export import export
from suspension_monitor.bridges.native.plans import planned_inputs

SEDAN = 't_span = [0, 1]\nmodel = "sedan"\n'
ODD_TEXT = r"ends */ #error /* <b> & \"it\" ??/ @steps@ prefix_x \u0001 \n ü \\"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_long_work(monkeypatch):
    monkeypatch.setattr("suspension_monitor.bridges.native.export.FrozenMonitor", None)


def refusal(outcome):
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1), outcome.err
    return outcome.err


def test_a_folder_needs_no_flags_and_the_printed_command_works(cli, tmp_path):
    outcome = cli("export", "speed-bump", "new folder/c")
    assert outcome.code == 0
    assert {path.name for path in (tmp_path / "new folder/c").iterdir()} == {
        "speed_bump_monitor.h",
        "speed_bump_example.c",
        "libspeed_bump_monitor.a",
        "libspeed_bump_monitor.so",
    }
    header = (tmp_path / "new folder/c/speed_bump_monitor.h").read_text()
    for words in ("50 steps of 0.01 s", "road: 51 values in m, joined linearly", "force: always 0 N"):
        assert words in outcome.out and words in header
    ran = subprocess.run(outcome.out.splitlines()[-1], shell=True, capture_output=True, text=True, check=True)
    assert ran.stdout.startswith("t = 0 s: ok, trusted for 0.5 s")


def test_an_fmu_needs_no_flags_and_replaces_an_earlier_one(cli):
    assert cli("export", "speed-bump", "car.fmu", "--steps", 3).code == 0
    assert cli("export", "speed-bump", "car.fmu").code == 0
    assert validate_fmu("car.fmu") == []
    assert "plan.road[51]" in [each.name for each in fmpy.read_model_description("car.fmu").modelVariables]


def test_the_horizon_comes_from_the_loop_and_flags_override_it(cli, tmp_path):
    (tmp_path / "car.toml").write_text(SEDAN + "[loop]\nstep = 0.02\nsteps = 7")
    assert "7 steps of 0.02 s" in cli("export", "car.toml", ".").out
    outcome = cli("export", "car.toml", ".", "--steps", 4, "--plan", "force", "--plan", "road")
    assert "force: 4 values in N" in outcome.out and "damping: always 1500 N s/m" in outcome.out
    assert "#define CAR_STEPS 4\n" in (tmp_path / "car_monitor.h").read_text()


def test_default_plans_are_what_a_loop_passes():
    linear = real_car.scenario(inputs={"damping": 1500})
    general = sm.LinearModel(A=[[-1]], B=[[1, 1]], inputs=["u", "w"])
    for scenario, plans in [
        (linear, "damping road"),
        (real_car.scenario(), "road"),
        (real_car.scenario(inputs={"damping": real_car.MAP, "setting": 1}), "setting road"),
        (real_car.scenario(inputs={"force": 0}), "road force"),
        (linear.replace(loop=sm.Loop(max_force=500)), "damping road force"),
        (sm.Scenario(t_span=(0, 1), model=general, inputs={"u": 0, "w": 0}), "u w"),
    ]:
        assert planned_inputs(scenario, ()) == plans.split()
    whole = sm.load_scenario("braking-dive")
    assert {"pitch_moment", "roll_moment"} & set(planned_inputs(whole, ())) == {"pitch_moment"}
    assert planned_inputs(whole, ["road_front"]) == ["road_front_left", "road_front_right"]


def test_a_guard_asks_for_no_force_that_only_has_a_width(cli, tmp_path):
    (tmp_path / "car.toml").write_text(SEDAN + 'uncertainty = { body_force = 5 }\n[loop]\nroughness = "B"')
    assert "body_force: always 0 N" in cli("export", "car.toml", "c").out
    assert "body_force: 50 values" in cli("export", "car.toml", "c", "--plan", "body_force").out


def test_a_table_stays_unless_a_rate_is_asked_for(cli):
    assert "damping: the damper's table" in cli("export", "pothole-real", "c", "--steps", 5).out
    assert (
        "REPLACES the damper's table"
        in cli("export", "pothole-real", "c", "--steps", 5, "--plan", "damping").out
    )


def test_users_text_stays_text(cli, tmp_path):
    (tmp_path / "4x4 ü*.toml").write_text(
        f'description = "{ODD_TEXT}"\nt_span = [0, 1]\n[model]\nkind = "linear"\nstates = ["x", "X"]\n'
        'A = [[-1, 0], [0, -1]]\nB = [[1, 0], [0, 1]]\ninputs = ["int", "NULL"]\n'
        "[inputs]\nint = 0\nNULL = 1\n"
        '[[limits]]\nsignal = "x"\nmax = 1\n[[limits]]\nsignal = "x"\nmax = 2\n',
        encoding="utf-8",
    )
    assert cli("export", "4x4 ü*.toml", "c").code == cli("export", "4x4 ü*.toml", "c.fmu").code == 0
    sources = "c/car_4x4_u_example.c", "c/libcar_4x4_u_monitor.a"
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", *sources, "-lm"], check=True)
    assert "@steps@ prefix_x" in (tmp_path / "c/car_4x4_u_monitor.h").read_text(encoding="utf-8")
    assert validate_fmu("c.fmu") == []
    assert '<b> & "it"' in fmpy.read_model_description("c.fmu").description


def test_names_become_distinct_identifiers():
    assert identifiers(["a b", "A_b", "a-b", "2nd", "θ", "φ"]) == [
        "a_b",
        "A_b_2",
        "a_b_3",
        "x2nd",
        "x",
        "x_2",
    ]
    assert [default_prefix(name) for name in ("My-Car", "320i", "车")] == ["my_car", "car_320i", "car"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--prefix", "my-car"], "--prefix: expected a letter"),
        (["--prefix", ""], "--prefix: expected a letter"),
        (["--plan", "raod"], "Did you mean 'road'?"),
        (["--plan", "setting"], "only a damper's map has a setting"),
        (["--target", "aarch64-linx"], "Did you mean 'aarch64-linux'?"),
        (["--step", "0"], "--step: "),
        (["--steps", "0"], "--steps: "),
    ],
)
def test_bad_flags_are_refused_and_nothing_is_written(cli, tmp_path, flags, words):
    assert words in refusal(cli("export", "speed-bump", "c", *flags))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("[loop]\ndelay = 0.02", "loop.delay: only the guard"),
        ('[loop]\nroughness = "B"\n[inputs]\nforce = "t"', "inputs.force: changes with time"),
        ("[input_errors]\nroad = 0.001", "input_errors: is for"),
    ],
)
def test_what_the_library_cannot_honour_is_refused(cli, tmp_path, more, words):
    (tmp_path / "car.toml").write_text(SEDAN + more)
    assert words in refusal(cli("export", "car.toml", "c"))


def test_a_python_function_is_refused_unless_a_plan_takes_its_place(tmp_path):
    scenario = real_car.scenario(inputs={"damping": 1500, "road": lambda t: 0.01 * np.sin(t)})
    with pytest.raises(sm.InputError, match="holds a Python function"):
        export(scenario, tmp_path, plans=["damping"])
    assert all(path.exists() for path in export(scenario, tmp_path).paths)


@pytest.mark.usefixtures("no_long_work")
@pytest.mark.parametrize(
    ("variable", "value", "words"),
    [
        ("PATH", "", "export needs a C compiler, and found none"),
        ("CC", "no-such-compiler", "CC: there is no C compiler 'no-such-compiler'"),
        ("CC", "false", "Set CC to one that works"),
        ("AR", "false", "Set AR to one that works"),
    ],
)
def test_missing_tools_are_named_first(cli, monkeypatch, variable, value, words):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setattr("suspension_monitor.bridges.native.toolchain.find_spec", lambda name: None)
    monkeypatch.setenv(variable, value)
    assert words in refusal(cli("export", "speed-bump", "c"))
    assert "needs an extra" in refusal(cli("export", "speed-bump", "c", "--target", "win64"))


@pytest.mark.usefixtures("no_long_work")
def test_a_machine_with_no_export_of_its_own_must_name_a_target(cli, monkeypatch):
    monkeypatch.setattr("platform.system", lambda: "Darwin")
    assert "--target: is needed, as there is no export for Darwin" in refusal(
        cli("export", "speed-bump", "c")
    )


@pytest.mark.usefixtures("no_long_work")
@pytest.mark.parametrize(
    ("mine", "target", "words"),
    [
        ("speed_bump_monitor.h", ".", "was not written by export"),
        ("car.fmu", "car.fmu", "was not written by export"),
        ("notes.txt", "notes.txt", "notes.txt: is not a folder"),
        ("notes.txt", "notes.txt/c/car.fmu", "notes.txt: is not a folder"),
    ],
)
def test_other_files_are_never_overwritten(cli, tmp_path, mine, target, words):
    (tmp_path / mine).write_text("mine")
    assert words in refusal(cli("export", "speed-bump", target))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_build_that_fails_leaves_the_last_export(cli, tmp_path, monkeypatch):
    assert cli("export", "speed-bump", "c", "--steps", 5).code == 0
    before = {path: path.read_bytes() for path in (tmp_path / "c").iterdir()}
    (tmp_path / "ar.sh").write_text('case "$2" in trial.a) exec ar "$@";; esac; echo disk full >&2; exit 1')
    monkeypatch.setenv("AR", f"sh '{tmp_path / 'ar.sh'}'")
    outcome = cli("export", "speed-bump", "c")
    assert outcome.code == 2 and "failed (disk full)" in outcome.err
    assert {path: path.read_bytes() for path in (tmp_path / "c").iterdir()} == before
