"""The proof of one case, from its own rest."""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.arithmetic.rounding import sum_down
from ...estimation.pipeline.enclosure import Problem
from ...estimation.ranges.limits import BASE, VALUE
from ...estimation.ranges.row_bounds import ERROR_BOUND, LOWER, UPPER
from ...simulation.scenario import Scenario
from ...vehicle.model import Case
from ..limits import Thresholds
from ..proof import Proof
from ..span import prove, prove_once
from .envelope import Envelope
from .mesh import SharedMesh

OUTWARD = np.array([[-1.0], [1.0]])


class ProvedCase(NamedTuple):
    """Its arrays have a row for each side, below and above, and are positive away from the middle."""

    case: Case
    proof: Proof  # counted from the case's own rest ...
    envelope: Envelope  # ... as is this
    offsets: Floats
    depth: int = 0  # the halvings that led to it
    is_probed: bool = False  # the single car in its middle has been proved too

    @property
    def bounds(self) -> Floats:
        return OUTWARD * self.proof.extremes[[LOWER, UPPER]] + self.offsets


def prove_case(
    scenario: Scenario, thresholds: Thresholds, mesh: SharedMesh, case: Case, may_look_back: bool = False
) -> ProvedCase:
    names = thresholds.units
    offsets = OUTWARD * np.array([case.offsets.get(name, (0.0, 0.0)) for name in names]).T
    # A threshold that is held apart adds its signal's offsets itself.
    offsets = np.pad(offsets, ((0, 0), (0, len(thresholds.apart))))
    prepared = scenario._prepare(scenario._signals, case=case)
    problem = Problem.over(
        prepared, scenario._start_from_rest, scenario.t_span[0], float(mesh.edges[-1]), None
    )
    envelope = Envelope(mesh.grid, len(names))
    proof = (prove if may_look_back else prove_once)(
        mesh.cut(problem), _moved(thresholds, offsets), envelope.add, offsets=offsets
    )
    return ProvedCase(case, proof, envelope, offsets)


def _moved(thresholds: Thresholds, offsets: Floats) -> Thresholds:
    """y + offset keeps to a limit if y keeps to the limit less the offset, rounded inward."""
    figures = thresholds.limits.figures.copy()
    for own, threshold in zip(figures, thresholds.each, strict=True):
        if threshold.column == ERROR_BOUND:
            own[VALUE] = math.inf  # that is for the nominal model alone
            continue
        side = int(threshold.column == UPPER)
        sign = OUTWARD[side, 0]
        own[VALUE] = sign * sum_down(sign * threshold.value, -offsets[side, threshold.row])
        own[BASE] -= sign * offsets[side, threshold.row]
    moved = copy.copy(thresholds)
    moved.limits = thresholds.limits._replace(figures=figures)
    return moved
