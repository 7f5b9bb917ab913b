"""The road ahead of each wheel. A rear wheel meets what the front wheel on its side has met."""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ...estimation.arithmetic.arena import copy_into
from ...estimation.arithmetic.jit import inlined, kernel
from ...estimation.arithmetic.records import Records, records_of
from ...estimation.signals.pieces import last_not_after
from ..commands import Commands

_SPACING = 0.01  # m; a track keeps no two points that are nearer than this, but for its last


class Sight(IntEnum):
    """What is known of a wheel's road."""

    NONE = 0  # at most an estimate
    PASSED_ON = 1  # the front wheel's preview, whose points fall between this wheel's
    PREVIEW = 2


class Ahead(NamedTuple):
    """By wheel."""

    heights: Floats  # at each edge of the horizon. Without any sight, they count from the first
    sights: Integers


class Wheel:
    behind: float  # m, from its leader
    leader: int  # the front wheel on its side
    # A leader's track, which is the road that it has met.
    length: float  # that is kept; 0 if no wheel follows
    count: int  # of its points
    previewed: float  # for this far back, the heights came from previews


class Tracks(NamedTuple):
    wheels: Records
    distances: Floats  # wheel, point. Both count from where the wheel is now
    heights: Floats


def new_tracks(commands: Commands) -> Tracks:
    corners = commands.model.corners
    fronts = {corner.side: k for k, corner in enumerate(corners) if not corner.wheel.behind}
    length = max(corner.wheel.behind for corner in corners)
    wheels = [
        {"behind": behind, "leader": fronts[corner.side], "length": 0.0 if behind else length, "count": 1}
        for corner in corners
        for behind in [corner.wheel.behind]
    ]
    shape = len(corners), math.ceil(length / _SPACING) + 4
    return Tracks(records_of(Wheel, wheels), np.zeros(shape), np.zeros(shape))


def new_ahead(commands: Commands) -> Ahead:
    wheels = len(commands.model.corners)
    return Ahead(np.zeros((wheels, commands.loop.steps + 1)), np.zeros(wheels, np.int64))


@inlined
def clear_tracks(tracks: Tracks) -> None:
    for k in range(len(tracks.wheels)):
        tracks.wheels[k].count = 1
        tracks.wheels[k].previewed = 0.0
        tracks.distances[k, 0] = 0.0
        tracks.heights[k, 0] = 0.0


@inlined
def make_blind(ahead: Ahead) -> None:
    ahead.heights.fill(0.0)
    ahead.sights.fill(Sight.NONE.value)


@inlined
def count_seen(ahead: Ahead) -> int:
    """The wheels with any sight."""
    count = 0
    for k in range(len(ahead.sights)):
        count += ahead.sights[k] != Sight.NONE.value
    return count


@inlined
def _between_edges(heights: Floats, steps: float) -> float:
    """This many steps ahead, or at the horizon's end."""
    if not steps < len(heights) - 1:
        return heights[len(heights) - 1]
    edge = int(steps)
    return heights[edge] + (steps - edge) * (heights[edge + 1] - heights[edge])


@inlined
def _on_track(tracks: Tracks, k: int, place: float) -> float:
    """Before its first point, a track is level."""
    distances = tracks.distances[k, : tracks.wheels[k].count]
    heights = tracks.heights[k]
    point = last_not_after(distances, place)
    if place <= distances[point] or point == len(distances) - 1:
        return heights[point]
    share = (place - distances[point]) / (distances[point + 1] - distances[point])
    return heights[point] + share * (heights[point + 1] - heights[point])


@kernel
def look_ahead(ahead: Ahead, tracks: Tracks, stride: float, previews: Floats, is_previewed: Floats) -> None:
    """The car goes a `stride` in each step. The last two are by wheel."""
    make_blind(ahead)
    for k in range(len(tracks.wheels)):
        if is_previewed[k]:
            copy_into(ahead.heights[k], previews[k])
            ahead.sights[k] = Sight.PREVIEW.value
    for k in range(len(tracks.wheels)):
        wheel = tracks.wheels[k]
        if is_previewed[k] or not wheel.behind:
            continue
        leading = ahead.heights[wheel.leader]
        for edge in range(len(leading)):
            place = stride * edge - wheel.behind
            if place > 0:
                ahead.heights[k, edge] = _between_edges(leading, place / stride)
            else:
                ahead.heights[k, edge] = leading[0] + _on_track(tracks, wheel.leader, place)
        if is_previewed[wheel.leader] and tracks.wheels[wheel.leader].previewed >= wheel.behind:
            ahead.sights[k] = Sight.PASSED_ON.value
        else:
            for edge in range(len(leading) - 1, -1, -1):
                ahead.heights[k, edge] -= ahead.heights[k, 0]


@kernel
def drive_on(tracks: Tracks, ahead: Ahead, distance: float, steps: float) -> None:
    """This far, in this many steps, on the road that was ahead."""
    for k in range(len(tracks.wheels)):
        wheel = tracks.wheels[k]
        if not wheel.length:
            continue
        distances = tracks.distances[k]
        heights = tracks.heights[k]
        rise = _between_edges(ahead.heights[k], steps) - ahead.heights[k, 0]
        first = last_not_after(distances[: wheel.count], distance - wheel.length)
        is_crowded = wheel.count - first > 1 and distances[wheel.count - 2] > -_SPACING
        end = wheel.count - 1 if is_crowded else wheel.count
        kept = min(end - first, len(distances) - 1)
        for point in range(kept):
            distances[point] = distances[end - kept + point] - distance
            heights[point] = heights[end - kept + point] - rise
        distances[kept] = 0.0
        heights[kept] = 0.0
        wheel.count = kept + 1
        wheel.previewed = wheel.previewed + distance if ahead.sights[k] else 0.0


@inlined
def revise_track(tracks: Tracks, k: int, rise: float) -> None:
    """Where there was no preview, a track ends as far up as the readings say that the road has risen."""
    wheel = tracks.wheels[k]
    for point in range(0 if wheel.previewed else wheel.count - 1):
        tracks.heights[k, point] -= rise
