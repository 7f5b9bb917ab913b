"""Limits on a root mean square, in a window, and on the weighted acceleration."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import signal

import suspension_monitor as sm
from suspension_monitor.monitor.mean_square import integrals

TIMES = np.linspace(0, 2, 20001)
WAVES = "0.01*sin(9*t) + 0.002*sin(50*t)"
ROAD = 0.01 * np.sin(9 * TIMES) + 0.002 * np.sin(50 * TIMES)
WEIGHTED = "weighted_acceleration"


def sedan(*limits, road=WAVES, damping=1500, model=None, **more):
    car = model or sm.load_model("sedan")
    inputs = {"road": road, "damping": damping}
    return sm.Scenario(
        t_span=(0, 2), model=car, inputs=inputs, limits=[sm.Limit(**each) for each in limits], **more
    )


def response(damping=1500, mass=300, road=ROAD, start=(0, 0, 0, 0)):
    body = np.array([-2e4, -damping, 2e4, damping]) / mass
    wheel = np.array([2e4, damping, -2.2e5, -damping]) / 40
    system = (
        [[0, 1, 0, 0], body, [0, 0, 0, 1], wheel],
        [[0], [0], [0], [5000]],
        [[1, 0, -1, 0], body],
        [[0], [0]],
    )
    travel, acceleration = signal.lsim(system, road, TIMES, start)[1].T
    weighted = acceleration
    w1, w2, w3, w5, w6 = 2 * np.pi * np.array([0.4, 100, 12.5, 2.37, 3.35])
    for stage in [
        ([1, 0, 0], [1, 2**0.5 * w1, w1**2]),
        ([w2**2], [1, 2**0.5 * w2, w2**2]),
        ([w3, w3**2], [1, w3 / 0.63, w3**2]),
        ([1, w5 / 0.91, w5**2], [1, w6 / 0.91, w6**2]),
    ]:
        weighted = signal.lsim(stage, weighted, TIMES)[1]
    return {
        "travel": travel - (mass - 300) * 9.81 / 2e4,
        "body_acceleration": acceleration,
        WEIGHTED: weighted,
    }


def rms(values, start=0.0, end=2.0):
    inside = (start - 1e-9 <= TIMES) & (end + 1e-9 >= TIMES)
    squares = values[inside] ** 2
    return math.sqrt((squares[1:] + squares[:-1]).mean() / 2)


def scalar(rate, *limits, **more):
    model = sm.LinearModel(A=[[rate]])
    return sm.run(
        sm.Scenario(
            t_span=(0, 2),
            model=model,
            x0=[1],
            limits=[sm.Limit(signal="x1", **each) for each in limits],
            **more,
        )
    )


@pytest.mark.parametrize("seed", range(10))
def test_a_square_is_integrated_within_its_bounds_in_exact_arithmetic(seed):
    random = np.random.default_rng(seed)
    polynomial = random.normal(size=(12, 1)) * 10.0 ** random.integers(-3, 4)
    radius, below, above = random.uniform(0, 0.1, (1,)), *random.uniform(0, 0.2, (2, 2, 1))
    radius, below, above = (each * (seed % 2) for each in (radius, below, above))
    least, most = integrals(np.array([0.1, 0.4]), polynomial, radius, below, above)
    for sign, line in ((1, above), (-1, below)):
        edge = [Fraction(each) for each in polynomial[:, 0]]
        edge[0] += sign * (Fraction(line[0, 0]) + Fraction(radius[0]))
        edge[1] += sign * (Fraction(line[1, 0]) - Fraction(line[0, 0]))
        square = sum(a * b / (i + j + 1) for i, a in enumerate(edge) for j, b in enumerate(edge))
        assert least[0] <= square * (Fraction(0.4) - Fraction(0.1)) <= most[0]
    assert seed % 2 or most[0] < least[0] * (1 + 1e-7)


@pytest.mark.parametrize("width", [0, 0.25])
def test_an_exponentials_rms_is_its_exact_value(width):
    exact = math.sqrt((math.exp(-2 * 0.3) - math.exp(-2 * 1.7)) / 2 / 1.4)
    limits = [{"max_rms": share * exact, "during": (0.3, 1.7)} for share in (1 - 1e-6, 1.1, 1.3, 2)]
    checks = scalar(-1, *limits, uncertainty={"x0": [width]} if width else {}).limits
    assert (1 + width) * exact <= checks[0].worst < (1 + width) * exact * (1 + (1e-3 if width else 1e-7))
    assert [each.status for each in checks] == (
        ["critical", "critical", "warning", "ok"] if width else ["critical", "warning", "ok", "ok"]
    )
    assert [each.confirmed for each in checks] == [True, False, False, False]


def test_a_window_holds_only_its_own_time_and_its_crossing_is_never_late():
    result = scalar(
        1, {"max": 3, "during": (0, 1)}, {"min": 2, "during": (1, 2)}, {"max": 5, "during": (0.5, 1.9)}
    )
    early, late, crossed = result.limits
    assert math.e <= early.worst < math.e * 1.0001 and math.e * 0.9999 < late.worst <= math.e
    assert early.status == "warning" and crossed.confirmed and result.status == "critical"
    assert math.log(5) - 1e-6 < crossed.time <= math.log(5) and "from 0.5 to 1.9 s" in result.summary


def test_a_window_beside_a_sample_does_not_swell_the_method_eigen():
    limit = {"signal": "travel", "max": 9}
    solver = sm.Solver(method="rk4", step=0.01)
    alone = sm.run(sedan(limit, solver=solver), method="eigen").limits[0].worst
    whole, window = sm.run(sedan(limit, limit | {"during": (0.3, 0.7)}, solver=solver), method="eigen").limits
    assert response()["travel"][3000:7001].max() < window.worst <= whole.worst == alone


def test_a_backward_solve_takes_no_window():
    t = np.linspace(2, -2, 41)
    with pytest.raises(sm.InputError, match="runs backwards"):
        sm.audit_ivp(
            lambda t, x: -x, (t, np.exp(2 - t)), limits=[sm.Limit(signal="x1", max=10, during=(-2, -1))]
        )


def test_an_error_limit_counts_only_in_its_window():
    limits = {"max_error": 1e-3, "during": (1.8, 2)}, {"max_error": 1e-3, "during": (0, 1)}
    late, early = scalar(-5, *limits, solver=sm.Solver(method="euler", step=0.05)).limits
    assert (late.status, early.status, early.confirmed) == ("ok", "critical", True)
    assert math.exp(-9) - 0.75**36 <= late.worst < 2e-4


def test_the_weighted_acceleration_is_a_signal_and_leaves_the_solution_alone():
    truth = response(start=(0.01, 0.2, 0, 0))[WEIGHTED]
    limits = (
        {"signal": "travel", "max": 0.1},
        {"signal": WEIGHTED, "max": 9, "max_rms": 2, "during": (0.5, 2)},
    )
    result = sm.run(sedan(*limits, x0=[0.01, 0.2, 0, 0]))
    assert np.array_equal(result.x, sm.run(sedan(x0=[0.01, 0.2, 0, 0])).x) and result.status == "ok"
    worst = [truth[TIMES >= 0.5].max(), rms(truth, 0.5)]
    assert [each.worst for each in result.limits[1:]] == pytest.approx(worst, rel=1e-3)
    assert result.signals[WEIGHTED].lower == pytest.approx(truth.min(), rel=1e-3)
    rows = result.trace.t_end.searchsorted(TIMES)
    bounds = result.trace[WEIGHTED]
    assert (bounds.lower[rows] - 1e-4 <= truth).all() and (truth <= bounds.upper[rows] + 1e-4).all()
    assert result.ride.weighted_rms == pytest.approx(rms(truth), rel=0.01)
    audited = sm.audit(result.scenario, result.t, result.x)
    assert audited.limits[2].worst == pytest.approx(result.limits[2].worst)


@pytest.mark.parametrize(
    ("uncertainty", "truths"),
    [
        ({"damping": "10%"}, [{"damping": 1350}, {"damping": 1650}]),
        ({"payload": [0, 100]}, [{"mass": 300}, {"mass": 400}]),
        ({"x0": [0, 0.05, 0, 0]}, [{"start": (0, 0.05, 0, 0)}, {"start": (0, -0.05, 0, 0)}]),
    ],
)
def test_uncertainty_is_covered(uncertainty, truths):
    names = "travel", "body_acceleration", WEIGHTED
    limits = [{"signal": name, "max_rms": 10} for name in names] + [
        {"signal": "travel", "min": -1, "during": (1, 2)}
    ]
    result = sm.run(sedan(*limits, uncertainty=uncertainty))
    motions = [response(**each) for each in truths]
    for name, check in zip(names, result.limits, strict=False):
        worst = max(rms(each[name]) for each in motions)
        assert 0.9999 * worst <= check.worst < 1.4 * worst
    lowest = min(each["travel"][TIMES >= 1].min() for each in motions)
    assert 1.3 * lowest < result.limits[3].worst <= 0.9999 * lowest


def test_a_real_car_is_weighted_too():
    table = sm.Damper(velocity=[-2, 0, 2], force=[-2000, 0, 4000])
    result = sm.run(
        sedan({"signal": WEIGHTED, "max_rms": 2}, damping=table, solver=sm.Solver(rtol=1e-7, atol=1e-9))
    )
    assert result.status == "ok" and result.limits[0].worst == pytest.approx(
        result.ride.weighted_rms, rel=2e-3
    )


def test_nothing_is_ok_past_the_end_of_a_proof():
    table = sm.Damper(velocity=[-0.05, 0.05], force=[-75, 75])
    result = sm.run(
        sedan(
            {"signal": WEIGHTED, "max_rms": 9},
            {"signal": "travel", "max": 1, "during": (1, 2)},
            damping=table,
        )
    )
    assert [each.status for each in result.limits] == ["unknown"] * 2 and result.trace[WEIGHTED].upper[
        -1
    ] == math.inf
    assert "extend = true" in result.notes[-1]


def test_an_extended_table_is_its_end_pieces_and_says_how_far_it_went():
    table = sm.Damper(velocity=[-0.05, 0.05], force=[-75, 75], extend=True)
    result = sm.run(sedan(damping=table))
    assert result.signals["travel"].upper == pytest.approx(response()["travel"].max(), rel=1e-3)
    speed = np.diff(response()["travel"]) / TIMES[1]
    assert f"reaches about {max(speed, key=abs):.2f}"[:-1] in next(
        note for note in result.notes if "extend" in note
    )
    with pytest.raises(sm.InputError, match="an end piece falls"):
        sedan(damping=sm.Damper(velocity=[0, 1, 2], force=[0, 900, 800], extend=True))


def test_the_ride_is_that_of_the_motion_and_lift_off_is_told_in_words():
    ride = sm.run(sedan()).ride
    assert ride.travel_used == pytest.approx(np.ptp(response()["travel"]), rel=0.01) and ride.time_in_air == 0
    assert scalar(-1).ride is None
    # A drop of 0.1 m leaves the wheel in the air.
    car = sm.load_model("sedan").replace(lift_off=True)
    result = sm.run(sedan({"signal": "tyre_load", "min": 0}, model=car, road="-0.1*step(t - 0.5)"))
    assert result.summary.startswith("critical: the wheel lifts off at about t = 0.500 s, for about")
    assert 0.03 < result.ride.time_in_air < 0.3


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ({"signal": "travel", "max": 1, "during": (1, 3)}, r"limits\[1\].during: must lie within t_span"),
        ({"signal": "travel", "max": 1, "during": (1, 1)}, "a start and a later end"),
        ({"signal": WEIGHTED, "max_error": 1}, "no solver computes"),
        ({"signal": WEIGHTED, "max_rms": "3 mm"}, "max_rms"),
        ({"signal": "weighted_accel", "max_rms": 1}, f"Did you mean '{WEIGHTED}'"),
    ],
)
def test_a_bad_limit_is_refused(limit, words):
    with pytest.raises(sm.InputError, match=words):
        sedan(limit)


@pytest.mark.parametrize("more", [{"max_rms": 1}, {"during": (0, 1)}, {"signal": WEIGHTED}])
def test_neither_a_monitor_nor_a_risk_passes_over_such_a_limit(more):
    limit = {"signal": "travel", "max": 1} | more
    for build in (lambda scenario: sm.Monitor(scenario, 0.01, 10), sm.Guard, sm.drive):
        with pytest.raises(sm.InputError, match="is about a whole drive"):
            build(sedan(limit))
