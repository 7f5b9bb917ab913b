"""The signals of a CAN log, decoded by a DBC file."""

from __future__ import annotations

from array import array
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ..storage.text import MEGABYTE, missing_extra, reading, require_file
from ..tables.columns import Table
from ..tables.headings import Heading, parse_heading

SUFFIXES = (".blf", ".asc", ".log", ".trc")
_MAX_BYTES = 4000 * MEGABYTE


def read_can(path: Path, dbc: Path, pick: Callable[[list[Heading]], list[int]]) -> list[Table]:
    """For each signal that `pick` chooses, the times of its frames and its values."""
    require_file(path, _MAX_BYTES)
    require_file(dbc, 100 * MEGABYTE)
    try:
        import can
        import cantools
    except ImportError:
        raise missing_extra(path, "a CAN log", "can") from None
    with reading(dbc, "DBC"):
        database: Any = cantools.database.load_file(dbc, database_format="dbc", strict=False)
    places = [(message, signal) for message in database.messages for signal in message.signals]
    headings = [parse_heading(f"{message.name}.{each.name}", each.unit or "") for message, each in places]
    chosen = pick(headings)
    found = {k: (array("d"), array("d")) for k in chosen}
    by_frame: dict[tuple[int, bool], list[int]] = {}
    for k in chosen:
        by_frame.setdefault((places[k][0].frame_id, places[k][0].is_extended_frame), []).append(k)
    buses: dict[int, set[Any]] = {}
    with reading(path, "a CAN log"), can.LogReader(path) as frames:
        for frame in frames:
            wanted = by_frame.get((frame.arbitration_id, frame.is_extended_id))
            if not wanted or frame.is_error_frame or frame.is_remote_frame:
                continue
            buses.setdefault(frame.arbitration_id, set()).add(frame.channel)
            with suppress(cantools.database.DecodeError):  # a spoilt frame is a missing sample
                values = places[wanted[0]][0].decode(bytes(frame.data), decode_choices=False)
                for k in (k for k in wanted if places[k][1].name in values):
                    found[k][0].append(frame.timestamp)
                    found[k][1].append(values[places[k][1].name])
    for frame_id in (frame_id for frame_id, each in buses.items() if len(each) > 1):
        raise InputError(
            f"the frame {frame_id:#x} is on several buses. Export the one that the DBC describes."
        )
    for k in (k for k in chosen if not found[k][0]):
        raise InputError(f"holds no frame with {headings[k].text}. Check that the DBC is this log's.")
    return [Table([Heading("time", "time", "s"), headings[k]], [*map(np.array, found[k])]) for k in chosen]
