"""Which command to apply: the controller's while it can be survived, and else the least change that helps."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .._arrays import Floats
from ..monitor.status import Status
from ..monitor.verdict import Verdict
from .backups import Backups, Scored
from .forecast.scores import PLAIN, WIDENED

HELD = 1
TARGET = 0.8  # of the risk: a plan with this score is put to the proof
BETTER = 0.8  # without a proof, a change must leave no more than this of the score
_MOST_OF_GAIN = 0.8
_LEAST_WIDENING = 0.9
_MOST_WIDENING = 2.5


class Outcome(NamedTuple):
    plan: Floats  # command, cycle
    is_changed: bool
    verdict: Verdict | None  # on the plan, if it was put to the proof
    chance: float  # by simulation, of the controller's command and the best backup found
    widening: float  # what the proof has taught the forecast


def filtered(
    backups: Backups,
    wanted: Floats,
    seeds: Floats,
    risk: float,
    prove: Callable[[Floats], Verdict] | None,
    was_proved: bool,
) -> Outcome:
    """At most one plan is proved. The first of the `seeds` is the fallback."""
    target = TARGET * risk
    aim = WIDENED if was_proved else PLAIN
    kept = backups.after(wanted, HELD, seeds, aim, target if was_proved else 0.1 * target)
    changes: Sequence[Scored] | None = None
    hopeful = kept if kept.scores[WIDENED] <= target else None
    if hopeful is None:
        changes = backups.changes(kept, HELD, seeds[0], aim)
        hopeful = next((each for each in changes if each.scores[WIDENED] <= target), None)
    verdict = None
    widening = backups.widening
    if hopeful and prove:
        verdict = prove(hopeful.plan)
        widening = _learnt(widening, hopeful.scores[WIDENED], verdict)
        if verdict.status in (Status.OK, Status.WARNING):
            return Outcome(hopeful.plan, hopeful is not kept, verdict, kept.scores[PLAIN], widening)
    chosen = kept
    if kept.scores[PLAIN] > target:
        chosen = _better(
            kept, backups.changes(kept, HELD, seeds[0], aim) if changes is None else changes, target
        )
    if prove and not hopeful:
        verdict = prove(chosen.plan)
        widening = _learnt(widening, chosen.scores[WIDENED], verdict)
    elif chosen is not hopeful:
        verdict = None
    return Outcome(chosen.plan, chosen is not kept, verdict, kept.scores[PLAIN], widening)


def _better(kept: Scored, changes: Sequence[Scored], target: float) -> Scored:
    """The least change that gains most of what any does, if that is clearly better than no change."""
    own = kept.scores[PLAIN]
    best = min((each.scores[PLAIN] for each in changes), default=math.inf)
    if not best < BETTER * own:
        return kept
    enough = max(target, best**_MOST_OF_GAIN * own ** (1 - _MOST_OF_GAIN))
    return next(each for each in changes if each.scores[PLAIN] <= enough)


def _learnt(widening: float, foreseen: float, verdict: Verdict) -> float:
    """The logarithm of a chance goes nearly as one over the variance."""
    proved = verdict.risk.chance if verdict.risk else 1.0
    if not (1e-80 < foreseen < 0.5 and 1e-80 < proved < 0.5):
        return widening
    ratio = math.sqrt(math.log(foreseen / 10) / math.log(proved / 10))
    return min(max(widening * min(max(ratio, 0.8), 1.25) ** 0.5, _LEAST_WIDENING), _MOST_WIDENING)
