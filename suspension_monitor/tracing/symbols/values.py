"""What a traced function is handed in place of t and x: typed objects that answer numpy with forms."""

from __future__ import annotations

import cmath
import math
import sys
from fractions import Fraction
from types import FrameType
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..algebra import pieces
from ..algebra.forms import Form, constant
from ..algebra.paths import PATH
from ..operations import functions
from ..operations.complex_forms import Pair
from ..operations.routines import each
from ..refusals import (
    CHANGED_IN_PLACE,
    KEY,
    KNOWN_FORMS,
    MEMORY,
    NUMBER_TYPE,
    PLAIN_NUMBER,
    TOO_MANY_BRANCHES,
    untraceable,
)
from ..user_code.places import handles_symbols, module_of
from .dtypes import BOOL, FLOAT, INT, converted
from .memory import REMEMBERED
from .operators import Traceable, rules
from .text import Unreadable, as_text, is_formatting

_MOST_INDICES = 200
_NIL = constant(0)
_SPOILT = object()


class Symbol(Unreadable, Traceable, NDArrayOperatorsMixin):
    """One number that depends on t or x. Like numpy's scalars, it has a type and never changes."""

    shape, ndim, size = (), 0, 1

    def __init__(self, form: Form, kind: np.dtype = FLOAT) -> None:
        self.form, self.kind = form, kind

    def __bool__(self) -> bool:
        mask = converted(self.form, self.kind, BOOL)
        assert mask.shape
        return bool(mask.value) if mask.value is not None else PATH.get().holds(mask.shape)

    def __float__(self) -> float:
        return self._plain(sys._getframe(1))

    def _plain(self, caller: FrameType) -> float:
        if is_formatting(caller):
            as_text("symbol")
            return 0.0
        value = self.form.value
        if value is None or float(value) != value:
            raise untraceable(PLAIN_NUMBER)
        return float(value)

    __complex__ = __float__

    def __int__(self) -> int:
        return self.__index__() if self.kind.kind in "biu" else int(self._plain(sys._getframe(1)))

    def __index__(self) -> int:
        """Each value that it takes gets a run of its own."""
        if self.kind.kind not in "biu" or self.form.shape is None:
            raise untraceable(PLAIN_NUMBER)
        reached = pieces.combined(self.form.shape, PATH.get().times, lambda line, now: (line[0], now[0]))
        levels = sorted({level for level, is_reached in reached.lines if is_reached})
        if len(levels) > _MOST_INDICES:
            raise untraceable(TOO_MANY_BRANCHES)
        while half := len(levels) // 2:
            levels = levels[half:] if self >= levels[half] else levels[:half]
        return int(levels[0])

    def item(self) -> Symbol:
        return self

    copy = squeeze = item

    def numbers(self) -> tuple[Any, Any]:
        """What a call with numbers might have in its place: one of numpy's, or one of Python's."""
        return self.kind.type(1), self.kind.type(1).item()

    def guess_number(self) -> Any:
        """Each of the two gets a run of its own."""
        of_numpy, of_python = self.numbers()
        return (
            of_numpy if PATH.get().guesses_once((self.kind, self.form.has_state), NUMBER_TYPE) else of_python
        )

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """Python asks this for isinstance, for a class in a `match`, and for singledispatch."""
        caller = sys._getframe(1)
        if caller.f_back and module_of(caller) == "abc":
            caller = caller.f_back
        return Symbol if handles_symbols(caller) or PATH.get(None) is None else type(self.guess_number())

    def __getattr__(self, name: str) -> Any:
        """An AttributeError may be caught, or give way to a default, where a number would raise none."""
        is_numbers = hasattr(self.kind.type, name) and not name.startswith("__")
        if not is_numbers or isinstance(vars(np).get(name), np.ufunc) or handles_symbols(sys._getframe(1)):
            return super().__getattr__(name)
        if name == "dtype":
            return self.kind
        raise untraceable(f"it uses .{name} of a number, which has no formula here. {KNOWN_FORMS}")

    def __hash__(self) -> int:
        if self.kind.kind not in "biu":
            raise untraceable(KEY)
        return hash(self.__index__())

    def astype(self, dtype: Any) -> Any:
        kind = np.dtype(dtype)
        is_cut = kind.kind in "iu" and self.kind.kind == "f" and self.form.shape is not None
        return typed(Symbol(functions.truncated(self.form)) if is_cut else self, kind)

    def _rebound(self, other: Any) -> Any:
        return NotImplemented  # Python then makes `a *= b` into `a = a * b`

    __iadd__ = __isub__ = __imul__ = __itruediv__ = __ipow__ = __iand__ = __ior__ = __ixor__ = _rebound
    __ifloordiv__ = __imod__ = __imatmul__ = __ilshift__ = __irshift__ = _rebound


