"""What a guard answers each cycle."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..monitor.events import Action, Fault
from ..monitor.verdict import Verdict
from .afterwards import Afterwards, not_proved
from .choice import Candidate, Source
from .commands import Plans


@dataclass(frozen=True, eq=False, repr=False)
class Decision:
    """Each of `plans` is an attribute too. `damping`, `setting` and `force` are None where there is none."""

    action: Action
    plans: Plans  # `steps` values for each command: follow them until the next call
    source: Source  # whose they are
    proved: bool  # they are proved within every limit over the horizon, and there is no fault
    verdict: Verdict  # on the controller's plan
    applied: Verdict  # on `plans`
    faults: tuple[str, ...]
    reason: str | None  # the faults in words
    _look_beyond: Callable[[], Afterwards] | None = None

    @classmethod
    def of(
        cls,
        action: Action,
        chosen: Candidate,
        verdict: Verdict,
        faults: Sequence[Fault],
        look_beyond: Callable[[], Afterwards] | None,
    ) -> Decision:
        return cls(
            action,
            {name: plan.copy() for name, plan in chosen.plans.items()},
            chosen.source,
            chosen.is_safe and not faults,
            verdict,
            chosen.verdict,
            tuple(fault.cause.value for fault in faults),
            " ".join(fault.words for fault in faults) or None,
            look_beyond,
        )

    @property
    def lasts(self) -> bool:
        """Whether it is proved that the last command of `plans` can go on after the horizon."""
        return self._beyond.lasts

    @property
    def afterwards(self) -> str:
        """What is proved after the horizon, or why nothing is."""
        return self._beyond.words

    @cached_property
    def _beyond(self) -> Afterwards:
        if not self.proved:
            return not_proved("the plan has no proof within it")
        return (
            self._look_beyond() if self._look_beyond else not_proved("that takes filter, and a road's class")
        )

    def __getattr__(self, name: str) -> Any:
        plans = self.__dict__.get("plans", {})
        if name in plans or name in ("damping", "setting", "force"):
            return plans.get(name)
        raise AttributeError(f"a decision has no {name!r}; its plans are {list(plans)}")

    def __repr__(self) -> str:
        plan = f"the {self.source} plan, {'' if self.proved else 'not '}proved"
        plan += f" {self.applied.risk.clause}" if self.proved and self.applied.risk else ""
        return f"<Decision {self.action}: {plan}; {self.reason or self.verdict.summary}>"
