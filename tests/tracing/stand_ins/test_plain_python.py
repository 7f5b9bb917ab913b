"""Python as people write it is traced to what it computes."""

import bisect
import dataclasses
import functools
import math
import math as maths
import sys
import types
from math import cos, pi
from typing import NamedTuple

import numpy as np
import pytest
import scipy.interpolate as si
import scipy.linalg
import scipy.signal
import scipy.sparse
from numpy import zeros

import suspension_monitor as sm
from suspension_monitor.tracing.trace import Call, trace_system

from ..comparison import traced_values

RANDOM = np.random.default_rng(3)
TIMES, STATES = RANDOM.uniform(0, 4, 200), RANDOM.uniform(-1, 1, (200, 2))
KNOTS = np.array([0, 0.3, 0.9, 1.4, 2.2, 3.1, 3.5, 4])
HEIGHTS = np.array([1, 3, -2, 0.5, 0.7, 2, -1, 1])
ROAD, LISTED = RANDOM.normal(size=401), RANDOM.normal(size=41).tolist()
SHORT = si.interp1d([1, 3], [0, 1])
MASSES = np.array([[1.0, 2], [2, 7]])
BUFFER, MATRIX = np.zeros(2), np.array([[0.0, 1], [-4, -1]])


def assert_same(fun):
    expected = [np.array(fun(t, x.copy())).ravel() for t, x in zip(TIMES, STATES, strict=True)]
    assert traced_values(fun, TIMES, STATES) == pytest.approx(np.array(expected, float), rel=1e-9, abs=1e-9)
    trace_system(Call(fun, 2), np.ones(2), (0, 4))


def ladder(t):
    if t < 0.5 or t > 3.7:
        return 0
    elif 1 <= t < 2 and not t > 1.8:
        return math.sqrt(t - 1)
    return maths.exp(-t) if t else 5


def wrapped(t):
    while t > 0.7:
        t -= 0.7
    return t * t


def by_hand(t):
    place = t / 0.01
    k = min(int(place), len(ROAD) - 2)
    return ROAD[k] + (place - k) * (ROAD[k + 1] - ROAD[k])


def imported_inside(t):
    import math as inner
    from math import tanh

    return inner.log(t + 1, 3) + tanh(t)


def held_past_the_end(t):
    try:
        return [1, 5, 2][int(t)] + LISTED[int(15 * t)] + SHORT(t)
    except (IndexError, ValueError) as error:
        return isinstance(error, IndexError) + 2 * isinstance(SHORT, si.interp1d)


def for_arrays_too(t):
    t = np.asarray(t, dtype=float)
    height, is_on = np.zeros_like(t), (t > 1) & (t < 2)
    height[is_on] = np.sin(t[is_on])
    return height


def seeded(t):
    np.random.seed(1)
    return np.sum(np.sin(np.arange(3) * t + np.random.rand(3)))


