"""Dampers, stops and springs from Adams property files."""

import numpy as np
import pytest

import suspension_monitor as sm

QUARTER = 'kind = "quarter-car"\nsprung_mass = 300\nunsprung_mass = 40\ntyre_stiffness = 2e5\n'
KEYS = {
    "dpr": 'spring_stiffness = 2e4\ndamping = { kind = "damper", file = "part.txt" }',
    "bum": 'spring_stiffness = 2e4\ndamping = 900\nbump_stop = { clearance = 0.05, file = "part.txt" }',
    "spr": 'damping = 900\nspring_curve = { file = "part.txt" }',
}
CURVES = {
    "dpr": "{ vel force }\n-1000.0 -900.0\n0.0 0.0 $ at rest\n1000.0 2.0E+03\n",
    "bum": "{ disp force }\n0.0 0.0\n20.0 1500.0\n",
    "spr": "{ disp force }\n0 0\n100 1000\n200 5000\n300 15000\n",
}


def adams(kind, length="mm", force="newton", time="second", more=""):
    return (
        f"$------MDI_HEADER\n[MDI_HEADER]\n FILE_TYPE = '{kind}'\n FILE_VERSION = 4.0\n"
        f"(COMMENTS)\n{{comment_string}}\n'2 of 3, front'\n[UNITS]\n LENGTH = '{length}'\n"
        f" FORCE = '{force}'\n TIME = '{time}'\n{more}$------CURVE\n[CURVE]\n{CURVES[kind]}"
    )


def load(folder, text, model):
    (folder / "part.txt").write_text(text)
    (folder / "drive.toml").write_text(f"t_span = [0, 1]\n[model]\n{model}")
    return sm.load_scenario(folder / "drive.toml")


@pytest.mark.parametrize(
    ("units", "speed", "force"),
    [
        ((), 1, 1),
        (("meter", "knewton"), 1000, 1000),
        (("inch", "pound_force", "sec"), 25.4, 4.4482216152605),
        (("millimeter", "kg_force", "millisecond"), 1000, 9.80665),
    ],
)
def test_a_damper_is_positive_in_rebound(tmp_path, units, speed, force):
    scenario = load(tmp_path, adams("dpr", *units), QUARTER + KEYS["dpr"])
    damper = scenario._model.corners[0].damper
    assert damper.velocity == pytest.approx([-speed, 0, speed])
    assert damper.force[0] == pytest.approx([-900 * force, 0, 2000 * force])
    assert "positive is extension, as the Adams format says" in scenario._readings[0].line


def test_a_stop(tmp_path):
    text = adams("bum", more="[DAMPING]\n DAMPING = 0.0\n")
    stop = load(tmp_path, text, QUARTER + KEYS["bum"]).model.bump_stop
    assert (stop.deflection.tolist(), stop.force.tolist()) == ([0, 0.02], [0, 1500])


@pytest.mark.parametrize(("ratio", "rest"), [(1, 0.1 + 1943 / 40_000), (0.5, 0.2 + 886 / 100_000)])
def test_a_spring_rests_where_it_carries_the_car(tmp_path, ratio, rest):
    model = f"{QUARTER}motion_ratio = {ratio}\n{KEYS['spr']}"
    scenario = load(tmp_path, adams("spr", more="[SPRING_DATA]\n FREE_LENGTH = 400.0\n"), model)
    assert scenario.model.spring_curve.deflection == pytest.approx(np.array([0, 0.1, 0.2, 0.3]) - rest)
    assert f"the car rests at {rest:.6g} m" in scenario._readings[0].line
    (tmp_path / "car.toml").write_text(model)
    assert sm.load_model(tmp_path / "car.toml").spring_curve.deflection[0] == pytest.approx(-rest)


def test_each_axle_s_springs_carry_their_share(tmp_path):
    corner = f"track = 1.5\nunsprung_mass = 40\ntyre_stiffness = 2e5\n{KEYS['spr']}\n"
    body = 'kind = "full-car"\nsprung_mass = 1200\npitch_inertia = 1500\nroll_inertia = 400\n'
    model = f"{body}[model.front]\ndistance = 1\n{corner}[model.rear]\ndistance = 2\n{corner}"
    car = load(tmp_path, adams("spr"), model).model
    for axle, mass in ((car.front, 400), (car.rear, 200)):
        assert np.interp(0, axle.spring_curve.deflection, axle.spring_curve.force) == pytest.approx(
            9.81 * mass
        )


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        (adams("spr"), "bum", "is an Adams spring. Give it as spring_curve"),
        (adams("bum"), "spr", "is an Adams stop"),
        (adams("dpr"), "bum", "is not a deflection"),
        (adams("bum"), "dpr", "is not a velocity"),
        (adams("dpr", force="dyne"), "dpr", "FORCE unit, 'dyne'"),
        (adams("dpr").replace("TIME", "MASS"), "dpr", r"no TIME under \[UNITS\]"),
        (adams("dpr").replace("-900.0", ""), "dpr", "line 15: a row"),
        (adams("dpr") + "[CURVE]\n0 0\n", "dpr", "second CURVE"),
        (adams("dpr", more="$ compression is positive\n"), "dpr", "the Adams format .*, but line 12"),
        (adams("dpr", more="[GAS]\n PRELOAD = 120\n"), "dpr", "line 13: PRELOAD changes the force"),
        (adams("bum", more="[DAMPING_CURVE]\n0 0\n1 5\n"), "bum", "line 13: only the table under"),
        (adams("spr").replace("disp", "length"), "spr", r"not \{length force\}"),
        (adams("spr", force="kg_force").replace("\n0 0", ""), "spr", "carries 2943 N at rest"),
        (adams("spr").replace("15000", "2000\n400 9000"), "spr", "more than one deflection"),
        (adams("spr").replace("'spr'", "'tir'"), "spr", "only the FILE_TYPEs"),
        ('<?xml version="1.0"?>\n<Spring xmlns="http://www.mscsoftware.com/:kbwm"/>', "spr", "in XML"),
    ],
)
def test_refusals(tmp_path, text, kind, message):
    with pytest.raises(sm.InputError, match=message):
        load(tmp_path, text, QUARTER + KEYS[kind])


def test_a_faulty_car_is_not_blamed_on_its_spring(tmp_path):
    with pytest.raises(sm.InputError, match="sprung_mass: must be greater than 0"):
        load(tmp_path, adams("spr"), QUARTER.replace("300", "-300") + KEYS["spr"])
