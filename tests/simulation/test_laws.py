"""Closed loops and parts with a state, against equations that are written out here."""

import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import suspension_monitor as sm

SEDAN = sm.load_model("sedan")
ROAD = "0.02*sin(9*t) + 0.003*sin(60*t)"
SKYHOOK = {"kind": "skyhook", "softest": 500, "firmest": 3000}
SPEEDS = [-4, -0.1, 0, 0.1, 4]
ROWS = np.array([[-2000, -60, 0, 80, 2500], [-7000, -400, 0, 600, 10000]])
TABLE = sm.Damper(velocity=SPEEDS, force=ROWS[1])
MAP = sm.Damper(velocity=SPEEDS, setting=[0, 1], force=ROWS)
FRICTION = sm.Friction(force=80, stiffness="200 N/mm")
SPAN = (0, 0.5)


def road(t):
    return 0.02 * np.sin(9 * t) + 0.003 * np.sin(60 * t)


def hook(followed, rate):
    return np.clip(3000 * followed * rate / (rate**2 + 0.02**2), 500, 3000)


def row_at(setting):
    return ROWS[0] + np.clip(setting, 0, 1) * (ROWS[1] - ROWS[0])


def sedan(strut, ratio=1.0):
    """`strut` gives the force that resists extension beside the spring, and the slopes of further states."""

    def slope(t, x):
        force, *more = strut(t, x, ratio * (x[1] - x[3]))
        force = ratio * (force + 2e4 * ratio * (x[0] - x[2]))
        return [x[1], -force / 300, x[3], (force + 2e5 * (road(t) - x[2])) / 40, *more]

    return slope


def exact(slope, x0, t):
    return solve_ivp(slope, SPAN, x0, "DOP853", t, rtol=1e-11, atol=1e-13, max_step=2e-3).y.T


def scenario(parts=None, uncertainty=None, x0=None, **inputs):
    more = {} if x0 is None else {"x0": x0}
    model = SEDAN.replace(**parts or {})
    return sm.Scenario(
        t_span=SPAN, model=model, inputs={"road": ROAD, **inputs}, uncertainty=uncertainty or {}, **more
    )


def assert_audit_is_sharp(stated, slope):
    x0 = stated._start
    solved = solve_ivp(slope, SPAN, x0)
    errors = np.abs(exact(slope, x0, solved.t) - solved.y.T).max(0)
    result = sm.audit(stated, solved.t, solved.y.T)
    bounds = [result.signals[name].max_error_bound_at_samples for name in stated._model.states]
    assert result.status == "ok"
    assert bounds == pytest.approx(errors, rel=0.01, abs=1e-9)


