"""The slope of a signal between its breakpoints, and of a curve along its argument."""

from __future__ import annotations

from collections.abc import Callable

from .formulas import ARGUMENT, ONE, ZERO, Op, Signal, cos, in_order, sin


def derivative(signal: Signal) -> Signal:
    """d/dt on each smooth piece. Jumps leave no trace in it: the caller must rule them out."""
    return _by_chain_rule(signal, _rate_of_leaf)


def curve_slope(formula: Signal, argument: Signal = ARGUMENT) -> Signal:
    """The slope along one argument, at a fixed time."""
    return _by_chain_rule(formula, lambda leaf: ONE if leaf is argument else ZERO)


def _rate_of_leaf(leaf: Signal) -> Signal:
    if leaf.op == Op.LINEAR:
        return Signal(Op.SLOPE, table=leaf.table)
    return ONE if leaf.op == Op.TIME else ZERO


def _by_chain_rule(signal: Signal, of_leaf: Callable[[Signal], Signal]) -> Signal:
    slopes: dict[Signal, Signal] = {}
    for node in in_order([signal]):
        if not node.operands:
            slopes[node] = of_leaf(node)
        elif exponent := _logistic_exponent(node):
            # The chain rule would multiply an exp that overflows by a square that underflows.
            slopes[node] = node * (node - 1) * slopes[exponent]
        else:
            slopes[node] = _slope(node, [slopes[operand] for operand in node.operands])
    return slopes[signal]


def _logistic_exponent(node: Signal) -> Signal | None:
    """u, if the node is 1/(1 + exp(u))."""
    if node.op == Op.POWER and node.number == -1 and (base := node.operands[0]).op == Op.ADD:
        for offset, growth in (base.operands, base.operands[::-1]):
            if growth.op == Op.EXP and offset.literal == 1:
                return growth.operands[0]
    return None


def _slope(node: Signal, inner: list[Signal]) -> Signal:
    argument = node.operands[0]
    match node.op:
        case Op.ADD:
            return inner[0] + inner[1]
        case Op.SUBTRACT:
            return inner[0] - inner[1]
        case Op.MULTIPLY:
            return inner[0] * node.operands[1] + argument * inner[1]
        case Op.POWER:
            # exponent - 1 must not round. Outside this range it may: then divide instead.
            exact = 1 <= node.number <= 2**53
            outer = node.number * (argument ** (node.number - 1) if exact else node / argument)
        case Op.EXP:
            outer = node
        case Op.LOG:
            outer = 1 / argument
        case Op.SIN:
            outer = cos(argument)
        case Op.COS:
            outer = -sin(argument)
        case Op.ARCTAN:
            outer = 1 / (1 + argument * argument)
        case Op.PIECES:
            outer = Signal(Op.PIECE_SLOPE, node.operands, table=node.table)
        case Op.PIECE_SLOPE:
            outer = ZERO
        case _:
            outer = 1 - node * node
    return outer * inner[0]
