"""A glance at an input over a span."""

from __future__ import annotations

import numpy as np

from ..._arrays import Floats
from ...estimation.flow.system import sample
from ...estimation.signals.formulas import Signal
from ...estimation.signals.recording import record

_POINTS = 998  # an odd count of intervals, to keep out of step with a round frequency
_MOST_EDGES = 20_000


def values_over(signal: Signal, start: float, end: float) -> tuple[Floats, Floats]:
    """Times and values: evenly, and at and between its breakpoints, so that a short event shows."""
    if signal.literal is not None:
        return np.array([start, end]), np.full(2, signal.literal)
    tape, _ = record([signal])
    edges = tape.edges(start, end)
    edges = edges[:: 1 + len(edges) // _MOST_EDGES]
    times = np.unique(np.r_[np.linspace(start, end, _POINTS), edges, 0.5 * (edges[:-1] + edges[1:])])
    return times, np.nan_to_num(sample(tape, times)[0][:, 0], posinf=0.0, neginf=0.0)
