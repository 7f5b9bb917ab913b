"""An input through a first-order lag, T y' = g - y, as a signal that encloses the exact y."""

from __future__ import annotations

import itertools
import math
from fractions import Fraction

import numpy as np

from .._arrays import Floats
from .._errors import InputError
from ..estimation.arithmetic.rounding import UNIT, up
from ..estimation.flow.stops import NoProof
from ..estimation.flow.system import FORCING, LinearSystem, Term, sample
from ..estimation.pipeline.enclosure import Problem, enclose
from ..estimation.pipeline.prepared_system import assemble
from ..estimation.signals.derivative import derivative
from ..estimation.signals.formulas import (
    TIME,
    ZERO,
    Op,
    SampledTable,
    Signal,
    Table,
    constant_value,
    exp,
    in_order,
    lift,
)
from ..estimation.signals.recording import record
from ..estimation.signals.transients import next_transient, unsettled

_WITHIN_ONE = Signal(Op.NUMBER, (), 0.0, 1.0)
_MOST_PIECES = 500_000


def lagged(command: Signal, lag: float, start: float, end: float) -> Signal:
    """From `start`, where it has settled, up to `end` at least."""
    if constant_value(command) is not None:
        return command
    if command.op not in (Op.HOLD, Op.LINEAR):
        return _solved(command, lag, start, end)
    assert command.table is not None
    t = command.table.t
    values = command.table.value
    if command.op == Op.HOLD:
        knots = record([command])[0].edges(start, max(end, t[-1]))
        levels = values[(t.searchsorted(knots, "right") - 1).clip(0)]
        slopes = np.zeros(len(knots))
    else:
        knots = np.union1d([start, end], t[t > start])
        levels = np.zeros(len(knots))
        slopes = np.r_[0.0, np.diff(values) / np.diff(t), 0.0][t.searchsorted(knots, "right")]
    return _closed_form(
        command, lag, [Table(knots, row, "hold") for row in transients(knots, levels, slopes, lag)]
    )


class PlannedLag:
    """The lag of a held table whose rows are rewritten on a system's tape."""

    def __init__(self, command: Signal, lag: float, knots: Floats, earliest: float) -> None:
        assert command.op == Op.HOLD and command.table is not None
        self._command = command.table
        self._lag = lag
        self.tables = [Table(knots, np.full(len(knots), value), "hold") for value in (earliest, 0.0, 0.0)]
        self.signal = _closed_form(command, lag, self.tables)

    def rewrite(self, system: LinearSystem, start: float, first: tuple[float, float] | None = None) -> None:
        """Follow the command as it now stands on the tape, from `start` on. See `transients`."""
        times, levels = system.tape.tables[:, system.tables[self._command]]
        rows = transients(np.maximum(times, start), levels, np.zeros(len(times)), self._lag, first)
        for table, row in zip(self.tables, rows, strict=True):
            system.tape.tables[:, system.tables[table]] = times, row


def _closed_form(command: Signal, lag: float, tables: list[Table]) -> Signal:
    """Where the command g is straight, from the knot t_k on, y = g - T g' + D_k exp(-(t - t_k)/T).

    The held `tables` are the rows of `transients`.
    """
    knot, size, radius = map(lift, tables)
    return command - lag * derivative(command) + (size + radius * _WITHIN_ONE) * exp((knot - TIME) / lag)


def transients(
    knots: Floats, levels: Floats, slopes: Floats, lag: float, first: tuple[float, float] | None = None
) -> Floats:
    """The knots, each D_k, and how far the exact one may be from it.

    `levels` are a held command's values and `slopes` a joined one's, from each knot on; the others are 0.
    y starts settled or, under a held command, anywhere in the interval `first`.
    """
    pulls = (lag * slopes).tolist()
    found = [(pulls[0], 8 * UNIT * abs(pulls[0])) if first is None else unsettled(*first, float(levels[0]))]
    pieces = zip(
        (np.diff(knots) / lag).tolist(), np.diff(levels).tolist(), itertools.pairwise(pulls), strict=True
    )
    for piece in pieces:
        found.append(next_transient(found[-1], *piece))
    return np.vstack([knots, np.transpose(found)])


def _solved(command: Signal, lag: float, start: float, end: float) -> Signal:
    """The proved band of the lag's own equation: a polynomial on each sub-step, and its radius.

    It starts from the command's value as computed. The lag forgets, so that value's doubt never grows.
    """
    rate = 1 / Fraction(lag)
    terms = [Term(0, 0, -rate), Term(0, FORCING, rate, command)]
    first, doubt = sample(record([command])[0], np.array([start]))
    problem = Problem.over(
        assemble(["lag"], terms, [], np.zeros((0, 1)), start, end), first[0], start, end, None
    )
    knots = [start]
    polynomials = []
    radii = []
    try:
        for enclosure in enclose(problem._replace(budget=_MOST_PIECES + len(problem.edges))):
            used = len(enclosure.stretch.edges) - 1
            knots += enclosure.stretch.edges[1:].tolist()
            polynomials.append(enclosure.exact.polynomial[0, :, :used].copy())
            radii += enclosure.exact.radius[0, :used].tolist()
    except NoProof:
        radii = [math.inf]
    if not np.isfinite(radii).all():
        raise InputError(
            f"cannot be followed through a damper_lag of {lag:g} s over this span. Give it as a table."
        )
    count = max(map(len, polynomials))
    powers = np.hstack([np.pad(each, ((0, count - len(each)), (0, 0))) for each in polynomials])
    signal = _piecewise(np.array(knots), powers, np.array(radii) + doubt[0, 0])
    is_sampled = any(isinstance(node.table, SampledTable) for node in in_order([command]))
    # No proof may rest on a sampled function, so that one must stay in the formula.
    return signal + Signal(Op.MULTIPLY, (ZERO, command)) if is_sampled else signal


def _piecewise(knots: Floats, powers: Floats, radii: Floats) -> Signal:
    """Polynomials in the share of each piece that has passed. Negligible top powers go into the radius."""

    def held(values: Floats) -> Signal:
        return lift(Table(knots, np.append(values, values[-1]), "hold"))

    tails = np.abs(powers)[::-1].cumsum(0)[::-1]
    count = max(int((tails.max(1) > UNIT * tails.max()).sum()), 1)
    left = held(knots[:-1])
    passed = (TIME - left) / (held(knots[1:]) - left)
    total = ZERO
    for coefficients in powers[:count][::-1]:
        total = total * passed + held(coefficients)
    return total + held(up(radii + np.abs(powers[count:]).sum(0))) * _WITHIN_ONE