@pytest.mark.parametrize(
    "function",
    [
        ladder,
        wrapped,
        by_hand,
        imported_inside,
        held_past_the_end,
        seeded,
        for_arrays_too,
        lambda t: ROAD[abs(np.arange(0, 4, 0.1) - t).argmin()] + HEIGHTS[np.argmax(t < KNOTS)],
        lambda t: (
            HEIGHTS[np.where(t >= KNOTS)[0][-1]]
            + np.isclose(t, 1, atol=0.2)
            + math.isclose(t, 3, rel_tol=0.1)
        ),
        lambda t: cos(pi * t) + math.pow(t, 1.5) + math.fabs(t - 1) + math.radians(t) + math.hypot(t, 1),
        lambda t, sine=math.sin: sine(float(t)) + np.float64(t),
        lambda t: (
            max(0, t - 1) + min(t, 2, 5 - t) + max([t, 3]) + min(math.sin(5 * t), 0.2) + min(t, math.inf)
        ),
        lambda t: 0 if math.sin(3 * t) < 0.3 else math.sin(3 * t) - 0.3,
        lambda t: np.sign(np.sin(2 * np.pi * t)) + (math.cos(5 * t + 1) >= 0),
        lambda t: t % 0.3 + t // 0.7 + (1 - t) % -0.4 + math.fmod(1 - t, 0.4) + divmod(t, 1.5)[1],
        lambda t: math.floor(t) + math.ceil(-t) + int(2 - t) + round(3 * t) + round(t, 1) + np.round(t, 1),
        lambda t: round(min(t, 2.5)) + round(max(t, 1.5)),
        lambda t: 1 if int(t / 0.25) % 2 == 0 else -1,
        lambda t: ROAD[int(100 * t)] + LISTED[round(t * 10)] + MASSES[int(t) % 2, 1] + (4, 5)[int(t > 2)],
        lambda t: ROAD[np.floor(-t).astype(int)] + MASSES[int(t > 1)][0] + np.linspace(0, 1, 9)[int(t)],
        lambda t: HEIGHTS[np.searchsorted(KNOTS, t) - 1] + HEIGHTS[bisect.bisect(KNOTS, t) - 1],
        lambda t: HEIGHTS[np.argmin(np.abs(KNOTS - t))] + HEIGHTS[t > KNOTS].sum(),
        lambda t: sum(t for _ in range(int(t))),
        lambda t: np.interp(t % 1.1 * 3, KNOTS, HEIGHTS) + np.interp(t, KNOTS[:4], HEIGHTS[:4], period=1.5),
        lambda t: np.interp(t * t, KNOTS, HEIGHTS) + (np.interp(t, KNOTS, HEIGHTS) > 1),
        lambda t: scipy.signal.square(5 * t, 0.3) + scipy.signal.sawtooth(7 * t, 0.25),
        lambda t: t if np.isscalar(t) and isinstance(t, int | float) else 0,
        lambda t: eval("math.sin(t) * pi"),
        np.vectorize(ladder, otypes=[float]),
        functools.lru_cache(ladder),
        functools.partial(lambda scale, t: scale * cos(t), 3),
    ],
)
def test_a_function_of_time(function):
    assert_same(lambda t, x: [function(t), function(t) * x[0]])


LOOP = np.r_[HEIGHTS[:-1], HEIGHTS[0]]
AKIMA = si.Akima1DInterpolator(KNOTS, HEIGHTS)
AKIMA.extrapolate = True  # scipy 1.12 takes no argument for it
INTERPOLATORS = [
    *(
        si.interp1d(KNOTS, HEIGHTS, kind, bounds_error=False, fill_value=(2, -3))
        for kind in ("linear", "previous", "next", "nearest", "nearest-up", "zero", "quadratic", "cubic")
    ),
    *(si.interp1d(KNOTS, HEIGHTS, kind, fill_value="extrapolate") for kind in ("linear", "nearest", "cubic")),
    si.CubicSpline(KNOTS, HEIGHTS),
    si.CubicSpline(KNOTS, LOOP, bc_type="periodic"),
    si.CubicSpline(KNOTS, HEIGHTS).derivative(),
    si.PchipInterpolator(KNOTS, HEIGHTS),
    AKIMA,
    si.make_interp_spline(KNOTS, HEIGHTS, 5),
    *(si.UnivariateSpline(KNOTS, HEIGHTS, s=1, ext=ext) for ext in (0, 1, 3)),
    si.InterpolatedUnivariateSpline(KNOTS, HEIGHTS, k=4).derivative(),
]


@pytest.mark.parametrize("curve", INTERPOLATORS)
def test_an_interpolator(curve):
    assert_same(lambda t, x: [curve(1.7 * t - 1), float(curve(t)) + curve(5 - 2 * t % 3)])
    if not isinstance(curve, si.interp1d):
        assert_same(lambda t, x: [curve(1.7 * t - 1, 1), curve.derivative()(t) + curve(t, nu=2)])


def test_interpolators_of_several_columns_and_those_made_inside():
    both, tck = np.c_[HEIGHTS, -(HEIGHTS**2)], si.splrep(KNOTS, HEIGHTS)
    for curve in (
        si.interp1d(KNOTS, both.T),
        si.interp1d(KNOTS, both, "cubic", 0),
        si.CubicSpline(KNOTS, both),
    ):
        assert_same(lambda t, x, curve=curve: curve(t) * x)
    assert_same(lambda t, x: [si.splev(t, tck, der=1), si.interp1d(KNOTS, np.ones(8) * HEIGHTS)(t)])


