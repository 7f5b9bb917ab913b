"""`run` and `audit`, and the result they give."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats
from .._errors import InputError, suggest
from ..estimation.arithmetic.choice import begin_job, paced
from ..estimation.error.dense_output import Interpolant
from ..estimation.error.spline import Samples
from ..estimation.pipeline.enclosure import METHODS
from ..estimation.pipeline.solution_curve import InterpolatingSolution
from ..estimation.ranges.row_bounds import ERROR_BOUND, LOWER, UPPER, VALUE, Rows
from ..simulation.samples import checked_samples
from ..simulation.scenario import Scenario
from ..simulation.simulate import Progress, simulate
from .diagnosis import Evidence, diagnose
from .findings import Findings, LimitCheck
from .proof import Proof
from .ride import Ride, RideRecord
from .ride_wording import lift_off_sentence, table_notes
from .slips.notes import slip_notes
from .solution_proof import Solved, prove_solution
from .status import Status
from .trace import Recorder, Trace
from .unlimited_error import unlimited_error_clause
from .weighted import has_weighted, with_weighted
from .wording import sentence_of


class Result(Findings):
    """A numerical solution (`t`, and `x` with one row per time) and all that is proved about it."""

    def __init__(
        self,
        scenario: Scenario,
        method: str,
        samples: Samples,
        proof: Proof,
        recorder: Recorder,
        interpolant: Interpolant | None = None,
        clock: int = 1,
    ) -> None:
        super().__init__(proof, clock=clock)
        self.scenario, self.method = scenario, method
        self.t: Floats = samples.t
        self.x: Floats = samples.x
        self.proved_until: float = proof.until
        self.curve = "dense_output" if interpolant else "spline"  # what the error bounds are about
        self._recorder, self._interpolant = recorder, interpolant
        self._names_curve = False  # in the summary, where the caller may have another curve in mind
        self._is_audit = False  # whether the samples came from elsewhere, and so may be of another model
        self._remarks: list[str] = []
        self._stated = scenario  # as the user wrote it: a drive's own has its commands for inputs
        self._afterword = ""  # ends the summary: what a search for a witness found

    @property
    def summary(self) -> str:
        """The verdict in a sentence. For a result of `solve_ivp`, it names the curve that it is about."""
        verdict = self._sentence(self.curve if self._names_curve else None)
        limits = self.scenario.limits
        is_unlimited = self._is_audit and not any(limit.max_error for limit in limits)
        if is_unlimited and self.status in (Status.OK, Status.WARNING):
            clause = unlimited_error_clause(
                {name: self.signals[name] for name in self.scenario._model.states}
            )
            verdict = f"{verdict.removesuffix('.')}{';' if limits else ', so'} {clause}."
        return f"{verdict} {self._afterword}".rstrip()

    @cached_property
    def trace(self) -> Trace:
        """The bounds along the span. For a very long run, rows are merged; their peaks are kept."""
        return self._recorder.finish()

    @cached_property
    def solution(self) -> InterpolatingSolution:
        """The interpolating solution, with its residual and forward error."""
        span = self.scenario.t_span[0], min(self.scenario.t_span[1], self.t[-1])
        kind = _UnprovedSolution if self._proof.estimate else InterpolatingSolution
        return kind(
            self.scenario._prepared, self.scenario._start, span, Samples(self.t, self.x), self._interpolant
        )

    @property
    def ride(self) -> Ride | None:
        """Comfort, road holding and travel, as estimates. None for a model that is no car."""
        return self._record.ride if self.scenario._model.corners else None

    @cached_property
    def _record(self) -> RideRecord:
        return RideRecord(self.scenario, self.solution, float(self.t[-1]))

    def _check(self, k: int) -> LimitCheck:
        check = super()._check(k)
        is_no_load = (check.limit, check.threshold, check.during) == ("min", 0, None)
        if not is_no_load or check.status != Status.CRITICAL or check.time is None or self.risk:
            return check
        for place, corner in enumerate(self.scenario._model.corners):
            if corner.parts.lift_off and check.signal == corner.named("tyre_load"):
                sentence = lift_off_sentence(self._record.corners[place], check.time)
                return replace(
                    check, message=sentence + check.message.removeprefix(sentence_of(check.message))
                )
        return check

    @cached_property
    def notes(self) -> list[str]:
        """Figures that can hardly be meant, then help in reading the bounds. No part of the proof."""
        samples, has_interpolant = Samples(self.t, self.x), self._interpolant is not None
        evidence = Evidence(
            self.scenario,
            samples,
            self._proof,
            lambda: self.trace,
            self._is_audit,
            has_interpolant,
            self._clock,
        )
        tables = [each.damper for each in self.scenario._model.corners if each.damper]
        may_be_past = any(each.is_extended or "its table" in (self.reason or "") for each in tables)
        of_tables = table_notes(self._record) if may_be_past else ()
        return [*slip_notes([self._stated]), *self._remarks, *of_tables, *diagnose(evidence)]


class _UnprovedSolution(InterpolatingSolution):
    def forward_error(self, t: ArrayLike) -> tuple[Floats, Floats]:
        """Infinite, as the model has a sampled function."""
        radius = np.full_like(self(t), math.inf)
        return -radius, radius


def run(scenario: Scenario, *, method: str = "tight") -> Result:
    """Simulate the scenario, bound the error, and check the limits.

    Args:
        scenario: The model, its inputs, the solver and the limits.
        method: "tight", or "eigen" for the bound from A's eigenvectors, which is wider.

    Returns:
        The samples, the bounds in each signal's SI unit, and the status.

    Example:
        >>> print(sm.run(sm.load_scenario("speed-bump")).status)
        ok
    """
    return evaluate(scenario, None, method)


def audit(scenario: Scenario, t: ArrayLike, x: ArrayLike, *, method: str = "tight") -> Result:
    """Bound the error of a solution from elsewhere, and check the limits.

    Args:
        scenario: The model and the inputs that were solved.
        t: Increasing times in s, over the scenario's span.
        x: The states in SI units, with a row for each time.
        method: As for `run`.

    Returns:
        The same as `run`, for the spline through these samples.

    Example:
        >>> decay = sm.Scenario(t_span=(0, 1), x0=[1], model=sm.LinearModel(A=[[-1]]))
        >>> result = sm.audit(decay, [0, 0.5, 1], [[1], [0.5], [0.25]])  # two steps of Euler's method
        >>> round(result.signals["x1"].max_error_bound_at_samples, 3)
        0.118
    """
    return evaluate(scenario, checked_samples(require_scenario(scenario), t, x), method)


def require_scenario(given: object) -> Scenario:
    if not isinstance(given, Scenario):
        raise InputError(
            f"expected a Scenario, got {repr(given)[:60]}. Read a file with load_scenario(path)."
        )
    return given


def evaluate(
    scenario: Scenario,
    samples: Samples | None,
    method: str = "tight",
    progress: Progress | None = None,
    stream: Callable[[Trace], None] | None = None,
    failure: str | None = None,
    interpolant: Interpolant | None = None,
    clock: int = 1,
) -> Result:
    """`audit` of checked samples, or `run` without any. `stream` is handed the trace as it is proved.

    `failure` says why given samples stop short. An `interpolant` joins them in place of the spline.
    `clock` is -1 if the scenario and the samples are those of a backward solve, over -t.
    """
    if method not in METHODS:
        raise InputError(f"{method!r} is not known. {suggest(str(method), METHODS)}", "method")
    prepared, (start, end), is_audit = (
        require_scenario(scenario)._prepared,
        scenario.t_span,
        samples is not None,
    )
    assert clock > 0 or not any(each.during for each in scenario.limits), "a window would count over -t"
    begin_job(prepared.rate * (end - start))
    if samples is None:
        samples, failure = simulate(scenario, paced(progress))
    if samples.t[-1] < end and not failure:
        failure = "the numerical solution ends there"
    recorder, proof, remarks = prove_solution(
        scenario, Solved(samples, method, interpolant), progress, stream
    )
    if failure and proof.estimate:
        partial = proof.estimate._replace(reason=failure)
        proof = proof._replace(reason=f"{proof.reason}; also, {failure}", estimate=partial)
    elif failure:
        proof = proof._replace(reason=failure)
    if recorder.until < end:
        rows = _unproved(scenario, samples, recorder.until)
        recorder.add(with_weighted(rows, None) if has_weighted(scenario) else rows)
    result = Result(scenario, method, samples, proof, recorder, interpolant, clock)
    result._is_audit = is_audit
    result._remarks += remarks
    if stream:
        result.trace = recorder.finish()
    return result


def _unproved(scenario: Scenario, samples: Samples, start: float) -> Rows:
    """A row with infinite bounds for each remaining solver step."""
    system, end = scenario._prepared.system, scenario.t_span[1]
    later = (samples.t > start) & (samples.t <= end)
    t, x = samples.t[later], samples.x[later]
    edges = np.unique(np.concatenate([[start], t, [end]]))
    columns = np.zeros((UPPER + 1, len(system.names), len(edges) - 1))
    columns[VALUE], columns[ERROR_BOUND], columns[LOWER], columns[UPPER] = (
        math.nan,
        math.inf,
        -math.inf,
        math.inf,
    )
    columns[VALUE, :, : len(t)] = system.rows_at(t, np.nextafter(t, -math.inf), x).T
    columns[VALUE, : system.size, : len(t)] = x.T
    return Rows(edges, columns, np.ones(len(edges) - 1, np.bool_))
