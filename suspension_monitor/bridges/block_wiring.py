"""Where a python-control block finds the state, the plans and the prediction among its inputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._arrays import Floats
from .._errors import InputError
from ..monitor.live import Monitor
from ..simulation.inputs import unknown_input
from ..vehicle.parts.damper_cover import NO_RATE


class Wiring:
    """`plans` gives each plan's length. One of length 1 is held over the horizon.

    The `leading` inputs come before the plans. By default, they are the states.
    """

    def __init__(
        self, monitor: Monitor, plans: Mapping[str, int], prediction: bool, leading: Sequence[str] = ()
    ) -> None:
        self.plans = dict(plans)
        self.inputs = list(leading or monitor.scenario._model.states)
        self._size, self._places, self._predicted = len(self.inputs), {}, None
        for plan, length in plans.items():
            self._places[plan] = len(self.inputs) + np.arange(_full_length(monitor, plan, length)) % length
            self.inputs += labels(plan, length)
        if prediction:
            rows = np.arange((monitor.steps + 1) * self._size).reshape(-1, self._size)
            self._predicted = len(self.inputs) + rows
            self.inputs += labels("prediction", rows.size)

    def read(self, u: Floats) -> tuple[Floats, dict[str, Any]]:
        """The leading inputs, and the other arguments of a check."""
        plans = {plan: u[place] for plan, place in self._places.items()}
        predicted = None if self._predicted is None else u[self._predicted]
        return u[: self._size], {"inputs": plans, "prediction": predicted}


def labels(name: str, length: int) -> list[str]:
    return [name] if length == 1 else [f"{name}[{k}]" for k in range(length)]


def _full_length(monitor: Monitor, plan: str, length: int) -> int:
    reader = monitor._reader
    allowed = next((reader.lengths[name] for name, keys in reader.keys.items() if plan in keys), None)
    if allowed is None:
        raise unknown_input(monitor.scenario._model, str(plan)).under("plans")
    if not allowed:
        raise InputError(NO_RATE, "plans", plan)
    if not isinstance(length, int | np.integer) or length not in (1, *allowed):
        wanted = " or ".join(map(str, [1, *allowed]))
        raise InputError(f"expected a length of {wanted}, got {repr(length)[:40]}.", "plans", plan)
    return max(int(length), allowed[0])
