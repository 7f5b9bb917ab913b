"""The guard's monitor: it proves a plan as the actuators will carry it out, and keeps the tube."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from .._arrays import Floats
from .._errors import InputError, under
from ..estimation.signals.recording import record
from ..monitor.live import Monitor
from ..monitor.verdict import Verdict
from .actuators import Actuators
from .commands import Commands, Plans
from .delay_line import is_recovering
from .proved_tube import ProvedTube, StateBands

UNTIMED = "the clock has failed within the last delay, so it is not known which commands are on their way"


class PlanVerdict(Verdict):
    """A verdict on data that could be read."""

    _plans: Plans  # every command
    _previews: Plans  # those that were given
    _state: Floats
    _actuators: Actuators  # once they are given
    _tube: ProvedTube


class Lookahead(Monitor):
    """A plan for one of the `added` inputs is an error, on top of the scenario's own signal."""

    def __init__(self, commands: Commands, added: Collection[str] = ()) -> None:
        self._commands, self._added, loop = commands, added, commands.loop
        self._timed = commands.names if loop.delay else ()
        self.actuators = Actuators.holding(commands, commands.scenario.t_span[0])
        with under("loop"):
            super().__init__(commands.scenario, loop.step, loop.steps, max_sub_steps=_budget(commands))
        self._reader.lengths |= dict.fromkeys(commands.names, (loop.steps,))

    @property
    def least_delays(self) -> int:
        """By which a table of commands is padded. A compact monitor has one table for any jitter."""
        return 2 if self._is_compact else 1

    def _prove(
        self,
        t: float,
        x0: Floats,
        plans: Mapping[str, Floats],
        prediction: Floats | None,
        lagged: Mapping[str, tuple[float, float]] | None,
        keywords: Collection[str],
    ) -> Verdict:
        commands = self._commands
        if commands.loop.delay and is_recovering(self.actuators.line):
            raise InputError(UNTIMED)
        own = {} if all(name in plans for name in commands.names) else commands.own(t)
        issued = {name: plans[name] if name in plans else own[name] for name in commands.names}
        for name, plan in own.items():
            if name not in plans and not np.isfinite(plan).all():
                raise InputError("the scenario's own is not finite on this horizon. Pass a plan.", name)
        previews = {name: plan for name, plan in plans.items() if name not in issued}
        for name in previews:
            if commands.model.inputs[name].stand_in:
                problem = "the damper is a table. To command a rate in its place, set damping_range."
                raise InputError(problem, name)
        actuators = self.actuators.given(issued).measured(lagged)
        acting, knots = actuators.tables(self.least_delays) if commands.loop.delay else (issued, None)
        acting = acting | previews
        checker, bands = self._checker({name: len(plan) for name, plan in acting.items()}), list[StateBands]()
        checker.take(x0, acting, prediction, actuators.lagged, knots)
        verdict = checker.prove(
            t, PlanVerdict, lambda catalog: bands.append(StateBands.copied(catalog, len(x0)))
        )
        tube = ProvedTube(t, verdict._origin, verdict._proof, [] if checker.is_sampled else bands, len(x0))
        verdict._plans, verdict._tube = issued, tube
        verdict._actuators = actuators
        verdict._previews = previews
        verdict._state = x0
        return verdict

    def foreseen(self, t: float, given: Plans) -> Plans:
        """Each input that is no command, as a check with these previews takes it."""
        whole = {name: plan for name, plan in given.items() if name not in self._added}
        plans = self._commands.foreseen(t, whole)
        return plans | {name: plans[name] + given[name] for name in given if name in self._added}

    def _rehearse(self) -> None:
        """Compile every kernel and build the likely horizons now, so that no cycle has to."""
        start, x0 = self.scenario.t_span[0], np.zeros(self._size)
        previews = {name: np.zeros(self._reader.lengths[name][-1]) for name in self._commands.previews}
        self.reset()
        self.check(start, x0, prediction=np.zeros((self.steps + 1, self._size)))
        self.check(start, x0, inputs=previews)


def _budget(commands: Commands) -> int:
    """Ample sub-steps for a horizon, however many kinks of the scenario's own inputs fall into it."""
    loop = commands.loop
    if loop.max_sub_steps or not commands.previews:
        return loop.max_sub_steps or max(2000, 40 * loop.steps)
    kinks = record([commands.scenario._signals[name] for name in commands.previews])[0].breakpoints()
    crowd = (kinks.searchsorted(kinks + loop.step * loop.steps) - np.arange(len(kinks))).max(initial=0)
    return max(2000, 40 * loop.steps) + 2 * int(crowd)
