import re
from html.parser import HTMLParser

import pytest

from suspension_monitor import Status
from suspension_monitor.report.pages.document import (
    Bullets,
    Document,
    Paragraph,
    Picture,
    Preformatted,
    Section,
    Table,
)
from suspension_monitor.report.pages.html import render_html
from suspension_monitor.report.pages.pdf import render_pdf, typeset
from suspension_monitor.report.pages.plotting import new_figure, styled
from suspension_monitor.report.pages.typesetting import BOTTOM, PAGE_HEIGHT, Font, legible

NAME = '<b a="">$x_1$&</pre><script>'


def document(*blocks):
    return Document(NAME, NAME, Status.CRITICAL, f"critical: {NAME}", [], [Section(NAME, blocks)])


def every_block():
    figure = new_figure(2)
    figure.subplots().plot([0, 1])
    table = Table([NAME, "status"], [[NAME, Status.OK]], caption=NAME)
    return document(Paragraph(NAME), Bullets([NAME], NAME), table, Preformatted(NAME), Picture(figure, NAME))


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.attributes, self.text = set(), [], []
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text.append(data)


@styled()
def test_a_page_keeps_text_as_text_and_fetches_nothing():
    page = Page(render_html(every_block()))
    assert not page.tags & {"b", "script", "link"}
    assert page.text.count(NAME) == 13
    assert ("alt", NAME) in page.attributes
    addresses = [value for key, value in page.attributes if key in ("src", "href")]
    assert addresses and all(address.startswith(("data:", "#")) for address in addresses)


@styled()
def test_a_pdf_holds_its_figures_as_lines():
    content = render_pdf(every_block())
    assert content.startswith(b"%PDF-") and b"/Subtype /Image" not in content


@styled()
def test_a_long_table_goes_on_over_pages_with_its_headings():
    rows = [[f"row {k}", "w" * 150 if k == 3 else "1"] for k in range(120)]
    report = document(Table(["Name", "Value"], rows))
    pages = typeset(report).figures
    texts = [[text.get_text() for text in page.texts] for page in pages]
    assert len(re.findall(rb"/Type /Page\b", render_pdf(report))) == len(pages) >= 3
    assert all("Name" in page for page in texts)
    assert [text for page in texts for text in page if text.startswith("row ")] == [row[0] for row in rows]
    for text in (text for page in pages for text in page.texts):
        assert 1 - BOTTOM / PAGE_HEIGHT <= text.get_position()[1] < 1


@pytest.mark.parametrize("text", ["word " * 80, "x" * 400, "a " + "W" * 200 + " b"])
def test_wrapping_fits_and_loses_nothing(text):
    lines = Font().wrap(text, 200)
    assert max(map(Font().width, lines)) <= 200
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")


def test_characters_without_a_glyph_can_be_told_apart():
    assert legible("Rad ü \u8eca") == r"Rad ü \u8eca"


@pytest.mark.parametrize("first", ["short", "long " * 400])
@styled()
def test_a_title_stays_on_the_page_of_its_first_row(first):
    table = Table(["Name", "Value"], [["row", first]] + [["more", "1"]] * 8)
    for lines in range(24, 54, 2):
        report = document(Paragraph("line\n" * lines))
        report = report._replace(sections=[*report.sections, Section("Title", [table])])
        for page in typeset(report).figures:
            texts = {text.get_text() for text in page.texts}
            assert ("Title" in texts) == ("row" in texts), lines
