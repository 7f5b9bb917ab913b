"""The method `tight`: solve the problem again to high order, and bound only what is left over.

On each sub-step the exact solution x stays near a polynomial z. The remainder r = x - z at the start
of each sub-step lies in an ellipsoid. Over one sub-step with transition matrix Phi,

    r_next = Phi r + (local error of z) + (z at its end - the next z at its start).

series.py bounds the local error, and the last term is measured. So the starts may be any numbers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .constant_flow import ConstantFlow
from .ellipsoid import Ellipsoid, add_drift, advance
from .jit import kernel
from .mesh import Models, Stretch
from .products import Band, add_tails, with_outputs
from .rounding import up
from .series import amplify, defect, end_rounding, end_values, expand, transitions
from .system import LinearSystem, Terms


class Flows(NamedTuple):
    """The transition matrix of each lane, and its error in the weighted maximum norm."""

    matrices: Floats
    errors: Floats


class Transitions:
    """Transition matrices over the sub-steps of one system."""

    def __init__(self, system: LinearSystem, weights: Floats) -> None:
        self._system, self._weights = system, weights
        self._constant = ConstantFlow(system, weights) if ConstantFlow.suits(system) else None

    def over(self, stretch: Stretch) -> Flows:
        if self._constant:
            return Flows(*self._constant.over(stretch))
        size, lanes = self._system.size, len(stretch.widths)
        flows, shape = Flows(np.empty((lanes, size, size)), np.empty(lanes)), (size, stretch.order + 1, lanes)
        transitions(
            *flows,
            self._system.terms,
            stretch.models,
            stretch.widths,
            stretch.norm,
            self._weights,
            np.empty(shape),
            np.zeros(shape),
            np.empty((size, lanes)),
        )
        return flows


class ExactSolution:
    """Follows the exact solution from x0, one stretch after another."""

    def __init__(self, system: LinearSystem, weights: Floats, x0: Floats) -> None:
        self._system, self._weights, self._start = system, weights, np.array(x0, np.float64)
        self._remainder = Ellipsoid.point(system.size)
        self._done = 0

    def follow(self, stretch: Stretch, flows: Flows) -> Band:
        """The exact solution and its outputs."""
        size, lanes, height = self._system.size, len(stretch.widths), self._system.height
        band = Band(np.empty((height, stretch.order + 1, lanes)), np.empty((height, lanes)))
        z, tails = band.polynomial[:size], np.zeros((size, stretch.order + 1, lanes))
        work, vectors = np.empty((4, size, lanes)), np.zeros((2, size))
        terms, models = self._system.terms, stretch.models
        _solve(z, self._start, flows, terms, models, stretch.widths, work[0], vectors[0])
        _bound(
            band.radius[:size],
            self._remainder,
            self._done,
            z,
            self._start,
            flows,
            terms,
            models,
            stretch.widths,
            stretch.norm,
            self._weights,
            tails,
            work,
            vectors,
        )
        self._done += lanes
        return with_outputs(self._system, stretch, band, stretch.order)


@kernel
def _solve(
    z: Floats,
    start: Floats,
    flows: Flows,
    terms: Terms,
    models: Models,
    widths: Floats,
    forced: Floats,
    following: Floats,
) -> None:
    """Chain the lanes' affine maps from `start`, which moves to the end, and expand about each start."""
    size, lanes = len(start), len(widths)
    for i in range(size):
        for lane in range(lanes):
            z[i, 0, lane] = 0.0
    expand(z, terms, models, widths, True)
    end_values(forced, z)
    for lane in range(lanes):
        for i in range(size):
            total = forced[i, lane]
            for j in range(size):
                total += flows.matrices[lane, i, j] * start[j]
            following[i] = total
        for i in range(size):
            z[i, 0, lane], start[i] = start[i], following[i]
    expand(z, terms, models, widths, True)


@kernel
def _bound(
    radius: Floats,
    remainder: Ellipsoid,
    done: int,
    z: Floats,
    last_start: Floats,
    flows: Flows,
    terms: Terms,
    models: Models,
    widths: Floats,
    norm: Floats,
    weights: Floats,
    tails: Floats,
    work: Floats,
    vectors: Floats,
) -> None:
    """radius = exp(N) |r| + local error bounds |x - z| on the whole of each lane."""
    size, lanes, order = len(weights), len(widths), z.shape[1] - 1
    local, ends, box, no_segment = work[2], work[3], vectors[0], vectors[1]
    add_tails(tails, z, 1.0, local[0])
    defect(local, terms, models, tails, widths, True)
    amplify(local, terms, models, widths, norm, weights, order, work)
    end_values(ends, z)
    for lane in range(lanes):
        for i in range(size):
            radius[i, lane] = remainder.radii[i]
            following = z[i, 0, lane + 1] if lane + 1 < lanes else last_start[i]
            box[i] = up(local[i, lane] + abs(ends[i, lane] - following) + end_rounding(tails, i, lane))
        add_drift(box, remainder.radii, flows.errors[lane], weights)
        # A share of at least 1/k costs a factor sqrt(k) at most, whatever the heuristic makes of it.
        advance(remainder, flows.matrices[lane], box, no_segment, 1 / (done + lane + 1))
    amplify(radius, terms, models, widths, norm, weights, order, work)
    for i in range(size):
        for lane in range(lanes):
            radius[i, lane] = up(radius[i, lane] + local[i, lane])
