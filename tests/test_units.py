"""Figures written with their unit: the same doubles as in SI, everywhere, and no wrong dimension."""

import json
import math
import subprocess
import sys

import numpy as np
import pint
import pytest

import suspension_monitor as sm
from suspension_monitor._compound_units import ratio_to
from suspension_monitor._quantities import in_si
from suspension_monitor._units import find_unit
from suspension_monitor.report.common.scenario_text import scenario_text
from suspension_monitor.studies.keys import read_key, with_value
from suspension_monitor.studies.values import read_values

LBF_PER_INCH = 4.4482216152605 / 0.0254


@pytest.mark.parametrize(
    ("text", "si", "number"),
    [
        ("20 N/mm", "N/m", 20000.0),
        ("20kN/m", "N/m", 20000.0),
        ("2 daN/mm", "N/m", 20000.0),
        ("20 N·mm⁻¹", "N/m", 20000.0),
        ("0.2 MN/m", "N/m", 200000.0),
        ("2 mN/m", "N/m", 0.002),
        ("5 kgf/mm", "N/m", 49033.25),
        ("0.7 mm", "m", 0.0007),
        ("\N{MINUS SIGN}9e1 MM", "m", -0.09),
        ("5 nm", "m", 5e-9),
        ("1.1 ms", "s", 0.0011),
        ("1.5 kN s/m", "N s/m", 1500.0),
        ("1500 Ns/m", "N s/m", 1500.0),
        ("15 Ns/cm", "N s/m", 1500.0),
        ("1.5 N/(mm/s)", "N s/m", 1500.0),
        ("3 kNm", "N m", 3000.0),
        ("0.3 t", "kg", 300.0),
        ("500 g", "kg", 0.5),
        ("2 g", "m/s^2", 19.6133),
        ("100 lb", "kg", 45.359237),
        ("100 lb", "N", 444.82216152605),
        ("2e9 kg mm²", "kg m^2", 2000.0),
        ("2000 kgm2", "kg m^2", 2000.0),
    ],
)
def test_text_is_the_nearest_double(text, si, number):
    assert in_si(text, si) == number


