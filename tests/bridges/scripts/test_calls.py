"""Each library's call is read with that library's own meaning."""

import math

import control
import control.matlab
import numpy as np
import pytest
from scipy import integrate, signal
from scipy.integrate import odeint, solve_ivp

import suspension_monitor as sm

T = np.linspace(0, 2, 41)
U = np.sin(5 * T)
MATRICES = [[0.0, 1], [-9, -0.5]], [[0], [1.0]], [[2.0, 0]], [[0.5]]
FRACTION = [1, 2], [3, 1, 12]


def spring(t, x, k=9):
    return [x[1], -k * x[0]]


def audited(solve, **options):
    with sm.auditing(**options) as found:
        returned = solve()
    (audit,) = found.audits
    return audit, returned


def at_samples(audit):
    assert audit.status == "ok", audit.reason
    return next(iter(audit.signals.values())).max_error_bound_at_samples


def assert_tight(audit, t, x):
    error = np.abs(x - np.cos(3 * t)).max()
    assert 1e-9 < error <= at_samples(audit) <= 1.05 * error


@pytest.mark.parametrize(
    "options",
    [{}, {"t_eval": T[10:30]}, {"dense_output": True}, {"vectorized": True}, {"method": "LSODA"}],
    ids=str,
)
def test_solve_ivp(options):
    audit, solved = audited(
        lambda: solve_ivp(lambda t, x, k: spring(t, x, k), (0, 2), [1, 0], args=(9,), **options)
    )
    assert_tight(audit, solved.t, solved.y[0])
    assert (audit.function, audit.file) == ("scipy.integrate.solve_ivp", __file__)
    assert audit.result.curve == ("dense_output" if "dense_output" in options else "spline")


def test_a_terminal_event_ends_the_span():
    def crossing(t, x):
        return x[0]

    crossing.terminal = True
    audit, solved = audited(lambda: solve_ivp(spring, (0, 2), [1, 0], events=crossing))
    assert_tight(audit, solved.t, solved.y[0])
    assert audit.result.proved_until == pytest.approx(math.pi / 6, rel=1e-2)


@pytest.mark.parametrize("tfirst", [False, True])
def test_odeint(tfirst):
    fun = spring if tfirst else lambda x, t, k: spring(t, x, k)
    audit, x = audited(lambda: odeint(fun, [1, 0], T, (9,), rtol=1e-4, tfirst=tfirst))
    assert_tight(audit, T, x[:, 0])
    assert (x == odeint(fun, [1, 0], T, (9,), rtol=1e-4, tfirst=tfirst)).all()


def test_odeint_with_one_number_and_full_output():
    audit, (x, details) = audited(lambda: odeint(lambda x, t: -x, 1, T, full_output=True))
    assert np.abs(x[:, 0] - np.exp(-T)).max() <= at_samples(audit) < 1e-6
    assert "nfe" in details


def test_a_failed_odeint_is_unknown():
    with pytest.warns(integrate.ODEintWarning):
        audit, _ = audited(lambda: odeint(spring, [1, 0], [0, 100], tfirst=True, mxstep=5))
    assert audit.status == "unknown" and "Excess work" in audit.reason


EXACT_BUT_FOR_ROUNDING = {
    "scipy.signal.lsim": [
        lambda: signal.lsim(MATRICES, U, T),
        lambda: signal.lsim(MATRICES, U, T, [1, 2], interp=False),
        lambda: signal.lsim(MATRICES, None, T, X0=[1, 2]),
        lambda: signal.lsim(MATRICES, U + 1, T + 1, X0=[1, 2]),
        lambda: signal.lsim(MATRICES, U + 1, T + 1, X0=[1, 2], interp=False),
        lambda: signal.lsim(MATRICES, U + 1, T + 1),
        lambda: signal.lsim(FRACTION, U, T),
        lambda: signal.lsim(FRACTION, T > 1, T),
        lambda: signal.lsim(([], [-1 + 2j, -1 - 2j], 3), U, T),
    ],
    "scipy.signal.step": [lambda: signal.step(FRACTION), lambda: signal.step(([1], [1, 1]), X0=[2], T=T)],
    "scipy.signal.impulse": [lambda: signal.impulse(FRACTION), lambda: signal.impulse(FRACTION, T=T + 1)],
    "scipy.signal.lti.step": [lambda: signal.lti(*FRACTION).step()],
    "control.forced_response": [
        lambda: control.forced_response(control.ss(*MATRICES), T - 1, U, [1, 2]),
        lambda: control.forced_response([control.tf(*FRACTION)], T=T, U=U),
    ],
    "control.step_response": [lambda: control.step_response(control.tf(*FRACTION))],
    "control.step_info": [lambda: control.step_info(control.tf(*FRACTION))],
    "control.impulse_response": [lambda: control.impulse_response(control.tf(*FRACTION), T)],
    "control.initial_response": [lambda: control.initial_response(control.ss(*MATRICES), T, [1, 0])],
    "control.matlab.step": [lambda: control.matlab.step(control.tf(*FRACTION), T)],
    "control.matlab.impulse": [lambda: control.matlab.impulse(control.tf(*FRACTION), T)],
    "control.matlab.initial": [lambda: control.matlab.initial(control.ss(*MATRICES), T, [1, 0])],
    "control.matlab.lsim": [lambda: control.matlab.lsim(control.ss(*MATRICES), U, T)],
}


