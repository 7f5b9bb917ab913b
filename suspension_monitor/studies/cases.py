"""What is kept of each case of a sweep."""

from __future__ import annotations

import json
import math
import tempfile
import weakref
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..monitor.result import Result
from ..monitor.ride import Ride
from ..monitor.status import Status
from .values import Value

# A limit that a bound crosses says more than a case without proof.
WORST_FIRST = (Status.CRITICAL, Status.UNKNOWN, Status.WARNING, Status.OK)


@dataclass(frozen=True)
class CaseLimit:
    """One threshold in one case, as in a result's `limits`."""

    signal: str
    limit: str
    threshold: float
    unit: str
    status: Status
    worst: float
    margin: float
    time: float | None
    confirmed: bool
    usage: float  # the share of the way to the threshold that `worst` has gone; infinite without a bound


@dataclass(frozen=True)
class Case:
    number: int  # from 1
    values: dict[str, Value]
    status: Status
    summary: str
    limits: tuple[CaseLimit, ...] = ()
    release: str = ""  # that proved it
    ride: Ride | None = None

    @property
    def usage(self) -> float | None:
        """That of the most used limit. None if no limit has a finite bound."""
        return max((limit.usage for limit in self.limits if math.isfinite(limit.usage)), default=None)

    @property
    def _severity(self) -> tuple[int, float]:
        return -WORST_FIRST.index(self.status), self.usage or 0.0

    @property
    def _settings(self) -> str:
        return ", ".join(f"{key} = {value}" for key, value in self.values.items())


def case_of(number: int, values: dict[str, Value], result: Result) -> Case:
    limits = []
    for c, base in zip(result.limits, result._proof.bases, strict=True):
        room = abs(c.threshold - base)
        usage = 1 - c.margin / room if room else 1.0 if c.margin >= 0 else math.inf
        found = c.status, c.worst, c.margin, c.time, c.confirmed, usage if math.isfinite(usage) else math.inf
        limits.append(CaseLimit(c.signal, c.limit, c.threshold, c.unit, *found))
    return Case(number, values, result.status, result.summary, tuple(limits), ride=result.ride)


def as_record(case: Case) -> dict[str, Any]:
    """For strict JSON: what has no finite bound is None."""
    record = vars(case) | {"limits": [*map(_finite, case.limits)], "ride": case.ride and _finite(case.ride)}
    return {key: value for key, value in record.items() if value or key not in ("release", "ride")}


def _finite(figures: CaseLimit | Ride) -> dict[str, Any]:
    return {
        key: None if isinstance(v, float) and not math.isfinite(v) else v for key, v in vars(figures).items()
    }


def as_line(case: Case) -> bytes:
    return json.dumps(as_record(case), allow_nan=False, separators=(",", ":")).encode() + b"\n"


def from_line(line: bytes) -> Case:
    """Raises ValueError if the line is not a case."""
    try:
        record = json.loads(line)
        limits = tuple(map(_limit_from, record["limits"]))
        number, values = int(record["number"]), dict(record["values"])
        status, release = Status(record["status"]), str(record.get("release", ""))
        figures = dict(record.get("ride", {}))
        ride = {key: math.nan if value is None else float(value) for key, value in figures.items()}
        return Case(
            number, values, status, str(record["summary"]), limits, release, Ride(**ride) if ride else None
        )
    except (TypeError, KeyError, OverflowError, RecursionError) as error:
        raise ValueError("not a case") from error


def _limit_from(record: Mapping[str, Any]) -> CaseLimit:
    unbounded = {
        "threshold": math.nan,
        "worst": -math.inf if record["limit"] == "min" else math.inf,
        "margin": -math.inf,
        "usage": math.inf,
    }
    numbers = {key: far if record[key] is None else float(record[key]) for key, far in unbounded.items()}
    return CaseLimit(**{**record, **numbers, "status": Status(record["status"])})


class Cases(Sequence[Case]):
    """The cases in order. They wait in a temporary file, so that each takes eight bytes of memory."""

    def __init__(self, count: int) -> None:
        self._file, self._offsets = tempfile.TemporaryFile(), array("q", [-1]) * count  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def _add(self, case: Case) -> None:
        self._offsets[case.number - 1] = self._file.seek(0, 2)
        self._file.write(as_line(case))

    def _drop(self, number: int) -> None:
        self._offsets[number - 1] = -1

    def _missing(self) -> Sequence[int]:
        return array("q", (index + 1 for index, offset in enumerate(self._offsets) if offset < 0))

    def __len__(self) -> int:
        return len(self._offsets)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[k] for k in range(len(self))[index]]
        self._file.seek(self._offsets[index])
        return from_line(self._file.readline())

    def __repr__(self) -> str:
        return f"<{len(self):,} cases>"
