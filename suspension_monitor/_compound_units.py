"""Units with any prefix, product or quotient, such as "lbf s/in". pint works them out, in exact fractions.

It takes most of a second to load, so the usual spellings of `_units` never come here.
"""

from __future__ import annotations

import re
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

_LONGEST = 60  # characters
# pint knows many more, and would take "gr" for grains, "ton" for 907 kg and "mt" for a millitonne.
_METRIC = frozenset({"meter", "gram", "second", "newton", "hertz", "radian", "ampere", "volt", "pascal"})
_PREFIXES = frozenset({"nano", "micro", "milli", "centi", "deci", "deca", "kilo", "mega", "giga"})
_UNPREFIXED = _METRIC | {
    *("inch", "foot", "yard", "mile", "thou", "minute", "hour", "degree"),
    *("metric_ton", "pound", "slug", "force_pound", "force_kilogram", "kip", "standard_gravity"),
}
# From the way engineers write to the way pint reads, in this order.
_REWRITES = (
    (r"\bper\b", "/"),
    (r"°", " deg"),
    (r"\bK[gG](?=f?\b|m)", "kg"),
    (r"\bkgs\b", "kg"),
    (r"\bKN", "kN"),
    (r"(N|kg)(?=(?:m|mm|cm)(?:\b|[0-9²]))|(N)(?=s(?:ec)?\b)", r"\1\2 "),
    (r"\b(ft|in)(?=lb)", r"\1 "),
    (r"\*\*", "^"),
    (r"[*·⋅]|[.-](?=[^\W\d])", " "),
    (r"⁻", "-"),
    (r"¹", "1"),
    (r"²", "2"),
    (r"(?<=[^\W\d])(?=-?[0-9])", "^"),
)
_WORD = re.compile(r"[^\W\d]+")
# No numbers but small powers: pint would compute 9^9^9.
_SHAPE = re.compile(r"(?:[^\W\d]++(?:\^-?[1-4])?|/(?!/)|[ ()])+")
_POUND = r"\b(?:lbs?|pounds?)\b"
_GRAVITY = r"\b[gG]\b"


@lru_cache(maxsize=1000)
def ratio_to(spelling: str, si: str) -> Fraction | None:
    """How many of `si` make one of this unit. None if it is not known, or measures something else.

    Only one reading can fit `si`: a pound is a force or a mass, and g is gravity or a gram. An angle counts
    as a dimension, so that rad/s is never taken for Hz.
    """
    if len(spelling) > _LONGEST or not re.match(r"[^\W\d]|°", spelling):
        return None
    for pattern, replacement in _REWRITES:
        spelling = re.sub(pattern, replacement, spelling)
    for reading in (re.sub(_POUND, "lbf", spelling), re.sub(_GRAVITY, "standard_gravity", spelling)):
        if found := _in_root_units(reading):
            size, roots = found
            si_size, si_roots = _registry().get_root_units(si)
            if roots == si_roots:
                return Fraction(size) / Fraction(si_size)
    return None


def _in_root_units(text: str) -> tuple[Fraction, Any] | None:
    if not _SHAPE.fullmatch(text):
        return None
    names = {word: _full_name(word) for word in _WORD.findall(text)}
    if not all(names.values()):
        return None
    try:
        return _registry().get_root_units(_WORD.sub(lambda word: names[word[0]], text))
    except Exception:  # pint's parser has no one error for a stray bracket or slash
        return None


def _full_name(word: str) -> str:
    """Empty if the word is no unit that a car's figures come in."""
    for prefix, name, _ in _registry().parse_unit_name(word):
        if (prefix in _PREFIXES and name in _METRIC) or (not prefix and name in _UNPREFIXED):
            return prefix + name
    return ""


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(non_int_type=Fraction)
