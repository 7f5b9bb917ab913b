"""What the figures of a result need beyond its trace. Only the other method's bound is a proof."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from weakref import WeakKeyDictionary

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError, suggest
from ...estimation.error.spline import Samples
from ...estimation.flow.arguments import with_arguments
from ...estimation.flow.stops import NoProof
from ...estimation.flow.system import NO_ARGUMENT, Curve, LinearSystem, sample
from ...estimation.pipeline.enclosure import Problem, enclose
from ...estimation.signals.formulas import Signal
from ...estimation.signals.recording import record
from ...monitor.result import Result, evaluate
from ...monitor.status import Status
from .by_corner import at_each_corner, is_whole_car, quantity_of

MOST_SIGNALS = 12
# The cost of the method 'eigen' grows with the cube of the states.
MOST_STATES_FOR_EIGEN = 60
_FEWEST_TIMES = 4000
_MOST_TIMES = 400_000
_IN_A_STEP = 8
_POINTS, _TERMS_PER_CURVE = 1500, 20_000_000
_MOST_SUB_STEPS = 1_000_000
_NUMBERS_AT_ONCE = 2_000_000
# The residual vanishes at both ends of a step. Its leading terms peak at these shares of the step.
_WITHIN_STEP = np.array([0.21, 0.5, 0.79])
_URGENCY = (Status.CRITICAL, Status.UNKNOWN, Status.WARNING, Status.OK)
# One pass gives all outputs, and a report asks for several at the same times.
_last_rows = WeakKeyDictionary[Result, tuple[Floats, Floats]]()


def by_urgency(result: Result) -> list[int]:
    """The places in `result.limits`: crossed ones first, by time, and otherwise as in the scenario."""
    keys = [(_URGENCY.index(c.status), math.inf if c.time is None else c.time) for c in result.limits]
    return sorted(range(len(keys)), key=keys.__getitem__)


def limited_signals(result: Result) -> list[str]:
    return list(dict.fromkeys(result.limits[k].signal for k in by_urgency(result)))


def chosen_signals(result: Result, names: Sequence[str] | None = None) -> list[str]:
    """The given names, checked. By default the limited signals, or else a few telling ones."""
    if names is not None:
        names = [names] if isinstance(names, str) else list(names)
        for name in names or [""]:
            if name not in result.signals:
                raise InputError(
                    f"there is no signal {name!r}. {suggest(str(name), result.signals)}", "names"
                )
        return names
    if is_whole_car(result):
        return _one_corner_each(result)
    if result.limits:
        return limited_signals(result)[:MOST_SIGNALS]
    model = result.scenario._model
    if model.corners:
        return ["travel", "body_acceleration", "tyre_load"]
    candidates = list(model.units)[len(model.states) :] or list(model.states)
    largest = sorted(candidates, key=lambda name: -result.signals[name].max_error_floor)[:4]
    return [name for name in candidates if name in largest]


def _one_corner_each(result: Result) -> list[str]:
    """For each quantity that has a limit, its most urgent corner. Without limits, the largest errors."""
    names = limited_signals(result) or [
        max(at_each_corner(result, quantity), key=lambda name: result.signals[name].max_error_floor)
        for quantity in ("travel", "tyre_load")
    ]
    first = {quantity_of(result, name): name for name in reversed(names)}
    return [name for name in names if name in first.values()][:MOST_SIGNALS]


def has_proof(result: Result) -> bool:
    """Whether anything at all is proved."""
    return result.proved_until > result.scenario.t_span[0]


def edges_of(result: Result) -> Floats:
    return np.append(result.trace.t_start[0], result.trace.t_end)


def solved_span(result: Result) -> tuple[float, float]:
    """The part of the span that the numerical solution covers."""
    start, end = result.scenario.t_span
    return start, min(end, float(result.t[-1]))


def sample_times(result: Result) -> Floats:
    """Several in each of the solver's steps, as far as there is room."""
    start, end = solved_span(result)
    edges = np.unique(np.clip(result.t, start, end))
    count = min(_IN_A_STEP * (len(edges) - 1), _MOST_TIMES)
    within = np.interp(np.linspace(0, len(edges) - 1, count + 1), np.arange(len(edges)), edges)
    return np.union1d(within, np.linspace(start, end, _FEWEST_TIMES))


def along_solution(result: Result, formula: Signal, t: Floats) -> Floats:
    """A formula of variables and time, on the numerical solution."""
    states = result.scenario._model.states
    terms, curves = with_arguments([], [Curve("", NO_ARGUMENT, formula, {0: 1.0})], len(states))
    alone = LinearSystem(states, len(states), terms, curves=curves)
    x = np.ascontiguousarray(result.solution(t))
    return alone.rows_at(t, np.minimum(t, np.nextafter(t[-1], -math.inf)), x)[:, 0]


