import numpy as np
import pytest
from scipy.signal import lsim

from suspension_monitor._errors import InputError
from suspension_monitor.vehicle.roads.iso8608 import CLASS_LEVELS, iso8608_profile
from suspension_monitor.vehicle.roads.roughness import iri, rms, roughness, stretch


def test_iri_matches_a_direct_simulation_of_the_golden_car():
    distance, height = iso8608_profile("B", 100, seed=3, spacing=0.25)
    height += 583 + 0.03 * distance
    speed, fine = 80 / 3.6, np.linspace(0, 100, 20_001)
    rise = (np.interp(speed / 2, distance, height) - height[0]) / 0.5
    A = [[0, 1, 0, 0], [-63.3, -6, 63.3, 6], [0, 0, 0, 1], np.array([63.3, 6, -716.3, -6]) / 0.15]
    car = (A, [[0], [0], [0], [653 / 0.15]], [0, 1, 0, -1], 0)
    _, stroke, _ = lsim(
        car, np.interp(fine, distance, height), fine / speed, [height[0], rise, height[0], rise]
    )
    assert iri(distance, height) == pytest.approx(1000 * np.abs(stroke).mean() / speed, rel=1e-3)


def test_the_tyre_swallows_ripples_of_its_own_length():
    distance = np.arange(4001) * 0.025
    assert iri(distance, 0.002 * np.sin(2 * np.pi * distance / 0.25) * (distance > 20)) < 0.02


def test_rms_ignores_elevation_grade_and_uneven_spacing():
    distance = np.sort(np.random.default_rng(0).uniform(0, 100, 20_000))
    height = 500 + 0.05 * distance + 0.01 * np.cos(2 * np.pi * distance / 5)
    assert rms(distance, height) == pytest.approx(0.01 / np.sqrt(2), rel=1e-3)


@pytest.mark.parametrize("name", CLASS_LEVELS)
def test_a_generated_road_is_given_its_own_class(name):
    summary = roughness(*iso8608_profile(name, 3000, seed=2))
    assert summary.iso_class == name
    assert summary.level == pytest.approx(CLASS_LEVELS[name], rel=0.15)


def test_short_and_flat_roads():
    short = roughness(np.array([0.0, 1.0]), np.array([0.0, 0.1]))
    assert short.iri is None and short.iso_class is None
    flat = roughness(np.arange(1000) / 10, np.zeros(1000))
    assert (flat.rms, flat.iri, flat.iso_class) == (0, 0, "A")


def test_stretch():
    distance = np.arange(5.0)
    assert [part.tolist() for part in stretch(distance, 2 * distance, 0.5, 2)] == [[0.5, 1, 2], [1, 2, 4]]
    with pytest.raises(InputError, match="within 0 m to 4 m"):
        stretch(distance, distance, 1, 5)
