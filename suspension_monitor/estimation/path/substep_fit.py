"""One trial sub-step: a polynomial z, and each curve's tangent along it. Heuristics: see remainder.py."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.rounding import TINY, UNIT, larger
from ..flow.bands import Band
from ..flow.step_choice import negligible_remainder
from ..signals.formulas import Op
from ..signals.tape import Tape, play_slope, play_value, slope_lines
from ..signals.taylor import CUT, DEGREE, NOISE, ORDER, add, copy_model, magnitude, set_line, tidy
from .collocation import Equations, collocate
from .curves import argument_gain, load_argument, subtract_tangent, widen_argument
from .knots import first_knot
from .polynomials import TOP, Gathered, SubstepSystem, coefficient_size, taylor_series

# Shares of the state's size: how far sub-steps keep from a knot, and the defects that are good enough.
CLEARANCE = 2.0**-41
_SERIES_DEFECT = 2.0**-50
_LONG_DEFECT = 2.0**-44
_CURVE_DEFECT = 2.0**-45
_GAIN_DEFECT = 1e-4  # a share of the gain
_NEWTON_STEPS = 7
_SETTLING_STEPS = 3  # after which every coefficient of a series is right
_UNBOUNDED = 2.5  # the excess of a sub-step on which a curve has no enclosure


class Trial(NamedTuple):
    h: float
    tick: float  # the least share of it that time resolves
    clearance: float  # how far the state keeps from a knot
    is_long: bool


class CurveFits(NamedTuple):
    """By curve, for one trial. The last three are those of a group, in its last."""

    gaps: Floats
    reaches: Floats
    deltas: Floats
    misfits: Floats
    cuts: Floats
    allowed: Floats


class Scratch(NamedTuple):
    z: Band  # of one sub-step, without a radius
    gathered: Gathered
    equations: Equations
    margins: Floats  # how much further each curve's argument keeps from its knots, for the remainder
    curves: CurveFits
    model: Floats
    second_model: Floats


class Fit(NamedTuple):
    excess: float  # how many times too long the sub-step is
    share: float  # of the sub-step that lies before a knot
    degree: int
    size: float  # of z, in the weighted norm
    is_refined: bool  # Newton's method has moved the tangents


@kernel
def _take_tangents(tape: Tape, work: Floats, scratch: Floats) -> None:
    """K = F'(Y) and O = F(Y) - K Y as polynomials, after `play_value`. A group has one O, in its last."""
    for curve in range(len(tape.curves)):
        lines = tape.curves[curve]
        gain = work[tape.results[lines.gain]]
        offset = work[tape.results[lines.offset]]
        copy_model(gain, work[lines.slope_line])
        gain[CUT] = 0.0
        gain[NOISE] = 0.0
        if curve != lines.last:
            set_line(offset, 0.0, 0.0, 0.0)
            continue
        subtract_tangent(offset, tape, curve, work, scratch)
        offset[CUT] = 0.0
        offset[NOISE] = 0.0
        tidy(offset)
        offset[CUT] = 0.0
        offset[NOISE] = 0.0


@kernel
def start_tangents(substep: SubstepSystem, scratch: Scratch) -> None:
    """The tangents where the sub-step starts. On a straight piece they are final."""
    tape = substep.tape
    terms = substep.terms
    for curve in range(len(tape.curves)):
        lines = tape.curves[curve]
        value = 0.0
        for term in range(terms.starts[lines.argument_row], terms.starts[lines.argument_row + 1]):
            value += terms.coefficients[term] * substep.start[terms.places[term, 0]]
        set_line(substep.work[lines.argument_line], value, 0.0, 0.0)
    for curve in range(len(tape.curves)):
        play_value(tape, curve, substep.work)
    _take_tangents(tape, substep.work, scratch.model)


@inlined
def _root(excess: float, power: int) -> float:
    return excess ** (1 / power) if not excess < 1e-6 else 0.0


@kernel
def shorten_tangents(tape: Tape, share: float, work: Floats) -> None:
    """For a trial on this share of the last one. Its Newton steps need not be taken again."""
    for curve in range(len(tape.curves)):
        for signal in (tape.curves[curve].gain, tape.curves[curve].offset):
            model = work[tape.results[signal]]
            power = 1.0
            for j in range(1, int(model[DEGREE]) + 1):
                power *= share
                model[j] *= power


