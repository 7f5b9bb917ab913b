"""A scenario: a model, its inputs, a time span, a solver and limits."""

from __future__ import annotations

from collections.abc import Callable, Container, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator, PrivateAttr, ValidationInfo, field_validator, model_validator

from .._arrays import Floats
from .._errors import InputError, suggest, under
from .._quantities import Time
from .._readings import Reading, recording, still_used
from .._spec import Numbers, Spec, as_list
from ..estimation.pipeline.prepared_system import PreparedSystem, assemble
from ..estimation.signals.formulas import MAX_TIME, Signal
from ..tracing.user_signals import TracedSignal, require_defined
from ..vehicle.inputs import Input
from ..vehicle.iso2631 import WEIGHTED
from ..vehicle.model import (
    CORNER_SIGNALS,
    STIRRED,
    Case,
    Model,
    corners_hint,
    covered_signals,
    limited_by,
    model_of,
    rest_of,
)
from ..vehicle.uncertainty import Uncertainty
from .input_errors import KnownError, equations_with, read_input_errors
from .inputs import read_inputs, require_known_inputs
from .lag import lagged
from .laws import count_lags, settled, settled_set, with_laws
from .loop_settings import Loop
from .model_kinds import AnyModel, as_model
from .settings import MAX_LIMITS, MAX_STEPS, Limit, Solver
from .stillness import stirred
from .uncertainty import read_uncertainty, require_roughness_fits
from .written_units import (
    errors_in_si,
    limits_in_si,
    loop_in_si,
    signals_in_si,
    state_in_si,
    uncertainty_in_si,
)

FORMAT_VERSION = 1


class Origin(NamedTuple):
    """Where a scenario was read from, for sweeps and reports."""

    name: str
    folder: Path  # what its file names are relative to
    document: dict[str, Any]  # its TOML, with a named model written out in place
    files: tuple[Path, ...]  # every file that was read


def require_version(version: Any) -> None:
    if type(version) is not int or version != FORMAT_VERSION:
        remedy = "Upgrade suspension-monitor" if type(version) is int and version > 0 else "Remove the line"
        problem = f"this release reads version {FORMAT_VERSION}, not {repr(version)[:60]}. {remedy}."
        raise InputError(problem, "format_version")


