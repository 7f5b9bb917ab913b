"""A helper's branches, joined as it returns. Else those of four corners would multiply."""

from __future__ import annotations

from collections.abc import Callable
from contextvars import copy_context
from functools import wraps
from typing import Any

from ..algebra.forms import of_signal
from ..algebra.paths import PATH
from ..operations.joins import Value, follow
from ..refusals import OBJECTIONS, NotANumber, Objections
from ..symbols.dtypes import FLOAT
from ..symbols.values import Symbol, as_form


def joining(function: Callable[..., Any], cannot_change: Callable[[Any], bool]) -> Callable[..., Any]:
    """Where that fails, as for a sign that only its caller makes continuous, the call is an ordinary one."""

    @wraps(function)
    def call(*given: Any, **named: Any) -> Any:
        arguments = [*given, *named.values()]
        if any(isinstance(item, Symbol) for item in arguments) and all(map(cannot_change, arguments)):
            try:
                return copy_context().run(_joined, lambda: function(*given, **named))
            except (Exception, NotANumber):
                pass
        return function(*given, **named)

    return call


def _joined(call: Callable[[], Any]) -> Any:
    """For a helper that returns a float, or a tuple of them."""
    outer = OBJECTIONS.get()
    OBJECTIONS.set(objections := Objections())
    results = []

    def run() -> list[Value]:
        results.append(call())
        if objections.refusals or objections.texts or not all(map(_is_real, _entries(results[-1]))):
            raise TypeError
        return [Value(as_form(entry)) for entry in _entries(results[-1])]

    values = follow(run, PATH.get())
    outer.exceptions += objections.exceptions
    if len(results) == 1:
        return results[0]
    if len({type(result) is tuple for result in results}) > 1:
        raise TypeError
    joined = tuple(Symbol(value.form + of_signal(value.doubt())) for value in values)
    return joined if type(results[0]) is tuple else joined[0]


def _entries(result: Any) -> tuple[Any, ...]:
    return result if type(result) is tuple else (result,)


def _is_real(entry: Any) -> bool:
    """A join would lose the doubles of a staircase."""
    if isinstance(entry, Symbol):
        return entry.kind == FLOAT and not entry.form.in_doubles
    return isinstance(entry, float) or type(entry) is int
