"""Tubes of curves and of slow errors, against admissible motions in double precision."""

import itertools
from typing import NamedTuple

import numpy as np
import pytest
from estimation.guarantee.balls import decades, pick, seeded
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import linprog

from suspension_monitor.estimation.flow.stops import NoProof
from suspension_monitor.estimation.flow.system import FORCING, Curve, Term
from suspension_monitor.estimation.pipeline.enclosure import Problem, enclose
from suspension_monitor.estimation.pipeline.prepared_system import assemble
from suspension_monitor.estimation.signals import formulas as f
from suspension_monitor.estimation.tube.channels import Channel, Variant

_STEPS, _MOTIONS = 400, 200
WINDOWS = 0, 40, 5000  # of the backward pass: none, one that ends in a box, and one that reaches the start


def terms_of(rows):
    return [Term(i, j, entry) for (i, j), entry in np.ndenumerate(np.array(rows, float)) if entry]


def along(direction):
    return [Term(row, FORCING, float(share)) for row, share in enumerate(direction) if share]


def tube_at(t, prepared, x0):
    """The lowest and highest value of each row at these times: side, row, time."""
    found = np.empty((2, prepared.system.height, len(t)))
    for enclosure in enclose(Problem.over(prepared, np.array(x0, float), 0.0, t[-1], None)):
        edges = enclosure.stretch.edges
        inside = (edges[0] <= t) & (t <= edges[-1])
        substep = np.minimum(edges.searchsorted(t[inside], "right") - 1, len(edges) - 2)
        tau = (t[inside] - edges[substep]) / np.diff(edges)[substep]
        for side, (polynomial, radius) in enumerate([enclosure.below, enclosure.above]):
            centre = np.polynomial.polynomial.polyval(tau, polynomial[:, :, substep].swapaxes(0, 1), False)
            found[side][:, inside] = centre + (2 * side - 1) * radius[:, substep]
    return found


def excess(tube, lowest, highest, tolerance):
    """How many times wider the tube gets than what is reached, which it must hold."""
    slack = tolerance * np.ptp([lowest, highest], axis=0).max()
    assert (tube[0] <= lowest + slack).all() and (highest - slack <= tube[1]).all()
    return (tube[1] - tube[0]).max() / (highest - lowest).max()


# A force as the product takes it, and as numpy does.
FORCES = {
    "damper": lambda ramp, tanh, y, t: 0.5 * y + ramp(y) - 0.7 * ramp(y - 0.3),
    "stop": lambda ramp, tanh, y, t: 6 * ramp(y - 0.2),
    "moving stop": lambda ramp, tanh, y, t: (1 + t) * ramp(y - 0.4 + 0.3 * t),
    "cubic": lambda ramp, tanh, y, t: y * y * y,
    "friction": lambda ramp, tanh, y, t: 0.3 * tanh(4 * y),
}
DOUBTS = "start", "free", "sensed", "band", "parameter", "slow"


class Mass(NamedTuple):
    """x'' = -(k + delta) x - (c + v) x' + w - F(y - road) + band, where y is x or x'.

    Its rows are x, x', the acceleration, y - road, and x and x' again, for the channels to sense.
    """

    k: float
    c: float
    force: str
    reads: int
    x0: np.ndarray
    widths: dict

    def prepared(self, end):
        y, pushed, size = np.eye(2)[self.reads], along([0, 1, 1]), self.widths
        terms = terms_of([[0, 1], [-self.k, -self.c], [-self.k, -self.c], y, [1, 0], [0, 1]])
        formula = FORCES[self.force](f.ramp, f.tanh, f.ARGUMENT, f.TIME)
        curve = Curve("part", 3, formula, {1: -1, 2: -1}, band=(size["band"] / 2, size["band"]))
        road = {"rate": 2 * size["slow"], "start": size["slow"] / 2}
        channels = [
            Channel("free", pushed, size["free"], scale=f.cos(f.TIME)),
            Channel("sensed", pushed, size["sensed"], sensed=5),
            Channel("parameter", pushed, size["parameter"], sensed=4, constant=True),
            Channel("slow", along([0, self.k, self.k, -1]), size["slow"], **road),
        ]
        variant = Variant(terms, [channel for channel in channels if channel.width])
        return assemble("xva", terms, [variant], np.eye(2) * size["start"] / 2, 0.0, end, [curve])

    def acceleration(self, t, x, signs, road):
        y, size = x[self.reads] - road, self.widths
        force = FORCES[self.force](lambda y: np.maximum(y, 0), np.tanh, y, t)
        free = size["free"] * np.cos(t), size["sensed"] * abs(x[1]), size["band"] * (abs(y) / 2 + abs(force))
        stiffness = self.k + size["parameter"] * signs[3]
        return self.k * road - stiffness * x[0] - self.c * x[1] - force + sum(map(np.multiply, free, signs))

    def motions(self, rng, t):
        """Each doubt flips between its extremes, most of them in step. Returns time, row, motion."""
        fixed, size = rng.choice([-1.0, 1.0], (3, _MOTIONS)), self.widths["slow"]
        pace, phase = rng.uniform(0, 4, _MOTIONS), rng.uniform(0, 7, (1, _MOTIONS))
        phase = phase + (rng.random(_MOTIONS) < 0.3) * rng.uniform(0, 7, (4, _MOTIONS))
        x, road = (
            self.x0[:, None] + self.widths["start"] / 2 * fixed[:2],
            size / 2 * np.sign(np.sin(phase[3])),
        )
        h, found = t[1], []
        for now in t:
            *signs, heading = np.sign(np.sin(pace * now + phase))
            rise = np.clip(road + 2 * size * h * heading, -size, size) - road

            def slope(share, x, given=(now, [*signs, fixed[2]], road, rise)):
                now, signs, road, rise = given
                return np.array([x[1], self.acceleration(now + share * h, x, signs, road + share * rise)])

            first = slope(0, x)
            second = slope(0.5, x + h / 2 * first)
            third = slope(0.5, x + h / 2 * second)
            found.append([*x, first[1]])
            x, road = x + h / 6 * (first + 2 * second + 2 * third + slope(1, x + h * third)), road + rise
        return np.array(found)


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize("doubt", [*DOUBTS, "all"])
@seeded(6)
def test_the_tube_of_a_curve_holds_extreme_motions(doubt, window, rng):
    force, size = pick(rng, *FORCES), decades(rng, -2, -1)
    widths = {name: size * (1 if doubt == name else 0.3 * (doubt == "all")) for name in DOUBTS}
    x0 = np.array([rng.uniform(-0.3, 0.3), rng.uniform(0.5, 1)])
    mass = Mass(
        rng.uniform(1, 4), rng.uniform(0.3, 1), force, int(force in ("damper", "friction")), x0, widths
    )
    t = np.linspace(0, rng.uniform(0.3, 2.5), _STEPS + 1)
    motions = mass.motions(rng, t)
    tube = tube_at(t, mass.prepared(t[-1])._replace(window=window), x0)[:, :3]
    assert excess(tube, motions.min(2).T, motions.max(2).T, 1e-4) <= 3


