"""What a heading or a note says is positive: "+ = bump", "rebound negative", "compression > 0".

A clause is boiled down to its strokes and signs, which pair off in order. Where they do not, or other words
stand between them, the text is in doubt: it may say something that is not understood.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import Literal, NamedTuple

from .cells import with_plain_minus
from .stroke_words import FORCE_WORDS, VELOCITY_WORDS, Stroke, is_filler, stroke_of, without_namesakes
from .unit_words import measure, spaced

Subject = Literal["velocity", "force"]

_LONGEST_TEXT = 1000
_TOKEN = re.compile(r"[<>]=? ?0(?![.,]?\d)|[+-]ve\b|[+-]?\d+(?:[.,]\d+)?|[^\W\d]+|\. |[-+=:,;()\[\]]")
_PLUS = re.compile(r"positi(?:ve?|f|vo)s?|positively|\+ve|plus|>=? ?0")
_MINUS = re.compile(r"n[eé]gati(?:ve?|f|vo)s?|negatively|neg|-ve|minus|<=? ?0")
_MOTION_WORDS = VELOCITY_WORDS | {"velocities", "speeds", "displacement", "travel", "position"}
_FORCE_WORDS = FORCE_WORDS | {"forces", "loads"}
_DENIAL = re.compile(r"not?|non|nicht|never|false|isn|opposite|(?:inverte|reverse|flippe|converte)d|was|were")
# Which stroke these mean depends on how the damper was mounted.
_WAYS = re.compile(r"up|down|(?:up|down|in|out)wards?|out|opening|closing")
_CONVENTION = re.compile("signs?|convention|polarity|vorzeichen|direction")
_DEFINES = frozenset({"=", ":", "is", "means", "when", "direction"})
_MARKS = frozenset("=:()[]")


class Statement(NamedTuple):
    positive: Stroke | None  # None where the text is in doubt
    subject: Subject | None  # None where it does not say of what


class _Term(NamedTuple):
    """A stroke or a sign."""

    place: int  # among the clause's tokens
    value: int
    is_plain: bool = True  # False for a dash that may be punctuation, or "pos" that may be a position


def statements_in(text: str) -> list[Statement]:
    text = spaced(with_plain_minus(without_namesakes(text[:_LONGEST_TEXT]))).casefold()
    text = re.sub(r"(?:above|greater than) (?:zero|0\b)", "> 0", text)
    text = re.sub(r"(?:below|less than) (?:zero|0\b)", "< 0", text)
    tokens = _TOKEN.findall(re.sub(r"(?<=\w)-(?!ve\b)(?=[^\W\d])|->|=>|\+/?-(?= ?\d)", " ", text))
    clauses = [
        list(run) for ends, run in groupby(tokens, lambda token: token in (",", ";", ". ")) if not ends
    ]
    found = [statement for clause in clauses for statement in _statements(clause)]
    return found or ([Statement(None, None)] if _hints_at_a_convention(tokens) else [])


def _hints_at_a_convention(tokens: list[str]) -> bool:
    strokes = set(filter(None, map(stroke_of, tokens)))
    has_sign = any(sign.is_plain for sign in _signs(tokens))
    pairs = list(pairwise(tokens))
    if not strokes:
        is_defined = any(word in ("positive", "negative") and after in _DEFINES for word, after in pairs)
        is_named = any(_WAYS.fullmatch(word) and after in VELOCITY_WORDS for word, after in pairs)
        return is_defined or is_named or (has_sign and any(map(_WAYS.fullmatch, tokens)))
    has_sign = has_sign or ("=", "+1") in pairs or ("=", "-1") in pairs
    return has_sign or (len(strokes) == 1 and any(map(_CONVENTION.fullmatch, tokens)))


def _statements(clause: list[str]) -> Iterator[Statement]:
    strokes = list(_strokes(clause))
    signs = list(_signs(clause))
    plain = [sign for sign in signs if sign.is_plain]
    if not strokes or not plain:
        if strokes and any(clause[sign.place] != "-" for sign in signs):
            yield Statement(None, None)
        return
    if len(plain) == len(strokes):
        signs = plain
    elif len(signs) < len(strokes):  # "rebound 5 clicks" sets an adjuster
        strokes = [stroke for stroke in strokes if not _is_before_a_number(clause, stroke.place)]
    if len(signs) != len(strokes) or _is_denied(clause):
        yield Statement(None, None)
        return
    for stroke, sign in zip(strokes, signs, strict=True):
        first, last = sorted((stroke.place, sign.place))
        is_switch = clause[last + 1 :] in (["0"], ["=", "0"], [":", "0"])  # CompressionPositive = 0
        is_plain = all(map(_may_stand_between, clause[first + 1 : last])) and not is_switch
        yield Statement(Stroke(stroke.value * sign.value) if is_plain else None, _subject(clause))


def _strokes(clause: list[str]) -> Iterator[_Term]:
    """A repeat, as in "compression (bump)", counts once."""
    last = None
    for place, token in enumerate(clause):
        stroke = stroke_of(token)
        if stroke and stroke != last:
            yield _Term(place, stroke)
        if token not in _MARKS and token != "or":
            last = stroke


def _signs(clause: list[str]) -> Iterator[_Term]:
    """A repeat, as in "positive (+)", counts once."""
    last = None
    for place, token in enumerate(clause):
        sign = _sign_at(clause, place)
        if sign and sign.value != last:
            yield sign
        if token not in _MARKS:
            last = sign.value if sign and sign.is_plain else None


def _sign_at(clause: list[str], place: int) -> _Term | None:
    before, token, after = ["", *clause, ""][place : place + 3]
    joins_strokes = stroke_of(before) and stroke_of(after) and "-" not in clause  # "bump + rebound"
    if token in ("+", "plus") and joins_strokes:
        return None
    if token in ("+", "-", "pos", "plus", "minus") and after[:1].isdigit():
        return None
    if _PLUS.fullmatch(token) or _MINUS.fullmatch(token):
        return _Term(place, 1 if _PLUS.fullmatch(token) else -1)
    is_defined = "=" in (before, after)
    if token == "pos":
        return _Term(place, 1, is_defined or "neg" in clause)
    if token == "+":
        means_and = before and after.isalpha() and not _may_stand_between(before)
        return _Term(place, 1, not means_and)
    if token == "-":
        is_marked = before in ("(", "[") and (after != "]" or "+" in clause)  # [-] is a unit
        return _Term(place, -1, is_defined or is_marked)
    return None


def _is_before_a_number(clause: list[str], place: int) -> bool:
    after = next((token for token in clause[place + 1 :] if token not in _MARKS), "")
    return after.lstrip("+-")[:1].isdigit()


def _is_denied(clause: list[str]) -> bool:
    """The "no" of "test no 5" denies nothing."""
    return any(
        _DENIAL.fullmatch(token) and not _is_before_a_number(clause, place)
        for place, token in enumerate(clause)
    )


def _may_stand_between(token: str) -> bool:
    is_term = stroke_of(token) or _sign_at([token], 0)
    is_quantity = token in _MOTION_WORDS | _FORCE_WORDS or measure(token) is not None
    return bool(is_term or is_quantity or token in _MARKS or token in ("and", "or") or is_filler(token))


def _subject(clause: list[str]) -> Subject | None:
    is_motion = not _MOTION_WORDS.isdisjoint(clause)
    is_force = not _FORCE_WORDS.isdisjoint(clause)
    if is_motion == is_force:
        return None
    return "velocity" if is_motion else "force"
