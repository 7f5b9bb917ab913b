"""A system with all that stays the same from one proof to the next."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from .._arrays import Floats
from .balance import balance
from .channels import Variant
from .flows import Operator, operator_of
from .mesh import LONGEST
from .system import LinearSystem, Term
from .tube import TubePlan


class Plant(NamedTuple):
    system: LinearSystem
    operator: Operator
    rate: float  # a typical weighted norm of A
    tube: TubePlan | None
    coarseness: float = 1.0  # how much longer than usual the tube's sub-steps may be

    @property
    def longest(self) -> float:
        """h |A| of the longest sub-step."""
        return min(LONGEST, self.coarseness * self.tube.longest) if self.tube else LONGEST


def assemble(
    names: Sequence[str],
    terms: Sequence[Term],
    variants: Sequence[Variant],
    start_widths: Floats,
    start: float,
    end: float,
) -> Plant:
    """`variants` is empty where nothing is uncertain. The span only guides the weights."""
    channels = [channel for variant in variants[:1] for channel in variant.channels]
    also = [channel.scale for channel in channels] + [
        term.signal for channel in channels for term in channel.direction
    ]
    system = LinearSystem(names, len(start_widths), terms, also)
    weights, rate = balance(system, start, end)
    tube = TubePlan(system, weights, terms, variants, start_widths) if variants else None
    return Plant(system, operator_of(system, weights), rate, tube)
