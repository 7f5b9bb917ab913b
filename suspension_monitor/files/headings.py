"""Column headings: the name and the unit in one, and which heading a user's name means."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from .._errors import InputError, suggest
from .._units import Unit, find_unit, unit_of

TIME_NAMES = (
    "time",
    "t",
    "tout",
    "times",
    "timestamp",
    "timestamps",
    "time_stamp",
    "sim_time",
    "zeit",
    "temps",
)
DISTANCE_NAMES = ("distance", "dist", "station", "chainage")

_BRACKETED = re.compile(r"([^\[]*(?:\[[0-9, ]+\][^\[]*)*)\[([^\[\]]*)\]|(.*?)\(((?:[^()]|\([^()]*\))*)\)")
_NO_UNIT = ("", "-", "1")


@dataclass(frozen=True)
class Heading:
    text: str  # as written
    name: str  # without its unit
    unit: str = ""
    is_suffix: bool = False  # as in z_mm; the end of z_s only looks like a unit

    def unit_for(self, si: str | None) -> Unit | None:
        """The unit that the heading states for a quantity measured in `si`, if it states one."""
        if not self.unit:
            return None
        if not self.is_suffix:
            return unit_of(self.unit, si)
        unit = unit_of(self.unit, None)
        # With no quantity to go by, z_us is the unsprung height and road_in an input.
        if si not in (None, unit.si) or (si is None and (unit.si == "s" or self.unit.casefold() == "in")):
            return None
        if self.unit.casefold() == "in":
            raise InputError(
                f"'in' may or may not mean inches. Write '{self.name} (inch)' or '{self.name} (m)'."
            )
        return unit

    def measures(self, si: str) -> bool:
        """Whether the heading says beyond doubt that its quantity is measured in `si`."""
        unit = find_unit(self.unit)
        return unit is not None and unit.si == si and not self.is_suffix


def parse_heading(text: str, unit: str = "") -> Heading:
    """Read "z (mm)", "z [mm]", "z / mm" or "z_mm". `unit` comes from a row or a field of its own."""
    text = " ".join(unicodedata.normalize("NFKC", text).split())[:200]
    heading = _split_unit(text)
    unit = unit.strip()
    if unit[:1] + unit[-1:] in ("()", "[]"):
        unit = unit[1:-1].strip()
    if unit in _NO_UNIT:
        return heading
    if heading.unit and not heading.is_suffix and find_unit(heading.unit) not in (None, find_unit(unit)):
        return Heading(text, heading.name, f"{heading.unit} or {unit}")  # refused if the column is used
    return Heading(text, heading.name, unit)


def _split_unit(text: str) -> Heading:
    if match := _BRACKETED.fullmatch(text):
        name, unit = (
            part.strip() for part in (match.group(1, 2) if match[2] is not None else match.group(3, 4))
        )
        is_index = re.fullmatch(r"[0-9,: ]+", unit) and text[len(name)] != " "
        if is_index or name == "der":  # x(1), x[2] and Modelica's der(x) are names
            return Heading(text, text)
        return Heading(text, name, "" if unit in (*_NO_UNIT, "t") else unit)
    for match in re.finditer(r" in |_in_(?=m|c)| ?/ ?|, ?|[_ ]", text, re.IGNORECASE):
        name, unit = text[: match.start()], re.sub("_per_|_", "/", text[match.end() :])
        if name and find_unit(unit):
            return Heading(text, name, unit, is_suffix=match[0] in "_ ")
    is_bare_unit = text.casefold() in ("mm", "cm", "km", "ms", "inch", "ft")
    return Heading(text, text, text if is_bare_unit else "", is_suffix=is_bare_unit)


@lru_cache(maxsize=65536)
def name_key(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def matches(headings: Sequence[Heading], name: str) -> list[int]:
    """The headings that `name` means, by the strictest comparison that finds any."""
    name, key = name.strip(), name_key(name)

    def is_stem(heading: Heading) -> bool:
        # x_mm is x, but x_us and x_a are more likely other signals.
        unit = find_unit(heading.unit) if heading.is_suffix else None
        if unit is None or key in TIME_NAMES:
            return True
        return unit.si != "s" and heading.unit.casefold() not in ("a", "v", "k", "w", "j")

    tests = (
        lambda h: name == h.text or (name == h.name and not h.is_suffix),
        lambda h: key == name_key(h.text) or (key == name_key(h.name) and not h.is_suffix),
        lambda h: key == name_key(h.name) and is_stem(h),
        lambda h: "(" not in h.name and key == name_key(h.name.rpartition(".")[2]) and is_stem(h),
    )
    for test in tests if key else tests[:1]:
        if found := [index for index, heading in enumerate(headings) if test(heading)]:
            return found
    return []


def first_match(headings: Sequence[Heading], names: Sequence[str]) -> list[int]:
    return next((found for name in names if (found := matches(headings, name))), [])


def choose(headings: Sequence[Heading], wanted: str | int) -> int:
    """The one column with this name, or with this number counted from 1."""
    found = matches(headings, wanted) if isinstance(wanted, str) else []
    if len(found) == 1:
        return found[0]
    if found:
        numbers = " and ".join(str(index + 1) for index in found[:5])
        raise InputError(f"columns {numbers} all match {wanted!r}. Rename one, or give its number.")
    if isinstance(wanted, int) or re.fullmatch("[0-9]{1,9}", wanted):
        if 1 <= int(wanted) <= len(headings):
            return int(wanted) - 1
        raise InputError(f"there is no column {wanted}. Count them from 1 to {len(headings)}.")
    names = [heading.text for heading in headings if heading.text]
    remedy = suggest(wanted, names) if names else "The file has no header, so give the column's number."
    raise InputError(f"there is no column {wanted!r}. {remedy}")
