"""Matrix products for the kernels. BLAS gains little here, and its threads stall on a busy machine."""

from __future__ import annotations

from ..._arrays import Floats
from .jit import inlined, kernel
from .packs import PACK, QUAD, fill, fill_quad, load, load_as, store

# The states of a quarter car. The hottest kernels are also compiled with this size as a constant, which
# unrolls their loops.
USUAL_SIZE = 4


@kernel
def multiply(out: Floats, a: Floats, b: Floats) -> None:
    """out = a b. Zeros in `a` are skipped, which makes a modal or banded system cheap."""
    width = b.shape[1]
    if width < PACK:
        multiply_small(out, a, b)
        return
    for first in range(0, width, PACK):
        at = min(first, width - PACK)  # the last pack overlaps the one before
        for i in range(len(a)):
            entries = fill(0.0)
            for k in range(len(b)):
                if a[i, k] != 0:
                    entries += a[i, k] * load(b, (k, at))
            store(out, (i, at), entries)


@inlined
def multiply_small(out: Floats, a: Floats, b: Floats) -> None:
    """The same for narrow matrices, where a test for zero costs more than it saves."""
    width = b.shape[1]
    zero = fill_quad(0.0)
    for first in range(0, width if width >= QUAD else 0, QUAD):
        at = min(first, width - QUAD)
        for i in range(len(a)):
            entries = a[i, 0] * load_as(zero, b, (0, at)) if len(b) else zero
            for k in range(1, len(b)):
                entries += a[i, k] * load_as(zero, b, (k, at))
            store(out, (i, at), entries)
    for i in range(len(a) if width < QUAD else 0):
        for j in range(width):
            entry = 0.0
            for k in range(len(b)):
                entry += a[i, k] * b[k, j]
            out[i, j] = entry


@inlined
def times(out: Floats, matrix: Floats, vector: Floats, size: int) -> None:
    for i in range(size):
        entry = 0.0
        for j in range(size):
            entry += matrix[i, j] * vector[j]
        out[i] = entry
