"""Least squares over many short horizons, each from its measured start: multiple shooting."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..._errors import InputError
from ...estimation.signals.formulas import Signal, lift
from ...simulation.laws import with_laws
from ...simulation.model_kinds import as_model
from ...simulation.scenario import Scenario
from ...vehicle.inputs import given_for
from ...vehicle.model import model_of
from .free import Figure, placed, settings_of
from .log import Log
from .predictor import Predictor

_MOST_HORIZONS = 300
_ROUNDS = 30  # of the optimiser, in each stage
_REACH = np.log(1e3)  # how far a figure may move
_ANCHOR = 1e-3  # of the error: a pull towards the start, so that what the log does not show stays there
_NUDGE = 1e-4
_ALIKE = 0.05  # a mix of figures is not told apart if its standard error is past this share, and ...
_MIXED = 0.3  # ... each has this much of it


class Estimate(NamedTuple):
    value: Floats
    standard_error: Floats


class Fitted(NamedTuple):
    estimates: list[Estimate]
    confused: list[list[str]]  # groups of keys that the log does not tell apart
    misfit: float  # the RMS error, as a share of the signals' own


class Problem:
    def __init__(
        self, scenario: Scenario, figures: Sequence[Figure], log: Log, shares: tuple[float, float]
    ) -> None:
        self._scenario = scenario
        self._figures = figures
        self._settings = settings_of(scenario)
        self._cuts = np.cumsum([0, *(each.size for each in figures)])
        self.log = log
        self._shares = shares
        self.logarithms = np.zeros(self._cuts[-1])

    def values(self, logarithms: Floats) -> list[Floats]:
        return [
            each.value(logarithms[self._cuts[k] : self._cuts[k + 1]]) for k, each in enumerate(self._figures)
        ]

    def predictor(self, logarithms: Floats) -> Predictor:
        settings: Mapping[str, Any] = self._settings
        signals: dict[str, Signal] = dict(self._scenario._signals)
        for figure, value in zip(self._figures, self.values(logarithms), strict=True):
            settings = placed(settings, figure.path, figure.written(value))
        model = model_of(as_model(settings["model"]), settings["inputs"])
        model = with_laws(model, settings["inputs"], self._scenario.t_span)
        for name, each in model.inputs.items():
            given = given_for(each, settings["inputs"])[0]
            signals[name] = each.stand_in or (lift(given) if isinstance(given, float) else signals[name])
        return Predictor(model, signals, self.log)

    def starts(self, predictor: Predictor) -> Integers:
        starts = self.log.starts(self.log.steps, predictor.warm_up, self._shares)
        if len(starts) < 3:
            raise InputError(
                "the logs are too short to fit. Give at least five horizons, "
                "and 2 s more if a state is not measured."
            )
        return starts[np.unique(np.linspace(0, len(starts) - 1, _MOST_HORIZONS).astype(int))]

    def errors(self, steps: int) -> Callable[[Floats], Floats]:
        """A function that gives them by signal, horizon and time, each as a share of its signal's spread."""
        first = self.predictor(self.logarithms)
        starts = self.starts(first)
        first.choose_parts(starts)
        measured = first.measured(starts, steps)
        spreads = np.array([self.log.measured[name].std() or 1.0 for name in first.compared])[:, None, None]

        def of(logarithms: Floats) -> Floats:
            predictor = self.predictor(logarithms)
            predictor.parts = first.parts
            errors = (predictor.predicted(starts, steps) - measured) / spreads
            return np.clip(np.nan_to_num(errors, nan=1e3), -1e3, 1e3) / np.sqrt(errors.size)

        return of

    def solve(
        self, stages: Sequence[int], rounds: int = _ROUNDS, note: Callable[[float], None] | None = None
    ) -> Fitted:
        """Short horizons come first, as they forgive a poor start."""
        from scipy.optimize import least_squares

        size = len(self.logarithms)
        for stage, steps in enumerate(stages if size else ()):
            errors = self.errors(steps)
            calls = 0

            def residuals(
                logarithms: Floats, errors: Callable[[Floats], Floats] = errors, stage: int = stage
            ) -> Floats:
                nonlocal calls
                calls += 1
                if note:
                    note((stage + 1 - 0.85 ** (calls / (size + 1))) / len(stages))
                found = errors(logarithms).ravel()
                return np.r_[found, _ANCHOR * np.linalg.norm(found) * logarithms]

            def slopes(logarithms: Floats, residuals: Callable[[Floats], Floats] = residuals) -> Floats:
                base = residuals(logarithms)
                return np.column_stack(
                    [(residuals(logarithms + each) - base) / _NUDGE for each in _NUDGE * np.eye(size)]
                )

            solved = least_squares(
                residuals, self.logarithms, slopes, (-_REACH, _REACH), ftol=1e-4, xtol=1e-4, max_nfev=rounds
            )
            self.logarithms = solved.x
        found = self.errors(stages[-1])(self.logarithms)
        if not size:
            return Fitted([], [], float(np.linalg.norm(found)))
        covariance = _covariance(solved.jac, found)
        return Fitted(self._estimates(covariance), self._confused(covariance), float(np.linalg.norm(found)))

    def _estimates(self, covariance: Floats) -> list[Estimate]:
        values = self.values(self.logarithms)
        moved = [self.values(self.logarithms + each) for each in _NUDGE * np.eye(len(covariance))]
        estimates = []
        for k, value in enumerate(values):
            slopes = np.array([(each[k] - value) / _NUDGE for each in moved])
            estimates.append(
                Estimate(value, np.sqrt(np.einsum("i...,ij,j...->...", slopes, covariance, slopes).clip(0)))
            )
        return estimates

    def _confused(self, covariance: Floats) -> list[list[str]]:
        """A table's rows are left out: each has its own standard error."""
        single = [k for k, each in enumerate(self._figures) if each.size == 1]
        places = self._cuts[single]
        variances, mixes = np.linalg.eigh(covariance[np.ix_(places, places)])
        groups: list[list[str]] = []
        for variance, mix in zip(variances[::-1], mixes.T[::-1], strict=True):
            keys = [
                self._figures[k].key
                for k, share in zip(single, mix, strict=True)
                if abs(share) > _MIXED * np.abs(mix).max()
            ]
            if variance > (_ALIKE if len(keys) > 1 else 5 * _ALIKE) ** 2 and not any(
                set(keys) <= set(each) for each in groups
            ):
                groups.append(keys)
        return groups


def _covariance(jacobian: Floats, errors: Floats) -> Floats:
    """Errors within a horizon are far from independent, so each horizon counts as one draw: the sandwich
    estimate. The anchor counts as a prior, which leaves a figure that the log does not show wide open.
    """
    size = jacobian.shape[1]
    scores = np.einsum("shtp,sht->hp", jacobian[:-size].reshape(*errors.shape, size), errors)
    anchor = (_ANCHOR * np.linalg.norm(errors)) ** 2
    inverse = np.linalg.pinv(jacobian.T @ jacobian, hermitian=True)
    return inverse @ (scores.T @ scores + anchor**2 * _REACH**2 * np.eye(size)) @ inverse
