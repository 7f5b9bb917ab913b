"""Random systems of each hard kind, and one check of each through the public interface."""

import numpy as np

import suspension_monitor as sm
from suspension_monitor.estimation.error.spline import Samples
from suspension_monitor.estimation.flow.mesh import LONGEST
from suspension_monitor.estimation.pipeline.enclosure import Problem, enclose

from . import coupled, curved
from .balls import decades, pick
from .containment import Truth, assert_contained, assert_in_bands, width
from .exact import GAINS, Modulated, Rotating, linear, quarter_car
from .limits import assert_verdicts
from .pulses import SHAPES, Struck, pulse_gain
from .traced import CODED_GAINS, PROFILES, coded_gain, driven_over

_NEAR_OVERFLOW = 1e290  # from here on, `unknown` is a fair answer
_WELL_CONDITIONED = 100  # up to this condition number, a width counts in full


def _edges(rng, start, span, pieces=1):
    cuts = (np.arange(1, pieces) + rng.uniform(-0.4, 0.4, pieces - 1)) / pieces
    return (start + span * np.array([0, *cuts, 1])).tolist()


def _random(rng, a=None, start=0.0, span=None, pieces=1, level=1.0, scales=None, forced=None):
    size = rng.integers(1, 5) if a is None else len(a)
    matrices = rng.normal(size=(pieces, size, size)) if a is None else np.array([a])
    scales = np.ones(size) if scales is None else scales(size)
    edges, forcing = _edges(rng, start, span or rng.uniform(0.2, 3), pieces), None
    if rng.random() < 0.3 if forced is None else forced:
        b = level * scales[:, None] * rng.normal(size=(size, 4))
        forcing = b, float(decades(rng, -1, 1.3)), rng.normal(size=pieces + 1).tolist()
    x0, outputs = level * scales * rng.normal(size=size), rng.normal(size=(rng.integers(2), size)) / scales
    matrices = matrices * np.outer(scales, 1 / scales)
    return linear(edges, matrices, x0.tolist(), outputs.tolist(), forcing, scales, rng.random() < 0.5)


def _unstable(rng):
    size = rng.integers(1, 4)
    return _random(rng, rng.normal(size=(size, size)) + rng.uniform(1, 12) * np.eye(size))


def _shear(rng, size):
    return np.eye(size) + np.diag(rng.integers(-1, 2, size - 1), -1)


def _defective(rng):
    size = rng.integers(2, 5)
    jordan = rng.integers(-3, 2) * np.eye(size) + rng.integers(1, 9) * np.eye(size, k=1)
    shear = _shear(rng, size)
    return _random(rng, shear @ jordan @ np.rint(np.linalg.inv(shear)))


def _stiff(rng):
    size = rng.integers(2, 4)
    turn, rates = np.linalg.qr(rng.normal(size=(size, size)))[0], np.geomspace(1, decades(rng, 2, 3.3), size)
    return _random(rng, -turn * rates @ turn.T, span=rng.uniform(0.1, 0.5))


def _large(rng):
    size = rng.integers(8, 11)
    a = rng.normal(size=(size, size)) * (rng.random((size, size)) < rng.uniform(0.2, 1))
    return _random(rng, a, span=decades(rng, -4, 0.3), forced=rng.random() < 0.1)


def _far(rng):
    start = pick(rng, -1, 1) * float(decades(rng, 3, 12))
    return _random(rng, start=start, pieces=rng.integers(1, 3), forced=rng.random() < 0.7)


def _modulated(rng):
    size, edges = rng.integers(1, 4), _edges(rng, rng.uniform(0.05, 1), rng.uniform(0.2, 2))
    return Modulated(edges, rng.normal(size=(size, size)), rng.normal(size=size).tolist(), pick(rng, *GAINS))


def _rotating(rng):
    edges = _edges(rng, pick(rng, 0.0, float(decades(rng, 0, 9))), rng.uniform(0.2, 2))
    return Rotating(edges, rng.normal(size=2).tolist(), rng.normal(), rng.normal(), rng.uniform(0.1, 8))


def _car(rng, edges=None):
    edges = edges or _edges(rng, 0.0, decades(rng, -5, -0.5), rng.integers(1, 4))
    names = "sprung_mass", "unsprung_mass", "spring_stiffness", "tyre_stiffness", "tyre_damping"
    values = np.array([300, 40, 2e4, 2e5, pick(rng, 0, 100)]) * rng.uniform(0.5, 2, 5)
    steps, x0 = len(edges) - 1, rng.normal(size=4) * [0.02, 0.3, 0.01, 0.5]
    road = 0.01 * rng.normal() + (edges[-1] - edges[0]) * 0.1 * rng.normal(size=steps + 1)
    plans = rng.uniform(300, 4000, steps), road, rng.normal(0, 300, steps)
    parameters = dict(zip(names, values.tolist(), strict=True))
    return quarter_car(edges, x0.tolist(), parameters, *(plan.tolist() for plan in plans))


