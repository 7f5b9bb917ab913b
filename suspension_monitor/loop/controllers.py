"""The built-in controllers. Each turns the time and the state into a plan for the whole horizon.

All but `passive` work corner by corner, each on a linear quarter car of its own.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._errors import InputError, suggest
from ..vehicle.layout import GRAVITY
from .commands import Dial, Plans
from .course import Course
from .predictor import FORCE, ROAD, SLOPE, STATES, Predictor
from .quarter import Quarter

# One over the square of what is thought large: 2 m/s^2, 5 cm, 1 cm and 2 kN.
_WEIGHTS = {"body_acceleration": 0.25, "travel": 400.0, "tyre_deflection": 1e4, "force": 2.5e-7}
_PREVIEW_CHOICES = 7
_PARTS_AHEAD = 16


class Plan(NamedTuple):
    commands: Plans
    prediction: Floats | None = None  # only from a controller whose choice rests on it
    is_single: bool = False  # only its first commands are meant: the controller answers again in a cycle


Controller = Callable[[float, Floats], Plan]
# Given the time and a quarter's state, it changes that quarter's commands. It may return its prediction.
_Planner = Callable[[float, Floats, Floats, Floats], Floats | None]
# Given the extended state and the scenario's own damper command and force, the two to apply.
_Law = Callable[[Floats, float, float], tuple[float, float]]


def passive(course: Course) -> Controller:
    """The scenario's own schedule."""
    return lambda t, state: Plan(course.own(t), is_single=True)


def _at_each_corner(planner: Callable[[Course, Quarter], _Planner]) -> Callable[[Course], Controller]:
    def build(course: Course) -> Controller:
        if not course.model.corners:
            problem = f"{planner.__name__.replace('_', '-')} is for a car. Use passive, or your own function."
            raise InputError(problem, "controller")
        quarters = [Quarter(course, corner) for corner in course.model.corners]
        planners = [planner(course, quarter) for quarter in quarters]

        def plan(t: float, state: Floats) -> Plan:
            commands = course.own(t)
            for quarter, change in zip(quarters, planners, strict=True):
                damper = commands.get(quarter.damper, np.zeros(course.loop.steps))
                prediction = change(t, quarter.state(state), damper, commands[quarter.force])
            return Plan(commands, prediction if len(quarters) == 1 else None, is_single=prediction is None)

        return plan

    return build


def skyhook(course: Course, quarter: Quarter) -> _Planner:
    """The command with which the damper pulls most like one between the body and the sky."""
    dial = quarter.dial("skyhook")
    sky = course.loop.sky_damping or quarter.rate(dial.firmest)

    def law(x: Floats, damper: float, force: float) -> tuple[float, float]:
        body, relative = float(x[1]), float(x[1] - x[3])
        return quarter.nearest(sky * body / relative if body * relative > 0 else 0.0, relative), force

    return _played_ahead(course, quarter, law)


def groundhook(course: Course, quarter: Quarter) -> _Planner:
    """The command with which the damper pulls most like one between the wheel and the ground."""
    ground = quarter.rate(quarter.dial("groundhook").firmest)

    def law(x: Floats, damper: float, force: float) -> tuple[float, float]:
        wheel = float(x[3])
        relative = float(x[1] - x[3])
        return quarter.nearest(-ground * wheel / relative if wheel * relative < 0 else 0.0, relative), force

    return _played_ahead(course, quarter, law)


def add(course: Course, quarter: Quarter) -> _Planner:
    """Acceleration-driven damping (Savaresi and others, 2005): firm while that lessens the body's."""
    return _on_and_off(course, quarter, quarter.dial("add"), 0.0)


def skyhook_add(course: Course, quarter: Quarter) -> _Planner:
    """Mixed skyhook-ADD (Savaresi and Spelta, 2007): skyhook while the body moves slowly, and else ADD."""
    crossover = math.sqrt(-2 * quarter.matrices.signals(0.0)[quarter.acceleration, 0])
    return _on_and_off(course, quarter, quarter.dial("skyhook-add"), crossover)


def _on_and_off(course: Course, quarter: Quarter, dial: Dial, crossover: float) -> _Planner:
    """`crossover` is in rad/s. The body's acceleration is that under the law's own last command."""
    spring, per_rate = (quarter.matrices.signals(rate)[quarter.acceleration] for rate in (0.0, 1.0))
    last = [dial.usual]

    def law(x: Floats, damper: float, force: float) -> tuple[float, float]:
        relative = float(x[1] - x[3])
        acceleration = spring @ x + quarter.rate(last[0], relative) * (per_rate - spring) @ x
        followed = x[1] if abs(acceleration) < crossover * abs(x[1]) else acceleration
        last[0] = dial.firmest if followed * relative > 0 else dial.softest
        return last[0], force

    ahead = _played_ahead(course, quarter, law)

    def plan(t: float, state: Floats, damper: Floats, force: Floats) -> None:
        ahead(t, state, damper, force)
        last[0] = float(damper[0])

    return plan


