"""The closed loop: the same drive with and without the monitor."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._errors import InputError, suggest
from .._format import round_down
from ..monitor.events import Event
from ..monitor.result import Result, require_scenario
from ..monitor.status import Status
from ..monitor.trace import Trace
from ..simulation.scenario import Scenario
from ..simulation.simulate import Progress
from .controllers import BUILT_IN, Controller
from .course import Course
from .guard import Cycle, Guard
from .own_controller import OwnController, own
from .plant import DrivenCar


@dataclass(frozen=True, repr=False)
class Drive:
    """Two audited drives. The commands of each are the tables in its `scenario.inputs`."""

    scenario: Scenario
    controller: str
    monitored: Result
    unmonitored: Result
    cycles: tuple[Cycle, ...]
    events: tuple[Event, ...]

    _report_kind: ClassVar[str] = "loop"

    @property
    def status(self) -> Status:
        """What the audit proves of the monitored drive."""
        return self.monitored.status

    @property
    def summary(self) -> str:
        return self.monitored.summary

    @property
    def notes(self) -> list[str]:
        """What the monitor did, in sentences."""
        refused = [cycle for cycle in self.cycles if cycle.status in (Status.CRITICAL, Status.UNKNOWN)]
        unproved = [cycle for cycle in self.cycles if not cycle.proved]
        notes = ["The controller's plan was proved within every limit in every cycle."]
        if refused:
            notes = [f"The monitor refused the controller's plan {self._how_often(refused)}"]
            ahead = refused[0].time_to_violation
            notes[0] += f", {round_down(ahead, 3)} s before a bound would cross its limit." if ahead else "."
        if unproved:
            notes.append(
                f"No fallback was proved safe {self._how_often(unproved)}; "
                "the one that was proved for longest was applied."
            )
        return notes

    def _how_often(self, cycles: list[Cycle]) -> str:
        return f"in {len(cycles):,} of {len(self.cycles):,} cycles, first at t = {cycles[0].t:.9g} s"

    def __repr__(self) -> str:
        return f"<Drive {self.summary}>"


def drive(scenario: Scenario, *, controller: str | OwnController | None = None) -> Drive:
    """Close the loop of the scenario's [loop] table, with and without the monitor, and audit both drives.

    `controller` replaces the table's. It is a built-in one's name, or a function of the time, the state and
    the `steps + 1` road heights ahead. That returns a damping rate, or a dict with any of `damping` and
    `force` (a number or `steps` values each) and `prediction`.
    """
    return close_loop(scenario, controller)


def close_loop(
    scenario: Scenario,
    controller: str | OwnController | None,
    progress: Progress | None = None,
    stream: Callable[[Trace], None] | None = None,
) -> Drive:
    """`stream` is handed the trace of the monitored drive."""
    course = Course(require_scenario(scenario))
    chosen = course.loop.controller if controller is None else controller
    if not callable(chosen) and not (isinstance(chosen, str) and chosen in BUILT_IN):
        raise InputError(f"{repr(chosen)[:60]} is not known. {suggest(str(chosen), BUILT_IN)}", "controller")

    def fresh() -> Controller:
        return BUILT_IN[chosen](course) if isinstance(chosen, str) else own(chosen, course)

    first, guard = fresh(), Guard(course)
    monitored = _drive(course, first, guard, progress).audit(progress, stream)
    unmonitored = _drive(course, fresh(), None, progress).audit(progress, None)
    name = chosen if isinstance(chosen, str) else getattr(chosen, "__name__", type(chosen).__name__)
    return Drive(scenario, name, monitored, unmonitored, tuple(guard.cycles), guard.supervisor.events)


def _drive(
    course: Course, controller: Controller, guard: Guard | None, progress: Progress | None
) -> DrivenCar:
    car, starts = DrivenCar(course), course.times[:-1].tolist()
    for k, t in enumerate(starts):
        plan = controller(t, car.state)
        if guard:
            plan = guard.choose(t, car.state, plan)
        car.advance(float(plan.damping[0]), float(plan.force[0]))
        if car.failure:
            break
        if progress:
            progress(f"Driving with{'' if guard else 'out'} the monitor", k / len(starts))
    return car


def rms_acceleration(result: Result) -> float:
    """The body's, estimated from the solution's samples. NaN for a drive that stopped short."""
    trace = result.trace
    with np.errstate(over="ignore"):
        squares = np.square(trace["body_acceleration"].value)
        return math.sqrt(np.average(squares, weights=trace.t_end - trace.t_start))
