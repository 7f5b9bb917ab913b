"""Which stroke each row of a damper's table belongs to, where a column or a comment above it says so."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..._errors import InputError
from ..tables.columns import Table
from ..tables.sign_statements import statements_in
from ..tables.stroke_words import Stroke, bare_stroke, named_stroke, strokes_in

_DIRECTION_HEADING = re.compile(r"(?i)dir|stroke|side|phase|richtung|sens|\b[cb] ?/ ?[re]\b")
# These are strokes only under such a heading: C and R may as well be comfort and race.
_SHORT_LABELS = dict.fromkeys(["c", "b", "j"], Stroke.COMPRESSION)
_SHORT_LABELS |= dict.fromkeys(["r", "e"], Stroke.EXTENSION)
_ONLY_A_SIGN = re.compile(r"(?i)[+-](?:ve)?|(?:pos|neg)\w*\.?")


class RowStrokes(NamedTuple):
    source: str  # such as "column 'Direction'"
    strokes: Integers  # the value of each row's `Stroke`, or 0 where it has none


def row_strokes(table: Table, velocity: Floats) -> list[RowStrokes]:
    """From each column that names strokes, and from comments that head the rows of one."""
    return [*_from_columns(table, velocity), *_from_comments(table)]


def label_key(label: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", label).casefold().rstrip(".").split())


def label_strokes(table: Table, column: int) -> dict[int, Stroke]:
    """The stroke of each row whose text names one."""
    is_direction = _DIRECTION_HEADING.search(table.headings[column].text)
    short = _SHORT_LABELS if is_direction else {}
    words = table.words.get(column, {})
    known = {
        label: short.get(label.casefold()) or named_stroke(label)
        for label, count in Counter(words.values()).items()
        if not statements_in(label) or 1 < count < len(table)  # "bump (+)", but not a remark
    }
    return {row: stroke for row, label in words.items() if (stroke := known.get(label))}


def require_every_stroke(table: Table, velocity: Floats, found: RowStrokes) -> None:
    for row in np.flatnonzero((found.strokes == 0) & (velocity != 0))[:1]:
        raise InputError(
            f"{table.place(row)}: {found.source} gives other rows a direction, but not this one. "
            "Label it bump or rebound."
        )


def _from_columns(table: Table, velocity: Floats) -> Iterator[RowStrokes]:
    is_signed = velocity.min() < 0 < velocity.max()
    for column, words in table.words.items():
        named = label_strokes(table, column)
        if not named:
            if is_signed and _parts_the_signs(words, velocity):
                yield RowStrokes(table.label(column), np.zeros(len(table), np.int64))
            continue
        strokes = np.zeros(len(table), np.int64)
        strokes[list(named)] = list(named.values())
        is_bare = all(bare_stroke(words[row]) or not strokes_in(words[row]) for row in named)
        if is_bare and not is_signed:
            for row in range(1, len(table)):  # a merged cell labels only its first row
                if words.get(row) == "":
                    strokes[row] = strokes[row - 1]
        # Other text counts only where it fits: "rebound 5 clicks" may label a whole curve.
        sides = set((strokes * np.sign(velocity)).tolist()) - {0}
        if is_bare or (len(sides) == 1 if is_signed else strokes[velocity != 0].all()):
            yield RowStrokes(table.label(column), strokes)


def _parts_the_signs(words: dict[int, str], velocity: Floats) -> bool:
    """Whether one word that is not known labels the negative velocities, and another the positive."""
    rows = [np.flatnonzero(sign * velocity > 0).tolist() for sign in (-1, 1)]
    sides = [{label_key(words.get(row, "")) for row in side} for side in rows]
    labels = sides[0] | sides[1]
    is_one_each = len(sides[0]) == len(sides[1]) == 1 and len(labels) == 2
    return is_one_each and all(labels) and not all(map(_ONLY_A_SIGN.fullmatch, labels))


def _from_comments(table: Table) -> Iterator[RowStrokes]:
    """A title that says more than its stroke counts only where the other stroke has a title too."""
    texts = [(line, text) for line, text in (*table.notes, *table.comments) if not statements_in(text)]
    for stroke_in, fewest in ((named_stroke, 2), (bare_stroke, 1)):
        titles = [(line, stroke) for line, text in texts if (stroke := stroke_in(text))]
        strokes = np.zeros(len(table), np.int64)
        for line, stroke in titles:
            strokes[np.asarray(table.lines) > line] = stroke
        if len(set(strokes.tolist()) - {0}) >= fewest:
            yield RowStrokes(f"{table.row_word} {titles[0][0]}", strokes)
            return
