"""The tube of a car whose rest is uncertain: the union of its cases, each proved from its own rest."""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from ..estimation.arithmetic.rounding import sum_down
from ..estimation.pipeline.enclosure import Problem
from ..estimation.ranges.limits import BASE, VALUE
from ..estimation.ranges.row_bounds import ERROR_BOUND, LOWER, REACHED_HIGH, REACHED_LOW, UPPER, Rows
from ..simulation.scenario import Scenario
from ..simulation.simulate import Progress
from ..vehicle.model import Case
from .envelope import Envelope
from .limits import Thresholds
from .proof import Proof
from .span import prove_forward

_MOST_HALVINGS = 24
_DEEPEST = 6  # halvings of one case
# A case is narrow enough once it goes no further than this share of a signal's range past what is reached ...
_NARROW = 0.02
# ... or this share, if only its width may be what crosses a limit.
_DECISIVE = 0.001
_MOST_CELLS = 20_000
_MOST_NUMBERS = 200_000
_OUTWARD = np.array([[-1.0], [1.0]])


class _Proved(NamedTuple):
    """Its arrays have a row for each side, below and above, and are positive away from the middle."""

    case: Case
    proof: Proof  # counted from the case's own rest ...
    envelope: Envelope  # ... as is this
    offsets: Floats
    depth: int
    may_gain: bool = True  # by being halved

    @property
    def bounds(self) -> Floats:
        return _OUTWARD * self.proof.extremes[[LOWER, UPPER]] + self.offsets

    @property
    def reached(self) -> Floats:
        """About as far as the motion in its middle goes."""
        middle = 0.5 * (self.offsets - self.offsets[::-1])
        return _OUTWARD * self.proof.extremes[[REACHED_LOW, REACHED_HIGH]] + middle


