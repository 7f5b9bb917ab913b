"""One call of `Guard.filter`: from its data, through sensing and the search for a backup, to a proof."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from .._arrays import Floats
from .._errors import InputError
from ..monitor.events import Cause, Fault
from ..monitor.verdict import Verdict
from .actuators import Actuators
from .backups import Backups
from .choice import Candidate
from .commands import Commands
from .filtering import Outcome, Rules, filtered
from .forecast.car import QuickCar
from .forecast.outlook import Forecast, Unseen
from .request import Asked, Request, read_request
from .rough_lookahead import BRIDGES, RoughLookahead, RoughStart
from .sensing.datum import Datum, Placed
from .sensing.observability import observability_notes
from .sensing.observer import Prediction
from .sensing.perception import Belief, Perception


class FilterMemory(NamedTuple):
    belief: Belief
    outcome: Outcome | None = None


class Answer(NamedTuple):
    memory: FilterMemory
    chosen: Candidate | None  # None if there is too little to choose by
    verdict: Verdict  # on the controller's command
    faults: list[Fault]


class SafetyFilter:
    def __init__(self, commands: Commands, car: QuickCar, forecast: Forecast, backups: Backups) -> None:
        self._commands = commands
        self._car = car
        self._forecast = forecast
        self._backups = backups
        self._perception = Perception(commands, car)
        self.notes = observability_notes(commands, self._perception)
        self._datum = Datum(commands, car)
        self.monitor = RoughLookahead(commands, self._datum.twists)
        self.fresh = FilterMemory(self._perception.fresh)
        self._rules = Rules(commands.loop.risk, any(corner.real_parts for corner in commands.model.corners))

    def answer(
        self, memory: FilterMemory, request: Request, now: float, before: Actuators | None, gap: float
    ) -> Answer:
        """`before` are the actuators as the last cycle left them, `gap` seconds ago."""
        belief = memory.belief
        faults: list[Fault] = []
        try:
            belief, prediction = self._perception.moved_on(belief, before, gap)
            self.monitor._read_clock(request.t)
            asked = read_request(request, self._commands, self.monitor._reader, now)
            self.monitor.actuators = self.monitor.actuators.measured(asked.lagged)
            others = self._commands.foreseen(now, asked.previews, self._car.road_names)
            belief, faults = self._sensed(belief, prediction, asked, request, others)
            if all(fault.cause == Cause.MODEL_MISMATCH for fault in faults):
                return self._judged(memory._replace(belief=belief), now, asked, others, faults)
            cause = "without every sensor, the state is not known well enough to judge a command"
        except InputError as error:
            cause = str(error).rstrip(".")
        except Exception as error:
            cause = f"the check failed with {type(error).__name__}: {error}"
            belief = self.fresh.belief
        return Answer(FilterMemory(belief), None, self.monitor._refuse(now, cause), faults)

    def _sensed(
        self,
        belief: Belief,
        prediction: Prediction | None,
        asked: Asked,
        request: Request,
        others: Mapping[str, Floats],
    ) -> tuple[Belief, list[Fault]]:
        """The sensors have felt the inputs as they were just before the new command acts."""
        perception = self._perception
        ahead = perception.wheels.ahead(belief.tracks, asked.speed, asked.keys, asked.previews)
        if asked.state is None:
            readings = perception.sensors.read({} if request.readings is None else request.readings)
        else:
            readings = perception.sensors.of_state(asked.state, ahead)
        vector = self._car.rest.copy()
        for name, column in self._car.columns.items():
            vector[column] = others[name][0] if name in others else self.monitor.actuators.felt(name)
        belief = belief._replace(speed=asked.speed, vector=vector, ahead=ahead)
        belief, faults = perception.corrected(belief, prediction, readings, asked.state is None)
        if belief.tracks:  # they now hold what the front wheels have just met
            ahead = perception.wheels.ahead(belief.tracks, asked.speed, asked.keys, asked.previews)
            belief = belief._replace(ahead=ahead)
        return belief, faults

    def _judged(
        self,
        memory: FilterMemory,
        now: float,
        asked: Asked,
        others: Mapping[str, Floats],
        faults: list[Fault],
    ) -> Answer:
        commands = self._commands
        belief = memory.belief
        sights = belief.ahead.sights
        placed = self._placed(belief, asked.state)
        roads = dict(zip(self._car.road_names, placed.roads, strict=True))
        wandering = tuple(0.0 if sight else belief.intensity for sight in sights)
        unseen = Unseen(wandering, tuple(belief.intensity * BRIDGES[sight] for sight in sights))
        self._forecast.look(placed.start, {**others, **roads}, self.monitor.actuators, unseen)

        def prove(plan: Floats) -> Verdict:
            covariance = self._datum.for_proof(placed, asked.state is not None)
            self.monitor.rough = RoughStart(
                covariance, belief.intensity, sights, self._is_exact(belief, asked)
            )
            plans = commands.by_name(plan) | asked.previews | roads
            return self.monitor.check(now, placed.start.mean[: self._car.states], inputs=plans)

        outcome = filtered(self._backups, asked.commands, now, memory.outcome, self._rules, prove)
        chance = f"by simulation, its chance of a crossing is about {min(outcome.chance, 1.0):.2%}"
        verdict = (
            self.monitor._refuse(
                now, f"the command was not put to the proof: {chance}, with the best backup found"
            )
            if outcome.is_changed or not outcome.verdict
            else outcome.verdict
        )
        applied = outcome.verdict or self.monitor._refuse(
            now, "no plan was found that a proof is likely to pass"
        )
        chosen = Candidate(
            "filter" if outcome.is_changed else "controller", commands.by_name(outcome.plan), applied
        )
        return Answer(FilterMemory(belief, outcome), chosen, verdict, faults)

    def _placed(self, belief: Belief, state: Floats | None) -> Placed:
        assert belief.estimate is not None
        if state is None:
            return self._datum.of_estimate(belief.estimate, belief.ahead)
        return self._datum.of_state(state, belief.estimate, belief.ahead, belief.intensity)

    def _is_exact(self, belief: Belief, asked: Asked) -> bool:
        """Whether the start and the road are Gaussian as the proof takes them, if the car is linear.

        A rear wheel's road depends on the front's. And the observer takes a width for noise, which it is not.
        """
        doubts = self._commands.scenario._doubts
        if len(belief.ahead.sights) > 1 or belief.level.in_use != belief.level.stated:
            return False
        return (
            all(belief.ahead.sights) if asked.state is not None else not (doubts.inputs or doubts.parameters)
        )
