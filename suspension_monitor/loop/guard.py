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
from ..monitor.events import Action, Cause, Event, timing_faults
from ..monitor.result import require_scenario
from ..monitor.slips.notes import slip_notes
from ..monitor.supervisor import Supervisor
from ..monitor.verdict import Verdict
from ..simulation.scenario import Scenario
from .actuators import Actuators
from .choice import Candidate, Source, choose
from .commands import SAME_TIME, Commands, Plans
from .decision import Decision
from .lookahead import Lookahead, PlanVerdict
from .proved_tube import ProvedTube

# A proof that ended early is `unknown` already. A gap up to this many steps after it is no further fault.
_ON_TIME = 1.5

_Check = Callable[[Plans], Verdict]


class _Memory(NamedTuple):
    """All that a guard carries from one cycle to the next, besides its supervisor."""

    t: float = -math.inf
    actuators: Actuators | None = None
    tube: ProvedTube | None = None  # of the plan that is being followed
    proved: Plans | None = None  # the last plan that was proved safe and applied ...
    proved_age: float = 0.0  # ... and how long ago
    favourite: int = 0  # the fallback to try first, so that the damper does not chatter between safe ones


class Guard:
    """Stands between a controller and the car. Its settings are the scenario's [loop] table.

    Use one guard per thread.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._commands = self._new_commands(require_scenario(scenario))
        self.scenario, self._loop = scenario, self._commands.loop
        self._monitor = self._new_monitor()
        self._supervisor = Supervisor(**self._loop._supervision())
        self._start_widths = self.scenario._doubts.start_widths
        self.reset()

    def reset(self) -> None:
        """Start a new drive: untrusted, with no clock and no plan."""
        self._memory = _Memory()
        self._supervisor.reset()

    @property
    def notes(self) -> list[str]:
        """The scenario's figures that can hardly be meant. Read them once, before the first step."""
        return slip_notes([self.scenario], over_span=False)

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
        """Check the controller's plans as `Monitor.check` does, and return those to apply. Never raises.

        A command that is left out is the scenario's own, read at the start of each step.
        `age` is that of the data in seconds; it is needed if `max_age` is set.
        """
        began = time.perf_counter()
        reading = self._move_to(t)
        check: Callable[..., Verdict] = partial(self._monitor.check, t, state, lag_state=lag_state)
        verdict = check(prediction=prediction, inputs=inputs, **plans)
        mismatch = self._mismatch(state)
        elapsed, rules = time.perf_counter() - began, self._supervisor._rules
        late = timing_faults(reading, self._supervisor._clock, elapsed, age, rules)
        action = self._supervisor._update(verdict, elapsed, age, mismatch)
        if not math.isnan(reading):  # one wild reading costs one cycle, and not all that follow
            self._supervisor._clock = reading
        chosen = asked = (
            Candidate("controller", verdict._plans, verdict) if isinstance(verdict, PlanVerdict) else None
        )
        if chosen is None or action == Action.FALLBACK:
            same = asked if prediction is None else None
            chosen = choose(asked, self._alternatives(self._checker(check, inputs, plans), same))
        self._remember(chosen)
        faults = [Cause.MODEL_MISMATCH] * bool(mismatch) + late
        words = [
            mismatch or "",
            *(event_sentence(fault, verdict, False, elapsed, age, rules) for fault in late),
        ]
        return Decision(
            action,
            {name: plan.copy() for name, plan in chosen.plans.items()},
            chosen.source,
            chosen.is_safe and not faults,
            verdict,
            chosen.verdict,
            tuple(fault.value for fault in faults),
            " ".join(words).strip() or None,
        )

    def _move_to(self, t: Any) -> float:
        """Let the time since the last call pass. If the clock cannot say how long that is, it is one step.

        Returns the clock's reading, or NaN.
        """
        memory, monitor, step, reading = self._memory, self._monitor, self._loop.step, math.nan
        monitor.reset()
        with suppress(InputError):
            reading = monitor._read_clock(t)
        monitor._clock, is_timed = self._supervisor._clock, reading >= memory.t
        gap = reading - memory.t if is_timed and memory.actuators else step
        due = memory.t + step if memory.actuators else self.scenario.t_span[0]
        now = due if math.isnan(reading) else reading
        if memory.actuators:
            monitor.actuators = memory.actuators.after(gap)
        else:
            monitor.actuators = Actuators.holding(self._commands, now)
        tube = memory.tube if is_timed else None
        self._memory = memory._replace(t=now, tube=tube, proved_age=memory.proved_age + gap)
        return reading

    def _mismatch(self, state: Any) -> str | None:
        tube, now, step = self._memory.tube, self._memory.t, self._loop.step
        if tube is None:
            return None
        gap = now - tube.t
        if gap > tube.length + SAME_TIME * step + 4 * math.ulp(now):
            if not tube.is_whole and gap <= _ON_TIME * step:
                return None
            return (
                f"model mismatch: the last usable state is {gap:.6g} s old, but the proof from it "
                f"covered only {tube.length:.6g} s. Call the guard once a cycle."
            )
        widths = self._start_widths
        units = self._commands.model.units
        with suppress(InputError):  # the verdict says what is wrong with such a state
            x = finite_array(state, "state", [widths.shape])
            if tube.length and tube.missed_by(now, x, widths, units):
                missed = tube.missed_by(now, x, widths, units, self._excuse())
                return missed and f"model mismatch: {missed}"
        return None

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

    def _remember(self, chosen: Candidate) -> None:
        memory, actuators = self._memory, self._monitor.actuators.given(chosen.plans)
        if isinstance(chosen.verdict, PlanVerdict):
            memory, actuators = memory._replace(tube=chosen.verdict._tube), chosen.verdict._actuators
        elif chosen.source != "last-proved" or not self._goes_on(actuators):
            memory = memory._replace(tube=None)
        if chosen.is_safe:
            memory = memory._replace(proved=chosen.plans, proved_age=0.0)
        favourite = 0 if chosen.source == "controller" else chosen.fallback
        self._memory = memory._replace(
            actuators=actuators, favourite=memory.favourite if favourite is None else favourite
        )

    def _goes_on(self, actuators: Actuators) -> bool:
        """Whether the car is told just what it would have done anyway, so that the last tube still holds."""
        old, knots = self._monitor.actuators, actuators.knots
        count = len(old.knots)
        return np.array_equal(old.knots, knots[:count]) and all(
            np.array_equal(plan, actuators.values[name][:count]) for name, plan in old.values.items()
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
