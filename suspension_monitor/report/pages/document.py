"""A report, apart from its format. All strings are plain text: the renderers escape and wrap them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.figure import Figure

from ...monitor.status import Status


class Paragraph(NamedTuple):
    text: str
    quiet: bool = False  # small and grey, for remarks


class Bullets(NamedTuple):
    items: Sequence[str]
    heading: str = ""


class Table(NamedTuple):
    """`text_columns` are aligned left, the rest right. A cell that is a `Status` gets its colour."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    caption: str = ""


class Picture(NamedTuple):
    """A figure from `plotting.new_figure`. The caption says how to read it."""

    figure: Figure
    caption: str


class Preformatted(NamedTuple):
    text: str


Block = Paragraph | Bullets | Table | Picture | Preformatted


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]


class Document(NamedTuple):
    """The first screen is the title, the subtitle, the verdict's banner, the `notes` and the `lead`."""

    title: str
    subtitle: str
    status: Status
    verdict: str  # a sentence; a leading "critical: " or the like is left to the banner
    lead: Sequence[Block]
    sections: Sequence[Section]
    notes: Sequence[str] = ()  # what must be read with the verdict

    @property
    def sentence(self) -> str:
        """The verdict without its status. A first word that may be a user's name keeps its case."""
        text = self.verdict.removeprefix(f"{self.status}: ")
        return text[0].upper() + text[1:] if text.startswith(("proved ", "the ")) else text


def capped(rows: Sequence[Sequence[str]], most: int) -> tuple[Sequence[Sequence[str]], str]:
    """The first rows of a table that may be long, and a sentence for its caption if any were left out."""
    return rows[:most], f" The first {most} of {len(rows):,} rows are shown." if len(rows) > most else ""
