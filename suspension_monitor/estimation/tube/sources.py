"""The sources of a tube: the start, each channel, and each curve. Each has one input, and a set of its own.

The deviation is the sum of what the true inputs do, one by one, to the linear system of linear_part.py.
"""

from __future__ import annotations

import graphlib
import math
from collections.abc import Sequence
from enum import Enum, IntEnum, auto
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..arithmetic.records import Records, records_of
from ..flow.system import FORCING, LinearSystem, Term
from ..signals.formulas import ONE
from .channels import Channel, Variant
from .slow_errors import Shift


class Kind(IntEnum):
    FREE = 0  # |w| <= width |scale|
    SENSING = 1  # that, times the size of a row
    PARAMETER = 2  # w is a row, times one constant within the width. That factor also scales its set's centre
    CURVE = 3  # w is what a curve adds to its secant


class Way(IntEnum):
    """A slow error has sources BY_RATE, and then one BY_WIDTH. Either way alone bounds what it does."""

    ONLY = 0
    BY_RATE = 1
    BY_WIDTH = 2


class Role(Enum):
    """What a source's width says about its channel's error."""

    NOTHING = auto()
    PLAIN = auto()  # the size of one without a rate
    LEVEL = auto()  # the size of a slow one
    CHANGE = auto()  # its rate


class Source:
    kind: int
    way: int
    blamed: int  # who is, or -1
    signal: int  # the scale
    width: float
    start: float  # of a slow error: |w| <= start + rate (t - t0)
    rate: float
    row: int  # that it watches, or -1
    lowest: float  # nothing is proved once that row may leave this range
    highest: float
    curve: int


class Description(NamedTuple):
    channel: Channel
    role: Role = Role.NOTHING
    way: Way = Way.ONLY
    start: Floats = np.zeros((0, 0))  # generator, state: its set at first
    shift: Sequence[float] = ()  # what w adds to the states themselves
    curve: int = -1


def describe(
    system: LinearSystem, variants: Sequence[Variant], start: Floats, shifts: dict[int, Shift]
) -> list[list[Description]]:
    """For each cell. `start` has the start's generators, and `shifts` are by the slow channels' places."""
    cells = [[Description(Channel("start", [], 0.0), start=start)] for _ in variants]
    for cell, variant in zip(cells, variants, strict=True):
        for k, channel in enumerate(variant.channels):
            cell += _slow(shifts[k], variant, channel) if k in shifts else [Description(channel, Role.PLAIN)]
        for k, curve in enumerate(system.curves):
            direction = [Term(row, FORCING, gain) for row, gain in curve.direction.items()]
            cell.append(Description(Channel(curve.name, direction, 0.0, sensed=curve.argument), curve=k))
        _require_no_loop([each.channel for each in cell])
    return cells


def _slow(shift: Shift, variant: Variant, error: Channel) -> list[Description]:
    level, change = shift.by_rate(variant.terms, error)
    way = Way.BY_RATE if shift.has_second_way else Way.ONLY
    by_rate = [
        Description(level, Role.LEVEL, way, shift=shift.steady.tolist()),
        Description(change, Role.CHANGE, way, start=shift.start_column[None]),
    ]
    by_width = Description(error._replace(rate=math.inf), way=Way.BY_WIDTH)
    return [*by_rate, by_width] if shift.has_second_way else by_rate


def _require_no_loop(channels: Sequence[Channel]) -> None:
    """No input may reach the row that it watches, except through a state."""
    feeding = {
        k: [j for j, other in enumerate(channels) if channel.sensed in [term.row for term in other.direction]]
        for k, channel in enumerate(channels)
    }
    graphlib.TopologicalSorter(feeding).prepare()


def source_records(system: LinearSystem, sources: Sequence[Description], blamed: Sequence[str]) -> Records:
    rows = []
    for channel, _, way, _, _, curve in sources:
        kind = Kind.FREE if channel.sensed is None else Kind.PARAMETER if channel.constant else Kind.SENSING
        assert kind != Kind.PARAMETER or channel.scale is ONE, "a known part would lose the scale's sign"
        row = {
            "kind": Kind.CURVE if curve >= 0 else kind,
            "way": way,
            "blamed": blamed.index(channel.source) if channel.source in blamed else -1,
            "signal": system.signals[channel.scale],
            "width": channel.width,
            "start": channel.start if channel.rate < math.inf else math.inf,
            "rate": channel.rate if channel.rate < math.inf else 0.0,
            "row": -1 if channel.sensed is None else channel.sensed,
            "lowest": system.curves[curve].low if curve >= 0 else -channel.sensed_limit,
            "highest": system.curves[curve].high if curve >= 0 else channel.sensed_limit,
            "curve": curve,
        }
        rows.append(row)
    return records_of(Source, rows)
