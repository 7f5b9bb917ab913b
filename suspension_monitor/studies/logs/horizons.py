"""Each horizon of a log beside its tube."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ...monitor.live import Monitor
from ...simulation.scenario import Scenario
from .predictor import Predictor
from .widths import balance_widths, chunks


class Horizon(NamedTuple):
    """Its arrays are by compared signal and time. Where there is no tube, they are infinite."""

    start: int  # on the log's grid
    measured: Floats
    predicted: Floats
    lower: Floats
    upper: Floats
    reason: str | None = None  # why the tube ends early

    @property
    def usage(self) -> Floats:
        """How far the measurement is from the tube's middle, as a share of its half-width."""
        with np.errstate(all="ignore"):
            apart = np.abs(2 * self.measured - (self.upper + self.lower))
            return np.nan_to_num(apart / (self.upper - self.lower), nan=0.0, posinf=1e9)


def horizons(scenario: Scenario, predictor: Predictor, starts: Integers) -> Iterator[Horizon]:
    log = predictor.log
    monitor = None
    if log.has_road:
        monitor = Monitor(
            scenario.replace(limits=(), loop=None), log.step, log.steps, max_sub_steps=100 * log.steps + 2000
        )
    for chunk in chunks(starts):
        measured = predictor.measured(chunk, log.steps).transpose(1, 0, 2)
        if monitor:
            states = predictor.start_states(chunk).T
            for start, state, seen in zip(chunk.tolist(), states, measured, strict=True):
                yield _proved(monitor, predictor, start, state, seen)
            continue
        predicted = predictor.predicted(chunk, log.steps)
        widths = balance_widths(scenario, predictor, chunk, predicted)
        for k, start in enumerate(chunk.tolist()):
            yield Horizon(
                start,
                measured[k],
                predicted[:, k],
                predicted[:, k] - widths[:, k],
                predicted[:, k] + widths[:, k],
            )


def plans_at(predictor: Predictor, start: int) -> dict[str, Floats]:
    """The logged inputs of one horizon, as `Predictor.inputs_at` takes them."""
    plans = {}
    for name, values in predictor.log.inputs.items():
        each = predictor.model.inputs[name]
        ahead = values[start : start + predictor.log.steps + 1]
        is_command = each.role in ("damping", "setting")
        plans[name] = (
            ahead if each.plan != "held" else ahead[:-1] if is_command else 0.5 * (ahead[:-1] + ahead[1:])
        )
    return plans


def lags_at(predictor: Predictor, start: int) -> dict[str, float]:
    return {
        name: float(each[start]) for name, each in predictor.felt.items() if predictor.model.inputs[name].lag
    }


def _proved(monitor: Monitor, predictor: Predictor, start: int, state: Floats, measured: Floats) -> Horizon:
    t = float(predictor.log.t[start])
    monitor.reset()
    verdict = monitor.check(t, state, inputs=plans_at(predictor, start), lag_state=lags_at(predictor, start))
    predicted, lower, upper = (np.full(measured.shape, value) for value in (np.nan, -np.inf, np.inf))
    if trace := verdict.trace:
        times = t + monitor.step * np.arange(monitor.steps + 1)
        nudge = 1e-6 * monitor.step
        is_proved = times - nudge <= trace.t_end[-1]
        # At a sample, an input may jump. The rows on both sides count.
        rows = [
            np.minimum(trace.t_end.searchsorted(times[is_proved] + side), len(trace) - 1)
            for side in (-nudge, nudge)
        ]
        for k, name in enumerate(predictor.compared):
            bounds = trace[name]
            is_state = name in predictor.model.states
            predicted[k, is_proved] = bounds.value[rows[0]]
            lower[k, is_proved] = (np.maximum if is_state else np.minimum)(
                *(bounds.lower[each] for each in rows)
            )
            upper[k, is_proved] = (np.minimum if is_state else np.maximum)(
                *(bounds.upper[each] for each in rows)
            )
        predicted[:, 0] = predictor.signals(state[:, None], np.array([start]), predictor.compared)[:, 0]
    return Horizon(start, measured, predicted, lower, upper, verdict.reason)
