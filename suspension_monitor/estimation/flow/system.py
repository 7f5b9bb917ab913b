"""A system with outputs, as a list of terms and of scalar curves."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import Floats, Integers
from ..._errors import InputError
from ..arithmetic.jit import inlined, kernel
from ..arithmetic.rounding import COEFFICIENT_ERROR, TINY, UNIT, up
from ..signals.formulas import ONE, Op, Signal, variables_in
from ..signals.recording import record
from ..signals.tape import Tape, play, play_value
from ..signals.taylor import CUT, NOISE, copy_model, set_line, tidy

MAX_STATES = 1000
FORCING = -1
NO_ARGUMENT = -1  # for a curve whose formula holds variables alone


class Term(NamedTuple):
    """coefficient * signal(t) * x[column] in one row; with column FORCING, no state is involved.

    The first rows give x'. The rest give the outputs. The coefficient is exact; a system rounds it once.
    """

    row: int
    column: int
    coefficient: float | Fraction
    signal: Signal = ONE


class Curve(NamedTuple):
    """Adds formula(y, t), times a gain, to each row of `direction`. It is continuous in y.

    y is the row `argument`, which has constant coefficients and no forcing, and on which no curve acts.
    The formula may also hold variables, each of which is such a row too.
    """

    name: str  # who is blamed for it
    argument: int
    formula: Signal  # of ARGUMENT, the variables and time
    direction: Mapping[int, float | Fraction]
    low: float = -math.inf  # nothing is proved once y may be outside these two
    high: float = math.inf
    subject: str = ""  # what a message calls y
    band: tuple[float, float] = (0.0, 0.0)  # the true value is within these times |y| and |formula|
    rows: Mapping[Signal, int] = {}  # of the variables: see arguments.py


class Terms(NamedTuple):
    """The terms sorted by row, for the kernels. Signal 0 is the constant 1."""

    starts: Integers
    places: Integers  # per term: column, signal
    coefficients: Floats
    pairs: Integers  # each column and signal whose product some term takes, once; those of A come first
    pair_of: Integers  # per term that takes one
    pairs_in_a: int


class LinearSystem:
    """x' = A(t) x + q(t) and y = C(t) x + d(t). `names` lists the states, then the outputs.

    Rows past the named ones are helpers for the uncertainty tube and are never reported.

    A curve F stands in the terms as K(t) y + O(t). Whoever uses the terms supplies these two signals, its
    gain and its offset, and answers for the difference.
    """

    def __init__(
        self,
        names: Sequence[str],
        size: int,
        terms: Iterable[Term],
        also: Iterable[Signal] = (),
        curves: Sequence[Curve] = (),
    ) -> None:
        self.names = tuple(names)
        self.size = size
        self.height = len(names)
        #: One for each argument, as on the tape. Each variable's comes before the curve itself.
        self.curves = tuple(member for curve in curves for member in _group_of(curve))
        self.linear_terms = list(terms)
        supplied = [Signal(Op.SUPPLIED, number=1.0 + k) for k in range(2 * len(self.curves))]
        used = [ONE, *(folded(term).signal for term in self.linear_terms), *also, *supplied]
        self.signals = {signal: index for index, signal in enumerate(dict.fromkeys(used))}
        self.tape, self.tables = record(list(self.signals), [curve.formula for curve in curves])
        self.curve_terms: list[Term] = []
        for curve, lines, gain, offset in zip(
            self.curves, self.tape.curves, supplied[::2], supplied[1::2], strict=True
        ):
            lines.argument_row = curve.argument
            lines.gain = self.signals[gain]
            lines.offset = self.signals[offset]
            self.curve_terms += self._stand_ins(curve, gain, offset)
        self._set_terms(self.linear_terms + self.curve_terms)

    def _stand_ins(self, curve: Curve, gain: Signal, offset: Signal) -> list[Term]:
        argument = [term for term in map(folded, self.linear_terms) if term.row == curve.argument]
        assert curve.argument >= self.size and not any(curve.argument in c.direction for c in self.curves)
        assert all(term.column != FORCING and term.signal is ONE for term in argument if term.coefficient)
        terms = []
        for row, share in curve.direction.items():
            terms.append(Term(row, FORCING, share, offset))
            for term in argument:
                product = Fraction(share) * Fraction(term.coefficient)
                if product and not 1e-300 < abs(product) < 1e300:
                    raise InputError(
                        f"the gains of {curve.name} are too small or too large for doubles. Rescale them."
                    )
                terms.append(Term(row, term.column, product, gain))
        return terms

    def with_terms(self, terms: Iterable[Term]) -> LinearSystem:
        """Other terms over the same signals."""
        other = copy.copy(self)
        other._set_terms(terms)
        return other

    def _set_terms(self, terms: Iterable[Term]) -> None:
        kept = [(row, column, self.signals[signal], c) for row, column, c, signal in map(folded, terms) if c]
        table = np.array(sorted(kept), np.float64).reshape(-1, 4)
        self.rows = table[:, 0].astype(np.int64)
        self.height = max(self.height, int(self.rows.max(initial=0)) + 1)
        starts = np.searchsorted(self.rows, np.arange(self.height + 1)).astype(np.int64)
        places = np.array(table[:, 1:3], np.int64, order="C")
        self.in_a = (self.rows < self.size) & (places[:, 0] != FORCING)
        self.terms = Terms(starts, places, table[:, 3].copy(), *_pairs(places, self.in_a))
        self.has_constant_a = not self.terms.places[self.in_a, 1].any()

    def signals_at(self, t: Floats, side: Floats | None = None) -> Floats:
        """Approximate values, one row per time, with the curves left out. NaN where one is not finite."""
        return sample(self.tape, t, side)[0]

    def linearised(self, t: ArrayLike, side: ArrayLike, x: ArrayLike) -> Floats:
        """The same with each curve's tangent at x, for one time or for a row of x at each of several."""
        times = np.array(t, np.float64, ndmin=1)
        sides = np.array(side, np.float64, ndmin=1)
        if self.curves:
            out = np.empty((len(times), len(self.signals)))
            states = np.array(x, np.float64, ndmin=2, order="C")
            _linearised(out, self.tape, self.terms, times, sides, states, self.tape.workspace())
        else:
            out = self.signals_at(times, sides)
        return out if np.ndim(t) else out[0]

    def matrix(self, signal_values: Floats) -> Floats:
        """Every row as a dense matrix for the given signal values. The last column is the forcing."""
        dense = np.zeros((self.height, self.size + 1))
        columns, signals = self.terms.places.T
        np.add.at(dense, (self.rows, columns), self.terms.coefficients * signal_values[signals])
        return dense

    def rows_at(self, t: Floats, side: Floats, x: Floats) -> Floats:
        """Approximate x' and outputs, one row per time, with jumps taken as they are from `side` on."""
        out = np.empty((len(t), len(self.names)))
        _rows_at(out, np.empty(len(self.names)), self.tape, self.terms, t, side, x, self.tape.workspace())
        return out


