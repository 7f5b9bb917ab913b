"""A curve's envelope and its offsets from a secant, against exact values."""

from fractions import Fraction

import numpy as np
import pytest
from estimation.guarantee.balls import decades, pick, seeded
from estimation.guarantee.kinks import Kink
from estimation.guarantee.test_tube_step import call
from flint import arb

from suspension_monitor.estimation.flow.arguments import with_arguments
from suspension_monitor.estimation.flow.system import Curve, LinearSystem, Term
from suspension_monitor.estimation.signals import formulas as f
from suspension_monitor.estimation.signals.tape import play
from suspension_monitor.estimation.tube.chords import Chord
from suspension_monitor.estimation.tube.secants import (
    enclose_curve,
    knots_of,
    new_envelopes,
    offsets,
    place_curve,
    secant_gain,
    secant_slopes,
)


def broken_line(rng):
    knots = np.sort(rng.normal(size=pick(rng, 2, 3, 6, 60)))
    values = np.cumsum(np.diff(knots, prepend=0) * rng.normal(size=len(knots)))
    line, gain = Kink([], knots.tolist(), values.tolist(), []), pick(rng, 1.0, -2.0)
    return f.pieces(knots, values, gain * f.ARGUMENT), lambda y, t: line.at(gain * y)


CURVES = {
    "pieces": broken_line,
    "cubic": lambda rng: (f.ARGUMENT**3, lambda y, t: y * y * y),
    "friction": lambda rng: (f.tanh(9 * f.ARGUMENT), lambda y, t: (9 * y).tanh()),
    "moving": lambda rng: (f.TIME * f.ramp(f.ARGUMENT - f.TIME + 1), lambda y, t: t * (y - t + 1).max(0)),
}


@pytest.mark.parametrize("kind", CURVES)
@seeded(40)
def test_the_offsets_hold_every_change_and_the_band(kind, rng):
    formula, curve = CURVES[kind](rng)
    band = tuple((pick(rng, 0, 1) * rng.random(2) * rng.integers(2, size=2)).tolist())
    system = LinearSystem("x", 1, [Term(1, 0, 1.0)], curves=[Curve("part", 1, formula, {0: 1.0}, band=band)])
    envelopes, end = new_envelopes(system, knots_of(system, 1.0)), 1 + float(decades(rng, -6, -1))
    start, rise, noise = rng.normal() / 2, *(pick(rng, 0, 1) * float(decades(rng, -6, -1)) for _ in range(2))
    y = Chord(start, start + rise, noise)
    guess = (decades(rng, -3, 0, 2) * [-1, 1]).tolist()
    low, high = (each * pick(rng, 0, 1, 1, rng.random()) for each in guess)
    play(system.tape, 1.0, end, 1.0, envelopes.work)
    place_curve(envelopes.each[0], y)
    call(enclose_curve, envelopes, system.tape, 0, *guess)
    gain = pick(rng, call(secant_gain, envelopes, 0, *guess), rng.normal())
    below, above = call(offsets, envelopes, 0, gain, low, high)

    lowest, highest = [], []
    for tau, side in [(0, -1), (0, 1), (1, -1), (1, 1), (rng.random(), 0)]:
        at, t = y.start + (arb(y.end) - y.start) * tau + side * noise, 1 + (arb(end) - 1) * tau
        for e in np.clip([0, *np.linspace(low, high, 17)], low, high).tolist():
            width = band[0] * abs(at + e) + band[1] * abs(curve(at + e, t))
            miss = curve(at + e, t) - curve(at, t) - arb(gain) * e
            lowest.append(width - miss)
            highest.append(width + miss)
    for misses, offset in ((lowest, below), (highest, above)):
        assert all(miss <= offset or miss < 1e-70 for miss in misses)  # the latter is the balls' own width
    if kind == "pieces" and len(system.tape.tables[0]) <= 3 and rise == noise == 0:
        assert below + above <= 1.2 * (max(map(float, lowest)) + max(map(float, highest))) + 1e-7


