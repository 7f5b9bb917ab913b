"""The opt-in for functions that cannot be traced: a table of their values, on which nothing is proved."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from .._arrays import Floats
from .._errors import InputError
from .._quantities import Time
from .._spec import Spec, Whole
from ..estimation.signals.formulas import MAX_TIME, SampledTable

MAX_POINTS = 1_000_000
MAX_SAMPLED_STATES = 50
_POINTS = 2001
# Points are added where a straight line is off by this share of the largest value, for so many calls.
_STRAIGHT = 4e-6
_EXTRA_CALLS = 200_000
_LINEAR = 1e-6


class _Settings(Spec):
    t_span: Annotated[tuple[Time, ...], Field(min_length=2, max_length=2)]
    points: Annotated[Whole, Field(ge=2, le=MAX_POINTS)]


def sampled(function: Callable[[float], float], t_span: Sequence[float], *, points: int = _POINTS) -> Any:
    """A signal from the values of any function of t, for one that cannot be traced.

    Whatever happens between two of them is missed. So a result that rests on it is always `unknown`,
    and gives its figures as `estimates`, never as bounds.

    Args:
        function: Of the time in s. It returns one number, in the SI unit of its input.
        t_span: The start and the end in s.
        points: How many even times it is read at. More are added where it bends.

    Example:
        >>> road = sm.sampled(lambda t: 0.01 * t, (0, 1), points=3)
        >>> scenario = sm.Scenario(t_span=(0, 1), model=sm.load_model("sedan"), inputs={"road": road})
        >>> print(sm.run(scenario).status)
        unknown
    """
    settings = _Settings(t_span=tuple(t_span) if np.iterable(t_span) else t_span, points=points)
    start, end = settings.t_span
    if not -MAX_TIME <= start < end <= MAX_TIME:
        raise InputError(f"must run forwards, within {MAX_TIME:g} s of zero, as in (0, 10).", "t_span")
    if not callable(function):
        raise InputError(f"expected a function of t, got {repr(function)[:60]}.", "function")
    times, values = _tabulate(
        lambda t: _numbers(function, 1, "function", t)[None], start, end, settings.points, _EXTRA_CALLS
    )
    return SampledTable(times, values[:, 0, 0])


def sample_system(
    fun: Callable[[float, Floats], Any], sizes: Floats, span: tuple[float, float]
) -> list[list[SampledTable | float]]:
    """The rows of A(t), each followed by q(t), from a linear `fun` at zero and along each state's axis."""
    count = len(sizes)
    if count > MAX_SAMPLED_STATES:
        raise InputError(f"is limited to {MAX_SAMPLED_STATES} states. Make fun traceable.", "sampled")
    times, values = _tabulate(lambda t: _probed(fun, t, sizes), *span, _POINTS, _EXTRA_CALLS // (count + 1))
    varies = np.ptp(values, axis=0) > 1e-13 * np.abs(values).max((0, 2))[:, None]
    varies[0, -1] = True  # one sampled table must stay, as it marks the whole model
    values = values / np.append(sizes, 1.0)
    return [
        [
            SampledTable(times, values[:, i, j]) if varies[i, j] else float(values[0, i, j])
            for j in range(count + 1)
        ]
        for i in range(count)
    ]


def breaks_superposition(
    fun: Callable[[float, Floats], Any], times: Floats, states: Floats, sizes: Floats
) -> bool:
    """Whether `fun` is plainly nonlinear at these states or near them. Passing proves nothing."""
    scattered = np.random.default_rng(0).uniform(-1, 1, states.shape) * sizes
    for t, state, other in zip(times, states, scattered, strict=True):
        probed = _probed(fun, t, sizes)
        if not np.array_equal(probed, _probed(fun, t, sizes)):
            return False  # it is not a function of t and x at all
        for x in (state, other, -other):
            gap = _numbers(fun, len(sizes), "fun", t, x.copy()) - probed @ np.append(x / sizes, 1.0)
            if (np.abs(gap) > _LINEAR * np.abs(probed).sum(1)).any():
                return True
    return False


def _probed(fun: Callable[[float, Floats], Any], t: float, sizes: Floats) -> Floats:
    """A(t) with each column times its state's size, then q(t)."""
    points = np.vstack([np.diag(sizes), np.zeros(len(sizes))])
    found = np.array([_numbers(fun, len(sizes), "fun", t, x) for x in points]).T
    found[:, :-1] -= found[:, -1:]
    return found


def _numbers(function: Callable[..., Any], count: int, key: str, t: float, *x: Floats) -> Floats:
    try:
        found = np.array(function(t, *x)).reshape(-1)
    except Exception as error:
        raise InputError(
            f"raises {type(error).__name__} at t = {t:.9g} s ({str(error)[:160]}). "
            "Check its arguments and the time span.",
            key,
        ) from error
    if len(found) != count or found.dtype.kind not in "biuf" or not np.isfinite(found).all():
        wanted = "one finite real number" if count == 1 else f"{count} finite real numbers"
        raise InputError(f"returns {str(found)[:60]} at t = {t:.9g} s. It must return {wanted}.", key)
    return found.astype(np.float64)


def _tabulate(
    function: Callable[[float], Floats], start: float, end: float, points: int, extra: int
) -> tuple[Floats, Floats]:
    """Times, and a matrix for each. Intervals are halved until straight, the most bent ones first."""
    times = np.unique(np.linspace(start, end, points))
    values = np.array([function(t) for t in times])
    bends, extra = np.full(len(times), np.inf), min(extra, 10_000_000 // values[0].size)
    bends[-1] = 0.0
    while extra > 0:
        middles = times[:-1] + 0.5 * np.diff(times)
        room = (times[:-1] < middles) & (middles < times[1:]) & (np.diff(times) > 1e-12 * (end - start))
        bent = np.flatnonzero(room & (bends[:-1] > _STRAIGHT))
        if not bent.size:
            break
        # Only those near the worst are halved, so that a jump is pinned down before the calls run out.
        chosen = bent[bends[bent] >= bends[bent].max() / 8][:extra]
        found = np.array([function(t) for t in middles[chosen]])
        scales = np.maximum(np.abs(values).max((0, 2)), np.abs(found).max((0, 2))) + 1e-300
        off = np.abs(found - 0.5 * (values[chosen] + values[chosen + 1])) / scales[:, None]
        bends[chosen] = off.max((1, 2))
        times, values, bends = (
            np.insert(old, chosen + 1, new, axis=0)
            for old, new in ((times, middles[chosen]), (values, found), (bends, bends[chosen]))
        )
        extra -= max(len(chosen), 100)
    return times, values
