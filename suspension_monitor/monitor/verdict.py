"""What a monitor answers each cycle."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from ..estimation.pipeline.answer import GOOD, ORIGIN, TRUSTED, VIOLATION, good_rows
from .findings import Findings
from .proof import Legend, Proof
from .status import Status
from .trace import Recorder, Trace


class Verdict(Findings):
    """What is proved about one horizon. Times in `warnings`, `limits` and `trace` are on the loop's clock."""

    reason = None
    _clock = 1

    def __init__(self, t: float, status: Status, reports: Sequence[bytearray], legend: Legend) -> None:
        """From copies of the kernel's reports, the last of which has its answer. They are read on demand."""
        self.t, self.status, self._reports, self._legend = t, status, reports, legend

    @classmethod
    def of_nothing(cls, t: float, proof: Proof, origin: float = 0.0) -> Self:
        verdict = cls(t, Status.UNKNOWN, (), Legend(proof.thresholds))
        Findings.__init__(verdict, proof, origin)
        return verdict

    def _conclude(self, proof: Proof) -> None:
        """With a proof that may have ended early."""
        Findings.__init__(self, proof, self._origin)

    def _figure(self, place: int, otherwise: float) -> float:
        return memoryview(self._reports[-1]).cast("d")[place] if self._reports else otherwise

    @cached_property
    def time_to_violation(self) -> float | None:
        """Seconds from `t` to the first time that a bound crosses a limit, never late; or None."""
        return time if (time := self._figure(VIOLATION, math.inf)) < math.inf else None

    @cached_property
    def trusted_horizon(self) -> float:
        """Seconds from `t` for which every limit is proved to hold."""
        return self._figure(TRUSTED, 0.0)

    @cached_property
    def _origin(self) -> float:  # type: ignore[override]
        return self._figure(ORIGIN, 0.0)

    @cached_property
    def _proof(self) -> Proof:  # type: ignore[override]
        return Proof.of(np.frombuffer(self._reports[-1]), self._legend, None)

    @cached_property
    def trace(self) -> Trace | None:
        """The bounds along the part of the horizon that has a proof; None if no part has."""
        names, reports = list(self._legend.thresholds.units), map(np.frombuffer, self._reports)
        if not (parts := [good_rows(report, len(names)) for report in reports if report[GOOD]]):
            return None
        start, end = self._origin + parts[0].edges[0], self._origin + parts[-1].edges[-1]
        recorder = Recorder(names, start, max(end, math.nextafter(start, math.inf)))
        for rows in parts:
            recorder.add(rows._replace(edges=self._origin + rows.edges))
        return recorder.finish()
