"""A guard as a discrete-time python-control block."""

from __future__ import annotations

import hashlib
from collections import OrderedDict
from typing import Any

import numpy as np

from .._arrays import Floats
from ..loop.guard import Guard
from ..monitor.events import Cause
from ..vehicle.inputs import most_specific
from .block_wiring import Wiring, labels
from .codes import ACTIONS, STATUSES

_REMEMBERED = 64  # steps and false starts; a guard with its tube is too large to keep them all


def guard_block(guard: Guard, wiring: Wiring, name: str) -> Any:
    """python-control asks for the output several times a step, some of them with false zero inputs, and may
    start again from t = 0. So each call goes on from a copy of the guard. The block's one state names that
    copy, by a hash of all that it has been told. Zero, or a name that is forgotten, is a new guard.
    """
    import control

    first, model = guard._fork(), guard.scenario._model
    first.reset()
    keys = {
        command: most_specific(model.inputs[command].keys, wiring.plans) for command in guard._commands.names
    }
    lengths = {command: wiring.plans[key] if key else 1 for command, key in keys.items()}
    known = OrderedDict[float, tuple[Guard, Floats]]()

    def cycle(t: float, x: Floats, u: Floats) -> tuple[float, Floats]:
        before, told = float(x[0]), np.r_[t, x, u].astype(np.float64)
        after = 1.0 + int.from_bytes(hashlib.blake2b(told.tobytes(), digest_size=6).digest())
        if before in known:
            known.move_to_end(before)
        if after not in known:
            onward = (known[before][0] if before in known else first)._fork()
            state, arguments = wiring.read(told[2:])
            decision = onward.step(float(t), state, age=0.0, **arguments)
            verdict = decision.verdict
            codes = ACTIONS.index(decision.action), STATUSES.index(verdict.status), verdict.trusted_horizon
            flags = decision.proved, Cause.MODEL_MISMATCH in decision.faults
            applied = (decision.plans[command][:length] for command, length in lengths.items())
            known[after] = onward, np.concatenate([codes, flags, *applied])
            if len(known) > _REMEMBERED:
                known.popitem(last=False)
        return after, known[after][1].copy()

    outputs = ["action", "status", "trusted_horizon", "proved", "model_mismatch"]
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
