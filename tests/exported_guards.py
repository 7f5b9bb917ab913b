"""Exported guards, drives with faults in them, and what Python decides on the same drives."""

import math
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

import suspension_monitor as sm
from benchmarks import plant
from suspension_monitor.bridges.codes import ACTIONS, STATUSES
from suspension_monitor.bridges.native.export import export
from suspension_monitor.bridges.native.reasons import REASONS
from suspension_monitor.loop.standalone import Fault, Source

MODES = ["plain", "upward", "trapping"]  # as in replay_guard.c
COLUMNS = [
    "reason",
    "proved",
    "source",
    "action",
    "faults",
    "is_chance_proved",
    "status",
    "chance",
    "trusted",
]
DISCRETE = COLUMNS.index("chance")
# The compiler's target for a program that needs nothing else, and what runs it.
EMULATED = {
    "aarch64-linux": ("aarch64-linux-musl", "qemu-aarch64"),
    "x86_64-windows": ("x86_64-windows-gnu", "wine"),
}


def scenario_of(kind):
    loop = sm.Loop(steps=20, roughness="B", sensors=plant.SENSORS)
    model = sm.load_model("sedan")
    more = {}
    if kind == "real":
        model = model.replace(**plant.REAL_PARTS)
        loop = loop.replace(delay=0.015, roughness="estimate", max_age=0.02)
    if kind == "half":
        model = sm.load_model("half-car")
        loop = loop.replace(roughness="A")
        more = {"inputs": {"pitch_moment": 0}}
    limits = [each.replace(warn_at=0.6) for each in plant.LIMITS]
    return sm.Scenario(t_span=(0, 1), model=model, limits=limits, loop=loop, **more)


class Cycle(NamedTuple):
    t: float
    speed: float
    data: dict  # by the member of the C struct; one that is left out is NULL
    reason: str | None = None  # of the fault that was put in
    mode: str = "plain"


