"""Reading `x0` under [uncertainty]: a box, a zonotope, or the sum of both."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from .._arrays import Floats
from .._errors import InputError, under
from .._spec import Spec, as_half_width, as_list, as_number

_MOST_GENERATORS = 1000
_LARGEST = 1e30


class _StartSet(Spec):
    generators: Any = None
    box: Any = None


def read_start(given: Any, size: int, optional: int = 0) -> Floats:
    """One generator a row. A box gives one along each of the `size` states. The last few may be left out."""
    if optional:
        with suppress(InputError):
            return read_start(given, size)
        return np.pad(read_start(given, size - optional), ((0, 0), (0, optional)))
    if not isinstance(given, Mapping):
        return _box(given, size)
    for key in given.keys() & {"center", "centre"}:
        raise InputError("the set lies around the scenario's own x0. Give it there, above the tables.", key)
    stated = _StartSet(**given)
    if stated.generators is None and stated.box is None:
        raise InputError("is empty. Give generators = [[...], ...], box = [...], or both.")
    parts = []
    if stated.box is not None:
        with under("box"):
            parts.append(_box(stated.box, size))
    if stated.generators is not None:
        with under("generators"):
            parts.append(_generators(as_list(stated.generators), size))
    return np.vstack(parts)


def _box(given: Any, size: int) -> Floats:
    return np.diag(_by_state(given, size, as_half_width, "half-widths"))


def _generators(given: Any, size: int) -> Floats:
    if not isinstance(given, list | tuple) or not all(np.iterable(row) for row in given):
        raise InputError(f"expected a list for each generator, with {size} numbers, as in [[...], [...]].")
    if len(given) > _MOST_GENERATORS:
        raise InputError(f"the limit is {_MOST_GENERATORS:,} of them. Cover the shortest with a box.")
    rows = []
    for index, row in enumerate(given):
        with under(index):
            rows.append(_by_state(row, size, _component, "numbers"))
    return np.reshape(rows, (-1, size))


def _component(given: Any) -> float:
    number: float = as_number(given)
    if abs(number) > _LARGEST:
        raise InputError(f"{number:g} is past 1e30. Give it in SI units.")
    return number


def _by_state(given: Any, size: int, read: Callable[[Any], float], noun: str) -> list[float]:
    given = as_list(given)
    if not isinstance(given, list | tuple) or len(given) != size:
        raise InputError(f"expected a list of {size} {noun}, one for each state.")
    entries = []
    for index, entry in enumerate(given):
        with under(index):
            entries.append(read(entry))
    return entries
