"""Which cases to halve. All of this is heuristic: any cases that cover the ranges give a sound tube.

However often a case is halved, its tube holds that of the single car in its middle, under the uncertainty
that is left. So single cars say what halving can achieve. If the tube of one crosses a limit, or is lost,
no halving will prove that limit. Otherwise a limit is undecided while the tube of some case crosses it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..._arrays import Floats
from ...estimation.ranges.limits import is_confirmed
from ...estimation.ranges.row_bounds import ERROR_BOUND, UPPER
from ...simulation.scenario import Scenario
from ...simulation.simulate import Progress
from ...vehicle.model import Case
from ..limits import Threshold, Thresholds
from ..proof import Proof, is_sampled
from ..span import leaves_open
from .proved import OUTWARD, ProvedCase

MOST_HALVINGS = 64
_MOST_TO_NARROW = 24  # no more are spent on a tube whose limits are all decided
_MOST_LOOKING_BACK = 16  # cases, each of which takes about a second
_DEEPEST = 10  # halvings of one case, for each range
# A case is narrow enough once it goes no further than this share of a signal's range past single cars.
_NARROW = 0.02
_STILL = 1e-9  # in SI: a signal with no more range than this is at rest
_NEARLY = 0.9  # of the span that a single car is proved for


def halving_may_decide(proof: Proof) -> bool:
    """Whether a proof of the whole ranges leaves a limit undecided, for which they may be to blame."""
    if proof.is_lost:
        return True
    for k, threshold in enumerate(proof.thresholds.each):
        if threshold.column == ERROR_BOUND or is_confirmed(proof.thresholds.limits, k, proof.extremes):
            continue
        side, limit = _side_and_limit(threshold)
        excess = OUTWARD[side, 0] * proof.extremes[threshold.column, threshold.row] - limit
        # Blame is only rough, as the ranges also widen what the other sources add.
        blamed = math.inf if k in proof.thresholds.apart else proof.blame[k].get("parameters", 0.0)
        if 0 < excess < 2 * blamed:
            return True
    return False


def has_ranges(scenario: Scenario) -> bool:
    """Whether its tube covers ranges that could be cut."""
    prepared = scenario._prepared
    return bool(scenario._doubts.parameters and prepared.tube and not is_sampled(prepared))


class Halving:
    """Halves its `proved` cases until each limit is decided, or the budget is spent."""

    def __init__(
        self,
        scenario: Scenario,
        thresholds: Thresholds,
        proved: Sequence[ProvedCase],
        prove: Callable[[Case], ProvedCase],
    ) -> None:
        self.proved = list(proved)
        self._scenario = scenario
        self._prove = prove
        self._limits = [each for each in thresholds.each if each.column != ERROR_BOUND]
        self._halvings = 0
        self._deepest = _DEEPEST * len(scenario._doubts.parameters)
        # As far as the tubes of single cars go, and as long as all of them last.
        self._single_bounds = np.full((2, thresholds.height), -math.inf)
        self._single_until = math.inf
        watched = [corner.named("travel") for corner in scenario._model.corners] + ["body_acceleration"]
        self._watched = [list(thresholds.units).index(name) for name in watched]
        self._watched += [each.row for each in self._limits]

    def run(self, progress: Progress) -> None:
        while (k := self._next()) is not None:
            if not self.proved[k].is_probed:
                self._probe(k)
            elif self._halvings < MOST_HALVINGS:
                self._halve(k)
                progress("Halving the ranges", self._halvings / MOST_HALVINGS)
            else:
                break

    def look_back(self, prove: Callable[[Case], ProvedCase], progress: Progress) -> None:
        """Prove the cases that leave the verdict open again, with the backward pass, if they are few."""
        left_open = [k for k, each in enumerate(self.proved) if leaves_open(each.proof)]
        if len(left_open) > _MOST_LOOKING_BACK or not self._scenario._prepared.system.curves:
            return
        for done, k in enumerate(left_open, 1):
            self.proved[k] = prove(self.proved[k].case)._replace(depth=self.proved[k].depth)
            progress("Looking back over each case", done / len(left_open))

    def notes(self) -> Iterator[str]:
        """On what more halvings might have decided."""
        if self._first_lost() is not None:
            left = "the tube is still lost where no single car's was"
        elif self._is_whole and (undecided := self._undecided()):
            limits = dict.fromkeys(f"the {each.limit} of {each.signal}" for each in undecided)
            left = (
                f"no single car was found to cross {' or '.join(limits)}, nor were all proved to keep to it"
            )
        else:
            return
        names = list(self._scenario._doubts.parameters)
        budget = f"{MOST_HALVINGS} halvings"
        if self._halvings < MOST_HALVINGS:
            budget = f"{self._deepest} halvings of one case"
        yield (
            f"The budget of {budget} is spent on the range{'s' * (len(names) > 1)} of {', '.join(names)}, "
            f"and the verdict is undecided: {left}. Run narrower ranges one by one."
        )

    @property
    def _is_whole(self) -> bool:
        return not any(each.proof.reason for each in self.proved)

    def _next(self) -> int | None:
        """First a case whose tube is lost, then one that leaves a limit undecided, then one that is wide."""
        if not self._is_whole:
            k = self._first_lost()
            return k if k is not None and self.proved[k].depth < self._deepest else None
        for threshold in self._undecided():
            side, limit = _side_and_limit(threshold)
            k = self._largest([each.bounds[side, threshold.row] - limit for each in self.proved])
            if k is not None:
                return k
        # A linear car's tube is tight on any cell. That of a real one swells where it spans a kink.
        if self._halvings < _MOST_TO_NARROW and self._scenario._prepared.system.curves:
            return self._largest(self._excess_widths())
        return None

    def _first_lost(self) -> int | None:
        """The case whose proof ends first, if halving it may help. That gives no more sub-steps."""
        unfinished = [k for k, each in enumerate(self.proved) if each.proof.reason]
        if not unfinished:
            return None
        k = min(unfinished, key=lambda k: self.proved[k].proof.until)
        proof = self.proved[k].proof
        start = self._scenario.t_span[0]
        may_gain = proof.is_lost and proof.until - start < _NEARLY * (self._single_until - start)
        return k if may_gain else None

    def _undecided(self) -> list[Threshold]:
        bounds = self._bounds()
        found = []
        for threshold in self._limits:
            side, limit = _side_and_limit(threshold)
            if self._single_bounds[side, threshold.row] <= limit < bounds[side, threshold.row]:
                found.append(threshold)
        return found

    def _bounds(self) -> Floats:
        return np.max([each.bounds for each in self.proved], axis=0)

    def _excess_widths(self) -> list[float]:
        """For each case, how far it is from narrow enough, as a share of a signal's range."""
        ranges = self._bounds().sum(0) + _STILL
        shares = [(each.bounds - self._single_bounds) / ranges for each in self.proved]
        return [float(each[:, self._watched].max()) - _NARROW for each in shares]

    def _largest(self, excesses: Sequence[float]) -> int | None:
        """The case with the largest excess above 0, of those that may still be halved."""
        wide = [k for k, each in enumerate(self.proved) if excesses[k] > 0 and each.depth < self._deepest]
        return max(wide, key=excesses.__getitem__, default=None)

    def _probe(self, k: int) -> None:
        """Prove the single car in its middle, which may show that there is no need to halve it."""
        single = self._prove(self._scenario._model.middle(self.proved[k].case.covered))
        if single.proof.reason:
            self._single_until = min(self._single_until, single.proof.until)
        else:
            self._single_bounds = np.maximum(self._single_bounds, single.bounds)
        self.proved[k] = self.proved[k]._replace(is_probed=True)

    def _halve(self, k: int) -> None:
        whole = self.proved[k]
        halves = self._scenario._model.halves(whole.case.covered)
        proved = [self._prove(half)._replace(depth=whole.depth + 1) for half in halves]
        self.proved[k : k + 1] = proved or [whole._replace(depth=self._deepest)]
        self._halvings += 1


def _side_and_limit(threshold: Threshold) -> tuple[int, float]:
    """A `min` or `max` in the terms of a case's bounds: its side, and its value counted outward."""
    side = int(threshold.column == UPPER)
    return side, OUTWARD[side, 0] * threshold.value
