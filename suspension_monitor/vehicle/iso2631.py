"""Ride comfort: the weighting Wk of ISO 2631-1, for vertical vibration of a seated person."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._arrays import Floats

WEIGHTED = "weighted_acceleration"
# Samples a second. The digital filter is then within 1.5% of Wk up to 80 Hz, where the standard ends.
RATE = 2000
_MEMORY = 20 * RATE  # samples, in which the filter's slowest mode falls below 1e-15


class Section(NamedTuple):
    """(n2 s^2 + n1 s + n0) / (s^2 + s frequency/quality + frequency^2)."""

    numerator: tuple[float, float, float]
    frequency: float  # rad/s
    quality: float


# With the corner frequencies and Q factors of Annex A.
_LOW, _HIGH, _TRANSITION, _STEP_FROM, _STEP_TO = (math.tau * hertz for hertz in (0.4, 100, 12.5, 2.37, 3.35))
SECTIONS = (
    Section((0.0, 0.0, _HIGH**2), _HIGH, math.sqrt(0.5)),
    Section((0.0, _TRANSITION, _TRANSITION**2), _TRANSITION, 0.63),
    Section((1.0, _STEP_FROM / 0.91, _STEP_FROM**2), _STEP_TO, 0.91),
    Section((1.0, 0.0, 0.0), _LOW, math.sqrt(0.5)),
)


def weighted_rms(acceleration: Iterable[Floats]) -> float:
    """The Wk-weighted RMS of a record sampled at RATE and given piece by piece. The filter starts at rest."""
    # By Fourier transform, as importing scipy's filters takes longer than all the rest.
    ringing = np.zeros(_MEMORY)
    energy = 0.0
    count = 0
    for piece in acceleration:
        length = 1 << (len(piece) + _MEMORY).bit_length()
        s = 2j * RATE * np.tan(math.pi * np.fft.rfftfreq(length))  # the bilinear transform
        gain = math.prod(
            np.polyval(above, s) / (s * s + s * w / quality + w * w) for above, w, quality in SECTIONS
        )
        response = np.fft.irfft(np.fft.rfft(piece, length) * gain, length)
        response[:_MEMORY] += ringing
        weighted = response[: len(piece)]
        ringing = response[len(piece) :][:_MEMORY]
        energy += float(weighted @ weighted)
        count += len(piece)
    return math.sqrt(energy / count)
