"""Tracing a function of t, or a right-hand side fun(t, x), and checking the formula against it."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from contextvars import copy_context
from pathlib import Path
from typing import Any

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from ..signals import Signal, lift
from ..system import sample
from ..tape import record
from . import forms
from .forms import NO_STATE, Form
from .pieces import ENCLOSE_SWITCHES
from .refusals import KNOWN_FORMS, PLAIN_NUMBER, RAISED, Nonlinear, Untraceable
from .symbols import Symbol, as_form, symbols

RightHandSide = Callable[[Any, Any], Any]
Row = dict[int, Signal | float]  # what multiplies each state; the forcing is under NO_STATE

# Uneven shares of a span, so that no period of the function can hide from them all.
SHARES = np.arange(1, 12) * 0.6180339887498949 % 1
_MOST_PIECES_CHECKED = 30
# The function's own rounding is not known, so it may be off by this share of its terms.
_AGREEMENT = 1e-7


def trace_signal(function: Callable[[Any], Any]) -> Signal:
    """The formula of a function of t. Like step(), it switches at the double nearest to each instant."""

    def fun(t: Any, x: Any) -> Any:
        return function(t)

    try:
        rows = _rows(fun, 0, enclose_switches=False)
        if len(rows) != 1:
            raise InputError(f"the function returns {len(rows)} values. A signal is one number at each t.")
        _cross_check(fun, rows, np.empty(0), None)
    except Untraceable as error:
        raise Untraceable(
            f"the function cannot be traced: {error.problem}. "
            "For an estimate without proof, wrap it in sampled(function, t_span)."
        ) from None
    return lift(rows[0].get(NO_STATE, 0.0))


def trace_system(fun: RightHandSide, sizes: Floats, span: tuple[float, float]) -> list[Row]:
    """The rows of A(t) and q(t). `sizes` says how large each state gets; it guides the cross-check only.

    Raises `Untraceable` or `Nonlinear` with the bare cause.
    """
    rows = _rows(fun, len(sizes), enclose_switches=True)
    if len(rows) != len(sizes):
        raise InputError(
            f"returns {len(rows)} values, but the solution has {len(sizes)} states. Pass the function "
            "that was solved.",
            "fun",
        )
    _cross_check(fun, rows, sizes, span)
    return rows


def _rows(fun: RightHandSide, size: int, enclose_switches: bool) -> list[Row]:
    raised: list[InputError] = []

    def call() -> list[Form]:
        RAISED.set(raised)
        ENCLOSE_SWITCHES.set(enclose_switches)
        returned = fun(Symbol(forms.time()), symbols([forms.state(k) for k in range(size)]))
        if returned is None:
            raise Untraceable("it returns nothing. Add a return")
        return [as_form(item) for item in np.asarray(returned, object).flat]

    try:
        with np.errstate(all="ignore"):
            found = copy_context().run(call)
    except Exception as error:
        raise _explained(raised[0] if raised else error) from None
    if raised:
        raise _explained(raised[0])
    return [form.entries() for form in found]


def _explained(error: Exception) -> InputError:
    """The refusal, with the line of the user's code that led to it."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not {"numpy", "scipy"} & set(Path(frame.filename).parts)
        and Path(frame.filename).parent.name not in ("tracing", "estimation", "monitor")
    ]
    place = f"at `{frames[-1].line[:80]}`, " if frames and frames[-1].line else ""
    if isinstance(error, Untraceable | Nonlinear):
        return type(error)(place + error.problem)
    remedy = PLAIN_NUMBER if "Cannot cast" in str(error) and "output" in str(error) else KNOWN_FORMS
    return Untraceable(f"{place}it raises {type(error).__name__} ({str(error)[:160]}). {remedy}")


def _cross_check(
    fun: RightHandSide, rows: list[Row], sizes: Floats, span: tuple[float, float] | None
) -> None:
    """Refuse a function whose numbers are not its formula's: one with a memory, noise or a test of types."""
    varying = [entry for row in rows for entry in row.values() if isinstance(entry, Signal)]
    tape, _ = record([lift(0.0), *varying])
    times = _check_times(tape.breakpoints(), span)
    values, doubts = sample(tape, times)
    x = np.random.default_rng(0).uniform(-1, 1, (len(times), len(sizes))) * sizes
    factors, places = np.column_stack([x, np.ones(len(times))]), iter(range(1, len(varying) + 1))
    traced, allowed = np.zeros((2, len(times), len(rows)))
    with np.errstate(all="ignore"):
        for k, row in enumerate(rows):
            for column, entry in row.items():
                place = next(places) if isinstance(entry, Signal) else 0
                term = (values[:, place] if isinstance(entry, Signal) else entry) * factors[:, column]
                traced[:, k] += term
                allowed[:, k] += _AGREEMENT * np.abs(term) + 100 * doubts[:, place] * abs(factors[:, column])
        # Near a zero of the formula, the function may be left with the rounding of its larger values.
        allowed += 1e-5 * np.where(allowed < np.inf, allowed, 0).max(0)
        for t, state, expected, slack in zip(times, x, traced, allowed, strict=True):
            try:
                found = np.asarray(fun(t, state), np.float64).reshape(len(rows))
            except Exception:
                continue  # t may lie outside the function's domain
            for k in np.flatnonzero(np.abs(found - expected) > slack)[:1]:
                raise Untraceable(
                    f"at t = {t:.6g} it returns {found[k]:.9g}, but its formula gives {expected[k]:.9g}. "
                    "Make it depend on its arguments alone, with no memory, random numbers or tests of type"
                )


def _check_times(breakpoints: Floats, span: tuple[float, float] | None) -> Floats:
    """Times over the span, and inside the pieces between breakpoints. Never at a switch."""
    start, end = span or (0.0, 10.0)
    edges = breakpoints[np.abs(breakpoints) < 1e14]
    if span:
        edges = np.concatenate([[start], edges[(edges > start) & (edges < end)], [end]])
    widths = np.diff(edges)
    inside = (edges[:-1] + SHARES[0] * widths)[widths > 1e-9 * np.abs(edges[1:])]
    return np.concatenate(
        [start + SHARES * (end - start), inside[:: len(inside) // _MOST_PIECES_CHECKED + 1]]
    )
