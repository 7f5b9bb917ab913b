"""A car's equations for one cycle at a time, as its commands become known."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._arrays import Floats
from ..estimation.flow.system import LinearSystem
from ..estimation.signals.formulas import Table, lift
from ..simulation.lag import PlannedLag
from ..simulation.scenario import Scenario
from .commands import Plans
from .delay_line import Interval, followed

_ROWS = 3  # a delay puts one switch inside a cycle


class CommandWindow:
    """`system` has a short table for each command, which `show` rewrites. Each lag starts settled."""

    def __init__(self, scenario: Scenario, names: Sequence[str]) -> None:
        model, knots = scenario._model, np.arange(float(_ROWS))
        self._inputs, self._tables = model.inputs, {name: Table(knots, 0 * knots, "hold") for name in names}
        signals = scenario._signals | {name: lift(table) for name, table in self._tables.items()}
        self._lags = {
            name: PlannedLag(signals[name], lag, knots, scenario.t_span[0])
            for name in names
            if (lag := model.inputs[name].lag)
        }
        self._lagged: dict[str, Interval] = {}
        terms, curves, *_ = model.equations(signals | {name: lag.signal for name, lag in self._lags.items()})
        self.system = LinearSystem(tuple(model.units), len(model.states), terms, curves=curves)

    def show(self, knots: Floats, values: Plans, start: float, end: float) -> None:
        """Let the next cycle begin, in a drive whose commands are held between these knots."""
        rows = np.minimum(knots.searchsorted(start, "right") - 1 + np.arange(_ROWS), len(knots) - 1)
        times = np.maximum(knots[rows], start)
        times[-1] += end - start  # no switch is this late, and a drive's last knot may stand twice
        for name, table in self._tables.items():
            if table in self.system.tables:
                self.system.tape.tables[:, self.system.tables[table]] = times, values[name][rows]
        passed = times[times < end]
        for name, lag in self._lags.items():
            levels = values[name][rows[: len(passed)]]
            first = self._lagged.get(name, (levels[0], levels[0]))
            lag.rewrite(self.system, start, first)
            self._lagged[name] = followed(passed, levels, end, self._inputs[name].lag, first)
