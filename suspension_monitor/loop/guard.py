"""The monitor, the supervisor and the fallback between a controller and the car."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from ..monitor.live import Verdict
from ..monitor.status import Status
from ..monitor.supervisor import Action, Supervisor
from .controllers import Plan
from .course import Course

_SAFE = (Status.OK, Status.WARNING)


class Cycle(NamedTuple):
    """One cycle of the monitored drive."""

    t: float
    status: Status  # the verdict on the controller's plan
    time_to_violation: float | None
    action: Action
    overridden: bool  # a fallback plan was applied in place of the controller's
    proved: bool  # the plan that was applied is proved within every limit over the horizon
    seconds: float  # the time that the cycle's checks took, those of fallback plans included


class Guard:
    def __init__(self, course: Course) -> None:
        self._course, self._monitor = course, course.monitor()
        self.supervisor = Supervisor(**course.loop._supervision())
        self.cycles: list[Cycle] = []
        self._rates = course.fallback_damping

    def choose(self, t: float, state: Floats, plan: Plan) -> Plan:
        """The plan to apply."""
        began = time.perf_counter()
        verdict = self._check(t, state, plan)
        action = self.supervisor.update(verdict, elapsed=time.perf_counter() - began, age=0.0)
        chosen, proved = plan, verdict.status in _SAFE
        if action == Action.FALLBACK:
            fallback, is_safe = self._fall_back(t, state)
            # While trust is being regained, a plan with a proof still beats a fallback without one.
            if is_safe or not proved:
                chosen, proved = fallback, is_safe
        else:
            self._rates = self._course.fallback_damping
        seconds = time.perf_counter() - began
        self.cycles.append(
            Cycle(t, verdict.status, verdict.time_to_violation, action, chosen is not plan, proved, seconds)
        )
        return chosen

    def _check(self, t: float, state: Floats, plan: Plan) -> Verdict:
        return self._monitor.check(
            t, state, damping=plan.damping, force=plan.force, prediction=plan.prediction
        )

    def _fall_back(self, t: float, state: Floats) -> tuple[Plan, bool]:
        """The first steady rate that is proved safe, or else the one that is proved for longest."""
        force, best, longest, is_safe = self._course.held("force", t), self._rates[0], -math.inf, False
        for rate in self._rates:
            verdict = self._check(t, state, Plan(np.full(len(force), rate), force))
            is_safe = verdict.status in _SAFE
            if is_safe or verdict.trusted_horizon > longest:
                best, longest = rate, verdict.trusted_horizon
            if is_safe:
                break
        # It is tried first next time, so that the damper does not chatter between safe rates.
        self._rates = (best, *(rate for rate in self._course.fallback_damping if rate != best))
        return Plan(np.full(len(force), best), force), is_safe