def input_curve(result: Result, name: str) -> tuple[Floats, Floats]:
    """Both sides of every jump, and the proof's own mesh, which has found any narrow pulse."""
    signal, (start, end) = result.scenario._signals[name], result.scenario.t_span
    if law := result.scenario._model.inputs[name].law:
        t = sample_times(result)
        return t, along_solution(result, law.formula, t)
    tape = record([signal])[0]
    breaks = tape.edges(start, end)
    mesh = _mesh(result) if signal.operands else []  # a table or a number is straight between its breaks
    after = np.concatenate([np.linspace(start, end, _POINTS), breaks, *mesh])
    t = np.union1d(after[after < end], np.nextafter(breaks[1:], -math.inf))
    return t, sample(tape, t)[0][:, 0]


def _mesh(result: Result) -> list[Floats]:
    scenario, found = result.scenario, []
    start, end = scenario.t_span
    problem = Problem.over(scenario._prepared._replace(tube=None), scenario._start, start, end, None)
    with suppress(NoProof):
        for enclosure in enclose(problem._replace(budget=_MOST_SUB_STEPS)):
            edges = enclosure.stretch.edges
            found += [edges, (edges[:-1] + edges[1:]) / 2]
    return found


@np.errstate(all="ignore")
def numerical_values(result: Result, name: str, t: Floats) -> Floats:
    """One state or output of the interpolating solution."""
    system = result.scenario._prepared.system
    row, last_side = system.names.index(name), np.nextafter(result.scenario.t_span[1], -math.inf)
    if row < system.size:
        return result.solution(t)[:, row]
    times, rows = _last_rows.get(result, (t[:0], None))
    if rows is None or not np.array_equal(times, t):
        rows = system.rows_at(t, np.minimum(t, last_side), result.solution(t))
        if rows.size <= _NUMBERS_AT_ONCE:
            _last_rows[result] = t.copy(), rows
    return rows[:, row].copy()


def numerical_curve(result: Result, name: str, start: float, end: float) -> tuple[Floats, Floats]:
    """The trace's times and values from `start` to `end`, with more in between if those are few."""
    trace, end = result.trace, min(end, solved_span(result)[1])
    inside = (trace.t_end >= start) & (trace.t_end <= end)
    if inside.sum() > _POINTS or not start < end or name not in result.scenario._model.units:
        return trace.t_end[inside], trace[name].value[inside]
    # Each point costs a pass over the model's terms.
    count = min(_POINTS, _TERMS_PER_CURVE // (len(result.scenario._prepared.system.rows) + 1))
    t = np.union1d(np.linspace(start, end, max(count, 2)), trace.t_end[inside])
    return t, numerical_values(result, name, t)


@np.errstate(all="ignore")
def residual_peaks(result: Result) -> tuple[Floats, dict[str, Floats]]:
    """The solver's steps, and for each unit among the states the largest residual sampled in each step."""
    model, (start, end) = result.scenario._model, solved_span(result)
    edges = np.unique(np.clip(result.t, start, end))
    units = np.array([model.units[state] for state in model.states])
    peaks = {str(unit): np.empty(len(edges) - 1) for unit in dict.fromkeys(units)}
    size = max(1, _NUMBERS_AT_ONCE // (len(_WITHIN_STEP) * len(result.signals)))
    for first in range(0, len(edges) - 1, size):
        part = edges[first : first + size + 1]
        t = np.minimum(part[:-1, None] + np.diff(part)[:, None] * _WITHIN_STEP, end)
        largest = np.abs(result.solution.residual(t)).max(axis=1)
        for unit, values in peaks.items():
            values[first : first + size] = largest[:, units == unit].max(axis=1)
    return edges, peaks


def by_other_method(result: Result) -> Result | None:
    """The same solution under the method that the result did not use. None if too costly, or hopeless."""
    other = "tight" if result.method == "eigen" else "eigen"
    too_large = other == "eigen" and len(result.scenario._model.states) > MOST_STATES_FOR_EIGEN
    if too_large or result._proof.estimate or (other == "eigen" and result.scenario._prepared.system.curves):
        return None
    # Only the error bound is wanted, and that does not depend on the uncertainty.
    nominal = result.scenario.model_copy(update={"limits": ()} if result.scenario._span_limits else {})
    nominal._prepared = nominal._prepared._replace(tube=None)
    nominal._cases = ()
    failure = "the solution stops there" if result.t[-1] < nominal.t_span[1] else None
    return evaluate(
        nominal, Samples(result.t, result.x), other, failure=failure, interpolant=result._interpolant
    )