def lqr(course: Course, quarter: Quarter) -> _Planner:
    """State feedback on the actuator, with both positions measured from the road under the wheel."""
    gain, most = lqr_gain(course, quarter), course.loop.max_force or quarter.mass * GRAVITY
    level = gain[0] + gain[2]

    def law(x: Floats, damper: float, force: float) -> tuple[float, float]:
        return damper, force + min(max(level * x[ROAD] - gain @ x[STATES], -most), most)

    return _played_ahead(course, quarter, law)


def lqr_gain(course: Course, quarter: Quarter) -> Floats:
    """The gain that minimises the weighted sum of squares of the signals and the force, cycle by cycle."""
    import control

    names, matrices, rate = [*quarter.signals, "force"], quarter.matrices, quarter.rate(quarter.usual)
    for name in course.loop.weights:
        if name not in names:
            raise InputError(f"the car has no such signal. {suggest(name, names)}", "loop", "weights", name)
    weights = np.array([(_WEIGHTS | course.loop.weights).get(name, 0.0) for name in names])
    rows = np.vstack([matrices.signals(rate)[:, [0, 1, 2, 3, FORCE]], [0, 0, 0, 0, 1]])
    cost = rows.T @ (weights[:, None] * rows)
    cost = (cost + cost.T) / 2
    step = matrices.step(rate, "zoh", course.loop.step)[STATES]
    try:
        gain = control.dlqr(step[:, STATES], step[:, [FORCE]], cost[:4, :4], cost[4:, 4:], cost[:4, 4:])[0]
    except (ValueError, ArithmeticError):
        problem = "no LQR gain stabilises this car at this cost. Give travel and force weights above zero."
        raise InputError(problem, "loop", "weights") from None
    return np.array(gain[0], np.float64)


def _played_ahead(course: Course, quarter: Quarter, law: _Law) -> _Planner:
    """A feedback law's plan is what it would do on the road ahead."""
    length = course.loop.step

    @lru_cache(maxsize=16)
    def step(rate: float) -> Floats:
        # Stable at any rate, and far quicker than a matrix exponential.
        part = quarter.matrices.step(rate, "tustin", length / _PARTS_AHEAD)
        return np.linalg.matrix_power(part, _PARTS_AHEAD)

    def plan(t: float, state: Floats, damper: Floats, force: Floats) -> None:
        road = course.previewed(quarter.road, t)
        x, slopes = np.r_[state, 0.0, 0.0, 0.0, 1.0], np.diff(road) / length
        for k in range(1 if course.loop.roughness else len(damper)):  # `filter` takes only the first
            x[ROAD], x[SLOPE] = road[k], slopes[k]
            damper[k], force[k] = law(x, damper[k], force[k])
            if not math.isfinite(damper[k]):
                break
            x[FORCE] = force[k]
            x = step(quarter.rate(damper[k], x[1] - x[3])) @ x

    return plan


def preview(course: Course, quarter: Quarter) -> _Planner:
    """The smoothest of several steady commands, of those that its own predictor keeps within the limits."""
    dial, (method, parts), names = quarter.dial("preview"), course.loop._predictor(), list(quarter.signals)
    choices = np.unique(np.linspace(dial.softest, dial.firmest, _PREVIEW_CHOICES)).tolist()
    predictor = Predictor(quarter.matrices, list(map(quarter.rate, choices)), method, course.loop.step, parts)
    lowest, highest = np.full((2, len(names)), [[-math.inf], [math.inf]])
    for row, signal in enumerate(quarter.signals.values()):
        for limit in (limit for limit in course.scenario._limits if limit.signal == signal):
            lowest[row] = max(lowest[row], -math.inf if limit.min is None else limit.min)
            highest[row] = min(highest[row], math.inf if limit.max is None else limit.max)

    def plan(t: float, state: Floats, damper: Floats, force: Floats) -> Floats:
        signals = predictor.predict(state, course.previewed(quarter.road, t, parts), force) + quarter.sag
        with np.errstate(all="ignore"):
            outside = (~((lowest <= signals) & (signals <= highest))).any(2).sum(1)
            roughness = np.square(signals[:, :, names.index("body_acceleration")]).sum(1)
        best = int(np.lexsort((roughness, outside))[0])
        damper[:] = choices[best]
        return signals[best, :, STATES]

    return plan


#: Those that command a damper, so that a rate takes the place of its table.
OF_DAMPERS = ("skyhook", "groundhook", "add", "skyhook-add", "preview")
BUILT_IN: dict[str, Callable[[Course], Controller]] = {
    "passive": passive,
    "skyhook": _at_each_corner(skyhook),
    "groundhook": _at_each_corner(groundhook),
    "add": _at_each_corner(add),
    "skyhook-add": _at_each_corner(skyhook_add),
    "lqr": _at_each_corner(lqr),
    "preview": _at_each_corner(preview),
}