@pytest.mark.parametrize(
    ("text", "si", "number"),
    [
        ("1 lb/in", "N/m", LBF_PER_INCH),
        ("1 lbf-s/in", "N s/m", LBF_PER_INCH),
        ("1 Nm/°", "N m/rad", 180 / math.pi),
        ("1 lb ft^2", "kg m^2", 0.45359237 * 0.3048**2),
    ],
)
def test_imperial_units_and_degrees(text, si, number):
    assert in_si(text, si) == pytest.approx(number, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "si"),
    [
        *(
            (f"2 {unit}", "N/m")
            for unit in ("kg", "Nm", "kg/mm", "mn/m", "N//m", "N/(m", "N/m^9^9^9", "N/m 3")
        ),
        *((f"2 {unit}", "kg") for unit in ("ton", "mt", "gr", "ft", "kgf", "N")),
        *((f"2 {unit}", "s") for unit in ("Ns", "N s", "m s", "m")),
        *(
            (text, "m")
            for text in ("2", "1,5 mm", "1 500 mm", "1e999 m", "nan m", "5 Nm", "5 ms", "", "9" * 5000)
        ),
        ("8 lbs/in", "N s/m"),
        ("10 rad/s", "Hz"),
        ("60 rpm", "Hz"),
        ("100 N m", "N m/rad"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_wrong_or_doubtful_is_refused(text, si):
    with pytest.raises(sm.InputError):
        in_si(text, si)


@pytest.mark.parametrize("spelling", ["mph", "in/s", "lbf", "kgf", "daN", "N.s/mm", "min", "mi", "deg/s"])
def test_the_usual_spellings_agree_with_pint(spelling):
    unit = find_unit(spelling)
    assert float(ratio_to(spelling.replace("mph", "mi/h"), unit.si)) == pytest.approx(unit.ratio, rel=1e-15)


AXLE = {
    "distance": 1.3,
    "track": 1.5,
    "unsprung_mass": 40,
    "spring_stiffness": 2e4,
    "tyre_stiffness": 2e5,
    "damping": 1500,
    "bump_stop": {"clearance": 0.05, "stiffness": 3e5},
    "rebound_stop": {"clearance": 0.05, "deflection": [0, 0.02], "force": [0, 2000]},
}
CAR = {"kind": "full-car", "sprung_mass": 1200, "pitch_inertia": 2000, "roll_inertia": 450}
DOCUMENT = {
    "t_span": [0, 1],
    "x0": [0] * 14,
    "model": CAR | {"front": AXLE, "rear": AXLE},
    "inputs": {
        "road_left": sm.roads.Bump(height=0.05, length=1, speed=10),
        "force": {"t": [0, 2], "value": [0, 100]},
    },
    "solver": {"method": "rk4", "step": 0.01},
    "limits": [{"signal": "travel", "max": 5}, {"signal": "pitch", "max": 1}],
    "uncertainty": {"x0": [0] * 14, "road": {"width": 0.005, "rate": 0.03}, "sprung_mass": [1200, 1300]},
    "loop": {"damping_range": [500, 3000]},
}
PLACES = [
    ("t_span[2]", "1500 ms", 1.5),
    ("x0[1]", "5 mm", 0.005),
    ("x0[4]", "20 mrad/s", 0.02),
    ("model.sprung_mass", "1.25 t", 1250),
    ("model.pitch_inertia", "2.1 t m^2", 2100),
    ("model.roll_inertia", "400 kg m²", 400),
    ("model.front.distance", "1156 mm", 1.156),
    ("model.front.track", "140 cm", 1.4),
    ("model.front.anti_roll", "7 kN m/rad", 7000),
    ("model.rear.unsprung_mass", "35 kg", 35),
    ("model.rear.spring_stiffness", "27 N/mm", 27000),
    ("model.rear.tyre_stiffness", "210 kN/m", 210000),
    ("model.rear.tyre_damping", "0.1 Ns/mm", 100),
    ("model.rear.damping", "1.7 kN s/m", 1700),
    ("model.rear.damper_lag", "15 ms", 0.015),
    ("model.rear.bump_stop.clearance", "55 mm", 0.055),
    ("model.rear.bump_stop.stiffness", "0.4 MN/m", 4e5),
    ("model.rear.rebound_stop.deflection[2]", "30 mm", 0.03),
    ("model.rear.rebound_stop.force[2]", "3 kN", 3000),
    ("inputs.damping_front", "1.5 kN s/m", 1500),
    ("inputs.pitch_moment", "3 kN m", 3000),
    ("inputs.force.t[2]", "1 min", 60),
    ("inputs.force.value[2]", "0.2 kN", 200),
    ("input_errors.force_rear", "0.1 kN", 100),
    ("solver.step", "2 ms", 0.002),
    ("limits[1].min", "-90 mm", -0.09),
    ("limits[1].max_error", "100 µm", 1e-4),
    ("limits[2].max", "50 mrad", 0.05),
    ("uncertainty.x0[2]", "10 mm/s", 0.01),
    ("uncertainty.road.width", "4 mm", 0.004),
    ("uncertainty.road.rate", "20 mm/s", 0.02),
    ("uncertainty.road.start", "1 mm", 0.001),
    ("uncertainty.sprung_mass[2]", "1.4 t", 1400),
    ("uncertainty.spring_stiffness_rear", "1 N/mm", 1000),
    ("uncertainty.damping", "0.1 kN s/m", 100),
    ("loop.step", "5 ms", 0.005),
    ("loop.delay", "20 ms", 0.02),
    ("loop.deadline", "4 ms", 0.004),
    ("loop.max_age", "30 ms", 0.03),
    ("loop.damping_range[2]", "4 kN s/m", 4000),
    ("loop.fallback_damping", "2 kN s/m", 2000),
    ("loop.sky_damping", "2 kN s/m", 2000),
    ("loop.max_force", "2 kN", 2000),
    ("loop.fallback.damping", "2 kN s/m", 2000),
]


def scenario_with(key, value):
    return sm.Scenario(**with_value(DOCUMENT, read_key(key), value))


@pytest.mark.parametrize(("key", "text", "number"), PLACES)
def test_every_figure_takes_its_unit_and_no_other(key, text, number):
    written = scenario_with(key, text)
    plain = scenario_with(key, float(number))
    assert scenario_text(written) == scenario_text(plain) and written.limits == plain.limits
    with pytest.raises(
        sm.InputError, match=r"'3 V' is a voltage, and cannot be .* Use a unit such"
    ) as refusal:
        scenario_with(key, "3 V")
    assert str(refusal.value).startswith(key)


def test_parts_and_roads_from_python():
    damper = sm.Damper(
        velocity=[0, "100 mm/s"], setting=[0, 1], force=[[0, "1 kN"], np.array(["0 N", "2 kN"])]
    )
    assert (damper.velocity, damper.force) == ([0, 0.1], [[0, 1000], [0, 2000]])
    assert sm.SpringCurve(deflection=["-1 cm", "1 cm"], force=[0, "1 kN"]).deflection == [-0.01, 0.01]
    assert sm.roads.Profile(distance=[0, "1 km"], height=[0, "5 mm"], speed="72 km/h").height == [0, 0.005]
    sweep = sm.roads.Sweep(
        amplitude="5 mm", start_frequency="1 Hz", end_frequency="0.02 kHz", duration="1 min"
    )
    assert (sweep.amplitude, sweep.end_frequency, sweep.duration) == (0.005, 20, 60)
    assert sm.Monitor(sm.load_scenario("speed-bump"), "10 ms", 5).step == 0.01


@pytest.mark.parametrize("key", ["inputs.force.value", "model.rear.rebound_stop.force"])
def test_a_pint_array_does_not_lose_its_unit_unnoticed(key):
    with pytest.raises(sm.InputError, match="a quantity of a units library"):
        scenario_with(key, pint.Quantity(np.array([0.0, 2.0]), "kN"))


def test_a_roads_speed_is_the_double_that_saved_sweeps_hashed():
    speeds = [f"{tenths / 10} km/h" for tenths in range(200, 260)]
    found = [sm.roads.Step(height=1, speed=speed).speed for speed in speeds]
    assert found == [float(speed.split()[0]) * 5 / 18 for speed in speeds]


def test_expressions_keep_their_meaning():
    for expression in ("2*t", "1e3", "2e-3*t", "1500", "2*e"):
        assert scenario_with("inputs.force", expression).inputs["force"] == expression
    for expression in ("2 t", "2t", "3 sin(t)", "2 pi"):
        with pytest.raises(sm.InputError, match="Write products with"):
            scenario_with("inputs.force", expression)
    with pytest.raises(sm.InputError, match="An expression takes no units"):
        scenario_with("inputs.force", "2 kN * sin(t)")


def test_a_copy_of_a_limit_keeps_its_dimension():
    limit = sm.Limit(signal="body_acceleration", max="0.5 g")
    assert limit.max == 4.903325
    with pytest.raises(sm.InputError, match=r"limits\[1\].max: '0.5 g' is an acceleration"):
        scenario_with("limits[1]", limit.replace(signal="travel"))


def test_a_maps_setting_takes_no_unit():
    damper = sm.Damper(velocity=[0, 1], setting=[0, 1600], force=[[0, 1000], [0, 2000]])
    with pytest.raises(sm.InputError, match=r"inputs.setting: takes no unit"):
        scenario_with("inputs", {"damping": damper, "setting": "800 mA"})


def test_a_general_model_is_taken_to_be_in_si():
    model = sm.LinearModel(A=[[-1]], B=[[1]], inputs=["u"])
    limits = [sm.Limit(signal="x1", max_error="1 mm")]
    scenario = sm.Scenario(t_span=(0, 1), model=model, x0=["5 mm"], inputs={"u": "2 kN"}, limits=limits)
    assert (scenario.x0, scenario.inputs, scenario.limits[0].max_error) == ((0.005,), {"u": 2000}, 0.001)


def test_a_sweeps_values_share_any_unit():
    assert read_values("100:50:200 lbf/in") == ("100 lbf/in", "150 lbf/in", "200 lbf/in")
    assert read_values("1,2t") == ("1 t", "2 t")
    assert read_values("2*t,3*t") == ("2*t", "3*t")


def test_a_sweep_checks_functions_over_a_span_with_a_unit(monkeypatch):
    spans = []
    monkeypatch.setattr(sm.Scenario, "_check_functions", lambda _, *span: spans.append(span))
    sm.sweep(sm.Scenario(t_span=(0, 1), model=sm.LinearModel(A=[[-1]])), {"t_span[2]": "1,2 min"}, jobs=1)
    assert spans == [(0, 120)]


def test_options_take_units(cli, tmp_path):
    script = tmp_path / "decay.py"
    script.write_text("from scipy.integrate import solve_ivp\nsolve_ivp(lambda t, x: -x, (0, 1), [1.0])\n")
    (audit,) = json.loads(cli("audit-script", script, "--max-error", "20mm", "--json").out)["audits"]
    assert audit["limits"][0]["threshold"] == 0.02
    road = tmp_path / "road.csv"
    road.write_text("x (m),z (m)\n" + "".join(f"{k},{k % 2 / 100}\n" for k in range(100)))
    assert json.loads(cli("road", road, "--start", "0.01km", "--end", "90", "--json").out)["length"] == 80
    for command, flag in (("watch", "--step"), ("loop", "--predictor-step")):
        refused = cli(command, "unstable-predictor", flag, "5mm")
        assert refused.code == 2 and f"{flag}: '5mm' is a length" in refused.err


def test_usual_spellings_do_not_load_pint():
    code = (
        "import sys, suspension_monitor as sm; "
        "sm.load_scenario('speed-bump').model.replace(spring_stiffness='20 N/mm', damping='1.5 kN s/m'); "
        "sys.exit('pint' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
