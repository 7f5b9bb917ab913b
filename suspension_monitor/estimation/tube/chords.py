"""A polynomial on a part of its sub-step, as a straight line with a radius."""

from __future__ import annotations

from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.jit import inlined
from ..arithmetic.rounding import UNIT, larger, up
from ..flow.bands import Band
from ..flow.mesh import Models


class Part(NamedTuple):
    """Of a sub-step, between two values of its tau. Each is right to 3 roundings."""

    substep: int
    early: float
    late: float


class Chord(NamedTuple):
    start: float
    end: float
    radius: float


@inlined
def _chord(polynomials: Floats, index: int, count: int, radius: float, part: Part) -> Chord:
    """Over a length L, tau^j sags below its chord by between 0 and min(1, j (j - 1) L^2/8).

    The line goes through the middle of that. Horner's rule rounds term j 2 j times, and tau 3 j times more.
    """
    bend = up(0.0625 * (part.late - part.early + 6 * UNIT) ** 2)
    start = 0.0
    end = 0.0
    shift = 0.0
    sag = 0.0
    size = 0.0
    power = float(count)
    for j in range(count - 1, -1, -1):
        power -= 1
        coefficient = polynomials[index, j, part.substep]
        start = start * part.early + coefficient
        end = end * part.late + coefficient
        depth = power * (power - 1) * bend
        half_sag = (depth if depth < 0.5 else 0.5) * coefficient
        shift += half_sag
        sag += abs(half_sag)
        size += abs(coefficient)
    return Chord(start - shift, end - shift, up(radius + sag + (6 * count + 4) * UNIT * size))


@inlined
def row_chord(band: Band, row: int, part: Part) -> Chord:
    return _chord(band.polynomial, row, band.polynomial.shape[1], band.radius[row, part.substep], part)


@inlined
def signal_chord(models: Models, signal: int, part: Part) -> Chord:
    radius = models.remainders[signal, part.substep]
    if not models.degrees[signal]:
        value = models.coefficients[signal, 0, part.substep]
        return Chord(value, value, radius)
    return _chord(models.coefficients, signal, models.degrees[signal] + 1, radius, part)


@inlined
def magnitude_of(chord: Chord) -> float:
    return up(larger(abs(chord.start), abs(chord.end)) + chord.radius)


@inlined
def range_of(chord: Chord) -> tuple[float, float]:
    """A lowest and a highest value."""
    margin = up(chord.radius + 2 * UNIT * larger(abs(chord.start), abs(chord.end)))
    return min(chord.start, chord.end) - margin, max(chord.start, chord.end) + margin
