"""A guard's filter with all of its memory laid out, as loop/standalone.py takes it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...._errors import InputError, under
from ....estimation.arithmetic.records import new_records, records_of
from ....estimation.pipeline.answer import answer_in
from ....estimation.pipeline.cycle import HIGHEST
from ....loop.actuators import Actuators
from ....loop.commands import Commands
from ....loop.filter_cycle import new_filter_cycle
from ....loop.guard import Guard
from ....loop.rough_lookahead import NoiseInputs
from ....loop.sensing.sensors import stated_sensors
from ....loop.standalone import Exchange, Memory, ProofInputs, Reach, Settings, Shell, close_cycle, open_cycle
from ....simulation.inputs import allowed_range
from ....simulation.scenario import Scenario
from ..frozen import Frozen
from ..machine_code import Call
from ..plans import plan_words, planned_inputs, value_words


class _CompactGuard(Guard):
    _is_compact = True


class FrozenGuard(Frozen):
    """Its `guard` decides just as the exported one does.

    Of the `planned` inputs, the `commands` are one number each, and the `roads` are optional.
    """

    def __init__(
        self, scenario: Scenario, step: float | None, steps: int | None, plans: Sequence[str], is_fmu: bool
    ) -> None:
        given = scenario.loop
        assert given is not None
        loop = given.replace(
            step=given.step if step is None else step, steps=given.steps if steps is None else steps
        )
        self._is_delayed_by_fmu = is_fmu and loop.delay < loop.step
        if self._is_delayed_by_fmu:
            with under("loop"):
                loop = loop.replace(delay=loop.step)
        origin = scenario._origin
        scenario = scenario.replace(loop=loop)
        scenario._origin = origin
        supplied = _supplied(Commands(scenario), plans)
        self.guard = _CompactGuard(scenario)
        safety_filter = self.guard._filter
        assert safety_filter is not None
        commands = self.guard._commands
        car = safety_filter.car
        inputs = commands.model.inputs
        self.sensors = list(stated_sensors(commands))
        self.roads = car.road_names
        self.others = car.other_names
        self.commands = {name: row for row, name in enumerate(commands.names) if name in supplied}
        holding = Actuators.holding(commands, scenario.t_span[0])
        table = holding.table_length(safety_filter.monitor.least_delays) if loop.delay else loop.steps
        previews = {
            name: inputs[name].plan_lengths(loop.steps)[0] for name in commands.previews if name in supplied
        }
        planned = {name: f"the controller's command{value_words(inputs[name])}" for name in self.commands}
        for name, length in previews.items():
            planned[name] = "optional; " * (name in self.roads) + plan_words(inputs[name], length, loop.steps)
        super().__init__(
            scenario, safety_filter.monitor, dict.fromkeys(commands.names, table) | previews, planned
        )

        self.cycle = cycle = new_filter_cycle(commands, car)
        cycle.data.wanted[:] = holding.line.values[0]
        cycle.data.others[:] = commands.stacked(commands.foreseen(0.0, {}, self.roads), self.others)
        self.shell = self._new_shell(commands, holding, table)
        chances = answer_in(self.prover.task.answer, self.prover.limits).chances
        self.calls += [
            Call("open", open_cycle, (self.shell, cycle, self._proof_inputs(len(commands.names), table))),
            Call("close", close_cycle, (self.shell, cycle.outcome, cycle.backups, cycle.standing, chances)),
        ]

    def notes(self) -> list[str]:
        loop = self.loop
        road = (
            "the class that the readings show" if loop.roughness == "estimate" else f"class {loop.roughness}"
        )
        notes = [
            f"A proved plan keeps the limits at a risk of {100 * loop.risk:.6g}% a horizon, "
            f"on a road of {road}. "
            "That is no worst case, and covers no obstacle that nobody saw."
        ]
        if loop.delay:
            cause = (
                " An FMU's outputs appear a step after its inputs, so it is at least that."
                * self._is_delayed_by_fmu
            )
            notes.append(f"Each command must act {loop.delay:g} s after the t of its data.{cause}")
        if loop.deadline:
            notes.append(
                f"It has no clock of its own, so hold each call to the deadline of {loop.deadline:g} s."
            )
        return notes + super().notes() + self.guard._sensor_notes

    def _new_shell(self, commands: Commands, holding: Actuators, table: int) -> Shell:
        loop = self.loop
        risk = self._checker._legend_as_built.risk
        settings = {
            "start": self.scenario.t_span[0],
            "max_age": loop.max_age or math.inf,
            "debounce": loop.debounce,
            "is_gaussian": bool(risk and risk.is_proved),
        }
        rows = {name: row for row, name in enumerate(self.horizon.lags)}
        reaches = [
            {"lowest": lowest, "highest": highest, "lag_state": rows.get(name, -1)}
            for name in commands.names
            for lowest, highest in [allowed_range(self.inputs[name])]
        ]
        return Shell(
            records_of(Settings, [settings]),
            records_of(Reach, reaches),
            records_of(Memory, [{"t": -math.inf, "proved_age": math.inf}]),
            new_records(Exchange, 1),
            np.zeros((len(reaches), HIGHEST + 1)),
            holding.copied_line(table),
            holding.copied_line(table),
            *np.zeros((2, len(reaches), loop.steps)),
        )

    def _proof_inputs(self, commands: int, table: int) -> ProofInputs:
        cycle = self.prover.cycle
        noise = self.prover.noise
        assert noise is not None
        firsts = dict(zip(self.lengths, cycle.plans["first"].tolist(), strict=True))
        start = min(firsts.values())
        return ProofInputs(
            self.prover.task.x0,
            cycle.given,
            cycle.given[start : start + commands * table].reshape(commands, table),
            np.array([firsts[name] for name in self.roads], np.int64),
            cycle.knots,
            cycle.lag_states,
            NoiseInputs(noise.start, noise.roads, noise.odds),
        )


def _supplied(commands: Commands, plans: Sequence[str]) -> set[str]:
    """Every damper and road, and whatever else is usual or asked for."""
    scenario = commands.scenario
    inputs = commands.model.inputs
    known = [*commands.names, *commands.previews]
    asked = planned_inputs(scenario, plans) if plans else []
    for name in set(asked).difference(known):
        raise InputError(
            f"the {name} is a table. To command a rate in its place, set damping_range.", "--plan"
        )
    # A width on a force, as `fit` writes it, is no reason to ask for that force.
    usual = planned_inputs(scenario.replace(uncertainty={}), ())
    supplied = {*commands.dials, *asked, *usual}.intersection(known)
    if supplied.isdisjoint(commands.names):
        problem = (
            "is missing, and the damper is a table, so the guard has nothing to command. Give it, or a map."
        )
        raise InputError(problem, "loop", "damping_range")
    for name in known:
        # A command's own value is what the actuator holds at first, and a fallback may go back to it.
        if commands.constant(name) is None and (name in commands.names or name not in supplied):
            problem = "changes with time, which an exported guard cannot follow. Give its usual value."
            raise InputError(
                problem, "inputs", next(key for key in inputs[name].keys if key in scenario.inputs)
            )
    return supplied
