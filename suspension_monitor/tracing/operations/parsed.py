"""A parsed formula of the states as an exact form, in which what is straight is seen to be so."""

from __future__ import annotations

from collections.abc import Sequence
from contextvars import copy_context

from ...estimation.signals.formulas import ONE, Op, Signal, Variable, in_order
from ..algebra.context import TRACING, Tracing
from ..algebra.forms import Form, constant, of_signal
from . import functions

_EXACT = (Op.ADD, Op.SUBTRACT, Op.MULTIPLY)


def forms_of(formulas: Sequence[Signal]) -> list[Form]:
    return copy_context().run(_forms_of, formulas)


def _forms_of(formulas: Sequence[Signal]) -> list[Form]:
    TRACING.set(Tracing())
    forms: dict[Signal, Form] = {}
    for node in in_order(formulas):
        forms[node] = _form(node, [forms[operand] for operand in node.operands])
    return [forms[formula] for formula in formulas]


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
        case Op.PIECES:  # the parser makes two: the ramp, and the absolute value
            assert node.table is not None
            return (functions.absolute if node.table.value[0] else functions.ramp)(operands[0])
    return functions.UFUNCS[node.op.name.lower()](operands[0])
