"""Equations written by the names of their rows and states, with exact coefficients."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from ..estimation.flow.system import FORCING, Term
from ..estimation.signals.formulas import ONE, Signal, of_states

GRAVITY = 9.81
WEIGHTING_INPUT = "weighting_input"  # a state whose slope has the body's acceleration in it

Range = tuple[float, float]
Interval = tuple[Fraction, Fraction]
# By name: a weighted sum of states, or what one unit of something adds to each row.
Gains = Mapping[str, Fraction]
_NO_STATE: Gains = {"": Fraction(1)}


class Coordinate(NamedTuple):
    """One way in which the body moves: the names of two states and an output, and its mass or inertia."""

    position: str
    velocity: str
    acceleration: str
    unit: str
    inertia: float
    moment: str = ""  # the input that turns the body, if this is an angle
    payload: float = 0.0  # moves with it, but is no part of the rest from which it counts

    @property
    def accelerated(self) -> dict[str, Fraction]:
        """The rows that have its acceleration in them."""
        return only(self.velocity, self.acceleration, *([] if self.moment else [WEIGHTING_INPUT]))

    @property
    def laden_inertia(self) -> Fraction:
        return Fraction(self.inertia) + Fraction(self.payload)


def heave(sprung_mass: float, payload: float) -> Coordinate:
    """Every body's first coordinate."""
    return Coordinate(
        "body_position", "body_velocity", "body_acceleration", "m", sprung_mass, payload=payload
    )


def rotation(angle: str, inertia: float) -> Coordinate:
    return Coordinate(angle, f"{angle}_rate", f"{angle}_acceleration", "rad", inertia, f"{angle}_moment")


def only(*names: str) -> dict[str, Fraction]:
    return dict.fromkeys(names, Fraction(1))


def scaled(gains: Gains, factor: Fraction | float) -> dict[str, Fraction]:
    return {name: Fraction(factor) * gain for name, gain in gains.items()}


def outward(exact: Interval) -> Range:
    """The narrowest range of doubles that holds it."""
    low, high = map(float, exact)
    return (
        low if low <= exact[0] else math.nextafter(low, -math.inf),
        high if high >= exact[1] else math.nextafter(high, math.inf),
    )


def merged(terms: Iterable[Term]) -> list[Term]:
    """Like terms as one. Only those of one sign are joined, so that no entry vanishes for some parameters."""
    sums = defaultdict[tuple[int, int, Signal, bool], Fraction](Fraction)
    for row, column, coefficient, signal in terms:
        sums[row, column, signal, coefficient > 0] += Fraction(coefficient)
    return [Term(row, column, total, signal) for (row, column, signal, _), total in sums.items()]


class Layout:
    """The rows of a system. A state's row gives its derivative. What goes to an absent helper is dropped."""

    def __init__(self, names: Iterable[str]) -> None:
        self.rows = {name: row for row, name in enumerate(names)}
        self._columns = self.rows | {"": FORCING}

    def terms(
        self, onto: Gains, of: Gains = _NO_STATE, factor: Fraction | float = 1, signal: Signal = ONE
    ) -> list[Term]:
        """factor * signal * (the sum `of`, or 1), added to the rows by the gains `onto`."""
        return [
            Term(row, self._columns[state], gain * weight, signal)
            for row, gain in self.direction(onto, factor).items()
            for state, weight in of.items()
        ]

    def signal(self, of: Gains) -> Signal:
        """A sum of states, for a curve's formula."""
        return of_states({self.rows[state]: gain for state, gain in of.items() if gain})

    def direction(self, onto: Gains, factor: Fraction | float = 1) -> dict[int, Fraction]:
        return {self.rows[name]: gain for name, gain in scaled(onto, factor).items() if name in self.rows}
