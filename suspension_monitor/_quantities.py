"""Figures that are written with their unit, such as "27 N/mm", as numbers in SI.

Each function takes `si`, the unit that is wanted: empty for a plain number, and None where the model does not
say. Anything but text is passed on as it is, for its own checks.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from ._compound_units import ratio_to
from ._errors import InputError, under
from ._spec import Number, Positive
from ._units import Unit, find_unit


class _Measure(NamedTuple):
    noun: str
    example: str
    usual_units: str = ""


_MEASURES = {
    "m": _Measure("a length", "25 mm", "mm, cm, in"),
    "m/s": _Measure("a speed", "80 km/h", "km/h, mm/s, mph"),
    "m/s^2": _Measure("an acceleration", "0.5 g", "g"),
    "N": _Measure("a force", "2 kN", "kN, kgf, lbf"),
    "N/s": _Measure("a force per second", "2 kN/s", "kN/s"),
    "N/m": _Measure("a stiffness", "27 N/mm", "N/mm, kgf/mm, lbf/in"),
    "N s/m": _Measure("a damping rate", "1.5 kN s/m", "kN s/m, N s/mm, lbf s/in"),
    "N m": _Measure("a moment", "3 kN m", "kN m, lbf ft"),
    "N m/s": _Measure("a moment per second", "3 kN m/s", "kN m/s"),
    "N m/rad": _Measure("a roll stiffness", "120 N m/deg", "N m/deg, lbf ft/deg"),
    "rad": _Measure("an angle", "3 deg", "deg"),
    "rad/s": _Measure("an angular speed", "10 deg/s", "deg/s"),
    "rad/s^2": _Measure("an angular acceleration", "50 deg/s^2", "deg/s^2"),
    "s": _Measure("a time", "10 ms", "ms, min"),
    "Hz": _Measure("a frequency", "12 Hz", "kHz"),
    "A": _Measure("a current", "800 mA", "mA"),
    "V": _Measure("a voltage", "500 mV", "mV"),
    "Pa": _Measure("a pressure", "2 bar", "kPa, bar"),
    # Last, so that g is gravity and lb a force wherever nothing says otherwise.
    "kg": _Measure("a mass", "1.2 t", "t, g, lb"),
    "kg m^2": _Measure("a moment of inertia", "450 kg m^2", "kg mm^2, lb ft^2"),
}
# It never gives characters back, or "1e3" would be 1 of the unit "e3".
_NUMBER = r"[+-]?(?:[0-9]{1,100}+(?:\.[0-9]{0,100}+)?|\.[0-9]{1,100}+)(?:[eE][+-]?[0-9]{1,3})?+"
_QUANTITY = re.compile(rf"({_NUMBER}) ?((?:[^\W\d]|°).*)")
# "2 t" and "3 sin(t)" are expressions that lack a *, and the parser says so.
_OF_AN_EXPRESSION = re.compile(r"(?<![^\W\d])(?:t|pi|e)\b|\w\(")


def in_si(given: Any, si: str | None) -> Any:
    """The double nearest to the figure, so "0.7 mm" is exactly 0.0007."""
    if hasattr(given, "magnitude"):  # numpy would drop its unit, and keep the numbers
        raise InputError('got a quantity of a units library. Give numbers in SI, or text such as "25 mm".')
    if not isinstance(given, str):
        return given
    number, unit = _read(given, si)
    try:
        return float(Fraction(number) * unit.ratio)
    except OverflowError:
        raise InputError(f"{given[:40]!r} is too large for double precision. Check its exponent.") from None


def each_in_si(given: Any, si: str | None) -> Any:
    """A figure, or a list or rows of them. A plain number among them is in SI."""
    if isinstance(given, np.ndarray) and given.dtype.kind in "UO":
        given = given.tolist()
    if not isinstance(given, list | tuple):
        return in_si(given, si)
    if set(map(type, given)) <= {int, float}:  # a table may have millions of rows
        return given
    return by_entry_in_si(given, [si] * len(given))


def by_entry_in_si(given: Any, units: Sequence[str | None]) -> Any:
    """A list whose entries have a unit each, as a state has."""
    if not isinstance(given, list | tuple) or len(given) != len(units):
        return given
    entries = []
    for index, (entry, si) in enumerate(zip(given, units, strict=True)):
        with under(index):
            entries.append(each_in_si(entry, si))
    return given if all(new is old for new, old in zip(entries, given, strict=True)) else entries


def signal_in_si(given: Any, si: str | None) -> Any:
    """A constant, or a table against time. An expression stays one: none has a name right after a number."""
    if isinstance(given, str):
        return in_si(given, si) if _is_constant(given) else given
    if not isinstance(given, Mapping) or "kind" in given:
        return given
    table = dict(given)
    for key, unit in (("t", "s"), ("value", si)):
        if key in table and not isinstance(table[key], str):
            with under(key):
                table[key] = each_in_si(table[key], unit)
    return given if all(table[key] is given[key] for key in table) else table


def unit_named(spelling: str, si: str | None) -> Unit | None:
    """The unit so spelt, if it measures what `si` does."""
    usual = find_unit(spelling)
    # A heading's case and spaces are ignored. Here, "N s" and "Ns" must not pass for nanoseconds.
    is_product = spelling == "Ns" or (usual and usual.si in ("s", "m") and not spelling.isalpha())
    if usual and not is_product and si in (None, usual.si):
        return usual
    for wanted in _MEASURES if si is None else [si]:
        if ratio := ratio_to(spelling, wanted):
            return Unit(wanted, ratio)
    return None


def _is_constant(text: str) -> bool:
    """Whether a signal's text is a number with a unit, and no expression."""
    if (found := _split(text)) is None:
        return False
    if not _OF_AN_EXPRESSION.search(found[1]):
        return True
    if find_unit(re.split(r"[ *]", found[1])[0]):
        raise InputError(f"cannot read {text[:40]!r}. An expression takes no units: write its numbers in SI.")
    return False