@pytest.mark.parametrize(
    ("function", "solve"), [(name, solve) for name, each in EXACT_BUT_FOR_ROUNDING.items() for solve in each]
)
def test_a_linear_response_is_one_audit_with_rounding_alone(function, solve):
    audit, _ = audited(solve)
    assert audit.function == function
    assert at_samples(audit) < 1e-10


def test_lsim_cuts_the_states_of_an_integer_system_and_is_caught():
    system = [[0, 1], [-9, 0]], [[0], [1]], [[1, 0]], [[0]]
    audit, (_, y, _) = audited(lambda: signal.lsim(system, 0, T, [1.0, 0]))
    assert_tight(audit, T, y)


def test_each_input_of_a_step_response_is_a_solve():
    with sm.auditing() as found:
        control.step_response(control.ss(MATRICES[0], np.eye(2), np.eye(2), 0), T)
    assert [at_samples(audit) < 1e-10 for audit in found.audits] == [True, True]


@pytest.mark.parametrize("is_matrices", [False, True])
@pytest.mark.parametrize("times", [T, T[5::7]], ids=["all", "some"])
def test_input_output_response(is_matrices, times):
    matrices = control.ss([[0, 1], [-9, 0]], [[0], [1]], [[1, 0]], 0)
    system = control.nlsys(
        lambda t, x, u, p: [x[1], u[0] - p["k"] * x[0]], states=2, inputs=1, params={"k": 1}
    )
    system, params = (matrices, None) if is_matrices else (system, {"k": 9})
    audit, response = audited(
        lambda: control.input_output_response(system, T, U, [1, 0], params=params, t_eval=times)
    )
    exact = control.forced_response(matrices, T, U, [1, 0]).x[0, np.isin(T, times)]
    error = np.abs(response.x[0] - exact).max()
    assert error <= at_samples(audit) <= 1.05 * error
    assert audit.function == "control.input_output_response"


@pytest.mark.parametrize(
    "solve",
    [
        lambda: control.step_response(control.tf([1], [1, -0.5], 0.05), T),
        lambda: control.forced_response(control.ss(*MATRICES, None), T, U),
        lambda: control.input_output_response(control.ss(*MATRICES, 0.05), T, U),
        lambda: signal.dstep(([1], [1, -0.5], 0.1)),
    ],
)
def test_discrete_time_is_unknown(solve):
    audit, _ = audited(solve)
    assert audit.status == "unknown" and "discrete time" in audit.reason


def test_the_class_ode_is_not_passed_over():
    audit, _ = audited(lambda: integrate.ode(lambda t, x: -x).set_initial_value([1.0]).integrate(1))
    assert audit.status == "unknown" and "solve_ivp" in audit.reason


def test_systems_keep_their_automatic_names():
    def names_used():
        first = control.tf(*FRACTION)
        control.forced_response(first, T, U)
        return int(control.tf(*FRACTION).name[4:-1]) - int(first.name[4:-1])

    assert audited(names_used)[1] == names_used()


def test_a_nonlinear_interconnection_has_the_bounds_of_its_joined_equation():
    plant = control.nlsys(lambda t, x, u, _: u - x**3, states=1, inputs=1, outputs=1)
    joined = control.nlsys(lambda t, x, u, _: u - 2 * x - x**3, states=1, inputs=1, outputs=1)
    with sm.auditing() as found:
        control.input_output_response(control.feedback(plant, 2), [0, 0.5, 1], 1)
        control.input_output_response(joined, [0, 0.5, 1], 1)
    assert [audit.status for audit in found.audits] == ["ok", "ok"]
    first, second = (next(iter(audit.signals.values())) for audit in found.audits)
    assert first.max_error_bound == pytest.approx(second.max_error_bound, rel=1e-6)


def test_a_nested_interconnection_with_a_saturation_is_audited():
    plant = control.ss([[0, 1], [-4, -0.2]], [[0], [1]], [[1, 0]], 0)
    clip = control.nlsys(
        None, lambda t, x, u, p: np.clip(u, -p["most"], p["most"]), inputs=1, outputs=1, params={"most": 9}
    )
    loop = control.feedback(control.series(clip, plant), 3)
    with sm.auditing() as found:
        response = control.input_output_response(loop, np.linspace(0, 4, 41), 1, params={"most": 0.5})
    exact = solve_ivp(
        lambda t, x: [x[1], -4 * x[0] - 0.2 * x[1] + np.clip(1 - 3 * x[0], -0.5, 0.5)],
        (0, 4),
        [0, 0],
        t_eval=response.time,
        rtol=1e-11,
        atol=1e-13,
    )
    bounds = next(iter(found.audits[0].signals.values()))
    assert bounds.max_error_bound_at_samples == pytest.approx(
        np.abs(exact.y[0] - response.states[0]).max(), rel=1e-3
    )
