"""Running a scenario over a grid or a random sample of its values."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Generator, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar

from .._errors import InputError, suggest
from .._readings import Reading
from ..estimation.pipeline.enclosure import METHODS
from ..monitor.result import require_scenario
from ..monitor.status import Status
from ..simulation.scenario import Scenario
from ..simulation.simulate import Progress
from .cases import WORST_FIRST, Case, Cases
from .fingerprint import fingerprint, release
from .folder import resumed
from .job import Job, Outcome
from .plan import Plan, make_plan, whole_number
from .pool import cores, run_locally
from .readings import sweep_readings
from .slips import sweep_slips
from .template import Template

MAX_JOBS = 256
_FEW_CASES = 8  # for no more than these, the workers find out whether compiling pays


@dataclass(frozen=True, repr=False)
class SweepResult:
    scenario: Scenario
    method: str
    cases: Sequence[Case]
    counts: dict[Status, int]  # of cases, the worst status first
    worst: Case  # of those with the worst status, the one that goes furthest towards or past a limit
    resumed: int  # how many cases were read from the folder, and not run
    _plan: Plan
    _inputs: tuple[Path, ...]
    _worst_scenario: Scenario | None  # for the report to draw
    _readings: tuple[Reading, ...] = ()
    releases: dict[str, int] = field(default_factory=dict)  # how many cases each release proved
    _slips: Sequence[str] = ()

    _report_kind: ClassVar[str] = "sweep"

    @property
    def status(self) -> Status:
        return self.worst.status

    @property
    def summary(self) -> str:
        """The verdict in a sentence."""
        total, count = len(self.cases), self.counts[self.status]
        every = "the one case" if total == 1 else f"all {total:,} cases"
        some, unknown = f"{count:,} of {total:,} cases", self.counts[Status.UNKNOWN]
        if self.status == Status.OK:
            if not self.worst.limits:
                return f"ok: the error is bounded in {every}; no limits were set."
            return f"ok: proved within every limit, with margin, in {every}."
        if self.status == Status.WARNING:
            return f"warning: proved within every limit in {every}, but with little margin in {count:,}."
        if self.status == Status.UNKNOWN:
            return f"unknown: the proof is missing for {some}."
        rest = f", and there is no proof for {unknown:,} more" if unknown else ""
        return f"critical: the bounds cross a limit in {some}{rest}."

    @property
    def notes(self) -> list[str]:
        """Figures that can hardly be meant, and which cases were proved by another release."""
        running, total = release(), len(self.cases)
        return list(self._slips) + [
            f"Release {other} proved {count:,} of {total:,} case{'' if total == 1 else 's'}; this is "
            f"{running}. To prove {'it' if count == 1 else 'them'} again, add --reprove "
            "(reprove=True in Python)."
            for other, count in self.releases.items()
            if other != running
        ]

    def __repr__(self) -> str:
        return f"<SweepResult {' '.join([self.summary, *self.notes])}>"


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Any],
    *,
    samples: int | None = None,
    seed: int | None = None,
    folder: str | os.PathLike[str] | None = None,
    restart: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    method: str = "tight",
    progress: Progress | None = None,
    reprove: bool = False,
) -> SweepResult:
    """Run the scenario for every combination of some values, or for random ones.

    Args:
        scenario: What all cases share.
        vary: For keys such as "inputs.road.speed", a list of values in SI units, or a text: "10,20,40",
            "10:5:30" or "10..30".
        samples, seed: So many random cases in place of all combinations, and what decides them.
        folder: Where each case is saved as it finishes, so that the same call resumes.
        restart: Discard what is saved.
        jobs: The number of processes. Default: one for each core.
        scheduler: The address of a Dask scheduler, to run the cases there.
        method: As for `run`.
        progress: Is called with a text, and the share that is done.
        reprove: Run again the saved cases that another release proved.

    Example:
        >>> print(sm.sweep(sm.load_scenario("speed-bump"), {"inputs.damping": [1500, 2000]}, jobs=1).status)
        ok
    """
    require_scenario(scenario)
    _check_options(method, jobs, scheduler)
    plan = make_plan(vary, samples, seed)
    template, cases = Template(scenario, plan), Cases(plan.count)
    with ExitStack() as stack:
        root = Path(stack.enter_context(TemporaryDirectory(prefix="sweep-")) if template.sources else "")
        template.copy_files(root)
        job, save = Job(template, plan, method, root), None
        valid, readings = job.first_valid(), sweep_readings(scenario, plan)
        slips = sweep_slips(job, valid)
        if folder is not None:
            save = stack.enter_context(resumed(Path(folder), fingerprint(job), plan, cases, restart, reprove))
        missing, running = cases._missing(), release()
        saved = plan.count - len(missing)
        if missing:
            if len(missing) > _FEW_CASES:
                job.compile_kernels(valid)
            outcomes = stack.enter_context(closing(_run(job, missing, jobs, scheduler)))
            for done, (case, settled) in enumerate(outcomes, saved + 1):
                case = replace(case, release=running)
                if save and settled:
                    save(case)
                cases._add(case)
                if progress:
                    progress(f"{done:,} of {plan.count:,} cases", done / plan.count)
        counts, worst = dict.fromkeys(WORST_FIRST, 0), cases[0]
        releases = Counter[str]()
        for case in cases:
            releases[case.release] += 1
            counts[case.status] += 1
            worst = max(worst, case, key=lambda case: case._severity)
        again = None
        with suppress(InputError):  # this release may refuse a case that another saved
            again = template.build(worst.values, root) if worst.limits else None
    files, proved = template.input_files, dict(releases)
    return SweepResult(
        scenario, method, cases, counts, worst, saved, plan, files, again, readings, proved, slips
    )


def _check_options(method: str, jobs: int | None, scheduler: str | None) -> None:
    if method not in METHODS:
        raise InputError(f"{method!r} is not known. {suggest(str(method), METHODS)}", "method")
    if jobs is not None:
        whole_number(jobs, "jobs", 1, MAX_JOBS)
    if scheduler is None:
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError("expected an address such as tcp://127.0.0.1:8786.", "scheduler")
    if jobs is not None:
        raise InputError("a cluster has its own workers. Give a scheduler or jobs, not both.", "jobs")
    if not find_spec("distributed"):
        problem = "needs the extra 'dask'. In the project's folder, run: pip install \".[dask]\""
        raise InputError(problem, "scheduler")


def _run(
    job: Job, numbers: Sequence[int], jobs: int | None, scheduler: str | None
) -> Generator[Outcome, None, None]:
    if scheduler is None:
        return run_locally(job, numbers, jobs or cores())
    from .cluster import run_on_cluster

    return run_on_cluster(job, numbers, scheduler)
