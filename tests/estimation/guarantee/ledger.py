"""Every remainder and rounding term made visible, by pretending that doubles have 20 bits.

A rounding term pays for the worst case, so no test of a real error can tell if half of it is missing.
Magnified, each term moves one of these figures. The kernels must run as plain Python for that:

    NUMBA_DISABLE_JIT=1 python -m tests.estimation.guarantee.ledger > tests/estimation/guarantee/ledger.json
"""

import contextlib
import importlib
import json
import math
import pkgutil
from unittest import mock

import numpy as np

import suspension_monitor as sm
from suspension_monitor.estimation.arithmetic.packs import PACK
from suspension_monitor.estimation.error.dense_output import Interpolant
from suspension_monitor.estimation.error.eigen import EigenBound
from suspension_monitor.estimation.error.spline import Samples
from suspension_monitor.estimation.flow.bands import Band
from suspension_monitor.estimation.flow.exact_solution import follow
from suspension_monitor.estimation.flow.system import sample
from suspension_monitor.estimation.flow.transitions import flows_over
from suspension_monitor.estimation.pipeline.enclosure import Problem, enclose
from suspension_monitor.estimation.ranges import band_ranges
from suspension_monitor.estimation.ranges.crossings import Levels
from suspension_monitor.estimation.ranges.peaks import peak
from suspension_monitor.estimation.ranges.reduction import reduce_to_rows
from suspension_monitor.estimation.ranges.row_bounds import ERROR_BOUND, LOWER, UPPER, Rows, no_extremes
from suspension_monitor.estimation.signals import taylor
from suspension_monitor.estimation.signals.derivative import derivative
from suspension_monitor.estimation.signals.expressions import parse
from suspension_monitor.estimation.signals.formulas import lift
from suspension_monitor.estimation.signals.recording import record
from suspension_monitor.estimation.signals.tape import play
from suspension_monitor.tracing.user_signals import as_signal

from .operations import OPERATIONS, model_of
from .stages import ranges_of, track_from

# All are imported now: one that came later would keep the magnified constants.
_MODULES = [
    importlib.import_module(module.name)
    for layer in ("estimation", "vehicle")
    for module in pkgutil.walk_packages([f"{sm.__path__[0]}/{layer}"], f"suspension_monitor.{layer}.")
]
_CAR = sm.QuarterCar(sprung_mass=3, unsprung_mass=1, spring_stiffness=2, tyre_stiffness=5)
_LEVELS = np.array([0.02, 0.7, -0.4])
_SHARES = "UNIT", "LIBM", "COEFFICIENT_ERROR", "_SUMMAND_ERROR", "_ROUNDING"
_OTHERS = {"SLACK": 1 + 2.0**-16, "TINY": 2.0**-26, "_TURN_ERROR": 1e-9, "TOLERANCE": 1e-5}


@contextlib.contextmanager
def _magnified():
    with contextlib.ExitStack() as stack:
        for names in map(vars, _MODULES):
            changed = {key: names[key] * 2.0**33 for key in _SHARES if key in names}
            changed |= {key: value for key, value in _OTHERS.items() if key in names}
            stack.callback(names.update, {key: names[key] for key in changed})
            names.update(changed)
        yield


def _operations():
    curved = model_of([1.3, 0.3, *(-0.3) ** np.arange(2, 7), 0.01, -0.01], 1e-4, 1e-3)
    lost = model_of([0.7, -0.01, 0.01], 0.0, 0.3)
    for name, (apply, _) in OPERATIONS.items():
        for kind, model in {"curved": curved, "lost": lost, "wide": model_of([2.1, 1.9], 0.1, 0.1)}.items():
            yield f"{name}, {kind}", apply(model, curved)[taylor.CUT : taylor.NOISE + 1]


def _tape():
    table = lift(sm.Table([-1, 4], [0.3, 1.7]))
    signals = {"table": table, "slope": derivative(table)}
    signals["traced table"] = as_signal(lambda t: np.interp(3 * t + 1, [0, 9], [1, 3]))
    signals |= {text: parse(text) for text in ("t", "sin(pi*t/e + 100*pi*e)", "cos(1001*t/3)")}
    for name, signal in signals.items():
        tape = record([signal])[0]
        work = tape.workspace()
        play(tape, 1.2, 1.201, 1.2, work)
        yield name, [*work[tape.results[0], taylor.CUT : taylor.NOISE + 1], sample(tape, [1.2])[1][0, 0]]


