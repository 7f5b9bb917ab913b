"""Calling a function with symbols, as often as it takes to know its branches and its memory."""

from __future__ import annotations

from collections.abc import Callable
from contextvars import copy_context
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.signals.formulas import Signal, lift
from ..algebra import forms, pieces
from ..algebra.context import TRACING, Tracing
from ..algebra.forms import NO_STATE, Column, Form
from ..algebra.paths import PATH
from ..arrays.dispatch import call_function, call_ufunc
from ..arrays.indexing import read
from ..operations.complex_forms import Pair, paired
from ..operations.joins import Outcome, Raised, Value, follow
from ..refusals import MEMORY, OBJECTIONS, Nonlinear, NotANumber, Objections, Untraceable
from ..replica.numeric import Place
from ..replica.symbolic import SymbolicReplica
from ..symbols.dtypes import COMPLEX
from ..symbols.operators import RULES, ArrayRules
from ..symbols.values import Symbol, Symbols, as_form
from ..symbols.wrapping import FILLS_ARRAYS, symbols
from ..user_code.watch import Catch, Watch
from .failures import doubtful_catches, explained, first_objection, may_need_room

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
        OBJECTIONS.set(objections := Objections())
        failure: BaseException | None = None
        watch = Watch(_note_exception, replica.inspect_call)
        try:
            values = _values(call, replica.of(call.fun), watch)
        except (Exception, NotANumber) as error:
            failure = error
        if not remembered >= (written := replica.writes()):
            remembered.update(written)
            raise _Remembers
        if written:
            replica = SymbolicReplica(frozenset(remembered), joins_early)
        if not joins_early and sum(fork.gap is not None for fork in PATH.get().forks) > _MANY_FORKS:
            raise _Multiplies
        failure = first_objection(objections, watch, failure)
        caught = [] if failure else doubtful_catches(objections)
        if not fills_arrays and (caught or may_need_room(failure)):
            raise _NeedsRoom
        if failure is None:
            _note_catches(tracing, caught)
            return values
        if isinstance(failure, Untraceable | Nonlinear):
            raise explained(failure) from None
        return Raised(explained(failure).problem)

    return follow(run)


def _note_exception(error: BaseException, catch: Catch) -> None:
    OBJECTIONS.get().exceptions.append((error, catch))


def _note_catches(tracing: Tracing, caught: list[Catch]) -> None:
    now = PATH.get().times
    for catch in caught:
        tracing.caught[catch] = pieces.support(pieces.summed(tracing.caught.get(catch, now), now))


def _values(call: Call, fun: RightHandSide, watch: Watch) -> list[Value]:
    states = [forms.state(k) for k in range(call.size)]
    if call.is_complex:
        pairs = [Symbol(Pair(*states[k : k + 2]), COMPLEX) for k in range(0, call.size, 2)]  # type: ignore[arg-type]
    x = np.array(pairs, object).view(Symbols) if call.is_complex else symbols(states)
    with watch:
        returned = fun(Symbol(forms.time().scaled(Fraction(call.clock))), x)
    if returned is None:
        raise Untraceable("it returns nothing. Add a return")
    found: list[Any] = [as_form(item) for item in np.asarray(returned, object).flat]
    if call.is_complex:
        found = [part for pair in map(paired, found) for part in (pair.real, pair.imag)]
    elif any(isinstance(form, Pair) for form in found):
        raise Untraceable("its value is complex. Take its real part, or start from a complex state")
    return [Value(form if call.clock > 0 else -form) for form in found]
