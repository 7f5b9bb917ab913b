"""All the memory of one proof at a time, sized once, and the calls of the kernel on it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._arrays import Floats
from ..arithmetic.arena import LINE, new_arena
from ..arithmetic.compiling import bound
from ..arithmetic.packs import PACK
from ..arithmetic.records import new_records
from ..arithmetic.rounding import PROBES
from ..error.spline import Samples
from ..error.wide_curves import MOST_CELLS, most_arguments
from ..flow.exact_solution import new_tracks
from ..flow.mesh import MAX_ORDER
from ..flow.step_choice import Cursor, most_substeps
from ..flow.stops import Stop
from ..path.plan import beyond_table
from ..path.stiffness import is_worth_striding
from ..ranges.limits import VALUE, Limits
from ..ranges.row_bounds import ERROR_BOUND, UPPER
from ..signals.poles import pole_at
from ..signals.tape import SPARE_ROWS
from ..signals.taylor import ORDER, WIDTH
from ..tube.axes import ABOVE, BELOW
from .answer import CULPRIT, STOP, answer_size
from .catalog import SLOT_SIZE, SLOTS, Catalog
from .cycle import Cycle, no_cycle
from .nominal import AlongPath, Series
from .prepared_system import PreparedSystem
from .stages import advance_proof
from .task import Settings, Task

_NO_CYCLE = no_cycle()
_SETTINGS = new_records(Settings, 0).dtype
_CURSOR = new_records(Cursor, 0).dtype
_REASONS = {
    Stop.ROUNDING_MODE: (
        "the processor has been switched to another rounding mode, or to flushing tiny numbers to zero, "
        "as by a library built with -ffast-math. Switch it back, or use a process without that library"
    ),
    Stop.OVERFLOW: "the solution or its bound grows past the range of double precision. Shorten the span",
    Stop.NO_FIT: (
        "the solution, or a curve along it, has no finite value there. Shorten the span, or check the curves"
    ),
    Stop.LOST: (
        "the bound on the error grows past all use, as it does if the motion is unstable, or a curve's slope "
        "is infinite. Shorten the span, or check the curves"
    ),
}


class Prover:
    """It keeps the arrays that it is given, which must be contiguous doubles. Use one per thread.

    For a `cycle`, the edges are only room for each cycle's own, and the samples' times are its grid.
    `spare_powers` are coefficients for each row, in bands that Python will put on the catalog.
    """

    def __init__(
        self,
        prepared: PreparedSystem,
        x0: Floats,
        edges: Floats,
        samples: Samples,
        budget: int,
        limits: Limits,
        cycle: Cycle = _NO_CYCLE,
        may_stride: bool = True,
        spare_powers: int = 0,
    ) -> None:
        system = prepared.system
        plan = prepared.tube
        self._prepared = prepared
        self.budget = budget
        self.limits = limits._replace(sources=len(plan.sources) if plan else 0)
        self.cycle = cycle
        stretch = PACK if prepared.is_compact else most_substeps(system.size)
        sizes = budget, stretch, len(edges), len(samples.t)
        settings = prepared.longest, prepared.widest, *sizes, False, *PROBES
        strides = (
            may_stride
            and not plan
            and is_worth_striding(prepared.rate, cycle.grid if len(cycle.grid) else edges, budget)
        )
        path = prepared.path if system.curves or strides else None
        doubles = _arena_for(prepared._replace(path=path), stretch, spare_powers, answer_size(self.limits))
        self.task = Task(
            system.tape,
            system.terms,
            x0,
            edges,
            samples,
            np.array([settings], _SETTINGS),
            np.zeros(1, _CURSOR),
            np.zeros(len(system.signals)),
            np.zeros(answer_size(self.limits)),
            Catalog(new_arena(doubles), np.zeros((SLOTS, SLOT_SIZE), np.int64)),
        )
        self._series = None
        self._path = None
        self._tube = None
        if plan:
            work = prepared.rate * cycle.grid[-1] if prepared.is_compact else math.inf
            generators = plan.generators(prepared.coarseness, len(edges), work)
            self._tube = plan.memory(prepared.coarseness, prepared.window, generators)
        self.noise = prepared.noise.memory(_barriers(limits)) if plan and prepared.noise else None
        if path:
            self._path = AlongPath(path.follower(strides), prepared.error_terms or system.terms)
        else:
            _, weights, powers, rate = prepared.operator
            self._series = Series(powers, rate, weights, new_tracks((), system.size))
        # A view, as a record's field is slow to read from Python.
        self._wants_norm = self._path.follower.steering["wants_norm"] if self._path else None
        self._call: Callable[..., int] = advance_proof
        self._gather()

    def _gather(self) -> None:
        tubes = self._tube or (None, None, None)
        stages = self._series, self._path, *tubes, self.noise
        #: Those of `advance_proof`, after the work.
        self.arguments: tuple[Any, ...] = self.task, self.limits, self.cycle, *stages

    def compile(self) -> None:
        """From now on, call the machine code directly. The arguments keep their types."""
        self._call = bound(advance_proof, 0, *self.arguments)

    def advance(self, work: int) -> int:
        """See `advance_proof`. A norm that the kernel wants is there for the next call."""
        stop = self._call(work, *self.arguments)
        if self._wants_norm is not None and self._wants_norm[0]:
            assert self._path is not None and self._prepared.path is not None
            edges = self.task.edges[: self.task.settings["edges"][0]]
            follower = self._prepared.path.served(self._path.follower, edges[0], edges[-1])
            self._path = self._path._replace(follower=follower)
            self._gather()
        return stop

    def reason(self) -> str | None:
        """Why the proof has ended early, if it has. A pole is bad input, and is raised."""
        stop = Stop(int(self.task.answer[STOP]))
        culprit = int(self.task.answer[CULPRIT])
        plan = self._prepared.tube
        if stop in (Stop.GOING, Stop.FINISHED):
            return None
        if stop == Stop.POLE:
            raise pole_at(self.task.cursor[0].at)
        if stop == Stop.OVER_BUDGET:
            return (
                f"the proof needs more than its budget of {self.budget:,} sub-steps, as the model or a "
                "signal is very fast for this span. Shorten the span, or drop the fastest mode"
            )
        if stop == Stop.PAST_TABLE:
            return beyond_table(self._prepared.system, culprit)
        if stop in _REASONS:
            return _REASONS[stop]
        if self._prepared.noise and stop in (Stop.NOISE_DIVERGED, Stop.NOISE_PAST_TABLE):
            return self._prepared.noise.explain(stop, culprit)
        assert plan is not None and self._tube is not None
        return plan.explain(self._tube, stop, culprit)


def _barriers(limits: Limits) -> list[dict[str, float]]:
    """Each `min` and `max`."""
    found = []
    for k, (column, row) in enumerate(limits.places[::2].tolist()):
        if column != ERROR_BOUND:
            side = ABOVE if column == UPPER else BELOW
            value = (2 * side - 1) * limits.figures[k, VALUE]
            found.append({"threshold": k, "row": row, "side": side, "value": value})
    return found


def _arena_for(prepared: PreparedSystem, substeps: int, spare_powers: int, answer: int) -> int:
    """The most doubles that one stretch takes, at the highest order, with all of its sub-steps."""
    system = prepared.system
    powers = MAX_ORDER + 2
    size = system.size
    height = system.height
    signals = len(system.signals)
    models = substeps * (signals * (ORDER + 3) + 4) + signals + 2 * LINE
    series = PACK * 2 * size * (powers + 1)  # given back before a linear solution is compared
    scratch = PACK * (len(system.terms.pairs) + 128 + spare_powers) + 8 * size**2
    solution = substeps * (size**2 + 4 * size + (height + 1) * powers) + scratch + series
    tapes = 4 * (len(system.tape.code) + SPARE_ROWS + 1) * WIDTH
    broken_off = substeps * (height * (powers + 1) + 2 * size)  # a second band, where a path ends early
    path = substeps * size * (powers + 5) + 4 * len(system.terms.places) + 20 * (signals + size) + broken_off
    compared = substeps * height * (ORDER + 5 + powers + spare_powers) + (
        models + (4 + 2 * most_arguments(system.tape)) * MOST_CELLS + 3 * signals if system.curves else 0
    )
    reduced = substeps * (17 * height + 2) + answer
    tube = prepared.tube.arena(substeps, solution + models) if prepared.tube else 0
    rest = path + max(reduced + tube, solution) if prepared.path else reduced + tube
    return models + solution - series + tapes + max(series, compared + rest)
