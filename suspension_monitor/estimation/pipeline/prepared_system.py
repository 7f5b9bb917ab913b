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
from ..noise.plan import NoisePlan
from ..path.plan import PathPlan
from ..path.stiffness import fast_modes_die
from ..tube.channels import Variant
from ..tube.energy_model import Energy
from ..tube.plan import TubePlan


class PreparedSystem(NamedTuple):
    system: LinearSystem
    operator: Operator
    rate: float  # a typical weighted norm of A
    tube: TubePlan | None
    path: PathPlan | None  # for curves, and for fast modes that die
    error_terms: Terms | None  # for curves
    noise: NoisePlan | None  # it widens the tube, and is left out with it
    coarseness: float = 1.0  # how much longer than usual the tube's sub-steps may be
    window: int = 0  # the steps that the tube's backward pass keeps; 0 for no such pass
    is_compact: bool = False  # a cycle takes the least memory, and a little more time

    @property
    def longest(self) -> float:
        """h |A| of the longest sub-step."""
        return min(LONGEST, self.tube.longest(self.coarseness)) if self.tube else LONGEST

    @property
    def widest(self) -> float:
        """h of the longest sub-step."""
        return self.tube.widest(self.coarseness) if self.tube else math.inf


def assemble(
    names: Sequence[str],
    terms: Sequence[Term],
    variants: Sequence[Variant],
    start_set: Floats,
    start: float,
    end: float,
    curves: Sequence[Curve] = (),
    energy: Energy | None = None,
) -> PreparedSystem:
    """The `start_set` has a generator in each row, and a column for each state.

    `variants` may be empty where no channel is needed. The span only guides the weights.
    """
    if not variants and (start_set.any() or any(any(curve.band) for curve in curves)):
        variants = [Variant(terms, [])]
    channels = [channel for variant in variants[:1] for channel in variant.channels]
    directions = [term for channel in channels for term in (*channel.direction, *channel.slope_direction)]
    also = [channel.scale for channel in channels] + [term.signal for term in directions]
    also += energy.signals if energy and variants else []
    system = LinearSystem(names, start_set.shape[1], terms, also, curves)
    middle = 0.5 * start + 0.5 * end
    weights, rate = balance(system, start, end)
    operator = operator_of(system, weights)
    tube = TubePlan(system, weights, terms, variants, start_set, energy, middle) if variants else None
    path = PathPlan(system, weights, start, end) if curves or fast_modes_die(system, middle) else None
    noise = NoisePlan(system, weights, rate, variants) if variants and variants[0].noise else None
    return PreparedSystem(system, operator, rate, tube, path, error_terms(system) if curves else None, noise)