class Symbols(Traceable, np.ndarray):  # type: ignore[override]
    """An array of symbols of one type. It has numpy's views, and changes in place.

    One with no axis, as np.where(t > 1, a, b) returns, is the exception. An array of objects that is made
    from it keeps the object where a number would be copied. So `a *= 2` spoils it under every other name,
    and goes on with a new array.
    """

    @property
    def kind(self) -> np.dtype:
        first = single(self.item(0)) if self.size else None
        return first.kind if isinstance(first, Symbol) else FLOAT

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return Symbols if handles_symbols(sys._getframe(1)) else np.ndarray

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(object) if handles_symbols(sys._getframe(1)) else self.kind

    def __repr__(self) -> str:
        return as_text("symbols")

    __str__ = __repr__

    def __getitem__(self, index: Any) -> Any:
        return rules().read(super().__getitem__, index)

    def __setitem__(self, index: Any, value: Any) -> None:
        index = settled(index)
        entries = typed_entries(objects(value), self.kind)
        super().__setitem__(index, entries if entries.ndim else entries.item())

    def spoil(self) -> None:
        objects(self)[...] = _SPOILT

    def argmin(self, axis: Any = None) -> Any:  # type: ignore[override]
        return np.argmin(self, axis)

    def argmax(self, axis: Any = None) -> Any:  # type: ignore[override]
        return np.argmax(self, axis)

    def fill(self, value: Any) -> None:
        self[...] = value

    def astype(self, dtype: Any, copy: bool = True) -> Any:  # type: ignore[override]
        if np.dtype(dtype) in (self.kind, object):
            return self.copy() if copy else self
        if not has_symbols(self):
            return numbers_of(self).astype(dtype)
        return typed_entries(objects(self), np.dtype(dtype)).view(Symbols)

    def dot(self, other: Any) -> Any:  # type: ignore[override]
        return np.dot(self, other)

    def __mul__(self, other: Any) -> Any:
        return np.dot(self, other) if isinstance(other, np.matrix) else np.multiply(self, other)


def has_symbols(given: Any) -> bool:
    if isinstance(given, np.ndarray):
        return given.dtype == object and any(map(has_symbols, given.flat))
    if isinstance(given, list | tuple):
        return any(map(has_symbols, given))
    return isinstance(given, Symbol) or given is REMEMBERED or given is _SPOILT


def numbers_of(given: Any) -> Any:
    """What holds no symbol, with arrays that could hold one made plain again."""
    if isinstance(given, Symbols):
        return objects(given).astype(FLOAT)
    if type(given) in (list, tuple):
        return type(given)(map(numbers_of, given))
    return given


def objects(given: Any) -> np.ndarray:
    return np.asarray(given, object)


def single(item: Any) -> Any:
    while isinstance(item, np.ndarray) and item.size == 1:
        item = item.item()
    return item


def settled(index: Any) -> Any:
    """The index in plain numbers, as they are on this run."""
    if type(index) is tuple:
        return tuple(map(settled, index))
    if not isinstance(index, Symbol | Symbols):
        return index
    if index.kind == BOOL:
        return each(bool, objects(index)).astype(bool)[()]
    return each(lambda item: item.__index__(), objects(index)).astype(INT)[()]


def as_form(item: Any) -> Form:
    item = single(item)
    if isinstance(item, Symbol):
        return item.form
    if isinstance(item, int | np.integer | np.bool_ | Fraction):
        return constant(item if isinstance(item, Fraction) else int(item)) if item else _NIL
    if isinstance(item, float | np.floating) and math.isfinite(item):
        return constant(Fraction(*item.as_integer_ratio())) if item else _NIL
    if isinstance(item, complex) and cmath.isfinite(item):
        return Pair(as_form(item.real), as_form(item.imag))  # type: ignore[return-value]
    if item is _SPOILT or item is REMEMBERED:
        raise untraceable(CHANGED_IN_PLACE if item is _SPOILT else MEMORY)
    raise untraceable(f"it uses {repr(item)[:40]} where a finite real number belongs. Check its constants")


def typed(item: Any, kind: np.dtype) -> Any:
    item = single(item)
    if (isinstance(item, Symbol) and item.kind == kind) or (item is None and kind == FLOAT):
        return item  # None is an entry of np.empty_like(x) that is not yet filled
    if item is REMEMBERED:
        return item
    if kind == FLOAT and isinstance(item, int | float | np.integer | np.floating | np.bool_):
        return np.float64(float(item))  # a new object, which shows that the entry was written
    return Symbol(converted(as_form(item), np.asarray(example(item)).dtype, kind), kind)


def typed_entries(entries: np.ndarray, kind: np.dtype) -> np.ndarray:
    return each(lambda item: typed(item, kind), entries)


def example(given: Any) -> Any:
    """What would stand in the place of `given` in a call with numbers, with ones for what varies."""
    if isinstance(given, Symbol):
        return given.kind.type(1)
    if given is _SPOILT or given is REMEMBERED:
        raise untraceable(CHANGED_IN_PLACE if given is _SPOILT else MEMORY)
    if isinstance(given, Fraction):
        return float(given)
    if isinstance(given, list | tuple):
        return type(given)(map(example, given)) if type(given) in (list, tuple) else [*map(example, given)]
    if isinstance(given, Symbols):
        return np.ones_like(objects(given), given.kind)
    if isinstance(given, np.ndarray) and given.dtype == object:
        entries = np.array([1.0 if item is None else example(single(item)) for item in given.flat])
        entries = entries.astype(FLOAT) if entries.dtype == object else entries
        return entries.reshape(given.shape).view(np.matrix if isinstance(given, np.matrix) else np.ndarray)
    return np.asarray(given) if type(given).__name__ == "Readable" else given
