"""The audits of a script's solves, and the verdict on them all."""

from __future__ import annotations

import math
import mmap
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import ClassVar

from ..._errors import InputError, suggest, under
from ..._format import round_up
from ..._quantities import in_si
from ...monitor.findings import SignalBounds
from ...monitor.result import Result
from ...monitor.status import Status
from ...simulation.settings import Limit
from .equations import written_equations
from .places import Place

MOST_LISTED = 20  # calls from one place; more are summed up
EVERY_SIGNAL = "*"
_WORST_FIRST = (Status.CRITICAL, Status.UNKNOWN, Status.WARNING, Status.OK)
_ELSEWHERE = "solves were made in another process, where they are not audited. Run them in this one."
_NO_SOLVE = (
    "no solve was made, so nothing is proved. Audited are solve_ivp, odeint, and the time responses of "
    "scipy.signal and python-control"
)


@dataclass(frozen=True)
class Audit:
    """One solve, or the many of one place. Then `signals` holds for all, and `result` is the worst one's."""

    file: str
    line: int
    function: str
    status: Status
    reason: str | None  # why there is no proof
    result: Result | None
    signals: dict[str, SignalBounds]
    counts: Counter[Status]

    @property
    def calls(self) -> int:
        return self.counts.total()

    @property
    def place(self) -> str:
        """The file is named from the working folder, if it lies in there."""
        return f"{self.file.removeprefix(os.getcwd() + os.sep)}:{self.line}"

    @property
    def largest(self) -> tuple[str, float, float] | None:
        """The signal with the largest error bound, that bound, and its bound at the samples."""
        if self.reason or not self.signals:
            return None
        name = max(self.signals, key=lambda name: self.signals[name].max_error_bound)
        bounds = self.signals[name]
        is_finite = math.isfinite(bounds.max_error_bound)
        return (name, bounds.max_error_bound, bounds.max_error_bound_at_samples) if is_finite else None

    @property
    def finding(self) -> str:
        """The cause of the status, or else the largest error."""
        if self.result and self.status in (Status.CRITICAL, Status.WARNING):
            return self.result.warnings[0].message
        if not self.largest:
            return self.reason or ""
        name, bound, at_samples = self.largest
        return f"error at most {round_up(bound, 3)} (in {name}; {round_up(at_samples, 3)} at its samples)."

    @property
    def equations(self) -> list[str]:
        """The model that the bounds are about, as lines of text. A call that was refused has none."""
        return written_equations(self.result) if self.result else []

    @property
    def what(self) -> str:
        return self.function + (f", {self.calls:,} calls ({tally(self.counts)})" if self.calls > 1 else "")

    def __str__(self) -> str:
        return f"{self.place}: {self.what}: {self.status}: {self.finding}"


def tally(counts: Counter[Status]) -> str:
    return ", ".join(f"{counts[status]:,} {status}" for status in _WORST_FIRST if counts[status])


def urgency(audit: Audit) -> tuple[int, float]:
    """The least is the worst."""
    return _WORST_FIRST.index(audit.status), -(audit.largest or ("", math.inf))[1]


def _summed(audits: Sequence[Audit]) -> Audit:
    is_whole = all(audit.signals for audit in audits)
    names = dict.fromkeys(name for audit in audits for name in audit.signals)
    signals = {
        name: _widest([audit.signals[name] for audit in audits if name in audit.signals], is_whole)
        for name in names
    }
    counts = sum((audit.counts for audit in audits), Counter[Status]())
    return replace(min(audits, key=urgency), signals=signals, counts=counts)


def _widest(bounds: Sequence[SignalBounds], is_whole: bool) -> SignalBounds:
    floor = max(each.max_error_floor for each in bounds)
    if not is_whole:
        return SignalBounds(bounds[0].unit, math.inf, floor, math.inf, -math.inf, math.inf)
    return SignalBounds(
        bounds[0].unit,
        max(each.max_error_bound for each in bounds),
        floor,
        max(each.max_error_bound_at_samples for each in bounds),
        min(each.lower for each in bounds),
        max(each.upper for each in bounds),
    )


