"""Stops, springs and damper maps from files."""

import pytest

import suspension_monitor as sm

CAR = 'kind = "quarter-car"\nsprung_mass = 300\nunsprung_mass = 40\ntyre_stiffness = 2e5\nsetting = 0.5\n'
STOP = 'spring_stiffness = 2e4\ndamping = 900\nbump_stop = { clearance = 0.05, file = "part.csv"%s }'
MAP = 'spring_stiffness = 2e4\ndamping = { kind = "damper", file = "part.csv", setting = %s }'
SPRING = 'damping = 900\nspring_curve = { file = "part.csv" }'
STACKED = "current (A),v (m/s),F (kN)\n1,-1,-2\n1,1,4\n0,1,2\n0,-1,-1\n"


def load(folder, keys, data):
    (folder / "cars").mkdir()
    (folder / "cars" / "part.csv").write_text(data)
    (folder / "cars" / "car.toml").write_text(CAR + keys)
    (folder / "drive.toml").write_text('t_span = [0, 1]\nmodel = "cars/car.toml"')
    return sm.load_scenario(folder / "drive.toml")


@pytest.mark.parametrize(
    ("data", "more"),
    [
        ("deflection_m,force_N\n0,0\n0.02,1500\n", ""),
        ("Force (kN);Compression (mm)\n1,5;20\n0;0\n", ""),
        ("0 0\n0.02 1500\n", ""),
        ("x (mm);F (kN)\n0;0.000\n20;1.500\n", ""),
        ("x (mm),F soft (N),F hard (N)\n0,0,0\n20,700,1500\n", ', column = "hard"'),
    ],
)
def test_a_stop(tmp_path, data, more):
    scenario = load(tmp_path, STOP % more, data)
    stop = scenario.model.bump_stop
    assert (stop.clearance, stop.deflection.tolist(), stop.force.tolist()) == (0.05, [0, 0.02], [0, 1500])
    assert "Read part.csv: 2 rows; deflection 0 to 0.02 m" in scenario._readings[0].line
    assert sm.load_model(tmp_path / "cars" / "car.toml").bump_stop.force.tolist() == [0, 1500]


def test_a_spring(tmp_path):
    spring = load(tmp_path, SPRING, "deflection (mm),force (N)\n-100,1000\n100,5000\n").model.spring_curve
    assert (spring.deflection.tolist(), spring.force.tolist()) == ([-0.1, 0.1], [1000, 5000])


@pytest.mark.parametrize(
    ("data", "setting"),
    [
        (STACKED, '"current"'),
        ("0,-1,-1000\n0,1,2000\n1,-1,-2000\n1,1,4000\n", "1"),
        ("velocity (m/s),F firm (N),F soft (N)\n-1,-2000,-1000\n1,4000,2000\n", "[1, 0]"),
        ("velocity,0 A,1 A\n-1,-1000,-2000\n1,2000,4000\n", "[0, 1]"),
        ("v soft,F soft,v firm,F firm\n-1,-1000,1,4000\n1,2000,-1,-2000\n", "[0, 1]"),
    ],
)
def test_a_map(tmp_path, data, setting):
    scenario = load(tmp_path, MAP % setting, data)
    damper = scenario._model.corners[0].damper
    assert (damper.velocity.tolist(), damper.settings.tolist()) == ([-1, 1], [0, 1])
    assert damper.force.tolist() == [[-1000, 2000], [-2000, 4000]]
    assert "a map of 2 settings" in scenario._readings[0].line


@pytest.mark.parametrize(
    ("keys", "data", "message"),
    [
        (STOP % "", "velocity (m/s),force (N)\n0,0\n1,900\n", "is not a deflection"),
        (STOP % "", "time (s),force (N)\n0,0\n1,900\n", "is not a deflection"),
        (STOP % "", "deflection (m),stiffness\n0,0\n1,900\n", "is not a force"),
        (STOP % "", "x,F\n0,0\n1,900\n1,950\n", "different forces at the same deflection"),
        (SPRING, "Extension (mm),F\n-50,-900\n50,500\n", "makes extension positive"),
        (SPRING, "# bump negative\nx,F\n-1,-900\n1,500\n", "makes extension positive"),
        (STOP % ", stiffness = 1", "x,F\n0,0\n1,900\n", "stiffness: unknown key"),
        (MAP % '"current"', STACKED.replace("0,1,2", "0,2,2"), "have different velocities"),
        (MAP % '"curent"', STACKED, "Did you mean"),
        (MAP % "[0, 1]", STACKED, "has 1 force column, but `setting` lists 2"),
        (MAP % "[0, 1]", "velocity,1 A,0 A\n-1,-2,-1\n1,4,2\n", "in the order 1, 0"),
        (STOP % "", "x (mm);F (N)\n0;0\n5;250\n10;1.200\n20;12.000\n", "line 4.*as in 1.2 or 1200"),
        (MAP % "[1, 1]", "v,F1,F2\n-1,-1,-2\n1,1,2\n", "two settings or more, each once"),
        (MAP.replace(", setting = %s", ""), STACKED, "name that column in `setting`"),
    ],
)
def test_a_file_that_is_not_plain_is_refused(tmp_path, keys, data, message):
    with pytest.raises(sm.InputError, match=message):
        load(tmp_path, keys, data)
