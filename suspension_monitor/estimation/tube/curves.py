"""The curves on one step: each is a secant, which joins the linear part, plus an input for the rest."""

from __future__ import annotations

from typing import NamedTuple

from ..arithmetic.jit import inlined, kernel
from ..arithmetic.records import Record, Records
from ..arithmetic.rounding import UNIT, up
from ..signals.tape import Tape, play
from .energy_cap import EnergyCap
from .inputs import expected_range, nominal_of, set_input
from .linear_part import LinearPart, close_loop
from .secants import Envelopes, enclose_curve, offsets, place_curve, secant_gain


class Pace:
    """What steers the steps, which are shorter than the sub-steps. All heuristics."""

    coarse: float  # h |A| of a step ...
    fine: float  # ... and of one on which a curve bends
    aim: float  # for the next
    rate: float  # the last |A|
    budget: float  # the steps that are left


class Curves(NamedTuple):
    """What only the tube of a system with curves has."""

    tape: Tape
    envelopes: Envelopes
    pace: Records  # one
    cap: EnergyCap


@kernel
def choose_secants(
    curves: Curves, linear: LinearPart, sources: Records, inputs: Records, start: float, end: float
) -> bool:
    """After `begin_inputs`. Returns whether any curve bends.

    Where a curve is straight, the linear part takes every slope that it may have.
    """
    envelopes = curves.envelopes
    size = len(linear.rows.middle) - len(sources)
    is_bent = False
    play(curves.tape, start, end, start, envelopes.work)
    first = len(sources) - len(envelopes.each)
    for s in range(first, len(sources)):
        place_curve(envelopes.each[sources[s].curve], nominal_of(inputs[s]))
    for s in range(first, len(sources)):
        curve = sources[s].curve
        input_ = inputs[s]
        envelope = envelopes.each[curve]
        enclose_curve(envelopes, curves.tape, curve, input_.guess_low, input_.guess_high)
        envelope.least_gain = envelope.least_slope
        envelope.most_gain = envelope.most_slope
        if envelope.is_bent:
            low, high = expected_range(input_)
            low = min(low, 0.1 * input_.guess_low)
            high = max(high, 0.1 * input_.guess_high)
            envelope.least_gain = envelope.most_gain = secant_gain(envelopes, curve, low, high)
            is_bent = True
        close_loop(linear, size + s, sources[s].row, envelope.least_gain, envelope.most_gain)
    return is_bent


@inlined
def gain_of(envelope: Record) -> float:
    return 0.5 * envelope.least_gain + 0.5 * envelope.most_gain


@kernel
def bound_curve(input_: Record, curves: Curves, curve: int) -> None:
    """What it adds to its secant, if the guess holds. No offset is negative: their sum pays for both."""
    envelopes = curves.envelopes
    envelope = envelopes.each[curve]
    low = input_.guess_low
    high = input_.guess_high
    if envelope.is_stale or not (envelope.start <= low and high <= envelope.end):
        enclose_curve(envelopes, curves.tape, curve, low, high)
    has_band = envelope.band_absolute != 0 or envelope.band_share != 0
    if (
        not has_band
        and envelope.least_gain <= envelope.least_slope
        and envelope.most_slope <= envelope.most_gain
    ):
        set_input(input_, 0.0, 0.0)
        return
    below, above = offsets(envelopes, curve, gain_of(envelope), low, high)
    set_input(input_, 0.5 * (above - below), up((0.5 + UNIT) * (above + below)))
