"""The solver and the limits of a scenario."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from .._errors import InputError
from .._quantities import Duration, Time, measured_in
from .._spec import Number, Positive, Spec, as_list

ADAPTIVE_METHODS = ("RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA")
FIXED_STEP_METHODS = ("euler", "heun", "rk4", "backward-euler", "tustin", "zoh")
MAX_STEPS = 10_000_000
MAX_LIMITS = 5000
THRESHOLDS = ("max_error", "min", "max", "max_rms")
_SMALLEST_RTOL = 2.3e-14  # scipy would raise a smaller one with only a warning


class Solver(Spec):
    """How a scenario is simulated. That decides how large the error is; the bound holds for any.

    Args:
        method: One of scipy's six, or euler, heun, rk4, backward-euler, tustin or zoh.
        rtol, atol, max_step: For scipy's, with its defaults. `max_step` is in s.
        step: For the others, in s.

    Example:
        >>> sm.Solver(method="rk4", step="2 ms").step
        0.002
    """

    method: Literal[
        "RK45",
        "RK23",
        "DOP853",
        "Radau",
        "BDF",
        "LSODA",
        "euler",
        "heun",
        "rk4",
        "backward-euler",
        "tustin",
        "zoh",
    ] = "RK45"
    rtol: Annotated[Number, Field(ge=_SMALLEST_RTOL)] | None = None
    atol: Positive | None = None  # with 0, scipy never returns from a state that is 0
    max_step: Duration | None = None
    step: Duration | None = None

    @model_validator(mode="after")
    def _options_fit_the_method(self) -> Solver:
        if self.method in ADAPTIVE_METHODS:
            if self.step is not None:
                raise InputError(
                    f"{self.method} chooses its own steps. Use max_step, or a fixed-step method.", "step"
                )
        elif self.step is None:
            raise InputError(f"is missing. {self.method} needs a step in seconds, such as 0.001.", "step")
        else:
            for key in self._adaptive_options():
                raise InputError(f"{self.method} takes a fixed step and no {key}. Remove it.", key)
        return self

    def _adaptive_options(self) -> dict[str, float]:
        return {
            key: value for key in ("rtol", "atol", "max_step") if (value := getattr(self, key)) is not None
        }


class Limit(Spec):
    """What one signal must keep to. Each figure is in the signal's SI unit, or text such as "-90 mm".

    Args:
        signal: Any state or output, or a car's `weighted_acceleration`.
        max_error: On the error of the numerical solution.
        min, max: On the exact solution.
        max_rms: On its root mean square.
        warn_at: The share of the way to each at which a warning begins.
        during: A start and an end in s, if they hold only in that window.

    Example:
        >>> sm.Limit(signal="travel", min=-0.09, max=0.08, max_error=1e-4).min
        -0.09
    """

    signal: str
    max_error: Annotated[Positive, measured_in(None)] | None = None
    min: Annotated[Number, measured_in(None)] | None = None
    max: Annotated[Number, measured_in(None)] | None = None
    warn_at: Annotated[Positive, Field(le=1)] = 0.8
    max_rms: Annotated[Positive, measured_in(None)] | None = None
    during: Annotated[tuple[Time, ...], BeforeValidator(as_list)] | None = None

    _written: dict[str, str] = PrivateAttr(default_factory=dict)  # for a scenario to check their dimension

    def __init__(self, /, **fields: Any) -> None:
        super().__init__(**fields)
        self._written = {key: fields[key] for key in THRESHOLDS if isinstance(fields.get(key), str)}

    def replace(self, **changes: Any) -> Any:
        """A validated copy with some settings changed."""
        return super().replace(**self._written | changes)

    @model_validator(mode="after")
    def _limits_something(self) -> Limit:
        if all(getattr(self, key) is None for key in THRESHOLDS):
            raise InputError(
                f"sets no limit on '{self.signal[:100]}'. Add max_error, min or max, or max_rms."
            )
        if self.during is not None and not (len(self.during) == 2 and self.during[0] < self.during[1]):
            raise InputError("expected a start and a later end, such as [1.5, 4].", "during")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise InputError(f"must be below max, but {self.min:g} is not below {self.max:g}.", "min")
        return self
