"""Ride comfort: the weighting Wk of ISO 2631-1, for vertical vibration of a seated person."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ..._arrays import Floats

# Samples a second. The digital filter is then within 1.5% of Wk up to 80 Hz, where the standard ends.
RATE = 2000
_MEMORY = 20 * RATE  # samples, in which the filter's slowest mode falls below 1e-15


def _wk_sections() -> list[tuple[list[float], list[float]]]:
    """Numerators and denominators in s, with the corner frequencies and Q factors of Annex A."""

    def resonance(frequency: float, quality: float) -> list[float]:
        return [1.0, math.tau * frequency / quality, (math.tau * frequency) ** 2]

    butterworth = math.sqrt(0.5)
    high_pass = [1.0, 0.0, 0.0], resonance(0.4, butterworth)
    low_pass = [(math.tau * 100) ** 2], resonance(100, butterworth)
    transition = [math.tau * 12.5, (math.tau * 12.5) ** 2], resonance(12.5, 0.63)
    upward_step = resonance(2.37, 0.91), resonance(3.35, 0.91)
    return [high_pass, low_pass, transition, upward_step]


def weighted_rms(acceleration: Iterable[Floats]) -> float:
    """The Wk-weighted RMS of a record sampled at RATE and given piece by piece. The filter starts at rest."""
    # By Fourier transform, as importing scipy's filters takes longer than all the rest.
    ringing = np.zeros(_MEMORY)
    energy = 0.0
    count = 0
    for piece in acceleration:
        length = 1 << (len(piece) + _MEMORY).bit_length()
        s = 2j * RATE * np.tan(math.pi * np.fft.rfftfreq(length))  # the bilinear transform
        gain = math.prod(np.polyval(above, s) / np.polyval(below, s) for above, below in _wk_sections())
        response = np.fft.irfft(np.fft.rfft(piece, length) * gain, length)
        response[:_MEMORY] += ringing
        weighted = response[: len(piece)]
        ringing = response[len(piece) :][:_MEMORY]
        energy += float(weighted @ weighted)
        count += len(piece)
    return math.sqrt(energy / count)
