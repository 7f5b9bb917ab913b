"""The FMU, as FMPy sees it."""

import math
import subprocess
from contextlib import ExitStack
from types import SimpleNamespace

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import FMU2Slave
from fmpy.validation import validate_fmu
from packaging.version import Version

from suspension_monitor.bridges.native.export import export
from suspension_monitor.bridges.native.reasons import REASONS

UNKNOWN, OK = 0, 3
CODES = {name: code for code, name in enumerate(REASONS)}


@pytest.fixture(scope="module")
def packed(library, tmp_path_factory):
    car, folder = library("real"), tmp_path_factory.mktemp("fmu")
    path = str(folder / "car.fmu")
    export(car.frozen.scenario, folder / "car.fmu", steps=car.frozen.monitor.steps)
    unpacked = fmpy.extract(path, folder / "unpacked")
    return SimpleNamespace(car=car, path=path, about=fmpy.read_model_description(path), folder=unpacked)


class Instance:
    def __init__(self, packed, guid=None):
        self.variables = {each.name: each for each in packed.about.modelVariables}
        self.fmu = FMU2Slave(
            guid=guid or packed.about.guid,
            unzipDirectory=packed.folder,
            modelIdentifier=packed.about.coSimulation.modelIdentifier,
        )
        self.fmu.instantiate()

    def begin(self):
        self.fmu.setupExperiment(startTime=0)
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()

    def put(self, cycle):
        self.set("t", [cycle.t])
        for name, values in cycle.data.items():
            self.set(name.replace("_", ".", 1), np.ravel(values))
        self.set("has_prediction", ["prediction" in cycle.data])
        self.set("has_lag_state", ["lag_setting" in cycle.data])

    def set(self, stem, values):
        chosen = [each for name, each in self.variables.items() if name.startswith((f"{stem}.", f"{stem}["))]
        chosen = chosen or [self.variables[stem]]
        assert len(chosen) == len(values)
        getattr(self.fmu, f"set{chosen[0].type}")([each.valueReference for each in chosen], values)

    def get(self, *names):
        chosen = [self.variables[name] for name in names]
        return [getattr(self.fmu, f"get{each.type}")([each.valueReference])[0] for each in chosen]

    def step(self, now, size=0.01):
        self.fmu.doStep(now, size)
        return self.get("status", "reason")


@pytest.fixture
def start(packed):
    with ExitStack() as stack:

        def new():
            instance = Instance(packed)
            stack.callback(instance.fmu.freeInstance)
            instance.begin()
            return instance

        yield new


def test_it_is_valid_and_offers_only_the_standard_symbols(packed):
    assert validate_fmu(packed.path) == []
    binary = f"{packed.folder}/binaries/linux64/{packed.about.coSimulation.modelIdentifier}.so"
    listed = subprocess.run(["nm", "-D", binary], capture_output=True, text=True, check=True).stdout
    assert all(line.split()[-1].startswith("fmi2") for line in listed.splitlines() if line[0] != " ")
    assert "alloc" not in listed and "Py" not in listed


def test_two_instances_give_the_verdicts_of_the_library(packed, start):
    instances, drives = [start(), start()], [packed.car.cycles(70, seed) for seed in (4, 5)]
    names = ["status", "reason", "time_to_violation", "trusted_horizon"]
    names += [
        name for kind in ("signal.", "limit.") for name in instances[0].variables if name.startswith(kind)
    ]
    rows = [[], []]
    for cycles in zip(*drives, strict=True):
        for instance, cycle, found in zip(instances, cycles, rows, strict=True):
            instance.put(cycle)
            instance.step(cycle.t if math.isfinite(cycle.t) else 0)
            found.append(instance.get(*names))
    for drive, found in zip(drives, rows, strict=True):
        np.testing.assert_array_equal(found, packed.car.replay(drive)[0])
    assert {row[0] for row in rows[0]} == {0, 1, 2, 3}


def test_data_that_was_never_set_or_is_old_gives_unknown(start):
    instance = start()
    assert instance.get("status", "reason", "trusted_horizon") == [UNKNOWN, CODES["NOT_CHECKED"], 0]
    for stem, values, reason in [
        ("t", [0], "BAD_CLOCK"),
        ("state", [0] * 4, "BAD_STATE"),
        ("plan.setting", [0.8] * 20, "BAD_PLAN"),
        ("plan.road", [0] * 21, "BAD_PLAN"),
    ]:
        assert instance.step(0, 0) == [UNKNOWN, CODES[reason]]
        instance.set(stem, values)
    assert instance.step(0) == instance.step(0.01) == [OK, CODES["NONE"]]
    assert instance.get("checked_at") == [0]
    assert instance.step(0.02) == [UNKNOWN, CODES["STALE"]]
    assert instance.get("signal.travel.upper", "limit.travel_max.status") == [math.inf, UNKNOWN]
    for t, size, status in [(0.03, 0.2, OK), (0.23, 0.21, UNKNOWN)]:
        instance.set("t", [t])
        assert instance.step(t, size)[0] == status
    instance.set("t", [1])
    assert instance.step(0.44) == [UNKNOWN, CODES["STALE"]]
    assert instance.step(1)[0] == OK
    instance.fmu.reset()
    instance.begin()
    assert instance.get("status") == [UNKNOWN] and instance.step(0) == [UNKNOWN, CODES["BAD_CLOCK"]]


def test_start_values_are_numbers_and_give_unknown_when_an_importer_writes_them(packed, start):
    reals = [each for each in packed.about.modelVariables if (each.causality, each.type) == ("input", "Real")]
    starts = [float(each.start) for each in reals]
    assert np.isfinite(starts).all()
    instance = start()
    assert instance.get(*(each.name for each in reals)) == starts
    at_rest = {"t": [0], "state": [0] * 4, "plan.setting": [0.8] * 20, "plan.road": [0] * 21}
    for each in (each for each in reals if each.name.startswith(("t", "state", "plan"))):
        for stem, values in at_rest.items():
            instance.set(stem, values)
        assert instance.step(0, 0)[0] == OK
        instance.set(each.name, [float(each.start)])
        assert instance.step(0, 0)[0] == UNKNOWN


def test_wrong_calls_are_refused(packed, start):
    instance = start()
    for call in (
        lambda: instance.set("status", [OK]),
        lambda: instance.set("trusted_horizon", [1]),
        lambda: instance.fmu.getReal([10**6]),
        lambda: instance.fmu.doStep(0, -1),
        instance.fmu.getFMUstate,
    ):
        with pytest.raises(FMICallException):
            call()
    with pytest.raises(Exception, match="instantiate"):
        Instance(packed, guid="{another}")


@pytest.mark.skipif(
    Version(fmpy.__version__) <= Version("0.3.22"), reason="it sets inputs a sample late, which is stale"
)
def test_fmpy_simulates_it(packed):
    inputs = [each.name for each in packed.about.modelVariables if each.name.startswith(("state", "plan"))]
    signals = np.zeros(11, [(name, float) for name in ["time", "t", "state.body_velocity"]])
    signals["time"] = signals["t"] = 0.01 * np.arange(11)
    signals["state.body_velocity"][5:] = 2
    found = fmpy.simulate_fmu(
        packed.path, stop_time=0.1, start_values=dict.fromkeys(inputs, 0), input=signals
    )
    assert list(found["status"]) == [UNKNOWN] + [OK] * 5 + [1] * 5
    assert set(fmpy.simulate_fmu(packed.path, stop_time=0.05)["status"]) == {UNKNOWN}
