"""The road ahead of each wheel. A rear wheel meets what the front wheel on its side has met."""

from __future__ import annotations

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...vehicle.inputs import most_specific
from ..commands import Commands

_SPACING = 0.01  # m; a track keeps no point that is nearer than this to the one before


class Sight(IntEnum):
    """What is known of a wheel's road."""

    NONE = 0  # at most an estimate
    PASSED_ON = 1  # the front wheel's preview, whose points fall between this wheel's
    PREVIEW = 2


class Ahead(NamedTuple):
    """By wheel."""

    heights: Floats  # at each edge of the horizon. Without any sight, they count from the first
    sights: np.ndarray


class Track(NamedTuple):
    """The road that a front wheel has met. Both count back from where it is now."""

    distances: Floats = np.zeros(1)
    heights: Floats = np.zeros(1)
    previewed: float = 0.0  # for this far back, the heights came from previews

    def after(self, distance: float, rise: float, was_previewed: bool, keep: float) -> Track:
        first = max(int(self.distances.searchsorted(distance - keep)) - 1, 0)
        is_crowded = len(self.distances) > 1 and self.distances[-2] > -_SPACING
        kept = slice(first, -1 if is_crowded and first < len(self.distances) - 1 else None)
        distances = np.append(self.distances[kept] - distance, 0.0)
        heights = np.append(self.heights[kept] - rise, 0.0)
        return Track(distances, heights, self.previewed + distance if was_previewed else 0.0)


class Wheels:
    def __init__(self, commands: Commands) -> None:
        corners = commands.model.corners
        self._roads = [commands.model.inputs[corner.named("road")] for corner in corners]
        self._behind = [corner.wheel.behind for corner in corners]
        #: For each wheel, the one that leads it.
        self._leaders = [
            min(range(len(corners)), key=lambda k: (corners[k].side != corner.side, corners[k].wheel.behind))
            for corner in corners
        ]
        self._times = commands.loop.step * np.arange(commands.loop.steps + 1)
        self.fresh = {k: Track() for k, behind in zip(self._leaders, self._behind, strict=True) if behind}

    def ahead(
        self, tracks: Mapping[int, Track], speed: float, keys: set[str], previews: Mapping[str, Floats]
    ) -> Ahead:
        """`previews` are by the model's names, and were given under these `keys`."""
        heights = np.zeros((len(self._roads), len(self._times)))
        sights = np.full(len(self._roads), Sight.NONE)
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
            known = np.r_[track.heights + heights[leader, 0], heights[leader, 1:]]
            heights[k] = np.interp(coming - self._behind[k], np.r_[track.distances, coming[1:]], known)
            if sights[leader] and track.previewed >= self._behind[k]:
                sights[k] = Sight.PASSED_ON
            else:
                heights[k] -= heights[k, 0]
        return Ahead(heights, sights)

    def rises(self, ahead: Ahead, seconds: Floats) -> Floats:
        """How far each wheel's road is seen to have risen by these times."""
        rises = np.zeros((len(self._roads), len(seconds)))
        for k in np.flatnonzero(ahead.sights):
            rises[k] = np.interp(seconds, self._times, ahead.heights[k]) - ahead.heights[k, 0]
        return rises

    def passed(
        self, tracks: Mapping[int, Track], distance: float, rises: Floats, ahead: Ahead
    ) -> dict[int, Track]:
        keep = max(self._behind)
        return {
            k: track.after(distance, rises[k], bool(ahead.sights[k]), keep) for k, track in tracks.items()
        }
