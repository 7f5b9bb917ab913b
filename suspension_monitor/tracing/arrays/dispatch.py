"""Each call that numpy passes on to symbols: given numpy's meaning, or refused."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from ..operations import functions, routines
from ..operations.complex_forms import complex_formula
from ..operations.routines import each
from ..refusals import KNOWN_FORMS, PLAIN_NUMBER, nonlinear, untraceable
from ..symbols.dtypes import BOOL, INT, formula, narrowed
from ..symbols.memory import REMEMBERED
from ..symbols.values import Symbol, Symbols, example, has_symbols, numbers_of, objects, typed_entries
from ..symbols.wrapping import as_forms, contained, dressed, fillable, is_single_array
from .array_functions import FUNCTIONS, clip, product


def call_ufunc(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    name, (out, *_) = ufunc.__name__, options.pop("out", (None,))
    if any(given is REMEMBERED for given in inputs):
        result: Any = REMEMBERED
    elif method != "at" and not has_symbols([*inputs, *options.values()]):
        result = _plainly(getattr(ufunc, method), inputs, options)
    elif method == "reduce" and name in ("maximum", "minimum") and _is_whole(inputs[0], options):
        result = reduce(ufunc, inputs[0].flat)
    elif method != "__call__":
        result = _on_entries(getattr(ufunc, method), inputs, options)
    elif options:
        raise untraceable(f"it passes {next(iter(options))}= to np.{name}. Leave that out")
    elif name == "matmul":
        result = product(np.matmul, routines.matmul, *inputs)
    elif name == "clip":
        result = clip(*inputs)
    elif name in _WITH_INFINITY and any(isinstance(given, float) and math.isinf(given) for given in inputs):
        result = _beside_infinity(ufunc, *inputs)
    elif name == "divmod":
        result = np.floor_divide(*inputs), np.remainder(*inputs)
    elif name in functions.UFUNCS:
        examples = [example(given) for given in inputs]
        like = ufunc(*examples)
        operands = map(as_forms, narrowed(inputs, examples))
        is_complex = any(map(np.iscomplexobj, examples))
        function = complex_formula(name) if is_complex else formula(name, np.asarray(like).dtype)
        result = dressed(each(function, *operands), like)
    elif any(form.has_state for given in inputs for form in as_forms(given).flat):
        raise nonlinear(f"it takes np.{name} of a state, which has no formula here. {KNOWN_FORMS}")
    else:
        raise untraceable(f"np.{name} has no formula here. {KNOWN_FORMS}")
    return result if out is None else _stored(result, out)


def call_function(function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    out = options.pop("out", None)
    if any(given is REMEMBERED for given in arguments):
        result: Any = REMEMBERED
    elif not has_symbols([*arguments, *options.values()]) and not _keeps_array(function, arguments, options):
        result = _plainly(function, arguments, options)
    elif function in _FUNCTIONS:
        result = _FUNCTIONS[function](*arguments, **options)
    else:
        result = _on_entries(function, arguments, options)
    return result if out is None else _stored(result, out)


def _plainly(function: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Arrays that hold no symbol yet are computed with as the floats that they are."""
    return fillable(
        function(*numbers_of(arguments), **{key: numbers_of(item) for key, item in options.items()})
    )


def _keeps_array(function: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]) -> bool:
    """Whether it changes an argument or returns a view of one."""
    copies = _mapped(
        lambda given: given.copy("K") if isinstance(given, np.ndarray) else given, numbers_of(arguments)
    )
    return _is_view(function(*copies, **{key: numbers_of(item) for key, item in options.items()}), copies)


def _is_view(result: Any, arguments: tuple[Any, ...]) -> bool:
    return result is None or any(
        np.may_share_memory(part, given)
        for part in (result if isinstance(result, list | tuple) else [result])
        for given in arguments
        if isinstance(given, np.ndarray)
    )


def _is_whole(array: Any, options: dict[str, Any]) -> bool:
    """Whether a reduction is over all of an array, and no more."""
    plain = {"axis": None, "dtype": None, "keepdims": False, "where": True}
    return isinstance(array, Symbols) and all(
        plain.get(key, plain) is item for key, item in ({"axis": 0} | options).items()
    )


_WITH_INFINITY = ("minimum", "maximum", "less", "less_equal", "greater", "greater_equal")


def _beside_infinity(ufunc: np.ufunc, a: Any, b: Any) -> Any:
    like = ufunc(example(a), example(b))
    if like.dtype == BOOL or np.isinf(like).all():
        return like
    return 1.0 * (b if isinstance(a, float) else a)


def _stored(result: Any, out: Any) -> Any:
    if not isinstance(out, np.ndarray) or out.dtype != object:
        raise untraceable(PLAIN_NUMBER)
    if isinstance(out, Symbols):
        np.copyto(example(out), example(result), "same_kind")  # raises as numpy would
    if isinstance(out, Symbols) and is_single_array(out):
        changed = typed_entries(objects(result), out.kind).reshape(out.shape).view(Symbols)
        out.spoil()
        return changed
    out[...] = result
    return out


def _on_entries(function: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """A function that only moves entries about or uses their operators, or else fails."""
    examples = _mapped(_scratch, arguments)
    like = function(*examples, **{key: _mapped(_scratch, item) for key, item in options.items()})
    # Masks are counted as integers, and the result's type has the last word. A view needs the array itself.
    plain = partial(_mapped, _plain if _is_view(like, examples) else _counted)
    kinds = [(given, given.kind) for given in arguments if isinstance(given, Symbols) and like is None]
    result = function(*plain(arguments), **{key: plain(item) for key, item in options.items()})
    for changed, kind in kinds:
        _retype(objects(changed), kind)
    return _like(result, like)


def _mapped(function: Callable[[Any], Any], given: Any) -> Any:
    if type(given) in (list, tuple):
        return type(given)(_mapped(function, item) for item in given)
    return function(given)


def _scratch(given: Any) -> Any:
    """An example that a function may write to."""
    found = example(given)
    return found.copy("K") if found is given and isinstance(given, np.ndarray) else found


def _plain(given: Any) -> Any:
    return objects(given) if isinstance(given, Symbol | Symbols) else given


def _counted(given: Any) -> Any:
    return _plain(given.astype(INT) if isinstance(given, Symbol | Symbols) and given.kind == BOOL else given)


def _retype(entries: np.ndarray, kind: np.dtype) -> None:
    if not all(isinstance(item, Symbol) and item.kind == kind for item in entries.flat):
        entries[...] = typed_entries(entries, kind)


def _like(result: Any, like: Any) -> Any:
    if type(result) in (list, tuple):
        return type(result)(map(_like, result, like))
    if not (isinstance(result, Symbol) or (isinstance(result, np.ndarray) and result.dtype == object)):
        return result
    entries, kind = objects(result), np.asarray(like).dtype
    if kind == np.dtype(object):
        return result
    _retype(entries, kind)
    return contained(entries, like)


def _diff(a: Any, n: int = 1, axis: int = -1, *ends: Any, **named_ends: Any) -> Any:
    """One order at a time, as the difference of masks is a mask again."""
    result = _on_entries(np.diff, (a, min(n, 1), axis, *ends), named_ends)
    return result if n <= 1 else _diff(result, n - 1, axis)


_FUNCTIONS = FUNCTIONS | {np.diff: _diff}
