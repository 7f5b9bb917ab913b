"""Searching, by simulation, for the backup that best follows a command. All of this is heuristic.

A backup keeps a damper between its softest and its firmest, and any other command at its fallback.
"""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from ..estimation.arithmetic.arena import copy_into
from ..estimation.arithmetic.jit import inlined, kernel
from ..estimation.arithmetic.records import Records, records_of
from .commands import Commands
from .forecast.outlook import Forecast
from .forecast.scores import PLAIN, score_plans

_STEADY = (0.45, 0.15, 0.8)  # shares of the way from the softest to the firmest
_STRIDES = (1.0, 0.3)
_TELLING = 0.05  # of the largest gain: a command that gains less is left as it is
# Shares of the way to a command's end, from which the least that helps is chosen. The first are gentle.
_SHARES = (0.08, 0.16, 0.28, 0.42, 0.6, 1.0)
_GENTLE = 4


class Slot(IntEnum):
    """The place of a plan that is scored."""

    NONE = -1
    KEPT = 0  # the best that was found after the command
    TRIAL = 1
    ORIGIN = 2  # of a round's trials
    CHANGED = 3  # and those that follow: the kept one, changed by each of the shares


class Dial:
    is_dial: bool  # if not, the command is no damper's
    softest: float
    firmest: float
    lowest: float  # that it can be at all
    highest: float


class Search:
    step: float  # of the loop
    stated: int  # fallbacks that are seeds
    turns: int  # those, and the steady plans
    seeds: int  # in use
    held: int  # the cycles that the command takes
    urgent: float  # the score past which a change may be harsh
    has_change: bool


class Backups(NamedTuple):
    """Each plan is by command and cycle."""

    search: Records  # one
    dials: Records  # by command
    fallbacks: Floats  # whoever searches keeps them up to date
    seeds: Floats
    plans: Floats  # by slot, as are the next three
    scores: Floats
    slopes: Floats
    is_scored: Floats
    change: Floats


def new_backups(commands: Commands) -> Backups:
    fallbacks = commands.fallback_plans(commands.scenario.t_span[0]).copy()
    stated = len(fallbacks) if commands.has_stated_fallbacks else 1
    turns = stated + len(_STEADY) * bool(commands.dials)
    dials = [
        {"is_dial": True, "softest": each.softest, "firmest": each.firmest} if each else {}
        for each in map(commands.dials.get, commands.names)
    ]
    for dial, name in zip(dials, commands.names, strict=True):
        dial["lowest"], dial["highest"] = commands.reach(name)
    shape = fallbacks.shape[1:]
    slots = Slot.CHANGED + len(_SHARES)
    return Backups(
        records_of(Search, [{"step": commands.loop.step, "stated": stated, "turns": turns}]),
        records_of(Dial, dials),
        fallbacks,
        np.zeros((turns + 2, *shape)),
        np.zeros((slots, *shape)),
        np.zeros((slots, 2)),
        np.zeros((slots, *shape)),
        np.zeros(slots),
        np.zeros(shape),
    )


@inlined
def add_seed(backups: Backups, plan: Floats) -> None:
    search = backups.search[0]
    copy_into(backups.seeds[search.seeds], plan)
    search.seeds += 1


@kernel
def _add_turn(backups: Backups, turn: int) -> None:
    search = backups.search[0]
    add_seed(backups, backups.fallbacks[turn if turn < search.stated else 0])
    for c in range(0 if turn < search.stated else len(backups.dials)):
        dial = backups.dials[c]
        if dial.is_dial:
            level = dial.softest + _STEADY[turn - search.stated] * (dial.firmest - dial.softest)
            backups.seeds[search.seeds - 1, c].fill(level)


@inlined
def seed_with_all(backups: Backups) -> None:
    """The stated fallbacks, and some steady dampers."""
    backups.search[0].seeds = 0
    for turn in range(backups.search[0].turns):
        _add_turn(backups, turn)


@inlined
def seed_after(backups: Backups, t: float, last: Floats) -> None:
    """One of those, as each has its turn, and the rest of the last plan."""
    search = backups.search[0]
    search.seeds = 0
    cycle = np.rint(t / search.step)
    turn = cycle - search.turns * np.floor(cycle / search.turns)
    _add_turn(backups, int(turn) if 0 <= turn < search.turns else 0)
    add_seed(backups, backups.fallbacks[0])
    for c in range(len(last)):
        for k in range(last.shape[1] if backups.dials[c].is_dial else 0):
            backups.seeds[search.seeds - 1, c, k] = last[c, min(k + 1, last.shape[1] - 1)]


@kernel
def score(backups: Backups, forecast: Forecast, slot: int) -> None:
    """Both of its scores, and the slopes of the one that is the forecast's `aim`."""
    score_plans(
        backups.scores[slot : slot + 1],
        backups.slopes[slot : slot + 1],
        backups.plans[slot : slot + 1],
        forecast.car,
        forecast.outlook,
        forecast.scratch,
        forecast.trail,
    )


