"""The calls of scipy.signal and python-control, whose model is a system and the samples of its input.

Every response in continuous time goes through `lsim`, `forced_response` or `input_output_response`. Reading
the call there gives the very start, input and realisation that the library chose.
"""

from __future__ import annotations

import inspect
import math
from typing import Any

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from ...estimation.signals.formulas import Table
from ...monitor.result import Result, audit
from ...simulation.scenario import Scenario
from ...tracing.user_signals import as_signal
from ...vehicle.ride.modes import Plant
from ..control_systems import input_signal, plant_model
from .calls import Call, LimitsFor, Prover
from .integrators import audit_solved, remembering
from .interconnection import block_of
from .side_effects import Snapshot

_DISCRETE = (
    "the system is in discrete time, so there is no differential equation to hold it against. "
    "audit_response measures a discretisation against the continuous system."
)
_REALISED = "The model is the library's state-space form of the transfer function, as it was rounded."
_MOST_LEAD_IN = 10_000  # steps


def read_lsim(call: Call) -> tuple[Any, Prover]:
    given, returned = call.bound().arguments, call.make()

    def prove(limits_for: LimitsFor) -> Result | None:
        from scipy import signal

        system = given["system"]
        system = system if isinstance(system, signal.lti) else signal.lti(*system)
        plant, t = _plant(system.to_ss()), np.array(returned[0], np.float64)
        size = len(plant.A)
        x0 = np.broadcast_to(np.ravel(0 if given["X0"] is None else given["X0"]), size)
        if not size or (len(t) == 1 and not (t[0] and x0.any())):
            return None
        u = np.reshape(given["U"], (len(t), -1)) if np.any(given["U"]) else np.zeros((len(t), plant.ninputs))
        y, x = (np.reshape(part, (len(t), -1)) for part in returned[1:])
        _require_outputs(plant, x, u, y)
        joining = "linear" if given["interp"] else "hold"
        if t[0] > 0 and x0.any():
            t, x, inputs = _from_time_zero(plant, x0, t, x, u, joining)
        else:
            inputs = _inputs(plant, t, u, joining)
        return _audit(plant, x0, t, x, inputs, limits_for, not isinstance(system, signal.StateSpace))

    return returned, prove


def read_dlsim(call: Call) -> tuple[Any, Prover]:
    def prove(limits_for: LimitsFor) -> None:
        raise InputError(_DISCRETE)

    return call.make(), prove


def read_forced_response(call: Call) -> tuple[Any, Prover]:
    system, response = call.bound().args[0], call.make()

    def prove(limits_for: LimitsFor) -> Result | None:
        import control

        # A list and a nonlinear system are passed on, in calls that are audited themselves.
        if not isinstance(system, control.StateSpace | control.TransferFunction) or not np.size(response.x):
            return None
        if not system.isctime(strict=True):
            raise InputError(_DISCRETE)
        is_realised = isinstance(system, control.TransferFunction)
        # Systems are named by a counter, and the script's next one must get the name it would have had.
        count = control.InputOutputSystem._idCounter
        try:
            plant = _plant(control.ss(system) if is_realised else system)
        finally:
            control.InputOutputSystem._idCounter = count
        t = np.array(response.t, np.float64)
        x, u, y = (np.reshape(part, (-1, len(t))).T for part in (response.x, response.u, response.y))
        _require_outputs(plant, x, u, y)
        return _audit(plant, x[0], t, x, _inputs(plant, t, u, "linear"), limits_for, is_realised)

    return response, prove


def read_input_output_response(call: Call) -> tuple[Any, Prover]:
    bound = call.bound()
    system = bound.args[0]
    before = Snapshot(bound.arguments.get("params"), *_users_parts(system))
    response = call.make()

    def prove(limits_for: LimitsFor) -> Result | None:
        import control

        if isinstance(system, list | tuple) or system.nstates == 0:
            return None
        if not call.inner:
            raise InputError(_DISCRETE)
        ((inner, solved),) = call.inner
        given = inner.bound().arguments
        # The response holds the input only at the times of evaluation, which may be other than its own.
        joiner = inspect.getclosurevars(given["fun"]).nonlocals["ufun"]
        samples = inspect.getclosurevars(joiner).nonlocals
        t, u = np.array(samples["T"], np.float64), np.array(samples["U"], np.float64)
        if isinstance(system, control.StateSpace) and solved.success and len(solved.t):
            plant, times, x = _plant(system), solved.t, solved.y.T
            if times[0] > t[0]:
                times, x = np.append(t[0], times), np.vstack([given["y0"], x])
            return _audit(plant, given["y0"], times, x, _inputs(plant, t, u.T, "linear"), limits_for, False)

        update = block_of(system).update

        def fun(time: Any, x: Any) -> Any:
            inputs = [np.interp(time, t, row) if np.ptp(row) else row[0] for row in u]
            return update(time, x, np.array(inputs))

        names = system.state_labels or ()
        result = remembering(
            before, lambda: audit_solved(fun, solved, given["t_span"], given["y0"], limits_for, names)
        )
        if result and system.outfcn:
            result._remarks.append("The states are audited. What the output function makes of them is not.")
        return result

    return response, prove


