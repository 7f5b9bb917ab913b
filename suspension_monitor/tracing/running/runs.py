"""Calling a function with symbols, as often as it takes to know its branches and its memory."""

from __future__ import annotations

from collections.abc import Callable
from contextvars import copy_context
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from ...estimation.signals.formulas import Signal, lift
from ..algebra import forms
from ..algebra.context import TRACING, Tracing
from ..algebra.forms import NO_STATE, Column, Form
from ..algebra.paths import PATH
from ..arrays.dispatch import call_function, call_ufunc
from ..arrays.indexing import read
from ..operations.complex_forms import Pair, paired
from ..operations.joins import Outcome, Raised, Value, follow
from ..refusals import KNOWN_FORMS, MEMORY, PLAIN_NUMBER, RAISED, Nonlinear, NotANumber, Untraceable, place_of
from ..replica.numeric import Place
from ..replica.symbolic import SymbolicReplica
from ..symbols.dtypes import COMPLEX
from ..symbols.operators import RULES, ArrayRules
from ..symbols.values import Symbol, Symbols, as_form
from ..symbols.wrapping import FILLS_ARRAYS, symbols

RightHandSide = Callable[[Any, Any], Any]
Row = dict[Column, Signal | float]  # what multiplies each state or curve; the forcing is under NO_STATE
_MOST_ROUNDS = 8
_MANY_FORKS = 7


class Traced(NamedTuple):
    forms: list[Form]
    rows: list[Row]
    tracing: Tracing
    has_effects: bool  # whether a call changes anything outside the function


class Call(NamedTuple):
    """How `fun` is called. The trace is over s = `clock` * t. `size` counts a complex state as two."""

    fun: RightHandSide
    size: int
    clock: int = 1
    is_complex: bool = False

    def in_reals(self, s: Any, x: Floats) -> np.ndarray:
        found = np.asarray(self.fun(self.clock * s, x.copy().view(COMPLEX if self.is_complex else x.dtype)))
        found = found.astype(COMPLEX).ravel().view(np.float64) if self.is_complex else found
        return found if self.clock > 0 else -1.0 * found


class _NeedsRoom(Exception):
    """The function may have tried to store a symbol in an array of floats."""


class _Multiplies(Exception):
    """The function tests so many states that its helpers must join their own branches."""


class _Remembers(Exception):
    """The function wrote to a place whose old value this run could still read."""


def traced(call: Call, span: tuple[float, float], is_signal: bool) -> Traced:
    remembered: set[Place] = set()
    fills_arrays = joins_early = False
    for _ in range(_MOST_ROUNDS):
        tracing = Tracing((Fraction(span[0]), Fraction(span[1])), is_signal)
        try:
            with np.errstate(all="ignore"):
                values = copy_context().run(_followed, call, tracing, remembered, fills_arrays, joins_early)
        except _NeedsRoom:
            fills_arrays = True
        except _Multiplies:
            joins_early = True
        except _Remembers:
            continue
        except RecursionError:
            raise Untraceable("it nests its calls or its objects too deeply. Flatten them") from None
        else:
            tracing.made.clear()
            return Traced([value.form for value in values], [*map(_row, values)], tracing, bool(remembered))
    raise Untraceable(MEMORY)


def _row(value: Value) -> Row:
    row = value.form.entries()
    if value.slack:
        row[NO_STATE] = lift(row.get(NO_STATE, 0.0)) + value.doubt()
    return row


def _followed(
    call: Call, tracing: Tracing, remembered: set[Place], fills_arrays: bool, joins_early: bool
) -> list[Value]:
    TRACING.set(tracing)
    RULES.set(ArrayRules(call_ufunc, call_function, read))
    FILLS_ARRAYS.set(fills_arrays)
    replica = SymbolicReplica(frozenset(remembered), joins_early)

    def run() -> Outcome:
        nonlocal replica
        raised: list[InputError] = []
        RAISED.set(raised)
        failure: BaseException | None = None
        try:
            values = _values(call, replica.of(call.fun))
        except (Exception, NotANumber) as error:
            failure = error
        if not remembered >= (written := replica.writes()):
            remembered.update(written)
            raise _Remembers
        if written:
            replica = SymbolicReplica(frozenset(remembered), joins_early)
        if not joins_early and sum(fork.gap is not None for fork in PATH.get().forks) > _MANY_FORKS:
            raise _Multiplies
        failure = raised[0] if raised else failure
        if failure is None:
            return values
        if not fills_arrays and getattr(failure, "problem", PLAIN_NUMBER) == PLAIN_NUMBER:
            raise _NeedsRoom
        if isinstance(failure, Untraceable | Nonlinear):
            raise _explained(failure) from None
        return Raised(_explained(failure).problem)

    return follow(run)


def _values(call: Call, fun: RightHandSide) -> list[Value]:
    states = [forms.state(k) for k in range(call.size)]
    if call.is_complex:
        pairs = [Symbol(Pair(*states[k : k + 2]), COMPLEX) for k in range(0, call.size, 2)]  # type: ignore[arg-type]
    x = np.array(pairs, object).view(Symbols) if call.is_complex else symbols(states)
    returned = fun(Symbol(forms.time().scaled(Fraction(call.clock))), x)
    if returned is None:
        raise Untraceable("it returns nothing. Add a return")
    found: list[Any] = [as_form(item) for item in np.asarray(returned, object).flat]
    if call.is_complex:
        found = [part for pair in map(paired, found) for part in (pair.real, pair.imag)]
    elif any(isinstance(form, Pair) for form in found):
        raise Untraceable("its value is complex. Take its real part, or start from a complex state")
    return [Value(form if call.clock > 0 else -form) for form in found]


def _explained(error: BaseException) -> InputError:
    """The refusal, with the line of the user's code that led to it."""
    place = place_of(error)
    if isinstance(error, Untraceable | Nonlinear):
        return type(error)(place + error.problem)
    if isinstance(error, NotANumber) or "past its end" in str(error):
        return Untraceable(f"{place}{error}. Extend it, or shorten the span")
    is_store = "read-only" in str(error) or ("Cannot cast" in str(error) and "output" in str(error))
    remedy = PLAIN_NUMBER.capitalize() if is_store else KNOWN_FORMS
    return Untraceable(f"{place}it raises {type(error).__name__} ({str(error)[:160]}). {remedy}")
