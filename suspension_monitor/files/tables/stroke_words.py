"""The words for a damper's two strokes, and those that may stand around them."""

from __future__ import annotations

import re
from enum import IntEnum

from .unit_words import words_of


class Stroke(IntEnum):
    """Its value is the sign of its velocity in the model."""

    COMPRESSION = -1
    EXTENSION = 1

    @property
    def word(self) -> str:
        return self.name.lower()

    @property
    def opposite(self) -> Stroke:
        return Stroke(-self)


VELOCITY_WORDS = frozenset({"velocity", "speed", "vel", "v", "geschwindigkeit", "vitesse"})
FORCE_WORDS = frozenset({"force", "f", "load", "kraft"})

_SPELLINGS = {
    Stroke.COMPRESSION: re.compile(
        "compress(?:ion|ive|ing|ed|es|ione)?|compresi[oó]n|compr?|cmp|bump|bound|jounce|shorte(?:r|ns?|ning)"
        "|(?:con|re)tract(?:s|ion|ing)?|push|druck(?:stufe|kraft|richtung)?|einfeder(?:n|ung)"
    ),
    Stroke.EXTENSION: re.compile(
        "e[xs]tensi[oó]ne?|extend(?:s|ing|ed)?|ext|rebound|reb|rbd|droop|tension|tensile|expansion"
        "|longer|lengthen(?:s|ing)?|pull|zug(?:stufe|kraft|richtung)?|ausfeder(?:n|ung)|d[eé]tente|rebond|rebote"
    ),
}
_FILLER = re.compile(
    "is|are|in|on|for|the|an?|of|to|as|when|while|during|under|means?|denotes?|indicates?|represents?"
    "|corresponds?|taken|counted|counts?|defined|shown|measured|values?|numbers?|signs?|direction|dir|sense"
    "|strokes?|side|phase|data|curve|motion|damper|damping|shock|strut|rod|shaft|piston|wheel|it|being"
    "|ist|bei|im|est|en|la"
)
_NO_STROKE = re.compile(
    r"(?i)(?:bump|rebound|jounce|droop)[ _-]?(?:stop|rubber|bumper|spring)s?|(?:upper|lower|error)[ _-]?bound"
)
_SIGN = re.compile(r"(?i)[+\u2212-]ve\b|\b(?:positi|negati)(?:ve?|f)\b|\b(?:pos|neg)\b\.?|[<>] ?0|[+=:]")


def stroke_of(word: str) -> Stroke | None:
    return next((stroke for stroke, known in _SPELLINGS.items() if known.fullmatch(word.casefold())), None)


def is_filler(word: str) -> bool:
    return _FILLER.fullmatch(word.casefold()) is not None


def without_namesakes(text: str) -> str:
    """A bump stop is no stroke, nor is an upper bound."""
    return _NO_STROKE.sub("other", text)


def strokes_in(text: str) -> set[Stroke]:
    return set(filter(None, map(stroke_of, words_of(without_namesakes(text)))))


def named_stroke(text: str) -> Stroke | None:
    """The stroke, if the text names one and not the other."""
    strokes = strokes_in(text)
    return strokes.pop() if len(strokes) == 1 else None


def other_words(text: str) -> list[str]:
    """What is left beside the strokes and their signs: the "soft" of "soft, in bump (+)"."""
    words = [word.casefold() for word in words_of(_SIGN.sub(" ", text))]
    return [word for word in words if not stroke_of(word) and (len(word) == 1 or not is_filler(word))]


def bare_stroke(text: str) -> Stroke | None:
    """The stroke, if the text says nothing else, as "Rebound stroke:" does."""
    return None if other_words(text) else named_stroke(text)


def unit_beside_strokes(bracket: str) -> str:
    """The "m/s" of "m/s, + = compression". Empty if the bracket speaks only of strokes."""
    pieces = re.split(r"[\s,;()\[\]]+", _SIGN.sub(" ", bracket))
    kept = [piece for piece in pieces if other_words(piece) or piece.startswith("in/")]
    return " ".join(piece for piece in kept if piece.casefold() not in VELOCITY_WORDS | FORCE_WORDS)
