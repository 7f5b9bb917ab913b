"""A helper row for each combination of states that a curve's formula holds."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from ..signals.formulas import ARGUMENT, Signal, enclosed, normalised, substitute, variable, variables_in
from .system import NO_ARGUMENT, Curve, Term


def with_arguments(
    terms: Sequence[Term], curves: Sequence[Curve], height: int
) -> tuple[list[Term], list[Curve]]:
    """The same system, in the form that `LinearSystem` takes. The rows from `height` on are free."""
    rows: dict[Signal, int] = {}
    helpers: list[Term] = []
    placed = []
    for curve in curves:
        if variables_in(curve.formula) and curve.argument != NO_ARGUMENT:
            curve = _without_twin(curve, terms)
        for each in variables_in(curve.formula):
            if each not in rows:
                rows[each] = height + len(rows)
                helpers += [Term(rows[each], state, gain) for state, gain in each.gains]
        if curve.argument == NO_ARGUMENT:
            last = variables_in(curve.formula)[-1]
            curve = curve._replace(argument=rows[last], formula=substitute(curve.formula, last, ARGUMENT))
        placed.append(curve._replace(rows=rows))
    return [*terms, *helpers], placed


def _without_twin(curve: Curve, terms: Sequence[Term]) -> Curve:
    """A variable that is a multiple of y is written as one. As two arguments, they would move apart."""
    gains: dict[int, Fraction] = {}
    for term in terms:
        if term.row == curve.argument and term.coefficient:
            gains[term.column] = gains.get(term.column, 0) + Fraction(term.coefficient)
    lead, combination = normalised(gains)
    formula = substitute(curve.formula, variable(combination), enclosed(1 / lead) * ARGUMENT)
    return curve._replace(formula=formula)