@pytest.mark.parametrize("kind", CURVES)
@seeded(20)
def test_the_sector_holds_every_secant(kind, rng):
    formula, curve = CURVES[kind](rng)
    system = LinearSystem("x", 1, [Term(1, 0, 1.0)], curves=[Curve("part", 1, formula, {0: 1.0})])
    envelopes = new_envelopes(system, knots_of(system, 1.0))
    start = rng.normal() / 2
    noise = pick(rng, 0, 1) * float(decades(rng, -6, -1))
    reach = float(decades(rng, -3, 0))
    play(system.tape, 1.0, 1.0, 1.0, envelopes.work)
    place_curve(envelopes.each[0], Chord(start, start, noise))
    call(enclose_curve, envelopes, system.tape, 0, -reach, reach)
    least, most = call(secant_slopes, envelopes, 0)
    for at in (arb(start) - noise, arb(start) + noise):
        for e in np.linspace(-reach, reach, 32).tolist():
            slope = (curve(at + e, arb(1)) - curve(at, arb(1))) / e
            assert least - 1e-60 <= slope <= most + 1e-60  # those are the balls' own widths
    envelope = envelopes.each[0]
    assert most - least <= (envelope.most_slope - envelope.least_slope) * 1.001 + 1e-9 * (
        abs(least) + abs(most) + 1
    )


GROUPS = {
    "product": (lambda a, y: a * y, lambda a, y: a * y),
    "dahl": (lambda a, y: f.absolute(a) * y, lambda a, y: abs(a) * y),
    "quotient": (lambda a, y: a * y / (y * y + 0.25), lambda a, y: a * y / (y * y + 0.25)),
    "clipped": (
        lambda a, y: f.minimum(f.maximum(3 * a * y, f.lift(0.25)), f.ONE) * y,
        lambda a, y: (3 * a * y).max(0.25).min(1) * y,
    ),
    "angle": (lambda a, y: f.arctan(a - 2 * y * a), lambda a, y: (a - 2 * y * a).atan()),
}


@pytest.mark.parametrize("kind", GROUPS)
@seeded(8)
def test_the_offsets_of_a_group_hold_its_change_and_its_band(kind, rng):
    formula, curve = GROUPS[kind]
    other = f.of_states({1: Fraction(1)})
    band = tuple((rng.random(2) * rng.integers(2, size=2)).tolist())
    stated = Curve("part", 2, formula(other, f.ARGUMENT), {0: 1.0}, band=band)
    terms, curves = with_arguments([Term(2, 0, 1.0)], [stated], 3)
    system = LinearSystem("xz", 2, terms, curves=curves)
    envelopes = new_envelopes(system, knots_of(system, 0.0))
    places = rng.normal(size=2).tolist()
    ranges = (decades(rng, -2, 0, (2, 2)) * [-1, 1]).tolist()
    play(system.tape, 0.0, 0.0, 0.0, envelopes.work)
    for envelope, place in zip(envelopes.each, places, strict=True):
        place_curve(envelope, Chord(place, place, 0.0))
    gains = []
    below = above = 0.0
    for member, (low, high) in enumerate(ranges):
        call(enclose_curve, envelopes, system.tape, member, low, high)
        gains.append(call(secant_gain, envelopes, member, low, high))
        under, over = call(offsets, envelopes, member, gains[-1], low, high)
        below += arb(under)
        above += arb(over)
    a, y = map(arb, places)
    for da in np.linspace(*ranges[0], 9).tolist():
        for dy in np.linspace(*ranges[1], 9).tolist():
            moved = curve(a + da, y + dy)
            miss = moved - curve(a, y) - arb(gains[0]) * da - arb(gains[1]) * dy
            width = band[0] * abs(y + dy) + band[1] * abs(moved)
            assert width - miss <= below and width + miss <= above
    assert below + above < 100
