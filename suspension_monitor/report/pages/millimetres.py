"""A report with its lengths in mm. Only the decimal point moves, so a bound stays a bound."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from .document import Block, Bullets, Document, Paragraph, Picture, Table

_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_LENGTH = re.compile(rf"(?<![\w.])({_NUMBER})(?:( to )({_NUMBER}))? m(?![\w/^²]| per)")


def in_millimetres(document: Document) -> Document:
    """The user's own description, the notes and the scenario's text stay as they are."""
    sections = [each._replace(blocks=[*map(_block, each.blocks)]) for each in document.sections]
    return document._replace(
        verdict=_text(document.verdict), lead=[*map(_block, document.lead)], sections=sections
    )


def _shifted(number: str) -> str:
    moved = Decimal(number).scaleb(3).normalize()
    return f"{moved:f}" if abs(moved.adjusted()) < 6 else f"{moved:e}"


def _text(text: str) -> str:
    """A status keeps its class, and so its colour."""
    if not _LENGTH.search(text):
        return text
    return _LENGTH.sub(
        lambda found: " to ".join(map(_shifted, filter(None, found.group(1, 3)))) + " mm", text
    )


def _row(cells: Sequence[str]) -> list[str]:
    """Its unit may stand once, in a cell of its own or after its title."""
    if "m" not in cells[1:] and "(m)" not in cells[0]:
        return [*map(_text, cells)]
    rest = [
        _shifted(cell) if re.fullmatch(_NUMBER, cell) else "mm" if cell == "m" else cell for cell in cells[1:]
    ]
    return [cells[0].replace("(m)", "(mm)"), *rest]


def _block(block: Block) -> Block:
    match block:
        case Paragraph():
            return block._replace(text=_text(block.text))
        case Bullets():
            return block._replace(items=[*map(_text, block.items)])
        case Table():
            return block._replace(rows=[*map(_row, block.rows)])
        case Picture():
            _relabel(block.figure)
    return block


def _relabel(figure: Figure) -> None:
    for axes in figure.axes:
        axes.set_title(
            _text(axes.get_title("right")), loc="right", size=7.5, weight="normal", color="#59636d"
        )
        for axis in (axes.xaxis, axes.yaxis):
            title = axis.get_label_text()
            if title == "m" or title.endswith(" (m)"):
                axis.set_label_text("mm" if title == "m" else title.replace(" (m)", " (mm)"))
                axis.set_major_formatter(
                    FuncFormatter(lambda value, _: f"{1000 * value:.6g}".replace("-", "\N{MINUS SIGN}"))
                )
