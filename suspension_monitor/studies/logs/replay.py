"""Logs held against a scenario's tube, a horizon at a time."""

from __future__ import annotations

import heapq
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np

from ..._arrays import Integers
from ..._errors import InputError
from ..._readings import Reading, recording
from ...monitor.status import Status
from ...simulation.scenario import Scenario
from ...simulation.simulate import Progress
from .drives import read_drives
from .guarding import Guarded, guarded
from .horizons import Horizon, horizons
from .log import Log, gridded
from .predictor import Predictor

OVERLAP = 5  # horizons that hold each instant
NO_PROMISE = "Holding these logs proves nothing of the next drive."
WITHOUT_ROAD = (
    "The logs have no road, so there is no tube along a horizon. The measured travel drives the model, "
    "and each "
    "force is held against its widths. That says nothing of the wheel or the tyre."
)
_MOST_KEPT = 3
_MOST_MISSES = 1000
_SUSPECT = 0.5  # of the horizons inside, below which a turned sign is looked for
_FEW = 40  # horizons that do for that


class SignalFigures(NamedTuple):
    unit: str
    rms_error: float  # against the nominal model
    half_width: float  # the median, over the horizons, of the tube's widest


class Miss(NamedTuple):
    """Where a horizon first left its tube."""

    drive: str
    time: float
    signal: str
    usage: float  # at the worst in that horizon


@dataclass
class Replay:
    scenario: Scenario
    log: Log
    compared: Sequence[str]
    horizons: int = 0
    outside: int = 0
    unproved: int = 0  # and not outside
    reason: str | None = None  # of the first of those
    signals: dict[str, SignalFigures] = field(default_factory=dict)
    misses: list[Miss] = field(default_factory=list)  # the first few, without repeats of one instant
    worst: list[Horizon] = field(default_factory=list)
    usages: list[tuple[int, float]] = field(default_factory=list)  # each horizon's start and its worst
    guard: Guarded | None = None
    notes: list[str] = field(default_factory=list)
    _readings: tuple[Reading, ...] = ()
    _report_kind: ClassVar[str] = "logs"

    @property
    def inside(self) -> float:
        return 1 - (self.outside + self.unproved) / self.horizons

    @property
    def first_mismatch(self) -> float | None:
        return self.misses[0].time if self.misses else None

    @property
    def status(self) -> Status:
        return Status.CRITICAL if self.outside else Status.UNKNOWN if self.unproved else Status.OK

    @property
    def summary(self) -> str:
        counted = f"of {self.horizons:,} horizons"
        if self.outside:
            drive, time, signal, _ = self.misses[0]
            return (
                f"critical: the log leaves its tube in {self.outside:,} {counted}, "
                f"first in {signal} at {time:.6g} s of {drive}."
            )
        if self.unproved:
            return f"unknown: {self.unproved:,} {counted} have no tube to their end: {self.reason}."
        return f"ok: the log keeps to its tube in each {counted}."


def replay(
    scenario: Scenario,
    paths: Sequence[Path],
    columns: Mapping[str, str],
    dbc: Path | None,
    progress: Progress,
) -> Replay:
    notes: list[str] = []
    with recording() as readings:
        log = gridded(read_drives(paths, scenario._model, columns, dbc, notes), scenario, notes)
    predictor = Predictor(scenario._model, scenario._signals, log)
    starts = every_start(predictor)
    found = held_against(scenario, predictor, starts, progress)
    if not scenario.uncertainty:
        notes.append(
            "The scenario has no [uncertainty], so its tube has no width. The command 'fit' finds one."
        )
    if found.inside < _SUSPECT:
        notes += _turned_signs(scenario, predictor, starts)
    found.guard = guarded(scenario, predictor, notes, lambda done: progress("Replaying the guard", done))
    found.notes = [*notes, *([] if log.has_road else [WITHOUT_ROAD])]
    found._readings = (*scenario._readings, *readings)
    return found


