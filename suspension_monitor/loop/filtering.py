"""Which command to apply: the controller's while it can be survived, and else the least change that helps.

Simulation finds the plans, and at most one of them is put to the proof. The figures here were tuned with
benchmarks/production.py. None of them enters a proof.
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

# Scores, in multiples of the risk.
_LIKELY = 0.9  # to pass the proof
_LONG_SHOT = 5.0  # past this, a real car's proof is not worth its time
_URGENT = 25.0  # past this, a change may be harsh
_NO_DANGER = 0.01
# Without a proof, a change must leave at most this of the score, and get this much of the best change's gain.
_BETTER = 0.8
_BETTER_IF_URGENT = 0.95
_MOST_OF_GAIN = 0.8
_SETTLING = 10  # cycles in which a high score may only mean that little is known yet
# How much wider than the forecast a proof is taken to be: at first, by whether the car is real, and ever.
_FIRST_WIDENING = {False: 1.0, True: 1.4}
_LEAST_WIDENING = 0.9
_MOST_WIDENING = 2.5
_RELAXING = 0.002  # a cycle without a proof, towards the first


class Rules(NamedTuple):
    risk: float
    is_real: bool  # the car has curves
    held: int  # the cycles for which a command must be survived before its backup begins


class Outcome(NamedTuple):
    plan: Floats  # command, cycle
    is_changed: bool
    verdict: Verdict | None  # on the plan, if it was put to the proof
    chance: float  # by simulation, of the controller's command and the best backup found
    widening: float
    was_hopeful: bool  # some plan was likely to pass
    age: int  # the cycles in a row before this one


def filtered(
    backups: Backups,
    wanted: Floats,
    t: float,
    last: Outcome | None,
    rules: Rules,
    prove: Callable[[Floats], Verdict],
) -> Outcome:
    likely = _LIKELY * rules.risk
    first_widening = _FIRST_WIDENING[rules.is_real]
    backups.widening = widening = last.widening if last else first_widening
    aim = WIDENED if last is None or last.was_hopeful else PLAIN
    seeds = backups.seeds(t, last.plan if last else None)
    kept = backups.after(
        wanted, rules.held, seeds, aim, likely if aim == WIDENED else _NO_DANGER * rules.risk
    )
    changes = Changes(backups, kept, rules.held, seeds[0], aim, _URGENT * rules.risk)
    hopeful = kept if kept.scores[WIDENED] <= likely else changes.least(WIDENED, likely)
    age = last.age + 1 if last else 0
    is_urgent = age >= _SETTLING and kept.scores[PLAIN] > _URGENT * likely
    better = _BETTER_IF_URGENT if is_urgent else _BETTER
    tried = hopeful or _without_proof(kept, changes, likely, better)
    verdict = None
    if not rules.is_real or tried.scores[WIDENED] <= _LONG_SHOT * rules.risk:
        verdict = prove(tried.plan)
        widening = _learnt(widening, tried.scores[WIDENED], verdict)
    else:
        widening += _RELAXING * (first_widening - widening)
    is_proved = verdict is not None and verdict.status in (Status.OK, Status.WARNING)
    chosen = tried if is_proved else _without_proof(kept, changes, likely, better)
    verdict = verdict if chosen is tried else None
    return Outcome(chosen.plan, chosen is not kept, verdict, kept.scores[PLAIN], widening, bool(hopeful), age)


def _without_proof(kept: Scored, changes: Changes, likely: float, better: float) -> Scored:
    """The command stays, unless it is in danger and a change is clearly better than its own best backup."""
    own = kept.scores[PLAIN]
    if own <= likely or not changes.best(PLAIN) < better * own:
        return kept
    best = changes.best(PLAIN)
    enough = max(likely, best, best**_MOST_OF_GAIN * own ** (1 - _MOST_OF_GAIN))
    return changes.least(PLAIN, enough) or kept


def _learnt(widening: float, foreseen: float, verdict: Verdict) -> float:
    """The logarithm of a chance goes nearly as one over the variance."""
    proved = min(verdict.risk.chance if verdict.risk else 1.0, 0.5)
    if not (1e-80 < foreseen < 0.5 and proved > 1e-80):
        return widening
    ratio = math.sqrt(math.log(foreseen / 10) / math.log(proved / 10))
    return min(max(widening * math.sqrt(min(max(ratio, 0.8), 1.2)), _LEAST_WIDENING), _MOST_WIDENING)
