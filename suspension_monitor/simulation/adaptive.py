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
        options["jac"] = lambda t, x: f.affine(t, x)[0]
    easy = 0.0  # the length of the last piece, if it took no more than two steps
    for piece in range(len(edges) - 1):
        a = float(edges[piece])
        f.end = float(edges[piece + 1])
        if f.end - a < _SHORTEST_PIECE * math.ulp(max(-a, f.end)):
            x = x + (f.end - a) * f.slope(a, x)
            yield f.end, x
            continue
        # On a run of short pieces, such as a measured road, scipy's cautious first step is wasted. After a
        # long flat piece it is what finds the bump, and BDF and LSODA need it as they restart at order 1.
        carry = f.end - a <= 2 * easy and solver.method not in ("BDF", "LSODA")
        options["first_step"] = min(f.end - a, solver.max_step or math.inf) if carry else None
        stepper = getattr(scipy.integrate, solver.method)(f.slope, a, x, f.end, **options)
        if math.isnan(getattr(stepper, "h_abs", 0.0)):  # scipy would shrink such a step for ever
            raise SolverFailed(
                "the equations have no value there. Check the start, and each root and quotient"
            )
        count = 0
        while stepper.status == "running":
            message = stepper.step()
            if stepper.status == "failed" or not stepper.t > stepper.t_old:
                raise SolverFailed((message or "it made no progress").rstrip("."))
            x = stepper.y.copy()
            count += 1
            yield min(float(stepper.t), f.end), x
        easy = f.end - a if count <= 2 else 0.0
