"""The user's own Python callable as a controller."""

from __future__ import annotations

import inspect
import runpy
import sys
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Floats
from .._errors import InputError, suggest
from ..vehicle.inputs import most_specific
from ..vehicle.model import Model
from .commands import Plans
from .controllers import Controller, Plan
from .course import Course

OwnController = Callable[..., Any]
_GIVEN = 3  # arguments, by their place


class WantsRate(Exception):
    """The controller commands a rate, where the damper is a table."""


def load_controller(text: str) -> OwnController:
    """Run the file in "FILE.py:NAME" and return NAME. Only a command-line argument may lead here."""
    file, _, name = text.rpartition(":")
    path = Path(file)
    if path.suffix.lower() != ".py" or not name.isidentifier():
        raise InputError(f"expected FILE.py:FUNCTION, got {text[:80]!r}.", "--controller")
    if not path.is_file():
        raise InputError("does not exist. Check the name given to --controller.", file=file)
    sys.path.insert(0, str(path.resolve().parent))  # as for a script, its neighbours can be imported
    try:
        found = runpy.run_path(file)
    except (Exception, SystemExit) as error:
        raise InputError(f"failed to load with {_described(error)}. Correct it.", file=file) from error
    functions = [key for key, value in found.items() if callable(value) and not key.startswith("_")]
    if not callable(found.get(name)):
        remedy = suggest(name, functions) if functions else f"Define {name}(t, state, road)."
        raise InputError(f"has no function '{name}'. {remedy}", file=file)
    return found[name]


def own(function: OwnController, course: Course) -> Controller:
    """For one drive. A mistake in the code is an error; NaN is data, and is left for the monitor to catch."""
    if callable(reset := getattr(function, "reset", None)):
        reset()
    wants_signals = _wants_signals(function)

    def plan(t: float, state: Floats) -> Plan:
        try:
            more = {"signals": _signals(course.model, state)} if wants_signals else {}
            answer = function(t, state.copy(), _ahead(course, t), **more)
        except (Exception, SystemExit) as error:
            problem = f"failed at t = {t:.6g} s with {_described(error)}. Correct it."
            raise InputError(f"{problem} It is called as f(t, state, road).", "controller") from error
        try:
            return _as_plan(_by_name(answer, course), course, t)
        except InputError as error:
            raise InputError(f"at t = {t:.6g} s, {error.problem}", "controller", *error.keys) from None

    return plan


def _wants_signals(function: OwnController) -> bool:
    """A parameter with a default, or among the first three, is the user's own."""
    try:
        later = list(inspect.signature(function).parameters.values())[_GIVEN:]
    except (TypeError, ValueError):
        return False
    return any(each.name == "signals" and each.default is each.empty for each in later)


def _signals(model: Model, state: Floats) -> dict[str, float]:
    """Each state, and at each corner the motion of the body above it and the travel."""
    found = dict(zip(model.states, state.tolist(), strict=True))
    for corner in model.corners:
        named = corner.named
        height, speed = (np.array(corner.arms, float) @ state[: 2 * len(corner.arms)].reshape(-1, 2)).tolist()
        found[named("body_position")] = height
        found[named("body_velocity")] = speed
        found[named("travel")] = height - found[named("wheel_position")]
        found[named("travel_rate")] = speed - found[named("wheel_velocity")]
    return found


def _ahead(course: Course, t: float) -> Floats | Plans:
    """A car's one road, or else every preview by name."""
    previews = {name: course.previewed(name, t) for name in course.previews}
    return previews["road"] if course.model.corners and list(previews) == ["road"] else previews


def _by_name(answer: Any, course: Course) -> Mapping[str, Any]:
    """A bare answer is for the dampers, or for a general model's one command."""
    if isinstance(answer, Mapping):
        return answer
    keys = list(dict.fromkeys(course.model.inputs[name].keys[-1] for name in course.dials or course.names))
    if course.model.corners and not course.dials:
        keys = ["damping"]
    if len(keys) != 1:
        raise InputError(f"expected a dict with any of {', '.join(course.keys)}, got {repr(answer)[:40]}.")
    return {keys[0]: answer}


def _as_plan(answer: Mapping[str, Any], course: Course, t: float) -> Plan:
    known, commands = [*course.keys, "prediction"], course.own(t)
    tables = [
        each for name, each in course.model.inputs.items() if each.plan == "held" and name not in commands
    ]
    for key in answer:
        if any(key in each.keys for each in tables):
            raise WantsRate
        if key not in known:
            raise InputError(f"it returned an unknown key. {suggest(str(key), known)}", str(key))
    steps, size = course.loop.steps, len(course.model.states)
    for name in course.names:
        keys, role, *_ = course.model.inputs[name]
        if (given := most_specific(keys, answer)) is None:
            continue
        wanted = _numbers(answer, given, [(), (1,), (steps,)], f"a number or {steps} of them")
        if role == "damping" and not course.loop.damping_range and (np.isfinite(wanted) & (wanted < 0)).any():
            raise InputError("it is negative. Set damping_range to clip it, or return a force.", given)
        most = course.loop.max_force or np.inf
        low, high = (-most, most) if role == "force" else course.reach(name)
        clipped = np.where(np.isfinite(wanted), wanted.clip(low, high), wanted)
        commands[name][:] = commands[name] + clipped if role == "force" else clipped
    if answer.get("prediction") is None:
        return Plan(commands, is_single=all(np.size(each) == 1 for each in answer.values()))
    return Plan(
        commands, _numbers(answer, "prediction", [(steps + 1, size)], f"{steps + 1} x {size} numbers")
    )


def _numbers(answer: Mapping[str, Any], key: str, shapes: list[tuple[int, ...]], wanted: str) -> Floats:
    try:
        numbers = np.asarray(answer[key])
    except (TypeError, ValueError):
        numbers = np.asarray(None)
    if numbers.dtype.kind not in "fiu":
        raise InputError(f"expected {wanted}, got {repr(answer[key])[:40]}.", key)
    if numbers.shape not in shapes:
        raise InputError(f"expected {wanted}, got shape {numbers.shape}.", key)
    return numbers.astype(np.float64)


def _described(error: BaseException) -> str:
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename != __file__ and "runpy" not in frame.filename
    ]
    place = f" ({Path(frames[0].filename).name}, line {frames[0].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"
