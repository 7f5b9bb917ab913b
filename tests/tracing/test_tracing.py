import math
import random
from fractions import Fraction

import numpy as np
import pytest
from flint import arb

import suspension_monitor as sm
from suspension_monitor.estimation.flow.system import sample
from suspension_monitor.estimation.signals.recording import record
from suspension_monitor.tracing.trace import Call, trace_system
from suspension_monitor.tracing.user_signals import as_signal

TIMES = np.random.default_rng(1).uniform(0.01, 4, 300)
KNOTS, HEIGHTS = [0.5, 1, 2.5, 3], [1, 3, -2, 0.5]


def is_number(t):
    return getattr(t, "form", None) is None


def values(signal, times):
    found, doubts = sample(record([signal])[0], np.array(times, float))
    return found[:, 0], doubts[:, 0]


@pytest.mark.parametrize(
    "function",
    [
        np.sin,
        lambda t: 0.1 * (t % 0.7) if 1 < t < 2 else math.sin(max(t, 3)),
        lambda t: 3,
        lambda t: 1500 + 1000 * np.cos(2 * np.pi * t),
        lambda t: t**3 / 7 - t**-2 + t**0.5 + 2**t + t**t,
        lambda t: np.sinh(t) + np.cosh(t / 3) + np.tan(t / 3) + np.tanh(t) + np.square(t),
        lambda t: np.log10(t) + np.log2(t) + np.log1p(t) + np.expm1(t) + np.exp2(t) + np.hypot(t, 2),
        lambda t: np.sin(np.deg2rad(30 * t)) / (1 + np.exp(-40 * (t - 2))),
        lambda t: np.where((t > 1) & (t <= 2) | ~(t < 3.5), t, -1),
        lambda t: np.where(np.abs(t - 2) < 0.3, np.cos(t), 0),
        lambda t: np.where(t > 2, np.sqrt(t - 2), np.log(2 - t)),
        lambda t: (5.5 * t >= 7) * 3 + np.heaviside(2 - t, 0.5) + np.sign(t - 1),
        lambda t: np.heaviside(np.maximum(t - 2, 0), 0.25),
        lambda t: np.where(np.maximum(t - 2, 0) >= 0, 1, 2) + np.where(np.minimum(t, 1) == 1, 4, 8),
        lambda t: np.maximum(0, 1 - abs(t - 2)) + np.minimum(t, 1) + np.clip(3 * t - 4, 0, 1),
        lambda t: np.clip(t, 1, None) + np.clip(t, -np.inf, 2),
        lambda t: np.maximum(0, np.sin(5 * t)) + np.abs(np.cos(t)),
        lambda t: np.interp(t, KNOTS, HEIGHTS),
        lambda t: np.interp(5.5 - 1.7 * t, KNOTS, HEIGHTS, left=7, right=-7),
        lambda t: np.interp(t, [0, 1, 1, 2, 2, 3], [0, 1, 5, 4, 0, 1]),
        lambda t: np.select([t < 1, t < 2], [t, 5], -t),
        lambda t: np.piecewise(t, [t < 2, t < 1], [np.sin, 3, lambda s: s * s]),
        lambda t: np.sum(np.array([1, 0.5]) * np.sin(np.array([2, 7]) * t + 0.3)),
        lambda t: np.heaviside(t - np.array([1, 2]), 1) @ [3, 4] + np.polyval([1, 2, 3], t),
        lambda t: np.zeros_like(t) + np.exp(np.array([t, -t]))[1],
    ],
)
@pytest.mark.filterwarnings("ignore:invalid value")
def test_the_formula_is_the_function(function):
    found, doubts = values(as_signal(function), TIMES)
    assert found == pytest.approx([float(function(t)) for t in TIMES], rel=1e-11, abs=1e-11)
    assert (doubts < 1e-10 * (1 + np.abs(found))).all()


