"""Ride comfort: the weighting Wk of ISO 2631-1, for vertical vibration of a seated person."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from .._arrays import Floats

# Samples a second. The digital filter is then within 1.5% of Wk up to 80 Hz, where the standard ends.
RATE = 2000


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
    from scipy.signal import bilinear, sosfilt

    sections = np.array([np.concatenate(bilinear(*section, fs=RATE)) for section in _wk_sections()])
    state, energy, count = np.zeros((len(sections), 2)), 0.0, 0
    for piece in acceleration:
        weighted, state = sosfilt(sections, piece, zi=state)
        energy, count = energy + float(weighted @ weighted), count + len(piece)
    return math.sqrt(energy / count)
