import numpy as np
import pytest
from scipy.signal import welch

from suspension_monitor._errors import InputError
from suspension_monitor.vehicle.roads.iso8608 import iso8608_profile


@pytest.mark.parametrize(("road_class", "level"), [("A", 16e-6), ("c", 256e-6), ("H", 262144e-6)])
def test_the_spectrum_has_its_class_level_in_every_octave(road_class, level):
    _, height = iso8608_profile(road_class, 40_000, seed=1)
    frequency, density = welch(height, fs=20, nperseg=16384)
    for low in 0.022 * 2.0 ** np.arange(7):
        band = (frequency >= low) & (frequency < 2 * low)
        assert np.mean(density[band] * (frequency[band] / 0.1) ** 2) == pytest.approx(level, rel=0.1)


def test_a_longer_road_extends_the_same_one():
    distance, height = iso8608_profile("B", 100.01, seed=7)
    assert distance[0] == height[0] == 0 and distance[-1] >= 100.01
    assert np.array_equal(iso8608_profile("B", 900, seed=7)[1][: len(height)], height)
    assert not np.array_equal(iso8608_profile("B", 100.01, seed=8)[1], height)


@pytest.mark.parametrize(
    "arguments", [("I", 10, 0), ("A", 0, 0), ("A", np.nan, 0), ("A", 1e12, 0), ("A", 10, -1)]
)
def test_bad_arguments(arguments):
    with pytest.raises(InputError):
        iso8608_profile(*arguments)
