"""One call of `Guard.filter` from Python: reading its arguments, calling the kernels, and the words."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, leaves
from .._errors import InputError
from ..estimation.arithmetic.compiling import bound
from ..monitor.events import Fault
from ..monitor.status import Status
from ..monitor.verdict import Verdict
from ..vehicle.inputs import most_specific
from ..vehicle.model import covered_signals
from .actuators import Actuators
from .afterwards import Afterwards, Ending, afterwards, not_proved, obstacle_to_lasting
from .backups import Slot
from .choice import Candidate
from .commands import Commands
from .filter_cycle import judge, new_filter_cycle
from .filtering import settle
from .forecast.car import QuickCar
from .lookahead import PlanVerdict
from .observability import observability_notes
from .request import Asked, Request, read_request
from .rough_lookahead import RoughLookahead, RoughStart
from .sensing.datum import twists_of
from .sensing.fault_wording import sensing_faults
from .sensing.sensors import stated_sensors

_CLIPPED = "the command is negative or outside damping_range, so the damper cannot follow it"
FilterMemory = Sequence[np.ndarray]  # copies of all that goes on from one cycle to the next


class Answer(NamedTuple):
    memory: FilterMemory
    chosen: Candidate | None  # None if there is too little to choose by
    verdict: Verdict  # on the controller's command
    faults: list[Fault]
    afterwards: Callable[[], Afterwards] | None = None


class SafetyFilter:
    """Guards that were forked from one another share it, each with its own memory. Use one per thread."""

    def __init__(self, commands: Commands, is_compact: bool) -> None:
        self.car = car = QuickCar(commands)
        _require_fitting(commands, car)
        self._commands = commands
        self._sensors = list(stated_sensors(commands))
        self.cycle = cycle = new_filter_cycle(commands, car)
        self._carried = list(leaves((cycle.belief, cycle.outcome)))
        self.fresh = self._saved()
        line = Actuators.holding(commands, commands.scenario.t_span[0]).line
        self._judge = bound(judge, cycle, line, line, 0.0, 0.0, False)
        self._settle = bound(settle, cycle.outcome, cycle.backups, False, 0.0)
        self.notes = observability_notes(commands, car, self._judge)
        self.monitor = RoughLookahead(commands, twists_of(car), is_compact)
        self._obstacle = obstacle_to_lasting(commands)

    def __reduce__(self) -> tuple[type, tuple[Commands, bool]]:
        """A copy builds memory of its own."""
        return SafetyFilter, (self._commands, self.monitor._is_compact)

    def _saved(self) -> FilterMemory:
        self._in_place: FilterMemory | None = [array.copy() for array in self._carried]
        return self._in_place

    def load(self, memory: FilterMemory) -> None:
        if memory is not self._in_place:
            for array, saved in zip(self._carried, memory, strict=True):
                array[...] = saved
        self._in_place = None

    def answer(
        self, memory: FilterMemory, request: Request, now: float, before: Actuators, gap: float
    ) -> Answer:
        """`before` are the actuators as the last cycle left them, `gap` seconds ago."""
        monitor = self.monitor
        self.load(memory)
        faults: list[Fault] = []
        asked = None
        cause = "without every sensor, the state is not known well enough to judge a command"
        try:
            try:
                asked = self._read(request, now)
            except InputError as error:
                cause = str(error).rstrip(".")
            is_proposed = self._judge(self.cycle, before.line, monitor.actuators.line, now, gap, bool(asked))
            if asked:
                is_state = asked.state is not None
                faults = sensing_faults(self._commands, self.cycle.perception, self.cycle.belief, is_state)
                if is_proposed:
                    return self._proved(now, asked, faults)
        except Exception as error:
            cause = f"the check failed with {type(error).__name__}: {error}"
            self.load(self.fresh)
        return Answer(self._saved(), None, monitor._refuse(now, cause), faults)

    def _read(self, request: Request, now: float) -> Asked:
        """Into the cycle's data."""
        commands = self._commands
        monitor = self.monitor
        data = self.cycle.data
        monitor._read_clock(request.t)
        asked = read_request(request, commands, monitor._reader, self._sensors, now)
        monitor.actuators = monitor.actuators.measured(asked.lagged)
        data.call[0] = asked.speed, asked.state is not None
        data.wanted[:] = asked.commands
        if asked.state is None:
            data.readings[:] = asked.readings
        else:
            data.state[:] = asked.state
        for wheel, name in enumerate(self.car.road_names):
            road = commands.model.inputs[name]
            key = most_specific(road.keys, asked.keys)
            # A rear wheel has a preview of its own only under a key that is the rear's.
            data.is_previewed[wheel] = is_previewed = bool(key and not road.wheels[key].behind)
            if is_previewed:
                data.roads[wheel] = asked.previews[name]
        others = commands.foreseen(now, asked.previews, self.car.road_names)
        data.others[:] = commands.stacked(others, self.car.other_names)
        self.cycle.backups.fallbacks[:] = commands.fallback_plans(now)
        return asked

    def _proved(self, now: float, asked: Asked, faults: list[Fault]) -> Answer:
        cycle = self.cycle
        figures = cycle.outcome.figures[0]
        verdict = (
            None
            if figures.tried == Slot.NONE
            else self._prove(now, asked, cycle.backups.plans[figures.tried])
        )
        is_proved = verdict is not None and verdict.status in (Status.OK, Status.WARNING)
        risk = verdict.risk if verdict else None
        self._settle(cycle.outcome, cycle.backups, is_proved, risk.chance if risk else 1.0)
        plan = cycle.outcome.plan.copy()
        if verdict is None or not figures.has_verdict:
            verdict = self.monitor._refuse(now, "no plan was found that is likely to pass a proof")
        chosen = Candidate(
            "filter" if figures.is_changed else "controller", self._commands.by_name(plan), verdict
        )
        if figures.is_changed or not figures.has_verdict:
            verdict = self.monitor._refuse(
                now, _CLIPPED if figures.is_clipped else _not_tried(figures.chance)
            )
        return Answer(self._saved(), chosen, verdict, faults, self._look_beyond(chosen, plan, asked))

    def _prove(self, now: float, asked: Asked, plan: Floats) -> Verdict:
        placed = self.cycle.placed
        standing = self.cycle.standing[0]
        sights = self.cycle.belief.ahead.sights
        self.monitor.rough = RoughStart(placed.for_proof, standing.intensity, sights, bool(standing.is_exact))
        roads = dict(zip(self.car.road_names, placed.roads, strict=True))
        plans = self._commands.by_name(plan) | asked.previews | roads
        return self.monitor.check(now, placed.start.mean[: self.car.states], inputs=plans)

    def _look_beyond(self, chosen: Candidate, plan: Floats, asked: Asked) -> Callable[[], Afterwards]:
        """It keeps what it needs of the proof, and does its work only when it is called."""
        verdict = chosen.verdict
        if self._obstacle or not (isinstance(verdict, PlanVerdict) and chosen.is_safe):
            return partial(not_proved, self._obstacle or "the plan has no proof within it")
        covariance, reach = self.monitor.noise_at_end()
        road = self.cycle.placed.roads[0, -1]
        intensity = self.monitor.rough.intensity

        def look() -> Afterwards:
            if not (verdict.risk and verdict.risk.is_proved):
                return not_proved("that takes a risk that is proved, not calibrated")
            if any(asked.previews[name].any() for name in asked.previews if name != "road"):
                return not_proved("the car is under an outside force")
            lower, upper = verdict._tube.at(math.inf)
            ending = Ending(lower + reach, upper - reach, road, covariance, plan, intensity)
            return afterwards(self._commands, self.car, ending)

        return look


def _require_fitting(commands: Commands, car: QuickCar) -> None:
    scenario = commands.scenario
    if scenario._doubts.roughness:
        problem = "is for run and audit, and the guard has its own under [loop]. Keep that one."
        raise InputError(problem, "uncertainty", "roughness")
    for index, limit in enumerate(scenario.limits if commands.loop.sensors else ()):
        row = car.row_of(covered_signals(commands.model, limit.signal)[0])
        if (limit.min is not None or limit.max is not None) and car.needs_datum(row):
            problem = (
                f"{limit.signal} counts from a datum, which readings do not keep. "
                "Limit the travel instead, or remove loop.sensors and give the state."
            )
            raise InputError(problem, "limits", index, "signal")


def _not_tried(chance: float) -> str:
    odds = (
        "a crossing is likely" if chance > 0.5 else f"the chance of a crossing is about {100 * chance:.2g}%"
    )
    return (
        "the command was not put to the proof, as it would hardly pass: "
        f"in simulation, with the best backup found, {odds}"
    )
