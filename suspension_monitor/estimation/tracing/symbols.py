"""What a traced function is handed in place of t and x: objects that answer numpy with forms."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from . import functions
from .forms import Form, constant, total
from .lookup import interpolate
from .refusals import BRANCH, KNOWN_FORMS, PLAIN_NUMBER, nonlinear, untraceable

_LARGEST_SOLVE = 40


class _Traced:
    """numpy's two hooks, shared by single symbols and arrays of them."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name, (out,) = ufunc.__name__, options.pop("out", (None,))
        if method != "__call__":
            result = _wrapped(getattr(ufunc, method)(*_plain(inputs), **options))
        elif options:
            raise untraceable(f"it passes {next(iter(options))}= to np.{name}. Leave that out")
        elif name in _WHOLE_ARRAYS:
            result = _WHOLE_ARRAYS[name](*inputs)
        elif name in functions.UFUNCS:
            result = _each(functions.UFUNCS[name], *inputs)
        elif any(as_form(item).has_state for given in inputs for item in _objects(given).flat):
            raise nonlinear(f"it takes np.{name} of a state")
        else:
            raise untraceable(f"np.{name} has no formula here. {KNOWN_FORMS}")
        if out is None or isinstance(out, Symbol):
            return result  # as with a float, `a += b` makes a new symbol
        if out.dtype != object:
            raise untraceable(PLAIN_NUMBER)
        out[...] = result
        return out

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function in _FUNCTIONS:
            return _FUNCTIONS[function](*arguments, **options)
        # The rest only move entries about or use their operators, or else they fail.
        return _wrapped(function(*_plain(arguments), **{key: _plain(item) for key, item in options.items()}))


class Symbol(_Traced, NDArrayOperatorsMixin):
    """One real number that depends on t or x."""

    shape, ndim, size = (), 0, 1

    def __init__(self, form: Form) -> None:
        self.form = form

    def __bool__(self) -> NoReturn:
        raise nonlinear("it branches on a state") if self.form.has_state else untraceable(BRANCH)

    def __float__(self) -> NoReturn:
        raise untraceable(PLAIN_NUMBER)

    __int__ = __index__ = __complex__ = __float__

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """On a plain array of objects, np.sin calls each entry's method `sin`."""
        if not isinstance(ufunc := vars(np).get(name), np.ufunc):
            raise AttributeError(f"a symbol has no attribute {name!r}")
        return lambda *others: ufunc(self, *others)

    def __format__(self, specification: str) -> str:
        return "<symbol>"  # so that a function may print its arguments


class Symbols(_Traced, np.ndarray):
    """An array of symbols and numbers."""


def symbols(forms: Sequence[Form]) -> Symbols:
    return np.array([Symbol(form) for form in forms], object).view(Symbols)


def as_form(item: Any) -> Form:
    if isinstance(item, np.ndarray) and item.size == 1:
        item = item.item()
    if isinstance(item, Symbol):
        return item.form
    if isinstance(item, int | np.integer | np.bool_ | Fraction):
        return constant(item if isinstance(item, Fraction) else int(item))
    if isinstance(item, float | np.floating) and math.isfinite(item):
        return constant(Fraction(*item.as_integer_ratio()))
    raise untraceable(f"it uses {repr(item)[:40]} where a finite real number belongs. Check its constants")


def _objects(given: Any) -> np.ndarray:
    return np.asarray(given, object)


def _plain(given: Any) -> Any:
    if isinstance(given, list | tuple):
        return type(given)(map(_plain, given))
    return _objects(given) if isinstance(given, _Traced) else given


def _wrapped(result: Any) -> Any:
    if isinstance(result, list | tuple):
        return type(result)(map(_wrapped, result))
    if isinstance(result, np.ndarray) and result.dtype == object:
        return result.view(Symbols)
    return result


def _each(function: Callable[..., Form], *inputs: Any) -> Any:
    apply = np.frompyfunc(lambda *items: Symbol(function(*map(as_form, items))), len(inputs), 1)
    return _wrapped(apply(*map(_objects, inputs)))


def _matmul(first: Any, second: Any) -> Any:
    """Sums each entry in one go and skips zeros; numpy's own loop would take cubic time."""
    a, b = _objects(first), _objects(second)
    if not (a.ndim in (1, 2) and b.ndim in (1, 2) and a.shape[-1] == len(b) > 0):
        return _wrapped(a @ b)
    columns = [[as_form(item) for item in column] for column in np.atleast_2d(b.T)]
    entries = []
    for row in np.atleast_2d(a):
        used = [(k, as_form(item)) for k, item in enumerate(row) if isinstance(item, _Traced) or item != 0]
        entries += [total([constant(0), *(form * column[k] for k, form in used)]) for column in columns]
    return symbols(entries).reshape(a.shape[:-1] + b.shape[1:])[()]


def _dot(a: Any, b: Any) -> Any:
    if _objects(a).ndim in (1, 2) and _objects(b).ndim in (1, 2):
        return _matmul(a, b)
    return _wrapped(np.dot(_objects(a), _objects(b)))


def _solve(a: Any, b: Any) -> Any:
    """A constant matrix, such as one of masses, is inverted exactly by Gauss-Jordan elimination."""
    matrix, size = _objects(a), len(a)
    values = [as_form(item).value for item in matrix.flat]
    if matrix.shape != (size, size) or size > _LARGEST_SOLVE or None in values:
        raise untraceable(
            f"np.linalg.solve needs a constant matrix of up to {_LARGEST_SOLVE} rows. Multiply by its inverse"
        )
    rows = np.hstack([_objects(values).reshape(size, size), np.eye(size, dtype=object)])
    for k in range(size):
        pivot = k + np.flatnonzero(rows[k:, k])[:1]
        if not pivot.size:
            raise untraceable("it solves with a singular matrix. Check its constants")
        rows[[k, pivot[0]]] = rows[[pivot[0], k]]
        lead = rows[k] / rows[k, k]
        rows -= np.outer(rows[:, k], lead)
        rows[k] = lead
    return _matmul(rows[:, size:], b)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for limit, nearer in ((a_min, np.maximum), (min, np.maximum), (a_max, np.minimum), (max, np.minimum)):
        if limit is not None and not (isinstance(limit, float) and math.isinf(limit)):
            a = nearer(a, limit)
    return a


def _where(condition: Any, yes: Any, no: Any) -> Any:
    return _each(functions.where, condition, yes, no)


def _select(condlist: Sequence[Any], choicelist: Sequence[Any], default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = _where(condition, choice, default)
    return default


def _piecewise(x: Any, condlist: Any, funclist: Sequence[Any]) -> Any:
    conditions = list(condlist) if isinstance(condlist, list | tuple) else [condlist]
    choices = [choice(x) if callable(choice) else choice for choice in funclist]
    count = len(conditions)
    return _select(conditions[::-1], choices[:count][::-1], *choices[count:])


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None) -> Any:
    if period is not None:
        raise untraceable("it passes period= to np.interp. Repeat the table over the whole span instead")
    ends = [None if end is None else as_form(end) for end in (left, right)]
    return _each(lambda argument: interpolate(argument, xp, fp, *ends), x)


_WHOLE_ARRAYS: dict[str, Callable[..., Any]] = {"matmul": _matmul, "clip": _clip}
_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.dot: _dot,
    np.linalg.solve: _solve,
    np.clip: _clip,
    np.where: _where,
    np.select: _select,
    np.piecewise: _piecewise,
    np.interp: _interp,
}
