"""The fixed-step methods that controllers use.

Each takes one step from (a, z) to b, with z = (x, 1) and z' = M z. Without curves each is linear in z, so
the same formula applied to identity matrices gives the transition matrices of many steps at once.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._arrays import Floats
from .dynamics import Dynamics

_BLOCK = 1024  # steps whose matrices are formed together
_MOST_STATES = 12  # beyond this, forming a step's matrix costs more than taking the step
_MOST_ITERATIONS = 100
_CONVERGED = 1e-11
_SMALLEST = 1e-3
_SHORTEST_MOVE = 2.0**-12


class _OneStep:
    """Times are numbers, and z is a vector."""

    def __init__(self, f: Dynamics) -> None:
        self._f = f

    def generator(self, t: Any) -> Floats:
        matrix, forcing = self._f.affine(t)
        generator = np.zeros((len(forcing) + 1, len(forcing) + 1))
        generator[:-1, :-1] = matrix
        generator[:-1, -1] = forcing
        return generator

    def slope(self, t: Any, z: Floats) -> Floats:
        slope = np.zeros(len(z))
        slope[:-1] = self._f.slope(t, z[:-1])
        return slope

    def held_flow(self, t: Any, h: Any) -> Floats:
        from scipy.linalg import expm

        return expm(h * self.generator(t))

    def held(self, t: Any, h: Any, z: Floats) -> Floats:
        return self.held_flow(t, h) @ z

    def implicit(self, b: Any, weight: Any, known: Floats) -> Floats:
        """Solve z = known + weight M(b) z."""
        return np.linalg.solve(np.eye(known.shape[-1]) - weight * self.generator(b), known).astype(np.float64)


class _CurvedStep(_OneStep):
    """M is that of the curves' tangents at a state."""

    def generator(self, t: Any) -> Floats:
        matrix, forcing = self._f.affine(t, self._around[:-1])
        return np.vstack([np.column_stack([matrix, forcing]), np.zeros(len(forcing) + 1)])

    def held(self, t: Any, h: Any, z: Floats) -> Floats:
        self._around = z
        return super().held(t, h, z)

    def implicit(self, b: Any, weight: Any, known: Floats) -> Floats:
        """Newton's method. Full steps can circle a kink for ever, so each must shrink the next."""
        z = known
        for _ in range(_MOST_ITERATIONS):
            self._around = z
            matrix = np.eye(len(z)) - weight * self.generator(b)
            move = self._correction(matrix, b, weight, known, z)
            share = 1.0
            if not np.abs(move).max() > _CONVERGED * max(np.abs(z[:-1]).max(), _SMALLEST):
                return z + move
            while share > _SHORTEST_MOVE:
                left = self._correction(matrix, b, weight, known, z + share * move)
                if np.linalg.norm(left) <= (1 - share / 4) * np.linalg.norm(move):
                    break
                share /= 2
            z = z + share * move
        raise ValueError("Newton's method did not converge. Use a smaller step")

    def _correction(self, matrix: Floats, b: float, weight: float, known: Floats, z: Floats) -> Floats:
        return np.linalg.solve(matrix, known + weight * self.slope(b, z) - z).astype(np.float64)


class _ManySteps(_OneStep):
    """Times have the shape (steps, 1, 1), and z is a matrix for each step."""

    def __init__(self, f: Dynamics, ends: Floats) -> None:
        self._f = f
        self._ends = ends

    def generator(self, t: Any) -> Floats:
        return self._f.generators(t.ravel(), self._ends)

    def slope(self, t: Any, z: Floats) -> Floats:
        return self.generator(t) @ z

    def held_flow(self, t: Any, h: Any) -> Floats:
        """exp([[hA, I], [0, 0]]) = [[F, G], [0, I]] gives x <- F x + G hq. Steps of equal hA share it."""
        from scipy.linalg import expm

        flow = h * self.generator(t)
        size = flow.shape[1] - 1
        keys = np.ascontiguousarray(flow[:, :-1, :-1]).reshape(len(flow), -1).view(f"V{8 * size**2}")
        _, first, which = np.unique(keys.ravel(), return_index=True, return_inverse=True)
        blocks = np.zeros((len(first), 2 * size, 2 * size))
        blocks[:, :size, :size] = flow[first, :-1, :-1]
        blocks[:, :size, size:] = np.eye(size)
        top = expm(blocks)[which, :size]
        flow[:, :-1, -1:] = top[:, :, size:] @ flow[:, :-1, -1:]
        flow[:, :-1, :-1] = top[:, :, :size]
        flow[:, -1, -1] = 1.0
        return flow


