"""A model beside a log: the state at each horizon's start, and what follows from it. All horizons step
together.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ..._arrays import Floats, Integers
from ..._errors import InputError
from ...estimation.signals.formulas import ZERO, Signal
from ...vehicle.model import Model, rest_of, velocities_of
from .log import HELD_ROLES, Log
from .rows import Rows

_FREE_WARM_UP = 2.0  # s in which a car forgets a start that was not measured ...
_STEERED_WARM_UP = 0.1  # ... and in which a mount or friction does
_LONGEST_TURN = 1.5  # in radians of the fastest motion, for one step
_MOST_PARTS = 200
_PROBES = 64
_WITHOUT_ROAD = ("body_acceleration", "pitch_acceleration", "roll_acceleration", "damper_force")


class Predictor:
    """`compared` are the measured signals that it predicts. Without a road, the measured travel steers it."""

    def __init__(self, model: Model, signals: Mapping[str, Signal], log: Log) -> None:
        self.model = model
        self.log = log
        self._names = list(model.units)
        if not log.has_road:
            signals = {**signals, **{corner.named("road"): ZERO for corner in model.corners}}
        self._slopes = {
            corner.named("road_velocity"): corner.named("road")
            for corner in model.corners
            if corner.parts.tyre_damping and corner.named("road") in log.inputs
        }
        self.rows = Rows(model, signals, [*log.inputs, *self._slopes])
        #: Each input after its lag, at the grid's times.
        self.felt = {name: self._lagged(name) for name in log.inputs}
        self._rest = rest_of(model)[:, None]
        self._read_states()
        self.compared = list(log.measured)
        if not log.has_road:
            self.compared = [name for name in log.measured if name.startswith(_WITHOUT_ROAD)]
            if not self.compared or any(
                corner.named("travel") not in log.measured for corner in model.corners
            ):
                raise InputError(
                    "without the road, a log needs the travel of each corner, "
                    "and the body's acceleration or the "
                    "damper's force. Add those or the road. For a rig that stands still, state road = 0."
                )
        self.parts = 1

    def _lagged(self, name: str) -> Floats:
        from scipy.signal import lfilter

        values = self.log.inputs[name]
        if not (lag := self.model.inputs[name].lag):
            return values
        kept = math.exp(-self.log.step / lag)
        pieces = [values[start:stop] for _, start, stop in self.log.pieces]
        return np.concatenate(
            [each[0] + lfilter([0, 1 - kept], [1, -kept], each - each[0]) for each in pieces]
        )

    def _read_states(self) -> None:
        """The sums of states that are measured, or are the slope of one that is."""
        size = self.rows.size
        fixed = self.rows.fixed
        is_straight = self.rows.is_straight
        sums = []
        self._readings = []
        self._noises = []
        for name, values in self.log.measured.items():
            k = self._names.index(name)
            row = np.eye(size + 1)[k] if k < size else fixed[k]
            is_usable = self.log.has_road or name.startswith("travel")
            if (
                not is_usable
                or not (k < size or is_straight[k])
                or self.model.units[name] in ("N", "m/s^2", "rad/s^2")
            ):
                continue
            sums.append(row[:size])
            self._readings.append(values - row[size])
            self._noises.append(self.log.noises[name][0])
            if is_straight[:size][row[:size] != 0].all() and not self.model.units[name].endswith("/s"):
                slope = row[:size] @ fixed[:size]
                sums.append(slope[:size])
                self._readings.append(self.log.rates[name] - slope[size])
                self._noises.append(self.log.noises[name][1])
        self._sums = np.reshape(sums, (-1, size))
        self._inverse = np.linalg.pinv(self._sums)
        is_known = np.abs(np.diagonal(self._inverse @ self._sums) - 1) < 1e-9
        moving = 2 * len(velocities_of(self.model)) if self.model.corners else size
        self._is_steered = not self.log.has_road or bool(is_known[:moving].all())
        self._is_static = size == moving if self._is_steered else False
        seconds = _STEERED_WARM_UP if self._is_steered else _FREE_WARM_UP
        #: The steps before a horizon that its start needs.
        self.warm_up = 0 if self._is_static else math.ceil(seconds / self.log.step)

    @property
    def start_noises(self) -> Floats:
        """The standard deviation that the sensors leave in each state."""
        return np.sqrt(np.square(self._inverse) @ np.square(self._noises))

    def steered(self, x: Floats, places: Integers, share: float = 0.0) -> Floats:
        """The nearest states that agree with what is measured, this share of a step after the places."""
        if not len(self._sums):
            return x
        readings = np.array([_between(each, places, share) for each in self._readings])
        return x + self._inverse @ (readings - self._sums @ x)

    def choose_parts(self, starts: Integers) -> None:
        """For each step, enough that the fastest motion stays stable where the log moves most."""
        places = np.concatenate(
            [starts[:1], *(np.abs(each[:-1]).argsort()[-_PROBES:] for each in self._readings)]
        )
        x = self.steered(self._rest + 0 * places, places)
        nudges = 1e-6 * (1 + np.abs(x).max(axis=1))
        base = self.evaluate(x, places)[: len(x)]
        columns = [
            (self.evaluate(x + np.diag(nudges)[:, [k]], places)[: len(x)] - base) / nudges[k]
            for k in range(len(x))
        ]
        fastest = np.abs(np.linalg.eigvals(np.nan_to_num(np.transpose(columns, (2, 1, 0))))).max()
        self.parts = min(max(math.ceil(self.log.step * fastest / _LONGEST_TURN), 1), _MOST_PARTS)

    def inputs_at(self, places: Integers, share: float) -> dict[str, Floats]:
        """As the monitor's plans are: a road is joined, and a command held. A force is held at its mean."""
        found = {}
        for name, values in self.felt.items():
            each = self.model.inputs[name]
            if each.role in HELD_ROLES and not each.lag:
                found[name] = values[places]
            else:
                found[name] = _between(values, places, 0.5 if each.plan == "held" and not each.lag else share)
        for name, road in self._slopes.items():
            found[name] = (_between(self.felt[road], places, 1.0) - self.felt[road][places]) / self.log.step
        return found

    def evaluate(self, x: Floats, places: Integers, share: float = 0.0) -> Floats:
        return self.rows(self.log.t[places] + share * self.log.step, x, self.inputs_at(places, share))

    def _stepped(self, x: Floats, places: Integers, is_steered: bool) -> Floats:
        """By the classical Runge-Kutta method."""
        size = len(x)
        length = 1 / self.parts
        h = length * self.log.step

        def slope(state: Floats, share: float) -> Floats:
            return self.evaluate(self.steered(state, places, share) if is_steered else state, places, share)[
                :size
            ]

        for share in length * np.arange(self.parts):
            first = slope(x, share)
            second = slope(x + 0.5 * h * first, share + 0.5 * length)
            third = slope(x + 0.5 * h * second, share + 0.5 * length)
            x = x + h / 6 * (first + 2 * (second + third) + slope(x + h * third, share + length))
        if is_steered and not self.log.has_road:
            moving = 2 * len(velocities_of(self.model))
            x[:moving] = self._rest[:moving]  # nothing holds the car as a whole
        return self.steered(x, places + 1) if is_steered else x

    @np.errstate(all="ignore")
    def start_states(self, starts: Integers) -> Floats:
        """By state and horizon."""
        first = starts - self.warm_up
        x = self._rest + 0 * starts
        roads = [self.felt.get(corner.named("road")) for corner in self.model.corners]
        if not self._is_steered and roads and all(each is not None for each in roads):
            x = x + _resting_on(self.model, np.array([each[first] for each in roads if each is not None]))
        x = self.steered(x, first)
        for k in range(self.warm_up):
            x = self._stepped(x, first + k, self._is_steered)
        return self.steered(x, starts)

    @np.errstate(all="ignore")
    def predicted(self, starts: Integers, steps: int) -> Floats:
        """By compared signal, horizon and time."""
        if self._is_static and not self.log.has_road:
            places = (starts[:, None] + np.arange(steps + 1)).ravel()
            found = self.signals(self.steered(self._rest + 0 * places, places), places, self.compared)
            return found.reshape(-1, len(starts), steps + 1)
        x = self.start_states(starts)
        each = [self.signals(x, starts, self.compared)]
        for k in range(steps):
            x = self._stepped(x, starts + k, not self.log.has_road)
            each.append(self.signals(x, starts + k + 1, self.compared))
        return np.stack(each, axis=-1)

    def signals(self, x: Floats, places: Integers, names: list[str]) -> Floats:
        rows = [self._names.index(name) for name in names]
        if max(rows) < len(x):
            return x[rows]
        return np.vstack([x, self.evaluate(x, places)[len(x) :]])[rows]

    def measured(self, starts: Integers, steps: int) -> Floats:
        places = starts[:, None] + np.arange(steps + 1)
        return np.array([self.log.measured[name][places] for name in self.compared])


def _between(values: Floats, places: Integers, share: float) -> Floats:
    if not share:
        return values[places]
    return (1 - share) * values[places] + share * values[np.minimum(places + 1, len(values) - 1)]


def _resting_on(model: Model, roads: Floats) -> Floats:
    """By state and case: how far these roads lift the car."""
    arms = np.array([corner.arms for corner in model.corners], float)
    x = np.zeros((len(model.states), roads.shape[1]))
    x[0 : 2 * arms.shape[1] : 2] = np.linalg.pinv(arms) @ roads
    x[[model.states.index(corner.named("wheel_position")) for corner in model.corners]] = roads
    return x
