"""One call of `Guard.filter`: from its data, through sensing and the search for a backup, to a proof."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from .._arrays import Floats
from .._errors import InputError
from ..monitor.events import Cause, Fault
from ..monitor.verdict import Verdict
from ..vehicle.model import covered_signals
from .actuators import Actuators
from .afterwards import Afterwards, Ending, afterwards, not_proved, obstacle_to_lasting
from .backups import Backups
from .choice import Candidate
from .commands import Commands
from .filtering import Outcome, Rules, filtered
from .forecast.car import QuickCar
from .forecast.outlook import Forecast, Unseen
from .lookahead import PlanVerdict
from .request import Asked, Request, read_request
from .rough_lookahead import BRIDGES, RoughLookahead, RoughStart
from .sensing.datum import Datum, Placed
from .sensing.observability import observability_notes
from .sensing.observer import Prediction
from .sensing.perception import Belief, Perception

# Without a preview, danger shows late. A command must then be survived for this long, in s, so that the guard
# acts early and gently.
_BLIND_HOLD = 0.03
_SETTLING = 1.0  # s


class FilterMemory(NamedTuple):
    belief: Belief
    outcome: Outcome | None = None


class Answer(NamedTuple):
    memory: FilterMemory
    chosen: Candidate | None  # None if there is too little to choose by
    verdict: Verdict  # on the controller's command
    faults: list[Fault]
    afterwards: Callable[[], Afterwards] | None = None


class SafetyFilter:
    def __init__(self, commands: Commands, car: QuickCar, forecast: Forecast, backups: Backups) -> None:
        _require_fitting(commands, car)
        self._commands = commands
        self._car = car
        self._forecast = forecast
        self._backups = backups
        self._perception = Perception(commands, car)
        self.notes = observability_notes(commands, self._perception)
        self._datum = Datum(commands, car)
        self.monitor = RoughLookahead(commands, self._datum.twists)
        self.fresh = FilterMemory(self._perception.fresh)
        self._is_real = any(corner.real_parts for corner in commands.model.corners)
        self._obstacle = obstacle_to_lasting(commands)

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

        held = 1 if all(sights) else min(max(round(_BLIND_HOLD / commands.loop.step), 1), commands.loop.steps)
        rules = Rules(commands.loop.risk, self._is_real, held)
        outcome = filtered(self._backups, asked.commands, now, memory.outcome, rules, prove)
        chosen = Candidate(
            "filter" if outcome.is_changed else "controller",
            commands.by_name(outcome.plan),
            outcome.verdict or self.monitor._refuse(now, "no plan was found that is likely to pass a proof"),
        )
        verdict = chosen.verdict
        if outcome.is_changed or not outcome.verdict:
            verdict = self.monitor._refuse(now, _not_tried(outcome.chance))
        look_beyond = self._look_beyond(chosen, outcome.plan, placed, belief.intensity, asked)
        return Answer(FilterMemory(belief, outcome), chosen, verdict, faults, look_beyond)

    def _look_beyond(
        self, chosen: Candidate, plan: Floats, placed: Placed, intensity: float, asked: Asked
    ) -> Callable[[], Afterwards]:
        """It keeps what it needs of the proof, and does its work only when it is called."""
        verdict = chosen.verdict
        if self._obstacle or not (isinstance(verdict, PlanVerdict) and chosen.is_safe):
            return partial(not_proved, self._obstacle or "the plan has no proof within it")
        covariance, reach = self.monitor.noise_at_end()

        def look() -> Afterwards:
            if not (verdict.risk and verdict.risk.is_proved):
                return not_proved("that takes a risk that is proved, not calibrated")
            if any(asked.previews[name].any() for name in asked.previews if name != "road"):
                return not_proved("the car is under an outside force")
            lower, upper = verdict._tube.at(math.inf)
            ending = Ending(lower + reach, upper - reach, placed.roads[0, -1], covariance, plan, intensity)
            return afterwards(self._commands, self._car, ending)

        return look

    def _placed(self, belief: Belief, state: Floats | None) -> Placed:
        assert belief.estimate is not None
        if state is None:
            return self._datum.of_estimate(belief.estimate, belief.ahead)
        return self._datum.of_state(state, belief.estimate, belief.ahead, belief.intensity)

    def _is_exact(self, belief: Belief, asked: Asked) -> bool:
        """Whether the start and the road are Gaussian as the proof takes them, if the car is linear.

        A rear wheel's road depends on the front's. The observer takes a width for noise, which it is not, and
        it needs time to forget its first guess.
        """
        doubts = self._commands.scenario._doubts
        if len(belief.ahead.sights) > 1 or belief.level.in_use != belief.level.stated:
            return False
        if asked.state is not None:
            return all(belief.ahead.sights)
        return belief.steady_for >= _SETTLING and not (doubts.inputs or doubts.parameters)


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
