"""The inputs of the monitor's FMU."""

from __future__ import annotations

from collections.abc import Iterator

from ..c_text import filled
from ..fmu import Fmu, Variable


class MonitorFmu(Fmu):
    @property
    def timing(self) -> str:
        return f"More than {self.max_age:g} s from the simulation's time, it gives unknown."

    def _list_inputs(self) -> Iterator[Variable]:
        interface = self._interface
        yield self._clock()
        yield from self._state()
        for name in interface.plans:
            yield from self._plan(name)
        yield Variable("has_prediction", "Hold max_error against the prediction's error", kind="Boolean")
        for k in range(interface.frozen.monitor.steps + 1):
            for column, name in enumerate(list(interface.signals)[: interface.states]):
                description = f"Your prediction of {name}, {k} steps after t"
                yield Variable(f"prediction[{k + 1},{column + 1}]", description, interface.units[name])
        yield from self._lags("each lag is assumed to have settled at its plan's first value")

    def _step_source(self) -> str:
        pointers = [
            self._pointer("state", next(self._state()).name),
            self._pointer("prediction", "prediction[1,1]", "has_prediction"),
            *(self._pointer(f"plan_{word}", f"plan.{word}[1]") for word in self._interface.plans.values()),
            *self._lag_pointers(),
        ]
        return filled("monitor_step.c", self._interface.prefix, {"pointers": "\n".join(pointers)})
