"""The monitor for one choice of plans."""

from __future__ import annotations

from collections.abc import Sequence

from ...._errors import InputError
from ....monitor.live import Monitor
from ....simulation.loop_settings import Loop
from ....simulation.scenario import Scenario
from ..frozen import Frozen
from ..plans import plan_words, planned_inputs


class _CompactMonitor(Monitor):
    _is_compact = True


class FrozenMonitor(Frozen):
    def __init__(
        self,
        scenario: Scenario,
        step: float | None = None,
        steps: int | None = None,
        plans: Sequence[str] = (),
    ) -> None:
        loop = scenario.loop or Loop()
        inputs = scenario._model.inputs
        if loop.delay:
            problem = (
                "only the guard covers a delay, and export writes that only under roughness. "
                "Remove the delay, or give loop.roughness."
            )
            raise InputError(problem, "loop", "delay")
        if scenario._doubts.roughness:
            problem = "is for run and audit. To export the guard for a rough road, give it under [loop]."
            raise InputError(problem, "uncertainty", "roughness")
        names = planned_inputs(scenario, plans)
        monitor = _CompactMonitor(
            scenario,
            loop.step if step is None else step,
            loop.steps if steps is None else steps,
            max_sub_steps=loop.max_sub_steps,
        )
        lengths = {name: inputs[name].plan_lengths(monitor.steps)[0] for name in names}
        planned = {name: plan_words(inputs[name], length, monitor.steps) for name, length in lengths.items()}
        super().__init__(scenario, monitor, lengths, planned)
