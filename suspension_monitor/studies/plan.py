"""Which cases a sweep has. Each is worked out from its number alone, so none needs to be kept."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .keys import read_key
from .values import MAX_CASES, Interval, Value, Values, read_values

MAX_KEYS = 20


@dataclass(frozen=True)
class Plan:
    axes: dict[str, Values]
    count: int
    seed: int | None  # None for a grid

    def values(self, number: int) -> dict[str, Value]:
        """The values of a case, counted from 1. In a grid, the last key changes fastest."""
        chosen, left = {}, number - 1
        for key, axis in reversed(self.axes.items()):
            if self.seed is None:
                left, index = divmod(left, len(axis))
                chosen[key] = axis[index]
            else:
                # Python keeps this stream the same on every machine and in every release.
                share = random.Random(f"{self.seed}:{number}:{key}").random()
                chosen[key] = axis.at(share) if isinstance(axis, Interval) else axis[int(share * len(axis))]
        return {key: chosen[key] for key in self.axes}


def make_plan(vary: Mapping[str, Any], samples: int | None, seed: int | None) -> Plan:
    if not isinstance(vary, Mapping) or not 1 <= len(vary) <= MAX_KEYS:
        raise InputError(f"name 1 to {MAX_KEYS} keys with their values, such as inputs.road.speed.", "vary")
    axes = {}
    for key, given in vary.items():
        read_key(key)
        try:
            axes[key] = read_values(given)
        except InputError as error:
            raise error.under(key) from None
        if samples is None and isinstance(axes[key], Interval):
            raise InputError("an interval needs a number of samples. For a grid, write START:STEP:STOP.", key)
    if samples is not None:
        count = whole_number(samples, "samples", 1, MAX_CASES)
        return Plan(axes, count, 0 if seed is None else whole_number(seed, "seed", 0, 2**64 - 1))
    if seed is not None:
        raise InputError("a grid is not random. Give a number of samples too, or leave the seed out.", "seed")
    count = math.prod(map(len, axes.values()))
    if count > MAX_CASES:
        raise InputError(f"the grid has {count:,} cases; the limit is {MAX_CASES:,}. Thin it, or sample it.")
    return Plan(axes, count, None)


def whole_number(given: object, name: str, least: int, most: int) -> int:
    if isinstance(given, bool) or not isinstance(given, int | np.integer) or not least <= int(given) <= most:
        raise InputError(f"expected a whole number from {least:,} to {most:,}, got {repr(given)[:40]}.", name)
    return int(given)
