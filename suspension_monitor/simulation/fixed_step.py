"""The fixed-step methods that controllers use. Each takes one step from (a, x) to b."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from .._arrays import Floats
from .dynamics import Dynamics


def _euler(f: Dynamics, a: float, b: float, x: Floats) -> Floats:
    return x + (b - a) * f.slope(a, x)


def _heun(f: Dynamics, a: float, b: float, x: Floats) -> Floats:
    first = f.slope(a, x)
    return x + (b - a) / 2 * (first + f.slope(b, x + (b - a) * first))


def _rk4(f: Dynamics, a: float, b: float, x: Floats) -> Floats:
    h = b - a
    k1 = f.slope(a, x)
    k2 = f.slope(a + h / 2, x + h / 2 * k1)
    k3 = f.slope(a + h / 2, x + h / 2 * k2)
    return x + h / 6 * (k1 + 2 * k2 + 2 * k3 + f.slope(b, x + h * k3))


def _implicit(f: Dynamics, b: float, weight: float, known: Floats) -> Floats:
    """Solve x = known + weight f(b, x)."""
    matrix, forcing = f.affine(b)
    return np.linalg.solve(np.eye(len(known)) - weight * matrix, known + weight * forcing).astype(np.float64)


def _backward_euler(f: Dynamics, a: float, b: float, x: Floats) -> Floats:
    return _implicit(f, b, b - a, x)


def _tustin(f: Dynamics, a: float, b: float, x: Floats) -> Floats:
    return _implicit(f, b, (b - a) / 2, x + (b - a) / 2 * f.slope(a, x))


def _zoh(f: Dynamics, a: float, b: float, x: Floats) -> Floats:
    """Exact for A and q held at their values at the start of the step."""
    from scipy.linalg import expm

    held = np.zeros((len(x) + 1, len(x) + 1))
    held[:-1, :-1], held[:-1, -1] = f.affine(a)
    flow = expm((b - a) * held)
    return flow[:-1, :-1] @ x + flow[:-1, -1]


STEPPERS: dict[str, Callable[[Dynamics, float, float, Floats], Floats]] = {
    "euler": _euler,
    "heun": _heun,
    "rk4": _rk4,
    "backward-euler": _backward_euler,
    "tustin": _tustin,
    "zoh": _zoh,
}


def grid(edges: Floats, step: float) -> Floats:
    """Even steps, the last one shortened. A point that misses a breakpoint by a rounding moves onto it."""
    start, end = edges[0], edges[-1]
    rounding = max(1e-9 * step, math.ulp(max(-start, end)))
    times = np.append(start + step * np.arange(max(1, math.ceil((end - start - rounding) / step))), end)
    nearest = np.rint((edges[1:-1] - start) / step).astype(int).clip(0, len(times) - 1)
    hit = (np.abs(times[nearest] - edges[1:-1]) <= rounding) & (nearest > 0) & (nearest < len(times) - 1)
    times[nearest[hit]] = edges[1:-1][hit]
    return np.unique(times)


def fixed_steps(f: Dynamics, method: str, times: Floats, x: Floats) -> Iterator[tuple[float, Floats]]:
    """The state at each of `times` after the first."""
    stepper = STEPPERS[method]
    for k in range(1, len(times)):
        f.end = float(times[k])
        x = stepper(f, float(times[k - 1]), f.end, x)
        yield f.end, x
