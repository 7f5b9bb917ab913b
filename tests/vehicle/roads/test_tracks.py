import numpy as np
import pyopencrg
import pytest
from scipy.signal import coherence
from whole_car import BMW, BUMP, CORNERS, WHEELBASE, scenario

import suspension_monitor as sm
from suspension_monitor.estimation.flow.system import sample
from suspension_monitor.estimation.signals.recording import record
from suspension_monitor.report.common.scenario_text import scenario_text

T, DELAY = np.linspace(0, 0.5, 200), WHEELBASE / 10


def heights(found, t=T):
    return sample(record([found._signals[f"road_{name}"] for name in CORNERS])[0], t)[0].T


def from_file(folder, inputs):
    (folder / "car.toml").write_text(f't_span = [0, 0.8]\nmodel = "bmw-320i"\n[inputs]\n{inputs}')
    return sm.load_scenario(folder / "car.toml")


@pytest.mark.parametrize(
    "road",
    [
        BUMP,
        {"kind": "pothole", "depth": 0.04, "length": 1, "speed": 10},
        {"kind": "ramp", "height": 0.04, "length": 1, "speed": 10},
        {"kind": "step", "height": 0.04, "at": 1, "speed": 10},
        {"kind": "sine", "amplitude": 0.01, "wavelength": 3, "speed": 10},
        {"kind": "iso8608", "road_class": "C", "speed": 10},
        {"kind": "profile", "distance": [5, 6, 20], "height": [1, 1.1, 1], "speed": 10},
    ],
    ids=lambda road: road["kind"],
)
def test_the_rear_wheel_meets_the_road_a_wheelbase_later(road):
    found = scenario(inputs={"road": road})
    front, later = heights(found)[:2], heights(found, T + DELAY)[2:]
    assert np.ptp(front) > 1e-3
    assert later == pytest.approx(front, abs=1e-12)
    assert road["kind"] == "sine" or not heights(found, T[T < DELAY])[2:].any()


@pytest.mark.parametrize("inputs", [{"road": "0.01*sin(9*t)"}, {"road_front": BUMP, "road_rear": BUMP}])
def test_a_road_in_time_or_for_one_axle_is_not_delayed(inputs):
    found = heights(scenario(inputs=inputs))
    assert found.any() and (found == found[0]).all()


def test_the_most_specific_road_wins():
    inputs = {"road": 1, "road_left": 2, "road_rear": 3, "road_rear_right": 4}
    assert heights(scenario(inputs=inputs))[:, 0].tolist() == [2, 1, 3, 4]


@pytest.mark.parametrize("stated", [0, 0.5, 1])
def test_random_tracks_have_the_stated_coherence(stated):
    road = sm.roads.Iso8608(road_class="C", speed=10, coherence=stated)
    found = scenario(inputs={"road": road}, t_span=(0, 200))
    left, right = np.diff(heights(found, np.arange(40_000) / 200)[:2])
    assert coherence(left, right)[1].mean() == pytest.approx(stated, abs=0.02)
    assert right.std() == pytest.approx(left.std(), rel=0.02)


def test_tracks_come_from_two_columns(tmp_path):
    (tmp_path / "road.csv").write_text("distance (m),left (mm),right (mm)\n0,5,7\n10,15,-13\n")
    lines = [f'road_{s} = {{ file = "road.csv", column = "{s}", speed = 10 }}' for s in ("left", "right")]
    late = np.maximum(T - DELAY, 0)
    expected = np.array([0.01 * T, -0.02 * T, 0.01 * late, -0.02 * late])
    assert heights(from_file(tmp_path, "\n".join(lines))) == pytest.approx(expected)


@pytest.fixture
def surface(tmp_path):
    """Its height is 0.001 u v."""
    u, v = np.arange(21) / 2, np.array([-1.0, 0, 1])
    pyopencrg.CrgRoad(0.001 * np.outer(u, v), u_inc=0.5, v=v).save(tmp_path / "road.crg", fmt="KDBI")
    return tmp_path / "road.crg"


def offsets(found):
    return heights(found, np.array([0.7]))[:, 0] / (0.01 * (0.7 - np.array([0, 0, DELAY, DELAY])))


@pytest.mark.parametrize(
    ("key", "more", "expected"),
    [
        ("road", "", [0.6935, -0.6935, 0.682, -0.682]),
        ("road", ", offset = 0.1", [0.7935, -0.5935, 0.782, -0.582]),
        ("road_right", "", [0, -0.6935, 0, -0.682]),
        ("road_left", ", offset = 0.9", [0.9, 0, 0.9, 0]),
    ],
)
def test_each_wheel_takes_its_own_track_of_a_surface(surface, key, more, expected):
    found = from_file(surface.parent, f'{key} = {{ file = "road.crg", speed = 10{more} }}')
    assert offsets(found) == pytest.approx(expected, abs=1e-6)
    assert len(found._readings) == len(set(expected) - {0})
    assert found.replace(inputs=found.inputs)._readings == found._readings


def test_a_surface_is_the_same_from_python(surface):
    found = scenario(inputs={"road": sm.load_signal(surface, speed=10)})
    assert offsets(found) == pytest.approx([0.6935, -0.6935, 0.682, -0.682], abs=1e-6)
    assert not scenario_text(found)[1]  # as a plain table it would be another road


def test_a_car_wider_than_the_surface_is_refused(surface):
    wide = BMW.replace(rear=BMW.rear.replace(track=2.2))
    with pytest.raises(sm.InputError, match=r"road.crg: .*1.1 m is off the road"):
        scenario(wide, {"road": sm.load_signal(surface, speed=10)})
