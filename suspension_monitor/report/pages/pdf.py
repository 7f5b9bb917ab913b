"""A document as a PDF."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from fontTools.subset import Options
from matplotlib.backends.backend_pdf import PdfPages

from ...monitor.status import Status
from .document import Block, Bullets, Document, Paragraph, Picture, Preformatted, Table
from .plotting import GREY, STATUS_COLOURS, STATUS_TINTS
from .typesetting import BOTTOM, LEFT, TEXT_WIDTH, TOP, Font, Pages, legible

_BODY, _QUIET, _CODE = Font(), Font(7.5, colour="#59636d"), Font(7.5, family="DejaVu Sans Mono")
_CELL, _HEADING = Font(8), Font(8, "bold")
_GAP, _PADDING = 9.0, 4.0
_TALLEST = BOTTOM - TOP - 110  # leaves room for a section's title and a caption


def render_pdf(document: Document) -> bytes:
    pages = typeset(document)
    footer = _QUIET.wrap(f"{document.status}: {document.title}", TEXT_WIDTH - 80)[0]
    out = io.BytesIO()
    metadata = {"Title": footer, "Creator": "Suspension Monitor"}
    with _without_shaping_tables(), PdfPages(out, metadata=metadata) as file:
        for page, figure in enumerate(pages.figures):
            pages.text(LEFT, BOTTOM + 16, footer, _QUIET, page=page)
            number = f"{page + 1} of {len(pages.figures)}"
            pages.text(LEFT + TEXT_WIDTH, BOTTOM + 16, number, _QUIET, "right", page)
            file.savefig(figure, dpi=200)
    return out.getvalue()


@contextmanager
def _without_shaping_tables() -> Iterator[None]:
    """A PDF places each glyph itself, so these tables of a font go unread, yet are most of the work of
    embedding it. matplotlib has no option for them. If fontTools renames its default, this does nothing.
    """
    usual = getattr(Options, "_drop_tables_default", [])
    Options._drop_tables_default = [*usual, "GSUB", "GPOS", "GDEF", "MATH"]
    try:
        yield
    finally:
        Options._drop_tables_default = usual


def typeset(document: Document) -> Pages:
    pages = Pages()
    pages.flow("SUSPENSION MONITOR", _QUIET)
    pages.flow(document.title, Font(17, "bold"))
    if document.subtitle:
        pages.flow(document.subtitle, _BODY)
    _banner(pages, document.status, document.status.upper(), document.sentence, 10)
    for note in document.notes:
        pages.y -= _GAP + _PADDING
        _banner(pages, Status.WARNING, "NOTE", note, _BODY.size)
    for block in document.lead:
        _block(pages, block)
    for section in document.sections:
        pages.y += _GAP
        pages.need(30 + _opening(section.blocks))
        pages.flow(section.title, Font(12, "bold"))
        pages.rule("#c9ced3")
        pages.y += _GAP
        for block in section.blocks:
            _block(pages, block)
    return pages


def _banner(pages: Pages, status: Status, word: str, sentence: str, size: float) -> None:
    """In the colours of `status`."""
    colour = STATUS_COLOURS[status]
    font = Font(size)
    bold = Font(1.2 * size, "bold", colour)
    indent = 28 + bold.width(word)
    lines = font.wrap(sentence, TEXT_WIDTH - indent - 10)
    height = len(lines) * font.leading + 18
    pages.need(height + _GAP)
    top = pages.y + _GAP
    pages.box(LEFT, top, TEXT_WIDTH, height, STATUS_TINTS[status])
    pages.box(LEFT, top, 4, height, colour)
    pages.text(LEFT + 14, top + 7, word, bold)
    for k, line in enumerate(lines):
        pages.text(LEFT + indent, top + 9 + k * font.leading, line, font)
    pages.y = top + height + _GAP


def _opening(blocks: Sequence[Block]) -> float:
    """The height that must follow a section's title on its page."""
    match blocks:
        case [Picture() as picture, *_]:
            return _picture_heights(picture)[1]
        case [Table() as table, *_]:
            return _table_opening(table, _column_widths(table))
    return 70.0


