"""Complex values, as a form for each part."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..algebra.forms import Form, constant
from ..refusals import untraceable
from . import functions

_LARGEST_POWER = 16


class Pair:
    value = shape = in_doubles = None

    def __init__(self, real: Form, imag: Form) -> None:
        self.real, self.imag = real, imag
        self.terms, self.has_state = real.terms or imag.terms, real.has_state or imag.has_state

    def __add__(self, other: Pair | Form) -> Pair:
        return Pair(self.real + paired(other).real, self.imag + paired(other).imag)

    def __neg__(self) -> Pair:
        return Pair(-self.real, -self.imag)

    def __mul__(self, other: Pair | Form) -> Pair:
        other = paired(other)
        return Pair(
            self.real * other.real - self.imag * other.imag, self.real * other.imag + self.imag * other.real
        )

    __radd__, __rmul__ = __add__, __mul__


def paired(value: Pair | Form) -> Pair:
    return value if isinstance(value, Pair) else Pair(value, constant(0))


def _squared_size(a: Pair) -> Form:
    return a.real * a.real + a.imag * a.imag


def _reciprocal(a: Pair) -> Pair:
    return Pair(a.real, -a.imag) * functions.reciprocal(_squared_size(a))


def _power(base: Pair, exponent: Pair) -> Pair:
    count = exponent.real.value
    if exponent.imag.terms or count is None or count.denominator != 1 or abs(count) > _LARGEST_POWER:
        raise untraceable("it takes a complex power. Write it with np.exp, or as a product")
    result = paired(constant(1))
    for _ in range(abs(int(count))):
        result *= base
    return result if count >= 0 else _reciprocal(result)


_UFUNCS: dict[str, Callable[..., Any]] = {
    "add": lambda a, b: a + b,
    "subtract": lambda a, b: a + -b,
    "multiply": lambda a, b: a * b,
    "divide": lambda a, b: a * _reciprocal(b),
    "negative": lambda a: -a,
    "positive": lambda a: a,
    "conjugate": lambda a: Pair(a.real, -a.imag),
    "reciprocal": _reciprocal,
    "square": lambda a: a * a,
    "power": _power,
    "absolute": lambda a: functions.sqrt(_squared_size(a)),
    "exp": lambda a: Pair(functions.cos(a.imag), functions.sin(a.imag)) * functions.exp(a.real),
}


def complex_formula(name: str) -> Callable[..., Any]:
    if name not in _UFUNCS:
        raise untraceable(f"it takes np.{name} of a complex value. Write it for the real and imaginary parts")
    return lambda *operands: _UFUNCS[name](*map(paired, operands))