def test_constants_that_cancel_are_not_rounded():
    (found,), (doubt,) = values(as_signal(lambda t: (t / 3 + 1e8 - 1e8) * 3 - t + t / 7 * t), [2.0])
    assert abs(Fraction(found) - Fraction(4, 7)) <= doubt < 1e-14


def test_the_enclosure_holds_the_real_number_meaning():
    signal = as_signal(
        lambda t: np.sin(1e6 * t / 3 / 7) + np.interp(t / 3, [0, 0.1, 0.1001, 2], [0, 0, 1, 1])
    )
    times = np.linspace(0.30001, 0.30029, 20)
    for t, found, doubt in zip(times, *values(signal, times), strict=True):
        phase, ramp = Fraction(t) * 10**6 / 21, (Fraction(t) / 3 - Fraction(0.1))
        ramp /= Fraction(0.1001) - Fraction(0.1)
        exact = (arb(phase.numerator) / phase.denominator).sin() + arb(ramp.numerator) / ramp.denominator
        assert arb(found, doubt).overlaps(exact) and doubt < 1e-9


def test_a_switch_between_two_doubles_is_enclosed_in_a_right_hand_side():
    (row,) = trace_system(Call(lambda t, x: np.where(3 * t > 1, 1.0, 0.0), 1), np.ones(1), (0, 1)).rows
    before = 1 / 3  # just below one third
    found, doubts = values(row[-1], [math.nextafter(before, 0), before, math.nextafter(before, 1)])
    assert found == pytest.approx([0, 0.5, 1]) and doubts == pytest.approx([0, 0.5, 0], abs=1e-6)


def endless(t):
    while t > 1:
        t -= 1
    return t


def careless(t):
    try:
        return math.erf(1e12 * (t - 2))
    except Exception:
        return 0.0


@pytest.mark.parametrize(
    ("function", "remedy"),
    [
        (careless, r"at `return math\.erf.*\(line \d+\), .*plain number"),
        (lambda t: 1 if math.sin(t) > 0.5 else 0, "straight lines"),
        (lambda t: t * t % 2, "straight lines"),
        (lambda t: math.asin(t), "np.arcsin has no formula"),
        (lambda t: np.isnan(np.sqrt(t)), "Test its argument"),
        (endless, "too many branches"),
        (lambda t: np.interp(t, KNOTS[::-1], HEIGHTS), "increasing"),
        (lambda t: t + random.random(), "arguments alone"),
        (lambda t: t if is_number(t) else 2 * t, "arguments alone"),
        (lambda t: t * math.nan, "finite real number"),
        (lambda t: [t, t], "one number"),
        (lambda t: None, "returns nothing"),
        (lambda: 1, "TypeError"),
    ],
)
def test_a_refusal_shows_the_form_that_works(function, remedy):
    with pytest.raises(sm.InputError, match=rf"^inputs\.road: .*{remedy}"):
        sm.Scenario(t_span=(0, 4), model=sm.load_model("sedan"), inputs={"road": function})


def test_functions_stand_wherever_expressions_do():
    def scenario(entry, forcing):
        return sm.Scenario(t_span=(0, 3), model=sm.LinearModel(A=[[entry]], q=[forcing]), x0=[1])

    written = sm.run(scenario("-2 + sin(t)", "step(t - 1)"))
    traced = sm.audit(scenario(lambda t: np.sin(t) - 2, lambda t: t > 1), written.t, written.x)
    bound = written.signals["x1"].max_error_bound
    assert traced.signals["x1"].max_error_bound == pytest.approx(bound, rel=1e-6)


def test_a_kerb_at_a_distance_leaves_the_outputs_tight():
    inputs = {"road": lambda t: np.where(5.5 * t > 2.3, 0.03, 0)}
    result = sm.run(sm.Scenario(t_span=(0, 1), model=sm.load_model("sedan"), inputs=inputs))
    deflection = result.signals["tyre_deflection"]
    assert deflection.max_error_bound < 1.05 * deflection.max_error_floor < 1e-3