def _euler(f: _OneStep, a: Any, b: Any, z: Floats) -> Floats:
    return z + (b - a) * f.slope(a, z)


def _heun(f: _OneStep, a: Any, b: Any, z: Floats) -> Floats:
    first = f.slope(a, z)
    return z + (b - a) / 2 * (first + f.slope(b, z + (b - a) * first))


def _rk4(f: _OneStep, a: Any, b: Any, z: Floats) -> Floats:
    h = b - a
    k1 = f.slope(a, z)
    k2 = f.slope(a + h / 2, z + h / 2 * k1)
    k3 = f.slope(a + h / 2, z + h / 2 * k2)
    return z + h / 6 * (k1 + 2 * k2 + 2 * k3 + f.slope(b, z + h * k3))


def _backward_euler(f: _OneStep, a: Any, b: Any, z: Floats) -> Floats:
    return f.implicit(b, b - a, z)


def _tustin(f: _OneStep, a: Any, b: Any, z: Floats) -> Floats:
    return f.implicit(b, (b - a) / 2, z + (b - a) / 2 * f.slope(a, z))


def _zoh(f: _OneStep, a: Any, b: Any, z: Floats) -> Floats:
    """Exact for A and q held at their values at the start of the step. Curves keep their tangents."""
    return f.held(a, b - a, z)


STEPPERS: dict[str, Callable[[_OneStep, Any, Any, Floats], Floats]] = {
    "euler": _euler,
    "heun": _heun,
    "rk4": _rk4,
    "backward-euler": _backward_euler,
    "tustin": _tustin,
    "zoh": _zoh,
}


def grid(edges: Floats, step: float) -> Floats:
    """Even steps, the last one shortened. A point that misses a breakpoint by a rounding moves onto it."""
    start = edges[0]
    end = edges[-1]
    rounding = max(1e-9 * step, math.ulp(max(-start, end)))
    times = np.append(start + step * np.arange(max(1, math.ceil((end - start - rounding) / step))), end)
    nearest = np.rint((edges[1:-1] - start) / step).astype(int).clip(0, len(times) - 1)
    hit = (np.abs(times[nearest] - edges[1:-1]) <= rounding) & (nearest > 0) & (nearest < len(times) - 1)
    times[nearest[hit]] = edges[1:-1][hit]
    return np.unique(times)


def fixed_steps(f: Dynamics, method: str, times: Floats, x: Floats) -> Iterator[tuple[float, Floats]]:
    """The state at each of `times` after the first. No step is taken before it is asked for."""
    stepper = STEPPERS[method]
    one = (_OneStep if f.is_linear else _CurvedStep)(f)
    z = np.append(x, 1.0)
    for a, b in itertools.pairwise(map(float, times)):
        f.end = b
        z = stepper(one, a, b, z)
        z[-1] = 1.0
        yield b, z[:-1]


def fixed_blocks(f: Dynamics, method: str, times: Floats, x: Floats) -> Iterator[tuple[Floats, Floats]]:
    """The same up to rounding, in blocks of times and states. For a small model it is much faster."""
    for first in range(0, len(times) - 1, _BLOCK):
        block = times[first : first + _BLOCK + 1]
        states = _all_at_once(f, method, block, x) if f.is_linear and len(x) <= _MOST_STATES else None
        if states is None:
            for t, state in fixed_steps(f, method, block, x):
                yield np.array([t]), state[None]
            x = state
        else:
            yield block[1:], states
            x = states[-1]


def _all_at_once(f: Dynamics, method: str, times: Floats, x: Floats) -> Floats | None:
    """None if some step fails. Single steps then find out which."""
    z = np.append(x, 1.0)
    a = times[:-1, None, None]
    b = times[1:, None, None]
    identities = np.tile(np.eye(len(z)), (len(a), 1, 1))
    try:
        transitions = STEPPERS[method](_ManySteps(f, times[1:]), a, b, identities)
    except ValueError:
        return None
    if not np.isfinite(transitions).all():
        return None
    states = np.empty((len(a), len(z)))
    for transition, state in zip(transitions, states, strict=True):
        z = transition.dot(z, state)
    return states[:, :-1]
