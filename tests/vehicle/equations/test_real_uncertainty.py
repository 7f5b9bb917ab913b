"""The tube of a real car holds admissible motions, and errors that change slowly narrow it."""

import numpy as np
import pytest
from car_equations import SEDAN, bump
from real_car import DAMPER, MAP, SPRING, STOPS, assert_holds, mapped, motion, scenario, table

import suspension_monitor as sm

SLOW = {"width": 0.005, "rate": 0.03, "start": 0.001}
START = {"x0": [1e-4, 1e-3, 1e-4, 1e-3]}
REAL = STOPS | {"lift_off": True}


def assert_tube(result, references, most=4):
    """Each motion stays inside, and the tube in travel is not far wider than they are apart."""
    assert result.status == "ok", result.summary
    travel = np.array([assert_holds(result.trace, each, nominal=False)[:, 4] for each in references])
    assert (result.trace["travel"].upper - result.trace["travel"].lower).max() < most * np.ptp(
        travel, axis=0
    ).max() + 2e-3


def test_a_band_around_the_table():
    result = sm.run(scenario(uncertainty=START | {"damping": "10%"}, t_span=(0, 0.5)))
    force = table(DAMPER)
    assert_tube(result, [lambda t, k=k: motion(t, damper=lambda t, v: k * force(t, v)) for k in (0.9, 1.1)])


@pytest.mark.parametrize("width", [0.05, "5%"])
def test_a_width_of_the_setting(width):
    inputs, limits = {"damping": MAP, "setting": 1.0}, [sm.Limit(signal="travel", max=1)]
    result = sm.run(
        scenario({}, inputs, uncertainty=START | {"setting": width}, t_span=(0, 0.5), limits=limits)
    )
    assert_tube(result, [lambda t, s=s: motion(t, damper=mapped(lambda t: s)) for s in (0.95, 1.05)])
    assert result.limits[0].blame["setting"] > 1e-4


@pytest.mark.parametrize("name", ["sprung_mass", "spring_stiffness", "tyre_stiffness"])
def test_a_range_of_a_parameter(name):
    parts = REAL | {"motion_ratio": 0.9}
    result = sm.run(scenario(parts, uncertainty={name: "3%"}, t_span=(0, 0.5)))
    assert_tube(result, [lambda t, k=k: motion(t, parts | {name: k * SEDAN[name]}) for k in (0.97, 1.03)], 8)


@pytest.mark.parametrize("tyre_damping", [0, 400])
def test_a_road_whose_error_changes_slowly(tyre_damping):
    parts = REAL | {"tyre_damping": tyre_damping}
    result = sm.run(scenario(parts, uncertainty={"road": SLOW}, t_span=(0, 0.4)))
    roads = [lambda t, k=k: bump(t) + k * (0.001 + 0.004 * np.tanh(7.5 * t)) for k in (-1, 1)]
    assert_tube(result, [lambda t, road=road: motion(t, parts, road=road) for road in roads], 8)


def test_a_rate_narrows_the_tube_of_any_input():
    model = sm.LinearModel(A=[[0, 1], [-400, -1]], B=[[0], [400]], inputs=["u"])
    free, slow = (
        sm.run(sm.Scenario(t_span=(0, 1), model=model, inputs={"u": 0}, uncertainty={"u": doubt})).signals[
            "x1"
        ]
        for doubt in (0.1, {"width": 0.1, "rate": 0.05, "start": 0})
    )
    assert 0.045 < slow.upper < 0.1 < free.upper / 5


def test_where_a_rate_cannot_be_used_the_width_alone_counts():
    free, slow = (
        sm.run(scenario({}, {"damping": 1500}, uncertainty={"damping": doubt})).signals["travel"].upper
        for doubt in ("10%", {"width": "10%", "rate": 100})
    )
    assert slow == free


@pytest.mark.parametrize(
    ("doubts", "message"),
    [
        ({"road": {"width": 0.005}}, "road.rate: is missing"),
        ({"road": SLOW | {"rat": 1}}, "Did you mean 'rate'"),
        ({"road": SLOW | {"rate": -1}}, "road.rate: must be at least 0"),
        ({"road": SLOW | {"width": -1}}, "road.width: a half-width cannot be negative"),
        ({"road": SLOW | {"width": "5%"}}, "no bounded slope"),
        ({"sprung_mass": SLOW}, "only an input's error"),
    ],
)
def test_a_bad_slow_error_gets_one_message(doubts, message):
    with pytest.raises(sm.InputError, match=message):
        scenario({"tyre_damping": 400}, uncertainty=doubts)


def test_a_width_does_not_pass_over_a_spring_that_is_a_curve():
    car = sm.load_model("half-car")
    car = car.replace(front=car.front.replace(spring_stiffness=None, spring_curve=SPRING))
    for key in ("spring_stiffness", "spring_stiffness_front"):
        with pytest.raises(sm.InputError, match=r"front spring is a curve.*Write spring_stiffness_rear"):
            sm.Scenario(t_span=(0, 1), model=car, uncertainty={key: "10%"})
    rear = sm.Scenario(t_span=(0, 1), model=car, uncertainty={"spring_stiffness_rear": "10%"})
    assert list(rear._doubts.parameters) == ["spring_stiffness_rear"]


def test_only_a_map_has_an_uncertain_setting():
    with pytest.raises(sm.InputError, match="only a damper's map has a setting"):
        scenario(uncertainty={"setting": 0.1})