def _table_opening(table: Table, widths: Sequence[float]) -> float:
    """The height that a table needs to begin on a page: a few rows, and its first one however that wraps."""
    rows = [_row(table.headings, widths, True), *(_row(cells, widths) for cells in table.rows[:1])]
    first = sum(max(len(lines) for lines, _ in row) * _CELL.leading + _PADDING for row in rows)
    return max(first, (min(len(table.rows), 6) + 3) * (_CELL.leading + _PADDING))


def _picture_heights(picture: Picture) -> tuple[float, float]:
    """Without its caption, and with it."""
    width, height = picture.figure.get_size_inches()
    drawn = min(TEXT_WIDTH * height / width, _TALLEST)
    return drawn, drawn + len(_QUIET.wrap(picture.caption, TEXT_WIDTH)) * _QUIET.leading


def _block(pages: Pages, block: Block) -> None:
    match block:
        case Paragraph(text, quiet):
            pages.flow(text, _QUIET if quiet else _BODY)
        case Bullets(items, heading):
            if heading:
                pages.need(4 * _BODY.leading)
                pages.flow(heading, Font(weight="bold"))
            for item in items:
                pages.y += 2
                pages.need(_BODY.leading)
                pages.text(LEFT + 3, pages.y, "•", _BODY)
                pages.flow(item, _BODY, 14)
        case Preformatted(text):
            pages.flow(text, _CODE, 6, "#f4f6f8")
        case Table():
            _table(pages, block)
        case Picture(figure, caption):
            drawn, whole = _picture_heights(block)
            pages.need(whole)
            pages.place(figure, drawn)
            pages.flow(caption, _QUIET)
    pages.y += _GAP


def _table(pages: Pages, table: Table) -> None:
    widths = _column_widths(table)
    edges = LEFT + np.concatenate([[0], np.cumsum(widths)])

    def set_row(cells: Sequence[str], is_heading: bool = False) -> None:
        row = _row(cells, widths, is_heading)
        most = max(len(lines) for lines, _ in row)
        if pages.need(most * _CELL.leading + _PADDING) and not is_heading:
            set_row(table.headings, True)
        for column, (lines, font) in enumerate(row):
            is_text = column < table.text_columns
            x = edges[column] + _PADDING if is_text else edges[column + 1] - _PADDING
            for k, line in enumerate(lines, most - len(lines) if is_heading else 0):
                top = pages.y + _PADDING / 2 + k * font.leading
                pages.text(x, top, line, font, "left" if is_text else "right")
        pages.y += most * _CELL.leading + _PADDING
        pages.rule(GREY if is_heading else "#e4e7ea")

    pages.need(_table_opening(table, widths))
    set_row(table.headings, True)
    for cells in table.rows:
        set_row(cells)
    if table.caption:
        pages.y += _PADDING
        pages.flow(table.caption, _QUIET)


def _row(
    cells: Sequence[str], widths: Sequence[float], is_heading: bool = False
) -> list[tuple[list[str], Font]]:
    """Each cell's lines, and their font."""
    fonts = [_HEADING if is_heading else _cell_font(cell) for cell in cells]
    return [(f.wrap(c, w - 2 * _PADDING + 0.01), f) for c, f, w in zip(cells, fonts, widths, strict=True)]


def _cell_font(cell: str) -> Font:
    return _HEADING._replace(colour=STATUS_COLOURS[cell]) if isinstance(cell, Status) else _CELL


def _column_widths(table: Table) -> list[float]:
    """Headings wrap first. If that is not enough, the widest columns give way."""
    cells = [
        max((_cell_font(row[k]).width(legible(row[k])) for row in table.rows), default=0.0)
        for k in range(len(table.headings))
    ]
    words = [max(map(_HEADING.width, heading.split(" "))) for heading in table.headings]
    least = np.maximum(cells, words) + 2 * _PADDING
    whole = np.maximum(cells, [_HEADING.width(heading) for heading in table.headings]) + 2 * _PADDING
    if whole.sum() <= TEXT_WIDTH:
        return (whole + (TEXT_WIDTH - whole.sum()) / len(whole)).tolist()
    if least.sum() <= TEXT_WIDTH:
        return (least + (whole - least) * (TEXT_WIDTH - least.sum()) / (whole - least).sum()).tolist()
    caps = np.linspace(TEXT_WIDTH / len(least), TEXT_WIDTH, 500)
    fitting = np.minimum(least, caps[:, None]).sum(1).searchsorted(TEXT_WIDTH + 0.01)
    return np.minimum(least, caps[fitting - 1]).tolist()
