"""Each named road against its formula."""

import numpy as np
import pytest
from car_equations import SEDAN

import suspension_monitor as sm
from suspension_monitor import roads


def hump(t):
    return np.sin(np.pi * np.clip((10 * t - 3) / 2, 0, 1)) ** 2


def chirp(t):
    return 0.01 * np.sin(2 * np.pi * np.where(t < 0.5, t + 4 * t * t, 1.5 + 5 * (t - 0.5)))


ROADS = [
    (roads.Bump(height=0.05, length=2, at=3, speed=10), lambda t: 0.05 * hump(t)),
    (roads.Pothole(depth=0.04, length=2, at=3, speed="36 km/h"), lambda t: -0.04 * hump(t)),
    (roads.Ramp(height=-0.1, length=2, at=3, speed=10), lambda t: np.interp(10 * t, [3, 5], [0, -0.1])),
    (roads.Ramp(height=0.1, length=2, speed=10), lambda t: np.interp(10 * t, [0, 2], [0, 0.1])),
    (roads.Step(height=0.02, at=3, speed=10), lambda t: 0.02 * (t > 0.3)),
    (roads.Sine(amplitude=0.01, wavelength=4, speed=10), lambda t: 0.01 * np.sin(5 * np.pi * t)),
    (roads.Sweep(amplitude=0.01, start_frequency=1, end_frequency=5, duration=0.5), chirp),
    (
        roads.Profile(distance=[100, 104, 110], height=[7, 7.02, 6.99], speed=10),
        lambda t: np.interp(t, [0, 0.4, 1], [0, 0.02, -0.01]),
    ),
]


def heights(road, end=1):
    """The road that the car met, from its own outputs."""
    model = sm.QuarterCar(**SEDAN, damping=1500)
    trace = sm.run(sm.Scenario(t_span=(0, end), model=model, inputs={"road": road})).trace
    return trace.t_end, trace["wheel_position"].value - trace["tyre_deflection"].value


@pytest.mark.parametrize(("road", "formula"), ROADS, ids=[road.kind for road, _ in ROADS])
def test_a_named_road(road, formula):
    for given in (road, road.model_dump()):
        t, height = heights(given)
        assert height == pytest.approx(formula(t), abs=1e-12)


def test_a_profile_file_counts_from_its_first_row(tmp_path):
    (tmp_path / "road.txt").write_text("100 7\n104 7.02\n110 6.99\n")
    t, height = heights(sm.load_signal(tmp_path / "road.txt", speed=10))
    assert height == pytest.approx(ROADS[-1][1](t), abs=1e-12)


def test_a_random_road_is_fixed_by_its_seed():
    first, again, other = (
        heights(roads.Iso8608(road_class="C", speed=5, seed=seed))[1][-1] for seed in (1, np.int64(1), 2)
    )
    assert first == again != other


@pytest.mark.parametrize(
    ("road", "message"),
    [
        (ROADS[-1][0].replace(speed=20), "the table covers t = 0 to 0.5 s"),
        (
            ROADS[-1][0].replace(distance=[0, 20, 10]),
            "distances must increase, but 10 follows 20. Sort the rows.$",
        ),
        (ROADS[-1][0].replace(height=[0, 1]), "3 distances but 2 heights"),
        (ROADS[-1][0].replace(speed=1e-300), "at this speed"),
        (roads.Bump(height=1, length=1e-20, at=1, speed=1), "too short"),
        ({"kind": "bump", "height": 1, "length": 1, "speed": 0}, "speed: must be greater than 0"),
        ({"kind": "bump", "height": 1, "speed": 1}, "length: is missing"),
        ({"kind": "bmup"}, "Did you mean 'bump'"),
    ],
)
def test_a_bad_road_is_refused(road, message):
    with pytest.raises(sm.InputError, match=f"inputs.road.*{message}"):
        heights(road)
