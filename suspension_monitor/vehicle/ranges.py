"""Cutting the ranges of parameters into parts that cover them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping

import numpy as np

from .layout import Range

# Ranges are cut into cells this wide, either way, as what is left over grows with the square of it.
_CELL = 0.04
_MOST_CELLS = 64
_SAG_WEIGHT = 2.0  # a payload also moves the rest, so its range counts this much more than a mass's


def cells(ranges: Mapping[str, Range], sprung_mass: float, most: int = _MOST_CELLS) -> list[dict[str, Range]]:
    """Boxes that tile the ranges. One empty box if there are none."""
    bases = {name: _base(name, sprung_mass) for name in ranges}
    counts = {
        name: math.ceil(_log_width(span, bases[name]) / (2 * _CELL)) or 1 for name, span in ranges.items()
    }
    while math.prod(counts.values()) > most:
        counts[max(counts, key=counts.__getitem__)] -= 1
    cuts = [itertools.pairwise(_cuts(ranges[name], bases[name], count)) for name, count in counts.items()]
    return [dict(zip(ranges, cell, strict=True)) for cell in itertools.product(*cuts)]


def widest(ranges: Mapping[str, Range], sprung_mass: float) -> str:
    """The range that is widest for its size. It is a guess at the one that widens a tube most."""

    def weighted_width(name: str) -> float:
        weight = _SAG_WEIGHT if name == "payload" else 1.0
        return weight * _log_width(ranges[name], _base(name, sprung_mass))

    return max(ranges, key=weighted_width)


def middles(ranges: Mapping[str, Range]) -> dict[str, float]:
    return {name: 0.5 * (low + high) for name, (low, high) in ranges.items()}


def _base(name: str, sprung_mass: float) -> float:
    """A payload counts on top of the mass."""
    return sprung_mass if name == "payload" else 0.0


def _log_width(span: Range, base: float) -> float:
    low, high = span
    return math.log((base + high) / (base + low))


def _cuts(span: Range, base: float, count: int) -> list[float]:
    low, high = span
    inner = np.geomspace(base + low, base + high, count + 1)[1:-1] - base
    return [low, *inner.clip(low, high).tolist(), high]
