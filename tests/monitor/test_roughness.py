"""A run on any road of a class, and how its verdict is kept apart from a worst case."""

import json

import numpy as np
import pytest

import suspension_monitor as sm
from suspension_monitor.bridges.native.monitor.frozen import FrozenMonitor

LIMITS = [sm.Limit(signal="travel", min=-0.08, max=0.08), sm.Limit(signal="tyre_load", min=100)]
FILE = """t_span = [0, 1]
model = "sedan"
limits = [{ signal = "tyre_load", min = 100 }]
uncertainty = { roughness = { road_class = "B", speed = "80 km/h" } }
"""


def scenario(road_class="B", end=0.3, model=None, limits=LIMITS, risk=0.01, **uncertainty):
    uncertainty["roughness"] = {"road_class": road_class, "speed": 20, "risk": risk}
    return sm.Scenario(
        t_span=(0, end), model=model or sm.load_model("sedan"), limits=limits, uncertainty=uncertainty
    )


def test_a_worst_case_has_no_risk():
    assert sm.run(scenario().replace(uncertainty={"road": 0.001})).risk is None


def test_a_linear_car_has_a_proved_risk():
    result = sm.run(scenario(x0=[0.001, 0, 0, 0]))
    assert result.status == "ok"
    assert result.risk.is_proved
    assert result.risk.chance < 1e-6
    assert result.summary.startswith("ok at a risk of 1%: within all 3 limits")
    assert all("at a risk of 1%" in check.message for check in result.limits)
    assert result.limits[2].blame["roughness"] > 5 * result.limits[2].blame["start"] > 0


@pytest.mark.parametrize("doubt", [{"damping": "10%"}, {"sprung_mass": "10%"}, {"payload": [0, 60]}], ids=str)
def test_a_band_or_a_range_makes_it_a_calibration_and_widens_it(doubt):
    sure, result = sm.run(scenario("C")), sm.run(scenario("C", **doubt))
    assert not result.risk.is_proved
    assert "calibrated risk" in result.summary
    assert "estimated, not proved" in result.summary
    assert result.risk.chance > sure.risk.chance


def test_the_status_follows_the_chance_even_where_the_tube_keeps_to_the_limit():
    result = sm.run(scenario("C", damping="10%"))
    assert result.limits[2].margin > 0
    assert result.risk.chance > 0.01
    assert result.status == result.limits[2].status == "critical"
    assert "the risk is used up" in result.summary


def test_each_limit_that_spends_the_risk_alone_is_critical():
    limits = [
        sm.Limit(signal="travel", max=0.002),
        sm.Limit(signal="tyre_deflection", max=0.008306, warn_at=1),
    ]
    assert [check.status for check in sm.run(scenario(end=3, limits=limits)).limits] == ["critical"] * 2


def test_a_half_car_is_covered_when_both_wheels_meet_one_road():
    """Such a car with equal axles heaves as a quarter car does."""
    keys = ("unsprung_mass", "spring_stiffness", "tyre_stiffness", "damping")
    axle = sm.Axle(distance=1.3, **{key: getattr(sm.load_model("sedan"), key) for key in keys})
    half = sm.run(scenario(model=sm.HalfCar(sprung_mass=600, pitch_inertia=900, front=axle, rear=axle)))
    quarter = sm.run(scenario())
    assert half.risk.is_proved
    assert half.signals["body_velocity"].upper == pytest.approx(
        quarter.signals["body_velocity"].upper, rel=0.01
    )


def test_a_reach_past_a_table_says_so_in_a_run_and_in_a_cycle():
    table = {"kind": "damper", "velocity": [-0.3, 0, 0.3], "force": [-450, 0, 450]}
    short = scenario("C", model=sm.load_model("sedan").replace(damping=table))
    for found in (sm.run(short), sm.Monitor(short, 0.01, 30).check(0.0, np.zeros(4))):
        assert found.status == "unknown"
        assert "within the reach of the roughness" in found.reason
        assert found.risk.chance == 1


def test_json_and_the_report_carry_the_risk(cli, tmp_path):
    (tmp_path / "car.toml").write_text(FILE)
    outcome = cli(
        "run",
        tmp_path / "car.toml",
        "--json",
        "--report",
        tmp_path / "car.html",
        "--witness",
        tmp_path / "w.toml",
    )
    document = json.loads(outcome.out)
    assert (outcome.code, document["risk"]["stated"], document["risk"]["is_proved"]) == (0, 0.01, True)
    assert "No witness was sought" in document["witness"]["message"]
    assert "no worst case" in (tmp_path / "car.html").read_text(encoding="utf-8")


def test_an_export_refuses_it():
    with pytest.raises(sm.InputError, match=r"uncertainty\.roughness"):
        FrozenMonitor(scenario())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"uncertainty": {"roughness": "C"}}, "expected a table such as"),
        ({"uncertainty": {"roughness": {"road_class": "C"}}}, "speed: is missing"),
        ({"uncertainty": {"roughness": {"road_class": "Z", "speed": 9}}}, "'Z' is not known"),
        ({"uncertainty": {"roughness": {"road_class": "C", "speed": 9, "risk": 1}}}, "at most 0.5"),
        ({"model": sm.load_model("sedan").replace(tyre_damping=50)}, "Set tyre_damping = 0"),
        ({"model": sm.LinearModel(A=[[-1]]), "limits": []}, "unknown key"),
    ],
)
def test_bad_settings_are_refused(change, words):
    with pytest.raises(sm.InputError, match=words):
        scenario().replace(**change)
