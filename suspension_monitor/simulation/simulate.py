"""Solving a scenario with its own solver."""

from __future__ import annotations

import warnings
from array import array
from collections.abc import Callable

import numpy as np

from .._format import instant
from ..estimation.spline import Samples
from .adaptive import SolverFailed, adaptive_steps
from .dynamics import Dynamics
from .fixed_step import fixed_steps, grid
from .scenario import Scenario
from .settings import MAX_STEPS

# Told the stage ("Simulating" or "Proving") and the share of it that is done.
Progress = Callable[[str, float], None]

_PATIENCE = 50_000
_LARGEST = 1e300


def simulate(scenario: Scenario, progress: Progress | None = None) -> tuple[Samples, str | None]:
    """The samples, as far as the solver got, and why it stopped if that is short of the end."""
    system, solver, (start, end) = scenario._plant.system, scenario.solver, scenario.t_span
    edges, f, x0 = system.tape.edges(start, end), Dynamics(system), scenario._start
    if solver.step:
        steps = fixed_steps(f, solver.method, grid(edges, solver.step), x0)
    else:
        steps = adaptive_steps(f, solver, edges, x0)
    times, states, failure = array("d", [start]), array("d", x0), None
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            for count, (t, x) in enumerate(steps, 1):
                if not np.abs(x).max() < _LARGEST:
                    raise SolverFailed(
                        "its solution is no longer finite. Use a smaller step or an implicit method"
                    )
                times.append(t)
                states.frombytes(x.tobytes())
                if count % 256 == 0:
                    done = (t - start) / (end - start)
                    _require_hope(count, done)
                    if progress:
                        progress("Simulating", done)
        except (SolverFailed, ValueError) as error:
            failure = f"the solver {solver.method} failed after t = {instant(times[-1])} s: {error}"
    return Samples(np.array(times), np.array(states).reshape(len(times), -1)), failure


def _require_hope(count: int, done: float) -> None:
    if count > MAX_STEPS or (count > _PATIENCE and count > 4 * MAX_STEPS * done):
        raise SolverFailed(
            f"it needs more than {MAX_STEPS:,} steps. For a stiff model use Radau, BDF or LSODA"
        )
