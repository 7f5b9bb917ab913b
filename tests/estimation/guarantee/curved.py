"""Random systems with curves of the state, each as the product takes it and with its solution in balls."""

import numpy as np
from flint import arb
from scipy.optimize import minimize_scalar

import suspension_monitor as sm
from suspension_monitor.estimation.flow.system import FORCING, Curve, Term
from suspension_monitor.estimation.pipeline.prepared_system import assemble
from suspension_monitor.estimation.signals import formulas as f
from suspension_monitor.estimation.signals.expressions import parse

from .balls import column, decades, matrix, pick
from .exact import GAINS, System
from .kinks import Kink, Solution


class _Curved(System):
    """It has one output, and then a row for each curve's argument."""

    def scenario(self, **more):
        size, start, end = len(self.x0), self.edges[0], self.edges[-1]
        self.spec = {"model": sm.LinearModel(A=np.zeros((size, size)), outputs={"y": [0] * size})}
        scenario = super().scenario(**more)
        names = scenario._prepared.system.names
        scenario._prepared = assemble(names, self.terms, [], np.zeros((0, size)), start, end, self.curves)
        return scenario

    def _add_curve(self, reading, formula, direction):
        row = len(self.x0) + 1 + len(self.curves)
        self.terms += [Term(row, j, share) for j, share in enumerate(reading)]
        self.curves.append(Curve(f"part {row}", row, formula, dict(enumerate(direction))))


class Kinked(_Curved):
    """`rows` acts on x, 1, sin(omega t) and cos(omega t). The last three have a level on each piece."""

    def __init__(self, edges, x0, rows, omega, kinks, levels=(1.0, 1.0), scales=1.0):
        self.edges, self.x0, self.scales, size = edges, list(x0), scales, len(x0)
        inputs = [f.ONE, f.sin(omega * f.TIME), f.cos(omega * f.TIME)]
        self.terms, self.curves = [], []
        for (i, j), entry in np.ndenumerate(rows):
            forced = Term(i, FORCING, entry, self._held(levels) * inputs[max(j - size, 0)])
            self.terms.append(Term(i, j, entry) if j < size else forced)
        for kink in kinks:
            operand = sum(map(f.Signal.__mul__, inputs, kink.reading[size:]), f.ARGUMENT)
            formula = self._held(kink.gains) * f.pieces(kink.knots, kink.values, operand)
            self._add_curve(kink.reading[:size], formula, kink.direction)
        switched = [(rows * ([1] * size + [level] * 3)).tolist() for level in levels]
        self.solution = Solution(edges, self.x0, switched, omega, kinks)
        self.z = self.solution.z

    def _held(self, levels):
        return f.lift(
            levels[0] if len(self.edges) == 2 else sm.Table(self.edges, [*levels, levels[1]], "hold")
        )

    def derivatives(self, t, piece, z):
        return self.solution.derivatives(z, piece)


def _span(rng, length, pieces=1):
    start = pick(rng, 0.0, 0.0, float(decades(rng, -1, 3)))
    return [start + length * share for share in (0, rng.uniform(0.1, 0.5), 1)[:: 3 - pieces]]


def broken(rng, moving=False):
    """Any matrix, and a few broken lines that need not be monotone. `moving` ones depend on time."""
    size, kinks = rng.integers(1, 4), []
    for _ in range(rng.integers(1, 4)):
        knots = np.cumsum(rng.uniform(0.05, 0.6, rng.integers(3, 7)))
        values = np.cumsum(np.diff(knots, prepend=0) * rng.normal(size=len(knots)))
        reading = np.r_[rng.normal(size=size), moving * rng.normal(size=3) / 2]
        parts = reading, knots - knots.mean(), values, rng.normal(size=size + 1) / size
        kinks.append(Kink(*(part.tolist() for part in parts), (1.0, rng.normal() if moving else 1.0)))
    rows = rng.normal(size=(size + 1, size + 3)) * ([0.7] * size + [0.3, 2, 2])
    edges, x0 = _span(rng, rng.uniform(0.5, 2), 1 + moving), (0.5 * rng.normal(size=size)).tolist()
    return Kinked(edges, x0, rows, rng.uniform(2, 8), kinks)


def _oscillator(stiffness, damping, forcing=(0.0, 0.0, 0.0)):
    """Its output is its acceleration."""
    return np.array([[0, 1, 0, 0, 0], [-stiffness, -damping, *forcing], [-stiffness, -damping, *forcing]])


