"""A Kalman filter for the car and the road under its wheels, in plain floating point.

For a linear car on a Gaussian road, the state given all readings is Gaussian, with this mean and covariance.
For a real one, each curve counts by its secant across the spread, and the covariance is an estimate.
"""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.arithmetic.compiling import bound
from ...estimation.arithmetic.records import new_records
from ..actuators import Actuators
from ..commands import Commands
from ..forecast import kalman
from ..forecast.car import QuickCar
from ..forecast.motion import new_scratch
from ..forecast.outlook import Start
from .sensors import Reading
from .tracks import Ahead, Sight

_FINER = 4  # than the forecast's steps
_FEWEST_PARTS = 8
_REVISIONS = 3  # of a real car's secants, for one set of readings
_SLIVER = 1e-6  # of a cycle
# At first the car may be moving hard. These are standard deviations, by unit, and for a wheel and its road.
_FIRST_SPREADS = {"m": 0.04, "m/s": 1.0, "rad": 0.02, "rad/s": 0.5}
_FIRST_TYRE_SPREAD = 0.005
_FIRST_PART_FORCE = 300.0
_DATUM_VARIANCE = 1e4
# How much of what a preview's point would explain, it does.
_EXPLAINED = {Sight.NONE: 0.0, Sight.PASSED_ON: 0.5, Sight.PREVIEW: 1.0}


class Prediction(NamedTuple):
    vector: Floats
    carried: Floats  # the covariance of the last estimate, moved on
    added: Floats  # and what the noise has added since


class Surprise(NamedTuple):
    """How the readings differ from their prediction. If the model is right, each square is 1 on average."""

    square: float  # of all, for each reading
    misses: list[float]  # by reading
    spreads: list[float]  # the standard deviation of each miss
    noises: list[float]  # the variance in each that is not the car's motion

    @property
    def road_square(self) -> float:
        """Of the readings that show the motion best, and so the road."""
        weights = [
            max(spread**2 / noise - 1, 1e-9) for spread, noise in zip(self.spreads, self.noises, strict=True)
        ]
        squares = [
            (miss / spread) * (miss / spread) for miss, spread in zip(self.misses, self.spreads, strict=True)
        ]
        return sum(map(operator.mul, weights, squares)) / sum(weights)

    @property
    def worst(self) -> int:
        return max(range(len(self.misses)), key=lambda k: abs(self.misses[k]) / self.spreads[k])


