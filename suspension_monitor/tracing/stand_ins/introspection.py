"""Stand-ins for the questions that are about an object and not its value: identity, type and attributes.

Each is answered as it would be for numbers, or followed both ways, or refused.
"""

from __future__ import annotations

import types
from collections.abc import Callable
from numbers import Number
from typing import Any

import numpy as np

from ..algebra.paths import PATH
from ..refusals import IDENTITY, untraceable
from ..symbols.memory import REMEMBERED
from ..symbols.values import Symbol, Symbols
from ..user_code.places import PACKAGE

# The tracer's own kinds of these pass for them.
_EXTENDED = (np.ndarray, list, dict, types.SimpleNamespace)


class TypeStandIn(type):
    """Calls `convert` in place of the real type, and passes for that as a dtype and in isinstance()."""

    _real: type
    convert: Callable[..., Any]

    def __call__(cls, *given: Any, **named: Any) -> Any:
        return cls.convert(*given, **named)

    def __instancecheck__(cls, value: Any) -> bool:
        return is_instance(value, cls._real)

    def __subclasscheck__(cls, kind: type) -> bool:
        return issubclass(_original(kind), cls._real)

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is cls._real

    def __hash__(cls) -> int:
        return hash(cls._real)

    def __repr__(cls) -> str:
        return repr(cls._real)

    def __getattr__(cls, name: str) -> Any:
        return getattr(cls._real, name)


def type_stand_in(real: type, convert: Callable[..., Any]) -> type:
    members = {"_real": real, "convert": staticmethod(convert), "dtype": np.dtype(real)}
    return TypeStandIn(real.__name__, (), members)


def _is_tracers(value: Any) -> bool:
    return type(value).__module__.startswith(f"{PACKAGE}.tracing.")


def _original(value: Any) -> Any:
    """What a stand-in for a type, or for an object of a library, stands for."""
    if type(value) is types.FunctionType or _is_tracers(value):
        return getattr(value, "__dict__", {}).get("_real", value)
    return value


def _asked(question: Callable[[Any], bool], value: Any) -> bool:
    if value is REMEMBERED:
        return bool(value)
    if type(value) is not Symbol:
        return question(_original(value))
    of_numpy, of_python = map(question, value.numbers())
    return of_numpy if of_numpy == of_python else question(value.guess_number())


def is_instance(value: Any, kinds: Any) -> bool:
    originals = tuple(map(_original, kinds if type(kinds) is tuple else (kinds,)))
    return _asked(lambda real: isinstance(real, originals), value)


def is_subclass(kind: Any, kinds: Any) -> bool:
    return bool(kind) if kind is REMEMBERED else issubclass(_original(kind), kinds)


def has_attribute(value: Any, name: str) -> bool:
    if type(value) is Symbols:
        return hasattr(np.ndarray, name)
    return _asked(lambda real: hasattr(real, name), value)


def type_of(value: Any, *definition: Any) -> Any:
    if definition:
        return type(value, *definition)
    if value is REMEMBERED:
        return value
    real = value.guess_number() if type(value) is Symbol else _original(value)
    extended = (kind for kind in _EXTENDED if _is_tracers(real) and isinstance(real, kind))
    return next(extended, type(real))


def identical(first: Any, second: Any) -> bool:
    """Whether two numbers are one object is chance. A number is never anything else."""
    if first is REMEMBERED or second is REMEMBERED:
        return PATH.get().guesses()
    pair = (first, second)
    if Symbol in map(type, pair) and all(isinstance(item, Symbol | Number | np.bool_) for item in pair):
        raise untraceable(IDENTITY)
    return _original(first) is _original(second)


def perhaps_none(value: Any) -> Any:
    return None if value is REMEMBERED and PATH.get().guesses() else value


def identity_of(value: Any) -> Any:
    if type(value) is Symbol:
        raise untraceable(IDENTITY)
    return value if value is REMEMBERED else id(_original(value))
