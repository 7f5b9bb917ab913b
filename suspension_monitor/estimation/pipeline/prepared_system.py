"""A system with all that stays the same from one proof to the next."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..._arrays import Floats
from ..error.curved_outputs import error_terms
from ..flow.mesh import LONGEST
from ..flow.system import Curve, LinearSystem, Term, Terms
from ..flow.transitions import Operator, operator_of
from ..flow.weights import balance
from ..path.plan import PathPlan
from ..path.stiffness import fast_modes_die
from ..tube.channels import Variant
from ..tube.curved_plan import CurvedPlan
from ..tube.linear_plan import LinearPlan


class PreparedSystem(NamedTuple):
    system: LinearSystem
    operator: Operator
    rate: float  # a typical weighted norm of A
    tube: LinearPlan | CurvedPlan | None
    path: PathPlan | None  # for curves, and for fast modes that die
    error_terms: Terms | None  # for curves
    coarseness: float = 1.0  # how much longer than usual the tube's sub-steps may be

    @property
    def longest(self) -> float:
        """h |A| of the longest sub-step."""
        return min(LONGEST, self.tube.longest(self.coarseness)) if self.tube else LONGEST

    @property
    def widest(self) -> float:
        """h of the longest sub-step."""
        return self.tube.widest(self.coarseness) if isinstance(self.tube, LinearPlan) else math.inf


def assemble(
    names: Sequence[str],
    terms: Sequence[Term],
    variants: Sequence[Variant],
    start_widths: Floats,
    start: float,
    end: float,
    curves: Sequence[Curve] = (),
) -> PreparedSystem:
    """`variants` may be empty where no channel is needed. The span only guides the weights."""
    if not variants and (start_widths.any() or any(any(curve.band) for curve in curves)):
        variants = [Variant(terms, [])]
    channels = [channel for variant in variants[:1] for channel in variant.channels]
    directions = [term for channel in channels for term in (*channel.direction, *channel.slope_direction)]
    also = [channel.scale for channel in channels] + [term.signal for term in directions]
    system, middle = LinearSystem(names, len(start_widths), terms, also, curves), 0.5 * start + 0.5 * end
    weights, rate = balance(system, start, end)
    operator = operator_of(system, weights)
    tube: LinearPlan | CurvedPlan | None = None
    if variants and curves:
        assert len(variants) == 1 and variants[0].terms is terms
        tube = CurvedPlan(system, weights, variants[0], start_widths, middle)
    elif variants:
        tube = LinearPlan(system, weights, terms, variants, start_widths, middle)
    path = PathPlan(system, weights, start, end) if curves or fast_modes_die(system, middle) else None
    return PreparedSystem(system, operator, rate, tube, path, error_terms(system) if curves else None)
