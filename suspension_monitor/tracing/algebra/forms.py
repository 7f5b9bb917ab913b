"""Values of the form a(t) . x + q(t), and curves of such, with their constants kept as exact fractions.

Nothing rounds while a function is traced. A constant is rounded once, as it enters a signal, and its
radius carries that error.
"""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable
from fractions import Fraction
from functools import cached_property, reduce

from ...estimation.arithmetic.rounding import HUGE, TINY
from ...estimation.signals.formulas import ONE, TIME, ZERO, Signal, enclosed
from ..refusals import untraceable
from ..user_code.places import current_place
from . import pieces, steps
from .context import once
from .pieces import Pieces

NO_STATE = -1
_UNITY = Fraction(1)
_SERIALS = itertools.count()


class Atom:
    """A function of forms that is not linear in x. In a form it stands where a state would."""

    def __init__(self, kind: str, operands: tuple[Form, ...]) -> None:
        self.kind, self.operands, self.place, self.serial = kind, operands, current_place(), next(_SERIALS)


Column = int | Atom


class Form:
    """The sum of coefficient * signal(t) * x[column] over `terms`, none of whose coefficients is zero.

    `shape` is the same value once more, where it is free of x and piecewise straight in t.
    `in_doubles` is that shape with the levels that Python would compute, if any of them differs.
    """

    in_doubles: Pieces | None = None

    def __init__(self, terms: dict[tuple[Column, Signal], Fraction], shape: Pieces | None = None) -> None:
        self.terms, self.shape = terms, shape
        if len(terms) < 2 and self.value is not None:
            self.shape = pieces.straight(self.value)

    @cached_property
    def key(self) -> Hashable:
        return frozenset(self.terms.items())

    @property
    def offset(self) -> Fraction:
        return self.terms.get((NO_STATE, ONE), Fraction(0))

    @cached_property
    def is_straight(self) -> bool:
        """Whether it is a constant combination of states, plus any function of t."""
        factors = [(column, signal) for column, signal in self.terms if column != NO_STATE]
        return bool(factors) and all(isinstance(column, int) and signal is ONE for column, signal in factors)

    @cached_property
    def normalised(self) -> tuple[Fraction, Form]:
        """A number, and a form that is the same for all multiples of this one."""
        if not self.terms:
            return Fraction(0), self
        lead = self.terms[min(self.terms, key=_rank)]
        return lead, Form({key: c / lead for key, c in self.terms.items()})

    @cached_property
    def has_state(self) -> bool:
        return any(column != NO_STATE for column, _ in self.terms)

    @cached_property
    def value(self) -> Fraction | None:
        """The value, if it is constant."""
        if len(self.terms) > 1:
            return None
        return self.terms.get((NO_STATE, ONE)) if self.terms else Fraction(0)

    @cached_property
    def factored(self) -> tuple[Fraction, Signal]:
        """A form free of x as a number times a signal. (t - 5)/3 keeps its t - 5, which rounds least."""
        assert not self.has_state
        lead = next((c for (_, signal), c in self.terms.items() if signal is not ONE), None)
        if lead is None:
            return self.terms.get((NO_STATE, ONE), Fraction(0)), ONE
        shares = {signal: c / lead for (_, signal), c in self.terms.items()}
        summed = once(
            ("sum", frozenset(shares.items())),
            lambda: sum((rounded(share) * signal for signal, share in shares.items()), ZERO),
        )
        return lead, summed

    @cached_property
    def _as_factor(self) -> tuple[Fraction, Signal]:
        """`factored`, but exactly zero where terms cancel, so that 1 - (t > 2) switches a factor off."""
        scale, signal = self.factored
        if len(self.terms) > 1 and self.shape is not None:
            signal = _times(signal, steps.signal_of(pieces.support(self.shape)))
        return scale, signal

    def computed_as(self, in_doubles: Pieces | None) -> Form:
        if in_doubles is None or (self.shape and in_doubles[:2] == self.shape[:2]):
            return self
        form = Form(self.terms, self.shape)
        form.in_doubles = in_doubles
        return form

    def signal(self) -> Signal:
        return rounded(self.factored[0]) * self.factored[1]

    def entries(self) -> dict[Column, Signal | float]:
        """What multiplies each state. A constant is the nearest double: within COEFFICIENT_ERROR."""
        columns: dict[Column, dict[tuple[Column, Signal], Fraction]] = {}
        for (column, signal), coefficient in self.terms.items():
            columns.setdefault(column, {})[NO_STATE, signal] = coefficient
        return {column: Form(terms)._entry() for column, terms in columns.items()}

    def _entry(self) -> Signal | float:
        if self.value is not None and abs(nearest := rounded(self.value).number) > TINY:
            return nearest
        return self.signal()

    def __add__(self, other: Form) -> Form:
        return total([self, other]) if isinstance(other, Form) else NotImplemented

    def __neg__(self) -> Form:
        return self.scaled(-_UNITY)

    def __sub__(self, other: Form) -> Form:
        return self + -other

    def __mul__(self, other: Form) -> Form:
        if not isinstance(other, Form):
            return NotImplemented
        if self.value is not None:
            return other.scaled(self.value)
        if other.value is not None:
            return self.scaled(other.value)
        if self.has_state and other.has_state:
            (a, left), (b, right) = self.normalised, other.normalised
            return of_atom("product", left, right).scaled(a * b)
        if not (self.has_state or other.has_state):
            (a, first), (b, second) = self._as_factor, other._as_factor
            return of_signal(_times(first, second), pieces.multiply(self.shape, other.shape), a * b)
        linear, (scale, factor) = (self, other._as_factor) if self.has_state else (other, self._as_factor)
        if factor.literal == 0:
            return constant(0)
        return total(
            Form({(column, _times(signal, factor)): c * scale})
            for (column, signal), c in linear.terms.items()
        )

    def scaled(self, factor: Fraction) -> Form:
        if not factor:
            return constant(0)
        terms = {key: coefficient * factor for key, coefficient in self.terms.items()}
        return Form(terms, self.shape and pieces.multiply(self.shape, pieces.straight(factor)))


