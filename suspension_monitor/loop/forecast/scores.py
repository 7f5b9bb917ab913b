"""How likely each plan is to cross a limit, and which way to change it.

The estimate mimics estimation/noise/chance.py. Past a limit it goes on rising with the excess, so that the
plans which cross can still be ranked. Its slope along each command comes from the adjoint of the mean motion.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats
from ...estimation.arithmetic.arena import copy_into
from ...estimation.arithmetic.jit import inlined, kernel
from ...estimation.arithmetic.records import Record, Records
from .motion import (
    Scratch,
    TabledCar,
    fill_slopes,
    fill_step,
    follow,
    linearise,
    move,
    set_pace,
    spread_on,
    variance_of,
)

# A plan has two scores.
PLAIN = 0
WIDENED = 1  # with the spread that a proof would find
_CROSSING_RATE = 27.0  # a second, for each deviation: a wheel's frequency in rad/s, over sqrt(2 pi)
_EXCESS_SCALE = 0.02  # of the way to a limit: each such excess multiplies the score by e
_TAIL_WEIGHT = 0.1  # of what comes after the horizon


class Bound:
    """A `min` or a `max`."""

    row: int
    sign: float
    value: float  # times the sign
    room: float  # the way to it from rest
    floor: float  # a variance beside that of the states


class Pace:
    length: float  # of a step
    parts: int  # steps in a cycle
    delay: int  # in steps
    horizon: int  # likewise; the tail follows
    widening: float
    aim: int  # the score whose slope is wanted


class Outlook(NamedTuple):
    """All that is the same for every plan."""

    pace: Records  # one
    levers: Records
    bounds: Records
    start: Floats  # a vector
    covariance: Floats
    drive: Floats
    inputs: Floats  # step, input. Until the delay is over, they hold the commands on their way


class Trail(NamedTuple):
    """What a forward pass leaves for the adjoint, by step, and scratch."""

    flows: Floats
    pulls: Floats  # the score's slope along each state
    pushes: Floats  # then lever: its slope on each state's rate, and last on the score
    vector: Floats
    covariance: Floats
    heights: Floats  # bound, score: the last g
    slopes: Floats  # two rows of states


@kernel
def score_plans(
    scores: Floats,
    slopes: Floats,
    plans: Floats,
    car: TabledCar,
    outlook: Outlook,
    scratch: Scratch,
    trail: Trail,
) -> None:
    """`plans` and `slopes` are by plan, lever and cycle."""
    for k in range(len(plans)):
        _forward(scores[k], plans[k], car, outlook, scratch, trail)
        _backward(slopes[k], outlook, trail)


@inlined
def _cycle_of(pace: Record, step: int, cycles: int) -> int:
    return min((step - pace.delay) // pace.parts, cycles - 1)


@kernel
def _forward(
    scores: Floats, plan: Floats, car: TabledCar, outlook: Outlook, scratch: Scratch, trail: Trail
) -> None:
    pace = outlook.pace[0]
    vector = trail.vector
    size = len(trail.covariance)
    copy_into(vector, outlook.start)
    copy_into(trail.covariance, outlook.covariance)
    trail.heights.fill(0.0)
    trail.pulls.fill(0.0)
    scores.fill(0.0)
    for c in range(len(plan)):
        outlook.levers[c].felt = outlook.levers[c].level
        set_pace(outlook.levers[c], pace.length)
    for step in range(len(outlook.inputs)):
        copy_into(vector[size:], outlook.inputs[step])
        for c in range(len(plan)):
            lever = outlook.levers[c]
            command = vector[lever.column]
            if step >= pace.delay:
                command = plan[c, _cycle_of(pace, step, plan.shape[1])]
            follow(vector, lever, command)
        move(vector, car, scratch, pace.length)
        linearise(scratch, car, vector, trail.covariance)
        fill_step(trail.flows[step], scratch, car, outlook.drive, pace.length)
        spread_on(trail.covariance, trail.flows[step], scratch)
        for c in range(len(plan)):
            for i in range(size):
                trail.pushes[step, c, i] = _along_lever(car, scratch, outlook.levers[c], i)
            trail.pushes[step, c, size] = 0.0
        _add_scores(scores, car, outlook, scratch, trail, step)
    for kind in range(2):
        scores[kind] = scores[kind] if scores[kind] < math.inf else math.inf


@inlined
def _along_lever(car: TabledCar, scratch: Scratch, lever: Record, row: int) -> float:
    slope = car.linear[row, lever.column]
    for t in range(len(car.tables)):
        if car.tables[t].column == lever.column:
            slope += car.directions[t, row] * scratch.level_slopes[t]
    return slope


@inlined
def _add_scores(
    scores: Floats, car: TabledCar, outlook: Outlook, scratch: Scratch, trail: Trail, step: int
) -> None:
    pace = outlook.pace[0]
    size = len(trail.covariance)
    row = trail.slopes[0]
    weight = 1.0 if step < pace.horizon else _TAIL_WEIGHT
    for k in range(len(outlook.bounds)):
        bound = outlook.bounds[k]
        fill_slopes(row, car, scratch, bound.row)
        plain = math.sqrt(variance_of(row, trail.covariance) + bound.floor)
        margin = bound.value - bound.sign * scratch.rows[bound.row]
        for kind in range(2):
            spread = plain * pace.widening if kind == WIDENED else plain
            beta = max(margin / spread, 0.0)
            if beta > 25:
                continue
            excess = max(-margin, 0.0) / (_EXCESS_SCALE * bound.room)
            height = math.exp(min(excess, 500.0) - 0.5 * beta * beta)
            stay = height * max(beta, 1.0) * _CROSSING_RATE * pace.length
            scores[kind] += weight * (max(height - trail.heights[k, kind], 0.0) + stay)
            trail.heights[k, kind] = height
            if kind != pace.aim:
                continue
            steepness = max(beta, 1.0) / spread if margin > 0 else 1 / (_EXCESS_SCALE * bound.room)
            pull = weight * stay * steepness * bound.sign
            for j in range(size):
                trail.pulls[step, j] += pull * row[j]
            for c in range(len(outlook.levers)):
                trail.pushes[step, c, size] += pull * _along_lever(car, scratch, outlook.levers[c], bound.row)


@kernel
def _backward(slopes: Floats, outlook: Outlook, trail: Trail) -> None:
    """Each lever's `felt` is now the score's slope along its lag's level."""
    pace = outlook.pace[0]
    size = len(trail.covariance)
    later = trail.slopes[0]
    earlier = trail.slopes[1]
    earlier.fill(0.0)
    slopes.fill(0.0)
    for c in range(len(slopes)):
        outlook.levers[c].felt = 0.0
    for step in range(len(outlook.inputs) - 1, pace.delay - 1, -1):
        for i in range(size):
            later[i] = earlier[i] + trail.pulls[step, i]
        earlier.fill(0.0)
        for i in range(size):
            for j in range(size):
                earlier[j] += later[i] * trail.flows[step, i, j]
        for c in range(len(slopes)):
            lever = outlook.levers[c]
            slope = trail.pushes[step, c, size]
            for i in range(size):
                slope += 0.5 * pace.length * (later[i] + earlier[i]) * trail.pushes[step, c, i]
            cycle = _cycle_of(pace, step, slopes.shape[1])
            slopes[c, cycle] += slope * (1 - lever.average) + lever.felt * (1 - lever.decay)
            lever.felt = slope * lever.average + lever.felt * lever.decay
