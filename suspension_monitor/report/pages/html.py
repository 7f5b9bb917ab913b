"""A document as one HTML file, with no script and nothing to fetch."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

from matplotlib.backends.backend_svg import FigureCanvasSVG

from ...monitor.status import Status
from .document import Block, Bullets, Document, Paragraph, Picture, Preformatted, Table
from .plotting import STATUS_COLOURS, STATUS_TINTS

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def render_html(document: Document) -> bytes:
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8") + "".join(
        f".{status} {{ --colour: {STATUS_COLOURS[status]}; --tint: {STATUS_TINTS[status]}; }}\n"
        for status in Status
    )
    numbered = list(enumerate(document.sections, 1))
    links = "".join(f'<a href="#section-{k}">{escape(section.title)}</a>' for k, section in numbered)
    sections = "".join(
        f'<section id="section-{k}">\n<h2>{escape(section.title)}</h2>\n{_blocks(section.blocks)}</section>\n'
        for k, section in numbered
    )
    page = f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escape(document.title)}: {document.status}</title>
<style>
{style}</style>
</head>
<body>
<main>
<p class="product">Suspension Monitor</p>
<h1>{escape(document.title)}</h1>
<p class="subtitle">{escape(document.subtitle)}</p>
<div class="verdict {document.status}">
<strong>{document.status}</strong><p>{escape(document.sentence)}</p>
</div>
{_notes(document.notes)}{_blocks(document.lead)}<nav>{links}</nav>
{sections}</main>
</body>
</html>
"""
    return page.encode("utf-8", "replace")  # a file's name may hold bytes that are not text


def _notes(notes: Sequence[str]) -> str:
    entries = "".join(f"<p><strong>Note</strong> {escape(note)}</p>" for note in notes)
    return f'<div class="notes {Status.WARNING}">{entries}</div>\n' if notes else ""


def _blocks(blocks: Iterable[Block]) -> str:
    return "".join(f"{_block(block)}\n" for block in blocks)


def _block(block: Block) -> str:
    match block:
        case Paragraph(text, quiet):
            return f'<p class="quiet">{escape(text)}</p>' if quiet else f"<p>{escape(text)}</p>"
        case Bullets(items, heading):
            entries = "".join(f"<li>{escape(item)}</li>" for item in items)
            return (f"<h3>{escape(heading)}</h3>" if heading else "") + f"<ul>{entries}</ul>"
        case Preformatted(text):
            return f"<pre>{escape(text)}</pre>"
        case Table():
            return _table(block)
        case Picture():
            return _picture(block)


def _table(table: Table) -> str:
    def cell(tag: str, column: int, text: str) -> str:
        shown = f'<span class="status {text}">{text}</span>' if isinstance(text, Status) else escape(text)
        side = "" if column < table.text_columns else ' class="number"'
        return f"<{tag}{side}>{shown}</{tag}>"

    def row(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(cell(tag, column, text) for column, text in enumerate(cells))}</tr>\n"

    body = "".join(row("td", cells) for cells in table.rows)
    caption = f'<p class="quiet">{escape(table.caption)}</p>' if table.caption else ""
    return (
        f'<div class="table"><table>\n<thead>{row("th", table.headings)}</thead>\n'
        f"<tbody>\n{body}</tbody></table>{caption}</div>"
    )


def _picture(picture: Picture) -> str:
    """An image of its own keeps the drawing's ids and styles out of the page."""
    drawing = io.BytesIO()
    # Unlike savefig, this does not draw the figure twice.
    FigureCanvasSVG(picture.figure).print_svg(drawing, metadata={"Date": None, "Creator": None})
    source, caption = base64.b64encode(drawing.getvalue()).decode(), escape(picture.caption)
    return (
        f'<figure><img alt="{caption}" src="data:image/svg+xml;base64,{source}">'
        f'<figcaption class="quiet">{caption}</figcaption></figure>'
    )