@pytest.mark.parametrize("window", WINDOWS)
@seeded(20)
def test_the_tube_of_a_scalar_curve_is_nearly_exact(window, rng):
    """x' = F(x) + w keeps the order of motions, so the extremes are those of constant errors."""
    force, sign, (start, width) = FORCES[pick(rng, *FORCES)], pick(rng, -1, 0.3), decades(rng, -3, -1, 2)
    terms, t, x0 = terms_of([[0], [1]]), np.linspace(0, 0.7, 1001), rng.uniform(-0.1, 0.4)
    curve = Curve("part", 1, force(f.ramp, f.tanh, f.ARGUMENT, f.TIME), {0: sign})
    variant = Variant(terms, [Channel("w", along([1]), width)])
    sides = np.array([-1, 1])

    def slope(t, x):
        return sign * force(lambda y: np.maximum(y, 0), np.tanh, x, t) + width * sides

    x = solve_ivp(slope, t[[0, -1]], x0 + start * sides, "DOP853", t, rtol=1e-12, atol=1e-14).y
    tube = tube_at(
        t,
        assemble("x", terms, [variant], np.array([[start]]), 0.0, t[-1], [curve])._replace(window=window),
        [x0],
    )
    assert excess(tube[:, 0], *x, 1e-6) <= 1.6


@seeded(10)
def test_the_backward_pass_holds_the_exact_ends_of_a_kink_and_narrows_them(rng):
    """x' = -k max(x, 0) from anywhere within a width of 0: the highest end is exp(-k t) times that width."""
    k, width, t = rng.uniform(1, 4), decades(rng, -3, 0), np.array([0.5, 1.0])
    terms, curve = terms_of([[0], [1]]), Curve("part", 1, -k * f.ramp(f.ARGUMENT), {0: 1})
    prepared = assemble("x", terms, [], np.array([[width]]), 0.0, 1.0, [curve])
    forward, (lowest, highest) = (tube_at(t, prepared._replace(window=each), [0])[:, 0] for each in (0, 5000))
    assert (lowest <= -width).all() and (lowest >= forward[0]).all()
    assert (width * np.exp(-k * t) <= highest).all() and (highest < forward[1]).all()


@pytest.mark.parametrize("gain", [0.2, 0.6])
def test_a_channel_senses_what_has_moved_into_the_ellipsoid(gain):
    """x' = w with |w| <= gain |x| reaches exp(gain t). A fast second state fills the ring many times over."""
    terms, t = terms_of([[0, 0], [0, -300], [1, 0]]), np.linspace(0, 4, 41)
    band = Channel("band", along([1]), gain, sensed=2)
    prepared = assemble("xy", terms, [Variant(terms, [band])], np.zeros((0, 2)), 0.0, t[-1])
    highest = tube_at(t, prepared, [1, 0])[1, 0]
    assert (np.exp(gain * t) <= highest).all() and (highest <= 1.1 * np.exp(gain * t)).all()


