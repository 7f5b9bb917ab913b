"""Dampers, stops, springs and lift-off, against equations written by hand."""

import numpy as np
import pytest
import real_car
from car_equations import SEDAN, bump
from real_car import DAMPER, MAP, SPRING, STOPS, assert_holds, mapped, motion, scenario, table

import suspension_monitor as sm
from suspension_monitor.simulation.settings import ADAPTIVE_METHODS, FIXED_STEP_METHODS

SHORT = sm.Solver(max_step=0.01)
SHARP = {"kind": "bump", "height": 0.06, "length": 1, "at": 1, "speed": 10}
CURVED = {"spring_stiffness": None, "spring_curve": SPRING}


def sharp(t):
    return 0.03 * (1 - np.cos(20 * np.pi * (t - 0.1))) * (0.1 <= t < 0.2)


@pytest.mark.parametrize(
    "parts", [{}, STOPS, CURVED, {"motion_ratio": 0.8}, STOPS | CURVED | {"motion_ratio": 0.7}], ids=str
)
def test_the_bound_is_about_the_real_parts(parts):
    result = sm.run(scenario(parts, solver=SHORT))
    assert result.status == "ok" and not result.notes
    exact = assert_holds(result.trace, lambda t: motion(t, parts))
    assert exact[:, 4].min() < -0.015 and exact[:, 4].max() > 0.01  # both stops were reached


def test_a_motion_ratio_counts_twice_in_a_linear_car():
    result = sm.run(scenario({"motion_ratio": 0.8}, {"damping": 1500}, solver=SHORT))
    assert_holds(result.trace, lambda t: motion(t, {"motion_ratio": 0.8}, lambda t, v: 1500 * v))


@pytest.mark.parametrize("tyre_damping", [0, 400])
def test_a_tyre_in_the_air_carries_nothing(tyre_damping):
    parts = {"lift_off": True, "tyre_damping": tyre_damping}
    result = sm.run(scenario(parts, {"road": SHARP}, solver=SHORT))
    exact = assert_holds(result.trace, lambda t: motion(t, parts, road=sharp))
    assert (exact[:, 8] == 0).sum() > 3 and result.signals["tyre_load"].lower > -1e-3


def test_a_map_is_joined_both_ways():
    result = sm.run(scenario({}, {"damping": MAP, "setting": "0.8 + 0.8*sin(9*t)"}, solver=SHORT))
    assert_holds(result.trace, lambda t: motion(t, damper=mapped(lambda t: 0.8 + 0.8 * np.sin(9 * t))))


def test_a_table_of_extension_alone_is_mirrored():
    result = sm.run(scenario({}, {"damping": sm.Damper(velocity=[0.2, 3], force=[500, 4000])}, solver=SHORT))
    both = table({"velocity": [-3, -0.2, 0.2, 3], "force": [-4000, -500, 500, 4000]})
    assert_holds(result.trace, lambda t: motion(t, damper=both))


@pytest.mark.parametrize(
    ("velocity", "force", "note"),
    [
        (
            [-4, -0.3, -0.1, 0, 4],
            [-6000, -100, -400, 0, 9000],
            "falls from -100 to -400 N between -0.3 and -0.1",
        ),
        ([-4, 4], [-4000, 4200], "gives 100 N at rest"),
    ],
)
def test_an_odd_table_works_with_a_note(velocity, force, note):
    damper = {"kind": "damper", "velocity": velocity, "force": force}
    result = sm.run(scenario({}, {"damping": damper}, solver=SHORT))
    assert result.status == "ok" and note in result.notes[0]
    assert_holds(result.trace, lambda t: motion(t, damper=table(damper)))


@pytest.mark.parametrize(
    ("parts", "damper", "subject"),
    [
        ({}, DAMPER | {"max_velocity": 0.3}, "the damper's velocity"),
        ({}, DAMPER | {"velocity": [-0.3, -0.1, 0, 0.1, 8], "force": [-400, -150, 0, 400, 9000]}, "velocity"),
        (
            {"bump_stop": {"clearance": 0.01, "deflection": [0, 0.002], "force": [0, 90]}},
            DAMPER,
            "the bump stop",
        ),
        (CURVED | {"spring_curve": {"deflection": [-1, 0.01], "force": [-2e4, 200]}}, DAMPER, "the spring's"),
    ],
)
def test_nothing_is_proved_past_the_end_of_a_table(parts, damper, subject):
    result = sm.run(scenario(parts, {"damping": damper}))
    assert result.status == "unknown" and subject in result.reason
    assert 0.2 <= result.proved_until < 0.3


def test_a_crossing_of_the_real_car_is_confirmed():
    result = sm.run(scenario(limits=[sm.Limit(signal="travel", max=1e-3)]))
    assert (result.status, result.limits[0].confirmed) == ("critical", True)


@pytest.mark.parametrize("method", [*ADAPTIVE_METHODS, *FIXED_STEP_METHODS])
def test_every_solver_sees_the_true_forces(method):
    is_adaptive = method[0].isupper()
    solver = sm.Solver(method=method, **({"rtol": 1e-6, "atol": 1e-9} if is_adaptive else {"step": 2e-4}))
    result = sm.run(scenario(STOPS, t_span=(0, 0.45), solver=solver))
    most = 3e-4 if "euler" in method or method == "zoh" else 2e-6  # a linear damper would be millimetres off
    assert result.signals["travel"].max_error_bound_at_samples < most


