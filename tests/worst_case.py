"""Admissible motions that are driven as far as they can go, by bang-bang inputs from corner starts.

A system is a function (t, x, w) -> (x', signals), with one column of x and w per motion. Each row of w
is free within -1 to 1.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from true_error import column, probes

_INTEGRATION_ERROR = 1e-5  # of a signal's range, for RK4 at 1 ms


class Reach(NamedTuple):
    """One row per time and one column per signal."""

    t: np.ndarray
    nominal: np.ndarray
    low: np.ndarray
    high: np.ndarray


def _step(system, a, b, x, w):
    h, middle = b - a, (a + b) / 2
    k1 = system(a, x, w)[0]
    k2 = system(middle, x + h / 2 * k1, w)[0]
    k3 = system(middle, x + h / 2 * k2, w)[0]
    return x + h / 6 * (k1 + 2 * k2 + 2 * k3 + system(b, x + h * k3, w)[0])


def follow(system, t, x, free=0):
    """The signals of motions that are left alone: time, signal, motion."""
    w, signals = np.zeros((free, 1)), []
    for a, b in itertools.pairwise(t):
        signals.append(system(a, x, w)[1])
        x = _step(system, a, b, x, w)
    return np.array([*signals, system(t[-1], x, w)[1]])


def _costates(system, t, size, free, targets):
    """How a nudge of the state at each time moves each signal at each target time, up and down."""
    basis, w = np.eye(size, size + 1), np.zeros((free, 1))

    def linear_part(values):
        return values[:, :-1] - values[:, -1:]

    aims = np.linspace(0, len(t) - 1, targets + 1).astype(int)[1:].tolist()
    costate, found = np.zeros((size, targets, len(system(t[0], basis, w)[1]))), []
    for k in range(len(t) - 1, 0, -1):
        if k in aims:
            costate[:, aims.index(k)] = linear_part(system(t[k], basis, w)[1]).T
        earlier = np.tensordot(linear_part(_step(system, t[k - 1], t[k], basis, w)).T, costate, 1)
        found.append((costate + earlier).reshape(size, -1))
        costate = earlier
    return np.concatenate([found[::-1], -np.array(found[::-1])], axis=2)


def reach(system, t, x0, start_widths=0, free=0, variants=(), targets=10):
    """The extremes of motions aimed at every signal at `targets` times, in the system and its variants."""
    x0 = np.array(x0, float)[:, None]
    nominal, costates = follow(system, t, x0, free)[..., 0], _costates(system, t, len(x0), free, targets)
    low, high, rest = nominal.copy(), nominal.copy(), np.zeros((free, 1))
    corners = [np.array(corner).reshape(-1, 1) for corner in itertools.product((-1, 1), repeat=free)]
    for variant in variants or [system]:
        x = x0 + np.reshape(start_widths, (-1, 1)) * np.where(costates[0] < 0, -1, 1)
        for k, now in enumerate(t):
            signals = np.hstack([variant(now, x, w)[1] for w in corners])
            low[k], high[k] = np.minimum(low[k], signals.min(1)), np.maximum(high[k], signals.max(1))
            if k + 1 < len(t):
                slope = variant(now, x, rest)[0]
                gains = [
                    (costates[k] * (variant(now, x, w[:, None])[0] - slope)).sum(0) for w in np.eye(free)
                ]
                x = _step(variant, now, t[k + 1], x, np.where(np.array(gains) < 0, -1, 1))
    return Reach(t, nominal, low, high)


def assert_inside(result, t, low, high):
    trace, slack = result.trace, _INTEGRATION_ERROR * (high.max(0) - low.min(0))
    for side in ("left", "right"):
        row = np.minimum(trace.t_end.searchsorted(t, side), len(trace) - 1)
        assert (column(trace, "lower")[row] <= low + slack).all()
        assert (column(trace, "upper")[row] >= high - slack).all()


def width_ratios(result, reached):
    """Asserts containment. Returns each signal's peak half-width over the peak that was reached."""
    assert result.status == "ok", result.summary
    assert_inside(result, reached.t, reached.low, reached.high)
    trace = result.trace
    nominal = CubicSpline(reached.t, reached.nominal)(probes(trace)[0]).reshape(
        len(trace), -1, len(trace.names)
    )
    width = column(trace, "upper") - column(trace, "lower") - np.ptp(nominal, axis=1)
    return width.max(0) / (reached.high - reached.low).max(0)
