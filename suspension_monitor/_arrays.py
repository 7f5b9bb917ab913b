"""Array types, and nests of arrays, for every layer."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def leaves(value: Any) -> Iterator[Any]:
    """The arrays and numbers in nested tuples, in order."""
    if isinstance(value, tuple):
        for part in value:
            yield from leaves(part)
    elif value is not None:
        yield value
