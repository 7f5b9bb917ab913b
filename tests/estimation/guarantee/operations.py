"""Each operation on two Taylor models, beside the same on two balls. Most ignore the second."""

import numpy as np
from flint import arb

from suspension_monitor.estimation.signals import elementary, taylor


def model_of(coefficients, cut=0.0, noise=0.0):
    model = np.zeros(taylor.WIDTH)
    model[: len(coefficients)] = coefficients
    model[[taylor.DEGREE, taylor.CUT, taylor.NOISE]] = len(coefficients) - 1, cut, noise
    return model


def _applied(fill):
    @np.errstate(all="ignore")
    def apply(a, b):
        out, *scratch = np.zeros((3, taylor.WIDTH))
        fill(out, a, b, *scratch)
        taylor.tidy(out)
        return out

    return apply


def _power(exponent):
    return lambda out, a, b, s, t: elementary.power(out, a, exponent, s, t), lambda a, b: a ** arb(exponent)


_PAIRS = {
    "sum": (lambda out, a, b, s, t: taylor.add(out, a, b, 1.0), lambda a, b: a + b),
    "difference": (lambda out, a, b, s, t: taylor.add(out, a, b, -1.0), lambda a, b: a - b),
    "product": (lambda out, a, b, s, t: taylor.multiply(out, a, b), lambda a, b: a * b),
    "exp": (lambda out, a, b, s, t: elementary.exponential(out, a, s), lambda a, b: a.exp()),
    "sin": (lambda out, a, b, s, t: elementary.sine_cosine(out, t, a, s), lambda a, b: a.sin()),
    "cos": (lambda out, a, b, s, t: elementary.sine_cosine(t, out, a, s), lambda a, b: a.cos()),
    "tanh": (lambda out, a, b, s, t: elementary.hyperbolic_tangent(out, a, s, t), lambda a, b: a.tanh()),
    "arctan": (lambda out, a, b, s, t: elementary.arc_tangent(out, a, s, t), lambda a, b: a.atan()),
    "log": (lambda out, a, b, s, t: elementary.logarithm(out, a, s, t), lambda a, b: a.log()),
    "reciprocal": _power(-1.0),
    "root": _power(0.5),
    "power": _power(2.5),
    "negative power": _power(-0.3),
}
OPERATIONS = {name: (_applied(fill), exact) for name, (fill, exact) in _PAIRS.items()}
