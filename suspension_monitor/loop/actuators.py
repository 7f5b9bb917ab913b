"""A `DelayLine` as a value that never changes, so that a guard can try plans on it, and be copied."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from ..estimation.arithmetic.compiling import bound
from ..estimation.arithmetic.records import new_records, records_of
from .commands import Commands, Plans
from .delay_line import Actuator, DelayLine, Interval, Timing, fill_tables, issue, let_pass


class Actuators(NamedTuple):
    commands: Commands
    line: DelayLine

    @classmethod
    def holding(cls, commands: Commands, t: float) -> Actuators:
        """As if the scenario's own commands at `t` had been given long ago."""
        own = commands.steady({}, t)
        values = [float(own[name][0]) for name in commands.names]
        actuators = [
            {"lag": commands.model.inputs[name].lag, "lowest": value, "highest": value, "acted": value}
            for name, value in zip(commands.names, values, strict=True)
        ]
        timing = {"step": commands.loop.step, "delay": commands.loop.delay, "count": 1, "is_new": True}
        line = DelayLine(
            records_of(Timing, [timing]), records_of(Actuator, actuators), np.zeros(1), np.array([values])
        )
        _kernels()  # compiled now, and not within a cycle
        return cls(commands, line)

    @property
    def knot_count(self) -> int:
        return self.line.timing["count"].item()

    @property
    def lagged(self) -> dict[str, Interval]:
        """Where each lag stands now."""
        each = zip(self.commands.names, self.line.actuators.tolist(), strict=True)
        return {name: (lowest, highest) for name, (lag, lowest, highest, _) in each if lag}

    def copied_line(self, size: int) -> DelayLine:
        """With room for this many knots."""
        timing, actuators, knots, values = self.line
        count = self.knot_count
        line = DelayLine(timing.copy(), actuators.copy(), np.zeros(size), np.zeros((size, len(actuators))))
        line.knots[:count] = knots[:count]
        line.values[:count] = values[:count]
        return line

    def given(self, plans: Plans) -> Actuators:
        """With these plans issued now. Until the delay is over, the commands on their way still act."""
        line = self.copied_line(self.knot_count + self.commands.loop.steps)
        _kernels().issue(line, self.commands.stacked(plans))
        return Actuators(self.commands, line)

    def measured(self, lagged: Mapping[str, Interval] | None) -> Actuators:
        if not lagged:
            return self
        actuators = self.line.actuators.copy()
        for actuator, name in zip(actuators, self.commands.names, strict=True):
            if name in lagged:
                actuator.lowest, actuator.highest = lagged[name]
        return Actuators(self.commands, self.line._replace(actuators=actuators))

    def after(self, seconds: float, is_timed: bool) -> Actuators:
        line = self.copied_line(self.knot_count)
        _kernels().let_pass(line, seconds, is_timed)
        return Actuators(self.commands, line)

    def goes_on_from(self, old: Actuators) -> bool:
        """Whether the car is told just what it would have done anyway, so that the last tube still holds."""
        count = old.knot_count
        return (
            count <= self.knot_count
            and np.array_equal(old.line.knots[:count], self.line.knots[:count])
            and np.array_equal(old.line.values[:count], self.line.values[:count])
        )

    def table_length(self, least_delays: int) -> int:
        """It is padded by whole delays, so that a clock with jitter meets few: each is a system to build."""
        loop = self.commands.loop
        usual = math.ceil(loop.delay / loop.step) + 1
        return loop.steps + usual * max(least_delays, math.ceil((self.knot_count - loop.steps) / usual))

    def tables(self, least_delays: int) -> tuple[Plans, Floats]:
        """The values and their knots, with one past the horizon to end them."""
        length = self.table_length(least_delays)
        knots = np.empty(length + 1)
        values = np.empty((len(self.commands.names), length))
        _kernels().fill_tables(knots, values, self.line)
        return self.commands.by_name(values), knots


class _Kernels(NamedTuple):
    issue: Callable[..., Any]
    let_pass: Callable[..., Any]
    fill_tables: Callable[..., Any]


@cache
def _kernels() -> _Kernels:
    vector = np.zeros(0)
    matrix = np.zeros((0, 0))
    line = DelayLine(new_records(Timing, 1), new_records(Actuator, 0), vector, matrix)
    return _Kernels(
        bound(issue, line, matrix), bound(let_pass, line, 0.0, True), bound(fill_tables, vector, matrix, line)
    )