def _users_parts(system: Any) -> list[Any]:
    own = [getattr(system, name, None) for name in ("updfcn", "outfcn", "params")]
    return own + [part for other in getattr(system, "syslist", ()) for part in _users_parts(other)]


def _plant(system: Any) -> Plant:
    if any(np.iscomplexobj(matrix) for matrix in (system.A, system.B, system.C, system.D)):
        raise InputError("the system's matrices are complex. Give a real state-space form.")
    a, b, c, d = (np.array(matrix, np.float64) for matrix in (system.A, system.B, system.C, system.D))
    states, inputs, outputs = (
        list(getattr(system, f"{kind}_labels", None) or (f"{letter}{k + 1}" for k in range(count)))
        for kind, letter, count in (
            ("state", "x", len(a)),
            ("input", "u", b.shape[1]),
            ("output", "y", len(c)),
        )
    )
    return Plant(a, b, c, d, states, inputs, outputs)


def _require_outputs(plant: Plant, x: Floats, u: Floats, y: Floats) -> None:
    """The bounds are on C x + D u, so the outputs that were returned must be that, but for its rounding."""
    if x.shape[1] != len(plant.A):
        raise InputError("the library solved another realisation of the system. Give it a StateSpace.")
    terms = np.abs(x) @ np.abs(plant.C.T) + np.abs(u) @ np.abs(plant.D.T)
    rounding = (x.shape[1] + u.shape[1] + 2) * np.finfo(np.float64).eps * terms + np.finfo(np.float64).tiny
    if (np.abs(x @ plant.C.T + u @ plant.D.T - y) > rounding).any():
        raise InputError("its outputs are not C x + D u in double precision. Give the system as float64.")


def _inputs(plant: Plant, t: Floats, u: Floats, joining: str) -> dict[str, Any]:
    if np.iscomplexobj(u):
        raise InputError("the input is complex. Give its real and imaginary parts in two calls.")
    u = u.astype(np.float64)
    return {name: input_signal(name, t, u[:, k], joining) for k, name in enumerate(plant.input_labels)}


def _from_time_zero(
    plant: Plant, x0: Floats, t: Floats, x: Floats, u: Floats, joining: str
) -> tuple[Floats, Floats, dict[str, Any]]:
    """`lsim` takes X0 at t = 0, and lets it move freely up to the first time. Samples fill that gap."""
    from scipy.linalg import expm

    steps = min(math.ceil(t[0] / (t[1] - t[0])), _MOST_LEAD_IN) if len(t) > 1 else _MOST_LEAD_IN
    advance, lead_in = expm(plant.A * (t[0] / steps)), [np.array(x0, np.float64)]
    for _ in range(steps - 1):
        lead_in.append(advance @ lead_in[-1])
    inputs = _inputs(plant, np.append(0.0, t), np.vstack([u[:1], u]), joining)
    switch = as_signal(Table([0.0, t[0], 2 * t[-1]], [0.0, 1.0, 1.0], "hold"))
    return (
        np.append(np.linspace(0, t[0], steps, endpoint=False), t),
        np.vstack([*lead_in, x]),
        {name: switch * as_signal(signal) for name, signal in inputs.items()},
    )


def _audit(
    plant: Plant,
    x0: Floats,
    t: Floats,
    x: Floats,
    inputs: dict[str, Any],
    limits_for: LimitsFor,
    is_realised: bool,
) -> Result:
    if np.iscomplexobj(x0):
        raise InputError("the initial state is complex. Give a real one.")
    model = plant_model(plant)
    settings: dict[str, Any] = {"x0": tuple(map(float, x0)), "limits": limits_for(list(model.units))}
    result = audit(Scenario(t_span=(t[0], t[-1]), model=model, inputs=inputs, **settings), t, x)
    if is_realised:
        result._remarks.append(_REALISED)
    return result
