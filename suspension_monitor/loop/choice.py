"""Which plan to apply once the supervisor has said `fallback`."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

from ..monitor.status import Status
from ..monitor.verdict import Verdict
from .commands import Plans

Source = Literal["controller", "filter", "last-proved", "fallback"]
_WHEN_EQUAL = ("controller", "last-proved", "fallback")


class Candidate(NamedTuple):
    source: Source
    plans: Plans
    verdict: Verdict
    fallback: int | None = None  # its place among the fallbacks

    @property
    def is_safe(self) -> bool:
        return self.verdict.status in (Status.OK, Status.WARNING)

    @property
    def is_confirmed(self) -> bool:
        return any(check.confirmed for check in self.verdict.limits)


def choose(asked: Candidate | None, others: Iterable[Candidate]) -> Candidate:
    """The first of `others` that is proved safe; or else the one with the best worst-case margin.

    `asked` is the controller's plan, if it can be read. It takes part in the second choice, so it is kept
    if it alone has a proof, and it is never exchanged for a plan whose worst case is worse. Nor is a
    crossing that is only possible exchanged for one that is confirmed: much of a worst case may be width.
    """
    tried = [asked] if asked else []
    for candidate in others:
        if candidate.is_safe:
            return candidate
        if asked is None or asked.is_confirmed or not candidate.is_confirmed:
            tried.append(candidate)
    return max(tried, key=_rank)


def is_defective(verdict: Verdict) -> bool:
    """Whether the controller's prediction is proved too far off."""
    return verdict.status == Status.CRITICAL and any(
        check.limit == "max_error" and check.confirmed for check in verdict.limits
    )


def is_only_possible(verdict: Verdict) -> bool:
    """Whether it is whole, and only the width of its tube crosses."""
    crossed = [check for check in verdict.limits if check.status == Status.CRITICAL]
    return verdict.reason is None and not any(
        check.confirmed or check.limit == "max_error" for check in crossed
    )


def _rank(candidate: Candidate) -> tuple[bool, list[float], int]:
    """Plans that start past a limit tie on the worst margin, so the next worst decides."""
    return candidate.is_safe, sorted(margins(candidate.verdict)), -_WHEN_EQUAL.index(candidate.source)


def margins(verdict: Verdict) -> list[float]:
    """Each threshold's margin as a share of the way to it. Without a bound on the whole horizon, -inf."""
    if verdict.reason is not None:
        return [-math.inf]
    return [
        check.margin / (abs(check.threshold - base) or abs(check.threshold) or 1.0)
        for check, base in zip(verdict.limits, verdict._proof.bases, strict=True)
    ]
