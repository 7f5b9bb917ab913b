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
from ..signals.tape import Tape, play_value, slope_lines
from ..signals.taylor import CUT, NOISE, ORDER, add, copy_model, magnitude, set_line, tidy
from .collocation import Equations, collocate
from .curves import argument_gain, load_argument, slope_within, subtract_line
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
    model: Floats
    second_model: Floats


class Fit(NamedTuple):
    excess: float  # how many times too long the sub-step is
    share: float  # of the sub-step that lies before a knot
    degree: int
    size: float  # of z, in the weighted norm


@kernel
def _take_tangent(tape: Tape, curve: int, work: Floats, scratch: Floats) -> None:
    """K = F'(Y) and O = F(Y) - K Y as polynomials, after `play_value`."""
    lines = tape.curves[curve]
    gain = work[tape.results[lines.gain]]
    offset = work[tape.results[lines.offset]]
    copy_model(gain, work[lines.slope_line])
    gain[CUT] = 0.0
    gain[NOISE] = 0.0
    subtract_line(offset, work[lines.value_line], gain, work[lines.argument_line], scratch)
    offset[CUT] = 0.0
    offset[NOISE] = 0.0
    tidy(offset)
    offset[CUT] = 0.0
    offset[NOISE] = 0.0


@kernel
def start_tangents(substep: SubstepSystem, scratch: Scratch) -> None:
    """The tangents where the sub-step starts. On a straight piece they are final."""
    terms = substep.terms
    for curve in range(len(substep.tape.curves)):
        lines = substep.tape.curves[curve]
        value = 0.0
        for term in range(terms.starts[lines.argument_row], terms.starts[lines.argument_row + 1]):
            value += terms.coefficients[term] * substep.start[terms.places[term, 0]]
        set_line(substep.work[lines.argument_line], value, 0.0, 0.0)
        play_value(substep.tape, curve, substep.work)
        _take_tangent(substep.tape, curve, substep.work, scratch.model)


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
        share = 1.0
        is_settled = True
        for curve in range(len(tape.curves)):
            lines = tape.curves[curve]
            scale = argument_gain(tape, substep.terms, curve, substep.weights)
            gap = load_argument(tape, substep.terms, curve, scratch.z, 0, work)
            reach = scratch.margins[curve] + scale * max(clearance, CLEARANCE * size) + 64 * TINY
            slope = work[slope_within(tape, curve, max(reach, 2 * gap), False, work)]
            delta = slope[CUT] + slope[NOISE] if slope[CUT] < math.inf else 0.0
            share = min(
                share,
                first_knot(tape, slope_lines(tape, curve), Op.PIECE_SLOPE.value, tick, work, scratch.model),
            )
            if share < 1:
                continue
            argument = work[lines.argument_line]
            gain = work[tape.results[lines.gain]]
            argument[NOISE] = 0.0
            value = work[play_value(tape, curve, work)]
            misfit = scratch.second_model
            subtract_line(misfit, value, gain, argument, scratch.model)
            add(misfit, misfit, work[tape.results[lines.offset]], -1.0)
            allowed = _CURVE_DEFECT * magnitude(value) + 8 * UNIT * magnitude(gain) * scale * size
            allowed += 4 * misfit[NOISE] + negligible_remainder(tape) * min(scale * size, 1.0) + TINY
            # What Y leaves out of c z matters only where the slope is uncertain, as it is beside a knot.
            excess = larger(excess, _root(min(2 * gap / reach, delta * gap / allowed), ORDER + 1))
            allowed += 8 * reach * delta
            excess = larger(excess, _root(misfit[CUT] / allowed, ORDER + 1))
            is_settled = is_settled and magnitude(misfit) <= allowed
        if share < 1 or is_settled:
            return Fit(excess, share, degree, size)
        for curve in range(len(tape.curves)):
            _take_tangent(tape, curve, work, scratch.model)
    return Fit(2.0, 1.0, degree, size)
