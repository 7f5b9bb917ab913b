"""The signals that a law in a car may use."""

from __future__ import annotations

from collections.abc import Sequence

from ...estimation.signals.formulas import Signal
from ..layout import Coordinate, Gains, Layout, only
from .linear_terms import CornerEquations


def readable_signals(
    layout: Layout,
    body: Sequence[Coordinate],
    corners: Sequence[CornerEquations],
    own: CornerEquations | None,
) -> dict[str, Signal]:
    """The layout has the states alone. For a corner's input, a name without a corner means its `own`."""
    found: dict[str, Gains] = {state: only(state) for state in layout.rows}
    for each in corners:
        found |= {
            each.corner.named("travel"): each.travel,
            each.corner.named("travel_rate"): each.travel_rate,
        }
    if own:
        corner = own.corner
        bare = ["wheel_position", "wheel_velocity", "travel", "travel_rate"]
        found |= {
            name: found[corner.named(name)] for name in [*bare, *(part.state for part in corner.strut_parts)]
        }
        levers = list(zip(body, corner.arms, strict=True))
        found["body_position"] = {each.position: arm for each, arm in levers}
        found["body_velocity"] = {each.velocity: arm for each, arm in levers}
    return {name: layout.signal(gains) for name, gains in found.items()}
