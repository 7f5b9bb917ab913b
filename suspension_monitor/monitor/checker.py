"""One cycle on a horizon: its data go in, the kernel is called, and its outcome is copied out."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._arrays import Floats
from .._errors import InputError, under
from ..estimation.flow.stops import Stop
from ..estimation.pipeline.answer import CULPRIT, FIGURES, GOOD, LANES, ROWS_AT, ROWS_END
from ..estimation.pipeline.cycle import IS_GIVEN, VETTED
from ..estimation.pipeline.shelf import Shelf
from ..estimation.pipeline.stages import BEGIN, STRETCH
from ..estimation.pipeline.task import SAMPLES
from ..estimation.signals.coverage import covers
from ..simulation.inputs import require_admissible, require_within
from ..simulation.scenario import Scenario
from .horizon import Horizon
from .limits import Thresholds
from .proof import is_sampled
from .verdict import Outcome

_DOUBLE = np.dtype(np.float64)
_FINISHED, _FIRST_FAULT = int(Stop.FINISHED), int(Stop.NOT_FINITE)


class Checker:
    def __init__(self, scenario: Scenario, horizon: Horizon, thresholds: Thresholds) -> None:
        self._scenario, self.horizon, self._thresholds = scenario, horizon, thresholds
        self._prover, self.is_sampled = horizon.prover, is_sampled(horizon.prepared)
        self._task, self._given, plan = horizon.prover.task, horizon.prover.cycle.given, horizon.prepared.tube
        self._sources = plan.sources if plan else ()
        self._prover.compile()

    def takes(self, slots: tuple[Floats, ...], plans: Mapping[str, Any], state: Any, prediction: Any) -> bool:
        """Whether all are plain doubles in the right shapes. If so they are in, with the plans in `slots`."""
        task = self._task
        pairs = [(task.x0, state), *zip(slots, plans.values(), strict=True)]
        if prediction is not None:
            pairs.append((task.samples.x, prediction))
        for slot, given in pairs:
            if type(given) is not np.ndarray or given.dtype is not _DOUBLE or given.shape != slot.shape:
                return False
            slot[...] = given
        task.settings[SAMPLES] = 0 if prediction is None else len(prediction)
        for lag in self.horizon.lags.values():
            lag[IS_GIVEN] = False
        return True

    def take(
        self,
        x0: Floats,
        plans: Mapping[str, Floats],
        prediction: Floats | None,
        lagged: Mapping[str, tuple[float, float]] | None,
        knots: Floats | None,
    ) -> None:
        """Data that have been read. `lagged` gives an interval in which a planned input's lag stands."""
        task, horizon = self._task, self.horizon
        task.x0[:], task.settings[SAMPLES] = x0, 0 if prediction is None else len(prediction)
        if prediction is not None:
            task.samples.x[:] = prediction
        for name, slot in horizon.plans.items():
            slot[:] = plans[name]
        for name, lag in horizon.lags.items():
            lag[IS_GIVEN:] = (True, *lagged[name]) if lagged and name in lagged else (False, 0.0, 0.0)
        if knots is not None:
            self._prover.cycle.knots[:] = knots

    def prove(self, t: float, look: Callable[[Shelf], None] | None = None) -> Outcome:
        """On the data that are in. `look` is shown each stretch that has a proof."""
        if self.horizon.has_functions:
            self._scenario._check_functions(t, t + float(self._prover.cycle.grid[-1]), self.horizon.replaced)
        self._given[0], answer, shelf, rows = t, self._task.answer, self._task.shelf, []
        stop = self._prover.advance(BEGIN | STRETCH)
        if stop >= _FIRST_FAULT:
            stop = self._after_fault(Stop(stop))
        while True:
            figures = answer[:FIGURES].tolist()
            if figures[GOOD]:
                block = shelf.room[int(figures[ROWS_AT]) : int(figures[ROWS_END])].copy()
                rows.append((block, int(figures[LANES]), int(figures[GOOD])))
                if look:
                    look(shelf)
            if stop:
                break
            stop = self._prover.advance(STRETCH)
        reason = None if stop == _FINISHED else self._prover.reason()
        return Outcome(figures, answer.copy(), rows, reason, self._thresholds, self._sources)

    def _after_fault(self, stop: Stop) -> int:
        """Raise what the kernel found wrong with the data. Past the scenario's span, vet its inputs first."""
        horizon, inputs, (start, *_, end) = (
            self.horizon,
            self._scenario._model.inputs,
            self._task.samples.t.tolist(),
        )
        if stop == Stop.NOT_VETTED:
            for name, signal in horizon.restricted.items():
                require_admissible(inputs[name], signal, start, end)
            spans = self._prover.cycle.spans
            try:
                spans[VETTED] = start, end
                return self._prover.advance(BEGIN | STRETCH)
            finally:
                spans[VETTED] = self._scenario.t_span
        if stop == Stop.CLOCK_TOO_LARGE:
            raise InputError(
                "is so large that the steps cannot be told apart. Count time from the start of the drive.",
                "t",
            )
        for table in horizon.own_tables if stop == Stop.NOT_COVERED else ():
            if not covers(table.t[0], table.t[-1], start, end):
                raise InputError(
                    f"a table of the scenario covers only t = {table.t[0]:.9g} to {table.t[-1]:.9g} s. "
                    "Extend it, or pass that input with each check."
                )
        names, culprit = list(horizon.plans), int(self._task.answer[CULPRIT])
        if stop == Stop.OUTSIDE_MAP:
            name = names[culprit % len(names)]
            with under(name):
                require_within(
                    inputs[name], horizon.plans[name] if culprit < len(names) else horizon.lags[name][-2:]
                )
        raise NotFinite("the data hold NaN or infinity; every value must be finite.")


class NotFinite(InputError):
    """A reader of the arguments can say which."""
