"""Telling a bound that diverges from a motion that goes far.

These are heuristics. They only choose words, and `unknown` in place of a `critical` that is not confirmed.
The exported library has the same tests, in bridges/native/templates/proof.c.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from .._arrays import Floats
from ..estimation.flow.stops import Stop
from ..estimation.pipeline.answer import GOOD, STOP
from ..estimation.pipeline.catalog import get_tube
from ..estimation.pipeline.prepared_system import PreparedSystem
from ..estimation.pipeline.task import Task
from ..estimation.ranges.limits import VALUE, is_confirmed
from ..estimation.ranges.row_bounds import ERROR_BOUND, ERROR_FLOOR, REACHED_HIGH, REACHED_LOW
from ..estimation.tube.plan import FEEDS
from .limits import Thresholds
from .proof import Proof

# After these, a crossing that is not confirmed may be that of a bound on its way out.
LOSSES = frozenset(
    {Stop.OVERFLOW, Stop.NO_FIT, Stop.LOST, Stop.PAST_TABLE, Stop.TUBE_DIVERGED, Stop.TUBE_PAST_TABLE}
)
# Each is for a proof that is whole, then for one that has ended. First, the share of the states' size from
# which the nominal enclosure counts as diverged: it is otherwise all rounding.
NOMINAL_WHOLE = 1e-5
NOMINAL_ENDED = 1e-3
# Then, what the tube has fed itself, over the motion's range and all other sources.
TUBE_WHOLE = 3.0
TUBE_ENDED = 0.25
NOTHING = 1e-100  # what is allowed for underflow is far less

_DIVERGES = "the bound diverges"
_MOST_NAMED = 3


def feeding_sources(prepared: PreparedSystem, thresholds: Thresholds) -> set[str]:
    """Those that grow with the tube's own width."""
    return {curve.name for curve in prepared.system.curves} | thresholds.dampers


def diagnosed(proof: Proof, prepared: PreparedSystem, task: Task) -> Proof:
    """For a `task` that has just ended. If a bound has diverged, the reason says so, and from what."""
    stop = Stop(int(task.answer[STOP]))
    if proof.reason is None:
        return _cut_short(proof, prepared)
    if stop not in LOSSES:
        return proof
    return proof._replace(reason=_cause(proof, prepared, task, stop) or proof.reason, is_lost=True)


def _cause(proof: Proof, prepared: PreparedSystem, task: Task, stop: Stop) -> str | None:
    if stop == Stop.LOST or _is_nominal_lost(proof.extremes, prepared.system.size, NOMINAL_ENDED):
        return _nominal_words(prepared)
    if stop == Stop.TUBE_DIVERGED or FEEDS in (proof.reason or ""):
        return f"{_DIVERGES}: {proof.reason}"
    if prepared.tube and task.answer[GOOD] and stop in (Stop.TUBE_PAST_TABLE, Stop.OVERFLOW):
        last = get_tube(task.catalog)[1][int(task.answer[GOOD]) - 1]
        for row in range(prepared.system.size):
            parts = dict(zip(prepared.tube.sources, np.nan_to_num(last[:, row]).tolist(), strict=True))
            if words := _tube_words(proof, prepared, row, parts, TUBE_ENDED):
                return words
    return None


def _cut_short(proof: Proof, prepared: PreparedSystem) -> Proof:
    """A bound may reach the end, and still have diverged. It is of no use once it has crossed a limit."""
    for k in np.argsort(proof.crossings[::2]).tolist():
        time = float(proof.crossings[2 * k])
        if time == math.inf:
            break
        if not is_confirmed(proof.thresholds.limits, k, proof.extremes) and (
            words := _swelling(proof, prepared, k)
        ):
            return proof._replace(until=time, reason=words, is_lost=True)
    return proof


def _swelling(proof: Proof, prepared: PreparedSystem, k: int) -> str | None:
    *_, row, column = proof.thresholds.each[k]
    own = proof.extremes[:, row].tolist()
    beyond = abs(own[column] - proof.thresholds.limits.figures[k, VALUE])
    is_explained = 2 * (own[ERROR_BOUND] - own[ERROR_FLOOR]) >= beyond
    if is_explained and _is_nominal_lost(proof.extremes, prepared.system.size, NOMINAL_WHOLE):
        return _nominal_words(prepared)
    parts = {source: part for source, part in proof.blame[k].items() if source != "solver"}
    return _tube_words(proof, prepared, row, parts, TUBE_WHOLE)


def _is_nominal_lost(extremes: Floats, size: int, share: float) -> bool:
    """The error is known to within the enclosure's width, and otherwise to a small share of itself."""
    states = extremes[:, :size]
    width = (states[ERROR_BOUND] - states[ERROR_FLOOR]).max()
    largest = max(-states[REACHED_LOW].min(), states[REACHED_HIGH].max(), 0.0)
    return bool(width > states[ERROR_FLOOR].max() + share * largest + NOTHING)


def _nominal_words(prepared: PreparedSystem) -> str:
    names = list(dict.fromkeys(curve.name for curve in prepared.system.curves))
    if not names:
        return (
            f"{_DIVERGES}, from roundings that the model amplifies, as an unstable one does. Shorten the span"
        )
    listed = " or ".join([*names[:_MOST_NAMED], *(["another curve"] if names[_MOST_NAMED:] else [])])
    return (
        f"{_DIVERGES}, from its own width in the {listed}, as it may where the motion rests on a kink, "
        "is unstable, or meets a very steep slope. Shorten the span, or soften that curve"
    )


def _tube_words(
    proof: Proof, prepared: PreparedSystem, row: int, parts: Mapping[str, float], factor: float
) -> str | None:
    feeding = feeding_sources(prepared, proof.thresholds)
    fed = {source: part for source, part in parts.items() if source in feeding}
    others = {source: part for source, part in parts.items() if source not in feeding}
    motion = abs(proof.extremes[REACHED_HIGH, row] - proof.extremes[REACHED_LOW, row])
    if not sum(fed.values()) > factor * (motion + sum(others.values())) + NOTHING:
        return None
    origin = f"the uncertainty in {max(others, key=others.__getitem__)}" if others else "a damper's band"
    return (
        f"{_DIVERGES}: {FEEDS} in the {max(fed, key=fed.__getitem__)}, from {origin}. "
        "Narrow that, give an input's error a rate, or shorten the span"
    )