class Observer:
    """Use one per thread."""

    def __init__(self, commands: Commands, car: QuickCar) -> None:
        self._commands = commands
        self._car = car
        self._step = commands.loop.step
        self._length = self._step / max(_FINER * car.parts(self._step), _FEWEST_PARTS)
        self._revisions = _REVISIONS if any(corner.real_parts for corner in commands.model.corners) else 1
        self._work = kalman.new_work(car.new_levers(), car.size, len(car.rest), len(commands.model.units))
        self._readings = new_records(kalman.Reading, len(commands.model.units))
        # Views, as a record's field is slow to reach from Python.
        self._levels = self._work.levers["level"]
        self._fields = {name: self._readings[name] for name in kalman.Reading.__annotations__}
        self._shared = car.tabled, new_scratch(car.tabled, car.size), self._work
        vector = car.rest
        square = self._work.flow
        parts = np.zeros(0, np.int64)
        self._predict = bound(kalman.predict, vector, square, square, square, vector, parts, *self._shared)
        self._correct = bound(
            kalman.correct, vector, square, vector, square, self._readings, 1, *self._shared
        )

    def __reduce__(self) -> tuple[type, tuple[Commands, QuickCar]]:
        """A copy builds memory of its own."""
        return Observer, (self._commands, self._car)

    def predicted(
        self,
        last: Start,
        vector: Floats,
        actuators: Actuators,
        ahead: Ahead,
        seconds: float,
        intensity: float,
    ) -> Prediction:
        """This long after the last estimate. The inputs in `vector`, and the rest, are as they were then."""
        car = self._car
        sliver = _SLIVER * self._step
        switches = [
            t for t in actuators.knots[: actuators.knots.searchsorted(seconds - sliver)].tolist() if t > 0
        ]
        points = [self._step * k for k in range(1, math.ceil(seconds / self._step - _SLIVER))]
        edges = sorted({0.0, *switches, *points, max(seconds, sliver)})
        inputs = np.empty((len(edges) - 1, len(vector) - car.size))
        for row, (start, end) in zip(inputs, itertools.pairwise(edges), strict=True):
            middle = 0.5 * (start + end)
            acting = actuators.knots.searchsorted(middle, "right") - 1
            row[:] = vector[car.size :]
            row[car.slopes.start - car.size : -1] = ahead.seen_slopes(int(middle / self._step), self._step)
            for name, values in actuators.values.items():
                row[car.columns[name] - car.size] = values[acting]
        self._levels[:] = [actuators.felt(name) for name in self._commands.names]
        lengths = [end - start for start, end in itertools.pairwise(edges)]
        # Between two points of a preview, a bridge's variance is left of the road's rise.
        between = edges[-1] / self._step % 1
        shown = 1 - between * (1 - between) * self._step / edges[-1]
        return self._moved(
            last, inputs, lengths, intensity, [shown * _EXPLAINED[each] for each in ahead.sights]
        )

    def _moved(
        self,
        last: Start,
        inputs: Floats,
        lengths: Sequence[float],
        intensity: float,
        explained: Sequence[float],
    ) -> Prediction:
        """Where a preview showed how far the road rose, the noise is conditioned on that."""
        self._work.drive[:] = self._car.drive([intensity] * len(explained))
        self._work.explained[self._car.roads] = explained
        parts = np.array([math.ceil(length / self._length * (1 - _SLIVER)) for length in lengths], np.int64)
        moved = Prediction(
            np.concatenate([last.mean, inputs[0]]), last.covariance.copy(), np.empty_like(last.covariance)
        )
        self._predict(*moved, inputs, np.array(lengths), parts, *self._shared)
        return moved

    def one_cycle(self, intensity: float) -> tuple[Floats, Floats]:
        """The flow, and the covariance that an unseen road adds: at rest, under the usual commands."""
        car = self._car
        vector = self._usual()
        self._levels[:] = vector[self._work.levers["column"]]
        rest = Start(vector[: car.size], np.zeros((car.size, car.size)))
        moved = self._moved(
            rest, vector[None, car.size :], [self._step], intensity, [0.0] * len(car.road_names)
        )
        return self._work.flow.copy(), moved.added

    def slopes(self, names: Sequence[str]) -> Floats:
        """Of these signals along each state, likewise."""
        readings = [Reading(name, self._car.row_of(name), 1.0, 0.0) for name in names]
        self.corrected(self._usual(), np.zeros_like(self._work.flow), readings)
        return self._work.slopes[: len(names)].copy()

    def _usual(self) -> Floats:
        vector = self._car.rest.copy()
        for name, dial in self._commands.dials.items():
            vector[self._car.columns[name]] = dial.preferred
        return vector

    def prior(self, readings: Sequence[Reading]) -> Floats:
        """The covariance before any reading. Where these show a datum, it may be any."""
        car = self._car
        model = self._commands.model
        of_parts = {
            corner.named(part.state): _FIRST_PART_FORCE / float(part.force_gain)
            for corner in model.corners
            for part in corner.strut_parts
        }
        spreads = [of_parts.get(name) or _FIRST_SPREADS[model.units[name]] for name in model.states]
        variances = car.drift_variances + np.r_[np.square(spreads), np.zeros(car.size - car.states)]
        wheels = [model.states.index(corner.named("wheel_position")) for corner in model.corners]
        variances[wheels] = variances[car.roads] = _FIRST_TYRE_SPREAD**2
        shows_datum = any(car.needs_datum(each.row) for each in readings)
        return np.diag(variances) + _DATUM_VARIANCE * shows_datum * car.rigid @ car.rigid.T

    def corrected(self, vector: Floats, prior: Floats, readings: Sequence[Reading]) -> tuple[Start, Surprise]:
        count = len(readings)
        fields = self._fields
        _, fields["row"][:count], fields["noise"][:count], fields["value"][:count] = zip(
            *readings, strict=True
        )
        estimate = Start(np.empty(len(prior)), np.empty_like(prior))
        given = vector, prior, self._readings[:count], self._revisions
        square = self._correct(*estimate, *given, *self._shared)
        by_reading = (fields[name][:count].tolist() for name in ("miss", "spread", "variance"))
        return estimate, Surprise(square / count, *by_reading)
