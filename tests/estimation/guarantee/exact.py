"""Systems whose solutions are known in balls. They share no code with the product.

Each has `z(t)`, the exact states followed by any inputs, and `rows(t, piece)`, the matrix that takes z to
x' and then to the outputs. `edges` holds the span, cut at every jump.
"""

import itertools

import numpy as np
from flint import arb, arb_mat

import suspension_monitor as sm

from .balls import column, matrix


class System:
    def piece(self, t, from_left=False):
        return sum(t > edge if from_left else t >= edge for edge in self.edges[1:-1])

    def derivatives(self, t, piece, z):
        """x', and then the outputs."""
        return (self.rows(t, piece) * column(z)).entries()

    def scenario(self, **more):
        return sm.Scenario(t_span=(self.edges[0], self.edges[-1]), x0=self.x0, **self.spec | more)

    def audit(self, t, x, limits=(), method="tight"):
        return sm.audit(self.scenario(limits=limits), t, x, method=method)


class Piecewise(System):
    """z' = M z on each piece. `pieces` holds the rows of x', those of the inputs, and of the outputs."""

    def __init__(self, edges, x0, inputs, pieces, spec, scales=1.0):
        self.edges, self.x0, self.spec, self.scales = edges, x0, spec, scales
        self._flows = [arb_mat([*states, *driven]) for states, driven, _ in pieces]
        self._rows = [arb_mat([*states, *outputs]) for states, _, outputs in pieces]
        self._starts = [column([*x0, *inputs])]
        for flow, (a, b) in zip(self._flows, itertools.pairwise(edges[:-1]), strict=False):
            self._starts.append((flow * (arb(b) - a)).exp() * self._starts[-1])

    def z(self, t):
        k = self.piece(t)
        return ((self._flows[k] * (t - self.edges[k])).exp() * self._starts[k]).entries()

    def rows(self, t, piece):
        return self._rows[piece]

    def condition(self, steps=64):
        """How far x can move, as a share of its size, for each share by which the terms of x' are off.

        To first order that is the largest entry of the integral of |Phi(t - s)| |M| |z(s)| ds. It belongs to
        the problem: no product code enters it. It is summed in doubles, and for a single piece only.
        """
        (flow,), size, h = self._flows, len(self.x0), (self.edges[1] - self.edges[0]) / steps
        m, step = (np.array(each.tolist(), float) for each in (flow, (flow * h).exp()))
        phi = np.array(list(itertools.accumulate([step] * steps, np.matmul, initial=np.eye(len(m)))))
        z = phi @ np.array(self._starts[0].entries(), float)
        gains, terms = np.abs(phi[:, :size, :size]), np.abs(z) @ np.abs(m[:size]).T
        integrands = (np.einsum("sij,sj->si", gains[k::-1], terms[: k + 1]) for k in range(1, steps + 1))
        moved = max(((each[1:] + each[:-1]).sum(axis=0) * h / 2).max() for each in integrands)
        return float(moved / np.abs(z[:, :size]).max())


def linear(edges, matrices, x0, outputs, forcing=None, scales=1.0, by_steps=False):
    """`forcing` is (B, omega, heights): B multiplies 1, sin(omega t), cos(omega t) and a joined table."""
    size, pieces, inputs = len(x0), [], []
    model = {
        "A": [[_switching(edges, matrices[:, i, j], by_steps) for j in range(size)] for i in range(size)],
        "outputs": {f"y{k}": row for k, row in enumerate(outputs)},
    }
    spec, b, driven = {}, np.empty((size, 0)), []
    if forcing:
        b, omega, heights = forcing
        signals = [1.0, f"sin({omega!r}*t)", f"cos({omega!r}*t)", sm.Table(edges, heights)]
        model |= {"B": b, "inputs": ("a", "b", "c", "d")}
        spec["inputs"] = dict(zip("abcd", signals, strict=True))
        # The inputs take on the size of B, or the exponential would lose a very small solution.
        level = arb(np.abs(b).max() or 1.0)
        inputs = [level * value for value in (1, *(arb(omega) * edges[0]).sin_cos(), heights[0])]
        b = b.astype(object) / level
    for k, a in enumerate(matrices):
        if forcing:
            tails = [0, 0, 0, 0], [0, 0, omega, 0], [0, -omega, 0, 0], [_slope(edges, heights, k), 0, 0, 0]
            driven = [[0] * size + tail for tail in tails]
        pieces.append((np.hstack([a, b]).tolist(), driven, [row + [0] * len(inputs) for row in outputs]))
    return Piecewise(edges, x0, inputs, pieces, spec | {"model": sm.LinearModel(**model)}, scales)


def _slope(edges, heights, k):
    return (arb(heights[k + 1]) - heights[k]) / (arb(edges[k + 1]) - edges[k])


