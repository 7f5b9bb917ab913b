"""Signals: functions of time, kept as formulas so that they can be enclosed and their jumps are known."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._errors import InputError, suggest

MAX_TIME = 1e15
MAX_TABLE_ROWS = 20_000_000
_MAX_PRODUCT_POWER = 1024


class Op(IntEnum):
    SUPPLIED = -2  # a Taylor model that the caller writes, such as a curve's argument
    NUMBER = 0
    TIME = 1
    STEP = 2
    HOLD = 3
    LINEAR = 4
    SLOPE = 5
    ADD = 6
    SUBTRACT = 7
    MULTIPLY = 8
    POWER = 9
    EXP = 10
    LOG = 11
    SIN = 12
    COS = 13
    TANH = 14
    ARCTAN = 15
    PIECES = 16
    PIECE_SLOPE = 17


class Table:
    """A signal that is given by its values at some times.

    Args:
        t: Increasing times in s. They must cover the scenario's span.
        value: One for each time, in the SI unit of the input that it is given to.
        interpolation: "linear" joins the values by straight lines, and "hold" keeps each until the next.

    Example:
        >>> sm.Table([0, 0.5, 1], [1500, 3000, 3000], "hold")  # a damper that turns firm at 0.5 s
        Table(3 rows from t = 0 to 1, hold)
    """

    def __init__(self, t: ArrayLike, value: ArrayLike, interpolation: str = "linear") -> None:
        if interpolation not in ("linear", "hold"):
            remedy = suggest(str(interpolation), ["linear", "hold"])
            raise InputError(f"{interpolation!r} is not known. {remedy}", "interpolation")
        self.t = _column(t, "t")
        self.value = _column(value, "value")
        self.interpolation = interpolation
        if len(self.t) != len(self.value):
            raise InputError(
                f"has {len(self.t)} times but {len(self.value)} values. Give one value per time."
            )
        if np.abs(self.t).max() > MAX_TIME:
            raise InputError(f"times must lie within {MAX_TIME:g} s of zero.", "t")
        stalled = np.flatnonzero(np.diff(self.t) <= 0)
        if stalled.size:
            row = int(stalled[0]) + 1
            raise InputError(
                f"times must increase, but {self.t[row]:g} follows {self.t[row - 1]:g}. Sort the rows; "
                'for a jump, use interpolation = "hold".',
                "t",
                row,
            )

    def __repr__(self) -> str:
        return f"Table({len(self.t)} rows from t = {self.t[0]:g} to {self.t[-1]:g}, {self.interpolation})"


class SampledTable(Table):
    """Values of a function that may do anything between them. No proof may rest on one."""

    def __repr__(self) -> str:
        return f"Sampled, unproved {super().__repr__()}"


def _column(given: ArrayLike, key: str) -> np.ndarray:
    try:
        numbers = np.asarray(given)
    except ValueError:
        numbers = np.empty(0)
    if numbers.dtype.kind not in "iuf" or numbers.ndim != 1 or not 2 <= len(numbers) <= MAX_TABLE_ROWS:
        raise InputError(f"expected a list of 2 to {MAX_TABLE_ROWS:,} numbers.", key)
    if isinstance(given, list | tuple) and bool in set(map(type, given)):
        raise InputError("expected numbers, not true or false.", key)
    bad = np.flatnonzero(~np.isfinite(numbers))
    if bad.size:
        raise InputError(f"expected a finite number, got {numbers[bad[0]]}.", key, int(bad[0]))
    column = numbers.astype(np.float64)
    column.flags.writeable = False
    return column


@dataclass(frozen=True, eq=False, repr=False)
class Signal:
    """One node of a formula. `number` is a NUMBER's value, a STEP's instant or a POWER's exponent."""

    op: Op
    operands: tuple[Signal, ...] = ()
    number: float = 0.0
    radius: float = 0.0  # how far an irrational NUMBER may be from its double
    table: Table | None = None

    @property
    def literal(self) -> float | None:
        """The value, if this is exactly one double."""
        return self.number if self.op == Op.NUMBER and not self.radius else None

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Some signals are known by their identity, so a copy of a scenario keeps them."""
        return _NAMES.get(self) or super().__reduce_ex__(protocol)

    def __add__(self, other: Signal | float) -> Signal:
        other = lift(other)
        if self.literal == 0 or other.literal == 0:
            return other if self.literal == 0 else self
        return Signal(Op.ADD, (self, other))

    def __sub__(self, other: Signal | float) -> Signal:
        other = lift(other)
        return self if other.literal == 0 else Signal(Op.SUBTRACT, (self, other))

    def __mul__(self, other: Signal | float) -> Signal:
        other = lift(other)
        if self.literal == 0 or other.literal == 0:
            return ZERO
        if self.literal == 1 or other.literal == 1:
            return other if self.literal == 1 else self
        return Signal(Op.MULTIPLY, (self, other))

    def __neg__(self) -> Signal:
        return Signal(Op.NUMBER, (), -self.number, self.radius) if self.op == Op.NUMBER else ZERO - self

    def __truediv__(self, other: Signal | float) -> Signal:
        return self * _reciprocal(lift(other))

    def __pow__(self, other: Signal | float) -> Signal:
        exponent = constant_value(lift(other))
        if exponent is None:
            return exp(lift(other) * log(self))
        if not math.isfinite(exponent):
            raise InputError("an exponent is not a finite number.")
        if exponent != round(exponent) or abs(exponent) > _MAX_PRODUCT_POWER:
            return Signal(Op.POWER, (self,), exponent)
        # Products, unlike a real power, are smooth through zero and allow a negative base.
        result = ONE
        square = self
        left = abs(round(exponent))
        while left:
            result = result * square if left % 2 else result
            square = square * square
            left //= 2
        return result if exponent >= 0 else _reciprocal(result)

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: float) -> Signal:
        return lift(other) - self

    def __rtruediv__(self, other: float) -> Signal:
        return lift(other) / self


Combination = tuple[tuple[int, Fraction], ...]  # the gain of each state, in order; the first is 1


@dataclass(frozen=True, eq=False, repr=False)
class Variable(Signal):
    """A straight combination of states, which a curve takes as an argument. Make one with `variable`."""

    gains: Combination = ()

    def __reduce_ex__(self, protocol: Any) -> Any:
        return variable, (self.gains,)


@cache
def variable(gains: Combination) -> Variable:
    return Variable(Op.SUPPLIED, gains=gains)


def normalised(gains: Mapping[int, Fraction]) -> tuple[Fraction, Combination]:
    """A factor, and what is the same for all multiples of these gains. None of them is zero."""
    lead = gains[min(gains)]
    return lead, tuple((key, gains[key] / lead) for key in sorted(gains))


def enclosed(exact: Fraction) -> Signal:
    nearest = float(exact)
    return Signal(Op.NUMBER, (), nearest, 0.0 if nearest == exact else math.ulp(nearest))


def of_states(gains: Mapping[int, Fraction]) -> Signal:
    lead, combination = normalised(gains)
    return enclosed(lead) * variable(combination)


def variables_in(formula: Signal) -> list[Variable]:
    return [node for node in in_order([formula]) if isinstance(node, Variable)]


def lift(value: Signal | Table | float) -> Signal:
    """A number or table as a signal."""
    if isinstance(value, Signal):
        return value
    if isinstance(value, Table):
        return Signal(Op.HOLD if value.interpolation == "hold" else Op.LINEAR, table=value)
    return Signal(Op.NUMBER, number=float(value))


ZERO = lift(0.0)
ONE = lift(1.0)
TIME = Signal(Op.TIME)
PI = Signal(Op.NUMBER, (), math.pi, 1.3e-16)
E = Signal(Op.NUMBER, (), math.e, 1.5e-16)
# An exact zero would switch off a factor that has no value. With this added, none is exact.
NEARLY_ZERO = Signal(Op.NUMBER, radius=1e-300)
ARGUMENT = Signal(Op.SUPPLIED)  # what a curve is a function of
_NAMES = {ZERO: "ZERO", ONE: "ONE", TIME: "TIME", ARGUMENT: "ARGUMENT"}
_RAMP = Table([-1, 0, 1], [0, 0, 1])
_ABSOLUTE = Table([-1, 0, 1], [1, 0, 1])


def _function(op: Op, number: float = 0.0) -> Callable[[Signal], Signal]:
    return lambda argument: Signal(op, (argument,), number)


exp, log, sin, cos, tanh, arctan = map(_function, (Op.EXP, Op.LOG, Op.SIN, Op.COS, Op.TANH, Op.ARCTAN))
sqrt = _function(Op.POWER, 0.5)
_reciprocal = _function(Op.POWER, -1.0)


def arctan2(y: Signal, x: Signal) -> Signal:
    """By the half angle. It has no value where it jumps: on the negative x-axis, and at the origin."""
    return 2 * arctan((y + NEARLY_ZERO) / (sqrt(x * x + y * y) + x))


def pieces(knots: ArrayLike, values: ArrayLike, operand: Signal) -> Signal:
    """The values at rising knots, joined by straight lines that go on past the ends, as a function of a
    signal.
    """
    return Signal(Op.PIECES, (operand,), table=Table(knots, values))


def ramp(operand: Signal) -> Signal:
    """The larger of the operand and 0."""
    return Signal(Op.PIECES, (operand,), table=_RAMP)


def maximum(a: Signal, b: Signal) -> Signal:
    return _clipped(a, b, 1) or _clipped(b, a, 1) or b + ramp(a - b)


def minimum(a: Signal, b: Signal) -> Signal:
    return _clipped(a, b, -1) or _clipped(b, a, -1) or b - ramp(b - a)


class _Clip(Table):
    """Its operand, held between `low` and `high`. At most one of those is infinite."""

    def __init__(self, low: float, high: float) -> None:
        self.low = low
        self.high = high
        ends = [end for end in (low, high) if math.isfinite(end)]
        knots = [ends[0] - abs(ends[0]) - 1, *ends, ends[-1] + abs(ends[-1]) + 1]
        super().__init__(knots, np.clip(knots, low, high))


def _clipped(operand: Signal, bound: Signal, side: int) -> Signal | None:
    """A law between two numbers is one table, which is exactly flat outside them. Two ramps only cancel."""
    level = bound.literal
    if level is None or not abs(level) < MAX_TIME / 4 or not variables_in(operand):
        return None
    low = -math.inf
    high = math.inf
    if isinstance(operand.table, _Clip) and operand.table.low < level < operand.table.high:
        low = operand.table.low
        high = operand.table.high
        operand = operand.operands[0]
    return Signal(Op.PIECES, (operand,), table=_Clip(level, high) if side > 0 else _Clip(low, level))


def absolute(operand: Signal) -> Signal:
    return Signal(Op.PIECES, (operand,), table=_ABSOLUTE)


def step(argument: Signal) -> Signal:
    """1 where `argument`, a straight line in t, is at least 0. It switches at its root as a double."""
    if any(node.op == Op.SUPPLIED for node in in_order([argument])):
        raise InputError(
            "step() of the state is a force that jumps with the state, for which there is no proof. "
            "Use a steep ramp or tanh instead."
        )
    line = straight_line(argument)
    if line is None or not all(map(math.isfinite, line)):
        raise InputError("step() needs a straight line in t, as in step(t - 2). For a pattern, use a table.")
    offset, slope = line
    if slope == 0:
        return lift(offset >= 0)
    rising = Signal(Op.STEP, number=-offset / slope)
    return rising if slope > 0 else 1 - rising


def in_order(roots: Iterable[Signal]) -> list[Signal]:
    """Every node once, operands first. Not recursive: a sum of a thousand sines is a thousand deep."""
    done: dict[Signal, None] = {}
    pending = list(roots)[::-1]
    while pending:
        waiting = [operand for operand in pending[-1].operands if operand not in done]
        if waiting:
            pending += waiting
        else:
            done[pending.pop()] = None
    return list(done)


def depending_on(leaves: Iterable[Signal], roots: Iterable[Signal]) -> set[Signal]:
    """The leaves, and every node of the roots that one of them enters."""
    found = set(leaves)
    for node in in_order(roots):
        if not found.isdisjoint(node.operands):
            found.add(node)
    return found


def substitute(formula: Signal, old: Signal, new: Signal) -> Signal:
    """The formula with `new` wherever the node `old` stood."""
    changed = {old: new}
    for node in in_order([formula]):
        if node is not old and not changed.keys().isdisjoint(node.operands):
            operands = tuple(changed.get(operand, operand) for operand in node.operands)
            changed[node] = Signal(node.op, operands, node.number, node.radius, node.table)
    return changed.get(formula, formula)


def parts_of_time(formula: Signal) -> list[Signal]:
    """The largest parts of a curve's formula that no argument enters."""
    moving = depending_on([ARGUMENT, *variables_in(formula)], [formula])
    parts = [operand for node in in_order([formula]) if node in moving for operand in node.operands]
    return [part for part in dict.fromkeys([formula, *parts]) if part not in moving]


