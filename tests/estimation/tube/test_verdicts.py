"""Limits held against the tube, blame, and widths that are refused."""

import json

import numpy as np
import pytest
from car_equations import BUMP, SEDAN

import suspension_monitor as sm

SOURCES = {
    "start": {"x0": [0.002, 0.02, 0.002, 0.02]},
    "road": {"road": 0.002},
    "force": {"force": 50},
    "damper": {"damping": "10%"},
    "parameters": {"sprung_mass": "10%"},
}


def scenario(uncertainty, limits=(), end=1, **car):
    model = sm.QuarterCar(**SEDAN | car, damping=1500)
    return sm.Scenario(
        t_span=(0, end), model=model, inputs={"road": BUMP}, uncertainty=uncertainty, limits=limits
    )


def travel(uncertainty):
    return sm.run(scenario(uncertainty)).signals["travel"].upper


def test_a_limit_that_only_the_tube_crosses_is_critical_but_not_confirmed():
    limit = sm.Limit(signal="travel", max=travel({}) + 0.001, warn_at=1)
    assert sm.run(scenario({}, [limit])).status == "ok"
    (warning,) = sm.run(scenario({"road": 0.002}, [limit])).warnings
    assert (warning.status, warning.confirmed) == ("critical", False)
    assert "may cross" in warning.message


def test_the_first_time_is_that_of_the_worst_motion():
    model = sm.LinearModel(A=[[-1]], B=[[1]], inputs=["u"])
    limits = [sm.Limit(signal="x1", min=-0.5)]
    result = sm.run(
        sm.Scenario(t_span=(0, 2), model=model, inputs={"u": 0}, uncertainty={"u": 1}, limits=limits)
    )
    assert np.log(2) - 0.01 <= result.warnings[0].time <= np.log(2)


@pytest.mark.parametrize("source", SOURCES)
def test_a_single_source_takes_the_blame(source):
    (warning,) = sm.run(scenario(SOURCES[source], [sm.Limit(signal="travel", max=0.03)])).warnings
    assert set(warning.blame) == {"solver", source}
    assert warning.blame[source] == pytest.approx(travel(SOURCES[source]) - travel({}), rel=0.2)
    assert source in warning.message


def test_the_verdict_is_one_sentence_and_the_shares_have_their_own_line():
    widths = SOURCES["road"] | {"x0": [1e-9] * 4}
    result = sm.run(scenario(widths, [sm.Limit(signal="travel", max=0.03)]))
    sentence, shares = result.warnings[0].message.splitlines()
    assert result.summary == f"critical: {sentence}" and ". " not in sentence
    assert "road" in shares and "start" not in shares and "start" in result.warnings[0].blame


def test_the_shares_add_up_to_what_the_tube_took():
    everything = {name: width for widths in SOURCES.values() for name, width in widths.items()}
    (warning,) = sm.run(scenario(everything, [sm.Limit(signal="travel", max=0.03)])).warnings
    assert list(warning.blame) == ["solver", *SOURCES]
    for source, widths in SOURCES.items():
        assert warning.blame[source] >= 0.8 * (travel(widths) - travel({}))
    assert sum(warning.blame.values()) == pytest.approx(warning.worst - travel({}), rel=0.1)


def test_blame_is_in_the_json(cli, tmp_path):
    path = tmp_path / "car.toml"
    path.write_text(
        't_span = [0, 1]\nmodel = "sedan"\n[uncertainty]\nroad = 0.002\n'
        '[[limits]]\nsignal = "travel"\nmin = -0.001'
    )
    outcome = cli("run", path, "--json")
    (warning,) = json.loads(outcome.out)["warnings"]
    assert outcome.code == 3
    assert warning["blame"]["road"] == pytest.approx(-warning["worst"], rel=0.01)


@pytest.mark.parametrize("damping", ["90%", 1e9])
def test_a_band_that_is_too_wide_says_so(damping):
    result = sm.run(scenario({"damping": damping}, end=5))
    assert result.status == "unknown"
    assert "the damper band is too wide" in result.reason
    assert result.signals["travel"].upper == np.inf


def test_widths_of_zero_change_nothing():
    nothing = {
        "x0": np.zeros(4),
        "road": 0,
        "damping": "0%",
        "sprung_mass": [300, 300],
        "tyre_stiffness": "0%",
    }
    assert travel(nothing) == travel({})


@pytest.mark.parametrize(
    ("uncertainty", "message"),
    [
        ({"road": -0.001}, "road: a half-width cannot be negative"),
        ({"damping": "-5%"}, "damping: a half-width cannot be negative"),
        ({"x0": [0, 0, -1, 0]}, "x0[3]: a half-width cannot be negative"),
        ({"x0": 0.001}, "x0: expected a list of 4"),
        ({"x0": np.array(0.001)}, "x0: expected a list of 4"),
        ({"raod": 0.001}, "raod: unknown key. Did you mean 'road'?"),
        ({"unsprung_mass": 1}, "unsprung_mass: cannot be uncertain. Choose from: x0"),
        ({"road": "2 kg"}, "road: '2 kg' is a mass, and cannot be converted to m"),
        ({"road": "ten%"}, "road: expected a number or a percentage"),
        ({"road": "nan%"}, "road: expected a finite number"),
        ({"sprung_mass": "100%"}, "sprung_mass: the range reaches zero"),
        ({"sprung_mass": 300}, "sprung_mass: the range reaches zero"),
        ({"tyre_stiffness": [0, 3e5]}, "tyre_stiffness: the range reaches zero"),
        ({"sprung_mass": [310, 400]}, "sprung_mass: a range is [lowest, highest]"),
    ],
)
def test_a_bad_width_is_refused_by_name(uncertainty, message):
    with pytest.raises(sm.InputError) as refusal:
        scenario(uncertainty)
    assert str(refusal.value).startswith(f"uncertainty.{message}")


def test_a_free_road_under_a_damped_tyre_is_refused():
    with pytest.raises(sm.InputError, match=r"uncertainty\.road: .*tyre_damping"):
        scenario({"road": 0.001}, tyre_damping=100)
