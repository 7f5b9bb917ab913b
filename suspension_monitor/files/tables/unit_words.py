"""Finding a unit among other words: inside a heading, or in the notes above a table."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..._units import Unit, find_unit

# These are as often a name or a word as a unit: z_us is unsprung, x_cm a centre of mass.
_ALSO_WORDS = frozenset({"in", "min", "h", "us", "mi", "bar", "ft", "cm", "foot", "second", "dan", "lb"})
# Units that are not converted, by what they measure, and words for values that are not yet in any unit.
_UNCONVERTED = {
    "m": "dm nm mil mils thou yd yard yards zoll",
    "m/s": "kt kts knots fpm",
    "N": "kp kip kips",
    "": "counts ticks lsb mv",
}
_MEASURE = {word: si for si, words in _UNCONVERTED.items() for word in words.split()}
_GLUED = re.compile(r"(?i)\b(distance|dist|height|elevation|time|force|velocity|speed|[xyzt])(mm|km|ms|kn)\b")
_WORD = re.compile(r"[0-9]+(?:[.,][0-9]+)?|[^\W\d_]+")
# Names of files, and forms of dates and times.
_NO_PROSE = re.compile(r"(?i)\w\S{0,200}\.[a-z]{3,4}\b|(?:dd|hh|yy)\W?mm|mm\W?(?:dd|ss|yy)")
_HUMP = re.compile(r"(?<=[a-z])(?<!\bk)(?<!\bda)(?<!\bm)(?=[A-Z])")
_INCH_MARK = re.compile("[\"\u201d\u2033]|['\u2019\u2032]{2}")
_QUOTED = re.compile(r"""(?<!\w)(?:["\u201c\u201e]\w[^"]*?["\u201c\u201d]|['\u2018]+\w[^']*?['\u2019]+)""")


class Mention(NamedTuple):
    spelling: str
    rest: str  # the other words
    is_plain: bool  # False where it may be a word, or part of a quantity such as 10 mm


def words_of(text: str) -> list[str]:
    """Runs of letters and of digits; heightMm is two words, but kN is one."""
    return _WORD.findall(spaced(text))


def spaced(text: str) -> str:
    return _HUMP.sub(" ", text.replace("_", " "))


def mentions(text: str) -> list[Mention]:
    """The units among the words of a name, but for lone letters such as the s of z_s_left."""
    words = words_of(_GLUED.sub(r"\1 \2", text))
    found = []
    for start, end, spelling in _spans(words):
        key = spelling.casefold()
        follows_number = start > 0 and words[start - 1][0].isdigit()
        is_quantity = follows_number and not re.search(
            rf"(?<![0-9.,/])[0-9][_ ]+{re.escape(words[start])}", text
        )
        if (len(key) == 1 and key != "h") or (key == "in" and "_in_" not in text.casefold()):
            continue
        if key in _ALSO_WORDS and start == 0:
            continue
        before = words[: start - 1] if start and words[start - 1].casefold() == "in" else words[:start]
        is_plain = not (is_quantity or key in _ALSO_WORDS or key in _MEASURE)
        found.append(Mention(spelling, " ".join(before + words[end:]), is_plain))
    return [m for m in found if m.spelling.casefold() != "in"] or found


def spelt_out(unit: str) -> str:
    """A unit with the word for its inch mark, as in "/s."""
    return _INCH_MARK.sub("inch", unit) if not _QUOTED.search(unit) else unit


def marked_unit(text: str) -> str | None:
    """The unit that a mark in a name may stand for. It may as well be a derivative's, as in z''."""
    text = _QUOTED.sub("", text)
    if mark := _INCH_MARK.search(text):
        return "inch/s" if re.match(" ?/ ?s", text[mark.end() :]) else "inch"
    return "foot" if re.search(r"\w ?['\u2019\u2032]$", text) else None


def measure(spelling: str) -> str | None:
    """The SI unit of what it measures; empty if that could be anything, and None if it is no unit."""
    unit = find_unit(spelling)
    return unit.si if unit else _MEASURE.get(spelling.casefold())


def may_be_a_word(spelling: str) -> bool:
    return len(spelling) == 1 or spelling.casefold() in {*_ALSO_WORDS, "ms"}


def scales_in_prose(line: str) -> Iterator[tuple[str, Unit]]:
    """Units other than SI that a note states, as in "heights in mm". "80 km/h" and "km 12" state none."""
    line = _NO_PROSE.sub("", line)
    words = words_of(line)
    for start, end, spelling in _spans(words):
        before, after = "".join(words[start - 1 : start]), "".join(words[end : end + 1])
        is_marked = before.casefold() in ("in", "unit", "units") or re.search(
            rf"[(\[]{re.escape(spelling)}[)\]]", line
        )
        is_bare = not (before[:1].isdigit() or after[:1].isdigit())
        is_word = spelling.casefold() in _ALSO_WORDS - {"cm", "ft"} or spelling in ("MS", "NS")
        unit = find_unit(spelling)
        if unit and unit.ratio != 1 and (is_marked or (is_bare and not is_word)):
            yield spelling, unit


def _spans(words: list[str]) -> Iterator[tuple[int, int, str]]:
    """The longest runs of words that spell a unit, as mm, s does mm/s."""
    start = 0
    while start < len(words):
        for end in range(min(start + 4, len(words)), start, -1):
            if spelling := _spelling(words[start:end]):
                yield start, end, spelling
                break
        start = end


def _spelling(words: list[str]) -> str | None:
    if len(words) == 1:
        return words[0] if measure(words[0]) is not None else None
    if "per" in (words[0].casefold(), words[-1].casefold()) or words[0].isdigit():
        return None
    *over, under = (word for word in words if word.casefold() != "per")
    if under == "2" and len(over) == 2:
        over, under = over[:1], f"{over[1]}2"
    spelling = f"{'.'.join(over)}/{under}"
    return spelling if find_unit(spelling) else None
