"""`fit` and `replay` on drives of a car that is written out here."""

import json
from functools import cache

import numba
import numpy as np
import pytest

import suspension_monitor as sm

STEP = 0.004
GUESS = """t_span = [0, 1]
[model]
kind = "quarter-car"
sprung_mass = 300
unsprung_mass = 40
spring_stiffness = 30000
tyre_stiffness = 150000
damping = 800
"""
LOOP = f"[loop]\nstep = {STEP}\nsteps = 60\n"
HEIGHTS = "road", "body_position", "wheel_position"
ON_BOARD = "travel", "body_acceleration"


@numba.njit
def simulated(road, rates, compression, friction, mount, h):
    rows = np.zeros((len(road), 5))
    body = speed = wheel = hop = stuck = stretch = 0.0
    for k in range(len(road)):
        v = speed - hop
        damper = rates[k] * v * (compression if v < 0 else 1.0)
        if mount:
            damper = mount * stretch
            stretch += h * (v - damper / rates[k])
        if friction:
            stuck += h * 1e5 * (v - abs(v) * stuck / friction)
        strut = 20000 * (body - wheel) + damper + stuck
        rows[k] = body, wheel, body - wheel, -strut / 300, damper
        speed -= h * strut / 300
        hop += h * (strut + 2e5 * (road[k] - wheel)) / 40
        body += h * speed
        wheel += h * hop
    return rows


@cache
def drive(seed=0, seconds=8, worn_at=99.0, compression=1.0, friction=0.0, mount=0.0, size=1.0):
    random = np.random.default_rng(seed)
    t = np.arange(0, seconds, STEP / 100)
    frequencies = np.geomspace(0.6, 13, 20) * random.uniform(0.9, 1.1, 20)
    road = (
        size
        * sum(0.003 / f * np.sin(2 * np.pi * f * t + random.uniform(0, 7)) for f in frequencies)
        * np.minimum(t, 1)
    )
    rows = simulated(road, np.where(t < worn_at, 1500.0, 700.0), compression, friction, mount, STEP / 100)[
        ::100
    ]
    rows += random.normal(0, [1e-5, 1e-5, 1e-5, 0.005, 1], rows.shape)
    names = "body_position", "wheel_position", "travel", "body_acceleration", "damper_force"
    return {"time": t[::100], "road": road[::100], **dict(zip(names, rows.T, strict=True))}


def write(name, columns, keys=None):
    keys = ["time", *keys] if keys else list(columns)
    np.savetxt(
        name, np.column_stack([columns[key] for key in keys]), "%.8g", ",", header=",".join(keys), comments=""
    )
    return name


@pytest.fixture
def ask(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "guess.toml").write_text(GUESS + LOOP)

    def answer(*words, code=0):
        outcome = cli(*words, "--json")
        assert outcome.code == code, outcome.err + outcome.out[:500]
        return json.loads(outcome.out) if outcome.out else " ".join(outcome.err.split())

    return answer


def fitted(ask, free, *logs, code=0):
    return ask("fit", "guess.toml", *logs, "--free", free, "--output", "car.toml", code=code)


def values(found):
    return {key: each["value"] for key, each in found["parameters"].items()}


def test_the_figures_are_found_and_the_tube_holds_another_drive_but_not_a_worn_damper(ask, tmp_path):
    found = fitted(
        ask,
        "spring_stiffness,tyre_stiffness,damping",
        write("a.csv", drive(), HEIGHTS),
        "--margin=1.5",  # six seconds of noise do not hold its worst
        "--report",
        "fit.html",
    )
    assert values(found) == pytest.approx(
        {"spring_stiffness": 2e4, "tyre_stiffness": 2e5, "damping": 1500}, rel=0.02
    )
    assert 0 < found["parameters"]["damping"]["standard_error"] < 30
    assert found["not_told_apart"] == [] and found["held_back"]["inside"] > 0.9 and found["inside"] == 1
    assert "proves nothing of the next drive" in (tmp_path / "fit.html").read_text()
    assert sm.run(sm.load_scenario("car.toml")).status == "ok"
    other = ask("replay", "car.toml", write("b.csv", drive(1, size=0.7), HEIGHTS))
    assert other["first_mismatch"] is None and other["signals"]["body_position"]["half_width"] < 1.5 * 4e-4
    worn = ask(
        "replay",
        "car.toml",
        write("c.csv", drive(1, worn_at=4.0, size=0.7), HEIGHTS),
        "--report",
        "r.pdf",
        code=3,
    )
    assert 4 <= worn["first_mismatch"] < 4.5 and 0.4 < worn["inside"] < 0.6


