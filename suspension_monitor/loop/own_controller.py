"""The user's own Python callable as a controller."""

from __future__ import annotations

import runpy
import sys
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Floats
from .._errors import InputError, suggest
from .controllers import Controller, Plan
from .course import Course

OwnController = Callable[[float, Floats, Floats], Any]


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

    def plan(t: float, state: Floats) -> Plan:
        try:
            answer = function(t, state.copy(), course.edges("road", t))
        except (Exception, SystemExit) as error:
            problem = f"failed at t = {t:.6g} s with {_described(error)}. Correct it."
            raise InputError(f"{problem} It is called as f(t, state, road).", "controller") from error
        try:
            return _as_plan(answer if isinstance(answer, Mapping) else {"damping": answer}, course, t)
        except InputError as error:
            raise InputError(f"at t = {t:.6g} s, {error.problem}", "controller", *error.keys) from None

    return plan


def _as_plan(answer: Mapping[str, Any], course: Course, t: float) -> Plan:
    for key in answer:
        if key not in Plan._fields:
            raise InputError(f"it returned an unknown key. {suggest(str(key), Plan._fields)}", str(key))
    steps, damping, force = course.loop.steps, course.held("damping", t), course.held("force", t)
    if "damping" in answer:
        damping[:] = _numbers(answer, "damping", [(), (1,), (steps,)], f"a number or {steps} of them")
        if course.loop.damping_range:
            damping = np.where(np.isfinite(damping), damping.clip(course.softest, course.firmest), damping)
        if (np.isfinite(damping) & (damping < 0)).any():
            raise InputError("it is negative. Set damping_range to clip it, or return a force.", "damping")
    if "force" in answer:
        pushed = _numbers(answer, "force", [(), (1,), (steps,)], f"a number or {steps} of them")
        most = course.loop.max_force or np.inf
        force += np.where(np.isfinite(pushed), pushed.clip(-most, most), pushed)
    if answer.get("prediction") is None:
        return Plan(damping, force)
    return Plan(damping, force, _numbers(answer, "prediction", [(steps + 1, 4)], f"{steps + 1} x 4 numbers"))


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
