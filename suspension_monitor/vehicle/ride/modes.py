"""A quarter car's two modes, and any car's frequency response, at constant damping."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats


class Plant(NamedTuple):
    """The fields of a `StateSpace`, without the second that importing python-control takes."""

    A: Floats
    B: Floats
    C: Floats
    D: Floats
    state_labels: list[str]
    input_labels: list[str]
    output_labels: list[str]

    @property
    def ninputs(self) -> int:
        return len(self.input_labels)


class Mode(NamedTuple):
    frequency: float  # Hz, undamped
    damping_ratio: float  # above 1 if the mode does not oscillate; NaN if nothing pulls it back


def modes(car: Plant) -> list[Mode]:
    """By rising frequency. Two poles p and q are the roots of s^2 + 2 zeta omega s + omega^2."""
    poles = np.linalg.eigvals(car.A).astype(complex)
    real = np.sort(poles[poles.imag == 0].real)
    pairs = [(pole, pole.conjugate()) for pole in poles[poles.imag > 0]]
    pairs += zip(real[::2], real[1::2], strict=True)
    noise = 1e-12 * np.abs(poles).max()
    found = []
    for p, q in pairs:
        omega = math.sqrt(abs(p * q)) if min(abs(p), abs(q)) > noise else 0.0
        decay = -(p + q).real / 2
        found.append(Mode(omega / math.tau, (decay / omega if decay > noise else 0.0) if omega else math.nan))
    return sorted(found)


def transmissibility(car: Plant, output: str, frequencies: Floats, corner: str = "") -> Floats:
    """The amplitude of an output for each metre of road amplitude under a corner, at frequencies in Hz."""
    s = 1j * math.tau * frequencies
    row = car.output_labels.index(output)
    states = np.linalg.solve(s[:, None, None] * np.eye(len(car.A)) - car.A, car.B[None])
    response = (car.C[row] @ states + car.D[row]).T
    gains = dict(zip(car.input_labels, response, strict=True))
    end = f"_{corner}" if corner else ""
    return np.abs(gains[f"road{end}"] + s * gains.get(f"road_velocity{end}", 0.0))
