"""Where a plan of rates takes the place of a damper's table, a band covers the table's spread."""

import numpy as np
import pytest
from real_car import assert_holds, motion, scenario, table

import suspension_monitor as sm
from suspension_monitor.vehicle.parts.damper import DamperTable

DAMPER = {"velocity": [-3, -0.5, -0.1, 0, 0.1, 0.5, 3], "force": [-3900, -700, -150, 0, 170, 800, 4300]}


def planned(damper, **uncertainty):
    monitor = sm.Monitor(scenario({}, {"damping": damper}, uncertainty=uncertainty), 0.01, 50)
    return monitor.check(0.0, np.zeros(4), damping=np.full(50, DamperTable(damper).cover.damping))


@pytest.mark.parametrize(("doubts", "scale"), [({}, 1), ({"damping": "5%"}, 0.95), ({"damping": "5%"}, 1.05)])
def test_the_tube_holds_a_simulation_of_the_damper(doubts, scale):
    verdict, force = planned(sm.Damper(**DAMPER), **doubts), table(DAMPER)
    assert verdict.status == "ok"
    exact = assert_holds(verdict.trace, lambda t: motion(t, damper=lambda t, v: scale * force(t, v)), False)
    assert verdict.signals["travel"].upper <= 1.5 * exact[:, 4].max()


def test_nothing_is_proved_once_the_damper_may_leave_its_table():
    verdict = planned(sm.Damper(**DAMPER, max_velocity=0.3))
    assert verdict.status == "unknown" and "the damper's velocity may exceed 0.3" in verdict.reason
    assert 0.2 < verdict.trusted_horizon < 0.25


def test_a_table_that_no_rate_covers_takes_no_plan():
    monitor = sm.Monitor(scenario({}, {"damping": sm.Damper(velocity=[-1, 1], force=[-1000, 2000])}), 0.01, 5)
    assert "takes no plan" in monitor.check(0.0, np.zeros(4), damping=np.full(5, 1500)).reason


@pytest.mark.parametrize("reach", [1e-9, 1e-15, 0.3])
def test_the_cover_is_right_however_small_the_velocity(reach):
    damping, band, _ = DamperTable(sm.Damper(**DAMPER, max_velocity=reach)).cover
    least = 1500 if reach < 0.1 else (150 + 550 / 2) / 0.3
    assert damping - band <= least and damping + band >= 1700
    assert band == pytest.approx((1700 - least) / 2, rel=1e-8)


@pytest.mark.parametrize("rate", [3600, 4400])
def test_a_percentage_is_one_of_the_planned_rate(rate):
    soft = sm.Damper(velocity=[-8, 0, 8], force=[-4000, 0, 4100])
    monitor = sm.Monitor(scenario({}, {"damping": soft}, uncertainty={"damping": "10%"}), 0.01, 50)
    verdict = monitor.check(0.0, np.zeros(4), damping=np.full(50, 4000))
    assert verdict.status == "ok"
    assert_holds(verdict.trace, lambda t: motion(t, damper=lambda t, v: rate * v), False)
