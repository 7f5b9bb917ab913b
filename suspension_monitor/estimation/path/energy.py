"""The relative energy, which bounds the remainder where a stiffness has a kink and no quadratic norm can.

Take a box of signals, and a curve with a `weight` (mechanics.py). Let k0 be the end of its slopes at which
weight times slope is least, and W the width of those slopes. Clip the slopes of F to the box, which changes
nothing on a sub-step that the box holds. With y = c z and e = c r, the weighted force
phi(e) = weight (F(y + e) - F(y) - k0 e) starts at 0, and its slope is between 0 and |weight| W. Let

    V = r' P r + 2 (sum over the curves of the integral of phi from 0 to e).

**It measures r.** V lies between r' P r and r' P1 r, with P1 = P + sum of |weight| W c' c. As phi^2 is at
most 2 |weight| W times its integral, Cauchy-Schwarz shows that a change d of r moves sqrt(V) by at most
|d|_P1.

**It grows slowly.** The matrix of r is J = J0 + sum of s B over the signals, where J0 is that of one corner
of the box, and s is between 0 and W. For a curve, s stands for its secant, so phi = |weight| s e. Then

    V'/2 = r' P J0 r + sum of s r' (P B + |weight| c' c J) r.

If each of these forms is at most a rate mu >= 0 times r' P r, then sqrt(V) grows at most at the sum of the
rates. For a car they are next to 0: a spring's two terms cancel, and a damper's form is negative.

**The path moves.** The integral's slope along y is phi(e) - phi'(0) e. Let the stiffening be |weight| times
the largest |c r|/|r|_P. Then, for each unit that y travels, sqrt(V) gains at most

- the stiffening times the spread of the slopes between y and y + e, which is nothing away from a kink;
- as the two terms have one sign, also the larger of sqrt(|weight| W) and the stiffening times |F'(y) - k0|.
"""

from __future__ import annotations

import math

import numpy as np

from ..._arrays import Floats
from ..arithmetic.rounding import COEFFICIENT_ERROR, UNIT, up
from ..flow.system import LinearSystem
from .contraction import Family, Norm, Power, ball_of, family_of, is_narrow, least_rate, no_norm, powers_of
from .mechanics import curve_vectors, find_mechanics


def energy_norm(system: LinearSystem, box: Floats) -> Norm | None:
    """For a finite box of signals. Its `form` is P1, and its ball that of P."""
    mechanics = find_mechanics(system, family_of(system, box).middle)
    if mechanics is None:
        return None
    gains = system.tape.curves["gain"]
    weights = np.zeros(box.shape[1])
    weights[gains] = mechanics.weights
    is_wide = ~is_narrow(box)
    corner = family_of(system, np.where(is_wide, np.where(weights < 0, box[1], box[0]), box))
    return checked_energy(
        system, box, corner, mechanics.energy(corner.middle), np.where(is_wide, weights, 0.0)
    )


def checked_energy(
    system: LinearSystem, box: Floats, corner: Family, form: Floats, weights: Floats
) -> Norm | None:
    """For any symmetric P, and a weight for each signal that is 0 but for the gains of steady curves.

    `corner` holds J0 and the narrow signals. There a signal is at its highest if its weight is negative.
    """
    size = system.size
    gains = system.tape.curves["gain"]
    arguments = np.zeros((box.shape[1], size))
    arguments[gains] = curve_vectors(system)[0]
    widths = up(box[1] - box[0])
    outer = _outer_form(form, np.abs(weights) * widths, arguments)
    scale = math.ldexp(1.0, -math.frexp(np.diagonal(outer).max())[1])  # exact, and leaves a diagonal below 1
    form = scale * form
    weights = scale * weights
    ball = ball_of(form)
    if ball is None:
        return None
    wide = np.flatnonzero(~is_narrow(box)).tolist()
    swings = {signal: _swing(system, signal, weights[signal]) for signal in wide}
    # How far J is from the middle of J0. Its rows that a spring's argument reads do not vary.
    deviation = up(corner.radius + sum(widths[k] * (np.abs(b.middle) + b.radius) for k, b in swings.items()))
    rate = max(least_rate(form, list(powers_of(form, corner))), 0.0)
    for signal, swing in swings.items():
        spring = abs(weights[signal]) * np.outer(arguments[signal], arguments[signal])
        rate += widths[signal] * max(least_rate(form, [_power(form, swing, spring, corner, deviation)]), 0.0)
    return no_norm(system, box)._replace(
        rate=np.array(up(rate)),
        form=scale * outer,
        radii=ball[0],
        shape=ball[1],
        is_energy=np.ones(()),
        weights=weights[gains],
    )


def _swing(system: LinearSystem, signal: int, weight: float) -> Family:
    """B: what a unit of s adds to J."""
    unit = np.zeros((2, len(system.signals)))
    unit[:, signal] = -1.0 if weight < 0 else 1.0
    return family_of(system, unit)


def _power(form: Floats, swing: Family, spring: Floats, corner: Family, deviation: Floats) -> Power:
    """P B + spring J. The spring's entries have two coefficients' errors and two roundings."""
    (own,) = powers_of(form, swing)
    share = 2 * COEFFICIENT_ERROR + (len(form) + 6) * UNIT
    radius = np.abs(spring) @ (deviation + share * np.abs(corner.middle))
    return Power(own.matrix + spring @ corner.middle, up(own.radius + UNIT * np.abs(own.matrix) + radius))


def _outer_form(form: Floats, stiffnesses: Floats, arguments: Floats) -> Floats:
    """At least P1. The error of an entry is a share of sqrt(P1_ii P1_jj), so n such diagonals cover it."""
    springs = (arguments.T * stiffnesses) @ arguments
    outer = form + 0.5 * (springs + springs.T)
    share = 2 * COEFFICIENT_ERROR + (len(arguments) + 8) * UNIT
    return outer + np.diag(up(len(form) * share * np.abs(np.diagonal(outer))))
