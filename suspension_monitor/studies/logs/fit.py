"""A model's figures and its widths, from logs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ..._errors import InputError
from ..._readings import Reading, recording
from ...monitor.status import Status
from ...simulation.scenario import Scenario
from ...simulation.simulate import Progress
from ...vehicle.parts.damper import DamperTable
from .drives import read_drives
from .figures import Estimate, Fitted, Problem
from .free import Figure, free_figures, placed, settings_of
from .log import Log, gridded
from .predictor import Predictor
from .replay import NO_PROMISE, WITHOUT_ROAD, Replay, every_start, held_against, sign_advice, turnable
from .widths import narrowest, scaled

HELD_BACK = 0.25  # the last share of each log
_POOR = 0.3  # a misfit from which each sign is tried with a fit of its own
_WIDENINGS = 4


@dataclass(frozen=True)
class Fit:
    scenario: Scenario  # the fitted one
    document: dict[str, Any]  # the same, as its file says it
    parameters: list[tuple[Figure, Estimate]]
    confused: list[list[str]]
    margin: float
    held_back: Replay  # with the figures and the widths of the rest alone
    whole: Replay
    notes: list[str]
    _readings: tuple[Reading, ...]
    _report_kind: ClassVar[str] = "logs"

    @property
    def status(self) -> Status:
        return self.whole.status

    @property
    def summary(self) -> str:
        if self.status != Status.OK:
            return self.whole.summary
        back = self.held_back
        return (
            f"ok: the fitted tube holds all {self.whole.horizons:,} horizons. "
            f"Of {back.horizons:,} that were held "
            f"back, {back.inside:.1%} stayed inside the tube of the rest. A fit is an estimate. {NO_PROMISE}"
        )


def fit(
    scenario: Scenario,
    paths: Sequence[Path],
    keys: Sequence[str],
    columns: Mapping[str, str],
    dbc: Path | None,
    margin: float,
    progress: Progress,
) -> Fit:
    """The figures come from the first part of each log, and the widths from all of it."""
    origin = scenario._origin
    assert origin is not None
    notes = ["The scenario's own [uncertainty] is replaced."] if scenario.uncertainty else []
    with recording() as readings:
        drives = read_drives(paths, scenario._model, columns, dbc, notes)
    figures = free_figures(scenario, keys, drives)
    changes = {each.path: each.written(each.value(np.zeros(each.size))) for each in figures} | _settings(
        scenario, figures
    )
    begun = _changed(scenario.replace(uncertainty={}, input_errors={}), changes)
    log = gridded(drives, begun, notes)
    first = (0.0, 1 - HELD_BACK)
    problem = Problem(begun, figures, log, first)
    found = problem.solve(_stages(log), note=partial(progress, "Fitting"))
    _require_right_signs(begun, figures, problem, found)
    for figure, (value, _) in zip(figures, found.estimates, strict=True):
        changes[figure.path] = figure.written(np.vectorize(lambda each: float(f"{each:.6g}"))(value))
    fitted = _changed(begun, changes)
    predictor = Predictor(fitted._model, fitted._signals, log)
    widths = narrowest(fitted, predictor, every_start(predictor, first), margin)
    last = every_start(predictor, (first[1], 1.0))
    held_back = held_against(fitted.replace(uncertainty=widths), predictor, last, progress)
    whole = _holding(fitted, predictor, margin, progress)
    document = {key: value for key, value in origin.document.items() if key != "input_errors"}
    for path, value in changes.items():
        document = placed(document, path, value)
    document["uncertainty"] = whole.scenario.uncertainty
    document["description"] = (
        f"Fitted to {', '.join(drive.name for drive in drives)}. An estimate. {NO_PROMISE}"
    )
    notes += _remarks(found, whole, log)
    parameters = list(zip(figures, found.estimates, strict=True))
    every = (*scenario._readings, *readings)
    return Fit(whole.scenario, document, parameters, found.confused, margin, held_back, whole, notes, every)


def _settings(scenario: Scenario, figures: Sequence[Figure]) -> dict[tuple[str, ...], Any]:
    """A new map needs a setting of its own."""
    maps = [
        each.start.settings
        for each in figures
        if isinstance(each.start, DamperTable) and each.start.settings is not None
    ]
    has_one = any(each.role == "setting" for each in scenario._model.inputs.values())
    return {} if has_one or not maps else {("inputs", "setting"): float(np.median(maps[0]))}


def _changed(scenario: Scenario, changes: Mapping[tuple[str, ...], Any]) -> Scenario:
    settings = settings_of(scenario)
    for path, value in changes.items():
        settings = placed(settings, path, value)
    changed: Scenario = scenario.replace(**settings)
    return changed


def _stages(log: Log) -> list[int]:
    return [max(log.steps // 5, 2), log.steps] if log.has_road else [log.steps]


def _require_right_signs(
    scenario: Scenario, figures: Sequence[Figure], problem: Problem, found: Fitted
) -> None:
    log = problem.log
    is_poor = found.misfit > _POOR and sum(each.size for each in figures) <= 12
    misfits = {}
    for name in turnable(scenario, log):
        other = Problem(scenario, figures, log.turned(name), (0.0, 1 - HELD_BACK))
        if is_poor:
            other.solve(_stages(log)[:1], rounds=8)
        elif found.misfit <= _POOR:
            other.logarithms = problem.logarithms
        misfits[name] = float(np.linalg.norm(other.errors(log.steps)(other.logarithms)))
    best = min(misfits, key=misfits.__getitem__)
    if misfits[best] < 0.7 * found.misfit:
        raise InputError(sign_advice(best))


def _holding(fitted: Scenario, predictor: Predictor, margin: float, progress: Progress) -> Replay:
    """The widths are found for the car near its rest, so a real car's tube may need more."""
    starts = every_start(predictor)
    widths = narrowest(fitted, predictor, starts, margin)
    for _ in range(_WIDENINGS):
        whole = held_against(fitted.replace(uncertainty=widths), predictor, starts, progress)
        if not whole.outside:
            break
        widths = scaled(widths, min(margin * max(usage for _, usage in whole.usages), 2.0))
    return whole


def _remarks(found: Fitted, whole: Replay, log: Log) -> list[str]:
    remarks = [
        f"The logs hardly tell {', '.join(keys[:-1])} and {keys[-1]} apart: they can move together, and fit "
        "about as well. If one is known, leave it out of --free."
        if len(keys) > 1
        else f"The logs hardly show {keys[0]}. Leave it out of --free."
        for keys in found.confused
    ]
    if found.misfit > _POOR:
        remarks.append(
            f"The fit is poor: its error is {found.misfit:.0%} of the motion. Check units and signs, "
            "or free more figures."
        )
    if whole.unproved:
        remarks.append(
            "With these widths the proof is lost in some horizons. Fit without friction, "
            "or shorten the horizon under [loop]."
        )
    return [*remarks, *([] if log.has_road else [WITHOUT_ROAD])]
