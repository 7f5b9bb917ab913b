"""The one path from a system and its samples to proved bands, for every command and the live monitor."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .eigen import EigenBound
from .mesh import MAX_SUB_STEPS, Stretch, stretches
from .plant import Plant
from .products import Band, difference
from .spline import Samples, spline_band
from .tight import ExactSolution
from .tube import Tube

METHODS = ("tight", "eigen")
# The tube is straight on each sub-step, so it needs a few even where A is nearly zero.
_FEWEST_TUBE_STEPS = 200


class Problem(NamedTuple):
    plant: Plant
    x0: Floats
    edges: Floats  # the span, cut at every breakpoint and every sample
    samples: Samples | None  # None: the numerical solution is the method's own polynomial
    method: str = "tight"
    budget: int = MAX_SUB_STEPS

    @classmethod
    def over(
        cls,
        plant: Plant,
        x0: Floats,
        start: float,
        end: float,
        samples: Samples | None,
        method: str = "tight",
    ) -> Problem:
        edges = plant.system.tape.edges(start, end)
        if samples is not None:
            edges = np.union1d(edges, samples.t[samples.t.searchsorted(start) : samples.t.searchsorted(end)])
        if plant.tube and end > start:
            edges = np.union1d(edges, np.linspace(start, end, _FEWEST_TUBE_STEPS + 1))
        return cls(plant, x0, edges, samples, method)


class Enclosure(NamedTuple):
    """All that is proved on one stretch, for every state and output."""

    stretch: Stretch
    exact: Band  # the nominal model's exact solution
    spline: Band  # the interpolating solution
    error: Band  # their difference
    ends: Floats  # a closer enclosure of the exact states at each lane's end, if any: see ExactSolution
    below: Band  # every admissible motion stays above this band's lower edge ...
    above: Band  # ... and below this one's upper edge
    parts: Floats | None  # what each source of uncertainty adds: source, side (below, above), signal, lane
    trouble: str | None = None  # why the tube is infinite from some lane on


def enclose(problem: Problem) -> Iterator[Enclosure]:
    """Enclosures from left to right. Raises `NoProof` where they cannot go on."""
    plant, x0, edges, samples, method, budget = problem
    system, weights = plant.system, plant.weights
    if len(edges) < 2:
        return
    solution = ExactSolution(system, weights, x0)
    eigen = EigenBound(system, edges[0], x0) if method == "eigen" else None
    tube = plant.tube and Tube(plant.tube, x0, edges[-1] - edges[0])
    for stretch in stretches(system, weights, edges, plant.longest, budget):
        flows = plant.transitions.over(stretch)
        if samples is not None:
            spline = spline_band(system, samples, stretch)
        if eigen:
            (exact, error), ends = eigen.bands(stretch, spline), np.empty((0, 0, 0))
        else:
            exact, ends = solution.follow(stretch, flows)
            if samples is None:
                spline = Band(exact.polynomial, np.zeros(exact.radius.shape))
            error = difference(exact, spline)
        if tube:
            yield Enclosure(
                stretch, exact, spline, error, ends, *tube.around(stretch, flows, exact), tube.trouble
            )
        else:
            yield Enclosure(stretch, exact, spline, error, ends, exact, exact, None)
