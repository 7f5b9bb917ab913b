"""Stand-ins for the functions of numpy that make arrays, or that do not ask a symbol."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..arrays import dispatch
from ..arrays.indexing import Readable
from ..operations.routines import each
from ..symbols.dtypes import FLOAT
from ..symbols.memory import REMEMBERED
from ..symbols.values import Symbol, Symbols, example, has_symbols, numbers_of, objects, single, typed_entries
from ..symbols.wrapping import FILLS_ARRAYS, as_forms, dressed, fillable
from .for_python import either, number_type


def typed_array(make: Callable[..., Any], given: Any, dtype: Any = None, **named: Any) -> Any:
    """np.array or np.asarray, with the type that it would have given to numbers."""
    if given is REMEMBERED:
        return given
    if isinstance(given, Symbols) and make is not np.array and not named:
        return given if dtype is None else given.astype(dtype, copy=False)
    if dtype is not None and np.dtype(dtype) == object:
        return make(given, object, **named)
    if not has_symbols(given):
        made = make(numbers_of(given), dtype, **named)
        is_same = isinstance(given, np.ndarray) and np.may_share_memory(made, given)
        return (
            (given if made.shape == given.shape and type(given) is Readable else made)
            if is_same
            else _new(made)
        )
    entries = np.array(objects(given), object, ndmin=named.get("ndmin", 0))
    kind = np.array(example(given)).dtype if dtype is None else np.dtype(dtype)
    entries = typed_entries(entries, FLOAT if kind == np.dtype(object) else kind)
    return entries.view(Symbols)


def _new(array: Any) -> Any:
    if type(array) not in (np.ndarray, Readable) or not array.ndim or array.dtype == object:
        return array
    found = fillable(np.asarray(array)) if FILLS_ARRAYS.get() else array
    return found if isinstance(found, Symbols) else array.view(Readable)


def _maker(real: Callable[..., Any], traced: Callable[..., Any] | None = None) -> Callable[..., Any]:
    return either(lambda *given, **named: _new(real(*given, **named)), traced or real)


def _unfilled(real: Callable[..., Any], *given: Any, **named: Any) -> Any:
    array = real(*given, **named)
    if array.dtype.kind == "f":
        array.fill(math.nan)  # so that an entry which is never filled is refused
    return array


def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    return typed_array(np.array, np.broadcast_to(objects(fill_value), shape), dtype)


def vectorized(function: Callable[..., Any], real: np.vectorize) -> Callable[..., Any]:
    def call(*given: Any) -> Any:
        """Without `otypes`, numpy takes the type from the first result."""
        found = each(function, *map(objects, given))
        kind = real.otypes[0] if real.otypes else np.asarray(example(single(found.flat[0]))).dtype
        return typed_array(np.array, found, kind)

    return call


def _dispatched(function: Callable[..., Any], *given: Any, **named: Any) -> Any:
    """numpy does not look for symbols in a list."""
    return dispatch.call_function(function, given, named)


def _of_numpy() -> dict[Any, Any]:
    takes_lists = (np.dot, np.linalg.solve, np.interp, np.where, np.select, np.clip)
    found: dict[Any, Any] = {real: either(real, partial(_dispatched, real)) for real in takes_lists}
    found[np.isscalar] = either(np.isscalar, lambda value: isinstance(value, Symbol))
    for real in (np.zeros, np.ones, np.eye, np.identity, np.linspace, np.arange, np.diag, np.block, np.copy):
        found[real] = _maker(real)
    found |= {real: _maker(real) for real in (np.zeros_like, np.ones_like, np.full_like)}
    found |= {real: _maker(partial(_unfilled, real), real) for real in (np.empty, np.empty_like)}
    found |= {
        real: partial(typed_array, real)
        for real in (np.array, np.asarray, np.asanyarray, np.ascontiguousarray)
    }
    found[np.full] = _maker(np.full, _full)
    found[np.float64] = number_type(
        np.float64, lambda value: dressed(as_forms(value), np.float64(example(value)))
    )
    return found


OF_NUMPY = _of_numpy()