def test_an_implicit_step_solves_its_equation_across_a_hard_stop():
    parts = {"bump_stop": {"clearance": 0.005, "stiffness": 1e8}, "lift_off": True}
    result = sm.run(scenario(parts, solver=sm.Solver(method="backward-euler", step=0.02), t_span=(0, 0.4)))
    slopes = [
        real_car.rows(parts, table(DAMPER), bump, *pair)[:4] for pair in zip(result.t, result.x, strict=True)
    ]
    assert np.diff(result.x, axis=0) / 0.02 == pytest.approx(np.array(slopes[1:]), abs=1e-6)
    assert (result.x[:, 0] - result.x[:, 2]).min() < -0.005


def test_an_audit_tells_the_real_car_from_its_linear_likeness():
    t = np.linspace(0, 0.8, 801)
    right, wrong = (motion(t, STOPS, damper)[:, :4] for damper in (None, lambda t, v: 500 * v))
    assert "different model" not in " ".join(sm.audit(scenario(STOPS), t, right).notes)
    assert "different model" in " ".join(sm.audit(scenario(STOPS), t, wrong).notes)


def test_a_state_space_is_the_car_around_rest():
    car = sm.QuarterCar(**SEDAN | STOPS | CURVED, lift_off=True, motion_ratio=0.5)
    plain = sm.QuarterCar(**SEDAN | {"spring_stiffness": 24000 / 4})
    assert pytest.approx(sm.state_space(plain, 300).A) == sm.state_space(car, 1200).A


def test_a_sweep_varies_the_keys_of_a_part(tmp_path):
    vary = {"model.bump_stop.clearance": [0.005, 0.05]}
    limited = scenario(STOPS, limits=[sm.Limit(signal="travel", min=-0.035, warn_at=1)])
    swept = sm.sweep(limited, vary, folder=tmp_path / "stops", jobs=1)
    assert [case.status for case in swept.cases] == ["ok", "critical"]


def test_the_bundled_pothole_lifts_the_wheel_and_hits_the_stop():
    result = sm.run(sm.load_scenario("pothole-real"))
    assert result.status == "ok" and result.signals["travel"].lower < -0.06
    assert abs(result.signals["tyre_load"].lower) < 1e-3


@pytest.mark.parametrize(
    ("parts", "inputs", "message"),
    [
        ({"bump_stop": {"stiffness": 1e5}}, {}, "bump_stop.clearance: is missing"),
        ({"bump_stop": {"clearance": 0.05}}, {}, "bump_stop: give either"),
        ({"bump_stop": {"clearance": -0.05, "stiffness": 1}}, {}, "clearance: must be at least 0"),
        ({"bump_stop": {"clearance": 0, "deflection": [0, 1], "force": [5, 9]}}, {}, "jumps with the state"),
        (
            {"bump_stop": {"clearance": 0, "deflection": [0, 1], "force": [0, -9]}},
            {},
            "force: cannot be negative",
        ),
        ({"rebound_stop": {"clearance": 0, "deflection": [0, 1]}}, {}, "rebound_stop.force: is missing"),
        ({"spring_curve": SPRING}, {}, "spring_curve: takes the place of spring_stiffness"),
        ({"spring_stiffness": None}, {}, "spring_stiffness: is missing"),
        (CURVED | {"spring_curve": {"deflection": [0, 1], "force": [0, 1]}}, {}, "both sides of 0"),
        ({"lift_off": "yes"}, {}, "lift_off: must be"),
        ({"motion_ratio": 0}, {}, "motion_ratio: must be at least"),
        ({}, {"setting": 1}, "inputs.setting: only a damper's map"),
        ({}, {"damping": MAP}, "inputs.setting: is missing"),
        ({}, {"damping": MAP, "setting": 1.7}, "inputs.setting: reaches 1.7, outside the damper's map"),
        ({}, {"damping": MAP, "setting": "0.8 + 0.81*sin(9*t)"}, "inputs.setting: leaves the damper's map"),
        ({}, {"damping": MAP | {"setting": [0, 1]}}, "damping.force: needs a row for each of the 2"),
        ({}, {"damping": MAP | {"setting": None}}, "damping.setting: is missing"),
        ({}, {"damping": DAMPER | {"force": [1, 2]}}, "damping.force: has 2 values, but velocity has 5"),
        ({}, {"damping": DAMPER | {"force": 3}}, "damping.force: expected a list"),
        (
            {},
            {"damping": DAMPER | {"velocity": [-1, 0, 0, 1, 2]}},
            r"velocity\[3\]: repeats 0.*jumps with the",
        ),
        ({}, {"damping": sm.Damper(velocity=[0, 1], force=[0, -1000])}, "sign of the velocity"),
        ({}, {"damping": sm.Damper(velocity=[0, 1], force=[50, 1000])}, "not zero at rest.*jumps"),
        ({}, {"damping": sm.Damper(velocity=[-1, 0], force=[-1000, 0])}, "no positive velocity"),
        ({}, {"damping": sm.Damper(velocity=[1, 0], force=[1000, 0])}, "must rise"),
        ({}, {"damping": sm.Damper(velocity=[0, 1e-320], force=[0, 1e300])}, "Give N against m/s"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_bad_part_gets_one_message(parts, inputs, message):
    with pytest.raises(sm.InputError, match=message):
        scenario(parts, inputs)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"damping": {"velocity": [0, 1], "force": [0, 1500]}}, 'add kind = "damper"'),
        ({"damper_lag": 0.01}, "among the model's keys"),
    ],
)
def test_a_slip_among_the_inputs_gets_its_remedy(inputs, message):
    with pytest.raises(sm.InputError, match=message):
        scenario({}, inputs)


def test_a_default_setting_without_a_map_gets_a_note():
    assert (
        "setting has no effect" in sm.run(scenario({"setting": 0.8}, {"road": 0}, t_span=(0, 0.01))).notes[0]
    )
    assert not sm.run(scenario({"setting": 0.8}, {"damping": MAP, "road": 0}, t_span=(0, 0.01))).notes
