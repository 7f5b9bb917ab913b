"""Names and users' text as they may stand in C, and the templates that they go into."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping
from importlib.resources import files

from ..._errors import InputError

# In every file that an export writes. A later export replaces only a file that has it.
MARK = "Written by suspension-monitor export"
_LONGEST_PREFIX = 40


def _word(text: str) -> str:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "_".join(re.findall("[A-Za-z0-9]+", plain))


def default_prefix(name: str) -> str:
    word = _word(name).lower()
    return (word if word[:1].isalpha() else f"car_{word}")[:_LONGEST_PREFIX].rstrip("_")


def require_prefix(prefix: str) -> None:
    if not re.fullmatch(f"[A-Za-z][A-Za-z0-9_]{{0,{_LONGEST_PREFIX - 1}}}", prefix):
        raise InputError(
            f"expected a letter, then letters, digits or _, at most {_LONGEST_PREFIX} in all. "
            f"Try '{default_prefix(prefix)}'.",
            "--prefix",
        )


def identifiers(names: Iterable[str]) -> list[str]:
    """One for each name. They differ even in upper case."""
    found: dict[str, str] = {}
    for name in names:
        stem = word if (word := _word(name))[:1].isalpha() else f"x{word}"
        word, count = stem, 1
        while word.upper() in found:
            count += 1
            word = f"{stem}_{count}"
        found[word.upper()] = word
    return list(found.values())


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def commented(text: str) -> str:
    """For the inside of a comment: it cannot end one, begin one, or join lines by a backslash or trigraph."""
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", printable(text)).replace("\\", "|")


def comment_lines(paragraphs: Iterable[str]) -> str:
    """Lines of a block comment. Spaces in front of a paragraph indent all of it."""
    lines = []
    for text in map(commented, paragraphs):
        indent = " " * (len(text) - len(text.lstrip()))
        lines += textwrap.wrap(text, 104, subsequent_indent=2 * indent) or [""]
    return "\n".join(f" * {line}".rstrip() for line in lines)


def filled(template: str, prefix: str, values: Mapping[str, object]) -> str:
    """In one pass, so that nothing is read into users' text. A line that comes out empty is dropped."""
    text = (files(__package__) / "templates" / template).read_text(encoding="utf-8")
    known = {"prefix_": f"{prefix}_", "PREFIX_": f"{prefix.upper()}_", "@mark@": MARK}
    known |= {f"@{key}@": str(value) for key, value in values.items()}
    lines = [
        (line, re.sub(r"@\w+@|prefix_|PREFIX_", lambda m: known[m[0]], line)) for line in text.split("\n")
    ]
    return "\n".join(new for old, new in lines if new or not old)
