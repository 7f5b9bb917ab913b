"""Matrices that are stored by column. Each column is padded to whole quads, and its padding means nothing."""

from __future__ import annotations

from collections.abc import Sized
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..arithmetic.arena import aligned_zeros
from ..arithmetic.jit import inlined
from ..arithmetic.matrices import USUAL_SIZE
from ..arithmetic.packs import QUAD, Pack, in_quads, load_quad, store
from ..arithmetic.rounding import up


class IntervalMatrix(NamedTuple):
    """Each entry is within its radius of its middle. One with a radius of 0 is exactly 0."""

    middle: Floats
    radius: Floats


def new_columns(*shape: int) -> Floats:
    return aligned_zeros((*shape[:-1], in_quads(shape[-1])))


def new_interval_matrix(*shape: int) -> IntervalMatrix:
    return IntervalMatrix(new_columns(*shape), new_columns(*shape))


def states_of(size: int) -> Sized:
    """Kernels take the number of states as the length of this. That of a tuple is known to the compiler."""
    return tuple(range(size)) if size == USUAL_SIZE else np.arange(size)


@inlined
def times(matrix: Floats, at: int, vector: Floats, size: int) -> Pack:
    """The quad of entries from `at` on, of the first `size` columns times the vector."""
    entries = load_quad(matrix, (0, at)) * vector[0]
    for j in range(1, size):
        entries += load_quad(matrix, (j, at)) * vector[j]
    return entries


@inlined
def sizes_times(matrix: Floats, at: int, vector: Floats, size: int) -> Pack:
    """The same for the matrix's magnitudes."""
    entries = abs(load_quad(matrix, (0, at))) * vector[0]
    for j in range(1, size):
        entries += abs(load_quad(matrix, (j, at))) * vector[j]
    return entries


@inlined
def apply(out: Floats, matrix: Floats, vector: Floats, size: int) -> None:
    """out = a square matrix times another vector."""
    for at in range(0, size, QUAD):
        store(out, (at,), times(matrix, at, vector, size))


@inlined
def apply_up(out: Floats, matrix: Floats, vector: Floats, size: int) -> None:
    """At least that, where no entry is negative."""
    for at in range(0, size, QUAD):
        store(out, (at,), up(times(matrix, at, vector, size)))
