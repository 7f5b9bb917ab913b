"""Reading the arguments of a check."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arrays import Floats
from .._errors import InputError, under
from ..simulation.inputs import require_within, unknown_input
from ..vehicle.inputs import all_keys, most_specific
from ..vehicle.model import Model
from ..vehicle.parts.damper_cover import NO_RATE


class PlanReader:
    """For each of the model's inputs: the `keys` that may name its plan, and the `lengths` it may have."""

    def __init__(self, model: Model, steps: int) -> None:
        self._model, self._known = model, set(all_keys(model.inputs))
        self.keys = {name: each.keys for name, each in model.inputs.items()}
        self.lengths = {name: each.plan_lengths(steps) for name, each in model.inputs.items()}

    def plans(self, plans: Mapping[str, Any]) -> dict[str, Floats]:
        """By the model's own names, and in its order, so that the same plans meet the same horizon."""
        for name in plans:
            if name not in self._known:
                raise unknown_input(self._model, str(name))
        given = {key for key, plan in plans.items() if plan is not None}
        return {
            name: self._plan(plans[key], key, name)
            for name, keys in self.keys.items()
            if not given.isdisjoint(keys) and (key := most_specific(keys, given)) is not None
        }

    def _plan(self, plan: Any, key: str, name: str) -> Floats:
        if not self.lengths[name]:
            is_law = self._model.inputs[name].law
            raise InputError("is a law in the scenario, so it takes no plan." if is_law else NO_RATE, key)
        return finite_array(plan, key, [(length,) for length in self.lengths[name]])

    def lags(self, given: Mapping[str, Any], plans: Mapping[str, Floats]) -> dict[str, tuple[float, float]]:
        found, inputs = {}, self._model.inputs
        lagging = {name: inputs[name] for name in plans if inputs[name].lag}
        with under("lag_state"):
            for stray in given.keys() - all_keys(lagging):
                raise InputError(
                    "is no planned input with a damper_lag. Give its plan, or remove it.", str(stray)
                )
            for name, each in lagging.items():
                if (key := most_specific(each.keys, given)) is not None:
                    ends = finite_array(np.atleast_1d(given[key]), key, [(1,), (2,)])
                    with under(key):
                        require_within(each, ends)
                    found[name] = float(ends.min()), float(ends.max())
        return found

    def joined(self, nested: dict[str, Any], keywords: Mapping[str, Any]) -> dict[str, Any]:
        for key, plan in keywords.items():
            if nested.get(key) is None:
                nested[key] = plan
            elif plan is not None:
                first, second = (self.plans({key: each}).values() for each in (nested[key], plan))
                if not all(map(np.array_equal, first, second)):
                    raise InputError("is given twice, as a keyword and in inputs. Give it once.", key)
        return nested


def finite_array(given: Any, name: str, shapes: list[tuple[int, ...]]) -> Floats:
    """A private copy, always of the one array type that the kernels were compiled for."""
    try:
        numbers = np.asarray(given)
    except (TypeError, ValueError):
        raise InputError("expected an array of numbers, with rows of equal length.", name) from None
    if numbers.dtype.kind not in "fiu" or (numbers is not given and np.ma.is_masked(given)):
        raise InputError("expected an array of real numbers, with none missing.", name)
    if numbers.shape not in shapes:
        if (*numbers.shape, 1) not in shapes and numbers.shape not in [(*shape, 1) for shape in shapes]:
            wanted = " or ".join(" x ".join(map(str, shape)) for shape in shapes)
            got = " x ".join(map(str, numbers.shape)) or "a single number"
            raise InputError(f"has the wrong length: expected {wanted} values, got {got}.", name)
        numbers = numbers.reshape(next(shape for shape in shapes if math.prod(shape) == numbers.size))
    numbers = numbers.astype(np.float64, order="C")
    if np.count_nonzero(np.isfinite(numbers)) < numbers.size:
        raise InputError("holds NaN or infinity; every value must be finite.", name)
    return numbers
