"""What lies between a command and the car: a delay, and a damper's lag."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Floats
from ..estimation.arithmetic.rounding import UNIT, up
from ..simulation.lag import transients
from .commands import SAME_TIME, Commands, Plans

Interval = tuple[float, float]


@dataclass(frozen=True)
class Actuators:
    """`values[name][k]` acts from `knots[k]` on, in seconds from now. The last one stays."""

    commands: Commands
    knots: Floats
    values: Plans
    lagged: Mapping[str, Interval]  # where each lag stands now
    is_new: bool = False  # no plan has been given yet
    acted: Mapping[str, float] | None = None  # each command just before now, once time has passed

    @classmethod
    def holding(cls, commands: Commands, t: float) -> Actuators:
        """As if the scenario's own commands at `t` had been given long ago."""
        values, inputs = (
            {name: plan[:1] for name, plan in commands.steady({}, t).items()},
            commands.model.inputs,
        )
        lagged = {name: _hull(float(plan[0])) for name, plan in values.items() if inputs[name].lag}
        return cls(commands, np.zeros(1), values, lagged, is_new=True)

    def given(self, plans: Plans) -> Actuators:
        """With these plans issued now. Until the delay is over, the commands on their way still act."""
        loop = self.commands.loop
        step, steps, delay = loop.step, loop.steps, loop.delay
        underway = int(np.count_nonzero(self.knots < delay - SAME_TIME * step))
        knots = np.concatenate([self.knots[:underway], delay + step * np.arange(steps)])
        values = {name: np.concatenate([self.values[name][:underway], plan]) for name, plan in plans.items()}
        lagged = self.lagged
        if self.is_new:  # it may have settled at the scenario's own value, or at the first to act
            lagged = {name: _hull(*ends, float(values[name][0])) for name, ends in lagged.items()}
        return Actuators(self.commands, snapped(knots, step), values, lagged)

    def measured(self, lagged: Mapping[str, Interval] | None) -> Actuators:
        return replace(self, lagged={**self.lagged, **lagged}) if lagged else self

    def after(self, seconds: float) -> Actuators:
        knots = snapped(self.knots - seconds, self.commands.loop.step)
        acting = int(knots.searchsorted(0.0, "right")) - 1
        values = {name: plan[acting:] for name, plan in self.values.items()}
        passed, inputs = np.append(self.knots[self.knots < seconds], seconds), self.commands.model.inputs
        lagged = {
            name: followed(passed, self.values[name][: len(passed) - 1], inputs[name].lag, ends)
            for name, ends in self.lagged.items()
        }
        last = max(int(knots.searchsorted(0.0)) - 1, 0)
        acted = {name: float(plan[last]) for name, plan in self.values.items()}
        return Actuators(self.commands, np.maximum(knots[acting:], 0.0), values, lagged, acted=acted)

    def felt(self, name: str) -> float:
        """An estimate of what the car has felt of a command just now."""
        if name in self.lagged:
            return 0.5 * sum(self.lagged[name])
        return self.acted[name] if self.acted else float(self.values[name][0])

    def goes_on_from(self, old: Actuators) -> bool:
        """Whether the car is told just what it would have done anyway, so that the last tube still holds."""
        count = len(old.knots)
        return np.array_equal(old.knots, self.knots[:count]) and all(
            np.array_equal(plan, self.values[name][:count]) for name, plan in old.values.items()
        )

    def tables(self) -> tuple[Plans, Floats]:
        """The values and their knots, with one past the horizon to end them.

        They are padded, so that a clock with jitter meets few lengths: each length is a system to build.
        """
        loop = self.commands.loop
        step, steps = loop.step, loop.steps
        usual = math.ceil(loop.delay / step) + 1
        spare = steps + usual * max(1, math.ceil((len(self.knots) - steps) / usual)) - len(self.knots)
        knots = np.concatenate([self.knots, self.knots[-1] + step * np.arange(2, spare + 3)])
        values = {name: np.append(plan, plan[-1:].repeat(spare)) for name, plan in self.values.items()}
        return values, knots


def followed(edges: Floats, levels: Floats, lag: float, first: Interval) -> Interval:
    """Where a lag stands at the last edge, with a level held between each two.

    It is the last level plus the transient, within that one's radius; the sums have two roundings.
    """
    if not len(levels):
        return first
    held = np.append(levels, levels[-1])
    _, size, radius = transients(edges, held, np.zeros(len(held)), lag, first)[:, -1].tolist()
    centre = float(held[-1]) + size
    radius = up(radius + 2 * UNIT * (abs(centre) + radius))
    return centre - radius, centre + radius


def _hull(*values: float) -> Interval:
    return min(values), max(values)


def snapped(times: Floats, step: float) -> Floats:
    """With each time that misses a whole number of steps only by a rounding moved there."""
    whole = step * np.rint(times / step)
    return np.where(np.abs(times - whole) <= SAME_TIME * step, whole, times)
