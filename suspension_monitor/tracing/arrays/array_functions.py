"""numpy's functions that do more than move entries about, each with a meaning for symbols."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..operations import functions, routines
from ..operations.lookup import interpolate
from ..operations.routines import each
from ..refusals import untraceable
from ..symbols.dtypes import BOOL, COMPLEX, FLOAT, narrowed
from ..symbols.values import Symbol, as_form, example, numbers_of, settled
from ..symbols.wrapping import as_forms, complex_part, dressed
from .indexing import place_of_extreme, searchsorted


def product(function: Callable[..., Any], on_forms: Callable[..., np.ndarray], a: Any, b: Any) -> Any:
    like = function(example(a), example(b))
    return dressed(on_forms(as_forms(a), as_forms(b)), like)


def solve(a: Any, b: Any) -> Any:
    inverse = routines.inverse(as_forms(a))
    like = np.linalg.solve(np.eye(len(inverse), dtype=np.asarray(example(a)).dtype), example(b))
    return dressed(routines.matmul(inverse, as_forms(b)), like)


def clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    a = np.multiply(a, True)  # a new array, even if there is no limit
    for limit, nearer in ((a_min, np.maximum), (min, np.maximum), (a_max, np.minimum), (max, np.minimum)):
        if isinstance(limit, float) and limit == (-math.inf if nearer is np.maximum else math.inf):
            a = a * 1.0
        elif limit is not None:
            a = nearer(a, limit)
    return a


def rounded(a: Any, decimals: int = 0) -> Any:
    """By numpy's own steps, so that each level is the double that it gives."""
    scale = 10.0 ** abs(decimals)
    found = np.rint(a * scale) / scale if decimals >= 0 else np.rint(a / scale) * scale
    return dressed(as_forms(found), np.round(example(a)))


def _part(name: str, val: Any) -> Any:
    return complex_part(val, name) if val.kind == COMPLEX else getattr(val, name)


def _about_types(function: Callable[..., Any], *given: Any, **named: Any) -> Any:
    return function(*map(example, given), **{key: example(item) for key, item in named.items()})


def _isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    return abs(a - b) <= atol + rtol * abs(b)


def _where(condition: Any, yes: Any = None, no: Any = None) -> Any:
    if yes is None:
        return np.nonzero(settled(condition.astype(BOOL)))
    choices = [example(yes), example(no)]
    forms = each(functions.where, as_forms(condition), *map(as_forms, narrowed((yes, no), choices)))
    return dressed(forms, np.where(example(condition), *choices))


def _select(condlist: Sequence[Any], choicelist: Sequence[Any], default: Any = 0) -> Any:
    like = np.select(example(condlist), example(choicelist), example(default))
    forms = as_forms(default)
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        forms = each(functions.where, as_forms(condition), as_forms(choice), forms)
    return dressed(forms, like)


def _piecewise(x: Any, condlist: Any, funclist: Sequence[Any]) -> Any:
    """A later condition wins, and the result has the type of x. Each function gets a copy of x."""
    conditions = list(condlist) if isinstance(condlist, list | tuple) else [condlist]
    if len(funclist) - len(conditions) not in (0, 1):
        raise untraceable("np.piecewise needs a list of conditions, and a function or number for each")
    like = np.asarray(example(x))
    choices = [
        choice(dressed(as_forms(x), like)) if callable(choice) else choice for choice in (*funclist, 0)
    ]
    forms = np.broadcast_to(as_forms(choices[len(conditions)]), like.shape)
    for condition, choice in zip(conditions, choices, strict=False):
        forms = each(functions.where, as_forms(condition), as_forms(choice), forms)
    return dressed(each(lambda form: Symbol(form).astype(like.dtype).form, forms), like)


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None) -> Any:
    xp, fp = numbers_of((xp, fp))
    if period is not None:
        period, left, right = abs(period), None, None
        x, xp = np.remainder(x, period), np.asarray(xp, FLOAT) % period
        order = np.argsort(xp)
        xp, fp = xp[order], np.asarray(fp)[order]
        xp, fp = np.r_[xp[-1] - period, xp, xp[0] + period], np.r_[fp[-1], fp, fp[0]]
    ends = [None if end is None else as_form(end) for end in (left, right)]
    forms = each(lambda argument: interpolate(argument, xp, fp, *ends), as_forms(x))
    return dressed(forms, np.ones(forms.shape, FLOAT)[()])


FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.dot: partial(product, np.dot, routines.dot),
    np.linalg.solve: solve,
    np.argmin: partial(place_of_extreme, np.argmin, 1),
    np.argmax: partial(place_of_extreme, np.argmax, -1),
    np.isclose: _isclose,
    np.searchsorted: searchsorted,
    np.real: partial(_part, "real"),
    np.imag: partial(_part, "imag"),
    np.round: rounded,
    np.around: rounded,
    np.linalg.inv: lambda a: dressed(routines.inverse(as_forms(a)), np.ones_like(example(a), FLOAT)),
    np.clip: clip,
    np.where: _where,
    np.select: _select,
    np.piecewise: _piecewise,
    np.interp: _interp,
}
FUNCTIONS |= {
    function: partial(_about_types, function)
    for function in (np.result_type, np.common_type, np.can_cast, np.iscomplexobj, np.isrealobj)
}
