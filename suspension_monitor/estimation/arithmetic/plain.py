"""Running a kernel as plain Python, with the arithmetic of its machine code.

Each operation is the same IEEE operation in both, but for the fused ones of packs.py. Both take `max(a, b)`
as `b if b > a else a`, so they treat NaN alike. But Python raises where machine code goes on with infinity or
NaN. A kernel's twin therefore computes on numpy's doubles, with a `math` that does not raise. If it raises
all the same, or runs out of time, all that it wrote is undone, so that machine code can make the call from
the start.
"""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from enum import EnumType
from functools import cache
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

_STAGES = __name__.rsplit(".", 2)[0]
_LOOPS_A_LOOK = 1024  # at the clock
_loops = itertools.count(1)
_deadline = ContextVar("deadline", default=math.inf)


class Undone(Exception):
    """The call did not finish, and its arguments are as they were."""


def run_plain(kernel: Any, arguments: tuple[Any, ...], seconds: float) -> Any:
    """The kernel's result, if it takes this thread less than about `seconds`."""
    before = [(array, array.copy()) for array in _arrays(arguments) if array.flags.writeable]
    token = _deadline.set(time.thread_time() + seconds)
    try:
        with np.errstate(all="ignore"):
            return _converted(_twin(kernel)(*_converted(arguments, float, np.float64)), np.generic, _item)
    except Exception as cause:
        for array, old in before:
            array[...] = old
        raise Undone from cause
    finally:
        _deadline.reset(token)


def source_of(kernel: Any) -> Any:
    return getattr(kernel, "py_func", kernel)


def callees(kernel: Any) -> dict[str, Any]:
    """The kernels and helpers that it names."""
    function = source_of(kernel)
    named = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    return {
        name: each
        for name, each in named.items()
        if each is not kernel  # an attribute may share its name
        and (
            hasattr(each, "py_func")
            or (isinstance(each, FunctionType) and each.__module__.startswith(_STAGES))
        )
    }


@cache
def _twin(kernel: Any) -> Callable[..., Any]:
    function = source_of(kernel)
    twins = {name: _twin(each) for name, each in callees(kernel).items()}
    # numpy is many times slower to compare a number with an enumeration's member than with an int.
    codes = {
        name: SimpleNamespace(**{key: getattr(each, key).value for key in each.__members__})
        for name, each in function.__globals__.items()
        if isinstance(each, EnumType) and "value" not in function.__code__.co_names
    }
    names = function.__globals__ | twins | codes | {"math": _MATH, "range": _range}
    return FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)


def _range(*ends: int) -> range:
    if not next(_loops) % _LOOPS_A_LOOK and time.thread_time() > _deadline.get():
        raise TimeoutError
    return range(*ends)


def _never_raising(function: Callable[..., float], at_the_edge: np.ufunc) -> Callable[..., float]:
    """numpy's own routines may be less exact than libm, so they only supply the infinity or NaN."""

    def call(*numbers: float) -> float:
        try:
            return np.float64(function(*numbers))
        except (OverflowError, ValueError):
            return at_the_edge(*map(np.float64, numbers))

    return call


_EDGES = {"exp": np.exp, "log": np.log, "pow": np.power, "sqrt": np.sqrt, "sin": np.sin, "cos": np.cos}
_MATH = SimpleNamespace(
    **vars(math) | {name: _never_raising(getattr(math, name), edge) for name, edge in _EDGES.items()}
)
_item = np.generic.item


def _arrays(value: Any) -> Iterator[np.ndarray]:
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for each in value:
            yield from _arrays(each)


def _converted(value: Any, kind: type, convert: Callable[[Any], Any]) -> Any:
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)([_converted(each, kind, convert) for each in value])
    return convert(value) if isinstance(value, kind) else value