def _switching(edges, values, by_steps):
    values = values.tolist()
    if len(values) == 1:
        return values[0]
    if not by_steps:
        return sm.Table(edges, [*values, values[-1]], "hold")
    steps = ["1", *(f"step(t - ({edge!r}))" for edge in edges[1:-1]), "0"]
    return " + ".join(f"({value!r})*({steps[k]} - {steps[k + 1]})" for k, value in enumerate(values))


def quarter_car(edges, x0, parameters, damping, road, force):
    """Newton's law with exact ratios. z is the four states, 1 and the road."""
    body, wheel, spring, tyre, tyre_damping = (arb(value) for value in parameters.values())
    x, v, y, w, one, height = np.eye(6, dtype=int).astype(object)
    pieces = []
    for k in range(len(edges) - 1):
        climb, damper = one * _slope(edges, road, k), (v - w) * arb(damping[k])
        strut, contact = (
            (y - x) * spring - damper + one * arb(force[k]),
            (height - y) * tyre + (climb - w) * tyre_damping,
        )
        load = contact + one * ((body + wheel) * 9.81)
        states, outputs = [v, strut / body, w, (contact - strut) / wheel], [x - y, y - height, strut / body]
        parts = states, [0 * one, climb], [*outputs, damper, load]
        pieces.append([[row.tolist() for row in part] for part in parts])
    inputs = {
        "damping": sm.Table(edges, [*damping, damping[-1]], "hold"),
        "road": sm.Table(edges, road),
        "force": sm.Table(edges, [*force, force[-1]], "hold"),
    }
    return Piecewise(
        edges, x0, [1, road[0]], pieces, {"model": sm.QuarterCar(**parameters), "inputs": inputs}
    )


# A gain as the product reads it, its value, and its integral.
GAINS = [
    ("cos(3*t)", lambda t: (3 * t).cos(), lambda t: (3 * t).sin() / 3),
    ("1 + sin(2*pi*t)", lambda t: 1 + (2 * t).sin_pi(), lambda t: t - (2 * t).cos_pi() / (2 * arb.pi())),
    ("exp(-t)", lambda t: (-t).exp(), lambda t: -(-t).exp()),
    ("1/(1 + t**2)", lambda t: 1 / (1 + t * t), lambda t: t.atan()),
    ("tanh(9*(t - 1))", lambda t: (9 * (t - 1)).tanh(), lambda t: (9 * (t - 1)).cosh().log() / 9),
    ("log(t)", lambda t: t.log(), lambda t: t * t.log() - t),
    ("sqrt(t)", lambda t: t.sqrt(), lambda t: 2 * t * t.sqrt() / 3),
    (
        "exp(-400*(t - 1)**2)",
        lambda t: (-400 * (t - 1) * (t - 1)).exp(),
        lambda t: arb.pi().sqrt() / 40 * (20 * (t - 1)).erf(),
    ),
]


class Modulated(System):
    """x' = g(t) A x, so x = exp(A times the integral of g) x0. Its output is g(t) times the first state."""

    def __init__(self, edges, a, x0, gain):
        self.edges, self.x0, self.scales, self._a = edges, x0, 1.0, matrix(a)
        text, self._gain, self._integral = gain
        entries = [[f"({entry!r})*({text})" for entry in row] for row in a.tolist()]
        reading = [0] * (len(x0) - 1)
        self._rows = arb_mat([*a.tolist(), [1, *reading]])
        self.spec = {"model": sm.LinearModel(A=entries, outputs={"y": [text, *reading]})}

    def z(self, t):
        elapsed = self._integral(t) - self._integral(arb(self.edges[0]))
        return ((self._a * elapsed).exp() * column(self.x0)).entries()

    def rows(self, t, piece):
        return self._rows * self._gain(t)


class Rotating(System):
    """Modes with rates m + d and m - d, in a frame that turns at omega. No two A(t) commute."""

    def __init__(self, edges, x0, m, d, omega):
        self.edges, self.x0, self.scales, self._numbers = edges, x0, 1.0, (arb(m), arb(d), arb(omega))
        c, s = (f"({d!r})*{name}(2*{omega!r}*t)" for name in ("cos", "sin"))
        entries = [[f"{m!r} + {c}", f"{s} - {omega!r}"], [f"{s} + {omega!r}", f"{m!r} - {c}"]]
        self.spec = {"model": sm.LinearModel(A=entries)}

    def _turn(self, t):
        s, c = (self._numbers[2] * t).sin_cos()
        return arb_mat([[c, -s], [s, c]])

    def z(self, t):
        (m, d, _), start = self._numbers, arb(self.edges[0])
        modes = arb_mat([[((m + d) * (t - start)).exp(), 0], [0, ((m - d) * (t - start)).exp()]])
        return (self._turn(t) * modes * self._turn(-start) * column(self.x0)).entries()

    def rows(self, t, piece):
        m, d, omega = self._numbers
        s, c = (2 * omega * t).sin_cos()
        return arb_mat([[m + d * c, d * s - omega], [d * s + omega, m - d * c]])
