"""Places in a scenario, written as error messages write them: inputs.road.speed, limits[1].max."""

from __future__ import annotations

import copy
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._errors import InputError
from .._spec import key_of

Place = tuple[str | int, ...]

_NAME = r"[^.\[\]]+"
_KEY = re.compile(rf"{_NAME}(?:\.{_NAME}|\[[1-9][0-9]{{0,8}}\]){{0,10}}")


def read_key(key: object) -> Place:
    if not isinstance(key, str) or len(key) > 200 or not key.isprintable() or not _KEY.fullmatch(key):
        raise InputError(
            f"{repr(key)[:60]} is not a key. Write it as in inputs.road.speed or limits[1].max; "
            "lists count from 1."
        )
    return tuple(
        int(index) - 1 if index else name for index, name in re.findall(rf"\[(\d+)\]|({_NAME})", key)
    )


def with_value(node: Any, place: Place, value: Any, depth: int = 0) -> Any:
    """A copy of a document with one value set. Tables that are missing on the way are added."""
    if depth == len(place):
        return value
    part, above = place[depth], key_of(place[:depth])
    node = node.toarray() if hasattr(node, "toarray") else node
    if isinstance(part, int):
        if not isinstance(node, list | np.ndarray):
            raise InputError(f"the scenario has no list {above}. Write it out there first.", *place)
        if part >= len(node):
            raise InputError(f"{above} has only {len(node)} entries, counted from 1.", *place)
        changed: Any = node.tolist() if isinstance(node, np.ndarray) else list(node)
        changed[part] = with_value(changed[part], place, value, depth + 1)
        return changed
    if isinstance(node, list):
        remedy = f"Name an entry, as in {key_of((*place[:depth], 0, *place[depth:]))}."
        raise InputError(f"{above} is a list. {remedy}", *place)
    if not isinstance(node, dict):
        raise InputError(f"{above} is not a table of settings, so it has no '{part}'.", *place)
    changed = copy.copy(node)
    changed[part] = with_value(node.get(part, {}), place, value, depth + 1)
    return changed


def places(node: Any, above: Place = ()) -> Iterator[tuple[Place, Any]]:
    """Every value that stands under a name, with its place."""
    if isinstance(node, dict):
        for name, item in node.items():
            yield (*above, name), item
            yield from places(item, (*above, name))
    elif isinstance(node, list):
        for index, item in enumerate(node):
            if isinstance(item, dict | list):
                yield from places(item, (*above, index))
