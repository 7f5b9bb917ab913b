"""The modes of a half or full car, each named for the motion that holds most of its energy."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..cars.car import Car


class NamedMode(NamedTuple):
    name: str
    frequency: float  # Hz, undamped
    damping_ratio: float  # of the undamped shape; NaN if nothing pulls it back
    share: float  # of its kinetic energy that is in the named motion


def named_modes(car: Car, a: Floats) -> list[NamedMode]:
    """By rising frequency. `a` is the matrix of the linear car, whose states are positions and their rates.

    In positions scaled by the roots of the masses, stiffness and damping are symmetric matrices K and C.
    A unit eigenvector v of K has omega^2 = v'Kv and 2 zeta omega = v'Cv. Its squares are shares of energy.
    """
    from scipy.optimize import linear_sum_assignment

    inertias = [float(each.laden_inertia) for each in car.body]
    roots = np.sqrt([*inertias, *(corner.parts.unsprung_mass for corner in car.corners)])
    stiffness, damping = (-roots[:, None] * a[1::2, first::2] / roots for first in (0, 1))
    names, patterns = _patterns(car)
    # Left and right mirror each other. In these patterns, modes that share a frequency therefore stay apart.
    squares, shapes = np.linalg.eigh(patterns @ stiffness @ patterns.T)
    decays = np.diag(shapes.T @ patterns @ damping @ patterns.T @ shapes) / 2
    found = []
    for mode, pattern in zip(*linear_sum_assignment(shapes.T**2, maximize=True), strict=True):
        omega = math.sqrt(squares[mode]) if squares[mode] > 1e-13 * squares[-1] else 0.0
        ratio = float(decays[mode]) / omega if omega else math.nan
        found.append(NamedMode(names[pattern], omega / math.tau, ratio, float(shapes[pattern, mode]) ** 2))
    return found


def _patterns(car: Car) -> tuple[list[str], Floats]:
    """Orthonormal rows: each motion of the body, then of an axle's wheels, together and opposed."""
    names = ["heave", *(each.position for each in car.body[1:])]
    patterns = np.eye(len(car.body) + len(car.corners))
    for k, corner in enumerate(car.corners, len(car.body)):
        if not corner.side:
            names.append(f"{corner.name} wheel hop")
        elif corner.side == "left":
            names += [f"{corner.groups[0]} wheel hop, {how}" for how in ("together", "opposed")]
            patterns[k : k + 2, k : k + 2] = np.array([[1, 1], [1, -1]]) / math.sqrt(2)
    return names, patterns
