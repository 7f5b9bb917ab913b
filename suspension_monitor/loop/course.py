"""A scenario as a simulated drive sees it: its cycles, and what its sensors and its preview report."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .._arrays import Floats
from .._errors import InputError
from ..estimation.signals.formulas import Signal, lift
from ..simulation.fixed_step import grid
from ..simulation.inputs import named_road
from ..simulation.scenario import Scenario
from ..vehicle.inputs import given_for
from ..vehicle.uncertainty import Disturbance
from .commands import Commands, Plans
from .sensing.sensors import stated_sensors

MAX_CYCLES = 1_000_000
# Each kind of chance has a stream of its own, so that switching one on leaves the others as they were.
CAR, _SENSORS, _PREVIEW, _READINGS = range(4)


class Course(Commands):
    """Its errors depend on the seed and the cycle alone, so both drives share them."""

    def __init__(self, scenario: Scenario, by_rate: bool = False) -> None:
        super().__init__(scenario, by_rate)
        (start, end), step = scenario.t_span, self.loop.step
        if (end - start) / step > MAX_CYCLES or step < 1e3 * math.ulp(max(-start, end)):
            problem = (
                f"is too small for t_span: the limit is {MAX_CYCLES:,} distinct cycles. Use a longer one."
            )
            raise InputError(problem, "loop", "step")
        self.times, simulate, doubts = (
            grid(np.array([start, end]), step),
            self.loop.simulate,
            scenario._doubts,
        )
        #: The previews that are told with an error in their own unit.
        self.misjudged = [
            name for name in self.previews if simulate.preview_error and doubts.width_of(name).absolute
        ]
        self.preview_errors = lru_cache(maxsize=1)(self._preview_errors)
        for key, is_stated, needed in [
            ("sensor_noise", doubts.start.any(), "x0"),
            ("preview_error", self.misjudged, f"a width for {(self.previews or ['a previewed input'])[0]}"),
            ("drawn_car", doubts.inputs or doubts.parameters, "a width for a parameter or an input"),
        ]:
            if getattr(simulate, key) and not is_stated:
                problem = f"is drawn from [uncertainty], which has nothing for it. Add {needed} there."
                raise InputError(problem, "loop", "simulate", key)

    def chance(self, stream: int, t: float | None = None) -> np.random.Generator:
        cycle = 0 if t is None else int(self.times.searchsorted(t))
        return np.random.default_rng([self.loop.simulate.seed, stream, cycle])

    def measured(self, t: float, state: Floats) -> Floats:
        if not self.loop.simulate.sensor_noise:
            return state
        generators = self.scenario._doubts.start
        return state + self.chance(_SENSORS, t).uniform(-1, 1, len(generators)) @ generators

    def for_filter(
        self, t: float, state: Floats, signals: Callable[[], Mapping[str, float]]
    ) -> dict[str, Any]:
        """The data of `Guard.filter`. `state` is as measured, and the `signals` are the car's own."""
        given: dict[str, Any] = {"speed": self._speed, "state": state}
        if noises := self._sensor_noises:
            true = signals()
            draws = self.chance(_READINGS, t).normal(size=len(noises)).tolist()
            given["readings"] = {name: true[name] + noises[name] * draws.pop() for name in noises}
            del given["state"]
        has_preview = not noises if self.loop.simulate.preview is None else self.loop.simulate.preview
        names = [name for name in self.previews if has_preview or self.model.inputs[name].role != "road"]
        return given | {name: self.previewed(name, t) for name in names}

    @cached_property
    def _sensor_noises(self) -> dict[str, float]:
        return stated_sensors(self)

    @cached_property
    def _speed(self) -> float:
        """That of [loop], or else the one at which every road that has one is driven."""
        roads = [self.model.inputs[corner.named("road")] for corner in self.model.corners]
        given = [given_for(road, self.scenario.inputs)[0] for road in roads]
        speeds = {speed for each in given if (speed := getattr(named_road(each) or each, "speed", None))}
        if self.loop.speed is None and len(speeds) != 1:
            problem = "is missing, and the road does not say it. Roughness needs the car's speed, as in 20."
            raise InputError(problem, "loop", "speed")
        return self.loop.speed or speeds.pop()

    def previewed(self, name: str, t: float, parts: int = 1) -> Floats:
        """Like `edges`, but with this cycle's preview error."""
        values = self.edges(name, t, parts)
        if name not in self.misjudged:
            return values
        error = self.preview_errors(t)[name]
        return values + np.interp(np.arange(len(values)) / parts, np.arange(len(error)), error)

    def _preview_errors(self, t: float) -> Plans:
        """At each edge of the horizon, to be joined linearly."""
        chance = self.chance(_PREVIEW, t) if self.misjudged else None
        return {name: self._total_error(name, chance) for name in self.misjudged if chance}

    def _total_error(self, name: str, chance: np.random.Generator) -> Floats:
        errors = [error for error in self.scenario._doubts.inputs[name] if error.width.absolute]
        return np.sum([self._error(error, chance) for error in errors], axis=0)

    def _error(self, error: Disturbance, chance: np.random.Generator) -> Floats:
        """A slow error leans one way and wanders, so that some draws use all of the rate and of the width."""
        width = error.width.absolute
        drift = error.drift
        draws = chance.uniform(-1, 1, self.loop.steps + 1)
        if drift is None:
            return width * draws
        slopes = drift.rate * np.clip(chance.uniform(-1, 1) + draws[1:], -1, 1)
        return np.cumsum(np.r_[drift.start * draws[0], self.loop.step * slopes]).clip(-width, width)

    def as_the_guard_sees_it(self) -> Scenario:
        """It reads the scenario's own road, so a bump between two preview points cannot slip past it."""
        signals = self.scenario._signals
        return with_inputs(self.scenario, {name: self._extended(signals[name]) for name in self.previews})

    def _extended(self, signal: Signal) -> Signal:
        """The last horizons reach past the end of the drive, where a table is taken as level."""
        if (table := signal.table) is None:
            return signal
        beyond = max(table.t[-1], self.times[-1]) + 2 * self.loop.step * self.loop.steps
        t, values = np.r_[table.t, beyond], np.r_[table.value, table.value[-1]]
        return lift(type(table)(t, values, table.interpolation))  # a sampled road stays unproved


def with_inputs(scenario: Scenario, signals: Mapping[str, Signal]) -> Scenario:
    """The scenario under other inputs. Unlike `replace`, this keeps all that was read from the old ones."""
    shown = {name: signal.table for name, signal in signals.items() if signal.table is not None}
    changed = scenario.model_copy(update={"inputs": scenario.inputs | shown})
    changed._signals = scenario._signals | dict(signals)
    changed._prepared = changed._prepare(changed._signals)
    return changed
