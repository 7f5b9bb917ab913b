"""How numpy's functions and Python's operators reach a symbol."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from ..refusals import ADDED_MASKS, ELSEWHERE, SUBTRACTED_MASKS, untraceable
from .dtypes import BOOL, COMPLEX, INT, is_mask

# numpy's own functions behind sum, mean and cumsum, which count masks as integers.
_COUNTING = ("_sum", "_mean", "_wrapreduction", "_wrapit")


class ArrayRules(NamedTuple):
    """What numpy's calls mean for symbols. The rules make symbols, so each trace hands them in."""

    call_ufunc: Callable[[np.ufunc, str, tuple[Any, ...], dict[str, Any]], Any]
    call_function: Callable[[Any, tuple[Any, ...], dict[str, Any]], Any]
    read: Callable[[Callable[[Any], Any], Any], Any]


RULES: ContextVar[ArrayRules] = ContextVar("RULES")


def rules() -> ArrayRules:
    if (found := RULES.get(None)) is None:
        raise untraceable(ELSEWHERE)
    return found


class Traceable:
    """What single symbols and arrays of them share: numpy's two hooks, and the operators on masks."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return rules().call_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return rules().call_function(function, arguments, options)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """On a plain array of objects, np.sin calls each entry's method `sin`."""
        if not isinstance(ufunc := vars(np).get(name), np.ufunc):
            raise AttributeError(f"a symbol has no attribute {name!r}")
        return lambda *others: ufunc(self, *others)

    @property
    def real(self: Any) -> Any:
        return np.real(self) if self.kind == COMPLEX else self

    @property
    def imag(self: Any) -> Any:
        return np.imag(self) if self.kind == COMPLEX else 0 * self

    # A single mask may be Python's bool or numpy's, as solvers pass t as either kind of float, or an entry
    # of np.array([...]) whose type is not seen. So an operator on two must have one meaning, or is refused.

    def __add__(self: Any, other: Any) -> Any:
        if _is_single_mask(self) and _is_single_mask(other):
            if _caller_in_numpy() in _COUNTING:
                return np.add(_counted(self), other)
            if not _never_both(self, other):
                raise untraceable(ADDED_MASKS)
        return np.add(self, other)

    __radd__ = __add__

    def __sub__(self: Any, other: Any) -> Any:
        if _is_single_mask(self) and _is_single_mask(other):
            if _caller_in_numpy():
                raise untraceable(SUBTRACTED_MASKS)
            return np.subtract(_counted(self), other)  # Python's meaning; numpy has none
        return np.subtract(self, other)

    def __rsub__(self: Any, other: Any) -> Any:
        return np.subtract(int(other) if _is_single_mask(self) and type(other) is bool else other, self)

    def __neg__(self: Any) -> Any:
        return np.negative(_counted(self) if _is_single_mask(self) else self)

    def __pos__(self: Any) -> Any:
        return np.positive(_counted(self) if _is_single_mask(self) else self)


def _is_single_mask(item: Any) -> bool:
    if not issubclass(type(item), Traceable):
        return isinstance(item, bool | np.bool_)
    return not item.ndim and item.kind == BOOL


def _caller_in_numpy() -> str | None:
    """The function of numpy that applied an operator to the entries of a plain array, if one did."""
    frame = sys._getframe(2)
    return frame.f_code.co_name if frame.f_globals.get("__name__", "").startswith("numpy.") else None


def _counted(mask: Any) -> Any:
    return mask.astype(INT)


def _never_both(first: Any, second: Any) -> bool:
    return is_mask(np.add(_counted(first), second).form)
