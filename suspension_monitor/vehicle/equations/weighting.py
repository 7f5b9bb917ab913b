"""The weighting Wk of ISO 2631-1 as further states, which the body's acceleration drives from rest.

A section with the denominator D = s^2 + (w/Q) s + w^2 and the input u has the states a and b:
    a' = w b,   b' = -w a - (w/Q) b + u.
Then D a = w u and D b = s u, so the numerator n2 s^2 + n1 s + n0 gives the output
    n2 (u - w a - (w/Q) b) + n1 b + (n0/w) a.
The sections are those of the standard, with w, Q and each n rounded to doubles.
"""

from __future__ import annotations

from fractions import Fraction

from ...estimation.flow.system import Term
from ..iso2631 import SECTIONS, WEIGHTED
from ..layout import WEIGHTING_INPUT, Layout, only, scaled

_PAIRS = [(f"weighting_{k}", f"weighting_{k}_rate" if k else WEIGHTING_INPUT) for k in range(len(SECTIONS))]
WEIGHTING_STATES = dict.fromkeys((name for pair in _PAIRS for name in pair), "m/s")


def weighting_terms(layout: Layout) -> list[Term]:
    """Whatever acts on the body gives the first section its input. That section has no direct term."""
    terms = []
    signal: dict[str, Fraction] = {}
    for (a, b), section in zip(_PAIRS, SECTIONS, strict=True):
        w = Fraction(section.frequency)
        n2, n1, n0 = map(Fraction, section.numerator)
        slope = signal | {a: -w, b: -w / Fraction(section.quality)}
        terms += layout.terms(only(a), only(b), w) + layout.terms(only(b), slope)
        signal = scaled(slope, n2)
        signal[a] += n0 / w
        signal[b] += n1
        signal = {state: gain for state, gain in signal.items() if gain}
    return terms + layout.terms(only(WEIGHTED), signal)
