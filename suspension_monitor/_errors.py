"""The one exception for bad input, and one for an installation that cannot work."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message gives the place, the cause and a remedy."""

    def __init__(self, problem: str, *keys: str | int, file: str = "") -> None:
        super().__init__(problem, *keys)
        self.problem = problem
        self.keys = keys
        self.file = file

    def under(self, *keys: str | int) -> InputError:
        """The same error, seen from the table that holds `keys`."""
        return InputError(self.problem, *keys, *self.keys, file=self.file)

    def __str__(self) -> str:
        place = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key[:100]}" for key in self.keys)
        text = ": ".join(part for part in (self.file, place.lstrip("."), self.problem) if part)
        # Names from a file must not move the cursor or start a line of their own.
        return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


class UnsupportedNumba(ImportError):
    """The message names the release that is installed, and those that work."""


@contextmanager
def under(*keys: str | int) -> Iterator[None]:
    """Errors raised within are seen from the table that holds `keys`."""
    try:
        yield
    except InputError as error:
        raise error.under(*keys) from None


def suggest(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else a list of them."""
    names = list(known)
    by_lower_case = {other.lower(): other for other in names}
    nearest = difflib.get_close_matches(name[:200].lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    if not names:
        return "Remove it."
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."