def _ranges():
    coefficients = np.array([0.1, 1, -3, 2.5, *0.02 * np.cos(np.arange(10))])
    band = Band(coefficients[None, :, None].repeat(PACK, 2), np.full((1, PACK), 1e-3))
    yield "range", ranges_of(band, band_ranges.FINE)[0]
    yield "first passage", [band_ranges.first_passage(band, 0, 0, 1.0, 0.3)]
    yield "peak", peak(band, 0, 0, -1.0, 5.0)


def _problem(scenario, t, method="tight", substeps=3):
    """With made-up samples at the times t."""
    prepared, x0 = scenario._prepared._replace(coarseness=3.0), np.array(scenario.x0)
    samples = Samples(np.array(t), x0 * np.cos(np.array(t)[:, None] - t[0]) + 0.01)
    return Problem(prepared, x0, np.union1d(np.linspace(t[0], t[-1], substeps + 1), t), samples, method)


def _figures(scenario, t, method="tight", substeps=3, interpolant=None):
    """Of the last stretch."""
    problem = _problem(scenario, t, method, substeps)._replace(interpolant=interpolant)
    found = list(enclose(problem))[-1]
    used, crossings = len(found.stretch.edges) - 1, np.full(3, math.inf)
    levels = Levels(np.array([[ERROR_BOUND, 0], [LOWER, 0], [UPPER, 1 % len(problem.x0)]]), _LEVELS)
    extremes = no_extremes(len(problem.prepared.system.names))
    rows = Rows(found.stretch.edges, np.empty((UPPER + 1, extremes.shape[1], used)), np.empty(used))
    held = band_ranges.Bands(found.exact, found.error, found.lines), found.spline, found.ends, problem.samples
    assert reduce_to_rows(None, rows, *held, band_ranges.FINE.cells, levels, crossings, extremes) == used
    bands = found.exact, found.spline, found.error, found.below, found.above
    yield "radii", [band.radius[:, :used].sum() for band in bands]
    models = found.stretch.models
    yield "norms", [each[:used].sum() for each in (models.widths, models.norms, models.growths)]
    yield "rows", np.abs(rows.columns[ERROR_BOUND : UPPER + 1]).sum((1, 2))
    yield "extremes", np.abs(extremes[ERROR_BOUND:]).sum(1)
    yield "crossings", np.minimum(crossings, t[-1])
    if len(found.blame):
        yield "parts", np.nan_to_num(found.blame[:used, :, [0, len(extremes.T) - 1]]).sum(0).ravel()


def _varying(**more):
    model = sm.LinearModel(
        A=[["-exp(-3*t)", 1.5], ["-1 - t", -0.2]],
        B=[["cos(t)"], [0.5]],
        inputs=["u"],
        outputs={"y": ["2*cos(9*t) + 300*step(t - 0.75)*step(0.875 - t)", 0.5]},
    )
    return sm.Scenario(t_span=(0.5, 1), x0=(1, -0.5), model=model, inputs={"u": "sin(19*t)"}, **more)


def _tight():
    yield from _figures(_varying(), [0.5, 0.75, 1.0], substeps=4)
    problem = _problem(_varying(), [0.5, 1.0])
    operator, stretch = problem.prepared.operator, next(enclose(problem)).stretch._replace(order=2)
    band, _ = follow(None, operator, stretch, flows_over(None, operator, stretch), track_from(problem.x0))
    yield "low order", [band.radius[:, : len(stretch.edges) - 1].sum()]


def _forward_error():
    solution = sm.audit(_varying(), [0.5, 1.0], [[1, -0.5], [0.4, -0.8]]).solution
    yield "ends", np.ravel(solution.forward_error(1.0))


