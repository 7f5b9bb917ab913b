"""Random programs: each is refused, or traced to what it computes."""

import math
import random

import numpy as np
import pytest
from scipy.interpolate import CubicSpline, UnivariateSpline, interp1d

import suspension_monitor as sm
from suspension_monitor.tracing.trace import Call, trace_system

from .comparison import traced_values

pytestmark = pytest.mark.filterwarnings("ignore")

PROGRAMS_PER_SEED = 100
TIMES = np.arange(0.1313, 4, 0.25)  # between the switches below
STATE = np.array([0.7, -1.3, 0.4])
STATES = np.random.default_rng(0).uniform(-4, 4, (len(TIMES), 3))
KNOTS, HEIGHTS = np.array([-9, -1, 0.5, 2, 9.0]), np.array([3, -1, 0, 2, 1.0])
SCOPE = {"np": np, "math": math, "cos": math.cos, "KNOTS": KNOTS, "HEIGHTS": HEIGHTS, "LISTED": [2, 0.5, -1]}
SCOPE |= {"line": interp1d(KNOTS, HEIGHTS, fill_value="extrapolate"), "cubic": CubicSpline(KNOTS, HEIGHTS)}
SCOPE |= {"smooth": UnivariateSpline(KNOTS, HEIGHTS, s=1), "held": interp1d(KNOTS, HEIGHTS, "nearest")}
HELPERS = """
class Part:
    def __init__(self, gain):
        self.gain = gain
    def force(self, u):
        if u > 1:
            return self.gain * (u - 1)
        return 0.0
part = Part(3.0)
def scaled(gain):
    return lambda u: gain * float(u)
twice = scaled(2)
"""

