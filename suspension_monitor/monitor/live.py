"""The monitor for a running control loop."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Container, Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from .._arrays import Floats
from .._errors import InputError
from .._quantities import Duration
from .._spec import Spec, Whole
from ..estimation.arithmetic.choice import compiled
from ..estimation.flow.mesh import MAX_SUB_STEPS
from ..estimation.signals.formulas import MAX_TIME
from ..simulation.scenario import Scenario
from ..vehicle.inputs import most_specific
from .arguments import PlanReader, finite_array
from .checker import Checker, NotFinite, Slots
from .horizon import Horizon
from .limits import Thresholds
from .proof import Proof
from .rehearsal import rehearse_cycle
from .result import require_scenario
from .slips.notes import slip_notes
from .verdict import Verdict

MAX_HORIZON_STEPS = 100_000
_MOST_HORIZONS = 64
_NUMBERS = int, np.floating, np.integer


class _Settings(Spec):
    step: Annotated[Duration, Field(ge=1 / MAX_TIME, le=1e9)]
    steps: Annotated[Whole, Field(ge=1, le=MAX_HORIZON_STEPS)]
    max_sub_steps: Annotated[Whole, Field(ge=1, le=MAX_SUB_STEPS)] | None


class Monitor:
    """Proves, each cycle, the horizon that lies ahead. Use one per thread.

    Args:
        scenario: The model, its limits and uncertainty, and the inputs for any that a check leaves out.
        step: The length of a step in seconds, or text such as "10 ms".
        steps: How many of them make a horizon.
        max_sub_steps: A check that would need more gives `unknown`.

    Example:
        >>> monitor = sm.Monitor(sm.load_scenario("speed-bump"), "10 ms", 50)
        >>> monitor.check(0.0, np.zeros(4)).trusted_horizon
        0.5
    """

    _timed: Container[str] = ()  # see `Horizon` for both
    _added: Container[str] = ()
    _is_compact = False  # see `PreparedSystem`

    def __init__(
        self, scenario: Scenario, step: float, steps: int, *, max_sub_steps: int | None = None
    ) -> None:
        settings = _Settings(step=step, steps=steps, max_sub_steps=max_sub_steps)
        self.scenario, self.step, self.steps = require_scenario(scenario), settings.step, settings.steps
        if scenario.input_errors:
            raise InputError(
                "is for run and audit. For a monitor, use [uncertainty] instead.", "input_errors"
            )
        self._budget = settings.max_sub_steps or max(1000, 20 * self.steps)
        self._grid, self._thresholds = self.step * np.arange(self.steps + 1.0), Thresholds(scenario)
        self._size, self._reader = len(scenario.x0), PlanReader(scenario._model, self.steps)
        self._checkers: dict[tuple[tuple[str, int], ...], Checker] = {}
        # By the keywords of an earlier check: its checker, and where each plan goes.
        self._shortcuts: dict[tuple[str, ...], tuple[Checker, Slots]] = {}
        with compiled():
            self._rehearse()
        self.reset()

    def __getstate__(self) -> dict[str, Any]:
        """A copy builds memory of its own."""
        return vars(self) | {"_checkers": {}, "_shortcuts": {}}

    @property
    def notes(self) -> list[str]:
        """The scenario's figures that can hardly be meant. Read them once, before the first check."""
        return slip_notes([self.scenario], over_span=False)

    def reset(self) -> None:
        """Forget the clock, so that a new drive may start at an earlier time."""
        self._clock = -math.inf

    @contextmanager
    def _trial(self) -> Iterator[None]:
        """Checks and resets made within leave the monitor as it was."""
        clock = self._clock
        try:
            yield
        finally:
            self._clock = clock

    def check(
        self,
        t: float,
        state: ArrayLike,
        *,
        prediction: ArrayLike | None = None,
        inputs: Mapping[str, ArrayLike] | None = None,
        lag_state: Mapping[str, ArrayLike] | None = None,
        **plans: ArrayLike | None,
    ) -> Verdict:
        """Prove the horizon from `state` at time `t`. Never raises: bad data gives `unknown`, and why.

        Args:
            t: The loop's clock in seconds. It may repeat, but not run backwards.
            state: In SI units. Positions count from the unladen rest, so they hold any sag.
            prediction: The controller's own `steps + 1` states. `max_error` is held against their error.
            inputs: Plans by name, for names that cannot be keywords.
            lag_state: Under `damper_lag`, where a planned input's lag stands at `t`, by name: a number, or
                (lowest, highest). Without it, the lag is taken to have settled at the plan's first value.
            plans: `damping` (N s/m), `setting` and `force` (N) have `steps` values, each held for its step.
                `road` has `steps + 1` heights in m, joined linearly. Any other input may be either. None is
                no plan, and two different plans for one input give `unknown`. In a half or full car, the most
                specific of `road_front_left`, `road_front` and `road` is a wheel's plan, and so for the
                others. A plan is what that wheel meets: none is delayed for the rear.

        Example:
            >>> monitor = sm.Monitor(sm.load_scenario("speed-bump"), 0.01, 50)
            >>> verdict = monitor.check(0.0, [0.05, 2, 0, 0], damping=np.full(50, 500.0), road=np.zeros(51))
            >>> print(verdict.status)
            critical
        """
        now = math.nan
        try:
            now = self._read_clock(t)
            if inputs is None and lag_state is None and (shortcut := self._shortcuts.get(tuple(plans))):
                checker, slots = shortcut
                arrays = (
                    (state, *plans.values()) if prediction is None else (state, *plans.values(), prediction)
                )
                try:
                    if checker.takes(slots, arrays):
                        return checker.prove(now, Verdict)
                except NotFinite:
                    pass
            x0 = finite_array(state, "state", [(self._size,)])
            given = self._reader.plans(self._reader.joined({**inputs}, plans) if inputs else plans)
            predicted = (
                None
                if prediction is None
                else finite_array(prediction, "prediction", [(self.steps + 1, self._size)])
            )
            lagged = self._reader.lags(lag_state, given) if lag_state else None
            return self._prove(now, x0, given, predicted, lagged, () if inputs else plans)
        except InputError as error:
            return self._refuse(now, str(error).rstrip("."))
        except Exception as error:
            return self._refuse(now, f"the check failed with {type(error).__name__}: {error}")

    def _read_clock(self, t: Any) -> float:
        is_number = isinstance(t, float) or (isinstance(t, _NUMBERS) and not isinstance(t, bool))
        if not (is_number and -MAX_TIME <= t <= MAX_TIME):
            raise InputError(f"expected a finite time in seconds, got {repr(t)[:40]}.", "t")
        # The clock is taken either way, so that one wild reading costs one cycle and not all that follow.
        before, self._clock = self._clock, float(t)
        if self._clock < before:
            raise InputError(f"the clock ran backwards, from {before:.12g} to {self._clock:.12g} s.", "t")
        return self._clock

    def _prove(
        self,
        t: float,
        x0: Floats,
        plans: Mapping[str, Floats],
        prediction: Floats | None,
        lagged: Mapping[str, tuple[float, float]] | None,
        keywords: Collection[str],
    ) -> Verdict:
        """If each of the `keywords` gave one plan, the next check with the same ones takes a shortcut."""
        checker = self._checker({name: len(plan) for name, plan in plans.items()})
        names = {most_specific(self._reader.keys[name], keywords): name for name in plans}
        if len(plans) == len(keywords) and names.keys() == set(keywords):
            if len(self._shortcuts) >= _MOST_HORIZONS:
                self._shortcuts.clear()
            self._shortcuts[tuple(keywords)] = checker, checker.slots([names[key] for key in keywords])
        checker.take(x0, plans, prediction, lagged, None)
        return checker.prove(t, Verdict)

    def _checker(self, lengths: Mapping[str, int]) -> Checker:
        if (key := tuple(lengths.items())) not in self._checkers:
            if len(self._checkers) == _MOST_HORIZONS:
                self._checkers.popitem()
            limits = self._thresholds.limits
            horizon = Horizon(
                self.scenario,
                self._grid,
                lengths,
                limits,
                self._budget,
                self._timed,
                self._added,
                self._is_compact,
            )
            self._checkers[key] = Checker(self.scenario, horizon, self._thresholds)
            rehearse_cycle(self.scenario, self._checkers[key])
        return self._checkers[key]

    def _refuse(self, t: float, cause: str) -> Verdict:
        """An `unknown` verdict."""
        return Verdict.of_nothing(t, Proof.of_nothing(self._thresholds, math.nan, cause))

    def _rehearse(self) -> None:
        """Build the likely horizons now, so that no cycle has to."""
        scenario, groups = self.scenario, dict[str, list[str]]()
        for name, each in scenario._model.inputs.items():
            if self._reader.lengths[name] and each.role != "moment" and not each.is_optional:
                groups.setdefault(each.role or name, []).append(name)
        counts = range(len(groups) + 1) if len(groups) <= 3 else (0, len(groups))
        for chosen in itertools.chain.from_iterable(itertools.combinations(groups, n) for n in counts):
            names = [name for name in self._reader.lengths if any(name in groups[group] for group in chosen)]
            self._checker({name: self._reader.lengths[name][0] for name in names})