class TubeOfCases:
    """It holds from the scenario's start `until` the given end, or until a case has no proof."""

    def __init__(self, scenario: Scenario, thresholds: Thresholds, end: float, progress: Progress) -> None:
        self._scenario = scenario
        self._thresholds = thresholds
        self._end = end
        cells = min(_MOST_CELLS, _MOST_NUMBERS // len(thresholds.units))
        self._grid = np.unique(np.linspace(scenario.t_span[0], end, cells + 1))
        self._proved: list[_Proved] = []
        for case in scenario._cases:
            self._proved.append(self._prove(case, 0))
            progress("Proving each payload", len(self._proved) / len(scenario._cases))
        # A linear car's tube is tight on any cell. That of a real one swells where it spans a kink.
        for done in range(_MOST_HALVINGS if scenario._prepared.system.curves else 0):
            if not self._halve_the_widest():
                break
            progress("Narrowing the tube", (done + 1) / _MOST_HALVINGS)
        self.until = min(each.proof.until for each in self._proved)
        self._envelope = Envelope(self._grid, len(thresholds.units))
        for each in self._proved:
            self._envelope.join(each.envelope, each.offsets)

    def _prove(self, case: Case, depth: int) -> _Proved:
        scenario = self._scenario
        names = self._thresholds.units
        offsets = _OUTWARD * np.array([case.offsets.get(name, (0.0, 0.0)) for name in names]).T
        prepared = scenario._prepare(scenario._signals, case=case)
        problem = Problem.over(prepared, np.array(scenario.x0), scenario.t_span[0], self._end, None)
        envelope = Envelope(self._grid, len(names))
        proof = prove_forward(problem, _moved(self._thresholds, offsets), envelope.add)
        return _Proved(case, proof, envelope, offsets, depth)

    def _halve_the_widest(self) -> bool:
        """Whether there was one to try. The choice is a heuristic: any cases that cover the range do."""
        proved = self._proved
        reached = np.max([each.reached for each in proved], axis=0)
        unfinished = [k for k, each in enumerate(proved) if each.proof.reason]
        if unfinished:
            k = min(unfinished, key=lambda k: proved[k].proof.until)
        else:
            k = int(np.argmax([self._excess(each, reached) if each.may_gain else 0.0 for each in proved]))
        widest = proved[k]
        excess = self._excess(widest, reached)
        is_over_budget = widest.proof.reason and not widest.proof.is_lost
        if is_over_budget or not widest.may_gain or excess <= 1:
            return False
        halves = [self._prove(half, widest.depth + 1) for half in self._scenario._model.halves(widest.case)]
        if not halves:
            return False
        # What other sources add does not shrink. But a tube that runs away may take several halvings.
        left = max(self._excess(each, reached) for each in halves)
        may_gain = widest.depth + 1 < _DEEPEST and (left < excess - 0.5 or left * _NARROW > 1)
        proved[k : k + 1] = [each._replace(may_gain=may_gain) for each in halves]
        return True

    @np.errstate(all="ignore")
    def _excess(self, proved: _Proved, reached: Floats) -> float:
        """How far its bounds on travel and on limited signals are past `reached`. 1 is narrow enough."""
        if proved.proof.reason:
            return math.inf
        beyond = proved.bounds - reached
        ranges = reached.sum(0)
        names = list(self._thresholds.units)
        travels = [names.index(corner.named("travel")) for corner in self._scenario._model.corners]
        excesses = list((beyond / ranges)[:, travels].ravel() / _NARROW)
        for threshold in self._thresholds.each:
            if threshold.column != ERROR_BOUND:
                place = int(threshold.column == UPPER), threshold.row
                margin = _OUTWARD[place[0], 0] * threshold.value - reached[place]
                allowed = _DECISIVE if 0 <= margin < beyond[place] else _NARROW
                excesses.append(beyond[place] / (ranges[threshold.row] + abs(margin)) / allowed)
        return float(np.nanmax([0.0, *excesses]))

    def widened(self, rows: Rows) -> Rows:
        """The nominal model's rows, changed in place."""
        lower, upper = self._envelope.between(rows.edges)
        np.minimum(rows.columns[LOWER], lower, out=rows.columns[LOWER])
        np.maximum(rows.columns[UPPER], upper, out=rows.columns[UPPER])
        return rows

    def around(self, nominal: Proof) -> Proof:
        """With the proof of the nominal model, which goes no further than `until`."""
        proofs = [nominal, *(each.proof for each in self._proved)]
        first_to_end = min(proofs, key=lambda each: (each.reason is None, each.until))
        start = self._scenario.t_span[0]
        extremes = nominal.extremes.copy()
        if self.until > start:
            lower, upper = self._envelope.between(np.array([start, self.until]))
            extremes[LOWER] = np.minimum(extremes[LOWER], lower[:, 0])
            extremes[UPPER] = np.maximum(extremes[UPPER], upper[:, 0])
        crossings = np.min([each.crossings for each in proofs], axis=0)
        # Past the end, a case that has no proof may have crossed sooner.
        crossings[crossings > self.until] = math.inf
        blame = [self._blame(k, nominal) for k in range(len(self._thresholds.each))]
        return nominal._replace(
            crossings=crossings,
            extremes=extremes,
            reason=first_to_end.reason,
            is_lost=any(each.is_lost for each in proofs),
            blame=blame,
        )

    def _blame(self, k: int, nominal: Proof) -> dict[str, float]:
        """That of the case which goes furthest. The payload takes all that the others do not explain."""
        *_, row, column = self._thresholds.each[k]
        if column == ERROR_BOUND:
            return {}
        side = int(column == UPPER)
        worst = max(self._proved, key=lambda each: each.bounds[side, row])
        blame = worst.proof.blame[k] | {"solver": float(nominal.extremes[ERROR_BOUND, row])}
        ranges = self._scenario._doubts.parameters
        if list(ranges) == ["payload"] or "payload" not in ranges:
            blame.pop("parameters", None)
        own = float(_OUTWARD[side, 0] * nominal.extremes[column, row])
        explained = sum(blame.values()) - blame["solver"]
        left = float(worst.bounds[side, row]) - own - explained
        return blame | {
            "payload" if "payload" in ranges else "parameters": left if 0 < left < math.inf else 0.0
        }


def _moved(thresholds: Thresholds, offsets: Floats) -> Thresholds:
    """y + offset keeps to a limit if y keeps to the limit less the offset, rounded inward."""
    figures = thresholds.limits.figures.copy()
    for own, threshold in zip(figures, thresholds.each, strict=True):
        if threshold.column == ERROR_BOUND:
            own[VALUE] = math.inf  # that is for the nominal model alone
            continue
        side = int(threshold.column == UPPER)
        sign = _OUTWARD[side, 0]
        own[VALUE] = sign * sum_down(sign * threshold.value, -offsets[side, threshold.row])
        own[BASE] -= sign * offsets[side, threshold.row]
    moved = copy.copy(thresholds)
    moved.limits = thresholds.limits._replace(figures=figures)
    return moved
