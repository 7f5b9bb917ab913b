"""What `Guard.filter` does in Python around its kernels, for the exported library, which has no Python.

A cycle is `open_cycle`, then the proof if that wants one, and then `close_cycle`. The C between them only
copies numbers. A test holds the two ways to the same decisions.
"""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Integers
from ..estimation.arithmetic.arena import copy_into, view
from ..estimation.arithmetic.jit import inlined, kernel
from ..estimation.arithmetic.records import Record, Records
from ..estimation.arithmetic.rounding import up
from ..estimation.pipeline.cycle import HIGHEST, IS_GIVEN, LOWEST, all_finite
from ..estimation.ranges.limits import OK, WARNING
from ..estimation.signals.formulas import MAX_TIME
from .backups import Backups, Slot
from .clock import tick
from .delay_line import DelayLine, copy_line, fill_tables, is_recovering, issue, let_pass, underway
from .filter_cycle import Data, FilterCycle, judge
from .filtering import Outcome, settle
from .request import FASTEST
from .rough_lookahead import NoiseInputs, set_noise
from .sensing.health import is_mismatch


class Obstacle(IntEnum):
    """Why the plan to apply has no verdict."""

    NONE = 0
    BAD_CLOCK = 1
    CLOCK_BACKWARDS = 2
    NULL_ARGUMENT = 3
    BAD_COMMAND = 4
    OUTSIDE_MAP = 5
    BAD_PLAN = 6
    BAD_LAG = 7
    BAD_SPEED = 8
    BAD_STATE = 9
    TOO_OFTEN = 10
    NO_SENSOR = 11
    NOT_TRIED = 12
    UNTIMED = 13
    FAULT = 14


# Programs store the numbers of these three. Zero is the safe side.
class Source(IntEnum):
    FALLBACK = 0
    LAST_PROVED = 1
    FILTER = 2
    CONTROLLER = 3


class Action(IntEnum):
    FALLBACK = 0
    CAUTION = 1
    NOMINAL = 2


class Fault(IntEnum):
    """Flags."""

    SENSOR_MISSING = 1
    SENSOR_FROZEN = 2
    MODEL_MISMATCH = 4
    STALE_INPUT = 8
    STALLED_CLOCK = 16


class Settings:
    start: float  # the time, if the first cycle's cannot be read
    max_age: float  # infinite if there is none
    debounce: int
    is_gaussian: bool  # the car is such that a risk can be proved


class Reach:
    """Of one command."""

    lowest: float
    highest: float
    lag_state: int  # its row among the proof's, or -1


class Memory:
    t: float
    proved_age: float  # since the last plan that was proved safe; infinite if there is none
    warned: int  # cycles in a row


class Exchange:
    """All are doubles, as the C writes or reads them."""

    t: float
    age: float  # NaN if it is not given
    is_complete: float  # no pointer that is needed is NULL
    wants_proof: float
    status: float  # of that proof ...
    is_whole: float  # ... and whether it covers the horizon
    obstacle: float
    faults: float
    source: float
    action: float
    proved: float
    chance: float
    is_chance_proved: float


class Shell(NamedTuple):
    settings: Records  # one
    reaches: Records
    memory: Records  # one
    exchange: Records  # one
    lags: Floats  # by command, each as a lag's state in a `Cycle`
    line: DelayLine
    spare_line: DelayLine
    plan: Floats  # to apply
    proved_plan: Floats


class ProofInputs(NamedTuple):
    """Views of the prover's memory."""

    x0: Floats
    given: Floats
    commands: Floats  # the part of that which has their plans
    roads: Integers  # where each wheel's begins in it
    knots: Floats
    lag_states: Floats
    noise: NoiseInputs


