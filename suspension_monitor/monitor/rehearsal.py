"""Compiling ahead, by doing a sliver of the work to come."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from .._errors import InputError
from ..estimation.arithmetic.choice import compiled
from ..estimation.signals.poles import require_finite
from ..simulation.scenario import Scenario
from ..vehicle.model import rest_of
from .checker import Checker
from .horizon import typical_size
from .result import Result, evaluate
from .verdict import Verdict

_SLIVER = 1e-3  # of the span


@compiled()
def rehearse_run(scenario: Scenario, method: str = "tight") -> Result:
    start, end = scenario.t_span
    limits = [each.replace(during=None) if each.during else each for each in scenario.limits]
    sliver = scenario.replace(t_span=(start, start + _SLIVER * (end - start)), limits=limits)
    return evaluate(sliver, None, method)


@compiled()
def rehearse_cycle(scenario: Scenario, checker: Checker) -> None:
    """Cycles past the scenario's span look for poles in its inputs. A car at rest on a kink needs a norm."""
    horizon, start = checker.horizon, scenario.t_span[0]
    with suppress(InputError):
        require_finite(horizon.prepared.system.tape, np.array([start, math.nextafter(start, math.inf)]))
    if horizon.prepared.system.curves and not horizon.has_functions:
        plans = {
            name: np.full(len(slot), typical_plan(scenario, name)) for name, slot in horizon.plans.items()
        }
        checker.take(rest_of(scenario._model), plans, None, None, None)
        with suppress(InputError):
            checker.prove(start, Verdict)


def typical_plan(scenario: Scenario, name: str) -> float:
    """A damper as usual, and all else at rest."""
    return (
        typical_size(scenario, name) if scenario._model.inputs[name].role in ("damping", "setting") else 0.0
    )
