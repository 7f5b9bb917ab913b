"""The exported guard decides as Python's does, here and on the other targets."""

import functools
import re
import shutil
import subprocess
import zipfile

import fmpy
import numpy as np
import pytest
from exported_guards import COLUMNS, DISCRETE, EMULATED, ExportedGuard, reasons_in, scenario_of
from fmpy.fmi2 import FMU2Slave
from fmpy.validation import validate_fmu

import suspension_monitor as sm
from suspension_monitor.bridges.native.export import export
from suspension_monitor.bridges.native.interface import STACK_BYTES
from suspension_monitor.bridges.native.reasons import REASONS
from suspension_monitor.loop.standalone import Action, Fault, Source

PROVED, SOURCE, ACTION, FAULTS = map(COLUMNS.index, ("proved", "source", "action", "faults"))
COMMAND = len(COLUMNS)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    @functools.cache
    def make(kind, target=None):
        return ExportedGuard(scenario_of(kind), tmp_path_factory.mktemp("guard"), target)

    return make


@pytest.mark.parametrize("kind", ["linear", "real", "half"])
def test_decisions_are_those_of_python(exported, kind):
    car = exported(kind)
    cycles = car.drive(400)
    rows, stack = car.replay(cycles)
    np.testing.assert_array_equal(rows[:, 1:], car.in_python(cycles))
    assert stack < 0.75 * STACK_BYTES
    assert {Source.CONTROLLER, Source.FILTER, Source.LAST_PROVED} <= set(rows[:, SOURCE])
    assert 40 < rows[:, PROVED].sum() < 390
    assert np.bitwise_or.reduce(rows[:, FAULTS].astype(int)) & Fault.MODEL_MISMATCH
    for cycle, reason, is_proved in zip(cycles, reasons_in(rows), rows[:, PROVED], strict=True):
        assert not cycle.reason or (reason, is_proved) == (cycle.reason, False)


def test_they_are_those_of_a_usual_guard_but_for_the_last_bits(exported):
    car = exported("linear")
    cycles = car.drive(400)
    rows = car.replay(cycles)[0]
    np.testing.assert_allclose(rows[:, 1:], car.in_python(cycles, sm.Guard(scenario_of("linear"))), rtol=1e-6)
    assert set(rows[:, ACTION]) == set(Action) and rows[:, COLUMNS.index("is_chance_proved")].any()


def test_a_frozen_sensor_is_a_fault(exported):
    car = exported("linear")
    cycles = car.drive(80, faulty=False)
    cycles[50:] = [cycle._replace(data=cycles[49].data) for cycle in cycles[50:]]
    rows = car.replay(cycles)[0]
    np.testing.assert_array_equal(rows[:, 1:], car.in_python(cycles))
    assert rows[-1, [PROVED, FAULTS]].tolist() == [0, Fault.SENSOR_FROZEN]


def test_data_that_is_left_out_is_not_taken_from_the_cycle_before(exported):
    car = exported("half")
    *cycles, last = car.drive(80, faulty=False)[:40]
    assert car.replay([*cycles, last])[0][-1, PROVED]
    both = last.data | {"state": np.zeros(car.lengths["state"])}
    for name, reason in [
        ("commands", "NULL_ARGUMENT"),
        ("plan_pitch_moment", "NULL_ARGUMENT"),
        ("readings", "NO_SENSOR"),
        (None, "NULL_ARGUMENT"),
    ]:
        data = {key: each for key, each in last.data.items() if key != name} if name else both
        rows = car.replay([*cycles, last._replace(data=data)])[0]
        assert (reasons_in(rows)[-1], rows[-1, PROVED], rows[-1, SOURCE]) == (reason, 0, Source.LAST_PROVED)


def test_calls_that_overfill_the_delay_hold_the_last_command(exported):
    car = exported("real")
    cycles = car.drive(80, faulty=False)
    hurried = [cycle._replace(t=0.4 + 0.001 * k) for k, cycle in enumerate(cycles[40:52])]
    rows = car.replay([*cycles[:40], *hurried, *cycles[52:]])[0]
    refused = np.flatnonzero(reasons_in(rows) == "TOO_OFTEN")
    assert len(refused) and refused.min() > 42 and refused.max() < 52 and not rows[refused, PROVED].any()
    assert (rows[refused - 1, COMMAND] == rows[refused, COMMAND:].T).all()


def holds_the_floating_point_state(car):
    cycles = car.drive(200)
    plain = car.replay(cycles)[0]
    np.testing.assert_array_equal(car.replay([cycle._replace(mode="trapping") for cycle in cycles])[0], plain)
    rows = car.replay([*cycles[:50], cycles[50]._replace(mode="upward")])[0]
    return plain[50, PROVED] and (reasons_in(rows)[50], rows[50, PROVED]) == ("ROUNDING_MODE", 0)


def test_another_rounding_mode_is_refused_and_traps_do_not_fire(exported):
    assert holds_the_floating_point_state(exported("linear"))


