"""What a value's numpy type does to it: masks stay 0 or 1, and narrow types must hold it exactly."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from ..algebra.forms import Form
from ..operations import functions
from ..operations.complex_forms import Pair, paired
from ..operations.doubles import as_python_computes
from ..refusals import untraceable

BOOL, INT, FLOAT = np.dtype(bool), np.dtype(np.int64), np.dtype(np.float64)
COMPLEX = np.dtype(np.complex128)


def levels(form: Form) -> set[Fraction] | None:
    """The values of a form that is constant between its switches."""
    if form.value is not None:
        return {form.value}
    if form.shape is None or any(slope for _, slope in form.shape.lines):
        return None
    return {offset for offset, _ in form.shape.lines}


def is_mask(form: Form) -> bool:
    found = levels(form)
    return found is not None and found <= {0, 1}


def converted(form: Form, source: np.dtype, target: np.dtype) -> Form:
    """The value as `target` stores it. Refused if that would round, truncate or wrap it."""
    if target == COMPLEX:
        return paired(form)  # type: ignore[return-value]
    if isinstance(form, Pair):
        raise untraceable(f"it keeps a complex value as {target}. Take its real part, or use complex128")
    if target == BOOL:
        return form if is_mask(form) and not form.in_doubles else functions.is_true(form)
    if target.kind not in "iuf":
        raise untraceable(f"it computes with {target} values. Keep to real numbers")
    if target.kind == "f" and target.itemsize >= FLOAT.itemsize:
        return form
    found = levels(form)
    if found is None and target == INT and source.kind in "biu":
        return form  # a count of more masks than have their pieces kept
    if found is None or not all(_holds(target, level) for level in found):
        raise untraceable(
            f"it keeps a value as {target}, which would round it or overflow. Use float64, as in 1.0 * mask"
        )
    return form


def _holds(dtype: np.dtype, level: Fraction) -> bool:
    if dtype.kind == "f":
        return abs(level) <= float(np.finfo(dtype).max) and float(dtype.type(float(level))) == level
    return level.denominator == 1 and np.iinfo(dtype).min <= level <= np.iinfo(dtype).max


def formula(name: str, result: np.dtype) -> Callable[..., Form]:
    """The elementwise function that numpy means by `name` when its result has this type."""
    function = as_python_computes(name, functions.UFUNCS[name])
    if result.kind not in "iu" or not (name in ("invert", "reciprocal") or name.startswith("bitwise")):
        return function

    def on_integers(*forms: Form) -> Form:
        if len(forms) == 1 or not all(map(is_mask, forms)):
            raise untraceable(f"it takes np.{name} of integers. Use comparisons for masks, floats for values")
        return function(*forms)

    return on_integers


def narrowed(operands: tuple[Any, ...], examples: list[Any]) -> tuple[Any, ...]:
    """Beside float32 or float16, numpy rounds a Python number to that type before it uses it."""
    if not any(getattr(example, "dtype", None) in (np.float32, np.float16) for example in examples):
        return operands
    common = np.result_type(*(np.asarray(e) if isinstance(e, list | tuple) else e for e in examples))
    return tuple(common.type(item) if type(item) in (int, float) else item for item in operands)
