"""The proof of a whole span, as for `run` and `audit`."""

from __future__ import annotations

from collections.abc import Callable

from ..estimation.flow.stops import NoProof
from ..estimation.pipeline.answer import GOOD, REPORT_AT, REPORT_END, good_rows
from ..estimation.pipeline.enclosure import Problem, stretches
from ..estimation.pipeline.stages import REDUCE, WIDEN
from ..estimation.ranges.row_bounds import Rows
from .divergence import diagnosed
from .limits import Thresholds
from .proof import Proof, is_sampled


def prove(problem: Problem, thresholds: Thresholds, keep: Callable[[Rows], None]) -> Proof:
    """Prove as much of the span as possible. `keep` is handed the rows, from left to right."""
    prover = problem.prover(thresholds.limits)
    plan = problem.prepared.tube
    answer = prover.task.answer
    room = prover.task.shelf.room
    is_estimate = is_sampled(problem.prepared)
    reason = None
    try:
        for _ in stretches(problem, prover, WIDEN | REDUCE):
            if answer[GOOD] and not is_estimate:
                report = room[int(answer[REPORT_AT]) : int(answer[REPORT_END])].copy()
                keep(good_rows(report, len(thresholds.units)))
    except NoProof as cause:
        reason = str(cause)
    proof = Proof.of(answer, thresholds, plan.sources if plan else (), reason)
    if problem.method == "tight":  # the bound of `eigen` is known to be far above the error
        proof = diagnosed(proof, problem.prepared, prover.task)
    return proof.as_estimate(float(problem.edges[0])) if is_estimate else proof
