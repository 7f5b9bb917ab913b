"""Masses, springs, tyres and stops, each held against the mass that its corner carries."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...simulation.scenario import Scenario
from ...vehicle.corner import Corner
from ...vehicle.inputs import Place
from ...vehicle.layout import GRAVITY
from ...vehicle.model import Model
from ...vehicle.parts.damper import RATE_UNIT
from ...vehicle.parts.springs import SpringCurve, Stop
from .figure import Figure, Slip

# Of a saloon car. All but the first are for each kilogram that a corner carries.
TYPICAL_TRAVEL = 0.06
_TYPICAL_WHEEL = 0.13
_TYPICAL_PAYLOAD = 0.3
_TYPICAL_SPRING = 80.0
_TYPICAL_TYRE = 650.0
_TYPICAL_TYRE_DAMPING = 1.0
_TYPICAL_STOP = 1000.0

_LIGHT = 20.0  # kg on a corner
_HEAVY = 5e4
_WHEEL_SHARES = (0.005, 5.0)
_PAYLOAD_SHARES = (0.001, 20.0)
# Hz, of the corner's mass on one part alone. The car of Wu and Yang has 0.28 and 0.32.
_SOFTEST_SPRING = 0.25
_SOFTEST_TYRE = 0.3
_SOFT = 0.65  # and meant only if the other parts are as soft
_FIRM_SPRING = 15.0
_FIRM_TYRE = 60.0
_HARD_WHEEL = 2e7  # N/m, on which a small rig may well stand
LONGEST_TRAVEL = 1.0  # m
LONGEST_CAR = 15.0


class Carried(NamedTuple):
    """A corner, with its figures as they were probably meant, so that one slip gives one note."""

    corner: Corner
    mass: float
    wheel_rate: float
    leverage: float  # the square of the motion ratio

    def place(self, *keys: str) -> Place:
        return ("model", *self.corner.place, *keys)


def frequency(stiffness: float, mass: float) -> float:
    return math.sqrt(stiffness / mass) / math.tau


def share_of(corner: Corner, model: Model) -> float:
    """Of the body's weight. An axle's distance in the wrong unit would leave it next to none."""
    wheelbase = max(each.wheel.behind for each in model.corners)
    return float(corner.share) if wheelbase <= LONGEST_CAR else 1 / len(model.corners)


def sprung_mass(model: Model) -> tuple[float, list[Slip]]:
    """The body's mass as it was probably meant. Three of wheel, spring, tyre and size must doubt it."""
    figure = Figure(("model", "sprung_mass"), model.parameters["sprung_mass"].value, "kg")
    corner = model.corners[0]
    share = share_of(corner, model)
    mass = figure.value * share
    wheel = corner.parts.unsprung_mass / mass
    bounce = frequency(corner.wheel_rate, mass)
    on_tyre = frequency(corner.parts.tyre_stiffness, mass)
    too_light = [wheel > _WHEEL_SHARES[1], bounce > _FIRM_SPRING / 2, on_tyre > _FIRM_TYRE / 2, mass < _LIGHT]
    too_heavy = [wheel < _WHEEL_SHARES[0], bounce < _SOFT, on_tyre < _SOFT, mass > _HEAVY]
    if max(sum(too_light), sum(too_heavy)) < 3:
        return figure.value, []
    typical = corner.parts.tyre_stiffness / _TYPICAL_TYRE / share
    return figure.meant(typical), [figure.doubted(f"the body would bounce at {bounce:.2g} Hz", typical)]


def payload_slips(scenario: Scenario, body_mass: float) -> Iterator[Slip]:
    """A range is judged by its upper end, which is never below the model's own payload."""
    figure = Figure(("model", "payload"), scenario._model.parameters["payload"].value, "kg")
    if isinstance(scenario.uncertainty.get("payload"), list | tuple | np.ndarray):
        heaviest = scenario._doubts.parameters.get("payload", (0.0, figure.value))[1]
        figure = Figure(("uncertainty", "payload", 1), heaviest, "kg")
    share = figure.value / body_mass
    if share and not _PAYLOAD_SHARES[0] <= share <= _PAYLOAD_SHARES[1]:
        yield figure.doubted(f"it would weigh {share:.2g} times the body", _TYPICAL_PAYLOAD * body_mass)


def carried_by(corner: Corner, mass: float) -> tuple[Carried, list[Slip]]:
    parts = corner.parts
    carried = Carried(corner, mass, corner.wheel_rate, parts.motion_ratio**2)
    slips = []
    if parts.motion_ratio >= 10:
        ratio = Figure(carried.place("motion_ratio"), parts.motion_ratio, "")
        remedy = f"Is it a percentage? Then write {ratio.value / 100:g}."
        slips.append(ratio.with_remedy("the spring would move that many times as far as the wheel", remedy))
        carried = carried._replace(wheel_rate=carried.wheel_rate / 1e4, leverage=carried.leverage / 1e4)
    if spring := list(_spring(carried)):
        carried = carried._replace(wheel_rate=_TYPICAL_SPRING * carried.mass)
    return carried, [*slips, *spring, *_wheel(carried), *_tyre(carried), *_stops(carried)]


