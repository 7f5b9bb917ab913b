"""The usual spellings of units, which also tell one among a heading's words, and their ratios to SI."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple, TypeVar

from ._arrays import Floats
from ._errors import InputError

_Values = TypeVar("_Values", float, Floats)


class Unit(NamedTuple):
    si: str
    ratio: Fraction

    def to_si(self, values: _Values) -> _Values:
        # Dividing by 1000 rounds once; multiplying by 0.001 would round twice.
        return values if self.ratio == 1 else values * self.ratio.numerator / self.ratio.denominator


# SI unit -> ratio -> spellings, the usual one first. Case is ignored, so there is no mV (it could be MV).
_SPELLINGS: dict[str, dict[str, str]] = {
    "s": {
        "1": "s sec secs second seconds",
        "1/1000": "ms msec millisecond milliseconds millis мс",
        "1/1000000": "us usec microsecond microseconds",
        "1/1000000000": "ns",
        "60": "min minutes",
        "3600": "h hours",
    },
    "m": {
        "1": "m metre metres meter meters м",
        "1/1000": "mm millimetre millimetres millimeter millimeters мм 毫米",
        "1/100": "cm centimetre centimetres centimeter centimeters см",
        "1/1000000": "um micron microns",
        "1000": "km kilometre kilometres kilometer kilometers км",
        "0.0254": "inch in inches",
        "0.3048": "ft foot feet",
        "1609.344": "mi mile miles",
    },
    "m/s": {
        "1": "m/s m/sec mps m.s-1 ms-1",
        "5/18": "km/h kph kmh kmph km/hr",
        "0.44704": "mph mi/h",
        "1/1000": "mm/s mm/sec mmps mms mm.s-1 мм/с",  # noqa: RUF001 (Cyrillic)
        "1/100": "cm/s cm/sec",
        "0.0254": "in/s in/sec inch/s inch/sec ips",
        "0.3048": "ft/s ft/sec",
        "1/60": "m/min",
        "1/60000": "mm/min",
    },
    "m/s^2": {"1": "m/s2 m/s/s m.s-2 ms-2", "1/1000": "mm/s2"},
    "N": {
        "1": "N newton newtons",
        "1000": "kN kilonewton kilonewtons кН",
        "10": "daN",
        "4.4482216152605": "lbf lb lbs",
        "9.80665": "kgf",
    },
    "N s/m": {"1": "Ns/m N.s/m N/(m/s)", "1000": "kNs/m kN.s/m Ns/mm N.s/mm"},
    "N/m": {"1": "N/m", "1000": "kN/m N/mm"},
    "N m": {"1": "N.m Nm"},
    "Pa": {"1": "Pa", "1000": "kPa", "100000": "bar"},
    "rad": {"1": "rad", repr(math.pi / 180): "deg ° degrees"},
    "rad/s": {"1": "rad/s", repr(math.pi / 180): "deg/s °/s", repr(math.pi / 30): "rpm"},
    **{si: {"1": si} for si in ("kg", "A", "V", "K", "W", "J", "Hz", "1/s")},
}
_GRAVITY = Unit("m/s^2", Fraction("9.80665"))  # "g" is this only where an acceleration is wanted
_PLAIN = str.maketrans({"μ": "u", "²": "2", "·": ".", "*": ".", "^": None, " ": None})


def _key(spelling: str) -> str:
    return spelling.strip().casefold().translate(_PLAIN)


_UNITS = {
    _key(spelling): Unit(si, Fraction(ratio))
    for si, ratios in _SPELLINGS.items()
    for ratio, spellings in ratios.items()
    for spelling in spellings.split()
}


def find_unit(spelling: str) -> Unit | None:
    return _UNITS.get(_key(spelling))


def unit_of(spelling: str, si: str | None) -> Unit:
    """The unit so spelt. It must measure the same thing as `si`, where that is known."""
    unit = _GRAVITY if (_key(spelling), si) == ("g", _GRAVITY.si) else find_unit(spelling)
    if unit is not None and si in (None, unit.si):
        return unit
    if si is None:
        raise InputError(f"the unit {spelling!r} is not known. Give the values in SI units, with no unit.")
    choices = ", ".join(spellings.split()[0] for spellings in _SPELLINGS.get(si, {"1": si}).values())
    raise InputError(f"the unit {spelling!r} cannot be converted to {si}. Use one of: {choices}.")
