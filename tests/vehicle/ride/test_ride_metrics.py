import numpy as np
import pytest

import suspension_monitor as sm
from suspension_monitor.vehicle.iso2631 import RATE, weighted_rms
from suspension_monitor.vehicle.ride.modes import modes, transmissibility

# Wk by frequency in Hz (ISO 2631-1, Table 3).
WK = {0.5: 0.418, 1: 0.482, 2: 0.531, 4: 0.967, 6.3: 1.054, 10: 0.988, 16: 0.768, 31.5: 0.405, 80: 0.132}
CAR = sm.QuarterCar(sprung_mass=300, unsprung_mass=40, spring_stiffness=2e4, tyre_stiffness=2e5)


@pytest.mark.parametrize(("frequency", "weight"), WK.items())
def test_wk_matches_the_standards_table(frequency, weight):
    wave = 2**0.5 * np.sin(2 * np.pi * frequency * np.arange(300 * RATE) / RATE)
    assert weighted_rms([wave]) == pytest.approx(weight, rel=0.015 if frequency == 80 else 0.004)


def test_a_record_may_come_in_pieces():
    record = np.random.default_rng(0).normal(size=5000)
    assert weighted_rms(np.array_split(record, 7)) == pytest.approx(weighted_rms([record]), rel=1e-12)


def test_undamped_modes_solve_the_frequency_equation():
    squares = np.roots([300 * 40, -(300 * 2.2e5 + 40 * 2e4), 2e4 * 2e5])
    found = modes(sm.state_space(CAR, 0))
    assert [mode.frequency for mode in found] == pytest.approx(np.sort(squares) ** 0.5 / (2 * np.pi))
    assert [mode.damping_ratio for mode in found] == [0, 0]


@pytest.mark.parametrize("damping", [1500, 20000])
def test_on_a_rigid_tyre_the_body_is_a_single_mass(damping):
    body = modes(sm.state_space(CAR.replace(tyre_stiffness=1e12), damping))[0]
    assert body == pytest.approx(
        ((2e4 / 300) ** 0.5 / (2 * np.pi), damping / 2 / (2e4 * 300) ** 0.5), rel=1e-4
    )


def test_a_car_without_a_spring_has_a_mode_without_a_frequency():
    free = modes(sm.state_space(CAR.replace(spring_stiffness=0), 1500))[0]
    assert free.frequency == 0 and np.isnan(free.damping_ratio)


@pytest.mark.parametrize("tyre_damping", [0, 400])
def test_transmissibility_matches_the_closed_form(tyre_damping):
    frequencies = np.geomspace(0.1, 50, 30)
    s = 2j * np.pi * frequencies
    strut, tyre = 1500 * s + 2e4, tyre_damping * s + 2e5
    exact = strut * tyre / ((300 * s**2 + strut) * (40 * s**2 + strut + tyre) - strut**2)
    system = sm.state_space(CAR.replace(tyre_damping=tyre_damping), 1500)
    assert transmissibility(system, "body_position", frequencies) == pytest.approx(np.abs(exact))
