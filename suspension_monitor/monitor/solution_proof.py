"""The proof behind a result: by one tube or by cases, and with any weighted acceleration."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..estimation.arithmetic.choice import begin_job, paced
from ..estimation.error.dense_output import Interpolant
from ..estimation.error.spline import Samples
from ..estimation.pipeline.enclosure import Problem
from ..estimation.ranges.row_bounds import Rows
from ..simulation.scenario import Scenario
from ..simulation.simulate import Progress
from ..vehicle.iso2631 import WEIGHTED
from .cases.halving import halving_may_decide, has_ranges
from .cases.union import TubeOfCases
from .limits import Thresholds
from .proof import Proof, is_sampled
from .span import prove
from .trace import Recorder, Trace
from .weighted import has_weighted, joined, split, with_weighted

Stream = Callable[[Trace], None]
_WEIGHTED_ROWS = 2000  # at least, so that the trace shows that signal's swings


class Solved(NamedTuple):
    samples: Samples | None
    method: str = "tight"
    interpolant: Interpolant | None = None


def prove_solution(
    scenario: Scenario, solved: Solved, progress: Progress | None, stream: Stream | None
) -> tuple[Recorder, Proof, list[str]]:
    """The rows and the proof as far as the samples go, and notes on any cases."""
    start, end = scenario.t_span
    until = end if solved.samples is None else min(end, solved.samples.t[-1])
    if not has_weighted(scenario):
        return _prove(scenario, solved, until, progress, stream)
    car, weighted = split(scenario)
    begin_job(weighted._prepared.rate * (end - start))
    recorder, of_weighted, notes = _prove(weighted, Solved(None), until, progress, None)
    trace = recorder.finish() if recorder.until > start else None
    recorder, of_car, more = _prove(
        car, solved, until, progress, stream, partial(with_weighted, weighted=trace)
    )
    return recorder, joined(Thresholds(scenario, over_span=True), of_car, of_weighted), [*more, *notes]


def _prove(
    scenario: Scenario,
    solved: Solved,
    until: float,
    progress: Progress | None,
    stream: Stream | None,
    add_weighted: Callable[[Rows], Rows] | None = None,
) -> tuple[Recorder, Proof, list[str]]:
    prepared = scenario._prepared
    start, end = scenario.t_span
    thresholds = Thresholds(scenario, over_span=True)
    names = (*prepared.system.names, WEIGHTED) if add_weighted else prepared.system.names

    def record(streamed: Stream | None, cases: TubeOfCases | None) -> tuple[Recorder, Proof]:
        recorder = Recorder(names, start, end, streamed)
        show = paced(progress)

        def keep(rows: Rows) -> None:
            rows = cases.widened(rows) if cases else rows
            recorder.add(add_weighted(rows) if add_weighted else rows)

        def note(stage: str, t: float) -> None:
            show(stage, (t - start) / (end - start))

        own = prepared._replace(tube=None) if cases else prepared
        problem = Problem.over(own, scenario._start, start, cases.until if cases else until, *solved)
        if add_weighted and not own.tube and solved.method == "tight":
            problem = problem._replace(
                edges=np.union1d(problem.edges, np.linspace(start, problem.edges[-1], _WEIGHTED_ROWS + 1))
            )
        if cases is None:
            return recorder, prove(problem, thresholds, keep, note)
        return recorder, cases.around(prove(cases.mesh.cut(problem), thresholds, keep, note))

    cases = () if is_sampled(prepared) else scenario._cases
    if not cases and has_ranges(scenario):
        # Rows cannot be taken back, so none are streamed until this tube is known to stand.
        recorder, proof = record(None, None)
        if halving_may_decide(proof):
            cases = scenario._model.halves(scenario._doubts)
        if not cases and not stream:
            return recorder, proof, []
    tube = TubeOfCases(scenario, cases, thresholds, until, paced(progress)) if cases else None
    return *record(stream, tube), tube.notes if tube else []
