"""What one trace keeps while it runs. It is held in a context variable, so other threads see none of it."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from contextvars import ContextVar
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, TypeVar

from ..user_code.watch import Catch
from .pieces import Pieces

T = TypeVar("T")


@dataclass
class Tracing:
    """A right-hand side is traced for its `span` alone. A signal is traced for all time, as far as that can
    be done, and its switches move to the nearest double as that of step() does.
    """

    span: tuple[Fraction, Fraction] = (Fraction(0), Fraction(0))
    is_signal: bool = True
    rests_on_span: bool = False  # whether the formula may be wrong outside it
    made: dict[Hashable, Any] = field(default_factory=dict)
    gaps: dict[Pieces, str] = field(default_factory=dict)  # times without a formula, and why
    forks: set[Fraction] = field(default_factory=set)  # instants at which it takes another branch
    switches: set[Pieces] = field(default_factory=set)  # all that switches in it, even if to no effect
    caught: dict[Catch, Pieces] = field(default_factory=dict)  # and when the function catches each
    borders: dict[Hashable, Any] = field(default_factory=dict)  # forms of x at whose zero it does
    fences: dict[Hashable, Any] = field(default_factory=dict)  # those above whose zero it raises


TRACING: ContextVar[Tracing] = ContextVar("TRACING")


def once(meaning: Hashable, make: Callable[[], T]) -> T:
    """One object for one exact meaning, so that what two branches share is seen to be the same."""
    tracing = TRACING.get(None)
    if tracing is None:
        return make()
    if meaning not in tracing.made:
        tracing.made[meaning] = make()
    return tracing.made[meaning]
