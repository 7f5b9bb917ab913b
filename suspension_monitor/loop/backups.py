"""Searching, by simulation, for the backup that best follows a command. All of this is heuristic."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .commands import Commands
from .forecast.outlook import Forecast
from .forecast.scores import PLAIN

_STEADY = (0.45, 0.15, 0.8)  # shares of the way from the softest to the firmest
_STRIDES = np.array([1.0, 0.3])[:, None, None]
_TELLING = 0.05  # of the largest gain: a command that gains less is left as it is
# Shares of the way to a command's end, from which the least that helps is chosen.
_GENTLE = (0.08, 0.16, 0.28, 0.42)
_HARSH = (0.6, 1.0)


class Scored(NamedTuple):
    plan: Floats  # command, cycle
    scores: list[float]
    slopes: Floats


class Backups:
    """A backup keeps a damper between its softest and its firmest, and any other command at its fallback."""

    def __init__(self, commands: Commands, forecast: Forecast) -> None:
        self._commands = commands
        self._forecast = forecast
        self._is_dial = np.array([name in commands.dials for name in commands.names])[:, None]
        dials = [commands.dials.get(name) for name in commands.names]
        softest, firmest = np.array(
            [(each.softest, each.firmest) if each else (0, 0) for each in dials], float
        ).T[:, :, None]
        self._low = np.minimum(softest, firmest)
        self._high = np.maximum(softest, firmest)
        self._steady = [softest + share * (firmest - softest) for share in _STEADY if commands.dials]
        self.widening = 1.0

    def seeds(self, t: float, last: Floats | None) -> list[Floats]:
        """The rest of the last plan, and one other: each steady plan has its turn. At first, all of those."""
        fallbacks = self._commands.fallback_plans(t)
        stated = len(fallbacks) if self._commands.has_stated_fallbacks else 1
        turns = range(stated + len(self._steady))
        if last is not None:
            turns = turns[round(t / self._commands.loop.step) % len(turns) :][:1]
        plans = [
            fallbacks[k] if k < stated else np.where(self._is_dial, self._steady[k - stated], fallbacks[0])
            for k in turns
        ]
        if last is not None:
            rest = np.concatenate([last[:, 1:], last[:, -1:]], axis=1)
            plans.append(np.where(self._is_dial, rest, fallbacks[0]))
        return plans

    def after(
        self, first: Floats, held: int, seeds: list[Floats], aim: int, enough: float, rounds: int = 1
    ) -> Scored:
        """The best plan found that begins with `first` for `held` cycles. A score that is `enough` ends it.

        Each round moves towards the switching plan that the slopes point to: the Frank-Wolfe method.
        """
        plans = np.array(seeds)
        plans[:, :, :held] = first[:, None]
        best = min(self.scored(plans, aim), key=lambda each: each.scores[aim])
        for _ in range(rounds):
            if best.scores[aim] <= enough:
                break
            change = self.towards_ends(best, best.plan, slice(held, None))
            tried = self.scored(best.plan + _STRIDES * change, aim) if change.any() else []
            best = min([best, *tried], key=lambda each: each.scores[aim])
        return best

    def scored(self, plans: Floats, aim: int) -> list[Scored]:
        scores, slopes = self._forecast.score(plans, aim, self.widening)
        return list(map(Scored, plans, scores.tolist(), slopes))

    def towards_ends(self, scored: Scored, otherwise: Floats, free: slice) -> Floats:
        """The change in the `free` cycles that gains most to first order. A force goes to `otherwise`."""
        plan, _, slopes = scored
        ends = np.where(self._is_dial, np.where(slopes > 0, self._low, self._high), otherwise)
        change = np.zeros(plan.shape)
        change[:, free] = (ends - plan)[:, free]
        gains = -slopes * change
        return np.where(gains > _TELLING * np.fmax.reduce(gains, axis=None, initial=0.0), change, 0.0)


class Changes:
    """A plan with its first commands moved the way that helps. Each is simulated only if needed."""

    def __init__(
        self, backups: Backups, kept: Scored, held: int, fallback: Floats, aim: int, urgent: float
    ) -> None:
        self._backups = backups
        self._kept = kept
        self._held = held
        self._fallback = fallback
        self._aim = aim
        self._urgent = urgent
        self._known: dict[float, Scored] = {}

    @cached_property
    def _change(self) -> Floats:
        change = self._backups.towards_ends(self._kept, self._fallback, slice(0, self._held))
        change[:, : self._held] = change[:, : self._held].mean(axis=1, keepdims=True)
        return change

    def _by(self, share: float) -> Scored:
        if share not in self._known:
            (self._known[share],) = self._backups.scored(
                (self._kept.plan + share * self._change)[None], self._aim
            )
        return self._known[share]

    @cached_property
    def _shares(self) -> tuple[float, ...]:
        """A large change is harsh, so it is offered only if a gentle one leaves the danger urgent."""
        if not self._change.any():
            return ()
        return _GENTLE + _HARSH if self._by(_GENTLE[-1]).scores[PLAIN] > self._urgent else _GENTLE

    def best(self, kind: int) -> float:
        """The lower score of the largest gentle change, and of the largest of all."""
        largest = [_GENTLE[-1], self._shares[-1]] if self._shares else []
        return min((self._by(share).scores[kind] for share in largest), default=math.inf)

    def least(self, kind: int, enough: float) -> Scored | None:
        """The least change whose score is enough."""
        if not self.best(kind) <= enough:
            return None
        return next(each for each in map(self._by, self._shares) if each.scores[kind] <= enough)
