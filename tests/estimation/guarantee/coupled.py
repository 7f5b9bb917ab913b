"""Random systems of products, quotients and nested forms, each with its solution in balls."""

import numpy as np
from flint import arb

import suspension_monitor as sm

from .balls import column, matrix, pick
from .exact import System

# A function of p and its slope: as text, and on balls.
_SCALES = [
    ("(2 + sin(p))", "cos(p)", lambda p: 2 + p.sin(), arb.cos),
    ("(1 + p^2)", "2*p", lambda p: 1 + p * p, lambda p: 2 * p),
    ("exp(p/2)", "exp(p/2)/2", lambda p: (p / 2).exp(), lambda p: (p / 2).exp() / 2),
    ("sqrt(1 + p*p)", "p/sqrt(1 + p*p)", lambda p: (1 + p * p).sqrt(), lambda p: p / (1 + p * p).sqrt()),
]
_SHIFTS = [
    ("arctan(p)", "1/(1 + p^2)", arb.atan, lambda p: 1 / (1 + p * p)),
    ("p*abs(p)", "2*abs(p)", lambda p: p * abs(p), lambda p: 2 * abs(p)),
    ("tanh(p)", "(1 - tanh(p)^2)", arb.tanh, lambda p: 1 - p.tanh() * p.tanh()),
    ("max(p, 0)^2", "2*max(p, 0)", lambda p: p.max(0) * p.max(0), lambda p: 2 * p.max(0)),
]
_OUTPUTS = [
    ("p*q", lambda p, q: p * q),
    ("arctan2(q, 3 + p^2)", lambda p, q: arb.atan2(q, 3 + p * p)),
    ("min(max(p*q, -0.25), 0.5)*q", lambda p, q: (p * q).max(-0.25).min(0.5) * q),
]


class Bent(System):
    """A linear system of p and u, seen through q = h(p) u + g(p)."""

    def __init__(self, rng):
        rates = rng.normal(size=(2, 2)) * 0.5 + rng.uniform(1, 4) * np.array([[0, 1], [-1, 0]])
        self._rates = matrix(rates)
        self.edges = [0.0, rng.uniform(0.3, 2)]
        self.x0 = rng.normal(size=2).clip(-1.5, 1.5).tolist()
        self.scales = 1.0
        h, dh, self._h, self._dh = pick(rng, *_SCALES)
        g, dg, self._g, self._dg = pick(rng, *_SHIFTS)
        output, self._output = pick(rng, *_OUTPUTS)
        u = f"((q - {g})/{h})"
        dp, du = (f"({a!r}*p + {b!r}*{u})" for a, b in rates.tolist())
        slopes = [dp, f"{h}*{du} + ({u}*{dh} + {dg})*{dp}"]
        self.spec = {"model": sm.OdeModel(states=["p", "q"], f=slopes, outputs={"y": output})}

    def _straight(self, p, q):
        return column([p, (q - self._g(p)) / self._h(p)])

    def z(self, t):
        p, u = ((self._rates * t).exp() * self._straight(*map(arb, self.x0))).entries()
        return [p, self._h(p) * u + self._g(p)]

    def derivatives(self, t, piece, z):
        p, q = map(arb, z)
        straight = self._straight(p, q)
        dp, du = (self._rates * straight).entries()
        return [dp, self._h(p) * du + (straight[1, 0] * self._dh(p) + self._dg(p)) * dp, self._output(p, q)]