def every_start(predictor: Predictor, shares: tuple[float, float] = (0.0, 1.0)) -> Integers:
    starts = predictor.log.starts(max(predictor.log.steps // OVERLAP, 1), predictor.warm_up, shares)
    if not len(starts):
        raise InputError(
            "the logs are too short for one horizon, after the time that its start needs. Give longer ones."
        )
    predictor.choose_parts(starts)
    return starts


def held_against(scenario: Scenario, predictor: Predictor, starts: Integers, progress: Progress) -> Replay:
    log = predictor.log
    found = Replay(scenario, log, predictor.compared)
    squares, counts = np.zeros((2, len(predictor.compared)))
    widths = []
    kept: list[tuple[float, int, Horizon]] = []
    for horizon in horizons(scenario, predictor, starts):
        found.horizons += 1
        progress("Replaying", found.horizons / len(starts))
        usage = horizon.usage
        errors = horizon.measured - horizon.predicted
        squares += np.nansum(errors**2, axis=1)
        counts += np.isfinite(errors).sum(axis=1)
        widths.append((horizon.upper - horizon.lower).max(axis=1) / 2)
        found.usages.append((horizon.start, float(usage.max())))
        _keep(kept, horizon, log.steps)
        if usage.max() > 1:
            found.outside += 1
            first = int((usage > 1).any(axis=0).argmax())
            place = horizon.start + first
            miss = Miss(
                log.drive_at(place),
                float(log.t[place]),
                found.compared[int(usage[:, first].argmax())],
                float(usage.max()),
            )
            _note_miss(found.misses, miss, log.step * log.steps)
        elif horizon.reason:
            found.unproved += 1
            found.reason = found.reason or horizon.reason
    found.worst = [horizon for *_, horizon in sorted(kept, reverse=True)]
    typical = np.median(widths, axis=0)
    for k, name in enumerate(found.compared):
        rms = float(np.sqrt(squares[k] / counts[k])) if counts[k] else np.inf
        found.signals[name] = SignalFigures(scenario._model.units[name], rms, float(typical[k]))
    return found


def _keep(kept: list[tuple[float, int, Horizon]], horizon: Horizon, steps: int) -> None:
    """The worst few, of which no two overlap."""
    entry = float(horizon.usage.max()), horizon.start, horizon
    near = [each for each in kept if horizon.start - each[1] < steps]
    if all(each[0] < entry[0] for each in near):
        kept[:] = heapq.nlargest(
            _MOST_KEPT, [entry, *(each for each in kept if horizon.start - each[1] >= steps)]
        )


def _note_miss(misses: list[Miss], miss: Miss, horizon: float) -> None:
    last = misses[-1] if misses else None
    if last and last.drive == miss.drive and abs(miss.time - last.time) < horizon:
        misses[-1] = min(last, miss)._replace(usage=max(last.usage, miss.usage))
    elif len(misses) < _MOST_MISSES:
        misses.append(miss)


def sign_advice(name: str) -> str:
    return (
        f"the model follows the log far better with the other sign for {name}. If it is turned, "
        f"give --column {name}=-NAME, or drop the minus that you gave."
    )


def _turned_signs(scenario: Scenario, predictor: Predictor, starts: Integers) -> list[str]:
    log = predictor.log
    few = starts[:: max(len(starts) // _FEW, 1)]

    def misfit(tried: Log) -> float:
        other = Predictor(scenario._model, scenario._signals, tried)
        other.parts = predictor.parts
        measured = other.measured(few, log.steps)
        return float(
            np.nanmean(
                ((other.predicted(few, log.steps) - measured).std(axis=(1, 2)) / measured.std(axis=(1, 2)))
                ** 2
            )
        )

    with np.errstate(all="ignore"):
        misfits = {name: misfit(log.turned(name)) for name in turnable(scenario, log)}
        best = min(misfits, key=misfits.__getitem__)
        return [f"Check the signs: {sign_advice(best)}"] if misfits[best] < 0.25 * misfit(log) else []


def turnable(scenario: Scenario, log: Log) -> list[str]:
    """The channels whose sign is a convention. The outputs come first, as the likelier."""
    inputs = scenario._model.inputs
    return [
        *list(log.measured)[::-1],
        *(name for name in log.inputs if inputs[name].role not in ("damping", "setting")),
    ]
