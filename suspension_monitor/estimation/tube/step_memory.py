"""The matrices of a slim pack of sub-steps, by row, column and lane, and their products."""

from __future__ import annotations

from typing import NamedTuple

from ..._arrays import Floats
from ..arithmetic.jit import chaining, inlined
from ..arithmetic.packs import PACK, Pack, fill_slim, load_as, slim_width
from ..arithmetic.room import Room, empty, full
from ..arithmetic.rounding import UNIT, up

# Scratch. The squares: M0, N, V, F, M0^2, N^2, E, V E, Q E/4 + drift, and the states' own part of `bend`.
SQUARES = 10
M0, N, V, F, M0_SQUARED, N_SQUARED, E, V_E, LOOSE, WOBBLE = range(SQUARES)
COLUMNS = 9  # of vectors


class Step(NamedTuple):
    """All but `rows` and `sag` are upper bounds. A state's own row c is one of the identity."""

    rows: Floats  # the middle of [A B; C D]
    sweep: Floats  # (|c| + curl) E: what the ellipsoid's radii add to the chord, and to X1
    curl: Floats  # |c0 M0^2|/8
    bend: Floats
    drift: Floats  # |Phi - F|, and the rounding of a product with F
    local: Floats
    hump: Floats
    direct: Floats  # |d|
    sag: Floats  # the segment that a unit of U leaves behind ...
    spill: Floats  # ... and the box


class Workspace(NamedTuple):
    doubt: Floats  # how far [A B; C D] is from its middle
    largest: Floats  # a bound on its magnitude
    squares: Floats
    vectors: Floats


@chaining
def new_step(room: Room, size: int, height: int, sets: int) -> tuple[Step, Workspace]:
    whole, on_states = (
        empty(room, (3, height, size + sets, slim_width())),
        empty(room, (3, height, size, slim_width())),
    )
    on_sets, behind = (
        full(room, (3, height, sets, slim_width()), 0.0),
        full(room, (2, size, sets, slim_width()), 0.0),
    )
    squares = empty(room, (SQUARES + 1, size, size, slim_width()))
    step = Step(
        whole[0],
        on_states[0],
        on_states[1],
        on_states[2],
        squares[SQUARES],
        on_sets[0],
        on_sets[1],
        on_sets[2],
        behind[0],
        behind[1],
    )
    return step, Workspace(whole[1], whole[2], squares, empty(room, (size, COLUMNS, slim_width())))


def room_for_step(size: int, height: int, sets: int) -> int:
    return PACK * (height * (6 * size + 6 * sets) + size * (2 * sets + (SQUARES + 1) * size + COLUMNS))


@inlined
def slim(array: Floats, index: tuple[int, ...]) -> Pack:
    return load_as(fill_slim(0.0), array, index)


@inlined
def signed(a: Floats, i: int, b: Floats, j: int, size: int) -> Pack:
    """Entry (i, j) of a product, over the states."""
    entry = slim(a, (i, 0, 0)) * slim(b, (0, j, 0))
    for k in range(1, size):
        entry += slim(a, (i, k, 0)) * slim(b, (k, j, 0))
    return entry


@inlined
def entry_of(a: Floats, i: int, b: Floats, j: int, size: int) -> Pack:
    """At least that, for non-negative matrices."""
    return up(signed(a, i, b, j, size))


@inlined
def absolute(a: Floats, i: int, j: int) -> Pack:
    return abs(slim(a, (i, j, 0)))


@inlined
def square_rounding(size: int) -> float:
    """The share of N^2 that two signed products in a row may be off by."""
    return (2 * size + 6) * UNIT
