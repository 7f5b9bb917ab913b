"""Finding, for each solver, the coarsest setting that is proved to meet the limits on the error.

The error is not monotone in the step: a step that divides a signal's period can beat a shorter one. So
nothing is bisected or interpolated. A ladder of round settings is climbed down from its coarse end, and
each rung is simulated and proved until one holds. Work grows geometrically on the way, so all the rungs
above together cost only a few times the last.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from .._errors import InputError, suggest
from ..monitor.findings import LimitCheck
from ..monitor.result import evaluate, require_scenario
from ..monitor.slips.notes import slip_notes
from ..monitor.status import Status
from ..simulation.scenario import Scenario
from ..simulation.settings import ADAPTIVE_METHODS, FIXED_STEP_METHODS, MAX_STEPS, Solver
from ..simulation.simulate import Effort, Progress, simulate
from .plan import whole_number

SOLVERS = (*ADAPTIVE_METHODS, *FIXED_STEP_METHODS)
DEFAULT_MAX_STEPS = 200_000
_STEP_RUNGS = ("8", "6", "5", "4", "3", "2.5", "2", "1.5", "1")
_TOLERANCES = (0.1, *(float(f"{rung}e{power}") for power in range(-2, -14, -1) for rung in (3, 1)))
_ATOL_PER_RTOL = 1e-3  # as in scipy's defaults


@dataclass(frozen=True)
class Trial:
    """One setting, simulated and proved."""

    solver: Solver
    steps: int
    evaluations: int  # of the model
    seconds: float  # of processor time that the simulation took
    limits: tuple[LimitCheck, ...]  # those on the error
    status: Status  # what `run` gives with this solver, physical limits included
    summary: str

    @property
    def meets(self) -> bool:
        return all(limit.status in (Status.OK, Status.WARNING) for limit in self.limits)

    @property
    def usage(self) -> float:
        """The largest error bound as a share of its limit. Infinite without a proof of the whole span."""
        return max(limit.worst / limit.threshold for limit in self.limits)

    @property
    def toml(self) -> str:
        """The [solver] table that reproduces this proof."""
        settings = self.solver.model_dump(exclude_none=True, exclude={"method"})
        lines = [f"{key} = {value!r}" for key, value in settings.items()]
        return "\n".join(["[solver]", f'method = "{self.solver.method}"', *lines])

    @property
    def _setting(self) -> str:
        return ", ".join(self.toml.splitlines()[2:])


@dataclass(frozen=True)
class Search:
    """One solver's trials, from coarse to fine."""

    trials: tuple[Trial, ...]
    reason: str | None  # why none meets the limits

    @property
    def found(self) -> Trial | None:
        return self.trials[-1] if self.reason is None else None


@dataclass(frozen=True, repr=False)
class TuneResult:
    scenario: Scenario
    solvers: dict[str, Search]

    _report_kind: ClassVar[str] = "tune"

    @property
    def best(self) -> Trial | None:
        """Of the settings found, the one with the fewest evaluations of the model."""
        found = [search.found for search in self.solvers.values() if search.found]
        return min(found, key=lambda trial: (trial.evaluations, trial.usage), default=None)

    @property
    def status(self) -> Status:
        """About the limits on the error alone."""
        if self.best:
            return Status.OK
        bounded = any(math.isfinite(t.usage) for search in self.solvers.values() for t in search.trials)
        return Status.CRITICAL if bounded else Status.UNKNOWN

    @property
    def summary(self) -> str:
        """The verdict in a sentence."""
        if best := self.best:
            setting = f"{best.solver.method} with {best._setting}"
            return f"ok: proved to meet every max_error, with the fewest evaluations, by {setting}."
        if self.status == Status.UNKNOWN:
            return "unknown: the error has no bound over the whole span with any setting that was tried."
        return "critical: the search found no setting that is proved to meet every max_error."

    @property
    def notes(self) -> list[str]:
        """The scenario's figures that can hardly be meant."""
        return slip_notes([self.scenario])

    def __repr__(self) -> str:
        return f"<TuneResult {self.summary}>"