class Scenario(Spec):
    """Everything that a scenario file says, under the same names. It is checked in full when it is made.

    A figure may be text with its unit, such as "50 mm". The scenario holds it as a number in SI.

    Args:
        t_span: The start and the end in s.
        model: A car, a `LinearModel` or an `OdeModel`.
        x0: The state at the start. Default: zeros.
        inputs: Each input's signal by name: a number, an expression, a `Table`, a road, or a function of t.
        solver: A `Solver`. Default: RK45.
        limits: Some `Limit`s.
        uncertainty: Widths by name, for `x0`, an input or a parameter. The proof covers all within them.
        input_errors: Known errors by name, which the true inputs have beside the simulated ones.
        loop: A `Loop`, for the guard and for `drive`.

    Example:
        >>> scenario = sm.Scenario(
        ...     t_span=(0, 2),
        ...     model=sm.load_model("sedan"),
        ...     inputs={"road": sm.roads.Bump(height="30 mm", length=2, speed="30 km/h")},
        ...     limits=[sm.Limit(signal="travel", min=-0.08, max=0.08)],
        ...     uncertainty={"damping": "10%"},
        ... )
        >>> print(sm.run(scenario).status)
        ok
    """

    format_version: int = FORMAT_VERSION
    description: str = ""
    t_span: Annotated[tuple[Time, ...], BeforeValidator(as_list)]
    model: Annotated[AnyModel, BeforeValidator(as_model)]
    x0: Numbers = ()
    inputs: dict[str, Any] = {}  # noqa: RUF012 (pydantic copies it)
    solver: Solver = Solver()
    limits: tuple[Limit, ...] = ()
    uncertainty: dict[str, Any] = {}  # noqa: RUF012
    input_errors: dict[str, Any] = {}  # noqa: RUF012
    loop: Loop | None = None

    _model: Model = PrivateAttr()
    _signals: dict[str, Signal] = PrivateAttr()
    _doubts: Uncertainty = PrivateAttr()
    _cases: Sequence[Case] = PrivateAttr()
    _errors: dict[str, tuple[KnownError, ...]] = PrivateAttr()
    _lags: dict[tuple[Any, ...], Signal] = PrivateAttr(default_factory=dict)
    _prepared: PreparedSystem = PrivateAttr()
    _origin: Origin | None = PrivateAttr(default=None)
    _readings: tuple[Reading, ...] = PrivateAttr(default=())

    @field_validator("x0", mode="before")
    @classmethod
    def _start_in_si(cls, given: Any, info: ValidationInfo) -> Any:
        given = as_list(given)
        model = info.data.get("model")
        has_text = isinstance(given, list | tuple) and any(isinstance(entry, str) for entry in given)
        return state_in_si(given, model.states, model.units) if has_text and model else given

    @model_validator(mode="after")
    def _check_and_assemble(self) -> Scenario:
        require_version(self.format_version)
        self._check_span()
        self._model = model_of(self.model, self.inputs)
        require_known_inputs(self._model, self.inputs)
        self._convert_units("inputs")
        self._model = with_laws(self._model, self.inputs, self.t_span)
        self._check_names()
        self._convert_units("limits", "uncertainty", "input_errors", "loop")
        if self.loop and self.loop.roughness:
            self._check_sensing(self.loop)
        self._read_uncertainty()
        for place in self._span_limits if self._doubts.roughness else ():
            raise InputError(
                "has no bound under roughness. Remove that, and drive on an iso8608 road.", *place
            )
        self._signals = read_inputs(self._model, self.inputs, self.t_span)
        with under("input_errors"):
            self._errors = read_input_errors(self.input_errors, self._model, self._doubts, self.t_span)
        for place, signal in self._model.entries.items():
            with under("model", *place):
                require_defined(signal, *self.t_span)
        self._prepared = self._prepare(self._signals)
        return self

    def replace(self, **changes: Any) -> Any:
        """A validated copy with some settings changed. It still says what it read from files."""
        with recording() as again:
            copy = super().replace(**changes)
        kept = [reading for reading in self._readings if still_used(reading, self, copy, changes)]
        copy._readings = tuple(dict.fromkeys([*kept, *again]))
        return copy

    def _read_uncertainty(self) -> None:
        with under("model"):
            rest_of(self._model)  # a payload may be too heavy to have one
        with under("uncertainty"):
            self._doubts = read_uncertainty(self.uncertainty, self._model, type(self.model).model_fields)
            self._cases = self._model.cases(self._doubts)
        least, most = self._doubts.parameters.get("payload", (0.0, 0.0))
        if least and not self._model.parameters["payload"].value:
            # The nominal car must be an admissible one.
            self.__dict__["model"] = self.model.replace(payload=0.5 * least + 0.5 * most)
            self._model = with_laws(model_of(self.model, self.inputs), self.inputs, self.t_span)
            self._read_uncertainty()

    def _check_span(self) -> None:
        if len(self.t_span) != 2:
            raise InputError("expected a start and an end, such as [0, 10].", "t_span")
        start, end = self.t_span
        if not start < end:
            raise InputError(f"time must run forwards, but {end:g} is not after {start:g}.", "t_span")
        if max(-start, end) > MAX_TIME or end - start < 1 / MAX_TIME:
            raise InputError(
                f"must lie within {MAX_TIME:g} s of zero and last {1 / MAX_TIME:g} s or more.", "t_span"
            )
        for key in ("step", "max_step"):
            step = getattr(self.solver, key)
            if step and ((end - start) / step > MAX_STEPS or step < 4 * np.spacing(max(-start, end))):
                problem = f"is too small: the limit is {MAX_STEPS:,} distinct steps. Use a longer one."
                raise InputError(problem, "solver", key)

    def _check_names(self) -> None:
        size = len(self._model.states)
        if "x0" not in self.model_fields_set:
            self.__dict__["x0"] = (0.0,) * size
        if len(self.x0) == size - (lags := count_lags(self._model)):
            self.__dict__["x0"] = (*self.x0, *[0.0] * lags)
        if len(self.x0) != size:
            raise InputError(
                f"has {len(self.x0)} values, but the model has {size} states. Give one for each.", "x0"
            )
        if len(self.limits) > MAX_LIMITS:
            raise InputError(
                f"the limit is {MAX_LIMITS:,} of them. Keep the strictest for each signal.", "limits"
            )
        for index, limit in enumerate(self.limits):
            with under("limits", index):
                self._check_limit(limit)

    def _check_limit(self, limit: Limit) -> None:
        weighted = [WEIGHTED] if self._model.corners else []
        if limit.signal not in weighted:
            with under("signal"):
                self._require_signal(limit.signal, weighted)
        elif limit.max_error:
            problem = f"no solver computes {WEIGHTED}. Limit the error in body_acceleration instead."
            raise InputError(problem, "max_error")
        start, end = self.t_span
        if limit.during and not (start <= limit.during[0] and limit.during[1] <= end):
            raise InputError(f"must lie within t_span, {start:g} to {end:g} s. Change one of them.", "during")

    @property
    def _span_limits(self) -> list[tuple[str | int, ...]]:
        """The places of the keys that only a proof of the whole span can hold."""
        found: list[tuple[str | int, ...]] = []
        for index, limit in enumerate(self.limits):
            keys = [key for key in ("max_rms", "during") if getattr(limit, key)]
            keys += ["signal"] * (limit.signal == WEIGHTED and bool(self._model.corners))
            found += [("limits", index, key) for key in keys]
        return found

    def _require_signal(self, name: str, others: Sequence[str] = ()) -> None:
        if not covered_signals(self._model, name):
            signals = [*self._model.units, *others, *(CORNER_SIGNALS if len(self._model.corners) > 1 else ())]
            remedy = suggest(name, signals) + corners_hint(self._model)
            raise InputError(f"the model has no signal '{name[:100]}'. {remedy}")

    def _check_sensing(self, loop: Loop) -> None:
        with under("loop", "roughness"):
            require_roughness_fits(self._model)
        for name, noise in loop.sensors.items():
            with under("loop", "sensors", name):
                self._require_signal(name)
                if not 1e-12 <= noise <= 1e12:
                    raise InputError(
                        f"is the standard deviation of its noise, from 1e-12 to 1e12, but got {noise:g}."
                    )

    def _convert_units(self, *keys: str) -> None:
        converters: dict[str, Callable[[Any, Model], Any]] = {
            "inputs": signals_in_si,
            "limits": limits_in_si,
            "uncertainty": uncertainty_in_si,
            "input_errors": errors_in_si,
            "loop": loop_in_si,
        }
        for key in keys:
            if given := getattr(self, key):
                with under(key):
                    self.__dict__[key] = converters[key](given, self._model)

    @property
    def _limits(self) -> list[Limit]:
        """Each on one signal: a limit that covers several corners comes once for each."""
        return [
            limit if name == limit.signal else limit.model_copy(update={"signal": name})
            for limit in self.limits
            for name in limited_by(self._model, limit.signal)
        ]

    @property
    def _inputs_in_use(self) -> dict[str, Input]:
        """The model's inputs, without the optional ones that the scenario does not name."""
        named = {*self.inputs, *self.uncertainty}
        return {
            name: each
            for name, each in self._model.inputs.items()
            if not each.is_optional or named.intersection(each.keys)
        }

    def _check_functions(self, start: float, end: float, planned: Container[str] = ()) -> None:
        """Hold the traced functions against their formulas on another span than the scenario's own."""
        inputs = [(("inputs", name), signal) for name, signal in self._signals.items() if name not in planned]
        entries = [(("model", *place), signal) for place, signal in self._model.entries.items()]
        for keys, signal in [*inputs, *entries]:
            if isinstance(signal, TracedSignal):
                with under(*keys):
                    signal.check(start, end)

    def _prepare(
        self,
        signals: Mapping[str, Signal],
        felt: Mapping[str, Signal] | None = None,
        case: Case | None = None,
    ) -> PreparedSystem:
        """The model and its uncertainty, or a case's, under these inputs. `felt` gives some after their lag.

        Its tube is that from one state. Where `_cases` start from rests of their own, it does not hold them.
        """
        felt = felt or {}
        model = case.model if case else self._model
        doubts = case.doubts if case else self._doubts
        acting = {name: felt.get(name) or self._felt(name, signal) for name, signal in signals.items()}
        if case and not any(self.x0) and not self._errors:
            acting[STIRRED] = stirred(model, doubts, acting, self.t_span)
        terms, curves, variants, energy = equations_with(self._errors, model, acting, doubts)
        start, end = self.t_span
        start_set = settled_set(model, start, self._start, doubts.start)
        return assemble(tuple(self._model.units), terms, variants, start_set, start, end, curves, energy)

    def _felt(self, name: str, command: Signal) -> Signal:
        """An input after its lag, which has settled at the start of the span."""
        if law := self._model.inputs[name].felt:
            return law
        if not (lag := self._model.inputs[name].lag):
            return command
        if (key := (command, lag, *self.t_span)) not in self._lags:
            with under("inputs", name):
                self._lags[key] = lagged(command, lag, *self.t_span)
        return self._lags[key]

    @property
    def _start(self) -> Floats:
        """The nominal model's. `x0` counts from its laden rest, and from a lag's settled value."""
        return settled(self._model, self.t_span[0], rest_of(self._model) + self.x0)

    @property
    def _start_from_rest(self) -> Floats:
        """That of a case. Where there is a laden one, no law reads a position."""
        return settled(self._model, self.t_span[0], np.array(self.x0))
