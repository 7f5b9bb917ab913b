"""Errors that change slowly, as free channels on a shifted state.

Let an error w add b w + b1 w' to x' = A x, with |w| <= width, |w'| <= rate and |w(t0)| <= start. For any
vector s, the shifted state v = x - s w obeys

    v' = A v + (A s + b) w + (b1 - s) w',    v(t0) = x(t0) - s w(t0),

and a row c x + d w is c v + (c s + d) w. So w and w' are two free channels, the start gains a column, and
each state is its shifted one plus s w. With s the steady response to w, the first channel all but
vanishes: under a road error, the whole car moves with the road. With s = 0 only the width counts. Both ways
hold, so each row may take the narrower.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..flow.system import FORCING, LinearSystem, Term, folded
from ..signals.formulas import ONE, Signal
from .channels import Channel

_BITS = 26  # of s and of the start, so that their product is exact


class Shift(NamedTuple):
    steady: Floats  # s
    error: Channel

    @property
    def start_column(self) -> Floats:
        fraction, exponent = math.frexp(max(min(self.error.start, self.error.width), 1e-100))
        return self.steady * math.ldexp(math.ceil(math.ldexp(fraction, _BITS)), exponent - _BITS)

    @property
    def has_second_way(self) -> bool:
        """Whether the width alone bounds what the error does."""
        return not self.error.slope_direction

    def by_rate(self, terms: Sequence[Term], error: Channel) -> tuple[Channel, Channel]:
        """What stands for the error in a system of these terms: the channels of w and of w'."""
        steady = list(map(Fraction, self.steady.tolist()))
        back = [Term(row, FORCING, -share) for row, share in enumerate(steady)]
        moved = [
            term._replace(coefficient=Fraction(term.coefficient) * steady[term.column])
            for term in terms
            if term.column != FORCING and steady[term.column]
        ]
        level = error._replace(direction=_summed([*error.direction, *moved]), slope_direction=())
        return level, Channel(error.source, _summed([*error.slope_direction, *back]), error.rate)


def shifts_of(system: LinearSystem, channels: Sequence[Channel], t: float) -> dict[int, Shift]:
    """By the place of each slow channel. `t` only guides the choice of s."""
    for each in channels:
        assert each.rate < math.inf or not each.slope_direction, (
            "an error without a rate has no bounded slope"
        )
        assert each.rate == math.inf or (each.scale is ONE and each.sensed is None)
    return {
        k: Shift(_steady(system, each, t), each) for k, each in enumerate(channels) if each.rate < math.inf
    }


def _summed(terms: Sequence[Term]) -> list[Term]:
    """In exact arithmetic, as most of them cancel."""
    sums = defaultdict[tuple[int, Signal], Fraction](Fraction)
    for term in map(folded, terms):
        sums[term.row, term.signal] += Fraction(term.coefficient)
    return [Term(row, FORCING, total, signal) for (row, signal), total in sums.items() if total]


@np.errstate(all="ignore")
def _steady(system: LinearSystem, error: Channel, t: float) -> Floats:
    """Where a constant error would leave the state, or take it in the error's own time if it drifts."""
    size = system.size
    values = system.linearised(t, t, np.zeros(system.size))
    a = system.matrix(values)[:size, :size]
    push = np.zeros(system.height)
    for term in map(folded, error.direction):
        push[term.row] += float(term.coefficient) * values[system.signals[term.signal]]
    try:
        pace = error.rate / error.width
        leak = 0.0 if np.abs(np.linalg.eigvals(a)).min() > 0.01 * pace else pace
        steady = np.linalg.solve(leak * np.eye(size) - a, push[:size])
    except (np.linalg.LinAlgError, ZeroDivisionError):
        return np.zeros(size)
    if not 1e-100 < np.abs(steady).max() < 1e100:
        return np.zeros(size)
    grain = math.ldexp(1.0, math.frexp(np.abs(steady).max())[1] - _BITS)
    return np.round(steady / grain).astype(np.float64) * grain
