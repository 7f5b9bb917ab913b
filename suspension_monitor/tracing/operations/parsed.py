"""A parsed formula of the states as an exact form, in which what is straight is seen to be so."""

from __future__ import annotations

from collections.abc import Sequence
from contextvars import copy_context
from dataclasses import replace
from fractions import Fraction

from ...estimation.signals.formulas import ONE, Op, Signal, Table, Variable, in_order
from ..algebra.context import TRACING, Tracing
from ..algebra.curves import formula_of
from ..algebra.forms import Atom, Form, constant, of_signal, total
from . import functions

_EXACT = (Op.ADD, Op.SUBTRACT, Op.MULTIPLY)


def forms_of(formulas: Sequence[Signal]) -> list[Form]:
    forms = copy_context().run(_forms_of, formulas)
    return [forms[formula] for formula in formulas]


def straightened(formula: Signal) -> Signal:
    """With each sum of states as one variable. A state feedback then has one, however many it reads."""
    forms = copy_context().run(_forms_of, [formula])
    written: dict[Signal, Signal] = {}
    for node, form in forms.items():
        if not any(isinstance(column, Atom) for column, _ in form.terms):
            written[node] = formula_of(form, {})
        else:
            written[node] = replace(node, operands=tuple(written[operand] for operand in node.operands))
    return written[formula]


def _forms_of(formulas: Sequence[Signal]) -> dict[Signal, Form]:
    TRACING.set(Tracing())
    forms: dict[Signal, Form] = {}
    for node in in_order(formulas):
        forms[node] = _form(node, [forms[operand] for operand in node.operands])
    return forms


def _form(node: Signal, operands: list[Form]) -> Form:
    if isinstance(node, Variable):
        return Form({(state, ONE): gain for state, gain in node.gains})
    is_rational = node.op in _EXACT or (node.op == Op.POWER and node.number == -1 and operands[0].value)
    is_constant = is_rational and all(operand.value is not None for operand in operands)
    if not is_constant and not any(operand.has_state for operand in operands):
        return of_signal(node)
    match node.op:
        case Op.ADD:
            return operands[0] + operands[1]
        case Op.SUBTRACT:
            return operands[0] - operands[1]
        case Op.MULTIPLY:
            return operands[0] * operands[1]
        case Op.POWER:
            return functions.power(operands[0], constant(node.number))
        case Op.PIECES:
            assert node.table is not None
            return _of_table(node.table, operands[0])
    return functions.UFUNCS[node.op.name.lower()](operands[0])


def _of_table(table: Table, operand: Form) -> Form:
    """The line of its first piece, and a ramp for each knot."""
    knots, values = ([Fraction(number) for number in column] for column in (table.t, table.value))
    slopes = [(values[k + 1] - values[k]) / (knots[k + 1] - knots[k]) for k in range(len(knots) - 1)]
    parts = [constant(values[0]), (operand - constant(knots[0])).scaled(slopes[0])]
    for k in range(1, len(slopes)):
        parts.append(functions.ramp(operand - constant(knots[k])).scaled(slopes[k] - slopes[k - 1]))
    return total(parts)
