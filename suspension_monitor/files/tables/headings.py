"""Column headings: the name and the unit in one, and which heading a user's name means."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from ..._errors import InputError, suggest
from ..._units import Unit, find_unit, unit_of
from .stroke_words import strokes_in, unit_beside_strokes
from .unit_words import marked_unit, may_be_a_word, measure, mentions, spelt_out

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

_GROUP = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^{}]*)\}|<([^<>]*)>")
_FACTOR = re.compile(r"(?:[*/\u00d7]| x) ?1(?:0+|e[+-]?[0-9]+)\b.*|\b10\^.*|\b1?e-[0-9].*", re.IGNORECASE)
_NO_UNIT = ("", "-", "1")


@dataclass(frozen=True)
class Heading:
    text: str  # as written
    name: str  # without its unit
    unit: str = ""
    is_suffix: bool = False  # as in z_mm; the end of z_s only looks like a unit
    is_doubtful: bool = False  # as in z_10mm: refused where it would fit
    fault: str = ""  # why its unit cannot be told

    def unit_for(self, si: str | None) -> Unit | None:
        """The unit that the heading states for a quantity measured in `si`, if it states one."""
        if self.fault:
            raise InputError(self.fault)
        if not self.unit:
            return unit_of("g", si) if si == "m/s^2" and re.search(r"(?i)[ _/]g$", self.name) else None
        if not self.is_suffix:
            return unit_of(self.unit, si)
        if self.is_doubtful:
            fits = measure(self.unit) in ("", si) or (si is None and self.unit.casefold() in ("cm", "ft"))
            fits = fits or (self.unit, si) == ("inch", "m/s")
            if fits or (si is None and not may_be_a_word(self.unit)):
                raise InputError(
                    f"{self.unit!r} may or may not be its unit. End the heading with the unit in brackets."
                )
            return None
        unit = unit_of(self.unit, None)
        if si not in (None, unit.si) and not may_be_a_word(self.unit):
            return unit_of(self.unit, si)  # refuses force_kg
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
    """Read "z (mm)", "z [mm]", "z_mm", "z (mm) left" and the like. `unit` comes from a row or a field."""
    text = " ".join(unicodedata.normalize("NFKC", text).split())[:200]
    if strokes_in(unit):  # as in "m/s, + = bump"
        text = f"{text} ({unit})"[:200]
        unit = ""
    heading = _split_unit(text)
    unit = spelt_out(unit.strip())
    if unit[:1] + unit[-1:] in ("()", "[]", "{}", "<>"):
        unit = unit[1:-1].strip()
    if unit in _NO_UNIT:
        return heading
    if heading.unit and not heading.is_suffix and find_unit(heading.unit) not in (None, find_unit(unit)):
        return Heading(text, heading.name, f"{heading.unit} or {unit}")  # refused if the column is used
    return Heading(text, heading.name, unit)


def _split_unit(text: str) -> Heading:
    if factor := _FACTOR.search(_GROUP.sub("", text)):  # as in "z*1000": refused if the column is used
        return Heading(text, text.partition(factor[0])[0].strip() or text, factor[0].strip())
    return _from_brackets(text) or _from_ending(text) or _from_words(text)


def _from_brackets(text: str) -> Heading | None:
    """Brackets at the end hold a unit, known or not. Others do if their words look like one."""
    stated: dict[str, re.Match[str]] = {}
    last = None
    for match in _GROUP.finditer(text):
        before, inside = text[: match.start()], re.sub("^in (?=.)", "", match[match.lastindex or 0].strip())
        inside = spelt_out(inside)
        if strokes_in(inside) or (inside in ("+", "+ve", "-ve") and strokes_in(text)):
            inside = unit_beside_strokes(inside)
            if not inside:
                continue
        is_index = re.fullmatch(r"[0-9,: ]+", inside) and not before.endswith(" ")
        if is_index or re.search(r"\bder$", before) or (match[0] == text and text[0] == "<"):
            continue  # x(1), x[2], Modelica's der(x) and Simulink's <x> are names
        is_last = match.end() == len(text)
        if inside in (*_NO_UNIT, "t"):
            if is_last:
                return replace(_split_unit(before.strip()), text=text)
        elif find_unit(inside) or mentions(inside) or re.search(r"/|\^|\bx ?10|\de-?\d", inside):
            stated[inside] = match
        elif is_last or match[0][0] in "[{":
            last = inside, match
    if not stated and last:
        stated = dict([last])
    if not stated:
        return None
    # Of "F (0.4 A) (kN)", the last is the unit. "z (mm) (m)" is refused if the column is used.
    known = [spelling for spelling in stated if find_unit(spelling)]
    spelling = (known or list(stated))[-1]
    rivals = [other for other in stated if measure(other) == measure(spelling) or "10" in other]
    match = stated[spelling]
    name = " ".join(f"{text[: match.start()]} {text[match.end() :]}".split())
    return Heading(text, name, " or ".join(rivals) if len(set(map(find_unit, rivals))) > 1 else spelling)


def _from_ending(text: str) -> Heading | None:
    if marked_unit(text) == "inch/s":  # its s is no time
        return None
    stem = text.rstrip("_.")  # MATLAB writes "z (mm)" as z_mm_, and R as z..mm.
    if (
        len(stem) > 1
        and find_unit(stem)
        and (stem.casefold() in ("cm", "ms", "ft") or not may_be_a_word(stem))
    ):
        return Heading(text, text, stem, is_suffix=True)
    for match in re.finditer(r" in |_in_(?=m|c)| ?/ ?|, ?|\.\.|[_ ]", stem, re.IGNORECASE):
        name, unit = stem[: match.start()], re.sub(r"_per_| per |_", "/", stem[match.end() :])
        if name and find_unit(unit):
            among = _from_words(text)
            is_other = among.unit and find_unit(among.unit) != find_unit(unit)
            is_part = is_other and (may_be_a_word(unit) or among.unit.endswith(f"/{unit}"))
            if re.search(r"(?:[0-9][.,/][0-9]+|[ _x][0-9]{2,})$", name) and match[0] in "_ ":
                return among  # a quantity or a scale, as in "z at 750 mm"
            if is_part and not among.is_doubtful:  # the s of "speed.mm/s" is no time
                return among
            return Heading(text, name, unit, is_suffix=match[0] in "_ ")
    return None


def _from_words(text: str) -> Heading:
    found = mentions(text)
    plain = [mention for mention in found if mention.is_plain]
    if len({find_unit(mention.spelling) for mention in plain}) == 1:
        return Heading(text, plain[0].rest or text, plain[0].spelling, is_suffix=True)
    if plain:
        return Heading(text, text, " or ".join(mention.spelling for mention in plain))
    if marked := marked_unit(text):
        return Heading(text, text, marked, True, True)
    return Heading(text, text, found[-1].spelling, True, True) if found else Heading(text, text)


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