def _group_of(curve: Curve) -> list[Curve]:
    """A variable's curve has no value of its own. Its formula only says that it is no potential."""
    others = [
        Curve(curve.name, curve.rows[each], each, curve.direction) for each in variables_in(curve.formula)
    ]
    return [*others, curve]


def _pairs(places: Integers, in_a: np.ndarray) -> tuple[Integers, Integers, int]:
    pairs = dict[tuple[int, ...], int]()
    pair_of = np.zeros(len(places), np.int64)
    takers = np.flatnonzero((places[:, 0] != FORCING) & (places[:, 1] != 0))
    pair_of[takers] = [pairs.setdefault(tuple(place), len(pairs)) for place in places[takers].tolist()]
    of_a = pair_of[takers[in_a[takers]]].max(initial=-1) + 1
    return np.array(list(pairs), np.int64).reshape(-1, 2), pair_of, int(of_a)


def folded(term: Term) -> Term:
    """A 0 or 1 moved from the signal into the coefficient.

    The coefficient has no say in this, so that all variants of a system have their terms in the same places.
    """
    literal = term.signal.literal
    if term.signal is not ONE and literal is not None and literal in (0, 1):
        return Term(term.row, term.column, term.coefficient * int(literal))
    return term


def sample(tape: Tape, t: Floats, side: Floats | None = None) -> tuple[Floats, Floats]:
    """The tape's signals at the times t, one row per time, and how far each may be off."""
    t = np.array(t, np.float64)
    out = np.empty((2, len(t), len(tape.results)))
    _sample(out, tape, t, t if side is None else np.array(side, np.float64), tape.workspace())
    return out[0], out[1]