MOUNT = {"mount_stiffness": 4e5}
LAG = {"damper_lag": 0.015}
CASES = {
    "skyhook": ({}, {"damping": SKYHOOK}, lambda t, x, v: [hook(x[1], v) * v]),
    "groundhook": ({}, {"damping": SKYHOOK | {"kind": "groundhook"}}, lambda t, x, v: [hook(-x[3], v) * v]),
    "hybrid": (
        {},
        {"damping": SKYHOOK | {"kind": "hybrid", "share": 0.75}},
        lambda t, x, v: [hook(0.75 * x[1] - 0.25 * x[3], v) * v],
    ),
    "lagged law": (LAG, {"damping": SKYHOOK}, lambda t, x, v: [x[4] * v, (hook(x[1], v) - x[4]) / 0.015]),
    "setting": (
        {},
        {"damping": MAP, "setting": "min(max(40*body_velocity*travel_rate, 0), 1)"},
        lambda t, x, v: [np.interp(v, SPEEDS, row_at(40 * x[1] * v))],
    ),
    "state feedback": (
        {},
        {"force": "min(max(-2000*body_velocity - 3000*travel, -300), 300)*step(t - 0.125)"},
        lambda t, x, v: [1500 * v + np.clip(2000 * x[1] + 3000 * (x[0] - x[2]), -300, 300) * (t >= 0.125)],
    ),
    "mount": (
        MOUNT,
        {"damping": "1500 + 500*sin(7*t)"},
        lambda t, x, v: [4e5 * x[4], v - 4e5 * x[4] / (1500 + 500 * np.sin(7 * t))],
    ),
    "mount and law": (
        MOUNT,
        {"damping": SKYHOOK},
        lambda t, x, v: [4e5 * x[4], v - 4e5 * x[4] / hook(x[1], v)],
    ),
    "mount and map": (
        MOUNT,
        {"damping": MAP, "setting": "t"},
        lambda t, x, v: [4e5 * x[4], v - np.interp(4e5 * x[4], row_at(t), SPEEDS)],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_model_is_the_one_that_is_stated(name):
    parts, inputs, strut = CASES[name]
    stated = scenario(parts, **inputs)
    slope = sedan(strut)
    t = np.linspace(*SPAN, 21)
    x = exact(slope, stated._start, t)
    slopes = stated._prepared.system.rows_at(t, t, np.ascontiguousarray(x))[:, : x.shape[1]]
    assert slopes == pytest.approx(
        np.array([slope(*point) for point in zip(t, x, strict=True)]), rel=1e-9, abs=1e-6
    )
    if "step" not in str(inputs):
        assert_audit_is_sharp(stated, slope)


def test_a_mount_and_friction_act_through_the_motion_ratio():
    def strut(t, x, v):
        return 4e5 * x[4] + x[5], v - np.interp(4e5 * x[4], ROWS[1], SPEEDS), 2e5 * (v - abs(v) * x[5] / 80)

    stated = scenario(MOUNT | {"friction": FRICTION, "motion_ratio": 0.75}, damping=TABLE)
    assert stated.model.states[4:] == ("mount_stretch", "friction_force")
    assert_audit_is_sharp(stated, sedan(strut, 0.75))


def test_in_a_whole_car_a_law_reads_its_own_corner():
    car = sm.load_model("bmw-320i")
    car = car.replace(rear=car.rear.replace(friction=FRICTION))
    stated = sm.Scenario(
        t_span=SPAN,
        model=car,
        inputs={"damping": "900 + 100*body_velocity + 10*travel_rate + wheel_velocity"},
    )
    assert stated._model.states[14:] == ("friction_force_rear_left", "friction_force_rear_right")
    x = np.random.default_rng(0).normal(size=(1, 16))
    system = stated._prepared.system
    rows = dict(zip(system.names, system.rows_at(np.zeros(1), np.zeros(1), x)[0], strict=True))
    state = dict(zip(system.names, x[0], strict=False))
    body = (
        state["body_velocity"]
        + car.rear.distance * state["pitch_rate"]
        - car.rear.track / 2 * state["roll_rate"]
    )
    wheel = state["wheel_velocity_rear_right"]
    assert rows["damper_force_rear_right"] == pytest.approx(
        (900 + 100 * body + 10 * (body - wheel) + wheel) * (body - wheel)
    )


def assert_inside(result, slopes_and_starts):
    assert result.status == "ok", result.summary
    t = result.trace.t_end
    for slope, x0 in slopes_and_starts:
        for name, values in zip(result.scenario._model.states, exact(slope, x0, t).T, strict=True):
            bounds = result.trace[name]
            assert (bounds.lower - 1e-8 <= values).all() and (values <= bounds.upper + 1e-8).all(), name


def test_a_lag_settles_on_each_start_that_is_admitted():
    law = "1500 + 20000*body_velocity^2"
    stated = scenario(LAG, {"x0": [0, 0.02, 0, 0]}, [0, 0.2, 0, 0], damping=law)
    assert stated._start[4] == pytest.approx(2300)
    slope = sedan(lambda t, x, v: [x[4] * v, (1500 + 2e4 * x[1] ** 2 - x[4]) / 0.015])
    assert_inside(sm.run(stated), [(slope, [0, v, 0, 0, 1500 + 2e4 * v * v]) for v in (0.18, 0.22)])


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_width_on_a_law_holds_the_law_that_is_off(sign):
    widths = {"damping": "5%", "force": ["10%", 5]}
    stated = scenario({}, widths, damping="1500 + 500*tanh(body_velocity)", force="-2000*body_velocity")
    slope = sedan(
        lambda t, x, v: [
            (1 + 0.05 * sign) * ((1500 + 500 * np.tanh(x[1])) * v) + (1 + 0.1 * sign) * 2000 * x[1] + 5
        ]
    )
    assert_inside(sm.run(stated), [(slope, np.zeros(4))])


@pytest.mark.parametrize(("damping", "width"), [(1500, "10%"), (1500, 150), (TABLE, "5%"), (TABLE, 50)])
def test_a_band_behind_a_mount_holds_the_dampers_at_its_edges(damping, width):
    speeds = np.array(SPEEDS)
    forces = ROWS[1] if damping is TABLE else 1500 * speeds
    spread = float(width[:-1]) / 100 * forces if isinstance(width, str) else width * speeds
    edges = [
        sedan(
            lambda t, x, v, row=forces + sign * spread: [4e5 * x[4], v - np.interp(4e5 * x[4], row, speeds)]
        )
        for sign in (-1, 1)
    ]
    assert_inside(
        sm.run(scenario(MOUNT, {"damping": width}, damping=damping)), [(each, np.zeros(5)) for each in edges]
    )


def test_a_general_model_takes_a_law_through_its_matrix():
    model = sm.LinearModel(A=[[0, 1], [0, 0]], B=[[0], ["1 + 0*t"]], inputs=["u"])
    stated = sm.Scenario(t_span=(0, 1), x0=[1, 0], model=model, inputs={"u": "-9*x1"})
    t = np.linspace(0, 1, 11)
    result = sm.audit(pickle.loads(pickle.dumps(stated)), t, np.c_[np.cos(3 * t), -3 * np.sin(3 * t)])
    assert result.signals["x1"].max_error_bound_at_samples < 1e-12


def test_a_monitor_proves_the_closed_loop_and_takes_no_plan_for_a_law():
    monitor = sm.Monitor(
        scenario(damping=SKYHOOK).replace(limits=[sm.Limit(signal="travel", max=0.08)]), 0.01, 10
    )
    assert monitor.check(0, [0, 0.1, 0, 0]).status == "ok"
    assert "is a law" in monitor.check(0.01, np.zeros(4), damping=np.ones(10)).reason


def test_a_monitor_reads_a_law_on_its_own_clock():
    model = sm.LinearModel(A=[[0]], B=[[1]], inputs=["u"])
    stated = sm.Scenario(t_span=(0, 9), model=model, inputs={"u": "5*x1*step(t - 2)"})
    assert sm.Monitor(stated, 0.1, 2).check(5.0, [1.0]).signals["x1"].upper == pytest.approx(np.e, rel=1e-3)


def test_a_state_is_not_taken_for_a_number_nor_a_number_for_a_state():
    def of(states, text):
        model = sm.LinearModel(A=np.eye(2), B=[[0], [1]], inputs=["u"], states=states)
        return sm.Scenario(t_span=SPAN, model=model, inputs={"u": text})._model

    assert not of(["1", "2"], "2*t").laws and not of(["e", "pi"], "e^(-t)*sin(2*pi*t)").laws
    with pytest.raises(sm.InputError, match="Rename the state"):
        of(["e", "v"], "-5*e")


@pytest.mark.parametrize("text", ["arctan2(0, p)", "arctan2(max(p, 0), -1)"])
def test_an_angle_on_the_negative_axis_has_no_proof(text):
    stated = sm.Scenario(t_span=(0, 1), x0=[-5], model=sm.OdeModel(states=["p"], f=[text]))
    assert sm.run(stated).status == "unknown"


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: scenario(damping="500 + 2500*step(body_velocity*travel_rate)"), "tanh"),
        (lambda: scenario(damping="1500 + 500*sign(travel_rate)"), "jumps with the state"),
        (lambda: scenario(damping="1500 + body_velocty"), "Did you mean 'body_velocity'"),
        (lambda: scenario(damping={"kind": "add"}), "no continuous form"),
        (lambda: scenario(force=SKYHOOK), "gives a damping rate"),
        (lambda: scenario(damping=SKYHOOK | {"firmest": 100}), "must be above softest"),
        (lambda: scenario(road="travel"), "a road is a function of t"),
        (lambda: scenario(force="travel*log(t - 0.25)"), "inputs.force"),
        (lambda: scenario({}, {"payload": [0, 50]}, force="-100*travel"), "which a payload moves"),
        (lambda: sm.Guard(scenario(damping=SKYHOOK)), "nothing to command"),
        (lambda: scenario(MOUNT, damping=0), "above 0 behind a mount"),
        (lambda: scenario(MOUNT, damping=sm.Damper(velocity=[0, 1, 2], force=[0, 9, 9])), "must rise"),
        (lambda: scenario(MOUNT, {"damping": 600}, damping=MAP, setting=0), "Narrow this width"),
        (lambda: scenario(MOUNT, {"setting": 0.1}, damping=MAP, setting=0), "behind a mount"),
        (
            lambda: sm.Scenario(
                t_span=SPAN,
                model=sm.LinearModel(A=np.eye(2), B=[[0], [1]], inputs=["u"], states=["e", "v"]),
                inputs={"u": "-e - v"},
            ),
            "Rename the state",
        ),
    ],
)
def test_what_cannot_be_proved_is_refused_with_a_remedy(make, words):
    with pytest.raises(sm.InputError, match=words):
        make()
