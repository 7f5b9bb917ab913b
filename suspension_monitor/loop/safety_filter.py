"""One call of `Guard.filter`: from its data, through sensing and the search for a backup, to a proof."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from .._errors import InputError, under
from ..monitor.arguments import finite_array
from ..monitor.events import Cause, Fault
from ..monitor.verdict import Verdict
from ..simulation.inputs import require_within
from .actuators import Actuators
from .backups import Backups
from .choice import Candidate
from .commands import Commands
from .filtering import filtered
from .forecast.car import QuickCar
from .forecast.outlook import Forecast, Unseen
from .rough_lookahead import BRIDGES, RoughLookahead, RoughStart
from .sensing.datum import Datum, Placed
from .sensing.observability import observability_notes
from .sensing.perception import Belief, Perception
from .sensing.tracks import Sight

_FASTEST = 200.0  # m/s


class Request(NamedTuple):
    """The arguments of a call, as they were given."""

    speed: Any
    readings: Any
    state: Any
    lag_state: Any
    inputs: Any
    keywords: Mapping[str, Any]


class FilterMemory(NamedTuple):
    belief: Belief
    plan: Floats | None = None  # the last, by command and cycle
    was_proved: bool = True
    widening: float = 1.0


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
        self.perception = Perception(commands, car)
        self._datum = Datum(commands, car)
        self.monitor = RoughLookahead(commands, self._datum.twists)
        self.fresh = FilterMemory(self.perception.fresh)
        self.notes = observability_notes(commands, car, self.perception)
        self._is_exact = len(car.road_names) == 1 and commands.loop.roughness != "estimate"

    def answer(
        self, memory: FilterMemory, t: Any, now: float, before: Actuators | None, gap: float, request: Request
    ) -> Answer:
        """`before` are the actuators as the last cycle left them, `gap` seconds ago."""
        belief, prediction = self.perception.moved_on(memory.belief, before, gap)
        memory = memory._replace(belief=belief)
        faults: list[Fault] = []
        try:
            self.monitor._read_clock(t)
            wanted, previews, keys = self._plans(now, request)
            actuators = self._actuators(request)
            belief = belief._replace(speed=self._speed(request.speed))
            wheels = self.perception.wheels
            ahead = wheels.ahead(belief.tracks, belief.speed, keys, previews)
            state = self._state(request)
            sensors = self.perception.sensors
            readings = sensors.read(request.readings) if state is None else sensors.of_state(state, ahead)
            others = self._commands.foreseen(now, previews, self._car.road_names)
            vector = self._vector(actuators, others)
            belief, faults = self.perception.corrected(
                belief, prediction, vector, readings, state is not None
            )
            ahead = wheels.ahead(belief.tracks, belief.speed, keys, previews) if belief.tracks else ahead
            memory = memory._replace(belief=belief._replace(ahead=ahead))
            if any(fault.cause != Cause.MODEL_MISMATCH for fault in faults):
                raise InputError("the state is not known well enough to judge a command.")
            placed = self._placed(memory.belief, state)
            roads = dict(zip(self._car.road_names, placed.roads, strict=True))
            self._look(memory.belief, placed, others | roads, actuators, state is not None)
            return self._chosen(memory, now, wanted, placed, previews | roads, request)._replace(
                faults=faults
            )
        except InputError as error:
            cause = str(error).rstrip(".")
        except Exception as error:
            cause = f"the check failed with {type(error).__name__}: {error}"
            memory = self.fresh
        return Answer(memory._replace(plan=None), None, self.monitor._refuse(now, cause), faults)

    def _plans(self, now: float, request: Request) -> tuple[Floats, dict[str, Floats], set[str]]:
        """Each command, each preview by the model's name for it, and the keys that were given."""
        commands = self._commands
        reader = self.monitor._reader
        if not isinstance(request.inputs or {}, Mapping):
            raise InputError("expected a dict of commands and previews by name.", "inputs")
        given = [
            {key: self._as_plan(key, value) for key, value in each.items() if value is not None}
            for each in (request.inputs or {}, request.keywords)
        ]
        joined = reader.joined(*given)
        plans = reader.plans(joined)
        own = {} if all(name in plans for name in commands.names) else commands.own(now)
        wanted = finite_array(
            [plans.pop(name, own.get(name, [0]))[0] for name in commands.names],
            "command",
            [(len(commands.names),)],
        )
        for name, command in zip(commands.names, wanted, strict=True):
            with under(name):
                require_within(commands.model.inputs[name], command[None])
        return wanted, plans, set(joined)

    def _as_plan(self, key: str, value: Any) -> Any:
        if key not in self._commands.keys:
            return value
        if np.size(value) != 1:
            raise InputError("expected one number. To check a whole plan, use step.", key)
        return finite_array(np.ravel(value), key, [(1,)]).repeat(self._commands.loop.steps)

    def _actuators(self, request: Request) -> Actuators:
        if not request.lag_state:
            return self.monitor.actuators
        planned = dict.fromkeys(self._commands.names, np.zeros(0))
        return self.monitor.actuators.measured(self.monitor._reader.lags(request.lag_state, planned))

    def _speed(self, given: Any) -> float:
        given = self._commands.loop.speed if given is None else given
        if given is None:
            raise InputError("is missing. Give the car's speed in m/s.", "speed")
        speed = float(finite_array(np.ravel(given), "speed", [(1,)])[0])
        if not 0 <= speed <= _FASTEST:
            raise InputError(f"expected 0 to {_FASTEST:g} m/s, forwards, got {speed:g}.", "speed")
        return speed

    def _state(self, request: Request) -> Floats | None:
        if request.state is None and request.readings is None and not self._commands.loop.sensors:
            raise InputError("is missing. Give it, or add `sensors` under [loop] and give readings.", "state")
        if request.state is not None and request.readings is not None:
            raise InputError("takes the place of readings. Give only one of the two.", "state")
        return None if request.state is None else finite_array(request.state, "state", [(self._car.states,)])

    def _vector(self, actuators: Actuators, others: Mapping[str, Floats]) -> Floats:
        """With the inputs as the sensors feel them, just before the new command acts."""
        vector = self._car.rest.copy()
        for name, column in self._car.columns.items():
            vector[column] = others[name][0] if name in others else actuators.felt(name)
        return vector

    def _placed(self, belief: Belief, state: Floats | None) -> Placed:
        assert belief.estimate and belief.ahead
        if state is None:
            return self._datum.of_estimate(belief.estimate, belief.ahead)
        return self._datum.of_state(
            state, belief.estimate, belief.ahead, self.perception.level(belief) * belief.speed
        )

    def _look(
        self,
        belief: Belief,
        placed: Placed,
        previews: Mapping[str, Floats],
        actuators: Actuators,
        is_state: bool,
    ) -> None:
        assert belief.ahead
        sights = belief.ahead.sights
        intensity = self.perception.level(belief) * belief.speed
        unseen = Unseen(intensity * (sights == Sight.NONE), intensity * BRIDGES[sights])
        self._forecast.look(placed.start, previews, actuators, unseen)
        doubts = self._commands.scenario._doubts
        # The observer takes a worst-case width for noise, which it is not.
        is_estimated = not (is_state and sights.all())
        has_widths = bool(doubts.inputs or doubts.parameters) or (is_state and doubts.start.any())
        is_exact = self._is_exact and not (is_estimated and (has_widths or is_state))
        self.monitor.rough = RoughStart(placed.covariance, intensity, sights, is_exact)

    def _chosen(
        self,
        memory: FilterMemory,
        now: float,
        wanted: Floats,
        placed: Placed,
        previews: Mapping[str, Floats],
        request: Request,
    ) -> Answer:
        commands = self._commands
        state = placed.start.mean[: self._car.states]

        def prove(plan: Floats) -> Verdict:
            return self.monitor.check(
                now, state, inputs={**commands.by_name(plan), **previews}, lag_state=request.lag_state
            )

        self._backups.widening = memory.widening
        seeds = self._backups.seeds(
            commands.fallback_plans(now), None if memory.plan is None else shifted(memory.plan)
        )
        outcome = filtered(self._backups, wanted, seeds, commands.loop.risk, prove, memory.was_proved)
        applied = outcome.verdict or self._unproved(now, "the plan", "no plan passed the proof")
        chosen = Candidate(
            "filter" if outcome.is_changed else "controller", commands.by_name(outcome.plan), applied
        )
        verdict = applied
        if outcome.is_changed:
            figure = f"{min(outcome.chance, 1.0):.2%}"
            why = f"by simulation, no backup after it would pass (chance of a crossing: about {figure})"
            verdict = self._unproved(now, "the controller's command", why)
        memory = FilterMemory(memory.belief, outcome.plan, chosen.is_safe, outcome.widening)
        return Answer(memory, chosen, verdict, [])

    def _unproved(self, now: float, subject: str, why: str) -> Verdict:
        return self.monitor._refuse(now, f"{subject} was not put to the proof: {why}")


def shifted(plan: Floats) -> Floats:
    """What is left of it after one cycle, extended with its last value."""
    return np.hstack([plan[:, 1:], plan[:, -1:]])