@kernel
def fit_substep(substep: SubstepSystem, trial: Trial, scratch: Scratch) -> Fit:
    """Newton's method on the whole polynomial: each step doubles the coefficients that are right.

    It follows the pieces on which the sub-step starts, so a knot is found well only once it has settled.
    """
    z = scratch.z.polynomial
    for step in range(_NEWTON_STEPS):
        degree, missed = (
            collocate(z, substep, trial.h, scratch.equations)
            if trial.is_long
            else taylor_series(z, substep, trial.h, scratch.gathered)
        )
        size = 0.0
        for j in range(degree + 1):
            size += coefficient_size(z, j, substep.weights)
        defect = _LONG_DEFECT if trial.is_long else _SERIES_DEFECT
        excess = _root(missed / (defect * size + TINY), TOP + 1)
        if not (excess <= 1 and size < math.inf):
            return Fit(larger(excess, 1.1), 1.0, degree, size, step > 0 and excess < 8)
        is_settled, is_bounded = _measure_misfits(substep, size, scratch)
        if is_bounded and not is_settled and step < _SETTLING_STEPS:
            _take_tangents(substep.tape, substep.work, scratch.model)
            continue
        clearance = max(trial.clearance, CLEARANCE * size)
        share = _share_before_knot(substep, trial.tick, clearance, scratch)
        if share < 1:
            return Fit(excess, share, degree, size, step > 0 and is_bounded)
        if not is_bounded:
            return Fit(_UNBOUNDED, share, degree, size, False)
        curves_excess, is_settled = _judge_tangents(substep.tape, scratch.curves)
        if is_settled:
            return Fit(larger(excess, curves_excess), share, degree, size, step > 0)
        _measure_misfits(substep, size, scratch)
        _take_tangents(substep.tape, substep.work, scratch.model)
    return Fit(2.0, 1.0, degree, size, False)


@kernel
def _measure_misfits(substep: SubstepSystem, size: float, scratch: Scratch) -> tuple[bool, bool]:
    """Play the curves along z. Returns whether their tangents fit it, and whether they have any bound."""
    tape = substep.tape
    work = substep.work
    found = scratch.curves
    misfit = scratch.second_model
    is_settled = True
    is_bounded = True
    for curve in range(len(tape.curves)):
        found.gaps[curve] = load_argument(tape, substep.terms, curve, scratch.z, 0, work)
    for curve in range(len(tape.curves)):
        lines = tape.curves[curve]
        value = work[play_value(tape, curve, work)]
        if curve != lines.last:
            continue
        subtract_tangent(misfit, tape, curve, work, scratch.model)
        add(misfit, misfit, work[tape.results[lines.offset]], -1.0)
        allowed = _CURVE_DEFECT * magnitude(value) + 4 * misfit[NOISE] + TINY
        for member in range(lines.first, curve + 1):
            scale = argument_gain(tape, substep.terms, member, substep.weights) * size
            gain = work[tape.results[tape.curves[member].gain]]
            if lines.first < curve:
                # An argument that hardly moves leaves no misfit, however wrong its gain is.
                add(scratch.model, work[tape.curves[member].slope_line], gain, -1.0)
                is_settled = is_settled and magnitude(scratch.model) <= _GAIN_DEFECT * magnitude(gain) + TINY
            allowed += 8 * UNIT * magnitude(gain) * scale + negligible_remainder(tape) * min(scale, 1.0)
        found.misfits[curve] = magnitude(misfit)
        found.cuts[curve] = misfit[CUT]
        found.allowed[curve] = allowed
        is_settled = is_settled and found.misfits[curve] <= allowed
        is_bounded = is_bounded and misfit[CUT] < math.inf
    return is_settled, is_bounded


@inlined
def _share_before_knot(substep: SubstepSystem, tick: float, clearance: float, scratch: Scratch) -> float:
    """Each argument keeps its reach from a knot."""
    tape = substep.tape
    work = substep.work
    found = scratch.curves
    for curve in range(len(tape.curves)):
        scale = argument_gain(tape, substep.terms, curve, substep.weights)
        found.reaches[curve] = scratch.margins[curve] + scale * clearance + 64 * TINY
        widen_argument(tape, curve, max(found.reaches[curve], 2 * found.gaps[curve]), work)
    share = 1.0
    for curve in range(len(tape.curves)):
        slope = work[play_slope(tape, curve, False, work)]
        found.deltas[curve] = slope[CUT] + slope[NOISE] if slope[CUT] < math.inf else 0.0
        lines = slope_lines(tape, curve)
        share = min(share, first_knot(tape, lines, Op.PIECE_SLOPE.value, tick, work, scratch.model))
    return share


@inlined
def _judge_tangents(tape: Tape, found: CurveFits) -> tuple[float, bool]:
    """How many times too long the sub-step is for the curves, and whether their tangents fit z."""
    excess = 0.0
    is_settled = True
    for curve in range(len(tape.curves)):
        lines = tape.curves[curve]
        if curve != lines.last:
            continue
        allowed = found.allowed[curve]
        near_knot = 0.0
        for member in range(lines.first, curve + 1):
            gap = found.gaps[member]
            delta = found.deltas[member]
            # What Y leaves out of c z matters only where the slope is uncertain, as it is beside a knot.
            left_out = min(2 * gap / found.reaches[member], delta * gap / allowed)
            excess = larger(excess, _root(left_out, ORDER + 1))
            near_knot += 8 * found.reaches[member] * delta
        excess = larger(excess, _root(found.cuts[curve] / (allowed + near_knot), ORDER + 1))
        is_settled = is_settled and found.misfits[curve] <= allowed + near_knot
    return excess, is_settled
