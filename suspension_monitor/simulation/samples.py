"""Checking a numerical solution that came from elsewhere."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats
from .._errors import InputError
from ..estimation.error.spline import Samples
from .dynamics import Dynamics
from .scenario import Scenario
from .settings import MAX_STEPS

# Shares of the span. An end this close is the span's own end, rounded in binary ...
_SAME_TIME = 1e-12
# ... and one this close was printed with six digits or stored in single precision.
_PRINTED_TIME = 5e-6


def checked_samples(scenario: Scenario, t: ArrayLike, x: ArrayLike) -> Samples:
    """Samples at strictly increasing times that cover the scenario's span."""
    times = _numbers(t, "t")
    states = _numbers(x, "x")
    size = len(scenario._model.states)
    if times.ndim != 1 or not 2 <= len(times) <= MAX_STEPS + 1:
        raise InputError(f"expected a list of 2 to {MAX_STEPS + 1:,} times, got shape {times.shape}.", "t")
    if states.ndim == 1 and size == 1:
        states = states.reshape(-1, 1)
    if states.shape != (len(times), size):
        remedy = (
            "Transpose it: x = solved.y.T."
            if states.shape == (size, len(times))
            else "Give one row per time."
        )
        raise InputError(f"expected shape {(len(times), size)}, got {states.shape}. {remedy}", "x")
    if not (np.isfinite(times).all() and np.isfinite(states).all()):
        row = np.argmin(np.isfinite(times) & np.isfinite(states).all(1))
        raise InputError(
            f"sample {row + 1} of the solution is not finite. Its solver failed there; solve it again."
        )
    steps = times[1:] - times[:-1]
    if steps.min() < 0:
        row = np.argmax(steps < 0) + 1
        raise InputError(
            f"time runs backwards at sample {row + 1}: {times[row]:.9g} follows {times[row - 1]:.9g}. "
            "Sort the rows."
        )
    samples = Samples(times, states) if steps.min() > 0 else _without_repeats(times, states)
    return _covering(scenario, samples)


def _numbers(given: ArrayLike, name: str) -> Floats:
    try:
        if not np.iscomplexobj(given):
            if isinstance(given, np.ma.MaskedArray):
                given = np.where(given.mask, np.nan, given.data)
            return np.array(given, np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError("expected an array of real numbers.", name)


def _without_repeats(times: Floats, states: Floats) -> Samples:
    """A repeated row is dropped. Where only its time repeats, the earlier row moves one double back, so
    that the spline still passes through both.
    """
    kept = np.append((times[1:] != times[:-1]) | (states[1:] != states[:-1]).any(1), True)
    times = times[kept]
    states = states[kept]
    for row in np.flatnonzero(times[1:] == times[:-1])[::-1]:
        while row >= 0 and times[row] >= times[row + 1]:
            times[row] = math.nextafter(times[row + 1], -math.inf)
            row -= 1
    return Samples(times, states)


def _covering(scenario: Scenario, samples: Samples) -> Samples:
    start, end = scenario.t_span
    times, states = samples
    same = _SAME_TIME * (end - start) + 2 * math.ulp(max(-start, end))
    printed = _PRINTED_TIME * (end - start) + same
    if len(times) < 2 or times[0] > start + printed or times[-1] < end - printed:
        raise InputError(
            f"the solution covers t = {times[0]:.9g} to {times[-1]:.9g} s, but the scenario's span is "
            f"{start:.9g} to {end:.9g} s. Solve over the whole span, or change t_span."
        )
    if abs(times[0] - start) <= same and times[1] > start:
        times[0] = start
    if abs(times[-1] - end) <= same and times[-2] < end:
        times[-1] = end
    # Any gap that is left is bridged along the slope, which leaves the given samples where they are.
    if times[0] > start or times[-1] < end:
        f = Dynamics(scenario._prepared.system)
        if times[0] > start:
            first = states[0] + (start - times[0]) * f.slope(times[0], states[0])
            times = np.append(start, times)
            states = np.vstack([first, states])
        if times[-1] < end:
            last = states[-1] + (end - times[-1]) * f.slope(times[-1], states[-1])
            times = np.append(times, end)
            states = np.vstack([states, last])
    return Samples(times, states)