def _late(rng):
    """A span, and the centre and length of a pulse that comes up to thousands of lengths after its start."""
    edges = _edges(rng, pick(rng, 0.0, 0.0, float(decades(rng, 0, 4))), float(decades(rng, 0, 1.5)))
    span = edges[1] - edges[0]
    return edges, edges[0] + span * rng.uniform(0.5, 0.9), span * float(decades(rng, -3.5, -1.5))


def _pulse(rng):
    size, (edges, centre, length) = rng.integers(1, 4), _late(rng)
    span, x0 = edges[1] - edges[0], rng.normal(size=size)
    if rng.random() < 0.6:
        gain = pulse_gain(pick(rng, *SHAPES), centre, length)
        return Modulated(edges, rng.normal(size=(size, size)) / span, x0.tolist(), gain)
    rates, b = np.round(rng.uniform(-64, 8, size) / span) / 8, rng.normal(size=size) / length
    return Struck(
        edges, _shear(rng, size), rates, b.tolist(), (pick(rng, 0, 1) * x0).tolist(), centre, length
    )


def _traced_gain(rng):
    size, edges = rng.integers(1, 4), _edges(rng, rng.uniform(0.05, 1), rng.uniform(0.2, 1.5))
    a, x0 = rng.normal(size=(size, size)), rng.normal(size=size).tolist()
    return coded_gain(edges, a, x0, pick(rng, *CODED_GAINS))


def _traced_road(rng):
    size, speed, (edges, centre, length) = rng.integers(1, 4), rng.uniform(1, 40), _late(rng)
    a, b = rng.normal(size=(size, size)) / (edges[1] - edges[0]), rng.normal(size=size)
    profile = pick(rng, *PROFILES)(speed * centre, speed * length)
    return driven_over(edges, a, b, rng.normal(size=size).tolist(), profile, speed, rng.random() < 0.5)


def _samples(rng, system, t=None, noisy=True):
    """The exact solution rounded to doubles, and for half of the noisy ones, spoilt."""
    if t is None:
        t = np.array(_edges(rng, system.edges[0], system.edges[-1] - system.edges[0], rng.integers(1, 5)))
        t[-1] = system.edges[-1]
    truth = Truth(system, t, np.empty((len(t), len(system.x0))))
    x = np.array([[float(entry) for entry in z[: truth.size]] for z in truth.at_samples])
    if noisy and rng.random() < 0.5:
        x *= 1 + decades(rng, -15, -2) * rng.normal(size=x.shape)
    truth.x = x.tolist()
    return truth, t, x


def _held(rng, truth, prove):
    """Check a proof without limits, and then one with. Returns the first."""
    result = prove(())
    assert_contained(rng, truth, result)
    assert_verdicts(rng, truth, result, prove)
    return result


def _conditioned_width(system, result):
    """A Jordan block amplifies early rounding by a power of t, and so up to thousands of times.

    Merely rounding the terms of x' can move x by UNIT times the condition number, so any bound that is
    worked out in doubles grows with it. Ours does so in proportion: docs/evidence.md has the figures.
    """
    return width(system, result) / max(1.0, system.condition() / _WELL_CONDITIONED)


def _audited(make, noisy=True, measure=width):
    def check(rng):
        system = make(rng)
        truth, t, x = _samples(rng, system, noisy=noisy)
        result = _held(rng, truth, lambda limits: system.audit(t, x, limits))
        excused = result.status == "unknown" and np.abs(x).max() > _NEAR_OVERFLOW
        return 0.0 if excused else measure(system, result)

    return check


def _run(rng):
    system = pick(rng, _random, _modulated, _rotating)(rng)
    method = pick(rng, "RK45", "DOP853", "euler", "rk4", "tustin")
    step = None if method.isupper() else (system.edges[-1] - system.edges[0]) / rng.uniform(2, 6)
    solver = sm.Solver(method=method, step=step)
    result = sm.run(system.scenario(solver=solver))
    truth = Truth(system, result.t, result.x)
    assert_contained(rng, truth, result)
    assert_verdicts(rng, truth, result, lambda limits: sm.run(system.scenario(solver=solver, limits=limits)))
    return width(system, result)


def _monitored(rng):
    step, steps = float(decades(rng, -4, -1.5)), int(rng.integers(1, 4))
    system = _car(rng, (step * np.arange(steps + 1)).tolist())
    truth, _, x = _samples(rng, system, np.array(system.edges))
    plans = {name: table.value[: steps + (name == "road")] for name, table in system.spec["inputs"].items()}

    def check(limits):
        scenario = system.scenario(inputs={"damping": 1500}, limits=limits)
        return sm.Monitor(scenario, step, steps).check(0.0, system.x0, prediction=x, **plans)

    return width(system, _held(rng, truth, check))


def _eigen(rng):
    """Its width is its largest bound over that of the method `tight`."""
    size, edges = rng.integers(1, 4), _edges(rng, rng.uniform(0.2, 0.7), decades(rng, -5, -0.5))
    a = rng.normal(size=(size, size))
    a = a + pick(rng, -1, 1) * a.T + rng.normal() * np.eye(size)
    system = Modulated(edges, a, rng.normal(size=size).tolist(), pick(rng, *GAINS[:4]))
    if rng.random() < 0.5:
        system = _random(rng, a, edges[0], edges[1] - edges[0])
    truth, t, x = _samples(rng, system)
    results = _held(rng, truth, lambda limits: system.audit(t, x, limits, "eigen")), system.audit(t, x)
    eigen, tight = (max(signal.max_error_bound for signal in result.signals.values()) for result in results)
    return eigen / tight


