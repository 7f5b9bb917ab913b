"""Setting text, rules and figures on A4 pages with matplotlib. Lengths are in points, from the top left."""

from __future__ import annotations

import re
from functools import cache
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from .plotting import INK

POINTS = 72  # to the inch
PAGE_WIDTH, PAGE_HEIGHT = 595.0, 842.0
LEFT, TOP, BOTTOM = 45.5, 45.0, 790.0
TEXT_WIDTH = PAGE_WIDTH - 2 * LEFT


class Font(NamedTuple):
    size: float = 9.0
    weight: str = "normal"
    colour: str = INK
    family: str = "DejaVu Sans"

    @property
    def leading(self) -> float:
        return 1.4 * self.size

    def width(self, text: str) -> float:
        return self.size * sum(_advance(character, self.family, self.weight) for character in text)

    def wrap(self, text: str, width: float) -> list[str]:
        """Lines that fit, broken at spaces where there are any."""
        lines = []
        for given in text.expandtabs(4).splitlines() or [""]:
            line = ""
            for word in re.findall(r" *[^ ]+", legible(given)):
                if line and self.width(line + word) > width:
                    lines.append(line)
                    line, word = "", word.lstrip()
                if self.width(word) <= width:
                    line += word
                    continue
                for character in word:
                    if line and self.width(line + character) > width:
                        lines.append(line)
                        line = ""
                    line += character
            lines.append(line)
        return lines


def legible(text: str) -> str:
    """A character that the font lacks becomes its escape, so that names can still be told apart."""
    known = _characters()
    return "".join(
        c if ord(c) in known or c == "\n" else f"\\u{ord(c):04x}" if ord(c) <= 0xFFFF else f"\\U{ord(c):08x}"
        for c in text
    )


@cache
def _characters() -> frozenset[int]:
    return frozenset(get_font(findfont(FontProperties(family=Font().family))).get_charmap())


@cache
def _advance(character: str, family: str, weight: str) -> float:
    """Measured between two bars, since a space alone has no extent."""
    font = FontProperties(family=family, weight=weight, size=100)
    between, bars = (
        text_to_path.get_text_width_height_descent(text, font, False)[0] for text in (f"|{character}|", "||")
    )
    return (between - bars) / 100


class Pages:
    """A growing list of pages. `y` is how far the last one is filled."""

    def __init__(self) -> None:
        self.figures: list[Figure] = []
        self.turn()

    def turn(self) -> None:
        self.figures.append(Figure(figsize=(PAGE_WIDTH / POINTS, PAGE_HEIGHT / POINTS), dpi=POINTS))
        self.y = TOP

    def need(self, height: float) -> bool:
        """Turn the page unless so much is left of it. Says whether it did."""
        full = self.y + height > BOTTOM and self.y > TOP
        if full:
            self.turn()
        return full

    def text(self, x: float, y: float, line: str, font: Font, align: str = "left", page: int = -1) -> None:
        """One line, whose top is at `y`."""
        figure = self.figures[page]
        text = (_Line if align == "left" else Text)(
            x / PAGE_WIDTH,
            1 - (y + 1.05 * font.size) / PAGE_HEIGHT,
            line,
            size=font.size,
            weight=font.weight,
            color=font.colour,
            family=font.family,
            ha=align,
            parse_math=False,
            transform=figure.transFigure,
            figure=figure,
        )
        figure.texts.append(text)

    def flow(self, text: str, font: Font, indent: float = 0.0, shade: str | None = None) -> None:
        """Wrapped text at `y`, onto further pages if need be."""
        for line in font.wrap(text, TEXT_WIDTH - indent - (indent if shade else 0)):
            self.need(font.leading)
            if shade:
                self.box(LEFT, self.y - 2, TEXT_WIDTH, font.leading + 4, shade)
            self.text(LEFT + indent, self.y, line, font)
            self.y += font.leading

    def box(self, x: float, y: float, width: float, height: float, colour: str) -> None:
        corner = x / PAGE_WIDTH, 1 - (y + height) / PAGE_HEIGHT
        self.figures[-1].add_artist(
            Rectangle(corner, width / PAGE_WIDTH, height / PAGE_HEIGHT, facecolor=colour, linewidth=0)
        )

    def rule(self, colour: str) -> None:
        self.box(LEFT, self.y, TEXT_WIDTH, 0.5, colour)

    def place(self, figure: Figure, height: float) -> None:
        """A figure across the page at `y`."""
        for text in figure.findobj(Text):
            text.set_text(legible(text.get_text()))
        self.figures[-1].add_artist(_Inset(figure, PAGE_HEIGHT - self.y - height, height))
        self.y += height


class _Line(Text):
    """Text that starts at its position, on its baseline. `Text` would first measure it, to align it."""

    def draw(self, renderer: RendererBase) -> None:
        if line := self.get_text():
            x, y = self.get_transform().transform(self.get_position())
            context = renderer.new_gc()
            context.set_foreground(self.get_color())
            renderer.draw_text(context, x, y, line, self.get_fontproperties(), 0)
            context.restore()


class _Inset(Artist):
    """Draws another figure on part of a page, so that it stays lines and text and does not become pixels."""

    def __init__(self, inset: Figure, bottom: float, height: float) -> None:
        super().__init__()
        self._inset, self._bottom, self._height = inset, bottom, height

    def draw(self, renderer: RendererBase) -> None:
        inset: Any = self._inset
        size, dpi, engine = inset.get_size_inches(), inset.dpi, inset.get_layout_engine()
        inset.set_size_inches(TEXT_WIDTH / POINTS, self._height / POINTS)
        if engine:
            engine.execute(inset)
        inset.set_layout_engine("none")
        inset.dpi, corners = POINTS, inset.bbox_inches.get_points().copy()
        inset.bbox_inches.set_points(corners + [LEFT / POINTS, self._bottom / POINTS])  # noqa: RUF005
        try:
            inset.draw(renderer)
        finally:
            inset.bbox_inches.set_points(corners)
            inset.set_size_inches(size)
            inset.dpi = dpi
            inset.set_layout_engine(engine)