@kernel
def open_cycle(shell: Shell, cycle: FilterCycle, proof: ProofInputs) -> int:
    exchange = shell.exchange[0]
    memory = shell.memory[0]
    settings = shell.settings[0]
    reading = exchange.t if abs(exchange.t) <= MAX_TIME else math.nan
    last = memory.t
    now, gap, is_timed = tick(reading, last, shell.line.timing[0].step, settings.start)
    memory.t = now
    memory.proved_age += gap
    copy_line(shell.spare_line, shell.line)
    if last > -math.inf:
        let_pass(shell.line, gap, is_timed)
    obstacle = _obstacle_in(shell, cycle.data, reading, last)
    is_read = obstacle == Obstacle.NONE.value
    for c in range(len(shell.lags) if is_read else 0):
        if shell.lags[c, IS_GIVEN]:
            shell.line.actuators[c].lowest = min(shell.lags[c, LOWEST], shell.lags[c, HIGHEST])
            shell.line.actuators[c].highest = max(shell.lags[c, LOWEST], shell.lags[c, HIGHEST])
    is_proposed = judge(cycle, shell.spare_line, shell.line, now, gap, is_read)
    tried = cycle.outcome.figures[0].tried
    is_stale = settings.max_age < math.inf and not 0 <= exchange.age <= settings.max_age
    exchange.obstacle = Obstacle.NO_SENSOR.value if is_read and not is_proposed else obstacle
    exchange.faults = _flags(cycle.perception.health[0], is_stale, reading <= last)
    exchange.wants_proof = (
        1.0 if is_proposed and tried != Slot.NONE.value and not is_recovering(shell.line) else 0.0
    )
    if exchange.wants_proof:
        _hand_over(proof, shell, cycle, cycle.backups.plans[tried])
    return 0


@inlined
def _flags(health: Record, is_stale: bool, is_stalled: bool) -> int:
    flags = Fault.SENSOR_MISSING.value * (health.is_missing != 0)
    flags += Fault.SENSOR_FROZEN.value * (health.frozen >= 0)
    flags += Fault.MODEL_MISMATCH.value * is_mismatch(health)
    return flags + Fault.STALE_INPUT.value * is_stale + Fault.STALLED_CLOCK.value * is_stalled


@kernel
def _obstacle_in(shell: Shell, data: Data, reading: float, last: float) -> int:
    """The checks of request.py."""
    if underway(shell.line) + shell.plan.shape[1] > len(shell.line.knots):
        return Obstacle.TOO_OFTEN.value
    if not reading >= last:
        return Obstacle.BAD_CLOCK.value if math.isnan(reading) else Obstacle.CLOCK_BACKWARDS.value
    if not shell.exchange[0].is_complete:
        return Obstacle.NULL_ARGUMENT.value
    for c in range(len(data.wanted)):
        reach = shell.reaches[c]
        if not abs(data.wanted[c]) < math.inf:
            return Obstacle.BAD_COMMAND.value
        if not reach.lowest <= data.wanted[c] <= reach.highest:
            return Obstacle.OUTSIDE_MAP.value
        for end in range(LOWEST, HIGHEST + 1 if shell.lags[c, IS_GIVEN] else 0):
            if not abs(shell.lags[c, end]) < math.inf:
                return Obstacle.BAD_LAG.value
            if not reach.lowest <= shell.lags[c, end] <= reach.highest:
                return Obstacle.OUTSIDE_MAP.value
    for wheel in range(len(data.roads)):
        if data.is_previewed[wheel] and not all_finite(data.roads[wheel]):
            return Obstacle.BAD_PLAN.value
    if not all_finite(view(data.others, 0, (data.others.size,))):
        return Obstacle.BAD_PLAN.value
    if not 0 <= data.call[0].speed <= FASTEST:
        return Obstacle.BAD_SPEED.value
    if data.call[0].is_state and not all_finite(data.state):
        return Obstacle.BAD_STATE.value
    return Obstacle.NONE.value


@inlined
def _hand_over(proof: ProofInputs, shell: Shell, cycle: FilterCycle, plan: Floats) -> None:
    """The proof takes the plan as the actuators will carry it out."""
    placed = cycle.placed
    line = shell.spare_line
    copy_line(line, shell.line)
    issue(line, plan)
    fill_tables(proof.knots, proof.commands, line)
    proof.given[0] = shell.memory[0].t
    copy_into(proof.x0, placed.start.mean[: len(proof.x0)])
    for k in range(len(proof.roads)):
        copy_into(view(proof.given, proof.roads[k], placed.roads[k].shape), placed.roads[k])
    for c in range(len(shell.reaches)):
        row = shell.reaches[c].lag_state
        if row >= 0:
            proof.lag_states[row, IS_GIVEN] = 1.0
            proof.lag_states[row, LOWEST] = line.actuators[c].lowest
            proof.lag_states[row, HIGHEST] = line.actuators[c].highest
    sights = cycle.belief.ahead.sights
    set_noise(proof.noise, placed.for_proof, cycle.standing[0].intensity, sights, line.timing[0].step)


