"""Stand-ins for math and some builtins, which take symbols too. Given numbers, each is the real thing."""

from __future__ import annotations

import builtins
import cmath
import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from ..arrays.array_functions import rounded
from ..symbols.dtypes import COMPLEX, FLOAT, INT
from ..symbols.memory import REMEMBERED
from ..symbols.values import Symbol, has_symbols, numbers_of, single
from .introspection import (
    has_attribute,
    identical,
    identity_of,
    is_instance,
    is_subclass,
    type_of,
    type_stand_in,
)


def either(real: Callable[..., Any], traced: Callable[..., Any]) -> Callable[..., Any]:
    def call(*given: Any, **named: Any) -> Any:
        if any(item is REMEMBERED for item in given):
            return REMEMBERED
        if has_symbols([*given, *named.values()]):
            return traced(*given, **named)
        return real(*numbers_of(given), **{key: numbers_of(item) for key, item in named.items()})

    return call


def _real(value: Any) -> Any:
    value = single(value)
    if isinstance(value, np.ndarray):
        raise TypeError("only an array of one entry can be converted to a number")
    return value.astype(FLOAT) if isinstance(value, Symbol) else float(value)


def _whole(ufunc: np.ufunc) -> Callable[[Any], Any]:
    return lambda value: ufunc(_real(value)).astype(INT)


def _rounded(value: Any, digits: int | None = None) -> Any:
    return _whole(np.rint)(value) if digits is None else rounded(value, digits)


def _extreme(real: Callable[..., Any], nearer: np.ufunc, *given: Any, **named: Any) -> Any:
    """Anything but single numbers is left to Python, whose comparisons are followed one by one."""
    items = list(given[0]) if len(given) == 1 else given
    if named or not has_symbols(items) or not all(isinstance(item, Symbol | int | float) for item in items):
        return real(items, **named)
    return reduce(nearer, items)


def number_type(real: type, convert: Callable[..., Any]) -> type:
    return type_stand_in(real, either(real, convert))


def _mathematical(ufunc: np.ufunc) -> Callable[..., Any]:
    return lambda *given: ufunc(*map(_real, given))


_MATH_NAMES = "sin cos tan sinh cosh tanh exp exp2 expm1 log2 log10 log1p sqrt hypot fabs fmod copysign"
_MATH_NAMES += " radians degrees isnan isinf isfinite"
_RENAMED = {"pow": "power", "atan": "arctan", "asin": "arcsin", "acos": "arccos", "atan2": "arctan2"}

BUILTINS = {
    "float": number_type(float, _real),
    "int": number_type(int, _whole(np.trunc)),
    "complex": number_type(complex, lambda real, imag=0: single(real) + 1j * single(imag)),
    "round": either(round, _rounded),
    "len": lambda sized: sized if sized is REMEMBERED else len(sized),
    "isinstance": is_instance,
    "issubclass": is_subclass,
    "hasattr": has_attribute,
    "type": type_stand_in(type, type_of),
    "id": identity_of,
    "min": partial(_extreme, min, np.minimum),
    "max": partial(_extreme, max, np.maximum),
}


def _of_math() -> dict[Any, Any]:
    traced: dict[Any, Callable[..., Any]] = {
        getattr(math, name): _mathematical(getattr(np, _RENAMED.get(name, name)))
        for name in (*_MATH_NAMES.split(), *_RENAMED)
    }
    traced |= {getattr(math, name): _whole(getattr(np, name)) for name in ("floor", "ceil", "trunc")}
    traced[math.log] = lambda x, base=None: np.log(_real(x)) / (1 if base is None else np.log(_real(base)))
    traced[math.isclose] = lambda a, b, *, rel_tol=1e-9, abs_tol=0.0: (
        abs(a - b) <= np.maximum(rel_tol * np.maximum(abs(a), abs(b)), abs_tol)
    )
    traced[math.fsum] = lambda terms: sum(map(_real, terms))
    traced[cmath.exp] = lambda z: np.exp(single(z).astype(COMPLEX))
    found = {real: either(real, function) for real, function in traced.items()}
    found[math.fsum] = lambda terms: either(math.fsum, traced[math.fsum])(list(terms))
    return found


OF_PYTHON = _of_math() | {getattr(builtins, name): stand_in for name, stand_in in BUILTINS.items()}
OF_PYTHON |= {operator.is_: identical, operator.is_not: lambda a, b: not identical(a, b)}
