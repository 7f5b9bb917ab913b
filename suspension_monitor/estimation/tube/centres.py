"""The centres of the cells that tile a linear system's parameter ranges, laid out for cells.py."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._arrays import Floats
from ..arithmetic.rounding import up
from ..flow.exact_solution import new_tracks
from ..flow.system import LinearSystem
from ..flow.transitions import operator_of
from .cells import Centres
from .channels import Channel, Variant

_SERIES_SHARE = 1e-5


def centres_of(nominal: LinearSystem, weights: Floats, variants: Sequence[Variant]) -> Centres:
    systems = [nominal.with_terms(variant.terms) for variant in variants]
    operators = [operator_of(system, weights) for system in systems]
    return Centres(
        np.array([system.terms.coefficients for system in systems]) if systems else np.zeros((0, 0)),
        np.array([each.powers for each in operators]) if systems else np.zeros((0, 0, 0)),
        np.array([each.rate for each in operators], float),
        np.array([_inflation(nominal, system) for system in systems], float),
        new_tracks((len(systems),), nominal.size),
        float(min((_tolerance(nominal, weights, variant.channels) for variant in variants), default=0.0)),
    )


@np.errstate(all="ignore")
def _tolerance(system: LinearSystem, weights: Floats, channels: Sequence[Channel]) -> float:
    """A series' error that is nothing beside what the parameters do: a share of their part in |A|."""
    sizes = np.abs(system.matrix(np.eye(len(system.signals))[0])[:, : system.size]) @ weights
    effects = [
        each.width * abs(float(term.coefficient)) * sizes[each.sensed] / weights[term.row]
        for each in channels
        for term in each.direction
        if each.constant and term.row < system.size
    ]
    share = max(effects, default=0.0) / (sizes[: system.size] / weights).max()
    return np.nan_to_num(_SERIES_SHARE * min(share, 1))


def _inflation(nominal: LinearSystem, other: LinearSystem) -> float:
    own = other.terms
    same = np.array_equal(nominal.terms.places, own.places) and np.array_equal(
        nominal.terms.starts, own.starts
    )
    assert same, "a variant differs from the nominal system only in its coefficients"
    return up(np.abs(own.coefficients / nominal.terms.coefficients)[nominal.in_a].max())
