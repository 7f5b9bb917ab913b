"""What a guard answers each cycle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..monitor.events import Action, Fault
from ..monitor.verdict import Verdict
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

    @classmethod
    def of(cls, action: Action, chosen: Candidate, verdict: Verdict, faults: Sequence[Fault]) -> Decision:
        return cls(
            action,
            {name: plan.copy() for name, plan in chosen.plans.items()},
            chosen.source,
            chosen.is_safe and not faults,
            verdict,
            chosen.verdict,
            tuple(fault.cause.value for fault in faults),
            " ".join(fault.words for fault in faults) or None,
        )

    def __getattr__(self, name: str) -> Any:
        plans = self.__dict__.get("plans", {})
        if name in plans or name in ("damping", "setting", "force"):
            return plans.get(name)
        raise AttributeError(f"a decision has no {name!r}; its plans are {list(plans)}")

    def __repr__(self) -> str:
        plan = f"the {self.source} plan, {'' if self.proved else 'not '}proved"
        return f"<Decision {self.action}: {plan}; {self.reason or self.verdict.summary}>"
