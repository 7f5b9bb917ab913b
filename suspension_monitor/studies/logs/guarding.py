"""When the scenario's guard would have acted on a logged drive."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...loop.guard import Guard
from ...loop.sensing.sensors import stated_sensors
from ...simulation.scenario import Scenario
from .horizons import lags_at, plans_at
from .predictor import Predictor
from .widths import chunks


class Spell(NamedTuple):
    """Cycles in a row in which it would have changed a command."""

    drive: str
    start: float
    end: float
    reason: str


class Guarded(NamedTuple):
    cycles: int
    acted: int
    spells: list[Spell]  # the first few


_MOST_SPELLS = 1000


def guarded(
    scenario: Scenario, predictor: Predictor, notes: list[str], note: Callable[[float], None]
) -> Guarded | None:
    """The car goes on as it was logged, and the guard is told so. None where there is no guard to replay."""
    loop = scenario.loop
    log = predictor.log
    if loop is None or not scenario.limits:
        return None
    if any(each.law for each in scenario._model.inputs.values()):
        notes.append("No guard is replayed, as the scenario has a continuous law.")
        return None
    if scenario._span_limits:
        notes.append("No guard is replayed, as the scenario has a limit that is about a whole drive.")
        return None
    guard = Guard(scenario)
    sensors = stated_sensors(guard._commands)
    has_speed = log.speed is not None or loop.speed is not None
    by_sensors = bool(loop.roughness and sensors and has_speed and sensors.keys() <= log.measured.keys())
    if not (by_sensors or log.has_road):
        notes.append(
            "No guard is replayed: it needs the road, or else roughness, a speed, and its sensors in the log."
        )
        return None
    stride = round(loop.step / log.step)
    cycles = acted = 0
    spells: list[Spell] = []
    for piece in log.pieces:
        guard.reset()
        was_acting = False
        places = np.arange(piece.start + predictor.warm_up, piece.stop - log.steps, stride)
        for chunk in chunks(places):
            note(float(chunk[0]) / len(log.t))
            states = [None] * len(chunk) if by_sensors else predictor.start_states(chunk).T
            for place, state in zip(chunk.tolist(), states, strict=True):
                t = float(log.t[place])
                plans = plans_at(predictor, place)
                commands = {
                    name: float(plan[0]) for name, plan in plans.items() if name in guard._commands.names
                }
                if state is None:
                    readings = {name: float(log.measured[name][place]) for name in sensors}
                    speed = None if log.speed is None else float(log.speed[place])
                    decision = guard.filter(t, speed=speed, readings=readings, inputs=commands)
                else:
                    decision = guard.step(t, state, inputs=plans, lag_state=lags_at(predictor, place))
                is_acting = decision.source != "controller"
                if is_acting:
                    guard._overruled(commands)
                if place - places[0] < stride * loop.recovery:  # it is still earning trust
                    continue
                cycles += 1
                acted += is_acting
                if is_acting and was_acting and spells[-1].end > t - 0.5 * loop.step:
                    spells[-1] = spells[-1]._replace(end=t + loop.step)
                elif is_acting and len(spells) < _MOST_SPELLS:
                    spells.append(
                        Spell(piece.drive, t, t + loop.step, decision.reason or decision.verdict.summary)
                    )
                was_acting = is_acting
    return Guarded(cycles, acted, spells)