def _stop(place, stiffness):
    return Kink([1.0, 0, 0, 0, 0], [place - 1, place, place + 1], [0.0, 0.0, stiffness], [0.0, -1.0, -1.0])


def grazing(rng):
    """The first peak passes a stop, or misses it, by as little as the last bit."""
    edges, x0 = _span(rng, 3.0), [0.0, rng.uniform(0.5, 2)]
    rows = _oscillator(rng.uniform(1, 2), pick(rng, 0.0, rng.uniform(0, 0.5)))
    free = Kinked(edges, x0, rows, 1.0, [])
    peak = -minimize_scalar(
        lambda t: -float(free.z(arb(edges[0]) + t)[0]), bounds=(0, 2), options={"xatol": 1e-9}
    ).fun
    place = float(peak * (1 + pick(rng, -1, -1, 1) * decades(rng, -16, -3)))
    return Kinked(edges, x0, rows, 1.0, [_stop(place, float(decades(rng, 0, 4)))])


def parked(rng):
    """A mass that swings against a stop at its rest, by less than a poor remainder."""
    rows = _oscillator(rng.uniform(3, 8), rng.uniform(0.3, 1))
    x0 = (rng.normal(size=2) * decades(rng, -10, -8)).tolist()
    return Kinked(_span(rng, rng.uniform(5, 18)), x0, rows, 1.0, [_stop(0.0, rng.uniform(20, 200))])


def resting(rng):
    """A damper with its kink at rest. The mass waits there until it is pushed, or comes to rest there."""
    soft, hard, waits = rng.uniform(0.5, 1.5), rng.uniform(1.5, 5), rng.random() < 0.5
    damper = Kink([0, 1.0, 0, 0, 0], [-1.0, 0.0, 1.0], [-soft, 0.0, hard], [0.0, -1.0, -1.0])
    rows = _oscillator(rng.uniform(3, 8), 0.0, waits * rng.normal(size=3))
    if waits:
        return Kinked(_span(rng, 4.0, 2), [0.0, 0.0], rows, rng.uniform(0.5, 4), [damper], (0.0, 1.0))
    return Kinked(_span(rng, rng.uniform(5, 18)), rng.normal(size=2).tolist(), rows, 1.0, [damper])


def stopped(rng):
    """A mass that bounces on a stop up to a million times as stiff as its spring."""
    rows = _oscillator(1.0, pick(rng, 0.0, 0.2), (pick(rng, 0, 1) * rng.normal(size=3) / 3))
    stop = _stop(pick(rng, 0.0, rng.uniform(0, 0.5)), float(decades(rng, 2, 6)))
    return Kinked(_span(rng, rng.uniform(2, 9)), [-0.5, rng.uniform(0.5, 2)], rows, 1.5, [stop])


class RealCar(System):
    """A damper's table, both stops and lift-off, on a road that is a sine. Newton's law with exact ratios."""

    def __init__(self, rng):
        names = "sprung_mass", "unsprung_mass", "spring_stiffness", "tyre_stiffness"
        sizes = (np.array([300, 40, 2e4, 2e5, 1e5, 0.02, 0.02, 30]) * rng.uniform(0.5, 2, 8)).tolist()
        (body, wheel, spring, tyre), (stop, clearance, height, omega) = map(arb, sizes[:4]), sizes[4:]
        speeds, forces = (
            [-20, -0.1, 0, 0.15, 20],
            [-2e4, -rng.uniform(50, 300), 0, rng.uniform(200, 600), 4e4],
        )
        self.edges, self.scales = [0.0, rng.uniform(0.03, 0.2)], np.array([1, 30, 1, 30])
        self.x0 = (pick(rng, 0, 1, 1) * rng.normal(size=4) * [0.01, 0.5, 0.005, 1]).tolist()
        model = sm.QuarterCar(
            **dict(zip(names, sizes, strict=False)),
            bump_stop={"clearance": clearance, "deflection": [0, 0.01, 1], "force": [0, 500, stop]},
            rebound_stop={"clearance": clearance, "stiffness": stop},
            lift_off=True,
        )
        inputs = {"damping": sm.Damper(velocity=speeds, force=forces), "road": f"{height!r}*sin({omega!r}*t)"}
        self.spec = {"model": model, "inputs": inputs}

        x, v, y, w, one, sine, _ = np.eye(7, dtype=int).astype(object)
        strut, contact = (y - x) * spring, (sine * height - y) * tyre
        load, gap = contact + one * ((body + wheel) * 9.81), one * clearance
        rows = (
            v,
            strut / body,
            w,
            (contact - strut) / wheel,
            x - y,
            y - sine * height,
            strut / body,
            0 * x,
            load,
        )
        apart, ramp = np.array([0, 1 / body, 0, -1 / wheel, 0, 0, 1 / body, 0, 0]), ([-1, 0, 1], [0, 0, 1])
        kinks = [
            Kink(list(v - w), speeds, forces, list(np.eye(9, dtype=int)[7].astype(object) - apart)),
            Kink(list(y - x - gap), [-1, 0, 0.01, 1], [0, 0, 500, stop], list(apart)),
            Kink(list(x - y - gap), *ramp, list(apart * -stop)),
            Kink(list(-load), *ramp, [0, 0, 0, 1 / wheel, 0, 0, 0, 0, 1]),
        ]
        self._solution = Solution(self.edges, self.x0, [list(map(list, rows))], omega, kinks)
        self.z = self._solution.z

    def derivatives(self, t, piece, z):
        return self._solution.derivatives(z, piece)


