import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline, interp1d

import suspension_monitor as sm

A = np.array([[0, 1], [-4.0, 0]])
MASSES = np.array([[2.0, 1], [1, 3]])


def preallocated(t, x):
    dx = np.zeros_like(x)
    dx[0] = x[1]
    dx[1] -= 4 * x[0]
    return dx


def unpacked(t, x):
    position, velocity = x
    force = -1200 * position
    force /= 300
    return velocity, force


def in_place(t, x):
    dx = A @ x
    dx *= 2
    dx[:] = dx / 2
    return dx


def filled_with_floats(t, x):
    dx = np.zeros(2)
    dx[0], dx[1] = x[1], -4 * x[0]
    return dx


def added_to_floats(t, x):
    dx = np.zeros(2)
    dx += A @ x
    return dx


def largest_error(result, exact):
    t = np.linspace(*result.scenario.t_span, 20_001)
    return np.abs(result.solution(t)[:, 0] - exact(t)).max()


@pytest.mark.parametrize(
    "fun",
    [
        preallocated,
        unpacked,
        in_place,
        filled_with_floats,
        added_to_floats,
        lambda t, x: [x[1], -4 * x[0]],
        lambda t, x: np.array([x[1], -4 * x[0]]),
        lambda t, x: np.dot(A, x),
        lambda t, x: A.dot(x) + np.array([0, 1]) * (t - t),
        lambda t, x: x @ A.T,
        lambda t, x: (A @ x.reshape(-1, 1)).ravel(),
        lambda t, x: np.array([[0, 1], [-4 + 0 * t, 0]]) @ np.asarray(x),
        lambda t, x: np.concatenate([x[1:], -4 * x[:1]]),
        lambda t, x: np.hstack((x[-1], (A * x).sum(axis=1)[1])),
        lambda t, x: np.r_[x[1], -4 * x[0] ** 1],
        lambda t, x: np.linalg.solve(MASSES, MASSES @ A @ x),
    ],
)
def test_every_way_to_write_an_oscillator(fun):
    result = sm.audit_ivp(fun, solve_ivp(fun, (0, 5), [1, 0]))
    assert np.array_equal(result.scenario.model.A, A)
    error = largest_error(result, lambda t: np.cos(2 * t))
    assert error <= result.signals["x1"].max_error_bound < 1.05 * error
    assert result.status == "ok"


def test_a_varying_matrix_with_arguments():
    def fun(t, x, rate):
        return np.where(t > 1, -rate, np.cos(t)) * x[0, :]

    solved = solve_ivp(fun, (0, 3), [1], args=(0.5,), vectorized=True)
    result = sm.audit_ivp(fun, solved, args=(0.5,), vectorized=True, names=["y"], outputs={"twice": [2]})
    error = largest_error(result, lambda t: np.exp(np.where(t > 1, np.sin(1) - 0.5 * (t - 1), np.sin(t))))
    assert error <= result.signals["y"].max_error_bound < 1.05 * error
    assert result.signals["twice"].max_error_bound == pytest.approx(2 * error, rel=0.05)


def test_a_stride_over_a_pulse_is_caught():
    def fun(t, x):
        return -x + np.where(abs(t / 3 - 1) < 0.01, 1, 0)

    solved = solve_ivp(fun, (0, 10), [0])
    assert solved.success and not solved.y.any()
    result = sm.audit_ivp(fun, solved, limits=[sm.Limit(signal="x1", max_error=0.01)])
    assert result.signals["x1"].max_error_bound == pytest.approx(1 - math.exp(-0.06), rel=1e-3)
    assert result.status == "critical" and result.warnings[0].confirmed
    assert 2.979 < result.warnings[0].time <= 2.97 - math.log(0.99)
    assert "or the solver stepped over it" in result.notes[0]


DAMPER = interp1d([-2, -0.1, 0.1, 2], [-3, -0.4, 0.2, 1])


@pytest.mark.parametrize(
    "force",
    [
        lambda t, x: math.sin(x[0]),
        lambda t, x: x[0] ** 3 / 3,
        lambda t, x: 1 / (5 + x[0]),
        lambda t, x: x[0] + 0.3 * x[1] * abs(x[1]),
        lambda t, x: x[0] + (0.9 if x[1] > 0 else 0.2) * x[1],
        lambda t, x: x[0] + (3 * x[1] if x[1] > -0.1 else 0.7 * (x[1] + 0.1) - 3 * 0.1),
        lambda t, x: x[0] + DAMPER(x[1]) * (1 if t < 2 else 0.5),
        lambda t, x: x[0] + 0.2 * np.tanh(x[1] / 0.05),
        lambda t, x: 4 * max(x[0] - 0.3 * math.sin(3 * t), -0.2),
        lambda t, x: CubicSpline([-2, -0.5, 0, 0.4, 2], [-5, -0.6, 0, 0.5, 4])(x[0]),
    ],
)
def test_a_curve_of_the_state_is_proved(force):
    def fun(t, x):
        return [x[1], -force(t, x)]

    solved = solve_ivp(fun, (0, 4), [1, 0])
    fine = solve_ivp(fun, (0, 4), [1, 0], "DOP853", solved.t, rtol=1e-12, atol=1e-13, max_step=0.02)
    result, error = sm.audit_ivp(fun, solved), np.abs(solved.y - fine.y)[0].max()
    assert result.status == "ok"
    assert error - 1e-9 <= result.signals["x1"].max_error_bound_at_samples < 1.05 * error + 1e-9


