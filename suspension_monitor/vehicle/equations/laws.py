"""Inputs that are functions of the motion, as curves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction

from ...estimation.flow.system import NO_ARGUMENT, Curve, Term
from ...estimation.signals.formulas import Signal
from ..inputs import Input
from ..layout import Layout, only
from ..uncertainty import Uncertainty


def law_curves(name: str, direction: Sequence[Term], law: Signal, doubts: Uncertainty | None) -> list[Curve]:
    """For an input that adds to the rows along `direction`. A share of it that is uncertain is a band.

    Each signal in the direction needs a curve. Their bands may then differ, which admits more and no less.
    """
    band = (0.0, doubts.width_of(name).share if doubts else 0.0)
    gains: dict[Signal, dict[int, Fraction]] = {}
    for row, _, coefficient, signal in direction:
        own = gains.setdefault(signal, {})
        own[row] = own.get(row, 0) + Fraction(coefficient)
    return [Curve(name, NO_ARGUMENT, signal * law, own, band=band) for signal, own in gains.items()]


def lag_state(name: str) -> str:
    """The state that holds a law's command after its lag."""
    return f"lagged_{name}"


def lag_equations(layout: Layout, inputs: Mapping[str, Input]) -> tuple[list[Term], list[Curve]]:
    """T z' = law - z"""
    terms = []
    curves = []
    for name, each in inputs.items():
        if each.law and each.lag:
            state = only(lag_state(name))
            rate = 1 / Fraction(each.lag)
            terms += layout.terms(state, state, -rate)
            curves.append(
                Curve(f"the law of {name}", NO_ARGUMENT, each.law.formula, layout.direction(state, rate))
            )
    return terms, curves