# A curve as the product takes it, its value, and where u' = F(u) gets from u in the time g.
_SMOOTH = [
    (lambda y: -(y**3), lambda y: -y * y * y, lambda u, g: u / (1 + 2 * u * u * g).sqrt()),
    (lambda y: y - y * y, lambda y: y - y * y, lambda u, g: 1 / (1 + (1 / u - 1) * (-g).exp())),
    (f.sin, arb.sin, lambda u, g: 2 * ((u / 2).tan() * g.exp()).atan()),
    (lambda y: f.exp(-y), lambda y: (-y).exp(), lambda u, g: (u.exp() + g).log()),
    (f.sqrt, arb.sqrt, lambda u, g: (u.sqrt() + g / 2) ** 2),
    (lambda y: 1 / y, lambda y: 1 / y, lambda u, g: (u * u + 2 * g).sqrt()),
    (lambda y: -y * f.log(y), lambda y: -y * y.log(), lambda u, g: (u.log() * (-g).exp()).exp()),
    (lambda y: -(f.ramp(y) ** 2), lambda y: -y.max(0) * y.max(0), lambda u, g: u / (1 + u * g)),
    (
        lambda y: -f.tanh(30 * y),
        lambda y: -(30 * y).tanh(),
        lambda u, g: ((30 * u).sinh() * (-30 * g).exp()).asinh() / 30,
    ),
]
_POSITIVE_GAINS = [("1", lambda t: arb(1), lambda t: t), *GAINS[1:4], GAINS[6]]


class Smooth(_Curved):
    """x = S u for a shear S, and each u' = g(t) F(u). The output adds up the slopes of u."""

    def __init__(self, rng):
        size, start = rng.integers(1, 4), rng.uniform(0.1, 1)
        shear = np.eye(size) + np.diag(rng.integers(-1, 2, size - 1), -1)
        inverse = np.rint(np.linalg.inv(shear))
        self.edges, self.scales, self.terms, self.curves = [start, start + rng.uniform(0.1, 1)], 1.0, [], []
        self.x0, self._inverse = (shear @ rng.uniform(0.6, 1.6, size)).tolist(), matrix(inverse)
        self._shear, self._rows = matrix(shear), matrix([*shear, np.ones(size)])
        self._parts = [(*pick(rng, *_SMOOTH), *pick(rng, *_POSITIVE_GAINS)) for _ in range(size)]
        for k, (curve, _, _, gain, _, _) in enumerate(self._parts):
            self._add_curve(inverse[k], parse(gain) * curve(f.ARGUMENT), [*shear[:, k], 1.0])

    def _each(self, x):
        return zip((self._inverse * column(x)).entries(), self._parts, strict=True)

    def z(self, t):
        start = arb(self.edges[0])
        moved = [flow(u, total(t) - total(start)) for u, (_, _, flow, _, _, total) in self._each(self.x0)]
        return (self._shear * column(moved)).entries()

    def derivatives(self, t, piece, z):
        slopes = [gain(t) * curve(u) for u, (_, curve, _, _, gain, _) in self._each(z)]
        return (self._rows * column(slopes)).entries()