def test_without_a_known_force_the_scale_is_not_told(ask):
    free = "sprung_mass,spring_stiffness,damping"
    found = fitted(ask, free, write("a.csv", drive(), ON_BOARD))
    assert found["not_told_apart"] == [free.split(",")]
    assert values(found)["damping"] / values(found)["sprung_mass"] == pytest.approx(5, rel=0.02)


def test_a_state_that_is_not_measured_comes_from_a_run_up(ask):
    found = fitted(
        ask, "spring_stiffness,tyre_stiffness,damping", write("a.csv", drive(), ["road", *ON_BOARD])
    )
    assert values(found) == pytest.approx(
        {"spring_stiffness": 2e4, "tyre_stiffness": 2e5, "damping": 1500}, rel=0.03
    )


@pytest.mark.parametrize(
    ("free", "truth", "wanted"),
    [
        ("friction", {"friction": 60.0}, {"friction.force": 60, "friction.stiffness": 1e5}),
        ("mount_stiffness", {"mount": 2e5}, {"mount_stiffness": 2e5}),
    ],
)
def test_a_part_with_a_state_is_fitted(ask, free, truth, wanted):
    found = fitted(ask, f"spring_stiffness,damping,{free}", write("a.csv", drive(**truth), ON_BOARD))
    assert values(found) == pytest.approx({"spring_stiffness": 2e4, "damping": 1500, **wanted}, rel=0.1)


def test_a_dynos_log_gives_a_map_its_lag_and_its_band(ask):
    t = np.arange(0, 12, 0.001)
    speed = 0.05 * 2 * np.pi * (0.5 + t / 6) * np.cos(2 * np.pi * (0.5 * t + t * t / 12))
    current = 1.5 * (np.sin(7 * t) > 0)
    felt = np.zeros(len(t))
    for k in range(1, len(t)):
        felt[k] = current[k - 1] + (felt[k - 1] - current[k - 1]) * np.exp(-0.001 / 0.02)
    force = (1000 + 1000 * felt) * speed * np.where(speed < 0, 0.5, 1) + 20 * np.sin(90 * t)
    log = {
        "time": t,
        "displacement (mm)": 50 * np.sin(2 * np.pi * (0.5 * t + t * t / 12)),
        "force": force,
        "current": current,
    }
    found = fitted(ask, "damper,damper_lag", write("dyno.csv", log))
    car = sm.load_scenario("car.toml")
    table = car._model.corners[0].damper
    assert table.settings.tolist() == [0, 1.5] and values(found)["damper_lag"] == pytest.approx(0.02, rel=0.1)
    assert [np.interp([-0.3, 0.3], table.velocity, row) for row in table.force] == [
        pytest.approx([-150, 300], rel=0.04),
        pytest.approx([-375, 750], rel=0.04),
    ]
    assert 15 < car.uncertainty["force"] < 60


def test_a_table_is_fitted_from_a_drive(ask):
    fitted(ask, "spring_stiffness,damper", write("a.csv", drive(compression=0.5), ON_BOARD))
    table = sm.load_scenario("car.toml")._model.corners[0].damper
    assert np.interp([-0.15, 0.15], table.velocity, table.force[0]) == pytest.approx([-112.5, 225], rel=0.04)


def test_gravity_an_offset_a_gap_and_two_rates_are_read_or_named(ask):
    log = drive()
    is_kept = (log["time"] < 3) | (log["time"] > 3.5)
    write("travel.csv", {"t": log["time"][is_kept], "travel (mm)": 1000 * log["travel"][is_kept] + 150})
    write("body.csv", {"t": log["time"][::2], "az (g)": log["body_acceleration"][::2] / 9.80665 + 1})
    found = fitted(
        ask, "spring_stiffness,damping", "travel.csv", "body.csv", "--column", "body_acceleration=az"
    )
    assert values(found) == pytest.approx({"spring_stiffness": 2e4, "damping": 1500}, rel=0.04)
    assert all(word in " ".join(found["notes"]) for word in ("gravity", "sensor's zero", "1 gap"))