@kernel
def _sample(out: Floats, tape: Tape, t: Floats, side: Floats, work: Floats) -> None:
    for k in range(len(t)):
        play(tape, t[k], t[k], side[k], work)
        for signal in range(len(tape.results)):
            model = work[tape.results[signal]]
            out[0, k, signal] = model[0] if model[CUT] < np.inf else np.nan
            out[1, k, signal] = up(model[CUT] + model[NOISE])


@kernel
def evaluate(
    out: Floats, error: Floats, tape: Tape, terms: Terms, t: float, side: float, x: Floats, work: Floats
) -> None:
    """The first len(out) rows at one instant, each within `error` of exact."""
    play(tape, t, t, side, work)
    supply_values(tape, terms, x, work)
    combine(out, error, tape, terms, x, work)


@kernel
def supply_values(tape: Tape, terms: Terms, x: Floats, work: Floats) -> None:
    """After `play` at one instant: each curve as no gain, and an offset that encloses its value at x."""
    for curve in range(len(tape.curves)):
        lines = tape.curves[curve]
        value, error = _row(tape, terms, lines.argument_row, x, work)
        set_line(work[lines.argument_line], value, 0.0, error)
        tidy(work[lines.argument_line])
    for curve in range(len(tape.curves)):
        lines = tape.curves[curve]
        set_line(work[tape.results[lines.gain]], 0.0, 0.0, 0.0)
        copy_model(work[tape.results[lines.offset]], work[play_value(tape, curve, work)])


@inlined
def combine(out: Floats, error: Floats, tape: Tape, terms: Terms, x: Floats, work: Floats) -> None:
    """`evaluate`, for signals whose values and remainders are in `work` already."""
    for row in range(len(out)):
        out[row], error[row] = _row(tape, terms, row, x, work)


@inlined
def _row(tape: Tape, terms: Terms, row: int, x: Floats, work: Floats) -> tuple[float, float]:
    first = terms.starts[row]
    last = terms.starts[row + 1]
    # A summand has its coefficient's error, two products, and at most one addition for each term.
    share = (last - first + 2) * UNIT + COEFFICIENT_ERROR
    total = 0.0
    bound = 0.0
    for term in range(first, last):
        column = terms.places[term, 0]
        line = tape.results[terms.places[term, 1]]
        state = 1.0 if column == FORCING else x[column]
        coefficient = terms.coefficients[term]
        total += coefficient * (work[line, 0] * state)
        signal_error = share * abs(work[line, 0]) + work[line, CUT] + work[line, NOISE] + TINY
        bound += abs(coefficient) * (signal_error * abs(state) + TINY)
    return total if bound < np.inf else np.nan, up(bound)


@kernel
def _linearised(
    out: Floats, tape: Tape, terms: Terms, t: Floats, side: Floats, x: Floats, work: Floats
) -> None:
    for k in range(len(t)):
        play(tape, t[k], t[k], side[k], work)
        supply_values(tape, terms, x[k], work)
        for signal in range(len(tape.results)):
            model = work[tape.results[signal]]
            out[k, signal] = model[0] if model[CUT] < np.inf else np.nan
        for lines in tape.curves:
            out[k, lines.gain] = work[lines.slope_line, 0]
            out[k, lines.offset] -= work[lines.slope_line, 0] * work[lines.argument_line, 0]


@kernel
def _rows_at(
    out: Floats, error: Floats, tape: Tape, terms: Terms, t: Floats, side: Floats, x: Floats, work: Floats
) -> None:
    for k in range(len(t)):
        evaluate(out[k], error, tape, terms, t[k], side[k], x[k], work)
