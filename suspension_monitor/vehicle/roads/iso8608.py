"""Random roads of the ISO 8608 classes."""

from __future__ import annotations

import math
from itertools import accumulate
from typing import Literal

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError

REFERENCE_FREQUENCY = 0.1  # cycles/m
# The one-sided displacement spectrum at the reference frequency, in m^3. It falls as frequency^-2.
CLASS_LEVELS = {name: 16e-6 * 4**rank for rank, name in enumerate("ABCDEFGH")}
RoadClass = Literal["A", "B", "C", "D", "E", "F", "G", "H"]
MAX_POINTS = 20_000_000
_CORNER = 0.005  # cycles/m; the spectrum levels off below it, so that the road does not wander away


def slope_intensity(road_class: str) -> float:
    """In m^2/m: the variance that the road's height gains in each metre. Times a speed, it is per second."""
    return 2 * math.pi**2 * CLASS_LEVELS[road_class] * REFERENCE_FREQUENCY**2


def iso8608_profile(
    road_class: str, length: float, seed: int, spacing: float = 0.05
) -> tuple[Floats, Floats]:
    """Distance and height from 0, over at least `length`. A longer road with the same seed extends it."""
    letter = str(road_class).strip().upper()
    if letter not in CLASS_LEVELS:
        raise InputError(f"{road_class!r} is not an ISO 8608 class. Choose a letter from A (smoothest) to H.")
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"the seed must be a whole number, 0 or more, got {seed!r}.")
    if not (length > 0 and 0 < spacing < math.inf):
        raise InputError(f"the road's length and spacing must be positive, got {length} and {spacing}.")
    if not length / spacing < MAX_POINTS:
        raise InputError(
            f"{length:g} m at a spacing of {spacing:g} m is more than {MAX_POINTS:,} points. "
            "Shorten the drive."
        )
    steps = max(1, math.ceil(length / spacing))
    steps += steps * spacing < length

    # h' = -a h + w, with white noise w of intensity s, has the one-sided spectrum
    # 2 s / ((2 pi n)^2 + a^2). Above the corner a / (2 pi) that is level (n0 / n)^2 if
    # s = 2 pi^2 level n0^2. Its exact samples obey h[k+1] = exp(-a dx) h[k] + a normal kick of variance
    # s (1 - exp(-2 a dx)) / (2 a).
    rate = 2 * math.pi * _CORNER
    intensity = slope_intensity(letter)
    decay = math.exp(-rate * spacing)
    kick = math.sqrt(-intensity * math.expm1(-2 * rate * spacing) / (2 * rate))
    # numpy keeps RandomState's stream the same from release to release, but not Generator's.
    kicks = np.random.RandomState(np.random.PCG64(seed)).standard_normal(steps) * kick
    heights = accumulate(map(float, kicks), lambda height, step: decay * height + step, initial=0.0)
    return np.arange(steps + 1, dtype=np.float64) * spacing, np.fromiter(heights, np.float64, steps + 1)
