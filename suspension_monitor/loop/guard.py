"""The monitor, the supervisor and the fallback between a controller and the car, in one call."""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats
from .._errors import InputError
from ..monitor.arguments import finite_array
from ..monitor.event_wording import event_sentence
from ..monitor.events import TIMING_CAUSES, Action, Cause, Event, Fault, timing_faults
from ..monitor.result import require_scenario
from ..monitor.slips.notes import slip_notes
from ..monitor.status import Status
from ..monitor.supervisor import Supervisor
from ..monitor.verdict import Verdict
from ..simulation.loop_settings import Supervision
from ..simulation.scenario import Scenario
from .actuators import Actuators
from .choice import Candidate, Source, choose, is_defective, is_only_possible
from .clock import tick
from .commands import Commands, Plans
from .decision import Decision
from .lookahead import Lookahead, PlanVerdict
from .proved_tube import ProvedTube
from .request import Request
from .safety_filter import FilterMemory, SafetyFilter
from .second_opinion import SecondOpinion

_FEWEST_KEPT = 2  # steps of a controller's plan, before its backup
_MOST_BACKUPS = 2
_BACKED_UP = Fault(
    Cause.WARNING, "the plan may cross a limit, but its start is proved safe with a fallback after it."
)

_Check = Callable[[Plans], Verdict]


class _Timing(NamedTuple):
    reading: float  # of the clock, or NaN
    elapsed: float
    age: float | None


class _Judges(NamedTuple):
    """Of the plans of `step`."""

    monitor: Lookahead
    opinion: SecondOpinion | None


class _Memory(NamedTuple):
    """All that a guard carries from one cycle to the next, besides its supervisor."""

    t: float = -math.inf
    actuators: Actuators | None = None
    tube: ProvedTube | None = None  # of the plan that is being followed
    proved: Plans | None = None  # the last plan that was proved safe and applied ...
    proved_age: float = 0.0  # ... and how long ago
    filtering: FilterMemory | None = None  # if the last call was of `filter`
    favourite: int = 0  # the fallback to try first, so that the damper does not chatter between safe ones


