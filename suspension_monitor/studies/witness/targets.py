"""Where to look for a crossing: a limit, an instant, and a grid over the time that leads up to it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...monitor.result import Result
from ...monitor.status import Status
from .motion import matrices

_MOST_TARGETS, _PEAKS = 12, 3
_FEWEST_STEPS, _MOST_STEPS, _MOST_NUMBERS = 400, 6000, 10_000_000
_STEP, _LONGEST_STEP = 0.15, 0.5  # times the fastest rate
_FORGOTTEN = 8  # time constants of the slowest mode


class Target(NamedTuple):
    limit: int  # its place in `result.limits`
    sign: int  # 1 for a max, -1 for a min
    time: float
    earliest: float  # from here to the grid's end, any instant will do
    grid: Floats  # where errors may change
    steps: Floats  # the grid, with the inputs' breakpoints and the solver's steps
    start: Floats | None  # the state at its beginning, if that is later than the span's


class _Pace(NamedTuple):
    step: float
    swing: float  # peaks closer than this are one
    memory: float  # what happened longer ago has no effect


def open_limits(result: Result) -> list[int]:
    """The places of each `min` and `max` that is not proved to hold, of those over the whole span."""
    return [
        k
        for k, check in enumerate(result.limits)
        if check.limit != "max_error"
        and check.status in (Status.CRITICAL, Status.UNKNOWN)
        and k not in result._proof.thresholds.apart
    ]


def way_gone(result: Result, limit: int, value: float) -> float:
    """How far past the limit a value is, as a share of the way there. Negative short of it."""
    check = result.limits[limit]
    past = value - check.threshold if check.limit == "max" else check.threshold - value
    return past / (abs(check.threshold - result._proof.bases[limit]) or 1.0)


def targets(result: Result) -> list[Target]:
    """The likeliest instant for each open limit, then the next likeliest for each."""
    pace = _pace(result)
    limits = sorted(open_limits(result), key=lambda k: -way_gone(result, k, result.limits[k].worst))
    each = [[(k, time) for time in _instants(result, k, pace.swing)] for k in limits[:_MOST_TARGETS]]
    chosen = [pair for rank in itertools.zip_longest(*each) for pair in rank if pair]
    return [_target(result, limit, time, pace) for limit, time in chosen[:_MOST_TARGETS]]


def _pace(result: Result) -> _Pace:
    """From the modes at some points of the numerical solution."""
    scenario, span = result.scenario, result.scenario.t_span[1] - result.scenario.t_span[0]
    rows = np.linspace(0, len(result.t) - 1, 24).astype(int)
    tangents = matrices(scenario._prepared.system, result.t[rows], result.x[rows])[:, :, :-1]
    modes = np.linalg.eigvals(np.nan_to_num(tangents, posinf=0, neginf=0))
    decay = np.median(-modes.real.max(1))
    ringing = np.abs(modes.imag[np.abs(modes.imag) > np.abs(modes.real)]).max(initial=0)
    # Where the past counts for longer than a grid can resolve the ringing, the search gives up the past.
    memory = min(_FORGOTTEN / decay if decay > 0 else math.inf, _MOST_STEPS * _LONGEST_STEP / ringing)
    swing = min(span / 8, memory / 8, 1 / np.median(np.abs(modes).min(1)))
    return _Pace(_STEP / np.abs(modes).max(), swing, memory)


def _instants(result: Result, limit: int, swing: float) -> list[float]:
    """Peaks of the bound and, as a tube that diverges says little, of the numerical solution."""
    check, t = result.limits[limit], result.trace.t_end
    sign, trace = (1 if check.limit == "max" else -1), result.trace[check.signal]
    bound = trace.upper if sign > 0 else -trace.lower
    is_open = bound > sign * check.threshold
    # The motion's own peak may lie before the tube diverged, and be the closest that any comes.
    counted = (is_open, is_open | (result.reason is not None))
    courses = zip(counted, (bound, sign * trace.value), strict=True)
    peaks = [_peaks(t, np.where(counts, each, math.nan), swing) for counts, each in courses]
    found: list[float] = []
    for time in [
        *itertools.chain(*itertools.zip_longest(*peaks)),
        check.time,
        t[-1] if is_open[-1] else None,
    ]:
        if time is not None and all(abs(time - other) > swing for other in found):
            found.append(float(time))
    return found


def _peaks(t: Floats, values: Floats, swing: float) -> Iterator[float]:
    left = np.isfinite(values)
    for _ in range(_PEAKS):
        if left.any():
            yield (time := t[left][values[left].argmax()])
            left &= np.abs(t - time) > 2 * swing


def _target(result: Result, limit: int, time: float, pace: _Pace) -> Target:
    (start, end), system = result.scenario.t_span, result.scenario._prepared.system
    first, last = time - pace.swing - pace.memory, min(end, time + pace.swing)
    first = max(first, start)
    most = min(_MOST_STEPS, _MOST_NUMBERS // system.size**2)
    step = max(min(pace.step, (last - first) / _FEWEST_STEPS), (last - first) / most)
    # A last step of next to no length lets an error jump at the very end.
    grid = np.union1d(_round_times(first, last, step), [first, max(first, last - step / 1000), last])
    steps = grid
    for more in (system.tape.edges(first, last), result.t[(result.t > first) & (result.t < last)]):
        steps = np.union1d(steps, more) if len(more) <= most else steps
    sign = 1 if result.limits[limit].limit == "max" else -1
    state = _state_at(result, first) if first > start else None
    return Target(limit, sign, time, time - pace.swing, grid, steps, state)


def _state_at(result: Result, time: float) -> Floats:
    """Any state will do, as it is forgotten. The numerical solution's is best, unless that has run away."""
    scenario, row = result.scenario, result.trace.t_end.searchsorted(time)
    if result.t[-1] < scenario.t_span[1]:
        return scenario._start
    state = result.solution(time)
    error = max(result.trace[name].error_floor[row] for name in scenario._model.states)
    return state if error <= 0.1 * np.abs(state).max() else scenario._start


def _round_times(first: float, last: float, step: float) -> Floats:
    """Strictly between the two, about `step` apart, and short in decimals."""
    decimals = -math.floor(math.log10(step))
    step = round(step, decimals)
    counts = np.arange(math.floor(first / step), math.ceil(last / step), dtype=np.float64)
    times = (step * counts).round(decimals)
    return times[(times > first + step / 4) & (times < last - step / 4)]
