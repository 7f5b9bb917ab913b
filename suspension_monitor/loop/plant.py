"""The continuous car of a closed loop, and the audit of where it went."""

from __future__ import annotations

import math
import warnings
from array import array
from collections.abc import Callable, Mapping

import numpy as np

from .._arrays import Floats
from .._format import instant
from ..estimation.error.spline import Samples
from ..estimation.signals.formulas import Table, lift
from ..monitor.result import Result, evaluate
from ..monitor.trace import Trace
from ..simulation.adaptive import SolverFailed, adaptive_steps
from ..simulation.dynamics import Dynamics
from ..simulation.fixed_step import fixed_steps, grid
from ..simulation.settings import Solver
from ..simulation.simulate import Progress
from .command_window import CommandWindow
from .commands import SAME_TIME
from .course import Course, with_inputs
from .real_car import Response, real_car

_LARGEST = 1e100
_MOST_STEPS_A_CYCLE = 20_000
_FINE = 1e-13
_ACCURATE = Solver(method="LSODA", rtol=1e3 * _FINE, atol=_FINE)


class DrivenCar:
    """The car that [loop.simulate] describes, solved by the scenario's [solver].

    Each command acts for one cycle, from the delay on. Before the first does, the scenario's own acts.
    """

    def __init__(self, course: Course) -> None:
        self._course, loop, start = course, course.loop, course.scenario.t_span[0]
        self._scenario, self._responses = real_car(course)
        self._early = int(loop.delay > SAME_TIME * loop.step)  # pieces before the first command
        self._knots = np.r_[course.times[: self._early], _delayed(course.times, loop.delay, loop.step)]
        self._acting = {name: np.zeros(len(self._knots)) for name in course.names}
        self._act(0, {name: float(plan[0]) for name, plan in course.steady({}, start).items()})
        self._window = CommandWindow(self._scenario, course.names)
        self._f, inside = Dynamics(self._window.system), self._knots[self._knots < course.times[-1]]
        self._edges = np.unique(
            np.r_[self._window.system.tape.edges(*course.scenario.t_span), course.times, inside]
        )
        self.state = self._scenario._start
        self.cycles = 0
        self.failure: str | None = None
        self._times, self._states = array("d", course.times[:1]), array("d", self.state)
        self._last_cycle = self._edges[:1], self.state

    def _act(self, piece: int, commands: Mapping[str, float]) -> None:
        for name, command in commands.items():
            (gain, offset), wanted = self._responses.get(name, Response()), self._course.model.inputs[name]
            low, high = wanted.within or (
                min(command, 0.0) if wanted.role == "damping" else -math.inf,
                math.inf,
            )
            self._acting[name][piece] = min(max(gain * command + offset, low), high)

    def advance(self, commands: Mapping[str, float]) -> None:
        """Drive one cycle, or set `failure`."""
        if not all(map(math.isfinite, commands.values())):
            shown = ", ".join(f"{name} {value:g}" for name, value in commands.items())
            self.failure = f"the command was not finite ({shown})"
            return
        k, solver = self.cycles, self._course.scenario.solver
        self._act(k + self._early, commands)
        self.cycles = k + 1
        first, last = self._edges.searchsorted(self._course.times[k : k + 2])
        edges = self._edges[first : last + 1]
        self._window.show(self._knots, self._acting, float(edges[0]), float(edges[-1]))
        self._last_cycle = edges, self.state
        if solver.step:
            steps = fixed_steps(self._f, solver.method, grid(edges, solver.step), self.state)
        else:
            steps = adaptive_steps(self._f, solver, edges, self.state)
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            try:
                for count, (t, x) in enumerate(steps):
                    if not solver.step and count > _MOST_STEPS_A_CYCLE + 10 * len(edges):
                        raise SolverFailed("one cycle needs too many steps. For a stiff car use Radau")
                    self._keep(t, x)
            except (SolverFailed, ValueError) as error:
                self.failure = (
                    f"the solver {solver.method} failed after t = {instant(self._times[-1])} s: {error}"
                )

    def _keep(self, t: float, x: Floats) -> None:
        if not np.abs(x).max() < _LARGEST:
            raise SolverFailed("the motion grew without bound. Check the controller, and the solver's step")
        self._times.append(t)
        self._states.frombytes(x.tobytes())
        self.state = x

    def signals(self) -> dict[str, float]:
        """Each state and output, just before the next command acts."""
        system = self._window.system if self.cycles else self._scenario._prepared.system
        t = np.array(self._times[-1:])
        side = t - SAME_TIME * self._course.loop.step * 1e3 if self.cycles else t
        rows = system.rows_at(t, side, self.state[None])[0]
        return dict(zip(system.names, [*self.state.tolist(), *rows[system.size :].tolist()], strict=True))

    def solver_error(self) -> Floats:
        """An ample estimate of what the solver added to each state's error in the last cycle."""
        edges, x = self._last_cycle
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            try:
                *_, (_, x) = adaptive_steps(self._f, _ACCURATE, edges, x)
            except (SolverFailed, ValueError):
                return np.full(len(x), math.inf)
        return 2 * np.abs(self.state - x) + 1e3 * _FINE

    def audit(self, progress: Progress | None, stream: Callable[[Trace], None] | None) -> Result:
        """Prove the drive as it happened, with the commands, as they acted, for its inputs."""
        done = max(self.cycles + self._early, 1)
        for values in self._acting.values():
            values[done:] = values[done - 1]
        acted = {name: lift(Table(self._knots, values, "hold")) for name, values in self._acting.items()}
        scenario = with_inputs(self._scenario, acted)
        samples = Samples(np.array(self._times), np.array(self._states).reshape(len(self._times), -1))
        result = evaluate(scenario, samples, "tight", progress, stream, self.failure)
        result._is_audit = False  # the samples are our own, so no note should suspect another model
        result._stated = self._course.scenario
        return result


def _delayed(times: Floats, delay: float, step: float) -> Floats:
    """A time that misses a cycle's start by a rounding is moved there."""
    later = times + delay
    nearest = times[np.minimum(times.searchsorted(later - SAME_TIME * step), len(times) - 1)]
    return np.where(np.abs(later - nearest) <= SAME_TIME * step, nearest, later)
