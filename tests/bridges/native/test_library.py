"""The C library says what Python says, bit for bit, and asks nothing of the program around it."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from diverging import bouncing

import suspension_monitor as sm
from suspension_monitor.bridges.native import interface, machine_code
from suspension_monitor.bridges.native.memory import Block
from suspension_monitor.bridges.native.reasons import OF_STOP, REASONS
from suspension_monitor.estimation.arithmetic.arena import LINE, new_arena
from suspension_monitor.estimation.flow.stops import Stop

UNKNOWN, CRITICAL, WARNING, OK = range(4)
CODES = {name: code for code, name in enumerate(REASONS)}
NAMES = np.array(list(REASONS))


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def compared(car, cycles):
    """The statuses and reasons from C, once all else has been found equal to Python's."""
    rows, stack = car.replay(cycles)
    np.testing.assert_array_equal(np.delete(rows, 1, axis=1), car.in_python(cycles))
    assert int(stack) < interface.STACK_BYTES * 0.75  # the rest is for another libm
    return rows[:, 0], NAMES[rows[:, 1].astype(int)]


@pytest.mark.parametrize(
    ("kind", "count"), [("nominal", 2000), ("uncertain", 1000), ("real", 600), ("uncertain real", 150)]
)
def test_verdicts_are_those_of_python(library, kind, count):
    cycles = library(kind).cycles(count)
    statuses, reasons = compared(library(kind), cycles)
    assert set(statuses) == {UNKNOWN, CRITICAL, WARNING, OK}
    assert set(reasons[statuses >= WARNING]) == {"NONE"}
    assert "INTERNAL" not in reasons
    for cycle, status, reason in zip(cycles, statuses, reasons, strict=True):
        assert not cycle.reason or (status, reason) == (UNKNOWN, cycle.reason)
    assert "real" not in kind or {"OUTSIDE_MAP", "BAD_LAG", "PAST_TABLE"} <= set(reasons)


def test_a_linear_quarter_car_fits_in_512_kb_and_a_short_horizon_in_less(library):
    scenario = library("uncertain").frozen.scenario
    short, long = (library(scenario, steps=steps).interface.memory_bytes for steps in (5, 50))
    assert short < long < 512_000


def test_a_full_car_has_a_plan_for_each_wheel(library):
    car = library("full")
    assert {"plan_road_front_left", "plan_damping_rear_right"} <= set(car.lengths)
    assert {OK, CRITICAL} <= set(compared(car, car.cycles(40))[0])


def test_its_small_memory_costs_no_tightness(library):
    car = library(library("uncertain").frozen.scenario, steps=50)
    cycles = car.cycles(60, faulty=False)
    usual = car.in_python(cycles, sm.Monitor(car.frozen.scenario, 0.01, 50))
    np.testing.assert_allclose(np.delete(car.replay(cycles)[0], 1, axis=1), usual, rtol=1e-6, atol=1e-9)


def test_the_stocked_norms_prove_nearly_all_that_a_searching_monitor_proves(library):
    car = library("real")
    cycles, own = car.cycles(100, seed=1, faulty=False), car.frozen.monitor
    searching = car.in_python(cycles, sm.Monitor(own.scenario, own.step, own.steps))
    ours, theirs = car.replay(cycles)[0][:, 0], searching[:, 0]
    assert np.count_nonzero((ours == UNKNOWN) & (theirs != UNKNOWN)) <= 3
    both = (ours != UNKNOWN) & (theirs != UNKNOWN)
    assert np.count_nonzero(both) > 60 and np.array_equal(ours[both], theirs[both])


def test_an_input_without_a_plan_is_read_at_the_clock(library):
    road = {"t": [0, 0.3, 0.35, 0.6], "value": [0, 0, 0.08, 0.08]}
    scenario = library("nominal").frozen.scenario.replace(t_span=(0, 0.6), inputs={"road": road})
    car = library(scenario, plans=["damping"])
    statuses, reasons = compared(car, car.cycles(60, faulty=False))
    assert OK in statuses[:10] and CRITICAL in statuses[20:30] and OK not in statuses[20:30]
    assert set(reasons[:40]) == {"NONE"} and set(reasons[41:]) == {"OUTSIDE_SPAN"}
    assert "known only from t = 0 to 0.6 s" in (car.folder / "car_monitor.h").read_text()


