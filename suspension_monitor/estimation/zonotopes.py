"""What free channels and an uncertain start can do to any system, carried as zonotopes.

Each source has its own set: generators, mapped exactly from step to step, plus an ellipsoid that takes
the oldest generators and all second-order terms. So cost and memory per sub-step are bounded.

On one sub-step let M = h A = M0 + dM with |M| <= N and |dM| <= V, and E >= exp(N). The slope of
Phi(tau, s) in either time is a Lipschitz part (M0 Phi) plus a small part (dM Phi). So Phi departs from
the chord between its end values by at most s (1 - s) Q E in tau, or s (1 - s) E Q in s, where
Q = N^2/2 + 2 V. For a channel with direction b = b0 + db and |w| <= U, that gives

    integral of Phi(1, s) h b w ds  in  <F b0 h U/2> + <b0 h U/2> + box(h U (E Q |b0|/6 + E |db|)),

and inside the sub-step, a row c = c0 + dc of a deviation that starts within the box X is at most

    chord of the supports of c0 at both ends + (|c0| Q/4 + |dc|) E X + tau h |c| E |b| U + |d| U.

The support is convex along the chord, so this is a straight line in tau.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Integers
from .channels import Channel
from .ellipsoid import Ellipsoid
from .flows import Flows
from .generators import Sets, Step, carry
from .jit import kernel
from .mesh import GROWTH, Stretch
from .packs import PACK, fill, load, store
from .rounding import COEFFICIENT_ERROR, TINY, UNIT, raised, up
from .system import FORCING, LinearSystem
from .taylor import ORDER

LONGEST = 0.35  # h |A|; the second-order terms cost about 2% here
_GENERATORS = 33 * PACK  # more than MAX_STATES, so that the start always fits


class Layout(NamedTuple):
    """The rows [A B; C D], with a column of B and D for each channel, split by signal."""

    signals: Integers
    parts: Floats  # row * column, signal
    sizes: Floats  # the same with every term's magnitude
    identity: Floats
    spread: Floats  # d_i/d_j: no entry of a matrix exceeds its weighted norm times this
    linked: Floats  # the same, but 0 where state j can never reach state i
    sensed: Integers  # per set: the row that its channel senses, or -1
    longest: float


def lay_out(system: LinearSystem, weights: Floats, channels: Sequence[Channel], longest: float) -> Layout:
    """Set 0 is the start, with a column of zeros. Set j + 1 is channel j."""
    size, (columns, signals) = system.size, system.terms.places.T
    on_state = columns != FORCING
    entries = list(
        zip(
            signals[on_state],
            system.rows[on_state],
            columns[on_state],
            system.terms.coefficients[on_state],
            strict=True,
        )
    )
    for column, channel in enumerate(channels, size + 1):
        entries += [
            (system.signals[term.signal], term.row, column, term.coefficient) for term in channel.direction
        ]
    used = np.unique([0, *(entry[0] for entry in entries)])
    parts, sizes = np.zeros((2, len(used), system.height, size + 1 + len(channels)))
    for signal, row, column, coefficient in entries:
        parts[used.searchsorted(signal), row, column] += coefficient
        sizes[used.searchsorted(signal), row, column] += abs(coefficient)
    reachable = np.eye(size) + (sizes.sum(0)[:size, :size] > 0)
    for _ in range(size.bit_length()):
        reachable = np.sign(reachable @ reachable)
    spread = np.outer(weights, 1 / weights)[:, :, None]
    sensed = np.array(
        [-1, *(-1 if channel.sensed is None else channel.sensed for channel in channels)], np.int64
    )
    parts, sizes = (matrices.reshape(len(used), -1).T.copy() for matrices in (parts, sizes))
    return Layout(
        used, parts, sizes, np.eye(size)[:, :, None], spread, spread * reachable[:, :, None], sensed, longest
    )


class Zonotopes:
    def __init__(self, layout: Layout, start_widths: Floats) -> None:
        self._layout, size, count = layout, len(start_widths), len(layout.sensed)
        point = Ellipsoid.point(size)
        self._sets = Sets(
            np.zeros((2, count, size, _GENERATORS)),
            np.zeros((count, 3), np.int64),
            np.zeros((count, 3)),
            np.zeros((count, size)),
            np.zeros((count, size)),
            np.zeros((count, size, size)),
            np.full((count, size), TINY),
            point.work,
        )
        uncertain = np.flatnonzero(start_widths)
        self._sets.generators[0, 0, :, : len(uncertain)] = np.diag(start_widths)[:, uncertain]
        self._sets.cursors[0, 0] = len(uncertain)

    def advance(self, stretch: Stretch, flows: Flows, gains: Floats, bases: Floats) -> Floats:
        """Each set's straight-line bound on each row: set, end of the lane, row, lane.

        Channel j obeys |w| <= gains[j] (bases[j] + the deviation of its sensed row).
        """
        layout, used = self._layout, len(stretch.edges) - 1
        step = self._step(stretch, flows)
        count, (lanes, height, _) = len(layout.sensed), step.rows.shape
        out, work = np.zeros((count, 2, height, lanes)), np.empty((5, max(height, count)))
        widths, norm = stretch.widths[:used], stretch.norm
        carry(
            out,
            self._sets,
            step,
            flows.matrices,
            widths,
            norm,
            gains,
            bases,
            layout.sensed,
            layout.longest,
            work,
        )
        return out

    def _step(self, stretch: Stretch, flows: Flows) -> Step:
        """Matrices are indexed by row, column and lane until the end."""
        layout, models, size = self._layout, stretch.models, len(self._layout.spread)
        h, theta = stretch.widths, stretch.norm
        # tau^j is within 1/2 of 1/2. The share covers rounding in the middles and in their supports.
        coefficients, (sizes, remainders) = (
            models.coefficients[layout.signals],
            models.bounds[:, layout.signals],
        )
        share = (ORDER + len(layout.signals) + 2 * size + 12) * UNIT + COEFFICIENT_ERROR
        middles = 0.5 * (coefficients[:, 0] + coefficients.sum(1))
        doubts = raised(0.5 * np.abs(sizes - np.abs(coefficients[:, 0])) + remainders + share * sizes)
        shape = -1, size + len(layout.sensed), len(h)
        middle, doubt = (layout.parts @ middles).reshape(shape), (layout.sizes @ doubts).reshape(shape) + TINY
        largest = np.abs(middle) + doubt

        n, identity = h * largest[:size, :size], layout.identity
        square = 0.5 * _times(n, n)
        rest = (theta**4 / 24 + TINY) * models.lanes[GROWTH] * layout.linked
        growth = identity + n + square + _times(n, square) / 3 + rest
        curving = square + 2 * h * doubt[:size, :size] + TINY
        drift = flows.errors * layout.spread + (size + 4) * UNIT * np.abs(
            flows.matrices.transpose(1, 2, 0), order="C"
        )

        # A state's own row is a row of the identity, with no feedthrough.
        reading, direct, direction = (
            largest[:, :size].copy(),
            largest[:, size:].copy(),
            largest[:size, size:].copy(),
        )
        reading[:size], direct[:size] = identity, 0
        sweep = _times(reading, growth)
        bend = _times(reading, 0.25 * _times(curving, growth) + drift)
        bend[size:] += _times(doubt[size:, :size].copy(), growth)
        spill = _times(growth, _times(curving, direction) / 6 + doubt[:size, size:]) + _times(
            drift, direction
        )
        matrices = middle, sweep, bend, drift, h * _times(sweep, direction) + TINY, direct, h * spill + TINY
        return Step(*(matrix.transpose(2, 0, 1) for matrix in matrices))


def _times(a: Floats, b: Floats) -> Floats:
    """At least the product of two non-negative matrices, in each lane."""
    out = np.empty((len(a), *b.shape[1:]))
    _multiply(out, a, b)
    return out


@kernel
def _multiply(out: Floats, a: Floats, b: Floats) -> None:
    for at in range(0, out.shape[2], PACK):
        for i in range(len(a)):
            for j in range(b.shape[1]):
                entry = fill(0.0)
                for k in range(len(b)):
                    entry += load(a, (i, k, at)) * load(b, (k, j, at))
                store(out, (i, j, at), up(entry))
