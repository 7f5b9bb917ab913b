"""The proof of a whole span, as for `run` and `audit`."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import nullcontext

from .._arrays import Floats
from ..estimation.arithmetic.choice import compiled
from ..estimation.flow.stops import NoProof
from ..estimation.pipeline.answer import GOOD, REPORT_AT, REPORT_END, answer_in, good_rows
from ..estimation.pipeline.enclosure import Enclosure, Problem, stretches
from ..estimation.pipeline.stages import REDUCE, WIDEN
from ..estimation.ranges.limits import is_confirmed
from ..estimation.ranges.row_bounds import ERROR_BOUND, Rows
from .divergence import diagnosed
from .limits import Thresholds
from .proof import Legend, Proof, is_sampled
from .windows import Windows


def prove(
    problem: Problem,
    thresholds: Thresholds,
    keep: Callable[[Rows], None],
    note: Callable[[str, float], None] | None = None,
    offsets: Floats | None = None,
) -> Proof:
    """Prove as much of the span as possible. `keep` is handed the rows, and `note` the stage and its time.

    A tube with curves is proved again with the backward pass where it leaves something open. Without a `min`
    or a `max` the tube itself is the answer, so it takes that pass at once.
    """

    def one_pass(window: int, take: Callable[[Rows], None]) -> Proof:
        def noted(rows: Rows) -> None:
            take(rows)
            if note:
                note("Proving with a backward pass" if window else "Proving", rows.edges[-1])

        # As plain Python, even a small backward pass takes longer than its compiling does.
        with compiled() if window else nullcontext():
            return prove_once(
                problem._replace(prepared=prepared._replace(window=window)), thresholds, noted, offsets
            )

    prepared = problem.prepared
    work = prepared.rate * float(problem.edges[-1] - problem.edges[0])
    # The backward pass narrows only the worst case, which beside a noise is the smaller part.
    window = (
        prepared.tube.window(work) if prepared.tube and not (is_sampled(prepared) or prepared.noise) else 0
    )
    if not window or all(each.column == ERROR_BOUND for each in thresholds.each):
        return one_pass(window, keep)
    rows: list[Rows] = []
    proof = one_pass(0, rows.append)
    if leaves_open(proof):
        second_rows: list[Rows] = []
        second = one_pass(window, second_rows.append)
        if second.until >= proof.until:
            proof = second
            rows = second_rows
    for each in rows:
        keep(each)
    return proof


def leaves_open(proof: Proof) -> bool:
    """Whether it is lost, or a `min` or `max` is undecided."""
    thresholds = proof.thresholds
    if proof.reason is not None:
        return proof.is_lost
    return any(
        proof.crossings[2 * k] < math.inf and not is_confirmed(thresholds.limits, k, proof.extremes)
        for k, each in enumerate(thresholds.each)
        if each.column != ERROR_BOUND
    )


def prove_once(
    problem: Problem, thresholds: Thresholds, keep: Callable[[Rows], None], offsets: Floats | None = None
) -> Proof:
    """One pass over the span, as the problem is prepared. `offsets` are for `Windows`."""
    windows = Windows(thresholds, offsets) if thresholds.apart else None
    problem = windows.cut(problem) if windows else problem
    prover = problem.prover(thresholds.in_kernel if windows else thresholds.limits)
    answer = prover.task.answer
    arena = prover.task.catalog.arena
    is_estimate = is_sampled(problem.prepared)
    reason = None
    try:
        for _ in stretches(problem, prover, WIDEN | REDUCE):
            if not answer[GOOD]:
                continue
            report = arena[int(answer[REPORT_AT]) : int(answer[REPORT_END])].copy()
            rows = good_rows(report, len(thresholds.units))
            if windows:
                windows.look(rows, Enclosure.on(prover.task.catalog), answer_in(answer, prover.limits).bases)
            if not is_estimate:
                keep(rows)
    except NoProof as cause:
        reason = str(cause)
    proof = Proof.of(answer, Legend.of(problem.prepared, thresholds), reason)
    proof = windows.into(proof) if windows else proof
    if problem.method == "tight":  # the bound of `eigen` is known to be far above the error
        proof = diagnosed(proof, problem.prepared, prover.task)
    return proof.as_estimate(float(problem.edges[0])) if is_estimate else proof
