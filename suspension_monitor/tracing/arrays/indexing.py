"""Arrays and lists that are read at a place which depends on t."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from ..algebra import pieces
from ..algebra.paths import PATH
from ..operations.routines import each
from ..operations.staircases import in_doubles, looked_up, lowest, of_levels, place_among, shape_of
from ..symbols.dtypes import INT
from ..symbols.values import Symbol, Symbols, as_form, has_symbols, numbers_of, objects, settled
from ..symbols.wrapping import as_forms, dressed

_OUTSIDE = "an array is read past its end"
_NO, _YES = Fraction(0), Fraction(1)


class Readable(np.ndarray):
    """An array of plain numbers that a symbol may index."""

    def __getitem__(self, index: Any) -> Any:
        return read(super().__getitem__, index)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array.view(Readable) if array.ndim else array[()]

    def dot(self, other: Any) -> Any:  # type: ignore[override]
        return np.dot(self, other)

    def searchsorted(self, v: Any, side: Any = "left") -> Any:  # type: ignore[override]
        return np.searchsorted(np.asarray(self), v, side)


def read(item_at: Callable[[Any], Any], index: Any) -> Any:
    """A whole number that follows t makes a table. Other symbols in an index take a run for each value."""
    parts = index if type(index) is tuple else (index,)
    moving = [k for k, part in enumerate(parts) if isinstance(part, Symbol | Symbols)]
    if not moving:
        return item_at(index)
    k, first = moving[0], parts[moving[0]]
    if len(moving) == 1 and not first.ndim and first.kind.kind in "iu" and as_form(first).shape:
        table = _table(lambda n: item_at((*parts[:k], n, *parts[k + 1 :]) if parts is index else n), first)
        if table is not None:
            return table
    return item_at(settled(index))


def _table(item_at: Callable[[int], Any], index: Any) -> Any:
    shape, items = shape_of(as_form(index)), {}
    for level in {int(level) for level, _ in shape.lines}:
        try:
            items[level] = item_at(level)
        except IndexError:
            continue
    if not items or not shape.cuts or has_symbols([*items.values()]):
        return None
    try:
        values = np.array(numbers_of([*items.values()]))
    except ValueError:
        return None
    if values.dtype.kind not in "biuf":
        return None
    if PATH.get().holds(pieces.mapped(shape, lambda line: _NO if int(line[0]) in items else _YES)):
        raise IndexError(_OUTSIDE)
    rows, least, most = {level: row for row, level in enumerate(items)}, min(items), max(items)
    forms = np.empty(values.shape[1:], object)
    for place in np.ndindex(forms.shape):
        column = [_exact(value) for value in values[(slice(None), *place)].tolist()]
        forms[place] = looked_up(shape, lambda n, of=column: of[rows[min(max(n, least), most)]])  # type: ignore[misc]
    return dressed(forms, values[0])


def _exact(value: float) -> Fraction:
    """What is not finite is left to `as_form`, which refuses it."""
    return Fraction(*value.as_integer_ratio()) if math.isfinite(value) else as_form(value).offset


def place_of_extreme(real: Callable[..., Any], sign: int, a: Any, axis: int | None = None) -> Any:
    """np.argmin of `sign` * a, such as the nearest of a road's points."""
    shapes = [in_doubles(form).scaled(Fraction(sign)).shape for form in as_forms(a).flat]
    if None in shapes or (axis is not None and np.ndim(a) > 1):
        return real(objects(1.0 * a), axis)
    return Symbol(of_levels(lowest([*filter(None, shapes)])), INT)


def searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    knots = np.asarray(numbers_of(a), np.float64)
    if (np.diff(knots) < 0).any():
        raise ValueError("the knots are not sorted")
    forms = each(lambda form: of_levels(place_among(form, knots.tolist(), side)), as_forms(v))
    return dressed(forms, np.ones(forms.shape, INT)[()])
