"""A guard as a discrete-time python-control block."""

from __future__ import annotations

import hashlib
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._arrays import Floats
from ..loop.decision import Decision
from ..loop.guard import Guard
from ..loop.sensing.sensors import stated_sensors
from ..monitor.events import Cause
from ..vehicle.inputs import most_specific
from .block_wiring import Wiring, labels
from .codes import ACTIONS, STATUSES

_SENSOR_FAULTS = {Cause.SENSOR_MISSING, Cause.SENSOR_FROZEN}
_REMEMBERED = 64  # steps and false starts; a guard with its tube is too large to keep them all


def guard_block(guard: Guard, plans: Mapping[str, int], prediction: bool, name: str) -> Any:
    """python-control asks for the output several times a step, some of them with false zero inputs, and may
    start again from t = 0. So each call goes on from a copy of the guard. The block's one state names that
    copy, by a hash of all that it has been told. Zero, or a name that is forgotten, is a new guard.
    """
    import control

    first, model = guard._fork(), guard.scenario._model
    first.reset()
    keys = {command: most_specific(model.inputs[command].keys, plans) for command in guard._commands.names}
    lengths = {command: plans[key] if key else 1 for command, key in keys.items()}
    is_single = not prediction and all(length == 1 for length in lengths.values())
    safety_filter = guard._filter if is_single else None
    sensors = list(stated_sensors(guard._commands))
    if safety_filter:
        wiring = Wiring(safety_filter.monitor, plans, False, [*(sensors or model.states), "speed"])
    else:
        wiring = Wiring(guard._monitor, plans, prediction)
    known = OrderedDict[float, tuple[Guard, Floats]]()

    def cycle(t: float, x: Floats, u: Floats) -> tuple[float, Floats]:
        before, told = float(x[0]), np.r_[t, x, u].astype(np.float64)
        after = 1.0 + int.from_bytes(hashlib.blake2b(told.tobytes(), digest_size=6).digest())
        if before in known:
            known.move_to_end(before)
        if after not in known:
            onward = (known[before][0] if before in known else first)._fork()
            leading, arguments = wiring.read(told[2:])
            if safety_filter:
                decision = _filtered(onward, float(t), sensors, leading, arguments["inputs"])
            else:
                decision = onward.step(float(t), leading, age=0.0, **arguments)
            verdict = decision.verdict
            codes = ACTIONS.index(decision.action), STATUSES.index(verdict.status), verdict.trusted_horizon
            flags: list[float] = [decision.proved, Cause.MODEL_MISMATCH in decision.faults]
            if safety_filter:
                risk = decision.applied.risk
                flags += [not _SENSOR_FAULTS.isdisjoint(decision.faults), risk.chance if risk else 1.0]
            applied = (decision.plans[command][:length] for command, length in lengths.items())
            known[after] = onward, np.concatenate([codes, flags, *applied])
            if len(known) > _REMEMBERED:
                known.popitem(last=False)
        return after, known[after][1].copy()

    outputs = ["action", "status", "trusted_horizon", "proved", "model_mismatch"]
    outputs += ["sensor_fault", "chance"] if safety_filter else []
    outputs += [
        label for command, length in lengths.items() for label in labels(f"applied_{command}", length)
    ]
    return control.nlsys(
        lambda t, x, u, params: np.array([cycle(t, x, u)[0]]),
        lambda t, x, u, params: cycle(t, x, u)[1],
        inputs=wiring.inputs,
        outputs=outputs,
        states=["memory"],
        dt=guard._loop.step,
        name=name,
    )


def _filtered(
    guard: Guard, t: float, sensors: Sequence[str], leading: Floats, plans: Mapping[str, Floats]
) -> Decision:
    """`leading` are the readings or the state, and then the speed."""
    *measured, speed = leading.tolist()
    inputs = {key: plan[:1] if key in guard._commands.keys else plan for key, plan in plans.items()}
    if sensors:
        return guard.filter(
            t, speed=speed, readings=dict(zip(sensors, measured, strict=True)), inputs=inputs, age=0.0
        )
    return guard.filter(t, speed=speed, state=measured, inputs=inputs, age=0.0)
