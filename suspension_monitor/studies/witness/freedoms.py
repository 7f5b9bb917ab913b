"""What a scenario's uncertainty leaves free: the start, the parameters, and each input's error.

Each offers its `best` values for a gradient. These stay a little inside, so that mixing and rounding them
cannot take them out; `admits` then checks that in exact arithmetic.
"""

from __future__ import annotations

import itertools
import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.signals.formulas import Signal, Table, lift
from ...estimation.signals.recording import record
from ...estimation.signals.tape import play
from ...estimation.signals.taylor import extremes
from ...estimation.tube.channels import Width
from ...simulation.input_errors import KnownError
from ...simulation.scenario import Scenario
from ...vehicle.inputs import Place
from ...vehicle.model import Model
from ...vehicle.uncertainty import Drift

_INSIDE = 1 - 1e-6
# Widths and ranges were rounded outward for the tube, by a few units in the last place.
_STATED = 1 - 1e-12
_MOST_SLOW_KNOTS = 800


def shortened(values: Floats) -> Floats:
    """To 12 digits, for people who read the file."""
    return np.array([float(f"{value:.12g}") for value in values])


class Box(NamedTuple):
    """Constants, each in a range of its own."""

    nominal: Floats
    low: Floats
    high: Floats

    def best(self, gradient: Floats) -> Floats:
        edge = np.where(gradient > 0, self.high, np.where(gradient < 0, self.low, self.nominal))
        return self.nominal + _INSIDE * (edge - self.nominal)

    def written(self, values: Floats) -> list[float]:
        """A range so narrow that a rounding leaves it keeps its nominal value."""
        short = shortened(values)
        usable = self.holds(short) & (values != self.nominal)
        return np.where(usable, short, self.nominal).tolist()

    def admits(self, values: Floats) -> bool:
        return bool(self.holds(values).all())

    def holds(self, values: Floats) -> np.ndarray:
        return (values == self.nominal) | ((self.low <= values) & (values <= self.high))


def _box(nominal: Floats, low: Floats, high: Floats) -> Box:
    """Within the stated ranges, from ends that may be a few roundings outside them."""
    slack = 16 * np.spacing(np.maximum(np.abs(low), np.abs(high)))
    return Box(nominal, np.minimum(low + slack, nominal), np.maximum(high - slack, nominal))


class StartSet:
    """The start is x0 plus each generator times a weight from -1 to 1. Its values are those weights."""

    def __init__(self, scenario: Scenario) -> None:
        stated = scenario._doubts.start
        self.generators = stated[stated.any(1)]
        self.nominal = np.zeros(len(self.generators))
        self._centre = np.array(scenario.x0)
        widths = scenario._doubts.start_widths
        self._box = _box(self._centre, self._centre - widths, self._centre + widths)
        # A state that no generator ties to another is free within its side of the box.
        self._is_tied = self.generators[np.count_nonzero(self.generators, axis=1) > 1].any(0)

    def point(self, weights: Floats) -> Floats:
        return self._centre + weights @ self.generators

    def best(self, gradient: Floats) -> Floats:
        return _INSIDE * np.sign(gradient)

    def written(self, weights: Floats) -> list[float]:
        in_the_box = self._box.written(self.point(weights))
        return np.where(self._is_tied, self._nearest(weights), in_the_box).tolist()

    def admits(self, start: Floats, weights: Floats) -> bool:
        """A flat zonotope may hold no double but its centre. So a tied state may be off by its rounding."""
        is_nearest = (start == self._nearest(weights)) & (np.abs(weights) <= 1).all()
        return bool(np.where(self._is_tied, is_nearest, self._box.holds(start)).all())

    def _nearest(self, weights: Floats) -> Floats:
        """The point with these weights, with each tied state rounded only once."""
        point = self.point(weights)
        for state in np.flatnonzero(self._is_tied):
            products = zip(weights.tolist(), self.generators[:, state].tolist(), strict=True)
            offset = sum(Fraction(weight) * Fraction(entry) for weight, entry in products)
            point[state] = float(Fraction(self._centre[state]) + offset)
        return point


def parameter_box(scenario: Scenario) -> tuple[dict[Place, list[str]], Box]:
    """With the parameters at each place in the model's settings: the wheels of an axle share theirs."""
    model, ranges = scenario._model, scenario._doubts.parameters
    places = {place: names for place, names in _places(model).items() if all(n in ranges for n in names)}
    spans = [np.array([ranges[name] for name in names]) for names in places.values()]
    return places, _box(
        np.array([model.parameters[names[0]].value for names in places.values()]),
        np.array([span[:, 0].max() for span in spans]),
        np.array([span[:, 1].min() for span in spans]),
    )


def _places(model: Model) -> dict[Place, list[str]]:
    homes = {name: corner.place for corner in model.corners for name in corner.parameters}
    places: dict[Place, list[str]] = {}
    for name, parameter in model.parameters.items():
        places.setdefault((*homes.get(name, ()), parameter.keys[-1]), []).append(name)
    return places


