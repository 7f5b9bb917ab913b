"""Where a laden car rests, counted from its unladen rest, in exact fractions.

The payload stands at the centre of mass. So each corner carries its share W of the weight, its strut gives
way until it carries W, and its tyre by W over its stiffness. That is the rest of a quarter or half car, and
of a full car whose left and right sides are alike.

Ranges of stiffness let the two sides differ. The frame then twists the load: on each axle one wheel carries
W + f and the other W - f, and f times the track is one moment, opposite on the two axles. As the body has
one roll, on one of the axles the wheel with W + f has sunk no further than the other. So its tyre is no more
deflected, or its strut no more compressed, and then an anti-roll bar does not push on it. For stiffnesses
from `low` to `high`, and curves that do not fall, either gives f <= W (high - low) / (high + low) there.
Of an axle's struts, a bar relieves the more compressed and loads the other. So both carry W - f to W + f.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from ..._errors import InputError
from ..corner import PART_TABLES, Corner, Sag
from ..layout import GRAVITY, Coordinate, Interval, Range, outward
from .strut import Strut

# Both axles sink with the payload. Pitch is their difference, so it is enclosed on slices of a range.
_SLICES = 16
_LEAST_PART = 1e-6  # of a range that is cut in two


class _Sunk(NamedTuple):
    """One corner at rest."""

    compression: Interval  # of its strut
    deflection: Interval  # of its tyre, downward
    twist: Fraction  # at least |f|


class Statics:
    def __init__(self, body: Sequence[Coordinate], corners: Sequence[Corner]) -> None:
        self._body = body
        self._corners = corners
        self.struts = [Strut(corner) for corner in corners]

    def _sunk(self, payload: Interval, ranges: Mapping[str, Range]) -> list[_Sunk]:
        """For any payload in the interval, and any stiffnesses in the ranges."""
        least, most = (mass * Fraction(GRAVITY) for mass in payload)
        moment = max(self._moments(most, ranges), default=Fraction(0))
        found = []
        for corner, strut in zip(self._corners, self.struts, strict=True):
            twist = moment / abs(corner.arms[-1]) if moment else moment
            if twist > corner.share * most:
                raise InputError(
                    "with such wide ranges of stiffness, a wheel may carry none of it. Narrow them.",
                    "payload",
                )
            # The twist is in proportion to the load.
            light = least * (corner.share - twist / most) if most else most
            heavy = most * corner.share + twist
            soft, stiff = self._stiffness(corner, "spring_stiffness", ranges)
            compression = strut.compression(light, stiff), strut.compression(heavy, soft)
            if twist and strut.falls_before(compression[1]):
                raise InputError(
                    "has no single rest, as a spring's or stop's table dips and a stiffness is uncertain. "
                    "Correct the table.",
                    "payload",
                )
            soft, stiff = self._stiffness(corner, "tyre_stiffness", ranges)
            found.append(_Sunk(compression, (light / Fraction(stiff), heavy / Fraction(soft)), twist))
        return found

    def _stiffness(self, corner: Corner, key: str, ranges: Mapping[str, Range]) -> Range:
        """The range that holds those of both wheels of its axle."""
        axle = [each for each in self._corners if each.place == corner.place]
        ends = [
            end for each in axle for end in ranges.get(each.named(key), [getattr(each.parts, key) or 0.0])
        ]
        return min(ends), max(ends)

    def _moments(self, weight: Fraction, ranges: Mapping[str, Range]) -> Iterator[Fraction]:
        """The most that f times half the track can be, on each axle that has two wheels."""
        for corner, key in itertools.product(self._corners, ("spring_stiffness", "tyre_stiffness")):
            low, high = map(Fraction, self._stiffness(corner, key, ranges))
            if corner.side and low < high:
                yield corner.share * weight * (high - low) / (high + low) * abs(corner.arms[-1])

    def sags(self, payload: Interval, ranges: Mapping[str, Range]) -> list[Sag]:
        """The curves' force is straight between knots, so it is furthest from a line at one of them."""
        found = []
        for corner, strut, sunk in zip(self._corners, self.struts, self._sunk(payload, ranges), strict=True):
            sag = Sag(twist=_above(sunk.twist))
            if set(PART_TABLES).intersection(corner.real_parts):
                least, most = sunk.compression
                middle = Fraction(float((least + most) / 2))
                slope, misfits = strut.line_through(sunk.compression, middle)
                width = max(most - middle, middle - least)
                sag = Sag(float(-middle), _above(width), slope, _above(max(misfits.values())), sag.twist)
            found.append(sag)
        return found

    def cut(self, low: float, high: float) -> float:
        """Where to halve a range of payloads: where the rest passes its sharpest kink, or in the middle."""
        margin = _LEAST_PART * (high - low)
        kinks = [(Fraction(0), 0.5 * low + 0.5 * high)]
        sunk = self._sunk((Fraction(low), Fraction(high)), {})
        for corner, strut, (span, _, _) in zip(self._corners, self.struts, sunk, strict=True):
            for knot, misfit in strut.line_through(span, span[0])[1].items():
                payload = (
                    float(strut.force(knot, corner.parts.spring_stiffness or 0.0) / corner.share) / GRAVITY
                )
                if misfit and low + margin < payload < high - margin:
                    kinks.append((misfit, payload))
        return max(kinks)[1]

    def positions(self, payload: Interval, ranges: Mapping[str, Range]) -> dict[str, Interval]:
        """Of the body and the wheels, with each travel and tyre deflection."""
        low, high = payload
        count = _SLICES if low < high and len(self._body) > 1 else 1
        cuts = [low + (high - low) * Fraction(k, count) for k in range(count + 1)]
        slices = [self._positions(self._sunk(each, ranges)) for each in itertools.pairwise(cuts)]
        return {
            name: (min(each[name][0] for each in slices), max(each[name][1] for each in slices))
            for name in slices[0]
        }

    def _positions(self, sunk: Sequence[_Sunk]) -> dict[str, Interval]:
        found = {}
        heights = []
        for corner, (compression, deflection, _) in zip(self._corners, sunk, strict=True):
            found[corner.named("travel")] = _weighted([-1], [compression])
            found[corner.named("tyre_deflection")] = _weighted([-1], [deflection])
            found[corner.named("wheel_position")] = _weighted([-1], [deflection])
            heights.append(_weighted([-1, -1], [compression, deflection]))
        heave, *angles = self._body
        found[heave.position] = _weighted([corner.share for corner in self._corners], heights)
        for k, angle in enumerate(angles, 1):
            # The difference between the two axles, or sides, over their distance.
            arms = [corner.arms[k] for corner in self._corners]
            found[angle.position] = _weighted([arm / abs(arm) / sum(map(abs, arms)) for arm in arms], heights)
        if len(angles) == 2 and not any(each.twist for each in sunk):
            found[angles[1].position] = Fraction(0), Fraction(0)
        return found


def _above(exact: Fraction) -> float:
    return outward((exact, exact))[1]


def _weighted(weights: Sequence[Fraction | int], intervals: Sequence[Interval]) -> Interval:
    ends = [
        sorted((weight * low, weight * high)) for weight, (low, high) in zip(weights, intervals, strict=True)
    ]
    return sum((low for low, _ in ends), Fraction(0)), sum((high for _, high in ends), Fraction(0))
