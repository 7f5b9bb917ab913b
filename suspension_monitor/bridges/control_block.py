"""The monitor and its supervisor as a discrete-time python-control block."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from .._arrays import Floats
from .._errors import InputError
from ..loop.guard import Guard
from ..monitor.events import classify
from ..monitor.live import Monitor
from ..monitor.supervisor import Latch, advance
from ..monitor.verdict import Verdict
from ..simulation.loop_settings import Supervision
from .block_wiring import Wiring
from .codes import ACTIONS, STATUSES
from .guard_block import guard_block


def control_block(
    monitor: Monitor | Guard,
    plans: Mapping[str, int] | None = None,
    *,
    prediction: bool = False,
    debounce: int = 3,
    recovery: int = 20,
    name: str = "monitor",
) -> Any:
    """A discrete-time `control.NonlinearIOSystem` that answers within the same time step.

    Its inputs, in SI units, are the model's states, then each plan, then any prediction row by row. Its
    outputs are `action` (0 fallback, 1 caution, 2 nominal), `status` (0 unknown, 1 critical, 2 warning, 3 ok)
    and `trusted_horizon` in s. For a `Guard`, then come `proved`, `model_mismatch`, and the plan to apply for
    each command, such as `applied_damping[0]`.

    Under `roughness`, a guard whose commands all have length 1 calls `filter`. Its first inputs are then the
    sensors, if it has any, in place of the states, and `speed`. `sensor_fault` and `chance` follow
    `model_mismatch`.

    Args:
        monitor: A `Monitor` or a `Guard`, which the block takes over.
        plans: Each plan's length, as in {"damping": 50, "road": 51}. One of length 1 is held throughout.
        prediction: Whether the controller's own predicted states are inputs too.
        debounce, recovery: In cycles, for a monitor's `Supervisor`.
        name: The block's, for `control.interconnect`.

    Example:
        >>> block = sm.control_block(sm.Guard(sm.load_scenario("two-sensors")), {"damping": 1})
        >>> block.input_labels
        ['travel', 'body_acceleration', 'speed', 'damping']
    """
    import control

    rules = Supervision(debounce=debounce, recovery=recovery)
    if isinstance(monitor, Guard):
        if rules.model_dump() != Supervision().model_dump():
            raise InputError("a guard takes debounce and recovery from its [loop] table. Set them there.")
        return guard_block(monitor, plans or {}, prediction, name)
    if not isinstance(monitor, Monitor):
        expected = "expected Monitor(scenario, step, steps) or Guard(scenario)"
        raise InputError(f"{expected}, got {repr(monitor)[:60]}.", "monitor")
    wiring = Wiring(monitor, plans or {}, prediction)

    # python-control asks for the output several times a step, some of them with false zero inputs, and
    # may start again from t = 0. So both functions are pure, and the latch lives in the state vector.
    @lru_cache(maxsize=8)
    def check(t: float, packed: bytes) -> Verdict:
        state, arguments = wiring.read(np.frombuffer(packed))
        monitor.reset()
        return monitor.check(t, state, **arguments)

    def cycle(t: float, x: Floats, u: Floats) -> tuple[Verdict, Latch]:
        verdict = check(float(t), np.asarray(u, np.float64).tobytes())
        return verdict, advance(_unpacked(x), classify(verdict, -math.inf, None, None, rules), rules)

    def update(t: float, x: Floats, u: Floats, params: object) -> Floats:
        action, *counts = cycle(t, x, u)[1]
        return np.array([ACTIONS.index(action), *counts], np.float64)

    def output(t: float, x: Floats, u: Floats, params: object) -> Floats:
        verdict, latch = cycle(t, x, u)
        return np.array(
            [ACTIONS.index(latch.action), STATUSES.index(verdict.status), verdict.trusted_horizon]
        )

    outputs = ["action", "status", "trusted_horizon"]
    return control.nlsys(
        update,
        output,
        inputs=wiring.inputs,
        outputs=outputs,
        states=list(Latch._fields),
        dt=monitor.step,
        name=name,
    )


def _unpacked(x: Floats) -> Latch:
    """A state that the block cannot have produced counts as untrusted."""
    if x[0] not in range(len(ACTIONS)) or not (np.isfinite(x).all() and min(x) >= 0):
        return Latch()
    return Latch(ACTIONS[int(x[0])], *map(int, x[1:]))
