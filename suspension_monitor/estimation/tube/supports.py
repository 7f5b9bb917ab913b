"""How far a zonotope of generators.py reaches along each row: the sum of |row . generator|.

The `readout` is indexed by state and row, and begins with the identity. Rows are padded to whole quads. A
support that is not known is NaN.
Sums are slow, so those at the start of a step are carried over from the end of the last where they can be.
"""

from __future__ import annotations

import math

from ..._arrays import Floats
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.matrices import USUAL_SIZE
from ..arithmetic.packs import QUAD, Pack, fill_half, fill_quad, load_as, load_quad, store, total
from ..arithmetic.rounding import up
from .generators import Sets, generators_of, is_full, swap_buffers

_FEW = 8  # generators, for which a wide pack is a waste


@inlined
def _combination(like: Pack, row: Floats, generators: Floats, at: int, size: int) -> Pack:
    combined = row[0] * load_as(like, generators, (0, at))
    for j in range(1, size):
        if size <= USUAL_SIZE or row[j] != 0:
            combined = combined + row[j] * load_as(like, generators, (j, at))
    return combined


@inlined
def _output_support(
    zero: Pack, known: Floats, row: Floats, generators: Floats, count: int, size: int
) -> float:
    """`known` holds the states' supports. Most rows read only one state, or two."""
    entries, last, before, sums = 0, 0, 0, zero
    for j in range(size):
        is_read = row[j] != 0
        entries, last, before = entries + is_read, j if is_read else last, last if is_read else before
    if entries <= 1:
        return up(abs(row[last]) * known[last])
    if entries == 2:
        first, second = row[before], row[last]
        for at in range(0, count, len(zero)):
            both = first * load_as(zero, generators, (before, at)) + second * load_as(
                zero, generators, (last, at)
            )
            sums = sums + abs(both)
    for at in range(0, count if entries > 2 else 0, len(zero)):
        sums = sums + abs(_combination(zero, row, generators, at, size))
    return up(total(sums))


@inlined
def _fill_in(zero: Pack, out: Floats, sets: Sets, s: int, readout: Floats, size: int) -> None:
    generators, _, count = generators_of(sets, s)
    for i in range(size):
        if math.isnan(out[i]):
            sums = zero
            for at in range(0, count, len(zero)):
                sums = sums + abs(load_as(zero, generators, (i, at)))
            out[i] = up(total(sums))
    for row in range(size, len(out)):
        if math.isnan(out[row]):
            out[row] = _output_support(zero, out, readout[:, row], generators, count, size)


@inlined
def _map(zero: Pack, out: Floats, sets: Sets, s: int, flow: Floats, readout: Floats, size: int) -> None:
    before, after, count = generators_of(sets, s)
    swap_buffers(sets, s)
    for i in range(size):
        sums = zero
        for at in range(0, count, len(zero)):
            mapped = _combination(zero, flow[i], before, at, size)
            store(after, (i, at), mapped)
            sums = sums + abs(mapped)
        out[i] = up(total(sums))
    for row in range(size, len(out)):
        out[row] = _output_support(zero, out, readout[:, row], after, count, size)


@kernel
def _fill_in_any(out: Floats, sets: Sets, s: int, readout: Floats) -> None:
    if len(readout) == USUAL_SIZE:
        _fill_in(fill_half(0.0), out, sets, s, readout, USUAL_SIZE)
    else:
        _fill_in(fill_half(0.0), out, sets, s, readout, len(readout))


@kernel
def map_by(out: Floats, sets: Sets, s: int, flow: Floats, readout: Floats) -> None:
    """Replace each generator g of set s by flow g, and find all supports."""
    if len(flow) != USUAL_SIZE:
        _map(fill_half(0.0), out, sets, s, flow, readout, len(flow))
    elif generators_of(sets, s)[2] <= _FEW:
        _map(fill_quad(0.0), out, sets, s, flow, readout, USUAL_SIZE)
    else:
        _map(fill_half(0.0), out, sets, s, flow, readout, USUAL_SIZE)


@inlined
def fill_in_supports(out: Floats, height: int, sets: Sets, s: int, readout: Floats) -> None:
    """Those that are not known. None is negative, so their sum shows whether there are any."""
    sums = fill_quad(0.0)
    for at in range(0, height, QUAD):
        sums += load_quad(out, (at,))
    if math.isnan(total(sums)):
        _fill_in_any(out[:height], sets, s, readout)


@inlined
def read(readout: Floats, at: int, vector: Floats, size: int) -> Pack:
    """A quad of rows, applied to a vector."""
    values = load_quad(readout, (0, at)) * vector[0]
    for j in range(1, size):
        values += load_quad(readout, (j, at)) * vector[j]
    return values


@inlined
def carry_over(
    out: Floats,
    mapped: Floats,
    sets: Sets,
    s: int,
    readout: Floats,
    direction: Floats,
    pushed: Floats,
    weights: tuple[float, float],
    size: int,
) -> None:
    """The supports after an `inject` of this direction and these weights, where `pushed` is F direction.

    They are the `mapped` ones plus those of the two new generators. With the ellipsoid, that holds the true
    set, though the stored one may be larger. A full store hands whole generators to its excess, which would
    count twice, so there the supports are summed afresh.
    """
    for at in range(0, len(out), QUAD):
        early, late = up(abs(read(readout, at, pushed, size))), up(abs(read(readout, at, direction, size)))
        store(out, (at,), up(load_quad(mapped, (at,)) + weights[0] * early + weights[1] * late))
    if is_full(sets, s):
        out.fill(math.nan)
