"""The quarter car against Newton's law and the published cars."""

import itertools

import numpy as np
import pytest
from car_equations import BUMP, SEDAN, equations
from scipy.integrate import solve_ivp
from true_error import assert_tight

import suspension_monitor as sm

KEYS = ("sprung_mass", "unsprung_mass", "spring_stiffness", "tyre_stiffness", "tyre_damping")
PUBLISHED = {
    "sedan": ((300, 40, 20000, 200000, 0), lambda t: 1500),
    "wu-yang": ((500, 100, 1500, 2000, 0), lambda t: 200 + 200 * np.cos(2 * np.pi * t)),
    "mathworks": ((300, 60, 16000, 190000, 0), lambda t: 1000),
    "bus": ((2500, 320, 80000, 500000, 15020), lambda t: 350),
    "golden-car": ((1, 0.15, 63.3, 653, 0), lambda t: 6),
}
X0 = (0.01, -0.1, -0.002, 0.3)


def assert_follows(result, system, breaks=(0, 1)):
    """`system(t, x)` gives the slope and the signals; it is smooth between the breaks."""

    def exact(t):
        x, states = X0, np.empty((4, len(t)))
        for a, b in itertools.pairwise(breaks):
            inside = np.nextafter(a, b), np.nextafter(b, a)
            solved = solve_ivp(
                lambda s, y, inside=inside: system(np.clip(s, *inside), y)[0],
                (a, b),
                x,
                "DOP853",
                dense_output=True,
                rtol=1e-12,
                atol=1e-15,
            )
            states[:, t >= a], x = solved.sol(t[t >= a]), solved.y[:, -1]
        return states

    assert_tight(result, lambda t, x: system(t, x)[0], exact, lambda t, x: system(t, x)[1][4:], 1e-9)


def run(model, **inputs):
    return sm.run(sm.Scenario(t_span=(0, 1), x0=X0, model=model, inputs=inputs))


@pytest.mark.parametrize("name", PUBLISHED)
def test_every_signal_of_a_bundled_car(name):
    figures, damping = PUBLISHED[name]
    model, car = sm.load_model(name), dict(zip(KEYS, figures, strict=True))

    def system(t, x):
        road, slope, force = 0.01 * np.sin(20 * t), 0.2 * np.cos(20 * t), figures[0] * np.cos(7 * t)
        return equations(x, damping(t) * (x[1] - x[3]), road, force, slope, **car)

    assert model.source
    assert_follows(run(model, road="0.01*sin(20*t)", force=f"{figures[0]}*cos(7*t)"), system)


def test_a_switched_damper_over_a_kerb():
    def system(t, x):
        return equations(x, np.where(t < 0.5, 800, 2500) * (x[1] - x[3]), 0.02 * (t >= 0.3))

    schedule = {"t": [0, 0.5, 1], "value": [800, 2500, 2500], "interpolation": "hold"}
    result = run(sm.load_model("sedan"), damping=schedule, road="0.02*step(t - 0.3)")
    assert_follows(result, system, (0, 0.3, 0.5, 1))


@pytest.mark.parametrize(
    "road",
    [
        {"t": [0, 0.2, 0.3, 1], "value": [0, 0, 0.03, 0.03]},
        {"kind": "ramp", "height": 0.03, "length": 1, "at": 2, "speed": 10},
        "0.3*((t - 0.2)*step(t - 0.2) - (t - 0.3)*step(t - 0.3))",
    ],
    ids=["table", "named", "expression"],
)
def test_a_damped_tyre_feels_the_slope_of_a_ramp(road):
    def system(t, x):
        height, slope = 0.3 * np.clip(t - 0.2, 0, 0.1), 0.3 * ((t >= 0.2) & (t < 0.3))
        return equations(x, 1500 * (x[1] - x[3]), height, 0, slope, tyre_damping=300)

    result = run(sm.QuarterCar(**SEDAN, damping=1500, tyre_damping=300), road=road)
    assert_follows(result, system, (0, 0.2, 0.3, 1))


@pytest.mark.parametrize(
    "road",
    [
        "0.02*step(t - 0.3)",
        "1e-9*step(t - 0.3) + 0.01*sin(t)",
        {"kind": "step", "height": 0.02, "at": 3, "speed": 10},
        {"t": [0, 0.3, 1], "value": [0, 0.02, 0.02], "interpolation": "hold"},
    ],
)
def test_a_jump_under_a_damped_tyre_is_refused_by_name(road):
    with pytest.raises(sm.InputError, match=r"inputs\.road: jumps by .* at t = 0\.3 s.*tyre_damping"):
        run(sm.load_model("bus"), road=road)


def test_an_infinite_slope_under_a_damped_tyre_is_refused():
    with pytest.raises(sm.InputError, match=r"inputs\.road: tyre_damping needs the road's slope"):
        run(sm.load_model("bus"), road="0.01*sqrt(t)")


@pytest.mark.parametrize(
    "road",
    [
        BUMP,
        {"kind": "pothole", "depth": 0.04, "length": 0.7, "at": 1.3, "speed": "33 km/h"},
        {"kind": "sweep", "amplitude": 0.001, "start_frequency": 1, "end_frequency": 9, "duration": 0.7},
        {"kind": "iso8608", "road_class": "B", "speed": 5},
    ],
    ids=lambda road: road["kind"],
)
def test_pieces_that_meet_are_no_jump(road):
    assert run(sm.load_model("bus"), road=road).status == "ok"


def test_a_car_at_rest_carries_its_weight():
    signals = sm.run(sm.Scenario(t_span=(0, 1), model=sm.load_model("sedan"))).signals
    for name, bounds in signals.items():
        assert [bounds.lower, bounds.upper] == pytest.approx(
            [340 * 9.81 * (name == "tyre_load")] * 2, abs=1e-9
        )


@pytest.mark.parametrize(("signal", "zero"), [("body_acceleration", 56.27), ("travel", 22.97)])
def test_the_published_actuator_zeros(signal, zero):
    def amplitude(frequency):
        inputs, solver = {"force": f"1000*sin({frequency}*t)"}, {"method": "rk4", "step": 0.01}
        trace = sm.run(
            sm.Scenario(t_span=(0, 9), model=sm.load_model("mathworks"), inputs=inputs, solver=solver)
        ).trace
        return trace[signal].upper[trace.t_start > 8].max()

    assert amplitude(zero) < 0.01 * amplitude(1.2 * zero)