def test_a_general_model_with_a_pole_and_no_limits(library):
    model = sm.LinearModel(A=[[-1]], B=[[1]], inputs=["u"], q=["1/(t - 0.405)"])
    car = library(sm.Scenario(t_span=(0, 0.1), model=model, inputs={"u": 0}))
    statuses, reasons = compared(car, car.cycles(45, faulty=False))
    assert list(statuses[[0, 30, 44]]) == [OK, UNKNOWN, OK] and reasons[30] == "POLE"


def test_a_stiff_model_strides_on_stocked_norms(library):
    model = sm.LinearModel(A=[[-1, 1], [0, -1e6]], B=[[0], [1e6]], inputs=["u"])
    car = library(sm.Scenario(t_span=(0, 1), model=model, inputs={"u": 0}))
    assert set(compared(car, car.cycles(20, faulty=False))[1]) == {"NONE"}


def test_the_bound_on_sub_steps_holds(library):
    car = library(library("nominal").frozen.scenario.replace(loop=sm.Loop(max_sub_steps=5)))
    statuses, reasons = compared(car, car.cycles(10, faulty=False))
    assert set(reasons) == {"OVER_BUDGET"} and statuses.max() <= CRITICAL
    assert "#define CAR_MAX_SUB_STEPS 5 " in (car.folder / "car_monitor.h").read_text()


def test_a_kernel_that_raises_gives_unknown(library, monkeypatch):
    monkeypatch.setattr("suspension_monitor.estimation.pipeline.prover._arena_for", lambda *_: LINE)
    car = library("nominal", prefix="car")
    rows, _ = car.replay(car.cycles(3, faulty=False))
    assert rows[:, :4].tolist() == [[UNKNOWN, CODES["INTERNAL"], np.inf, 0]] * 3


def test_code_for_an_older_processor_computes_the_same(library, monkeypatch):
    monkeypatch.setattr(interface, "processor", lambda: machine_code.BASELINE)
    car = library("nominal", prefix="car")
    cycles = car.cycles(50)
    rows, expected = np.delete(car.replay(cycles)[0], 1, axis=1), np.array(car.in_python(cycles))
    # It cannot fuse products, so its last bits differ.
    assert OK in rows[:, 0] and (rows[:, 0] == expected[:, 0]).all()
    np.testing.assert_allclose(rows, expected, rtol=1e-12, atol=1e-9)
    assert "ymm" not in output_of("objdump", "-d", car.folder / "libcar_monitor.so")


def test_another_rounding_mode_is_refused_and_traps_do_not_fire(library):
    car = library("uncertain")
    cycles = car.cycles(60)
    plain, _ = car.replay(cycles)
    for mode in ("upward", "flushing"):
        rows, _ = car.replay([cycles[0]._replace(mode=mode), cycles[1]])
        assert rows[0, :4].tolist() == [UNKNOWN, CODES["ROUNDING_MODE"], np.inf, 0]
        np.testing.assert_array_equal(rows[1], plain[1])
    np.testing.assert_array_equal(car.replay([cycle._replace(mode="trapping") for cycle in cycles])[0], plain)


def test_the_clock_may_repeat_and_runs_backwards_only_after_a_reset(library):
    car = library("nominal")
    (cycle,) = car.cycles(1)
    times = [(5, "plain"), (5, "plain"), (1, "plain"), (2, "plain"), (0, "reset")]
    _, reasons = compared(car, [cycle._replace(t=t, mode=mode) for t, mode in times])
    assert list(reasons) == ["NONE", "NONE", "CLOCK_BACKWARDS", "NONE", "NONE"]


def test_a_plan_that_is_left_out_is_not_taken_from_the_cycle_before(library):
    car = library("nominal")
    (cycle,) = car.cycles(1)
    for name in ("state", "plan_damping", "plan_road"):
        without = cycle._replace(data={key: each for key, each in cycle.data.items() if key != name})
        assert car.replay([cycle, without])[0][1, :2].tolist() == [UNKNOWN, CODES["NULL_ARGUMENT"]]


