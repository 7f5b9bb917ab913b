import numpy as np
import pytest
from real_car import DAMPER, MAP
from whole_car import BMW, BUMP, CORNERS, assert_encloses, left_bump, scenario, with_parts

import suspension_monitor as sm
from suspension_monitor.vehicle.model import model_of
from suspension_monitor.vehicle.ride.named_modes import named_modes

HOPS = [f"{axle} wheel hop, {how}" for axle in ("rear", "front") for how in ("together", "opposed")]


def modes_of(name):
    car = sm.load_model(name)
    return named_modes(model_of(car), sm.state_space(car).A)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("half-car", "0.9767 1.1797 8.4309 10.0208"),
        ("bmw-320i", "1.420 1.436 2.303 11.90 11.99 12.06 12.31"),
        ("vw-vanagon", "1.405 1.615 2.327 12.41 ? ? 13.11"),
    ],
)
def test_the_modes_are_the_published_ones(name, published):
    undamped = np.sort(sm.state_space(sm.load_model(name), 0).poles().imag)[-len(published.split()) :]
    for mode, pole, figure in zip(modes_of(name), undamped, published.split(), strict=True):
        assert mode.frequency == pytest.approx(pole / (2 * np.pi))
        last_digit = 10.0 ** -len(figure.partition(".")[2])  # the masses are published rounded too
        assert figure == "?" or mode.frequency == pytest.approx(float(figure), abs=last_digit)


def test_modes_are_named_for_their_motion():
    assert [mode.name for mode in modes_of("bmw-320i")] == ["heave", "pitch", "roll", *HOPS]
    assert [mode.name for mode in modes_of("half-car")] == [
        "pitch",
        "heave",
        "rear wheel hop",
        "front wheel hop",
    ]


def test_a_mode_is_damped_about_as_its_poles_are():
    poles = sm.state_space(BMW).poles()
    ratios = sorted(-pole.real / abs(pole) for pole in poles[poles.imag > 0])
    assert sorted(mode.damping_ratio for mode in modes_of("bmw-320i")) == pytest.approx(ratios, rel=0.1)


def test_the_names_and_their_order():
    body = ["body_position", "body_velocity", "pitch", "pitch_rate", "roll", "roll_rate"]
    wheels = [f"wheel_{what}_{corner}" for corner in CORNERS for what in ("position", "velocity")]
    assert list(BMW.states) == body + wheels
    assert len(BMW.units) == 33
    assert sm.load_model("half-car").states[2:6] == (
        *body[2:4],
        "wheel_position_front",
        "wheel_velocity_front",
    )


def test_a_full_car_follows_its_equations():
    inputs = {
        "road_left": BUMP,
        "pitch_moment": 900,
        "roll_moment": -400,
        "force_rear": 150,
        "force_rear_left": -80,
    }
    assert_encloses(sm.run(scenario(inputs=inputs)), moments=(900, -400), force=np.array([0, 0, -80, 150]))


def test_real_parts_act_at_every_corner():
    car = with_parts(BMW, bump_stop={"clearance": 0.015, "stiffness": 2e5}, lift_off=True)
    result = sm.run(scenario(car, {"damping": DAMPER, "road_left": BUMP | {"height": 0.08}}))
    assert result.signals["tyre_load_rear_left"].lower == pytest.approx(0, abs=1)
    assert_encloses(
        result,
        car=car,
        road=lambda t: 2 * left_bump(t),
        damper=lambda v: np.interp(v, DAMPER["velocity"], DAMPER["force"]),
        strut=lambda travel: 2e5 * np.maximum(-travel - 0.015, 0),
    )


def test_each_corner_has_its_own_damper_and_setting():
    inputs = {"damping_front": MAP, "setting": 0.2, "setting_front_right": 1.1, "damping_rear_left": 900}
    signals = scenario(inputs=inputs)._signals
    assert [signals[f"setting_{name}"].literal for name in CORNERS[:2]] == [0.2, 1.1]
    assert [signals[f"damping_{name}"].literal for name in CORNERS[2:]] == [900, 1649]


def test_a_symmetric_full_car_moves_as_its_half_car():
    axles = {name: getattr(BMW, name).replace(track=None, anti_roll=None) for name in ("front", "rear")}
    half = sm.HalfCar(sprung_mass=BMW.sprung_mass / 2, pitch_inertia=BMW.pitch_inertia / 2, **axles)
    solver = sm.Solver(method="rk4", step=0.002)
    full = sm.run(scenario(BMW, {"road": BUMP, "pitch_moment": 1000}, solver=solver))
    one_side = sm.run(scenario(half, {"road": BUMP, "pitch_moment": 500}, solver=solver))
    for side in ("left", "right"):
        names = [name if name in BMW.states else f"{name}_{side}" for name in half.states]
        assert full.x[:, list(map(BMW.states.index, names))] == pytest.approx(one_side.x, abs=1e-12)
        load = full.signals[f"tyre_load_rear_{side}"]
        assert load.lower == pytest.approx(one_side.signals["tyre_load_rear"].lower, rel=1e-3)
    assert np.abs(one_side.x[:, 2]).max() > 0.01
    assert max(-full.signals["roll"].lower, full.signals["roll"].upper) < 1e-9