def test_nothing_is_proved_once_the_state_may_be_where_the_function_raises():
    def fun(t, x):
        if x[0] > 1:
            raise ValueError("off the rig")
        return [1.0]

    t = np.linspace(0, 2, 21)
    result = sm.audit_ivp(fun, (t, 0.4 * t))
    assert result.status == "unknown" and result.proved_until <= 1 and "x[0]" in result.reason


@pytest.mark.parametrize("fun", [lambda t, x: [x[1], -x[0] * x[1] - x[0]], lambda t, x: np.arctan(x)])
def test_products_and_arctan_are_proved(fun):
    solution = solve_ivp(fun, (0, 1), [1, 0.5], dense_output=True)
    exact = solve_ivp(fun, (0, 1), [1, 0.5], t_eval=solution.t, rtol=1e-13, atol=1e-13)
    result = sm.audit_ivp(fun, solution)
    assert result.status == "ok"
    assert np.abs(solution.y - exact.y)[0].max() <= result.signals["x1"].max_error_bound < 0.01


@pytest.mark.parametrize(
    "fun", [lambda t, x: [x[1], -x[0] if x[1] > 0 else -2 * x[0]], lambda t, x: np.arcsinh(x)]
)
@pytest.mark.parametrize("sampled", [False, True])
def test_any_other_nonlinear_function_is_refused_as_that(fun, sampled):
    with pytest.raises(sm.InputError, match=r"^fun: is nonlinear.*\(line \d+\)"):
        sm.audit_ivp(fun, solve_ivp(fun, (0, 1), [1, 0]), sampled=sampled)


@pytest.mark.parametrize(
    ("fun", "remedy"),
    [
        (lambda t, x: A @ x + math.erf(t), "plain number"),
        (lambda t, x: A @ x + (1 if t * t > 2 else 0), "Give the instants"),
        (lambda t, x: A @ x + 1e-3 * np.random.default_rng().random(), "arguments alone"),
    ],
)
def test_an_untraceable_function_is_shown_the_form_that_works(fun, remedy):
    with pytest.raises(sm.InputError, match=rf"^fun: cannot be traced: .*{remedy}.*sampled=True"):
        sm.audit_ivp(fun, solve_ivp(fun, (0, 3), [1, 0]))


def decay(t, x):
    return -x


def test_plain_samples():
    t = np.linspace(0, 2, 11)
    x = np.exp(-t) + 1e-3 * t
    for given in (x, x[:, None].tolist()):
        assert sm.audit_ivp(decay, (t, given)).signals["x1"].max_error_bound_at_samples == pytest.approx(2e-3)


@pytest.mark.parametrize("method", ["RK45", "DOP853", "BDF", "Radau", "LSODA"])
@pytest.mark.parametrize("dense", [False, True])
def test_a_solve_that_runs_backwards(method, dense):
    def fun(t, x):
        return x * (math.cos(t) if t < 1 else 0.5)

    solved = solve_ivp(fun, (2, -1), [1], method, dense_output=dense)
    result = sm.audit_ivp(fun, solved, t_span=(2, -1), y0=[1])
    t = np.linspace(-1, 2, 20_001) if dense else solved.t
    exact = np.exp(np.where(t < 1, np.sin(t) - np.sin(1) - 0.5, 0.5 * (t - 2)))
    error, bounds = np.abs((solved.sol(t) if dense else solved.y) - exact).max(), result.signals["x1"]
    assert error <= (bounds.max_error_bound if dense else bounds.max_error_bound_at_samples) < 1.05 * error
    assert np.array_equal(result.t, -solved.t) and "stands for -t" in result.notes[0]