def test_two_monitors_do_not_disturb_each_other(library):
    car = library("real")
    first, second = car.cycles(40, seed=2), [c._replace(t=c.t + 9, monitor=1) for c in car.cycles(40, seed=3)]
    rows, _ = car.replay([cycle for pair in zip(first, second, strict=True) for cycle in pair])
    np.testing.assert_array_equal(rows[0::2], car.replay(first)[0])
    np.testing.assert_array_equal(rows[1::2], car.replay(second)[0])


@pytest.mark.skipif(not shutil.which("valgrind"), reason="needs valgrind")
@pytest.mark.parametrize("kind", ["uncertain", "uncertain real"])
def test_a_memory_checker_finds_nothing(library, kind):
    car = library(kind)
    cycles = [cycle for k, cycle in enumerate(car.cycles(65)) if k < 5 or k % 5 == 4]
    rows, report = car.replay(cycles, under=["valgrind", "--error-exitcode=9", "--leak-check=full"])
    assert "ERROR SUMMARY: 0 errors" in report
    # valgrind 3.19 gets one vector comparison with NaN wrong, which changes a reason.
    np.testing.assert_array_equal(rows[:, 0], car.replay(cycles)[0][:, 0])


@pytest.mark.parametrize("kind", ["nominal", "real"])
@pytest.mark.parametrize("suffix", ["a", "so"])
def test_the_example_builds_and_runs(library, kind, suffix):
    car = library(kind)
    linked = car.folder / f"libcar_monitor.{suffix}", f"-Wl,-rpath,{car.folder}", "-std=c99", "-pedantic"
    lines = output_of(car.build(car.folder / "car_example.c", *linked)).splitlines()
    assert [re.findall(r": (\w+),", line)[0] for line in lines] == ["ok", "ok", "ok", "unknown", "ok"]
    assert lines[3].endswith("as the state holds NaN or infinity. Fall back.")


@pytest.mark.parametrize(("compiler", "how"), [("cc", "-static"), ("c++", "-O2")])
def test_two_exports_link_into_one_program_and_misuse_grants_nothing(library, compiler, how):
    if not shutil.which(compiler):
        pytest.skip(f"needs {compiler}")
    car, van = library("nominal"), library("nominal", prefix="van", plans=["road"], steps=5)
    linked = car.folder / "libcar_monitor.a", van.folder / "libvan_monitor.a", f"-I{van.folder}", how
    program = car.build(Path(__file__).with_name("misuse.c"), *linked, compiler=compiler)
    unready, null = (f"unknown {CODES[name]} 0" for name in ("NOT_INITIALISED", "NULL_ARGUMENT"))
    assert dict(line.split(": ") for line in output_of(program).splitlines()) == {
        **dict.fromkeys(["zeroed monitor", "garbage", "copy", "after that"], unready),
        **dict.fromkeys(["no monitor", "no inputs", "zeroed inputs"], null),
        **dict.fromkeys(["good", "good again"], f"ok {CODES['NONE']} 0.2"),
        **dict.fromkeys(["no verdict", "no status"], "unknown"),
        "other export": "ok",
        "init of nothing": str(CODES["NULL_ARGUMENT"]),
        "other header": str(CODES["OTHER_HEADER"]),
    }


@pytest.mark.parametrize("kind", ["nominal", "uncertain", "real", "uncertain real"])
def test_symbols_have_the_prefix_and_nothing_is_allocated_or_global(library, kind):
    static, shared = (library(kind).folder / f"libcar_monitor.{suffix}" for suffix in ("a", "so"))

    def symbols(*options):
        return set(re.findall(r"^[0-9a-f ]{16} \w (\w+)", output_of("nm", *options), re.M))

    public = {f"car_{name}" for name in ("init", "check", "reset", "status_text", "reason_text")}
    assert symbols("-D", "--defined-only", shared) == public
    assert symbols("-g", "--defined-only", static) == public | {"car_kernel"}
    libm = (
        "sin cos sincos exp exp2 log log2 pow sqrt tanh atan hypot ldexp frexp nextafter floor ceil trunc "
        "rint"
    )
    others = "feholdexcept fesetenv memcpy memmove memset car_kernel _GLOBAL_OFFSET_TABLE_ __stack_chk_fail"
    assert symbols("-u", static) <= {*libm.split(), *others.split()}
    sections = re.findall(r"^(\.t?(?:data|bss)\S*) +(\d+)", output_of("size", "-A", static), re.M)
    assert {int(size) for name, size in sections if not name.startswith(".data.rel.ro")} == {0}
    assert not re.search(r" [Cc] ", output_of("nm", static))