class HeldError:
    """An error that is free at every instant. It has a value for each step of the grid, and is 0 outside."""

    def __init__(self, scenario: Scenario, name: str, grid: Floats, width: Width) -> None:
        absolute, share = width
        self.name, self.size, self._is_share = name, _STATED * (share or absolute), bool(share)
        knots = np.union1d(grid, scenario.t_span)
        self._caps = _INSIDE * self.size * ((knots >= grid[0]) & (knots < grid[-1]))
        self.nominal = np.zeros(len(knots))
        self.table = Table(knots, self.nominal, "hold")
        self.known = KnownError(share=lift(self.table)) if share else KnownError(lift(self.table))

    def best(self, gradient: Floats) -> Floats:
        return self._caps * np.sign(gradient)

    def written(self, values: Floats) -> dict[str, Any]:
        values = np.array([float(f"{value:.8g}") for value in values]) + 0.0
        kept = np.r_[True, values[1:-1] != values[:-2], True]
        table = {"t": self.table.t[kept].tolist(), "value": values[kept].tolist(), "interpolation": "hold"}
        return {"share": table} if self._is_share else table

    def admits(self, error: KnownError) -> bool:
        used, unused = error[::-1] if self._is_share else error
        table = used.table
        return unused.literal == 0 and table is not None and bool(np.abs(table.value).max() <= self.size)


class SlowError:
    """An error with a rate: values at knots, joined by straight lines, in the input's own unit."""

    def __init__(self, scenario: Scenario, name: str, grid: Floats, width: Width, drift: Drift) -> None:
        self.name = name
        self._drift = drift
        self._width = width
        self._signal = scenario._felt(name, scenario._signals[name])
        knots = np.union1d(grid[:: math.ceil(len(grid) / _MOST_SLOW_KNOTS)], [grid[-1], *scenario.t_span])
        self._caps = _INSIDE * self._widths(knots)
        self._caps[0] = min(self._caps[0], _INSIDE * drift.start)
        self.size = float(self._caps.max())
        self._moves = np.minimum(_INSIDE * drift.rate * np.diff(knots), 2 * self.size)
        for k in reversed(range(len(self._moves))):  # from any value within its cap, the next is in reach
            self._caps[k] = min(self._caps[k], self._caps[k + 1] + self._moves[k])
        self.nominal = np.zeros(len(knots))
        self.table = Table(knots, self.nominal)
        self.known = KnownError(lift(self.table))

    def _widths(self, knots: Floats) -> Floats:
        """At each knot, a width that holds all along the pieces on either side of it."""
        absolute, share = self._width
        if not share:
            return np.full(len(knots), absolute)
        least = _STATED * share * _least_sizes(self._signal, knots)
        return np.minimum(np.r_[least, math.inf], np.r_[math.inf, least])

    def best(self, gradient: Floats) -> Floats:
        """A linear programme. Its answer is only nearly feasible, so it is then followed within the rate."""
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import eye

        if not gradient.any():
            return self.nominal
        count, caps, moves = len(gradient), self._caps / self.size, self._moves / self.size
        steps = LinearConstraint(eye(count - 1, count, 1) - eye(count - 1, count), -moves, moves)
        solved = milp(-gradient / np.abs(gradient).max(), constraints=steps, bounds=Bounds(-caps, caps))
        if solved.x is None:
            return self.nominal
        wanted, last = self.size * solved.x, np.flatnonzero(gradient)[-1]
        wanted[last:] = wanted[last]
        values = [min(max(wanted[0], -self._caps[0]), self._caps[0])]
        for value, cap, move in zip(wanted[1:], self._caps[1:], self._moves, strict=True):
            values.append(min(max(value, values[-1] - move, -cap), values[-1] + move, cap))
        return np.array(values)

    def written(self, values: Floats) -> dict[str, Any]:
        """Without the knots inside a straight run, unless the width changes along it."""
        t, kept = self.table.t, np.ones(len(values), bool)
        if not self._width.share:
            slopes = np.diff(values) / np.diff(t)
            kept[1:-1] = np.abs(np.diff(slopes)) > 1e-7 * np.abs(slopes).max()
        return {"t": t[kept].tolist(), "value": (shortened(values[kept]) + 0.0).tolist()}

    def admits(self, error: KnownError) -> bool:
        table = error.absolute.table
        if error.share.literal != 0 or table is None or table.interpolation != "linear":
            return False
        rows = [(Fraction(t), Fraction(value)) for t, value in zip(table.t, table.value, strict=True)]
        rate = Fraction(self._drift.rate)
        return bool(
            table.t[0] == self.table.t[0]
            and abs(table.value[0]) <= self._drift.start
            and (np.abs(table.value) <= self._widths(table.t)).all()
            and all(abs(b - a) <= rate * (later - t) for (t, a), (later, b) in itertools.pairwise(rows))
        )


def _least_sizes(signal: Signal, knots: Floats) -> Floats:
    """A proved lower bound on |signal| from each knot to the next."""
    tape = record([signal])[0]
    work, edges, least = tape.workspace(), np.union1d(knots, tape.edges(knots[0], knots[-1])), []
    for start, end in itertools.pairwise(edges.tolist()):
        play(tape, start, end, start, work)
        low, high = extremes(work[tape.results[0]])
        least.append(low if low > 0 else -high if high < 0 else 0.0)
    return np.minimum.reduceat(least, edges.searchsorted(knots[:-1]))


def errors_on(scenario: Scenario, grid: Floats) -> list[HeldError | SlowError]:
    """The errors that may be other than 0 on the grid. A rate binds them, even where no tube uses it."""
    errors: list[HeldError | SlowError] = []
    # A table behind a mount takes no known error.
    held = [each.named("damping") for each in scenario._model.corners if each.damper and each.is_damper_held]
    for name, stated in scenario._doubts.inputs.items():
        is_table = scenario._model.inputs[name].stand_in is not None  # which has no one rate in N s/m
        for width, drift in () if name in held else stated:
            if drift is None:
                errors.append(HeldError(scenario, name, grid, width))
            elif not (width.share and is_table):
                errors.append(SlowError(scenario, name, grid, width, drift))
    return [error for error in errors if error.size]
