"""With an empty cache, small jobs are proved at once as plain Python, and large ones compile."""

import json
import os
import subprocess
import sys

import pytest

import suspension_monitor as sm
from suspension_monitor.estimation.arithmetic import choice, compiling
from suspension_monitor.estimation.arithmetic.compiling import machine_code

PROOFS = """
import suspension_monitor as sm

linear, curved = sm.load_scenario("speed-bump"), sm.load_scenario("pothole-real")
sharp = {"road": "0.01*tanh(3000*(t - 0.1)) + 0.01*exp(-1e5*(t - 0.2)**2)"}
short = linear.replace(t_span=(0, 0.3), inputs={"road": "0.02*sin(20*t)"})
scenarios = [
    linear,
    short.replace(inputs=sharp),
    short.replace(uncertainty={"road": 0.001, "x0": [0.001] * 4}),
    short.replace(t_span=(0, 0.1), uncertainty={"damping": "10%", "sprung_mass": "5%"}),
    curved.replace(t_span=(0.26, 0.33)),
    curved.replace(t_span=(0.26, 0.29), uncertainty={"road": 0.001}),
    sm.Scenario(t_span=(0, 1), x0=[1e280], model=sm.LinearModel(A=[[100]])),
]
found = [
    [str(result.status), [[s.max_error_bound, s.lower, s.upper] for s in result.signals.values()]]
    for result in map(sm.run, scenarios)
]
"""
PRODUCT = """
import logging, sys
import numpy as np
from suspension_monitor.estimation.arithmetic import choice, matrices
logging.basicConfig(level=logging.INFO, stream=sys.stdout, format="%(message)s")
def product(size):
    matrices.multiply(out := np.empty((size, size)), np.ones((size, size)), np.ones((size, size)))
    assert (out == size).all()
    return len(matrices.multiply.overloads)
"""


def start(program, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "NUMBA_DISABLE_JIT": "0"}
    environment.pop("SUSPENSION_MONITOR_COMPILE")
    pipe, command = subprocess.PIPE, [sys.executable, "-c", program]
    return subprocess.Popen(command, env=environment, stdout=pipe, stderr=pipe, text=True)


def output(process):
    out, err = process.communicate()
    assert (process.returncode, err) == (0, "")
    return out


def test_a_first_run_compiles_nothing(tmp_path):
    program = "from suspension_monitor.cli import main; main(['run', 'speed-bump'])"
    assert "ok: proved" in output(start(program, tmp_path))
    assert not list(tmp_path.rglob("*.nbc"))


def test_both_ways_prove_the_same(tmp_path):
    patient = "from suspension_monitor.estimation.arithmetic import choice; choice._LEAST_SECONDS = 1e9"
    plain, names = start(f"{patient}\n{PROOFS}\nimport json; print(json.dumps(found))", tmp_path), {}
    exec(PROOFS, names)
    for (status, figures), expected in zip(json.loads(output(plain)), names["found"], strict=True):
        assert status == expected[0]
        # Only machine code fuses products, which moves a figure by roundings of its signal's size.
        assert figures == [
            pytest.approx(row, rel=1e-9, abs=1e-14 * max(map(abs, row))) for row in expected[1]
        ]
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_long_call_is_made_again_compiled_and_later_processes_load_it(tmp_path):
    lines = output(
        start(f"{PRODUCT}\nchoice._LEAST_SECONDS = 0.2\nprint(product(3), product(700))", tmp_path)
    )
    assert "Compiling arithmetic (multiply)" in lines and lines.endswith("0 1\n")
    assert output(start(f"{PRODUCT}\nprint(product(3))", tmp_path)) == "1\n"


def test_one_of_several_processes_compiles(tmp_path):
    processes = [start(f"{PRODUCT}\nwith choice.compiled(): print(product(3))", tmp_path) for _ in range(2)]
    outputs = [output(process) for process in processes]
    assert all(out.endswith("1\n") for out in outputs)
    assert sum("Compiling arithmetic" in out for out in outputs) == 1


@pytest.fixture
def account(monkeypatch):
    monkeypatch.delenv("SUSPENSION_MONITOR_COMPILE")
    monkeypatch.setattr(choice, "_account", choice._Account())
    return choice._account


@pytest.mark.parametrize(("done", "compiles"), [(0.9, False), (0.01, True)])
def test_the_pace_of_a_job_foresees_its_rest(account, done, compiles):
    note = choice.paced(None)
    account.add(1.5)
    note("Proving", done)
    assert account.compiles == compiles


def test_a_run_of_jobs_compiles_early(account):
    states = []
    for _ in range(3):
        choice.begin_job(work=100)
        states.append(account.compiles)
        account.add(1.0)
    assert states == [False, False, True]


STIFF = sm.LinearModel(A=[[-1e6, 0], [1, -1]])


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("speed-bump", {}),
        ("speed-bump", {"uncertainty": {"road": 0.001}}),
        ("speed-bump", {"uncertainty": {"damping": "10%", "sprung_mass": "5%"}}),
        ("pothole-real", {}),
        ("pothole-real", {"uncertainty": {"road": 0.001}}),
        ("speed-bump", {"model": STIFF, "inputs": {}, "limits": [], "x0": [1, 1]}),
    ],
)
def test_construction_compiles_every_kernel_that_a_cycle_calls(name, changes, monkeypatch):
    """Each kernel is called through a spy, as earlier tests have loaded most of them."""
    scenario, calls = sm.load_scenario(name).replace(**changes), []

    def spy(kernel):
        def call(*arguments):
            calls.append((kernel, tuple(map(kernel.typeof_pyval, arguments)), choice._forced.get()))
            return kernel(*arguments)

        call._numba_type_ = kernel._numba_type_
        return call

    def in_cycles(kernel, arguments):
        calls.append((kernel, tuple(map(kernel.typeof_pyval, arguments)), choice._forced.get()))
        return machine_code(kernel, arguments)

    monkeypatch.setattr(compiling, "machine_code", in_cycles)
    for module in [each for key, each in sys.modules.items() if ".estimation." in key]:
        for key, each in list(vars(module).items()):
            if hasattr(each, "py_func") and key != "advance_proof":
                monkeypatch.setattr(module, key, spy(each))
    loops = [sm.Monitor(scenario, 0.01, 20).check]
    if "model" not in changes:
        loops.append(sm.Guard(scenario).step)
    rehearsed = {call[:2] for call in calls if call[2]}
    calls.clear()
    for check in loops:
        for t, size in [(0.0, 0.0), (0.3, 0.01), (0.31, 0.1), (0.32, 1e200), (50.0, 0.01)]:
            check(t, [size] * len(scenario.x0))
    assert rehearsed and {call[:2] for call in calls} <= rehearsed
