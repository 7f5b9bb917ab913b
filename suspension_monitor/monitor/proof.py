"""Holding enclosures against limits: the one path behind `run`, `audit` and `Monitor.check`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from ..estimation.crossings import find_crossings
from ..estimation.enclosure import Problem, enclose
from ..estimation.mesh import NoProof
from ..estimation.rows import Rows, accumulate, no_extremes, reduce_to_rows
from .blame import Blame
from .limits import Thresholds


class Proof(NamedTuple):
    """All that was proved from the start up to `until`."""

    thresholds: Thresholds
    bases: list[float]
    crossings: Floats  # the first time past each level, or inf
    extremes: Floats
    until: float
    reason: str | None  # why it ends early
    blame: Blame | None


def prove(problem: Problem, thresholds: Thresholds, keep: Callable[[Rows], None]) -> Proof:
    """Prove as much of the span as possible. `keep` is handed the rows, from left to right."""
    system, until = problem.plant.system, float(problem.edges[0])
    levels, bases = thresholds.levels(system, until, problem.x0)
    crossings, extremes = np.full(len(levels.values), math.inf), no_extremes(len(system.names))
    blame = Blame(thresholds, problem.plant.tube.sources) if problem.plant.tube else None
    reason = None
    try:
        for enclosure in enclose(problem):
            rows = reduce_to_rows(enclosure, problem.samples, extremes)
            find_crossings(
                crossings, levels, rows.columns, rows.edges, enclosure.error, enclosure.below, enclosure.above
            )
            accumulate(extremes, rows.columns)
            if len(rows.at_sample):
                keep(rows)
                if blame:
                    blame.note(enclosure, rows)
            until = float(rows.edges[-1])
            if len(rows.edges) < len(enclosure.stretch.edges):
                raise NoProof(enclosure.trouble or _OVERFLOW[problem.method])
    except NoProof as cause:
        reason = str(cause)
    return Proof(thresholds, bases, crossings, extremes, until, reason, blame)


_OVERFLOW = {
    "tight": "the solution or its bound grows past the range of double precision. Shorten the span",
    "eigen": "the bound of the method 'eigen' overflows. Use the method 'tight'",
}