_UFUNCS = {Op.EXP: np.exp, Op.LOG: np.log, Op.SIN: np.sin, Op.COS: np.cos, Op.TANH: np.tanh}


def _is_reciprocal(signal: Signal) -> bool:
    return signal.op == Op.POWER and signal.number == -1


def straight_line(signal: Signal) -> tuple[float, float] | None:
    """(offset, slope) in double precision if the signal is offset + slope t, else None."""
    lines: dict[Signal, tuple[float, float]] = {}
    for node in in_order([signal]):
        (a, da), (b, db) = ([lines[operand] for operand in node.operands] + [(0.0, 0.0)] * 2)[:2]
        if node.op in (Op.NUMBER, Op.TIME):
            lines[node] = node.number, float(node.op == Op.TIME)
        elif node.op in (Op.ADD, Op.SUBTRACT):
            lines[node] = (a + b, da + db) if node.op == Op.ADD else (a - b, da - db)
        elif node.op == Op.MULTIPLY and _is_reciprocal(node.operands[1]) and np.isfinite(b):
            # Divide as Python would: step(t - 3/10) must switch at 0.3, not at 3 * 0.1.
            divisor = lines[node.operands[1].operands[0]][0]
            lines[node] = a / divisor, da / divisor
        elif node.op == Op.MULTIPLY and not (da and db):
            lines[node] = a * b, a * db + da * b
        elif Op.POWER <= node.op <= Op.TANH and not da:
            with np.errstate(all="ignore"):
                value = np.power(a, node.number) if node.op == Op.POWER else _UFUNCS[node.op](a)
            lines[node] = float(value), 0.0
        else:
            return None
    return lines[signal]


def constant_value(signal: Signal) -> float | None:
    """The value in double precision if t is not in the formula, else None. A slope may round to zero."""
    if any(node.op in (Op.TIME, Op.SUPPLIED) for node in in_order([signal])):
        return None
    line = straight_line(signal)
    return line[0] if line else None
