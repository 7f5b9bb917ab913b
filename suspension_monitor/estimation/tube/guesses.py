"""The sources of a curved tube, and the guesses at how far the rows that they watch deviate on a step."""

from __future__ import annotations

from typing import NamedTuple

from ..._arrays import Floats, Integers
from ..arithmetic.jit import inlined
from ..arithmetic.rounding import UNIT, larger, up
from ..signals.taylor import CUT, NOISE, magnitude
from .axes import ABOVE, BELOW
from .deviation import Inputs, Reach


class Sources(NamedTuple):
    """For each set. Set 0 is the start, then come the channels, then the curves."""

    watched: Integers  # the row that it senses, or -1
    scales: Integers  # the signal that its width is multiplied by
    is_constant: Integers
    widths: Floats
    bands: Floats  # set; absolute, share
    domains: Floats  # set; lowest and highest value of the watched row
    knots: Floats  # see secants.py


class Guesses(NamedTuple):
    """For each set's watched row: side, set."""

    deviation: Floats  # the guess, as lowest and highest
    last: Floats  # what the last step reached
    nominal: Floats  # the nominal solution's range on this step


@inlined
def channel_input(inputs: Inputs, s: int, sources: Sources, guesses: Guesses, scale: Floats) -> None:
    width, centre, radius = sources.widths[s] * up(magnitude(scale) + scale[CUT] + scale[NOISE]), 0.0, 1.0
    if sources.watched[s] >= 0:
        low = guesses.nominal[BELOW, s] + guesses.deviation[BELOW, s]
        high = guesses.nominal[ABOVE, s] + guesses.deviation[ABOVE, s]
        radius = larger(abs(low), abs(high))
        if sources.is_constant[s]:
            width, centre, radius = (
                sources.widths[s],
                0.5 * low + 0.5 * high,
                0.5 * (high - low) + 4 * UNIT * radius,
            )
    inputs.centre[s], inputs.radius[s] = width * centre, up(width * up(radius))


@inlined
def guesses_hold(guesses: Guesses, reach: Reach, sources: Sources, headroom: float) -> bool:
    """Whether every watched row stayed within its guess. Those that did not get a wider one."""
    holds = True
    for s in range(len(sources.watched)):
        if sources.watched[s] >= 0:
            low, high = reach.lowest[sources.watched[s]], reach.highest[sources.watched[s]]
            if not guesses.deviation[BELOW, s] <= low:
                holds, guesses.deviation[BELOW, s] = False, low - headroom * (high - low)
            if not high <= guesses.deviation[ABOVE, s]:
                holds, guesses.deviation[ABOVE, s] = False, high + headroom * (high - low)
    return holds


@inlined
def guess_next(guesses: Guesses, reach: Reach, sources: Sources) -> int:
    """Go on as from the last step to this, and a little more. Returns a set that left its domain, or -1."""
    for s in range(len(sources.watched)):
        if sources.watched[s] >= 0:
            low, high = (
                min(reach.lowest[sources.watched[s]], 0.0),
                max(reach.highest[sources.watched[s]], 0.0),
            )
            least, most = guesses.nominal[BELOW, s] + low, guesses.nominal[ABOVE, s] + high
            rounding = 2 * UNIT * max(abs(least), abs(most))
            if not (sources.domains[s, 0] <= least - rounding and most + rounding <= sources.domains[s, 1]):
                return s
            width = high - low
            guesses.deviation[BELOW, s] = (
                low - min(max(1.3 * (guesses.last[BELOW, s] - low), 0.0), width) - 0.01 * width
            )
            guesses.deviation[ABOVE, s] = (
                high + min(max(1.3 * (high - guesses.last[ABOVE, s]), 0.0), width) + 0.01 * width
            )
            guesses.last[BELOW, s], guesses.last[ABOVE, s] = low, high
    return -1
