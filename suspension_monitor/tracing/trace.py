"""Tracing a function of t, or a right-hand side fun(t, x), and checking the formula against it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from .._errors import InputError
from ..estimation.signals.formulas import Signal, lift
from .algebra.curves import TracedCurve, curves_of, with_room_at_start
from .algebra.forms import NO_STATE
from .checking.spot_check import SHARES, SpotCheck, Visited
from .refusals import Untraceable
from .running.runs import Call, RightHandSide, traced
from .traced_signal import TracedSignal

__all__ = ["SHARES", "Call", "RightHandSide", "TracedSystem", "Visited", "trace_signal", "trace_system"]


class TracedSystem(NamedTuple):
    rows: list[list[Signal | float]]  # those of A(t), each followed by q(t)
    curves: list[TracedCurve]


def trace_signal(function: Callable[[Any], Any], span: tuple[float, float] = (0.0, 0.0)) -> TracedSignal:
    """The formula of a function of t. Like step(), it switches at the double nearest to each instant.

    A pattern without end is followed some way past `span`. Whoever uses the signal on a span calls `check`.
    """
    call = Call(partial(_without_state, function), 0)
    with _as_signal_refusal():
        found = traced(call, span, is_signal=True)
    if len(found.rows) != 1:
        raise InputError(f"the function returns {len(found.rows)} values. A signal is one number at each t.")
    check = partial(_check_signal, SpotCheck(call, found, np.empty(0)))
    return _checked(found.rows[0].get(NO_STATE, 0.0), check)


def _checked(entry: Signal | float, check: Callable[[float, float], None]) -> TracedSignal:
    root = lift(entry)
    return TracedSignal(root.op, root.operands, root.number, root.radius, root.table, check=check)


def _without_state(function: Callable[[Any], Any], t: Any, x: Any) -> Any:
    return function(t)


def _check_signal(spot_check: SpotCheck, start: float, end: float) -> None:
    with _as_signal_refusal():
        spot_check.cover(start, end)


@contextmanager
def _as_signal_refusal() -> Iterator[None]:
    try:
        yield
    except Untraceable as error:
        raise Untraceable(
            f"the function cannot be traced: {error.problem}. "
            "For an estimate without proof, wrap it in sampled(function, t_span)."
        ) from None


def trace_system(
    call: Call, sizes: Floats, span: tuple[float, float], visited: Visited | None = None
) -> TracedSystem:
    """`sizes` says how large each state gets. It and `visited` guide the spot check, and give a table room
    at the start.

    Raises `Untraceable` or `Nonlinear` with the bare cause.
    """
    found = traced(call, span, is_signal=False)
    if len(found.rows) != call.size:
        values, states = (count // (1 + call.is_complex) for count in (len(found.rows), call.size))
        raise InputError(
            f"returns {values} values, but the solution has {states} states. Pass the function that was "
            "solved.",
            "fun",
        )
    curves = curves_of(found.forms, found.tracing.fences.values())
    if visited is not None:
        curves = [with_room_at_start(curve, visited.x[0], sizes) for curve in curves]
    SpotCheck(call, found, sizes, visited).cover(*span)
    rows = [[row.get(column, 0.0) for column in (*range(call.size), NO_STATE)] for row in found.rows]
    if found.tracing.rests_on_span:
        rows[0][-1] = _checked(rows[0][-1], partial(_require_within, span))
    return TracedSystem(rows, curves)


def _require_within(span: tuple[float, float], start: float, end: float) -> None:
    if start < span[0] or end > span[1]:
        raise Untraceable(
            f"the function was followed from t = {span[0]:.9g} to {span[1]:.9g} s only. Audit a solve over "
            "the span that you need."
        )