# The names s, v and m hold scalars, vectors and matrices of any type; y holds vectors that are linear in x.
START = """
s0, s1, s2 = t, t > 1, np.where(t < 3, 2.0, 0.5)
v0, v1, v2 = t >= np.array([1, 2, 3]), np.where(t < np.array([2.5, 0.5, 1.5]), 3, -1), t * np.ones(3)
m0 = m1 = m2 = np.array([[1.0, 2, 0], [0, -1, 3], [2, 0, 1]])
y0, y1, y2 = x, x[::-1], 2 * x
u0, u1, u2 = x[0] - x[2], 2 * (x[2] - x[0]), x[1]
"""
VALUES = {
    "s": """t > {k} ; t <= {k} ; np.greater(t, {k}) ; abs(t - {k}) < 0.5 ; {c} ; t - {k} ; {s} ; {s} {op} {s}
        {s} {op} {s} ; {s} {op} {c} ; {c} {op} {s} ; -{s} ; ~{s} ; {s} / 4 ; {s} ** 2 ; {f}({s})
        {g}({s}, {s})
        np.where({s}, {s}, {c}) ; np.where(t > {k}, {s}, {s}) ; np.clip({s}, 0, {c}) ; {v}[{i}] ; {v}.sum()
        sum({v}) ; np.mean({v}) ; np.prod({v}) ; {v} @ {v} ; np.dot({v}, {v}) ; np.sum([{s}, {s}])
        np.select([t < {k}, t < {k}], [{s}, {s}], {c}) ; np.piecewise({s}, [t < {k}], [{c}, lambda u: u * 2])
        np.interp(2 * t, [1, 3, 6], [0, 2, -1]) ; np.zeros_like({s}) ; np.asarray({s}) ; {s}.astype({type})
        np.diff({v}, 2)[0] ; np.polyval([1, 2], {s}) ; {m}[{i}, {i}] ; np.trace({m})""",
    "v": """t > np.array([{k}, {k}, {k}]) ; {v} ; {v}[::-1] ; {v}.copy() ; {v} {op} {v} ; {v} {op} {s}
        {c} {op} {v}
        {v} {op} np.array([1, 0, 100], {type}) ; {v} > {c} ; -{v} ; ~{v} ; {v} / 2 ; {v} ** 2 ; {f}({v})
        {g}({v}, {v}) ; np.where({v}, {v}, {c}) ; np.cumsum({v}) ; np.diff({v}, prepend={s}) ; np.roll({v}, 1)
        np.append(np.diff({v}), {s}) ; np.concatenate([{v}[:1], {v}[1:]]) ; np.full_like({v}, {c})
        np.zeros_like({v}) ; np.flip({v}) ; np.ravel({v}) ; {v}.astype({type}) ; np.clip({v}, None, {c})
        np.array([{s}, {s}, {s}]) * 1.0 ; np.hstack([{s}, {s}, {s}]) ; np.ravel({m} @ {v})
        np.convolve({v}, {v}, "same") ; np.add.accumulate({v}) ; np.insert({v}[:2], 1, {c})""",
    "m": """np.outer({v}, {v}) ; np.diag({v}) ; np.matrix([[1, 0, 2], [0, 3, 1], [1, 1, 0]]) ; {m}.T
        {m} * {s}
        {s} * {m} ; {m} * {m} ; {m} @ {m} ; {m} + {m} ; {m} ** 2 ; np.multiply({m}, {m}) ; np.stack([{v}] * 3)
        np.eye(3, dtype={type}) ; np.matrix(np.eye(3)[::-1]) * {s}""",
    "y": """{y} ; {y}[::-1] ; {y}.copy() ; {y} + {y} ; {y} - {v} ; {y} * {v} ; {s} * {y}
        np.where({v}, {y}, {c})
        np.ravel({m} @ {y}) ; np.ravel(np.dot({y}, {m})) ; np.ravel({m} * {y}.reshape(3, 1))[-3:]
        np.ravel({y}.reshape(1, 3) * {m})[:3] ; np.ravel({m}.dot({y})) ; np.cumsum({y}) ; np.zeros_like({y})
        np.array([{y}[1], {s}, {y}[0]]) ; np.linalg.solve(np.diag([1, 2, 4]), {y})""",
}
# Arrays that numpy builds without asking the symbols. Their type is not seen, so these need the spot check.
UNTYPED = "np.array([{s}, {s}, {s}]) ; np.array([t > {k}, t < {k}, t > {k}]) ; np.asarray({v})"
# Plain Python, on time and on the state. The name u holds what is a curve of the state.
PLAIN = {
    "s": """{s} if {b} else {s} ; {s} and {s} ; {s} or {c} ; not {s} ; max({s}, {s}) ; min({s}, {c}, {s})
        float({s})
        int({s}) ; round({s}) ; math.floor({s}) ; math.ceil({s}) ; {s} % 0.75 ; {s} // 1.5 ; {s} % -2 ; t
        2 - t
        math.sin({s}) ; cos({s}) ; math.fabs({s}) ; HEIGHTS[int({s}) % 5] ; LISTED[int(t) - 2]
        {v}[int(t) % 3]
        {h}({s}) ; float(held({s})) ; cubic({s}, 1) ; np.searchsorted(KNOTS, {s}) ; {v}.max() ; max({v})""",
    "v": """np.zeros(3) ; np.ones(3) * 2 ; np.array([1.0, 2, 3]) ; np.array([{s}, {c}, {s}], dtype=float)
        np.array([{s}, {s}, {s}]) ; np.asarray({v}, float) ; np.full(3, {s}) ; {v}[::-1] ; {v} % 2
        cubic({v})""",
    "y": """np.zeros(3) ; np.array([{u}, {u}, {s}], float) ; np.clip({y}, -1, 2) ; {y} if {b} else {y}
        {y} * {s}""",
    "u": """{u} + {u} ; {u} * {s} ; {u} - {s} ; {u} * abs({u}) ; {u} ** 3 ; math.tanh({u})
        max({u}, {c}) ; {h}({u})
        min({u}, {s}) ; x[{i}] ; (2 if u0 > 0 else 5) * u0 ; np.where(u1 >= {k}, u1 - {k}, 0) * t
        np.sign(u0) * u0**2
        u1 if abs(u1) < 1.5 else np.sign(u1) * 1.5 ; 0.1 * u0 if u0 < 3 else 0.1 * 3 + 7 * (u0 - 3)
        {u} if {u} > {c} else {u} ; {u} if {b} else {u} ; u2 if u2 < {s} else {s} ; 0 if u0 == 0 else u0
        1 if u2 > 1 else -2 if u2 < -2 else u2
        (u0 - t) ** 2 if u0 > t else 0 ; np.interp({u}, KNOTS, HEIGHTS)
        u0 if -1 <= u0 < 2 else min(max(u0, -1), 2)""",
}
CHANGES = """{s} {op}= {s} ; {s} *= 2 ; {s} += {c} ; {v} {op}= {v} ; {v} {op}= {s} ; {v}[{i}] = {s}
    {v}[{i}] = {c}
    {v}[1:] += {v}[:-1] ; {v}.fill({c}) ; np.multiply({v}, {v}, out={v}) ; np.put({v}, {i}, {c}) ; {y} *= {s}
    {y} += {y} ; {y}[{i}] = {s} ; {y}[{i}] -= {y}[{i}] ; x *= 2 ; x[{i}] = {c}"""
