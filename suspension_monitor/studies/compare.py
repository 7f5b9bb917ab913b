"""Several scenarios side by side, each run on its own."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from .._readings import Reading
from ..monitor.result import Result
from ..monitor.status import Status
from .cases import WORST_FIRST

MOST_COMPARED = 8


@dataclass(frozen=True)
class Comparison:
    names: Sequence[str]
    results: Sequence[Result]
    _report_kind: ClassVar[str] = "compare"

    @property
    def status(self) -> Status:
        return min((each.status for each in self.results), key=WORST_FIRST.index)

    @property
    def summary(self) -> str:
        verdicts = [f"{name} is {each.status}" for name, each in zip(self.names, self.results, strict=True)]
        return f"{self.status}: {', '.join(verdicts)}."

    @property
    def notes(self) -> list[str]:
        """Tunes are compared fairly only on one drive."""
        first, *others = (each.scenario for each in self.results)
        differing = {
            "time span": any(each.t_span != first.t_span for each in others),
            "road": any(_roads(each) != _roads(self.results[0]) for each in self.results),
        }
        notes = [
            f"They differ in their {key}, and not only in the car." for key, does in differing.items() if does
        ]
        return notes + [
            f"{name}: {note}"
            for name, each in zip(self.names, self.results, strict=True)
            for note in each.notes
        ]

    @property
    def _readings(self) -> tuple[Reading, ...]:
        return tuple(dict.fromkeys(reading for each in self.results for reading in each.scenario._readings))


def _roads(result: Result) -> list[object]:
    """As they were written."""
    origin = result.scenario._origin
    assert origin is not None
    return [item for item in sorted(origin.document.get("inputs", {}).items()) if item[0].startswith("road")]


def told_apart(names: Sequence[str]) -> list[str]:
    """A name that comes twice gets its place in the list."""
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({k})" for k, name in enumerate(names, 1)]