@pytest.mark.parametrize("method", ["RK45", "DOP853", "BDF"])
@pytest.mark.parametrize("dense", [False, True])
def test_complex_states(method, dense):
    def fun(t, x):
        rate = np.zeros(2, complex)
        rate[0] = (np.array([[3j - 0.2, 0]]) @ x)[0]
        rate[1] = np.exp(2j * t) + 0 * x[0].conjugate().real
        return rate

    solved = solve_ivp(fun, (0, 3), [1 + 1j, 0], method, dense_output=dense)
    result = sm.audit_ivp(fun, solved, names=["a", "b"], y0=[1 + 1j, 0])
    t = np.linspace(0, 3, 20_001) if dense else solved.t
    exact = np.array([(1 + 1j) * np.exp((3j - 0.2) * t), (np.exp(2j * t) - 1) / 2j])
    a, b = (solved.sol(t) if dense else solved.y) - exact
    for name, part in {"a_real": a.real, "a_imag": a.imag, "b_real": b.real, "b_imag": b.imag}.items():
        bound = getattr(result.signals[name], "max_error_bound" if dense else "max_error_bound_at_samples")
        assert np.abs(part).max() <= bound < 1.05 * np.abs(part).max() + 1e-12


def test_a_model_that_was_followed_over_one_span_holds_for_no_other():
    def fun(t, x):
        return -x if t < 5 else x

    scenario = sm.audit_ivp(fun, solve_ivp(fun, (0, 3), [1])).scenario
    with pytest.raises(sm.InputError, match="followed from t = 0 to 3 s only"):
        scenario.replace(t_span=(0, 9))


def test_samples_that_begin_after_the_solve():
    solved = solve_ivp(decay, (0, 3), [1], t_eval=np.linspace(1, 3, 21), dense_output=True)
    with pytest.raises(sm.InputError, match="Pass its t_span and y0"):
        sm.audit_ivp(decay, solved)
    error = np.abs(solved.y[0] - np.exp(-solved.t)).max()
    bounds = sm.audit_ivp(decay, solved, t_span=(0, 3), y0=[1]).signals["x1"]
    assert error <= bounds.max_error_bound_at_samples < 1.001 * error
    solved.sol = None
    assert "taken as the exact start" in sm.audit_ivp(decay, solved).notes[0]
    with pytest.raises(sm.InputError, match="Pass t_span too"):
        sm.audit_ivp(decay, solved, y0=[1])


@pytest.mark.parametrize("t_span", [None, (0, 3)])
@pytest.mark.parametrize(
    ("y", "success", "cause"),
    [([1, 0.9, 0.8], False, "step size"), ([1, 0.9, math.nan], True, "no longer finite")],
)
def test_a_failed_solve_is_unknown(t_span, y, success, cause):
    solved = SimpleNamespace(t=[0, 0.1, 0.2], y=[y], success=success, message="Required step size is tiny.")
    result = sm.audit_ivp(decay, solved, t_span=t_span)
    assert result.status == "unknown" and cause in result.reason
    assert result.signals["x1"].max_error_bound == math.inf
    assert result.trace["x1"].error_bound[0] < 0.01


def test_a_solve_that_stops_short_of_the_span_is_unknown():
    assert sm.audit_ivp(decay, solve_ivp(decay, (0, 1), [1]), t_span=(0, 2)).status == "unknown"
    nothing = SimpleNamespace(t=[], y=[], success=False, message="No step.")
    assert sm.audit_ivp(decay, nothing, t_span=(0, 2), y0=[1]).status == "unknown"
    with pytest.raises(sm.InputError, match="No step"):
        sm.audit_ivp(decay, nothing)


@pytest.mark.parametrize(
    ("fun", "solved", "options", "message"),
    [
        (decay, solve_ivp(decay, (1, 0), [1]), {"t_span": (0, 1)}, "^t_span: must run the way"),
        (decay, ([0, 2, 1, 3], [1, 1, 1, 1]), {}, "turn back"),
        (decay, ([0, 1, 2], [[1, 1, 1]]), {}, "Transpose"),
        (decay, ([0, 1], ["a", "b"]), {}, "what solve_ivp returns"),
        (lambda t, x: 1j * x, None, {}, "complex"),
        (decay, [0, 1], {}, "what solve_ivp returns"),
        (decay, None, {"names": ["a", "b"]}, "^names: "),
        (decay, None, {"t_span": (0.5, 1)}, "^t_span: "),
        (decay, None, {"y0": [1, 2]}, "^y0: "),
        (decay, None, {"args": 3}, "^args: "),
        (lambda t, x, rate: -rate * x, None, {}, "missing 1 required"),
        (lambda t, x: [x[0], 1], None, {}, "returns 2 values"),
        (lambda t, x: x / (t - 0.5), None, {}, r"^fun\[1\]: has no finite value"),
    ],
)
def test_bad_input(fun, solved, options, message):
    with pytest.raises(sm.InputError, match=message):
        sm.audit_ivp(fun, solved or solve_ivp(decay, (0, 1), [1]), **options)
