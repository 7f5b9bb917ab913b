"""Turning verdicts into a steady action."""

from __future__ import annotations

import copy
import math
from collections import deque
from typing import NamedTuple

from ..simulation.loop_settings import Count, Supervision
from .event_wording import event_sentence
from .events import Action as Action
from .events import Cause, Event, Fault, classify
from .verdict import Verdict


class Latch(NamedTuple):
    """All that the state machine remembers. The counts are of the latest cycles in a row."""

    action: Action = Action.FALLBACK
    clean: int = 0  # ok
    warned: int = 0  # warning
    safe: int = 0  # either


def advance(latch: Latch, cause: Cause, rules: Supervision) -> Latch:
    """The state machine."""
    if not cause.is_safe:
        return Latch()
    clean, warned = (latch.clean + 1, 0) if cause == Cause.OK else (0, latch.warned + 1)
    safe, action = latch.safe + 1, latch.action
    if clean >= rules.recovery:
        action = Action.NOMINAL
    elif action == Action.FALLBACK:
        action = Action.CAUTION if safe >= rules.recovery else action
    elif warned >= rules.debounce:
        action = Action.CAUTION
    return Latch(action, clean, warned, safe)


class _Settings(Supervision):
    log_size: Count


class Supervisor:
    """Turns verdicts into a steady action.

    It starts in fallback, and returns there at once on `critical`, `unknown` or a fault.

    Args:
        debounce: So many warnings in a row turn nominal into caution.
        recovery: So many cycles of `ok` in a row give nominal. As many that are `ok` or `warning` ease
            fallback to caution.
        deadline: The seconds that a cycle may take.
        max_age: How old its input may be, in seconds.
        log_size: How many of the latest events are kept.

    Example:
        >>> verdict = sm.Monitor(sm.load_scenario("speed-bump"), 0.01, 10).check(0.0, np.zeros(4))
        >>> print(sm.Supervisor(recovery=1).update(verdict))
        nominal
    """

    def __init__(
        self,
        *,
        debounce: int = 3,
        recovery: int = 20,
        deadline: float | None = None,
        max_age: float | None = None,
        log_size: int = 1000,
    ) -> None:
        self._rules = _Settings(
            debounce=debounce, recovery=recovery, deadline=deadline, max_age=max_age, log_size=log_size
        )
        self.reset()

    def reset(self) -> None:
        """Start again, untrusted and with an empty log."""
        self._latch, self._cycle, self._clock, self._cause = Latch(), 0, -math.inf, Cause.OK
        self._log = deque[Event](maxlen=self._rules.log_size)

    @property
    def action(self) -> Action:
        return self._latch.action

    @property
    def events(self) -> tuple[Event, ...]:
        """Each change of action and each new kind of trouble, oldest first."""
        return tuple(self._log)

    def update(
        self, verdict: Verdict | None, *, elapsed: float | None = None, age: float | None = None
    ) -> Action:
        """Take this cycle's verdict, and say what to do. Never raises.

        Args:
            verdict: Or None if there is none. One that is no later than the one before is a fault.
            elapsed: How long the cycle took, in seconds. With a `deadline`, leaving it out is a fault.
            age: How old its input is, in seconds. Likewise with a `max_age`.

        Example:
            >>> print(sm.Supervisor().update(None))
            fallback
        """
        return self._update(verdict, elapsed, age, None)

    def _update(
        self,
        verdict: Verdict | None,
        elapsed: float | None,
        age: float | None,
        fault: Fault | None,
        rules: Supervision | None = None,
    ) -> Action:
        """A `fault` in the data outranks the verdict. `rules` take the place of its own for this cycle."""
        rules = rules or self._rules
        before = self.action
        cause = fault.cause if fault else classify(verdict, self._clock, elapsed, age, rules)
        t = verdict.t if isinstance(verdict, Verdict) else math.nan
        self._latch = advance(self._latch, cause, rules)
        if self.action != before or (not cause.is_safe and cause != self._cause):
            eased = before == Action.FALLBACK or self.action == Action.NOMINAL
            is_relief = eased and cause.is_safe
            message = fault.words if fault else event_sentence(cause, verdict, is_relief, elapsed, age, rules)
            self._log.append(Event(self._cycle, t, self.action, cause, message))
        self._cycle, self._cause, self._clock = self._cycle + 1, cause, self._clock if math.isnan(t) else t
        return self.action

    def _fork(self) -> Supervisor:
        """One that goes on from here, and leaves this one as it is."""
        other = copy.copy(self)
        other._log = self._log.copy()
        return other
