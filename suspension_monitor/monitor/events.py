"""What one cycle means to the supervisor. No state is kept here."""

from __future__ import annotations

from enum import StrEnum
from numbers import Real
from typing import NamedTuple

from ..simulation.loop_settings import Supervision
from .verdict import Verdict


class Action(StrEnum):
    NOMINAL = "nominal"  # apply the controller's plan
    CAUTION = "caution"  # the plan is proved safe, but keeps coming near a limit
    FALLBACK = "fallback"  # do not apply the plan


class Cause(StrEnum):
    """A verdict's status, or the fault that voids it."""

    OK = "ok"
    WARNING = "warning"
    CRITICAL = "critical"
    UNKNOWN = "unknown"
    NO_VERDICT = "no-verdict"
    MISSED_DEADLINE = "missed-deadline"
    STALE_INPUT = "stale-input"
    STALLED_CLOCK = "stalled-clock"
    MODEL_MISMATCH = "model-mismatch"
    SENSOR_MISSING = "sensor-missing"
    SENSOR_FROZEN = "sensor-frozen"

    @property
    def is_safe(self) -> bool:
        return self in (Cause.OK, Cause.WARNING)


TIMING_CAUSES = (Cause.MISSED_DEADLINE, Cause.STALE_INPUT, Cause.STALLED_CLOCK)


class Fault(NamedTuple):
    cause: Cause
    words: str


class Event(NamedTuple):
    """One entry of the log: a change of action, or the start of a new kind of trouble."""

    cycle: int  # counted from 0
    t: float  # NaN if the cycle had no usable time
    action: Action  # from this cycle on
    cause: Cause
    message: str


def classify(
    verdict: Verdict | None, previous_t: float, elapsed: float | None, age: float | None, rules: Supervision
) -> Cause:
    if not isinstance(verdict, Verdict):
        return Cause.NO_VERDICT
    cause = Cause(verdict.status)
    if not cause.is_safe:
        return cause
    return next(iter(timing_faults(verdict.t, previous_t, elapsed, age, rules)), cause)


def timing_faults(
    t: float, previous_t: float, elapsed: float | None, age: float | None, rules: Supervision
) -> list[Cause]:
    found = not _within(elapsed, rules.deadline), not _within(age, rules.max_age), t <= previous_t
    return [fault for fault, is_raised in zip(TIMING_CAUSES, found, strict=True) if is_raised]


def _within(seconds: object, limit: float | None) -> bool:
    """A time that is missing, negative or NaN does not show that its limit was kept."""
    if limit is None:
        return True
    return (
        isinstance(seconds, Real) and not isinstance(seconds, bool) and not seconds < 0 and seconds <= limit
    )
