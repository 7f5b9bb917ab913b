"""Arrays of forms out of symbols, and symbols out of forms.

numpy itself decides what kind of thing an operation returns. Each is first run on examples, real numbers
and arrays of the symbols' types and shapes, and the forms are then dressed like its result.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextvars import ContextVar
from typing import Any

import numpy as np

from ..algebra.forms import Form, constant
from ..operations.complex_forms import Pair
from ..operations.routines import each
from ..refusals import untraceable
from .dtypes import COMPLEX, FLOAT, converted
from .values import Symbol, Symbols, as_form, example, objects, typed_entries

# Whether arrays of floats are made so that symbols can be stored in them, which is slower.
FILLS_ARRAYS = ContextVar("FILLS_ARRAYS", default=False)

_LARGEST_FILLED = 20_000
_NIL = constant(0)


def symbols(forms: Sequence[Form]) -> Symbols:
    return np.array([Symbol(form) for form in forms], object).view(Symbols)


def fillable(array: np.ndarray) -> Any:
    """A copy that symbols can be stored in, or the array itself if there can be none."""
    if type(array) is not np.ndarray or array.dtype not in (FLOAT, COMPLEX):
        return array
    fits = array.ndim and 0 < array.size <= _LARGEST_FILLED
    return typed_entries(objects(array), array.dtype).view(Symbols) if fits else array


def is_single_array(array: np.ndarray) -> bool:
    """Whether it has no axis, or is a view of such an array."""
    while isinstance(array.base, np.ndarray) and array.ndim:
        array = array.base
    return not array.ndim


def as_forms(given: Any) -> np.ndarray:
    if isinstance(given, np.ndarray) and given.ndim > 1 and given.dtype.kind in "biuf":
        given = np.asarray(given)
        forms = np.full(given.shape, _NIL)  # a large matrix is mostly zeros
        forms[given != 0] = each(as_form, objects(given[given != 0]))
        return forms
    return each(as_form, objects(given))


def complex_part(given: Any, name: str) -> Any:
    forms = each(lambda pair: getattr(pair, name) if isinstance(pair, Pair) else _NIL, as_forms(given))
    return dressed(forms, example(given).real)


def dressed(forms: np.ndarray, like: Any) -> Any:
    """The forms as the kind of thing that `like` is, with its type."""
    kind = np.asarray(like).dtype
    kind = FLOAT if kind == np.dtype(object) else kind
    return contained(each(lambda form: Symbol(converted(form, kind, kind), kind), forms), like)


def contained(entries: np.ndarray, like: Any) -> Any:
    """The entries as a scalar, an array or a matrix, whichever `like` is."""
    if np.isscalar(like):
        return entries.item()
    if type(like) not in (np.ndarray, np.matrix):
        raise untraceable(f"it computes with a {type(like).__name__}. Make that an array, with np.asarray")
    entries = entries if entries.shape == like.shape else entries.reshape(like.shape)
    return entries.view(np.matrix if isinstance(like, np.matrix) else Symbols)