WORDS = {
    "k": "0.5 ; 1 ; 1.5 ; 2 ; 3",
    "i": "0 ; 1 ; 2",
    "c": "0 ; 1 ; 2 ; -3 ; 0.5 ; 2.0 ; True ; np.True_ ; np.float32(1.5) ; np.int8(100)",
    "op": "+ ; + ; - ; * ; & ; | ; ^",
    "type": "bool ; int ; float ; np.float32 ; np.int8 ; np.uint8",
    "f": "abs ; np.sign ; np.square ; np.sin ; np.tanh ; np.logical_not ; np.negative ; np.reciprocal",
    "g": "np.add ; np.subtract ; np.multiply ; np.maximum ; np.minimum ; np.logical_xor ; np.heaviside",
    "b": "t > {k} ; {k} < t <= {k} ; t < {k} or t > {k} ; t % 1 < 0.5 and {s} ; not {s} > {s} ; {s}",
    "h": "line ; cubic ; smooth ; smooth.derivative() ; part.force ; twice",
    **{name: f"{name}0 ; {name}1 ; {name}2" for name in VALUES | PLAIN},
}


def written(rng, choices):
    first, *rest = rng.choice(choices.replace("\n", ";").split(";")).strip().split("{")
    return first + "".join(
        written(rng, WORDS[key]) + text for key, text in (part.split("}") for part in rest)
    )


def compiled(lines):
    result = (
        "np.concatenate([np.ravel(1.0 * part) for part in (s0, s1, s2, v0, v1, v2, y0, y1, y2, u0, u1, u2)])"
    )
    scope = SCOPE.copy()
    exec(HELPERS, scope)
    exec("\n    ".join(["def fun(t, x):", *START.split("\n"), *lines, f"return {result}"]), scope)
    return scope["fun"]


def executed(fun):
    try:
        return np.array([fun(t, x.copy()) for t, x in zip(TIMES, STATES, strict=True)], float)
    except TypeError:
        return np.array([fun(float(t), x.copy()) for t, x in zip(TIMES, STATES, strict=True)], float)


def random_program(rng, untyped, plain):
    """Lines that numpy can run."""
    lines = [f"v{k} = {written(rng, UNTYPED)}" for k in range(3 if untyped else 0)]
    while len(lines) < 6 + untyped:
        name = rng.choice("sssvvvmy")
        line = f"{written(rng, WORDS[name])} = {written(rng, VALUES[name])}"
        if rng.random() < plain:
            name = rng.choice("sssvvyuuu")
            line = f"{written(rng, WORDS[name])} = {written(rng, PLAIN[name])}"
        line = written(rng, CHANGES) if rng.random() < 0.3 else line
        line = f"if {written(rng, WORDS['b'])}: {line}" if rng.random() < plain / 4 else line
        try:
            fun = compiled([*lines, line])
            for t, x in zip(TIMES, STATES, strict=True) if plain else [(TIMES[0], STATE)]:
                fun(t, x.copy())
        except (TypeError, ValueError, AttributeError, OverflowError, IndexError):
            continue
        lines.append(line)
    return lines


def traced(fun, checked):
    """Unless `checked`, the trace must be right without the spot check."""
    if checked:
        width = len(executed(fun)[0])
        call = Call(lambda t, x: fun(t, x[:3]), width)
        trace_system(call, np.full(width, 4.0), (0, 4))
    return traced_values(fun, TIMES, STATES)


@pytest.mark.parametrize(
    ("seed", "untyped", "plain"), [(0, False, 0), (1, False, 0), (2, True, 0), (3, False, 0.6), (4, False, 1)]
)
def test_a_trace_is_what_the_program_computes(seed, untyped, plain):
    rng, compared = random.Random(seed), 0
    for _ in range(PROGRAMS_PER_SEED):
        lines = random_program(rng, untyped, plain)
        fun = compiled(lines)
        try:
            found = traced(fun, checked=untyped)
        except sm.InputError:
            continue
        expected = executed(fun)
        if np.isfinite(expected).all():
            assert found == pytest.approx(expected, rel=1e-9, abs=1e-9), "\n".join(lines)
            compared += 1
    assert compared > PROGRAMS_PER_SEED / (3 if untyped else 2)
