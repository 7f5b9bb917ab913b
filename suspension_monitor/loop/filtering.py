"""Which command to apply: the controller's while it can be survived, and else the least change that helps.

Simulation finds the plans, and at most one of them is put to the proof.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from .._arrays import Floats
from ..monitor.status import Status
from ..monitor.verdict import Verdict
from .backups import Backups, Changes, Scored
from .forecast.scores import PLAIN, WIDENED

HELD = 1
TARGET = 0.8  # of the risk: with this score, a plan is likely to pass the proof
BETTER = 0.8  # without a proof, a change must leave no more than this of the score
MOST_OF_GAIN = 0.8
_LONG_SHOT = 5.0  # times the risk: with a higher score, a real car's proof is not worth its time
# How much wider than the forecast a proof is taken to be: at first, by whether the car is real, and ever.
_FIRST_WIDENING = {False: 1.0, True: 1.4}
_LEAST_WIDENING = 0.9
_MOST_WIDENING = 2.5
_RELAXING = 0.002  # a cycle without a proof, towards the first


class Rules(NamedTuple):
    risk: float
    is_real: bool  # the car has curves


class Outcome(NamedTuple):
    plan: Floats  # command, cycle
    is_changed: bool
    verdict: Verdict | None  # on the plan, if it was put to the proof
    chance: float  # by simulation, of the controller's command and the best backup found
    widening: float
    was_hopeful: bool  # some plan was likely to pass


def filtered(
    backups: Backups,
    wanted: Floats,
    t: float,
    last: Outcome | None,
    rules: Rules,
    prove: Callable[[Floats], Verdict],
) -> Outcome:
    target = TARGET * rules.risk
    first_widening = _FIRST_WIDENING[rules.is_real]
    backups.widening = widening = last.widening if last else first_widening
    aim = WIDENED if last is None or last.was_hopeful else PLAIN
    seeds = backups.seeds(t, last.plan if last else None)
    kept = backups.after(wanted, HELD, seeds, aim, target if aim == WIDENED else 0.01 * target)
    changes = Changes(backups, kept, HELD, t, aim)
    hopeful = kept if kept.scores[WIDENED] <= target else changes.least(WIDENED, target)
    tried = hopeful or _unproved(kept, changes, target)
    verdict = None
    if not rules.is_real or tried.scores[WIDENED] <= _LONG_SHOT * rules.risk:
        verdict = prove(tried.plan)
        widening = _learnt(widening, tried.scores[WIDENED], verdict)
    else:
        widening += _RELAXING * (first_widening - widening)
    is_proved = verdict is not None and verdict.status in (Status.OK, Status.WARNING)
    chosen = tried if is_proved else _unproved(kept, changes, target)
    verdict = verdict if chosen is tried else None
    return Outcome(chosen.plan, chosen is not kept, verdict, kept.scores[PLAIN], widening, bool(hopeful))


def _unproved(kept: Scored, changes: Changes, target: float) -> Scored:
    """The command stays, unless it is in danger and a change is clearly better than its own best backup."""
    own = kept.scores[PLAIN]
    if own <= target or not changes.best(PLAIN) < BETTER * own:
        return kept
    enough = max(target, changes.best(PLAIN) ** MOST_OF_GAIN * own ** (1 - MOST_OF_GAIN))
    return changes.least(PLAIN, enough) or kept


def _learnt(widening: float, foreseen: float, verdict: Verdict) -> float:
    """The logarithm of a chance goes nearly as one over the variance."""
    proved = min(verdict.risk.chance if verdict.risk else 1.0, 0.5)
    if not (1e-80 < foreseen < 0.5 and proved > 1e-80):
        return widening
    ratio = math.sqrt(math.log(foreseen / 10) / math.log(proved / 10))
    return min(max(widening * math.sqrt(min(max(ratio, 0.8), 1.2)), _LEAST_WIDENING), _MOST_WIDENING)
