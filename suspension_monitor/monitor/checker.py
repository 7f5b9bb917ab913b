"""One cycle on a horizon: its data go in, the kernel is called, and its outcome is copied out."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from .._arrays import Floats
from .._errors import InputError, under
from ..estimation.flow.stops import Stop
from ..estimation.pipeline.answer import CULPRIT, GOOD, REPORT_AT, REPORT_END, STATUS
from ..estimation.pipeline.catalog import Catalog
from ..estimation.pipeline.cycle import IS_GIVEN
from ..estimation.pipeline.stages import BEGIN, STRETCH
from ..estimation.signals.coverage import covers
from ..simulation.inputs import require_admissible, require_within
from ..simulation.scenario import Scenario
from .divergence import diagnosed
from .horizon import Horizon
from .limits import Thresholds
from .proof import Legend, Proof, is_sampled
from .status import STATUSES, Status
from .verdict import Verdict

Kind = TypeVar("Kind", bound=Verdict)
Slots = Sequence[tuple[Floats, tuple[int, ...]]]  # where each argument goes, and its shape

_ARRAY, _DOUBLE = np.ndarray, np.dtype(np.float64)
_FINISHED = int(Stop.FINISHED)
_FAULTS = range(Stop.NOT_FINITE, Stop.NOT_VETTED + 1)  # in a cycle's data


class Checker:
    """Between other work, Python is slow to wake. So the usual path here is kept short, and off numpy."""

    def __init__(self, scenario: Scenario, horizon: Horizon, thresholds: Thresholds) -> None:
        self._scenario, self.horizon, self._prover = scenario, horizon, horizon.prover
        self.is_sampled = is_sampled(horizon.prepared)
        self._task = horizon.prover.task
        self.legend = self._legend_as_built = Legend.of(horizon.prepared, thresholds)
        self._has_curves = bool(horizon.prepared.system.curves)
        self._given: Any = self._prover.cycle.given.data
        self._samples_in_use = self._task.settings["samples"].data
        self._answer, self._arena = self._task.answer.data, self._task.catalog.arena.data
        self._prover.compile()

    def doubt_risk(self, is_doubted: bool) -> None:
        """From now on, whether the noise that is written into the prover is only a calibration."""
        risk = self._legend_as_built.risk
        assert risk is not None
        self.legend = self._legend_as_built._replace(
            risk=risk._replace(is_proved=risk.is_proved and not is_doubted)
        )

    def slots(self, names: Sequence[str]) -> Slots:
        """For the state, these plans, and a prediction."""
        arrays = [self._task.x0, *(self.horizon.plans[name] for name in names), self._task.samples.x]
        return [(array, array.shape) for array in arrays]

    def takes(self, slots: Slots, arguments: Sequence[Any]) -> bool:
        """Whether all are plain doubles in the right shapes; if so, they are in. A prediction is optional."""
        for (slot, shape), given in zip(slots, arguments):  # noqa: B905
            if type(given) is not _ARRAY or given.dtype is not _DOUBLE or given.shape != shape:
                return False
            slot[...] = given
        self._samples_in_use[0] = shape[0] if len(arguments) == len(slots) else 0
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
        task.x0[:], self._samples_in_use[0] = x0, 0 if prediction is None else len(prediction)
        if prediction is not None:
            task.samples.x[:] = prediction
        for name, slot in horizon.plans.items():
            slot[:] = plans[name]
        for name, lag in horizon.lags.items():
            lag[IS_GIVEN:] = (True, *lagged[name]) if lagged and name in lagged else (False, 0.0, 0.0)
        if knots is not None:
            self._prover.cycle.knots[:] = knots

    def prove(self, t: float, kind: type[Kind], look: Callable[[Catalog], None] | None = None) -> Kind:
        """On the data that are in. `look` is shown each stretch that has a proof."""
        if self.horizon.has_functions:
            self._scenario._check_functions(t, t + float(self._prover.cycle.grid[-1]), self.horizon.replaced)
        self._given[0], answer, reports = t, self._answer, []
        stop = self._prover.advance(BEGIN | STRETCH)
        if stop in _FAULTS:
            stop = self._after_fault(Stop(stop))
        while True:
            if answer[GOOD]:
                reports.append(bytearray(self._arena[int(answer[REPORT_AT]) : int(answer[REPORT_END])]))
                if look:
                    look(self._task.catalog)
            elif stop:
                reports.append(bytearray(answer))
            if stop:
                break
            stop = self._prover.advance(STRETCH)
        verdict = kind(t, STATUSES[int(answer[STATUS])], reports, self.legend)
        # Within a horizon, only curves make a bound diverge so that the proof does not end.
        if stop != _FINISHED or (self._has_curves and verdict.status is Status.CRITICAL):
            proof = Proof.of(np.frombuffer(reports[-1]), self.legend, self._prover.reason())
            verdict._conclude(diagnosed(proof, self.horizon.prepared, self._task))
        if self.is_sampled:
            return kind.of_nothing(t, verdict._proof.as_estimate(t - verdict._origin), verdict._origin)
        return verdict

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
            vetted = self._prover.cycle.vetted
            try:
                vetted[:] = start, end
                return self._prover.advance(BEGIN | STRETCH)
            finally:
                vetted[:] = self._scenario.t_span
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
