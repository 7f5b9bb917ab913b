"""A damper's rate, table and lag, held against the mass that it is to settle."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...simulation.scenario import Scenario
from ...vehicle.inputs import Place, given_for
from ...vehicle.parts.damper import RATE_UNIT, DamperTable
from .corners import Carried
from .figure import Figure, Slip
from .sampling import values_over

# N s/m for each kilogram that the corner carries. The bundled bus has 0.14.
_TYPICAL_RATE = 5.0
_RATES = (0.08, 300.0)
_WEAK_RATE = 0.3
# m/s. A table may be drawn out far past any real speed, but then its force grows with it.
_TYPICAL_VELOCITY = 2.0
_FAST = 15.0
_FASTEST = 200.0
_TYPICAL_LAG = 0.015  # s
_LONGEST_LAG = 1.0


def damper_slips(scenario: Scenario, carried: Carried) -> Iterator[Slip]:
    corner = carried.corner
    name = corner.named("damping")
    _, place = given_for(corner.inputs[name], scenario.inputs)
    if corner.damper:
        yield from _table(place, corner.damper, carried)
    elif not scenario._model.inputs[name].law:
        _, rates = values_over(scenario._signals[name], *scenario.t_span)
        yield from _rate(Figure(place, float(rates.max()), RATE_UNIT, bool(np.ptp(rates))), carried)
    if corner.parts.damper_lag >= _LONGEST_LAG:
        figure = Figure(carried.place("damper_lag"), corner.parts.damper_lag, "s")
        yield figure.doubted("a damper answers within a tenth of a second", _TYPICAL_LAG)


def loop_rate_slips(scenario: Scenario, carried: Carried) -> Iterator[Slip]:
    for key in ("damping_range", "fallback_damping", "sky_damping"):
        if rates := getattr(scenario.loop, key, None):
            yield from _rate(
                Figure(("loop", key), float(np.max(rates)), RATE_UNIT, np.size(rates) > 1), carried
            )


def _rate(figure: Figure, carried: Carried) -> Iterator[Slip]:
    """No damper at all is a choice, not a slip."""
    if figure.value > 0 and not _is_usual(figure.value, carried):
        yield figure.doubted(_effect(figure.value, carried), _TYPICAL_RATE * carried.mass)


def _table(place: Place, table: DamperTable, carried: Carried) -> Iterator[Slip]:
    velocity = Figure((*place, "velocity"), float(np.abs(table.velocity).max()), "m/s", is_peak=True)
    force = Figure((*place, "force"), float(np.abs(table.force).max()), "N", is_peak=True)
    speed = velocity.value
    if speed > _FASTEST or (speed > _FAST and force.value / speed < _WEAK_RATE * carried.mass):
        yield velocity.doubted("a damper moves at a few m/s", _TYPICAL_VELOCITY)
        if force.value > _RATES[0] * carried.mass * _TYPICAL_VELOCITY:
            return
        speed = abs(velocity.meant(_TYPICAL_VELOCITY))
    if force.value and not _is_usual(force.value / speed, carried):
        yield force.doubted(_effect(force.value / speed, carried), _TYPICAL_RATE * carried.mass * speed)


def _is_usual(rate: float, carried: Carried) -> bool:
    return _RATES[0] <= rate * carried.leverage / carried.mass <= _RATES[1]


def _effect(rate: float, carried: Carried) -> str:
    if not carried.wheel_rate:
        return f"a damper for this load has about {_TYPICAL_RATE * carried.mass:.0f} {RATE_UNIT}"
    ratio = rate * carried.leverage / (2 * math.sqrt(carried.wheel_rate * carried.mass))
    return f"the body's damping ratio would be {ratio:.2g}, where a car has 0.2 to 0.7"
