"""The road ahead of each wheel. A rear wheel meets what the front wheel on its side has met."""

from __future__ import annotations

from collections.abc import Container, Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...vehicle.inputs import most_specific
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
    sights: tuple[Sight, ...]

    def seen_slopes(self, cycle: int, step: float) -> list[float]:
        """In m/s, and 0 where the road is not seen."""
        cycle = min(cycle, self.heights.shape[1] - 2)
        ends = self.heights[:, cycle : cycle + 2].tolist()
        return [
            (end - start) / step if sight else 0.0
            for (start, end), sight in zip(ends, self.sights, strict=True)
        ]


class Track(NamedTuple):
    """The road that a front wheel has met. Both count from where it is now."""

    distances: Floats = np.zeros(1)
    heights: Floats = np.zeros(1)
    previewed: float = 0.0  # for this far back, the heights came from previews

    def after(self, distance: float, rise: float, was_previewed: bool, length: float) -> Track:
        """It keeps `length` of road."""
        first = max(int(self.distances.searchsorted(distance - length)) - 1, 0)
        is_crowded = len(self.distances) - first > 1 and self.distances[-2] > -_SPACING
        kept = slice(first, -1 if is_crowded else None)
        distances = np.append(self.distances[kept] - distance, 0.0)
        heights = np.append(self.heights[kept] - rise, 0.0)
        return Track(distances, heights, self.previewed + distance if was_previewed else 0.0)


class Wheels:
    """Tracks are by the index of their front wheel."""

    def __init__(self, commands: Commands) -> None:
        corners = commands.model.corners
        self._roads = [commands.model.inputs[corner.named("road")] for corner in corners]
        self._behind = [corner.wheel.behind for corner in corners]
        fronts = {corner.side: k for k, corner in enumerate(corners) if not corner.wheel.behind}
        self._leaders = [fronts[corner.side] for corner in corners]
        self._times = commands.loop.step * np.arange(commands.loop.steps + 1)
        self.fresh = {k: Track() for k in fronts.values() if any(self._behind)}
        self.blind = Ahead(np.zeros((len(corners), len(self._times))), (Sight.NONE,) * len(corners))

    def ahead(
        self, tracks: Mapping[int, Track], speed: float, keys: Container[str], previews: Mapping[str, Floats]
    ) -> Ahead:
        """`previews` are by the model's names, and were given under these `keys`."""
        heights = self.blind.heights.copy()
        sights = list(self.blind.sights)
        following = []
        for k, road in enumerate(self._roads):
            key = most_specific(road.keys, keys)
            if key and not road.wheels[key].behind:
                heights[k] = previews[road.keys[0]]
                sights[k] = Sight.PREVIEW
            elif self._behind[k]:
                following.append(k)
        for k in following:
            leader = self._leaders[k]
            track = tracks[leader]
            coming = speed * self._times
            places = np.concatenate([track.distances, coming[1:]])
            known = np.concatenate([track.heights + heights[leader, 0], heights[leader, 1:]])
            heights[k] = np.interp(coming - self._behind[k], places, known)
            if sights[leader] and track.previewed >= self._behind[k]:
                sights[k] = Sight.PASSED_ON
            else:
                heights[k] -= heights[k, 0]
        return Ahead(heights, tuple(sights))

    def passed(
        self, tracks: Mapping[int, Track], ahead: Ahead, speed: float, seconds: float
    ) -> dict[int, Track]:
        """After driving this long on the road that was ahead."""
        moved = {}
        for k, track in tracks.items():
            rise = float(np.interp(seconds, self._times, ahead.heights[k]) - ahead.heights[k, 0])
            moved[k] = track.after(speed * seconds, rise, bool(ahead.sights[k]), max(self._behind))
        return moved

    def revised(self, tracks: Mapping[int, Track], rises: Floats) -> dict[int, Track]:
        """Where there was no preview, a track ends as far up as the readings say that the road has risen."""
        revised = dict(tracks)
        for k, track in tracks.items():
            if not track.previewed:
                revised[k] = track._replace(heights=np.append(track.heights[:-1] - rises[k], 0.0))
        return revised
