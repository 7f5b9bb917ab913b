"""A store's energy U(y), which is convex, as quadratic pieces on either side of its lowest point."""

from __future__ import annotations

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

from ..arithmetic.jit import inlined, kernel
from ..arithmetic.records import Records
from ..arithmetic.rounding import TINY, UNIT, up
from .energy_model import Force


class Piece:
    """From `start` outward. The lower side is mirrored, so that its places rise too."""

    start: float
    energy: float
    force: float
    slope: float
    blur: float  # what the rounding of the starts may cost, in energy or in force
    is_last: bool


class Value(NamedTuple):
    """Each is within its margin."""

    energy: float
    energy_margin: float
    force: float  # outward
    force_margin: float


def lowest_point(table: Force) -> Fraction | None:
    """Where the force is 0. None if it falls anywhere, or never crosses or leaves 0."""
    slopes = table.slopes
    if min(slopes) < 0:
        return None
    for k, slope in enumerate(slopes):
        if slope:
            root = table.knots[k] - table.forces[k] / slope
            if table.at(root) == 0:
                return root
    return None


def pieces_of(table: Force, bottom: Fraction, sign: int) -> list[dict[str, float]]:
    """Each is exact at its start, which is its knot as a double. Only the results are rounded.

    A piece is thus used up to a rounding of its end too far. That costs the change of slope times this
    distance in force, and times its square in energy.
    """
    knots = sorted(sign * knot for knot in table.knots if sign * knot > sign * bottom)
    places = [sign * bottom, *knots]
    rises = sum(abs(high - low) for low, high in itertools.pairwise(table.slopes))
    distance = 2 * Fraction(UNIT) * max(map(abs, [bottom, *table.knots]))
    blur = up(float(rises * (distance + distance**2)))
    pieces = []
    energy = Fraction(0)
    for place, following in zip(places, [*knots, places[-1] + 1], strict=True):
        force = sign * table.at(sign * place)
        slope = (sign * table.at(sign * following) - force) / (following - place)
        moved = Fraction(float(place)) - place
        piece = {
            "start": float(place),
            "energy": float(energy + moved * (force + slope * moved / 2)),
            "force": float(force + slope * moved),
            "slope": float(slope),
            "blur": blur,
            "is_last": place == places[-1],
        }
        pieces.append(piece)
        energy += (following - place) * (force + slope * (following - place) / 2)
    return pieces


@inlined
def _value(pieces: Records, k: int, y: float) -> Value:
    """No term rounds more than 8 times."""
    piece = pieces[k]
    distance = y - piece.start
    added = piece.slope * distance
    force_size = abs(piece.force) + abs(added)
    energy = piece.energy + distance * (piece.force + 0.5 * added)
    energy_margin = up(8 * UNIT * (abs(piece.energy) + abs(distance) * force_size) + piece.blur)
    return Value(energy, energy_margin, piece.force + added, up(8 * UNIT * force_size + piece.blur))


@inlined
def _piece_at(pieces: Records, first: int, y: float) -> int:
    k = first
    while not pieces[k].is_last and pieces[k + 1].start <= y:
        k += 1
    return k


@kernel
def most_within(pieces: Records, first: int, y: float) -> tuple[float, float]:
    """At least U and the force, from the lowest point out to y, on the side whose pieces begin at `first`."""
    k = _piece_at(pieces, first, y)
    value = _value(pieces, k, pieces[k].start if y < pieces[k].start else y)
    return up(abs(value.energy) + value.energy_margin), up(abs(value.force) + value.force_margin)


@kernel
def reach(pieces: Records, first: int, energy: float) -> float:
    """A place on this side past which U exceeds the energy. It is found roughly, and then checked."""
    k = first
    aim = energy * (1 + 1e-6) + 4 * pieces[k].blur + 2.0**40 * TINY
    while not pieces[k].is_last and pieces[k + 1].energy <= aim:
        k += 1
    piece = pieces[k]
    left = aim - piece.energy
    distance = 2 * left / (piece.force + math.sqrt(piece.force * piece.force + 2 * piece.slope * left))
    y = piece.start + distance + 4 * UNIT * abs(piece.start)
    k = _piece_at(pieces, k, y)
    value = _value(pieces, k, y)
    is_past = value.energy > up(energy + value.energy_margin) and value.force > value.force_margin
    return y if is_past and y >= pieces[k].start else math.inf
