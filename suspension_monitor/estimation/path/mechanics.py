"""Reading a system as masses on springs, to guess its energy. All heuristics: energy.py checks the guess.

With positions q and velocities v, let q' = T v and v' = S q + ... + sum of b F(c q). The energy is
v' M v/2 + q' K q/2 plus a potential for each such curve. The masses M are those for which the springs' forces
are the gradient of that: K = -(M S)' T^-1 is symmetric, and M b = -weight (c T)' for each curve.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..flow.system import LinearSystem
from ..signals.formulas import ARGUMENT, Op, Signal, in_order

_NOTHING = 1e-9  # a singular value that counts as zero, among equations of size 1


class Mechanics(NamedTuple):
    is_position: np.ndarray
    masses: Floats  # for each velocity
    weights: Floats  # for each curve: its potential is this times the integral of F. 0 if it has none

    def energy(self, a: Floats) -> Floats:
        """P, so that x' P x is twice the energy of the linear system x' = a x."""
        positions = np.flatnonzero(self.is_position)
        velocities = np.flatnonzero(~self.is_position)
        forces = self.masses[:, None] * a[np.ix_(velocities, positions)]
        stiffness = -forces.T @ np.linalg.pinv(a[np.ix_(positions, velocities)])
        form = np.zeros_like(a)
        form[velocities, velocities] = self.masses
        form[np.ix_(positions, positions)] = 0.5 * stiffness + 0.5 * stiffness.T
        return form


def curve_vectors(system: LinearSystem) -> tuple[Floats, Floats]:
    """The rows c and the directions b, by curve and state, each entry rounded once."""
    rows = system.matrix(np.eye(len(system.signals))[0])[:, : system.size]
    directions = np.zeros((len(system.curves), system.height))
    for direction, curve in zip(directions, system.curves, strict=True):
        direction[list(curve.direction)] = [float(gain) for gain in curve.direction.values()]
    return rows[[curve.argument for curve in system.curves]], directions[:, : system.size]


def find_mechanics(system: LinearSystem, a: Floats) -> Mechanics | None:
    """`a` is a typical matrix of the system. None if it has no such reading."""
    arguments, directions = curve_vectors(system)
    is_position = _positions(a, directions)
    if is_position.all() or not is_position.any():
        return None
    kinematics = a[is_position][:, ~is_position]
    rates = arguments[:, is_position] @ kinematics
    pushes = directions[:, ~is_position]
    is_spring = ~arguments[:, ~is_position].any(axis=1) & rates.any(axis=1)
    is_spring &= np.array([_is_steady(curve.formula) for curve in system.curves], bool)
    springs = a[~is_position][:, is_position]
    masses = _masses(springs, kinematics, rates[is_spring], pushes[is_spring])
    if not (masses > 0).all():
        return None
    weights = np.zeros(len(arguments))
    weights[is_spring] = -(masses * pushes * rates)[is_spring].sum(axis=1) / (rates[is_spring] ** 2).sum(
        axis=1
    )
    return Mechanics(is_position, masses, weights)


def _is_steady(formula: Signal) -> bool:
    leaves = (node for node in in_order([formula]) if not node.operands)
    return all(leaf is ARGUMENT or leaf.op == Op.NUMBER for leaf in leaves)


def _positions(a: Floats, directions: Floats) -> np.ndarray:
    """The states on which no force acts: their slope is a plain sum of others, or reads only velocities."""
    is_forced = directions.any(axis=0) | (np.diagonal(a) != 0)
    is_plain_sum = np.isin(np.abs(a), [0, 1]).all(axis=1)
    return ~is_forced & (is_plain_sum | ~a[:, ~is_forced].any(axis=1))


def _masses(springs: Floats, kinematics: Floats, rates: Floats, pushes: Floats) -> Floats:
    """The nearest to equal masses among those that meet both conditions, which are linear in them."""
    stiffness = np.einsum("vi,vj->ijv", springs, np.linalg.pinv(kinematics))
    sizes = np.abs(stiffness) + np.abs(stiffness.transpose(1, 0, 2))
    equations = [_scaled(stiffness - stiffness.transpose(1, 0, 2), sizes)]
    for rate, push in zip(rates, pushes, strict=True):
        across = np.eye(len(rate)) - np.outer(rate, rate) / (rate @ rate)
        equations.append(across * push / max(np.abs(push).max(), 1e-300))
    _, singular, vectors = np.linalg.svd(np.vstack(equations), full_matrices=False)
    free = vectors[singular < _NOTHING]
    return free.T @ free.sum(axis=1)


def _scaled(equations: Floats, sizes: Floats) -> Floats:
    largest = np.maximum(sizes.max(axis=2, keepdims=True), _NOTHING * sizes.max() + 1e-300)
    return (equations / largest).reshape(-1, equations.shape[2])
