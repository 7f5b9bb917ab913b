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
from .packs import PACK, aligned, fill, load, store
from .products import Band, add_tails, with_outputs
from .rounding import up
from .series import EXP, PHI, amplify, defect, end_rounding, end_value, expand, transitions
from .system import LinearSystem, Terms

# Above any ordinary local error, so that the ellipsoid is kept tight relative to each state's size.
_RELATIVE_SCALE = 2.0**-36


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
        size, lanes, count = self._system.size, stretch.models.lanes.shape[1], stretch.order + 1
        flows = Flows(np.empty((lanes, size, size)), np.empty(lanes))
        transitions(
            *flows,
            self._system.terms,
            stretch.models,
            self._weights,
            aligned(size, count, lanes),
            np.empty((size, count, PACK)),
        )
        return flows


class ExactSolution:
    """Follows the exact solution from x0, one stretch after another."""

    def __init__(self, system: LinearSystem, weights: Floats, x0: Floats) -> None:
        self._system, self._weights, self._start = system, weights, np.array(x0, np.float64)
        self._remainder, self._done = Ellipsoid.point(system.size), 0
        self._work, self._vectors = np.empty((system.size, 2 * PACK)), np.zeros((2, system.size))

    def follow(self, stretch: Stretch, flows: Flows) -> tuple[Band, Floats]:
        """The exact solution and its outputs. Also the states' `ends`: at each lane's end, the exact state
        is within ends[1] of ends[0], which is far closer than the band says.
        """
        system, models, count = self._system, stretch.models, stretch.order + 1
        size, lanes, used = system.size, models.lanes.shape[1], len(stretch.edges) - 1
        band = Band(aligned(system.height, count, lanes), np.zeros((system.height, lanes)))
        z, ends = band.polynomial[:size], np.zeros((4, size, lanes))
        _solve(z, ends[0], self._start, flows.matrices, system.terms, models, used)
        _bound(
            band.radius,
            ends,
            self._remainder,
            self._done,
            z,
            flows,
            system.terms,
            models,
            self._weights,
            used,
            np.empty((size, count, PACK)),
            self._work,
            self._vectors,
        )
        self._done += used
        return with_outputs(system, stretch, band, stretch.order), ends


@kernel
def _solve(
    z: Floats, ends: Floats, start: Floats, flows: Floats, terms: Terms, models: Models, used: int
) -> None:
    """Chain the lanes' affine maps from `start`, which moves to the end, and expand about each start."""
    size, lanes = ends.shape
    for at in range(0, lanes, PACK):
        for i in range(size):
            store(z, (i, 0, at), fill(0.0))
        expand(z, terms, models, True, at)
        for i in range(size):
            store(ends, (i, at), end_value(z, i, at))
        for lane in range(at, min(at + PACK, used)):
            for i in range(size):
                total = ends[i, lane]
                for j in range(size):
                    total += flows[lane, i, j] * start[j]
                ends[i, lane] = total
            for i in range(size):
                z[i, 0, lane], start[i] = start[i], ends[i, lane]
        expand(z, terms, models, True, at)


@kernel
def _bound(
    radius: Floats,
    ends: Floats,
    remainder: Ellipsoid,
    done: int,
    z: Floats,
    flows: Flows,
    terms: Terms,
    models: Models,
    weights: Floats,
    used: int,
    tails: Floats,
    work: Floats,
    vectors: Floats,
) -> None:
    """radius = exp(N) |r| + local error bounds |x - z| on the whole of each lane."""
    size, order = len(weights), z.shape[1] - 1
    local, jump, box, no_segment = ends[2], ends[3], vectors[0], vectors[1]
    for at in range(0, radius.shape[1], PACK):
        add_tails(tails, z, 1.0, True, at)
        for i in range(size):
            store(local, (i, at), defect(terms, i, models, tails, True, at))
            store(jump, (i, at), abs(end_value(z, i, at) - load(ends, (0, i, at))) + end_rounding(tails, i))
        amplify(local, PHI, terms, models, weights, order, work, at)
        for lane in range(at, min(at + PACK, used)):
            for i in range(size):
                radius[i, lane], box[i] = remainder.radii[i], local[i, lane] + jump[i, lane]
                remainder.scales[i] = max(remainder.scales[i], _RELATIVE_SCALE * abs(z[i, 0, lane]))
            add_drift(box, remainder.radii, flows.errors[lane], weights)
            # A share of at least 1/k costs a factor sqrt(k) at most, whatever the heuristic makes of it.
            advance(remainder, flows.matrices[lane], box, no_segment, 1 / (done + lane + 1))
            for i in range(size):
                ends[1, i, lane] = remainder.radii[i]
        amplify(radius, EXP, terms, models, weights, order, work, at)
        for i in range(size):
            store(radius, (i, at), up(load(radius, (i, at)) + load(local, (i, at))))
