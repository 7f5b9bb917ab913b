"""Kernels never index an array from its end, so numba need not test every index for that.

Slices may still count from the end. Code outside this package is compiled as it always was.
"""

from __future__ import annotations

from functools import cache
from typing import Any

from .numba_names import require_names

_PACKAGE = __name__.partition(".")[0]


def is_ours(symbol: str) -> bool:
    return symbol.startswith(f"_ZN{len(_PACKAGE)}{_PACKAGE}")


@cache
def trust_our_indices() -> None:
    require_names(["np.arrayobj:fix_integer_index"])
    from numba.np import arrayobj

    checked = arrayobj.fix_integer_index

    def index(context: Any, builder: Any, kind: Any, value: Any, size: Any) -> Any:
        is_trusted = is_ours(builder.function.name) and value.type == size.type
        return value if is_trusted else checked(context, builder, kind, value, size)

    arrayobj.fix_integer_index = index
