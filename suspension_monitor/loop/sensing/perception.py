"""One cycle of sensing: the observer moves on, takes the readings, and finds what is wrong with them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.arithmetic.arena import copy_into
from ...estimation.arithmetic.jit import inlined, kernel
from ...estimation.arithmetic.records import Records, new_records, records_of
from ..commands import SAME_TIME, Commands
from ..delay_line import DelayLine
from ..forecast.car import QuickCar
from ..forecast.outlook import Start
from .health import (
    LASTING,
    Health,
    is_frozen,
    is_jump,
    is_mismatch,
    mean_square_after,
    new_pulses,
    note_reading,
    road_square_of,
    weigh_repeat,
    worst_of,
)
from .observer import Observer, first_covariance, foresee, new_observer, weigh
from .road_level import is_too_rough, learn_level, level_in_use, new_level
from .sensors import Sensors, new_sensors
from .tracks import (
    Ahead,
    Tracks,
    clear_tracks,
    count_seen,
    drive_on,
    make_blind,
    new_ahead,
    new_tracks,
    revise_track,
)

_JOLTS = (30.0, 1e3, 3e4)  # what the last cycle's noise is multiplied by, to take in a jump


class Progress:
    has_estimate: bool
    speed: float
    mean_square: float  # of the latest misses
    steady_for: float  # s in which the observer has met nothing that its model leaves out


class Belief(NamedTuple):
    """All that sensing carries from one cycle to the next."""

    progress: Records  # one
    level: Records  # one
    pulses: Records  # by stated sensor
    tracks: Tracks
    ahead: Ahead
    vector: Floats  # for the inputs that are no commands
    estimate: Start


class Perception(NamedTuple):
    observer: Observer
    sensors: Sensors
    health: Records  # one
    first_of_sensors: Floats  # the covariance before any reading
    first_of_state: Floats
    rises: Floats  # wheel, state: of its road, in a correction of the estimate


def new_perception(commands: Commands, car: QuickCar) -> Perception:
    sensors = new_sensors(commands, car)
    shows_datum = any(map(car.needs_datum, sensors.stated["row"].tolist()))
    # Against the body, as the filter would rather move that than believe in a bump.
    identity = np.eye(car.size)
    rises = (identity - car.rigid @ identity[: 2 * car.rigid.shape[1] : 2])[car.roads]
    return Perception(
        new_observer(commands, car),
        sensors,
        new_records(Health, 1),
        first_covariance(commands, car, shows_datum),
        first_covariance(commands, car, False),
        np.ascontiguousarray(rises),
    )


def new_belief(commands: Commands, car: QuickCar, sensors: Sensors) -> Belief:
    return Belief(
        records_of(Progress, [{"mean_square": 1.0}]),
        new_level(commands.loop.roughness),
        new_pulses(sensors.stated["noise"]),
        new_tracks(commands),
        new_ahead(commands),
        car.rest.copy(),
        Start(np.zeros(car.size), np.zeros((car.size, car.size))),
    )


@inlined
def intensity_of(belief: Belief) -> float:
    """Of the road's vertical speed."""
    return level_in_use(belief.level[0]) * belief.progress[0].speed


@kernel
def move_on(belief: Belief, observer: Observer, line: DelayLine, seconds: float) -> None:
    """Under the `line` as the last cycle left it. After a horizon's gap, it starts again."""
    progress = belief.progress[0]
    steps = seconds / line.timing[0].step
    if progress.has_estimate and steps <= belief.ahead.heights.shape[1] - 1 + SAME_TIME:
        foresee(observer, belief.estimate, belief.vector, line, belief.ahead, seconds, intensity_of(belief))
        progress.has_estimate = _take_prediction(belief.estimate, observer)
    else:
        progress.has_estimate = False
    if progress.has_estimate:
        drive_on(belief.tracks, belief.ahead, progress.speed * seconds, steps)
        # The bridges of two previews overlap, unless the later one begins on a point of the earlier.
        is_off_grid = count_seen(belief.ahead) > 0 and abs(steps - np.rint(steps)) > 1e-6
        progress.steady_for = 0.0 if is_off_grid else progress.steady_for + seconds
    else:
        clear_tracks(belief.tracks)
        progress.mean_square = 1.0
        progress.steady_for = 0.0
    make_blind(belief.ahead)  # unless this cycle's data can be read, nothing more is seen of the road


