"""Which command to apply: the controller's while it can be survived, and else the least change that helps.

Simulation finds the plans, and at most one of them is put to the proof. The figures here were tuned with
benchmarks/production.py. None of them enters a proof.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from ..estimation.arithmetic.arena import copy_into
from ..estimation.arithmetic.jit import kernel
from ..estimation.arithmetic.records import Records, records_of
from .backups import (
    Backups,
    Slot,
    best_change,
    find_backup,
    least_change,
    plan_changes,
    seed_after,
    seed_with_all,
)
from .commands import Commands
from .forecast.outlook import Forecast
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


class Figures:
    risk: float
    is_real: bool  # the car has curves
    first_widening: float
    # These go on from cycle to cycle.
    age: int  # the cycles in a row that have had a plan
    widening: float
    was_hopeful: bool  # some plan was likely to pass
    # These are of this cycle.
    chance: float  # by simulation, of the controller's command and the best backup found
    tried: int  # the slot of the plan that is put to the proof, or NONE
    otherwise: int  # that of the plan to apply if there is no proof
    is_clipped: bool  # the controller's command was outside the damper's range
    is_changed: bool  # the command is not the controller's
    has_verdict: bool  # the plan to apply is the one that was tried


class Outcome(NamedTuple):
    figures: Records  # one
    plan: Floats  # to apply, by command and cycle


def new_outcome(commands: Commands, is_real: bool) -> Outcome:
    figures = {"risk": commands.loop.risk, "is_real": is_real, "first_widening": _FIRST_WIDENING[is_real]}
    return Outcome(records_of(Figures, [figures]), np.zeros((len(commands.names), commands.loop.steps)))


@kernel
def propose(
    outcome: Outcome, backups: Backups, forecast: Forecast, wanted: Floats, t: float, held: int
) -> None:
    """Find the plan to try, and the one for if it fails. A command must be survived for `held` cycles."""
    figures = outcome.figures[0]
    pace = forecast.outlook.pace[0]
    kept = Slot.KEPT.value
    likely = _LIKELY * figures.risk
    if figures.age:
        seed_after(backups, t, outcome.plan)
    else:
        seed_with_all(backups)
        figures.widening = figures.first_widening
        figures.was_hopeful = True
    pace.widening = figures.widening
    pace.aim = WIDENED if figures.was_hopeful else PLAIN
    enough = likely if figures.was_hopeful else _NO_DANGER * figures.risk
    figures.is_clipped = False
    for c in range(len(wanted)):
        within = min(max(wanted[c], backups.dials[c].lowest), backups.dials[c].highest)
        figures.is_clipped |= within != wanted[c]
        wanted[c] = within
    find_backup(backups, forecast, wanted, held, enough, 1)
    plan_changes(backups, _URGENT * figures.risk)
    hopeful = (
        kept if backups.scores[kept, WIDENED] <= likely else least_change(backups, forecast, WIDENED, likely)
    )
    figures.was_hopeful = hopeful != Slot.NONE.value
    figures.chance = backups.scores[kept, PLAIN]
    is_urgent = figures.age >= _SETTLING and figures.chance > _URGENT * likely
    figures.otherwise = _without_proof(backups, forecast, likely, _BETTER_IF_URGENT if is_urgent else _BETTER)
    figures.tried = hopeful if figures.was_hopeful else figures.otherwise
    if figures.is_real and not backups.scores[figures.tried, WIDENED] <= _LONG_SHOT * figures.risk:
        figures.tried = Slot.NONE.value


@kernel
def _without_proof(backups: Backups, forecast: Forecast, likely: float, better: float) -> int:
    """The command stays, unless it is in danger and a change is clearly better than its own best backup."""
    own = backups.scores[Slot.KEPT.value, PLAIN]
    best = math.inf if own <= likely else best_change(backups, forecast, PLAIN)
    if not best < better * own:
        return Slot.KEPT.value
    enough = max(likely, best, best**_MOST_OF_GAIN * own ** (1 - _MOST_OF_GAIN))
    slot = least_change(backups, forecast, PLAIN, enough)
    return Slot.KEPT.value if slot == Slot.NONE.value else slot


@kernel
def settle(outcome: Outcome, backups: Backups, is_proved: bool, chance: float) -> None:
    """After `propose`, and after the proof if a plan was to be tried. `chance` is what that found."""
    figures = outcome.figures[0]
    chosen = figures.otherwise
    if figures.tried == Slot.NONE.value:
        figures.widening += _RELAXING * (figures.first_widening - figures.widening)
    else:
        figures.widening = _learnt(figures.widening, backups.scores[figures.tried, WIDENED], min(chance, 0.5))
        chosen = figures.tried if is_proved else chosen
    figures.is_changed = chosen != Slot.KEPT.value or figures.is_clipped != 0
    figures.has_verdict = chosen == figures.tried
    figures.age += 1
    copy_into(outcome.plan, backups.plans[chosen])


@kernel
def _learnt(widening: float, foreseen: float, proved: float) -> float:
    """The logarithm of a chance goes nearly as one over the variance."""
    if not (1e-80 < foreseen < 0.5 and proved > 1e-80):
        return widening
    ratio = math.sqrt(math.log(foreseen / 10) / math.log(proved / 10))
    return min(max(widening * math.sqrt(min(max(ratio, 0.8), 1.2)), _LEAST_WIDENING), _MOST_WIDENING)
