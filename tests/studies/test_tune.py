import json
from pathlib import Path

import pytest

import suspension_monitor as sm


def decay(max_error, **more):
    limits = [sm.Limit(signal="x1", max_error=max_error)]
    return sm.Scenario(t_span=(0, 1), model=sm.LinearModel(A=[[-1]]), x0=[1], limits=limits, **more)


def test_the_step_is_the_coarsest_that_theory_allows():
    # Euler's largest error on x' = -x is close to h / (2 e), so 1e-3 allows steps up to 0.0054.
    search = sm.tune(decay(1e-3), ["euler"]).solvers["euler"]
    assert search.found.solver.step == 0.005
    assert (search.found.steps, search.found.evaluations) == (200, 200)
    assert [trial.meets for trial in search.trials] == [False] * (len(search.trials) - 1) + [True]


def test_a_coarse_step_is_found_although_finer_ones_fail():
    held = sm.LinearModel(A=[[0]], q=["step(t - 0.5)"])
    scenario = decay(1e-6).replace(model=held)
    assert sm.tune(scenario, "zoh").best.solver.step == 0.5
    assert sm.run(scenario.replace(solver={"method": "zoh", "step": 0.003})).status == "critical"


def test_every_setting_reproduces_its_proof_when_pasted_back(car, cli):
    text = car.read_text().replace("1e-4", "1e-3") + "[uncertainty]\nroad = 0.001\n"
    car.write_text(text)
    outcome = cli("tune", car, "--json")
    solvers = json.loads(outcome.out, parse_constant=pytest.fail)["solvers"]
    assert (outcome.code, len(solvers)) == (0, 12)
    for search in solvers.values():
        car.write_text(text.replace('[solver]\nmethod = "rk4"\nstep = 0.002', search["found"]["toml"]))
        result = sm.run(sm.load_scenario(car))
        assert result.limits[0].worst == search["found"]["limits"][0]["worst"] <= 1e-3
        assert result.summary == search["found"]["summary"]


def test_terminal_and_report_give_the_setting_and_a_crossed_physical_limit(car, cli):
    car.write_text(car.read_text().replace("-0.03", "-0.01"))
    options = ["--solver", "rk4", "--solver", "euler", "--max-steps", "500", "--report", "tune.html"]
    outcome = cli("tune", car, *options)
    assert outcome.code == 0
    for shown in (outcome.out, Path("tune.html").read_text().replace("&quot;", '"')):
        assert '[solver]\nmethod = "rk4"\nstep = ' in shown
        assert "euler: No setting tried within 500 steps is enough." in shown
        assert "run gives critical: travel crosses its min" in shown


def test_it_says_so_when_no_setting_is_enough(car, cli):
    car.write_text(car.read_text().replace("1e-4", "1e-30"))
    outcome = cli("tune", car, "--solver", "heun", "--solver", "RK23", "--max-steps", "300")
    assert outcome.code == 3
    assert "no setting that is proved" in outcome.out
    assert "[solver]" not in outcome.out


def test_without_any_proof_it_is_unknown():
    result = sm.tune(decay(1).replace(model=sm.LinearModel(A=[[1000]])), "rk4", max_steps=10)
    assert (result.status, result.best) == ("unknown", None)
    assert "Nothing is proved" in result.solvers["rk4"].reason


def test_the_scenarios_own_max_step_and_tolerance_ratio_are_kept():
    solver = sm.tune(decay(1e-3, solver={"rtol": 1e-6, "atol": 1e-7, "max_step": 0.1}), "RK45").best.solver
    assert (solver.rtol, solver.atol, solver.max_step) == (0.1, 0.01, 0.1)


def test_bad_input():
    with pytest.raises(sm.InputError, match="no max_error"):
        sm.tune(decay(1).replace(limits=[]))
    with pytest.raises(sm.InputError, match="Did you mean 'RK45'"):
        sm.tune(decay(1), ["rk45"])
