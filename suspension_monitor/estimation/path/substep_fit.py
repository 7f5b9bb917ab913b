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
from ..signals.taylor import CUT, NOISE, ORDER, add, copy_model, magnitude, set_line, tidy
from .collocation import Equations, collocate
from .curves import argument_gain, load_argument, subtract_tangent, widen_argument
from .knots import first_knot
from .polynomials import TOP, Gathered, SubstepSystem, coefficient_size, taylor_series

# Shares of the state's size: how far sub-steps keep from a knot, and the defects that are good enough.
CLEARANCE = 2.0**-41
_SERIES_DEFECT = 2.0**-50
_LONG_DEFECT = 2.0**-44
_CURVE_DEFECT = 2.0**-45
_NEWTON_STEPS = 7


class Scratch(NamedTuple):
    z: Band  # of one sub-step, without a radius
    gathered: Gathered
    equations: Equations
    margins: Floats  # how much further each curve's argument keeps from its knots, for the remainder
    gaps: Floats  # these three are by curve, for one trial
    reaches: Floats
    deltas: Floats
    model: Floats
    second_model: Floats


class Fit(NamedTuple):
    excess: float  # how many times too long the sub-step is
    share: float  # of the sub-step that lies before a knot
    degree: int
    size: float  # of z, in the weighted norm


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
def fit_substep(
    substep: SubstepSystem, h: float, tick: float, clearance: float, is_long: bool, scratch: Scratch
) -> Fit:
    """Newton's method on the whole polynomial: each step doubles the coefficients that are right."""
    tape = substep.tape
    work = substep.work
    z = scratch.z.polynomial
    for _ in range(_NEWTON_STEPS):
        degree, missed = (
            collocate(z, substep, h, scratch.equations)
            if is_long
            else taylor_series(z, substep, h, scratch.gathered)
        )
        size = 0.0
        for j in range(degree + 1):
            size += coefficient_size(z, j, substep.weights)
        excess = _root(missed / ((_LONG_DEFECT if is_long else _SERIES_DEFECT) * size + TINY), TOP + 1)
        if not (excess <= 1 and size < math.inf):
            return Fit(larger(excess, 1.1), 1.0, degree, size)
        share = _share_before_knot(substep, tick, max(clearance, CLEARANCE * size), scratch)
        if share < 1:
            return Fit(excess, share, degree, size)
        curves_excess, is_settled = _judge_tangents(substep, size, scratch)
        if is_settled:
            return Fit(larger(excess, curves_excess), share, degree, size)
        _take_tangents(tape, work, scratch.model)
    return Fit(2.0, 1.0, degree, size)


@inlined
def _share_before_knot(substep: SubstepSystem, tick: float, clearance: float, scratch: Scratch) -> float:
    """Load the arguments along z. Each keeps its reach from a knot."""
    tape = substep.tape
    work = substep.work
    for curve in range(len(tape.curves)):
        scale = argument_gain(tape, substep.terms, curve, substep.weights)
        scratch.gaps[curve] = load_argument(tape, substep.terms, curve, scratch.z, 0, work)
        scratch.reaches[curve] = scratch.margins[curve] + scale * clearance + 64 * TINY
        widen_argument(tape, curve, max(scratch.reaches[curve], 2 * scratch.gaps[curve]), work)
    share = 1.0
    for curve in range(len(tape.curves)):
        slope = work[play_slope(tape, curve, False, work)]
        scratch.deltas[curve] = slope[CUT] + slope[NOISE] if slope[CUT] < math.inf else 0.0
        lines = slope_lines(tape, curve)
        share = min(share, first_knot(tape, lines, Op.PIECE_SLOPE.value, tick, work, scratch.model))
    return share


@inlined
def _judge_tangents(substep: SubstepSystem, size: float, scratch: Scratch) -> tuple[float, bool]:
    """How many times too long the sub-step is for the curves, and whether their tangents fit z."""
    tape = substep.tape
    work = substep.work
    misfit = scratch.second_model
    excess = 0.0
    is_settled = True
    for curve in range(len(tape.curves)):
        widen_argument(tape, curve, 0.0, work)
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
            allowed += 8 * UNIT * magnitude(gain) * scale + negligible_remainder(tape) * min(scale, 1.0)
        near_knot = 0.0
        for member in range(lines.first, curve + 1):
            gap = scratch.gaps[member]
            delta = scratch.deltas[member]
            # What Y leaves out of c z matters only where the slope is uncertain, as it is beside a knot.
            excess = larger(
                excess, _root(min(2 * gap / scratch.reaches[member], delta * gap / allowed), ORDER + 1)
            )
            near_knot += 8 * scratch.reaches[member] * delta
        excess = larger(excess, _root(misfit[CUT] / (allowed + near_knot), ORDER + 1))
        is_settled = is_settled and magnitude(misfit) <= allowed + near_knot
    return excess, is_settled