def example_works(car, library):
    lines = car.run(car.build(car.folder / "car_example.c", library)).stdout.decode().splitlines()
    return ["It is proved" in line for line in lines] == [True, True, False, True]


@pytest.mark.parametrize("kind", ["linear", "real", "half"])
def test_the_example_runs_and_nothing_is_allocated_or_global(exported, kind):
    car = exported(kind)
    assert example_works(car, "libcar_guard.a")
    symbols = subprocess.run(["nm", car.folder / "libcar_guard.a"], capture_output=True, text=True).stdout
    assert not re.search(r" [BbCc] | U (\w*alloc|free|numba|NRT|Py)", symbols)


@pytest.mark.parametrize("kind", ["linear", "real"])
@pytest.mark.parametrize("target", EMULATED)
def test_another_machine_decides_the_same(exported, target, kind):
    """Its libm is another, so the last bits may differ."""
    if not shutil.which(EMULATED[target][1]):
        pytest.skip(f"needs {EMULATED[target][1]}")
    car = exported(kind, target)
    cycles = car.drive(400 if kind == "linear" else 200)
    rows, stack = car.replay(cycles)
    expected = car.in_python(cycles)
    np.testing.assert_array_equal(rows[:, 1:DISCRETE], expected[:, : DISCRETE - 1])
    np.testing.assert_allclose(rows[:, 1:], expected, rtol=1e-6, atol=1e-12)
    assert stack < 0.75 * STACK_BYTES
    if kind == "linear":
        assert holds_the_floating_point_state(car)
        assert example_works(car, "car_guard.dll" if "windows" in target else "libcar_guard.a")


def test_several_targets_share_a_header_and_an_export_replaces_them(cli, tmp_path):
    for _ in range(2):
        assert (
            cli("export", "two-sensors", tmp_path, "--prefix", "car", "--target", "win64,aarch64").code == 0
        )
    assert {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.*")} == {
        *("car_guard.h", "car_example.c", "aarch64-linux/libcar_guard.a", "aarch64-linux/libcar_guard.so"),
        *(f"x86_64-windows/{name}" for name in ("libcar_guard.a", "car_guard.dll", "car_guard.def")),
    }


def test_one_fmu_serves_every_target_and_covers_its_own_step_of_delay(exported, tmp_path):
    car = exported("linear")
    path = tmp_path / "car.fmu"
    scenario = scenario_of("linear")
    scenario = scenario.replace(loop=scenario.loop.replace(fallback_damping=2500))  # not what acts at first
    frozen = export(scenario, path, prefix="car", targets=["linux", *EMULATED]).interface.frozen
    assert validate_fmu(str(path)) == [] and frozen.loop.delay == 0.01
    with zipfile.ZipFile(path) as archive:
        files = {name.partition("/")[2]: archive.read(name) for name in archive.namelist() if "/" in name}
    assert files["win64/car_guard.dll"].startswith(b"MZ") and b"fmi2DoStep" in files["win64/car_guard.dll"]
    assert [files[f"{name}/car_guard.so"][18] for name in ("linux64", "aarch64-linux")] == [
        62,
        183,
    ]  # ELF's machines

    about = fmpy.read_model_description(path)
    at = {each.name: each.valueReference for each in about.modelVariables}
    fmu = FMU2Slave(
        guid=about.guid, unzipDirectory=fmpy.extract(path, tmp_path / "fmu"), modelIdentifier="car_guard"
    )
    fmu.instantiate()
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()

    def outputs():
        integers = fmu.getInteger([at[name] for name in COLUMNS[:DISCRETE]])
        return integers + fmu.getReal([at[name] for name in ("chance", "trusted_horizon", "applied.damping")])

    assert outputs()[PROVED:] == [0, 0, 0, 0, 0, 0, 1, 0, 1500]
    cycles = car.drive(100, faulty=False)
    for cycle, expected in zip(cycles, car.in_python(cycles, frozen.guard), strict=True):
        names = "t", "speed", "reading.travel", "reading.body_acceleration", "command.damping"
        fmu.setReal(
            [at[name] for name in names], [*cycle[:2], *cycle.data["readings"], *cycle.data["commands"]]
        )
        fmu.doStep(cycle.t, 0.01)
        assert outputs()[1:] == expected[:COMMAND].tolist()
    # Old data, data of the future, and a step of another length. Each costs the cycles of one delay too.
    now = 1.0
    for age, step in [(0.01, 0.01), (-0.002, 0.01), (0, 0.02), (0, 0.002)]:
        reasons = []
        for own_age, own_step in [(age, step), (0, 0.01), (0, 0.01)]:
            fmu.setReal(
                [at["t"], at["reading.travel"], at["reading.body_acceleration"]],
                [now - own_age, 1e-4 * now, 0.01 * now],
            )
            fmu.doStep(now, own_step)
            now += own_step
            reasons.append(list(REASONS)[outputs()[0]])
        assert reasons[0] == "STALE" and reasons[1] in ("UNTIMED", "NOT_TRIED") and reasons[2] != "UNTIMED"
    fmu.freeInstance()
