"""A scenario's [loop] table."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, StrictBool, model_validator

from .._errors import InputError
from .._quantities import Duration, RoadSpeed, measured_in
from .._spec import NonNegative, Number, Positive, Spec, Whole, as_number
from ..vehicle.parts.damper import RATE_UNIT
from ..vehicle.roads.iso8608 import RoadClass
from .settings import FIXED_STEP_METHODS, Solver

MAX_PREDICTOR_STEPS = 1_000_000  # over one horizon
DEFAULT_RISK = 0.01
_DEFAULT_PREDICTOR_STEP = 0.001


def _plain(given: Any) -> Any:
    return given.tolist() if isinstance(given, np.ndarray | np.integer) else given


def _listed(given: Any) -> Any:
    given = _plain(given)
    return given if isinstance(given, list | tuple) else [given]


Count = Annotated[Whole, Field(ge=1, le=10**9)]
Chance = Annotated[Number, Field(ge=1e-30, le=0.5)]
_Rate = Annotated[NonNegative, Field(le=1e30), measured_in(RATE_UNIT)]
# Text waits for the scenario, which knows each command's and each signal's unit.
_Figure = Annotated[Any, BeforeValidator(lambda given: given if isinstance(given, str) else as_number(given))]


class Supervision(Spec):
    """How verdicts become actions. Counts are in cycles, times in seconds."""

    debounce: Count = 3
    recovery: Count = 20
    deadline: Duration | None = None
    max_age: Duration | None = None


class Simulation(Spec):
    """How the car of `loop` differs from the model. The guard is told none of it."""

    seed: Annotated[Whole, Field(ge=0)] = 0
    sensor_noise: StrictBool = False
    preview_error: StrictBool = False
    drawn_car: StrictBool = False
    preview: StrictBool | None = (
        None  # whether `filter` gets one; by default, only a car with no sensors does
    )
    damper_strength: Annotated[Positive, Field(ge=1e-6, le=1e6)] = 1.0


class Loop(Supervision):
    """The cycle, the guard and the controller of a loop. It names no code: see `drive(controller=...)`.

    What is left as None is worked out from the car and the scenario's own damping.

    Args:
        step, steps: The cycle in s, and the cycles in a horizon.
        delay: From a call until its commands act, in s.
        sensors: For `Guard.filter`: the standard deviation of each measured signal's noise, in its SI unit.
        roughness: For `filter`: the ISO 8608 class of the road that is not seen, or "estimate".
        risk: For `filter`: the chance of a crossing within one horizon that a proved plan may have.
        speed: For `filter`, if a call gives none; in m/s.
        damping_range: The softest and the firmest rate, in N s/m.
        fallback_damping, fallback: What is applied if the controller's plan is not: rates in N s/m, or values
            by command, in order of preference.
        debounce, recovery, deadline, max_age: As for a `Supervisor`.
        max_sub_steps: The work that one proof may take.
        controller, sky_damping, max_force, weights, predictor, simulate: For `drive`: docs/closed-loop.md.

    Example:
        >>> sm.Loop(step="5 ms", steps=60, roughness="B", sensors={"travel": 0.0003}).risk
        0.01
    """

    step: Annotated[Duration, Field(ge=1e-9, le=1e9)] = 0.01
    steps: Annotated[Count, Field(le=100_000)] = 50
    max_sub_steps: Count | None = None
    controller: Literal["passive", "skyhook", "groundhook", "add", "skyhook-add", "lqr", "preview"] = (
        "passive"
    )
    damping_range: Annotated[tuple[_Rate, ...], BeforeValidator(_plain)] | None = None
    fallback_damping: Annotated[tuple[_Rate, ...], BeforeValidator(_listed)] | None = None
    sky_damping: Annotated[Positive, measured_in(RATE_UNIT)] | None = None
    max_force: Annotated[Positive, measured_in("N")] | None = None
    weights: dict[str, NonNegative] = {}  # noqa: RUF012 (pydantic copies it)
    predictor: Solver | None = None
    fallback: Annotated[tuple[dict[str, _Figure], ...], BeforeValidator(_listed)] | None = None
    delay: Annotated[NonNegative, measured_in("s")] = 0.0
    simulate: Simulation = Simulation()
    sensors: dict[str, _Figure] = {}  # noqa: RUF012
    roughness: Literal[RoadClass, "estimate"] | None = None
    risk: Chance = DEFAULT_RISK
    speed: RoadSpeed | None = None

    @model_validator(mode="after")
    def _settings_agree(self) -> Loop:
        span = self.damping_range
        if span is not None and (len(span) != 2 or span[0] > span[1]):
            raise InputError("expected [softest, firmest] in N s/m, such as [500, 3000].", "damping_range")
        if self.fallback_damping is not None and not 1 <= len(self.fallback_damping) <= 100:
            raise InputError("expected a rate in N s/m, or a list of 1 to 100.", "fallback_damping")
        for rate in self.fallback_damping or ():
            if span and not span[0] <= rate <= span[1]:
                problem = f"{rate:g} is outside damping_range, {span[0]:g} to {span[1]:g}. Move it inside."
                raise InputError(problem, "fallback_damping")
        if self.fallback is not None and not 1 <= len(self.fallback) <= 100:
            raise InputError("expected a table such as { u = 0 }, or a list of 1 to 100.", "fallback")
        if self.fallback and self.fallback_damping:
            raise InputError("says the same as fallback_damping. Keep one of the two.", "fallback")
        if self.delay >= self.step * self.steps:
            problem = f"must be shorter than the horizon of {self.step * self.steps:g} s. Use more steps."
            raise InputError(problem, "delay")
        for key in ("sensors", "risk", "speed"):
            if self.roughness is None and getattr(self, key) != type(self).model_fields[key].default:
                problem = (
                    f'is missing, and {key} needs it. Give an ISO 8608 class such as "B", or "estimate".'
                )
                raise InputError(problem, "roughness")
        if self.predictor:
            self._check_predictor(self.predictor)
        return self

    def _check_predictor(self, predictor: Solver) -> None:
        if predictor.step is None:
            problem = f"a predictor takes a fixed step. Choose from: {', '.join(FIXED_STEP_METHODS)}."
            raise InputError(problem, "predictor", "method")
        ratio = self.step / predictor.step
        if ratio * self.steps > MAX_PREDICTOR_STEPS:
            problem = f"is too small: the limit is {MAX_PREDICTOR_STEPS:,} steps a horizon. Use a longer one."
            raise InputError(problem, "predictor", "step")
        if abs(ratio - round(ratio)) > 1e-9 * ratio:
            fitting = self.step / math.ceil(ratio)
            problem = f"must divide the cycle of {self.step:g} s into whole steps. Try {fitting:.12g}."
            raise InputError(problem, "predictor", "step")

    def _predictor(self) -> tuple[str, int]:
        """The predictor's method, and its steps in one cycle."""
        if self.predictor and self.predictor.step:
            return self.predictor.method, round(self.step / self.predictor.step)
        wanted = math.ceil(self.step / _DEFAULT_PREDICTOR_STEP - 1e-9)
        return "rk4", min(wanted, MAX_PREDICTOR_STEPS // self.steps)

    def _supervision(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in Supervision.model_fields}