def _spring(carried: Carried) -> Iterator[Slip]:
    parts = carried.corner.parts
    stiffness = _mean_slope(parts.spring_curve) if parts.spring_curve else parts.spring_stiffness or 0.0
    rate = stiffness * carried.leverage
    bounce = frequency(rate, carried.mass)
    has_usual_tyre = frequency(parts.tyre_stiffness, carried.mass) < _FIRM_TYRE
    is_soft = bounce < _SOFTEST_SPRING or (
        bounce < _SOFT and has_usual_tyre and rate < parts.tyre_stiffness / 50
    )
    is_firm = bounce > _FIRM_SPRING and rate > 20 * parts.tyre_stiffness
    if not stiffness or not (is_soft or is_firm):
        return
    effect = f"the body would bounce at {bounce:.2g} Hz on its spring, where a car has 1 to 3 Hz"
    typical = _TYPICAL_SPRING * carried.mass / carried.leverage
    if parts.spring_curve:
        yield _table(carried.place("spring_curve"), parts.spring_curve, effect, typical)
    else:
        yield Figure(carried.place("spring_stiffness"), stiffness, "N/m").doubted(effect, typical)


def _wheel(carried: Carried) -> Iterator[Slip]:
    figure = Figure(carried.place("unsprung_mass"), carried.corner.parts.unsprung_mass, "kg")
    share = figure.value / carried.mass
    if not _WHEEL_SHARES[0] <= share <= _WHEEL_SHARES[1]:
        effect = f"the wheel would weigh {share:.3g} times what it carries"
        yield figure.doubted(effect, _TYPICAL_WHEEL * carried.mass)


def _tyre(carried: Carried) -> Iterator[Slip]:
    parts = carried.corner.parts
    bounce = frequency(parts.tyre_stiffness, carried.mass)
    is_soft = bounce < _SOFTEST_TYRE or (bounce < _SOFT and parts.tyre_stiffness < carried.wheel_rate / 5)
    if is_soft or (bounce > _FIRM_TYRE and parts.tyre_stiffness > _HARD_WHEEL):
        flattened = GRAVITY * carried.mass / parts.tyre_stiffness
        effect = f"the body's weight would flatten the tyre by {flattened:.3g} m"
        figure = Figure(carried.place("tyre_stiffness"), parts.tyre_stiffness, "N/m")
        yield figure.doubted(effect, _TYPICAL_TYRE * carried.mass)
    typical = _TYPICAL_TYRE_DAMPING * carried.mass
    if parts.tyre_damping and not typical / 500 <= parts.tyre_damping <= typical * 200:
        figure = Figure(carried.place("tyre_damping"), parts.tyre_damping, RATE_UNIT)
        yield figure.doubted(f"a tyre under this load has about {typical:.0f} {RATE_UNIT}", typical)


def _stops(carried: Carried) -> Iterator[Slip]:
    for key in ("bump_stop", "rebound_stop"):
        stop: Stop | None = getattr(carried.corner.parts, key)
        if stop is None:
            continue
        if stop.clearance > LONGEST_TRAVEL:
            figure = Figure(carried.place(key, "clearance"), stop.clearance, "m")
            yield figure.doubted("the stop would never be touched", TYPICAL_TRAVEL)
        stiffness = stop.stiffness or _mean_slope(stop)
        if stiffness and frequency(stiffness, carried.mass) < _SOFT and stiffness < carried.wheel_rate / 4:
            effect = f"the stop would be {carried.wheel_rate / stiffness:.3g} times softer than the spring"
            typical = _TYPICAL_STOP * carried.mass
            if stop.stiffness:
                yield Figure(carried.place(key, "stiffness"), stiffness, "N/m").doubted(effect, typical)
            else:
                yield _table(carried.place(key), stop, effect, typical)


def _mean_slope(part: Stop | SpringCurve) -> float:
    deflection, force = part._table()
    return float(np.ptp(force) / np.ptp(deflection))


def _table(place: Place, part: Stop | SpringCurve, effect: str, typical_slope: float) -> Slip:
    """The column to blame for a table's slope."""
    deflection, force = (float(np.abs(column).max()) for column in part._table())
    if deflection > LONGEST_TRAVEL:
        return Figure((*place, "deflection"), deflection, "m", is_peak=True).doubted(effect, TYPICAL_TRAVEL)
    return Figure((*place, "force"), force, "N", is_peak=True).doubted(effect, typical_slope * deflection)
