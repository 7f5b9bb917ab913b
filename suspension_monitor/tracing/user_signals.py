"""Signals as users give them: a number, an expression, a table or a function of t."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import InputError, suggest
from ..estimation.signals.coverage import covers
from ..estimation.signals.expressions import parse
from ..estimation.signals.formulas import Signal, Table, lift
from ..estimation.signals.poles import require_finite
from ..estimation.signals.recording import record
from .traced_signal import TracedSignal

_TABLE_KEYS = ("t", "value", "interpolation")


def as_signal(given: Any, span: tuple[float, float] = (0.0, 0.0)) -> Signal:
    if isinstance(given, Signal | Table):
        return lift(given)
    if isinstance(given, str):
        return parse(given)
    if isinstance(given, Mapping):
        return lift(_table(given))
    if isinstance(given, int | float | np.integer | np.floating) and not isinstance(given, bool):
        if not -sys.float_info.max <= given <= sys.float_info.max:
            raise InputError(f"expected a finite number, got {str(given)[:20]}.")
        return lift(float(given))
    if callable(given):
        from .trace import trace_signal  # the tracer stays off the start-up path

        return trace_signal(given, span)
    raise InputError(
        f'expected a number, an expression such as "sin(2*t)" or a table {{ t = [...], value = [...] }}, '
        f"got {repr(given)[:60]}."
    )


def _table(given: Mapping[str, Any]) -> Table:
    for key in given:
        if key == "file":
            raise InputError("from Python, read a file with load_signal(path, ...).", key)
        if key not in _TABLE_KEYS:
            raise InputError(f"unknown key. {suggest(key, [*_TABLE_KEYS, 'file', 'kind'])}", key)
    for key in _TABLE_KEYS[:2]:
        if key not in given:
            raise InputError("is missing. A table needs t and value.", key)
    return Table(**given)


def require_defined(signal: Signal, start: float, end: float) -> None:
    """Refuse a signal with a table that stops short of the span, with a pole inside it, or that is not
    there the function that it was traced from.
    """
    if signal.literal is None:
        _require_values(signal, start, end)
    if isinstance(signal, TracedSignal):
        signal.check(start, end)


def _require_values(signal: Signal, start: float, end: float) -> None:
    tape, tables = record([signal])
    for table in tables:
        if not covers(table.t[0], table.t[-1], start, end):
            raise InputError(
                f"the table covers t = {table.t[0]:.9g} to {table.t[-1]:.9g} s, but the time span is "
                f"{start:.9g} to {end:.9g} s. Extend the table, or shorten t_span."
            )
    require_finite(tape, tape.edges(start, end))
