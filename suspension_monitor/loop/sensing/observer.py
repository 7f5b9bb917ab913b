"""A Kalman filter for the car and the road under its wheels, in plain floating point.

For a linear car on a Gaussian road, the state given all readings is Gaussian, with this mean and covariance.
For a real one, each curve counts by its secant across the spread, and the covariance is an estimate.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.arithmetic.compiling import bound
from ..actuators import Actuators
from ..commands import Commands
from ..forecast.car import QuickCar
from ..forecast.motion import new_scratch, predict, read_signals
from ..forecast.outlook import Start
from .tracks import Sight

_FINER = 4  # than the forecast's steps
_FEWEST_PARTS = 8
_REVISIONS = 3  # of a real car's secants, for one set of readings
# At first, the car is taken to have twice the variance that 2^8 cycles on this road give it.
_PRIOR_DOUBLINGS = 8
_PRIOR_FACTOR = 2.0
_DATUM_VARIANCE = 1e4
# How much of what a preview's point would explain, it does.
_EXPLAINED = {Sight.NONE: 0.0, Sight.PASSED_ON: 0.5, Sight.PREVIEW: 1.0}


class Prediction(NamedTuple):
    vector: Floats
    carried: Floats  # the covariance of the last estimate, moved on
    added: Floats  # and what the noise has added since


class Surprise(NamedTuple):
    """How the readings differ from their prediction. If the model is right, each square is 1 on average."""

    misses: Floats  # by reading
    spreads: Floats  # the standard deviation of each miss
    square: float  # of all, for each reading
    road_square: float  # of the part that the state's spread explains

    @property
    def worst(self) -> int:
        return int(np.argmax(np.abs(self.misses) / self.spreads))


class Observer:
    """Use one per thread."""

    def __init__(self, commands: Commands, car: QuickCar) -> None:
        self._commands = commands
        self._car = car
        self._length = commands.loop.step / max(_FINER * car.parts(commands.loop.step), _FEWEST_PARTS)
        self._scratch = new_scratch(car.tabled, car.size)
        self._squares = np.zeros((5, car.size, car.size))
        self._signals = np.zeros((len(car.signals), car.size + 2))
        self._is_linear = not any(corner.real_parts for corner in commands.model.corners)
        shared = car.tabled, self._scratch
        self._predict = bound(predict, car.rest, self._squares, *shared, np.zeros((0, 0)), np.zeros(0))
        self._read = bound(read_signals, self._signals, *shared, car.rest, self._squares[0])

    def __reduce__(self) -> tuple[type, tuple[Commands, QuickCar]]:
        """A copy builds memory of its own."""
        return Observer, (self._commands, self._car)

    def edges(self, actuators: Actuators, seconds: float) -> Floats:
        """Of the steps that this long takes. No command changes within one."""
        even = np.linspace(0, seconds, max(math.ceil(seconds / self._length - 1e-6), 1) + 1)
        inside = actuators.knots[(actuators.knots > 0) & (actuators.knots < seconds * (1 - 1e-9))]
        return np.union1d(even, inside) if len(inside) else even

    def inputs(self, vector: Floats, actuators: Actuators, edges: Floats, rises: Floats) -> Floats:
        """For each step: the commands as they are felt, the roads' slopes, and all else as in the vector."""
        car = self._car
        lengths = np.maximum(np.diff(edges), 1e-300)
        inputs = np.tile(vector[car.size :], (len(lengths), 1))
        inputs[:, car.slopes.start - car.size : -1] = (np.diff(rises) / lengths).T
        acting = actuators.knots.searchsorted(edges[:-1] + 0.5 * lengths, "right") - 1
        for name, values in actuators.values.items():
            felt = values[acting]
            if name in actuators.lagged:
                lags = lengths / self._commands.model.inputs[name].lag
                felt = _lagging(felt.tolist(), lags.tolist(), 0.5 * sum(actuators.lagged[name]))
            inputs[:, car.columns[name] - car.size] = felt
        return inputs

    def predicted(
        self, last: Start, inputs: Floats, edges: Floats, intensity: float, sights: Sequence[int]
    ) -> Prediction:
        """Where a preview showed how far the road rose, the noise is conditioned on that."""
        car = self._car
        vector = np.concatenate([last.mean, inputs[0]])
        flow, added = self._step(vector, last.covariance, inputs, np.diff(edges), intensity)
        for road, sight in enumerate(sights, car.roads.start):
            if sight and added[road, road] > 0:
                added -= _EXPLAINED[Sight(sight)] / added[road, road] * np.outer(added[road], added[road])
        return Prediction(vector, flow @ last.covariance @ flow.T, added)

    def _step(
        self, vector: Floats, covariance: Floats, inputs: Floats, lengths: Floats, intensity: float
    ) -> tuple[Floats, Floats]:
        """Move the vector on. Returns the flow, and the covariance that the noise adds."""
        car = self._car
        drive = car.drift_drive.copy()
        drive[car.roads] = intensity
        self._squares[0] = covariance
        self._squares[1] = np.diag(drive)
        self._predict(vector, self._squares, car.tabled, self._scratch, inputs, lengths)
        return self._squares[2].copy(), self._squares[3].copy()

    def one_cycle(self, intensity: float) -> tuple[Floats, Floats]:
        """The same at rest, under the usual commands."""
        step = self._commands.loop.step
        parts = round(step / self._length)
        vector = self.usual()
        inputs = np.tile(vector[self._car.size :], (parts, 1))
        return self._step(
            vector, np.zeros_like(self._squares[0]), inputs, np.full(parts, step / parts), intensity
        )

    def usual(self) -> Floats:
        vector = self._car.rest.copy()
        for name, dial in self._commands.dials.items():
            vector[self._car.columns[name]] = dial.preferred
        return vector

    def prior(self, intensity: float, rows: Sequence[int]) -> Floats:
        """The covariance before any reading of these signals. Where they show a datum, it may be any."""
        car = self._car
        flow, covariance = self.one_cycle(intensity)
        for _ in range(_PRIOR_DOUBLINGS):
            covariance = covariance + flow @ covariance @ flow.T
            flow = flow @ flow
        covariance = _PRIOR_FACTOR * covariance + np.diag(car.drift_variances)
        # A drift has been there all along, so the car has settled under it.
        covariance += flow * car.drift_variances @ flow.T
        shows_datum = np.abs(car.signals[rows, : car.size] @ car.rigid).max(initial=0.0) > 1e-6
        return covariance + _DATUM_VARIANCE * shows_datum * car.rigid @ car.rigid.T

    def signals(self, vector: Floats, covariance: Floats) -> Floats:
        """See `read_signals`. The next call overwrites them."""
        self._read(self._signals, self._car.tabled, self._scratch, vector, covariance)
        return self._signals

    def corrected(
        self, vector: Floats, prior: Floats, rows: Sequence[int], readings: Floats, noises: Floats
    ) -> tuple[Start, Surprise]:
        """By readings of these signals. Each revision takes the secants around the last one's estimate."""
        size = len(prior)
        around = vector.copy()
        covariance = prior
        for _ in range(1 if self._is_linear else _REVISIONS):
            signals = self.signals(around, covariance)[rows]
            slopes = signals[:, :size]
            misses = readings - signals[:, size] - slopes @ (vector - around)[:size]
            variances = np.square(noises) + np.square(0.5 * signals[:, size + 1])
            shared = prior @ slopes.T
            explained = slopes @ shared
            spread = explained + np.diag(variances)
            inverse = np.linalg.inv(spread)
            gain = shared @ inverse
            left = np.eye(size) - gain @ slopes
            covariance = left @ prior @ left.T + gain * variances @ gain.T
            around[:size] = vector[:size] + gain @ misses
        weighed = inverse @ misses
        road_square = weighed @ explained @ weighed / max(float((inverse * explained).sum()), 1e-300)
        surprise = Surprise(misses, np.sqrt(spread.diagonal()), weighed @ misses / len(rows), road_square)
        return Start(around[:size], 0.5 * (covariance + covariance.T)), surprise


def _lagging(commands: Sequence[float], lags: Sequence[float], level: float) -> Floats:
    """The mean of a lag's level on each step. `lags` are the steps' lengths in time constants."""
    means = []
    for command, length in zip(commands, lags, strict=True):
        moved = (command - level) * -math.expm1(-length)
        means.append(command - moved / length)
        level += moved
    return np.array(means)