def test_an_acceleration_in_g_is_read_by_its_heading_or_named(ask):
    log = {"time": drive()["time"], "travel": drive()["travel"]}
    in_g = drive()["body_acceleration"] / 9.80665 + 1
    write("a.csv", log | {"az_g": in_g})
    found = fitted(ask, "spring_stiffness,damping", "a.csv", "--column", "body_acceleration=az_g")
    assert values(found)["damping"] == pytest.approx(1500, rel=0.02)
    assert "(g)" in fitted(ask, "damping", write("b.csv", log | {"body_acceleration": in_g}), code=2)


def test_a_turned_sign_is_named_and_its_remedy_works(ask):
    write("a.csv", drive() | {"travel": -drive()["travel"]}, ON_BOARD)
    assert "other sign" in fitted(ask, "spring_stiffness,damping", "a.csv", code=2)
    assert values(fitted(ask, "spring_stiffness,damping", "a.csv", "--column", "travel=-travel"))[
        "damping"
    ] == pytest.approx(1500, rel=0.02)
    assert "other sign" in ask("replay", "car.toml", "a.csv", code=3)["notes"][0]


@pytest.mark.parametrize(
    ("keys", "more"),
    [
        (HEIGHTS, ""),
        (
            ON_BOARD,
            'sensors = { travel = 0.0003, body_acceleration = 0.05 }\nroughness = "estimate"\nspeed = 20\n',
        ),
    ],
)
def test_the_guard_would_have_acted_only_near_a_limit(ask, tmp_path, keys, more):
    write("a.csv", drive(seconds=4), keys)
    car = GUESS.replace("30000", "20000").replace("150000", "200000").replace("800", "1500")
    loop = (
        "[loop]\nsteps = 20\n"
        + more
        + "[uncertainty]\nx0 = [1e-3, 1e-2, 1e-3, 1e-2]\nbody_force = 30\nwheel_force = 200\n"
    )
    acted = []
    for most in (0.1, 0.8 * np.abs(drive(seconds=4)["travel"]).max()):
        (tmp_path / "car.toml").write_text(
            f'{car}{loop}[[limits]]\nsignal = "travel"\nmin = {-most}\nmax = {most}\n'
        )
        acted.append(ask("replay", "car.toml", "a.csv")["guard"])
    assert acted[0]["acted"] == 0 < acted[1]["acted"] <= acted[1]["cycles"] and acted[1]["spells"]


def test_a_general_model_gets_its_widths(ask, tmp_path):
    (tmp_path / "guess.toml").write_text(
        't_span = [0, 1]\n[model]\nkind = "linear"\nA = [[-1]]\nB = [[1]]\ninputs = ["u"]\n[inputs]\nu = 0'
    )
    t = np.arange(0, 10, 0.01)
    found = fitted(ask, "", write("a.csv", {"t": t, "x1": np.sin(t), "u": np.sin(t) + np.cos(t) + 0.1}))
    assert found["uncertainty"]["u"] == pytest.approx(0.125, rel=0.03)


@pytest.mark.parametrize(
    ("free", "keys", "flags", "words"),
    [
        ("spring_stifness", HEIGHTS, [], "Did you mean 'spring_stiffness'"),
        ("bump_stop.stiffness", HEIGHTS, [], "Give it a rough value"),
        ("damping", ["travel"], [], "without the road"),
        ("damping", ["road"], [], "holds no state or output"),
        ("damping", HEIGHTS, ["--column", "travel=z"], "has no column 'z'"),
        ("damping", HEIGHTS, ["--column", "trvel=road"], "Did you mean 'travel'"),
        ("damping", HEIGHTS, ["--margin", "0.5"], "from 1 to 100"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(ask, tmp_path, free, keys, flags, words):
    assert words in fitted(ask, free, write("a.csv", drive(), keys), *flags, code=2)
    assert not (tmp_path / "car.toml").exists()


def test_an_audit_takes_positions_alone(ask):
    result = sm.run(sm.load_scenario("speed-bump").replace(solver=sm.Solver(method="rk4", step=0.002)))
    write("a.csv", {"t": result.t, "body_position": result.x[:, 0], "wheel_position": result.x[:, 2]})
    found = ask("audit", "speed-bump", "a.csv")
    own = result.signals["wheel_position"].max_error_bound_at_samples
    assert found["signals"]["wheel_position"]["max_error_bound_at_samples"] == pytest.approx(own, abs=1e-9)
    assert "no velocities" in found["notes"][0]
