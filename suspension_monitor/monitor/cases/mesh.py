"""The instants at which the proofs of all cases, and of the nominal model, end a sub-step.

A row of the trace takes in each row of a case that it overlaps. With edges in common, that is one row's
motion, and not that of its neighbours too.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.pipeline.enclosure import Problem
from ...simulation.scenario import Scenario

_FEWEST_STEPS = 200
_STEP_SHARE = 0.85  # of a tube's longest sub-step, as a lighter or stiffer case needs shorter ones
_MOST_CELLS = 20_000
_MOST_NUMBERS = 200_000


class SharedMesh(NamedTuple):
    edges: Floats
    grid: Floats  # finer, with those edges: each case's tube is kept on its cells

    @classmethod
    def until(cls, scenario: Scenario, end: float) -> SharedMesh:
        prepared = scenario._prepared
        start = scenario.t_span[0]
        cells = min(_MOST_CELLS, _MOST_NUMBERS // len(scenario._model.units))
        wanted = (end - start) * prepared.rate / (_STEP_SHARE * prepared.longest)
        steps = max(_FEWEST_STEPS, math.ceil(wanted)) if wanted < cells else cells
        edges = np.unique(np.linspace(start, end, steps + 1))
        return cls(edges, np.union1d(edges, np.linspace(start, end, cells + 1)))

    def cut(self, problem: Problem) -> Problem:
        """The same problem, with these edges too as far as it goes."""
        return problem._replace(edges=np.union1d(problem.edges, self.edges[self.edges < problem.edges[-1]]))