class ScriptAudit:
    """The `audits` of the solves made so far, their worst `status`, and a `summary`. Print it for a list."""

    _report_kind: ClassVar[str] = "script"
    _readings: ClassVar[tuple[()]] = ()

    def __init__(self, max_error: float | str | Mapping[str, float | str] | None = None) -> None:
        given = max_error if isinstance(max_error, Mapping) else {EVERY_SIGNAL: max_error}
        self._max_error: dict[str, float] = {}
        for name, written in given.items() if max_error is not None else ():
            with under("max_error"):
                value = in_si(written, None)
            if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
                raise InputError(f"expected a number above 0, got {repr(value)[:40]}.", "max_error")
            self._max_error[str(name)] = float(value)
        self._places: dict[Place, list[tuple[int, Audit]]] = {}  # each with its number in the order of calls
        self._calls = 0
        self._names: dict[str, None] = {}
        self._stopped: str | None = None  # why the code did not reach its end
        self._for_own_loop = "give the samples of a loop of your own to audit_ivp."
        self._forked = mmap.mmap(-1, 1)  # shared with forked processes, which set it when they solve

    @property
    def audits(self) -> list[Audit]:
        """In the order of the calls."""
        numbered = dict(pair for listed in self._places.values() for pair in listed)
        return [numbered[number] for number in sorted(numbered)]

    @property
    def reason(self) -> str | None:
        """Why the whole is not proved, even if each audit is."""
        if self._forked[0] and not self._stopped:
            return _ELSEWHERE
        if self._stopped or not self._calls:
            return self._stopped or f"{_NO_SOLVE}; {self._for_own_loop}"
        for name in self._max_error if self._names else ():
            if name not in (EVERY_SIGNAL, *self._names):
                return f"no solve has a signal {name[:100]!r} to limit. {suggest(name, self._names)}"
        return None

    @property
    def status(self) -> Status:
        found = {audit.status for audit in self.audits} | ({Status.UNKNOWN} if self.reason else set())
        return min(found, key=_WORST_FIRST.index)

    @property
    def summary(self) -> str:
        counts = sum((audit.counts for audit in self.audits), Counter[Status]())
        solves = f"{self._calls:,} solve{'' if self._calls == 1 else 's'}"
        if self.status == Status.OK:
            proved = "within its limit" if self._max_error else "bounded; no limit was set"
            verdict = f"ok: the error of {'each of ' * (self._calls > 1)}{solves} is {proved}."
            if self._max_error or not (largest := min(self.audits, key=urgency).largest):
                return verdict
            return f"{verdict} It is up to {round_up(largest[1], 3)}, in {largest[0]}."
        parts = [self.reason, f"{solves}: {tally(counts)}." if self._calls else None]
        return f"{self.status}: {' '.join(filter(None, parts))}"

    def __repr__(self) -> str:
        return "\n".join([*map(str, self.audits), self.summary])

    def _limits_for(self, names: Iterable[str]) -> list[Limit]:
        self._names |= dict.fromkeys(names)
        levels = {name: self._max_error.get(name, self._max_error.get(EVERY_SIGNAL)) for name in names}
        return [Limit(signal=name, max_error=level) for name, level in levels.items() if level]

    def _add(self, place: Place, outcome: Result | str) -> None:
        """`outcome` is a result, or the reason why there is none."""
        if isinstance(outcome, str):
            audit = Audit(*place, Status.UNKNOWN, outcome, None, {}, Counter([Status.UNKNOWN]))
        else:
            status = outcome.status
            audit = Audit(*place, status, outcome.reason, outcome, outcome.signals, Counter([status]))
        listed = self._places.setdefault(place, [])
        listed.append((self._calls, audit))
        self._calls += 1
        if len(listed) > MOST_LISTED or listed[0][1].calls > 1:
            listed[:] = [(listed[0][0], _summed([audit for _, audit in listed]))]
