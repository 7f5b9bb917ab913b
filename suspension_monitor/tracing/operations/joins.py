"""Every branch of a function, followed and joined into one formula."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ...estimation.flow.system import sample
from ...estimation.signals.formulas import ONE, ZERO, Op, Signal, in_order
from ...estimation.signals.recording import record
from ..algebra import pieces
from ..algebra.context import TRACING
from ..algebra.curves import combinations_in
from ..algebra.forms import NO_STATE, Atom, Column, Form, constant, total
from ..algebra.paths import PATH, Fork, Path
from ..refusals import (
    CURVED_SWITCH,
    JUMP_AT_LEVEL,
    JUMP_AT_ZERO,
    MEMORY,
    SWITCHED_LAW,
    TOO_MANY_BRANCHES,
    Nonlinear,
    Untraceable,
)
from . import functions
from .staircases import of_levels

_MOST_PATHS = 2000
# Pieces that miss each other by this share of their terms were meant to join, and their constants rounded.
_ROUNDED_JOIN = Fraction(1, 10**12)
# A border this near to zero guards a division, as abs(v) > 1e-9 does, if the pieces meet at zero.
_WIDEST_GUARD = Fraction(1, 10**6)
_NIL = Fraction(0)


class Value(NamedTuple):
    """What the function returns is within `slack` of the form."""

    form: Form
    slack: Fraction = _NIL

    def doubt(self) -> Signal:
        """Any value within the slack. Each is a signal of its own, so that no two cancel."""
        return Signal(Op.NUMBER, radius=math.nextafter(float(self.slack), math.inf)) if self.slack else ZERO


class Raised(NamedTuple):
    cause: str


Outcome = list[Value] | Raised


def follow(run: Callable[[], Outcome], outer: Path | None = None) -> list[Value]:
    """`run` is called once for each way through its branches."""
    left = _MOST_PATHS

    def after(turns: list[bool]) -> Outcome:
        nonlocal left
        left -= 1
        PATH.set(path := Path(turns, outer))
        outcome = run()
        if len(path.forks) < len(turns):
            raise Untraceable(MEMORY)
        for depth in reversed(range(len(turns), len(path.forks))):
            if left <= 0:
                raise Untraceable(path.forks[depth].place + TOO_MANY_BRANCHES)
            outcome = _joined(path.forks[depth], outcome, after([*path.turns[:depth], False]))
        return outcome

    outcome = after([])
    if isinstance(outcome, Raised):
        raise Untraceable(outcome.cause)
    return outcome


def _joined(fork: Fork, yes: Outcome, no: Outcome) -> Outcome:
    if isinstance(yes, Raised):
        return no if isinstance(no, Raised) else _without(fork, True, yes, no)
    if isinstance(no, Raised):
        return _without(fork, False, no, yes)
    if len(yes) != len(no):
        raise Untraceable(f"{fork.place}its branches return {len(yes)} and {len(no)} values. Return as many")
    return [_either(fork, a, b) for a, b in zip(yes, no, strict=True)]


def _without(fork: Fork, turn: bool, raised: Raised, other: list[Value]) -> list[Value]:
    """Nothing may be proved where the function raises."""
    tracing, gap = TRACING.get(), fork.gap
    if fork.mask:
        tracing.rests_on_span = True
        tracing.gaps.setdefault(pieces.masked(fork.times, fork.mask, turn), raised.cause)
    elif gap and gap.is_straight and all(signal is ONE for _, signal in gap.terms):
        fence = gap if turn else -gap
        tracing.fences[fence.key] = fence
    else:
        raise Untraceable(raised.cause)
    return other


def _either(fork: Fork, yes: Value, no: Value) -> Value:
    a, b, slack = yes.form, no.form, max(yes.slack, no.slack)
    if a.terms == b.terms:
        return Value(a, slack)
    if fork.mask and a.shape and b.shape:
        return Value(functions.where(of_levels(fork.mask), a, b), slack)
    shared = Form({key: c for key, c in a.terms.items() if b.terms.get(key) == c})
    a, b = (Form({key: c for key, c in f.terms.items() if key not in shared.terms}) for f in (a, b))
    if fork.mask:
        return Value(shared + functions.where(of_levels(fork.mask), a, b), slack)
    if fork.gap is None:
        raise Untraceable(fork.place + fork.cause)
    # Branches that were joined with a gap may miss each other by that gap too.
    leeway = _ROUNDED_JOIN * _size(shared) + 2 * (yes.slack + no.slack)
    for across in (_across_border, _across_curve) if fork.gap.has_state else (_across_curve,):
        with suppress(InputError):
            form, miss = across(fork.gap, a, b, leeway)
            if miss is not None:
                return Value(shared + form, slack + miss)
    if not fork.gap.has_state:
        raise Untraceable(fork.place + CURVED_SWITCH)
    raise Nonlinear(fork.place + _jump(fork.gap, a - b))


def _jump(gap: Form, size: Form) -> str:
    """The remedy depends on what switches."""
    if len(combinations_in(gap) | combinations_in(size)) > 1:
        return SWITCHED_LAW
    return JUMP_AT_LEVEL if any(column == NO_STATE for column, _ in gap.terms) else JUMP_AT_ZERO


def _across_border(gap: Form, a: Form, b: Form, leeway: Fraction) -> tuple[Form, Fraction | None]:
    """Write f[d] for f with one term of the gap moved by d wherever it stands, so f[0] = f. With g the gap
    and p = max(g, 0), the sum a[p - g] + b[-p] - b[-g] is a where g > 0, and b + (a[-g] - b[-g]) elsewhere.
    So it is the branch, within that last difference.
    """
    pivot = max((key for key in gap.terms if key[0] != NO_STATE), key=lambda key: _depth(key[0]))

    def moved(form: Form, shift: Form) -> Form:
        return _shifted(form, pivot, shift.scaled(1 / gap.terms[pivot]), {})

    above = functions.ramp(gap)
    at_a, at_b = moved(a, -gap), moved(b, -gap)
    form = moved(a, above - gap) + moved(b, -above) - at_b
    lever = abs(gap.offset / gap.terms[pivot])
    size = sum(abs(f.terms.get(pivot, _NIL)) * lever for f in (a, b))
    allowed: Fraction | float = leeway + _ROUNDED_JOIN * (size + _size(at_a, at_b, a, b))
    if 0 < lever <= _WIDEST_GUARD:
        to_zero = constant(gap.offset) - gap
        if _miss(moved(a, to_zero) - moved(b, to_zero), allowed) is not None:
            allowed = math.inf
    return form, _miss(at_a - at_b, allowed)


def _depth(column: Column) -> int:
    """The latest curve stands inside no other. Without any, the first state will do."""
    return column.serial if isinstance(column, Atom) else -1 - column


def _across_curve(gap: Form, a: Form, b: Form, leeway: Fraction) -> tuple[Form, Fraction | None]:
    """A branch that is a minimum or a maximum: a - b is a multiple of the gap.

    Where the gap is free of x, the multiple may be a combination of states.
    """
    difference, key = a - b, next(key for key in gap.terms if key != (NO_STATE, ONE))
    gain = constant(difference.terms.get(key, _NIL) / gap.terms[key])
    if not gap.has_state:
        scale, signal = gap.factored
        gain += Form(
            {(k, ONE): c / scale for (k, s), c in difference.terms.items() if k != NO_STATE and s is signal}
        )
    allowed = leeway + _ROUNDED_JOIN * _size(a, b, gap * gain)
    return b + functions.ramp(gap) * gain, _miss(difference - gap * gain, allowed)


def _size(*forms: Form) -> Fraction:
    return sum((abs(c) for f in forms for (column, _), c in f.terms.items() if column == NO_STATE), _NIL)


def _miss(difference: Form, allowed: Fraction | float) -> Fraction | None:
    """A bound on the difference, if that is a constant and small enough."""
    if difference.has_state:
        return None
    if difference.value is not None:
        bound = abs(difference.value)
    else:
        signal = difference.signal()
        if any(not node.operands and node.op != Op.NUMBER for node in in_order([signal])):
            return None
        value, doubt = (part.item() for part in sample(record([signal])[0], np.zeros(1)))
        if not math.isfinite(value + doubt):
            return None
        bound = abs(Fraction(value)) + Fraction(doubt)
    return bound if bound <= allowed else None


def _shifted(form: Form, pivot: tuple[Column, Signal], shift: Form, done: dict[Atom, Form]) -> Form:
    """With pivot + shift in place of the pivot."""
    parts = [constant(0)]
    for (column, signal), coefficient in form.terms.items():
        term, factor = Form({(column, signal): coefficient}), Form({(NO_STATE, signal): coefficient})
        if (column, signal) == pivot:
            parts += [term, shift.scaled(coefficient)]
        elif (column, ONE) == pivot:
            parts += [term, shift * factor]
        elif isinstance(column, Atom):
            if column not in done:
                operands = [_shifted(operand, pivot, shift, done) for operand in column.operands]
                done[column] = functions.OF_ATOMS[column.kind](*operands)
            parts.append(done[column] * factor)
        else:
            parts.append(term)
    return total(parts)
