"""The values that one key of a sweep takes: a list, a range in steps, or an interval to sample."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Set
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._quantities import unit_named

Value = int | float | str

MAX_CASES = 100_000
_LONGEST_TEXT = 1000
_SAMPLE_DIGITS = 6  # of an interval's width, so that a printed case is the case that ran
_QUANTITY = re.compile(r"([+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)\s*(.*)", re.DOTALL)
_FORMS = "Write a list (10,20,40), a range (START:STEP:STOP) or an interval to sample (LOW..HIGH)."


class Interval(NamedTuple):
    low: float
    high: float
    unit: str

    def at(self, share: float) -> Value:
        width = self.high - self.low
        number = round(self.low + share * width, _SAMPLE_DIGITS - 1 - math.floor(math.log10(width)))
        return _with_unit(min(max(number, self.low), self.high), self.unit)


Values = tuple[Value, ...] | Interval


def read_values(given: Any) -> Values:
    """From the command line's text, or from any sequence of numbers and texts."""
    if isinstance(given, str):
        return _from_text(given)
    if not np.iterable(given) or isinstance(given, Mapping | Set | bytes):
        raise InputError(f"expected a list of values or a text, got {repr(given)[:60]}. {_FORMS}")
    return _listed(given)


def number_and_unit(value: Value) -> tuple[float, str] | None:
    """The number in 3, "80 km/h" or "10%", with its unit. None for any other text."""
    if not isinstance(value, str):
        return float(value), ""
    found = _quantity(value)
    return (float(found[0]), found[1]) if found else None


def _quantity(text: str) -> tuple[str, str] | None:
    match = _QUANTITY.fullmatch(text.strip())
    return (match[1], match[2]) if match and (match[2] in ("", "%") or unit_named(match[2], None)) else None


def _from_text(text: str) -> Values:
    if ends := _quantities(text.split(".."), (2,)):
        (low, high), unit = map(float, ends[0]), ends[1]
        if not 0 < high - low < math.inf:
            raise InputError(f"an interval runs from low to high, but {high:g} is not above {low:g}.")
        return Interval(low, high, unit)
    if parts := _quantities(text.split(":"), (2, 3)):
        return _stepped(*parts)
    items = [item.strip() for item in text.split(",")]
    if not all(items) or any(re.match(r"[-+0-9.eE ]*[0-9][^*/(]*?(:|\.\.|;)", item[:80]) for item in items):
        raise InputError(f"cannot read {text[:60]!r}. {_FORMS}")
    if numbers := _quantities(items, (len(items),)):
        return _listed(_with_unit(_number(number), numbers[1]) for number in numbers[0])
    return _listed(_number(found[0]) if (found := _quantity(i)) and not found[1] else i for i in items)


def _quantities(texts: list[str], counts: tuple[int, ...]) -> tuple[list[str], str] | None:
    """Numbers that share a unit, which may be written once. None if these are no such numbers."""
    found = [quantity for text in texts if (quantity := _quantity(text))]
    units = {unit for _, unit in found if unit}
    if len(texts) not in counts or len(found) < len(texts) or len(units) > 1:
        return None
    for number, _ in found:
        if len(number) > 40 or abs(int(number.lower().partition("e")[2] or 0)) > 250:
            raise InputError(f"the number {number[:40]} is too long or out of range. Check it.")
    return [number for number, _ in found], "".join(units)


def _stepped(numbers: list[str], unit: str) -> tuple[Value, ...]:
    """Counted in exact decimals, so that 0.1:0.1:0.3 ends at 0.3."""
    whole = all(isinstance(_number(number), int) for number in numbers)
    if len(numbers) == 2 and not whole:
        raise InputError(f"START:STOP counts in whole numbers. {_FORMS}")
    start, stop = Fraction(numbers[0]), Fraction(numbers[-1])
    step = Fraction(numbers[1] if len(numbers) == 3 else 1)
    if not step or (stop != start and (stop - start) / step < 1):
        raise InputError(
            f"{':'.join(numbers)} takes no step from {numbers[0]} towards {numbers[-1]}. "
            "The order is START:STEP:STOP, as in 10:5:30."
        )
    count = (stop - start) // step + 1
    _require_few(count)
    return _listed(_with_unit((int if whole else float)(start + k * step), unit) for k in range(count))


def _number(text: str) -> int | float:
    return int(text) if text.lstrip("+-").isdigit() and len(text) <= 40 else float(text)


def _with_unit(number: int | float, unit: str) -> Value:
    return f"{number}{'' if unit == '%' else ' '}{unit}" if unit else number


def _listed(items: Iterable[Any]) -> tuple[Value, ...]:
    values = tuple(i.item() if isinstance(i, np.generic) else i for i in islice(items, MAX_CASES + 1))
    _require_few(len(values))
    if not values:
        raise InputError(f"has no values. {_FORMS}")
    for value in values:
        if type(value) is str:
            if len(value) > _LONGEST_TEXT or not value.isprintable():
                raise InputError(f"a text may have up to {_LONGEST_TEXT} printable characters. Shorten it.")
        elif type(value) not in (int, float) or not abs(value) < 1e300:
            raise InputError(f"expected finite numbers or texts, got {repr(value)[:60]}.")
    return values


def _require_few(count: int) -> None:
    if count > MAX_CASES:
        raise InputError(f"has more than {MAX_CASES:,} values. Take longer steps, or sample an interval.")