def test_pitch_lowers_the_nose_and_roll_lifts_the_left():
    system = sm.state_space(BMW)
    gain = dict(zip(system.output_labels, system.dcgain(), strict=True))
    pitch, roll = (system.input_labels.index(name) for name in ("pitch_moment", "roll_moment"))
    assert gain["travel_front_left"][pitch] < 0 < gain["pitch"][pitch]
    assert gain["dynamic_tyre_load_front_left"][pitch] == pytest.approx(1 / (2 * (1.156 + 1.423)))
    assert gain["travel_rear_right"][roll] < 0 < gain["roll"][roll]


def test_state_space_takes_a_damping_for_each_corner():
    given = sm.state_space(BMW, {"damping_front": 1000, "damping_front_right": 2000})
    rates = [given.C[given.output_labels.index(f"damper_force_{name}"), 1] for name in CORNERS]
    assert rates == [1000, 2000, 1649, 1649]
    with pytest.raises(sm.InputError, match="no such damper"):
        sm.state_space(BMW, {"damping_middle": 1000})


def test_uncertainty_covers_each_corner_on_its_own():
    doubts = {"road": 0.002, "damping": "10%", "sprung_mass": "3%", "roll_moment": 100}
    result = sm.run(scenario(uncertainty=doubts, t_span=(0, 0.5)))
    for signs in np.array([[1, -1, -1, 1], [-1, -1, 1, 1]]):
        assert_encloses(
            result,
            nominal=False,
            car=BMW.replace(sprung_mass=BMW.sprung_mass * (1 + 0.03 * signs[0])),
            road=lambda t, signs=signs: left_bump(t) + 0.002 * signs * np.cos(70 * t),
            damper=lambda v, signs=signs: v * [1786, 1786, 1649, 1649] * (1 + 0.1 * signs),
            moments=(0, 100 * signs[2]),
        )


def test_an_uncertain_moment_widens_the_tube_by_its_own_effect():
    result = sm.run(scenario(inputs={}, uncertainty={"roll_moment": 500}, t_span=(0, 0.15)))
    reached = sm.run(scenario(inputs={"roll_moment": 500}, t_span=(0, 0.15))).x[-1, 4]
    assert reached <= result.signals["roll"].upper <= 1.1 * reached


def test_a_limit_holds_at_every_corner_and_a_warning_names_it():
    limits = [sm.Limit(signal="tyre_load", min=1500), sm.Limit(signal="travel_rear", max=0.2)]
    result = sm.run(scenario(inputs={"road_right": BUMP}, limits=limits))
    assert [check.signal for check in result.limits] == [
        *(f"tyre_load_{name}" for name in CORNERS),
        "travel_rear_left",
        "travel_rear_right",
    ]
    assert "tyre_load_front_right crosses its min" in result.summary


HALF = sm.load_model("half-car").model_dump(exclude_none=True)
FULL = BMW.model_dump(exclude_none=True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"model": {k: v for k, v in FULL.items() if k != "rear"}},
            r"model.rear: is missing.*\[model.rear\]",
        ),
        ({"model": HALF | {"front": HALF["front"] | {"anti_roll": 1}}}, "model.front.anti_roll: a half car"),
        ({"model": HALF | {"roll_inertia": 1}}, "model.roll_inertia: a half car does not roll"),
        ({"model": FULL | {"rear": HALF["rear"]}}, "model.rear.track: is missing"),
        ({"model": FULL | {"unsprung_mass": 30}}, "model.unsprung_mass: belongs to an axle"),
        ({"model": FULL | {"front_left": {}}}, "model.front_left: an axle's wheels share"),
        (
            {"model": FULL | {"rear": FULL["rear"] | {"distance": -1.4}}},
            "model.rear.distance: must be at least",
        ),
        ({"model": HALF, "inputs": {"road_left": 0}}, "inputs.road_left: .* half car are front, rear"),
        ({"limits": [{"signal": "travel_middle", "max": 1}]}, r"limits\[1\].signal: .* are front_left"),
        ({"uncertainty": {"road_middle": 1}}, "uncertainty.road_middle: .* are front_left"),
        ({"model": with_parts(BMW, damping=None)}, "inputs.damping: is missing"),
        (
            {"model": with_parts(BMW, damping=None), "inputs": {"damping_front": 1}},
            "damping_rear_left: is missing",
        ),
        ({"model": with_parts(BMW, damping=-1)}, "model.front.damping: cannot be negative"),
    ],
)
def test_bad_input_gets_one_message(settings, message):
    with pytest.raises(sm.InputError, match=message):
        sm.Scenario(**{"t_span": (0, 1), "model": BMW} | settings)
