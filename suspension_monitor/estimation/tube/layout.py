"""The rows that a tube works on: those of a system, with a column for each of its channels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..flow.system import FORCING, LinearSystem
from .channels import Channel


class Layout(NamedTuple):
    """The rows [A B; C D], with a column of B and D for each set, as a list of terms."""

    places: Integers  # per term: row, column, signal. The constant terms come first
    coefficients: Floats
    spread: Floats  # d_i/d_j: no entry of a matrix exceeds its weighted norm times this
    linked: Floats  # the same, but 0 where state j can never reach state i


def lay_out(weights: Floats, systems: Sequence[tuple[LinearSystem, Sequence[Channel]]]) -> Layout:
    """For each of several systems with their channels, stacked; terms of 0 pad the shorter lists.

    Set 0 is the start, with a column of zeros. Set j + 1 is channel j.
    """
    lists = [_terms_of(system, channels) for system, channels in systems]
    table = np.zeros((len(lists), max(map(len, lists)), 4))
    for rows, terms in zip(table, lists, strict=True):
        rows[: len(terms)] = terms
    reachable = np.eye(len(weights))
    for system, _ in systems:
        reachable[system.rows[system.in_a], system.terms.places[system.in_a, 0]] = 1
    for _ in range(len(weights).bit_length()):
        reachable = np.sign(reachable @ reachable)
    spread = np.outer(weights, 1 / weights)
    return Layout(
        np.array(table[..., :3], np.int64, order="C"), table[..., 3].copy(), spread, spread * reachable
    )


def _terms_of(system: LinearSystem, channels: Sequence[Channel]) -> Floats:
    terms = system.terms
    pushes = [
        [term.row, column, system.signals[term.signal], term.coefficient]
        for column, channel in enumerate(channels, system.size + 1)
        for term in channel.direction
    ]
    on_state = np.c_[system.rows, terms.places, terms.coefficients][terms.places[:, 0] != FORCING]
    table = np.vstack([on_state, np.array(pushes, float).reshape(-1, 4)])
    return table[np.argsort(table[:, 2] != 0, kind="stable")]