def _eigen():
    scenario, invert = _varying(), np.linalg.inv
    with mock.patch("numpy.linalg.inv", lambda matrix: 1.01 * invert(matrix)):
        yield from _figures(scenario, [0.5, 0.53, 0.6], "eigen")
    bound = EigenBound(scenario._prepared.system, 0.5, np.array(scenario.x0))
    stretch = next(enclose(_problem(scenario, [0.5, 0.6]))).stretch.trimmed()
    stretch.models.remainders[:] = 0.1
    yield "couplings", [bound._coupling(stretch)[0], *(error.sum() for _, _, error in bound._couplings)]


def _dense_output():
    """Two made-up pieces that meet neither each other nor the samples."""
    factors = np.array([[[0, 0], [0.5, 0.6], [0.1, 0.2]], [[1, 1], [0.5, 0.53], [-0.1, -0.3]]])
    interpolant = Interpolant(np.array([0.53]), np.cos(np.arange(12.0)).reshape(3, 2, 2), factors, "left")
    yield "pieces", interpolant.on(np.arange(2), np.array([0.51, 0.55]), np.array([0.52, 0.6])).radius.ravel()
    for method in ("tight", "eigen"):
        for name, numbers in _figures(_varying(), [0.5, 0.53, 0.6], method, 5, interpolant):
            yield f"{method}, {name}", numbers


def _large():
    a = np.cos(np.arange(64.0) ** 2).reshape(8, 8)
    scenario = sm.Scenario(t_span=(0, 1), x0=[1] * 8, model=sm.LinearModel(A=a))
    yield from _figures(scenario, [0.0, 1.0], substeps=2)
    stretch = next(enclose(_problem(scenario, [0.0, 1.0]))).stretch
    stretch.models.norms[:] = 8.0
    yield "long step", flows_over(None, scenario._prepared.operator, stretch).errors[:1]


def _zonotopes():
    yield from _figures(_varying(uncertainty={"x0": [0.1, 0.2], "u": 0.3}), [0.5, 0.7])


def _short_steps():
    """Sub-steps so short that generators are shared, in a store so small that they are also folded."""
    model = sm.LinearModel(A=[["-t"]], B=[["1 + step(t - 6)*t"]], inputs=["u"])
    scenario = sm.Scenario(t_span=(1, 7), x0=[1], model=model, inputs={"u": 1}, uncertainty={"u": 0.3})
    with mock.patch("suspension_monitor.estimation.tube.zonotope.CAPACITY", PACK):
        yield from _figures(scenario, [1.0, 7.0], substeps=62)


def _responses():
    model = sm.LinearModel(A=[[-1, 1.5], [-1, -0.2]], B=[[1], [0.5]], inputs=["u"], outputs={"y": [1e-9, 0]})
    doubts = {"x0": [0.1, 0.2], "u": 0.3}
    scenario = sm.Scenario(t_span=(0, 1), x0=(1, 0), model=model, inputs={"u": 1}, uncertainty=doubts)
    with mock.patch("suspension_monitor.estimation.flow.step_choice._SUBSTEPS", PACK):
        yield from _figures(scenario, [0.0, 1.0], substeps=PACK + 2)


def _feedthrough():
    scenario = sm.Scenario(
        t_span=(0, 1), x0=(0.3, 1, 0, 0), model=_CAR, inputs={"damping": 1}, uncertainty={"road": 0.1}
    )
    yield from _figures(scenario, [0.0, 0.5])


def _car():
    damper = sm.Damper(velocity=[0.2, 3], force=[0.34, 4])
    doubts = {"x0": [0.01] * 4, "road": 0.1, "damping": "5%", "sprung_mass": "2%"}
    inputs = {"damping": damper, "road": "0.1*t"}
    scenario = sm.Scenario(t_span=(0, 1), x0=(0.3, 1, 0, 0), model=_CAR, inputs=inputs, uncertainty=doubts)
    rate = lift(scenario._signals["damping"].number)  # in the table's place, as a plan would be
    scenario._prepared = scenario._prepare(scenario._signals | {"damping": rate})
    yield from _figures(scenario, [0.0, 0.1], substeps=2)