def _rank(key: tuple[Column, Signal]) -> tuple[int, int, bool, int]:
    column, signal = key
    group, number = (1, column.serial) if isinstance(column, Atom) else (2 * (column == NO_STATE), column)
    return group, number, signal is not ONE, id(signal)


def _times(a: Signal, b: Signal) -> Signal:
    return once(("times", frozenset((a, b))), lambda: a * b)


def total(forms: Iterable[Form]) -> Form:
    first, *rest = forms
    terms = dict(first.terms)
    for form in rest:
        for key, coefficient in form.terms.items():
            terms[key] = terms[key] + coefficient if key in terms else coefficient
            if not terms[key]:
                del terms[key]
    return Form(terms, reduce(pieces.add, (form.shape for form in rest), first.shape))


def constant(value: Fraction | float) -> Form:
    exact = Fraction(value)
    return Form({(NO_STATE, ONE): exact} if exact else {}, pieces.straight(exact))


def of_signal(signal: Signal, shape: Pieces | None = None, scale: Fraction = _UNITY) -> Form:
    if signal.literal is not None:
        return constant(Fraction(signal.literal) * scale)
    return Form({(NO_STATE, signal): scale}, shape)


def of_atom(kind: str, *operands: Form) -> Form:
    keys = [operand.key for operand in operands]
    meaning = kind, frozenset(keys) if kind == "product" else tuple(keys)
    return Form({(once(meaning, lambda: Atom(kind, operands)), ONE): _UNITY})


def time() -> Form:
    return of_signal(TIME, pieces.straight(Fraction(0), _UNITY))


def state(column: int) -> Form:
    return Form({(column, ONE): _UNITY})


def rounded(value: Fraction) -> Signal:
    if not abs(value) < HUGE:
        raise untraceable("a constant in it is too large for double precision. Rescale it")
    return enclosed(value)
