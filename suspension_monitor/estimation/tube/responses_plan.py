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
from .sources import Description


def has_responses(system: LinearSystem, channels: Sequence[Channel]) -> bool:
    """Whether A, C and every channel are constant, and each entry of a direction is one term."""
    columns, signals = system.terms.places.T
    return not signals[columns != FORCING].any() and all(
        each.sensed is None
        and each.scale.literal is not None
        and all(term.signal is ONE for term in each.direction)
        and len({term.row for term in each.direction}) == len(each.direction)
        for each in channels
    )


@np.errstate(all="ignore")
def plan_responses(
    system: LinearSystem, weights: Floats, sources: Sequence[Description], owners: Integers
) -> tuple[Responses, float]:
    """With h |A| of the longest sub-step. `owners` are the sources of the start's generators."""
    size = system.size
    dense = system.matrix(np.ones(len(system.signals)))[:, :size]
    a = dense[:size]
    rows = np.vstack([np.eye(size), dense[size:]])
    sizes = np.zeros((system.height, size + 1))
    np.add.at(sizes, (system.rows, system.terms.places[:, 0]), np.abs(system.terms.coefficients))
    directions = np.zeros((len(sources), system.height))
    direct = np.zeros_like(directions)
    for s, source in enumerate(sources):
        for term in source.channel.direction:
            directions[s, term.row] = term.coefficient
        direct[s, : len(source.shift)] = np.abs(source.shift)
    scales = np.array([[abs(source.channel.scale.literal or 0.0)] for source in sources])
    widths = np.array([[source.channel.width] for source in sources])
    direct[:, size:] = np.abs(directions[:, size:]) * scales
    pushes = (directions[:, :size] * up(widths * scales))[1:]
    # The chords' error depends on the fastest mode, which for a dense A is far below its norm.
    turn = 0.3 if size <= 100 else 0.5
    longest = turn * (np.abs(a) @ weights / weights).max() / np.abs(np.linalg.eigvals(a)).max()
    second = rows @ a @ a
    starting = np.union1d([0], owners)
    inputs = np.arange(len(pushes))
    responses = Responses(
        np.vstack([rows, second]),
        np.abs(second @ a @ a),
        np.r_[weights, sizes[size:, :size] @ weights],
        np.ascontiguousarray(pushes),
        direct,
        np.r_[starting.searchsorted(owners), len(starting) + inputs].astype(np.int64),
        np.r_[starting, 1 + inputs].astype(np.int64),
        np.zeros((size, len(owners) + len(pushes))),
        np.zeros((len(pushes), system.height)),
        Ellipsoid.point(size),
    )
    return responses, float(np.fmin(LONGEST, longest))


def no_responses() -> Responses:
    matrix = np.zeros((0, 0))
    indices = np.zeros(0, np.int64)
    return Responses(
        matrix, matrix, np.zeros(0), matrix, matrix, indices, indices, matrix, matrix, Ellipsoid.point(0)
    )
