"""The channels of one log file, each on its own clock and in SI."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from ..._readings import record
from ..exports.archives import mat_variables, npz_variables
from ..exports.array_tables import as_table
from ..exports.mdf import is_mdf, read_each
from ..storage.text import about, read_text
from ..tables.cells import is_missing
from ..tables.columns import Table
from ..tables.headings import TIME_NAMES, Heading, choose, first_match, matches
from ..tables.reader import MAX_BYTES, parse_table, read_table
from . import can

# Simulink writes a duration as "0.002 sec", and LabVIEW a time such as "Time - Plot 0" before each signal.
_SECONDS = re.compile(r'(?m)^("?[-+.,0-9eE]*[0-9]) sec\b')
_OWN_TIME = re.compile(r"(?i)x_value|time\b.*|.*\btime")
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".lvm", ".dat")


class Channel(NamedTuple):
    t: Floats
    values: Floats


class Wanted(NamedTuple):
    units: Mapping[str, str]  # of each name that a log may hold; empty text where it is not known
    columns: Mapping[str, str]  # for a name, or "time": its column. A leading minus turns its sign
    dbc: Path | None = None


def read_log(path: Path, wanted: Wanted) -> dict[str, Channel]:
    """Those that it has. A cell that is empty or NaN is a missing sample."""
    names: list[str] = []

    def pick(headings: list[Heading]) -> list[int]:
        found = _columns(headings, wanted)
        names.extend(found)
        return list(found.values())

    with about(path):
        suffix = path.suffix.lower()
        if wanted.dbc and suffix in can.SUFFIXES:
            pairs = can.read_can(path, wanted.dbc, pick)
        elif suffix in (".blf", ".trc"):
            raise InputError("is a CAN log. Name the file that describes its frames with --dbc.")
        elif suffix in (".mf4", ".mdf") or is_mdf(path):
            pairs = read_each(path, pick)
        else:
            table = _table(path, wanted)
            chosen = pick(table.headings)
            clocks = _clocks(table, wanted.columns.get("time"), chosen)
            pairs = [
                _pair(table, max((k for k in clocks if k < each), default=clocks[0]), each) for each in chosen
            ]
        channels = {}
        described = []
        for name, pair in zip(names, pairs, strict=True):
            unit = wanted.units[name] or None
            sign = -1.0 if wanted.columns.get(name, "").startswith("-") else 1.0
            channels[name] = Channel(pair.axis(0, "s", "time", may_repeat=True), sign * pair.in_si(1, unit))
            described.append(pair.describe(1, name, channels[name].values, unit))
        longest = max(range(len(pairs)), key=lambda k: len(pairs[k]))
        clock = pairs[longest].describe(0, "time", channels[names[longest]].t, "s")
        record(path, len(pairs[longest]), [clock, *described])
    return channels


def _table(path: Path, wanted: Wanted) -> Table:
    suffix = path.suffix.lower()
    if suffix in (".mat", ".npz"):
        variables = mat_variables(path) if suffix == ".mat" else npz_variables(path)
        return as_table(variables, wanted.columns.get("time"), [])[0]
    if suffix not in _TEXT_SUFFIXES:
        return read_table(path)
    text = read_text(path, MAX_BYTES, may_be_padded=True)
    return parse_table(_SECONDS.sub(r"\1", text) if " sec" in text[:100_000] else text)


def _columns(headings: list[Heading], wanted: Wanted) -> dict[str, int]:
    """A column that was named for one signal is not taken for another of its own name."""
    named = {
        name: _found(headings, column.removeprefix("-"))
        for name, column in wanted.columns.items()
        if name in wanted.units
    }
    found = {name: column for name, column in named.items() if column is not None}
    for name in (name for name in wanted.units if name not in named):
        if (column := _found(headings, name)) is not None and column not in found.values():
            found[name] = column
    if not found:
        listed = ", ".join(repr(heading.text) for heading in headings[:20] if heading.text) or "no header"
        raise InputError(
            "no column is named for an input or a signal. Name one, as in --column travel=NAME. "
            f"It has: {listed}."
        )
    return found


def _found(headings: list[Heading], name: str) -> int | None:
    """The column may be in another of the files."""
    return choose(headings, name) if matches(headings, name) or name.isdigit() else None


def _clocks(table: Table, named: str | None, taken: list[int]) -> list[int]:
    if named is not None:
        return matches(table.headings, named) or [choose(table.headings, named)]
    exact = first_match(table.headings, TIME_NAMES)
    alike = [
        k for k, each in enumerate(table.headings) if _OWN_TIME.fullmatch(each.name) or each.measures("s")
    ]
    is_paired = all(k - 1 in alike for k in taken)
    # Beside one plain time, a column such as "Lap time" is no clock. LabVIEW has one for each signal.
    found = [k for k in (exact if exact and not is_paired else sorted({*exact, *alike})) if k not in taken]
    if not found:
        raise InputError("there is no column called time or t. Name it with --column time=NAME.")
    return found


def _pair(table: Table, clock: int, column: int) -> Table:
    """A column and its time, without the rows that have no sample. Any other word stays, as an error."""
    is_kept = ~np.isnan(table.columns[column])
    is_kept[[row for row, word in table.words.get(column, {}).items() if word and not is_missing(word)]] = (
        True
    )
    words = {new: table.words.get(old, {}) for new, old in enumerate((clock, column))}
    headings = [table.headings[clock], table.headings[column]]
    pair = Table(
        headings,
        [table.columns[clock], table.columns[column]],
        words,
        table.lines,
        table.row_word,
        notes=table.notes,
    )
    return pair if is_kept.all() else pair.only(is_kept)