def _split(text: str) -> tuple[str, str] | None:
    match = _QUANTITY.fullmatch(" ".join(text.replace("\N{MINUS SIGN}", "-").split()))
    return (match[1], match[2]) if match else None


def _read(text: str, si: str | None) -> tuple[str, Unit]:
    shown = repr(text[:40])
    if si == "":
        raise InputError(f"takes no unit, got {shown}. Write a plain number, without quotes.")
    wanted = _measure(si or "m")
    if (found := _split(text)) is None:
        plain = f"a number in {si or 'SI units'} without quotes"
        raise InputError(f'expected {plain}, or text such as "{wanted.example}", got {shown}.')
    number, spelling = found
    if unit := unit_named(spelling, si):
        return number, unit
    if si is None:
        raise InputError(f"the unit of {shown} is not known. Check it, or give a plain number in SI units.")
    remedy = f"Use a unit such as {', '.join(filter(None, [si, wanted.usual_units]))}."
    if other := unit_named(spelling, None):
        raise InputError(f"{shown} is {_measure(other.si).noun}, and cannot be converted to {si}. {remedy}")
    raise InputError(f"the unit of {shown} is not known as {wanted.noun}. {remedy}")


def _measure(si: str) -> _Measure:
    return _MEASURES.get(si) or _Measure(f"a figure in {si}", f"2 {si}")


def measured_in(si: str | None) -> BeforeValidator:
    """Lets a field be text with a unit, as in `Annotated[Positive, measured_in("kg")]`."""
    return BeforeValidator(lambda given: in_si(given, si))


def column_in(si: str) -> BeforeValidator:
    """Lets each entry of a table's column be text with a unit."""
    return BeforeValidator(lambda given: given if isinstance(given, str) else each_in_si(given, si))


def _road_speed(given: Any) -> Any:
    """The number is rounded before it is converted, as saved sweeps have hashed that very double."""
    if not isinstance(given, str):
        return given
    number, unit = _read(given, "m/s")
    return unit.to_si(float(number))


Length = Annotated[Number, measured_in("m")]
PositiveLength = Annotated[Positive, measured_in("m")]
Time = Annotated[Number, measured_in("s")]
Duration = Annotated[Positive, measured_in("s")]
RoadSpeed = Annotated[Positive, BeforeValidator(_road_speed)]
