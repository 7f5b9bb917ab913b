"""Exported cars, seeded cycles with faults among them, and what Python says to the same cycles."""

import functools
import math
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import real_car

import suspension_monitor as sm

STEPS = 20
LIMITS = [
    sm.Limit(signal="travel", max_error=0.05, min=-0.04, max=0.04, warn_at=0.6),
    sm.Limit(signal="tyre_load", max=12000),
]
DOUBTS = {"x0": [0.0005, 0.005, 0.0005, 0.005], "road": {"width": 0.002, "rate": 0.01}, "damping": "5%"}
MODES = ["plain", "reset", "upward", "flushing", "trapping"]  # as in replay.c


def scenario_of(kind):
    if kind in ("real", "uncertain real"):
        parts, inputs = real_car.STOPS | {"damper_lag": 0.015}, {"damping": real_car.MAP, "setting": 0.8}
        doubts = {} if kind == "real" else {"x0": DOUBTS["x0"]}
        return real_car.scenario(parts, inputs, limits=LIMITS, uncertainty=doubts)
    if kind == "full":
        return sm.load_scenario("pothole-one-side")
    doubts = DOUBTS if kind == "uncertain" else {}
    return sm.Scenario(t_span=(0, 1), model=sm.load_model("sedan"), limits=LIMITS, uncertainty=doubts)


class Cycle(NamedTuple):
    t: float
    data: dict  # by the member of the C struct; one that is left out is NULL
    reason: str | None = None  # of the fault that was put in
    mode: str = "plain"
    monitor: int = 0


class Library:
    """An export with the prefix `car`."""

    def __init__(self, scenario, folder, **options):
        from suspension_monitor.bridges.native.export import export

        self.interface = export(scenario, folder, **{"steps": STEPS, "prefix": "car"} | options).interface
        self.folder, self.frozen, size = folder, self.interface.frozen, len(scenario.x0)
        self.lengths = {"state": size, "prediction": size * (self.frozen.monitor.steps + 1)}
        self.lengths |= {f"plan_{name}": length for name, length in self.frozen.lengths.items()}
        self.lengths |= {f"lag_{name}": 2 for name in self.interface.lags}

    def build(self, source, *more, compiler="cc"):
        program = self.folder / Path(source).stem
        strict = ["-Wall", "-Wextra", "-Werror", "-ffp-contract=off", f"-I{self.folder}"]
        libraries = more or [self.folder / "libcar_monitor.a"]
        subprocess.run([compiler, *strict, source, *libraries, "-lm", "-o", program], check=True)
        return program

    @functools.cached_property
    def _replay(self):
        fields = " ".join(f"X({name}, {length})" for name, length in self.lengths.items())
        source, static = Path(__file__).with_name("replay.c"), self.folder / "libcar_monitor.a"
        return self.build(source, static, f"-DFIELDS={fields}", "-pthread", "-g")

    def replay(self, cycles, under=()):
        """A row for each verdict, and standard error: the bytes of stack, unless it runs `under` a tool."""
        numbers = []
        for cycle in cycles:
            numbers += [cycle.monitor, MODES.index(cycle.mode), cycle.t]
            for name in self.lengths:
                numbers += [1, *np.ravel(cycle.data[name])] if name in cycle.data else [0]
        command = [*under, self._replay] if under else [self._replay, "stack"]
        done = subprocess.run(command, input=np.array(numbers, float).tobytes(), capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return np.frombuffer(done.stdout).reshape(len(cycles), -1), done.stderr.decode()

    def in_python(self, cycles, monitor=None):
        """The same rows, but for the reason's code."""
        from suspension_monitor.bridges.codes import STATUSES

        monitor, rows = monitor or self.frozen.monitor, []
        monitor.reset()
        for t, data, _, mode, _ in cycles:
            if mode == "reset":
                monitor.reset()
            plans, lags = (
                {name.removeprefix(kind): data[name] for name in data if name.startswith(kind)}
                for kind in ("plan_", "lag_")
            )
            found = monitor.check(
                t, data["state"], prediction=data.get("prediction"), lag_state=lags, **plans
            )
            violation = math.inf if found.time_to_violation is None else found.time_to_violation
            row = [STATUSES.index(found.status), violation, found.trusted_horizon]
            for signal in found.signals.values():
                row += [signal.lower, signal.upper, signal.max_error_bound]
            for limit in found.limits:
                unbounded = -math.inf if limit.limit == "min" else math.inf
                row += [STATUSES.index(limit.status), unbounded if found.reason else limit.worst]
            rows.append(row)
        return np.array(rows)

    def cycles(self, count, seed=0, faulty=True):
        random, made = np.random.default_rng(seed), []
        for k in range(count):
            cycle = Cycle(0.01 * k, self._data(random))
            made.append(self._spoil(cycle, k // 5, random) if faulty and k % 5 == 4 else cycle)
        return made

    def _data(self, random):
        vigour, size = random.choice([0, 0.1, 1, 2, 4]), self.lengths["state"]
        data = {"state": vigour * random.normal(0, np.resize([0.005, 0.1, 0.002, 0.1], size))}
        for name, length in self.frozen.lengths.items():
            span = {"damping": (500, 3000), "setting": (0, 1.6)}.get(self.frozen.inputs[name].role)
            walk = vigour * np.cumsum(random.normal(0, 0.001, length))
            data[f"plan_{name}"] = random.uniform(*span, length) if span else walk
            if name in self.interface.lags and random.random() < 0.5:
                data[f"lag_{name}"] = random.uniform(0.1, 1.5) + np.array([0, random.choice([0, 1e-4])])
        if random.random() < 0.3:
            data["prediction"] = np.outer(np.linspace(1, 0, self.frozen.monitor.steps + 1), data["state"])
        return data

    def _spoil(self, cycle, turn, random):
        wild = random.choice([math.nan, math.inf, -math.inf])
        faults = [("t", wild, "BAD_CLOCK"), ("t", 1e16, "BAD_CLOCK"), ("t", cycle.t - 0.5, "CLOCK_BACKWARDS")]
        faults += [(name, wild, f"BAD_{name.split('_')[0].upper()}") for name in self.lengths]
        faults += [(name, 1.7, "OUTSIDE_MAP") for name in self.lengths if name.endswith("_setting")]
        faults += [("state", 1e308, None), ("state", 30.0, None)]
        name, value, reason = faults[turn % len(faults)]
        if name == "t":
            return cycle._replace(t=value, reason=reason)
        values = cycle.data.get(name, np.zeros(self.lengths[name])).copy()
        values = values.reshape(-1, self.lengths["state"]) if name == "prediction" else values
        values.flat[random.integers(values.size)] = value
        return cycle._replace(data=cycle.data | {name: values}, reason=reason)


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    """library("real") is made once. A scenario, or any option, gives a new one."""

    def new(given, **options):
        scenario = scenario_of(given) if isinstance(given, str) else given
        return Library(scenario, tmp_path_factory.mktemp("export"), **options)

    kept = functools.cache(new)
    return lambda given, **options: (
        new(given, **options) if options or not isinstance(given, str) else kept(given)
    )