def filled(t, x):
    rate, matrix = zeros(2, dtype=float), np.eye(2) * 2
    matrix[1, 0] = -cos(t)
    rate[0] = x[1]
    rate += matrix @ x
    return rate.astype(float)


def filled_outside(t, x):
    MATRIX[1, 1] = -t
    BUFFER[:] = MATRIX.dot(x)
    return BUFFER


def filled_masses(t, x):
    masses, force = np.zeros((2, 2)), np.empty(2)
    np.fill_diagonal(masses, [3, 7])
    masses[0, 1] = 1
    force[:] = np.asarray([x[1], t], np.float64)
    return np.linalg.inv(masses) @ force + scipy.linalg.solve(masses, force) + scipy.linalg.inv(masses) @ x


@dataclasses.dataclass(frozen=True, slots=True)
class Spring:
    rate: float

    def force(self, t, gap):
        return self.rate * math.cos(t) * float(gap)


class Ground(NamedTuple):
    height: object


class Body:
    def __init__(self):
        self.parts, self.ground = {"spring": Spring(3.0)}, Ground(si.interp1d(KNOTS, HEIGHTS))

    @staticmethod
    def wind(t):
        return math.sin(t)

    def __call__(self, t, x):
        return [self.wind(t), self.parts["spring"].force(t, x[0] - self.ground.height(t))]


class Loaded(Body):
    @property
    def weight(self):
        return 9.81

    def __call__(self, t, x):
        self.latest = np.array(super().__call__(t, x), dtype=float)
        return self.latest - self.weight


LU, CHOLESKY, SPARSE = (
    scipy.linalg.lu_factor(MASSES),
    scipy.linalg.cho_factor(MASSES),
    scipy.sparse.csr_array(MASSES),
)


@pytest.mark.parametrize(
    "fun",
    [
        filled,
        filled_outside,
        filled_masses,
        Loaded(),
        Body().__call__,
        lambda t, x: np.linalg.solve(MASSES, [x[1], t]),
        lambda t, x: scipy.linalg.solve(MASSES, -x, assume_a="pos"),
        lambda t, x: scipy.linalg.lu_solve(LU, x) + scipy.linalg.cho_solve(CHOLESKY, x) + SPARSE @ x,
        lambda t, x: np.array([x[1], t]).astype(float) + np.full(2, t) + np.array(list(map(float, x))),
        lambda t, x: (np.exp(3j * t) * x / (1 + 2j)).imag,
    ],
)
def test_a_right_hand_side(fun):
    assert_same(fun)


def test_a_helper_module(monkeypatch):
    helper = types.ModuleType("helper")
    exec("from math import sin\nRATE = 3\ndef road(t):\n    return sin(RATE * t)", vars(helper))
    monkeypatch.setitem(sys.modules, "helper", helper)
    assert_same(lambda t, x: [helper.road(t), helper.RATE * x[0]])


@pytest.mark.parametrize(
    "road",
    [
        si.interp1d([0, 3], [0, 1]),
        si.CubicSpline([0, 3], [0, 1], extrapolate=False),
        lambda t: ROAD[int(t / 3 * 401)],
    ],
)
def test_a_road_that_ends_too_soon_is_refused(road):
    call = Call(lambda t, x: road(t) - x, 1)
    trace_system(call, np.ones(1), (0, 3))
    with pytest.raises(sm.InputError, match=r"from t = 3 on, at `.*past its end"):
        trace_system(call, np.ones(1), (0, 3.001))


def test_a_signal_is_not_trusted_past_the_pattern_that_was_followed():
    model = sm.LinearModel(A=[[-1]], B=[[1]], inputs=["u"])
    scenario = sm.Scenario(t_span=(0, 50), model=model, inputs={"u": lambda t: 1 if t % 2 < 1 else 0})
    monitor = sm.Monitor(scenario, 0.1, 5)
    assert monitor.check(70.2, [0]).signals["x1"].upper == pytest.approx(1 - math.exp(-0.5), rel=0.01)
    for t in (-1, 4000):
        assert "followed only" in sm.Monitor(scenario, 0.1, 5).check(t, [0]).reason
