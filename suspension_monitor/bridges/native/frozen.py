"""A monitor for one choice of plans, made ready to run where there is no Python to ask."""

from __future__ import annotations

import itertools
import logging
import math
from contextlib import suppress

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from ...estimation.arithmetic.choice import compiled
from ...estimation.pipeline.nominal import AlongPath
from ...estimation.pipeline.stages import BEGIN, ONWARD, STRETCH, advance_proof
from ...monitor.live import Monitor
from ...monitor.rehearsal import typical_plan
from ...monitor.verdict import Verdict
from ...simulation.loop_settings import Loop
from ...simulation.scenario import Scenario
from ...vehicle.model import rest_of
from .machine_code import Call
from .plans import own_words

_log = logging.getLogger(__name__)
# How hard the car moves in each rehearsed cycle, where 1 is an ordinary road.
_VIGOURS = (0.0, 1.0, 0.01, 3.0, 0.3) * 8
# How far a lag's state is in doubt, as a share of it. With None it has settled.
_LAG_DOUBTS = (None, 0.0, None, 1e-4)


class Frozen:
    """With plans of these `lengths`, its `monitor` computes just what the exported proof does.

    The caller supplies the `planned` inputs each cycle, with these words for each.
    """

    def __init__(
        self, scenario: Scenario, monitor: Monitor, lengths: dict[str, int], planned: dict[str, str]
    ) -> None:
        self.scenario = scenario
        self.loop = scenario.loop or Loop()
        self.inputs = scenario._model.inputs
        self.monitor = monitor
        self.lengths = lengths
        self.planned = planned
        with compiled():
            self._checker = monitor._checker(lengths)
        self.horizon = self._checker.horizon
        self.prover = self.horizon.prover
        self.thresholds = self.monitor._thresholds.each
        if self.horizon.has_functions or self._checker.is_sampled:
            raise InputError(
                "the scenario holds a Python function, which only Python can check as the clock moves on. "
                "Give it as an expression or a table."
            )
        if self._paths():
            _log.info("Rehearsing %d cycles, to find what the proof will need.", len(_VIGOURS))
            self._stock_norms()
        for path in self._paths():
            path.follower.steering["may_add"] = False
        self.prover.task.settings["samples"] = 0
        #: Of the kernels. The first is a whole proof.
        self.calls = [Call("kernel", advance_proof, (BEGIN | STRETCH | ONWARD, *self.prover.arguments))]

    def own(self) -> dict[str, str]:
        in_use = self.scenario._inputs_in_use
        others = {name: each for name, each in in_use.items() if name not in self.planned}
        return {name: own_words(self.scenario, each) for name, each in others.items()}

    def notes(self) -> list[str]:
        """What a user might not expect of this export."""
        notes, cycle = [], self.prover.cycle
        first, last = max(cycle.covered[0], cycle.vetted[0]), min(cycle.covered[1], cycle.vetted[1])
        if cycle.needs_clock and math.isfinite(last - first):
            notes.append(
                f"The scenario's own signals are known only from t = {first:g} to {last:g} s. "
                "A horizon that leaves this span is unknown."
            )
        if not self.thresholds:
            notes.append("The scenario has no limits, so ok says only that the whole horizon has bounds.")
        return notes

    def _paths(self) -> list[AlongPath]:
        return [each for each in self.prover.arguments if isinstance(each, AlongPath)]

    def _stock_norms(self) -> None:
        """Only Python can search for norms. One that is missed costs sub-steps or a proof, never a bound."""
        scenario, random, (start, end) = self.scenario, np.random.default_rng(0), self.scenario.t_span
        units = [scenario._model.units[name] for name in scenario._model.states]
        sizes = np.array([0.1 if unit.endswith("/s") else 0.01 if unit else 1.0 for unit in units])
        latest = max(start, end - self.monitor.step * self.monitor.steps)
        for vigour, doubt in zip(_VIGOURS, itertools.cycle(_LAG_DOUBTS)):
            plans = {name: self._some_plan(name, vigour, random) for name in self.lengths}
            stands = {name: self._some_plan(name, vigour, random)[0] for name in self.horizon.lags}
            lags = {name: ((1 - doubt) * at, at) for name, at in stands.items() if doubt is not None}
            state = rest_of(scenario._model) + vigour * random.normal(0, sizes)
            self._checker.take(state, plans, None, lags, None)
            with suppress(InputError):
                self._checker.prove(random.uniform(start, latest), Verdict)

    def _some_plan(self, name: str, vigour: float, random: np.random.Generator) -> Floats:
        each, length, usual = self.inputs[name], self.lengths[name], typical_plan(self.scenario, name)
        count = random.choice([1, length])  # steady, or switching at each step
        if each.within:
            return np.resize(random.uniform(*each.within, count), length)
        if each.role == "damping":
            softest, firmest = self.loop.damping_range or (usual / 3, 2 * usual)
            return np.resize(random.uniform(softest, firmest, count), length)
        return vigour * np.cumsum(random.normal(0, 0.02 * math.sqrt(self.monitor.step), length))
