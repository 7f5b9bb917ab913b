"""numpy's routines on whole arrays, for arrays of forms."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..algebra.context import once
from ..algebra.forms import Form, constant, total
from ..refusals import untraceable
from .complex_forms import Pair

_LARGEST_SOLVE = 40


def each(function: Callable[..., Any], *arrays: Any) -> np.ndarray:
    """`function` of the entries, broadcast. The result is an array even if it has no axis."""
    out = np.empty(np.broadcast_shapes(*map(np.shape, arrays)), object)
    np.frompyfunc(function, len(arrays), 1)(*arrays, out=out)
    return out


def matmul(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Sums each entry in one go and skips zeros; numpy's own loop would take cubic time."""
    if not (a.ndim in (1, 2) and b.ndim in (1, 2) and len(b)):
        return np.asarray(a @ b, object)
    entries = []
    for row in np.atleast_2d(a):
        used = [(k, form) for k, form in enumerate(row) if form.terms]
        entries += [_summed([form * column[k] for k, form in used]) for column in np.atleast_2d(b.T)]
    return np.array(entries, object).reshape(a.shape[:-1] + b.shape[1:])


def _summed(terms: list[Any]) -> Any:
    is_complex = any(isinstance(term, Pair) for term in terms)
    return sum(terms, constant(0)) if is_complex else total([constant(0), *terms])


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return matmul(a, b) if a.ndim in (1, 2) and b.ndim in (1, 2) else np.asarray(np.dot(a, b), object)


def inverse(matrix: np.ndarray) -> np.ndarray:
    """A constant matrix, such as one of masses, is inverted exactly by Gauss-Jordan elimination."""
    size = len(matrix)
    forms: list[Form] = list(matrix.flat)
    if matrix.shape != (size, size) or size > _LARGEST_SOLVE or any(form.value is None for form in forms):
        raise untraceable(
            f"it inverts a matrix that varies, or has over {_LARGEST_SOLVE} rows. Write the inverse out"
        )
    return once(("inverse", *(form.value for form in forms)), lambda: _eliminated(matrix))


def _eliminated(matrix: np.ndarray) -> np.ndarray:
    size = len(matrix)
    rows = np.hstack([each(lambda form: form.value, matrix), np.eye(size, dtype=object)])
    for k in range(size):
        pivot = k + np.flatnonzero(rows[k:, k])[:1]
        if not pivot.size:
            raise untraceable("it solves with a singular matrix. Check its constants")
        rows[[k, pivot[0]]] = rows[[pivot[0], k]]
        lead = rows[k] / rows[k, k]
        rows -= np.outer(rows[:, k], lead)
        rows[k] = lead
    return each(constant, rows[:, size:])