class ExportedGuard:
    """An export with the prefix `car`."""

    def __init__(self, scenario, folder, target=None):
        self.interface = export(scenario, folder, prefix="car", targets=[target] if target else []).interface
        self.folder = folder
        self.target = target
        self.frozen = frozen = self.interface.frozen
        self.lengths = {"commands": len(frozen.commands), "readings": len(frozen.sensors)}
        self.lengths |= {"state": len(scenario.x0), "age": 1}
        self.lengths |= {
            f"plan_{name}": frozen.lengths[name] for name in frozen.planned.keys() - frozen.commands
        }
        self.lengths |= {f"lag_{name}": 2 for name in self.interface.lags}
        fields = " ".join(f"X({name}, {length})" for name, length in self.lengths.items())
        (folder / "fields.h").write_text(f"#define FIELDS {fields}\n")
        self._replay = self.build(Path(__file__).parent / "bridges/native/replay_guard.c")

    def build(self, source, library="libcar_guard.a"):
        """The command that runs it."""
        program = self.folder / f"{source.stem}.exe"
        compiler = ["cc"]
        if self.target:
            compiler = [sys.executable, "-m", "ziglang", "cc", "-target", EMULATED[self.target][0]]
        flags = ["-O1", "-Wall", "-Wextra", "-Werror", f"-I{self.folder}"]
        subprocess.run([*compiler, *flags, source, self.folder / library, "-lm", "-o", program], check=True)
        return [EMULATED[self.target][1], program] if self.target else [program]

    def run(self, command, given=b""):
        done = subprocess.run(
            command, input=given, capture_output=True, env=os.environ | {"WINEDEBUG": "-all"}
        )
        assert done.returncode == 0, done.stderr.decode()
        return done

    def replay(self, cycles):
        """A row for each decision, and the bytes of stack."""
        numbers = []
        for cycle in cycles:
            numbers += [MODES.index(cycle.mode), cycle.t, cycle.speed]
            for name in self.lengths:
                numbers += [1, *cycle.data[name]] if name in cycle.data else [0]
        done = self.run(self._replay, np.array(numbers, float).tobytes())
        return np.frombuffer(done.stdout).reshape(len(cycles), -1), int(
            re.findall(rb"stack (\d+)", done.stderr)[0]
        )

    def decided(self, guard, cycle):
        t, speed, data, *_ = cycle
        plans, lags = (
            {name.removeprefix(kind): data[name] for name in data if name.startswith(kind)}
            for kind in ("plan_", "lag_")
        )
        readings = (
            dict(zip(self.frozen.sensors, data["readings"], strict=True)) if "readings" in data else None
        )
        commands = dict(zip(self.frozen.commands, data["commands"], strict=True))
        given = {"readings": readings, "state": data.get("state"), "age": data.get("age", [None])[0]}
        return guard.filter(t, speed=speed, lag_state=lags or None, **given, **plans, **commands)

    def row_of(self, decision):
        """But for the reason's code."""
        is_sound = not decision.faults  # if not, C gives no verdict
        risk = decision.applied.risk if is_sound else None
        plans = np.array([decision.plans[name] for name in self.frozen.commands])
        return [
            decision.proved,
            Source[decision.source.upper().replace("-", "_")],
            ACTIONS.index(decision.action),
            sum(Fault[name.upper().replace("-", "_")] for name in decision.faults),
            bool(risk and risk.is_proved),
            is_sound * STATUSES.index(decision.applied.status),
            risk.chance if risk else 1.0,
            is_sound * decision.applied.trusted_horizon,
            *plans[:, 0],
            *plans.ravel(),
        ]

    def in_python(self, cycles, guard=None):
        guard = guard or self.frozen.guard
        guard.reset()
        return np.array([self.row_of(self.decided(guard, cycle)) for cycle in cycles], float)

    def drive(self, count, faulty=True):
        """Each corner reads as a quarter car under the guard's commands. The road turns rough halfway."""
        random = np.random.default_rng(0)
        guard = self.frozen.guard
        guard.reset()
        is_real = "setting" in self.frozen.commands
        road = plant.rough_road("B", 20, 2)
        road = np.cumsum(
            np.diff(road) * np.where(np.arange(len(road) - 1) < count * plant.FINE / 2, 0.5, 2.5)
        )
        x = np.zeros(5)
        applied = x[4] = 0.8 if is_real else 1500.0
        cycles = []
        for k in range(count):
            ahead = road[k * plant.FINE :]
            true = {"travel": x[0] - x[2], "body_acceleration": plant.rates(x, ahead[0], applied, is_real)[1]}
            names = [name if name in true else name.rpartition("_")[0] for name in self.frozen.sensors]
            data = {
                "commands": np.full(self.lengths["commands"], 0.3 if is_real else 700.0),
                "readings": np.array([true[name] + random.normal(0, plant.SENSORS[name]) for name in names]),
                "age": [0.001],
            }
            data |= {name: np.zeros(n) for name, n in self.lengths.items() if name.startswith("plan_pitch")}
            cycle = Cycle(0.01 * k, 20.0, data)
            cycle = self._varied(cycle, k, x, ahead, random) if faulty else cycle
            cycles.append(cycle)
            applied = next(iter(self.decided(guard, cycle).plans.values()))[0]
            x = plant.advance(x, ahead, np.array([applied]), is_real)[0]
        return cycles

    def _varied(self, cycle, k, x, ahead, random):
        """After a steady start: previews, states, measured lags, jitter, and each fault in turn."""
        data = cycle.data
        if k < 120:
            return cycle
        road = next(name for name in self.lengths if name.startswith("plan_road"))
        if k // 20 % 2:
            data[road] = ahead[:: plant.FINE][: self.lengths[road]].copy()
        if k // 30 % 4 == 3:
            data["state"] = np.resize(x[:4], self.lengths["state"])
            del data["readings"]
        if "lag_setting" in self.lengths and k % 3 == 0:
            data["lag_setting"] = np.clip(x[4] + np.array([0, 0.01]), 0, 1)
        cycle = cycle._replace(t=cycle.t + random.uniform(0, 0.001) * (k % 50 > 40))
        if k % 11:
            return cycle
        measured = "state" if "state" in data else "readings"
        faults = [
            cycle._replace(t=math.nan, reason="BAD_CLOCK"),
            cycle._replace(t=cycle.t - 0.015, reason="CLOCK_BACKWARDS"),
            cycle._replace(t=0.01 * (k - 1)),
            cycle._replace(speed=-1.0, reason="BAD_SPEED"),
            cycle._replace(data=data | {"commands": math.inf + data["commands"]}, reason="BAD_COMMAND"),
            cycle._replace(data=data | {road: np.full(self.lengths[road], math.nan)}, reason="BAD_PLAN"),
            cycle._replace(
                data=data | {measured: math.nan * data[measured]},
                reason="BAD_STATE" if measured == "state" else "NO_SENSOR",
            ),
            cycle._replace(data=data | {measured: data[measured] + 0.03}),
            cycle._replace(data=data | {"age": [1.0]}),
        ]
        if "lag_setting" in self.lengths:
            faults.append(cycle._replace(data=data | {"commands": np.array([9.0])}, reason="OUTSIDE_MAP"))
            faults.append(cycle._replace(data=data | {"lag_setting": [0.5, math.nan]}, reason="BAD_LAG"))
        return faults[k // 11 % len(faults)]


def reasons_in(rows):
    return np.array(list(REASONS))[rows[:, 0].astype(int)]
