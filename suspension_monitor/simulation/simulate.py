"""Solving a scenario with its own solver."""

from __future__ import annotations

import warnings
from array import array
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._format import instant
from ..estimation.error.spline import Samples
from .adaptive import SolverFailed, adaptive_steps
from .dynamics import Dynamics
from .fixed_step import fixed_blocks, grid
from .scenario import Scenario
from .settings import MAX_STEPS

# Told the stage, such as "Simulating" or "Proving", and the share of it that is done.
Progress = Callable[[str, float], None]

_PATIENCE = 50_000
_LARGEST = 1e300
_REPORT_EVERY = 256


@dataclass
class Effort:
    """The steps that a solve may take, and what it spent."""

    max_steps: int = MAX_STEPS
    evaluations: int = 0  # of the slope, or of A and q
    exhausted: bool = False


def simulate(
    scenario: Scenario, progress: Progress | None = None, *, effort: Effort | None = None
) -> tuple[Samples, str | None]:
    """The samples, as far as the solver got, and why it stopped if that is short of the end."""
    system = scenario._prepared.system
    solver = scenario.solver
    start, end = scenario.t_span
    edges = system.tape.edges(start, end)
    f = Dynamics(system)
    x0 = scenario._start
    if solver.step:
        blocks = fixed_blocks(f, solver.method, grid(edges, solver.step), x0)
    else:
        blocks = ((np.array([t]), x[None]) for t, x in adaptive_steps(f, solver, edges, x0))
    times = array("d", [start])
    states = array("d", x0)
    failure = None
    effort = effort or Effort()
    due = _REPORT_EVERY
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            for t, x in blocks:
                finite = len(t) if np.abs(x).max() < _LARGEST else (np.abs(x) < _LARGEST).all(1).argmin()
                times.frombytes(t[:finite].tobytes())
                states.frombytes(x[:finite].tobytes())
                if finite < len(t):
                    raise SolverFailed(
                        "its solution is no longer finite. Use a smaller step or an implicit method"
                    )
                if len(times) > due:
                    done = (times[-1] - start) / (end - start)
                    due = len(times) + _REPORT_EVERY
                    _require_hope(len(times) - 1, done, effort)
                    if progress:
                        progress("Simulating", done)
        except (SolverFailed, ValueError) as error:
            failure = f"the solver {solver.method} failed after t = {instant(times[-1])} s: {error}"
    effort.evaluations = f.evaluations
    return Samples(np.array(times), np.array(states).reshape(len(times), -1)), failure


def _require_hope(count: int, done: float, effort: Effort) -> None:
    most = effort.max_steps
    if done < 1 and (count > most or (count > min(_PATIENCE, most // 10) and count > 4 * most * done)):
        effort.exhausted = True
        raise SolverFailed(f"it needs more than {most:,} steps. For a stiff model use Radau, BDF or LSODA")