class Guard:
    """Stands between a controller and the car. Use one per thread.

    `filter` guards one command a cycle from sensors, at a stated risk. `step` guards a whole plan from the
    whole state, in the worst case.

    Args:
        scenario: The car, its limits and uncertainty, and the settings in its [loop] table. Making the guard
            compiles what it needs, so that no cycle has to.

    Example:
        >>> guard = sm.Guard(sm.load_scenario("two-sensors"))
        >>> print(guard.filter(0.0, speed=20, readings={}, damping=800).faults)
        ('sensor-missing',)
    """

    _is_compact = False  # its filter computes just what an exported one does

    def __init__(self, scenario: Scenario) -> None:
        self._commands = self._new_commands(require_scenario(scenario))
        self.scenario, self._loop = scenario, self._commands.loop
        self._supervisor = Supervisor(**self._loop._supervision())
        self._start_widths = self.scenario._doubts.start_widths
        self._filter = SafetyFilter(self._commands, self._is_compact) if self._loop.roughness else None
        # Its backup covers the next cycles, so `filter` need not earn trust again after a change.
        self._filter_rules = Supervision(**self._loop._supervision() | {"recovery": 1})
        # Forks share them. Under roughness, `filter` is the call that is meant, so `step` builds its own
        # late.
        self._built = [] if self._filter else [self._new_judges()]
        self.reset()

    def _new_judges(self) -> _Judges:
        return _Judges(self._new_monitor(), SecondOpinion(self._commands) if self._commands.dials else None)

    @property
    def _judges(self) -> _Judges:
        if not self._built:
            self._built.append(self._new_judges())
        return self._built[0]

    @property
    def _monitor(self) -> Lookahead:
        return self._judges.monitor

    def reset(self) -> None:
        """Start a new drive: untrusted, with no clock and no plan."""
        self._memory = _Memory()
        self._supervisor.reset()

    @property
    def notes(self) -> list[str]:
        """The scenario's figures that can hardly be meant. Read them once, before the first step."""
        return slip_notes([self.scenario], over_span=False) + self._sensor_notes

    @property
    def _sensor_notes(self) -> list[str]:
        return self._filter.notes if self._filter else []

    @property
    def events(self) -> tuple[Event, ...]:
        """The supervisor's log, oldest first."""
        return self._supervisor.events

    def step(
        self,
        t: float,
        state: ArrayLike,
        *,
        prediction: ArrayLike | None = None,
        inputs: Mapping[str, ArrayLike] | None = None,
        lag_state: Mapping[str, ArrayLike] | None = None,
        age: float | None = None,
        **plans: ArrayLike | None,
    ) -> Decision:
        """Check the controller's plans, and return those to apply. Never raises.

        Args:
            t: The loop's clock in seconds. It must advance.
            state, prediction, inputs, lag_state, plans: As for `Monitor.check`. A command that is left out is
                the scenario's own, read at the start of each step.
            age: That of the data in seconds. It is needed if [loop] has a `max_age`.

        Returns:
            A decision with the plans to follow until the next call, and whether they are `proved`.

        Example:
            >>> guard = sm.Guard(sm.load_scenario("comfort-bump"))
            >>> guard.step(0.0, np.zeros(4), damping=np.full(50, 500.0), road=np.zeros(51)).proved
            True
        """
        monitor = self._monitor
        began = time.perf_counter()
        reading, _ = self._move_to(t, monitor)
        check: Callable[..., Verdict] = partial(monitor.check, t, state, lag_state=lag_state)
        verdict = check(prediction=prediction, inputs=inputs, **plans)
        faults = self._mismatch(state)
        timing = _Timing(reading, time.perf_counter() - began, age)
        faults += self._late(verdict, timing)
        checker = self._checker(check, inputs, plans)
        asked = Candidate("controller", verdict._plans, verdict) if isinstance(verdict, PlanVerdict) else None
        backed = self._backed_up(asked, checker) if asked and not faults else None
        action = self._supervise(verdict, [_BACKED_UP] if backed else faults, timing)
        chosen = backed or asked
        if chosen is None or action == Action.FALLBACK:
            chosen = choose(asked, self._alternatives(checker, asked if prediction is None else None))
            if asked and not (faults or chosen.is_safe or self._is_better(chosen, asked)):
                chosen = asked
        self._remember(chosen, monitor)
        self._memory = self._memory._replace(filtering=None)
        return Decision.of(action, chosen, verdict, faults, None)

    def filter(
        self,
        t: float,
        *,
        speed: float | None = None,
        readings: Mapping[str, float | None] | None = None,
        state: ArrayLike | None = None,
        inputs: Mapping[str, ArrayLike] | None = None,
        lag_state: Mapping[str, ArrayLike] | None = None,
        age: float | None = None,
        **given: ArrayLike | None,
    ) -> Decision:
        """Pass on the controller's command while it can be survived, and else change it as little as helps.

        It needs `roughness` under [loop]. With that, it never raises.

        Args:
            t: The loop's clock in seconds.
            speed: The car's, in m/s. Default: `speed` under [loop].
            readings: A number for each of the `sensors` under [loop], taken just before the command acts.
            state: The whole state, in place of readings.
            inputs, lag_state, age: As for `step`.
            given: One number for each command, such as `damping`; one that is left out is the scenario's
                own. `road` is optional: `steps + 1` heights in m, ahead of the front wheels. Their datum is
                that of `state`, or any with `readings`, and may change from call to call.

        Returns:
            A decision whose plans begin with the commands to apply. The rest is their backup.

        Example:
            >>> guard = sm.Guard(sm.load_scenario("two-sensors").replace(limits=[]))
            >>> readings = {"travel": 0.011, "body_acceleration": -0.4}  # m and m/s^2
            >>> print(guard.filter(0.0, speed=20, readings=readings, damping=800).damping[0])
            800.0
        """
        if self._filter is None:
            problem = 'is missing, and filter needs it. Give an ISO 8608 class such as "B", or "estimate".'
            raise InputError(problem, "loop", "roughness")
        began = time.perf_counter()
        monitor = self._filter.monitor
        last = self._memory
        reading, gap = self._move_to(t, monitor)
        before = last.actuators or monitor.actuators
        request = Request(t, speed, readings, state, lag_state, inputs, given)
        answer = self._filter.answer(
            last.filtering or self._filter.fresh, request, self._memory.t, before, gap
        )
        timing = _Timing(reading, time.perf_counter() - began, age)
        faults = answer.faults + self._late(answer.verdict, timing)
        action = self._supervise(answer.verdict, faults, timing, self._filter_rules)
        chosen = answer.chosen or choose(None, self._alternatives(lambda plans: answer.verdict, None))
        self._remember(chosen, monitor)
        # Its tube has a datum of its own, so no later `step` may hold a state against it.
        self._memory = self._memory._replace(tube=None, filtering=answer.memory)
        return Decision.of(action, chosen, answer.verdict, faults, answer.afterwards)

    def _late(self, verdict: Verdict, timing: _Timing) -> list[Fault]:
        rules = self._supervisor._rules
        reading, elapsed, age = timing
        return [
            Fault(cause, event_sentence(cause, verdict, False, elapsed, age, rules))
            for cause in timing_faults(reading, self._supervisor._clock, elapsed, age, rules)
        ]

    def _supervise(
        self, verdict: Verdict, faults: list[Fault], timing: _Timing, rules: Supervision | None = None
    ) -> Action:
        """The supervisor finds the faults of timing for itself."""
        supervisor = self._supervisor
        fault = next((each for each in faults if each.cause not in TIMING_CAUSES), None)
        action = supervisor._update(verdict, timing.elapsed, timing.age, fault, rules)
        if not math.isnan(timing.reading):  # one wild reading costs one cycle, and not all that follow
            supervisor._clock = timing.reading
        return action

    def _backed_up(self, asked: Candidate, check: _Check) -> Candidate | None:
        """A trusted controller's plan for half the time until it may cross, and a fallback from then on.

        If that is proved, a crossing that is far off and only possible is no cause to take over yet.
        """
        verdict = asked.verdict
        if verdict.status != Status.CRITICAL or self._supervisor.action == Action.FALLBACK:
            return None
        kept = int(((verdict.time_to_violation or 0.0) - self._loop.delay) / (2 * self._loop.step))
        if kept < _FEWEST_KEPT or not is_only_possible(verdict):
            return None
        for fallback in self._commands.fallback_plans(self._memory.t)[:_MOST_BACKUPS]:
            plans = self._commands.by_name(fallback.copy())
            for name, plan in plans.items():
                plan[:kept] = asked.plans[name][:kept]
            if (backed := Candidate("controller", plans, check(plans))).is_safe:
                return backed
        return None

    def _is_better(self, other: Candidate, asked: Candidate) -> bool:
        """For a plan without a proof. A prediction that is proved wrong earns no second opinion."""
        verdict = asked.verdict
        opinion = self._judges.opinion
        if opinion is None or other is asked or not isinstance(verdict, PlanVerdict) or is_defective(verdict):
            return True
        now = self._memory.t
        previews = self._monitor.foreseen(now, verdict._previews)
        return opinion.prefers(other.plans, asked.plans, now, verdict._state, previews, verdict._actuators)

    def _move_to(self, t: Any, monitor: Lookahead) -> tuple[float, float]:
        """Let the time since the last call pass. Returns the clock's reading, or NaN, and that time."""
        memory = self._memory
        reading = math.nan
        monitor.reset()
        with suppress(InputError):
            reading = monitor._read_clock(t)
        monitor._clock = self._supervisor._clock
        now, gap, is_timed = tick(reading, memory.t, self._loop.step, self.scenario.t_span[0])
        if memory.actuators:
            monitor.actuators = memory.actuators.after(gap, is_timed)
        else:
            monitor.actuators = Actuators.holding(self._commands, now)
        tube = memory.tube if reading >= memory.t else None
        self._memory = memory._replace(t=now, tube=tube, proved_age=memory.proved_age + gap)
        return reading, gap

    def _mismatch(self, state: Any) -> list[Fault]:
        tube = self._memory.tube
        if tube is None:
            return []
        now = self._memory.t
        words = tube.outlived_by(now, self._loop.step)
        widths = self._start_widths
        units = self._commands.model.units
        with suppress(InputError):  # the verdict says what is wrong with such a state
            x = finite_array(state, "state", [widths.shape])
            if tube.reaches(now, self._loop.step) and tube.missed_by(now, x, widths, units):
                words = tube.missed_by(now, x, widths, units, self._excuse())
        return [Fault(Cause.MODEL_MISMATCH, f"model mismatch: {words}")] if words else []

    def _checker(self, check: Callable[..., Verdict], inputs: Any, plans: Mapping[str, Any]) -> _Check:
        """Checks other commands on this cycle's data. A name that is not known stays: it may be a road."""
        if not isinstance(inputs, Mapping):
            inputs = {} if inputs is None else {"inputs": inputs}
        nested, keywords = (
            {key: plan for key, plan in given.items() if key not in self._commands.keys}
            for given in (inputs, plans)
        )
        return lambda commands: check(inputs=nested | commands, **keywords)

    def _alternatives(self, check: _Check, asked: Candidate | None) -> Iterator[Candidate]:
        """The fallbacks, then the rest of the last proved plan. Each is checked only when it is asked for."""
        memory, fallbacks, steps = self._memory, self._commands.fallbacks, self._loop.steps
        checked = [asked] if asked else []

        def candidate(source: Source, plans: Plans, place: int | None = None) -> Candidate:
            same = (c for c in checked if all(np.array_equal(c.plans[name], plans[name]) for name in plans))
            if known := next(same, None):
                return Candidate(source, plans, known.verdict, place)
            checked.append(Candidate(source, plans, check(plans), place))
            return checked[-1]

        for place in sorted(range(len(fallbacks)), key=lambda place: place != memory.favourite):
            yield candidate("fallback", self._commands.steady(fallbacks[place], memory.t), place)
        done = round(min(memory.proved_age / self._loop.step, steps))
        if memory.proved is not None and done < steps:
            ahead = np.minimum(done + np.arange(steps), steps - 1)
            yield candidate("last-proved", {name: plan[ahead] for name, plan in memory.proved.items()})

    def _overruled(self, commands: Mapping[str, float]) -> None:
        """These acted in place of the last decision, with the scenario's own for the rest."""
        memory = self._memory
        monitor = self._filter.monitor if self._filter and memory.filtering else self._monitor
        actuators = monitor.actuators.given(self._commands.steady(commands, memory.t))
        self._memory = memory._replace(actuators=actuators, tube=None, proved=None)

    def _remember(self, chosen: Candidate, monitor: Lookahead) -> None:
        memory, actuators = self._memory, monitor.actuators.given(chosen.plans)
        if isinstance(chosen.verdict, PlanVerdict):
            memory, actuators = memory._replace(tube=chosen.verdict._tube), chosen.verdict._actuators
        elif chosen.source != "last-proved" or not actuators.goes_on_from(monitor.actuators):
            memory = memory._replace(tube=None)
        if chosen.is_safe:
            memory = memory._replace(proved=chosen.plans, proved_age=0.0)
        favourite = 0 if chosen.source == "controller" else chosen.fallback
        self._memory = memory._replace(
            actuators=actuators, favourite=memory.favourite if favourite is None else favourite
        )

    def _fork(self) -> Guard:
        """One that goes on from here, and leaves this one as it is."""
        other = copy.copy(self)
        other._supervisor = self._supervisor._fork()
        return other

    def _new_commands(self, scenario: Scenario) -> Commands:
        return Commands(scenario)

    def _new_monitor(self) -> Lookahead:
        return Lookahead(self._commands)

    def _excuse(self) -> Floats | float:
        """How far a state may be off for a reason that is known, and is no fault."""
        return 0.0
