"""Limits on the weighted acceleration, which have a proof of their own.

The weighting adds eight fast states. They would slow the solver and widen every other tube, and no solution
from elsewhere has them. So the car is proved once as it is, and once with them for this signal alone.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import cast

import numpy as np

from ..estimation.ranges.row_bounds import ERROR_BOUND, LOWER, SAMPLE_BOUND, UPPER, VALUE, Rows, no_extremes
from ..simulation.scenario import Scenario
from ..vehicle.cars.car import Car
from ..vehicle.equations.weighting import WEIGHTING_STATES
from ..vehicle.iso2631 import WEIGHTED
from .cases.envelope import largest_over
from .limits import Thresholds
from .proof import Proof
from .trace import Trace


def has_weighted(scenario: Scenario) -> bool:
    return bool(scenario._model.corners) and any(each.signal == WEIGHTED for each in scenario.limits)


def split(scenario: Scenario) -> tuple[Scenario, Scenario]:
    """The scenario with its other limits, and the weighted car with those on its signal."""
    added = len(WEIGHTING_STATES)
    others, own = (
        [each for each in scenario.limits if (each.signal == WEIGHTED) == is_own] for is_own in (False, True)
    )
    weighted = scenario.model_copy(update={"limits": tuple(own), "x0": (*scenario.x0, *[0.0] * added)})
    weighted._model = replace(cast(Car, scenario._model), is_weighted=True)
    weighted._doubts = scenario._doubts._replace(start=np.pad(scenario._doubts.start, ((0, 0), (0, added))))
    weighted._cases = weighted._model.cases(weighted._doubts)
    weighted._prepared = weighted._prepare(weighted._signals)
    return scenario.model_copy(update={"limits": tuple(others)}), weighted


def with_weighted(rows: Rows, weighted: Trace | None) -> Rows:
    """With that signal last. No solver has computed it, so its error has no bound."""
    added = np.zeros((UPPER + 1, 1, len(rows.at_sample)))
    added[[VALUE, ERROR_BOUND, LOWER, UPPER]] = np.reshape(
        [math.nan, math.inf, -math.inf, math.inf], (4, 1, 1)
    )
    if weighted and (count := int(rows.edges[1:].searchsorted(weighted.t_end[-1], "right"))):
        own = weighted[WEIGHTED]
        edges = np.append(weighted.t_start[0], weighted.t_end)
        below, above = largest_over(edges, np.array([-own.lower, own.upper]), rows.edges[: count + 1])
        value = np.interp(rows.edges[1 : count + 1], edges, np.append(0.0, own.value))
        added[[VALUE, LOWER, UPPER], 0, :count] = value, -below, above
    return rows._replace(columns=np.concatenate([rows.columns, added], axis=1))


def joined(thresholds: Thresholds, car: Proof, weighted: Proof) -> Proof:
    """One proof for all `thresholds`, which ends where the first of the two does."""
    size = len(car.thresholds.units)
    extremes = no_extremes(thresholds.height)
    extremes[:, :size] = car.extremes[:, :size]
    extremes[:, size] = weighted.extremes[:, list(weighted.thresholds.units).index(WEIGHTED)]
    extremes[[ERROR_BOUND, SAMPLE_BOUND], size] = math.inf
    left = [iter(range(len(each.thresholds.each))) for each in (car, weighted)]
    bases = []
    blame = []
    crossings = []
    for threshold in thresholds.each:
        is_own = threshold.signal == WEIGHTED
        proof = weighted if is_own else car
        k = next(left[is_own])
        extremes[:, threshold.row] = proof.extremes[:, proof.thresholds.each[k].row]
        bases.append(proof.bases[k])
        blame.append(proof.blame[k])
        crossings += proof.crossings[2 * k : 2 * k + 2].tolist()
    first = min(car, weighted, key=lambda each: (each.reason is None, each.until))
    estimate = car.estimate and weighted.estimate and joined(thresholds, car.estimate, weighted.estimate)
    is_lost = car.is_lost or weighted.is_lost
    reason = (
        first.reason if car.reason else weighted.reason and f"with the weighting's states, {weighted.reason}"
    )
    return Proof(
        thresholds,
        bases,
        np.array(crossings),
        extremes,
        first.until,
        reason,
        blame,
        estimate,
        None,
        is_lost,
    )
