import numpy as np
import pytest

import suspension_monitor as sm


def test_what_is_straight_stays_a_linear_model():
    model = sm.OdeModel(
        states=["p", "v"], f=["v", "-(p + 2*v)/3 + (1 + t)*u"], inputs=["u"], outputs={"gap": "p - v"}
    )
    stated = sm.Scenario(t_span=(0, 1), model=model, inputs={"u": 1}, uncertainty={"u": 0.1})
    system = stated._prepared.system
    assert not system.curves
    assert system.rows_at(np.ones(1), np.ones(1), np.array([[3.0, 6.0]]))[0] == pytest.approx([6, -3, -3])
    assert sm.run(stated).status == "ok"


def test_a_tube_holds_every_start_of_a_rotation_that_depends_on_the_radius():
    model = sm.OdeModel(states=["a", "b"], f=["-(a^2 + b^2)*b", "(a^2 + b^2)*a"])
    result = sm.run(sm.Scenario(t_span=(0, 2), x0=[1, 0], model=model, uncertainty={"x0": [0.01, 0]}))
    t = result.trace.t_end
    reached = np.array([radius * np.cos(radius**2 * t) for radius in (0.99, 1, 1.01)])
    bounds = result.trace["a"]
    assert (bounds.lower <= reached).all() and (reached <= bounds.upper).all()
    assert bounds.upper[-1] - bounds.lower[-1] < 3 * np.ptp(reached[:, -1])


def test_a_stiff_oscillator_is_proved_along_its_slow_branch():
    model = sm.OdeModel(states=["p", "v"], f=["v", "1000*(1 - p^2)*v - p"])
    result = sm.run(sm.Scenario(t_span=(0, 600), x0=[2, 0], model=model, solver=sm.Solver(method="Radau")))
    assert result.status == "ok"
    assert result.signals["p"].max_error_bound < 1.05 * result.signals["p"].max_error_floor + 1e-7


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"f": ["v"]}, "one expression for each state"),
        ({"states": ["e", "v"]}, "has a meaning"),
        ({"states": ["p p", "v"]}, "cannot stand in an expression"),
        ({"states": ["v", "v"]}, "used twice"),
        ({"f": ["v", "-sign(v)"]}, "jumps with the state"),
        ({"f": ["v", "-q"]}, r"f\[2\].*unknown name"),
        ({"f": ["v", "u*v"], "inputs": ["u"]}, "may only be added"),
        ({"f": ["v", "*".join(["p"] * 3000)]}, "nested too deeply"),
    ],
)
def test_bad_equations_are_refused(settings, words):
    with pytest.raises(sm.InputError, match=words):
        sm.OdeModel(**{"states": ["p", "v"], "f": ["v", "-p"]} | settings)