def test_a_damaged_object_in_the_cache_is_made_again(library, monkeypatch, tmp_path):
    emitted = []
    monkeypatch.setattr(machine_code, "FOLDER", str(tmp_path))
    monkeypatch.setattr(
        machine_code, "_emit", lambda *_: emitted.append(1) or machine_code._BLANK_NAME.encode()
    )
    car = library("nominal")
    arguments = car.frozen.calls[0], car.interface.targets[0], machine_code.WIDE, "name"
    good = machine_code.kernel_object(*arguments)
    assert machine_code.kernel_object(*arguments) == good and len(emitted) == 1
    (stored,) = tmp_path.iterdir()
    stored.write_bytes(stored.read_bytes() + b"damage")
    assert machine_code.kernel_object(*arguments) == good and len(emitted) == 2


def test_arrays_that_share_memory_share_it_in_the_block():
    whole, other, arena = np.arange(1.0, 21), np.ones((2, 3), np.int64), new_arena(40)
    arguments = whole[5:], (None, other, whole[:8]), arena, 2.0, True
    block = Block(arguments, arena)
    assert block.place(whole[5:]) - block.place(whole) == 5
    assert block.place(other) % LINE == block.place(arena) % LINE == 0
    assert block.table(arguments)[-2:] == [0x4000000000000000, 1]
    with pytest.raises(LookupError):
        block.place(np.ones(3))


def test_the_block_does_not_depend_on_where_python_put_its_arrays():
    low, high = np.split(np.zeros(16), 2)
    arena = new_arena(40)
    first, second = (low, high, arena), (high, low, arena)
    assert Block(first, arena).table(first) == Block(second, arena).table(second)


def test_every_stop_has_a_reason_and_released_reasons_keep_their_numbers():
    assert set(OF_STOP) == set(Stop) - {Stop.GOING, Stop.NOT_FINITE}
    released = """NOT_CHECKED NONE NOT_INITIALISED NULL_ARGUMENT OTHER_HEADER PROCESSOR ROUNDING_MODE
        BAD_CLOCK CLOCK_BACKWARDS BAD_STATE BAD_PLAN BAD_PREDICTION BAD_LAG OUTSIDE_MAP OUTSIDE_SPAN POLE
        OVER_BUDGET PAST_TABLE NO_BOUND STALE INTERNAL"""
    assert " ".join(REASONS).startswith(" ".join(released.split()))


@pytest.mark.parametrize(("end", "table_end"), [(0.3, 1e6), (1, 1e6), (1, 0.2)])
def test_a_bound_that_diverges_is_unknown_as_in_python(library, end, table_end):
    scenario = bouncing(end, table_end, min=-0.08).replace(loop=sm.Loop(max_sub_steps=10_000))
    car = library(scenario, step=end / 20)
    cycle, *_ = car.cycles(1)
    cycles = [cycle._replace(data={"state": np.array([start, 0])}) for start in (-0.002, -0.085)]
    statuses, reasons = compared(car, cycles)
    assert (statuses.tolist(), reasons[0]) == ([UNKNOWN, CRITICAL], "NO_BOUND")


def test_a_payload_and_an_outside_force_are_those_of_python(library):
    uncertainty = {"payload": [0, 40], "wheel_force": 20}
    car = library(library("nominal").frozen.scenario.replace(uncertainty=uncertainty))
    assert "plan_wheel_force" in car.lengths
    assert {OK, CRITICAL} <= set(compared(car, car.cycles(60))[0])
