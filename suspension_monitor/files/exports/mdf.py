"""Channels of an ASAM MDF file, exactly as they were sampled."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from ..._units import find_unit
from ..storage.text import MEGABYTE, missing_extra, reading, require_file
from ..tables.columns import Table
from ..tables.headings import Heading, parse_heading
from .archives import real_array

MAX_BYTES = 4000 * MEGABYTE
_TIME_SYNC = 1  # MDF 4 may also sample by angle, distance or index
_ALL_INVALID = 1  # a flag of an MDF 4 channel


class _Channel(NamedTuple):
    heading: Heading
    values: Floats


def is_mdf(path: Path) -> bool:
    """By its first bytes, as loggers also call these files .dat."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return re.match(rb"(MDF {5}|UnFinMF )[0-9]\.", file.read(10)) is not None
    return False


def read_channels(path: Path, pick: Callable[[list[Heading]], list[int]]) -> Table:
    """Time, then the channels that `pick` chooses. They must share their time stamps."""
    tables = read_each(path, pick)
    first = tables[0]
    for table in tables:
        if not np.array_equal(table.in_si(0, "s"), first.in_si(0, "s")):
            raise InputError(
                f"channels {first.headings[1].text!r} and {table.headings[1].text!r} have different time "
                "stamps, and resampling would invent values. Log all states in one raster."
            )
    headings = [first.headings[0], *(table.headings[1] for table in tables)]
    return Table(headings, [first.columns[0], *(table.columns[1] for table in tables)])


def read_each(path: Path, pick: Callable[[list[Heading]], list[int]]) -> list[Table]:
    """For each channel that `pick` chooses, its own time and its values."""
    require_file(path, MAX_BYTES)
    try:
        from asammdf import MDF
    except ImportError:
        raise missing_extra(path, "MDF", "mdf") from None

    with reading(path, "MDF"), _quiet(), path.open("rb") as file:
        if file.read(8).strip() not in (b"MDF", b"UnFinMF"):
            raise InputError("is not an MDF file. Export it again, or correct its suffix.")
        log: Any
        with MDF(path) as log:
            places = [
                (group, index)
                for group, content in enumerate(log.groups)
                for index in range(len(content.channels))
                if index != log.masters_db.get(group)
            ]
            headings = [parse_heading(log.groups[group].channels[index].name) for group, index in places]
            chosen = [places[index] for index in pick(headings)]
            pairs = [_read(log, *place) for place in chosen]
    return [Table([each.heading for each in pair], [each.values for each in pair]) for pair in pairs]


def _read(log: Any, group: int, index: int) -> tuple[_Channel, _Channel]:
    """A channel's time stamps and its values."""
    blocks, master = log.groups[group].channels, log.masters_db.get(group)
    name = blocks[index].name
    if master is None or getattr(blocks[master], "sync_type", _TIME_SYNC) != _TIME_SYNC:
        raise InputError(f"channel {name!r} is not sampled against time. Log it in a time raster.")
    for block in (blocks[index], blocks[master]):
        if getattr(block, "flags", 0) & _ALL_INVALID:
            raise InputError(f"all samples of channel {block.name!r} are marked invalid. Log it again.")
    # Unless told to ignore the bits, asammdf drops invalid samples without a word.
    signal = log.get(group=group, index=index, ignore_invalidation_bits=True)
    if signal.samples.ndim != 1:
        raise InputError(f"channel {name!r} holds arrays. Log each state as a channel of its own.")
    if signal.invalidation_bits is not None and np.any(signal.invalidation_bits):
        sample = int(np.argmax(signal.invalidation_bits)) + 1
        raise InputError(f"sample {sample} of channel {name!r} is marked invalid. Export a valid stretch.")
    return (
        _Channel(_heading(blocks[master]), real_array(signal.timestamps, "the time")),
        _Channel(_heading(blocks[index]), real_array(signal.samples, repr(name))),
    )


def _heading(block: Any) -> Heading:
    """The unit may stand on the channel or on its conversion. Tools disagree on which of two counts."""
    own, converted = (_plain(getattr(part, "unit", "") or "") for part in (block, block.conversion))
    if own and converted and find_unit(own) != find_unit(converted):
        raise InputError(
            f"channel {block.name!r} is in {own[:40]!r}, but its conversion gives {converted[:40]!r}. "
            "Export it with one unit."
        )
    return parse_heading(block.name, own or converted)


def _plain(unit: str) -> str:
    """MDF 4 may wrap a unit in XML."""
    wrapped = re.search(r"<TX>([^<]*)</TX>|<TX ?/>", unit)
    return ((wrapped[1] or "") if wrapped else unit).strip()


@contextmanager
def _quiet() -> Iterator[None]:
    """asammdf logs a traceback before it raises."""
    logger = logging.getLogger("asammdf")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled
