"""What a monitor answers each cycle."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from .._arrays import Floats
from ..estimation.arithmetic.rounding import sum_down
from ..estimation.pipeline.answer import ORIGIN, STATUS, TRUSTED, UNTIL, VIOLATION, good_rows
from .findings import Findings
from .limits import Thresholds
from .proof import Proof
from .status import STATUSES
from .trace import Recorder, Trace
from .wording import reason_for


class Outcome(NamedTuple):
    """Copies of what the kernel left. They are read only when someone asks."""

    figures: list[float]
    answer: Floats
    rows: Sequence[tuple[Floats, int, int]]  # per stretch: its block, its lanes, and how many are good
    reason: str | None
    thresholds: Thresholds
    sources: Sequence[str]

    def proof(self) -> Proof:
        return Proof.of(self.answer, self.thresholds, self.sources, self.reason)


class Verdict(Findings):
    """What is proved about one horizon. Times in `warnings`, `limits` and `trace` are on the loop's clock."""

    #: Seconds from `t` to the first time that a bound crosses a limit, never late; or None.
    time_to_violation: float | None = None
    #: Seconds from `t` for which every limit is proved to hold.
    trusted_horizon = 0.0
    _outcome: Outcome | None = None
    _clock = 1

    def __init__(self, t: float, found: Outcome | Proof, origin: float = 0.0) -> None:
        """`found` is the kernel's outcome, or a proof of nothing."""
        self.t = t
        if isinstance(found, Proof):
            super().__init__(found, origin)
            return
        self._outcome, figures, cause = found, found.figures, found.reason
        self.status, self._origin = STATUSES[int(figures[STATUS])], figures[ORIGIN]
        self.reason = cause and reason_for(cause, sum_down(self._origin, figures[UNTIL]))
        self.time_to_violation = figures[VIOLATION] if figures[VIOLATION] < math.inf else None
        self.trusted_horizon = figures[TRUSTED]

    @cached_property
    def _proof(self) -> Proof:  # type: ignore[override]
        assert self._outcome is not None
        return self._outcome.proof()

    @cached_property
    def trace(self) -> Trace | None:
        """The bounds along the part of the horizon that has a proof; None if no part has."""
        if not (self._outcome and self._outcome.rows):
            return None
        names = list(self._outcome.thresholds.units)
        parts = [good_rows(block, len(names), *counts) for block, *counts in self._outcome.rows]
        start, end = self._origin + parts[0].edges[0], self._origin + parts[-1].edges[-1]
        recorder = Recorder(names, start, max(end, math.nextafter(start, math.inf)))
        for rows in parts:
            recorder.add(rows._replace(edges=self._origin + rows.edges))
        return recorder.finish()
