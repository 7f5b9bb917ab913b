"""Comfort against road holding."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...monitor.ride import Ride
from ...monitor.status import Status
from ..pages.document import Picture
from ..pages.plotting import STATUS_COLOURS, drawable, label, legend_above, new_figure

_MOST_NAMED = 12
_MARKERS = {Status.OK: "o", Status.WARNING: "s", Status.CRITICAL: "X", Status.UNKNOWN: "D"}


def trade_off(points: Sequence[tuple[str, Status, Ride]]) -> Picture:
    figure = new_figure(3.2)
    axes = figure.subplots()
    places = drawable(np.array([[ride.dynamic_tyre_load_rms, ride.weighted_rms] for *_, ride in points]))
    is_few = len(points) <= _MOST_NAMED
    for status, marker in _MARKERS.items():
        own = places[[each == status for _, each, _ in points]]
        if len(own):
            axes.plot(
                *own.T, marker, color=STATUS_COLOURS[status], markersize=6 if is_few else 3, label=status
            )
    for (name, *_), place in zip(points, places, strict=True) if is_few else ():
        axes.annotate(label(name, longest=24), place, (5, 4), textcoords="offset points", size=7.5)
    axes.margins(0.15)
    axes.set(xlabel="RMS dynamic tyre load (N)", ylabel="Weighted RMS acceleration (m/s²)")
    legend_above(figure)
    return Picture(
        figure,
        "Estimated: comfort against road holding. Lower is smoother, and further left holds the road better.",
    )
