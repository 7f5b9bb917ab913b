"""Where one key stops being safe. Safety is not monotone in speed, so it scans before it bisects."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from .._errors import InputError, under
from .._format import with_unit
from ..monitor.status import Status
from ..simulation.scenario import Scenario
from ..simulation.simulate import Progress
from .cases import Case
from .job import Job
from .plan import Plan
from .template import Template
from .values import Interval, number_and_unit, read_values

_SAFE = (Status.OK, Status.WARNING)
_FINEST = 1e-3  # of the interval


@dataclass(frozen=True)
class Search:
    key: str
    unit: str  # as the interval was written
    cases: dict[float, Case]  # by rising value
    remarks: dict[float, list[str]]  # the notes of each run

    @property
    def notes(self) -> list[str]:
        """Those at the ends of each safe stretch, and at the start of each other."""
        ends = {each[0][0] for each in self.stretches} | {high for _, high in self.safe}
        first_at: dict[str, float] = {}
        for value in sorted(ends):
            first_at |= {note: value for note in self.remarks[value] if note not in first_at}
        return [f"at {with_unit(f'{value:.7g}', self.unit)}, {note}" for note, value in first_at.items()]

    @property
    def stretches(self) -> list[list[tuple[float, Case]]]:
        """Neighbours that are all safe, or else of one status."""
        groups = itertools.groupby(self.cases.items(), key=lambda item: _is_safe(item[1]) or item[1].status)
        return [list(group) for _, group in groups]

    @property
    def safe(self) -> list[tuple[float, float]]:
        return [(each[0][0], each[-1][0]) for each in self.stretches if _is_safe(each[0][1])]

    @property
    def status(self) -> Status:
        """`ok` says that a safe value was found."""
        if self.safe:
            return Status.OK
        is_open = any(each.status == Status.UNKNOWN for each in self.cases.values())
        return Status.UNKNOWN if is_open else Status.CRITICAL

    @property
    def summary(self) -> str:
        tried = (
            f"Only the {len(self.cases)} values that were tried are decided: nothing is proved between them."
        )
        if not self.safe:
            return f"{self.status}: no value of {self.key} is proved within the limits. {tried}"
        ranges = " and ".join(f"from {low:.7g} to {high:.7g} {self.unit}".rstrip() for low, high in self.safe)
        rest = "" if len(self.stretches) == 1 else ", and is not proved elsewhere"
        return f"safe: {self.key} is proved within the limits {ranges}{rest}. {tried}"


def _is_safe(case: Case) -> bool:
    return case.status in _SAFE


def search(scenario: Scenario, key: str, text: str, points: int, progress: Progress) -> Search:
    with under(key):
        interval = read_values(text) if ".." in text else None
        if not isinstance(interval, Interval):
            raise InputError("expected an interval, as in 2..30 or 10..120km/h.")
    if not scenario.limits:
        raise InputError("is missing, so every value would be safe. Add a limit.", "limits")
    scan = Plan({key: tuple(interval.at(k / (points - 1)) for k in range(points))}, points, None)
    template = Template(scenario, scan)
    cases: dict[float, Case] = {}
    remarks: dict[float, list[str]] = {}
    with TemporaryDirectory(prefix="search-") as root:
        template.copy_files(Path(root))
        job = Job(template, scan, "tight", Path(root))
        job.first_valid()

        def is_safe(share: float) -> bool:
            value = interval.at(share)
            number = number_and_unit(value)
            assert number is not None
            remarks[number[0]] = []
            case = job._replace(plan=Plan({key: (value,)}, 1, None)).run(1, remarks[number[0]]).case
            cases[number[0]] = case
            return _is_safe(case)

        scanned = []
        for k in range(points):
            scanned.append((k / (points - 1), is_safe(k / (points - 1))))
            progress("Scanning", len(scanned) / points)
        for (low, at_low), (high, at_high) in itertools.pairwise(scanned):
            while at_low != at_high and high - low > _FINEST:
                middle = 0.5 * (low + high)
                low, high = (middle, high) if is_safe(middle) == at_low else (low, middle)
                progress("Bisecting", min(_FINEST / (high - low), 1.0))
    return Search(key, interval.unit, dict(sorted(cases.items())), remarks)
