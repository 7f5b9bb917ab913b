"""What has been released must keep working. Add to these lists; never take away or reorder."""

import inspect
import subprocess
import sys

import pytest
import typer

import suspension_monitor as sm
from suspension_monitor.cli import app

# A * separates what may be passed by position from what is passed by name.
CALLS = {
    "CanPublisher": "bus * frame_id",
    "CanPublisher.publish": "self verdict action",
    "Guard": "scenario",
    "Guard.step": "self t state * prediction inputs lag_state age",
    "Guard.filter": "self t * speed readings state inputs lag_state age",
    "Guard.reset": "self",
    "Monitor": "scenario step steps * max_sub_steps",
    "Monitor.check": "self t state * prediction inputs",
    "Monitor.reset": "self",
    "Supervisor": "* debounce recovery deadline max_age log_size",
    "Supervisor.update": "self verdict * elapsed age",
    "Table": "t value interpolation",
    "audit": "scenario t x * method",
    "audit_ivp": "fun solved * args vectorized t_span y0 names outputs limits sampled method dense_output",
    "audit_response": "system response * limits trace inputs interpolation method",
    "auditing": "* max_error",
    "control_block": "monitor plans * prediction debounce recovery name",
    "drive": "scenario * controller",
    "figures.errors": "result names",
    "figures.inputs": "result",
    "figures.residual": "result",
    "figures.signals": "result names",
    "figures.transmissibility": "result",
    "load_model": "source",
    "load_scenario": "source",
    "load_signal": "path",
    "run": "scenario * method",
    "sampled": "function t_span * points",
    "state_space": "car damping",
    "sweep": "scenario vary * samples seed folder restart jobs scheduler method progress reprove",
    "tune": "scenario solvers * max_steps progress",
    "write_report": "result path",
}
SETTINGS = {
    "Axle": "distance track anti_roll unsprung_mass spring_stiffness tyre_stiffness tyre_damping "
    "damping setting damper_lag motion_ratio spring_curve bump_stop rebound_stop lift_off",
    "Curve": "name argument direction formula y value outputs",
    "Damper": "kind velocity setting force max_velocity positive",
    "FullCar": "kind sprung_mass pitch_inertia roll_inertia front rear description source",
    "HalfCar": "kind sprung_mass pitch_inertia front rear description source",
    "Limit": "signal max_error min max warn_at",
    "LinearModel": "kind A B q states inputs outputs curves description source",
    "Loop": "debounce recovery deadline max_age step steps max_sub_steps controller "
    "damping_range fallback_damping sky_damping max_force weights predictor fallback delay simulate "
    "sensors roughness risk speed",
    "QuarterCar": "kind sprung_mass unsprung_mass spring_stiffness tyre_stiffness tyre_damping "
    "damping setting damper_lag motion_ratio spring_curve bump_stop rebound_stop lift_off description source",
    "Scenario": "format_version description t_span model x0 inputs solver limits uncertainty "
    "input_errors loop",
    "Solver": "method rtol atol max_step step",
    "Friction": "force stiffness",
    "OdeModel": "kind states f inputs outputs description source",
    "SpringCurve": "deflection force",
    "Stop": "clearance stiffness deflection force",
    "roads.Bump": "length speed at kind height",
    "roads.Iso8608": "kind road_class speed seed spacing coherence",
    "roads.Pothole": "length speed at kind depth",
    "roads.Profile": "kind distance height speed",
    "roads.Ramp": "length speed at kind height",
    "roads.Sine": "kind amplitude wavelength speed",
    "roads.Step": "kind height speed at",
    "roads.Sweep": "kind amplitude start_frequency end_frequency duration",
}
COMMANDS = {
    "run": "--method --json --trace --report --witness",
    "audit": "--column --method --json --trace --report",
    "audit-script": "--max-error --equations --json --report --samples --function --scenario",
    "fit": "--free --output --margin --column --dbc --json --report",
    "replay": "--column --dbc --json --report",
    "list": "",
    "compile": "",
    "init": "--force --kind",
    "loop": "--controller --predictor-step --json --trace --report",
    "watch": "--step --steps --guard",
    "export": "--step --steps --prefix --plan",
    "sweep": "--vary --samples --seed --folder --restart --jobs --scheduler --table --junit "
    "--method --json --report --reprove",
    "tune": "--solver --max-steps --json --report",
    "road": "--column --spacing --unit --offset --start --end --json --plot",
}
OTHERS = {"Action", "InputError", "Result", "Status", "Verdict"}


def public(name):
    found = sm
    for part in name.split("."):
        found = getattr(found, part)
    return found


def test_nothing_else_is_public():
    assert set(sm.__all__) == {name.split(".")[0] for name in [*CALLS, *SETTINGS]} | OTHERS
    for module in ("roads", "figures"):
        pinned = {name.split(".")[1] for name in [*CALLS, *SETTINGS] if name.startswith(f"{module}.")}
        assert set(public(module).__all__) == pinned


@pytest.mark.parametrize("name", CALLS)
def test_arguments_stay(name):
    by_position, _, by_name = (part.split() for part in CALLS[name].partition("*"))
    parameters = inspect.signature(public(name)).parameters
    assert list(parameters)[: len(by_position)] == by_position
    assert set(by_name) <= set(parameters)


@pytest.mark.parametrize("name", SETTINGS)
def test_settings_stay(name):
    assert set(SETTINGS[name].split()) <= set(public(name).model_fields)


@pytest.mark.parametrize("name", COMMANDS)
def test_flags_stay(name):
    command = typer.main.get_command(app).commands[name]
    assert set(COMMANDS[name].split()) <= {flag for parameter in command.params for flag in parameter.opts}


def test_statuses_and_actions_are_their_strings():
    assert list(sm.Status) == ["ok", "warning", "critical", "unknown"]
    assert set(sm.Action) == {"nominal", "caution", "fallback"}
    assert issubclass(sm.InputError, ValueError)


def test_starting_the_command_imports_nothing_heavy():
    code = "import sys, suspension_monitor.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numba", "numpy", "scipy", "matplotlib", "control", "pydantic"} & set(loaded)
