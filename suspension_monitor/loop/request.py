"""Reading the arguments of `Guard.filter`."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from .._errors import InputError, suggest, under
from ..monitor.arguments import PlanReader, finite_array
from ..simulation.inputs import require_within
from ..vehicle.inputs import most_specific
from .commands import Commands, Plans
from .delay_line import Interval
from .sensing.sensors import LARGEST_READING

FASTEST = 200.0  # m/s


class Request(NamedTuple):
    """As they were given."""

    t: Any
    speed: Any
    readings: Any
    state: Any
    lag_state: Any
    inputs: Any
    keywords: Mapping[str, Any]


class Asked(NamedTuple):
    commands: Floats  # one number for each
    previews: Plans  # by the model's names ...
    keys: Container[str]  # ... and the names under which they came
    speed: float
    state: Floats | None
    readings: list[float]  # by sensor, and NaN if it is missing; none with a state
    lagged: Mapping[str, Interval] | None


def read_request(
    request: Request, commands: Commands, reader: PlanReader, sensors: Sequence[str], now: float
) -> Asked:
    given = _given(request)
    wanted = np.array([_command(name, given, commands, now) for name in commands.names])
    previews = reader.plans({key: plan for key, plan in given.items() if key not in commands.keys})
    lagged = None
    if request.lag_state is not None:
        if not isinstance(request.lag_state, Mapping):
            raise InputError("expected a dict by the command's name, such as {'setting': 0.8}.", "lag_state")
        lagged = reader.lags(request.lag_state, dict.fromkeys(commands.names, wanted))
    speed = _speed(request.speed, commands)
    state = _state(request, commands)
    readings = _readings(request.readings, sensors) if state is None else []
    return Asked(wanted, previews, given, speed, state, readings, lagged)


def _given(request: Request) -> dict[str, Any]:
    given = {key: value for key, value in request.keywords.items() if value is not None}
    if request.inputs is None:
        return given
    if not isinstance(request.inputs, Mapping):
        raise InputError("expected a dict of commands and previews by name.", "inputs")
    nested = {key: value for key, value in request.inputs.items() if value is not None}
    for key in nested.keys() & given.keys():
        raise InputError("is given twice, as a keyword and in inputs. Give it once.", key)
    return nested | given


def _command(name: str, given: Mapping[str, Any], commands: Commands, now: float) -> float:
    wanted = commands.model.inputs[name]
    key = most_specific(wanted.keys, given)
    if key is None:
        own = float(commands.edges(name, now)[0])
        if not math.isfinite(own):
            raise InputError("the scenario's own is not finite at this time. Pass a command.", name)
        return own
    command = _number(given[key], key, " To check a whole plan, use step.")
    if wanted.within and not wanted.within[0] <= command <= wanted.within[1]:
        with under(key):
            require_within(wanted, np.array([command]))
    return command


def _number(given: Any, key: str, remedy: str = "") -> float:
    if isinstance(given, float) and math.isfinite(given):
        return given
    if isinstance(given, list | tuple | np.ndarray) and np.size(given) != 1:
        raise InputError(f"expected one number.{remedy}", key)
    return float(finite_array(np.ravel(given), key, [(1,)])[0])


def _speed(given: Any, commands: Commands) -> float:
    given = commands.loop.speed if given is None else given
    if given is None:
        raise InputError("is missing. Give the car's speed in m/s.", "speed")
    speed = _number(given, "speed")
    if not 0 <= speed <= FASTEST:
        raise InputError(f"expected 0 to {FASTEST:g} m/s, forwards, got {speed:g}.", "speed")
    return speed


def _state(request: Request, commands: Commands) -> Floats | None:
    if request.state is None:
        if not commands.loop.sensors:
            raise InputError("is missing. Give it, or add `sensors` under [loop] and give readings.", "state")
        return None
    if request.readings is not None:
        raise InputError("takes the place of readings. Give only one of the two.", "state")
    return finite_array(request.state, "state", [(len(commands.model.states),)])


def _readings(given: Any, sensors: Sequence[str]) -> list[float]:
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise InputError(f"expected a number for each of {', '.join(sensors)}, by name.", "readings")
    for key in given.keys() - set(sensors):
        raise InputError(f"is none of the sensors. {suggest(str(key), sensors)}", "readings", str(key))
    return [_reading(given.get(name), name) for name in sensors]


def _reading(given: Any, name: str) -> float:
    if isinstance(given, np.ndarray) and given.size == 1:
        given = given.item()
    if given is None:
        return math.nan
    if isinstance(given, bool) or not isinstance(given, float | int | np.floating | np.integer):
        raise InputError(f"expected one number, got {repr(given)[:40]}.", "readings", name)
    return float(given) if -LARGEST_READING < given < LARGEST_READING else math.nan
