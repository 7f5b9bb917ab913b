"""scipy's solvers, restarted at every breakpoint: left alone, all six stride over a bump on a flat road."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from .._arrays import Floats
from .dynamics import Dynamics
from .settings import Solver

_SHORTEST_PIECE = 1000  # in spacings of doubles; LSODA refuses to start on less


class SolverFailed(Exception):
    pass


def adaptive_steps(f: Dynamics, solver: Solver, edges: Floats, x: Floats) -> Iterator[tuple[float, Floats]]:
    """The time and state after each step."""
    import scipy.integrate

    options: dict[str, Any] = solver._adaptive_options()
    if solver.method in ("Radau", "BDF", "LSODA"):
        options["jac"] = lambda t, x: f.affine(t)[0]
    for piece in range(len(edges) - 1):
        a, f.end = float(edges[piece]), float(edges[piece + 1])
        if f.end - a < _SHORTEST_PIECE * math.ulp(max(-a, f.end)):
            x = x + (f.end - a) * f.slope(a, x)
            yield f.end, x
            continue
        stepper = getattr(scipy.integrate, solver.method)(f.slope, a, x, f.end, **options)
        while stepper.status == "running":
            message = stepper.step()
            if stepper.status == "failed" or not stepper.t > stepper.t_old:
                raise SolverFailed((message or "it made no progress").rstrip("."))
            x = stepper.y.copy()
            yield min(float(stepper.t), f.end), x
