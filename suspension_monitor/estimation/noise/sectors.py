"""The linear system that the noise's deviation obeys on one piece.

Take any admissible motion, and the one with the same errors but no noise, where each band errs by the same
share of its width. The second is in the worst-case tube. Their difference r changes a watched row by some e,
and what the row's source gives by k e, for a k within a **sector**:

  - a channel's |w| <= width |scale| |row| gives |k| <= width |scale|;
  - a curve's k is the slope of a secant, from a point in the worst-case tube to one within the noise's reach
    of it. A band adds at most its absolute width, and its share of that slope.

The middle of a sector joins the linear part, and its half-width goes to covariance.py.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.records import Record, Records
from ..arithmetic.rounding import UNIT, larger, up
from ..signals.tape import play
from ..tube.axes import ABOVE, BELOW, END, START
from ..tube.chords import Chord, Part, magnitude_of, row_chord, signal_chord
from ..tube.driver import Nominal
from ..tube.linear_part import LinearPart, close_loop, feed_back
from ..tube.secants import enclose_curve, place_curve, secant_slopes
from ..tube.sources import Kind
from .covariance import Piece


class Watch:
    """Of a source that watches a row."""

    guess: float  # of how far the noise moves that row
    width: float  # half that of its sector


class Place(NamedTuple):
    """Where a piece lies, and the worst-case tube around it."""

    nominal: Nominal
    lines: Floats
    part: Part
    start: float
    end: float


@inlined
def worst_case(place: Place, row: int) -> Chord:
    """It holds the row of every motion without noise. Each end of a line may have rounded once."""
    lines = place.lines
    substep = place.part.substep
    below = larger(lines[BELOW, START, row, substep], lines[BELOW, END, row, substep])
    above = larger(lines[ABOVE, START, row, substep], lines[ABOVE, END, row, substep])
    chord = row_chord(place.nominal.band, row, place.part)
    shift = 0.5 * (above - below)
    rounding = 4 * UNIT * (abs(below) + abs(above) + magnitude_of(chord))
    radius = up(chord.radius + abs(0.5 * (above + below)) + rounding)
    return Chord(chord.start + shift, chord.end + shift, radius)


@kernel
def close_sectors(linear: LinearPart, sources: Records, watches: Records, curves: Any, place: Place) -> None:
    """After `enclose`, and if the guesses hold. The sources have the last columns."""
    first = len(linear.rows.middle) - len(sources)
    if curves is not None:
        play(curves.tape, place.start, place.end, place.start, curves.envelopes.work)
        for s in range(len(sources) - len(curves.envelopes.each), len(sources)):
            place_curve(curves.envelopes.each[sources[s].curve], worst_case(place, sources[s].row))
    for s in range(len(sources)):
        source = sources[s]
        if source.kind != Kind.CURVE:
            scale = magnitude_of(signal_chord(place.nominal.models, source.signal, place.part))
            watches[s].width = up(source.width * scale)
        elif curves is not None:
            gain, watches[s].width = _curve_sector(curves, source, watches[s].guess)
            close_loop(linear, first + s, source.row, gain, gain)
    # What one source adds to the row that another watches is passed on within that one's sector.
    for s in range(len(sources)):
        for column in range(first, first + len(sources)):
            fed = abs(linear.rows.middle[column, sources[s].row]) + linear.rows.radius[column, sources[s].row]
            if fed:
                feed_back(linear.slopes, column, first + s, 0.0, up(watches[s].width * fed))
                feed_back(linear.rows, column, first + s, 0.0, up(watches[s].width * fed))


@inlined
def _curve_sector(curves: Any, source: Record, reach: float) -> tuple[float, float]:
    """Its middle and half-width. k - share |k| is concave and k + share |k| convex, so the ends decide."""
    envelopes = curves.envelopes
    envelope = envelopes.each[source.curve]
    enclose_curve(envelopes, curves.tape, source.curve, -reach, reach)
    least, most = secant_slopes(envelopes, source.curve)
    share = envelopes.each[curves.tape.curves[source.curve].last].band_share  # of all of the group's change
    low = min(least - share * abs(least), most - share * abs(most))
    high = max(least + share * abs(least), most + share * abs(most))
    if not abs(least) + abs(most) < math.inf:
        return 0.0, math.inf
    rounding = 4 * UNIT * (1 + share) * (abs(least) + abs(most))
    return 0.5 * low + 0.5 * high, up(0.5 * (high - low) + envelope.band_absolute + rounding)


@kernel
def fill_piece(
    piece: Piece, linear: LinearPart, sources: Records, watches: Records, roads: Records, h: float
) -> float:
    """The system's states come first, then one for each noise. Returns a norm that steers the pieces.

    A true b c is within |db| (|c| + |dc|) + |b| |dc| of the middles' product, which V takes. So it does all
    of a sector that is too narrow to matter. The spare in each radius pays for the roundings of h and h M.
    """
    size = len(piece.weights)
    states = size - len(roads)
    piece.middle.fill(0.0)
    piece.radius.fill(0.0)
    for i in range(states):
        for j in range(size):
            piece.middle[i, j] = h * linear.slopes.middle[j, i]
            piece.radius[i, j] = h * linear.slopes.radius[j, i]
    for k in range(len(roads)):
        piece.middle[states + k, states + k] = -h * roads[k].pull
        piece.radius[states + k, states + k] = 3 * UNIT * h * roads[k].pull
    norm = 0.0
    for i in range(size):
        total = 0.0
        for j in range(size):
            total += abs(piece.middle[i, j]) * piece.weights[j]
        norm = larger(norm, total / piece.weights[i])
    widest = 0.0
    for s in range(len(sources)):
        width = up(h * watches[s].width)
        pushed = 0.0
        sensed = 0.0
        for i in range(size):
            piece.pushes[s, i] = linear.slopes.middle[size + s, i] if i < states else 0.0
            piece.senses[s, i] = linear.rows.middle[i, sources[s].row]
            pushed = larger(pushed, abs(piece.pushes[s, i]) / piece.weights[i])
            sensed += abs(piece.senses[s, i]) * piece.weights[i]
        is_narrow = width * pushed * sensed <= 1e-9 * norm
        piece.sectors[s].width = 0.0 if is_narrow else width
        widest = larger(widest, width * pushed * sensed)
        for i in range(states):
            push = abs(piece.pushes[s, i])
            loose = linear.slopes.radius[size + s, i] + (push if is_narrow else 0.0)
            for j in range(size if loose else 0):
                sense_radius = linear.rows.radius[j, sources[s].row]
                if sense_radius:
                    sense = abs(piece.senses[s, j]) + sense_radius
                    piece.radius[i, j] += up(width * (loose * sense + push * sense_radius))
    return larger(norm, 2 * widest)
