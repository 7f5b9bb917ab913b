"""python-control: the audit of a time response."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from pydantic import model_validator

from .._arrays import Floats
from .._errors import InputError, suggest
from ..estimation.flow.system import Term
from ..estimation.signals.formulas import Table
from ..monitor.result import Result, audit
from ..simulation.linear_model import LinearModel
from ..simulation.scenario import Scenario
from ..simulation.settings import Limit

if TYPE_CHECKING:
    from control import StateSpace, TimeResponseData, TransferFunction

# Outputs further than this share of their terms from C x + D u came from another system.
_SAME_OUTPUT = 1e-9


class _WithFeedthrough(LinearModel):
    """A linear model whose outputs are y = C x + D u."""

    D: Any = None

    @model_validator(mode="after")
    def _add_feedthrough(self) -> _WithFeedthrough:
        size = len(self.states)
        for column, direction in enumerate(self._directions):
            # Validation may run twice, so rows from an earlier pass are replaced.
            direction[:] = [term for term in direction if term.row < size]
            direction += [Term(size + row, column, float(d)) for row, d in enumerate(self.D[:, column]) if d]
        return self


def audit_response(
    system: StateSpace | TransferFunction,
    response: TimeResponseData,
    *,
    limits: Sequence[Limit] = (),
    trace: int | str | None = None,
    inputs: Mapping[str, Any] | None = None,
    interpolation: str = "linear",
    method: str = "tight",
) -> Result:
    """Bound the error of a time response from python-control, in the system's own units.

    Args:
        system: The continuous-time system.
        response: Its `TimeResponseData`.
        limits, method: As for a scenario and `run`.
        trace: One of several traces, by its index or its input's name.
        inputs: By name, the true signal that an input's samples stand for. Default: those samples, joined.
        interpolation: How they are joined: "linear", as python-control does, or "hold" for the response of a
            discretised copy.

    Example:
        >>> import control
        >>> system = control.tf(1, [1, 1, 40])
        >>> print(sm.audit_response(system, control.step_response(system, 2)).status)
        ok
    """
    import control

    plant = _realisation(system)
    if not isinstance(response, control.TimeResponseData) or response.x is None:
        raise InputError(
            f"expected one TimeResponseData that holds states, got {type(response).__name__}.",
            "response",
        )
    if not response.success:
        raise InputError(f"its simulation failed ({response.message}). Simulate it again.", "response")
    x, u = _one_trace(plant, response, trace)
    given = {
        name: input_signal(name, response.t, values, interpolation)
        for name, values in zip(plant.input_labels, u, strict=True)
    }
    scenario = Scenario(
        t_span=(response.t[0], response.t[-1]),
        model=plant_model(plant),
        x0=tuple(x[:, 0]),
        inputs=given | dict(inputs or {}),
        limits=cast(Any, limits),
    )
    return audit(scenario, response.t, x.T, method=method)


def _realisation(system: Any) -> StateSpace:
    import control

    if not isinstance(system, control.StateSpace | control.TransferFunction):
        raise InputError(
            f"expected a StateSpace or a TransferFunction, got {type(system).__name__}.", "system"
        )
    try:
        plant = control.ss(system)
    except (ValueError, NotImplementedError) as error:
        raise InputError(f"has no state-space form ({error}). Give a StateSpace.", "system") from None
    if not plant.nstates:
        raise InputError("has no states, so there is no solver error to bound.", "system")
    # With dt=None, forced_response treats the system as discrete too.
    if not plant.isctime(strict=True):
        raise InputError(
            f"is not in continuous time (dt={system.dt}). To measure a discretisation, pass the continuous "
            'system with the discrete one\'s response, and interpolation="hold".',
            "system",
        )
    return plant


def _one_trace(plant: StateSpace, response: TimeResponseData, trace: Any) -> tuple[Floats, Floats]:
    """States and all the inputs, one column per time. A response may hold only some inputs and outputs."""
    index = _trace_index(response, trace)
    x, y, recorded = (
        np.empty((0, len(response.t))) if part is None else part[:, index] if part.ndim == 3 else part
        for part in (response.x, response.y, response.u)
    )
    if len(x) != plant.nstates:
        raise _other_system(f"it has {len(x)} states, and the system {plant.nstates}")
    if not (np.isfinite(x).all() and np.isrealobj(x)):
        raise InputError("its states are not all finite real numbers. Simulate a shorter span.", "response")
    u = np.zeros((plant.ninputs, len(response.t)))
    u[_rows(response.input_labels, len(recorded), plant.input_labels, "input")] = recorded
    rows = _rows(response.output_labels, len(y), plant.output_labels, "output")
    c, d = plant.C[rows], plant.D[rows]
    if (np.abs(c @ x + d @ u - y) > _SAME_OUTPUT * (np.abs(c) @ np.abs(x) + np.abs(d) @ np.abs(u))).any():
        raise _other_system("its outputs are not C x + D u")
    return x, u


def _trace_index(response: TimeResponseData, trace: Any) -> int:
    count = max(response.ntraces, 1)
    names = [label.removeprefix("From ") for label in response.trace_labels or []]
    if trace is None and count == 1:
        return 0
    if isinstance(trace, str) and trace in names:
        return names.index(trace)
    if isinstance(trace, int | np.integer) and 0 <= trace < count:
        return int(trace)
    by_name = f", or by name. {suggest(str(trace or ''), names)}" if names else "."
    raise InputError(f"choose one of the response's {count} traces, as in trace=0{by_name}", "trace")


def _rows(labels: Sequence[str] | None, count: int, known: Sequence[str], noun: str) -> list[int]:
    if count in (0, len(known)):
        return list(range(count))
    if not labels or not set(labels) <= set(known):
        raise _other_system(f"its {noun}s are not the system's")
    return [known.index(label) for label in labels]


def _other_system(sign: str) -> InputError:
    return InputError(f"belongs to another system: {sign}. Pass the system that was simulated.", "response")


def input_signal(name: str, t: Floats, values: Floats, interpolation: str) -> Table | float:
    try:
        table = Table(t, values, interpolation)
    except InputError as error:
        raise (error if error.keys == ("interpolation",) else error.under("response", name)) from None
    return table if np.ptp(values) else float(values[0])


def plant_model(plant: StateSpace) -> LinearModel:
    """An output that is just the state of the same name stands once; any other namesake gets a suffix."""
    states, rows = list(plant.state_labels), {}
    for row, name in enumerate(plant.output_labels):
        if name not in states:
            rows[name] = row
        elif plant.D[row].any() or (plant.C[row] != np.eye(1, len(states), states.index(name))).any():
            rows[f"{name} (output)"] = row
    if not np.isfinite(plant.D).all():
        raise InputError("D holds NaN or infinity; every entry must be finite.", "system")
    return _WithFeedthrough(
        A=plant.A,
        B=plant.B if plant.ninputs else None,
        D=plant.D[list(rows.values())],
        states=tuple(states),
        inputs=plant.input_labels,
        outputs={name: plant.C[row] for name, row in rows.items()},
    )