def tune(
    scenario: Scenario,
    solvers: Sequence[str] = SOLVERS,
    *,
    max_steps: int = DEFAULT_MAX_STEPS,
    progress: Progress | None = None,
) -> TuneResult:
    """For each solver, the coarsest round step or tolerance that is proved to meet every `max_error`.

    Args:
        scenario: With at least one `max_error` among its limits.
        solvers: The methods to try.
        max_steps: A solver is given up once it needs more steps than this.
        progress: Is called with a text, and the share that is done.

    Example:
        >>> tuned = sm.tune(sm.load_scenario("speed-bump"), ["rk4"])
        >>> sm.write_report(tuned, "solvers.html")
    """
    if not any(limit.max_error for limit in require_scenario(scenario).limits):
        raise InputError("there is no max_error to meet. Add one, such as max_error = 1e-4.", "limits")
    names = list(dict.fromkeys([solvers] if isinstance(solvers, str) else solvers))
    for name in names or [""]:
        if name not in SOLVERS:
            raise InputError(f"{repr(name)[:40]} is not known. {suggest(str(name), SOLVERS)}", "solver")
    max_steps, searches = whole_number(max_steps, "max_steps", 1, MAX_STEPS), {}
    for index, name in enumerate(names):

        def show(*_: object, stage: str = f"Tuning {name}", done: float = index / len(names)) -> None:
            if progress:
                progress(stage, done)

        searches[name] = _search(scenario, name, max_steps, show)
    return TuneResult(scenario, searches)


def _search(scenario: Scenario, method: str, max_steps: int, show: Progress) -> Search:
    # Uncertainty costs time and leaves the error as it is, so only a setting that holds is proved with it.
    nominal = scenario.replace(uncertainty={}) if scenario.uncertainty else scenario
    trials: list[Trial] = []
    for solver in _ladder(scenario, method, max_steps):
        trial = _try(nominal, solver, max_steps, show)
        if trial is None:
            break
        if trial.meets and nominal is not scenario:
            trial = _try(scenario, solver, max_steps, show) or trial
            if trial.status == Status.UNKNOWN:
                return Search((*trials, trial), trial.summary.removeprefix("unknown: "))
        trials.append(trial)
        if trial.meets:
            return Search(tuple(trials), None)
    else:
        if method in ADAPTIVE_METHODS:
            return Search(tuple(trials), _why(trials, f"No tolerance down to {_TOLERANCES[-1]:g} is enough."))
    return Search(tuple(trials), _why(trials, f"No setting tried within {max_steps:,} steps is enough."))


def _why(trials: Sequence[Trial], end: str) -> str:
    if trials and not any(math.isfinite(trial.usage) for trial in trials):
        return f"{end} The finest gave {trials[-1].summary}"
    return end


def _ladder(scenario: Scenario, method: str, max_steps: int) -> Iterator[Solver]:
    given, (start, end) = scenario.solver, scenario.t_span
    if method in ADAPTIVE_METHODS:
        ratio = given.atol / given.rtol if given.atol and given.rtol else _ATOL_PER_RTOL
        for rtol in _TOLERANCES:
            atol = float(f"{ratio * rtol:.2g}")
            yield given.replace(method=method, step=None, rtol=rtol, atol=atol)
        return
    shortest = max((end - start) / max_steps, 4 * math.ulp(max(-start, end)))
    for power in range(math.ceil(math.log10(end - start)), math.floor(math.log10(shortest)) - 1, -1):
        for rung in _STEP_RUNGS:
            if shortest <= (step := float(f"{rung}e{power}")) <= end - start:
                yield given.replace(method=method, step=step, rtol=None, atol=None, max_step=None)


def _try(scenario: Scenario, solver: Solver, max_steps: int, show: Progress) -> Trial | None:
    """None if the solver needs too many steps."""
    scenario, effort = scenario.replace(solver=solver), Effort(max_steps)
    began = time.thread_time()
    solved = simulate(scenario, show, effort=effort)
    seconds, steps = time.thread_time() - began, len(solved[0].t) - 1
    if effort.exhausted or steps > max_steps:
        return None
    # A failed solve is repeated by `evaluate`, so that its verdict is word for word that of `run`.
    result = evaluate(scenario, None if solved[1] else solved[0], "tight", show)
    limits = [check for check in result.limits if check.limit == "max_error"]
    if result.reason:
        limits = [replace(check, worst=math.inf, margin=-math.inf) for check in limits]
    return Trial(solver, steps, effort.evaluations, seconds, tuple(limits), result.status, result.summary)
