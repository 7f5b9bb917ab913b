"""What a simulated drive keeps of each decision."""

from __future__ import annotations

from typing import NamedTuple

from ..monitor.events import Action
from ..monitor.risk import Risk
from ..monitor.status import Status
from .choice import Source, is_defective
from .decision import Decision
from .lookahead import PlanVerdict


class Cycle(NamedTuple):
    """One cycle of the monitored drive."""

    t: float
    status: Status  # the verdict on the controller's plan
    time_to_violation: float | None
    action: Action
    overridden: bool  # another plan was applied in place of the controller's
    proved: bool  # the plan that was applied is proved within every limit over the horizon
    seconds: float  # the time that the cycle's checks took, those of fallback plans included
    source: Source  # whose plan was applied
    faults: tuple[str, ...]
    defective: bool  # the controller's plan could not be read, or its prediction is proved too far off
    is_filtered: bool = False  # the command went through `filter`
    risk: Risk | None = None  # of the plan that was applied


def cycle_of(t: float, decision: Decision, seconds: float, is_filtered: bool) -> Cycle:
    verdict = decision.verdict
    is_read = isinstance(verdict, PlanVerdict) or decision.source in ("controller", "filter")
    return Cycle(
        t,
        verdict.status,
        verdict.time_to_violation,
        decision.action,
        overridden=decision.source != "controller",
        proved=decision.proved,
        seconds=seconds,
        source=decision.source,
        faults=decision.faults,
        defective=not is_read or is_defective(verdict),
        is_filtered=is_filtered,
        risk=decision.applied.risk,
    )
