"""What is wrong with a cycle's readings, in words."""

from __future__ import annotations

import math

from ..._format import with_unit
from ...monitor.events import Cause, Fault
from ..commands import Commands
from .health import is_mismatch
from .perception import Belief, Perception
from .road_level import class_of
from .sensors import state_signals, stated_sensors


def sensing_faults(commands: Commands, perception: Perception, belief: Belief, is_state: bool) -> list[Fault]:
    """After `take_readings`."""
    health = perception.health[0]
    faults = []
    if health.is_missing:
        values = zip(stated_sensors(commands), perception.sensors.stated["value"], strict=True)
        missing = ", ".join(name for name, value in values if math.isnan(value))
        faults.append(
            Fault(Cause.SENSOR_MISSING, f"missing sensor: no finite reading of {missing} was given.")
        )
    if health.frozen >= 0:
        pulse = belief.pulses[health.frozen]
        words = (
            f"frozen sensor: {list(stated_sensors(commands))[health.frozen]} has read exactly "
            f"{pulse.last:.6g} for {pulse.repeats + 1} cycles, which its noise and the road rule out. "
            "Check it."
        )
        faults.append(Fault(Cause.SENSOR_FROZEN, words))
    if is_mismatch(health):
        words = _mismatch(commands, perception, belief, is_state)
        faults.append(Fault(Cause.MODEL_MISMATCH, f"model mismatch: {words}"))
    return faults


def _mismatch(commands: Commands, perception: Perception, belief: Belief, is_state: bool) -> str:
    health = perception.health[0]
    if health.jumped >= 0:
        name = (state_signals(commands) if is_state else list(stated_sensors(commands)))[health.jumped]
        value = (perception.sensors.of_state if is_state else perception.sensors.stated)[health.jumped].value
        unit = commands.model.units[name]
        return (
            f"{name} reads {with_unit(f'{value:.3g}', unit)}, "
            f"which is {with_unit(f'{health.jump:.3g}', unit)} "
            "from what the model expects. A sensor has jumped, "
            "or a wheel has met an obstacle that was not seen."
        )
    if health.keeps_missing:
        return (
            f"the readings keep missing the model by {math.sqrt(belief.progress[0].mean_square):.2g} times "
            "their spread. Check the sensors, their stated noise, the roughness and the car."
        )
    return (
        f"the road seems more like class {class_of(belief.level[0].estimate)} than the stated "
        f"{commands.loop.roughness}. If the sensors are sound, state that class, "
        'or roughness = "estimate".'
    )
