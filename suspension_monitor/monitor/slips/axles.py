"""The lengths, inertias and anti-roll bars of a half or full car."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from ...simulation.scenario import Scenario
from .corners import LONGEST_CAR, share_of
from .figure import Figure, Slip

_TYPICAL_LENGTH = 1.5  # m
_LONGEST = {"distance": LONGEST_CAR, "track": 8.0}
# The radius of gyration, as a share of the way from the centre of mass to the wheels.
_GYRATION = (0.1, 10.0)
# A bar's stiffness at the wheel, in N/m for each kilogram that the wheel carries.
_TYPICAL_BAR = 20.0
_BARS = (0.9, 3000.0)


def axle_slips(scenario: Scenario, body_mass: float) -> Iterator[Slip]:
    arms: dict[str, list[float]] = {"distance": [], "track": []}
    model = scenario._model
    shares = {corner.place: share_of(corner, model) for corner in model.corners if corner.place}
    for place, share in shares.items():
        axle: Any = getattr(scenario.model, str(place[0]))
        for key, longest in _LONGEST.items():
            if length := getattr(axle, key):
                figure = Figure(("model", *place, key), length, "m")
                arms[key].append(figure.meant(_TYPICAL_LENGTH) if length > longest else length)
                if length > longest:
                    yield figure.doubted("no vehicle is that large", _TYPICAL_LENGTH)
        if axle.anti_roll:
            bar = Figure(("model", *place, "anti_roll"), axle.anti_roll, "N m/rad")
            yield from _bar(bar, arms["track"][-1], body_mass * share)
    for key, arm in (("pitch_inertia", sum(arms["distance"]) / 2), ("roll_inertia", sum(arms["track"]) / 4)):
        if arm:
            yield from _inertia(
                Figure(("model", key), getattr(scenario.model, key), "kg m^2"), arm, body_mass
            )


def _bar(figure: Figure, track: float, mass: float) -> Iterator[Slip]:
    at_wheel = figure.value / track**2
    if not _BARS[0] <= at_wheel / mass <= _BARS[1]:
        effect = f"the bar would add {at_wheel:.3g} N/m at a wheel that carries {mass:.3g} kg"
        yield figure.doubted(effect, _TYPICAL_BAR * mass * track**2)


def _inertia(figure: Figure, arm: float, mass: float) -> Iterator[Slip]:
    radius = math.sqrt(figure.value / mass)
    if not _GYRATION[0] <= radius / arm <= _GYRATION[1]:
        effect = f"the body's radius of gyration would be {radius:.2g} m, with its wheels {arm:.2g} m out"
        yield figure.doubted(effect, mass * arm**2)
