"""What a proof holds once it has ended."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from ..estimation.arithmetic.rounding import up
from ..estimation.pipeline.answer import UNTIL, answer_in
from ..estimation.pipeline.prepared_system import PreparedSystem
from ..estimation.ranges.row_bounds import no_extremes
from ..estimation.signals.formulas import SampledTable
from .limits import Thresholds
from .risk import Risk, risk_of

_SAMPLED = "a function was sampled, not traced, so there are only unproved estimates"


class Legend(NamedTuple):
    """What the numbers of a kernel's answer stand for."""

    thresholds: Thresholds
    sources: Sequence[str] = ()
    risk: Risk | None = None

    @classmethod
    def of(cls, prepared: PreparedSystem, thresholds: Thresholds) -> Legend:
        return cls(thresholds, prepared.tube.sources if prepared.tube else (), risk_of(prepared, thresholds))


class Proof(NamedTuple):
    """All that was proved from the start up to `until`."""

    thresholds: Thresholds
    bases: list[float]
    crossings: Floats  # the first time past each level, or inf
    extremes: Floats
    until: float
    reason: str | None  # why it ends early
    blame: Sequence[dict[str, float]]  # per threshold: what its margin went to, where a tube can say
    estimate: Proof | None = None  # what would follow if every sampled signal were its table
    risk: Risk | None = None  # under roughness
    is_lost: bool = False  # it ends with a bound that may have diverged, so only a confirmed crossing counts

    @classmethod
    def of(cls, answer: Floats, legend: Legend, reason: str | None) -> Proof:
        """From the kernel's answer, which it keeps."""
        thresholds, sources, risk = legend
        found = answer_in(answer, thresholds.limits._replace(sources=len(sources)))
        blame = [
            dict(zip(["solver", *sources], parts, strict=True)) if worst > -math.inf else {}
            for worst, *parts in found.blame.tolist()
        ]
        until = float(found.figures[UNTIL])
        proof = cls(thresholds, found.bases.tolist(), found.crossings, found.extremes, until, reason, blame)
        return proof._replace(risk=risk.with_chance(up(float(found.chances.sum())))) if risk else proof

    @classmethod
    def of_nothing(cls, thresholds: Thresholds, start: float, reason: str) -> Proof:
        count, extremes = len(thresholds.each), no_extremes(thresholds.height)
        return cls(
            thresholds, [0.0] * count, np.full(2 * count, math.inf), extremes, start, reason, [{}] * count
        )

    def as_estimate(self, start: float) -> Proof:
        """The figures go where no bound is ever read from, and nothing at all counts as proved."""
        reason = _SAMPLED if self.reason is None else f"{_SAMPLED}; also, {self.reason}"
        return Proof.of_nothing(self.thresholds, start, reason)._replace(bases=self.bases, estimate=self)


def is_sampled(prepared: PreparedSystem) -> bool:
    return SampledTable in map(type, prepared.system.tables)
