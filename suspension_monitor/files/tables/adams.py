"""Adams property files in their text form: a road, or the curve of a damper, a stop or a spring."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..._errors import InputError
from ..._units import find_unit
from .cells import is_like_a_number, number, numbers_in
from .columns import Table
from .headings import Heading

DAMPER = "Adams damper"
STOP = "Adams stop"
SPRING = "Adams spring"

_PARTS = {"dpr": DAMPER, "bum": STOP, "reb": STOP, "spr": SPRING}
_EXPORT = "Export the table as CSV."
_ADAMS_UNITS = {
    "pound_force": "lbf",
    "kg_force": "kgf",
    "kilogram_force": "kgf",
    "knewton": "kN",
    "dekanewton": "daN",
}
# Settings that would add to the curve's force, or scale it.
_CHANGES_FORCE = re.compile("DAMP|PRELOAD|GAS|FRICTION|RATE|STIFF|OFFSET|SCALE")


@dataclass
class _Block:
    """What stands under a [NAME] or a (NAME)."""

    line: int
    settings: dict[str, tuple[int, str]] = field(default_factory=dict)  # key -> line and value
    names: list[str] = field(default_factory=list)  # of the columns, from between braces
    rows: dict[int, str] = field(default_factory=dict)  # by line


def adams_table(text: str) -> Table | None:
    """The table in an Adams file, whatever the file is called; None for any other text."""
    top = text[:20_000].upper()
    if top.lstrip().startswith("<") and re.search("MSCSOFTWARE|ADAMS", top):
        raise InputError(f"is an Adams property file in XML, which cannot be read. {_EXPORT}")
    if not re.search(r"^[ \t]*(\[MDI_HEADER\]|\(XZ_DATA\))", top, re.MULTILINE):
        return None
    blocks = _blocks(text)
    kind = _setting(blocks, "FILE_TYPE").casefold()
    if kind in _PARTS:
        return _part(blocks, _PARTS[kind], tuple(_comments(text)))
    if "XZ_DATA" not in blocks or _setting(blocks, "ROAD_TYPE").casefold() not in ("poly_line", ""):
        raise InputError(
            "is an Adams property file, of which only the FILE_TYPEs dpr, bum, reb and spr, and RDF roads "
            f"of the type poly_line, can be read. {_EXPORT}"
        )
    return _road(blocks)


def _blocks(text: str) -> dict[str, _Block]:
    block = _Block(1)
    blocks = {"": block}
    for at, whole in enumerate(text.split("\n"), 1):
        line = re.split("[$!]", whole)[0].strip()
        if title := re.match(r"[\[(] *([A-Za-z]\w*)", line):
            name = title[1].upper()
            if name in blocks and name in ("CURVE", "XZ_DATA", "UNITS"):
                raise InputError(f"line {at}: there is a second {name} block. Keep one.")
            block = blocks.setdefault(name, _Block(at))
        elif setting := re.match(r"(\w+)\s*=(.*)", line):
            block.settings[setting[1].upper()] = (at, setting[2].strip(" \t'\""))
        elif line.startswith("{"):
            block.names = line.strip("{}").casefold().split()
        elif line:
            block.rows[at] = line
    return blocks


def _comments(text: str) -> Iterator[tuple[int, str]]:
    for at, line in enumerate(text.split("\n"), 1):
        if comment := re.search(r"(?:[$!]-*|^\s*')(.*)", line):
            yield at, comment[1][:1000]


def _setting(blocks: dict[str, _Block], key: str) -> str:
    return next((block.settings[key][1] for block in blocks.values() if key in block.settings), "")


def _unit(blocks: dict[str, _Block], key: str, si: str) -> str:
    """The unit under [UNITS], in a spelling that is known. Under (BASE), the units stand in a row."""
    base = blocks.get("BASE", _Block(0))
    stated = dict(
        zip(map(str.upper, base.names), re.findall(r"\w+", " ".join(base.rows.values())), strict=False)
    )
    for name in ("", "UNITS"):
        stated |= {word: value for word, (_, value) in blocks.get(name, _Block(0)).settings.items()}
    if key not in stated:
        raise InputError(f"is an Adams property file with no {key} under [UNITS]. Add it.")
    spelling = _ADAMS_UNITS.get(stated[key].casefold(), stated[key])
    unit = find_unit(spelling)
    if unit is None or unit.si != si:
        raise InputError(
            f"its {key} unit, {stated[key]!r}, is not known. Save the file in mm, newton and second."
        )
    return spelling


def _velocity_unit(blocks: dict[str, _Block]) -> str:
    length = _unit(blocks, "LENGTH", "m")
    time = _unit(blocks, "TIME", "s")
    ratio = find_unit(length).ratio / find_unit(time).ratio  # type: ignore[union-attr]
    for spelling in ("m/s", "mm/s", "cm/s", "in/s", "ft/s", "m/min", "mm/min", "km/h", "mph"):
        if find_unit(spelling) == ("m/s", ratio):
            return spelling
    raise InputError(f"its velocities are in {length} per {time}. Save the file in mm, newton and second.")


def _columns(block: _Block, widths: tuple[int, ...], holds: str) -> list[np.ndarray]:
    rows = {at: numbers_in([(at, line)]) for at, line in block.rows.items()}
    width = len(next(iter(rows.values()), ()))
    wrong = next((at for at, row in rows.items() if len(row) != width or width not in widths), None)
    if wrong or not rows:
        raise InputError(f"line {wrong or block.line + 1}: a row of {holds}. Correct it.")
    return list(np.array(list(rows.values())).T)


def _road(blocks: dict[str, _Block]) -> Table:
    unit = _unit(blocks, "LENGTH", "m")
    data = blocks["XZ_DATA"]
    columns = _columns(data, (2, 3), "an Adams RDF road holds the distance and the left and right heights")
    headings = [Heading(name, name, unit) for name in ("distance", "left", "right")[: len(columns)]]
    return Table(headings, columns, {}, np.array(list(data.rows)), "line", True, format="Adams RDF")


def _part(blocks: dict[str, _Block], part: str, comments: tuple[tuple[int, str], ...]) -> Table:
    if "CURVE" not in blocks:
        raise InputError(f"is an {part} with no [CURVE]. {_EXPORT}")
    _require_curve_alone(blocks, part)
    curve = blocks["CURVE"]
    axis = "vel" if part == DAMPER else "disp"
    axis_unit = _velocity_unit(blocks) if part == DAMPER else _unit(blocks, "LENGTH", "m")
    names = curve.names or [axis, "force"]
    is_axis = [bool(re.match("vel|x$" if part == DAMPER else "disp|defl|x$", name)) for name in names]
    if sorted(is_axis) != [False, True] or not re.match("f|y$", names[is_axis.index(False)]):
        raise InputError(
            f"line {curve.line}: the [CURVE] of an {part} has the columns {{{axis} force}}, "
            f"not {{{' '.join(names)[:60]}}}. {_EXPORT}"
        )
    force_unit = _unit(blocks, "FORCE", "N")
    headings = [
        Heading(name, name, axis_unit if is_its else force_unit)
        for name, is_its in zip(names, is_axis, strict=True)
    ]
    columns = _columns(curve, (2,), f"an {part}'s [CURVE] holds two numbers")
    return Table(
        headings, columns, {}, np.array(list(curve.rows)), "line", True, format=part, comments=comments
    )


def _require_curve_alone(blocks: dict[str, _Block], part: str) -> None:
    """Refuse what Adams would add to the curve, such as a stop's damping or a damper's gas force."""
    remedy = "To prove the part without it, remove it from a copy of the file."
    for name, block in blocks.items():
        numeric = [at for at, row in block.rows.items() if is_like_a_number(row) and row[0] != "'"]
        if numeric and name != "CURVE":
            raise InputError(f"line {numeric[0]}: only the table under [CURVE] can be modelled. {remedy}")
        for key, (at, value) in block.settings.items():
            neutral = 1 if "SCALE" in key else 0
            is_seating = part == SPRING and key == "PRELOAD"  # the car's weight decides that
            if _CHANGES_FORCE.search(key) and number(value, ".") not in (None, neutral) and not is_seating:
                raise InputError(f"line {at}: {key} changes the force, and is not modelled. {remedy}")
