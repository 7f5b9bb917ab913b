"""A scenario's system over a receding horizon, with some inputs replaced by each cycle's plans."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping

import numpy as np

from .._arrays import Floats
from ..estimation.arithmetic.records import new_records
from ..estimation.error.spline import Samples
from ..estimation.flow.system import sample
from ..estimation.pipeline.cycle import Cycle, Lag, Plan
from ..estimation.pipeline.prover import Prover
from ..estimation.ranges.limits import Limits
from ..estimation.signals.formulas import Op, Table, in_order, lift
from ..estimation.signals.recording import record
from ..simulation.inputs import allowed_range
from ..simulation.lag import PlannedLag
from ..simulation.scenario import Scenario
from ..tracing.user_signals import TracedSignal

# In a cycle, the tube gives up some tightness to save a quarter of its time.
_TUBE_COARSENESS = 1.5
# Beside roughness, a real car's other uncertainty is a small part of its tube, yet takes most of the time.
_ROUGH_COARSENESS = 4.0


class Horizon:
    """`lengths` says which inputs are planned: with a value for each step (held), or for each edge (joined).

    The system and the memory of its `prover` are built once. Each cycle's plans are written into its tables.
    A `timed` plan is held between knots of its own. An `added` one is on top of the scenario's own input.
    """

    def __init__(
        self,
        scenario: Scenario,
        grid: Floats,
        lengths: Mapping[str, int],
        limits: Limits,
        budget: int,
        timed: Container[str] = (),
        added: Container[str] = (),
        is_compact: bool = False,
    ) -> None:
        knots = {name: grid[1] * np.arange(n + 1.0) if name in timed else grid for name, n in lengths.items()}
        tables = {
            name: Table(
                knots[name],
                np.full(len(knots[name]), typical_size(scenario, name)),
                "linear" if length == len(knots[name]) else "hold",
            )
            for name, length in lengths.items()
        }
        signals = scenario._signals | {name: lift(table) for name, table in tables.items()}
        signals |= {name: scenario._signals[name] + signals[name] for name in tables if name in added}
        self.replaced, inputs = [name for name in tables if name not in added], scenario._model.inputs
        assert not any(inputs[name].lag for name in tables if name in added)
        lags = {
            name: PlannedLag(signals[name], inputs[name].lag, knots[name], scenario.t_span[0])
            for name in self.replaced
            if inputs[name].lag
        }
        felt = {name: lag.signal for name, lag in lags.items()}
        prepared = scenario._prepare(signals, felt)
        is_rough = prepared.noise and prepared.system.curves
        coarseness = _ROUGH_COARSENESS if is_rough else _TUBE_COARSENESS
        self.prepared = prepared._replace(coarseness=coarseness, is_compact=is_compact)
        tape, places = self.prepared.system.tape, self.prepared.system.tables
        rewritten = [*tables.values(), *(table for lag in lags.values() for table in lag.tables)]
        self.own_tables = [table for table in places if table not in rewritten]
        own = {name: signal for name, signal in scenario._signals.items() if name not in self.replaced}
        #: Own inputs that the model cannot take in every shape. They are vetted on the scenario's span.
        self.restricted = {name: own[name] for name in own if inputs[name].needs_slope or inputs[name].within}
        laws = [each.law.formula for each in inputs.values() if each.law]
        every = [*own.values(), *scenario._model.entries.values(), *laws]
        self.has_functions = any(isinstance(signal, TracedSignal) for signal in every)
        needs_clock = bool(self.own_tables) or any(n.op in (Op.TIME, Op.STEP) for n in in_order(every))

        firsts = np.cumsum([1, *lengths.values()]).tolist()
        # A plan that nothing in the model uses has no table on the tape.
        columns = [places.get(table, slice(0, 0)) for table in tables.values()]
        plans = [
            (first, length, own.start, own.stop - own.start, name in timed, *allowed_range(inputs[name]))
            for (name, length), first, own in zip(lengths.items(), firsts, columns, strict=False)
        ]
        lags = {name: lag for name, lag in lags.items() if tables[name] in places}
        lag_places = [
            (list(lengths).index(name), *(places[t].start for t in lag.tables)) for name, lag in lags.items()
        ]
        steps = tape.numbers[tape.code[:, 0] == Op.STEP, 0]
        covered = [
            max((table.t[0] for table in self.own_tables), default=-math.inf),
            min((table.t[-1] for table in self.own_tables), default=math.inf),
        ]
        cycle = Cycle(
            np.zeros(firsts[-1]),
            np.array(plans, new_records(Plan, 0).dtype),
            np.array(lag_places, new_records(Lag, 0).dtype),
            np.array([[inputs[name].lag, 0, 0, 0] for name in lags], float).reshape(-1, 4),
            grid,
            next((knots[name].copy() for name in lengths if name in timed), np.zeros(0)),
            np.unique(np.concatenate([steps, *(table.t for table in self.own_tables)])),
            np.array(covered, float),
            np.array(scenario.t_span if self.restricted else (-math.inf, math.inf), float),
            needs_clock,
        )
        size = len(scenario.x0)
        edges = np.zeros(len(grid) + len(cycle.knots) + _crowd(cycle.breakpoints, grid[-1]))
        samples = Samples(grid.copy(), np.zeros((len(grid), size)))
        self.prover = Prover(self.prepared, np.zeros(size), edges, samples, budget, limits, cycle)
        #: Where each plan goes, and the state of each lag.
        self.plans = {
            name: cycle.given[first : first + length]
            for name, (first, length, *_) in zip(lengths, plans, strict=True)
        }
        self.lags = dict(zip(lags, cycle.lag_states, strict=True))


def _crowd(times: Floats, horizon: float) -> int:
    """The most of these that fall into one horizon, with a margin for the clock's rounding."""
    ends = times + horizon + 1e-9 * (np.abs(times) + horizon)
    return int((times.searchsorted(ends, "right") - np.arange(len(times))).max(initial=0))


def typical_size(scenario: Scenario, name: str) -> float:
    """How large the scenario's own input gets. It guides the choice of weights only."""
    values, _ = sample(
        record([scenario._signals[name]])[0], np.linspace(scenario.t_span[0], scenario.t_span[1], 17)
    )
    return float(np.fmax.reduce(np.abs(values), axis=None, initial=0.0))
