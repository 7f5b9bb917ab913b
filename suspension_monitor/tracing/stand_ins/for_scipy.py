"""Stand-ins for scipy's linear solvers, waveforms, sparse matrices and makers of interpolators."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import dispatch
from ..arrays.array_functions import solve
from ..refusals import untraceable
from ..symbols.values import example, has_symbols, numbers_of
from . import interpolators
from .for_numpy import typed_array
from .for_python import either


def _scipy_solve(a: Any, b: Any, **named: Any) -> Any:
    assumed, matrix = named.get("assume_a"), np.asarray(example(a))
    if named.get("transposed") or not (
        assumed in (None, "gen", "general") or (assumed[:3] in ("pos", "sym") and _is_symmetric(matrix))
    ):
        raise untraceable("it solves with a part of a matrix, or its transpose. Pass the one that is meant")
    return solve(a, b)


def _is_symmetric(matrix: np.ndarray) -> bool:
    return np.array_equal(matrix, matrix.T)


def _lu_solve(lu_and_piv: Any, b: Any, *, check_finite: bool = True) -> Any:
    (factors, swaps), b = numbers_of(tuple(lu_and_piv)), typed_array(np.array, b)
    for row, other in enumerate(swaps):
        b[[row, other]] = b[[other, row]]
    return solve(np.triu(factors), solve(np.tril(factors, -1) + np.eye(len(factors)), b))


def _cho_solve(c_and_lower: Any, b: Any, *, check_finite: bool = True) -> Any:
    factor, is_lower = numbers_of(tuple(c_and_lower))
    lower = np.tril(factor if is_lower else factor.T)
    return solve(lower.T, solve(lower, b))


def _square(t: Any, duty: float = 0.5) -> Any:
    return np.where(t % (2 * np.pi) < duty * 2 * np.pi, 1.0, -1.0)


def _sawtooth(t: Any, width: float = 1) -> Any:
    phase = t % (2 * np.pi)
    rising = phase / (np.pi * width) - 1 if width else 0.0
    falling = (np.pi * (width + 1) - phase) / (np.pi * (1 - width)) if width != 1 else 0.0
    return np.where(phase < width * 2 * np.pi, rising, falling)


class _Sparse:
    __array_ufunc__ = None

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return of_scipy(getattr(self._real, name))

    def __matmul__(self, other: Any) -> Any:
        if not has_symbols(other):
            return self._real @ numbers_of(other)
        return dispatch.call_ufunc(np.matmul, "__call__", (self._real.toarray(), other), {})

    def __neg__(self) -> _Sparse:
        return _Sparse(-self._real)

    dot = __matmul__


_SCIPY: dict[tuple[str, str], Callable[..., Any]] = {
    ("linalg", "solve"): _scipy_solve,
    ("linalg", "lu_solve"): _lu_solve,
    ("linalg", "cho_solve"): _cho_solve,
    ("interpolate", "splev"): interpolators.splev,
    ("signal", "square"): _square,
    ("signal", "sawtooth"): _sawtooth,
}


def of_scipy(given: Any) -> Any:
    """The stand-in, or `given` if it needs none. They are found by name, so that none is imported."""
    if type(given).__module__.startswith("scipy.sparse") and hasattr(given, "toarray"):
        return _Sparse(given)
    is_code = isinstance(given, type) or type(given).__name__ == "function"
    top, part, *_ = f"{given.__module__}.".split(".") if is_code else ("", "")
    if top != "scipy":
        return given
    if (part, given.__name__) in _SCIPY:
        return either(given, _SCIPY[part, given.__name__])
    if part == "interpolate":
        make = either(lambda *data, **named: interpolators.standing_in(given(*data, **named)), given)
        vars(make)["_real"] = given
        return make
    return either(given, given) if part == "linalg" and not isinstance(given, type) else given
