"""A signal that stands for a Python function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from ..estimation.signals.formulas import Signal


@dataclass(frozen=True, eq=False, repr=False)
class TracedSignal(Signal):
    """The formula of a Python function. `check(start, end)` holds it against the function on that span."""

    check: Callable[[float, float], None] = field(kw_only=True)
