"""Bounds on each source's input over one step.

A source may watch a row, whose deviation its own input helps to make. So the range of that deviation is
guessed, and the step stands only if the row stays strictly within its guess. For the state is continuous, and
no input reaches its own row except through a state: so no row can be the first to leave its guess.
"""

from __future__ import annotations

from ..._arrays import Floats
from ..arithmetic.jit import inlined
from ..arithmetic.records import Record, Records
from ..arithmetic.rounding import TINY, UNIT, larger, up
from ..flow.bands import Band
from ..flow.mesh import Models
from .axes import ABOVE, BELOW, END, START
from .chords import Chord, Part, magnitude_of, range_of, row_chord, signal_chord
from .sources import Kind

_HEADROOM = 0.05  # of a guess, as a share of its width
_LEAST_GUESS = 2.0**40 * TINY


class Input:
    """It is within the line of its radius of the line of its centre."""

    centre_start: float
    centre_end: float
    radius_start: float
    radius_end: float
    width: float  # of its channel, on this step
    has_centre: bool  # whether it is of a kind that may have one
    moves: bool  # whether its response on this step has been bounded
    is_dropped: bool  # a way to bound a slow error that is no longer followed
    # The watched row: its nominal chord, the guess at its deviation, and what the last two steps found.
    nominal_start: float
    nominal_end: float
    nominal_radius: float
    guess_low: float
    guess_high: float
    low: float
    high: float
    earlier_low: float
    earlier_high: float
    cause: float  # the most that anything but the watching sources has made of that row


@inlined
def reset_input(input_: Record) -> None:
    input_.is_dropped = False
    input_.cause = 0.0
    input_.low = input_.earlier_low = 0.0
    input_.high = input_.earlier_high = 0.0
    set_input(input_, 0.0, 0.0)


@inlined
def set_input(input_: Record, centre: float, radius: float) -> None:
    input_.centre_start = input_.centre_end = centre
    input_.radius_start = input_.radius_end = radius


@inlined
def is_zero(input_: Record) -> bool:
    """Any centre comes with a radius."""
    return input_.radius_start == 0 and input_.radius_end == 0


@inlined
def nominal_of(input_: Record) -> Chord:
    return Chord(input_.nominal_start, input_.nominal_end, input_.nominal_radius)


@inlined
def expected_range(input_: Record) -> tuple[float, float]:
    """The watched row's deviation, if it goes on as it has."""
    width = input_.high - input_.low
    low = input_.low - min(max(input_.earlier_low - input_.low, 0.0), width)
    return low, input_.high + min(max(input_.high - input_.earlier_high, 0.0), width)


@inlined
def width_at(source: Record, elapsed: float) -> float:
    """Up to this time since the start."""
    return min(source.width, up(source.start + source.rate * elapsed))


@inlined
def begin_inputs(
    inputs: Records, sources: Records, models: Models, nominal: Band, part: Part, elapsed: float
) -> None:
    """The free inputs, and a first guess for the others. `elapsed` counts to the step's end."""
    for s in range(len(sources)):
        source = sources[s]
        input_ = inputs[s]
        input_.moves = False
        input_.has_centre = source.kind >= Kind.PARAMETER
        input_.width = width_at(source, elapsed)
        if source.signal:
            input_.width = up(input_.width * magnitude_of(signal_chord(models, source.signal, part)))
        if source.kind == Kind.FREE:
            set_input(input_, 0.0, 0.0 if input_.is_dropped else input_.width)
            continue
        input_.nominal_start, input_.nominal_end, input_.nominal_radius = row_chord(nominal, source.row, part)
        low, high = expected_range(input_)
        headroom = _HEADROOM * (high - low) + _LEAST_GUESS
        input_.guess_low = low - (input_.low - low) - headroom
        input_.guess_high = high + (high - input_.high) + headroom


@inlined
def bound_channel(input_: Record, source: Record) -> None:
    """For a channel that watches a row, if the guess holds. It holds 0, so its width pays for its middle."""
    low = input_.guess_low
    high = input_.guess_high
    if source.kind == Kind.SENSING:
        input_.radius_start = _sensed(input_, input_.nominal_start)
        input_.radius_end = _sensed(input_, input_.nominal_end)
        return
    middle = 0.5 * low + 0.5 * high
    rounding = 4 * UNIT * (magnitude_of(nominal_of(input_)) + high - low)
    set_input(input_, 0.0, up(input_.width * up(input_.nominal_radius + 0.5 * (high - low) + rounding)))
    input_.centre_start = input_.width * (input_.nominal_start + middle)
    input_.centre_end = input_.width * (input_.nominal_end + middle)


@inlined
def _sensed(input_: Record, nominal: float) -> float:
    largest = larger(abs(nominal + input_.guess_low), abs(nominal + input_.guess_high))
    return up(input_.width * up(largest + input_.nominal_radius))


@inlined
def deviation_range(bounds: Floats, row: int) -> tuple[float, float]:
    """From lines by side, end and row. It holds 0, and is NaN if a line is."""
    below = larger(larger(bounds[BELOW, START, row], bounds[BELOW, END, row]), 0.0)
    return -below, larger(larger(bounds[ABOVE, START, row], bounds[ABOVE, END, row]), 0.0)


@inlined
def guesses_hold(inputs: Records, sources: Records, bounds: Floats, headroom: float) -> bool:
    """If all hold, each becomes the range that was found. Otherwise those that failed are widened."""
    holds = True
    for s in range(len(sources)):
        if sources[s].row >= 0:
            input_ = inputs[s]
            low, high = deviation_range(bounds, sources[s].row)
            if not (input_.guess_low < low and high < input_.guess_high):
                holds = False
                input_.guess_low = min(input_.guess_low, low - headroom * (high - low))
                input_.guess_high = max(input_.guess_high, high + headroom * (high - low))
    for s in range(len(sources) if holds else 0):
        if sources[s].row >= 0:
            inputs[s].guess_low, inputs[s].guess_high = deviation_range(bounds, sources[s].row)
    return holds


@inlined
def first_outside(inputs: Records, sources: Records) -> int:
    """Keep the guesses that have held, for the next. Returns a source that may leave its range, or -1."""
    for s in range(len(sources)):
        input_ = inputs[s]
        if sources[s].row < 0:
            continue
        input_.earlier_low = input_.low
        input_.earlier_high = input_.high
        input_.low = input_.guess_low
        input_.high = input_.guess_high
        least, most = range_of(nominal_of(input_))
        least += input_.low
        most += input_.high
        rounding = 2 * UNIT * max(abs(least), abs(most))
        if not (sources[s].lowest <= least - rounding and most + rounding <= sources[s].highest):
            return s
    return -1
