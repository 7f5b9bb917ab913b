"""What the free responses of a system need that does not change from one proof to the next."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._arrays import Floats, Integers
from ..arithmetic.rounding import up
from ..flow.ellipsoid import Ellipsoid
from ..flow.mesh import LONGEST
from ..flow.system import FORCING, LinearSystem
from ..signals.formulas import ONE
from .channels import Channel
from .responses import Responses


def has_responses(system: LinearSystem, channels: Sequence[Channel]) -> bool:
    """Whether A, C and every channel are constant."""
    columns, signals = system.terms.places.T
    return not signals[columns != FORCING].any() and all(
        each.sensed is None
        and each.scale.literal is not None
        and all(t.signal is ONE for t in each.direction)
        for each in channels
    )


@np.errstate(all="ignore")
def plan_responses(
    system: LinearSystem, weights: Floats, channels: Sequence[Channel], owners: Integers
) -> tuple[Responses, float]:
    """With h |A| of the longest sub-step. `owners` are the sets of the start's columns."""
    size = system.size
    dense = system.matrix(np.ones(len(system.signals)))[:, :size]
    a, rows = dense[:size], np.vstack([np.eye(size), dense[size:]])
    pushes = np.zeros((len(channels), system.height))
    for push, channel in zip(pushes, channels, strict=True):
        for term in channel.direction:
            push[term.row] = term.coefficient * up(channel.width * abs(channel.scale.literal or 0.0))
    # The chords' error depends on the fastest mode, which for a dense A is far below its norm.
    turn = 0.3 if size <= 100 else 0.5
    longest = turn * (np.abs(a) @ weights / weights).max() / np.abs(np.linalg.eigvals(a)).max()
    second, starting, inputs = rows @ a @ a, np.union1d([0], owners), np.arange(len(channels))
    return Responses(
        np.vstack([rows, second]),
        np.abs(second @ a @ a),
        pushes,
        np.r_[starting.searchsorted(owners), len(starting) + inputs].astype(np.int64),
        np.r_[starting, 1 + inputs].astype(np.int64),
        np.zeros((size, len(owners) + len(channels))),
        np.zeros_like(pushes),
        Ellipsoid.point(size),
    ), float(np.fmin(LONGEST, longest))


def no_responses() -> Responses:
    matrix, indices = np.zeros((0, 0)), np.zeros(0, np.int64)
    return Responses(matrix, matrix, matrix, indices, indices, matrix, matrix, Ellipsoid.point(0))