def _last_bit(rng):
    """Steps so short that the spline is right to rounding."""
    return _random(rng, start=pick(rng, 0.0, rng.normal()), span=decades(rng, -9, -4))


def _very_stiff(rng):
    """One or two slow modes, and others up to 1e8 times as fast, of which two may ring."""
    size, fastest = rng.integers(2, 5), decades(rng, 5.5, 8)
    rates = pick(rng, 1, 0.01, 0.0, -0.3), fastest, fastest * rng.uniform(0.1, 1), decades(rng, 0, 2)
    a = -np.diag(rates[:size])
    if size > 2 and rng.random() < 0.5:
        a[1:3, 1:3] = fastest * np.array([[-0.5, 1], [-1, -0.5]])
    turn = np.linalg.qr(rng.normal(size=(size, size)))[0] @ _shear(rng, size)
    return _random(rng, turn @ a @ np.linalg.inv(turn), span=rng.uniform(1, 3), forced=rng.random() < 0.5)


def _along_path(make, most_substeps, strides=False):
    """The width leaves out the outputs' errors: across a kink, their bounds take the steeper side."""

    def check(rng):
        system = make(rng)
        start, end = system.edges[0], system.edges[-1]
        truth, t, x = _samples(rng, system, np.linspace(start, end, pick(rng, 2, 5, 40)))
        result = _held(rng, truth, lambda limits: system.audit(t, x, limits))
        assert result.reason is None, result.reason
        problem = Problem.over(result.scenario._prepared, np.array(system.x0), start, end, Samples(t, x))
        norms = []
        for enclosure in enclose(problem):
            assert_in_bands(rng, truth, enclosure)
            norms += enclosure.stretch.models.norms[: len(enclosure.stretch.edges) - 1].tolist()
        assert len(norms) <= most_substeps, ("sub-steps", len(norms))
        assert not strides or max(norms) > 100 * LONGEST, ("no long sub-step", max(norms))
        return width(system, result, output_errors=False)

    return check


# Each family's check, which returns a width; the cap on that width; and its share of a long run.
FAMILIES = {
    "forced": (_audited(lambda rng: _random(rng, forced=True, pieces=rng.integers(1, 3))), 1e-9, 6),
    "unstable": (_audited(_unstable), 1e-9, 10),
    "defective": (_audited(_defective, measure=_conditioned_width), 1e-9, 8),
    "stiff": (_audited(_stiff), 1e-9, 6),
    "switched": (_audited(lambda rng: _random(rng, pieces=rng.integers(2, 4))), 1e-9, 6),
    "modulated": (_audited(_modulated), 1e-9, 6),
    "rotating": (_audited(_rotating), 1e-9, 6),
    "badly scaled": (_audited(lambda rng: _random(rng, scales=lambda n: decades(rng, -9, 9, n))), 1e-9, 8),
    "near underflow": (_audited(lambda rng: _random(rng, level=decades(rng, -323, -250))), 1e-9, 7),
    "near overflow": (_audited(lambda rng: _random(rng, level=decades(rng, 270, 302), span=1.0)), 1e-9, 7),
    "far from zero": (_audited(_far), 1e-9, 6),
    "last bit": (_audited(_last_bit, noisy=False), 1e-9, 14),
    "large": (_audited(_large), 1e-9, 2),
    "quarter car": (_audited(_car), 1e-9, 3),
    "late pulse": (_audited(_pulse), 1e-9, 4),
    "traced gain": (_audited(_traced_gain), 1e-9, 3),
    # The times of a traced table are rounded, which counts for much on a short piece at a late time.
    "traced road": (_audited(_traced_road), 1e-6, 3),
    "kinks": (_along_path(curved.broken, 1000), 1e-9, 3),
    "moving kinks": (_along_path(lambda rng: curved.broken(rng, moving=True), 1000), 1e-9, 3),
    "graze": (_along_path(curved.grazing, 200), 1e-9, 2),
    "rest on a kink": (_along_path(curved.resting, 500), 1e-9, 1),
    "hard stop": (_along_path(curved.stopped, 600), 1e-9, 2),
    "real car": (_along_path(curved.RealCar, 300), 1e-9, 2),
    # Nested forms enclose their slopes less sharply than one curve does.
    "several arguments": (_along_path(coupled.Bent, 1500), 1e-8, 3),
    "smooth curves": (_along_path(curved.Smooth, 100), 1e-9, 3),
    "very stiff": (_along_path(_very_stiff, 2000, strides=True), 1e-9, 3),
    "run": (_run, 1e-9, 2),
    "monitor": (_monitored, 1e-9, 1),
    "eigen": (_eigen, 1e4, 2),
}