@kernel
def close_cycle(shell: Shell, outcome: Outcome, backups: Backups, standing: Records, chances: Floats) -> int:
    """`chances` are those of the proof's answer."""
    exchange = shell.exchange[0]
    figures = outcome.figures[0]
    is_safe = False
    chance = 1.0
    if exchange.obstacle:
        _go_on_without_data(shell, backups.fallbacks[0])
    else:
        if exchange.wants_proof:
            is_safe = exchange.status == OK or exchange.status == WARNING
            chance = _total(chances) if exchange.is_whole else 1.0
        settle(outcome, backups, is_safe, chance)
        copy_into(shell.plan, outcome.plan)
        issue(shell.line, shell.plan)
        exchange.source = Source.FILTER.value if figures.is_changed else Source.CONTROLLER.value
        exchange.obstacle = _obstacle_to_verdict(exchange, figures.has_verdict != 0)
    if is_safe:
        copy_into(shell.proved_plan, shell.plan)
        shell.memory[0].proved_age = 0.0
    is_exact = shell.settings[0].is_gaussian != 0 and standing[0].is_exact != 0
    exchange.proved = 1.0 if is_safe and not exchange.faults else 0.0
    exchange.chance = 1.0 if exchange.obstacle else chance
    exchange.is_chance_proved = 1.0 if is_exact and not exchange.obstacle else 0.0
    _supervise(exchange, shell.memory[0], shell.settings[0].debounce)
    return 0


@inlined
def _obstacle_to_verdict(exchange: Record, is_tried: bool) -> int:
    """Under a fault there is none, so that a program which reads only the status is safe too."""
    if not is_tried:
        return Obstacle.NOT_TRIED.value
    if not exchange.wants_proof:
        return Obstacle.UNTIMED.value
    return Obstacle.FAULT.value if exchange.faults else Obstacle.NONE.value


@inlined
def _total(chances: Floats) -> float:
    total = 0.0
    for k in range(len(chances)):
        total += chances[k]
    return up(total) if up(total) < 1 else 1.0


@inlined
def _go_on_without_data(shell: Shell, fallback: Floats) -> None:
    """With the rest of the last plan that was proved, or else with the fallback."""
    exchange = shell.exchange[0]
    plan = shell.plan
    line = shell.line
    steps = plan.shape[1]
    exchange.source = Source.FALLBACK.value
    if exchange.obstacle == Obstacle.TOO_OFTEN.value:
        # The line has no room for another command, so the last one on its way stays.
        line.timing[0].count = underway(line)
        shell.memory[0].proved_age = math.inf
        for c in range(len(plan)):
            plan[c].fill(line.values[line.timing[0].count - 1, c])
        return
    done = int(np.rint(min(shell.memory[0].proved_age / line.timing[0].step, steps)))
    copy_into(plan, fallback)
    for c in range(len(plan) if done < steps else 0):
        exchange.source = Source.LAST_PROVED.value
        for k in range(steps):
            plan[c, k] = shell.proved_plan[c, min(done + k, steps - 1)]
    issue(line, plan)


@inlined
def _supervise(exchange: Record, memory: Record, debounce: int) -> None:
    """The state machine of monitor/supervisor.py, with a `recovery` of one cycle."""
    if not (exchange.proved and exchange.source == Source.CONTROLLER.value):
        memory.warned = 0
        exchange.action = Action.FALLBACK.value
    elif exchange.status == OK:
        memory.warned = 0
        exchange.action = Action.NOMINAL.value
    else:
        memory.warned += 1
        if exchange.action == Action.FALLBACK.value or memory.warned >= debounce:
            exchange.action = Action.CAUTION.value
