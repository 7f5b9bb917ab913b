"""Searching, by simulation, for the backup that best follows a command. All of this is heuristic."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .commands import Commands
from .forecast.outlook import Forecast

_STEADY = (0.45, 0.75, 0.15)  # shares of the way from the softest to the firmest
_ROUNDS = 2
_STRIDES = np.array([1.0, 0.4, 0.12])[:, None, None]
_WORTH_A_ROUND = 0.9  # what the last one must have left of the score
_TELLING = 0.05  # of the largest gain: a command that gains less is left as it is
_SHARES = np.array([0.1, 0.2, 0.35, 0.55, 1.0])[:, None]  # of a change, from which the least is chosen


class Scored(NamedTuple):
    plan: Floats  # command, cycle
    scores: Floats
    slopes: Floats


class Backups:
    """A backup keeps a damper between its softest and its firmest, and any other command at its fallback."""

    def __init__(self, commands: Commands, forecast: Forecast) -> None:
        self._commands = commands
        self._forecast = forecast
        self._is_dial = np.array([name in commands.dials for name in commands.names])[:, None]
        ends = [
            commands.dials[name][1:3] if name in commands.dials else (0.0, 0.0) for name in commands.names
        ]
        self._softest, self._firmest = np.array(ends).T[:, :, None]
        self._low = np.minimum(self._softest, self._firmest)
        self._high = np.maximum(self._softest, self._firmest)
        self.widening = 1.0

    def seeds(self, fallbacks: Floats, last: Floats | None) -> Floats:
        """The fallbacks, steady dampers, and the rest of the last plan."""
        shares = np.array(_STEADY if self._is_dial.any() else ())[:, None, None]
        dials = self._softest + shares * (self._firmest - self._softest)
        plans = [*fallbacks[:1], *np.where(self._is_dial, dials, fallbacks[0])]
        plans += list(fallbacks[1:]) if self._commands.has_stated_fallbacks else []
        if last is not None and np.ptp(last[:, 1:], axis=1).any():
            plans.append(np.where(self._is_dial, last.clip(self._low, self._high), fallbacks[0]))
        return np.array(plans)

    def after(self, first: Floats, held: int, seeds: Floats, aim: int, enough: float) -> Scored:
        """The best plan found that begins with `first` for `held` cycles. A score that is `enough` ends it.

        Each round moves towards the switching plan that the slopes point to: the Frank-Wolfe method.
        """
        plans = seeds.copy()
        plans[:, :, :held] = first[:, None]
        best = min(self.scored(plans, aim), key=lambda each: each.scores[aim])
        for _ in range(_ROUNDS):
            before = best.scores[aim]
            if before <= enough:
                break
            change = self._towards_ends(best.plan, best.slopes, best.plan, slice(held, None))
            if not change.any():
                break
            best = min(
                [best, *self.scored(best.plan + _STRIDES * change, aim)], key=lambda each: each.scores[aim]
            )
            if not best.scores[aim] < _WORTH_A_ROUND * before:
                break
        return best

    def changes(self, kept: Scored, held: int, fallback: Floats, aim: int) -> Sequence[Scored]:
        """The plan with its first commands moved the way that helps, from the least change to the most."""
        change = self._towards_ends(kept.plan, kept.slopes, fallback, slice(0, held))
        first = change[:, :held].mean(axis=1)
        if not first.any():
            return []
        plans = np.repeat(kept.plan[None], len(_SHARES), axis=0)
        plans[:, :, :held] += (_SHARES * first)[:, :, None]
        return self.scored(plans, aim)

    def scored(self, plans: Floats, aim: int) -> list[Scored]:
        return list(map(Scored, plans, *self._forecast.score(plans, aim, self.widening)))

    @np.errstate(all="ignore")
    def _towards_ends(self, plan: Floats, slopes: Floats, otherwise: Floats, free: slice) -> Floats:
        """The change in the `free` cycles that gains most, to first order."""
        ends = np.where(self._is_dial, np.where(slopes > 0, self._low, self._high), otherwise)
        change = np.zeros(plan.shape)
        change[:, free] = (ends - plan)[:, free]
        gains = -slopes * change
        return np.where(gains > _TELLING * np.fmax.reduce(gains, axis=None, initial=0.0), change, 0.0)
