"""The closed loop: the same drive with and without the guard."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar

from .._arrays import Floats
from .._errors import InputError, suggest
from .._format import round_down
from ..monitor.events import Cause, Event
from ..monitor.result import Result, require_scenario
from ..monitor.slips.notes import slip_notes
from ..monitor.status import Status
from ..monitor.trace import Trace
from ..simulation.loop_settings import Loop
from ..simulation.scenario import Scenario
from ..simulation.simulate import Progress
from .commands import Commands
from .controllers import BUILT_IN, OF_DAMPERS, Controller
from .course import Course
from .cycle import Cycle, cycle_of
from .guard import Guard
from .lookahead import Lookahead
from .own_controller import OwnController, WantsRate, own
from .plant import DrivenCar
from .worth import Worth, worth_of


@dataclass(frozen=True, repr=False)
class Drive:
    """Two audited drives. The commands of each, as they acted, are the tables in its `scenario.inputs`."""

    scenario: Scenario
    controller: str
    monitored: Result
    unmonitored: Result
    cycles: tuple[Cycle, ...]
    events: tuple[Event, ...]
    commands: tuple[str, ...]  # the names of the inputs that were commanded
    _sensor_notes: tuple[str, ...] = ()

    _report_kind: ClassVar[str] = "loop"

    @property
    def status(self) -> Status:
        """What the audit proves of the monitored drive."""
        return self.monitored.status

    @property
    def summary(self) -> str:
        return self.monitored.summary

    @cached_property
    def worth(self) -> Worth:
        """What the guard gained and cost, estimated from the simulated cars."""
        return worth_of(self.cycles, self.monitored, self.unmonitored, self.scenario.loop or Loop())

    @property
    def notes(self) -> list[str]:
        """What the guard did, in sentences, then the figures that can hardly be meant."""
        return [*self._doings, *self._slips]

    @cached_property
    def _slips(self) -> list[str]:
        return [*slip_notes([self.scenario]), *self._sensor_notes]

    @property
    def _doings(self) -> list[str]:
        refused = [cycle for cycle in self.cycles if cycle.status in (Status.CRITICAL, Status.UNKNOWN)]
        unproved = [cycle for cycle in self.cycles if not (cycle.proved or cycle.faults)]
        missed = [cycle for cycle in self.cycles if Cause.MODEL_MISMATCH in cycle.faults]
        notes = ["The controller's plan was proved within every limit in every cycle."]
        if self._is_filtered:
            notes = self._filterings
        elif refused:
            notes = [f"The guard refused the controller's plan {self._how_often(refused)}"]
            ahead = refused[0].time_to_violation
            notes[0] += f", {round_down(ahead, 3)} s before a bound would cross its limit." if ahead else "."
        if unproved and not self._is_filtered:
            notes.append(
                f"No fallback was proved safe {self._how_often(unproved)}; "
                "the plan with the best worst-case margin was applied."
            )
        if missed and self._is_filtered:
            notes.append(
                f"The readings did not fit the model {self._how_often(missed)}: the car, the road or "
                "a sensor is not as stated there, so the risk does not hold."
            )
        elif missed:
            notes.append(
                f"The car left its proved tube {self._how_often(missed)}: "
                "it is outside the stated uncertainty, so the verdicts do not hold for it."
            )
        return notes

    @property
    def _is_filtered(self) -> bool:
        return any(cycle.is_filtered for cycle in self.cycles)

    @property
    def _filterings(self) -> list[str]:
        risks = [cycle.risk for cycle in self.cycles if cycle.proved and cycle.risk]
        notes = ["No cycle had a proof."]
        if risks:
            weakest = min(risks, key=lambda risk: risk.is_proved)
            notes = [
                f"In {len(risks):,} of {len(self.cycles):,} cycles, the plan that was applied was proved to "
                f"keep every limit {weakest.clause} a horizon. It is no worst case, "
                "and covers no unseen obstacle."
            ]
        if changed := [cycle for cycle in self.cycles if cycle.overridden]:
            return [*notes, f"The guard changed the command {self._how_often(changed)}."]
        return [*notes, "The guard changed no command."]

    @property
    def _overruns(self) -> list[Cycle]:
        """The cycles whose checks took longer than they last."""
        step = (self.scenario.loop or Loop()).step
        return [cycle for cycle in self.cycles if cycle.seconds > step]

    def _how_often(self, cycles: list[Cycle]) -> str:
        return f"in {len(cycles):,} of {len(self.cycles):,} cycles, first at t = {cycles[0].t:.9g} s"

    def __repr__(self) -> str:
        return f"<Drive {self.summary}>"


def drive(scenario: Scenario, *, controller: str | OwnController | None = None) -> Drive:
    """Close the loop of the scenario's [loop] table, with and without the guard, and audit both drives.

    Args:
        scenario: The car, the road, the limits and the loop.
        controller: In place of the table's: a built-in one's name, or a function of the time in s, the state,
            and the `steps + 1` road heights ahead in m. For a general model, that third argument is a dict of
            the inputs that are not commands. The function returns the damper's command, or a dict with any of
            the commands (a number or `steps` values each) and `prediction`.

    Returns:
        The audits `monitored` and `unmonitored`, each of the `cycles`, and what the guard was `worth`.

    Example:
        >>> drive = sm.drive(sm.load_scenario("comfort-bump"))
        >>> print(drive.unmonitored.status, drive.worth.crossings_caused)
        critical 0
    """
    return close_loop(scenario, controller)


def close_loop(
    scenario: Scenario,
    controller: str | OwnController | None,
    progress: Progress | None = None,
    stream: Callable[[Trace], None] | None = None,
) -> Drive:
    """`stream` is handed the trace of the monitored drive."""
    loop = require_scenario(scenario).loop or Loop()
    chosen = loop.controller if controller is None else controller
    if not callable(chosen) and not (isinstance(chosen, str) and chosen in BUILT_IN):
        raise InputError(f"{repr(chosen)[:60]} is not known. {suggest(str(chosen), BUILT_IN)}", "controller")
    try:
        return _compare(Course(scenario, chosen in OF_DAMPERS), chosen, progress, stream)
    except WantsRate:
        return _compare(Course(scenario, by_rate=True), chosen, progress, stream)


def _compare(
    course: Course,
    chosen: str | OwnController,
    progress: Progress | None,
    stream: Callable[[Trace], None] | None,
) -> Drive:
    def fresh() -> Controller:
        return BUILT_IN[chosen](course) if isinstance(chosen, str) else own(chosen, course)

    first, watched, alone = fresh(), DrivenCar(course), DrivenCar(course)
    guard = _SimulatedGuard(course, watched)
    cycles = _drive(course, watched, first, guard, progress)
    _drive(course, alone, fresh(), None, progress)
    name = chosen if isinstance(chosen, str) else getattr(chosen, "__name__", type(chosen).__name__)
    audits = watched.audit(progress, stream), alone.audit(progress, None)
    return Drive(
        course.scenario,
        name,
        *audits,
        tuple(cycles),
        guard.events,
        tuple(course.names),
        tuple(guard._sensor_notes),
    )


class _SimulatedGuard(Guard):
    """Its previews are errors on top of the scenario's own inputs, and it pardons the solver's error."""

    def __init__(self, course: Course, car: DrivenCar) -> None:
        self._course, self._car = course, car
        super().__init__(course.as_the_guard_sees_it())

    def _new_commands(self, scenario: Scenario) -> Commands:
        return Commands(scenario, self._course.by_rate)

    def _new_monitor(self) -> Lookahead:
        return Lookahead(self._commands, self._course.misjudged)

    def _excuse(self) -> Floats:
        return self._car.solver_error()


def _drive(
    course: Course, car: DrivenCar, controller: Controller, guard: Guard | None, progress: Progress | None
) -> list[Cycle]:
    cycles, starts = [], course.times[:-1].tolist()
    for k, t in enumerate(starts):
        state = course.measured(t, car.state)
        plans, prediction, is_single = controller(t, state)
        if guard:
            if is_filtered := bool(is_single and course.loop.roughness):
                commands = {name: float(plan[0]) for name, plan in plans.items()}
                call = partial(guard.filter, t, inputs=commands, **course.for_filter(t, state, car.signals))
            else:
                call = partial(
                    guard.step, t, state, prediction=prediction, inputs=plans | course.preview_errors(t)
                )
            began = time.perf_counter()
            decision = call(age=0.0)
            cycles.append(cycle_of(t, decision, time.perf_counter() - began, is_filtered))
            plans = decision.plans
        car.advance({name: float(plan[0]) for name, plan in plans.items()})
        if car.failure:
            break
        if progress:
            progress(f"Driving with{'' if guard else 'out'} the guard", k / len(starts))
    return cycles