@kernel
def _try(backups: Backups, forecast: Forecast, is_first: bool) -> None:
    """Keep the trial if it is better."""
    kept = Slot.KEPT.value
    trial = Slot.TRIAL.value
    aim = forecast.outlook.pace[0].aim
    score(backups, forecast, trial)
    if is_first or backups.scores[trial, aim] < backups.scores[kept, aim]:
        copy_into(backups.plans[kept], backups.plans[trial])
        copy_into(backups.scores[kept], backups.scores[trial])
        copy_into(backups.slopes[kept], backups.slopes[trial])


@kernel
def find_backup(
    backups: Backups, forecast: Forecast, first: Floats, held: int, enough: float, rounds: int
) -> None:
    """Keep the best plan found that begins with `first` for `held` cycles. A score that is `enough` ends it.

    Each round moves towards the switching plan that the slopes point to: the Frank-Wolfe method.
    """
    kept = backups.plans[Slot.KEPT.value]
    trial = backups.plans[Slot.TRIAL.value]
    origin = backups.plans[Slot.ORIGIN.value]
    backups.search[0].held = held
    for seed in range(backups.search[0].seeds):
        copy_into(trial, backups.seeds[seed])
        for c in range(len(first)):
            trial[c, :held].fill(first[c])
        _try(backups, forecast, seed == 0)
    for _ in range(rounds):
        if backups.scores[Slot.KEPT.value, forecast.outlook.pace[0].aim] <= enough:
            break
        if not _towards_ends(backups, kept, held, kept.shape[1]):
            break
        copy_into(origin, kept)
        for stride in _STRIDES:
            _shift(trial, origin, backups.change, stride)
            _try(backups, forecast, False)


@inlined
def _shift(out: Floats, plan: Floats, change: Floats, share: float) -> None:
    for c in range(len(plan)):
        for k in range(plan.shape[1]):
            out[c, k] = plan[c, k] + share * change[c, k]


@kernel
def _towards_ends(backups: Backups, otherwise: Floats, start: int, end: int) -> bool:
    """The change of the kept plan in these cycles that gains most to first order. Returns if there is any.

    A force goes to `otherwise`.
    """
    plan = backups.plans[Slot.KEPT.value]
    slopes = backups.slopes[Slot.KEPT.value]
    change = backups.change
    change.fill(0.0)
    most = 0.0
    for c in range(len(plan)):
        dial = backups.dials[c]
        for k in range(start, end):
            far = min(dial.softest, dial.firmest) if slopes[c, k] > 0 else max(dial.softest, dial.firmest)
            change[c, k] = (far if dial.is_dial else otherwise[c, k]) - plan[c, k]
            most = max(most, -slopes[c, k] * change[c, k])
    is_any = False
    for c in range(len(plan)):
        for k in range(start, end):
            if -slopes[c, k] * change[c, k] > _TELLING * most:
                is_any = True
            else:
                change[c, k] = 0.0
    return is_any


@kernel
def plan_changes(backups: Backups, urgent: float) -> None:
    """After `find_backup`: the way to move the first commands that helps. Each share is scored if needed."""
    search = backups.search[0]
    _towards_ends(backups, backups.seeds[0], 0, search.held)
    search.urgent = urgent
    search.has_change = False
    backups.is_scored.fill(0.0)
    for c in range(len(backups.change)):
        total = 0.0
        for k in range(search.held):
            total += backups.change[c, k]
        backups.change[c, : search.held].fill(total / search.held)
        search.has_change |= total != 0


@kernel
def _score_of_change(backups: Backups, forecast: Forecast, share: int, kind: int) -> float:
    slot = Slot.CHANGED.value + share
    if not backups.is_scored[slot]:
        _shift(backups.plans[slot], backups.plans[Slot.KEPT.value], backups.change, _SHARES[share])
        score(backups, forecast, slot)
        backups.is_scored[slot] = 1.0
    return backups.scores[slot, kind]


@kernel
def best_change(backups: Backups, forecast: Forecast, kind: int) -> float:
    """The lower score of the largest gentle change, and of the largest of all.

    A large change is harsh, so it is offered only if a gentle one leaves the danger urgent.
    """
    if not backups.search[0].has_change:
        return math.inf
    best = _score_of_change(backups, forecast, _GENTLE - 1, kind)
    if _score_of_change(backups, forecast, _GENTLE - 1, PLAIN) > backups.search[0].urgent:
        best = min(best, _score_of_change(backups, forecast, len(_SHARES) - 1, kind))
    return best


@kernel
def least_change(backups: Backups, forecast: Forecast, kind: int, enough: float) -> int:
    """The slot of the least change whose score is enough."""
    for share in range(len(_SHARES) if best_change(backups, forecast, kind) <= enough else 0):
        if _score_of_change(backups, forecast, share, kind) <= enough:
            return Slot.CHANGED.value + share
    return Slot.NONE.value
