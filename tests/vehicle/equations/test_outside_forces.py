"""`body_force` and `wheel_force`, against Newton's law and against static deflections."""

import numpy as np
import pytest
import whole_car
from car_equations import SEDAN, equations
from scipy.integrate import solve_ivp

import suspension_monitor as sm
from suspension_monitor.bridges.native.plans import planned_inputs

CAR = sm.QuarterCar(**SEDAN, damping=1500)


def pushed(times, on_body, on_wheel, mass=300):
    """The states and the body's acceleration, a row for each."""

    def slope(t, x):
        free = equations(x, 1500 * (x[1] - x[3]), 0, sprung_mass=mass)[0]
        return free + np.array([0, on_body(t) / mass, 0, on_wheel(t) / 40])

    x = solve_ivp(slope, (0, times[-1]), np.zeros(4), "DOP853", times, rtol=1e-11, atol=1e-13).y
    return [*x, [slope(t, state)[1] for t, state in zip(times, x.T, strict=True)]]


def assert_holds(trace, exact):
    for name, values in zip([*CAR.states, "body_acceleration"], exact, strict=True):
        assert (trace[name].lower - 1e-8 <= values).all(), name
        assert (values <= trace[name].upper + 1e-8).all(), name


@pytest.mark.parametrize(("uncertainty", "mass"), [({}, 300), ({"sprung_mass": [300, 330]}, 330)])
def test_each_force_acts_on_its_own_mass(uncertainty, mass):
    inputs = {"body_force": "-400*sin(9*t)", "wheel_force": "250*cos(60*t)"}
    trace = sm.run(sm.Scenario(t_span=(0, 1), model=CAR, inputs=inputs, uncertainty=uncertainty)).trace
    exact = pushed(trace.t_end, lambda t: -400 * np.sin(9 * t), lambda t: 250 * np.cos(60 * t), mass)
    assert_holds(trace, exact)
    assert trace["body_position"].upper.max() < 1.05 * np.abs(exact[0]).max() + 0.002


def test_an_uncertain_force_reaches_the_integral_of_its_impulse_response():
    t = np.linspace(0, 1, 4001)
    step_response = pushed(t, lambda t: 0, lambda t: 20)[2]
    reach = np.abs(np.diff(step_response)).sum()
    result = sm.run(sm.Scenario(t_span=(0, 1), model=CAR, uncertainty={"wheel_force": 20}))
    assert reach <= result.signals["wheel_position"].upper <= 1.05 * reach


def settled(inputs):
    solver = sm.Solver(method="zoh", step=0.1)
    trace = sm.run(whole_car.scenario(inputs=inputs, t_span=(0, 10), solver=solver)).trace
    return np.array([trace[f"tyre_load_{corner}"].value[-1] for corner in whole_car.CORNERS])


def test_the_tyres_of_a_full_car_carry_each_force_where_it_acts():
    rest = settled({})
    shares = np.array([1.423, 1.423, 1.156, 1.156]) / (2 * whole_car.WHEELBASE)
    assert settled({"body_force": -1000}) - rest == pytest.approx(1000 * shares, abs=0.01)
    assert settled({"body_force_rear": -100}) - rest == pytest.approx([0, 0, 100, 100], abs=0.01)
    on_wheels = {"wheel_force": 50, "wheel_force_rear": -30}
    assert settled(on_wheels) - rest == pytest.approx([-50, -50, 30, 30], abs=0.01)


def test_a_monitor_and_a_guard_take_a_plan_that_the_scenario_does_not_name():
    scenario = sm.Scenario(t_span=(0, 1), model=CAR, loop={"steps": 20})
    plans = {"body_force": np.full(20, -300.0), "wheel_force": np.linspace(0, 200, 21)}
    decision = sm.Guard(scenario).step(0, np.zeros(4), **plans)
    assert set(decision.plans) == {"damping", "force"}
    for verdict in (sm.Monitor(scenario, 0.01, 20).check(0, np.zeros(4), **plans), decision.verdict):
        assert_holds(verdict.trace, pushed(verdict.trace.t_end, lambda t: -300, lambda t: 1000 * t))


def test_an_export_asks_for_a_force_only_where_the_scenario_names_it():
    scenario = sm.Scenario(t_span=(0, 1), model=CAR)
    assert planned_inputs(scenario, ()) == ["damping", "road"]
    named = scenario.replace(uncertainty={"wheel_force": 20})
    assert planned_inputs(named, ()) == ["damping", "road", "wheel_force"]


def test_a_report_draws_the_forces():
    inputs = {"body_force": -500, "body_force_front": "40*t", "wheel_force_rear_left": 30}
    figure = sm.figures.inputs(sm.run(whole_car.scenario(inputs=inputs, t_span=(0, 0.1))))
    titles = [axes.get_title("left") or axes.get_title() for axes in figure.axes]
    assert titles[-2:] == ["Force on the body", "Force on the wheel"]
