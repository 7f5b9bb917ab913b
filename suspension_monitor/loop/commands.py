"""Which of a model's inputs are commands, what the scenario says of each, and the fallbacks."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._errors import InputError, suggest
from ..estimation.flow.system import sample
from ..estimation.signals.formulas import constant_value
from ..estimation.signals.recording import record
from ..simulation.loop_settings import Loop
from ..simulation.scenario import Scenario
from ..vehicle.corner import Corner
from ..vehicle.inputs import all_keys, given_for, most_specific

Plans = dict[str, Floats]  # by the input's name

# Instants nearer than this share of a step count as one, so that a clock's rounding makes no slivers.
SAME_TIME = 1e-9
_USUAL_DAMPING_RATIO = 0.3
_MOST_SAMPLES = 1_000_000


class Dial(NamedTuple):
    """What a damper may be set to."""

    usual: float  # the middle of the scenario's own schedule
    softest: float
    firmest: float
    preferred: float  # as a fallback


class Commands:
    """`names` are the inputs that the guard decides on. The others, `previews`, come from outside.

    A damper's table is neither, unless a rate is to take its place: `by_rate`, or the [loop] table names one.
    """

    def __init__(self, scenario: Scenario, by_rate: bool = False) -> None:
        self.scenario, self.model, self.loop = scenario, scenario._model, scenario.loop or Loop()
        for name in (name for name, each in self.model.inputs.items() if each.law):
            raise InputError(
                "is a continuous law, which leaves a loop nothing to command. Prove it with 'run', or give "
                "its usual value here and its sampled form as the controller.",
                *given_for(self.model.inputs[name], scenario.inputs)[1],
            )
        self._tapes = {name: record([signal])[0] for name, signal in scenario._signals.items()}
        self.by_rate, self.names = by_rate, self._commanded(by_rate)
        inputs = scenario._inputs_in_use
        self.previews = [name for name in inputs if name not in self.names and not inputs[name].stand_in]
        self.keys = all_keys({name: self.model.inputs[name] for name in self.names})
        self.dials = {
            name: dial(name, corner)
            for corner in self.model.corners
            for key, dial in (("damping", self._rates), ("setting", self._settings))
            if (name := corner.named(key)) in self.names
        }
        for key in ("damping_range", "fallback_damping"):
            if getattr(self.loop, key) and "damping" not in self.keys:
                problem = "this model has no damping rate to command. Remove it; fallbacks go in `fallback`."
                raise InputError(problem, "loop", key)
        self.has_stated_fallbacks = bool(self.loop.fallback or self.loop.fallback_damping)
        self.fallbacks = self._fallbacks()
        self._constants = {name: constant_value(signal) for name, signal in scenario._signals.items()}

    def edges(self, name: str, t: float, parts: int = 1) -> Floats:
        """The scenario's own input at `parts` instants of each step ahead, and at the horizon's end."""
        if (constant := self._constants[name]) is not None:
            return np.full(self.loop.steps * parts + 1, constant)
        times = t + self.loop.step * (np.arange(self.loop.steps * parts + 1) / parts)
        # A jump that misses a cycle's start by a rounding belongs to that cycle.
        return sample(self._tapes[name], times, times + SAME_TIME * self.loop.step / parts)[0][:, 0]

    def constant(self, name: str) -> float | None:
        """The scenario's own input, if it is one number."""
        return self._constants[name]

    def own(self, t: float) -> Plans:
        """The scenario's own commands at the start of each step ahead."""
        return {name: self.edges(name, t)[:-1] for name in self.names}

    def steady(self, values: Mapping[str, float], t: float) -> Plans:
        """These commands held over the horizon, and the scenario's own for the rest."""
        own = {name: np.where(np.isfinite(plan), plan, 0.0) for name, plan in self.own(t).items()}
        return own | {name: np.full(self.loop.steps, value) for name, value in values.items()}

    def fallback_plans(self, t: float) -> Floats:
        """By fallback, command and step. They must not be changed."""
        is_steady = all(self._constants[name] is not None for name in self.names)
        return self._steady_fallback_plans if is_steady else self._fallback_plans(t)

    @cached_property
    def _steady_fallback_plans(self) -> Floats:
        return self._fallback_plans(self.scenario.t_span[0])

    def _fallback_plans(self, t: float) -> Floats:
        own = self.steady({}, t)
        plans = np.tile([own[name] for name in self.names], (len(self.fallbacks), 1, 1))
        for plan, values in zip(plans, self.fallbacks, strict=True):
            for name, value in values.items():
                plan[self.names.index(name)] = value
        return plans

    def by_name(self, plan: Floats) -> Plans:
        return dict(zip(self.names, plan, strict=True))

    def stacked(self, plans: Mapping[str, Floats], names: Sequence[str] | None = None) -> Floats:
        """By step, in a row for each of these inputs, or else for each command."""
        steps = self.loop.steps
        rows = [plans[name][:steps] for name in (self.names if names is None else names)]
        return np.array(rows, np.float64).reshape(len(rows), steps)

    def foreseen(self, t: float, given: Mapping[str, Floats], skipped: Container[str] = ()) -> Plans:
        """Each of the `previews`: as given, or else the scenario's own."""
        names = (name for name in self.previews if name not in skipped)
        return {name: given[name] if name in given else self.edges(name, t) for name in names}

    def around_rest(self, corner: Corner) -> tuple[Corner, float]:
        """The corner as it is for small motions of the laden car, and the mass that it carries."""
        car = self.model.linearised()
        linear = next(each for each in car.corners if each.name == corner.name)
        return linear, float(car.parameters["sprung_mass"].value * corner.share)

    def _commanded(self, by_rate: bool) -> list[str]:
        inputs = self.model.inputs
        if self.model.corners:
            stated = {key for values in self.loop.fallback or () for key in values}
            by_rate = by_rate or bool(self.loop.damping_range or self.loop.fallback_damping)
            return [
                name
                for name, each in inputs.items()
                if each.plan == "held" and (not each.stand_in or by_rate or stated.intersection(each.keys))
            ]
        if self.loop.fallback is not None:
            return [name for name in inputs if any(name in values for values in self.loop.fallback)]
        if len(inputs) > 1:
            raise InputError(
                "is missing, so nothing says which inputs are commands. Give each command a safe value, "
                f"as in fallback = {{ {next(iter(inputs))} = 0 }}.",
                *("loop", "fallback"),
            )
        return list(inputs)

    def _schedule(self, name: str) -> tuple[Floats, Floats]:
        start, end = self.scenario.t_span
        step = max(self.loop.step, (end - start) / _MOST_SAMPLES)
        times = start + step * np.arange(max(1, math.ceil((end - start) / step - SAME_TIME)))
        return times, sample(self._tapes[name], times)[0][:, 0]

    def _rates(self, name: str, corner: Corner) -> Dial:
        times, own = self._schedule(name)
        if own.min() < 0:
            when = times[np.argmax(own < 0)]
            problem = f"is negative at t = {when:.6g} s. For an active element, use the force input."
            raise InputError(problem, "inputs", name)
        usual = float(own.min() + own.max()) / 2
        laden, mass = self.around_rest(corner)
        critical = 2 * math.sqrt(laden.wheel_rate * mass)
        reference = usual or _USUAL_DAMPING_RATIO * critical
        softest, firmest = self.loop.damping_range or (reference / 3, 2 * reference)
        return Dial(usual, softest, firmest, min(max(reference, softest), firmest))

    def _settings(self, name: str, corner: Corner) -> Dial:
        """Some dampers get softer as their current rises."""
        assert corner.damper and corner.damper.settings is not None
        own, settings, force = self._schedule(name)[1], corner.damper.settings, corner.damper.force
        usual, firmness = float(own.min() + own.max()) / 2, np.abs(force).sum(1)
        return Dial(usual, float(settings[firmness.argmin()]), float(settings[firmness.argmax()]), usual)

    def _fallbacks(self) -> list[dict[str, float]]:
        """Steady values by command, in order of preference."""
        if self.loop.fallback:
            return [self._stated(values) for values in self.loop.fallback]
        if self.loop.fallback_damping:
            return [self._stated({"damping": rate}) for rate in self.loop.fallback_damping]
        found = [
            {name: getattr(dial, end) for name, dial in self.dials.items()}
            for end in ("preferred", "firmest", "softest")
        ]
        return [values for k, values in enumerate(found) if values not in found[:k]]

    def _stated(self, given: Mapping[str, float]) -> dict[str, float]:
        known = self.keys if self.model.corners else list(self.model.inputs)
        for key in given:
            if key not in known:
                raise InputError(
                    f"the model has no such command. {suggest(key, known)}", "loop", "fallback", key
                )
        keys = {name: most_specific(self.model.inputs[name].keys, given) for name in self.names}
        found = {name: key for name, key in keys.items() if key}
        for name, key in found.items():
            low, high = self.reach(name)
            if not low <= given[key] <= high:
                problem = (
                    f"{given[key]:g} is outside the damper's range, {low:g} to {high:g}. Move it inside."
                )
                raise InputError(problem, "loop", "fallback", key)
        return {name: given[key] for name, key in found.items()}

    def reach(self, name: str) -> tuple[float, float]:
        """The least and the most that a command is stated to be."""
        if self.model.inputs[name].role != "damping":
            return self.model.inputs[name].within or (-math.inf, math.inf)
        low, high = self.loop.damping_range or (0.0, math.inf)
        return low, high
