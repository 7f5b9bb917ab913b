"""What a corner's spring and bump stop carry at rest, in exact fractions."""

from __future__ import annotations

import bisect
import itertools
from fractions import Fraction
from typing import NamedTuple

from ..._arrays import Floats
from ..._errors import InputError
from ..corner import Corner
from ..layout import Interval


class _Lines(NamedTuple):
    """Forces at rising knots, joined by straight lines. The last one runs on."""

    knots: list[Fraction]
    forces: list[Fraction]

    def at(self, place: Fraction) -> Fraction:
        k = min(bisect.bisect_right(self.knots, place), len(self.knots) - 1) - 1
        if k < 0:
            return self.forces[0]
        slope = (self.forces[k + 1] - self.forces[k]) / (self.knots[k + 1] - self.knots[k])
        return self.forces[k] + slope * (place - self.knots[k])


class Strut:
    """Forces are at the wheel, and compressions are minus the travel. Both count from the unladen rest."""

    def __init__(self, corner: Corner) -> None:
        self._corner = corner
        self._ratio = Fraction(corner.parts.motion_ratio)
        self._parts: list[_Lines] = []
        self._ends: dict[Fraction, str] = {}
        if spring := corner.parts.spring_curve:
            self._add_table("spring", *spring._table(), Fraction(0), self._ratio)
        if stop := corner.parts.bump_stop:
            clearance = Fraction(stop.clearance)
            if stop.stiffness is None:
                self._add_table("bump stop", *stop._table(), clearance, Fraction(1))
            else:
                self._parts.append(
                    _Lines([clearance, clearance + 1], [Fraction(0), Fraction(stop.stiffness)])
                )
        knots = sorted({Fraction(0), *(knot for part in self._parts for knot in part.knots if knot > 0)})
        self._knots = [knot for knot in knots if knot <= min(self._ends, default=knot)]

    def _add_table(
        self, name: str, deflection: Floats, force: Floats, first: Fraction, ratio: Fraction
    ) -> None:
        knots = [first + Fraction(each) / ratio for each in deflection.tolist()]
        self._parts.append(_Lines(knots, [ratio * Fraction(each) for each in force.tolist()]))
        self._ends[knots[-1]] = name

    def curves_force(self, compression: Fraction) -> Fraction:
        """All but that of a linear spring."""
        return sum((part.at(compression) - part.at(Fraction(0)) for part in self._parts), Fraction(0))

    def force(self, compression: Fraction, stiffness: float) -> Fraction:
        return Fraction(stiffness) * self._ratio**2 * compression + self.curves_force(compression)

    def compression(self, load: Fraction, stiffness: float) -> Fraction:
        """The least that carries the load, with this linear spring: where a car that is loaded slowly stops.

        So it grows with the load and falls with the stiffness, even if a table dips.
        """
        if not load:
            return Fraction(0)
        knots = self._knots if self._ends else [*self._knots, self._knots[-1] + 1]
        rows = ((knot, self.force(knot, stiffness)) for knot in knots)
        for (near, less), (far, more) in itertools.pairwise(rows):
            runs_on = far == knots[-1] and not self._ends
            if more >= load or (runs_on and more > less):
                return near + (far - near) * (load - less) / (more - less)
        if self._ends:
            part = self._corner.called(self._ends[min(self._ends)])
            problem = f"presses {part} past the end of its table. Extend the table, or carry less."
        else:
            problem = (
                f"has nothing to rest on, as {self._corner.called('spring')} has no stiffness. Give it one."
            )
        raise InputError(problem, "payload")

    def _knots_within(self, span: Interval) -> list[Fraction]:
        """With both ends. The force is straight between them."""
        return [span[0], *(knot for knot in self._knots if span[0] < knot < span[1]), span[1]]

    def line_through(self, span: Interval, middle: Fraction) -> tuple[Fraction, dict[Fraction, Fraction]]:
        """A slope of the curves' force at `middle`, and how far that is from this line at each knot."""
        force = self.curves_force
        least, most = span
        slope = (force(most) - force(least)) / (most - least) if least < most else Fraction(0)
        knots = self._knots_within(span)
        return slope, {knot: abs(force(knot) - force(middle) - slope * (knot - middle)) for knot in knots}

    def falls_before(self, compression: Fraction) -> bool:
        forces = map(self.curves_force, self._knots_within((Fraction(0), compression)))
        return any(later < earlier for earlier, later in itertools.pairwise(forces))

    def rate(self, compression: Fraction, stiffness: float) -> float:
        """As a linear spring's stiffness: the mean of the slopes on either side. For estimates."""
        nudge = compression / 2**40
        rise = self.force(compression + nudge, stiffness) - self.force(compression - nudge, stiffness)
        return max(float(rise / (2 * nudge) / self._ratio**2), 0.0)
