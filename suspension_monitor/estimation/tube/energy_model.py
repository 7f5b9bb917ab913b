"""How a model offers its energy E, which caps a tube where the sets fail.

The model answers for this, for every motion that its uncertainty admits, while that keeps within the tables
and the bands' ranges: E is the sum of the counted stores, each other store holds at most E, and E' is at most
the sum of the supplies and of what the bases feed in.
"""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from ..signals.formulas import Signal


class Base(NamedTuple):
    """A spring stands on this signal and its errors: its row is a mass's position less those."""

    signal: Signal
    source: str  # of the errors
    mass: int  # the store of that mass's velocity
    damping: float  # beside the spring. It feeds in at most a quarter of this, times the base's speed squared
    slope: Signal  # the signal's, where there is damping


class Force(NamedTuple):
    """Straight between its knots. Its end pieces run on."""

    knots: Sequence[Fraction]
    forces: Sequence[Fraction]

    def at(self, y: Fraction) -> Fraction:
        k = min(max(bisect.bisect_right(self.knots, y) - 1, 0), len(self.knots) - 2)
        slope = (self.forces[k + 1] - self.forces[k]) / (self.knots[k + 1] - self.knots[k])
        return self.forces[k] + slope * (y - self.knots[k])

    @property
    def slopes(self) -> list[Fraction]:
        ends = zip(itertools.pairwise(self.knots), itertools.pairwise(self.forces), strict=True)
        return [(high - low) / (right - left) for (left, right), (low, high) in ends]


class Store(NamedTuple):
    """It holds the integral of a rising force, from where that is 0. A velocity's force is its momentum.

    The true force lies between the `weakest` and the `strongest`, and is no steeper than the steepest piece
    of that one. All three are 0 at one place.
    """

    row: int | None
    weakest: Force
    strongest: Force
    is_counted: bool = True
    less: int | None = None  # a second row, which comes off the first
    base: Base | None = None


class Supply(NamedTuple):
    """A power of at most gain (signal + its errors) y^exponent, for the value y of a store."""

    signal: Signal
    source: str
    gain: Fraction
    store: int
    exponent: int  # 0, 1 or 2


class Link(NamedTuple):
    """A row deviates no further than a sum of others, plus a radius."""

    row: int
    others: Sequence[tuple[int, Fraction]]  # one or two, each with its factor
    # The radius is a constant, plus multiples of a store's value, of its base's errors, and of their rate.
    store: int
    constant: Fraction = Fraction(0)
    by_value: Fraction = Fraction(0)
    by_error: Fraction = Fraction(0)
    by_rate: Fraction = Fraction(0)


class Energy(NamedTuple):
    stores: Sequence[Store]
    supplies: Sequence[Supply]
    links: Sequence[Link]  # each may use those before it
    parameters: str = ""  # the source of the channels for which the stores' own spread answers

    @property
    def signals(self) -> list[Signal]:
        """Those that its system must have. A supply's plain number needs none."""
        bases = [store.base for store in self.stores if store.base]
        supplied = [each.signal for each in self.supplies if each.signal.literal is None]
        return [*(each.signal for each in bases), *(each.slope for each in bases if each.damping), *supplied]
