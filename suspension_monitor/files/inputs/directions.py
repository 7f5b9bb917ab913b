"""Which stroke is positive in a damper's table whose velocity has both signs, and why."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from ..tables.adams import DAMPER
from ..tables.columns import Table
from ..tables.sign_statements import Subject, statements_in
from ..tables.stroke_columns import Columns
from ..tables.stroke_words import FORCE_WORDS, VELOCITY_WORDS, Stroke, named_stroke, other_words, stroke_of
from ..tables.unit_words import words_of
from .row_strokes import RowStrokes

_GIVE_THE_KEY = 'Give positive = "compression" or positive = "extension", whichever its positive velocity is.'


class Direction(NamedTuple):
    positive: Stroke  # of the velocity
    reason: str
    negates_force: bool = False  # the file counts its force the other way round


class _Claim(NamedTuple):
    source: str
    positive: Stroke | None  # None where it is in doubt
    subject: Subject | None

    def __str__(self) -> str:
        assert self.positive
        return f"{self.source} makes {self.positive.word} the positive {self.subject or 'direction'}"


def direction_of(table: Table, columns: Columns, labels: list[RowStrokes], given: Stroke | None) -> Direction:
    """`given` is the user's own word, and overrules the file."""
    velocity = table.numbers(columns.velocity)
    force = table.numbers(columns.force)
    is_opposed = bool(force[velocity.argmin()] > 0 > force[velocity.argmax()])
    claims = [*_from_labels(labels, velocity), *_from_texts(table, columns)]
    claims += _from_names(table, columns, has_others=bool(claims))

    def of_velocity(claim: _Claim) -> Stroke | None:
        """A damper resists, so the direction of its force tells that of its velocity."""
        if claim.positive and is_opposed and claim.subject == "force":
            return claim.positive.opposite
        return claim.positive

    if given:
        against = [claim for claim in claims if of_velocity(claim) == given.opposite]
        return Direction(given, "as `positive` says" + (f", although {against[0]}" if against else ""))
    if not claims:
        return Direction(
            Stroke.EXTENSION, "by default: the file names no direction, and `positive` is not given"
        )
    if is_opposed and not all(claim.positive and claim.subject for claim in claims):
        raise InputError(
            f"its force and its velocity have opposite signs, and {claims[0].source} may speak of either. "
            f"Negate the force. {_GIVE_THE_KEY}"
        )
    for claim in claims:
        if claim.positive is None:
            raise InputError(
                f"{claim.source} may say which direction is positive, but not plainly. {_GIVE_THE_KEY}"
            )
        if of_velocity(claim) != of_velocity(claims[0]):
            first = "Negate the force, whose sign is not the velocity's. " if is_opposed else ""
            raise InputError(f"{claims[0]}, but {claim}. {first}{_GIVE_THE_KEY}")
    positive = of_velocity(claims[0])
    assert positive
    return Direction(positive, f"as {claims[0].source} says", is_opposed)


def _from_labels(labels: list[RowStrokes], velocity: Floats) -> Iterator[_Claim]:
    for source, strokes in labels:
        sides = set((strokes * np.sign(velocity)).tolist()) - {0}
        yield _Claim(source, Stroke(int(sides.pop())) if len(sides) == 1 else None, "velocity")


def _from_texts(table: Table, columns: Columns) -> Iterator[_Claim]:
    """Statements of sign, wherever they stand: in headings, in notes and comments, or in cells."""
    if table.format == DAMPER:
        yield _Claim("the Adams format", Stroke.EXTENSION, "velocity")
    subjects: dict[int, Subject] = {columns.velocity: "velocity", columns.force: "force"}
    for column, heading in enumerate(table.headings):
        # An adjuster's column may be headed 'Rebound (-)', for a number without a unit.
        text = heading.text if column in subjects else heading.text.removesuffix("(-)")
        for positive, subject in statements_in(text):
            yield _Claim(table.label(column), positive, subject or subjects.get(column))
    places = {text: f"{table.row_word} {line}" for line, text in (*table.notes, *table.comments)}
    for words in table.words.values():
        for row, text in words.items():
            places.setdefault(text, table.place(row))
    for text, place in places.items():
        for positive, subject in statements_in(text):
            yield _Claim(f"{place} ({_shortened(text)!r})", positive, subject)


def _shortened(text: str) -> str:
    text = text.strip("#%/$' ")
    return text if len(text) <= 60 else f"{text[:57]}..."


def _from_names(table: Table, columns: Columns, has_others: bool) -> list[_Claim]:
    """A 'compression velocity' is positive in compression. 'F, bump 5 clicks' may be anything."""
    plain = []
    doubtful = []
    subjects: tuple[Subject, Subject] = ("velocity", "force")
    for column, subject in zip(columns, subjects, strict=True):
        heading = table.headings[column]
        stroke = named_stroke(heading.text)
        if stroke is None or statements_in(heading.text):
            continue
        if _is_named_for_its_stroke(heading.name, subject):
            plain.append(_Claim(table.label(column), stroke, subject))
        elif stroke == Stroke.COMPRESSION:  # extension is the default anyway
            doubtful.append(_Claim(table.label(column), None, subject))
    if not any(heading.text for heading in table.headings):  # a header that passed for a title
        for line, text in table.notes[-1:]:
            if named_stroke(text) == Stroke.COMPRESSION:
                doubtful.append(_Claim(f"{table.row_word} {line} ({_shortened(text)!r})", None, None))
    return plain if plain or has_others else doubtful


def _is_named_for_its_stroke(name: str, subject: Subject) -> bool:
    words = [word.casefold() for word in words_of(name)]
    quantities = VELOCITY_WORDS | FORCE_WORDS
    if any(stroke_of(word) and after in quantities for word, after in pairwise(words)):
        return True
    may_be_compensated = subject == "force" and "comp" in words
    return quantities.issuperset(other_words(name)) and not may_be_compensated