def most_reached(rows, pushes, x0, t, error):
    """The extremes of each row at t[-1], by a linear programme over errors straight between the times.

    The columns of `pushes` are what w and w' add to the rows.
    """
    size, count, h = len(x0), len(t), t[1]
    joined = np.zeros((size + 2, size + 2))
    joined[:size], joined[size, size + 1] = np.c_[rows, pushes][:size], 1
    flow, nodes, rises = expm(joined * h)[:size], np.eye(count), np.diff(np.eye(count), axis=0) / h
    x = np.zeros((size, count))
    for node, rise in zip(nodes, rises, strict=False):
        x = flow @ np.vstack([x, node, rise])
    readings = np.vstack([np.eye(size), rows[size:]])
    gains = readings @ x + np.vstack([np.zeros((size, 2)), pushes[size:]]) @ [nodes[-1], rises[-1]]
    within = np.vstack([rises, -rises]), np.ones(2 * len(rises)) * error.rate / error.width
    limits = [(-error.start / error.width, error.start / error.width), *[(-1, 1)] * (count - 1)]
    reach = error.width * np.array([-linprog(-gain, *within, bounds=limits).fun for gain in gains])
    return readings @ expm(rows[:size] * t[-1]) @ x0 + np.outer([-1, 1], reach)


@pytest.mark.parametrize("tube", ["linear", "curved", "backward"])
@pytest.mark.parametrize("more", ["nothing", "its slope", "a parameter"])
@seeded(8)
def test_a_slow_error_is_held_at_its_worst(tube, more, rng):
    size, width, t = int(rng.integers(1, 4)), decades(rng, -3, 0), np.linspace(0, rng.uniform(0.5, 3), 61)
    a, pushes = rng.normal(size=(size, size)), rng.normal(size=(size + 2, 2)) * [1, more == "its slope"]
    rows = np.vstack([a - a.T - rng.uniform(0.5, 3) * np.eye(size), rng.normal(size=(2, size))])
    slowly = {"rate": width * decades(rng, -1.5, 0.5), "start": width * pick(rng, 0.0, 0.3, 1.0, 1.0)}
    error = Channel("w", along(pushes[:, 0]), width, slope_direction=along(pushes[:, 1]), **slowly)
    # The last row is what the parameter senses, and the argument of a curve that is a straight line.
    acts, x0 = np.r_[rng.normal(size=size + 1), 0] / size, width * rng.normal(size=size)
    gain, reach, terms = 0.3 * (tube != "linear"), 0.04 * (more == "a parameter"), terms_of(rows)
    parameter = Channel("parameters", along(acts), reach, sensed=size + 1, constant=True)
    curves = [Curve("line", size + 1, gain * f.ARGUMENT, dict(enumerate(acts[:-1])))] if gain else []
    variant = Variant(list(terms) if reach and not gain else terms, [error, parameter] if reach else [error])
    prepared = assemble("abcy"[-size - 1 :], terms, [variant], np.zeros((0, size)), 0.0, t[-1], curves)
    prepared = prepared._replace(window=1000 * (tube == "backward"))

    reached = []
    for delta, last in itertools.product({-reach, reach}, (10, 60)):
        loop = np.eye(size + 2) + (gain + delta) * np.outer(acts, np.eye(size + 2)[-1])
        reached.append(most_reached(loop @ rows, loop @ pushes, x0, t[: last + 1], error))
    reached = np.reshape(reached, (-1, 2, 2, size + 2)).transpose(2, 0, 3, 1)
    found = tube_at(t[[10, 60]], prepared, x0)
    ratio = excess(found, reached[0].min(0), reached[1].max(0), 1e-6)
    # An output's tube takes the whole width from the outset, so only a start of that width gets a ceiling.
    # It also takes w' as free, though its integral is bounded. That costs most where w' acts itself.
    assert error.start < width or ratio <= (12 if more == "its slope" else 4)


@pytest.mark.parametrize("limited", ["curve", "channel"])
@pytest.mark.parametrize(("limit", "is_proved"), [(1.49, False), (1.6, True)])
def test_a_tube_ends_where_a_table_does(limited, limit, is_proved):
    """x = t reaches 1, and a start that is off by 0.5 takes it to 1.5."""
    terms, limits = (
        [Term(0, FORCING, 1.0), Term(1, 0, 1.0)],
        {"curve": np.inf, "channel": np.inf, limited: limit},
    )
    curve = Curve("part", 1, f.ramp(-f.ARGUMENT - 1), {0: 1}, high=limits["curve"])
    band = Channel("band", along([1]), 1e-6, sensed=1, sensed_limit=limits["channel"], sensed_name="x")
    prepared = assemble("x", terms, [Variant(terms, [band])], np.array([[0.5]]), 0.0, 1.0, [curve])
    if is_proved:
        assert 1.5 <= tube_at(np.ones(1), prepared, [0])[1, 0, 0] <= 1.501
    else:
        with pytest.raises(NoProof, match="table"):
            tube_at(np.ones(1), prepared, [0])
