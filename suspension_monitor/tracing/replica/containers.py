"""The containers of a replica. Each tells `wrote` what is stored in it: a key, or None for its layout."""

from __future__ import annotations

import random
import types
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from ..arrays.indexing import read
from ..symbols.memory import REMEMBERED
from ..symbols.values import has_symbols


def _changing_layout(kind: Any, *names: str) -> None:
    def noting(method: Callable[..., Any]) -> Callable[..., Any]:
        def change(self: Any, *given: Any, **named: Any) -> Any:
            self.wrote(None)
            return method(self, *given, **named)

        return change

    for name in names:
        setattr(kind, name, noting(getattr(kind, name)))


class List(list[Any]):
    wrote: Callable[[Any], None] = id  # type: ignore[assignment]

    def __getitem__(self, index: Any) -> Any:
        return read(super().__getitem__, index)

    def __setitem__(self, index: Any, value: Any) -> None:
        self.wrote(index % len(self) if isinstance(index, int) and self else None)
        super().__setitem__(index, value)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return list, (list(self),)


class Dict(dict[Any, Any]):
    wrote: Callable[[Any], None] = id  # type: ignore[assignment]

    def __setitem__(self, key: Any, value: Any) -> None:
        is_hashable = isinstance(key, Hashable) and not has_symbols(key)
        is_known = is_hashable and key in self
        self.wrote(key if is_known or isinstance(key, str) else None)
        if is_hashable:
            super().__setitem__(key, value)

    def setdefault(self, key: Any, default: Any = None) -> Any:
        if key not in self:
            self[key] = default
        return self[key]

    def update(self, *given: Any, **named: Any) -> None:
        for key, value in dict(*given, **named).items():
            self[key] = value

    def __reduce_ex__(self, protocol: Any) -> Any:
        return dict, (dict(self),)


_changing_layout(List, "append", "extend", "insert", "pop", "remove", "clear", "sort", "reverse")
_changing_layout(List, "__iadd__", "__imul__", "__delitem__")
_changing_layout(Dict, "pop", "popitem", "clear", "__ior__", "__delitem__")


class Record(types.SimpleNamespace):
    __slots__ = ("_wrote",)

    def __setattr__(self, key: str, value: Any) -> None:
        getattr(self, "_wrote", id)(key)
        super().__setattr__(key, value)


class Namespace(dict[str, Any]):
    """A module's globals, each copied when it is first asked for."""

    find: Callable[[str], Any]

    def __missing__(self, key: str) -> Any:
        return self.setdefault(key, self.find(key))


class Module:
    __slots__ = ("_parts",)

    def __init__(
        self, real: Any, space: Namespace, copy: Callable[[Any], Any], wrote: Callable[[Any], None]
    ) -> None:
        object.__setattr__(self, "_parts", (real, space, copy, wrote))

    def __getattr__(self, key: str) -> Any:
        real, space, copy, _ = self._parts
        return space[key] if key in space or key in vars(real) else copy(getattr(real, key))

    def __setattr__(self, key: str, value: Any) -> None:
        _, space, _, wrote = self._parts
        wrote(key)
        space[key] = value


class Noise:
    """Draws from a generator outside the function have no value here, unless the function seeds it first."""

    def __init__(self, note: Callable[[], None]) -> None:
        self._note, self._seeded = note, dict[int, Any]()

    def standing_in(self, given: Any) -> Any:
        if isinstance(given, _GENERATORS):
            return _Generator(self, given)
        if given is np.random.seed:
            return self.method(np.random.rand.__self__, "seed")  # type: ignore[attr-defined]
        is_method = type(given).__name__ in ("method", "builtin_function_or_method")
        return (
            is_method
            and isinstance(given.__self__, _GENERATORS)
            and self.method(given.__self__, given.__name__)
        )

    def method(self, generator: Any, name: str) -> Callable[..., Any]:
        def call(*given: Any, **named: Any) -> Any:
            self._note()
            if name == "seed" and (given or named):
                self._seeded[id(generator)] = type(generator)()
            own = self._seeded.get(id(generator))
            return REMEMBERED if own is None else getattr(own, name)(*given, **named)

        return call


class _Generator:
    def __init__(self, noise: Noise, real: Any) -> None:
        self._noise, self._real = noise, real

    def __getattr__(self, name: str) -> Any:
        return self._noise.method(self._real, name)


_GENERATORS = (random.Random, np.random.RandomState, np.random.Generator)


class Unusable:
    """A file or an iterator, which cannot be copied."""

    def __init__(self, note: Callable[[], None]) -> None:
        self._note = note

    def __getattr__(self, name: str) -> Any:
        self._note()
        return REMEMBERED

    def __next__(self) -> Any:
        return self.next


def cached(function: Callable[[Any], Any]) -> Any:
    """Worked out afresh, unless the object has it already."""
    return type("Cached", (), {"__get__": lambda _, instance, kind=None: function(instance)})()
