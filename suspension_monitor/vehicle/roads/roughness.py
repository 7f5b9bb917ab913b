"""How rough a road profile is: RMS, spectrum, ISO 8608 class and IRI. These describe; they prove nothing."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from .iso8608 import CLASS_LEVELS, REFERENCE_FREQUENCY

MAX_LENGTH = 1e6  # m
MAX_HEIGHT = 1e6  # m
_MAX_POINTS = 20_000_000
_FIT_BAND = (0.011, 2.83)  # cycles/m
_SEGMENT = 200.0  # m of road, at least, in each piece of the averaged spectrum

# The golden car, per unit sprung mass.
_WHEEL_MASS = 0.15
_SPRING = 63.3
_DAMPER = 6.0
_TYRE = 653.0
_IRI_SPEED = 80 / 3.6
_LEAD_IN = 0.5 * _IRI_SPEED  # m whose mean slope the car starts with
_FOOTPRINT = 0.25  # m over which the tyre averages the road
_IRI_STEP = 0.05  # m, at most, between the points of the integral


@dataclass(frozen=True)
class Roughness:
    length: float  # m
    rms: float  # m, about the best straight line
    frequency: Floats  # cycles/m
    density: Floats  # m^3, one-sided
    level: float | None  # m^3 at 0.1 cycles/m; None if the profile is too short or too coarse
    iso_class: str | None
    iri: float | None  # m/km; None if the profile is shorter than the lead-in


def roughness(distance: Floats, height: Floats) -> Roughness:
    length = float(distance[-1]) - float(distance[0])
    if not (1e-6 <= length <= MAX_LENGTH and np.abs(height).max() <= MAX_HEIGHT):
        raise InputError(
            f"the profile is {length:g} m long and reaches a height of {np.abs(height).max():g} m, "
            f"which is no road of up to {MAX_LENGTH / 1000:g} km. Check the units, or pick a stretch."
        )
    frequency, density = spectrum(distance, height)
    level = fitted_level(frequency, density)
    road_class = None if level is None else iso_class(level)
    return Roughness(
        length, rms(distance, height), frequency, density, level, road_class, iri(distance, height)
    )


def stretch(
    distance: Floats, height: Floats, start: float | None, end: float | None
) -> tuple[Floats, Floats]:
    """The part of a profile between two distances, its ends interpolated."""
    first = float(distance[0])
    last = float(distance[-1])
    start = first if start is None else start
    end = last if end is None else end
    slack = 4 * math.ulp(max(abs(first), abs(last)))
    if not first - slack <= start < end <= last + slack:
        raise InputError(
            f"{start:g} m to {end:g} m is not a stretch of this road. "
            f"Choose within {first:g} m to {last:g} m."
        )
    inside = distance[(distance > start + slack) & (distance < end - slack)]
    kept = np.concatenate([[start], inside, [end]])
    return kept, np.interp(kept, distance, height)


def rms(distance: Floats, height: Floats) -> float:
    """The root mean square height once elevation and grade are taken out."""
    from scipy.signal import detrend

    return float(np.sqrt(np.mean(detrend(_even(distance, height)[1]) ** 2)))


def spectrum(distance: Floats, height: Floats) -> tuple[Floats, Floats]:
    """Spatial frequency and displacement spectrum, by Welch's method."""
    from scipy.signal import welch

    spacing, heights = _even(distance, height)
    # The pieces overlap by half. Stretch them a little, so that none of the road is left over.
    halves = max(2, int(2 * len(heights) / max(16, _SEGMENT / spacing)))
    points = 2 * (len(heights) // halves)
    frequency, density = welch(heights, 1 / spacing, nperseg=points, detrend="linear")
    # Removing each piece's trend distorts the lowest line, and the highest is not doubled like the rest.
    return frequency[2:-1], density[2:-1]


def fitted_level(frequency: Floats, density: Floats) -> float | None:
    """The level at 0.1 cycles/m of a line of slope -2, fitted to octave means with equal weights."""
    if not len(frequency):
        return None
    low = max(_FIT_BAND[0], frequency[0])
    high = min(_FIT_BAND[1], frequency[-1] / 2)  # aliased above that
    if high < 4 * low:
        return None
    levels = density * (frequency / REFERENCE_FREQUENCY) ** 2
    edges = np.geomspace(low, high, round(math.log2(high / low)) + 1)
    means = [levels[(frequency >= left) & (frequency < right)].mean() for left, right in pairwise(edges)]
    return float(np.exp(np.mean(np.log(means)))) if min(means) > 0 else 0.0


def iso_class(level: float) -> str:
    """A class reaches to twice its nominal level. A has no lower end, and H no upper."""
    return next((name for name, nominal in CLASS_LEVELS.items() if level < 2 * nominal), "H")


def iri(distance: Floats, height: Floats) -> float | None:
    """The International Roughness Index in m/km: the golden car's suspension stroke per distance."""
    from scipy.signal import lfilter

    if distance[-1] - distance[0] < _LEAD_IN:
        return None
    spacing, heights = _even(distance, height)
    span = max(1, math.floor(_FOOTPRINT / spacing + 0.5))
    slopes = (heights[span:] - heights[:-span]) / (span * spacing)
    first_slope = (np.interp(distance[0] + _LEAD_IN, distance, height) - height[0]) / _LEAD_IN
    parts = math.ceil(spacing / _IRI_STEP - 1e-6)
    slopes = np.repeat(slopes - first_slope, parts)

    # The car's equations, differentiated along the road, are driven by the slope, which is constant on
    # each step: z' = A z + b slope, and the stroke per distance is |z[0] - z[2]|. Counted from the first
    # slope, z starts at 0. Each mode of A then steps exactly as
    # m[k+1] = exp(p dt) m[k] + (exp(p dt) - 1) / p * slope[k].
    suspension = np.array([-_SPRING, -_DAMPER, _SPRING, _DAMPER])
    wheel = (-suspension - [0, 0, _TYRE, 0]) / _WHEEL_MASS
    poles, modes = np.linalg.eig(np.array([[0, 1, 0, 0], suspension, [0, 0, 0, 1], wheel]))
    weights = (modes[0] - modes[2]) * np.linalg.solve(modes, [0, 0, 0, _TYRE / _WHEEL_MASS])
    stroke = np.zeros(len(slopes))
    for pole, weight in zip(poles[poles.imag > 0], weights[poles.imag > 0], strict=True):
        decay = np.exp(pole * spacing / parts / _IRI_SPEED)
        stroke += 2 * lfilter([weight * (decay - 1) / pole], [1, -decay], slopes).real  # and its conjugate
    return 1000 * float(np.abs(stroke).sum() - abs(stroke[-1]) / 2) / len(stroke)  # trapezoids


def _even(distance: Floats, height: Floats) -> tuple[float, Floats]:
    """The profile at its median spacing, counted from its first height."""
    length = float(distance[-1] - distance[0])
    gaps = np.diff(distance)
    # Rounded distances, such as 0.025 and 0.026 for an inch, are still evenly spaced.
    spacing = gaps.mean() if gaps.max() < 1.5 * gaps.min() else np.median(gaps)
    steps = max(1, round(length / max(spacing, length / _MAX_POINTS)))
    return length / steps, np.interp(
        np.linspace(distance[0], distance[-1], steps + 1), distance, height - height[0]
    )
