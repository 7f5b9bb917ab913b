"""Channels of an ASAM MDF file, exactly as they were sampled."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .archives import real_array
from .columns import Table
from .headings import Heading, parse_heading
from .text import MEGABYTE, missing_extra, reading, require_file

MAX_BYTES = 4000 * MEGABYTE
_TIME_SYNC = 1  # MDF 4 may also sample by angle, distance or index


def read_channels(path: Path, pick: Callable[[list[Heading]], list[int]]) -> Table:
    """Time, then the channels that `pick` chooses. They must share their time stamps."""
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
            signals = [_signal(log, *places[chosen]) for chosen in pick(headings)]

        first = signals[0]
        for signal in signals[1:]:
            if not np.array_equal(signal.timestamps, first.timestamps, equal_nan=True):
                raise InputError(
                    f"channels {first.name!r} and {signal.name!r} have different time stamps, and resampling "
                    "would invent values. Log all states in one raster."
                )
        return Table(
            [Heading("time", "time"), *(parse_heading(signal.name, signal.unit) for signal in signals)],
            [
                real_array(first.timestamps, "the time"),
                *(real_array(s.samples, repr(s.name)) for s in signals),
            ],
        )


def _signal(log: Any, group: int, index: int) -> Any:
    # Unless told to ignore the bits, asammdf drops invalid samples without a word.
    signal = log.get(group=group, index=index, ignore_invalidation_bits=True)
    master = log.masters_db.get(group)
    if master is None or getattr(log.groups[group].channels[master], "sync_type", _TIME_SYNC) != _TIME_SYNC:
        raise InputError(f"channel {signal.name!r} is not sampled against time. Log it in a time raster.")
    if signal.samples.ndim != 1:
        raise InputError(f"channel {signal.name!r} holds arrays. Log each state as a channel of its own.")
    if signal.invalidation_bits is not None and np.any(signal.invalidation_bits):
        sample = int(np.argmax(signal.invalidation_bits)) + 1
        raise InputError(
            f"sample {sample} of channel {signal.name!r} is marked invalid. Export a valid stretch."
        )
    return signal


@contextmanager
def _quiet() -> Iterator[None]:
    """asammdf logs a traceback before it raises."""
    logger = logging.getLogger("asammdf")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled
