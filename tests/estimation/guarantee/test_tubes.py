"""Tubes on sub-steps far longer than usual, where their second-order terms decide."""

import numpy as np
import pytest
from estimation.guarantee.balls import decades, pick, seeded
from scipy.linalg import expm

import suspension_monitor as sm
from suspension_monitor.estimation.pipeline.enclosure import Problem, enclose

_POINTS = 64  # on each sub-step


def worst_cases(t, a, integral, b, c, start, width):
    """What c(t) x surely reaches if x' = g(t) a x + b(t) w, given the `integral` of g. w is held stepwise."""
    flows = expm((integral(t) - integral(t[0]))[:, None, None] * a)
    nodes, weights = np.polynomial.legendre.leggauss(3)
    inner = (t[:-1] + np.diff(t) * (nodes[:, None] + 1) / 2).ravel()
    back = expm(-(integral(inner) - integral(t[0]))[:, None, None] * a)
    pushes = np.einsum("kij,jk->ki", back, b(inner)).reshape(3, len(t) - 1, -1)
    pushes = np.tensordot(weights, pushes, 1) * np.diff(t)[:, None] / 2
    rows = np.array([c(time) @ flow for time, flow in zip(t, flows, strict=True)])
    pushed = [np.abs(row @ pushes[:k].T).sum(1) for k, row in enumerate(rows)]
    return np.abs(rows) @ start + width * np.array(pushed)


@pytest.mark.parametrize("varying", ["nothing", "A", "B", "C"])
@seeded(12)
def test_a_tube_holds_the_worst_case_inside_long_sub_steps(varying, rng):
    size, substeps = pick(rng, 1, 2, 2), int(rng.integers(1, 4))
    a = rng.normal(size=(size, size)) + pick(rng, 0, 2) * (np.eye(size, k=1) - np.eye(size, k=-1))
    b, c, span = (
        rng.normal(size=size),
        rng.normal(size=size),
        substeps * decades(rng, -0.5, 0.2) / abs(a).sum(),
    )
    start, width = pick(rng, (rng.random(size), 0.0), (np.zeros(size), 1.0))
    slope = {name: pick(rng, 1e-6, 0.5, -0.5) / span * (name == varying) for name in "ABC"}

    def entries(name, numbers):
        return [f"({x!r})*(1 + ({float(slope[name])!r})*t)" if slope[name] else x for x in numbers.tolist()]

    model = sm.LinearModel(
        A=[entries("A", row) for row in a],
        B=[[entry] for entry in entries("B", b)],
        inputs=["u"],
        outputs={"y": entries("C", c)},
    )
    doubts = {"x0": start.tolist(), "u": width}
    prepared = sm.Scenario(t_span=(0, span), model=model, inputs={"u": 0}, uncertainty=doubts)._prepared
    problem = Problem(
        prepared._replace(coarseness=100.0), np.zeros(size), np.linspace(0, span, substeps + 1), None
    )
    enclosure = next(enclose(problem))
    edges, (polynomial, radius) = enclosure.stretch.edges, enclosure.above
    substep, tau = np.divmod(np.arange(_POINTS * (len(edges) - 1) + 1) / _POINTS, 1)
    substep[-1], tau[-1] = substep[-2], 1
    substep = substep.astype(int)
    bound = (polynomial[:, 0, substep] + tau * polynomial[:, 1, substep] + radius[:, substep])[: size + 1].T
    worst = worst_cases(
        edges[substep] + tau * np.diff(edges)[substep],
        a,
        lambda t: t + slope["A"] * t**2 / 2,
        lambda t: np.outer(b, 1 + slope["B"] * t),
        lambda t: np.vstack([np.eye(size), c * (1 + slope["C"] * t)]),
        start,
        width,
    )
    assert (worst <= bound * (1 + 1e-12)).all()
    assert bound.max() <= 4 * np.exp(2 * enclosure.stretch.trimmed().models.norms.max()) * worst.max()


@pytest.mark.parametrize(("reach", "status"), [(0.999, "unknown"), (1.2, "ok")])
def test_a_damper_is_held_to_the_end_of_its_table(reach, status):
    car = sm.QuarterCar(sprung_mass=3, unsprung_mass=1, spring_stiffness=2, tyre_stiffness=5)
    inputs = {"damping": sm.Damper(velocity=[0.2, reach], force=[0.3, 1.6])}
    scenario = sm.Scenario(t_span=(0, 0.1), x0=(0, 1, 0, 0), model=car, inputs=inputs)
    assert sm.Monitor(scenario, 0.05, 1).check(0.0, scenario.x0).status == status