@inlined
def _take_prediction(estimate: Start, observer: Observer) -> bool:
    """Returns whether it is finite."""
    vector, carried, added = observer.prediction
    total = 0.0
    for i in range(len(carried)):
        estimate.mean[i] = vector[i]
        total += vector[i]
        for j in range(len(carried)):
            estimate.covariance[i, j] = carried[i, j] + added[i, j]
            total += estimate.covariance[i, j]
    return abs(total) < math.inf


@kernel
def take_readings(belief: Belief, perception: Perception, is_state: bool) -> None:
    """After `move_on`, with this cycle's speed and inputs in the belief. A state's readings cannot freeze."""
    observer = perception.observer
    progress = belief.progress[0]
    health = perception.health[0]
    size = len(belief.estimate.mean)
    count = _gather(observer.readings, belief.pulses, perception, is_state)
    if not count:
        return
    is_first = not progress.has_estimate
    vector, carried, added = observer.prediction
    if is_first:
        copy_into(vector, observer.layout.rest)
        carried.fill(0.0)
        copy_into(added, perception.first_of_state if is_state else perception.first_of_sensors)
    copy_into(vector[size:], belief.vector[size:])
    square = weigh(belief.estimate, observer, count, 1.0)
    progress.has_estimate = True
    readings = observer.readings[:count]
    for k in range(0 if is_state else count):
        weigh_repeat(belief.pulses[readings[k].sensor], readings[k].spread)
    if not is_first:
        _learn(belief, perception.health, readings, square)
    # A jump is taken for a jolt from the road, so that the estimate follows the car over an obstacle.
    for jolt in _JOLTS:
        if is_jump(square, count):
            square = weigh(belief.estimate, observer, count, jolt)
    for k in range(0 if is_first else len(perception.rises)):
        rise = 0.0
        for i in range(size):
            rise += perception.rises[k, i] * (belief.estimate.mean[i] - vector[i])
        revise_track(belief.tracks, k, rise)
    if is_state or is_mismatch(health) or level_in_use(belief.level[0]) != belief.level[0].stated:
        progress.steady_for = 0.0


@inlined
def _gather(readings: Records, pulses: Records, perception: Perception, is_state: bool) -> int:
    """Put the sound readings first, and return their count."""
    health = perception.health[0]
    sensors = perception.sensors.of_state if is_state else perception.sensors.stated
    count = 0
    for k in range(len(sensors)):
        is_sound = not math.isnan(sensors[k].value)
        if not is_state:
            health.is_missing |= not is_sound
            note_reading(pulses[k], sensors[k].value)
            if is_frozen(pulses[k]):
                is_sound = False
                health.frozen = k if health.frozen < 0 else health.frozen
        if is_sound:
            readings[count].sensor = k
            readings[count].row = sensors[k].row
            readings[count].noise = sensors[k].noise
            readings[count].value = sensors[k].value
            count += 1
    return count


@inlined
def _learn(belief: Belief, healths: Records, readings: Records, square: float) -> None:
    """From how the readings missed their prediction."""
    progress = belief.progress[0]
    health = healths[0]
    if progress.speed:
        learn_level(belief.level[0], road_square_of(readings))
    progress.mean_square = mean_square_after(progress.mean_square, square)
    if is_jump(square, len(readings)):
        worst = readings[worst_of(readings)]
        health.jumped = worst.sensor
        health.jump = abs(worst.miss)
    health.keeps_missing = progress.mean_square > LASTING
    health.is_too_rough = is_too_rough(belief.level[0])