def _curved(**more):
    """A table with a kink that the motion passes, and a smooth curve."""
    curves = [
        sm.Curve(argument=[0, 1], direction=[0, -1], y=[-9, -0.1, 9], value=[-2, -0.05, 6], outputs={"y": 1}),
        sm.Curve(argument=[1, 0], direction=[0, -0.3], formula="tanh(y)*(1 + t)"),
    ]
    model = sm.LinearModel(
        A=[[0, 1], [-1, 0]], B=[[0], [1]], inputs=["u"], outputs={"y": [1, 0]}, curves=curves
    )
    return sm.Scenario(t_span=(0, 1), x0=(1, -0.08), model=model, inputs={"u": "0.1*t"}, **more)


def _curves():
    yield from _figures(_curved(), [0.0, 0.04], substeps=1)


def _group():
    model = sm.OdeModel(states=["p", "v"], f=["v", "-p*(1 + 0.3*v)"])
    scenario = sm.Scenario(t_span=(0, 1), x0=(1, 0.1), model=model, uncertainty={"x0": [0.05, 0.05]})
    yield from _figures(scenario, [0.0, 0.1], substeps=1)


def _secants():
    yield from _figures(_curved(uncertainty={"x0": [0.05, 0.1], "u": 0.2}), [0.0, 0.04], substeps=1)


def _real_car(**doubts):
    damper = sm.Damper(velocity=[-90, 0, 0.2, 90], force=[-60, 0, 0.4, 100])
    model = _CAR.replace(bump_stop=sm.Stop(clearance=0.1, stiffness=40), tyre_damping=0.1)
    inputs = {"damping": damper, "road": "0.1*t", "body_force": 0.2}
    return sm.Scenario(t_span=(0, 1), x0=(-0.1, -0.1, 0, 0), model=model, inputs=inputs, uncertainty=doubts)


def _cap():
    """So wide that the energy is the narrower bound."""
    road = {"width": 0.02, "rate": 0.05}
    yield from _figures(
        _real_car(x0=[0.3] * 4, road=road, body_force=0.1, damping="20%"), [0.0, 0.06], substeps=1
    )


def _backward():
    scenario = _curved(uncertainty={"x0": [0.3, 0.3], "u": 0.2})
    scenario._prepared = scenario._prepared._replace(window=40)
    yield from _figures(scenario, [0.0, 0.06], substeps=2)


def _slow_errors():
    yield from _figures(_varying(uncertainty={"u": {"width": 0.3, "rate": 0.1, "start": 0.1}}), [0.5, 0.7])


def _noise():
    doubts = {"roughness": {"road_class": "H", "speed": 20}, "damping": "10%"}
    scenario = sm.Scenario(
        t_span=(0, 1), x0=(0.3, 1, 0, 0), model=_CAR, inputs={"damping": 1}, uncertainty=doubts
    )
    yield from _figures(scenario, [0.0, 0.1], substeps=1)
    near = scenario.replace(t_span=(0, 0.1), limits=[sm.Limit(signal="tyre_deflection", min=-1, max=1)])
    yield "chance", [sm.run(near).risk.chance]


def _stiff():
    model = sm.LinearModel(A=[[-1, 1], [0, -3000]], q=[0, "3000*t"])
    yield from _figures(sm.Scenario(t_span=(0, 1), x0=(1, 0), model=model), [0.0, 1.0], substeps=1)


_NOMINAL = _operations, _tape, _ranges, _tight, _forward_error, _eigen, _dense_output, _large
_PATHS = _curves, _group, _stiff
_TUBES = (
    _zonotopes,
    _short_steps,
    _responses,
    _feedthrough,
    _car,
    _slow_errors,
    _secants,
    _cap,
    _backward,
    _noise,
)
CASES = {case.__name__[1:].replace("_", " "): case for case in _NOMINAL + _PATHS + _TUBES}


@np.errstate(all="ignore")
def figures(case):
    with _magnified():
        return {name: [float(f"{number:.13g}") for number in numbers] for name, numbers in CASES[case]()}


if __name__ == "__main__":
    lines = (
        f'"{case}": {{\n' + ",\n".join(f'  "{k}": {json.dumps(v)}' for k, v in figures(case).items()) + "\n}"
        for case in CASES
    )
    print("{\n" + ",\n".join(lines) + "\n}")
