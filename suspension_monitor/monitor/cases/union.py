"""The tube of a car whose ranges are cut into cases: the union of their tubes.

The cases cover the ranges, and each tube holds every motion of its case. So at any instant up to the first
end of a proof, every admissible motion lies in the union, and crosses no limit before some case does.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...estimation.ranges.row_bounds import ERROR_BOUND, LOWER, UPPER, Rows
from ...simulation.scenario import Scenario
from ...simulation.simulate import Progress
from ...vehicle.model import Case
from ..limits import Thresholds
from ..proof import Proof
from .envelope import Envelope
from .halving import Halving
from .mesh import SharedMesh
from .proved import OUTWARD, prove_case


class TubeOfCases:
    """It holds from the scenario's start `until` the given end, or until a case has no proof."""

    def __init__(
        self,
        scenario: Scenario,
        cases: Sequence[Case],
        thresholds: Thresholds,
        end: float,
        progress: Progress,
    ) -> None:
        self._scenario = scenario
        self._thresholds = thresholds
        self.mesh = SharedMesh.until(scenario, end)
        prove = partial(prove_case, scenario, thresholds, self.mesh)
        proved = []
        for case in cases:
            proved.append(prove(case))
            progress("Proving each case", len(proved) / len(cases))
        halving = Halving(scenario, thresholds, proved, prove)
        halving.run(progress)
        halving.look_back(partial(prove, may_look_back=True), progress)
        self._proved = halving.proved
        self.notes = list(halving.notes())
        self.until = min(each.proof.until for each in self._proved)
        self._envelope = Envelope(self.mesh.grid, len(thresholds.units))
        for each in self._proved:
            self._envelope.join(each.envelope, each.offsets[:, : len(thresholds.units)])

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
            apart = np.max([each.bounds[:, len(lower) :] for each in self._proved], axis=0)
            extremes[LOWER] = np.minimum(extremes[LOWER], np.append(lower, -apart[0]))
            extremes[UPPER] = np.maximum(extremes[UPPER], np.append(upper, apart[1]))
        crossings = np.min([each.crossings for each in proofs], axis=0)
        # Past the end, a case that has no proof may have crossed sooner.
        crossings[crossings > self.until] = math.inf
        blame = [self._blame(k, nominal) for k in range(len(self._thresholds.each))]
        risks = [each.risk for each in proofs if each.risk]
        return nominal._replace(
            crossings=crossings,
            extremes=extremes,
            reason=first_to_end.reason and self._named(first_to_end.reason),
            is_lost=any(each.is_lost for each in proofs),
            blame=blame,
            risk=max(risks, key=lambda each: each.chance, default=None),
        )

    def _named(self, reason: str) -> str:
        """A case knows a payload only as one of its parameters."""
        names = " or ".join(self._scenario._doubts.parameters)
        return reason.replace("uncertainty in parameters", f"uncertainty in {names}")

    def _blame(self, k: int, nominal: Proof) -> dict[str, float]:
        """That of the case which goes furthest. The ranges take all that the others do not explain."""
        *_, row, column = self._thresholds.each[k]
        if column == ERROR_BOUND or k in self._thresholds.apart:
            return {}
        side = int(column == UPPER)
        worst = max(self._proved, key=lambda each: each.bounds[side, row])
        blame = worst.proof.blame[k] | {"solver": float(nominal.extremes[ERROR_BOUND, row])}
        ranges = self._scenario._doubts.parameters
        if list(ranges) == ["payload"] or "payload" not in ranges:
            blame.pop("parameters", None)
        own = float(OUTWARD[side, 0] * nominal.extremes[column, row])
        explained = sum(blame.values()) - blame["solver"]
        left = float(worst.bounds[side, row]) - own - explained
        return blame | {
            "payload" if "payload" in ranges else "parameters": left if 0 < left < math.inf else 0.0
        }
